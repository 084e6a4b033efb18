"""Choosing how a blob is shown, from its name and its first bytes."""

import asyncio
import posixpath
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from blobtui.text.encodings import Encoding, chosen_encoding, detect_encoding
from blobtui.transfer.remote_file import PAGE, RemoteFile
from blobtui.viewer import avro, json_text, tables
from blobtui.viewer.document import SAMPLE_ROWS, Bytes, Document, DocumentLine, ListedLines, Unreadable
from blobtui.viewer.hex_dump import HexDump
from blobtui.viewer.inflating import COMPRESSIONS, Inflated
from blobtui.viewer.parquet import open_parquet
from blobtui.viewer.pictures import Picture, open_picture
from blobtui.viewer.text import BLOCK, TextLines
from blobtui.viewer.zip_contents import open_zip

#: JSON and CSV of up to this size are read and parsed as a whole.
MAX_PARSED = 2 * 2**20
_TAIL = 64 * 2**10
_LINES_AT_ONCE = 10
_CSV = (".csv", ".tsv", ".tab", ".psv")
_JSON_LINES = (".jsonl", ".ndjson")
_IMAGES = (".png", ".jpg", ".jpeg", ".gif", ".webp", ".bmp", ".tif", ".tiff")


class ViewMode(Enum):
    """How the user wants a blob shown: in the form that suits it best, as plain text, or as hex."""

    BEST = "formatted"
    TEXT = "plain text"
    HEX = "hex"


class _BinaryFormat(NamedTuple):
    """A file format with a reader of its own, such as zip or Parquet, and how to recognise it."""

    magic: re.Pattern[bytes]
    #: Names that are taken at their word, so that nothing is read from the start.
    extensions: tuple[str, ...]
    open: Callable[[RemoteFile], Awaitable[Document | Picture]]


_FORMATS = (
    _BinaryFormat(re.compile(rb"PK(\x03\x04|\x05\x06)"), (".zip",), open_zip),
    _BinaryFormat(re.compile(rb"PAR1\x15"), (".parquet",), open_parquet),
    _BinaryFormat(re.compile(re.escape(avro.MAGIC)), (), avro.open_avro),
    _BinaryFormat(
        re.compile(
            rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|BM....\0\0\0\0|II\*\0|MM\0\*", flags=re.DOTALL
        ),
        (),
        open_picture,
    ),
)


@dataclass
class Opened:
    """A blob that is ready to be shown, and what keeps it from being shown in full, if anything."""

    content: Document | Picture
    #: Why it is shown as hex instead of in its own form.
    fallback: str = ""
    inflated: Inflated | None = None

    @property
    def problem(self) -> str:
        """What keeps it from being shown properly or in full. Inflating may come upon one later."""
        shortfall = self.inflated.shortfall if self.inflated else ""
        return (
            self.fallback or shortfall or (self.content.doubt if isinstance(self.content, Document) else "")
        )

    @property
    def can_follow(self) -> bool:
        return isinstance(self.content, Document) and self.content.counts_bytes and not self.inflated


async def open_document(
    file: RemoteFile, form: ViewMode = ViewMode.BEST, codec: str | None = None, *, may_grow: bool = False
) -> Opened:
    """Open a blob for the viewer. What cannot be read in its own format is shown as hex.

    `codec` is the user's choice among `text.encodings.LABELS`. What `may_grow` is not parsed as a whole,
    unless it is compressed.
    """
    if form is ViewMode.HEX:
        return Opened(_hex(file, "hex"))
    try:
        return await _open(file, form, codec, may_grow)
    except Unreadable as reason:
        return Opened(_hex(file, "hex"), str(reason))


async def _open(file: RemoteFile, form: ViewMode, codec: str | None, may_grow: bool) -> Opened:
    name = file.blob.address.name
    stem, extension = posixpath.splitext(name)
    formats = _FORMATS if form is ViewMode.BEST and not codec and file.size else ()
    if named := next((each for each in formats if extension.lower() in each.extensions), None):
        return Opened(await named.open(file))
    head = await file.read(0, PAGE)
    if marked := next((each for each in formats if each.magic.match(head)), None):
        return Opened(await marked.open(file))
    reading = _TextOpener(file, name, file.blob.http.get("Content-Type", ""), form, codec)
    compression = next((each for each in COMPRESSIONS if each.magic.match(head)), None)
    if compression is None:
        document = await reading.open(head, can_be_whole=not may_grow)
        if isinstance(document, HexDump):
            _raise_if_misnamed(extension.lower())
        return Opened(document)
    inflated = reading.source = Inflated(file, compression)
    head = await inflated.read(0, PAGE)
    if inflated.is_damaged and len(head) < BLOCK:
        raise Unreadable(inflated.shortfall)
    if extension.lower() in compression.extensions:
        reading.name = stem
    document = await reading.open(head, can_be_whole=True)
    document.notes.insert(0, compression.name)
    return Opened(document, inflated=inflated)


@dataclass
class _TextOpener:
    """Opens content that has no binary format of its own: as text, a table or JSON, or else as hex."""

    source: Bytes
    name: str
    content_type: str
    form: ViewMode
    codec: str | None

    async def open(self, head: bytes, can_be_whole: bool) -> Document:
        encoding = await self._encoding(head)
        if encoding is None:
            return _hex(self.source, "binary")
        lines = TextLines(self.source, encoding, head)
        lines.syntax = self.name
        lines.applies_colours = is_formatted = self.form is ViewMode.BEST
        document = await self._formatted(lines, encoding, head, can_be_whole) if is_formatted else lines
        document.notes.insert(0, encoding.label)
        return document

    async def _encoding(self, head: bytes) -> Encoding | None:
        if self.codec:
            return chosen_encoding(self.codec)
        size = self.source.size
        found = await asyncio.to_thread(detect_encoding, head, size <= len(head), self.content_type)
        if found is None and self.form is ViewMode.TEXT:
            return Encoding("utf-8", "UTF-8")
        if found and found.codec == "utf-8" and head.isascii() and size > len(head):
            # An ASCII head fits most encodings, so the tail decides. Its first line is cut.
            tail = (await self.source.read(size - _TAIL, _TAIL)).partition(b"\n")[2]
            if not tail.isascii():
                return await asyncio.to_thread(detect_encoding, tail, False, self.content_type) or found
        return found

    async def _formatted(
        self, lines: TextLines, encoding: Encoding, head: bytes, can_be_whole: bool
    ) -> Document:
        extension = posixpath.splitext(self.name)[1].lower()
        text = encoding.decode(head, whole=False)
        is_csv = extension in _CSV or any(word in self.content_type for word in ("csv", "tab-separated"))
        if not (is_csv or text.lstrip().startswith(("{", "[")) or extension in _JSON_LINES):
            return lines
        first = await self._first_lines(lines, len(head))
        is_declared = extension in _JSON_LINES
        if not is_csv and await asyncio.to_thread(tables.split_json_lines, lines, first, is_declared):
            lines.syntax = ""
            return lines
        if can_be_whole and self.source.size <= MAX_PARSED:
            content = await self.source.read(0, MAX_PARSED + 1)
            if len(content) <= MAX_PARSED:
                parse = tables.whole_csv if is_csv else _whole_json
                return await asyncio.to_thread(lambda: parse(encoding.decode(content, whole=True))) or lines
        sample = "\n".join(line.text for line in first)
        if is_csv and await asyncio.to_thread(tables.split_csv, lines, sample, first):
            lines.syntax = ""
        return lines

    async def _first_lines(self, lines: TextLines, within: int) -> list[DocumentLine]:
        """The first lines, as a sample. It stops after the head, as long lines take many requests."""
        first: list[DocumentLine] = []
        while len(first) < SAMPLE_ROWS and (position := first[-1].end if first else 0) < within:
            first += await lines.lines_from(position, _LINES_AT_ONCE)
        return first


def _whole_json(text: str) -> Document | None:
    if not json_text.is_json(text):
        return None
    document = ListedLines.of_text(json_text.indent_json(text))
    document.notes.append("JSON")
    document.syntax = "indented.json"
    return document


def _hex(source: Bytes, note: str) -> HexDump:
    document = HexDump(source)
    document.notes.append(note)
    return document


def _raise_if_misnamed(extension: str) -> None:
    if extension in (*_IMAGES, ".avro", ".xlsx") or any(
        extension in each.extensions for each in COMPRESSIONS
    ):
        raise Unreadable(f"It is named {extension}, but does not start as such a file does.")
