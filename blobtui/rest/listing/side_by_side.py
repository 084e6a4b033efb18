"""Fetching the parts of a listing at once, and handing their pages over in order."""

import asyncio
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Coroutine
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from blobtui.model.errors import BlobError
from blobtui.model.include import Include
from blobtui.rest.listing import paging
from blobtui.rest.listing.blob_pages import ROWS, BlobPages
from blobtui.rest.listing.page_parser import Page

T = TypeVar("T")
MOST_REQUESTS = 24
#: How far ahead of the reader to fetch. Large pages, and blobs in full, meet the limit in bytes first.
PAGES_AHEAD = 40
_BYTES_AHEAD, _BYTES_AHEAD_IN_FULL = 140 * 2**20, 48 * 2**20
#: Distant parts may fill the limit. This much more is kept for nearer parts that are found later.
_RESERVE = 1.4
_PAGES_AHEAD_REGARDLESS = 2


@dataclass(eq=False, kw_only=True)
class Part(Generic[T]):
    """A stretch of the listing, read by following its own markers."""

    pages: BlobPages[T]
    marker: str | None = None
    ready: deque[Page[T]] = field(default_factory=deque)
    is_finished: bool = False
    #: The request under way, and the number of entries that it asks for.
    request: asyncio.Task[None] | None = None
    asked_for: int = 0
    #: Set by a failure ahead of the reader. The part is tried again when the reader gets there.
    is_set_aside: bool = False
    error: BlobError | None = None
    markers_seen: set[str | None] = field(default_factory=set)

    @property
    def entries_held(self) -> int:
        return self.asked_for + sum(len(page.items) for page in self.ready)


P = TypeVar("P", bound=Part[Any])


class SideBySide(ABC, Generic[T, P]):
    """The base of listings that fetch several parts at once, within limits on requests and memory.

    Entering it starts the requests, and leaving it cancels them. Iterate over it for the pages.
    """

    def __init__(self, pages: BlobPages[T], parts: list[P], in_order: bool = True) -> None:
        self._pages = pages
        self._parts = parts
        self._in_order = in_order
        self._health = pages.account.pipeline.health
        self._throttled = self._health.throttled
        self._most_requests = 1 if self._health.is_throttled else MOST_REQUESTS
        self._largest_page = pages.largest_page
        self._tasks: set[asyncio.Task[None]] = set()
        self._changed = asyncio.Event()
        self._fault: BaseException | None = None
        self._is_open = False

    @abstractmethod
    def _take(self, part: P, page: Page[T]) -> None:
        """Put what belongs to the part of a page into `ready`, and say whether it is finished."""

    def _next_size(self, part: P) -> int:
        return paging.LARGEST_PAGE

    def _divide(self, part: P) -> None:
        """Add further parts after this one, if there can be any. Called when there is room for them."""

    def __enter__(self) -> "SideBySide[T, P]":
        self._pages.account.parallel_scans += 1
        self._is_open = True
        self._schedule()
        return self

    def __exit__(self, *_: object) -> None:
        self._pages.account.parallel_scans -= 1
        self._is_open = False
        for task in self._tasks:
            task.cancel()

    def __aiter__(self) -> "SideBySide[T, P]":
        return self

    async def __anext__(self) -> Page[T]:
        await self._pages.pause.wait()  # a reader with many pages waiting must not starve the requests
        while self._parts:
            if self._fault:
                raise self._fault
            first = self._parts[0]
            giver = first if self._in_order else next((part for part in self._parts if part.ready), first)
            if giver.ready:
                page: Page[T] = giver.ready.popleft()
                self._schedule()
                return page
            if first.error:
                raise first.error
            if first.is_finished:
                del self._parts[0]
                self._schedule()
            else:
                self._changed.clear()
                await self._changed.wait()
                await self._pages.pause.wait()
        raise StopAsyncIteration

    def _schedule(self) -> None:
        """Send what there is room for, nearest to the reader first."""
        if self._health.throttled != self._throttled:
            self._throttled = self._health.throttled
            self._most_requests = max(1, self._most_requests // 2)
        most_requests = max(1, self._most_requests // self._pages.account.parallel_scans)
        window = self._window() / self._pages.account.parallel_scans
        requests = sum(1 for part in self._parts if part.request)
        held, held_nearer = sum(part.entries_held for part in self._parts), 0
        for part in self._parts:
            is_first = part is self._parts[0]
            held_nearer += part.entries_held
            if part.is_finished or part.error or (part.is_set_aside and not is_first):
                continue
            has_room = requests < most_requests and held_nearer < window and held < window * _RESERVE
            if has_room and most_requests > 1:
                self._divide(part)
            is_awaited = is_first and len(part.ready) < _PAGES_AHEAD_REGARDLESS
            if not part.request and (has_room or is_awaited):
                part.asked_for = self._next_size(part)
                part.request = self._start(self._fetch(part))
                requests += 1
                held += part.asked_for
                held_nearer += part.asked_for

    def _window(self) -> float:
        """How many entries may be fetched ahead of the reader."""
        in_full = self._pages.entry_format is not ROWS or not {Include.TAGS, Include.METADATA}.isdisjoint(
            self._pages.include
        )
        most_bytes = _BYTES_AHEAD_IN_FULL if in_full else _BYTES_AHEAD
        return min(PAGES_AHEAD, most_bytes / max(1, self._largest_page)) * paging.LARGEST_PAGE

    def _start(self, work: Coroutine[None, None, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._ended)
        return task

    def _ended(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        self._changed.set()
        try:
            if not task.cancelled():
                task.result()
            if self._is_open and not self._fault:
                self._schedule()
        except Exception as fault:  # a bug, which must reach the reader rather than leave it waiting
            self._fault = fault

    async def _fetch(self, part: P) -> None:
        part.markers_seen.add(part.marker)
        try:
            page = await part.pages.read(part.marker, part.asked_for)
            if page.marker and page.marker in part.markers_seen:
                raise paging.repeated_marker()
        except BlobError as error:
            if part is self._parts[0]:
                part.error = error
            part.is_set_aside = True
        else:
            self._largest_page = max(self._largest_page, part.pages.largest_page)
            if not self._health.is_throttled:
                self._most_requests = min(MOST_REQUESTS, self._most_requests + 1)
            part.marker = page.marker
            self._take(part, page)
        finally:
            part.request, part.asked_for = None, 0
