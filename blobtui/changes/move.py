"""Moving on a flat account: one step copies, and a second deletes the original once the copy is confirmed.

Each step is one write with its own entry in the journal, so a job that stops between them can be resumed or
undone like any other. The undo of each is the other, aimed the opposite way.
"""

from dataclasses import dataclass

from blobtui.catalog.live.lookup import read_earlier, read_or_absent
from blobtui.changes import copying, same_tier
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Planning, Step
from blobtui.changes.copying import ServerCopy
from blobtui.changes.deletion_price import with_deletion
from blobtui.changes.destination import Relocation
from blobtui.changes.discard_copy import discard_change
from blobtui.changes.folders import steps_for_folder
from blobtui.changes.outcomes import OVERWRITTEN_SINCE, Done, Evidence, Skip, Values, Why
from blobtui.changes.rename import NameChange, Rename, protection_obstacle
from blobtui.changes.running import Phase, Running, Writing
from blobtui.cost import moves
from blobtui.model import tiers
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.include import Include
from blobtui.rest import data_lake
from blobtui.rest.guards import tags_unchanged
from blobtui.text import readable

_COPY_ETAG, _MD5 = "copy_etag", "md5"
_LEFT_BEHIND = "Versions, snapshots and the creation time do not move."
_BILLED = "Billed: a write and a few reads for each blob."
_NO_ACLS = "This address has no Data Lake endpoint to rename with, so access control lists do not move."
_HAS_SNAPSHOTS = Skip("it has snapshots, which cannot move and would be lost: copy it, or delete them first")
_NOT_CONFIRMED = Skip("the other name no longer holds the same content", Why.CHANGED)


@dataclass(frozen=True)
class MoveBlob(NameChange):
    """The copy that starts a move. A hierarchical account renames instead."""

    #: The ETag that the blob had under the name that it goes back to. Only an undo has one.
    restores: str | None = None

    kind = "move"
    unpriced = ()
    is_composite = True
    listing_includes = frozenset({Include.SNAPSHOTS, Include.COPY})
    needs_content = True
    journals_its_write = True
    carries_folders = True

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        effect = super().plan(blob, context)
        if isinstance(effect, Skip):
            return effect
        if blob.customer_key_sha256:
            return Skip(copying.NO_CUSTOMER_KEY)
        warnings = [_LEFT_BEHIND, _BILLED]
        if days := tiers.MINIMUM_DAYS.get(blob.tier or ""):
            warnings.append(
                f"Reading {blob.tier} data is billed by the GiB, and its minimum of {days} days starts again."
            )
        effect = effect._replace(alerts=copying.alerts_for(blob))
        if blob.resource_type:
            effect = effect.with_alert(_NO_ACLS)
        effect = effect.with_warnings(*warnings)._replace(notes={_MD5: blob.http.get("Content-MD5")})
        return same_tier.noted(effect, blob)

    def check(self, step: Step, blob: Blob) -> Skip | None:
        return same_tier.check(step, blob)

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planning)
        days = await planning.account_info.soft_delete_days()
        for position, (blob, effect) in enumerate(zip(blobs, effects, strict=True)):
            if isinstance(effect, Effect):
                effects[position] = await _with_what_stays(effect, blob, days, planning)
        # A destination that was never seen to be free could hold an older copy, and pass for ours.
        return await self.claim_destinations(blobs, effects, planning, must_be_read=True)

    def steps_for(self, blob: Blob, planning: Planning) -> list[Change]:
        if blob.is_directory:
            return steps_for_folder(self, blob, is_move=True)
        # Only a hierarchical account gives its blobs a resource type.
        is_hierarchical = blob.resource_type or planning.context(blob).account.hierarchical
        if is_hierarchical and data_lake.endpoint_of(planning.client.endpoint):
            return [Rename(self.container, self.prefix, self.strip)]
        return [self, DeleteOriginal(self.container, self.prefix, self.strip)]

    async def for_whole_folder(self, folder: Folder, planning: Planning) -> BlobChange | None:
        """A directory is renamed as one, unless it has to be merged into another."""
        source = Address(folder.container, folder.prefix.removesuffix("/"))
        target = self.destination(Address(folder.container, folder.prefix)).name.removesuffix("/")
        if not (source.name and target and folder == folder.whole):
            return None
        if not (await planning.account_info.account(folder.container)).hierarchical:
            return None
        directory = await read_or_absent(planning.client, source)
        if not (directory.is_directory and data_lake.endpoint_of(planning.client.endpoint)):
            return None
        if not (await read_or_absent(planning.client, Address(self.container, target))).deleted:
            return None
        return BlobChange(source, Rename(self.container, target, source.name))

    def _copy(self, step: Step) -> ServerCopy:
        return ServerCopy(step.address, self.destination(step.address), old_etag=self.restores)

    async def write(self, step: Step, blob: Blob, running: Writing) -> Evidence | Skip:
        if_tags = step.precondition.if_tags(blob)
        write = self._copy(step).start(step, blob, running, copying.own_tier(blob), source_if_tags=if_tags)
        return await self.unless_taken(write, step, running)

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        return await self._copy(step).reconcile(step.notes, running)

    def reverse_unfinished(self, step: Step) -> BlobChange:
        return discard_change(self._copy(step), step.notes)

    def reverse(self, step: Step) -> BlobChange | Skip:
        if step.new_etag is None:
            return copying.NOT_SURELY_OURS
        source, copy = step.address, self.destination(step.address)
        removal = DeleteOriginal(
            source.container, source.name, copy.name, step.precondition.etag, step.notes.get(_MD5)
        )
        return BlobChange(copy, removal, copying.as_made(step.new_etag, step.notes))


@dataclass(frozen=True)
class DeleteOriginal(Relocation):
    """Deletes a blob only while its content is also under the other name, which is its `destination`."""

    #: The ETag and MD5 of the blob that a copy was made from, when undoing that copy. That blob may never
    #: have left.
    origin_etag: str | None = None
    origin_md5: str | None = None

    kind = "move-delete"
    unpriced = ()
    completes_previous = True
    if_absent = Skip("already gone", Why.ALREADY_SO)
    phase = Phase.END_MOVE
    blocks_edits = True
    journals_its_write = True

    def describe(self) -> str:
        return "Delete what was copied"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return ["delete it here once confirmed"]

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        effect = Effect({"old name": "present"}, {"old name": "deleted once the other is confirmed"})
        return protection_obstacle(blob, context) or same_tier.noted(effect, blob)

    def check(self, step: Step, blob: Blob) -> Skip | None:
        return same_tier.check(step, blob)

    def explain(self, skip: Skip) -> Skip:
        if skip.why is Why.ALREADY_SO:
            return skip
        outcome = "it was kept" if self.origin_etag else "it was copied but not deleted"
        return skip._replace(reason=f"{skip.reason}, so {outcome}")

    async def write(self, step: Step, blob: Blob, running: Writing) -> Done | Skip:
        tags = await copying.tags_of(running, blob)
        other = await self.read_destination(step, running)
        if other.deleted:
            return Skip("no blob has the other name any more", Why.CHANGED)
        if not self._holds_content(other, blob):
            return _NOT_CONFIRMED
        # Tags do not move an ETag. In an undo, the precondition has already tested them.
        if not self.origin_etag and await copying.tags_of(running, other) != tags:
            return Skip("its tags are no longer those of its copy", Why.CHANGED)
        await running.sending({_COPY_ETAG: other.etag, **copying.tag_notes(tags)})
        await same_tier.delete(
            running,
            blob,
            with_snapshots=False,
            lease_id=running.access(step.address).lease_id,
            if_tags=tags_unchanged(tags),
        )
        return Done()

    def _holds_content(self, other: Blob, blob: Blob) -> bool:
        if other.size != blob.size or other.copy_status not in (None, "success"):
            return False
        md5 = other.http.get("Content-MD5")
        if other.etag == self.origin_etag or (md5 and md5 == self.origin_md5):
            return True
        return copying.is_copy_of(other, blob.address) and md5 == blob.http.get("Content-MD5")

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        if not blob.deleted:
            return None if step.precondition.has_stayed(blob) else OVERWRITTEN_SINCE
        if _COPY_ETAG in step.notes:
            return Done()
        other = await self.read_destination(step, running)  # state format 2 noted it only afterwards
        is_ours = copying.is_copy_of(other, step.address) or other.etag == self.origin_etag
        return Done(notes={_COPY_ETAG: other.etag if is_ours else None})

    def reverse(self, step: Step) -> BlobChange | Skip:
        source, copy = step.address, self.destination(step.address)
        if not (etag := step.notes.get(_COPY_ETAG)):
            return copying.NOT_SURELY_OURS
        back = MoveBlob(source.container, source.name, copy.name, step.precondition.etag)
        return BlobChange(copy, back, copying.as_made(etag, step.notes))


async def _with_what_stays(effect: Effect, blob: Blob, days: int | None, planning: Planning) -> Effect | Skip:
    """What the old name goes on costing. `days` is how long soft delete keeps it."""
    context = planning.context(blob)
    if context.has_history:
        earlier = await read_earlier(planning.client, blob.address)
        if any(other.address.snapshot for other in earlier):
            return _HAS_SNAPSHOTS
    effect = await with_deletion(effect._replace(billed=(moves.copy(blob),)), blob, days, planning)
    if blob.version_id:
        kept = "Versioning keeps the content under the old name too, and that is still billed."
        return effect.with_warnings(kept)
    if days:
        kept = f"Soft delete keeps the old blob, and bills it, for {readable.count(days, 'day')}."
        return effect.with_warnings(kept)
    return effect
