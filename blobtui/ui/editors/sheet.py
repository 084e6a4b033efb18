"""The dialogs for applying a spreadsheet: choosing its file, and saying what its unknown headings mean."""

import os
from collections.abc import Mapping
from functools import partial

from rich.cells import cell_len
from textual.app import ComposeResult
from textual.suggester import SuggestFromList

from blobtui.changes.cautions import WARMER
from blobtui.jobs.runner import Run
from blobtui.model.address import Folder
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.session import Session
from blobtui.sheets import headings
from blobtui.sheets.findings import BadCells
from blobtui.sheets.headings import SETTABLE_TEXT, SheetColumns
from blobtui.sheets.planning import SheetDraft
from blobtui.sheets.reading import read_sheet
from blobtui.sheets.sheet import Sheet
from blobtui.text import readable, streams
from blobtui.transfer.local_names import typed_path
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Labelled, TextField, subject
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.shell import is_working, start_task
from blobtui.ui.local.path_field import PathField

_PROBLEMS_SHOWN = 500
_LONGEST_HEADING = 30
_OFFERED = ("name", "container", "version_id", "tier", "retain_until", "legal_hold", "tag:", "meta:")
_ABOUT = (
    f"It needs a 'name' column, and one or more of {SETTABLE_TEXT}. An empty cell changes nothing, and "
    "(remove) removes."
)


class SheetForm(Dialog[Run]):
    """Asks for a sheet, checks it against the account, and opens the review. It closes with the started job.

    Each try reads the file again, so its bad cells can be corrected while this stays open.
    """

    verb = "Review"

    def __init__(self, session: Session, folder: Folder) -> None:
        super().__init__("Apply a spreadsheet", [paragraph(_ABOUT, "muted")])
        self._session, self._folder = session, folder
        self._path = PathField("", "CSV, JSON lines or .xlsx; Tab completes", folders_only=False)
        #: What the user has said that each unknown heading means.
        self._meanings: dict[str, str] = {}

    def body(self) -> ComposeResult:
        yield subject(f"To blobs in {'the account' if self._folder.is_account else self._folder}")
        yield Labelled("From file", self._path)

    def apply(self) -> None:
        path = typed_path(self._path.text)
        if not self._path.text.strip():
            raise InvalidInput("Enter the path of a sheet.")
        if not os.path.isfile(path) or streams.is_standard_input(path):
            raise InvalidInput(
                f"{path} is not a file." if os.path.exists(path) else f"{path} does not exist."
            )
        if not is_working(self, "sheet"):
            start_task(
                self, lambda: self._review(os.path.abspath(path)), "sheet", on_error=self._show_trouble
            )

    async def _review(self, path: str) -> None:
        self.show_note("Reading the sheet…")
        sheet = await streams.in_daemon_thread(partial(read_sheet, path))
        if not sheet.rows:
            raise InvalidInput("The sheet has no rows below its header.")
        mapping = await self._mapping(sheet)
        if mapping is not None:
            draft = await self._planned(sheet, mapping)
            if run := await self.app.push_screen_wait(Review(self._session, draft)):
                self.close(run)
                return
        self.show_note(_ABOUT)

    async def _mapping(self, sheet: Sheet) -> Mapping[int, str] | None:
        """The heading to use for each unknown one, by its position. None if the user goes back."""
        unknown = {
            position: sheet.headings[position] for position in headings.unknown_positions(sheet.headings)
        }
        if not unknown:
            return {}
        offered = {
            position: self._meanings.get(heading, headings.suggestion(heading))
            for position, heading in unknown.items()
        }
        mapping = await self.app.push_screen_wait(HeadingsForm(sheet, offered))
        self._meanings.update({unknown[position]: meaning for position, meaning in (mapping or {}).items()})
        return mapping

    async def _planned(self, sheet: Sheet, mapping: Mapping[int, str]) -> SheetDraft:
        draft = SheetDraft(self._session.jobs, sheet, self._folder, mapping)
        draft.plan.left_out.add(WARMER)

        def show_progress() -> None:
            self.show_note(
                f"Checking {readable.count(len(sheet.rows), 'row')}… {draft.plan.examined:,} so far"
            )

        draft.planner.on_progress = show_progress
        show_progress()
        await draft.fill()
        return draft

    def _show_trouble(self, error: BlobError) -> None:
        problems = error.lines(_PROBLEMS_SHOWN) if isinstance(error, BadCells) else []
        self.show_outcome(
            [*paint.explain(error), *(paragraph(text, "", ("· ", "muted")) for text in problems)]
        )


class HeadingsForm(Dialog[dict[int, str]]):
    """Asks what each unknown heading means. It closes with the heading to use, by the column's position."""

    verb = "Review"
    cancel_label = "Back"

    def __init__(self, sheet: Sheet, offered: Mapping[int, str]) -> None:
        super().__init__("Unknown headings")
        self._sheet = sheet
        self._fields = {
            position: TextField(text, "ignored", suggester=SuggestFromList(_OFFERED))
            for position, text in offered.items()
        }

    def body(self) -> ComposeResult:
        yield subject(f"What do these columns of {self._sheet.label} set?")
        labels = [
            paint.shorten(self._sheet.headings[position].strip(), _LONGEST_HEADING)
            for position in self._fields
        ]
        width = max(map(cell_len, labels)) + 2
        for label, field in zip(labels, self._fields.values(), strict=True):
            yield Labelled(label, field, width=width)

    def on_mount(self) -> None:
        self._showing_errors(self.revalidate)

    def _checked_mapping(self) -> dict[int, str]:
        mapping = {position: field.text for position, field in self._fields.items()}
        SheetColumns(self._sheet.headings, mapping)
        return mapping

    def revalidate(self) -> None:
        self._checked_mapping()
        self.show_note(f"Write name, {SETTABLE_TEXT}. Empty a field to ignore its column.")

    def apply(self) -> None:
        self.close(self._checked_mapping())


async def apply_sheet(browser: Browser) -> None:
    await browser.app.push_screen_wait(SheetForm(browser.session, current_folder(browser).whole))
