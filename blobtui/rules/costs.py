"""What tier changes are billed for, and what that comes to at the user's own prices."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from blobtui.rules.tiers import GIB, STANDARD, rank

#: The prices a tier can have in the config. The last two apply to Archive.
PRICE_NAMES = (
    "storage_per_gib_month",
    "retrieval_per_gib",
    "write_per_10k",
    "read_per_10k",
    "high_retrieval_per_gib",
    "high_read_per_10k",
)


class Move(NamedTuple):
    source: str
    target: str
    high_priority: bool = False
    #: A copy leaves the source where it is.
    is_copy: bool = False

    @property
    def is_up(self) -> bool:
        return rank(self.target) < rank(self.source)


@dataclass
class Volume:
    blobs: int = 0
    size: int = 0
    #: Bytes times the days left of their minimum stay.
    byte_days: int = 0

    def add(self, size: int, days_left: int = 0) -> None:
        self.blobs += 1
        self.size += size
        self.byte_days += size * days_left

    def __add__(self, other: "Volume") -> "Volume":
        return Volume(self.blobs + other.blobs, self.size + other.size, self.byte_days + other.byte_days)


@dataclass(frozen=True)
class Prices:
    currency: str
    #: By lower-case tier, then by one of `PRICE_NAMES`.
    tiers: Mapping[str, Mapping[str, float]]
    are_examples: bool = False


@dataclass
class Estimate:
    once: float = 0.0
    monthly: float = 0.0
    missing: set[str] = field(default_factory=set)


def estimate(moves: Mapping[Move, Volume], prices: Prices) -> Estimate:
    """Moving down is a write in the new tier; moving up is a read and a retrieval from the old."""
    total = Estimate()

    def price(tier: str, name: str) -> float:
        found = prices.tiers.get(tier.lower(), {}).get(name)
        if found is None:
            total.missing.add(f"{tier.lower()}.{name}")
        return found or 0.0

    for move, volume in moves.items():
        gib, tens_of_thousands = volume.size / GIB, volume.blobs / 10_000
        old = price(move.source, "storage_per_gib_month")
        total.monthly += gib * (price(move.target, "storage_per_gib_month") - (0 if move.is_copy else old))
        total.once += volume.byte_days / GIB / 30 * old
        if move.is_up and move.source in STANDARD:
            speed = "high_" if move.high_priority else ""
            total.once += gib * price(move.source, f"{speed}retrieval_per_gib")
            total.once += tens_of_thousands * price(move.source, f"{speed}read_per_10k")
        if move.is_copy or not move.is_up:
            total.once += tens_of_thousands * price(move.target, "write_per_10k")
    return total
