"""The viewer's list of what a zip holds, read from the directory at its end."""

import re
import struct
import unicodedata
import zlib
from typing import TYPE_CHECKING

from blobtui.text import readable
from blobtui.text.encodings import LABELS, guess_for_file_names
from blobtui.transfer.remote_file import RemoteFile
from blobtui.viewer.blocking_file import BlockingFile
from blobtui.viewer.document import Document, ListedLines

if TYPE_CHECKING:
    from zipfile import ZipInfo

MAX_DIRECTORY = 16 * 2**20
_ENCRYPTED, _NAMED_IN_UTF8 = 0x1, 0x800
#: The extra field in which some programs repeat a name in UTF-8: its id and length, version, and the
#: checksum of the name that it stands for.
_UNICODE_PATH = re.compile(rb"\x75\x70(..)\x01(....)", re.DOTALL)


async def open_zip(file: RemoteFile) -> Document:
    """List a zip. A workbook is one too, and shows its first sheet unless it is named as a zip."""
    import zipfile

    blocking = BlockingFile(file)
    blocking.allow(MAX_DIRECTORY, "The zip's list of contents")
    entries = await blocking.run(lambda: zipfile.ZipFile(blocking).infolist(), "zip")
    is_workbook = any(entry.filename == "xl/workbook.xml" for entry in entries)
    if is_workbook and not file.blob.address.name.lower().endswith(".zip"):
        from blobtui.viewer.workbook import open_workbook

        return await open_workbook(file)
    return await blocking.run(lambda: _contents(entries), "zip")


def _contents(entries: list["ZipInfo"]) -> Document:
    stored = list(map(_name, entries))
    unknown = b"\n".join(name for name in stored if isinstance(name, bytes))
    codec = guess_for_file_names(unknown) if unknown else ""
    names = [name.decode(codec, "replace") if isinstance(name, bytes) else name for name in stored]
    rows = [
        (
            readable.size(entry.file_size),
            readable.size(entry.compress_size),
            "{:04}-{:02}-{:02} {:02}:{:02}".format(*entry.date_time),
            f"{name} (encrypted)" if entry.flag_bits & _ENCRYPTED else name,
        )
        for entry, name in zip(entries, names, strict=True)
    ]
    unpacked = readable.size(sum(entry.file_size for entry in entries))
    title = f"{readable.count(len(entries), 'entry', 'entries')}, {unpacked} unpacked"
    document = ListedLines.of_table([title], ("Size", "Packed", "Modified", "Name"), rows)
    document.notes.append("zip")
    if codec:
        document.notes.append(f"names in {LABELS[codec]} (guessed)")
    return document


def _name(entry: "ZipInfo") -> str | bytes:
    """An entry's name, or its bytes where the encoding is unknown. macOS writes UTF-8 without saying so."""
    if entry.flag_bits & _NAMED_IN_UTF8:
        return entry.orig_filename
    stored = entry.orig_filename.encode("cp437")  # which `zipfile` took it for
    repeated = _UNICODE_PATH.search(entry.extra)
    if repeated and repeated[2] == struct.pack("<I", zlib.crc32(stored)):
        end = repeated.end(1) + int.from_bytes(repeated[1], "little")
        return entry.extra[repeated.end() : end].decode(errors="replace")
    try:
        return unicodedata.normalize("NFC", stored.decode())
    except UnicodeDecodeError:
        return stored
