"""Setting, locking and deleting a time-based retention policy."""

from dataclasses import dataclass, replace
from datetime import datetime

from blobtui.changes.cautions import RETAINED_STORAGE
from blobtui.changes.change import BlobChange, Effect, PlanContext, Step
from blobtui.changes.outcomes import Done, Skip, Values, Why
from blobtui.changes.protection import EditProtection
from blobtui.changes.running import Phase, Running
from blobtui.cost import moves
from blobtui.model import protection
from blobtui.model.blob import Blob, Retention
from blobtui.text import readable

_UNTIL, _MODE = "retain until", "policy"


@dataclass(frozen=True)
class SetRetention(EditProtection):
    """Sets, locks or deletes the retention policy of one version."""

    #: In ISO form; None deletes the policy.
    until: str | None
    #: A policy that is already locked stays locked whatever this says.
    lock: bool = False

    kind = "retention"

    @property
    def phase(self) -> int:
        return Phase.SET_POLICY if self.until else Phase.DELETE_POLICY

    @property
    def blocks_edits(self) -> bool:
        return self.until is not None

    @property
    def unpriced(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("requests", RETAINED_STORAGE) if self.until else ("requests",)

    def describe(self) -> str:
        if self.until is None:
            return "Delete the retention policy"
        return f"{'Lock retention' if self.lock else 'Retain'} until {_date(self.until)}"

    def describe_done(self, blobs: str) -> str:
        if self.until is None:
            return f"Deleted the retention policy of {blobs}"
        return f"{'Locked' if self.lock else 'Set'} the retention of {blobs} until {_date(self.until)}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return [f"Retention: {_in_words(before)} → {_in_words(after)}"]

    def flags(self) -> list[str] | None:
        return None if self.lock else ["--retain-until", self.until or "none"]

    def confirmation(self, count: int) -> str:
        return "lock" if self.lock else ""

    def wanted(self, blob: Blob) -> Retention | None:
        locked = self.lock or bool(blob.retention and blob.retention.locked)
        return Retention(datetime.fromisoformat(self.until), locked) if self.until else None

    def leaves(self, blob: Blob) -> Blob:
        return replace(blob, retention=self.wanted(blob))

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        current, wanted = blob.retention, self.wanted(blob)
        if current == wanted:
            return Skip("already under that policy" if wanted else "already without a policy", Why.ALREADY_SO)
        if reason := protection.prerequisite(context.account, context.container):
            return Skip(reason)
        if reason := protection.retention_obstacle(current, wanted, context.now):
            return Skip(reason)
        irreversible = ""
        if wanted and wanted.locked:
            irreversible = (
                "Nobody can shorten or remove a locked policy, and the data is billed until it ends."
            )
        elif current and current.until <= context.now:
            irreversible = "An expired policy cannot be put back."
        effect = Effect(_values(current), _values(wanted), irreversible=irreversible)
        if wanted:
            effect = effect._replace(committed=moves.commitment(blob, context.now, wanted.until))
        if wanted and not current:
            return effect.with_alert(
                "A policy blocks deletion until it ends, and metadata edits even after that."
            )
        if current and current.until > context.now and (not wanted or wanted.until < current.until):
            return effect.with_alert("This lets the data be deleted sooner.")
        return effect

    def values(self, step: Step, blob: Blob) -> Values:
        return _values(blob.retention)

    async def write(self, step: Step, blob: Blob, running: Running) -> Done:
        target, wanted = self.target(blob, running), self.wanted(blob)
        if wanted is None:
            await running.client.delete_immutability_policy(target)
        else:
            await running.client.set_immutability_policy(
                target, wanted.until, locked=wanted.locked, if_unmodified_since=blob.modified
            )
        return self.written(blob)

    def reverse(self, step: Step) -> BlobChange | Skip:
        if step.after.get(_MODE) == "locked":
            return Skip("a locked policy cannot be undone", Why.NO_UNDO)
        earlier = step.before.get(_UNTIL)
        if earlier and datetime.fromisoformat(earlier) <= datetime.now().astimezone():
            return Skip("the earlier policy has expired, and cannot be put back", Why.NO_UNDO)
        return self.reversed_by(SetRetention(earlier), step)


def _date(iso: str) -> str:
    return readable.moment(datetime.fromisoformat(iso))


def _in_words(values: Values) -> str:
    until = values.get(_UNTIL)
    return f"{values[_MODE]} until {_date(until)}" if until else "none"


def _values(retention: Retention | None) -> Values:
    if retention is None:
        return {_UNTIL: None, _MODE: None}
    return {_UNTIL: readable.iso(retention.until), _MODE: retention.mode}
