"""A blob's history: when each version and snapshot became history, and which is a deleted blob's last copy.

Azure records when a version was written, which is its id, but not when it was replaced. That is taken from
the id of the next version. If that one is gone, a later one stands in, so an age can only be too short.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.include import HISTORY, Include, IncludeSet
from blobtui.model.row import Row

#: What a listing includes to date history, and then less, for a hierarchical account, which has no versions.
DATING_INCLUDES: tuple[IncludeSet, ...] = (
    HISTORY | {Include.DELETED},
    frozenset({Include.SNAPSHOTS}),
    frozenset(),
)


def time_of(identifier: str | None) -> datetime | None:
    """The moment that a version's or snapshot's id stands for. None if it is not a time."""
    try:
        moment = datetime.fromisoformat(identifier or "")
    except ValueError:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _epoch_of(identifier: str | None) -> int:
    moment = time_of(identifier)
    return int(moment.timestamp()) if moment else 0


def has_content(row: Row) -> bool:
    """False for what is soft-deleted, and for the empty blob that an unfinished copy leaves."""
    status = row.properties.copy_status
    is_unfinished = status == "pending" or (status in ("failed", "aborted") and not row.size)
    return not (row.traits.deleted or is_unfinished)


def dated(rows: Sequence[Row]) -> list[Row]:
    """The rows of one name, in the same order, with their `superseded` and `is_last_copy` set."""
    if not any(row.is_history for row in rows):
        return list(rows)
    ids = sorted(row.properties.version_id or "" for row in rows if not row.properties.snapshot)
    # A blob that was written while versioning was off has no id. It was there by its last modification.
    unversioned = max(
        (row.modified for row in rows if not (row.is_history or row.properties.version_id)), default=0
    )
    last_copies = _last_copies(rows)
    result = []
    for row in rows:
        if row.is_history:
            if row.properties.snapshot:
                superseded = _epoch_of(row.properties.snapshot)
            elif (following := bisect_right(ids, row.history_id)) < len(ids):
                superseded = _epoch_of(ids[following])
            else:
                superseded = unversioned and max(unversioned, _epoch_of(row.history_id))
            is_last_copy = not superseded or row in last_copies
            properties = row.properties._replace(superseded=superseded, is_last_copy=is_last_copy)
            row = row._replace(name=rows[0].name, properties=properties)  # a table then holds the name once
        result.append(row)
    return result


def _last_copies(rows: Sequence[Row]) -> list[Row]:
    """Where no current blob has content: its newest version, and its newest snapshot if that is newer."""
    usable = [row for row in rows if has_content(row)]
    if not usable or not all(row.is_history for row in usable):
        return []
    newest_first = sorted(usable, key=lambda row: row.history_id, reverse=True)
    return newest_first[:1] + [row for row in newest_first if row.version][:1]


@dataclass(frozen=True, slots=True)
class Timeline:
    """Everything that is listed under one name. Each sequence is oldest first.

    Its versions and snapshots have `superseded` and `is_last_copy` set. Soft-deleted ones are among them,
    with `deleted` set.
    """

    address: Address
    #: None if the blob is deleted.
    current: Blob | None
    #: The previous versions. The current one is not among them.
    versions: Sequence[Blob]
    snapshots: Sequence[Blob]
    #: The blob itself, soft-deleted. Only a hierarchical account can have several.
    soft_deleted: Sequence[Blob]

    @classmethod
    def of(cls, listed: Iterable[Blob]) -> "Timeline":
        """The timeline of the listed entries of one name, which may come in any order."""
        blobs = sorted(with_dates(list(listed)), key=_listed_order)
        bases = [blob for blob in blobs if blob.address.is_base]
        return cls(
            blobs[0].address.base,
            next((blob for blob in reversed(bases) if not blob.deleted), None),
            [blob for blob in blobs if blob.address.version],
            [blob for blob in blobs if blob.address.snapshot],
            [blob for blob in bases if blob.deleted],
        )

    @property
    def last_copy(self) -> Blob | None:
        """The newest version of a deleted blob that still has its content. Its deletion has no date."""
        if self.current:
            return None
        usable = (blob for blob in reversed(self.versions) if not (blob.deleted or blob.is_unfinished_copy))
        return next(usable, None)


def with_dates(blobs: Sequence[Blob]) -> list[Blob]:
    """As `dated`, for the blobs of one name. Each version and snapshot gets its `history` too."""
    if all(blob.address.is_base for blob in blobs):
        return list(blobs)
    rows = dated([blob.full_row for blob in blobs])
    history = sorted(rows, key=lambda row: (not row.is_history, row.history_id), reverse=True)
    result = []
    for blob, row in zip(blobs, rows, strict=True):
        if row.is_history:
            seconds = row.properties.superseded
            blob = blob.copy()
            blob.superseded = datetime.fromtimestamp(seconds, UTC) if seconds else None
            blob.is_last_copy = row.properties.is_last_copy
            blob.history = history
        result.append(blob)
    return result


def _listed_order(blob: Blob) -> str:
    return blob.address.snapshot or blob.version_id or blob.deletion_id or ""
