"""The base class of the dialogs that change blobs, such as the tier, tag and download editors."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from blobtui.catalog.selection import Selection
from blobtui.changes.change import Change
from blobtui.changes.outcomes import Clash, Why
from blobtui.changes.precondition import Guard, Precondition
from blobtui.jobs.job import State
from blobtui.jobs.jobs import Draft, title_of
from blobtui.jobs.lead import Statement
from blobtui.jobs.plan import Plan
from blobtui.jobs.runner import Run
from blobtui.jobs.summary import Summary
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, InvalidInput, ServiceError
from blobtui.model.include import IncludeSet
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import run_dialog, selection
from blobtui.ui.editors.blob_dialog import BlobDialog, Unavailable
from blobtui.ui.editors.sample import BlobSample, read_sample
from blobtui.ui.jobs import summary_text
from blobtui.ui.jobs.guard import authorize
from blobtui.ui.jobs.review import Review, copy_command
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Button, TextField
from blobtui.ui.kit.notices import ErrorReport
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.shell import is_working, shell, start_task

_TYPING_PAUSE = 0.3
_LOOK_AGAIN = "Check the preview, and apply again."
_KEYS_IGNORED = "Keys typed while this was loading were ignored."
_UNCHANGED = "Nothing is changed yet."
_NOT_AS_IT_IS = [Statement("quiet", "This cannot be applied as it is.")]
REVIEW_FOLLOWS = [Statement("quiet", "Next is a review, with the cost and whether it can be undone.")]


class Editor(BlobDialog):
    """A dialog that previews while the user types, and keeps the input on failure.

    A subclass gives `fields` and `changes`. For one blob, the preview is live and Apply saves. For several,
    Apply opens the review.
    """

    BINDINGS = [("f2", "command"), ("f3", "error")]
    #: Whether the editor's job is left to run behind the browser.
    in_background = False
    #: Whether planning takes requests, so that the preview waits for a pause in typing.
    plans_slowly = False
    #: Whether the preview lists the values that change. Not if the form itself shows them.
    lists_changes = True

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        self.sample: BlobSample | None = None
        self._final_verb = self.verb
        if not selection.only_blob:
            self.verb = "Review"

    @classmethod
    async def open(cls, browser: Browser) -> None:
        """Edit the marked rows, or else the one under the cursor."""
        await run_dialog(browser, cls(browser.session, selection(browser)))

    # For subclasses

    def changes(self) -> list[Change]:
        """What the fields ask for. Raises `InvalidInput` to say what is wrong with them."""
        raise NotImplementedError

    def remarks(self) -> list[Paragraph]:
        """Text to show below the preview."""
        return []

    async def lead_for_several(self, changes: list[Change]) -> Sequence[Statement]:
        """The leading line for several blobs, as far as it can be known before their review."""
        return await self.sample.lead(self.session, changes) if self.sample else REVIEW_FOLLOWS

    def show_verb(self, verb: str) -> None:
        """Rename the button that starts the job: this dialog's for one blob, and else the review's."""
        self._final_verb = verb
        if self.selection.only_blob:
            self.query_one("#apply", Button).rename(verb)

    async def read_several(self, include: IncludeSet) -> BlobSample:
        """Read the first of several blobs, after which the leading line speaks of those."""
        self.sample = await read_sample(self.session, self.selection, include)
        self.redraw()
        return self.sample

    async def resolve_conflict(self, fresh: Blob) -> bool:
        """Handle someone else's change to the same values. Returns True to save again at once."""
        self.blob = fresh
        raise BlobError("Someone else changed this blob meanwhile.", _LOOK_AGAIN)

    # Previewing

    def side_buttons(self) -> Iterable[Button]:
        yield from super().side_buttons()
        yield Button("Copy as command", "command", "F2", shown=False)
        yield Button("Error", "error", "F3", shown=False)

    @property
    def has_input(self) -> bool:
        return any(field.is_edited for field in self.form.query(TextField))

    def action_submit(self) -> None:
        if isinstance(self.focused, TextField):
            self.focus_next()
        else:
            self.query_one("#apply").focus()

    def redraw(self) -> None:
        if self._ready and not is_working(self, "save"):
            start_task(self, self._preview, "preview", on_error=self._show_problem)

    def revalidate(self) -> None:
        if self._ready and not is_working(self, "save"):
            self._failure = None
            self.redraw()

    async def _preview(self) -> None:
        changes = self._wanted()
        self.query_one("#command").display = bool(changes) and all(change.flags() for change in changes)
        if not changes:
            self.show_lead([Statement("quiet", _UNCHANGED)])
            self._show([])
        elif self.blob is None:
            self._show([paragraph(change.describe(), "success") for change in changes if self.lists_changes])
            self.show_lead(await self.lead_for_several(changes))
        else:
            await asyncio.sleep(_TYPING_PAUSE if self.plans_slowly else 0)
            summary = Summary(await self._plan(self.blob, changes), self.session.advisor.prices)
            self.show_lead(summary.lead, summary)
            differences = summary_text.of_one_blob(summary) if self.lists_changes else []
            self._show([*self.cautions(summary), *summary_text.obstacles(summary)], differences)

    def _wanted(self) -> list[Change]:
        changes = self.changes()
        if self.blob and self.blob.leased and self.needs_lease:
            self._access.use_lease(self.blob.address)
        return changes

    async def _plan(self, blob: Blob, changes: list[Change]) -> Plan:
        planner = self.session.jobs.planner(title_of(self.selection, changes))
        return await planner.of_blob(blob, changes, self._query_check.query)

    def _show(self, cautions: list[Paragraph], differences: Sequence[Paragraph] = ()) -> None:
        """Show what went wrong and what to beware of, and then what a small screen may cut off."""
        lines = paint.explain(self._failure) if self._failure else []
        has_report = bool(self._failure and not isinstance(self._failure, Unavailable))
        self.query_one("#error").display = has_report
        if has_report and not self.is_wide:  # there is no room for both
            self.query_one("#command").display = False
        if self._missed_keys:
            lines.append(paragraph(_KEYS_IGNORED, "warning"))
        if self._query_check.mismatch:
            lines.append(paragraph(self._query_check.mismatch, "warning", ("! ", "warning")))
        self.show_outcome([*lines, *cautions, *differences, *(self.remarks() if self._ready else ())])

    def _show_problem(self, error: BlobError) -> None:
        self.show_lead(_NOT_AS_IT_IS)
        self._show(paint.explain(error) if error is not self._failure else [])

    def fail(self, error: BlobError) -> None:
        if isinstance(error, InvalidInput) and self._ready:
            self._show_problem(error)
            return
        self._failure = error
        self._show([])
        if self._ready:
            start_task(self, self._preview, "preview", on_error=self._show_problem)
        else:
            self.query_one("#apply").display = not isinstance(error, Unavailable)
            self.query_one("#cancel").focus()

    def action_command(self) -> None:
        try:
            if self._ready and (changes := self.changes()):
                copy_command(shell(self), self.session, self.selection, changes)
        except BlobError as error:
            self._show_problem(error)

    def action_error(self) -> None:
        if self._failure:
            self.app.push_screen(ErrorReport(self._failure))
        else:
            shell(self).action_last_error()

    # Saving

    def apply(self) -> None:
        if self._ready and self._missed_keys:
            # With some key presses lost, the form may not hold what the user thinks it does.
            self._missed_keys = False
            self.fail(BlobError(_KEYS_IGNORED, "Check it, and apply again."))
        elif self._ready and not is_working(self, "save"):
            self._failure = None
            self.workers.cancel_group(self, "preview")
            start_task(self, self._save, "save", on_error=self.fail)
        elif self._failure and not self._ready and not isinstance(self._failure, Unavailable):
            self._failure = None
            self._start_loading()

    async def _save(self) -> None:
        changes = self._wanted()
        if not changes:
            raise InvalidInput(_UNCHANGED)
        if self.blob is None:
            remedies = {each: partial(self._draft_after, alter) for each, alter in self.remedies().items()}
            review = Review.of(self.session, self.selection, changes, self._final_verb, remedies)
            if started := await self.app.push_screen_wait(review):
                self.close(started)
            return
        plan = await self._plan(self.blob, changes)
        if plan.skipped:
            reasons = "; ".join(skip.reason for skip in plan.skipped)
            raise InvalidInput(f"Not applied: {readable.sentence(reasons)}")
        if not await authorize(shell(self), self.session, plan):
            return
        run = await self.session.jobs.start(plan)
        self._show([paragraph("Saving… Closing this now does not stop it.", "muted")])
        if not self.in_background:
            run.attended = True
            try:
                await self.session.jobs.wait(run)
            except asyncio.CancelledError:
                run.attended = False
                raise
            changed = (
                BlobError(f"Not applied: {s.reason}.", _LOOK_AGAIN)
                for s in run.skipped
                if s.why is Why.CHANGED
            )
            if error := run.error or next(changed, None):
                await self._recover(run, error, self.blob)
                return
        self.close(run)

    def _draft_after(self, alter_form: Callable[[], object]) -> Draft:
        """Carry out a remedy that was chosen in the review, and draft what the form then asks for."""
        alter_form()
        return self.session.jobs.draft(self.selection, self.changes())

    async def _recover(self, run: Run, error: BlobError, blob: Blob) -> None:
        """Resolve the conflict that kept a job from saving everything, or raise the error to show."""
        if run.job.unconfirmed:
            raise BlobError(
                f"It is not known whether the change was saved. {error.cause}", "Apply again to check."
            )
        if run.job.unknown:
            self.blob = await self.read(blob.address)
            raise BlobError(error.cause, _LOOK_AGAIN)
        if run.job.left:
            await self.session.jobs.abandon(run.job)  # the input is still here, so nothing is left to resume
        if run.error is None:  # the blob itself is no longer what it was, so nothing is saved unseen
            await self._read_again(blob.address)
            raise error
        if isinstance(error, Clash):
            fresh = await self.read(blob.address)
            if reason := Precondition.of(blob).failure(fresh, Guard.CONTENT):  # resolving may save at once
                self.blob = fresh
                raise BlobError(f"Not applied: {reason}.", _LOOK_AGAIN)
            if await self.resolve_conflict(fresh):
                await self._save()
            else:
                await self._preview()
            return
        if run.job.counts[State.DONE]:
            self.blob = await self.read(blob.address)
            raise BlobError(f"Only part of this was saved. {error.cause}", error.next_step)
        if isinstance(error, ServiceError) and error.code.startswith("Lease") and self.needs_lease:
            self.blob = replace(blob, lease_state=None if "NotPresent" in error.code else "leased")
            self._access.ask_for_lease()
        raise error
