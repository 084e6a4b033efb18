"""Taking a snapshot."""

from dataclasses import dataclass, replace

from blobtui.catalog.lookup import read_earlier
from blobtui.changes.change import BlobChange, Change, Done, Effect, PlanContext, Running, Skip, Step, Why
from blobtui.changes.delete import Delete
from blobtui.rest import files
from blobtui.rest.models import Blob
from blobtui.rules.protection import NOT_ON_THIS_ACCOUNT

_TAKEN_AT, _PLANNED_AT = "snapshot", "planned_at"
_UNCERTAIN = "it is not certain which snapshot this job took"


@dataclass(frozen=True)
class TakeSnapshot(Change):
    kind = "snapshot"
    adds_or_removes = True

    def describe(self) -> str:
        return "Take a snapshot"

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if context.account.hierarchical:
            return Skip(NOT_ON_THIS_ACCOUNT)
        if not blob.address.is_base:
            return Skip("only the current blob can have a snapshot taken")
        if blob.archived:
            return Skip("archived")
        if blob.customer_key_sha256 and not context.access.key:
            return Skip("encrypted with a customer key")
        warning = "A snapshot is billed for what differs from the blob, and in full once either changes tier."
        notes = {_PLANNED_AT: f"{context.now:%Y-%m-%dT%H:%M:%S}"}
        return Effect({"snapshot": None}, {"snapshot": "a snapshot"}, (warning,), notes=notes)

    async def write(self, step: Step, blob: Blob, running: Running) -> Done:
        taken = await files.take_snapshot(
            running.client,
            step.address,
            blob.etag,
            running.access(step.address).key,
            encryption_scope=blob.encryption_scope,
            if_tags=step.precondition.if_tags(blob),
        )
        return Done(notes={_TAKEN_AT: taken})

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Done | None:
        """A new snapshot of the same content does what was asked. It may be a backup tool's, so it stays."""
        planned_at = step.notes.get(_PLANNED_AT) or ""
        for earlier in await read_earlier(running.client, step.address):
            taken = earlier.address.snapshot
            if taken and taken >= planned_at and earlier.etag == step.precondition.etag:
                running.remark(f"A reply was lost, so {_UNCERTAIN}. An undo will leave that one.")
                return Done()
        return None

    def reverse(self, step: Step) -> BlobChange | Skip:
        if taken := step.notes.get(_TAKEN_AT):
            return BlobChange(replace(step.address, snapshot=taken), Delete())
        return Skip(_UNCERTAIN, Why.NO_UNDO)
