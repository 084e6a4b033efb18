"""Retention policies and legal holds."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from blobtui.changes.change import Change, Clash, Done, Effect, Situation, Skip, Step, Values
from blobtui.changes.edit import Edit
from blobtui.rest.address import Address
from blobtui.rest.models import Blob, Retention
from blobtui.rules import protection, readable
from blobtui.rules.tiers import ALREADY_SO

if TYPE_CHECKING:
    from blobtui.changes.runner import Run

UNTIL, MODE, HOLD = "retain until", "policy", "legal hold"
# Protection comes off before a job's other changes, and goes on after them.
_UNPROTECT, _PROTECT = 10, 70


@dataclass(frozen=True)
class SetRetention(Edit):
    #: In ISO form; None deletes the policy.
    until: str | None
    #: A policy that is already locked stays locked whatever this says.
    lock: bool = False

    kind = "retention"

    @property
    def phase(self) -> int:
        return _PROTECT if self.until else _UNPROTECT

    def describe(self) -> str:
        if self.until is None:
            return "Delete the retention policy"
        return f"{'Lock retention' if self.lock else 'Retain'} until {self.until}"

    def flags(self) -> list[str] | None:
        return None if self.lock else ["--retain-until", self.until or "none"]

    def confirmation(self, count: int) -> str:
        return "lock" if self.lock else ""

    def wanted(self, blob: Blob) -> Retention | None:
        locked = self.lock or bool(blob.retention and blob.retention.locked)
        return Retention(datetime.fromisoformat(self.until), locked) if self.until else None

    def leaves(self, blob: Blob) -> Blob:
        return replace(blob, retention=self.wanted(blob))

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        current, wanted = blob.retention, self.wanted(blob)
        if current == wanted:
            return Skip(ALREADY_SO)
        if reason := protection.prerequisite(situation.account, situation.container):
            return Skip(reason)
        if reason := protection.retention_obstacle(current, wanted, situation.now):
            return Skip(reason)
        warnings: tuple[str, ...] = ()
        irreversible = ""
        if wanted and wanted.locked:
            irreversible = (
                "Nobody can shorten or remove a locked policy, and the data is billed until it ends."
            )
        elif current and current.until <= situation.now:
            irreversible = "An expired policy cannot be put back."
        if wanted and not current:
            warnings = ("A policy blocks deletion until it ends, and metadata edits even after that.",)
        elif current and current.until > situation.now and (not wanted or wanted.until < current.until):
            warnings = ("This lets the data be deleted sooner.",)
        return Effect(_values(current), _values(wanted), warnings, irreversible)

    def reverse(self, step: Step) -> tuple[Address, Change] | Skip:
        if step.after.get(MODE) == "locked":
            return Skip("a locked policy cannot be undone")
        return step.address, SetRetention(step.before.get(UNTIL))

    def values(self, blob: Blob, step: Step) -> Values:
        return _values(blob.retention)

    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        wanted = self.wanted(blob)
        if wanted is None:
            await run.client.delete_immutability_policy(step.address)
        elif wanted.locked and step.etag not in ("", blob.etag):
            raise Clash  # never lock content that the user has not seen
        else:
            await run.client.set_immutability_policy(
                step.address, wanted.until, locked=wanted.locked, if_unmodified_since=blob.modified
            )
        return Done(self.leaves(blob))


@dataclass(frozen=True)
class SetLegalHold(Edit):
    held: bool

    kind = "legal-hold"

    @property
    def phase(self) -> int:
        return (_PROTECT if self.held else _UNPROTECT) + 1

    def describe(self) -> str:
        return "Place a legal hold" if self.held else "Clear the legal hold"

    def flags(self) -> list[str]:
        return ["--legal-hold", _switch(self.held)]

    def leaves(self, blob: Blob) -> Blob:
        return replace(blob, legal_hold=self.held)

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if blob.legal_hold == self.held:
            return Skip(ALREADY_SO)
        if reason := protection.prerequisite(situation.account, situation.container):
            return Skip(reason)
        warning = "A hold blocks deletion and metadata edits until it is cleared."
        return Effect({HOLD: _switch(blob.legal_hold)}, {HOLD: _switch(self.held)}, (warning,) * self.held)

    def reverse(self, step: Step) -> tuple[Address, Change]:
        return step.address, SetLegalHold(not self.held)

    def values(self, blob: Blob, step: Step) -> Values:
        return {HOLD: _switch(blob.legal_hold)}

    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        await run.client.set_legal_hold(step.address, self.held)
        return Done(self.leaves(blob))


def _values(retention: Retention | None) -> Values:
    if retention is None:
        return {UNTIL: None, MODE: None}
    return {UNTIL: readable.iso(retention.until), MODE: retention.mode}


def _switch(on: bool) -> str:
    return "on" if on else "off"
