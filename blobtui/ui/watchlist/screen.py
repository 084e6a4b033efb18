"""The watchlist screen: a dashboard of the rehydrations that are being followed, grouped by request."""

import time
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from typing import NamedTuple

from textual.app import ComposeResult

from blobtui.catalog.rate import Rate
from blobtui.catalog.selection import Selection
from blobtui.changes.change import BlobChange
from blobtui.changes.tier import SetTier
from blobtui.model.address import Address, Folder
from blobtui.model.enums import Priority
from blobtui.rehydration.overview import RehydrationRequest
from blobtui.rehydration.waits import clock
from blobtui.rehydration.watchlist import PENDING, Watch
from blobtui.text import readable
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.bars import AccountHeader
from blobtui.ui.browser.screen import Browser
from blobtui.ui.files.download import DownloadEditor
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.dialog import FullPage
from blobtui.ui.kit.paint import Line, paragraph
from blobtui.ui.kit.prompts import Question
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.rows import SectionedItems
from blobtui.ui.kit.shell import shell, start_task
from blobtui.ui.watchlist.lines import RequestText, WatchColumns

#: A request with more blobs than this starts folded.
_UNFOLDED_UP_TO = 12
_SECONDS_BETWEEN_UPDATES = 0.5
_EMPTY = "Nothing is being watched. Every rehydration that you start or come across appears here."


class WatchlistLine(NamedTuple):
    """A line of the watchlist: a request, one of its blobs, or with neither, a remark or a gap."""

    #: A function that draws the line at a given width.
    draw: Callable[[int], Line]
    text: RequestText | None = None
    watch: Watch | None = None

    @property
    def key(self) -> Hashable:
        if self.watch:
            return self.watch.address
        return ("request", self.text.request.key) if self.text else None

    @property
    def watches(self) -> list[Watch]:
        if self.watch:
            return [self.watch]
        return self.text.request.watches if self.text else []

    @property
    def place(self) -> Address | Folder:
        assert self.text
        return self.watches[0].address if len(self.watches) == 1 else self.text.request.folder


class WatchlistScreen(FullPage[Address | Folder]):
    """The page that lists rehydrations, to speed up, download or dismiss them.

    It closes with a place if the user jumps to one.
    """

    BINDINGS = [
        ("p", "raise_priority"),
        ACTIONS["download"].bind("download"),
        ("x", "dismiss_item"),
        ("s", "scan"),
        ("space", "fold"),
        ACTIONS["watchlist"].bind("cancel"),
    ]

    def __init__(self, browser: Browser) -> None:
        super().__init__()
        self._browser, self._session, self._here = browser, browser.session, browser.navigator.source.folder
        # Each poll shows all rows again: 15 ms for 10,000, against 370 ms in an `OptionList`.
        self._list: SectionedItems[WatchlistLine] = SectionedItems(
            lambda line, width: line.draw(width), lambda line: line.key is not None, "Rehydration watchlist"
        )
        self._list.headings = lambda width: self._columns(width).headings()
        self._about = Prose(title="", id="watch-details")
        self._hints = Hints()
        #: By its key, each request that the user has folded or unfolded.
        self._is_unfolded: dict[Address, bool] = {}
        self._longest_name = self._overdue = 0
        self._scanning = ""
        self._requests: list[RehydrationRequest] | None = None

    def compose(self) -> ComposeResult:
        yield from (AccountHeader(self._session), self._list.add_class("main"), self._about, self._hints)

    def on_mount(self) -> None:
        self._update()
        # A timer of the screen itself would redraw any dialog above it.
        self._list.set_interval(_SECONDS_BETWEEN_UPDATES, self._update)

    def on_screen_resume(self) -> None:
        self._update()

    # Showing

    def _update(self) -> None:
        """Follow the watcher and the clock. Only what has changed reaches the terminal."""
        if not self.is_active:  # a change behind a dialog would redraw the whole terminal
            return
        watcher, rows = self._session.watcher, self._list
        if self._requests is not self._browser.rehydrations.requests:
            self._list_requests()
        rows.summary = [(self._scanning, "warning"), *self._totals()]
        rows.notice = [] if rows.items else [paragraph(_EMPTY, "muted")]
        if trouble := watcher.error or watcher.store_error:
            rows.notice = paint.explain(trouble)
        rows.repaint()
        self.on_rows_moved()

    def _list_requests(self) -> None:
        self._requests, self._longest_name = self._browser.rehydrations.requests, 0
        lines = [line for request in self._requests for line in self._lines_of(request)]
        waits = map(self._browser.rehydrations.wait, self._session.watcher.pending.values())
        self._overdue = sum(wait.is_overdue for wait in waits)
        self._list.show(lines[:-1], key=lambda line: line.key)

    def _lines_of(self, request: RehydrationRequest) -> Iterator[WatchlistLine]:
        text = RequestText(self._browser, request)
        is_unfolded = self._shows_blobs(request)
        yield WatchlistLine(partial(text.heading, is_unfolded), text)
        yield WatchlistLine(text.next_step)
        if request.readiness.pending and not is_unfolded:
            yield WatchlistLine(lambda width: text.folded_blobs(self._columns(width)))
        for watch in request.watches if is_unfolded else ():
            self._longest_name = max(self._longest_name, len(text.name_of(watch)))
            yield WatchlistLine(partial(self._draw_blob, text, watch), text, watch)
        yield WatchlistLine(lambda width: [])

    def _draw_blob(self, text: RequestText, watch: Watch, width: int) -> Line:
        return text.blob(watch, self._columns(width))

    def _columns(self, width: int) -> WatchColumns:
        return WatchColumns.within(width, self._longest_name)

    def _totals(self) -> Line:
        requests, watcher = self._requests or [], self._session.watcher
        ready = sum(request.readiness.ready for request in requests)
        parts = [f"{len(watcher.pending):,} pending", f"{ready:,} ready"]
        if watcher.pending and watcher.checked:
            parts.append(f"checked {clock(watcher.checked, time.time())} UTC")
        overdue = f"{self._overdue:,} overdue · " if self._overdue else ""
        return [(overdue, "error"), (" · ".join(parts), "muted")]

    def on_rows_moved(self) -> None:
        line, keys, hints = self._list.current, shell(self).keys, []
        if line and line.text:
            hints.append(Hint(keys["open"], "Open", self.on_rows_chosen))
            hints.append(Hint(keys["download"], "Download", self.action_download))
            if any(self._raisable()):
                hints.append(Hint("p", "Priority", self.action_raise_priority))
            fold = "Fold" if self._shows_blobs(line.text.request) else "Unfold"
            hints += [Hint("Space", fold, self.action_fold), Hint("x", "Dismiss", self.action_dismiss_item)]
            self._about.heading = str(line.place)
            self._about.show(line.text.details(line.watch))
        else:
            where = "the account" if self._here.is_account else self._here
            advice = f"Press s to scan {where} for rehydrations that others started."
            self._about.heading = ""
            self._about.show([paragraph(advice, "muted")])
        self._hints.show([*hints, Hint("s", "Scan", self.action_scan), self.close_hint()])

    def _shows_blobs(self, request: RehydrationRequest) -> bool:
        by_default = request.is_current and len(request.watches) <= _UNFOLDED_UP_TO
        return self._is_unfolded.get(request.key, by_default)

    # Actions

    def _raisable(self) -> Iterator[Watch]:
        line = None if self._session.client.read_only else self._list.current
        watches = line.watches if line else []
        return (watch for watch in watches if watch.status == PENDING and watch.priority != Priority.HIGH)

    def on_rows_chosen(self) -> None:
        if line := self._list.current:
            self.close(line.place)

    def action_fold(self) -> None:
        if (line := self._list.current) and line.text:
            request = line.text.request
            self._is_unfolded[request.key] = not self._shows_blobs(request)
            self._list.cursor = next(n for n, each in enumerate(self._list.items) if each.text is line.text)
            self._list_requests()
            self.on_rows_moved()

    def action_raise_priority(self) -> None:
        if (watches := list(self._raisable())) and self._list.current and self.app.screen is self:
            title = f"Raise priority to High · {self._list.current.place}"
            changes = [BlobChange(watch.address, SetTier(watch.target, Priority.HIGH)) for watch in watches]
            self.app.push_screen(Review(self._session, self._session.jobs.draft_each(title, changes)))

    def action_download(self) -> None:
        if (line := self._list.current) and line.text and self.app.screen is self:
            folder = line.text.request.folder
            chosen = Selection([watch.address for watch in line.watches], base=folder.parent)
            listed = {watch.row.traits for watch in line.watches}
            self.app.push_screen(DownloadEditor(self._session, chosen, listed))

    def action_dismiss_item(self) -> None:
        async def dismiss(watches: list[Watch]) -> None:
            if pending := [watch for watch in watches if watch.status == PENDING]:
                text = [
                    paragraph(f"{readable.count(len(pending), 'blob')} will go on rehydrating, unwatched.")
                ]
                if queued := sum(bool(watch.download_to) for watch in pending):
                    text.append(paragraph(f"{readable.count(queued, 'blob')} will not be downloaded."))
                if not await self.app.push_screen_wait(Question("Stop watching?", text, "Dismiss")):
                    return
            await self._session.watcher.dismiss([watch.address for watch in watches])
            self._update()

        if (line := self._list.current) and self.app.screen is self:
            start_task(self, lambda: dismiss(line.watches), "dismiss", exclusive=False)

    def action_scan(self) -> None:
        rate = Rate()

        def progress(scanned: int) -> None:
            rate.reach(scanned)
            self._scanning = rate.beside(f"scanning, {scanned:,} blobs so far") + " · "

        async def scan() -> None:
            try:
                found = await self._session.watcher.discover(self._here, progress)
                shell(self).toast(f"The scan found {readable.count(found, 'more rehydration')}.")
            finally:
                self._scanning = ""

        progress(0)
        self._update()
        start_task(self, scan, "scan")


async def show_watchlist(browser: Browser) -> None:
    if place := await browser.app.push_screen_wait(WatchlistScreen(browser)):
        browser.navigator.go(place)
