"""The first records of an Avro file, as Event Hubs Capture and the change feed write them.

fastavro decodes the records. Its own reader would inflate a block of any size, so blocks are read here.
"""

import asyncio
import io
import json
import zlib
from importlib import import_module
from typing import Any

from blobtui.text import readable
from blobtui.transfer.remote_file import RemoteFile
from blobtui.viewer import cells
from blobtui.viewer.blocking_file import BlockingFile
from blobtui.viewer.document import Document, ListedLines, Unreadable, needing_extra
from blobtui.viewer.inflating import COMPRESSIONS

MAGIC = b"Obj\x01"
RECORDS, COLUMNS = 200, 100
#: The most that is fetched, and the most that it may inflate to.
MAX_FETCHED, MAX_INFLATED = 16 * 2**20, 8 * 2**20
_SYNC_MARKER = 16
_METADATA = {"type": "map", "values": "bytes"}
#: Avro's names for the formats of `COMPRESSIONS`.
_CODECS = {"bzip2": "bz2", "xz": "xz", "zstandard": "zstd"}


async def open_avro(file: RemoteFile) -> Document:
    with needing_extra("Avro"):
        await asyncio.to_thread(import_module, "fastavro")
    blocking = BlockingFile(file)
    blocking.allow(MAX_FETCHED, "Reading the first records")
    return await blocking.run(lambda: _AvroFile(blocking).table(), "Avro file")


class _AvroFile:
    """Reads a file's header, and then its blocks until there are enough records."""

    def __init__(self, file: BlockingFile) -> None:
        import fastavro

        self._file = file
        read: Any = fastavro.schemaless_reader
        self._read = read
        if file.read(len(MAGIC)) != MAGIC:
            raise ValueError("it does not start as one")
        metadata = self._read(file, _METADATA)
        self._sync_marker = file.read(_SYNC_MARKER)
        self._codec = metadata.get("avro.codec", b"null").decode()
        named: dict[str, Any] = {}
        self._schema: Any = fastavro.parse_schema(json.loads(metadata["avro.schema"]), named)
        if _has_endless_list(self._schema, named):
            raise Unreadable("It has a list of values that take no space, which could be of any length.")
        self._records: list[Any] = []
        self._inflated = 0
        self._has_more = False

    def table(self) -> Document:
        shortfall = ""
        try:
            while not self._has_more and self._file.tell() < self._file.size:
                self._read_block()
        except Unreadable as reason:
            shortfall = str(reason)
        except (EOFError, IndexError, ValueError, zlib.error):
            shortfall = "The rest is cut short or damaged."
        count = readable.count(len(self._records), "record")
        title = f"First {count}" if self._has_more or shortfall else count
        is_record = isinstance(self._schema, dict) and self._schema["type"] == "record"
        names = [field["name"] for field in self._schema["fields"]] if is_record else ["value"]
        if len(names) > COLUMNS:
            names, title = names[:COLUMNS], f"{title}, of the first {COLUMNS} fields"
        rows = [[cells.cell(each[name] if is_record else each) for name in names] for each in self._records]
        document = ListedLines.of_table([title], names, rows)
        document.notes.append("Avro")
        document.doubt = shortfall
        return document

    def _read_block(self) -> None:
        count, size = self._read(self._file, "long"), self._read(self._file, "long")
        if size < 0:
            raise ValueError
        room = MAX_INFLATED - self._inflated
        stored = self._file.read(min(size, room))
        is_cut = size > room
        if not is_cut and self._file.read(_SYNC_MARKER) != self._sync_marker:
            raise ValueError
        content = self._inflate(stored, room)
        self._inflated += len(content)
        block = io.BytesIO(content)
        try:
            for _ in range(count):
                if len(self._records) == RECORDS:
                    self._has_more = True
                    return
                self._records.append(self._read(block, self._schema))
        except (EOFError, IndexError):
            if is_cut or self._inflated >= MAX_INFLATED:
                raise _past_the_limit() from None
            raise
        if is_cut or self._inflated >= MAX_INFLATED:
            raise _past_the_limit()

    def _inflate(self, stored: bytes, most: int) -> bytes:
        if self._codec == "null":
            return stored
        if self._codec == "deflate":
            return zlib.decompressobj(-zlib.MAX_WBITS).decompress(stored, most)
        if self._codec == "snappy":
            return _unsnappy(stored, most)
        for compression in COMPRESSIONS:
            if compression.name == _CODECS.get(self._codec):
                return compression.start().decompress(stored, most)
        raise Unreadable(f"Its codec, {self._codec[:40]}, is not one that the viewer has.")


def _unsnappy(stored: bytes, most: int) -> bytes:
    """A block begins with its inflated length, seven bits in each byte, and ends with a checksum."""
    with needing_extra("Avro with snappy"):
        import pyarrow

    length = 0
    for position, byte in enumerate(stored[:5]):
        length += (byte & 0x7F) << (7 * position)
        if byte < 0x80:
            break
    if length > most:
        raise _past_the_limit()
    return bytes(pyarrow.decompress(stored[:-4], length, "snappy", asbytes=True))


def _past_the_limit() -> Unreadable:
    return Unreadable(f"Further records are past the viewer's limit of {readable.size(MAX_INFLATED)}.")


def _has_endless_list(schema: Any, named: dict[str, Any]) -> bool:
    """Whether some array holds values of no bytes, so that a few bytes could claim billions of them."""
    if isinstance(schema, list):
        return any(_has_endless_list(each, named) for each in schema)
    if not isinstance(schema, dict):
        return False
    if schema["type"] == "array" and _takes_no_space(schema["items"], named):
        return True
    inner = [field["type"] for field in schema.get("fields", ())]
    return _has_endless_list([*inner, schema.get("items"), schema.get("values")], named)


def _takes_no_space(schema: Any, named: dict[str, Any]) -> bool:
    if isinstance(schema, str):
        return schema == "null" or (schema in named and _takes_no_space(named[schema], named))
    if isinstance(schema, list):
        return False
    if "fields" in schema:
        return all(_takes_no_space(field["type"], named) for field in schema["fields"])
    return bool(schema["type"] == "null" or schema.get("size") == 0)
