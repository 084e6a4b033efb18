"""The editor for retention policies and legal holds."""

import contextlib
from datetime import UTC, datetime

from textual.app import ComposeResult
from textual.widgets import Input

from blobtui.catalog.selection import Selection
from blobtui.changes.change import Change
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.retention import SetRetention
from blobtui.model import protection
from blobtui.model.blob import Retention
from blobtui.model.errors import InvalidInput
from blobtui.model.include import PROTECTION
from blobtui.rest import calls
from blobtui.session import Session
from blobtui.text import parsing, readable
from blobtui.ui.editors.blob_dialog import Unavailable
from blobtui.ui.editors.editor import Editor
from blobtui.ui.editors.timeline import Protection, timeline
from blobtui.ui.kit.controls import Labelled, Paragraphs, RadioRow, TextField
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.shell import start_task

KEEP, NONE, UNLOCKED, LOCKED, HELD = "Unchanged", "None", "Unlocked", "Locked", "Held"
_MODES = {
    UNLOCKED: "No deleting until the date. You can shorten or remove it.",
    LOCKED: "No deleting until the date. It can only be extended, ever.",
    HELD: "No deleting, with no end date, until you clear the hold.",
}


class ImmutabilityEditor(Editor):
    """The dialog that sets, extends, locks or removes a retention policy, and sets or clears a legal hold."""

    heading = "Immutability"
    needs_lease = False
    lists_changes = False
    operation = calls.SET_RETENTION

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(session, selection)
        keep = [] if selection.only_blob else [KEEP]
        self._until = TextField(placeholder="(type a date, or a length of time such as +90d)")
        self._policy = RadioRow([*keep, NONE, UNLOCKED, LOCKED])
        self._hold = RadioRow([*keep, NONE, HELD])
        self._timeline = Paragraphs(id="timeline")

    def fields(self) -> ComposeResult:
        if self.blob and self.context:
            if missing := protection.prerequisite(self.context.account, self.context.container):
                advice = (
                    "" if self.context.account.hierarchical else "It is turned on in the portal or with az."
                )
                raise Unavailable(f"Policies and holds on blobs are off here: {missing}.", advice)
            self._hold.choose(HELD if self.blob.legal_hold else NONE)
            if retention := self.blob.retention:
                self._until.fill(readable.moment(retention.until))
                self._policy.choose(LOCKED if retention.locked else UNLOCKED)
                if retention.locked:
                    self._policy.disable_only(NONE, UNLOCKED)
        else:
            start_task(self, self._read_several, "read", on_error=lambda error: None)  # the review will tell
        modes = [paragraph(text, "muted", (mode.ljust(12), "")) for mode, text in _MODES.items()]
        yield Paragraphs(modes, id="modes")
        yield Labelled("Keep until", self._until)
        yield Labelled("Policy", self._policy)
        yield Labelled("Legal hold", self._hold)
        yield self._timeline

    async def _read_several(self) -> None:
        await self.read_several(PROTECTION)

    def on_input_changed(self, event: Input.Changed) -> None:
        if event.value.strip() and self._policy.value in (KEEP, NONE):
            self._policy.choose(UNLOCKED)
        elif not event.value.strip() and not (self.blob and self.blob.retention):
            self._policy.choose(NONE if self.blob else KEEP)

    def _wanted_policy(self, now: datetime) -> Retention | None:
        if self._policy.value in (KEEP, NONE):
            return None
        current = self.blob.retention if self.blob else None
        if current and not self._until.is_edited:  # the field does not show its seconds
            return Retention(current.until, self._policy.value == LOCKED)
        return Retention(parsing.parse_date(self._until.text, now), self._policy.value == LOCKED)

    def redraw(self) -> None:
        now, bars = datetime.now(UTC), []
        if self.blob:
            bars.append(Protection("As it is", self.blob.retention, self.blob.legal_hold))
        with contextlib.suppress(InvalidInput):  # the preview reports it
            after = Protection("After this", self._wanted_policy(now), self._hold.value == HELD)
            if self.changes() and (self.blob or after.retention or after.held):
                bars.append(after)
        self._timeline.show(timeline(bars, now, self.text_width))
        self._timeline.display = bool(bars)
        super().redraw()

    def remarks(self) -> list[Paragraph]:
        """For several blobs, what is removed, which the timeline cannot show."""
        removed = [] if self.blob else [row for row in (self._policy, self._hold) if row.value == NONE]
        texts = {self._policy: "Delete the retention policy", self._hold: "Clear the legal hold"}
        return [paragraph(texts[row], "success") for row in removed]

    def changes(self) -> list[Change]:
        now, changes = datetime.now(UTC), list[Change]()
        current, wanted = self.blob.retention if self.blob else None, self._wanted_policy(now)
        if wanted != current or (self.blob is None and self._policy.value == NONE):
            if problem := protection.retention_obstacle(current, wanted, now):
                raise InvalidInput(readable.sentence(problem))
            locks = bool(wanted and wanted.locked and not (current and current.locked))
            changes.append(SetRetention(readable.iso(wanted.until) if wanted else None, locks))
        held = self._hold.value == HELD
        if self._hold.value != KEEP and (self.blob is None or held != self.blob.legal_hold):
            changes.append(SetLegalHold(held))
        return changes


edit_immutability = ImmutabilityEditor.open
