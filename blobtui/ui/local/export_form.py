"""Exporting rows to a file."""

import contextlib
import os
import time
from collections.abc import AsyncGenerator, Callable

from textual.app import ComposeResult

from blobtui.catalog import export
from blobtui.catalog.export import Format
from blobtui.catalog.query.field import Field
from blobtui.model.address import Folder
from blobtui.model.row import Row
from blobtui.session import Session
from blobtui.text import readable
from blobtui.transfer.new_file import write_text
from blobtui.ui.kit.controls import Labelled, RadioRow, subject
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.shell import is_working, shell, start_task
from blobtui.ui.local.path_field import PathField
from blobtui.ui.local.saving import file_to_save, suggested_name

#: A function that yields an export's text in a given format, in pieces, each with its number of rows.
Pieces = Callable[[Format], AsyncGenerator[tuple[str, int], None]]
_SUFFIXES = {".csv": Format.CSV, ".jsonl": Format.JSON, ".json": Format.JSON, ".ndjson": Format.JSON}
_REPAINT_EVERY = 0.25
#: Without it, Excel reads CSV in the system's code page, and garbles every name that is not ASCII.
_BYTE_ORDER_MARK = "\ufeff"


class ExportForm(Dialog[None]):
    """The dialog that asks for a file and a format, and writes the export.

    The file appears only once it is whole, so closing this early leaves nothing behind.
    """

    AUTO_FOCUS = "PathField"
    verb = "Export"

    def __init__(
        self, session: Session, what: str, stem: str, pieces: Pieces, caveats: Callable[[], list[str]] = list
    ) -> None:
        """`caveats` says, once all is written, what the file lacks."""
        super().__init__("Export")
        self._what, self._pieces, self._caveats = what, pieces, caveats
        self._session = session
        self._suggested = suggested_name(session.settings, stem, "")
        self._path = PathField(f"{self._suggested}.csv", "a file", folders_only=False)
        self._format = RadioRow(list(Format))
        self._rows = 0

    def body(self) -> ComposeResult:
        yield subject(self._what)
        yield from self.choices()
        yield Labelled("To file", self._path)
        yield Labelled("Format", self._format)

    def choices(self) -> ComposeResult:
        """The fields with which a subclass asks what to export."""
        yield from ()

    def describe(self) -> str:
        """What the file will hold, given those choices. It may raise to say what is wrong with them."""
        return ""

    def suggest(self, stem: str) -> None:
        """Suggest another name for the file, unless the user has typed one."""
        name, suffix = os.path.splitext(self._path.text)
        suggested = suggested_name(self._session.settings, stem, "")
        if name == self._suggested != suggested:
            self._path.fill(suggested + suffix)
        self._suggested = suggested

    def on_mount(self) -> None:
        self.revalidate()

    def on_input_changed(self) -> None:
        if named := self._named_format():
            self._format.choose(named)

    def on_radio_set_changed(self) -> None:
        chosen = Format(self._format.value)
        if self._named_format() not in (None, chosen):
            suffix = next(suffix for suffix, named in _SUFFIXES.items() if named is chosen)
            self._path.fill(os.path.splitext(self._path.text)[0] + suffix)

    def _named_format(self) -> Format | None:
        return _SUFFIXES.get(os.path.splitext(self._path.text.strip(" \"'"))[1].lower())

    def revalidate(self) -> None:
        if not is_working(self, "export"):
            about = self.describe()
            self.show_outcome([paragraph(about, "muted")] if about else [])

    def apply(self) -> None:
        if not is_working(self, "export"):
            start_task(self, self._export, "export", on_error=self.show_error)

    async def _export(self) -> None:
        file = await file_to_save(shell(self), self._path.text, "blobs.csv")
        if file is None:
            return
        self._rows = 0
        await write_text(file.path, self._counted(Format(self._format.value)), replace=file.replace)
        caveats = self._caveats()
        text = " ".join([f"Wrote {readable.count(self._rows, 'row')} to {file.path}.", *caveats])
        shell(self).toast(text, severity="warning" if caveats else "information")
        self.close()

    async def _counted(self, file_format: Format) -> AsyncGenerator[str, None]:
        self.show_note("Listing…")
        painted = time.monotonic()
        if file_format is Format.CSV:
            yield _BYTE_ORDER_MARK
        async with contextlib.aclosing(self._pieces(file_format)) as pieces:
            async for text, rows in pieces:
                self._rows += rows
                if self._rows and time.monotonic() - painted > _REPAINT_EVERY:
                    self.show_note(f"{readable.count(self._rows, 'row')} so far…")
                    painted = time.monotonic()
                yield text


async def row_pieces(
    pages: AsyncGenerator[list[Row], None], folder: Folder, fields: list[Field], file_format: Format
) -> AsyncGenerator[tuple[str, int], None]:
    write = export.as_json
    if file_format is Format.CSV:
        write = export.as_csv
        yield export.csv_header(fields), 0
    async with contextlib.aclosing(pages):
        async for rows in pages:
            yield write(rows, folder, fields), len(rows)
