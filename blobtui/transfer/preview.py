"""Previewing a blob from ranged reads of its head and tail."""

import asyncio
import json
import os
import re
import zlib
from dataclasses import dataclass, field
from typing import Literal

from blobtui.rest import files
from blobtui.rest.client import BlobClient
from blobtui.rest.guards import CustomerKey
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.transfer import decoding

HEAD = 256 * 2**10
TAIL = 64 * 2**10
MAX_INFLATED = 2**20
MAX_HEX = 16 * 2**10
_TABLES = (".csv", ".tsv", ".tab", ".psv")
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[\[{]\s*[\]}]|[\[\]{},:]|[^\s\[\]{},:"]+')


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


async def read_preview(client: BlobClient, blob: Blob, key: CustomerKey | None = None) -> Preview:
    async def read(start: int, length: int) -> bytes:
        return await files.read_range(client, blob.address, start, length, blob.etag, key)

    whole = blob.size <= HEAD + TAIL
    head, tail = await read(0, blob.size if whole else HEAD), b""
    if not whole and not decoding.is_gzip(head) and decoding.detect_encoding(head, False):
        start = (blob.size - TAIL) // 4 * 4  # on a character boundary in UTF-16 and UTF-32
        tail = await read(start, blob.size - start)
    content_type = blob.http.get("Content-Type", "")
    return await asyncio.to_thread(interpret, blob.address.name, content_type, head, whole, tail)


def interpret(name: str, content_type: str, head: bytes, whole: bool, tail: bytes = b"") -> Preview:
    notes = []
    if decoding.is_gzip(head):
        try:
            head, ended = decoding.inflate(head, MAX_INFLATED)
            whole, name = whole and ended, re.sub(r"(?i)\.gz$", "", name)
            notes.append("gzip" if whole else f"gzip, inflated up to {readable.size(MAX_INFLATED)}")
        except zlib.error:
            notes.append("corrupt gzip")
    encoding = decoding.detect_encoding(head, whole)
    if encoding is None:
        shown = head[:MAX_HEX]
        extent = [] if whole and shown == head else [f"first {readable.size(len(shown))}"]
        return Preview("hex", [*notes, "binary", *extent], lines=_hex(shown))
    if tail and head.isascii() and (later := decoding.detect_encoding(tail.partition(b"\n")[2], True)):
        encoding = later if later.codec == "cp1252" and encoding.codec == "utf-8" else encoding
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
    if _is_json(text, whole, extension == ".json" or "json" in content_type):
        return Preview("json", [*notes, "JSON", *extent], name, _indent_json(text))
    ending = decoding.split_lines(encoding.decode(tail, True))
    if ending:
        extent = [f"{extent[0]} and last {readable.size(len(tail))}"]
    return Preview("text", [*notes, *extent], name, lines, tail=ending[1:] or ending)


def _is_json(text: str, whole: bool, declared: bool) -> bool:
    if not text.lstrip().startswith(("{", "[")):
        return False
    if not whole:
        return declared and "\n" not in text.strip()  # one endless line; anything else reads well as it is
    try:
        json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return False
    return True


def _indent_json(text: str) -> list[str]:
    """Token by token, so that numbers, escapes and repeated keys appear exactly as stored."""
    lines, line, depth = [], "", 0
    for token in _JSON_TOKEN.findall(text):
        if token in ("]", "}"):
            lines.append(line)
            depth = max(0, depth - 1)
            line = "  " * min(depth, 40) + token
        elif token in ("[", "{", ","):
            lines.append(line + token)
            depth += token != ","
            line = "  " * min(depth, 40)
        else:
            line += ": " if token == ":" else token if token[0] == '"' else "".join(token.split())
    return [*lines, line]


def _hex(content: bytes) -> list[str]:
    lines = []
    for offset in range(0, len(content), 16):
        row = content[offset : offset + 16]
        shown = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)
        lines.append(f"{offset:08x}  {row[:8].hex(' '):23}  {row[8:].hex(' '):23}  {shown}")
    return lines
