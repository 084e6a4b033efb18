"""Deleting blobs, versions and snapshots."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from blobtui.catalog.lookup import read_if_present
from blobtui.changes.change import (
    ETAG,
    TAG_COUNT,
    Change,
    Clash,
    Done,
    Effect,
    Situation,
    Skip,
    Step,
    Values,
    Wish,
    fingerprint,
    locked_out,
)
from blobtui.rest import files
from blobtui.rest.address import Address
from blobtui.rest.errors import ConditionFailed, NotFound
from blobtui.rest.models import Blob
from blobtui.rules import protection, readable, tiers
from blobtui.rules.names import MAX_SEGMENTS

if TYPE_CHECKING:
    from blobtui.changes.planner import Planner
    from blobtui.changes.runner import Run

STATE = "blob"


@dataclass(frozen=True)
class Delete(Change):
    with_snapshots: bool = False

    kind = "delete"
    reshapes = True
    destructive = True
    takes_directories = True

    def describe(self) -> str:
        return "Delete, with snapshots" if self.with_snapshots else "Delete"

    def confirmation(self, count: int) -> str:
        return "delete" if count > 1 else ""

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if reason := protection.delete_obstacle(blob, situation.now):
            return Skip(reason)
        if blob.address.is_base and (skip := locked_out(blob, situation)):
            return skip
        # A directory has to be empty, so those go last, deepest first.
        delay = MAX_SEGMENTS + 1 - blob.address.name.count("/") if blob.is_directory else 0
        days_left = tiers.days_left(blob, situation.now)
        return Effect(
            {STATE: "present", **fingerprint(blob)}, {STATE: "deleted"}, days_left=days_left, delay=delay
        )

    async def plan_all(self, blobs: list[Blob], planner: "Planner") -> list[Effect | Skip]:
        days = await planner.facts.soft_delete_days()
        effects = await super().plan_all(blobs, planner)
        return [
            effect if isinstance(effect, Skip) else self._with_safety_net(effect, blob, days)
            for blob, effect in zip(blobs, effects, strict=True)
        ]

    def reverse(self, step: Step) -> Wish:
        from blobtui.changes.restore import Undelete

        return Wish(step.address, Undelete(self.with_snapshots))

    async def apply(self, step: Step, run: "Run") -> Done | Skip:
        lease_id = run.access(step.address).lease_id if step.address.is_base else None
        etag = step.etag
        if step.phase != self.phase:  # a directory, whose ETag moves as it is emptied
            directory = await read_if_present(run.client, step.address)
            etag = directory.etag if directory and directory.is_directory else etag
        try:
            await files.delete_blob(
                run.client, step.address, etag, with_snapshots=self.with_snapshots, lease_id=lease_id
            )
        except (NotFound, ConditionFailed) as error:
            if isinstance(error, ConditionFailed):
                if error.code != "ConditionNotMet":
                    raise
                if await read_if_present(run.client, step.address):
                    raise Clash from None
            return Done() if step.state == "sent" else Skip("already gone")
        return Done()

    def _with_safety_net(self, effect: Effect, blob: Blob, days: int | None) -> Effect:
        unprotected = "Soft delete is off" if days == 0 else "It is not known whether soft delete is on"
        if blob.address.is_base and blob.version_id:
            how = "which comes back only by copy, being archived" if blob.archived else "to restore"
            return effect._replace(
                warnings=(f"Versioning keeps the content as a previous version, {how}.",),
                irreversible=f"{unprotected}: take any snapshots as gone for good."
                * (self.with_snapshots and not days),
            )
        if days:
            return effect._replace(
                warnings=(f"Soft delete keeps it restorable for {readable.count(days, 'day')}.",)
            )
        return effect._replace(irreversible=f"{unprotected}: take this as gone for good.")


def left_by(step: Step) -> Values:
    """The fingerprint of the blob that a step made."""
    return {name: step.after[name] for name in (ETAG, TAG_COUNT) if name in step.after}


def removal(address: Address, step: Step) -> Wish | Skip:
    """The undo of a step that made a blob: delete it, if it is surely ours and untouched."""
    if ETAG not in step.after:
        return Skip("it is not certain that this job made the blob")
    return Wish(address, Delete(), left_by(step))
