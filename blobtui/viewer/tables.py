"""Showing CSV and JSON lines as tables in the viewer."""

import json
import re
from collections import Counter
from collections.abc import Sequence

from blobtui.viewer import separated
from blobtui.viewer.document import SAMPLE_ROWS, DocumentLine, LineRole, ListedLines
from blobtui.viewer.text import TextLines

MAX_COLUMNS = 50
_MOST_TITLES = 10
_NUMBER = re.compile(r"[-+]?[\d.,]+%?")


class _Number(str):
    """A JSON number as it is stored."""


def of_rows(rows: list[list[str]], separator: str, titles: Sequence[str] = ()) -> ListedLines:
    """A table of rows, of which any above the header are titles."""
    if not rows:
        return ListedLines.of_table(titles, (), ())
    start = _header_index(rows)
    titles = [*titles, *(_title(row, separator) for row in rows[:start])]
    return ListedLines.of_table(titles, rows[start], rows[start + 1 :])


def whole_csv(text: str) -> ListedLines | None:
    """A table from CSV that is all in memory, where a quoted cell may span lines. None if it is no table."""
    table = separated.read_table(text)
    if table is None:
        return None
    document = of_rows(table.rows, table.dialect.separator)
    document.notes.append(_note(table.dialect.separator))
    document.doubt = table.doubt
    return document


def split_csv(document: TextLines, head: str, lines: list[DocumentLine]) -> bool:
    """Show a text as a table, line by line, if its first `lines` are one."""
    table = separated.read_table(head, is_whole=False)
    if table is None:
        return False
    dialect, rows, _ = table
    start = _header_index(rows)
    header = next((line for line in lines if dialect.split(line.text) == rows[start]), None)
    if header is None:
        return False
    document.header = as_header = header._replace(cells=rows[start], role=LineRole.HEADER)

    def as_row(line: DocumentLine) -> DocumentLine:
        cells = dialect.split(line.text)
        if line.position < as_header.position:
            return line._replace(text=_title(cells, dialect.separator), role=LineRole.TITLE)
        if line.position == as_header.position:
            return as_header
        return line._replace(cells=cells) if any(cell.strip() for cell in cells) else line

    document.as_row, document.sample_rows = as_row, list(rows[start + 1 : start + SAMPLE_ROWS])
    document.notes.append(_note(dialect.separator))
    return True


def split_json_lines(document: TextLines, lines: list[DocumentLine], is_declared: bool) -> bool:
    """Show a text as a table if most of its first `lines` are JSON objects. Other lines stay as they are."""
    texts = [line.text for line in lines if line.text.strip()]
    objects = [found for found in map(_json_object, texts) if found]
    if len(objects) < (1 if is_declared else 2) or len(objects) <= len(texts) / 2:
        return False
    columns = list(dict.fromkeys(key for found in objects for key in found))[:MAX_COLUMNS]

    def cells(found: dict[str, object]) -> list[str]:
        """Keys that the first lines lacked come last, with their names."""
        known = [_cell(found[key]) if key in found else "" for key in columns]
        others = " ".join(f"{key}={_cell(value)}" for key, value in found.items() if key not in columns)
        return [*known, others] if others else known

    def as_row(line: DocumentLine) -> DocumentLine:
        found = _json_object(line.text)
        return line._replace(cells=cells(found)) if found else line

    document.header = DocumentLine(-1, 0, "\t".join(columns), columns, LineRole.HEADER)
    document.as_row, document.sample_rows = as_row, list(map(cells, objects))
    document.notes.append("JSON lines")
    return True


def _json_object(text: str) -> dict[str, object] | None:
    """The JSON object on a line. None if there is none, or if it repeats a key, which a row cannot show."""

    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found = dict(pairs)
        if len(found) < len(pairs):
            raise ValueError
        return found

    if not text.lstrip().startswith("{"):
        return None
    try:
        found: dict[str, object] = json.loads(
            text, parse_int=_Number, parse_float=_Number, object_pairs_hook=without_repeats
        )
        _as_json(found)
    except (ValueError, RecursionError):
        return None
    return found


def _cell(value: object) -> str:
    return value if isinstance(value, str) else _as_json(value)


def _as_json(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_json(key)}: {_as_json(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_as_json(item) for item in value) + "]"
    return value if isinstance(value, _Number) else json.dumps(value, ensure_ascii=False)


def _header_index(rows: Sequence[Sequence[str]]) -> int:
    """Which row is the header. Exports often start with a title, which may be padded with empty cells."""
    widths = Counter(len(row) for row in rows[:SAMPLE_ROWS] if len(row) > 1)
    width = max(widths, key=lambda each: (widths[each], each), default=1)
    for index, row in enumerate(rows[: min(_MOST_TITLES, len(rows) - 1)]):
        filled = max((number for number, cell in enumerate(row, start=1) if cell.strip()), default=0)
        if filled == 1 or filled <= width / 2:
            continue
        below = rows[index + 1]
        is_header_below = len(below) == width and all(c.strip() and not _NUMBER.fullmatch(c) for c in below)
        if filled >= width or not is_header_below:
            return index
    return len(rows) - 1 if len(rows) <= _MOST_TITLES and len(rows[0]) < len(rows[-1]) else 0


def _title(row: Sequence[str], separator: str) -> str:
    return f"{separator} ".join(cell for cell in row if cell.strip())


def _note(separator: str) -> str:
    return f"{separated.SEPARATORS.get(separator, separator)}-separated"
