"""The text of the watchlist: two lines for each request, one for each blob, and the details below them."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from blobtui.changes.download import DOWNLOADED
from blobtui.jobs.runner import Run
from blobtui.model.enums import Priority
from blobtui.rehydration.overview import RehydrationRequest
from blobtui.rehydration.waits import WaitSoFar, clock
from blobtui.rehydration.watchlist import ENDINGS, PENDING, READY, Watch
from blobtui.text import readable
from blobtui.ui.browser.detail_text import entry
from blobtui.ui.browser.rehydration_text import readiness_span, wait_bar, wait_role
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.tier_styles import tier_role
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line, Paragraph, Span

#: In cells.
_INDENT, _SIZE, _PRIORITY, _WAITED, _EXPECTED = 2, 9, 10, 21, 22
_LEAST_NAME, _MOST_NAME, _LEAST_BAR, _MOST_BAR = 12, 60, 8, 40
_GAP = ("  ", "")
_DOT = (" · ", "muted")


class WatchColumns(NamedTuple):
    """The cells of those columns whose width depends on the terminal's."""

    name: int
    size: int
    priority: int
    bar: int

    @classmethod
    def within(cls, width: int, longest_name: int) -> "WatchColumns":
        room = width - _INDENT - _WAITED - _EXPECTED - 3
        name = max(_LEAST_NAME, min(longest_name, _MOST_NAME, room - _LEAST_BAR))
        size = _SIZE if room - name >= _SIZE + _LEAST_BAR else 0
        priority = _PRIORITY if room - name - size >= _PRIORITY + 2 * _LEAST_BAR else 0
        return cls(name, size, priority, max(1, min(room - name - size - priority, _MOST_BAR)))

    def start(self, name: Span, size: str, priority: str) -> Line:
        """The cells before the wait. A size or a priority that has no column is left out."""
        return [
            (" " * _INDENT + paint.column(name[0], self.name), name[1]),
            (f"{size:>{self.size}}  " if self.size else "  ", name[1]),
            (priority.ljust(self.priority) if self.priority else "", "muted"),
        ]

    def wait(self, wait: WaitSoFar) -> Line:
        bar = wait_bar(wait, self.bar)
        waited = [*bar, (f" {wait.waited}", "")] if bar else [(wait.waited, "")]
        return [*paint.fit(waited, self.bar + 1 + _WAITED), (wait.expected, wait_role(wait))]

    def headings(self) -> Line:
        waited = "Time waited".ljust(self.bar + 1 + _WAITED)
        return [*self.start(("Name", "muted"), "Size", "Priority"), (f"{waited}Expected (UTC)", "muted")]


class RequestText:
    """Writes the lines of one request. It adds the blobs up once, and reads the clock for each line."""

    def __init__(self, browser: Browser, request: RehydrationRequest) -> None:
        self.request = request
        self._browser = browser
        watches = request.watches
        self._wait = browser.rehydrations.longest_wait(watches)
        self._priorities = " and ".join(sorted({watch.priority or Priority.STANDARD for watch in watches}))
        self._queued = Counter(
            watch.download_to for watch in watches if watch.download_to and watch.status in (PENDING, READY)
        )
        self._outcomes = Counter(filter(None, map(self._outcome, watches)))

    def _outcome(self, watch: Watch) -> Run | str | None:
        is_handed_over = watch.status == READY and not watch.download_to
        return self._browser.downloads.get(watch.address) if is_handed_over else None

    @property
    def longest_wait(self) -> WaitSoFar | None:
        return self._wait._replace(now=time.time()) if self._wait else None

    def name_of(self, watch: Watch) -> str:
        return watch.address.name[len(self.request.folder.prefix) :]

    def heading(self, is_unfolded: bool, width: int) -> Line:
        request, target = self.request, self.request.watches[0].target
        origin = self._priorities if request.started_here else "started elsewhere"
        facts = [
            _GAP,
            readiness_span(request.readiness),
            _GAP,
            (f"→ {target}", tier_role(target)),
            _DOT,
            (origin, "muted"),
        ]
        facts += [_DOT, (readable.size(request.size), "muted")]
        folder = paint.shorten(str(request.folder), max(_LEAST_NAME, width - paint.width_of(facts) - 3))
        return [("▾ " if is_unfolded else "▸ ", "muted"), (folder, "strong"), *facts]

    def next_step(self, width: int) -> Line:
        """What happens next, or else what became of the request."""
        line: Line = []
        if lost := self.request.readiness.lost:
            line += [_DOT, (f"{lost:,} no longer available", "error")]
        if self._outcomes:
            line += [_DOT, self._downloads()]
        room = width - _INDENT - paint.width_of(line)
        if plan := self._plan(room):
            line += [_DOT, plan]
        return [(" " * _INDENT, ""), *line[1:]]

    def _plan(self, room: int) -> Span | None:
        readiness, key = self.request.readiness, self._browser.shell.keys["download"]
        if self._queued:
            number, folders = self._queued.total(), list(self._queued)
            start = "Next: download" if number >= readiness.pending else f"Next: download {number:,}"
            end = " when ready" if readiness.pending else ""
            where = folders[0] if len(folders) == 1 else f"{len(folders):,} folders"
            where = paint.shorten(where, max(_LEAST_NAME, room - len(f"{start} to {end} ")))
            return f"{start} to {where}{end}", "accent"
        if self._wait and self._wait.is_overdue:
            return "Next: keep waiting, or press p to raise the priority", "warning"
        if readiness.pending:
            return f"Next: a notice when ready; press {key} to queue a download", "muted"
        return (
            (f"Online now; press {key} to download", "muted")
            if readiness.ready and not self._outcomes
            else None
        )

    def _downloads(self) -> Span:
        runs = [outcome for outcome in self._outcomes if isinstance(outcome, Run)]
        if running := [run for run in runs if run in self._browser.session.running]:
            return (
                f"Downloading {readable.count(running[0].job.total, 'blob')}: {running[0].fraction:.0%}",
                "accent",
            )
        fetched = sum(number for outcome, number in self._outcomes.items() if _is_downloaded(outcome))
        if fetched == self._outcomes.total():
            return f"{fetched:,} downloaded", "success"
        return "Not all were downloaded", "warning"

    def blob(self, watch: Watch, columns: WatchColumns) -> Line:
        priority = watch.priority or Priority.STANDARD
        line = columns.start((self.name_of(watch), ""), readable.size(watch.size), priority)
        if watch.status != PENDING:
            return [*line, *self._ending(watch)]
        return [*line, *columns.wait(self._browser.rehydrations.wait(watch))]

    def folded_blobs(self, columns: WatchColumns) -> Line:
        """One line for all of the request's pending blobs, with the longest wait."""
        wait = self.longest_wait
        line = columns.start((f"{self.request.readiness.pending:,} pending", "muted"), "", "")
        return [*line, *columns.wait(wait)] if wait else []

    def _ending(self, watch: Watch) -> Line:
        if watch.status != READY:
            return [(f"✗ {ENDINGS.get(watch.status, watch.status)}", "error")]
        line = [("✓ ready", "success"), (f", seen {clock(watch.ended or 0, time.time())}", "muted")]
        if download := self._download_of(watch):
            line += [_DOT, download]
        return line

    def _download_of(self, watch: Watch) -> Span | None:
        outcome = self._outcome(watch)
        if outcome is None:
            return ("download is next", "accent") if watch.download_to else None
        if _is_downloaded(outcome):
            return "downloaded", "success"
        if isinstance(outcome, str):
            return f"not downloaded: {outcome}", "warning"
        if outcome not in self._browser.session.running:
            return f"download: see job {outcome.job.id}", "warning"
        return f"downloading {outcome.fraction:.0%}" if outcome.job.total == 1 else "downloading", "accent"

    def details(self, watch: Watch | None) -> Iterator[Paragraph]:
        """What is said below the list, of one blob or else of the whole request."""
        request = self.request
        since = readable.moment(watch.since if watch else request.since)
        priority = (watch.priority or Priority.STANDARD) if watch else self._priorities
        size = readable.size(watch.size if watch else request.size)
        if request.started_here:
            yield entry("Requested", f"{since}, {size} at {priority} priority")
        else:
            yield entry("Seen", f"{since}, {size} at {priority} priority; its start is unknown")
        if watch:
            wait = self._browser.rehydrations.wait(watch) if watch.status == PENDING else None
        else:
            wait = self.longest_wait
        if wait:
            yield entry("Expected", wait.expected_in_utc, wait_role(wait))
            yield entry("", wait.basis, "muted")
        elif watch:
            ending = f"{ENDINGS.get(watch.status, watch.status)}, seen {readable.moment(watch.ended or 0)}"
            yield entry("Ended", ending, "success" if watch.status == READY else "error")
        for folder in self._queued:
            if watch is None or (watch.download_to == folder and watch.status in (PENDING, READY)):
                yield entry("Then", f"download to {folder}, once blobtui sees it ready", "accent")
        for outcome in [self._outcome(watch)] if watch else self._outcomes:
            if isinstance(outcome, Run):
                yield entry(f"Job {outcome.job.id}", f"{outcome.job.title}: {outcome.job.tally}")
            elif outcome:
                yield entry("Download", outcome, "" if _is_downloaded(outcome) else "warning")


def _is_downloaded(outcome: Run | str) -> bool:
    return outcome.job.done == outcome.job.total if isinstance(outcome, Run) else outcome == DOWNLOADED
