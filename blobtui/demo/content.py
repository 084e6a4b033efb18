"""Blob content that is computed range by range, so that a blob of any size costs no memory."""

import random
import time
from collections.abc import AsyncIterator, Iterator
from typing import Literal, NamedTuple

import httpx

LINE_BYTES = 128
_CHUNK_BYTES = 64 * 1024
_LOG_START = 1_767_225_600
_SOURCES = ("gateway", "checkout", "search", "billing", "inventory")
_LEVELS = ("INFO",) * 13 + ("WARN", "WARN", "ERROR")


class Generated(NamedTuple):
    seed: int
    style: Literal["log", "json", "binary"]


def generated_for(content_type: str, seed: int) -> Generated:
    if "json" in content_type:
        return Generated(seed, "json")
    return Generated(seed, "log" if content_type.startswith("text/") else "binary")


class GeneratedStream(httpx.SyncByteStream, httpx.AsyncByteStream):
    def __init__(self, content: Generated, start: int, stop: int) -> None:
        self._content = content
        self._start = start
        self._stop = stop

    def __iter__(self) -> Iterator[bytes]:
        for offset in range(self._start - self._start % _CHUNK_BYTES, self._stop, _CHUNK_BYTES):
            chunk = _chunk(self._content, offset)
            yield chunk[max(self._start - offset, 0) : self._stop - offset]

    async def __aiter__(self) -> AsyncIterator[bytes]:
        import asyncio  # Already loaded by whoever awaits this; importing the demo stays cheap.

        for chunk in self:
            # A socket would let other tasks run between chunks.
            await asyncio.sleep(0)
            yield chunk


def _chunk(content: Generated, offset: int) -> bytes:
    if content.style == "binary":
        return random.Random(content.seed << 64 | offset).randbytes(_CHUNK_BYTES)
    numbers = range(offset // LINE_BYTES, (offset + _CHUNK_BYTES) // LINE_BYTES)
    return "".join([_line(content, number) for number in numbers]).encode()


def _line(content: Generated, number: int) -> str:
    """Lines have one width, which makes any offset a matter of arithmetic."""
    mixed = (number + content.seed) * 2_654_435_761 >> 7
    when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(_LOG_START + number // 50))
    level, source, took = _LEVELS[mixed % 16], _SOURCES[mixed % 5], mixed % 900 + 3
    if content.style == "json":
        head = f'{{"time": "{when}", "level": "{level}", "source": "{source}", "ms": {took}, "trace": "'
        tail = '"}\n'
    else:
        head, tail = f"{when} {level:5} {source:9} request={number:010} took={took:03}ms trace=", "\n"
    trace = f"{mixed * 0x9E3779B97F4A7C15 % 2**64:016x}" * 4
    return head + trace[: LINE_BYTES - len(head) - len(tail)] + tail
