"""Previewing a blob from ranged reads of its head and tail."""

import asyncio
import os
import re
import zlib
from dataclasses import dataclass, field
from typing import Literal

from blobtui.rest.client import BlobClient
from blobtui.rest.guards import CustomerKey
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.transfer import decoding
from blobtui.transfer.encodings import Encoding, chosen_encoding, detect_encoding
from blobtui.transfer.ranges import RangeReader

HEAD = 256 * 2**10
TAIL = 64 * 2**10
MAX_INFLATED = 2**20
MAX_HEX = 16 * 2**10
_TABLES = (".csv", ".tsv", ".tab", ".psv")


@dataclass(frozen=True)
class Preview:
    form: Literal["text", "json", "table", "hex"]
    #: What was read and how it was understood.
    notes: list[str]
    #: The blob's name without `.gz`, to choose highlighting by.
    name: str = ""
    lines: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    #: The last lines, when the middle was not read.
    tail: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Sample:
    """The bytes that were read, kept so that they can be shown in another encoding."""

    name: str
    content_type: str
    head: bytes
    #: True if `head` is the entire blob.
    whole: bool
    tail: bytes = b""

    async def preview(self, codec: str | None = None) -> Preview:
        return await asyncio.to_thread(
            interpret, self.name, self.content_type, self.head, self.whole, self.tail, codec
        )


async def read_sample(client: BlobClient, blob: Blob, key: CustomerKey | None = None) -> Sample:
    reader, content_type = RangeReader(client, blob, key), blob.http.get("Content-Type", "")
    whole = blob.size <= HEAD + TAIL
    head, tail = await reader.read(0, blob.size if whole else HEAD), b""
    if not (whole or decoding.is_gzip(head)):
        encoding = await asyncio.to_thread(detect_encoding, head, False, content_type)
        if encoding:
            start = (blob.size - TAIL) // 4 * 4  # on a character boundary in UTF-16 and UTF-32
            tail = await reader.read(start, blob.size - start)
            await reader.confirm()
    return Sample(blob.address.name, content_type, head, whole, tail)


async def read_preview(client: BlobClient, blob: Blob, key: CustomerKey | None = None) -> Preview:
    return await (await read_sample(client, blob, key)).preview()


def interpret(
    name: str, content_type: str, head: bytes, whole: bool, tail: bytes = b"", codec: str | None = None
) -> Preview:
    """`codec` is the user's choice among `encodings.LABELS`."""
    notes = []
    if decoding.is_gzip(head):
        try:
            head, ended = decoding.inflate(head, MAX_INFLATED)
            whole, name = whole and ended, re.sub(r"(?i)\.gz$", "", name)
            notes.append("gzip" if whole else f"gzip, inflated up to {readable.size(MAX_INFLATED)}")
        except zlib.error:
            notes.append("corrupt gzip")
    encoding = chosen_encoding(codec) if codec else _encoding_of(head, whole, tail, content_type)
    if encoding is None:
        shown = head[:MAX_HEX]
        extent = [] if whole and shown == head else [f"first {readable.size(len(shown))}"]
        return Preview("hex", [*notes, "binary", *extent], lines=_hex(shown))
    text = encoding.decode(head, whole)
    notes.append(encoding.label)
    extent = [] if whole else [f"first {readable.size(len(head))}"]
    lines = decoding.split_lines(text)
    if not whole and len(lines) > 1:
        text, lines = text[: max(text.rfind("\n"), text.rfind("\r"))], lines[:-1]
    extension = os.path.splitext(name)[1].lower()
    is_table = extension in _TABLES or any(word in content_type for word in ("csv", "tab-separated"))
    if is_table and (table := decoding.read_table(text)):
        separator = decoding.SEPARATORS.get(table[0], table[0])
        return Preview("table", [*notes, f"{separator}-separated", *extent], name, rows=table[1])
    if decoding.is_json(text, whole, extension == ".json" or "json" in content_type):
        return Preview("json", [*notes, "JSON", *extent], name, decoding.indent_json(text))
    ending = decoding.split_lines(encoding.decode(tail, True))
    if ending:
        extent = [f"first {readable.size(len(head))} and last {readable.size(len(tail))}"]
    return Preview("text", [*notes, *extent], name, lines, tail=ending[1:] or ending)


def _encoding_of(head: bytes, whole: bool, tail: bytes, content_type: str) -> Encoding | None:
    encoding = detect_encoding(head, whole, content_type)
    if encoding and encoding.codec == "utf-8" and head.isascii() and not tail.isascii():
        # An ASCII head fits most encodings, so the tail decides. Its first line is cut.
        return detect_encoding(tail.partition(b"\n")[2], True, content_type) or encoding
    return encoding


def _hex(content: bytes) -> list[str]:
    lines = []
    for offset in range(0, len(content), 16):
        row = content[offset : offset + 16]
        shown = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)
        lines.append(f"{offset:08x}  {row[:8].hex(' '):23}  {row[8:].hex(' '):23}  {shown}")
    return lines
