"""The simulated Set Blob Tier, and the tier rules that uploads and copies share with it."""

from blobtui.demo import conditions, guards, smart
from blobtui.demo.blobs import REHYDRATION_SECONDS, Rehydration, SimulatedBlob
from blobtui.demo.calls import IncomingCall, OutgoingReply
from blobtui.demo.errors import Refusal, bad_header

_FIRST_VERSION_RAISING_PRIORITY = "2020-06-12"
_FIRST_VERSION_TIERING_CUSTOMER_KEYS = "2023-08-03"
# Each block blob tier, with the first service version that knows it.
_BLOCK_TIERS = {"Hot": "", "Cool": "", "Cold": "2021-12-02", "Archive": "", "Smart": smart.FIRST_VERSION}
PAGE_TIER_GIB = {
    "P4": 32,
    "P6": 64,
    "P10": 128,
    "P15": 256,
    "P20": 512,
    "P30": 1024,
    "P40": 2048,
    "P50": 4096,
    "P60": 8192,
    "P70": 16384,
    "P80": 32767,
}


def set_tier(call: IncomingCall) -> OutgoingReply:
    tier, priority = read_tier(call), read_priority(call)
    blob = call.blob()
    guards.check_lease(call, blob)
    conditions.check_tags(call, blob)
    if blob.key_sha256 and call.version < _FIRST_VERSION_TIERING_CUSTOMER_KEYS:
        raise Refusal("BlobUsesCustomerSpecifiedEncryption")
    check_tier_fits(call, blob, tier, blob)
    if blob.blob_type == "PageBlob":
        _check_page_move(blob, tier)
    if blob.rehydration:
        blob.rehydration = _repeat_rehydration(call, blob.rehydration, tier, priority)
        return OutgoingReply(202)
    if blob.tier == "Archive" and tier != "Archive":
        if blob is not call.history().current:
            raise Refusal("BlobOperationNotSupported")
        blob.rehydration = begin_rehydration(tier, priority, call.now)
        return OutgoingReply(202)
    if blob.tier != tier or blob.tier_changed is None:
        blob.tier, blob.tier_changed = tier, call.now
    return OutgoingReply(200)


def begin_rehydration(tier: str, priority: str, now: float) -> Rehydration:
    return Rehydration(tier, priority, now + REHYDRATION_SECONDS[priority])


def read_tier(call: IncomingCall) -> str:
    sent = call.required("x-ms-access-tier")
    tier = sent.capitalize()
    if tier not in PAGE_TIER_GIB and (tier not in _BLOCK_TIERS or call.version < _BLOCK_TIERS[tier]):
        raise bad_header("x-ms-access-tier", sent)
    return tier


def read_priority(call: IncomingCall) -> str:
    sent = call.headers.get("x-ms-rehydrate-priority", "Standard")
    if sent.capitalize() not in REHYDRATION_SECONDS:
        raise bad_header("x-ms-rehydrate-priority", sent)
    return sent.capitalize()


def check_tier_fits(
    call: IncomingCall, blob: SimulatedBlob, tier: str, current: SimulatedBlob | None
) -> None:
    """`current` is the blob that is given the tier, or that is replaced."""
    type_for_tier = "PageBlob" if tier in PAGE_TIER_GIB else "BlockBlob"
    if blob.is_directory or blob.blob_type != type_for_tier:
        raise Refusal("InvalidBlobTier")
    if tier in PAGE_TIER_GIB:
        if blob.size > PAGE_TIER_GIB[tier] * 2**30:
            raise Refusal("BlobTierInadequateForContentLength")
    elif not call.account.has_access_tiers or (tier == "Archive" and call.account.sku.endswith("ZRS")):
        raise Refusal("BlobAccessTierNotSupportedForAccountType")
    elif tier == "Smart":
        smart.check_account(call, current)
    elif tier == "Archive" and blob.encryption_scope:
        # The rule is documented; the choice of code is invented.
        raise Refusal("BlobOperationNotSupported")


def _check_page_move(blob: SimulatedBlob, tier: str) -> None:
    # Premium is told by the blob and not by the SKU, so that one sample account can show both kinds of tier.
    if blob.tier is None:
        raise Refusal("BlobAccessTierNotSupportedForAccountType")
    if PAGE_TIER_GIB[tier] < PAGE_TIER_GIB[blob.tier]:
        raise Refusal("CannotChangeToLowerTier")


def _repeat_rehydration(call: IncomingCall, pending: Rehydration, tier: str, priority: str) -> Rehydration:
    if tier != pending.tier:
        raise Refusal("BlobBeingRehydrated")
    if priority != "High" or call.version < _FIRST_VERSION_RAISING_PRIORITY:
        return pending
    return Rehydration(tier, priority, min(pending.ready_at, call.now + REHYDRATION_SECONDS[priority]))
