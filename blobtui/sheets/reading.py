"""Reading a sheet as people save it: CSV in any usual dialect and encoding, JSON, or an .xlsx workbook."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

from blobtui.lists.json_lines import BYTE_ORDER_MARK, JSON_START, JsonLines
from blobtui.lists.line import refusal
from blobtui.lists.saved import OLD_WORKBOOK_START, ZIP_START, decode, read_saved
from blobtui.model.errors import InvalidInput
from blobtui.sheets.headings import SETTABLE, Use, use_of
from blobtui.sheets.sheet import NOT_ONE_VALUE, Sheet, SheetRow
from blobtui.text import xlsx
from blobtui.text.encodings import Encoding, detect_encoding
from blobtui.transfer.local_names import typed_path
from blobtui.viewer.document import INSTALL_FULL
from blobtui.viewer.separated import SEPARATORS

MAX_BYTES = 128 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 200
MAX_CELLS = 10_000_000
_LONGEST_LINE = 2**20
#: The header is looked for among this many rows that are not empty, within this much of a text.
_HEADER_ROWS, _HEADER_TEXT = 20, 2**16
_DECLARED_SEPARATOR = re.compile(r'(?i)"?sep=([^"\r\n])"?[,;\t]*[\r\n]')
#: Numbers stay as they are written.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda word: None)


def read_sheet(source: str) -> Sheet:
    """Read a sheet from a file, or from standard input for "-"."""
    label = "standard input" if source == "-" else typed_path(source).name
    return parse_sheet(read_saved(source, "--from", "sheet", MAX_BYTES), label)


def parse_sheet(content: bytes, label: str) -> Sheet:
    sheet = Sheet(label)
    if content.startswith(ZIP_START):
        _read_workbook(sheet, content)
        return sheet
    encoding = _encoding(content)
    text = decode(content, encoding.codec, "sheet").removeprefix(BYTE_ORDER_MARK).removesuffix("\x1a")
    del content  # it may be large
    if not encoding.codec.startswith("utf-"):
        sheet.guessed_encoding = encoding.label
    if JSON_START.match(text[:_HEADER_TEXT].lstrip()):
        sheet.is_exact = True
        sheet.rows = _kept(_json_rows(text, sheet.headings))
    else:
        _read_csv(sheet, text)
    return sheet


def _encoding(content: bytes) -> Encoding:
    """The sheet's encoding. A wrong guess can only garble names, since values have to be ASCII."""
    found = None if content.startswith(OLD_WORKBOOK_START) else detect_encoding(content, whole=True)
    if found is None:
        raise refusal(
            "The sheet is not CSV, JSON or an .xlsx workbook.", "Save it as one of those, without a password."
        )
    return found


# Any table


def _take_table(sheet: Sheet, records: Iterable[list[str]]) -> None:
    """Give a sheet its headings and rows, passing over a title, empty rows and repeats of the header."""
    rows = (SheetRow(number, cells) for number, cells in enumerate(records, 1) if any(map(str.strip, cells)))
    first = list(islice(rows, _HEADER_ROWS))
    if not first:
        return
    header = max(first, key=lambda row: _header_score(row.cells))
    sheet.headings = list(header.cells)
    _check_width(header)
    below = chain((row for row in first if row.number > header.number), rows)
    sheet.rows = _kept(row for row in below if not _repeats(row, header))


def _header_score(cells: Sequence[str]) -> tuple[int, int]:
    """How much a row looks like the header. Of rows that look alike, the first is taken."""
    filled = [cell for cell in cells[:MAX_COLUMNS] if cell.strip()]
    uses = [use for use in map(use_of, filled) if use]
    if len(filled) > 1 and (Use.NAME in uses or any(use in SETTABLE for use in uses)):
        return len(uses), 0
    return 0, len(filled)  # the headings are all the user's own, so a title can only be told by its width


def _repeats(row: SheetRow, header: SheetRow) -> bool:
    """True for the header of a second export that was appended."""
    first = row.cells[0].removeprefix(BYTE_ORDER_MARK)
    return first == header.cells[0] and row.cells[1:] == header.cells[1:]


def _kept(rows: Iterable[SheetRow]) -> list[SheetRow]:
    """The rows, within the limits. Cells with the same text share one string, which halves the memory."""
    kept: list[SheetRow] = []
    texts: dict[str, str] = {}
    cells = 0
    for row in rows:
        _check_width(row)
        cells += len(row.cells)
        if len(kept) >= MAX_ROWS or cells > MAX_CELLS:
            raise refusal(
                f"The sheet is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells.", "Split it."
            )
        kept.append(SheetRow(row.number, tuple(map(texts.setdefault, row.cells, row.cells))))
    return kept


def _check_width(row: SheetRow) -> None:
    if any(row.cells[MAX_COLUMNS:]):
        raise refusal(f"Row {row.number} is over the limit of {MAX_COLUMNS} columns.", "Remove some.")


# Workbooks


def _read_workbook(sheet: Sheet, content: bytes) -> None:
    try:
        first = xlsx.FirstSheet(io.BytesIO(content))
    except ImportError:
        raise InvalidInput(f"To read .xlsx: {INSTALL_FULL}", "Or save the sheet as CSV.") from None
    _take_table(sheet, first.rows())
    # Unlike in CSV, a cell beyond the headings does not mean that the row has shifted.
    widest = max((len(row.cells) for row in sheet.rows), default=0)
    sheet.headings += [""] * (widest - len(sheet.headings))
    if first.other_titles:
        only = f"Only the workbook's first sheet, '{first.title}', is read"
        if len(sheet.headings) < 2:
            raise refusal(f"{only}, and that has no table.", "Move the sheet with the blobs to the front.")
        sheet.notes.append(f"{only}.")


# CSV


def _read_csv(sheet: Sheet, text: str) -> None:
    separator, is_padded = _dialect(text[:_HEADER_TEXT])
    _take_table(sheet, _records(text, separator, is_padded))
    if not sheet.rows or text.rstrip(" \t").endswith(("\n", "\r")):
        return
    last = sheet.rows[-1]
    if len(last.cells) < len(sheet.headings):
        raise refusal(
            f"The sheet ends in the middle of row {last.number}.",
            "Check that it is whole. If it is, end it with a line break.",
        )
    if not text.endswith('"'):
        sheet.unended_row = last.number


def _dialect(start: str) -> tuple[str, bool]:
    """The separator that gives the best header, and whether that header has a space after each."""
    declared = _DECLARED_SEPARATOR.match(start)
    best, best_score = (",", False), (-1, 0)
    for separator in [declared[1]] if declared else SEPARATORS:
        records = csv.reader(io.StringIO(start, newline=""), delimiter=separator)
        filled = (cells for cells in records if any(map(str.strip, cells)))
        rows = list(islice(filled, bool(declared), _HEADER_ROWS))
        header = max(rows, key=_header_score, default=[])
        agreeing = sum(len(cells) == len(header) > 1 for cells in rows)
        known, _ = _header_score(header)
        if (score := (known, agreeing)) > best_score:
            is_padded = separator != " " and any(cell.startswith(" ") for cell in header[1:])
            best, best_score = (separator, is_padded), score
    return best


def _records(text: str, separator: str, is_padded: bool) -> Iterator[list[str]]:
    number = 0
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=is_padded, strict=True)
    try:
        for number, cells in enumerate(reader, 1):
            yield [] if number == 1 and _DECLARED_SEPARATOR.match(text) else cells
    except csv.Error as error:
        raise refusal(
            f"Row {number + 1} of the sheet is not valid CSV: {error}.",
            "Check that the sheet is whole, and that each quote is closed.",
        ) from None


def _lines(text: str) -> Iterator[str]:
    """The lines with their ends. `io.StringIO` would copy the text at four bytes a character."""
    for line in re.finditer(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n", text):
        if line.end() - line.start() > _LONGEST_LINE:
            raise csv.Error(f"a line has more than {_LONGEST_LINE:,} characters")
        yield line[0]


# JSON


def _json_rows(text: str, headings: list[str]) -> Iterator[SheetRow]:
    """A row for each object. Keys are added to `headings` as they are met."""
    known: set[str] = set()
    for line, value in JsonLines(text, _DECODER, "sheet").read():
        if not isinstance(value, dict):
            raise refusal(f"Line {line} of the sheet is not a JSON object.", "Give one object for each blob.")
        if not known.issuperset(value):
            headings += [key for key in value if key not in known]
            known.update(value)
            if len(headings) > MAX_COLUMNS:
                raise refusal(f"Line {line} is over the limit of {MAX_COLUMNS} fields.", "Remove some.")
        yield SheetRow(line, [_json_text(value.get(key)) for key in headings])


def _json_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else NOT_ONE_VALUE
