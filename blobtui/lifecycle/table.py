"""The table of a lifecycle report: each rule, what is due under it, and what is wrong with it."""

import contextlib
from collections import defaultdict
from functools import partial

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.export import Format
from blobtui.cost.pricing import Amount, exported
from blobtui.lifecycle.affected import Affected
from blobtui.lifecycle.report import DueAction, LifecycleReport, Tally
from blobtui.lifecycle.verdict_lines import verdict_lines, verdicts_header
from blobtui.reports.table import (
    Escape,
    ExportPieces,
    Record,
    ReportTable,
    TableCell,
    TableColumn,
    TableRow,
    TableSection,
    text_headings,
)
from blobtui.text import readable


def lifecycle_table(report: LifecycleReport) -> ReportTable:
    """A lifecycle report's table. A screen has totals below their rules; in text each names its rule."""
    policy, once = report.simulation.policy, f"{report.prices.currency} once"
    costs = [tally.cost(report.prices) for tally in report.tallies.values()]
    once_width = max([11, *(len(cost.once.text()) for cost in costs)])
    monthly_width = max([12, *(len(cost.monthly.text(sign=True)) for cost in costs)])
    on_screen = (
        TableColumn("blobs", "Blobs", 12),
        TableColumn("size", "Size", 9),
        TableColumn("once", once, once_width),
        TableColumn("monthly", "a month", monthly_width),
    )
    in_text = (
        TableColumn("blobs", "Blobs", 11),
        TableColumn("size", "Size", 8),
        TableColumn("once", once, max(12, once_width)),
        TableColumn("monthly", "a month", monthly_width),
        TableColumn("label", "Action", 28, is_figure=False),
        TableColumn("rule", "Rule", is_figure=False),
    )
    totals: defaultdict[str | None, list[TableRow]] = defaultdict(list)
    for outcome, tally in report.ordered():
        totals[outcome.rule].append(_total_row(report, outcome, tally))
    rows, findings = [], report.findings()
    # The rules for this folder come first.
    for rule in sorted(policy.rules, key=lambda rule: not rule.reaches(report.folder.path)):
        rows.append(TableRow(("rule", rule.name), TableCell(rule.name, "accent"), subject=rule))
        rows += totals[rule.name]
        warnings = [f"! {finding.text}" for finding in findings if finding.rule == rule.name]
        rows += [TableRow(None, TableCell(text, "warning"), indent=2) for text in warnings]
    title = "By rule" if policy.rules else "There are no rules."
    sections = [TableSection(title, rows, on_screen, in_text, [text_headings(in_text)])]
    if not_due := totals[None]:
        sections.append(TableSection("", not_due, on_screen, in_text))
    return ReportTable(sections, each_blob=partial(_each_verdict, report))


def _total_row(report: LifecycleReport, outcome: DueAction, tally: Tally) -> TableRow:
    volume, cost = tally.volume, tally.cost(report.prices)

    def cells() -> dict[str, TableCell]:
        texts = {"blobs": f"{volume.blobs:,}", "size": readable.size(volume.size), "rule": outcome.rule or ""}
        if outcome.action:
            texts["once"] = cost.once.text()
            texts["monthly"] = cost.monthly.text(sign=True)
        return {name: TableCell(text) for name, text in texts.items()}

    def record() -> Record:
        return {
            "rule": outcome.rule,
            "action": outcome.action,
            "applies_to": outcome.form,
            "uncertain": outcome.uncertain,
            "blobs": volume.blobs,
            "size": volume.size,
            **_cases("once", cost.once),
            **_cases("monthly_change", cost.monthly),
            "missing_prices": cost.missing,
            "currency": report.prices.currency,
        }

    blobs = Affected(
        report.folder, simulation=report.simulation, outcome=outcome, now=report.now, groups=tally.groups
    )
    label = TableCell(outcome.label, _role(outcome))
    return TableRow(outcome, label, cells, record, blobs, outcome, indent=2 if outcome.rule else 0)


def _cases(name: str, amount: Amount) -> Record:
    """The fields of an amount: its worst case, and its best."""
    if amount.missing:
        return {name: None, f"{name}_at_best": None}
    return {name: exported(amount.worst), f"{name}_at_best": exported(amount.best)}


def _role(outcome: DueAction) -> str:
    if outcome.uncertain:
        return "warning"
    if outcome.action is None:
        return ""
    return outcome.action.tier.lower() if outcome.action.tier else "error"


async def _each_verdict(
    report: LifecycleReport, catalog: Catalog, file_format: Format, escape: Escape
) -> ExportPieces:
    """A line for each blob. The header waits for a page, so that a refused listing writes nothing."""
    header = verdicts_header(file_format)
    async with contextlib.aclosing(report.each_verdict(catalog)) as pages:
        async for folder, rows, verdicts in pages:
            yield header + verdict_lines(folder.container, rows, verdicts, file_format, escape), len(rows)
            header = ""
    yield header, 0
