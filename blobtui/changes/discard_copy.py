"""Taking back a copy that is still pending, or that went wrong."""

import contextlib
from dataclasses import dataclass

from blobtui.catalog.live.lookup import read_blob, read_or_absent
from blobtui.changes import copying
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Step
from blobtui.changes.copying import ServerCopy
from blobtui.changes.outcomes import Damaged, Done, Evidence, Skip, TakenBack, Values, Why
from blobtui.changes.precondition import Guard
from blobtui.changes.running import Running, Writing, after_write
from blobtui.model import protection
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, Conflict
from blobtui.model.include import Include
from blobtui.rest import files

_NOT_PUT_BACK = (
    "The service's copy failed while putting the content back, so the blob is still empty.",
    "Its content is safe in a version or snapshot. Undo the job again.",
)


@dataclass(frozen=True)
class DiscardCopy(Change):
    """Aborts the copy, then deletes the empty destination or gives it back the content that it had.

    It is the undo of an unfinished step. A running job also uses it when a copy fails or is cancelled.
    """

    copy_id: str
    #: If the copy replaced a blob: that blob's ETag, and the snapshot or version that keeps its content.
    replaced_etag: str | None = None
    kept_snapshot: str | None = None
    kept_version: str | None = None

    kind = "discard-copy"
    guard = Guard.NONE
    listing_includes = frozenset({Include.COPY})
    changes_listing = True
    target_may_be_missing = True
    needs_fresh_read = True
    journals_its_write = True
    most_at_once = 16

    def describe(self) -> str:
        return "Take back an unfinished copy"

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        before = "still being copied" if blob.copy_status == "pending" else "left empty by a copy"
        if kept := self._kept(blob.address):
            after = f"put back from {'its snapshot' if kept.snapshot else 'its previous version'}"
        else:
            after = "deleted"
        effect = Effect({"blob": before}, {"blob": after})
        if blob.copy_status == "pending":
            effect = effect.with_alert("The copy is aborted.")
        if reason := protection.overwrite_obstacle(context.container):
            effect = effect.with_alert(f"The empty blob is {reason}, so the service may refuse to remove it.")
        return self._obstacle(blob) or effect

    def check(self, step: Step, blob: Blob) -> Skip | None:
        return self._obstacle(blob)

    def _obstacle(self, blob: Blob) -> Skip | None:
        kept = self._kept(blob.address)
        if blob.deleted and not kept:
            return Skip("already gone", Why.ALREADY_SO)
        if kept and copying.is_copy_of(blob, kept):
            return None if blob.is_unfinished_copy else Skip("already put back", Why.ALREADY_SO)
        # These settle nothing, so that the next undo looks at the step afresh.
        if blob.copy_id == self.copy_id and blob.copy_status == "success":
            return Skip("its copy has finished meanwhile: undo the job again")
        if blob.copy_id != self.copy_id or not blob.is_unfinished_copy:
            return Skip("someone else has written to it")
        return None

    async def write(self, step: Step, blob: Blob, running: Writing) -> Evidence | Skip:
        if skip := self._obstacle(blob):
            return skip
        lease_id = running.access(step.address).lease_id
        await running.sending({})
        if blob.copy_status == "pending" and blob.copy_id == self.copy_id:
            with contextlib.suppress(Conflict):  # it has just ended by itself
                await files.abort_copy(running.client, step.address, self.copy_id, lease_id)
            with after_write():
                blob = await read_or_absent(running.client, step.address)
            if skip := self._obstacle(blob):
                return skip
        kept = self._kept(step.address)
        if kept is None:
            await files.delete_blob(
                running.client, step.address, blob.etag, with_snapshots=False, lease_id=lease_id
            )
            return Done()
        if blob.copy_status == "pending" and (under_way := await self.reconcile(step, blob, running)):
            return under_way
        content = await read_blob(running.client, kept)
        copy = ServerCopy(kept, step.address, blob.etag, old_etag=self.replaced_etag)
        return _no_worse(await copy.start(step, content, running, copying.tier_over(content, blob)))

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        kept = self._kept(step.address)
        if kept is None:
            return Done() if blob.deleted else None
        if not copying.is_copy_of(blob, kept):
            return None
        copy = ServerCopy(kept, step.address, old_etag=self.replaced_etag)
        evidence = await copy.reconcile({**step.notes, copying.COPY_ID: None}, running)
        return _no_worse(evidence) if evidence else None

    def _kept(self, address: Address) -> Address | None:
        kept = Address(address.container, address.name, self.kept_snapshot, self.kept_version)
        return None if kept.is_base else kept


def discard_change(copy: ServerCopy, notes: Values) -> BlobChange:
    """The change that takes back a step's copy, from the step's notes."""
    snapshot, version = (copy.kept.snapshot, copy.kept.version) if copy.kept else (None, None)
    change = DiscardCopy(
        notes.get(copying.COPY_ID) or "", copy.old_etag if copy.kept else None, snapshot, version
    )
    return BlobChange(copy.destination, change)


def _no_worse(evidence: Evidence) -> Evidence:
    """The evidence of putting content back. If that fails, the blob is only as empty as it was."""
    return TakenBack(BlobError(*_NOT_PUT_BACK)) if isinstance(evidence, Damaged) else evidence
