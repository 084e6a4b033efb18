"""Turning a protection audit's totals into a table, for the screen, for printing and for export.

The audit counts versions by retention and legal hold. Its export has a line for each version.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from blobtui.catalog import export
from blobtui.catalog.catalog import Catalog
from blobtui.catalog.export import Format
from blobtui.catalog.query.field import Field, Value
from blobtui.catalog.query.fields import FIELDS, NAME
from blobtui.model import immutability
from blobtui.model.row import Row
from blobtui.reports.audit import Audit, AuditTotal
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

_SCREEN_COLUMNS = (TableColumn("versions", "Versions", 15), TableColumn("size", "Size", 9))
_TEXT_COLUMNS = (
    TableColumn("label", width=22, is_figure=False),
    TableColumn("versions", "Versions", 10),
    TableColumn("size", "Size", 8),
)


def audit_table(audit: Audit) -> ReportTable:
    """Build an audit's table: totals by protection, the grand total, and totals by when retention ends.

    The grand total's section has no screen columns, because the page shows that figure in its frame.
    """
    totals = [_row(audit, total) for total in audit.totals]
    sections = [
        TableSection("By protection", totals, _SCREEN_COLUMNS, _TEXT_COLUMNS, [text_headings(_TEXT_COLUMNS)]),
        TableSection("", [_row(audit, audit.everything)], None, _TEXT_COLUMNS),
    ]
    if ending := [_row(audit, total) for total in audit.timeline if total.versions]:
        title = "Retention ends"
        sections.append(TableSection(title, ending, _SCREEN_COLUMNS, _TEXT_COLUMNS, ["", title]))
    return ReportTable(sections, each_blob=partial(_each_version, audit))


def audit_text(audit: Audit, account: str) -> list[str]:
    """The audit as it is printed or copied: what it is of, and then its table."""
    return [*audit.statement(account), "", *audit_table(audit).as_text()]


def _row(audit: Audit, total: AuditTotal) -> TableRow:
    role = "warning" if total.needs_attention else ""

    def cells() -> dict[str, TableCell]:
        return {
            "versions": TableCell(f"{total.versions:,}", role),
            "size": TableCell(readable.size(total.size), role),
        }

    def record() -> Record:
        return {"name": total.label, "filter": total.filter, "versions": total.versions, "size": total.size}

    return TableRow(total.label, TableCell(total.label, role), cells, record, audit.rows_of(total), total)


async def _each_version(audit: Audit, catalog: Catalog, file_format: Format, escape: Escape) -> ExportPieces:
    """Scan the versions and yield the export's text a page at a time, with the number of rows in each.

    The CSV header is held back until the first page arrives, so that a refused listing writes nothing.
    """
    fields, is_csv = _exported_fields(audit), file_format is Format.CSV
    header = export.csv_header(fields) if is_csv else ""
    write = partial(export.as_csv, escape=escape) if is_csv else export.as_json
    async with contextlib.aclosing(audit.scan(catalog)) as pages:
        async for rows in pages:
            yield header + write(rows, audit.folder, fields), len(rows)
            header = ""
    yield header, 0


def _exported_fields(audit: Audit) -> list[Field]:
    """What is exported of each version, as it stood when the audit was made."""
    now = audit.made.timestamp()
    values: dict[str, Callable[[Row], Value]] = {
        "retention": lambda row: str(immutability.of(row, now).retention),
        "retain_until": lambda row: immutability.of(row, now).until,
        "legal_hold": lambda row: immutability.of(row, now).held,
    }
    return [
        NAME,
        FIELDS["version_id"],
        replace(NAME, name="is_current", value=lambda row: not row.version),
        FIELDS["size"],
        *(replace(FIELDS[name], value=value) for name, value in values.items()),
        replace(NAME, name="unprotected", value=lambda row: immutability.of(row, now).is_unprotected),
        replace(FIELDS["modified"], name="audited", value=lambda row: int(now)),
        replace(NAME, name="container"),  # the export fills it in
        # Last, so that the columns of a released CSV keep their places.
        replace(FIELDS["retention_mode"], value=lambda row: str(immutability.of(row, now).mode)),
    ]
