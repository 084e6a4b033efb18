"""Following a listing's markers, fetching ahead while earlier pages are parsed."""

import asyncio
import re
from collections.abc import AsyncGenerator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from blobtui.rest.errors import BadReply
from blobtui.rest.listings import Page

T = TypeVar("T")
Fetch = Callable[[str | None], Awaitable[tuple[bytes, Callable[[bytes], Page[T]]]]]

_PAGES_AHEAD = 2
_PARSE_INLINE = 200_000  # bytes; a thread would cost more than it saves
# Only a plain marker that closes the document is trusted before the page is parsed.
_CLOSING_MARKER = re.compile(rb"<NextMarker>([ -%'-;=-~]+)</NextMarker>\s*</EnumerationResults>\s*\Z")
# Shared by every listing: more threads would only contend for the interpreter.
_parsers = ThreadPoolExecutor(2, thread_name_prefix="parse")


async def follow(fetch: Fetch[T], marker: str | None, read_ahead: bool) -> AsyncGenerator[Page[T], None]:
    """Yield every page from `marker` on. `fetch` returns a page's body and its parser."""
    seen = {marker}

    async def parsed(body: bytes, parser: Callable[[bytes], Page[T]]) -> Page[T]:
        if len(body) < _PARSE_INLINE:
            return parser(body)
        return await asyncio.get_running_loop().run_in_executor(_parsers, parser, body)

    def advance(marker: str) -> None:
        if marker in seen:
            raise BadReply(
                "The listing repeats a page marker, so it would never end.",
                "Try again, and check for a proxy that caches replies.",
            )
        seen.add(marker)

    if not read_ahead:
        while True:
            page = await parsed(*await fetch(marker))
            yield page
            if not (marker := page.marker):
                return
            advance(marker)

    ready: asyncio.Queue[asyncio.Task[Page[T]] | Exception] = asyncio.Queue()
    room = asyncio.Semaphore(_PAGES_AHEAD)

    async def produce(marker: str | None) -> None:
        try:
            while True:
                body, parser = await fetch(marker)
                await room.acquire()
                parsing = asyncio.create_task(parsed(body, parser))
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
        while True:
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
