"""Parsing the text of a `--names-from` list: JSON objects and arrays, CSV with a header, or plain names."""

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import Any

from blobtui.catalog.export import without_formula_guard
from blobtui.cli import console
from blobtui.lists.json_lines import BYTE_ORDER_MARK, JSON_START, JsonLines
from blobtui.lists.line import EVIDENCE, Listed, field_of, known_fields, refusal
from blobtui.model.row import FOLDER_KIND

#: What Excel and PowerShell may put above a header.
_CSV_PREAMBLE = re.compile(r"(?:[\s\ufeff,;]*[\r\n]|\"?sep=.\"?[\r\n]|#TYPE .*[\r\n])*+")
_LONGEST_HEADER = 10_000
_DECODER = json.JSONDecoder(parse_int=lambda digits: int(digits) if len(digits) < 20 else digits)


def parse_list(text: str) -> Iterator[Listed]:
    text = text.removeprefix(BYTE_ORDER_MARK).removesuffix("\x1a")
    if header := _csv_header(text):
        return _csv_rows(text, *header)
    return filter(None, (_from_json(line, value) for line, value in JsonLines(text, _DECODER).read()))


def _from_json(line: int, value: Any) -> Listed | None:
    """The blob that a line or JSON value names. None for a folder, or for the marker that `az` ends with."""
    if isinstance(value, str) and value:
        return Listed(line, value)
    if not isinstance(value, dict):
        value = {}
    if list(value) == ["nextMarker"]:
        if value["nextMarker"]:
            console.say("The list ends with a 'nextMarker', so it holds only a part of the listing.")
        return None
    fields = known_fields(value)
    texts = [fields.get(key) for key in ("name", "container", "snapshot", "version_id")]
    if not (texts[0] and all(isinstance(text, str | None) for text in texts)):
        raise refusal(
            f"Line {line} of the list starts like JSON, but is not an object with a name.",
            "Give the output of 'ls --json' or 'az storage blob list' as it is.",
        )
    is_prefix = len(value) == 1 and str(fields["name"]).endswith("/")  # how `az` lists a folder
    if is_prefix or fields.get("type") == FOLDER_KIND:
        return None
    return _from_fields(line, fields)._replace(is_exact=bool(fields.get("container")))


def _from_fields(line: int, fields: dict[str, Any]) -> Listed:
    container, snapshot = fields.get("container") or None, fields.get("snapshot") or None
    version = None if snapshot else fields.get("version_id") or None
    evidence = tuple(map(fields.get, EVIDENCE))
    return Listed(line, fields["name"], container, snapshot, version, _was_current(fields), evidence)


def _was_current(fields: dict[str, Any]) -> bool | None:
    if fields.get("snapshot"):
        return False
    if not fields.get("version_id"):
        return True if "version_id" in fields or "snapshot" in fields else None
    if "is_current" in fields:
        return str(fields["is_current"]).strip().lower() == "true"
    is_from_ls = "type" in fields and "snapshot" not in fields  # and that lists current blobs
    return True if is_from_ls else None


def _csv_header(text: str) -> tuple[int, str] | None:
    """Where the header starts, and its delimiter. It needs `name`, and another column that we know."""
    preamble = _CSV_PREAMBLE.match(text)
    assert preamble
    start = preamble.end()
    line = re.split("[\r\n]", text[start : start + _LONGEST_HEADER], maxsplit=1)[0]
    if JSON_START.match(line):
        return None
    for delimiter in ",;\t":
        columns = set(map(field_of, line.split(delimiter))) - {None}
        if "name" in columns and len(columns) > 1:
            return start, delimiter
    return None


def _csv_rows(text: str, start: int, delimiter: str) -> Iterator[Listed]:
    rows = _numbered_rows(text, start, delimiter)
    _, header = next(rows)
    columns = list(map(field_of, header))
    known = list(filter(None, columns))
    if len(known) != len(set(known)):
        raise refusal("The list's header has the same column twice.", "Remove one of them.")
    for line, cells in rows:
        if not "".join(cells).strip() or [cells[0].removeprefix(BYTE_ORDER_MARK), *cells[1:]] == header:
            continue
        if len(cells) < len(header) or "".join(cells[len(header) :]).strip():
            raise refusal(
                f"Line {line} of the list has {len(cells)} cells, and its header has {len(header)}.",
                "Check that the list is whole, and that names with a comma are in quotes.",
            )
        row = {column: cell for column, cell in zip(columns, cells, strict=False) if column}
        cell = row["name"]
        if not cell:
            raise refusal(f"Line {line} of the list has no name.", "Fill it in, or remove the line.")
        fields = {column: without_formula_guard(value).strip() for column, value in row.items()}
        if fields.get("type") != FOLDER_KIND:
            listed = _from_fields(line, fields | {"name": without_formula_guard(cell)})
            yield listed if listed.name == cell else listed._replace(cell=cell)


def _numbered_rows(text: str, start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    above = len(text[:start].splitlines())
    reader = csv.reader(io.StringIO(text[start:], newline=""), delimiter=delimiter, strict=True)
    try:
        for cells in reader:
            yield above + reader.line_num, cells
    except csv.Error as error:
        raise refusal(
            f"Line {above + reader.line_num} of the list is not valid CSV: {error}.",
            "Check that the list is whole.",
        ) from None
