"""Rows and reports on standard output, as text, JSON lines or CSV."""

import contextlib
import io
import sys
from collections.abc import Sequence
from functools import partial

from blobtui.catalog import export
from blobtui.catalog.catalog import Catalog
from blobtui.catalog.export import Format
from blobtui.catalog.query.field import Field
from blobtui.cli import console, formats
from blobtui.model.address import Folder
from blobtui.model.errors import InvalidInput
from blobtui.model.row import Row
from blobtui.reports.table import Escape, ReportTable
from blobtui.text import readable
from blobtui.text.streams import in_daemon_thread


def chosen_format(as_json: bool, as_csv: bool) -> Format | None:
    if as_json and as_csv:
        raise InvalidInput("--json and --csv do not go together.", "Choose one.")
    if as_csv:
        return Format.CSV
    return Format.JSON if as_json else None


def prepare_for_csv() -> None:
    """Stop a pipe or file from translating line ends, since CSV has its own."""
    if not sys.stdout.isatty() and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")


def write_out(text: str) -> None:
    if text and sys.stdout.isatty():
        console.erase_progress()
    console.write(text)


class RowOutput:
    """Writes batches of rows to standard output, with the header, if there is one, before the first."""

    def __init__(self, file_format: Format | None, fields: Sequence[Field]) -> None:
        """With no format it writes text, in which `fields` are the columns before the name, if any."""
        self._format, self._fields = file_format, fields
        self._is_terminal = sys.stdout.isatty()
        self._header = ""
        self.rows_written = 0
        if file_format is Format.CSV:
            self._header = export.csv_header(fields)
            prepare_for_csv()
        elif file_format is None and fields and self._is_terminal:
            self._header = formats.headings(fields)

    async def write(self, rows: list[Row], folder: Folder) -> None:
        self.rows_written += len(rows)
        if self._is_terminal:
            self._write(rows, folder)
        else:  # a slow reader must not stall the requests in flight
            await in_daemon_thread(lambda: self._write(rows, folder))

    def _write(self, rows: list[Row], folder: Folder) -> None:
        if self._format is Format.CSV:
            text = export.as_csv(rows, folder, self._fields, readable.visible if self._is_terminal else str)
        elif self._format is Format.JSON:
            text = export.as_json(rows, folder, self._fields)
        else:
            text = formats.in_columns(rows, self._fields) if self._fields else formats.as_text(rows)
        text, self._header = self._header + text, ""
        write_out(text)


def csv_escape() -> Escape:
    """Control characters in CSV are made visible for a terminal, and left as they are for a pipe."""
    return readable.visible if sys.stdout.isatty() else str


async def write_report(table: ReportTable, catalog: Catalog, file_format: Format) -> None:
    """Write what a report exports."""
    if file_format is Format.CSV:
        prepare_for_csv()
    async with contextlib.aclosing(table.export(catalog, file_format, csv_escape())) as pieces:
        async for text, _ in pieces:
            if sys.stdout.isatty():
                write_out(text)
            else:  # a slow reader must not stall the requests in flight
                await in_daemon_thread(partial(write_out, text))
