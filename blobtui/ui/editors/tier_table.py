"""The tier editor's table: a row for each tier, with its minimum stay and its price."""

from collections.abc import Sequence
from typing import NamedTuple

from blobtui.cost.change_cost import ChangeCost
from blobtui.cost.holdings import Holdings
from blobtui.cost.pricing import Prices
from blobtui.jobs.plan import Totals
from blobtui.model import tiers
from blobtui.model.enums import Tier
from blobtui.text import readable
from blobtui.ui.browser.tier_styles import tier_role
from blobtui.ui.kit.paint import Line

_TIER_WIDTH, _STAY_WIDTH = 9, 17
_TEN_YEARS = 3650


class TierRow(NamedTuple):
    """A tier with its figures, or else with a remark in their place."""

    tier: str
    figures: tuple[str, ...] = ()
    pays_back: str = ""
    remark: str = ""
    is_off: bool = False


def priced(tier: str, totals: Totals, prices: Prices) -> TierRow:
    """The row of a change. Only a move to a colder tier is meant to pay back."""
    if not totals.steps:
        return TierRow(tier, remark="no blob would change")
    cost = totals.cost(prices)
    if cost is None:
        return TierRow(tier, ("unknown", "unknown"))
    is_colder = not any(move.is_up or move.is_copy for move in totals.ledger.moves)
    figures = cost.once.text(), cost.monthly.text(sign=True)
    return TierRow(tier, figures, _pays_back(cost) if is_colder and not cost.missing else "")


def for_a_tib(tier: str, prices: Prices) -> TierRow:
    """The row of a tier for blobs that have not been counted."""
    holdings = Holdings()
    holdings.add_blob(tier, 1024 * tiers.GIB)
    return TierRow(tier, (holdings.bill(prices).text(),))


def _pays_back(cost: ChangeCost) -> str:
    days = cost.days_to_pay_back
    if days is None:
        return "maybe never" if cost.monthly.best < 0 else "never"
    return "in 10+ years" if days > _TEN_YEARS else f"in {readable.count(max(1, days), 'day')}"


def draw(rows: Sequence[TierRow], headings: Sequence[str]) -> tuple[str, list[Line]]:
    """The line of headings, and a line for each row. `headings` are those of the figures."""
    with_figures = [row.figures for row in rows if row.figures]
    widths = [max(map(len, column)) + 2 for column in zip(headings, *with_figures, strict=True)]

    def aligned(cells: Sequence[str]) -> str:
        return "".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True))

    lines: list[Line] = []
    for row in rows:
        name = (f"  {row.tier:{_TIER_WIDTH}}", tier_role(row.tier))
        if row.is_off:
            lines.append([(f"× {row.tier:{_TIER_WIDTH}}{row.remark}", "muted")])
        elif row.figures:
            lines.append(
                [name, (f"{_stay(row.tier):{_STAY_WIDTH}}{aligned(row.figures)}  {row.pays_back}", "")]
            )
        else:
            lines.append([name, (row.remark, "muted")])
    if not with_figures:
        return "", lines
    last = "  Pays back" if any(row.pays_back for row in rows) else ""
    return f"   {'Tier':{_TIER_WIDTH}}{'Minimum stay':{_STAY_WIDTH}}{aligned(headings)}{last}", lines


def _stay(tier: str) -> str:
    days = tiers.MINIMUM_DAYS.get(tier)
    return f"{days} days{', offline' if tier == Tier.ARCHIVE else ''}" if days else "none"
