"""Finding the encoding, the header and the delimiter at the start of a CSV report."""

import csv
import json
import re
from typing import NamedTuple

from blobtui.inventory.columns import column_for

DELIMITERS = ",;\t|"
#: Excel's way to name the delimiter, on a line of its own.
SEP_LINE = re.compile(r'(?i)"?sep=(.)"?[,;\t]*')
_MOST_LINES_ABOVE = 10


class CsvHeader(NamedTuple):
    """The header of a CSV file, or of one of the parts that it was joined from."""

    names: list[str]
    delimiter: str
    line: int = 1

    @property
    def columns(self) -> list[str | None]:
        """The key of `COLUMNS` for each name."""
        return [column_for(name) for name in self.names]


def encoding_of(start: bytes) -> str:
    """Python's codec for a file, by its byte-order mark or its zero bytes. A code page passes for UTF-8."""
    return json.detect_encoding(start).removesuffix("-sig")


def read_header(text: str, delimiter: str = "", line: int = 1) -> CsvHeader:
    delimiter = delimiter or max(DELIMITERS, key=text.count)
    return CsvHeader(next(csv.reader([text.replace("\0", "")], delimiter=delimiter), []), delimiter, line)


def find_header(start: bytes) -> CsvHeader:
    """The first line, or a later one with a Name column if only `sep=`, a title or blanks are above it."""
    lines = re.split(r"\r\n|\r|\n", start.decode(encoding_of(start), errors="replace").replace("\ufeff", ""))
    delimiter = ""
    for number, text in enumerate(lines[: _MOST_LINES_ABOVE + 1], 1):
        if (declared := SEP_LINE.fullmatch(text)) and declared[1] in DELIMITERS:
            delimiter = declared[1]
            continue
        header = read_header(text, delimiter, number)
        if "name" in header.columns:
            return header
        if sum(map(bool, header.names)) > 1:
            break
    return read_header(lines[0])
