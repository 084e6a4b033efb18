"""Reading the first sheet of an Excel workbook as rows of text.

openpyxl and defusedxml come with the `full` extra, so without it `FirstSheet` raises `ImportError`.
"""

import contextlib
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import IO, Any

from blobtui.model.errors import InvalidInput
from blobtui.text import readable

#: The text of a formula that was saved without its result, as programs other than spreadsheets do.
NOT_CALCULATED = "#NOT CALCULATED"
MAX_UNPACKED = 256 * 2**20
#: Excel's own limit.
_MAX_ROWS = 1_048_576
#: Counting the empty cells before each row's last one.
_MAX_CELLS = 50_000_000
#: A part of over `_SMALL_PART` bytes may not unpack to more than this many times its size. Sheets reach 30.
_MAX_RATIO, _SMALL_PART = 100, 4 * 2**20
#: Number formats such as 000 and 0.00, with which a cell shows zeros that its number lacks.
_FIXED_DIGITS = re.compile(r"(?P<whole>0{1,30})(?:\.(?P<decimals>0{1,15}))?")
#: openpyxl has no error of its own for a damaged file.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(SyntaxError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError),
)


class FirstSheet:
    """The first visible sheet of a workbook. A damaged or oversized file raises `InvalidInput`."""

    def __init__(self, file: IO[bytes]) -> None:
        """`file` has to be seekable, and to stay open while the rows are read."""
        self._file = file
        with _refusing_damage():
            _check_sizes(file)
            self._sheet, *others = _visible_sheets(file, with_results=False)
        self.title: str = self._sheet.title
        self.other_titles: list[str] = [sheet.title for sheet in others]

    def rows(self) -> Iterator[list[str]]:
        """Every row from row 1 on, hidden and empty ones included, without its trailing empty cells.

        Dates are in ISO form, booleans TRUE or FALSE, and formulas give the result that was saved.
        """
        results: Iterator[tuple[Any, ...]] | None = None
        cells_read = 0
        with _refusing_damage():
            for number, cells in enumerate(self._sheet.iter_rows(), 1):
                cells_read += len(cells)
                if number > _MAX_ROWS or cells_read > _MAX_CELLS:
                    raise _too_large(f"{_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells")
                # openpyxl gives either formulas or their results, so a sheet with formulas is read twice.
                if results is None and any(cell.data_type == "f" for cell in cells):
                    results = _visible_sheets(self._file, with_results=True)[0].iter_rows(min_row=number)
                texts = list(map(_text, cells) if results is None else map(_result, cells, next(results)))
                while texts and not texts[-1]:
                    texts.pop()
                yield texts


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise InvalidInput(
            "The file is not an .xlsx workbook, or is cut short or damaged.", "Save it again as .xlsx or CSV."
        ) from None


def _too_large(limit: str) -> InvalidInput:
    return InvalidInput(f"The workbook is over the limit of {limit}.", "Save its sheet as CSV.")


def _check_sizes(file: IO[bytes]) -> None:
    """Refuse a workbook that unpacks to too much. `zipfile` never gives more than a part declares."""
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
    if sum(part.file_size for part in parts) > MAX_UNPACKED:
        raise _too_large(f"{readable.size(MAX_UNPACKED)} unpacked")
    if any(part.file_size > max(_SMALL_PART, _MAX_RATIO * part.compress_size) for part in parts):
        raise _too_large(f"{_MAX_RATIO} times its own size unpacked")


def _visible_sheets(file: IO[bytes], with_results: bool) -> list[Any]:
    import defusedxml  # noqa: F401 - openpyxl refuses XML entities only if this is installed
    import openpyxl

    # It warns of each feature that it would not write back, which would land on the screen.
    warnings.filterwarnings("ignore", module="openpyxl")
    workbook = openpyxl.load_workbook(file, read_only=True, data_only=with_results, keep_links=False)
    sheets: list[Any] = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare too few rows, and the rest would be dropped
    return sheets


def _result(cell: Any, calculated: Any) -> str:
    gives_empty_text = calculated.data_type == "str"
    if cell.data_type == "f" and calculated.value is None and not gives_empty_text:
        return NOT_CALCULATED
    return _text(calculated)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | float):
        return _number(value, cell.number_format)
    if isinstance(value, datetime):
        # It is stored as a fraction of a day, which can fall just short of the second that was typed.
        moment = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return str(moment.date() if moment.time() == time() else moment)
    return str(value)


def _number(value: float, number_format: str) -> str:
    """A number with all of its digits, and with the zeros that its format adds."""
    plain = str(value) if isinstance(value, int) else f"{value:.15G}"
    if fixed := _FIXED_DIGITS.fullmatch(number_format):
        decimals = len(fixed["decimals"] or "")
        width = len(number_format) + (value < 0)
        padded = f"{value:0{width}.{decimals}f}"
        if float(padded) == value and abs(value) < 10**15:
            return padded
    return plain
