"""Editing metadata."""

from dataclasses import dataclass

from blobtui.changes.change import Effect, PlanContext, Planning, Step
from blobtui.changes.container_rules import with_lock_in
from blobtui.changes.outcomes import Done, Skip
from blobtui.changes.pairs import EditHeaders
from blobtui.changes.running import Phase, Running
from blobtui.cost import moves
from blobtui.model import pairs
from blobtui.model.blob import Blob
from blobtui.model.include import Include
from blobtui.model.row import Pairs
from blobtui.rest.guards import Conditions

_MAY_KEEP = "If versioning is on, this write keeps the old content as a billed version."


@dataclass(frozen=True)
class EditMetadata(EditHeaders):
    """Sets, renames and removes metadata keys, and keeps the others."""

    kind = "metadata"
    noun = "metadata"
    these = "this metadata"
    option = "metadata"
    listing_includes = frozenset({Include.METADATA})
    fold_case = True
    pair_problem = staticmethod(pairs.metadata_problem)
    phase = Phase.METADATA
    makes_version = True

    @staticmethod
    def current(blob: Blob) -> Pairs | None:
        return blob.metadata

    @staticmethod
    def set_problem(merged: Pairs) -> str | None:
        if pairs.metadata_size(merged) > pairs.MAX_METADATA:
            return "over the limit of 8 KB of metadata"
        return None

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        effect = super().plan(blob, context)
        if isinstance(effect, Skip):
            return effect
        if blob.version_id:
            warning = "Versioning is on, so this write keeps the old content as a billed version."
            effect = effect._replace(warnings=(warning,), billed=moves.duplicate(blob))
        if blob.invalid_metadata:
            loss = "Legacy metadata with illegal names cannot be read, and this write drops it."
            effect = effect._replace(irreversible=loss)
        return effect

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        """Plan, and say where the new version that the write makes will inherit a default policy."""
        effects = await super().plan_all(blobs, planning)
        return [
            await with_lock_in(effect, blob.address.container, planning.account_info)
            if blob.version_id
            else await _with_possible_version(effect, blob, planning)
            for blob, effect in zip(blobs, effects, strict=True)
        ]

    def leaves(self, blob: Blob) -> Blob:
        left = super().leaves(blob)
        left.metadata = self.merged(blob)
        return left

    async def write(self, step: Step, blob: Blob, running: Running) -> Done:
        access = running.access(step.address)
        etag = await running.client.set_metadata(
            step.address.base,
            self.checked_merge(blob),
            conditions=Conditions(if_match=blob.etag),
            lease_id=access.lease_id,
            if_tags=step.precondition.if_tags(blob),
            encryption_scope=blob.encryption_scope,
            key=access.key,
        )
        return self.written(blob, etag)


async def _with_possible_version(effect: Effect | Skip, blob: Blob, planning: Planning) -> Effect | Skip:
    """A blob from before versioning was turned on has no version id, and gets a version all the same."""
    if isinstance(effect, Skip) or not (billed := moves.possible_duplicate(blob)):
        return effect
    if not await planning.account_info.may_keep_versions(blob.address):
        return effect
    return effect._replace(billed=billed).with_warnings(_MAY_KEEP)
