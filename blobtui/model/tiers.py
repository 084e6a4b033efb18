"""Which tier a blob may move to, and what the move involves."""

import math
from datetime import datetime

from blobtui.model.account import Account
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType, Priority, Tier
from blobtui.model.errors import InvalidInput
from blobtui.model.row import Row

GIB = 2**30
#: The tiers that have a storage price of their own, warmest first.
STANDARD = (Tier.HOT, Tier.COOL, Tier.COLD, Tier.ARCHIVE)
#: Every tier that a block blob can be set to.
BLOCK = (*STANDARD, Tier.SMART)
#: The tiers that an archived blob can be rehydrated to.
ONLINE = (Tier.HOT, Tier.COOL, Tier.COLD, Tier.SMART)
#: Where Smart keeps a blob's bytes, by the days since the blob was last read or written.
SMART_IDLE_DAYS: dict[str, int] = {Tier.HOT: 0, Tier.COOL: 30, Tier.COLD: 90}
#: A Smart blob of up to this many bytes stays in Hot, and pays no monitoring fee.
SMART_UNMONITORED_SIZE = 128 * 2**10
#: The largest blob of each premium page tier, in GiB.
PREMIUM = {
    "P4": 32,
    "P6": 64,
    "P10": 128,
    "P15": 256,
    "P20": 512,
    "P30": 1024,
    "P40": 2048,
    "P50": 4096,
    "P60": 8192,
    "P70": 16_384,
    "P80": 32_767,
}
MINIMUM_DAYS: dict[str, int] = {Tier.COOL: 30, Tier.COLD: 90, Tier.ARCHIVE: 180}
#: As plain strings, since Click would offer an enum's members by their names.
PRIORITIES = tuple(priority.value for priority in Priority)
_KINDS_WITHOUT_TIERS = ("BlockBlobStorage", "Storage")
_RANKS = {tier: rank for rank, tier in enumerate((Tier.HOT, Tier.SMART, *STANDARD[1:], *PREMIUM))}


def rank(tier: str | None) -> int:
    """A sort key: warmest first, then premium tiers, then tiers we do not know, then none."""
    return _RANKS.get(tier or "", len(_RANKS) + (tier is None))


def parse_tier(text: str) -> str:
    for tier in (*BLOCK, *PREMIUM):
        if tier.lower() == text.strip().lower():
            return tier
    raise InvalidInput(
        f"'{text}' is not a tier that can be set.",
        "Use Hot, Cool, Cold, Archive, Smart, or P4 to P80 for a disk.",
    )


def offered(blob: Blob | None = None) -> tuple[str, ...]:
    """The tiers to list for a blob, or for block blobs at large.

    `obstacle` and `account_obstacle` say which of them are off, and why.
    """
    return tuple(PREMIUM) if blob and blob.kind == BlobType.PAGE and blob.tier in PREMIUM else BLOCK


def is_archived_history(blob: Blob) -> bool:
    """True for an archived snapshot or previous version, which comes back only as a copy."""
    return blob.archived and not blob.is_current


def is_inferred(blob: Blob) -> bool:
    """True for a block blob that follows the account's default tier."""
    return blob.tier_inferred and blob.kind == BlobType.BLOCK


def is_already(blob: Blob, tier: str, priority: str = Priority.STANDARD) -> bool:
    """True if the blob is in this tier, or is on its way there at this priority or a higher one."""
    if blob.rehydrating_to:
        return blob.rehydrating_to == tier and (priority != Priority.HIGH or blob.priority == Priority.HIGH)
    return blob.tier == tier and blob.kind != BlobType.APPEND


def obstacle(blob: Blob, tier: str, account: Account) -> str | None:
    """Why the blob cannot be in this tier, or None if it can."""
    if blob.kind == BlobType.APPEND:
        return "append blobs have no tier"
    if blob.kind == BlobType.PAGE:
        return _premium_obstacle(blob, tier)
    if tier in PREMIUM:
        return "premium tiers are for page blobs"
    if account.kind in _KINDS_WITHOUT_TIERS:
        return account_obstacle(tier, account)
    if blob.rehydrating_to:
        if tier != blob.rehydrating_to:
            return f"rehydrating to {blob.rehydrating_to}, which cannot be cancelled"
        return None
    if tier == blob.tier:
        return None
    if is_archived_history(blob):
        return "an archived version or snapshot can only be copied out"
    if tier == Tier.ARCHIVE and blob.encryption_scope:
        return "an encryption scope rules out Archive"
    return account_obstacle(tier, account)


def account_obstacle(tier: str, account: Account) -> str | None:
    """Why no block blob of this account can be set to this tier. What is unknown is left to the service."""
    if account.kind in _KINDS_WITHOUT_TIERS:
        return "this kind of account has no tiers"
    is_zone_redundant = "ZRS" in (account.sku or "")
    if tier == Tier.ARCHIVE and is_zone_redundant:
        return "zone-redundant accounts have no Archive"
    if tier == Tier.SMART and account.sku and not is_zone_redundant:
        return "only zone-redundant accounts have Smart"
    if tier == Tier.SMART and account.kind not in (None, "StorageV2"):
        return "only general-purpose v2 accounts have Smart"
    return None


def _premium_obstacle(blob: Blob, tier: str) -> str | None:
    if blob.tier not in PREMIUM:
        return "standard page blobs have no tier"
    if tier not in PREMIUM:
        return "page blobs take premium tiers only"
    if PREMIUM[tier] * GIB < blob.size:
        return "too small for the blob"
    return "premium tiers never go down" if PREMIUM[tier] < PREMIUM[blob.tier] else None


def days_left(blob: Blob, now: datetime) -> int:
    """Days of the minimum stay that leaving the tier now would still be billed for."""
    since = blob.tier_changed or blob.modified or blob.created
    if not since or blob.smart_tier:
        return 0
    return _days_left(blob.tier, (now - since).total_seconds())


def days_left_of_row(row: Row, now: float) -> int:
    """`days_left` for a row that was listed with `tier_changed`."""
    since = row.properties.tier_changed or row.modified
    return _days_left(row.traits.tier, now - since) if since else 0


def _days_left(tier: str | None, seconds_stayed: float) -> int:
    return max(0, math.ceil(MINIMUM_DAYS.get(tier or "", 0) - max(0.0, seconds_stayed / 86_400)))
