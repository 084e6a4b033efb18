"""How many bytes a blob may share with its versions and snapshots, and stop sharing when a tier is set.

Azure bills a shared block once, and no listing says which blocks are shared. So every figure here is the most
that there can be. The least is always nothing.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from blobtui.model.blob import Blob
from blobtui.model.enums import Tier
from blobtui.model.row import Row


class Stored(NamedTuple):
    """A blob, version or snapshot, as far as sharing depends on it."""

    size: int
    tier: str | None
    #: False once its tier has been set, and in Smart. It is then billed at its full length.
    may_share: bool
    is_snapshot: bool = False

    @classmethod
    def of(cls, blob: Blob) -> "Stored":
        may_share = blob.tier != Tier.SMART and (blob.tier_inferred or not blob.tier_changed)
        return cls(blob.size, blob.tier, may_share, bool(blob.address.snapshot))

    @classmethod
    def of_row(cls, row: Row) -> "Stored":
        """For a row that was listed with `tier_changed`, `tier_inferred` and `snapshot`."""
        tier, found = row.traits.tier, row.properties
        may_share = tier != Tier.SMART and (found.tier_inferred or not found.tier_changed)
        return cls(row.size, tier, may_share, bool(found.snapshot))


def unshared(current: Stored | None, left_behind: Iterable[Stored], target: str) -> Counter[str]:
    """By tier, the most bytes that are billed anew once a tier is set on a current blob.

    The oldest version and the oldest snapshot that are left behind are each billed in full from then on. So
    what they shared with the current blob is billed again, and so is what they shared with each other.
    In Smart, every version and snapshot is billed in full.
    """
    by_tier: defaultdict[str | None, list[Stored]] = defaultdict(list)
    for each in left_behind:
        if each.may_share:
            by_tier[each.tier].append(each)
    added: Counter[str] = Counter()
    for tier, history in by_tier.items():
        shares_with_current = current and current.may_share and current.tier == tier
        current_size = current.size if current and shares_with_current else 0
        total = sum(each.size for each in history)
        version = max((each.size for each in history if not each.is_snapshot), default=0)
        snapshot = max((each.size for each in history if each.is_snapshot), default=0)
        if target == Tier.SMART:
            billed_already = max(0, version - current_size, snapshot - current_size)
            added[tier or "None"] = total - billed_already
        elif current is None or shares_with_current:  # or else a tier has been set before
            added[tier or "None"] = min(current_size, total) + min(version, snapshot)
    return +added


def unshared_beside_history(
    current: Stored | None, left_behind: Iterable[Stored], target: str
) -> Counter[str]:
    """`unshared`, where versions or snapshots get a tier too.

    Others then become the oldest, even if the current blob has had its own tier set before.
    """
    return unshared(current if current and current.may_share else None, left_behind, target)
