"""Rewriting a CSV report that was joined from parts, or saved by a spreadsheet, as Azure would write it.

Only a file that DuckDB cannot import is rewritten. Each row keeps its line number, so errors still fit the
original.
"""

import asyncio
import codecs
import csv
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from blobtui.inventory import spreadsheet_values
from blobtui.inventory.columns import COLUMNS
from blobtui.inventory.csv_header import SEP_LINE, CsvHeader, encoding_of, find_header, read_header
from blobtui.inventory.data_files import MAX_LINE, MOST_HEADER, DataFile, malformed
from blobtui.inventory.spreadsheet_values import DateOrder, Unrecoverable
from blobtui.model.blob_fields import ValueType
from blobtui.model.errors import InvalidInput
from blobtui.text.encodings import LABELS, guess_code_page

#: How many bytes of the lines that are not UTF-8 a code page is guessed from.
_GUESS_FROM = 64 * 2**10


async def tidied(file: DataFile, copy: Path) -> DataFile:
    """Write a plain copy of a CSV file, and return that. Raises `InvalidInput` for what cannot be told."""
    tidier = _Tidier(file)
    try:
        await asyncio.to_thread(tidier.write, copy)
    finally:
        tidier.stopped.set()
    layout = file.layout._replace(delimiter=",", encoding="utf-8")
    return replace(file, path=str(copy), layout=layout, is_plain=True, code_page=tidier.guessed)


class _Tidier:
    """Reads one file's rows, whatever its parts' line ends, encodings, delimiters and order of columns."""

    def __init__(self, file: DataFile) -> None:
        self._file = file
        with open(file.path, "rb") as content:
            start = content.read(MOST_HEADER)
        self._encoding, self._header = encoding_of(start), find_header(start)
        self._types = {
            position: COLUMNS[column].kind.value_type
            for position, column in enumerate(self._header.columns)
            if column
        }
        self.stopped = threading.Event()
        #: The name of the code page, if one had to be guessed.
        self.guessed = ""

    def write(self, copy: Path) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
        moment = partial(spreadsheet_values.moment, order_of_file=lambda: self._date_order)
        restorers: dict[ValueType, Callable[[str], str]] = {
            ValueType.NUMBER: partial(spreadsheet_values.whole_number, delimiter=self._header.delimiter),
            ValueType.MOMENT: moment,
            ValueType.FLAG: spreadsheet_values.flag,
        }
        restoring = [(at, restorers[kind]) for at, kind in self._types.items() if kind in restorers]
        with open(copy, "w", encoding="utf-8", newline="") as output:
            writer = csv.writer(output)
            writer.writerow(self._header.names)
            writer.writerows([] for _ in range(1, self._header.line))
            for line, cells in self._rows():
                for position, restore in restoring if cells else ():
                    try:
                        cells[position] = cells[position] and restore(cells[position])
                    except Unrecoverable as why:
                        value = f"{self._header.names[position]} is '{cells[position][:60]}'"
                        raise self._fault(line, f"{value}, and {why}") from None
                writer.writerow(cells)

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row below the header with its line, in the header's order. A line with no blob is empty."""
        part, order = self._header, None
        lines = self._lines()
        for number, text in lines:
            if number <= self._header.line:
                continue
            text, next_part = self._without_header(text.lstrip("\ufeff\x1a"), part, number)
            cells = self._cells(number, text, lines, part.delimiter)
            if cells and len(cells) != len(part.names):
                more = "more" if len(cells) > len(part.names) else "fewer"
                raise self._fault(number, f"it has {more} values than the header")
            yield number, [cells[position] for position in order] if cells and order else cells
            if next_part:
                part, order = next_part, self._order_of(next_part)

    def _without_header(self, text: str, part: CsvHeader, number: int) -> tuple[str, CsvHeader | None]:
        """What a line holds of a row, and the header of the next part if that starts on it."""
        bare = text.rstrip("\r\n")
        if SEP_LINE.fullmatch(bare):
            return "", None
        if "/" not in bare:  # as every blob's name has
            header = read_header(bare, line=number)
            if "name" in header.columns:
                return "", header
        # The part before it may lack its last line end.
        if len(part.names) > 1 and bare.endswith(again := part.delimiter.join(part.names)):
            return bare.removesuffix(again).rstrip("\ufeff\x1a"), None
        return text, None

    def _cells(self, number: int, text: str, lines: Iterator[tuple[int, str]], delimiter: str) -> list[str]:
        """The row that starts with `text`. Where a quoted value goes on, it takes further `lines`."""

        def its_lines() -> Iterator[str]:
            yield text
            yield from (following for _, following in lines)

        try:
            cells = next(csv.reader(its_lines(), delimiter=delimiter, strict=True))
        except csv.Error:
            why = "it is longer than 2 MiB" if len(text) > MAX_LINE else "a quote is not closed"
            raise self._fault(number, why) from None
        return cells if any(cell.strip() for cell in cells) else []

    def _order_of(self, part: CsvHeader) -> list[int] | None:
        """For each column of the first header, its position in a later part. None if they are the same."""
        first, later = (
            [column or name for column, name in zip(header.columns, header.names, strict=True)]
            for header in (self._header, part)
        )
        if sorted(first) != sorted(later):
            raise InvalidInput(
                f"{self._file.name}, line {part.line}: a header with other columns starts another report.",
                "Join only the parts of one run.",
            )
        return None if first == later else [later.index(column) for column in first]

    def _lines(self) -> Iterator[tuple[int, str]]:
        is_wide = self._encoding != "utf-8"
        errors = "replace" if is_wide else "surrogateescape"
        with open(self._file.path, encoding=self._encoding, errors=errors, newline="") as file:
            for number, text in enumerate(file, 1):
                if self.stopped.is_set():
                    return
                if is_wide and "\ufffd" in text:
                    raise self._fault(number, f"it is not {self._encoding.upper()}, as the file's start is")
                if not is_wide and "\0" in text:
                    raise self._fault(number, "it is not UTF-8, as the file's start is")
                yield number, text if is_wide or text.isascii() else self._decoded(number, text)

    def _decoded(self, number: int, text: str) -> str:
        raw = text.encode(errors="surrogateescape")
        if _is_utf8(raw):
            return text
        # Western text all but never holds a UTF-8 sequence by chance, as other scripts do.
        if self._code_page == "cp1252" and not raw.decode(errors="ignore").lstrip("\ufeff").isascii():
            raise self._fault(number, "it is UTF-8 with a stray byte")
        try:
            return raw.removeprefix(codecs.BOM_UTF8).decode(self._code_page)
        except UnicodeDecodeError:
            raise self._fault(number, f"it is neither UTF-8 nor {self.guessed}") from None

    @cached_property
    def _code_page(self) -> str:
        sample = bytearray()
        with open(self._file.path, encoding="latin-1", newline="") as file:
            for text in file:
                if not _is_utf8(raw := text.encode("latin-1")):
                    sample += raw
                if len(sample) > _GUESS_FROM or self.stopped.is_set():
                    break
        codec = guess_code_page(bytes(sample), whole=True)
        self.guessed = LABELS[codec]
        return codec

    @cached_property
    def _date_order(self) -> DateOrder | None:
        """The order that the file's dates show, unless they show none or both."""
        positions = [position for position, kind in self._types.items() if kind is ValueType.MOMENT]
        shown = {
            spreadsheet_values.order_shown_by(cells[position])
            for _, cells in self._rows()
            if cells
            for position in positions
        } - {None}
        return shown.pop() if len(shown) == 1 else None

    def _fault(self, line: int, why: str) -> InvalidInput:
        return malformed(f"{self._file.name}, line {line}", why)


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True
