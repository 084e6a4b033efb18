"""Making a previous version or a snapshot the current blob."""

from dataclasses import dataclass, replace

from blobtui.catalog.live.lookup import read_earlier, read_or_absent
from blobtui.changes import copying, smart
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Planning, Step
from blobtui.changes.container_rules import with_lock_in
from blobtui.changes.copying import (
    KEPT_SNAPSHOT,
    REPLACED_DIGEST,
    REPLACED_ETAG,
    REPLACED_VERSION,
    ServerCopy,
)
from blobtui.changes.delete import removal
from blobtui.changes.discard_copy import discard_change
from blobtui.changes.fingerprint import digest_of_headers
from blobtui.changes.outcomes import Damaged, Done, Evidence, InProgress, Skip, Values, Why
from blobtui.changes.precondition import Guard, Precondition
from blobtui.changes.running import Running, Writing
from blobtui.changes.tier import NO_LONGER_INFERRED
from blobtui.cost import moves
from blobtui.model import protection, tiers
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.rest import files
from blobtui.text import readable

WRITTEN_TO = Skip("someone else has written to the current blob", Why.CHANGED)
_CONTENT = "content"


@dataclass(frozen=True)
class Promote(Change):
    """Copies a version or snapshot over the current blob.

    What is current is kept, as a snapshot if need be.
    """

    #: An encoded precondition that the current blob has to meet. Only an undo or a retry has one.
    over: str | None = None

    kind = "promote"
    unpriced = ()
    changes_listing = True
    destructive = True
    needs_content = True
    plans_with_requests = True
    needs_fresh_read = True
    journals_its_write = True
    is_named_by_base = True

    def describe(self) -> str:
        return "Restore over the current blob"

    def describe_done(self, blobs: str) -> str:
        return f"Restored {blobs} over the current blob"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        written = (after[_CONTENT] or "").rpartition(" of ")[2]
        moved = [f"{before['tier']} → {after['tier']}"] if before.get("tier") != after.get("tier") else []
        return [f"As written {written}", *moved]

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if blob.is_current:
            return Skip("already the current blob", Why.ALREADY_SO)
        if blob.customer_key_sha256:
            return Skip(copying.NO_CUSTOMER_KEY, Why.NO_UNDO)
        if blob.archived:
            return Skip(copying.ARCHIVED_SOURCE, Why.NO_UNDO)
        return Effect(
            {_CONTENT: None},
            {_CONTENT: _summary(blob)},
            billed=(moves.copy(blob),),
            alerts=copying.alerts_for(blob),
        )

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        return [
            await with_lock_in(
                await self._plan_over(blob, planning), blob.address.container, planning.account_info
            )
            for blob in blobs
        ]

    async def _plan_over(self, blob: Blob, planning: Planning) -> Effect | Skip:
        effect = self.plan(blob, planning.context(blob))
        if isinstance(effect, Skip):
            return effect
        if planning.claims.setdefault(str(blob.address.base), blob.address) != blob.address:
            return Skip("only one version can become the current blob")
        current = await read_or_absent(planning.client, blob.address.base)
        if self.over and (reason := await _failure(Precondition.decode(self.over), current, planning)):
            return Skip(reason, Why.CHANGED)
        if current.deleted:
            return effect
        return self.plan_replacing(effect, blob, current, planning.context(current))

    def plan_replacing(
        self, effect: Effect, source: Blob, current: Blob, context: PlanContext
    ) -> Effect | Skip:
        """Add to the effect of copying `source` what that does to the current blob, whose `context` it is."""
        if skip := context.lease_obstacle(current):
            return skip
        if reason := protection.overwrite_obstacle(context.container):
            return Skip(reason)
        if current.archived:
            return Skip("the current blob is archived, and cannot be overwritten")
        return _replacing(effect, source, current, self.tier_over(source, current), context)

    def tier_over(self, source: Blob, current: Blob) -> str | None:
        """The tier to ask for. With None, the copy inherits that of the blob which it replaces."""
        return copying.tier_over(source, current)

    async def write(self, step: Step, blob: Blob, running: Writing) -> Evidence | Skip:
        current = await read_or_absent(running.client, step.address.base)
        if (current.etag or None) != step.notes.get(REPLACED_ETAG):
            return WRITTEN_TO
        if not (current.deleted or current.version_id):
            step = await keep_as_snapshot(step, current, running)
        elif current.version_id != step.notes.get(
            REPLACED_VERSION
        ):  # a snapshot starts one, with the same ETag
            step = await _noted(step, {REPLACED_VERSION: current.version_id}, running)
        return await _copy(step).start(step, blob, running, self.tier_over(blob, current))

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        notes = await notes_on_snapshot(step, step.notes.get(REPLACED_ETAG), running)
        step = replace(step, notes={**step.notes, **notes})
        evidence = await _copy(step).reconcile(step.notes, running)
        if isinstance(evidence, Done | InProgress | Damaged):
            return evidence._replace(notes={**evidence.notes, **notes})
        return evidence

    def reverse_unfinished(self, step: Step) -> BlobChange:
        return discard_change(_copy(step), step.notes)

    def for_retry(self, step: Step) -> "Promote":
        return replace(self, over=self.over or Precondition(step.notes.get(REPLACED_ETAG) or "").encode())

    def reverse(self, step: Step) -> BlobChange | Skip:
        return restoration(step) if step.notes.get(REPLACED_ETAG) else removal(step.address.base, step)


def _copy(step: Step) -> ServerCopy:
    etag, kept = step.notes.get(REPLACED_ETAG), _kept(step)
    first_etag = step.notes.get(copying.FIRST_ETAG) or etag
    return ServerCopy(step.address, step.address.base, etag, None if kept.is_base else kept, first_etag)


def _kept(step: Step) -> Address:
    """The version or snapshot that keeps what a step replaced, or else the blob's own address."""
    return replace(
        step.address, version=step.notes.get(REPLACED_VERSION), snapshot=step.notes.get(KEPT_SNAPSHOT)
    )


async def _noted(step: Step, notes: Values, running: Writing) -> Step:
    await running.sending(notes)
    return replace(step, notes={**step.notes, **notes})


async def keep_as_snapshot(step: Step, current: Blob, running: Writing) -> Step:
    """Take a snapshot of the blob that a step is about to replace, and journal which one it is."""
    await running.sending({})
    snapshot = await files.take_snapshot(
        running.client, current.address, current.etag, encryption_scope=current.encryption_scope
    )
    return await _noted(step, {KEPT_SNAPSHOT: snapshot}, running)


async def notes_on_snapshot(step: Step, etag: str | None, running: Running) -> Values:
    """Find the snapshot of what a step replaced, which state formats 1 and 2 noted only afterwards.

    A snapshot keeps the ETag of the blob that it was taken of.
    """
    if not etag or not _kept(step).is_base:
        return {}
    earlier = await read_earlier(running.client, step.address.base)
    snapshots = (blob.address.snapshot for blob in earlier if blob.etag == etag)
    return {KEPT_SNAPSHOT: next(filter(None, snapshots), None)}


def restoration(step: Step) -> BlobChange | Skip:
    """The undo of a step that replaced a blob: bring back what was kept, if the blob is still ours."""
    kept = _kept(step)
    if kept.is_base:
        return Skip("the old content was replaced without versioning", Why.NO_UNDO)
    if step.new_etag is None:
        return copying.NOT_SURELY_OURS
    return BlobChange(kept, Promote(copying.as_made(step.new_etag, step.notes).encode()))


async def _failure(precondition: Precondition, current: Blob, planning: Planning) -> str | None:
    if precondition.tags and not current.deleted:
        current = replace(current, tags=await planning.client.get_tags(current.address))
    if await planning.is_own_reversal(precondition.etag, current.etag):
        precondition = replace(precondition, etag=current.etag)
    return precondition.failure(current, Guard.ETAG)


def _replacing(effect: Effect, source: Blob, current: Blob, tier: str | None, context: PlanContext) -> Effect:
    kept = "a previous version" if current.version_id else "a new snapshot"
    warnings = [f"Content, metadata and tags are replaced. The current ones are kept as {kept}."]
    if current.legal_hold or current.retention:
        effect = effect.with_alert(
            "The legal hold or retention policy stays on the version that is replaced. "
            "The restored blob does not get it."
        )
    new_tier = tier or current.tier
    for alert in smart.alerts_for(current.tier, new_tier, context.account):
        effect = effect.with_alert(alert.text)
    if new_tier != current.tier and (days := tiers.MINIMUM_DAYS.get(new_tier or "")):
        warnings.append(f"{new_tier} is billed for at least {days} days.")
    return effect._replace(
        before={_CONTENT: _summary(current), "tier": current.tier},
        after={**effect.after, "tier": new_tier},
        warnings=(*warnings, *effect.warnings),
        lasting=(NO_LONGER_INFERRED,) if tier and tiers.is_inferred(current) else (),
        billed=(moves.copy(source, new_tier), moves.replacement(current, context.now)),
        notes={
            REPLACED_ETAG: current.etag,
            REPLACED_VERSION: current.version_id,
            REPLACED_DIGEST: digest_of_headers(current),
        },
    )


def _summary(blob: Blob) -> str:
    size = readable.size(blob.size)
    return f"{size} of {readable.moment(blob.modified)}" if blob.modified else size
