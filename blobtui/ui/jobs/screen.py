"""Jobs: progress, failures by cause, and cancel, resume, retry and undo."""

from bisect import bisect_left, bisect_right
from collections.abc import Awaitable, Callable
from functools import partial

from textual.app import ComposeResult

from blobtui.jobs.job import Job, State, Status
from blobtui.jobs.jobs import Draft
from blobtui.jobs.runner import Run
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.bars import AccountHeader
from blobtui.ui.browser.screen import Browser
from blobtui.ui.jobs.export import JobsExportForm
from blobtui.ui.jobs.guard import offer_to_resume
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.controls import Choices, Paragraphs, Scroller
from blobtui.ui.kit.dialog import FullPage
from blobtui.ui.kit.notices import Copied
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.shell import is_working, shell, start_task

_SECONDS_BETWEEN_UPDATES = 0.5
#: Cells taken by the list's frame, padding and scrollbar.
_LIST_EDGES = 5
#: The width of the list from which a job's date has its time too.
_TIMES_FROM = 100
_BLOBS_READ_AT_ONCE = 500
_REHYDRATING = "rehydrating"
_ROLES = {
    Status.RUNNING: "accent",
    Status.DONE: "success",
    Status.FAILED: "error",
    Status.INTERRUPTED: "warning",
    Status.UNKNOWN: "warning",
}
_TROUBLE_ROLES = {State.FAILED: "error", State.DAMAGED: "error", State.SKIPPED: "", State.KEPT: ""}


class JobsScreen(FullPage[None]):
    """The list of jobs, with the details of the one under the cursor."""

    BINDINGS = [
        ("x", "stop"),
        ("r", "resume_or_retry"),
        ("c", "copy"),
        ACTIONS["export"].bind("export"),
        ACTIONS["undo"].bind("undo"),
        ACTIONS["jobs"].bind("cancel"),
    ]

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._jobs: list[Job] = []
        self._list = Choices().add_class("main")
        self._list.border_title = "Jobs"
        self._about = Paragraphs()
        self._hints = Hints()
        self._statuses: dict[int, Status] = {}
        #: By its id, how many blobs of a job that is otherwise done are still rehydrating.
        self._rehydrating: dict[int, int] = {}
        self._revision = session.watcher.revision
        self._troubles: dict[tuple[object, ...], list[Paragraph]] = {}

    def compose(self) -> ComposeResult:
        yield AccountHeader(self._session)
        yield self._list
        yield Scroller(self._about, id="about")
        yield self._hints

    def on_mount(self) -> None:
        self._reload()
        # A timer of the screen itself would redraw any dialog above it.
        self._list.set_interval(_SECONDS_BETWEEN_UPDATES, self._tick)

    def _tick(self) -> None:
        revision, self._revision = self._revision, self._session.watcher.revision
        has_news = bool(self._rehydrating) and revision != self._revision
        if has_news or Status.RUNNING in self._statuses.values() or self._session.jobs.running:
            self._reload()

    @property
    def _current(self) -> Job | None:
        return self._jobs[self._list.cursor] if self._jobs else None

    def _run_of(self, job: Job) -> Run | None:
        return next((run for run in self._session.jobs.running if run.job is job), None)

    def _reload(self) -> None:
        async def reload() -> None:
            jobs = await self._session.jobs.history()
            journal = self._session.jobs.journal
            self._statuses = {j.id: j.status(bool(self._run_of(j)) or journal.is_running(j)) for j in jobs}
            self._rehydrating = await self._still_rehydrating(jobs)
            wanted = self._current.id if self._current else None
            self._jobs = jobs
            self._draw_list(next((n for n, job in enumerate(jobs) if job.id == wanted), 0))
            await self._describe()

        if not is_working(self, "reload"):
            start_task(self, reload, "reload", on_error=lambda error: self._about.show(paint.explain(error)))

    async def _still_rehydrating(self, jobs: list[Job]) -> dict[int, int]:
        """A watch names no job, so it is taken for that of the rehydrating job that ran when it began."""
        starts = sorted(watch.since for watch in self._session.watcher.pending.values() if watch.started_here)
        counts = {}
        for job in jobs:
            number = bisect_right(starts, job.ended or 0) - bisect_left(starts, job.created)
            if number > 0 and self._statuses[job.id] is Status.DONE and await self._may_rehydrate(job):
                counts[job.id] = number
        return counts

    async def _may_rehydrate(self, job: Job) -> bool:
        async for blobs in self._session.jobs.journal.steps_by_blob(job, _BLOBS_READ_AT_ONCE):
            if any(entry.step.change.may_rehydrate for entries in blobs for entry in entries):
                return True
        return False

    def _draw_list(self, cursor: int) -> None:
        width = self.size.width - _LIST_EDGES
        self._list.show((self._draw(job, width) for job in self._jobs), cursor)

    def on_resize(self) -> None:
        self._draw_list(self._list.cursor)

    def _draw(self, job: Job, width: int) -> Line:
        status, run = self._statuses[job.id], self._run_of(job)
        progress = [(f" {job.tally} ", "muted")]
        if run:
            progress = [(" ", ""), *paint.progress_bar(run.fraction, 10), (f"{run.fraction:>5.0%} ", "")]
        started = readable.moment(job.created)
        if width < _TIMES_FROM:
            started = started.split()[0]
        word, role = str(status), _ROLES.get(status, "muted")
        if job.id in self._rehydrating:
            word, role = _REHYDRATING, "warning"
            progress = [(f" {self._rehydrating[job.id]:,} pending ", "muted")]
        status_width = len(_REHYDRATING) if self._rehydrating else max(map(len, self._statuses.values()))
        start = [
            (f"{job.id:>3}  {started}  ", "muted"),
            (word.ljust(status_width + 2), role),
        ]
        title = paint.shorten(job.title, width - paint.width_of(start + progress))
        return paint.spread([*start, (title, "")], progress, width)

    def on_option_list_option_highlighted(self) -> None:
        start_task(self, self._describe, "describe")

    async def _describe(self) -> None:
        job = self._current
        self._hints.show([*(self._hints_for(job) if job else []), self.close_hint()])
        if job is None:
            self._about.show([paragraph("No jobs yet. Every change and download is listed here.", "muted")])
            return
        run = self._run_of(job)
        lines = [
            paragraph(job.title, "strong"),
            paragraph(f"{job.tally} · {readable.size(job.size)} · started {readable.moment(job.created)}"),
        ]
        if pending := self._rehydrating.get(job.id):
            text = f"The requests are made. Azure is still rehydrating {readable.count(pending, 'blob')}."
            lines.append(paragraph(text, "warning"))
        if run:
            lines.append(paragraph("Stopping…" if run.cancelled else run.pace, "accent"))
        # The journal is read again only when these figures move.
        key = (job.id, job.failed, job.damaged, job.skipped) if run else (job.id, *job.counts.items())
        if key not in self._troubles:
            has_troubles = job.done < job.total and (job.failed or job.damaged or not run)
            self._troubles[key] = await self._trouble_lines(job) if has_troubles else []
        self.query_one("#about").border_title = f"Job {job.id}"
        self._about.show(lines + self._troubles[key])

    async def _trouble_lines(self, job: Job) -> list[Paragraph]:
        lines = []
        for trouble in await self._session.jobs.journal.troubles(job):
            role = _TROUBLE_ROLES.get(trouble.state, "warning")
            cause, *evidence = trouble.detail.split("\n")
            lines.append(paragraph(f"{trouble.number:,} {trouble.state.label}: {cause}", role))
            lines += [
                paragraph(str(text), "muted", ("  ", ""))
                for text in (*evidence[:1], *trouble.examples, *evidence[1:])
            ]
        return lines

    def _hints_for(self, job: Job) -> list[Hint]:
        if self._run_of(job):
            return [Hint("x", "Cancel job", self.action_stop)]
        hints, keys = [], shell(self).keys
        is_read_only = job.writes and self._session.client.read_only
        if self._statuses.get(job.id) is not Status.RUNNING and not is_read_only:
            if job.left or job.failed:
                label = "Resume" if job.left else "Retry failures"
                hints.append(Hint("r", label, self.action_resume_or_retry))
            if job.is_unfinished:
                hints.append(Hint("x", "Abandon", self.action_stop))
            if job.writes and (job.in_force or job.left or job.counts[State.KEPT]):
                hints.append(Hint(keys["undo"], "Undo", self.action_undo))
        hints.append(Hint("c", "Copy report", self.action_copy))
        return [*hints, Hint(keys["export"], "Export", self.action_export)]

    def _act(self, action: Callable[[], None], work: Callable[[Job], Awaitable[object]]) -> None:
        """Do `work` on the job under the cursor, if the footer offers `action` for it."""

        async def act(job: Job) -> None:
            try:
                await work(job)
            finally:
                self._reload()

        job = self._current
        if job and not is_working(self, "act") and any(hint.run == action for hint in self._hints_for(job)):
            start_task(self, partial(act, job), "act")

    def action_stop(self) -> None:
        if (job := self._current) and (run := self._run_of(job)):
            run.cancel()
        else:
            self._act(self.action_stop, self._session.jobs.abandon)

    def action_resume_or_retry(self) -> None:
        async def resume_or_retry(job: Job) -> None:
            if job.left:
                await offer_to_resume(shell(self), self._session, job, "Resume this job?")
            else:
                await self._review(await self._session.jobs.draft_retry(job))

        self._act(self.action_resume_or_retry, resume_or_retry)

    def action_undo(self) -> None:
        self._act(self.action_undo, lambda job: self._review(self._session.jobs.draft_undo(job)))

    async def _review(self, draft: Draft) -> None:
        await self.app.push_screen_wait(Review(self._session, draft))

    def action_copy(self) -> None:
        if self._current:
            lines = (
                "".join(text for text, _ in (each.label, *each.spans)) for each in self._about.paragraphs
            )
            self.app.push_screen(Copied("report", readable.visible_lines("\n".join(lines))))

    def action_export(self) -> None:
        self.app.push_screen(JobsExportForm(self._session, self._current))


async def show_jobs(browser: Browser) -> None:
    await browser.app.push_screen_wait(JobsScreen(browser.session))
