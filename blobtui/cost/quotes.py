"""The cost figures that the tier editor shows beside each tier.

They are the monthly cost of storage, the one-off cost of the change, and the date when it breaks even.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from blobtui.cost import moves
from blobtui.cost.change_cost import ChangeCost, price_change
from blobtui.cost.holdings import Holdings
from blobtui.cost.moves import Ledger
from blobtui.cost.pricing import Amount, Prices
from blobtui.model import tiers
from blobtui.model.account import Account
from blobtui.model.address import Address
from blobtui.model.blob import Blob

_TEN_YEARS = 3650


class Quote(NamedTuple):
    """The cost of one choice in the tier editor."""

    #: The cost of storing the blobs after the change, or of storing their copies. It includes what their
    #: versions and snapshots are billed for anew.
    storage: Amount
    #: The cost of the change itself, and what it saves. None if no blob would change tier or be copied.
    change: ChangeCost | None = None
    now: datetime | None = None

    @property
    def monthly_text(self) -> str:
        return self.storage.text()

    @property
    def once_text(self) -> str:
        return self.change.once.text() if self.change else ""

    @property
    def break_even_text(self) -> str:
        if self.change is None or self.now is None or self.change.missing:
            return ""
        days = self.change.days_to_pay_back
        if days is None:
            return "maybe never" if self.change.monthly.best < 0 else "never"
        if days > _TEN_YEARS:
            return "in over 10 years"
        return f"{self.now + timedelta(days=days):%Y-%m-%d}"


def quote_for(
    blobs: Iterable[Blob],
    tier: str,
    priority: str,
    is_copy: bool,
    account: Account,
    prices: Prices,
    now: datetime,
    earlier: Mapping[Address, Sequence[Blob]] | None = None,
) -> Quote:
    """The cost of setting a tier on some blobs or, with `is_copy`, of copying them all into that tier.

    `earlier` has their versions and snapshots. Without `is_copy`, a blob that cannot move is priced in the
    tier that it is in or is rehydrating to.
    """
    holdings, ledger = Holdings(), Ledger()
    for blob in blobs:
        source = blob.tier or "None"
        if not is_copy and (blob.rehydrating_to or source == tier or tiers.obstacle(blob, tier, account)):
            holdings.add_blob(blob.rehydrating_to or source, blob.size, blob.smart_tier)
            continue
        holdings.add_blob(tier, blob.size)
        if is_copy:
            ledger.add(moves.copy(blob, tier, priority))
        else:
            ledger.add(moves.tier_change(blob, tier, now, priority, (earlier or {}).get(blob.address, ())))
    best = holdings.bill(prices)
    holdings.sizes.update(ledger.unshared)
    storage = holdings.bill(prices)._replace(best=best.best)
    return Quote(storage, price_change(ledger, prices) if ledger else None, now)


def quote_for_a_tib(tier: str, prices: Prices) -> Quote:
    holdings = Holdings()
    holdings.add_blob(tier, 1024 * tiers.GIB)
    return Quote(holdings.bill(prices))
