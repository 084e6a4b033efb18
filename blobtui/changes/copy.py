"""Copying within the account, on the server. With a tier, it rehydrates by copy."""

from dataclasses import dataclass, replace

from blobtui.catalog.lookup import read_or_absent
from blobtui.changes.change import (
    BlobChange,
    Done,
    Effect,
    PlanContext,
    Planning,
    Running,
    Skip,
    Step,
    Why,
)
from blobtui.changes.copying import (
    NO_CUSTOMER_KEY,
    copy_to_free_name,
    copy_warnings,
    own_tier,
    reconcile_copy,
)
from blobtui.changes.delete import removal
from blobtui.changes.destination import TAKEN, Relocation
from blobtui.rest.models import Blob
from blobtui.rules.costs import Move


@dataclass(frozen=True)
class Copy(Relocation):
    #: The online tier for a copy of an archived blob.
    tier: str | None = None
    priority: str = "Standard"

    kind = "copy"

    def describe(self) -> str:
        verb = f"Rehydrate to {self.tier} by copying" if self.tier else "Copy"
        return f"{verb} to {self.container}/{self.prefix}"

    def describe_done(self, blobs: str) -> str:
        return f"Copied {blobs} to {self.container}/{self.prefix}"

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        destination = self.destination(blob.address)
        if skip := self.naming_problem(blob.address):
            return skip
        if blob.customer_key_sha256:
            return Skip(NO_CUSTOMER_KEY)
        if blob.archived != bool(self.tier):
            return Skip("archived: copy it from the tier editor" if blob.archived else "not archived")
        if not self.tier:
            return Effect({"blob": None}, {"blob": str(destination)}, copy_warnings(blob))
        if blob.rehydrating_to:
            return Skip(f"already rehydrating to {blob.rehydrating_to}", Why.ALREADY_SO)
        kept = "The original stays archived and billed, and must not be deleted until the copy is ready."
        return Effect(
            {"blob": None},
            {"blob": f"{destination} ({self.tier})"},
            (kept, *copy_warnings(blob)),
            move=Move("Archive", self.tier, self.priority == "High", is_copy=True),
        )

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planning)
        return await self.claim_destinations(blobs, effects, planning, must_be_read=False)

    async def write(self, step: Step, blob: Blob, running: Running) -> Done | Skip:
        done = await copy_to_free_name(
            running,
            blob,
            self.destination(step.address),
            tier=self.tier or own_tier(blob),
            priority=self.priority,
            source_if_tags=step.precondition.if_tags(blob),
        )
        return self._as_rehydrating(done) if done else Skip(TAKEN, Why.CHANGED)

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Done | None:
        found = await read_or_absent(running.client, self.destination(step.address))
        done = await reconcile_copy(running, found, blob)
        return self._as_rehydrating(done) if done else None

    def _as_rehydrating(self, done: Done) -> Done:
        """The service may list the copy as archived, with no sign that it is on its way."""
        copy = done.blob
        if self.tier and copy and copy.archived and not copy.rehydrating_to:
            return done._replace(blob=replace(copy, rehydrating_to=self.tier, priority=self.priority))
        return done

    def reverse(self, step: Step) -> BlobChange | Skip:
        return removal(self.destination(step.address), step)
