"""Retention policies and legal holds."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

from blobtui.changes.change import (
    PROTECT,
    UNPROTECT,
    VERSION,
    Done,
    Effect,
    Situation,
    Skip,
    Step,
    Values,
    Wish,
    require_unchanged,
)
from blobtui.changes.edit import Edit
from blobtui.rest.client import PROTECTION
from blobtui.rest.models import Blob, Retention
from blobtui.rules import protection, readable
from blobtui.rules.tiers import ALREADY_SO

if TYPE_CHECKING:
    from blobtui.changes.runner import Run

UNTIL, MODE, HOLD = "retain until", "policy", "legal hold"


@dataclass(frozen=True)
class _Protection(Edit):
    reads = PROTECTION

    def landed(self, blob: Blob, step: Step) -> Done:
        """Protection belongs to a version, and its undo has to find that one even after an overwrite."""
        return Done(blob, {**step.after, VERSION: blob.version_id if step.address.is_base else None})


@dataclass(frozen=True)
class SetRetention(_Protection):
    #: In ISO form; None deletes the policy.
    until: str | None
    #: A policy that is already locked stays locked whatever this says.
    lock: bool = False

    kind = "retention"

    @property
    def phase(self) -> int:
        return PROTECT if self.until else UNPROTECT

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

    def reverse(self, step: Step) -> Wish | Skip:
        if step.after.get(MODE) == "locked":
            return Skip("a locked policy cannot be undone")
        return Wish(step.address, SetRetention(step.before.get(UNTIL)), step.after, step.after.get(VERSION))

    def values(self, blob: Blob, step: Step) -> Values:
        return _values(blob.retention)

    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        wanted = self.wanted(blob)
        if wanted is None:
            await run.client.delete_immutability_policy(step.address)
        else:
            if wanted.locked:
                require_unchanged(step, blob)
            await run.client.set_immutability_policy(
                step.address, wanted.until, locked=wanted.locked, if_unmodified_since=blob.modified
            )
        return self.landed(self.leaves(blob), step)


@dataclass(frozen=True)
class SetLegalHold(_Protection):
    held: bool

    kind = "legal-hold"

    @property
    def phase(self) -> int:
        return (PROTECT if self.held else UNPROTECT) + 1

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

    def reverse(self, step: Step) -> Wish:
        return Wish(step.address, SetLegalHold(not self.held), step.after, step.after.get(VERSION))

    def values(self, blob: Blob, step: Step) -> Values:
        return {HOLD: _switch(blob.legal_hold)}

    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        await run.client.set_legal_hold(step.address, self.held)
        return self.landed(self.leaves(blob), step)


def _values(retention: Retention | None) -> Values:
    if retention is None:
        return {UNTIL: None, MODE: None}
    return {UNTIL: readable.iso(retention.until), MODE: retention.mode}


def _switch(on: bool) -> str:
    return "on" if on else "off"
