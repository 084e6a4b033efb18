"""When a folder was written to, as a few runs of writes, for picking the moment before a bad one."""

import heapq
import math
from array import array
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

from blobtui.as_of.stays import Stay, end_of_second, stays_of
from blobtui.model.blob import Blob
from blobtui.model.history import Timeline
from blobtui.text import readable
from blobtui.text.moments import TICKS_PER_SECOND, Moment

MOST_RUNS = 8
#: A pause ends a burst if it is longer than this share of the time since, within these bounds in seconds.
_PAUSE_SHARE, _LEAST_PAUSE, _MOST_PAUSE = 0.01, 1, 30
_BAR_WIDTH = 10


class WriteRun(NamedTuple):
    """Writes that were close together. Its times are seconds since 1970."""

    first: int
    last: int
    writes: int

    def moment_before(self, zone: tzinfo | None = None) -> Moment:
        """A moment after every earlier run, and before this one."""
        return Moment((self.first - 1) * TICKS_PER_SECOND, zone)


class WriteTimes:
    """Collects the time of each write that blobs' histories show, in eight bytes each."""

    def __init__(self) -> None:
        self._seconds = array("q")
        self._undated = 0

    @property
    def caveat(self) -> str:
        """What the runs leave out, if anything."""
        deletions = readable.count(self._undated, "deletion")
        return f"Not shown: {deletions} that Azure does not date." if self._undated else ""

    def add(self, timeline: Timeline) -> None:
        self._undated += timeline.last_copy is not None and not timeline.soft_deleted
        self._add(stays_of(timeline))

    def add_part(self, part: Timeline, kept: Iterable[Blob]) -> None:
        """Add a part of a very long history, without the entries that will come again with the rest."""
        again = {blob.etag for blob in kept}
        self._add(stay for stay in stays_of(part) if stay.blob.etag not in again)

    def _add(self, stays: Iterable[Stay]) -> None:
        written: dict[str, int] = {}  # by ETag, which a snapshot shares with its blob
        others = set()
        for stay in stays:
            blob = stay.blob
            if blob.modified and (blob.deleted or not blob.is_directory):
                written[blob.etag] = min(stay.since, written.get(blob.etag, stay.since))
                if stay.changed_in_place:
                    others.add(stay.changed_in_place)
            if blob.address.is_base and blob.deleted_time:
                others.add(end_of_second(blob.deleted_time))
        self._seconds.extend(ticks // TICKS_PER_SECOND for ticks in (*written.values(), *others))

    def runs(self, now: float) -> list[WriteRun]:
        """Every write, in at most `MOST_RUNS` runs, newest first.

        Bursts are kept apart where they are large, recent, or far from each other. The rest are joined.
        """
        seconds = sorted(self._seconds)
        edges = pairwise(_bursts(seconds, now))
        clearest = heapq.nlargest(MOST_RUNS - 1, edges, key=lambda edge: _clarity(edge[0], edge[1], now))
        starts = {later.first for _, later in clearest}
        runs: list[WriteRun] = []
        for burst in _bursts(seconds, now):
            if runs and burst.first not in starts:
                runs[-1] = WriteRun(runs[-1].first, burst.last, runs[-1].writes + burst.writes)
            else:
                runs.append(burst)
        return runs[::-1]


def _bursts(seconds: Iterable[int], now: float) -> Iterator[WriteRun]:
    first = last = writes = 0
    for second in seconds:
        if writes and second - last > max(_LEAST_PAUSE, min(_MOST_PAUSE, (now - second) * _PAUSE_SHARE)):
            yield WriteRun(first, last, writes)
            writes = 0
        first, last, writes = first if writes else second, second, writes + 1
    if writes:
        yield WriteRun(first, last, writes)


def _clarity(earlier: WriteRun, later: WriteRun, now: float) -> float:
    """How much it tells the user to keep two neighbouring bursts apart."""
    pause, age = later.first - earlier.last, max(0, now - later.first) + 60
    return max(earlier.writes, later.writes) * math.log(pause) / math.sqrt(age)


def describe_runs(runs: list[WriteRun], now: float) -> list[tuple[str, str]]:
    """For each run: its age, size and length in aligned columns, and a bar for its size."""
    most = max((run.writes for run in runs), default=0)
    ages = [f"{readable.span(now - run.first)} ago" for run in runs]
    sizes = [
        readable.count(run.writes, "write")
        + (f" in {readable.span(run.last - run.first)}" if run.last > run.first else "")
        for run in runs
    ]
    age_width, size_width = max(map(len, ages), default=0), max(map(len, sizes), default=0)
    return [
        (f"{age:>{age_width}}  {size:{size_width}}", "━" * max(1, round(_BAR_WIDTH * run.writes / most)))
        for run, age, size in zip(runs, ages, sizes, strict=True)
    ]
