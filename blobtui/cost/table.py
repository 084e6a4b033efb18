"""The table of a cost report: its savings, and the bill by subfolder and by age."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from blobtui.catalog.folder_history import FolderHistory
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.sources import Deleted, Search, Source
from blobtui.catalog.totals.groups import AGES
from blobtui.cost.bill import AGE_LABELS, EXTRAS, CostReport, bill_text, history_text
from blobtui.cost.holdings import Holdings
from blobtui.cost.pricing import Amount, Prices, exported
from blobtui.cost.prune_saving import PruneSaving
from blobtui.cost.saving import Saving
from blobtui.model import tiers
from blobtui.model.address import Folder
from blobtui.model.include import Include
from blobtui.reports import space_table
from blobtui.reports.space import HERE, SpaceTotals, part_label
from blobtui.reports.space_table import size_cells, space_cells, warmest_first
from blobtui.reports.table import (
    Record,
    ReportTable,
    TableCell,
    TableColumn,
    TableRow,
    TableSection,
    text_headings,
)
from blobtui.text import readable

#: More would push the chart and the bill out of sight. Each subfolder's own report has the rest.
_SAVINGS_ON_SCREEN = 12
_PRUNINGS_ON_SCREEN = 3
_CSV_FIELDS = ("name", "type", "blobs", "size", "monthly", "monthly_at_least", "currency")
_SAVING_COLUMNS = (
    TableColumn("target", "Action", 9, is_figure=False),
    TableColumn("payback", "Pays back in", is_figure=False),
)
_AGE_TEXT_COLUMNS = (
    TableColumn("indent"),
    TableColumn("label", width=18, is_figure=False),
    TableColumn("size", width=8),
    TableColumn("tiers", is_figure=False),
)


def cost_table(report: CostReport) -> ReportTable:
    """A cost report's table. Its text has no savings, since the command gives those in sentences."""
    prices = report.prices
    monthly = f"{prices.currency} a month"
    on_screen = (TableColumn("monthly", monthly, 15), TableColumn("size", "Size", 9))
    in_text = (TableColumn("monthly", monthly, 14), *space_table.TEXT_COLUMNS)
    sections = [
        TableSection(
            "Savings" if report.suggestions or report.prunings else "",
            _saving_rows(report),
            (*on_screen, *_SAVING_COLUMNS),
        ),
        TableSection("By folder", _folder_rows(report, prices), on_screen, in_text, [text_headings(in_text)]),
        TableSection("Not in the total", _extra_rows(report, prices), on_screen, in_text),
        TableSection(
            "By last modification",
            _age_rows(report, prices),
            on_screen,
            _AGE_TEXT_COLUMNS,
            ["", "By last modification"],
        ),
    ]
    return ReportTable(
        [section for section in sections if section.rows], partial(_csv_record, report, prices)
    )


def _saving_rows(report: CostReport) -> list[TableRow]:
    if not report.complete:
        return []
    rows = [_saving_row(report, suggestion) for suggestion in report.suggestions[:_SAVINGS_ON_SCREEN]]
    if not rows:
        rows.append(TableRow(None, TableCell(report.without_savings, "muted")))
    if (more := len(report.suggestions) - _SAVINGS_ON_SCREEN) > 0:
        rows.append(
            TableRow(None, TableCell(f"and {more:,} smaller ones; open a folder for its own", "muted"))
        )
    return rows + [_saving_row(report, pruning) for pruning in report.prunings[:_PRUNINGS_ON_SCREEN]]


def _saving_row(report: CostReport, suggestion: Saving) -> TableRow:
    def cells() -> dict[str, TableCell]:
        return {
            "monthly": TableCell(suggestion.monthly_text, "success"),
            "size": TableCell(readable.size(suggestion.volume.size)),
            "target": TableCell(
                suggestion.action, suggestion.action.lower() if suggestion.action in tiers.BLOCK else ""
            ),
            "payback": TableCell(suggestion.payback),
        }

    key = (suggestion.where, suggestion.action)
    if suggestion.is_alternative:
        return TableRow(key, TableCell("or, offline", "muted"), cells, subject=suggestion, indent=2)
    name = suggestion.folder.path.removeprefix(report.folder.path) or (
        "(all)" if suggestion.recursive else part_label(HERE)
    )
    return TableRow(key, TableCell(name, "accent"), cells, subject=suggestion)


def _folder_rows(report: CostReport, prices: Prices) -> list[TableRow]:
    """The rows of the table of space, with money."""

    def part_record(name: str) -> Record:
        money = _money_record(report, prices, name)
        return space_table.part_record(report, name) | money

    def total_record() -> Record:
        return {
            **space_table.total_record(report),
            **_money_record(report, prices, None),
            "by_age": dict(zip(AGE_LABELS, map(warmest_first, report.by_age), strict=True)),
            "savings": [_saving_record(report, suggestion) for suggestion in report.suggestions],
            "pruning": [_pruning_record(report, pruning) for pruning in report.prunings],
            "savings_withheld": report.withheld,
        }

    largest = max((totals.size for totals in report.parts.values()), default=0)

    def billed(
        row: TableRow, totals: SpaceTotals, part: str | None, record: Callable[[], Record]
    ) -> TableRow:
        holdings = report.holdings(part)
        return replace(
            row, cells=partial(_billed_cells, totals, holdings, prices), record=record, subject=holdings
        )

    rows = [
        billed(
            space_table.part_row(report, name, largest), report.parts[name], name, partial(part_record, name)
        )
        for name in report.dearest_first()
    ]
    return [*rows, billed(space_table.total_row(report), report.total, None, total_record)]


def _billed_cells(totals: SpaceTotals, holdings: Holdings, prices: Prices) -> dict[str, TableCell]:
    split = ", ".join(f"{tier} {bill_text(bill)}" for tier, bill in holdings.bill_by_tier(prices).items())
    return space_cells(totals) | {"monthly": _monthly_cell(holdings, prices), "tiers": TableCell(split)}


def _monthly_cell(holdings: Holdings, prices: Prices) -> TableCell:
    return TableCell(bill_text(holdings.bill(prices)), "strong")


def _extra_rows(report: CostReport, prices: Prices) -> list[TableRow]:
    def cells(totals: SpaceTotals, extra: str) -> dict[str, TableCell]:
        at_most = TableCell(history_text(report.holdings(None, extra), prices), "strong")
        return space_cells(totals) | {"monthly": at_most, "tiers": TableCell("not in the total")}

    return [
        TableRow(
            name,
            TableCell(label),
            partial(cells, totals, name),
            opens=_rows_of_extra(report.folder, name),
            subject=totals,
        )
        for name, label in EXTRAS.items()
        if (totals := report.extras.get(name))
    ]


def _rows_of_extra(folder: Folder, extra: Include) -> Source:
    if extra == Include.DELETED:
        return Deleted(folder)
    return FolderHistory(folder, parse_query("is:version" if extra == Include.VERSIONS else "is:snapshot"))


def _age_rows(report: CostReport, prices: Prices) -> list[TableRow]:
    def cells(holdings: Holdings) -> dict[str, TableCell]:
        return size_cells(holdings.sizes) | {"monthly": _monthly_cell(holdings, prices)}

    largest = max(sizes.total() for sizes in report.by_age)
    return [
        TableRow(
            ("age", age),
            TableCell(AGE_LABELS[age]),
            partial(cells, report.holdings_of_age(age)),
            subject=report.holdings_of_age(age),
            opens=Search(report.folder, parse_query(_age_filter(age))),
            by_tier=sizes,
            bar_scale=largest,
        )
        for age, sizes in enumerate(report.by_age)
        if sizes.total()
    ]


def _age_filter(age: int) -> str:
    """The filter for the blobs that are older than this many of `AGES`, and no more."""
    terms = []
    if age > 0:
        terms.append(f"older:{AGES[age - 1]}d")
    if age < len(AGES):
        terms.append(f"newer:{AGES[age]}d")
    return " ".join(terms)


def _money_record(report: CostReport, prices: Prices, part: str | None) -> Record:
    """The fields that `cost --json` adds to a line of `du --json`, for one part or for the total."""
    holdings = report.holdings(part)
    bill, extras = holdings.bill(prices), report.extras if part is None else report.extras_of(part)
    record: Record = {
        "monthly": _known(bill),
        "monthly_at_least": exported(bill.best),
        "monthly_by_tier": {tier: _known(each) for tier, each in holdings.bill_by_tier(prices).items()},
        "missing_prices": sorted(bill.missing),
        "currency": prices.currency,
        "prices": {"source": prices.source, "date": prices.date},
        "estimate": True,
    }
    for extra in EXTRAS:
        totals, at_most = extras.get(extra, SpaceTotals()), _known(report.holdings(part, extra).bill(prices))
        found = {"blobs": totals.blobs, "size": totals.size, "monthly_at_most": at_most}
        record[extra] = None if extra in report.coverage.left_out else found
    return record


def _known(bill: Amount) -> float | None:
    return None if bill.missing else exported(bill.worst)


def _saving_record(report: CostReport, suggestion: Saving) -> Record:
    cost = suggestion.cost
    return {
        "folder": str(suggestion.folder),
        "recursive": suggestion.recursive,
        "blobs": suggestion.volume.blobs,
        "size": suggestion.volume.size,
        "saves_monthly": exported(suggestion.saving),
        "saves_monthly_at_most": exported(-cost.monthly.best),
        "once": exported(cost.once.worst),
        "early_deletion": exported(cost.early.worst),
        "payback_days": cost.days_to_pay_back,
        "alternative": suggestion.is_alternative,
        **suggestion.details(),
        "text": " ".join([suggestion.headline, *report.cautions(suggestion)]),
    }


def _pruning_record(report: CostReport, pruning: PruneSaving) -> Record:
    return {
        "folder": str(pruning.folder),
        "blobs": pruning.volume.blobs,
        "size": pruning.volume.size,
        "saves_monthly_at_most": exported(pruning.most_saved),
        "text": " ".join([pruning.headline, *report.cautions(pruning)]),
    }


def _csv_record(report: CostReport, prices: Prices, record: Record) -> Record:
    """A record with no nested values: each tier of the report, and each of `EXTRAS`, gets two columns."""
    flat = {name: record[name] for name in _CSV_FIELDS} | {"prices": prices.label}
    for tier in warmest_first(report.total.by_tier):
        flat[f"{tier.lower()}_size"] = record["tiers"].get(tier, 0)
        flat[f"{tier.lower()}_monthly"] = record["monthly_by_tier"].get(tier, 0)
    for extra in EXTRAS:
        for name in ("size", "monthly_at_most"):
            flat[f"{extra}_{name}"] = record[extra] and record[extra][name]
    return flat
