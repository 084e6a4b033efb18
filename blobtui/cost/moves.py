"""What a change is billed for: its blobs' moves, and their totals. `change_cost` puts a price on those."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from types import MappingProxyType
from typing import NamedTuple

from blobtui.cost.pricing import Volume
from blobtui.model import sharing, tiers
from blobtui.model.blob import Blob
from blobtui.model.enums import Priority, Tier
from blobtui.model.sharing import Stored

_NOTHING: Mapping[str, int] = MappingProxyType({})


class Fate(StrEnum):
    """The target of a move that is not to a tier."""

    DELETED = "deleted"
    #: It is deleted or replaced, and its bytes stay billed as a version or a snapshot.
    KEPT = "kept"
    #: Other content takes its place, which is not priced.
    OVERWRITTEN = "overwritten"
    #: It stays, and gets a version or a snapshot that is billed in full.
    DUPLICATED = "duplicated"
    #: It stays, and its content is read.
    READ = "read"


class Move(NamedTuple):
    """A change from one tier to another, or to a `Fate`, as far as its price depends on it."""

    source: str
    target: str
    high_priority: bool = False
    #: A copy leaves the source where it is.
    is_copy: bool = False
    #: True where its bytes may stay billed as they are: a version or snapshot whose blocks may be shared,
    #: or a deleted blob that versioning may keep. A duplicate that has it may never be made.
    may_share: bool = False
    #: For how long soft delete keeps billing what is deleted.
    kept_days: int = 0
    #: Where a Smart source's bytes lie, if that is known.
    smart_tier: str | None = None
    #: True if it is in or goes to Smart, and is large enough to pay the monitoring fee.
    is_monitored: bool = False

    @property
    def is_to_a_tier(self) -> bool:
        return not isinstance(self.target, Fate)

    @property
    def is_up(self) -> bool:
        return self.is_to_a_tier and tiers.rank(self.target) < tiers.rank(self.source)

    @property
    def read_in(self) -> str | None:
        """The tier at whose price each blob is read, if it is."""
        if self.source == Tier.SMART:
            return Tier.HOT if self.is_copy else None
        if self.target == Fate.READ:
            return self.source
        return self.source if self.is_copy or (self.is_up and self.source in tiers.STANDARD) else None

    @property
    def written_in(self) -> str | None:
        """The tier at whose price each blob is written, if it is."""
        if self.is_copy:
            return Tier.HOT if self.target == Tier.SMART else self.target
        if not self.is_to_a_tier or self.target == Tier.SMART:
            return None
        if self.source == Tier.SMART:
            return Tier.COOL
        return None if self.is_up else self.target


class Billed(NamedTuple):
    """One blob's move."""

    move: Move
    size: int
    #: The days left of its minimum stay that are charged.
    days_left: int = 0
    #: By tier, the most bytes that its versions and snapshots are billed for anew.
    unshared: Mapping[str, int] = _NOTHING


class AddedTags(NamedTuple):
    """How many more index tags are billed each month, in the worst case and the best. Fewer is negative."""

    most: int = 0
    least: int = 0


@dataclass
class Ledger:
    """The total of some moves. It holds whole numbers only, so their order makes no difference."""

    moves: defaultdict[Move, Volume] = field(default_factory=lambda: defaultdict(Volume))
    #: By tier, the most bytes that versions and snapshots are billed for anew.
    unshared: Counter[str] = field(default_factory=Counter)
    #: By tier, what edits are billed for: Azure's "other operations", and the two cases of `AddedTags`.
    other_operations: Counter[str] = field(default_factory=Counter)
    most_tags: Counter[str] = field(default_factory=Counter)
    least_tags: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, billed: Iterable[Billed]) -> "Ledger":
        ledger = cls()
        for each in billed:
            ledger.add(each)
        return ledger

    def add(self, billed: Billed) -> None:
        self.moves[billed.move].add(billed.size, billed.days_left)
        if billed.unshared:
            self.unshared.update(billed.unshared)

    def add_edit(self, tier: str | None, operations: int, tags: AddedTags) -> None:
        tier = tier or "None"
        self.other_operations[tier] += operations
        self.most_tags[tier] += tags.most
        self.least_tags[tier] += tags.least

    def include(self, other: "Ledger") -> None:
        for move, volume in other.moves.items():
            self.moves[move] += volume
        self.unshared.update(other.unshared)
        self.other_operations.update(other.other_operations)
        self.most_tags.update(other.most_tags)
        self.least_tags.update(other.least_tags)

    def __bool__(self) -> bool:
        """True if it has any move. Edits do not count."""
        return bool(self.moves)


def move_of(source: str | None, target: str, size: int, smart_tier: str | None = None) -> Move:
    """The move of a blob of this size. `smart_tier` is where its bytes lie, if it is in Smart."""
    if Tier.SMART not in (source, target):
        return Move(source or "None", target)
    is_monitored = size > tiers.SMART_UNMONITORED_SIZE
    return Move(source or "None", target, smart_tier=smart_tier, is_monitored=is_monitored)


def tier_change(
    blob: Blob, tier: str, now: datetime, priority: str = Priority.STANDARD, earlier: Sequence[Blob] = ()
) -> Billed:
    """Setting a tier. `earlier` are the versions and snapshots that a current blob leaves behind."""
    move = _move(blob, tier)
    if blob.archived and priority == Priority.HIGH:
        move = move._replace(high_priority=True)
    billed = Billed(move, blob.size, 0 if tier == blob.tier else tiers.days_left(blob, now))
    if not earlier:
        return billed
    return billed._replace(unshared=sharing.unshared(Stored.of(blob), map(Stored.of, earlier), tier))


def raised_priority(blob: Blob, tier: str) -> Billed:
    """Hurrying a rehydration. Its minimum stay was cut short when that began."""
    return Billed(_move(blob, tier)._replace(high_priority=True), blob.size)


def copy(blob: Blob, tier: str | None = None, priority: str = Priority.STANDARD) -> Billed:
    """Copying a blob, version or snapshot within the account, into a tier or else into its own."""
    move = move_of(blob.tier, tier or blob.tier or "None", blob.size, blob.smart_tier)
    is_urgent = blob.archived and priority == Priority.HIGH
    return Billed(move._replace(is_copy=True, high_priority=is_urgent), blob.size)


def deletion(blob: Blob, now: datetime, soft_delete_days: int | None, may_stay: bool = False) -> Billed:
    """Deleting a blob, version or snapshot. Days of soft delete count towards its minimum stay.

    `may_stay` is for a current blob that has no version id, and that versioning may keep all the same.
    """
    if blob.address.is_base and blob.version_id:
        return Billed(_move(blob, Fate.KEPT), blob.size)
    kept = soft_delete_days or 0
    move = _move(blob, Fate.DELETED)._replace(kept_days=kept)
    if may_stay and blob.address.is_base:
        move = move._replace(may_share=True)
    return Billed(move, blob.size, max(0, tiers.days_left(blob, now) - kept))


def refusal(blob: Blob) -> Billed:
    """A delete that the service will refuse. It costs nothing, and saves nothing."""
    return Billed(_move(blob, Fate.KEPT), blob.size)


def replacement(blob: Blob, now: datetime) -> Billed:
    """Writing over a blob that is kept. That cuts its minimum stay short, unless it is kept as a version."""
    return Billed(_move(blob, Fate.KEPT), blob.size, 0 if blob.version_id else tiers.days_left(blob, now))


def early_overwrite(blob: Blob, now: datetime) -> tuple[Billed, ...]:
    """Uploading over a blob, if that cuts its minimum stay short. The upload itself is not priced."""
    days_left = 0 if blob.version_id else tiers.days_left(blob, now)
    return (Billed(_move(blob, Fate.OVERWRITTEN), blob.size, days_left),) if days_left else ()


def retrieval(blob: Blob) -> tuple[Billed, ...]:
    """Reading a blob's content, in a tier that charges for that by the GiB."""
    return (Billed(_move(blob, Fate.READ), blob.size),) if blob.tier in (Tier.COOL, Tier.COLD) else ()


def commitment(blob: Blob, now: datetime, until: datetime) -> Billed:
    """Retaining a blob. That is priced as the earliest delete, which leaves it billed until the date."""
    days = math.ceil((until - now) / timedelta(days=1))
    return Billed(_move(blob, Fate.DELETED)._replace(kept_days=days), blob.size)


def duplicate(blob: Blob) -> tuple[Billed, ...]:
    """Making a version or snapshot of unchanged content. That is free while the two can share blocks."""
    return () if Stored.of(blob).may_share else (Billed(_move(blob, Fate.DUPLICATED), blob.size),)


def possible_duplicate(blob: Blob) -> tuple[Billed, ...]:
    """As `duplicate`, where it is not known whether versioning is on."""
    return tuple(each._replace(move=each.move._replace(may_share=True)) for each in duplicate(blob))


def added_tags(blob: Blob, count: int) -> AddedTags:
    """Giving a blob more tags, or fewer. A previous version's are not indexed, so may not be billed."""
    return AddedTags(count, count) if blob.is_current else AddedTags(max(count, 0), min(count, 0))


def _move(blob: Blob, target: str) -> Move:
    move = move_of(blob.tier, target, blob.size, blob.smart_tier)
    return move if blob.is_current else move._replace(may_share=Stored.of(blob).may_share)
