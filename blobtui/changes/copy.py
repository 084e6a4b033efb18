"""The change that copies a blob within the account, on the server.

Given a tier, it copies an archived blob into that tier, which rehydrates it and leaves the original.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from blobtui.changes import copying, smart
from blobtui.changes.cautions import Alert, rehydration_wait
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Planning, Step
from blobtui.changes.copying import ServerCopy
from blobtui.changes.delete import removal
from blobtui.changes.destination import Relocation
from blobtui.changes.discard_copy import discard_change
from blobtui.changes.folders import steps_for_folder
from blobtui.changes.original import Original
from blobtui.changes.outcomes import Done, Evidence, Skip, Values, Why
from blobtui.changes.running import Running, Writing
from blobtui.cost import moves
from blobtui.model import tiers
from blobtui.model.blob import Blob
from blobtui.model.enums import Priority
from blobtui.model.include import Include


@dataclass(frozen=True)
class Copy(Relocation):
    """Copies a blob within the same account, to a name that no blob has yet."""

    #: The online tier for a copy of an archived blob.
    tier: str | None = None
    priority: str = Priority.STANDARD

    kind = "copy"
    unpriced = ()
    listing_includes = frozenset({Include.COPY})
    needs_content = True
    is_composite = True
    journals_its_write = True
    may_rehydrate = True

    @property
    def carries_folders(self) -> bool:
        return not self.tier

    def describe(self) -> str:
        verb = f"Rehydrate to {self.tier} by copying" if self.tier else "Copy"
        return f"{verb} to {self.container}/{self.prefix}"

    def title(self, selection: str) -> str:
        if self.tier:
            return super().title(selection)
        return f"Copy {selection} to {self.container}/{self.prefix}"

    def heading(self, blobs: str, sources: Collection[str]) -> str:
        if not self.tier:
            return self.title(blobs)
        priority = " · High priority" if self.priority == Priority.HIGH else ""
        return f"Rehydrate {blobs} to {self.tier} by copy{priority}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return [f"Copy to {after['blob']}"]

    def describe_done(self, blobs: str) -> str:
        return f"Copied {blobs} to {self.container}/{self.prefix}"

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        destination = self.destination(blob.address)
        if skip := self.naming_problem(blob.address):
            return skip
        if blob.customer_key_sha256:
            return Skip(copying.NO_CUSTOMER_KEY)
        if blob.archived != bool(self.tier):
            return Skip(
                "archived: rehydrate it by copy in the tier editor" if blob.archived else "not archived"
            )
        if not self.tier:
            return Effect(
                {"blob": None},
                {"blob": str(destination)},
                billed=(moves.copy(blob),),
                alerts=copying.alerts_for(blob),
            )
        if blob.rehydrating_to:
            return Skip(f"already rehydrating to {blob.rehydrating_to}", Why.ALREADY_SO)
        if reason := tiers.account_obstacle(self.tier, context.account):
            return Skip(reason)
        kept = "The original stays archived and billed. Do not delete it until the copy is ready."
        return Effect(
            {"blob": None},
            {"blob": f"{destination} ({self.tier})"},
            billed=(moves.copy(blob, self.tier, self.priority),),
            alerts=(
                Alert(kept),
                *copying.alerts_for(blob),
                *smart.alerts_for(blob.tier, self.tier, context.account),
            ),
            wait=rehydration_wait(self.priority, blob.size),
            undo="undo deletes the copy",
        )

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planning)
        return await self.claim_destinations(blobs, effects, planning, must_be_read=False)

    def steps_for(self, blob: Blob, planning: Planning) -> list[Change]:
        if blob.is_directory and self.carries_folders:
            return steps_for_folder(self, blob, is_move=False)
        return [self]

    def _copy(self, step: Step) -> ServerCopy:
        return ServerCopy(step.address, self.destination(step.address))

    async def write(self, step: Step, blob: Blob, running: Writing) -> Evidence | Skip:
        tier, if_tags = self.tier or copying.own_tier(blob), step.precondition.if_tags(blob)
        write = self._copy(step).start(
            step, blob, running, tier, priority=self.priority, source_if_tags=if_tags
        )
        result = await self.unless_taken(write, step, running)
        return self._as_rehydrating(result) if isinstance(result, Done) else result

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        evidence = await self._copy(step).reconcile(step.notes, running)
        return self._as_rehydrating(evidence) if isinstance(evidence, Done) else evidence

    def _as_rehydrating(self, done: Done) -> Done:
        """Mark the copy as rehydrating, since the service may list it as merely archived."""
        copy = done.blob
        if self.tier and copy and copy.archived and not copy.rehydrating_to:
            return done._replace(blob=replace(copy, rehydrating_to=self.tier, priority=self.priority))
        return done

    def reverse(self, step: Step) -> BlobChange | Skip:
        return removal(self.destination(step.address), step, original=Original.of(step))

    def reverse_unfinished(self, step: Step) -> BlobChange:
        return discard_change(self._copy(step), step.notes)
