"""Editing index tags."""

from dataclasses import dataclass

from blobtui.changes.change import Effect, PlanContext, Step
from blobtui.changes.outcomes import Done, Skip, Stale, present
from blobtui.changes.pairs import EditPairs
from blobtui.changes.running import Phase, Running
from blobtui.cost import moves
from blobtui.model import pairs
from blobtui.model.blob import Blob
from blobtui.model.include import Include
from blobtui.model.row import Pairs
from blobtui.rest.guards import tags_unchanged


@dataclass(frozen=True)
class EditTags(EditPairs):
    """Sets, renames and removes index tags, and keeps the others."""

    kind = "tags"
    unpriced = ("requests", "tags")
    other_operations = 2  # Get Blob Tags and Set Blob Tags
    noun = "tags"
    these = "these tags"
    option = "tag"
    listing_includes = frozenset({Include.TAGS})
    pair_problem = staticmethod(pairs.tag_problem)
    phase = Phase.TAGS

    @staticmethod
    def current(blob: Blob) -> Pairs | None:
        return blob.tags

    @staticmethod
    def set_problem(merged: Pairs) -> str | None:
        return f"over the limit of {pairs.MAX_TAGS} tags" if len(merged) > pairs.MAX_TAGS else None

    @staticmethod
    def obstacle(blob: Blob, context: PlanContext) -> str | None:
        return "a snapshot's tags are read-only" if blob.address.snapshot else None

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        effect = super().plan(blob, context)
        if isinstance(effect, Skip):
            return effect
        added = len(present(effect.after)) - len(present(effect.before))
        return effect._replace(added_tags=moves.added_tags(blob, added)) if added else effect

    def leaves(self, blob: Blob) -> Blob:
        left, tags = blob.copy(), self.merged(blob)
        left.tags, left.tag_count = tags, len(tags)
        return left

    async def write(self, step: Step, blob: Blob, running: Running) -> Done:
        # No condition catches a tag that someone adds, so they are read once more at the last moment.
        tags = await running.client.get_tags(step.address)
        if tags != blob.tags:
            raise Stale
        await running.client.set_tags(
            step.address,
            self.checked_merge(blob),
            lease_id=running.access(step.address).lease_id,
            if_tags=tags_unchanged(tags),
            if_match=blob.etag if step.address.is_base else None,  # a version cannot be replaced
        )
        return Done(self.leaves(blob))
