"""Editing a text blob in the user's editor. The edited file is removed only once it is saved or discarded."""

import asyncio
from collections.abc import Iterable
from enum import Enum, auto
from pathlib import Path

from blobtui.catalog.live.lookup import read_blob
from blobtui.changes.change import BlobChange
from blobtui.changes.replace_text import ReplaceText
from blobtui.jobs.plan import Plan
from blobtui.jobs.runner import Run
from blobtui.jobs.summary import Summary
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.session import Session
from blobtui.text import readable
from blobtui.transfer.editing import LocalCopy, copy_for_editing
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_blob
from blobtui.ui.files.external_editor import editor_command, run_editor
from blobtui.ui.jobs import summary_text
from blobtui.ui.jobs.guard import authorize
from blobtui.ui.jobs.summary_dialog import SummaryDialog
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Button
from blobtui.ui.kit.notices import Notice
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.shell import start_task

_MOST_LINES, _LONGEST_LINE = 1000, 500
_NOT_CHANGED = "The text was not changed. An editor that returns at once needs its option to wait."
_DIFF_ROLES = {"+": "success", "-": "error", "@": "accent", " ": "muted"}


class Answer(Enum):
    """What the user wants done with the edited text."""

    SAVE = auto()
    EDIT = auto()
    DISCARD = auto()


class EditReview(SummaryDialog[Answer]):
    """The dialog that shows the edit as a diff, or why it cannot be saved. Esc keeps the edited file."""

    BINDINGS = [("e", "edit"), ("up,k", "scroll_lines(-1)"), ("down,j", "scroll_lines(1)")]
    AUTO_FOCUS = "#edit"

    def __init__(
        self, blob: Blob, warnings: list[str], text: list[Paragraph], summary: Summary | None
    ) -> None:
        super().__init__("Save the edited text" if summary else "The text cannot be saved", str(blob.address))
        self._warnings = [paragraph(each, "warning", ("! ", "warning")) for each in warnings]
        self._text, self.summary = text, summary
        self.verb = "Save" if summary else ""

    def on_mount(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        summary = self.summary
        self.show_lead(summary.lead if summary else (), summary)
        above = [*self.cautions(summary), *summary_text.of_one_blob(summary)] if summary else []
        self.show_outcome(summary_text.spaced([*self._warnings, *above], self._text))

    def buttons(self) -> Iterable[Button]:
        return [Button("Discard", "discard"), Button("Edit again", "edit", "e"), *super().buttons()]

    def apply(self) -> None:
        if self.verb:
            self.close(Answer.SAVE)

    def action_edit(self) -> None:
        self.close(Answer.EDIT)

    def action_discard(self) -> None:
        self.close(Answer.DISCARD)


async def edit_text(browser: Browser) -> None:
    session, address, command = browser.session, current_blob(browser), editor_command()
    blob = await read_blob(session.client, address)
    copy = await copy_for_editing(session.client, blob)
    try:
        await _plan(session, blob, copy.path)  # so that nobody edits what cannot be written
        status = await run_editor(browser.shell, command, copy.path)
    except BlobError:
        copy.discard()
        raise
    try:
        if run := await _review(browser, blob, copy, command, status):
            start_task(browser, lambda: _await_saving(browser, run, copy), "save text", exclusive=False)
    except BlobError as error:
        await browser.app.push_screen_wait(_not_saved(copy, paint.explain(error)))


async def _review(
    browser: Browser, blob: Blob, copy: LocalCopy, command: list[str], status: int
) -> Run | None:
    app, session = browser.shell, browser.session
    while True:
        text, plan = [], None
        warnings = [f"The editor ended with status {status}."] if status else []
        try:
            difference = await asyncio.to_thread(copy.encode)
            if not difference:
                copy.discard()
                app.toast(
                    f"The editor ended with status {status}." if status else _NOT_CHANGED, "Nothing was saved"
                )
                return None
            if broken := await asyncio.to_thread(copy.broken_json):
                warnings.insert(0, broken)
            plan = await _plan(session, blob, copy.encoded_path)
            text += _shown(difference)
        except BlobError as error:
            text += [*paint.explain(error), *_where(copy)]
        summary = Summary(plan, session.advisor.prices) if plan else None
        answer = await app.push_screen_wait(EditReview(blob, warnings, text, summary))
        if answer is Answer.EDIT:
            status = await run_editor(app, command, copy.path)
        elif answer is Answer.DISCARD:
            copy.discard()
            return None
        elif answer is None:
            if plan:
                await app.push_screen_wait(_not_saved(copy, []))
            return None
        elif plan and await authorize(app, session, plan):
            run = await session.jobs.start(plan)
            run.attended = True
            return run


async def _plan(session: Session, blob: Blob, path: Path) -> Plan:
    """Plan the write against the blob as it is now. Raises if the blob would not be written."""
    change = ReplaceText(str(path), over=blob.etag)
    planner = session.jobs.planner(f"{change.describe()} · {blob.address}")
    plan = await planner.of_changes([BlobChange(blob.address, change)])
    if plan.skipped:
        raise BlobError(f"The blob cannot be written: {next(iter(plan.skipped)).reason}.")
    return plan


async def _await_saving(browser: Browser, run: Run, copy: LocalCopy) -> None:
    await browser.session.jobs.wait(run)
    if run.job.done:
        copy.discard()
        return
    reason = next((skip.reason for skip in run.skipped), "the job was cancelled")
    why = paint.explain(run.error or BlobError(readable.sentence(reason)))
    if run.job.unconfirmed:
        why.append(paragraph("The write may still have landed. Resuming the job finds out.", "warning"))
    is_in_doubt = run.job.unconfirmed or run.job.unknown
    heading = "It is not known whether the edit was saved" if is_in_doubt else "The edit was not saved"
    browser.app.push_screen(Notice(heading, [*why, *_where(copy)]))


def _not_saved(copy: LocalCopy, why: list[Paragraph]) -> Notice:
    return Notice("The edit was not saved", [*why, *_where(copy)])


def _where(copy: LocalCopy) -> list[Paragraph]:
    return [paragraph("Your text is kept in:"), paragraph(str(copy.path), "strong")]


def _shown(difference: list[str]) -> list[Paragraph]:
    shown = []
    for line in difference[:_MOST_LINES]:
        mark, text, role = line[0], line[1:].expandtabs(4), _DIFF_ROLES[line[0]]
        if len(text) > _LONGEST_LINE:
            text = f"{text[:_LONGEST_LINE]}… and {len(text) - _LONGEST_LINE:,} more characters"
        shown.append(paragraph(text, role, (mark, role)))
    if len(difference) > _MOST_LINES:
        shown.append(paragraph(f"and {len(difference) - _MOST_LINES:,} more lines", "warning"))
    return shown
