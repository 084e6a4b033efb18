"""`price_change`, the one function that says what a change costs, once and each month."""

import math
from collections import Counter
from typing import NamedTuple

from blobtui.cost.moves import Fate, Ledger, Move
from blobtui.cost.pricing import (
    INDEX_TAGS,
    MONITORING,
    MONTH,
    OTHER_OPERATIONS,
    STORAGE,
    Amount,
    Charges,
    Prices,
    Volume,
    smart_places,
)
from blobtui.model.enums import Tier
from blobtui.model.tiers import STANDARD


class ChangeCost(NamedTuple):
    """What a change costs. A saving is negative."""

    #: Everything that is charged at once: reads, retrieval, writes, other operations and `early`.
    once: Amount
    #: The part of `once` that is charged for minimum stays which are cut short.
    early: Amount
    #: The change in the monthly bill, once soft delete has let go of what is deleted.
    monthly: Amount
    #: What is paid for storing deleted blobs until then. It is not part of `once`.
    retained: Amount
    #: False if the change also uploads content, which is not priced. Only `early` is then complete.
    is_whole: bool = True
    #: True if it has edits, and they are included. They are left out if any lacks a price.
    includes_edits: bool = False

    @property
    def missing(self) -> list[str]:
        """The names of the prices that are lacking."""
        return sorted(self.once.missing | self.monthly.missing)

    @property
    def days_to_pay_back(self) -> int | None:
        """The days until the saving has covered the one-off cost, in the worst case. None for never."""
        if self.monthly.worst >= 0:
            return None
        return math.ceil((self.once.worst + self.retained.worst) / -self.monthly.worst * MONTH)


def price_change(ledger: Ledger, prices: Prices) -> ChangeCost:
    """What some moves and edits cost.

    The worst case has every block shared that can be, and a blob that goes to Smart staying in Hot.
    The best case has nothing shared, and such a blob reaching Cold.
    """
    # Whoever takes this much out of a tier has reached that volume discount at least.
    leaving: Counter[str] = Counter()
    for move, volume in ledger.moves.items():
        if _leaves_its_tier(move):
            leaving[move.source] += volume.size
    prices = prices.at_the_top_of(leaving)
    worst, best = _Case(ledger, prices, is_worst=True), _Case(ledger, prices, is_worst=False)
    includes_edits = bool(ledger.other_operations) and _has_prices_for_edits(ledger, prices)
    if includes_edits:
        for case, tags in ((worst, ledger.most_tags), (best, ledger.least_tags)):
            case.operations += _by_tier(ledger.other_operations, OTHER_OPERATIONS, prices)
            case.monthly += _by_tier(tags, INDEX_TAGS, prices)
    return ChangeCost(
        prices.between(worst.operations + worst.early, best.operations + best.early),
        prices.between(worst.early, best.early),
        prices.between(worst.monthly, best.monthly),
        prices.between(worst.retained, best.retained),
        all(move.target != Fate.OVERWRITTEN for move in ledger.moves),
        includes_edits,
    )


def _has_prices_for_edits(ledger: Ledger, prices: Prices) -> bool:
    operations = _by_tier(ledger.other_operations, OTHER_OPERATIONS, prices)
    most, least = (_by_tier(tags, INDEX_TAGS, prices) for tags in (ledger.most_tags, ledger.least_tags))
    return not prices.between(operations + most, least).missing


def _by_tier(quantities: Counter[str], name: str, prices: Prices) -> Charges:
    """The charges at one price. Azure lists other operations only under Hot, so that serves other tiers."""
    charges = Charges()
    for tier, quantity in quantities.items():
        takes_hot = tier in (*STANDARD, Tier.SMART) and prices.get(tier, name) is None
        charges.add(Tier.HOT if takes_hot else tier, name, quantity)
    return charges


def _leaves_its_tier(move: Move) -> bool:
    return not move.is_copy and (move.is_to_a_tier or move.target == Fate.DELETED)


class _Case:
    """What a ledger is charged for, in the worst case or in the best."""

    def __init__(self, ledger: Ledger, prices: Prices, is_worst: bool) -> None:
        self._prices, self._is_worst = prices, is_worst
        self.operations, self.early = Charges(), Charges()
        self.monthly, self.retained = Charges(), Charges()
        for move, volume in ledger.moves.items():
            self._add_operations(move, volume)
            self._add_storage(move, volume)
        if is_worst:
            for tier, size in ledger.unshared.items():
                self.monthly.add(tier, STORAGE, size)

    def _add_operations(self, move: Move, volume: Volume) -> None:
        # Microsoft says that entering Smart is free, but of a change in the account's default tier.
        may_be_free = move.target == Tier.SMART and move.source != Tier.ARCHIVE and not move.is_copy
        if move.read_in and (self._is_worst or not may_be_free):
            self.operations.add_reads(move.read_in, volume, move.high_priority)
        if move.written_in:
            self.operations.add(move.written_in, "write_per_10k", volume.blobs)
            if self._prices.get(move.written_in, "write_per_gib"):  # only legacy accounts have this meter
                self.operations.add(move.written_in, "write_per_gib", volume.size)
        if self._is_worst or not move.may_share:
            self.early.add_days(move.source, STORAGE, volume.byte_days)

    def _add_storage(self, move: Move, volume: Volume) -> None:
        is_worst, source, lies_in = self._is_worst, move.source, move.smart_tier
        if _leaves_its_tier(move) and not (is_worst and move.may_share):
            self._store(self.monthly, -MONTH, source, lies_in, move, volume)
        if move.kept_days and (is_worst or not move.may_share):
            self._store(self.retained, move.kept_days, source, lies_in, move, volume)
        if move.is_to_a_tier or (move.target == Fate.DUPLICATED and (is_worst or not move.may_share)):
            self._store(self.monthly, MONTH, move.target if move.is_to_a_tier else source, None, move, volume)

    def _store(
        self, charges: Charges, days: int, tier: str, smart_tier: str | None, move: Move, volume: Volume
    ) -> None:
        """Charge for some days of storage in a tier. With `days` below zero, that is saved."""
        if tier == Tier.SMART:
            if move.is_monitored and self._prices.bills_monitoring:
                charges.add_days(tier, MONITORING, volume.blobs * days)
            dearest, cheapest = smart_places(smart_tier, move.is_monitored, self._prices)
            tier = dearest if self._is_worst == (days > 0) else cheapest
        charges.add_days(tier, STORAGE, volume.size * days)
