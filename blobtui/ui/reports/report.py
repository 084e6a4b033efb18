"""The page that every report shares: totals that fill in while a folder is scanned, and rows that open."""

import time
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Generic, NamedTuple, Self, TypeVar

from textual.app import ComposeResult

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.export import Format
from blobtui.catalog.sources import Shows, Source
from blobtui.model.address import Folder
from blobtui.model.errors import BlobError
from blobtui.reports.survey import Survey
from blobtui.reports.table import ExportPieces, ReportTable, TableColumn, TableRow
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.bars import AccountHeader
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.controls import Paragraphs
from blobtui.ui.kit.dialog import FullPage
from blobtui.ui.kit.notices import Copied, PageKeys
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.rows import SectionedItems
from blobtui.ui.kit.shell import NotHere, shell, start_task
from blobtui.ui.local.export_form import ExportForm, Pieces
from blobtui.ui.reports import drawing

_REPAINT_EVERY = 0.25
#: A report with thousands of rows is redrawn less often, so that this share of the time is not passed.
_MOST_TIME_PAINTING = 0.05
_COPIED_WIDTH = 78


R = TypeVar("R", bound=Survey)


class PageLine(NamedTuple):
    """One line of the page's list: a row of the report's table, a heading, or a gap."""

    #: A function that draws the line at a given width.
    draw: Callable[[int], Line]
    row: TableRow | None = None

    @property
    def key(self) -> Hashable:
        """The cursor stays on the same key while the totals change. It skips a line whose key is None."""
        return self.row.key if self.row else None


class ReportKey(NamedTuple):
    """A key of a report, with its word in the footer and its line in the help."""

    key: str
    label: str
    meaning: str
    run: Callable[[], object]


class _LineList(SectionedItems[PageLine]):
    """The list of a report's lines, below a headline that stays in view."""

    def __init__(self, on_move: Callable[[], None]) -> None:
        """`on_move` is called at once, as a redraw may come before the `Moved` message does."""
        super().__init__(lambda line, width: line.draw(width), lambda line: line.key is not None, "")
        self.headline: Sequence[Line] = ()
        self._on_move = on_move

    def header(self, width: int) -> list[Line]:
        return [[(" ", ""), *line] for line in self.headline]

    def moved(self) -> None:
        super().moved()
        self._on_move()


class ReportScreen(FullPage[Source | Folder], Generic[R]):
    """The page of a report. It closes with the rows to list, or the folder to go to.

    A subclass gives the four methods at the top, and may replace those that follow, up to `as_text`.
    """

    BINDINGS = [
        ACTIONS["parent"].bind("up"),
        ACTIONS["refresh"].bind("again"),
        ACTIONS["help"].bind("help"),
        ACTIONS["export"].bind("export"),
        ("b", "browse"),
        ("c", "copy"),
    ]
    #: Shown when the scan is over and there is nothing to show.
    empty = "Nothing is stored here."
    #: The first word of an exported file's name, and what that file holds.
    file_stem, exports = "report", "the totals"

    def new_report(self, folder: Folder) -> R:
        raise NotImplementedError

    def name_of(self, where: str) -> str:
        """The page's heading, such as "Space by tier in backups/"."""
        raise NotImplementedError

    def summary(self) -> str:
        """The totals in a few words, for the bottom of the frame."""
        raise NotImplementedError

    def table(self) -> ReportTable:
        raise NotImplementedError

    def has_no_totals(self) -> bool:
        """Whether nothing has been counted, so that there is no table to show."""
        return False

    def headline(self) -> Sequence[Line]:
        """The lines that the page opens with."""
        return ()

    def draw_heading(self, title: str, columns: Sequence[TableColumn], width: int) -> Line:
        return drawing.draw_heading(title, columns, width)

    def draw_row(self, row: TableRow, columns: Sequence[TableColumn], width: int) -> Line:
        return drawing.draw_row(row, columns, width)

    def about(self, row: TableRow) -> Sequence[Paragraph]:
        """What is shown below the table while the cursor is on a row."""
        return ()

    def open_row(self, row: TableRow) -> None:
        """Act on a row: report on its folder in turn, or list its blobs in the browser."""
        if isinstance(row.opens, Folder):
            self._scan(row.opens)
        elif row.opens:
            self.close(row.opens)
        else:
            shell(self).toast("This row has no blobs to list.")

    def notes(self) -> Sequence[Paragraph]:
        """What holds for the whole report. It is shown below what is said of the row."""
        return ()

    def own_keys(self) -> list[ReportKey]:
        """The keys that this report adds."""
        return []

    def export_form(self) -> ExportForm:
        """The dialog that saves the report. This one saves the totals on show, so they have to be whole."""
        if not self.report.complete:
            raise NotHere("The totals can be exported once the scan is complete.")
        table, caveats = self.table_to_export(), [*self._unsettled_warning(), *self.report.coverage.caveats]
        return self._form_for(partial(table.export, self.catalog), lambda: caveats)

    def table_to_export(self) -> ReportTable:
        return self.table()

    def form_for_each_blob(self, table_of: Callable[[R], ReportTable]) -> ExportForm:
        """An `export_form` with a line for each blob. The page keeps only totals, so it scans again."""

        def pieces(file_format: Format) -> ExportPieces:
            scans.append(self.new_report(folder))
            return table_of(scans[-1]).export(self.catalog, file_format)

        folder, scans = self.report.folder, list[R]()
        return self._form_for(pieces, lambda: self.export_caveats(scans[-1]))

    def export_caveats(self, report: R) -> list[str]:
        """What a file with a line for each blob lacks."""
        return list(report.coverage.caveats)

    def as_text(self) -> list[str]:
        """What `c` copies."""
        lines = [*self._list.headline, *(each.draw(_COPIED_WIDTH) for each in self._list.items)]
        lines += [[], self._list.summary, *([note.label, *note.spans] for note in self.notes())]
        return [self._list.heading, *("".join(text for text, _ in line).rstrip() for line in lines)]

    def __init__(self, session: Session, folder: Folder) -> None:
        super().__init__()
        self.session = session
        self.report = self.new_report(folder)
        #: Kept, so that going back to a folder needs no second scan.
        self.finished: dict[Folder, R] = {}
        #: For each folder, the key of the row that the user last moved to.
        self._cursors: dict[Folder, Hashable] = {}
        self._list = _LineList(self._remember_cursor)
        self._about = Prose(title="Details", id="report-details")
        self._error: BlobError | None = None
        self._next_paint = 0.0
        #: The folders that were scanned while a job was writing.
        self._unsettled: set[Folder] = set()

    def carry_on_from(self, earlier: Self, has_changed: bool) -> None:
        """Open where `earlier` was closed, with its totals unless blobs have changed since."""
        self.report, self._cursors, self._unsettled = earlier.report, earlier._cursors, earlier._unsettled
        self.finished = {} if has_changed else earlier.finished

    @property
    def catalog(self) -> Catalog:
        return self.session.catalog

    @property
    def current(self) -> TableRow | None:
        line = self._list.current
        return line.row if line else None

    @property
    def _where(self) -> str:
        return "the account" if self.report.folder.is_account else str(self.report.folder)

    def _keys(self) -> list[ReportKey]:
        keys = shell(self).keys
        up = "←" if "left" in keys.keys["parent"] else keys["parent"]  # the footer has no room for Backspace
        opening = f"Open the row. From a list of its blobs, {keys['cancel']} comes back here."
        return [
            ReportKey(keys["open"], "Open", opening, self.on_rows_chosen),
            *self.own_keys(),
            ReportKey(keys["export"], "Export", f"Save {self.exports} as CSV or JSON", self.action_export),
            ReportKey(up, "Up", "Report on the folder above", self.action_up),
            ReportKey("b", "Browse", "Show the row's folder or blobs in the browser", self.action_browse),
            ReportKey(keys["refresh"], "Refresh", "Scan again", self.action_again),
        ]

    def compose(self) -> ComposeResult:
        yield AccountHeader(self.session)
        if self.catalog.label:
            about = f"{self.catalog.label}: {self.catalog.describe()}"
            yield Paragraphs([paragraph(about, "warning")], id="inventory")
        yield self._list.add_class("main")
        yield self._about
        *hints, refresh = [Hint(key.key, key.label, key.run) for key in self._keys()]
        # A narrow footer drops hints from its end, and the help names whatever is dropped.
        help_hint = Hint(shell(self).keys["help"], "Help", self.action_help)
        yield Hints([*hints, help_hint, refresh, self.close_hint()])

    def on_mount(self) -> None:
        self._scan(self.report.folder)

    def _scan(self, folder: Folder) -> None:
        async def scan() -> None:
            if not report.complete:
                self._unsettled.discard(folder)
                if any(run.job.writes for run in self.session.running):
                    self._unsettled.add(folder)
                await report.measure(self.catalog, self._progress)
                self.finished[folder] = report
            self.redraw()

        report = self.report = self.finished.get(folder) or self.new_report(folder)
        self._error = None
        self._list.top = 0
        self.redraw()
        start_task(self, scan, "scan", on_error=self._failed)

    def _progress(self) -> None:
        if time.monotonic() > self._next_paint:
            self.redraw()

    def _failed(self, error: BlobError) -> None:
        self._error = error
        self.redraw()

    def _lines(self) -> list[PageLine]:
        """The lines of the table's sections, with a gap between each two."""
        lines: list[PageLine] = []
        for section in () if self.has_no_totals() else self.table().sections:
            columns = section.screen_columns
            if columns is None:
                continue
            if lines:
                lines.append(PageLine(lambda width: []))
            if section.title:
                lines.append(PageLine(partial(self.draw_heading, section.title, columns)))
            lines += [PageLine(partial(self.draw_row, row, columns), row) for row in section.rows]
        return lines

    def redraw(self) -> None:
        started = time.monotonic()
        report, table, lines = self.report, self._list, self._lines()
        table.heading = self.name_of(self._where)
        table.headline = self.headline() if lines else ()
        table.summary, table.notice = [(self.summary(), "muted")], []
        if not report.complete:
            table.summary.insert(0, ("partial · " if self._error else "measuring… · ", "warning"))
        if self._error:
            table.notice = paint.explain(self._error)
        elif not lines:
            table.notice = [paragraph(self.empty if report.complete else "Measuring…", "muted")]
        table.show(lines, key=lambda line: line.key)
        table.cursor = table.nearest(self._row_moved_to(lines), 1)
        if table.cursor == table.nearest(0, 1):
            table.top = 0
        table.reveal()
        table.repaint()
        self._explain()
        took = time.monotonic() - started
        self._next_paint = started + max(_REPAINT_EVERY, took / _MOST_TIME_PAINTING)

    def _row_moved_to(self, lines: Sequence[PageLine]) -> int:
        wanted = self._cursors.get(self.report.folder)
        return (
            next((number for number, line in enumerate(lines) if line.key == wanted), 0)
            if wanted is not None
            else 0
        )

    def _unsettled_warning(self) -> list[str]:
        if self.report.folder not in self._unsettled:
            return []
        return [f"A job was writing during this scan. Press {shell(self).keys['refresh']} once it has ended."]

    def _explain(self) -> None:
        warnings = [paragraph(text, "warning", ("! ", "warning")) for text in self._unsettled_warning()]
        self._about.show([*warnings, *(self.about(self.current) if self.current else ()), *self.notes()])

    def _remember_cursor(self) -> None:
        if self.current:
            self._cursors[self.report.folder] = self.current.key

    def on_rows_moved(self) -> None:
        self._about.top = 0
        self._explain()

    def on_rows_chosen(self) -> None:
        self._remember_cursor()
        if self.current:
            self.open_row(self.current)

    def action_up(self) -> None:
        if not self.report.folder.is_account:
            self._scan(self.report.folder.parent)

    def action_again(self) -> None:
        self.finished.clear()
        self._scan(self.report.folder)

    def action_browse(self) -> None:
        opens = self.current.opens if self.current else None
        if isinstance(opens, Source):
            self.close(opens.folder if opens.shows is Shows.FOLDER else opens)
        else:
            self.close(opens if isinstance(opens, Folder) else self.report.folder)

    def action_copy(self) -> None:
        self.app.push_screen(Copied("report", "\n".join(map(readable.visible, self.as_text()))))

    def action_export(self) -> None:
        try:
            self.app.push_screen(self.export_form())
        except NotHere as refusal:
            shell(self).toast(refusal.cause, severity="warning")

    def _form_for(self, pieces: Pieces, caveats: Callable[[], list[str]]) -> ExportForm:
        what = f"{self.name_of(self._where)}: {self.exports}"
        return ExportForm(self.session, what, f"{self.file_stem}-{self._where}", pieces, caveats)

    def action_help(self) -> None:
        keys = shell(self).keys
        rows = [(key.key, key.meaning) for key in self._keys()]
        rows += [
            ("c", "Copy the report as text"),
            ("Tab", "Move to the details and back, when they need scrolling"),
            (keys["cancel"], "Close the report"),
        ]
        self.app.push_screen(PageKeys("Keys of this report", rows))
