"""A cost report as a statement for a spreadsheet: the bill, the savings and their totals, in flat lines.

No amount is in a column twice, so every column of money can be added up as it is. Totals, history that is
outside the total, and savings that are alternatives to others therefore have columns of their own.
"""

from collections.abc import Iterator
from typing import NamedTuple

from blobtui.cost.bill import EXTRAS, CostReport, bill_text, history_text
from blobtui.cost.pricing import Amount, Prices, exported
from blobtui.cost.prune_saving import PruneSaving
from blobtui.cost.saving import Saving
from blobtui.reports.space import part_label
from blobtui.reports.table import Record, ReportTable, TableCell, TableRow, TableSection
from blobtui.text import readable


class StatementLine(NamedTuple):
    """One line of the statement. An amount is the worst case."""

    type: str
    name: str = ""
    blobs: int | None = None
    size: int | None = None
    monthly: float | None = None
    saves_monthly: float | None = None
    once: float | None = None
    total_monthly: float | None = None
    total_saves_monthly: float | None = None
    total_once: float | None = None
    alternative_saves_monthly: float | None = None
    alternative_once: float | None = None
    history_monthly_at_most: float | None = None
    pruning_saves_at_most: float | None = None
    currency: str = ""
    #: The prices that are not known. The line's amounts cover only the rest.
    missing_prices: str = ""
    text: str = ""


def cost_statement(report: CostReport) -> ReportTable:
    """A finished report's statement, as a table that only exports."""
    prices = report.prices
    bill, savings = list(_bill(report, prices)), [_saving(report, each) for each in report.suggestions]
    lines = [
        *bill,
        *savings,
        _total(report, prices, bill, savings),
        *_history(report, prices),
        *(_pruning(report, each) for each in report.prunings),
        *(StatementLine("Note", text=note) for note in report.notes()),
    ]

    def row(line: StatementLine) -> TableRow:
        record: Record = line._replace(currency=prices.currency)._asdict()
        return TableRow(None, TableCell(line.name), record=lambda: record)

    return ReportTable([TableSection("", list(map(row, lines)), None)])


def _bill(report: CostReport, prices: Prices) -> Iterator[StatementLine]:
    for part in report.dearest_first():
        totals, holdings = report.parts[part], report.holdings(part)
        name = report.folder.path + part if part.endswith("/") else f"{report.folder.path} {part_label(part)}"
        by_tier = ", ".join(
            f"{tier} {bill_text(each)}" for tier, each in holdings.bill_by_tier(prices).items()
        )
        bill = holdings.bill(prices)
        line = StatementLine("Storage", name.strip(), totals.blobs, totals.size, exported(bill.worst))
        yield line._replace(missing_prices=_missing(bill), text=by_tier)


def _saving(report: CostReport, saving: Saving) -> StatementLine:
    saves, once = exported(saving.saving), exported(saving.cost.once.worst)
    text = " ".join([saving.headline, *report.cautions(saving)])
    if saving.is_alternative:
        return StatementLine(
            "Alternative", saving.where, alternative_saves_monthly=saves, alternative_once=once, text=text
        )
    return StatementLine("Saving", saving.where, saves_monthly=saves, once=once, text=text)


def _pruning(report: CostReport, pruning: PruneSaving) -> StatementLine:
    """The line of a saving that is only an upper bound, and on history, which the total does not count."""
    text = " ".join([pruning.headline, *report.cautions(pruning)])
    return StatementLine(
        "Pruning", pruning.where, pruning_saves_at_most=exported(pruning.most_saved), text=text
    )


def _total(
    report: CostReport, prices: Prices, bill: list[StatementLine], savings: list[StatementLine]
) -> StatementLine:
    """The sums of the lines as they are written, so that a spreadsheet's own sums agree."""
    whole, total = report.holdings().bill(prices), report.total
    return StatementLine(
        "Total",
        report.folder.path or "the account",
        missing_prices=_missing(whole),
        total_monthly=exported(sum(line.monthly or 0 for line in bill)),
        total_saves_monthly=exported(sum(line.saves_monthly or 0 for line in savings)),
        total_once=exported(sum(line.once or 0 for line in savings)),
        text=f"{readable.count(total.blobs, 'blob')}, {readable.size(total.size)}: "
        f"{bill_text(whole)} {prices.currency} a month",
    )


def _history(report: CostReport, prices: Prices) -> Iterator[StatementLine]:
    for extra, label in EXTRAS.items():
        if totals := report.extras.get(extra):
            holdings = report.holdings(None, extra)
            text = f"{totals.blobs:,} of them, {readable.size(totals.size)}: {history_text(holdings, prices)}"
            bill = holdings.bill(prices)
            line = StatementLine("Not in the total", label, history_monthly_at_most=exported(bill.worst))
            yield line._replace(missing_prices=_missing(bill), text=text)


def _missing(amount: Amount) -> str:
    return ", ".join(sorted(amount.missing))
