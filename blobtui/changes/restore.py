"""Bringing back what was deleted or overwritten."""

import asyncio
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from blobtui.catalog.lookup import read_history, read_if_present
from blobtui.changes.change import (
    ETAG,
    NO_UNDO,
    VERSION,
    Change,
    Clash,
    Done,
    Effect,
    Situation,
    Skip,
    Step,
    Wish,
    fingerprint,
    locked_out,
)
from blobtui.changes.copy import came_from, copied, copy_whole, scope_warning, settled
from blobtui.changes.delete import STATE, left_by, removal
from blobtui.rest import files
from blobtui.rest.errors import BlobError
from blobtui.rest.guards import Conditions
from blobtui.rest.models import Blob
from blobtui.rules import readable, tiers

if TYPE_CHECKING:
    from blobtui.changes.planner import Planner
    from blobtui.changes.runner import Run

CONTENT, SNAPSHOT = "content", "~snapshot"
_ARCHIVED = "an archived version or snapshot cannot be restored: rehydrate it by copy"
_AT_ONCE = 16


@dataclass(frozen=True)
class Undelete(Change):
    """With versioning, Undelete Blob restores no current blob, so the last version is promoted."""

    with_snapshots: bool = False

    kind = "undelete"
    reshapes = True
    takes_absent = True
    most_at_once = 16

    def describe(self) -> str:
        return "Restore"

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if not blob.deleted:
            return Skip("not deleted")
        siblings = ("The service also restores the blob's other soft-deleted versions and snapshots.",)
        return Effect({STATE: "deleted"}, {STATE: "restored"}, () if blob.address.is_base else siblings)

    async def plan_all(self, blobs: list[Blob], planner: "Planner") -> list[Effect | Skip]:
        at_once = asyncio.Semaphore(_AT_ONCE)

        async def plan_one(blob: Blob) -> Effect | Skip:
            if isinstance(effect := self.plan(blob, planner.situation(blob)), Skip):
                return effect
            async with at_once:
                history = await read_history(planner.client, blob.address)
            if itself := next((b for b in history if b.address == blob.address and b.deleted), None):
                return effect._replace(size=itself.size)
            last = next((b for b in history if b.address.version), None)
            if last is None or not blob.address.is_base:
                return Skip("nothing is left to restore it from")
            if last.archived:
                return Skip(_ARCHIVED)
            after = {STATE: f"restored from version {last.address.version}", VERSION: last.address.version}
            return effect._replace(after=after, size=last.size, warnings=scope_warning(last))

        return list(await asyncio.gather(*map(plan_one, blobs)))

    def reverse(self, step: Step) -> Wish | Skip:
        return removal(step.address, step)

    async def apply(self, step: Step, run: "Run") -> Done | Skip:
        client, address = run.client, step.address
        blob = await read_if_present(client, address)
        if blob and (step.state != "sent" or blob.size != step.size):
            return Skip("not deleted")
        if blob:
            return Done(blob)  # probably our doing, but not surely enough for an undo to delete it
        source = replace(address, version=step.after[VERSION]) if VERSION in step.after else None
        if source is None or self.with_snapshots or not await read_if_present(client, source):
            await files.undelete(client, address.base)
        if source:
            await copy_whole(run, step, address, Conditions(if_none_match="*"), source=source)
        blob = await settled(run, address) if source else await read_if_present(client, address)
        if blob is None:
            raise BlobError("The service accepted the request but restored nothing.", "Look at its versions.")
        return Done(blob, {**step.after, **(copied(blob, source) if source else fingerprint(blob))})


@dataclass(frozen=True)
class Promote(Change):
    """Make a version or snapshot the current blob. What is current is kept, as a snapshot if need be."""

    kind = "promote"
    reshapes = True
    destructive = True

    def describe(self) -> str:
        return "Restore over the current blob"

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if blob.is_current:
            return Skip("it is the current blob")
        if blob.customer_key_sha256:
            return Skip("the service cannot copy a blob that has a customer key")
        if blob.archived:
            return Skip(_ARCHIVED)
        return Effect({CONTENT: None}, {CONTENT: _summary(blob)}, scope_warning(blob))

    async def plan_all(self, blobs: list[Blob], planner: "Planner") -> list[Effect | Skip]:
        return [await self._plan_over(blob, planner) for blob in blobs]

    async def _plan_over(self, blob: Blob, planner: "Planner") -> Effect | Skip:
        if isinstance(effect := self.plan(blob, planner.situation(blob)), Skip):
            return effect
        if planner.claims.setdefault(str(blob.address.base), blob.address) != blob.address:
            return Skip("only one version can become the current blob")
        current = await read_if_present(planner.client, blob.address.base)
        if current is None:
            return effect
        situation = planner.situation(current)
        if skip := locked_out(current, situation):
            return skip
        if current.archived and not current.version_id:
            return Skip("the current blob is archived, so no snapshot could keep it")
        kept = "a previous version" if current.version_id else "a new snapshot"
        return effect._replace(
            before={CONTENT: _summary(current), **fingerprint(current), VERSION: current.version_id},
            warnings=(
                f"Content, metadata and tags are replaced. The current ones are kept as {kept}.",
                *effect.warnings,
            ),
            days_left=0 if current.version_id else tiers.days_left(current, situation.now),
        )

    def reverse(self, step: Step) -> Wish | Skip:
        base = step.address.base
        if not step.before.get(ETAG):
            return removal(base, step)
        kept = replace(base, version=step.before.get(VERSION), snapshot=step.after.get(SNAPSHOT))
        return (
            Skip(NO_UNDO) if kept.is_base or ETAG not in step.after else Wish(kept, Promote(), left_by(step))
        )

    async def apply(self, step: Step, run: "Run") -> Done | Skip:
        base, etag, snapshot = step.address.base, step.before.get(ETAG), None
        current = await read_if_present(run.client, base)
        if (current.etag if current else None) != etag:
            if not (step.state == "sent" and current and came_from(current, step.address)):
                raise Clash
        else:
            if etag and not step.before.get(VERSION):
                snapshot = await files.take_snapshot(run.client, base, etag)
            await copy_whole(run, step, base, Conditions(if_match=etag, if_none_match=None if etag else "*"))
        blob = await settled(run, base)
        return Done(blob, {**copied(blob, step.address), SNAPSHOT: snapshot})


def _summary(blob: Blob) -> str:
    return readable.size(blob.size) + (f" of {readable.moment(blob.modified)}" if blob.modified else "")
