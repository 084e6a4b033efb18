"""Pruning: deleting a version or snapshot that is old enough, and not among its blob's newest."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from blobtui.catalog.live.access import Access
from blobtui.catalog.query.filters import parse_query
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Planning, Step
from blobtui.changes.delete import LAST_COPY_ALERT, NOW_LAST_COPY, Delete
from blobtui.changes.outcomes import Done, Evidence, Skip, Values, Why
from blobtui.changes.running import Phase, Running
from blobtui.model import immutability
from blobtui.model.blob import Blob
from blobtui.model.history import has_content, time_of
from blobtui.model.include import RowProperty
from blobtui.model.row import Row
from blobtui.rest import files
from blobtui.rest.calls import Call

TOO_RECENT = Skip("it became history too recently", Why.CHANGED)
AMONG_NEWEST = Skip("it is now among its blob's newest, which are kept", Why.CHANGED)
_BLOB_DELETED = Skip("its blob has been deleted since the review", Why.CHANGED)
_COPY_PENDING = Skip("the service is still copying to its blob, perhaps from it")
_NO_HISTORY = Skip("it is not listed as a previous version or a snapshot")
_PROTECTION_UNKNOWN = "Holds and retention cannot all be read here. Azure will refuse whatever is protected."
_HAD_CURRENT = "had_current"
_DELETE = Delete()


@dataclass(frozen=True)
class Prune(Change):
    """Deletes a previous version or snapshot that meets a rule, which is tested on its blob's history.

    Its age is tested only in planning: when it was replaced does not change, but the evidence can be pruned.
    The exception is a last copy, which gets an age when its blob is written again.
    """

    #: It has to have become history before this moment, in ISO 8601.
    before: str | None = None
    #: Its blob has to have this many newer versions and snapshots.
    keep: int = 0
    #: The filter that those have to match, and the moment that the filter's times count from.
    among: str = ""
    among_as_of: str | None = None
    #: Whether it may be the last copy of a deleted blob.
    takes_last_copy: bool = False

    kind = "prune"
    listing_includes = frozenset({RowProperty.IS_LAST_COPY, RowProperty.CONTAINER})
    changes_listing = True
    destructive = True
    if_absent = Delete.if_absent
    takes_batches = True

    @property
    def phase(self) -> int:
        """A last copy goes after its blob's other versions, or one of those would become the last."""
        return Phase.LAST_COPIES if self.takes_last_copy else Phase.OTHER

    def describe(self) -> str:
        return "Prune"

    def describe_done(self, blobs: str) -> str:
        return f"Pruned {blobs}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return ["Delete"]

    def confirmation(self, count: int) -> str:
        return _DELETE.confirmation(count)

    # The rule

    def is_too_recent(self, blob: Blob) -> bool:
        """A last copy has no date of deletion, but cannot have been deleted before it was written."""
        if self.before is None:
            return False
        since = blob.superseded or time_of(blob.address.version)
        return since is None or since >= datetime.fromisoformat(self.before)

    def is_among_newest(self, blob: Blob) -> bool:
        own_id, newer = blob.address.snapshot or blob.address.version or "", 0
        for row in blob.history:
            if newer == self.keep or (row.is_history and row.history_id <= own_id):
                break
            if self.among and blob.container_immutability:
                row = row.in_container(blob.container_immutability)
            if row.is_history and has_content(row) and self._counts(row):
                newer += 1
        return newer < self.keep

    @cached_property
    def _counts(self) -> Callable[[Row], bool]:
        return parse_query(self.among, time_of(self.among_as_of)).matcher("") if self.among else bool

    def _obstacle(self, blob: Blob) -> Skip | None:
        """Why the rest of its blob's history, as just listed, does not let it go."""
        if not blob.history:
            return _NO_HISTORY
        if blob.is_last_copy and not self.takes_last_copy:
            return NOW_LAST_COPY
        newest = blob.history[0]
        if (
            newest.properties.copy_status == "pending" and not newest.is_history
        ):  # it fails without its source
            return _COPY_PENDING
        return AMONG_NEWEST if self.is_among_newest(blob) else None

    # Planning

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        effect = _DELETE.plan(blob, context)
        return self._tested(blob, effect, context.now)

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await _DELETE.plan_all(blobs, planning)
        return [
            self._tested(blob, effect, planning.context(blob).now)
            for blob, effect in zip(blobs, effects, strict=True)
        ]

    def _tested(self, blob: Blob, effect: Effect | Skip, now: datetime) -> Effect | Skip:
        """The effect of deleting it, if the rule and its protection allow that."""
        if isinstance(effect, Skip):
            return effect
        if skip := self._obstacle(blob) or (TOO_RECENT if self.is_too_recent(blob) else None):
            return skip
        protection = immutability.of(blob.full_row, now.timestamp())
        if skip := _protected(protection):
            return skip
        # A delete's own alerts are about container policies and last copies, which are settled here.
        effect = effect._replace(alerts=())
        if protection.is_unprotected is None:
            effect = effect.with_alert(_PROTECTION_UNKNOWN)
        if blob.is_last_copy:
            effect = effect.with_alert(f"{LAST_COPY_ALERT} That may have been deleted only today.")
        return effect._replace(notes={**effect.notes, _HAD_CURRENT: "yes"}) if _has_current(blob) else effect

    # Writing

    def check(self, step: Step, blob: Blob) -> Skip | None:
        if skip := self._obstacle(blob):
            return skip
        if step.notes.get(_HAD_CURRENT) and not _has_current(blob):
            return _BLOB_DELETED
        if self.takes_last_copy and not blob.is_last_copy and self.is_too_recent(blob):
            return TOO_RECENT
        return _protected(immutability.of(blob.full_row, time.time())) or _DELETE.check(step, blob)

    async def write(self, step: Step, blob: Blob, running: Running) -> Done | Skip:
        return await _DELETE.write(step, blob, running)

    def fits_batch(self, blob: Blob) -> bool:
        return True

    def batch_call(self, step: Step, blob: Blob, access: Access) -> Call:
        return files.delete_call(blob.address, blob.etag, if_tags=step.precondition.if_tags(blob))

    def batch_done(self, blob: Blob, status: int) -> Done:
        return Done()

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        """An id is never used again, so whether it is still there tells all."""
        return Done() if blob.deleted else None

    def reverse(self, step: Step) -> BlobChange:
        return _DELETE.reverse(step)


def _has_current(blob: Blob) -> bool:
    return any(not (row.is_history or row.traits.deleted) for row in blob.history[:2])


def _protected(protection: immutability.Immutability) -> Skip | None:
    if protection.held:
        return Skip("protected by a legal hold")
    if protection.retention is immutability.RetentionState.CONTAINER:
        unknown = "" if protection.until else ", whose length cannot be read"
        return Skip(f"protected by a retention policy on its container{unknown}")
    return Skip("protected by a retention policy") if protection.is_retained else None
