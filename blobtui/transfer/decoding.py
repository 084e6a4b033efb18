"""Working out what a sample of bytes is: its compression, its encoding, its separator."""

import codecs
import csv
import io
import re
import zlib
from collections import Counter
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF8, "utf-8", "UTF-8 with BOM"),
    (codecs.BOM_UTF32_LE, "utf-32-le", "UTF-32 LE"),
    (codecs.BOM_UTF32_BE, "utf-32-be", "UTF-32 BE"),
    (codecs.BOM_UTF16_LE, "utf-16-le", "UTF-16 LE"),
    (codecs.BOM_UTF16_BE, "utf-16-be", "UTF-16 BE"),
)
SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_LINE_BREAK = re.compile(r"\r\n|\r|\n")
_NOT_TEXT = re.compile(rb"[\x00-\x06\x0e-\x19\x1c-\x1f]")


class Encoding(NamedTuple):
    codec: str
    label: str

    def decode(self, sample: bytes, whole: bool) -> str:
        """Unless the sample is `whole`, a character cut off at its end is dropped."""
        text = codecs.getincrementaldecoder(self.codec)("replace").decode(sample, final=whole)
        return text.removeprefix("\ufeff")


def detect_encoding(sample: bytes, whole: bool) -> Encoding | None:
    """None for binary data."""
    for mark, codec, label in _MARKS:
        if sample.startswith(mark):
            return Encoding(codec, label)
    start = sample[:4096]
    for zeros, other, codec, label in ((1, 0, "utf-16-le", "UTF-16 LE"), (0, 1, "utf-16-be", "UTF-16 BE")):
        # Without a mark, UTF-16 shows as a zero beside most characters, always on the same side.
        if len(start) > 3 and start[zeros::2].count(0) > len(start) / 5 > 20 * start[other::2].count(0):
            encoding = Encoding(codec, label)
            if not _NOT_TEXT.search(encoding.decode(start, False).encode()):
                return encoding
    if len(_NOT_TEXT.findall(start)) > max(1, len(start) / 50):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample, final=whole)
    except UnicodeDecodeError:
        text = sample.decode(errors="replace")
        broken = text.count("\ufffd")
        if sum(character > "\x7f" for character in text) - broken <= broken:
            return Encoding("cp1252", "Windows-1252 (guessed)")
    return Encoding("utf-8", "UTF-8")


def split_lines(text: str) -> list[str]:
    lines = _LINE_BREAK.split(text)
    return lines[:-1] if not lines[-1] else lines


def is_gzip(sample: bytes) -> bool:
    return sample.startswith(b"\x1f\x8b\x08")


def inflate(sample: bytes, limit: int) -> tuple[bytes, bool]:
    """At most `limit` bytes, and whether that is all of it. Raises `zlib.error` for corrupt data."""
    inflated = b""
    while is_gzip(sample):  # logs are often several gzip members joined
        member = zlib.decompressobj(31)
        inflated += member.decompress(sample, limit - len(inflated))
        sample = member.unused_data
        if not member.eof or (len(inflated) >= limit and sample):
            return inflated, False
    return inflated, True


def read_table(text: str) -> tuple[str, list[list[str]]] | None:
    """The separator that gives the most rows of one width, and the rows."""
    declared = re.match(r'"?sep=(.)"?[\r\n]+', text)  # Excel's hint
    text = text[declared.end() :] if declared else text
    best: tuple[tuple[float, ...], str] | None = None
    for separator in [declared[1]] if declared else SEPARATORS:
        rows = _rows(text[:32_768], separator)[:100]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if widths:
            width, agreeing = max(widths.items(), key=lambda item: (item[1], item[0]))
            # Decimal commas split rows evenly too, but never the header, and lose a tie.
            score = (agreeing, len(rows[0]) == width, separator != ",", width)
            if agreeing >= len(rows) / 2 and (best is None or score > best[0]):
                best = score, separator
    return (best[1], _rows(text, best[1])) if best else None


def _rows(text: str, separator: str) -> list[list[str]]:
    rows = []
    try:
        for row in csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=separator != " "
        ):
            if any(cell.strip() for cell in row):
                rows.append(row)
    except (csv.Error, ValueError):
        return []
    return rows
