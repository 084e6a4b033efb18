"""The simulated Smart tier: which accounts take it, and where it keeps a blob's bytes."""

from blobtui.demo.blobs import SimulatedBlob
from blobtui.demo.calls import IncomingCall
from blobtui.demo.errors import Refusal
from blobtui.demo.formats import DAY

#: The first service version that sets it. An earlier one is taken not to say where the bytes lie either.
FIRST_VERSION = "2026-04-06"
_LARGEST_UNMONITORED = 128 * 1024


def check_account(call: IncomingCall, current: SimulatedBlob | None) -> None:
    """Refuse Smart where it cannot be had. The rules are documented; the choice of codes is invented."""
    account = call.account
    if account.kind != "StorageV2" or not account.sku.endswith("ZRS"):
        raise Refusal("BlobAccessTierNotSupportedForAccountType")
    has_other_tier = current is not None and current.tier_changed is not None and current.tier != "Smart"
    if has_other_tier and not account.allows_return_to_smart:
        raise Refusal("BlobOperationNotSupported")


def capacity_tier(blob: SimulatedBlob, now: float) -> str:
    """Where a Smart blob's bytes lie: in Cool after 30 days without a read, and in Cold after 90."""
    idle_days = (now - max(blob.tier_changed or blob.created, blob.last_read)) / DAY
    if blob.size <= _LARGEST_UNMONITORED or idle_days < 30:
        return "Hot"
    return "Cool" if idle_days < 90 else "Cold"
