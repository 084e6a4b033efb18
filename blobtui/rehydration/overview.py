"""The watched rehydrations added up: by the request that started them, and by folder."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from blobtui.model.address import Address, Folder
from blobtui.model.enums import Priority
from blobtui.rehydration.waits import HOUR, WaitSoFar, longest, wait_of
from blobtui.rehydration.watcher import Watcher
from blobtui.rehydration.watchlist import PENDING, READY, Watch

#: A longer pause than this, in seconds, between two blobs' starts makes them two requests.
_PAUSE_IN_A_REQUEST = 5
#: Adding up a very long watchlist is put off, so that it takes no more than this share of the time.
_MOST_TIME_ADDING_UP = 0.05
_NOTICEABLE_SECONDS = 0.01


class Readiness(NamedTuple):
    """How many of some watched blobs are pending, ready, or ended in another way."""

    pending: int = 0
    ready: int = 0
    lost: int = 0

    @classmethod
    def of(cls, statuses: Counter[str]) -> "Readiness":
        pending, ready = statuses[PENDING], statuses[READY]
        return cls(pending, ready, statuses.total() - pending - ready)

    @property
    def total(self) -> int:
        return self.pending + self.ready + self.lost

    def __str__(self) -> str:
        return f"{self.ready:,} of {self.total:,} ready"


@dataclass
class RehydrationRequest:
    """Blobs that were asked for together, or that others started and were first seen in one folder."""

    #: In the order of their names. Never empty.
    watches: list[Watch]

    @property
    def key(self) -> Address:
        return self.watches[0].address

    @property
    def started_here(self) -> bool:
        return self.watches[0].started_here

    @cached_property
    def since(self) -> float:
        return min(watch.since for watch in self.watches)

    @cached_property
    def folder(self) -> Folder:
        """The deepest folder that holds all of its blobs."""
        first, last = self.watches[0].address, self.watches[-1].address
        folder = first.folder
        while folder.name_of(last) is None:
            folder = folder.parent
        return folder

    @cached_property
    def size(self) -> int:
        return sum(watch.size for watch in self.watches)

    @cached_property
    def readiness(self) -> Readiness:
        return Readiness.of(Counter(watch.status for watch in self.watches))

    @cached_property
    def last_ending(self) -> float:
        return max(watch.ended or 0 for watch in self.watches)

    @property
    def is_current(self) -> bool:
        """True while it is pending, and for an hour afterwards."""
        return bool(self.readiness.pending) or self.last_ending > time.time() - HOUR


def by_request(watches: Iterable[Watch]) -> list[RehydrationRequest]:
    """The requests that are still pending, then the others, each newest first.

    The service names no request, so one is recognised by its blobs' container, tier and time.
    """
    runs: defaultdict[tuple[object, str], list[list[Watch]]] = defaultdict(list)
    for watch in sorted(watches, key=lambda watch: watch.since):
        place = watch.address.container if watch.started_here else watch.address.folder
        pause = _PAUSE_IN_A_REQUEST if watch.started_here else HOUR
        groups = runs[place, watch.target]
        if not groups or watch.since - groups[-1][-1].since > pause:
            groups.append([])
        groups[-1].append(watch)
    requests = [
        RehydrationRequest(sorted(group, key=lambda watch: watch.address.name))
        for groups in runs.values()
        for group in groups
    ]
    return sorted(requests, key=lambda request: (not request.readiness.pending, -request.since))


class Overview:
    """What the panes say of a watcher's rehydrations. It adds them up again when they have changed."""

    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._revision = 0
        self._not_before = 0.0
        self._requests: list[RehydrationRequest] = []
        self._folders: dict[Folder, Readiness] = {}
        self._with_pending: set[Folder] = set()
        self._high_bytes = 0
        #: The last answer of `wait_below`, with its folder and revision.
        self._slowest: tuple[tuple[Folder, int] | None, WaitSoFar | None] = None, None

    @property
    def requests(self) -> list[RehydrationRequest]:
        self._catch_up()
        return self._requests

    def readiness(self, folder: Folder) -> Readiness | None:
        """The blobs below a folder whose request is pending, or ended within the last hour."""
        self._catch_up()
        return self._folders.get(folder)

    def has_pending_in(self, folder: Folder) -> bool:
        """Whether a blob of the folder itself, and not of a subfolder, is pending."""
        self._catch_up()
        return folder in self._with_pending

    def wait_below(self, folder: Folder) -> WaitSoFar | None:
        """The wait until all that is pending below a folder has ended."""
        self._catch_up()
        key = folder, self._revision
        if key != self._slowest[0]:
            below = (watch for address, watch in self._watcher.pending.items() if folder.name_of(address))
            self._slowest = key, self.longest_wait(below)
        wait = self._slowest[1]
        return wait._replace(now=time.time()) if wait else None

    def wait(self, watch: Watch) -> WaitSoFar:
        self._catch_up()
        return wait_of(watch, time.time(), self._high_bytes)

    def wait_at(self, address: Address) -> WaitSoFar | None:
        """The wait of the blob at this address, if it is pending."""
        watch = self._watcher.pending.get(address)
        return self.wait(watch) if watch else None

    def longest_wait(self, watches: Iterable[Watch]) -> WaitSoFar | None:
        """The wait until all of these have ended. None if they have."""
        self._catch_up()
        now = time.time()
        waits = [wait_of(watch, now, self._high_bytes) for watch in watches if watch.status == PENDING]
        return longest(waits) if waits else None

    def _catch_up(self) -> None:
        watcher = self._watcher
        if self._revision == watcher.revision or (watcher.pending and time.monotonic() < self._not_before):
            return
        started = time.thread_time()  # which, unlike the clock, stands still while we are suspended
        self._revision, self._requests = watcher.revision, by_request(watcher.watches.values())
        pending = [request for request in self._requests if request.readiness.pending]
        current = [request for request in self._requests if request.is_current]
        self._folders = _by_folder(watch for request in current for watch in request.watches)
        self._with_pending = {address.folder for address in watcher.pending}
        # Blobs that are ready count too, or a request's window would shrink as they arrive.
        self._high_bytes = sum(
            watch.size for request in pending for watch in request.watches if watch.priority == Priority.HIGH
        )
        took = time.thread_time() - started
        self._not_before = time.monotonic() + took / _MOST_TIME_ADDING_UP if took > _NOTICEABLE_SECONDS else 0


def _by_folder(watches: Iterable[Watch]) -> dict[Folder, Readiness]:
    below: defaultdict[Folder, Counter[str]] = defaultdict(Counter)
    for (folder, status), number in Counter((w.address.folder, w.status) for w in watches).items():
        above = folder
        while not above.is_account:
            below[above][status] += number
            above = above.parent
    return {folder: Readiness.of(statuses) for folder, statuses in below.items()}
