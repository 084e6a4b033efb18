"""When each entry of a blob's history is known to have been the blob. Times are ticks, as in a `Moment`."""

from datetime import datetime
from typing import NamedTuple

from blobtui.model.blob import Blob
from blobtui.model.history import Timeline
from blobtui.text.moments import TICKS_PER_SECOND, ticks_of_id

_FOR_EVER = 2**63


class Stay(NamedTuple):
    """A current blob, version, snapshot or soft-deleted blob, and the time for which it was the blob."""

    blob: Blob
    #: When it was written.
    since: int
    #: The last time at which it is known to have been the blob. It may have stayed longer.
    seen: int
    #: When it was last changed, if that made no version: by an append, a page write or new properties.
    changed_in_place: int = 0

    def has_ended_by(self, moment: int) -> bool:
        """True if soft delete dates its deletion, or the overwrite that made it a snapshot, before then."""
        return not self.blob.address.version and end_of_second(self.blob.deleted_time) <= moment


def stays_of(timeline: Timeline) -> list[Stay]:
    current = [timeline.current] if timeline.current else []
    return list(map(_stay, (*timeline.snapshots, *timeline.versions, *timeline.soft_deleted, *current)))


def end_of_second(when: datetime | None) -> int:
    """The latest time that a date in whole seconds can stand for. An unknown date is after any moment."""
    return (int(when.timestamp()) + 1) * TICKS_PER_SECOND - 1 if when else _FOR_EVER


def _stay(blob: Blob) -> Stay:
    modified = end_of_second(blob.modified)
    if blob.address.snapshot:
        # A soft-deleted blob whose name is used again becomes a snapshot, long after it was deleted.
        taken = ticks_of_id(blob.address.snapshot) or modified
        return Stay(blob, min(modified, taken), min(taken, end_of_second(blob.deleted_time)))
    # An id can be later than the write, since a snapshot starts a version with the same content and date.
    started = (blob.version_id and ticks_of_id(blob.version_id)) or modified
    in_place = modified if blob.modified and modified - TICKS_PER_SECOND >= started else 0
    seen = end_of_second(blob.deleted_time) if blob.address.is_base else max(started, in_place)
    return Stay(blob, min(started, modified), seen, in_place)
