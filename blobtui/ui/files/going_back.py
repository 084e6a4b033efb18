"""Taking folders back to a moment: the dialog that shows their writes, and the review."""

import asyncio
import contextlib
import time
from datetime import UTC, datetime

from textual import on
from textual.app import ComposeResult
from textual.widgets import OptionList

from blobtui.as_of.going_back import GoingBack
from blobtui.as_of.histories import HistoryLister
from blobtui.as_of.write_times import WriteRun, describe_runs
from blobtui.catalog.selection import Selection
from blobtui.jobs.runner import Run
from blobtui.model.errors import BlobError
from blobtui.session import Session
from blobtui.text import readable
from blobtui.text.moments import TICKS_PER_SECOND, Moment, parse_past_moment, zone_name
from blobtui.ui.browser.screen import Browser
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Choices, Labelled, Paragraphs, TextField, subject
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import Line, paragraph
from blobtui.ui.kit.shell import NotHere, start_task


class MomentPicker(Dialog[tuple[Run, GoingBack]]):
    """The dialog that asks for a moment, typed or picked from the runs of writes, and then reviews it."""

    BINDINGS = [("up", "pick(-1)"), ("down", "pick(1)")]
    verb = "Review"

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__("Go back to a moment")
        self._session, self._selection = session, selection
        self._field = TextField(placeholder="2h, 09:00, yesterday 17:30 or a date")
        self._caption = Paragraphs()
        self._list = Choices()
        self._list.can_focus = self._list.display = (
            False  # the arrows move in it while the field has the keys
        )
        self._runs: list[WriteRun] = []

    def body(self) -> ComposeResult:
        yield subject(str(self._selection))
        yield Labelled("Go back to", self._field, id="question")
        yield self._caption
        yield self._list

    def on_mount(self) -> None:
        start_task(self, self._list_writes, "writes", on_error=self._show_trouble)

    async def _list_writes(self) -> None:
        lister = HistoryLister(self._session.client, self._session.account_info, self._selection)
        times, blobs = lister.write_times, 0
        self._say("Listing the writes… You need not wait.")
        async with contextlib.aclosing(lister.chunks()) as chunks:
            async for chunk in chunks:
                blobs += len(chunk)
                self._say(f"Listing the writes… {readable.count(blobs, 'blob')} so far. You need not wait.")
        now = time.time()
        self._runs = await asyncio.to_thread(times.runs, now)
        if not self._runs:
            self._say("There are no blobs here, nor any history of one.")
            return
        self._say("Writes, newest first. Up and Down pick the moment just before a run.", times.caveat)
        self._list.show(map(_line, self._runs, describe_runs(self._runs, now)), 0)
        self._list.display = True
        self._showing_errors(self.revalidate)

    def _say(self, *texts: str) -> None:
        self._caption.show([paragraph(text, "muted") for text in texts if text])

    def _show_trouble(self, error: BlobError) -> None:
        self._caption.show(paint.explain(error))

    @property
    def _moment(self) -> Moment:
        if self._picked is None:
            return parse_past_moment(self._field.text, datetime.now(UTC))
        return self._runs[self._picked].moment_before()

    @property
    def _picked(self) -> int | None:
        """The position of the run whose moment is in the field."""
        typed = self._field.text
        return next((n for n, run in enumerate(self._runs) if run.moment_before().as_typed == typed), None)

    def action_pick(self, step: int) -> None:
        if self._runs:
            picked = self._picked
            self._pick(0 if picked is None else max(0, min(picked + step, len(self._runs) - 1)))

    @on(OptionList.OptionHighlighted)
    def _clicked(self, event: OptionList.OptionHighlighted) -> None:
        self._pick(event.option_index)

    def _pick(self, position: int) -> None:
        self._field.fill(self._runs[position].moment_before().as_typed)
        self._field.select_all()  # so that typing replaces it
        self.revalidate()  # at once, for a key that is typed ahead

    def revalidate(self) -> None:
        with self.prevent(OptionList.OptionHighlighted):
            self._list.highlighted = self._picked
        if not self._field.text.strip():
            self.show_outcome([])
            return
        try:
            moment = self._moment
        except BlobError as error:  # half-typed text is no mistake yet
            self.show_note(f"{error.cause} {error.next_step}")
        else:
            self.show_note(f"That is {moment}.", "accent")

    def apply(self) -> None:
        going_back = GoingBack(self._session.jobs, self._selection, self._moment)

        def reviewed(run: Run | None) -> None:
            if run:
                self.close((run, going_back))

        # Cancelling the review comes back here, to try another moment.
        self.app.push_screen(Review(self._session, going_back.draft, verb="Go back"), reviewed)


def _line(run: WriteRun, described: tuple[str, str]) -> Line:
    start, (text, bar) = Moment(run.first * TICKS_PER_SECOND).local, described
    return [(f"{start:%Y-%m-%d %H:%M:%S} {zone_name(start):4} ", ""), (f"{text}  ", ""), (bar, "accent")]


async def go_back(browser: Browser, chosen: Selection) -> None:
    if chosen.view:
        if not (chosen.described and chosen.described.recursive):
            raise NotHere("Going back takes whole folders. Put the cursor on one, or mark some.")
        chosen = chosen.described
    # Without its filter or inventory report, which know nothing of that moment.
    selection = Selection(chosen.blobs, chosen.folders, base=chosen.base)
    started = await browser.app.push_screen_wait(MomentPicker(browser.session, selection))
    browser.status.paint()
    if started and started[1].needs_next_job:
        start_task(browser, lambda: _follow_up(browser, *started), "go back", exclusive=False)


async def _follow_up(browser: Browser, run: Run | None, going_back: GoingBack) -> None:
    """Review the jobs for what shows only once something has been undeleted."""
    while run and going_back.needs_next_job:
        await browser.session.jobs.wait(run)
        following = await going_back.next_job()
        if following is None:
            return
        if browser.app.screen is not browser or run.job.left:
            browser.shell.toast(f"Not finished, so do this again: {following.plan.title}", severity="warning")
            return
        going_back = following
        run = await browser.app.push_screen_wait(Review(browser.session, going_back.draft, verb="Go back"))
