"""Giving a current blob what it held at an earlier moment."""

from collections.abc import Collection
from dataclasses import dataclass

from blobtui.catalog.live.lookup import read_blob, read_history, read_or_absent
from blobtui.changes import deleted_forms
from blobtui.changes.change import Effect, PlanContext, Planning, Step
from blobtui.changes.container_rules import with_lock_in
from blobtui.changes.copying import REPLACED_ETAG
from blobtui.changes.outcomes import Evidence, Skip, Why
from blobtui.changes.precondition import Guard
from blobtui.changes.promote import WRITTEN_TO, Promote
from blobtui.changes.running import Writing
from blobtui.model.blob import Blob
from blobtui.rest import files

_GONE = Skip("its version or snapshot no longer exists", Why.CHANGED)
#: Undelete Blob takes no condition.
_RACED = "was written to while its history was undeleted. If it was also deleted just then, it is back."
_STAY_UNDELETED = (
    "Soft-deleted snapshots and versions of these blobs come back too, and are billed until pruned."
)


@dataclass(frozen=True)
class PutBack(Promote):
    """Promotes a version or snapshot, which is first undeleted if only soft delete keeps it.

    That is how soft delete keeps what was overwritten, on an account without versioning.
    """

    #: Whether the blob stays in its tier, because the source's was changed after the moment.
    keeps_tier: bool = False

    kind = "put-back"
    guard = Guard.NONE  # a version or snapshot never changes, and `write` tests the current blob
    target_may_be_missing = True

    def describe(self) -> str:
        return "Put back"

    def heading(self, blobs: str, sources: Collection[str]) -> str:
        return f"Put back {blobs}"

    def describe_done(self, blobs: str) -> str:
        return f"Put back {blobs}"

    def tier_over(self, source: Blob, current: Blob) -> str | None:
        return None if self.keeps_tier else super().tier_over(source, current)

    async def plan_from(
        self, source: Blob, current: Blob, history: list[Blob], planning: Planning
    ) -> Effect | Skip:
        """Plan from a listing of the blob's whole history, without further requests for the blob."""
        effect = self.plan(source, planning.context(source))
        if isinstance(effect, Effect):
            effect = self.plan_replacing(effect, source, current, planning.context(current))
        effect = await with_lock_in(effect, source.address.container, planning.account_info)
        return _with_undelete(effect, source, history)

    def plan_replacing(
        self, effect: Effect, source: Blob, current: Blob, context: PlanContext
    ) -> Effect | Skip:
        if current.copy_status == "pending":
            return Skip("the service is still copying to it")
        if current.missing_content:
            effect = effect._replace(irreversible="The empty blob that a failed copy left cannot come back.")
        elif current.customer_key_sha256:
            effect = effect._replace(irreversible="A blob with a customer key cannot be copied back.")
        return super().plan_replacing(effect, source, current, context)

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        """Plan a retry. A source that is still soft-deleted shows only in a listing."""
        results: list[Effect | Skip] = []
        for blob in blobs:
            history = await read_history(planning.client, blob.address) if blob.deleted else [blob]
            if source := next((each for each in history if each.address == blob.address), None):
                (result,) = await super().plan_all([source], planning)
                results.append(_with_undelete(result, source, history))
            else:
                results.append(_GONE)
        return results

    async def write(self, step: Step, blob: Blob, running: Writing) -> Evidence | Skip:
        if blob.deleted:
            if skip := await _undelete(step, running):
                return skip
            result = await super().write(step, await read_blob(running.client, step.address), running)
            if result == WRITTEN_TO:
                running.remark(f"{step.address.base} {_RACED}")
            return result
        return await super().write(step, blob, running)


def _with_undelete(result: Effect | Skip, source: Blob, history: list[Blob]) -> Effect | Skip:
    if isinstance(result, Skip) or not source.deleted:
        return result
    notes = deleted_forms.with_what_else_returns(result, source, history).notes
    return result._replace(notes=notes, lasting=(*result.lasting, _STAY_UNDELETED), size=source.size)


async def _undelete(step: Step, running: Writing) -> Skip | None:
    """Undelete a step's source, unless that would bring back anything that the review did not know of."""
    client, base = running.client, step.address.base
    history = await read_history(client, base)
    source = next((blob for blob in history if blob.address == step.address), None)
    if source is None:
        return _GONE
    if (await read_or_absent(client, base)).etag != step.notes.get(REPLACED_ETAG):
        return WRITTEN_TO
    if skip := deleted_forms.restores_more({**deleted_forms.NOTHING_ELSE, **step.notes}, source, history):
        return skip
    await running.sending({})
    await files.undelete(client, base)
    return None
