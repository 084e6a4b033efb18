"""Taking a snapshot."""

from dataclasses import dataclass, replace

from blobtui.catalog.live.bulk_reader import BulkReader
from blobtui.catalog.live.lookup import read_earlier
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Planning, Step
from blobtui.changes.container_rules import with_lock_in
from blobtui.changes.delete import Delete
from blobtui.changes.original import Original
from blobtui.changes.outcomes import OVERWRITTEN_SINCE, Done, Evidence, Skip, Why
from blobtui.changes.running import Running
from blobtui.cost import moves
from blobtui.model.blob import Blob
from blobtui.model.include import Include
from blobtui.model.protection import NOT_ON_THIS_ACCOUNT
from blobtui.rest import files

_TAKEN_AT, _NEWER_THAN = "snapshot", "newer_than"
_UNCERTAIN = "it is not certain which snapshot this job took"


@dataclass(frozen=True)
class TakeSnapshot(Change):
    """Takes a snapshot of the current blob."""

    kind = "snapshot"
    unpriced = ("requests", "changed blocks")
    changes_listing = True

    def describe(self) -> str:
        return "Take a snapshot"

    def describe_done(self, blobs: str) -> str:
        return f"Took a snapshot of {blobs}"

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if context.account.hierarchical:
            return Skip(NOT_ON_THIS_ACCOUNT)
        if not blob.address.is_base:
            return Skip("only the current blob can have a snapshot taken")
        if blob.archived:
            return Skip("archived")
        if skip := context.key_obstacle(blob):
            return skip
        warning = "A snapshot is billed for what differs from the blob, and in full once either changes tier."
        return Effect(
            {"snapshot": None}, {"snapshot": "a snapshot"}, (warning,), billed=moves.duplicate(blob)
        )

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        """Plan, and note each blob's newest snapshot, so that ours can be told from it."""
        effects = await super().plan_all(blobs, planning)
        reader = BulkReader(planning.client, {Include.SNAPSHOTS})
        await reader.read(
            b.address for b, effect in zip(blobs, effects, strict=True) if isinstance(effect, Effect)
        )
        for position, effect in enumerate(effects):
            if isinstance(effect, Effect):
                earlier = reader.earlier[blobs[position].address]
                newest = max((blob.address.snapshot or "" for blob in earlier), default="")
                effects[position] = effect._replace(notes={_NEWER_THAN: newest})
            if blobs[position].version_id:  # it starts a version, which inherits a default policy
                container = blobs[position].address.container
                effects[position] = await with_lock_in(effects[position], container, planning.account_info)
        return effects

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

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        """Done if there is a new snapshot of the same content. It may be a backup tool's, so it stays."""
        newer_than = step.notes.get(_NEWER_THAN) or ""
        for earlier in await read_earlier(running.client, step.address):
            taken = earlier.address.snapshot
            if taken and taken > newer_than and earlier.etag == step.precondition.etag:
                running.remark(f"A reply was lost, so {_UNCERTAIN}. An undo will leave that one.")
                return Done()
        return OVERWRITTEN_SINCE if blob.deleted else None

    def reverse(self, step: Step) -> BlobChange | Skip:
        if taken := step.notes.get(_TAKEN_AT):
            return BlobChange(
                replace(step.address, snapshot=taken), Delete(original=Original.of(step).encode())
            )
        return Skip(_UNCERTAIN, Why.NO_UNDO)
