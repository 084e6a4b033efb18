"""The fields that give the most that a listed blob, version or snapshot costs to store for a month."""

from functools import lru_cache

from blobtui.catalog.query.field import Column, Field
from blobtui.cost import pricing
from blobtui.cost.holdings import Holdings
from blobtui.cost.pricing import Prices
from blobtui.model.include import RowProperty
from blobtui.model.row import Row
from blobtui.reports.space import NO_TIER

_MILLIONTHS = 10**6


def monthly_field(prices: Prices) -> Field:
    """The monthly cost of a row. It is an upper bound, since history can share blocks with its blob."""

    @lru_cache(maxsize=4096)  # a blob's versions often have one size
    def bill(tier: str | None, size: int, smart_tier: str | None) -> float | None:
        holdings = Holdings()
        holdings.add_blob(tier or NO_TIER, size, smart_tier)
        monthly = holdings.bill(prices)
        return None if monthly.missing else monthly.worst

    def cost(row: Row) -> float | None:
        if row.traits.lacks_size:
            return None
        return bill(row.traits.tier, row.size, row.properties.smart_tier)

    def value(row: Row) -> float | None:
        return None if (amount := cost(row)) is None else pricing.exported(amount)

    def text(row: Row) -> str:
        return "unknown" if (amount := cost(row)) is None else pricing.figure(amount)

    def rank(row: Row) -> int | None:
        return None if (amount := cost(row)) is None else round(amount * _MILLIONTHS)

    heading = f"≤{prices.currency}/month" if prices.currency else "≤ a month"
    orders = ("cheapest first", "dearest first")
    column = Column(heading, len(heading), text, orders, rank, is_number=True, starts_high=True)
    return Field("monthly_at_most", value, column, include=frozenset({RowProperty.SMART_TIER}))


def currency_field(prices: Prices) -> Field:
    return Field("currency", lambda row: prices.currency, Column("Currency", 8, lambda row: prices.currency))
