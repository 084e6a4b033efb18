"""Splitting CSV and TSV into rows, whichever way its writer quotes, in linear time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_DETECT_FROM, _DETECT_ROWS = 32_768, 100
_LONGEST_CELL = 128 * 2**10
_BY_LINE = "Its quotes do not pair up, so each line is shown as a row, with stray quotes as they are."
_MAY_BE_ROWS = "A quoted cell holds lines that look like rows. If its quotes are stray, rows have merged."


class Dialect(NamedTuple):
    """How a text marks its cells."""

    separator: str
    quote: str = '"'
    #: What stands before a quote within a cell, if the quote is not doubled.
    escape: str | None = None

    def reader(self, lines: Iterable[str]) -> Iterable[list[str]]:
        return csv.reader(
            lines,
            delimiter=self.separator,
            quotechar=self.quote,
            escapechar=self.escape,
            skipinitialspace=self.separator != " ",
            strict=True,
        )

    def split(self, line: str) -> list[str]:
        """One line's cells. If its quotes do not pair up, they are ordinary characters."""
        try:
            return next(iter(self.reader([line])), [])
        except csv.Error:
            return line.split(self.separator)


class SeparatedRows(NamedTuple):
    """The rows of a text that are not blank, and how they were read."""

    dialect: Dialect
    rows: list[list[str]]
    #: Why they may not be the rows that were meant.
    doubt: str = ""

    @property
    def width(self) -> tuple[int, int]:
        """The commonest number of cells, of those over one, and how many rows have it."""
        widths = Counter(len(row) for row in self.rows if len(row) > 1)
        return max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))

    @property
    def evenness(self) -> float:
        return self.width[1] / max(1, len(self.rows))


def read_table(text: str, is_whole: bool = True) -> SeparatedRows | None:
    """The rows, by the separator that gives the most of one width. None if it is no table.

    Nor is it one with a cell of over 128 KiB.
    """
    declared = re.match(r'"?sep=(.)"?[\r\n]+', text)  # Excel's hint
    text = text[declared.end() :] if declared else text
    best: tuple[tuple[float, ...], str] | None = None
    for separator in [declared[1]] if declared and declared[1] not in "\"'\\" else SEPARATORS:
        sample = _read(text[:_DETECT_FROM], separator, is_whole and len(text) <= _DETECT_FROM)
        sample = sample._replace(rows=sample.rows[:_DETECT_ROWS])
        width, agreeing = sample.width
        if sample.evenness >= 0.5:
            # Decimal commas split rows evenly too, but never the header, and lose a tie.
            score = (agreeing, len(sample.rows[0]) == width, separator != ",", width)
            if best is None or score > best[0]:
                best = score, separator
    table = _read(text, best[1], is_whole) if best else None
    is_too_wide = table and any(len(cell) > _LONGEST_CELL for row in table.rows for cell in row)
    return None if is_too_wide else table


def _read(text: str, separator: str, is_whole: bool) -> SeparatedRows:
    """The reading whose rows are most even: by the standard, with other quoting, or a line at a time."""
    standard = Dialect(separator)
    dialects = [standard]
    if '\\"' in text or f"\\{separator}" in text:
        dialects.append(Dialect(separator, escape="\\"))
    if f"{separator}'" in text and f"'{separator}" in text:
        dialects.append(Dialect(separator, quote="'"))
    readings = [found for dialect in dialects if (found := _strictly(text, dialect, is_whole))]
    best = max(readings, key=lambda reading: reading.evenness, default=None)
    spans_lines = best and any("\n" in cell or "\r" in cell for row in best.rows for cell in row)
    if best and is_whole and not spans_lines:
        return best
    lines = (line.rstrip("\r\n") for line in io.StringIO(text, newline=""))
    by_line = SeparatedRows(standard, _not_blank(map(standard.split, lines)), _BY_LINE)
    if best is None or by_line.evenness > best.evenness:
        return by_line
    if by_line.evenness < best.evenness or len(by_line.rows) <= len(best.rows):
        return best
    # Both fit. Most writers of TSV never quote, and most writers of CSV do.
    return best._replace(doubt=_MAY_BE_ROWS) if spans_lines and separator != "\t" else by_line


def _strictly(text: str, dialect: Dialect, is_whole: bool) -> SeparatedRows | None:
    """None if the text breaks the dialect. A sample may end inside a cell, and then loses that row."""
    rows: list[list[str]] = []
    lines = io.StringIO(text, newline="")
    try:
        for row in dialect.reader(lines):
            rows.append(row)
    except csv.Error:
        if is_whole or lines.read(1):
            return None
    return SeparatedRows(dialect, _not_blank(rows))


def _not_blank(rows: Iterable[list[str]]) -> list[list[str]]:
    return [row for row in rows if any(cell.strip() for cell in row)]
