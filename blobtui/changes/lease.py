"""Breaking a lease."""

from dataclasses import dataclass, replace

from blobtui.changes.change import Change, Effect, PlanContext, Step
from blobtui.changes.outcomes import CannotTell, Done, Evidence, Skip, Why
from blobtui.changes.precondition import Guard
from blobtui.changes.running import Running
from blobtui.model.blob import Blob
from blobtui.rest import files

_NOT_LEASED = Skip("already without a lease", Why.ALREADY_SO)


@dataclass(frozen=True)
class BreakLease(Change):
    """Breaks a blob's lease at once."""

    kind = "break-lease"
    guard = Guard.CONTENT
    destructive = True
    needs_fresh_read = True

    def describe(self) -> str:
        return "Break the lease"

    def describe_done(self, blobs: str) -> str:
        return f"Broke the lease on {blobs}"

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if not blob.leased or not blob.address.is_base:
            return _NOT_LEASED
        return Effect(
            {"lease": blob.lease_state},
            {"lease": "broken"},
            irreversible="A broken lease cannot be given back.",
        ).with_alert("Whatever holds the lease, such as a running virtual machine, loses its lock at once.")

    def check(self, step: Step, blob: Blob) -> Skip | None:
        return None if blob.leased else _NOT_LEASED

    async def write(self, step: Step, blob: Blob, running: Running) -> Done:
        await files.break_lease(running.client, step.address, step.precondition.if_tags(blob))
        return Done(replace(blob, lease_state="broken", lease_duration=None))

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        if blob.lease_state == "broken":
            return Done(blob)
        return None if blob.leased else CannotTell("its lease has ended since the request was sent")
