"""Copying within the account, on the server. With a tier, it rehydrates by copy."""

from dataclasses import dataclass, replace

from blobtui.catalog.bulk_reader import BulkReader
from blobtui.catalog.lookup import read_or_absent
from blobtui.changes.change import (
    BlobChange,
    Change,
    Done,
    Effect,
    PlanContext,
    Planning,
    Running,
    Skip,
    Step,
    Why,
)
from blobtui.changes.copying import NO_CUSTOMER_KEY, copy_warnings, copy_whole, own_tier, reconcile_copy
from blobtui.changes.delete import removal
from blobtui.rest.address import Address
from blobtui.rest.errors import ConditionFailed, Conflict
from blobtui.rest.guards import Conditions
from blobtui.rest.models import Blob
from blobtui.rules.costs import Move
from blobtui.rules.names import blob_name_problem

_TAKEN = "the destination exists, and is never overwritten"


@dataclass(frozen=True)
class Copy(Change):
    """A blob's name loses `strip` from its start and gains `prefix`, in `container`."""

    container: str
    prefix: str
    strip: str
    #: The online tier for a copy of an archived blob.
    tier: str | None = None
    priority: str = "Standard"

    kind = "copy"
    adds_or_removes = True
    needs_fresh_read = True
    most_at_once = 16

    def describe(self) -> str:
        verb = f"Rehydrate to {self.tier} by copying" if self.tier else "Copy"
        return f"{verb} to {self.container}/{self.prefix}"

    def describe_done(self, blobs: str) -> str:
        return f"Copied {blobs} to {self.container}/{self.prefix}"

    def destination(self, source: Address) -> Address:
        return Address(self.container, self.prefix + source.name.removeprefix(self.strip))

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        destination = self.destination(blob.address)
        if problem := blob_name_problem(destination.name):
            return Skip(problem)
        if destination == blob.address.base:
            return Skip("the copy needs another name")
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
        wanted = {
            n: self.destination(blobs[n].address) for n, e in enumerate(effects) if isinstance(e, Effect)
        }
        found = await BulkReader(planning.client).read(wanted.values())
        for position, destination in wanted.items():
            source = blobs[position].address
            # One that cannot be read is left to the condition on the copy itself.
            if isinstance(found[destination], Blob):
                effects[position] = Skip(_TAKEN)
            elif planning.claims.setdefault(str(destination), source) != source:
                effects[position] = Skip("another blob is being copied to the same name")
        return effects

    async def write(self, step: Step, blob: Blob, running: Running) -> Done | Skip:
        destination = self.destination(step.address)
        try:
            done = await copy_whole(
                running,
                blob,
                destination,
                Conditions(if_none_match="*"),
                tier=self.tier or own_tier(blob),
                priority=self.priority,
                source_if_tags=step.precondition.if_tags(blob),
            )
        except (Conflict, ConditionFailed) as error:
            if not error.uncertain and not (await read_or_absent(running.client, destination)).deleted:
                return Skip(_TAKEN, Why.CHANGED)
            raise
        return self._as_rehydrating(done)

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
