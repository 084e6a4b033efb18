"""The page that every report shares: totals that fill in while a folder is scanned, and rows that open."""

import time
from collections.abc import Callable, Hashable, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

from textual.app import ComposeResult

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.sources import Shows, Source
from blobtui.rest.address import Folder
from blobtui.rest.errors import BlobError
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.dialog import Page
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.rows import Items
from blobtui.ui.kit.shell import shell, start_task

_REPAINT_EVERY = 0.25
#: A report with thousands of rows is redrawn less often, so that this share of the time is not passed.
_MOST_TIME_PAINTING = 0.05


class Report(Protocol):
    folder: Folder
    complete: bool

    async def measure(self, catalog: Catalog, on_progress: Callable[[], None]) -> None: ...


R = TypeVar("R", bound=Report)


class Entry(NamedTuple):
    """One row of a report."""

    #: The cursor stays on the same key while the totals change. It skips a row whose key is None.
    key: Hashable
    #: Given the width.
    draw: Callable[[int], Line]
    #: Shown below the table while the cursor is here.
    about: Callable[[], Sequence[Paragraph]] = tuple
    #: A folder is reported on in turn, a source is listed in the browser, and a function is called.
    opens: Folder | Source | Callable[[], None] | None = None


def heading(text: str = "", right: str = "") -> Entry:
    """A row that only labels those below it. `right` names their columns."""
    return Entry(None, lambda width: paint.spread([(text, "title")], [(right, "muted")], width))


class _Entries(Items[Entry]):
    def __init__(self) -> None:
        super().__init__(lambda entry, width: entry.draw(width), title="")

    def nearest(self, index: int, direction: int) -> int | None:
        """The first row from `index` on that is no heading, or else the first going the other way."""
        index = max(0, min(index, self.count - 1))
        down, up = range(index, self.count), range(min(index, self.count - 1), -1, -1)
        order = (down, up) if direction >= 0 else (up, down)
        return next((n for way in order for n in way if self.items[n].key is not None), None)

    def move_to(self, index: int) -> None:
        found = self.nearest(index, index - (self.cursor or 0))
        if found is not None:
            if found == self.nearest(0, 1):
                self.top = 0
            super().move_to(found)


class ReportScreen(Page[Source], Generic[R]):
    """Closes with a source if the user wants its rows. A subclass gives the four methods at the top."""

    BINDINGS = [ACTIONS["parent"].bind("up"), ACTIONS["refresh"].bind("again"), ("b", "browse")]
    #: Shown when the scan is over and there is no entry.
    empty = "Nothing is stored here."
    details_title = "Details"

    def new_report(self, folder: Folder) -> R:
        raise NotImplementedError

    def name_of(self, where: str) -> str:
        """The page's heading, such as "Space by tier in backups/"."""
        raise NotImplementedError

    def summary(self) -> str:
        """The totals in a few words, for the bottom of the frame."""
        raise NotImplementedError

    def entries(self) -> Sequence[Entry]:
        raise NotImplementedError

    def notes(self) -> Sequence[Paragraph]:
        """What holds for the whole report. It is shown below what is said of the row."""
        return ()

    def hints(self) -> list[Hint]:
        """The keys that this report adds."""
        return []

    def __init__(self, catalog: Catalog, folder: Folder) -> None:
        super().__init__()
        self.catalog = catalog
        self.report = self.new_report(folder)
        #: Kept, so that going back to a folder needs no second scan.
        self.finished: dict[Folder, R] = {}
        self._entries = _Entries()
        self._about = Prose(title=self.details_title, id="report-details")
        self._error: BlobError | None = None
        self._next_paint = 0.0
        self._moved = False

    @property
    def current(self) -> Entry | None:
        return self._entries.current

    def compose(self) -> ComposeResult:
        keys = shell(self).keys
        yield self._entries.add_class("main")
        yield self._about
        yield Hints(
            [
                Hint(keys["open"], "Open", self.on_rows_chosen),
                *self.hints(),
                Hint(keys["parent"], "Go up", self.action_up),
                Hint("b", "Browse there", self.action_browse),
                Hint(keys["refresh"], "Refresh", self.action_again),
                self.close_hint(),
            ]
        )

    def on_mount(self) -> None:
        self._scan(self.report.folder)

    def _scan(self, folder: Folder) -> None:
        async def scan() -> None:
            if not report.complete:
                await report.measure(self.catalog, self._progress)
                self.finished[folder] = report
            self.redraw()

        report = self.report = self.finished.get(folder) or self.new_report(folder)
        self._moved, self._error = False, None
        self.redraw()
        start_task(self, scan, "scan", on_error=self._failed)

    def _progress(self) -> None:
        if time.monotonic() > self._next_paint:
            self.redraw()

    def _failed(self, error: BlobError) -> None:
        self._error = error
        self.redraw()

    def redraw(self) -> None:
        started = time.monotonic()
        report, table, entries = self.report, self._entries, self.entries()
        table.heading = self.name_of("the account" if report.folder.is_account else str(report.folder))
        table.summary, table.notice = [(self.summary(), "muted")], []
        if not report.complete:
            table.summary.insert(0, ("partial · " if self._error else "measuring… · ", "warning"))
        if self._error:
            table.notice = paint.explain(self._error)
        elif not entries:
            table.notice = [paragraph(self.empty if report.complete else "Measuring…", "muted")]
        table.show(entries, key=lambda entry: entry.key)
        table.cursor = table.nearest((table.cursor or 0) if self._moved else 0, 1)
        if not self._moved:
            table.top = 0
        table.repaint()
        self._explain()
        took = time.monotonic() - started
        self._next_paint = started + max(_REPAINT_EVERY, took / _MOST_TIME_PAINTING)

    def _explain(self) -> None:
        self._about.show([*(self.current.about() if self.current else ()), *self.notes()])

    def on_rows_moved(self) -> None:
        self._moved, self._about.top = True, 0
        self._explain()

    def on_rows_chosen(self) -> None:
        opens = self.current.opens if self.current else None
        if isinstance(opens, Folder):
            self._scan(opens)
        elif isinstance(opens, Source):
            self.close(opens)
        elif opens:
            opens()

    def action_up(self) -> None:
        if not self.report.folder.is_account:
            self._scan(self.report.folder.parent)

    def action_again(self) -> None:
        self.finished.clear()
        self._scan(self.report.folder)

    def action_browse(self) -> None:
        opens = self.current.opens if self.current else None
        if isinstance(opens, Source):
            self.close(opens)
        else:
            self.close(Source(opens if isinstance(opens, Folder) else self.report.folder))


async def show_report(browser: Browser, screen: ReportScreen[R]) -> None:
    if source := await browser.app.push_screen_wait(screen):
        if source.shows is Shows.FOLDER:
            browser.navigator.go(source.folder)
        else:
            browser.navigator.visit(source)
