"""Copying a blob on the server, and telling afterwards what became of the copy.

Copy Blob may go on in the background. Its destination is empty meanwhile, and stays so if the copy fails.
"""

import json
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote

from blobtui.catalog.live.lookup import read_or_absent
from blobtui.changes.cautions import Alert
from blobtui.changes.change import Step
from blobtui.changes.fingerprint import digest_of_headers
from blobtui.changes.outcomes import (
    CannotTell,
    Damaged,
    Done,
    Evidence,
    InProgress,
    Skip,
    TakenBack,
    Values,
    Why,
)
from blobtui.changes.precondition import Precondition
from blobtui.changes.running import Running, Writing, after_write
from blobtui.model import tiers
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType, Tier
from blobtui.model.errors import BlobError
from blobtui.model.row import Pairs
from blobtui.rest import files
from blobtui.rest.guards import Conditions

NO_CUSTOMER_KEY = "the service cannot copy a blob that has a customer key"
ARCHIVED_SOURCE = "an archived version or snapshot cannot be restored: rehydrate it by copy"
NOT_SURELY_OURS = Skip("someone else may have written to it", Why.CHANGED)

# The names of a step's notes.
TAG_COUNT, _TAGS, _SOURCE_DIGEST = "tag_count", "tags", "source_digest"
COPY_ID, _FAILURE, _LEFTOVER_ETAG = "copy_id", "copy_failure", "leftover_etag"
#: The names of the notes on the current blob that a step replaces, and on the snapshot that keeps it.
REPLACED_ETAG, REPLACED_VERSION, REPLACED_DIGEST = "replaced_etag", "replaced_version", "replaced_digest"
KEPT_SNAPSHOT = "snapshot"
#: The ETag that a blob had when the step was reviewed, if a failed copy has made us put the blob back since.
FIRST_ETAG = "first_etag"

_NO_ATTEMPT: Values = {COPY_ID: None, _FAILURE: None, _LEFTOVER_ETAG: None}
_ABORTED = "The copy was aborted"
_REWRITTEN = CannotTell("someone else has written to the destination since the copy was asked for")


@dataclass(frozen=True)
class ServerCopy:
    """The Copy Blob request of one step."""

    source: Address
    destination: Address
    #: The ETag of the blob that it replaces. With None, the name is free, but for what this step left.
    replacing: str | None = None
    #: The version or snapshot that keeps the content which it replaces.
    kept: Address | None = None
    #: The ETag that the outcome gives as the one before the write.
    old_etag: str | None = None

    async def start(
        self,
        step: Step,
        source: Blob,
        running: Writing,
        tier: str | None,
        *,
        priority: str | None = None,
        source_if_tags: str | None = None,
    ) -> Evidence:
        """Copy with the tags, which the service would leave behind."""
        over = self.replacing or step.notes.get(_LEFTOVER_ETAG)
        tags = await tags_of(running, source)
        notes = {**_NO_ATTEMPT, **_source_notes(source, tags)}
        await running.sending(notes)
        started = await files.copy_blob(
            running.client,
            source.address,
            self.destination,
            Conditions(if_match=over) if over else Conditions(if_none_match="*"),
            source_etag=source.etag,
            source_if_tags=source_if_tags,
            tags=tags,
            tier=tier,
            priority=priority if source.archived else None,
            lease_id=running.access(self.destination).lease_id,
        )
        if started.is_pending and not source.archived:
            return InProgress(0, source.size, {COPY_ID: started.id})
        with after_write():
            found = await read_or_absent(running.client, self.destination)
        if found.deleted and not self.replacing:
            return _gone(None)
        if found.copy_id != started.id:  # someone else has been at it already, so an undo leaves it
            return Done(None if found.deleted else found)
        return self._of_our_copy(found, notes)

    async def reconcile(self, notes: Values, running: Running) -> Evidence | None:
        """What the destination shows of the copy, or None if it was never made."""
        found = await read_or_absent(running.client, self.destination)
        copy_id, failure = notes.get(COPY_ID), notes.get(_FAILURE)
        if found.etag == self.replacing:
            return None
        is_ours = found.copy_id == copy_id if copy_id else is_copy_of(found, self.source)
        if is_ours:
            if _SOURCE_DIGEST not in notes:  # state formats 1 and 2 did not note it
                source = await read_or_absent(running.client, self.source)
                notes = _source_notes(source, await tags_of(running, source))
            return self._of_our_copy(found, notes)
        if self.kept and is_copy_of(found, self.kept):
            return self._of_putting_back(found, notes)
        if found.deleted and not self.replacing:
            return _gone(failure) if copy_id else None
        return _written_over(failure) if failure else _REWRITTEN

    def _of_our_copy(self, copy: Blob, notes: Values) -> Evidence:
        if copy.copy_status in ("failed", "aborted"):
            failure = _failure_of(copy)
            if not copy.is_unfinished_copy:
                return _written_over(failure)
            return Damaged(
                self._damage(failure), {COPY_ID: copy.copy_id, _FAILURE: failure, _LEFTOVER_ETAG: copy.etag}
            )
        if copy.copy_status == "pending" and not copy.archived:  # a rehydration is left to the watcher
            return InProgress(*_progress_of(copy), {COPY_ID: copy.copy_id})
        if digest_of_headers(copy) != notes[_SOURCE_DIGEST]:
            return Done(copy)  # someone else has edited it, so an undo leaves it
        return Done(copy, self.old_etag, copy.etag, {name: notes[name] for name in (TAG_COUNT, _TAGS)})

    def _of_putting_back(self, found: Blob, notes: Values) -> Damaged | TakenBack:
        """The evidence where the destination is a copy of what it held before ours went wrong."""
        failure = notes.get(_FAILURE) or _ABORTED
        if found.is_unfinished_copy:
            return Damaged(self._damage(failure))
        error = BlobError(f"{failure}. The blob was put back as it was.", "Retry the job.")
        if notes.get(REPLACED_DIGEST) not in (None, digest_of_headers(found)):
            return TakenBack(error, _NO_ATTEMPT)
        now = {REPLACED_ETAG: found.etag, REPLACED_VERSION: found.version_id, KEPT_SNAPSHOT: None}
        return TakenBack(error, {**_NO_ATTEMPT, **now, FIRST_ETAG: self.old_etag}, self.old_etag, found.etag)

    def _damage(self, failure: str) -> BlobError:
        if self.kept:
            keeper = "snapshot" if self.kept.snapshot else "previous version"
            return BlobError(
                f"{failure}, and the current blob is empty for now. Its content is safe in a {keeper}.",
                "Undo the job to put that back, or resume it to try again.",
            )
        return BlobError(
            f"{failure}, and left an empty blob at its destination. What it was copying is untouched.",
            "Undo the job to remove the empty blob, or resume it to try again.",
        )


def own_tier(blob: Blob) -> str | None:
    """The tier that a copy has to be given, or None if the source follows the account's default."""
    if blob.kind == BlobType.APPEND or blob.tier_inferred:
        return None
    return blob.tier if blob.tier in (*tiers.BLOCK, *tiers.PREMIUM) else None


def tier_over(source: Blob, current: Blob) -> str | None:
    """The tier for a copy that replaces `current`. Given none, it would inherit that blob's."""
    if not current.deleted and tiers.is_inferred(source) and source.tier != current.tier:
        return source.tier if source.tier in tiers.BLOCK else None
    return own_tier(source)


def alerts_for(source: Blob) -> tuple[Alert, ...]:
    """What Copy Blob leaves behind."""
    alerts = []
    if source.encryption_scope:
        alerts.append("The copy gets its container's default encryption scope.")
    if source.legal_hold or source.retention:
        alerts.append("The legal hold or retention policy stays on the source; the new blob has neither.")
    if source.smart_tier in (Tier.COOL, Tier.COLD):
        alerts.append(
            f"Smart has the data in {source.smart_tier}. Its copy starts again in Hot, which costs more."
        )
    return tuple(map(Alert, alerts))


def is_copy_of(found: Blob, source: Address) -> bool:
    """True if the service says that it copied `found` from there. An overwrite makes it forget that."""
    path, _, query = (found.copy_source or "").partition("?")
    if found.deleted or not unquote(path).endswith(f"/{source.container}/{source.name}"):
        return False
    return {
        name: value for name, value in parse_qsl(query) if name in ("snapshot", "versionid")
    } == source.query


def tag_notes(tags: Pairs) -> Values:
    """The notes from which `as_made` knows the tags of a blob that a step made."""
    return {TAG_COUNT: str(len(tags)), _TAGS: json.dumps(tags)}


def noted_tags(notes: Values) -> Pairs | None:
    """The inverse of `tag_notes`."""
    tags: Pairs | None = json.loads(notes.get(_TAGS) or "null")
    return tags


def as_made(etag: str, notes: Values) -> Precondition:
    """The precondition that a blob which a step made is still exactly as the step left it."""
    count = notes.get(TAG_COUNT)
    return Precondition(etag, tag_count=int(count) if count else None, tags=noted_tags(notes))


async def tags_of(running: Running, blob: Blob) -> Pairs:
    try:
        return await running.client.get_tags(blob.address) if blob.tag_count else {}
    except BlobError as error:
        if error.affects_every_blob:
            raise
        raise BlobError(f"A copy would lose the blob's tags. {error.cause}", error.next_step) from None


def _source_notes(source: Blob, tags: Pairs) -> Values:
    return {_SOURCE_DIGEST: digest_of_headers(source), **tag_notes(tags)}


def _failure_of(copy: Blob) -> str:
    if copy.copy_status == "aborted":
        return _ABORTED
    said = f" ({copy.copy_status_description})" if copy.copy_status_description else ""
    return f"The service's copy failed{said}"


def _gone(failure: str | None) -> TakenBack:
    cause = failure or "The copy was deleted before it was confirmed"
    return TakenBack(BlobError(f"{cause}. Nothing of it is left.", "Retry the job."), _NO_ATTEMPT)


def _written_over(failure: str) -> TakenBack:
    cause = f"{failure}, and someone else has written to its destination since."
    return TakenBack(BlobError(cause, "Look at the destination."), _NO_ATTEMPT)


def _progress_of(copy: Blob) -> tuple[int, int]:
    copied, _, size = (copy.copy_progress or "").partition("/")
    return (int(copied), int(size)) if copied.isdecimal() and size.isdecimal() else (0, 0)
