"""Following a listing's markers, and fetching ahead while earlier pages are parsed.

A `ResumePoint` is a marker of our own, for a place that the service gave none for.
"""

import asyncio
import json
import re
import sys
from collections.abc import AsyncGenerator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, dataclass, replace
from typing import TypeVar

from blobtui.model.errors import BadReply, ServiceError
from blobtui.rest.calls import Call
from blobtui.rest.listing.page_parser import Page
from blobtui.rest.pause import Pause
from blobtui.rest.pipeline import Pipeline, timed_out_in_service

T = TypeVar("T")
Fetch = Callable[[str | None], Awaitable[tuple[bytes, Callable[[bytes], Page[T]]]]]

_SERVICE_DEFAULT = 5000
LARGEST_PAGE, _SMALLEST_PAGE = _SERVICE_DEFAULT, 8
_SHRINK_BY = 5
_PAGES_BEFORE_GROWING = 20
_PAGES_AHEAD = 2
_PARSE_INLINE = 200_000  # bytes; a thread would cost more than it saves
# Only a plain marker that closes the document is trusted before the page is parsed.
_CLOSING_MARKER = re.compile(rb"<NextMarker>([ -%'-;=-~]+)</NextMarker>\s*</EnumerationResults>\s*\Z")
# Shared by every listing: more threads would only contend for the interpreter.
_parsers = ThreadPoolExecutor(2, thread_name_prefix="parse")


def short_page() -> int:
    """A thousand entries: Azure lists them in a quarter of a second, and no fewer are worth dividing."""
    return LARGEST_PAGE // 5


class PageRequests:
    """Sends the requests of one listing, and asks for smaller pages when the service runs out of time.

    That happens where it has to pass over many versions or deleted blobs to fill a page.
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._most = LARGEST_PAGE
        self._pages_since_change = 0

    async def get(self, call: Call, wanted: int | None) -> bytes:
        """Fetch a page's body. `wanted` is the page size that the caller asked for, if any."""
        while True:
            size = min(wanted or LARGEST_PAGE, self._most)
            if wanted or size < _SERVICE_DEFAULT:
                call = replace(call, query={**call.query, "maxresults": str(size)})
            can_shrink = size > _SMALLEST_PAGE
            try:
                reply = await self._pipeline.send(call, can_ask_for_less=can_shrink)
            except ServiceError as error:
                if not (can_shrink and timed_out_in_service(error)):
                    raise
                self._resize(max(_SMALLEST_PAGE, size // _SHRINK_BY))
                await asyncio.sleep(self._pipeline.retries.pause(1))
            else:
                self._pages_since_change += 1
                if self._pages_since_change == _PAGES_BEFORE_GROWING:
                    self._resize(min(LARGEST_PAGE, self._most * 2))
                return reply.body

    def _resize(self, most: int) -> None:
        self._most, self._pages_since_change = most, 0


async def parse_page(body: bytes, parser: Callable[[bytes], Page[T]], pause: Pause) -> Page[T]:
    if len(body) < _PARSE_INLINE:
        return parser(body)
    page = await asyncio.get_running_loop().run_in_executor(_parsers, parser, body)
    await pause.wait()
    return page


def repeated_marker() -> BadReply:
    return BadReply(
        "The listing repeats a page marker, so it would never end.",
        "Try again, and check for a proxy that caches replies.",
    )


async def follow(
    fetch: Fetch[T], pause: Pause, marker: str | None, read_ahead: bool, most_pages: int = sys.maxsize
) -> AsyncGenerator[Page[T], None]:
    """Yield every page from `marker` on. `fetch` returns a page's body and its parser."""
    seen = {marker}

    def advance(marker: str) -> None:
        if marker in seen:
            raise repeated_marker()
        seen.add(marker)

    if not read_ahead:
        for _ in range(most_pages):
            page = await parse_page(*await fetch(marker), pause)
            yield page
            if not (marker := page.marker):
                return
            advance(marker)
        return

    ready: asyncio.Queue[asyncio.Task[Page[T]] | Exception] = asyncio.Queue()
    room = asyncio.Semaphore(_PAGES_AHEAD)

    async def produce(marker: str | None) -> None:
        try:
            for _ in range(most_pages):
                body, parser = await fetch(marker)
                await room.acquire()
                parsing = asyncio.create_task(parse_page(body, parser, pause))
                parsing.add_done_callback(lambda task: task.cancelled() or task.exception())
                ready.put_nowait(parsing)
                closing = _CLOSING_MARKER.search(body[-8192:])
                del body
                if not (marker := closing[1].decode() if closing else (await parsing).marker):
                    return
                advance(marker)
        except Exception as error:
            ready.put_nowait(error)

    producer = asyncio.create_task(produce(marker))
    try:
        for _ in range(most_pages):
            item = await ready.get()
            if isinstance(item, Exception):
                raise item
            page = await item
            room.release()
            yield page
            if not page.marker:
                return
    finally:
        producer.cancel()


#: What the marker of a `ResumePoint` starts with. XML cannot carry it, so no marker of the service's does.
_SIGN = "\0"


@dataclass(frozen=True)
class ResumePoint:
    """Where a scan can be taken up again, at a place for which the service gave no marker.

    It passes for a marker, so that callers need not tell the two apart.
    """

    #: The last name delivered.
    after: str
    #: A `startFrom` that has led to what follows.
    start_from: str | None = None

    @property
    def marker(self) -> str:
        return _SIGN + json.dumps(astuple(self))

    @classmethod
    def read(cls, marker: str | None) -> "ResumePoint | None":
        return cls(*json.loads(marker.removeprefix(_SIGN))) if marker and marker.startswith(_SIGN) else None
