"""Totals of the blobs that nobody has used for a while, and what moving them to another tier comes to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from blobtui.cost.change_cost import ChangeCost, price_change
from blobtui.cost.moves import Ledger, move_of
from blobtui.cost.pricing import Amount, Charges, Prices, Volume
from blobtui.model import tiers
from blobtui.model.address import Folder
from blobtui.model.enums import Tier

#: A move has to pay for itself, and for reading everything back once, in this many months.
HORIZON = 12


class StockKey(NamedTuple):
    """The key that blobs are totalled by. Those with the same key get the same suggestion."""

    tier: str
    #: Each has gone unwritten and, as far as is known, unread for more than this many days. One of `AGES`.
    quiet: int
    reads_known: bool
    #: The highest of `FLOORS` that each is larger than, or 0.
    floor: int
    has_scope: bool = False


@dataclass
class Stock:
    """The total of the blobs that have one `StockKey`."""

    volume: Volume = field(default_factory=Volume)
    #: The most bytes of versions and snapshots that are billed anew once a tier is set, and once Smart is.
    unshared: int = 0
    unshared_in_smart: int = 0

    def __add__(self, other: "Stock") -> "Stock":
        return Stock(
            self.volume + other.volume,
            self.unshared + other.unshared,
            self.unshared_in_smart + other.unshared_in_smart,
        )


@dataclass(frozen=True)
class FolderStock:
    """A folder, with the totals of its blobs that might be worth moving."""

    folder: Folder
    #: False for the blobs directly in a folder that also has subfolders.
    recursive: bool
    stocks: Mapping[StockKey, Stock]
    #: Whether any blob there has a last-access time.
    has_access_times: bool
    #: When the scan began.
    scanned: float
    #: The moment of the inventory report that the ages count up to. None if they count up to the scan.
    as_of: float | None = None


@dataclass(frozen=True)
class MoveEstimate:
    """What moving some blobs to one tier would cost and save."""

    stocks: Mapping[StockKey, Stock]
    cost: ChangeCost
    #: Reading each blob once from the new tier, and how much more that is than it costs today.
    read_back: Amount
    extra_read: float

    @classmethod
    def of(cls, stocks: Mapping[StockKey, Stock], target: str, prices: Prices) -> "MoveEstimate":
        ledger, reads_before, reads_after = Ledger(), Charges(), Charges()
        for kind, stock in stocks.items():
            ledger.moves[move_of(kind.tier, target, kind.floor + 1)] += stock.volume
            if (
                target == Tier.SMART
            ):  # the totals do not say which tier the history is in, so take the dearest
                ledger.unshared[Tier.HOT] += stock.unshared_in_smart
            else:
                ledger.unshared[kind.tier] += stock.unshared
            reads_before.add_reads(kind.tier, stock.volume)
            reads_after.add_reads(Tier.HOT if target == Tier.SMART else target, stock.volume)
        # Where today's price of reading is unknown, all of the new price counts as extra.
        before, after = prices.between(reads_before, reads_before), prices.between(reads_after, reads_after)
        return cls(stocks, price_change(ledger, prices), after, after.worst - before.worst)

    @property
    def missing(self) -> set[str]:
        """The prices without which `gain` cannot be known."""
        return {*self.cost.missing, *self.read_back.missing}

    @property
    def gain(self) -> float:
        """The least that is saved in `HORIZON` months, after the move and reading everything back once."""
        return -self.cost.monthly.worst * HORIZON - self.cost.once.worst - self.read_back.worst

    @property
    def best_gain(self) -> float:
        """`gain`, if no block is shared."""
        return -self.cost.monthly.best * HORIZON - self.cost.once.best - self.read_back.best

    @property
    def total(self) -> Stock:
        return sum(self.stocks.values(), Stock())

    @property
    def sources(self) -> list[str]:
        return sorted({kind.tier for kind in self.stocks}, key=tiers.rank)
