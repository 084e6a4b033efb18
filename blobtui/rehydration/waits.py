"""How long a rehydration has waited, against the time that Microsoft documents for it.

Azure reports no progress, so nothing here is a share of the work done.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from enum import Enum, auto
from typing import NamedTuple

from blobtui.changes.cautions import HIGH_BYTES_AN_HOUR, LARGE_BLOB
from blobtui.model.enums import Priority
from blobtui.rehydration.watchlist import Watch
from blobtui.text import readable

HOUR = 3600
_STANDARD_HOURS = 15


class Promise(Enum):
    """How far a window can be relied on."""

    #: Microsoft gives it as the longest wait.
    AT_MOST = auto()
    #: Microsoft says only that it may be enough.
    OFTEN = auto()
    #: There is too much data for any documented limit.
    NONE = auto()


class WaitSoFar(NamedTuple):
    """A pending rehydration's wait, at the moment `now`."""

    watch: Watch
    now: float
    hours: int
    promise: Promise
    #: Where the window comes from, in a sentence.
    basis: str

    @property
    def end(self) -> float:
        """The end of the window. A rehydration that was started elsewhere began before it was first seen."""
        return self.watch.since + self.hours * HOUR

    @property
    def is_past(self) -> bool:
        return self.now > self.end

    @property
    def is_overdue(self) -> bool:
        """True if the blob was seen to be still offline after the longest documented wait."""
        return self.promise is Promise.AT_MOST and (self.watch.checked or 0) > self.end

    @property
    def share_of_window(self) -> float | None:
        """How much of the window has passed. None if the start is unknown."""
        return (self.now - self.watch.since) / (self.hours * HOUR) if self.watch.started_here else None

    @property
    def waited(self) -> str:
        """Such as "7 h of up to 15 h"."""
        seconds = self.now - self.watch.since
        if not self.watch.started_here:
            return f"first seen {readable.span(seconds)} ago" if seconds >= 60 else "first seen just now"
        so_far = f"{int(seconds // HOUR)} h" if seconds >= HOUR else f"{max(0, int(seconds // 60))} min"
        if self.is_past:
            return f"{so_far} so far"
        windows = {Promise.AT_MOST: "up to {} h", Promise.OFTEN: "about {} h", Promise.NONE: "{}+ h"}
        return f"{so_far} of {windows[self.promise].format(self.hours)}"

    @property
    def expected(self) -> str:
        """Such as "by about 23:40", in UTC."""
        end = clock(self.end, self.now)
        if self.promise is Promise.AT_MOST:
            if self.is_overdue:
                return f"overdue by {readable.span(max(60, self.now - self.end))}"
            return f"was due by {end}" if self.is_past else f"by about {end}"
        if self.promise is Promise.OFTEN:
            return "past the usual hour" if self.is_past else f"often by {end}"
        return "no stated limit" if self.is_past else f"may run past {end}"

    @property
    def expected_in_utc(self) -> str:
        """`expected`, for a place where no heading names the time zone."""
        return f"{self.expected} UTC" if self.expected[-1].isdigit() else self.expected


def wait_of(watch: Watch, now: float, high_bytes: int) -> WaitSoFar:
    """`high_bytes` is all that the account is known to be rehydrating at High priority."""
    if watch.priority != Priority.HIGH:
        if watch.size < LARGE_BLOB:
            basis = "Azure takes up to 15 hours at Standard priority."
            return WaitSoFar(watch, now, _STANDARD_HOURS, Promise.AT_MOST, basis)
        basis = "Azure's limit of 15 hours holds only for blobs under 10 GB."
        return WaitSoFar(watch, now, _STANDARD_HOURS, Promise.NONE, basis)
    queued = max(high_bytes, watch.size)
    if queued > HIGH_BYTES_AN_HOUR:
        basis = f"High priority does about 10 GiB an hour for an account; {readable.size(queued)} is asked."
        return WaitSoFar(watch, now, queued // HIGH_BYTES_AN_HOUR, Promise.NONE, basis)
    if watch.size >= LARGE_BLOB:
        return WaitSoFar(
            watch, now, 1, Promise.NONE, "High priority's hour holds only for blobs under 10 GB."
        )
    return WaitSoFar(
        watch, now, 1, Promise.OFTEN, "High priority often takes under an hour, with no promise."
    )


def longest(waits: Iterable[WaitSoFar]) -> WaitSoFar:
    """The wait that speaks for several: the last window to end, promising no more than any of them does."""
    waits = list(waits)
    weakest = max(waits, key=lambda wait: wait.promise.value)
    last = max(waits, key=lambda wait: wait.end)
    if weakest.promise is Promise.NONE:
        return last._replace(promise=Promise.NONE, basis=weakest.basis)
    return last


def clock(when: float, now: float) -> str:
    """A moment in UTC, as briefly as is clear: the time alone if it is today or within the coming day."""
    moment, today = datetime.fromtimestamp(when, UTC), datetime.fromtimestamp(now, UTC).date()
    if moment.date() == today or 0 <= when - now < 24 * HOUR:
        return f"{moment:%H:%M}"
    return f"{moment:%a %H:%M}" if abs(when - now) < 6 * 24 * HOUR else f"{moment:%Y-%m-%d}"
