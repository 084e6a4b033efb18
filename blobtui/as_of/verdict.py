"""What one blob held at a moment, as far as its history tells, and so what going back means for it."""

from enum import Enum, auto
from typing import NamedTuple

from blobtui.as_of.stays import Stay, end_of_second, stays_of
from blobtui.changes.copying import is_copy_of
from blobtui.changes.fingerprint import digest_of_headers
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType
from blobtui.model.history import Timeline


class Case(Enum):
    """How a blob stands now against the moment."""

    UNCHANGED = auto()
    #: It has been replaced since, and a version or snapshot has what it held.
    REPLACED = auto()
    #: As `REPLACED`, but the snapshot was taken before the moment, so it may lack writes in between.
    OLDER_SNAPSHOT = auto()
    CREATED_SINCE = auto()
    #: It has been written to since, and nothing has what it held.
    NO_VERSION = auto()
    #: On a hierarchical account: it was deleted since, and cannot come back while another has its name.
    NAME_TAKEN = auto()
    #: Soft delete dates its deletion after the moment.
    DELETED_SINCE = auto()
    #: Only versions are left, and nothing tells whether it was deleted before or after the moment.
    DELETED_UNDATED = auto()
    #: It is deleted, and was not there at the moment either.
    ABSENT = auto()


class Verdict(NamedTuple):
    """A blob's case, and the entry of its history that it would come back from."""

    case: Case
    source: Blob | None = None
    #: True if the source has changes that were made after the moment.
    has_later_changes: bool = False


def judge(timeline: Timeline, moment: int) -> Verdict:
    """The verdict on one blob for a moment, in ticks."""
    stays = stays_of(timeline)
    then = _stay_at(stays, moment)
    if timeline.current is None:
        return _of_deleted(timeline, stays, then, moment)
    if any(stay.blob.deletion_id for stay in _created_by(stays, moment)):
        return Verdict(Case.NAME_TAKEN)
    if timeline.current.is_directory:
        return Verdict(Case.UNCHANGED)
    if then is None or then.has_ended_by(moment):
        return Verdict(Case.NO_VERSION if _created_by(stays, moment) else Case.CREATED_SINCE)
    has_later_changes = then.changed_in_place > moment
    if timeline.current.etag == then.blob.etag:
        return Verdict(Case.NO_VERSION if has_later_changes else Case.UNCHANGED)
    if any(_is_restored(timeline.current, stay.blob) for stay in stays if stay.blob.etag == then.blob.etag):
        return Verdict(Case.UNCHANGED)
    if then.blob.deletion_id:
        return Verdict(Case.NAME_TAKEN)
    is_older = then.blob.address.snapshot is not None and then.seen < moment
    source = _best_source(stays, then, moment)
    return Verdict(Case.OLDER_SNAPSHOT if is_older else Case.REPLACED, source, has_later_changes)


def deciding_entries(part: Timeline, moment: int) -> list[Blob]:
    """The few entries of a part of a history that `judge` needs beside the rest."""
    stays = stays_of(part)
    kept = [stay.blob for stay in _created_by(stays, moment)[:1]]
    if then := _stay_at(stays, moment):
        kept += [then.blob, _best_source(stays, then, moment)]
    return list({blob.address: blob for blob in kept}.values())


def _stay_at(stays: list[Stay], moment: int) -> Stay | None:
    """The entry that is known to have been the blob at the moment, or else closest before it.

    What an unfinished copy left never had content, so the entry before it counts. A snapshot that was deleted
    by then says nothing of the blob, where a version has the same content.
    """
    versioned = {stay.blob.etag for stay in stays if stay.blob.address.version}
    earlier = (
        stay
        for stay in stays
        if stay.since <= moment
        and not stay.blob.missing_content
        and not (stay.blob.etag in versioned and stay.blob.address.snapshot and stay.has_ended_by(moment))
    )
    return max(
        earlier, key=lambda stay: (min(stay.seen, moment), not stay.blob.address.snapshot), default=None
    )


def _best_source(stays: list[Stay], then: Stay, moment: int) -> Blob:
    """The entry to copy, among those with the same content.

    It should need no rehydration and no Undelete Blob. Each has its own tags, so the nearest is best.
    """

    def drawbacks(stay: Stay) -> tuple[bool, bool, bool, bool, int]:
        blob = stay.blob
        is_snapshot = blob.address.snapshot is not None
        return blob.archived, blob.deleted, is_snapshot, stay.seen > moment, abs(stay.seen - moment)

    return min((stay for stay in stays if stay.blob.etag == then.blob.etag), key=drawbacks).blob


def _created_by(stays: list[Stay], moment: int) -> list[Stay]:
    """The entries whose creation time shows that the blob was there. An overwrite keeps that time."""
    return [stay for stay in stays if end_of_second(stay.blob.created) <= moment < stay.seen]


def _is_restored(current: Blob, source: Blob) -> bool:
    """True if the current blob is a finished copy of `source` that nobody has written to since.

    Equal checksums would not prove it, since a writer can carry one over to other content.
    """
    if current.copy_status != "success" or not is_copy_of(current, source.address):
        return False
    if current.kind == BlobType.PAGE and end_of_second(current.modified) > end_of_second(
        current.copy_completed
    ):
        return False  # a page write changes neither the size nor what the blob says of its copy
    return current.size == source.size and digest_of_headers(current) == digest_of_headers(source)


def _of_deleted(timeline: Timeline, stays: list[Stay], then: Stay | None, moment: int) -> Verdict:
    if not timeline.soft_deleted:
        return _of_versions_only(timeline, stays, moment)
    # A hierarchical account keeps each deletion of a name. Elsewhere there is only one.
    deletions = [stay for stay in stays if stay.blob.address.is_base]
    if then and not then.has_ended_by(moment):
        itself = [stay.blob for stay in deletions if stay.blob.etag == then.blob.etag]
        source = itself[0] if itself else _best_source(stays, then, moment)
        return Verdict(Case.DELETED_SINCE, source, then.changed_in_place > moment)
    if there := _created_by(stays, moment):  # it was there, but nothing has what it held
        stay = next((stay for stay in deletions if stay in there), deletions[-1])
        return Verdict(Case.DELETED_SINCE, stay.blob, has_later_changes=not stay.blob.is_directory)
    return Verdict(Case.ABSENT)


def _of_versions_only(timeline: Timeline, stays: list[Stay], moment: int) -> Verdict:
    """The verdict on a blob that was deleted under versioning, which leaves no time behind."""
    # A version can be deleted only once it is no longer current.
    if timeline.versions and end_of_second(timeline.versions[-1].deleted_time) <= moment:
        return Verdict(Case.ABSENT)
    versions = [stay for stay in stays if stay.blob.address.version]
    if then := _stay_at(versions, moment):
        source = _best_source(versions, then, moment)
        return Verdict(Case.DELETED_UNDATED, source, then.changed_in_place > moment)
    return Verdict(Case.NO_VERSION if _created_by(stays, moment) else Case.ABSENT)
