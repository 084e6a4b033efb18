"""The groups in which a catalog totals blobs. One group may be handed over in several pieces."""

from collections import defaultdict
from typing import NamedTuple

from blobtui.model import immutability
from blobtui.model.immutability import Immutability
from blobtui.model.include import Include
from blobtui.model.row import Row, Traits

#: The ages, in days, at which one age group ends and the next starts. They include each minimum stay.
AGES = (30, 90, 180, 365, 730)
#: The sizes that set groups apart, as a filter spells them. A saving may leave out the blobs up to one.
FLOORS = {0: "", 2**14: "16KiB", 2**17: "128KiB", 2**20: "1MiB", 2**23: "8MiB"}
#: What is stored besides current blobs, by the word with which a listing includes it.
EXTRAS = frozenset({Include.VERSIONS, Include.SNAPSHOTS, Include.DELETED})


class SubfolderTotal(NamedTuple):
    """What is stored in one tier below a subfolder."""

    #: Below the folder's prefix. Empty for the folder's own blobs, and None for all smaller subfolders.
    name: str | None
    #: One of `EXTRAS`, or empty for current blobs.
    extra: str
    tier: str | None
    blobs: int
    size: int


class AgeGroup(NamedTuple):
    """Current blobs of about the same age and size, for which a change of tier comes to the same."""

    traits: Traits
    #: How many of `AGES` the last modification and the last access are older than. -1 if unknown.
    age: int
    idle: int
    #: How many of `FLOORS`, other than 0, each one's size exceeds.
    floor: int
    has_scope: bool
    blobs: int
    size: int
    #: Each blob's size times the days that are left of its minimum stay.
    byte_days: int
    #: What `sharing.unshared` gives for each blob, for a tier other than Smart and for Smart.
    unshared: int
    unshared_in_smart: int


class SmartTotal(NamedTuple):
    """What is stored in Smart below a subfolder, and is billed alike."""

    #: These two are as in `SubfolderTotal`, and the next as in `AgeGroup`.
    name: str | None
    extra: str
    age: int
    #: Where the bytes lie, if that is known.
    smart_tier: str | None
    is_monitored: bool
    blobs: int
    size: int


class StorageTotals(NamedTuple):
    """What a bill and its savings are worked out from."""

    subfolders: list[SubfolderTotal]
    ages: list[AgeGroup]
    #: The same blobs as in `ages`, or those of the largest subfolders, by a `SubfolderTotal.name`.
    ages_by_subfolder: list[tuple[str | None, AgeGroup]]
    #: What `subfolders` has in Smart, in more detail.
    smart: list[SmartTotal]


class ProtectionGroup(NamedTuple):
    """Versions that are protected alike."""

    immutability: Immutability
    is_previous: bool
    versions: int
    size: int


class BlobGroup(NamedTuple):
    """Current blobs that a `GroupKey` does not tell apart."""

    #: The row of one of the group's blobs.
    row: Row
    blobs: int
    size: int
    key: int


def protection_groups(rows: list[Row], now: float) -> list[ProtectionGroup]:
    sizes: defaultdict[tuple[Immutability, bool], list[int]] = defaultdict(list)
    for row in rows:
        sizes[immutability.of(row, now), bool(row.version)].append(row.size)
    return [
        ProtectionGroup(found, is_previous, len(each), sum(each))
        for (found, is_previous), each in sizes.items()
    ]
