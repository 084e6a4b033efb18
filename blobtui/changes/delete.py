"""Deleting and undeleting. They share a file because each is the other's undo."""

import asyncio
from collections.abc import Collection
from dataclasses import dataclass, replace

from blobtui.catalog.live.lookup import read_blob, read_earlier, read_history, read_or_absent
from blobtui.changes import copying, deleted_forms, same_tier
from blobtui.changes.cautions import Alert, Remedy
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Planning, Step
from blobtui.changes.container_rules import with_lock_in
from blobtui.changes.copying import ServerCopy
from blobtui.changes.deletion_price import with_deletion
from blobtui.changes.discard_copy import discard_change
from blobtui.changes.folders import holds_blobs
from blobtui.changes.original import Original
from blobtui.changes.outcomes import OVERWRITTEN_SINCE, CannotTell, Done, Evidence, Skip, Values, Why
from blobtui.changes.precondition import Guard
from blobtui.changes.running import Running, Writing, after_write
from blobtui.cost import moves
from blobtui.model import protection
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, Refused
from blobtui.model.include import Includable, Include, IncludeSet, RowProperty
from blobtui.model.names import MAX_SEGMENTS
from blobtui.rest import files
from blobtui.rest.client import BlobClient
from blobtui.text import readable

_STATE = "blob"
_VERSION, _DELETED_ETAG, _LAST_SNAPSHOT = "version", "deleted_etag", "last_snapshot"
_ORIGINAL, _HAD_SUCCESSOR, _IS_WHOLE = "original", "had_successor", "whole_directory"
_NOTHING_LEFT = "nothing is left to restore it from"
_NAME_USED = Skip("its name has been used since, which left it as a soft-deleted snapshot", Why.CHANGED)
_ALREADY_THERE = Skip("already there", Why.ALREADY_SO)
_BACK_ALREADY = Skip("already back, since one restore brings back all of a blob's history", Why.ALREADY_SO)
_CREATED_SINCE = Skip("someone else has created a blob of that name", Why.CHANGED)
NOW_LAST_COPY = Skip("it is now the last copy of its blob", Why.CHANGED)
_CONTENTS_STAY = "An undo deletes only an empty directory, so what comes back along with one stays."
_NOT_EMPTY = Skip("an undo deletes only an empty directory", Why.NO_UNDO)
_HISTORIES_AT_ONCE = 16
LAST_COPY_ALERT = "It is the last copy of a deleted blob."
_UNSEEN_GO_TOO = "Its snapshots cannot be listed. Any that it has go too, and are not in these sums."
_UNSEEN_MAY_BLOCK = "Its snapshots cannot be listed. If it has any, Azure will refuse to delete it."
_HAS_SNAPSHOTS = Alert(
    "It has snapshots, so Azure will refuse to delete it.",
    Remedy("Delete snapshots too", "n", "`rm --with-snapshots` deletes them too."),
)


@dataclass(frozen=True)
class Delete(Change):
    """Deletes a blob, version, snapshot or empty directory."""

    with_snapshots: bool = False
    #: The newest snapshot that came back with the blob, when undoing a restore. A newer one stops the delete.
    last_snapshot: str | None = None
    #: The encoded `Original` that must still hold the content, when undoing a copy or a snapshot.
    original: str | None = None
    #: A warning that the blob may be the only copy, when undoing an upload.
    warning: str = ""
    #: Whether a version or snapshot stays if it has become its blob's last copy, when undoing its restore.
    spares_last_copy: bool = False
    #: Whether a directory that holds anything is skipped, when undoing a restore that brought it back whole.
    spares_contents: bool = False

    kind = "delete"
    unpriced = ()
    changes_listing = True
    destructive = True
    if_absent = Skip("already gone", Why.ALREADY_SO)
    takes_directories = True

    @property
    def plans_with_requests(self) -> bool:  # type: ignore[override]
        return self.original is not None or self.spares_contents

    @property
    def listing_includes(self) -> IncludeSet:  # type: ignore[override]
        include: set[Includable] = {Include.SNAPSHOTS}
        return frozenset(include | {RowProperty.IS_LAST_COPY} if self.spares_last_copy else include)

    def describe(self) -> str:
        return "Delete, with snapshots" if self.with_snapshots else "Delete"

    def heading(self, blobs: str, sources: Collection[str]) -> str:
        return f"Delete {blobs}{', with snapshots' if self.with_snapshots else ''}"

    def describe_done(self, blobs: str) -> str:
        return f"Deleted {blobs}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return ["Delete"]

    def confirmation(self, count: int) -> str:
        return "delete" if count > 1 else ""

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if reason := protection.delete_obstacle(blob, context.container, context.now):
            return Skip(reason)
        if blob.address.is_base and (skip := context.lease_obstacle(blob)):
            return skip
        if self.spares_last_copy and blob.is_last_copy:
            return NOW_LAST_COPY
        alerts = [self.warning] if self.warning else []
        if self.last_snapshot:
            alerts.append("The snapshots that came back with it go too, and any that undone jobs kept.")
        if blob.is_last_copy:
            alerts.append(LAST_COPY_ALERT)
        if protection.has_container_policy(context.container):
            alerts.append("The container has a retention policy, and will refuse blobs that it still covers.")
        # A directory has to be empty, so those go last, deepest first.
        delay = MAX_SEGMENTS + 1 - blob.address.name.count("/") if blob.is_directory else 0
        effect = Effect({_STATE: "present"}, {_STATE: "deleted"}, delay=delay)
        return same_tier.noted(effect._replace(alerts=tuple(map(Alert, alerts))), blob)

    def check(self, step: Step, blob: Blob) -> Skip | None:
        if self.spares_last_copy and blob.is_last_copy:
            return NOW_LAST_COPY
        return same_tier.check(step, blob)

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        days = await planning.account_info.soft_delete_days()
        planned = list(zip(blobs, await super().plan_all(blobs, planning), strict=True))
        going = {blob.address for blob, effect in planned if isinstance(effect, Effect)}
        results: list[Effect | Skip] = []
        for blob, effect in planned:
            if await self._has_contents_to_spare(blob, planning.client):
                effect = _NOT_EMPTY
            elif isinstance(effect, Effect):
                effect = await self._priced(effect, blob, days, planning, going)
                effect = await self._with_original(self._with_recovery(effect, blob, days), planning)
            results.append(effect)
        return results

    async def _has_contents_to_spare(self, blob: Blob, client: BlobClient) -> bool:
        return self.spares_contents and blob.is_directory and await holds_blobs(client, blob.address)

    async def _with_original(self, effect: Effect, planning: Planning) -> Effect | Skip:
        if self.original is None:
            return effect
        original = await Original.decode(self.original).as_it_is_now(planning)
        if isinstance(original, Skip):
            return original
        if original.is_archived:
            effect = effect.with_alert("Its source is archived, so this may be the only online copy.")
        return effect._replace(notes={**effect.notes, _ORIGINAL: original.encode()})

    async def _priced(
        self, effect: Effect, blob: Blob, days: int | None, planning: Planning, going: set[Address]
    ) -> Effect:
        """The effect with its price. `going` is what the plan deletes along with this blob."""
        if blob.is_directory:
            return effect
        context = planning.context(blob)
        if context.may_hide_history and blob.address.is_base:
            effect = effect.with_alert(_UNSEEN_GO_TOO if self.with_snapshots else _UNSEEN_MAY_BLOCK)
        snapshots = [each for each in context.earlier if each.address.snapshot]
        if snapshots and not self.with_snapshots:
            effect = effect._replace(delay=1)  # after any of them that have steps of their own
            if not going.issuperset(each.address for each in snapshots):
                # It stays a step, so that the job fails, and can be retried once the snapshots are gone.
                return effect._replace(billed=(moves.refusal(blob),)).with_alert(*_HAS_SNAPSHOTS)
            snapshots = []
        billed = tuple(moves.deletion(each, context.now, days) for each in snapshots)
        return await with_deletion(effect._replace(billed=billed), blob, days, planning)

    def _with_recovery(self, effect: Effect, blob: Blob, days: int | None) -> Effect:
        """Say whether a version or soft delete keeps the blob."""
        unprotected = "Soft delete is off" if days == 0 else "It is not known whether soft delete is on"
        if blob.address.is_base and blob.version_id:
            irreversible = ""
            if blob.archived:
                irreversible = "An archived blob comes back only by copy, under another name."
            elif blob.customer_key_sha256:
                irreversible = "A blob with a customer key cannot be restored from its version."
            elif self.with_snapshots and not days:
                irreversible = (
                    f"{unprotected}, so any snapshots {'are' if days == 0 else 'may be'} gone for good."
                )
            kept = "Versioning keeps the content as a previous version, which is still billed."
            return effect.with_warnings(kept)._replace(irreversible=irreversible)
        if days:
            kept = f"Soft delete keeps it restorable, and billed, for {readable.count(days, 'day')}."
            undo = f"can be undone for {readable.count(days, 'day')}"
            return effect.with_warnings(kept)._replace(undo=undo)
        return effect._replace(
            irreversible=f"{unprotected}, so this {'is' if days == 0 else 'may be'} gone for good."
        )

    async def write(self, step: Step, blob: Blob, running: Running) -> Done | Skip:
        if await self._has_contents_to_spare(blob, running.client):
            return _NOT_EMPTY
        if self.last_snapshot and await _has_new_snapshot(blob, self.last_snapshot, running):
            return Skip("someone else has taken a snapshot of it", Why.CHANGED)
        if original := step.notes.get(_ORIGINAL):
            if skip := await Original.decode(original).obstacle(running.client):
                return skip
            blob = await _with_copy_ended(blob, running)
        await same_tier.delete(
            running,
            blob,
            with_snapshots=self.with_snapshots and blob.resource_type != "directory",
            lease_id=running.access(step.address).lease_id if step.address.is_base else None,
            if_tags=step.precondition.if_tags(blob),
        )
        return Done(notes={_DELETED_ETAG: blob.etag})

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        if not blob.deleted:
            return None if step.precondition.has_stayed(blob) else OVERWRITTEN_SINCE
        try:
            last = deleted_forms.last_deleted(await read_history(running.client, step.address), step.address)
        except Refused as error:
            if error.affects_every_blob:
                raise
            last = None
        if last is None:
            return Done()
        if not step.precondition.is_same(last, Guard.ETAG):
            return CannotTell("someone else has written to it and deleted it since the request was sent")
        return Done(notes={_DELETED_ETAG: last.etag})

    def reverse(self, step: Step) -> BlobChange:
        etag = step.notes.get(_DELETED_ETAG) or step.precondition.etag
        return BlobChange(step.address, Undelete(self.with_snapshots, etag))


@dataclass(frozen=True)
class Undelete(Change):
    """Restores a deleted blob.

    With versioning, Undelete Blob restores no current blob, so a version is copied back.
    """

    with_snapshots: bool = False
    #: The ETag and deletion ID choose among the deleted blobs of one name. The default is the last deleted.
    etag: str | None = None
    deletion_id: str | None = None

    kind = "undelete"
    unpriced = ("requests", "storage")
    guard = Guard.NONE
    changes_listing = True
    target_may_be_missing = True
    takes_directories = True
    plans_with_requests = True
    needs_fresh_read = True  # a listing does not say what a blob was copied from
    journals_its_write = True
    most_at_once = 16

    @classmethod
    def of_listed(cls, blob: Blob) -> "Undelete":
        """The restore of the one deletion that a row of a listing stands for."""
        # A blob that is left only as previous versions is listed without an ETag of its own.
        return cls(etag=blob.etag if blob.days_left is not None else None, deletion_id=blob.deletion_id)

    def describe(self) -> str:
        return "Restore"

    def heading(self, blobs: str, sources: Collection[str]) -> str:
        return f"Restore {blobs}"

    def describe_done(self, blobs: str) -> str:
        return f"Restored {blobs}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return ["Restore" + (after[_STATE] or "").removeprefix("restored")]

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if blob.deleted:
            # On a hierarchical account nothing can be restored before its parent directory.
            delay = 0 if context.account.hierarchical is False else blob.address.name.count("/")
            return Effect({_STATE: "deleted"}, {_STATE: "restored"}, delay=delay)
        if self.etag in (None, blob.etag):
            return _ALREADY_THERE
        return _CREATED_SINCE

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        at_once = asyncio.Semaphore(_HISTORIES_AT_ONCE)

        async def plan_one(blob: Blob) -> Effect | Skip:
            effect = self.plan(blob, planning.context(blob))
            if isinstance(effect, Skip):
                return effect
            async with at_once:
                return await self._with_source(effect, blob, planning)

        return list(await asyncio.gather(*map(plan_one, blobs)))

    async def _with_source(self, effect: Effect, blob: Blob, planning: Planning) -> Effect | Skip:
        history = await read_history(planning.client, blob.address)
        source = self._source(history, blob.address, self.etag)
        if source is None:
            if planning.context(blob).account.hierarchical and await _lacks_parent(planning.client, blob):
                return effect._replace(notes={_DELETED_ETAG: self.etag})  # listed once its parent is back
            is_a_snapshot_now = blob.address.is_base and any(
                b.deleted and b.address.snapshot for b in history
            )
            if is_a_snapshot_now or (self.etag and deleted_forms.last_deleted(history, blob.address)):
                return _NAME_USED
            return Skip(_NOTHING_LEFT, Why.NO_UNDO)
        return await self.plan_from(effect, source, history, blob.address, planning)

    async def plan_from(
        self, effect: Effect, source: Blob, history: list[Blob], address: Address, planning: Planning
    ) -> Effect | Skip:
        """Add to the effect of restoring `address` what it takes to do so from one entry of its history."""
        notes = {_DELETED_ETAG: source.etag, _LAST_SNAPSHOT: deleted_forms.last_snapshot_in(history)}
        effect = effect._replace(size=source.size, notes=notes)
        if source.address == address or self._needs_undelete(source, history):
            effect = deleted_forms.with_what_else_returns(effect, source, history)
        if self.deletion_id and source.is_directory:
            effect = effect._replace(lasting=(_CONTENTS_STAY,), notes={**effect.notes, _IS_WHOLE: "yes"})
        if source.address == address:
            if not address.is_base and deleted_forms.has_successor(source, history):
                effect = effect._replace(notes={**effect.notes, _HAD_SUCCESSOR: "yes"})
            return effect
        if source.archived or source.customer_key_sha256:
            return Skip(copying.ARCHIVED_SOURCE if source.archived else copying.NO_CUSTOMER_KEY, Why.NO_UNDO)
        effect = effect._replace(
            alerts=(*effect.alerts, *copying.alerts_for(source)),
            billed=(moves.copy(source),),
            after={_STATE: f"restored from version {source.address.version}"},
            notes={**effect.notes, _VERSION: source.address.version},
        )
        return await with_lock_in(effect, address.container, planning.account_info)

    def _needs_undelete(self, version: Blob, history: list[Blob]) -> bool:
        """Copying a version back takes Undelete Blob only if it, or a wanted snapshot, is deleted."""
        has_deleted_snapshots = any(blob.deleted and blob.address.snapshot for blob in history)
        return version.deleted or (self.with_snapshots and has_deleted_snapshots)

    def _source(self, history: list[Blob], address: Address, etag: str | None) -> Blob | None:
        candidates = deleted_forms.newest_first(history, address)
        if self.deletion_id:
            return next((blob for blob in candidates if blob.deletion_id == self.deletion_id), None)
        return next((blob for blob in candidates if etag in (None, blob.etag)), None)

    async def write(self, step: Step, blob: Blob, running: Writing) -> Evidence | Skip:
        client, address = running.client, step.address
        history = await read_history(client, address)
        if copy := _copy_back(step):
            return await self._restore_version(copy, step, history, running)
        back = next((each for each in history if each.address == address and not each.deleted), None)
        if back and not address.is_base:
            if address.base not in running.undeleted:
                return _BACK_ALREADY
            await running.sending({})  # the request of another step has restored this one too
            return _restored(back, step.notes.get(_DELETED_ETAG))
        source = self._source(history, address, step.notes.get(_DELETED_ETAG))
        if source is None or source.address != address:
            if deleted_forms.last_deleted(history, address):
                return _NAME_USED
            raise BlobError(readable.sentence(_NOTHING_LEFT), "If its directory is deleted, restore that.")
        if skip := deleted_forms.restores_more(step.notes, source, history):
            return skip
        await running.sending({})
        running.undeleted.add(address.base)
        await files.undelete(client, address.base, source.deletion_id)
        with after_write():
            restored = await read_or_absent(client, address)
        if restored.deleted:
            raise BlobError("The service accepted the request but restored nothing.", "Look at its versions.")
        return _restored(restored, source.etag)

    async def _restore_version(
        self, copy: ServerCopy, step: Step, history: list[Blob], running: Writing
    ) -> Evidence | Skip:
        listed = next((blob for blob in history if blob.address == copy.source), None)
        if listed and self._needs_undelete(listed, history):
            # Where the review expected no Undelete Blob, it allowed for nothing else to come back.
            if skip := deleted_forms.restores_more(
                {**deleted_forms.NOTHING_ELSE, **step.notes}, listed, history
            ):
                return skip
            await running.sending({})
            await files.undelete(running.client, step.address)
        source = await read_blob(running.client, copy.source)
        return await copy.start(step, source, running, copying.own_tier(source))

    def check(self, step: Step, blob: Blob) -> Skip | None:
        """Skip a blob that is there. A version that is there is left to `write`, which knows who did that."""
        if blob.deleted or not step.address.is_base:
            return None
        return _ALREADY_THERE if blob.etag == step.notes.get(_DELETED_ETAG) else _CREATED_SINCE

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        if copy := _copy_back(step):
            return await copy.reconcile(step.notes, running)
        if blob.deleted:
            return None
        etag = step.notes.get(_DELETED_ETAG)
        return _restored(blob, etag) if etag == blob.etag else OVERWRITTEN_SINCE

    def reverse_unfinished(self, step: Step) -> BlobChange | None:
        copy = _copy_back(step)
        return discard_change(copy, step.notes) if copy else None

    def reverse(self, step: Step) -> BlobChange | Skip:
        return removal(step.address, step)


def _copy_back(step: Step) -> ServerCopy | None:
    """The copy that a restore makes of a previous version, or None if it needs none."""
    version = step.notes.get(_VERSION)
    if version is None:
        return None
    return ServerCopy(
        replace(step.address, version=version), step.address, old_etag=step.notes.get(_DELETED_ETAG)
    )


def removal(
    address: Address, step: Step, warning: str = "", *, original: Original | None = None
) -> BlobChange | Skip:
    """The undo of a step that made a blob: delete it, if it is surely ours and untouched."""
    if step.new_etag is None:
        return copying.NOT_SURELY_OURS
    last_snapshot = step.notes.get(_LAST_SNAPSHOT) if address.is_base else None
    untouched = copying.as_made(step.new_etag, step.notes)
    delete = Delete(
        bool(last_snapshot),
        last_snapshot,
        original.encode() if original else None,
        warning,
        spares_last_copy=bool(step.notes.get(_HAD_SUCCESSOR)),
        spares_contents=bool(step.notes.get(_IS_WHOLE)),
    )
    return BlobChange(address, delete, untouched)


async def _has_new_snapshot(blob: Blob, last_known: str, running: Running) -> bool:
    """Whether a blob has a later snapshot, besides those that our undone overwrites and their undos kept."""
    earlier = await read_earlier(running.client, blob.address)
    later = {each.address.snapshot for each in earlier if (each.address.snapshot or "") > last_known}
    return bool(later and later - await running.notes_of_reversals(blob.etag, copying.KEPT_SNAPSHOT))


async def _with_copy_ended(blob: Blob, running: Running) -> Blob:
    """The blob after aborting any pending copy to it, as a rehydration by copy may have."""
    if blob.copy_status != "pending" or not blob.copy_id:
        return blob
    await files.abort_copy(running.client, blob.address, blob.copy_id)
    aborted = await read_blob(running.client, blob.address)
    return aborted if aborted.copy_id == blob.copy_id else blob


async def _lacks_parent(client: BlobClient, blob: Blob) -> bool:
    parent = blob.address.folder.prefix.removesuffix("/")
    return bool(parent) and (await read_or_absent(client, Address(blob.address.container, parent))).deleted


def _restored(blob: Blob, deleted_etag: str | None) -> Done:
    if blob.etag != deleted_etag:
        return Done(blob)
    return Done(blob, None, blob.etag, {copying.TAG_COUNT: str(blob.tag_count)})
