"""Prices, quantities to multiply them by, and the amounts that result. A missing price is never zero."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from blobtui.model.enums import Tier
from blobtui.model.tiers import GIB, MINIMUM_DAYS

#: The prices a tier can have in the config. High priority is for Archive, and monitoring for Smart.
PRICE_NAMES = (
    "storage_per_gib_month",
    "retrieval_per_gib",
    "write_per_10k",
    "read_per_10k",
    "high_retrieval_per_gib",
    "high_read_per_10k",
    "write_per_gib",
    "monitoring_per_10k",
    "other_per_10k",
    "index_tags_per_10k",
)
STORAGE = "storage_per_gib_month"
MONITORING = "monitoring_per_10k"
OTHER_OPERATIONS = "other_per_10k"
INDEX_TAGS = "index_tags_per_10k"
MONTH = 30
_MULTIPLES = (("B", 10**9), ("M", 10**6), ("k", 10**3))
RESERVATIONS = "Reserved capacity changes these sums: data that leaves a reserved tier may save nothing."


@dataclass
class Volume:
    """How much is stored or moved."""

    blobs: int = 0
    size: int = 0
    #: Bytes times the days left of their minimum stay.
    byte_days: int = 0

    def add(self, size: int, days_left: int = 0, blobs: int = 1) -> None:
        self.blobs += blobs
        self.size += size
        self.byte_days += size * days_left

    def __add__(self, other: "Volume") -> "Volume":
        return Volume(self.blobs + other.blobs, self.size + other.size, self.byte_days + other.byte_days)


class Amount(NamedTuple):
    """A sum of money, in the worst case and in the best. Where prices are `missing`, it covers the rest."""

    worst: float = 0.0
    best: float = 0.0
    #: The names of those prices, as the config has them.
    missing: frozenset[str] = frozenset()

    @property
    def is_range(self) -> bool:
        """True if the two cases read differently."""
        return figure(self.worst) != figure(self.best)

    def text(self, sign: bool = False) -> str:
        """The amount without its currency, such as "+10.24 to -8.60". The worst case comes first."""
        if self.missing:
            return "unknown"
        worst = figure(self.worst, sign)
        return f"{worst} to {figure(self.best, sign)}" if self.is_range else worst


class Charges:
    """How much is billed at each price. The quantities are whole numbers, so their sums are exact."""

    def __init__(self) -> None:
        #: By tier and price name: bytes or blobs, times the days of a month that they are billed for.
        self.quantities: Counter[tuple[str, str]] = Counter()

    def add(self, tier: str, name: str, quantity: int) -> None:
        """Add bytes or blobs at a price. Storage is for one month."""
        self.add_days(tier, name, quantity * MONTH)

    def add_days(self, tier: str, name: str, quantity_days: int) -> None:
        self.quantities[tier.lower(), name] += quantity_days

    def add_reads(self, tier: str, volume: Volume, high_priority: bool = False) -> None:
        """Add reading each blob once. Only Cool, Cold and Archive charge for retrieval."""
        speed = "high_" if high_priority else ""
        self.add(tier, f"{speed}read_per_10k", volume.blobs)
        if tier in MINIMUM_DAYS:
            self.add(tier, f"{speed}retrieval_per_gib", volume.size)

    def __add__(self, other: "Charges") -> "Charges":
        total = Charges()
        total.quantities.update(self.quantities)
        total.quantities.update(other.quantities)
        return total


class PriceBand(NamedTuple):
    """The monthly price of each GiB past `start`, up to the next band."""

    start: float
    price: float


@dataclass(frozen=True)
class Prices:
    """What each tier costs, and where those figures come from."""

    currency: str
    #: By lower-case tier, then by one of `PRICE_NAMES`.
    tiers: Mapping[str, Mapping[str, float]]
    #: Completes "Estimate at …".
    source: str = "your prices"
    #: When they were read: a day or a month, as in ISO 8601.
    date: str | None = None
    #: By lower-case tier, where storage gets cheaper with volume. `tiers` has the first band's price.
    bands: Mapping[str, tuple[PriceBand, ...]] = field(default_factory=dict)
    #: By a name such as "cool.write_per_10k", the redundancy whose price stands in for an unlisted one.
    stand_ins: Mapping[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.source}, {self.date}" if self.date else self.source

    def get(self, tier: str, name: str) -> float | None:
        return self.tiers.get(tier.lower(), {}).get(name)

    def amount(self, value: float, sign: bool = False) -> str:
        """An amount of money with its currency."""
        return f"{figure(value, sign)} {self.currency}".rstrip()

    def spread(self, amount: Amount, sign: bool = False) -> str:
        """An `Amount` with its currency, such as "+10.24 to -8.60 USD"."""
        return "unknown" if amount.missing else f"{amount.text(sign)} {self.currency}".rstrip()

    def lacking(self, missing: Iterable[str]) -> str:
        """Names some missing prices, as in "your prices lack cool.write_per_10k"."""
        return f"{self.source} lack {', '.join(sorted(missing))}"

    @property
    def stand_in_notes(self) -> list[str]:
        """In sentences, which prices are another redundancy's. Empty if none is."""
        return [
            f"The prices of {other} stand in for those that Azure does not list: "
            f"{', '.join(sorted(name for name in self.stand_ins if self.stand_ins[name] == other))}."
            for other in sorted(set(self.stand_ins.values()))
        ]

    @property
    def bills_monitoring(self) -> bool:
        """False if the user has given Smart one price for storage, and no fee besides."""
        return self.get(Tier.SMART, STORAGE) is None or self.get(Tier.SMART, MONITORING) is not None

    def between(self, worst: Charges, best: Charges) -> Amount:
        """What the charges of the two cases come to."""
        totals, missing = [], set()
        for charges in (worst, best):
            parts = []
            for (tier, name), quantity in charges.quantities.items():
                if (price := self.get(tier, name)) is not None:
                    parts.append(quantity / (MONTH * (10_000 if name.endswith("_10k") else GIB)) * price)
                elif quantity:
                    missing.add(f"{tier}.{name}")
            totals.append(math.fsum(parts) + 0.0)  # exact in any order, and never -0.0
        return Amount(max(totals), min(totals), frozenset(missing))

    def averaged_over(self, sizes: Mapping[str, int]) -> "Prices":
        """These prices, with each tier's storage at its average over these bytes, for sharing out a bill."""
        rates = {}
        for tier, size in sizes.items():
            if size and (bands := self.bands.get(tier.lower())):
                gib, ends = size / GIB, [*(band.start for band in bands[1:]), math.inf]
                total = sum(
                    max(0, min(gib, end) - b.start) * b.price for b, end in zip(bands, ends, strict=True)
                )
                rates[tier.lower()] = total / gib
        return self._with_storage(rates)

    def at_the_top_of(self, sizes: Mapping[str, int]) -> "Prices":
        """These prices, with each tier's storage at that of its last GiB: the least that a move saves."""
        rates = {}
        for tier, size in sizes.items():
            if bands := self.bands.get(tier.lower()):
                rates[tier.lower()] = max(band for band in bands if band.start <= size / GIB).price
        return self._with_storage(rates)

    def _with_storage(self, rates: Mapping[str, float]) -> "Prices":
        changed = {tier: {**self.tiers[tier], STORAGE: rate} for tier, rate in rates.items()}
        return replace(self, tiers={**self.tiers, **changed}, bands={})


def smart_places(smart_tier: str | None, is_monitored: bool, prices: Prices) -> tuple[str, str]:
    """The dearest and the cheapest tier that a Smart blob's bytes can be billed as.

    `smart_tier` is where the service says that they lie. A price that the user gives for Smart comes first.
    """
    if prices.get(Tier.SMART, STORAGE) is not None:
        return Tier.SMART, Tier.SMART
    if smart_tier:
        return smart_tier, smart_tier
    return Tier.HOT, Tier.COLD if is_monitored else Tier.HOT


def figure(value: float, sign: bool = False) -> str:
    """An amount to two decimals. One too small to show reads <0.01, behind its sign if it has one."""
    prefix = "-" if value < 0 else "+" if sign and value > 0 else ""
    return prefix + ("<0.01" if 0 < abs(value) < 0.005 else f"{abs(value):,.2f}")


def exported(value: float) -> float:
    """An amount for JSON or CSV: to six decimals, and never -0.0."""
    return round(value, 6) + 0.0


def rough_figure(value: float, upwards: bool) -> str:
    """An amount of zero or more in a few characters, such as "1.3M". It is rounded in one direction only."""
    unit, size = next(((unit, size) for unit, size in _MULTIPLES if value >= size), ("", 1))
    decimals = 0 if value / size >= 10 else 1 if unit else 2
    steps = round(value / size * 10**decimals, 9)  # or 1.1 would round up to 1.11
    return f"{(math.ceil(steps) if upwards else math.floor(steps)) / 10**decimals:.{decimals}f}{unit}"
