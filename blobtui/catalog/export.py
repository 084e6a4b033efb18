"""Listed rows as JSON lines and CSV."""

import csv
import io
import re
import time
from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from functools import lru_cache
from json import dumps
from json.encoder import encode_basestring_ascii

from blobtui.catalog.query.field import Field, Value
from blobtui.catalog.query.fields import EXPORTED
from blobtui.model.address import Folder
from blobtui.model.row import Row

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_DAY = 86_400


class Format(StrEnum):
    """A file format that rows can be exported in."""

    CSV = "CSV"
    JSON = "JSON lines"


@lru_cache(maxsize=8192)
def _date(days: int) -> str:
    return time.strftime("%Y-%m-%d", time.gmtime(days * _DAY))


@lru_cache(maxsize=_DAY)
def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def iso(epoch: int) -> str | None:
    """A moment in ISO 8601, or None for 0. It is built from cached parts, or it would dominate `ls`."""
    return f"{_date(epoch // _DAY)}T{_clock(epoch % _DAY)}Z" if epoch else None


def _columns(rows: list[Row], folder: Folder, fields: Sequence[Field]) -> dict[str, list[Value]]:
    """Each field's values, and each row's container. In an account-wide scan, that leaves the name.

    The container comes last, unless a field named "container" holds its place.
    """
    containers: list[Value] = [folder.container] * len(rows)
    if folder.is_account:
        parts = [row.name.partition("/") for row in rows]
        containers = [container for container, _, _ in parts]
        rows = [row._replace(name=name or row.name) for row, (_, _, name) in zip(rows, parts, strict=True)]
    columns: dict[str, list[Value]] = {}
    for each in fields:
        values = list(map(each.value, rows))
        columns[each.name] = list(map(iso, values)) if each.is_moment else values  # type: ignore[arg-type]
    return columns | {"container": containers}


def as_json(rows: list[Row], folder: Folder, fields: Sequence[Field] = EXPORTED) -> str:
    """Rows as JSON lines.

    Built a column at a time, since `json.dumps` for each row would take as long as the rest of `ls`.
    """
    columns = _columns(rows, folder, fields)
    if "modified" in columns:  # the released order of the fields has it last
        columns["modified"] = columns.pop("modified")
    line = "{" + ", ".join(f"{dumps(name).replace('%', '%%')}: %s" for name in columns) + "}\n"
    return "".join(map(line.__mod__, zip(*map(_as_json_values, columns.values()), strict=True)))


def _as_json_values(values: list[Value]) -> Iterable[Value]:
    kinds = set(map(type, values))
    if kinds == {int}:
        return values
    if kinds == {str}:
        return map(encode_basestring_ascii, values)  # type: ignore[arg-type]
    if dict in kinds:
        return map(dumps, values)
    return map({value: dumps(value) for value in set(values)}.get, values)


def csv_header(fields: Sequence[Field] = EXPORTED) -> str:
    output = io.StringIO()
    csv.writer(output).writerow(dict.fromkeys([*(each.name for each in fields), "container"]))
    return output.getvalue()


def as_csv(
    rows: list[Row], folder: Folder, fields: Sequence[Field] = EXPORTED, escape: Callable[[str], str] = str
) -> str:
    return csv_lines(zip(*_columns(rows, folder, fields).values(), strict=True), escape)


def without_formula_guard(cell: str) -> str:
    """The text for which `csv_lines` writes this cell. Text with an apostrophe of its own looks the same."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell, 1) else cell


def csv_lines(records: Iterable[Iterable[Value | float]], escape: Callable[[str], str] = str) -> str:
    def cell(value: Value | float) -> str | float:
        """A value as a cell. An apostrophe keeps a spreadsheet from reading it as a formula."""
        if isinstance(value, str):
            return escape(f"'{value}" if _FORMULA.match(value) else value)
        if value is None:
            return ""
        if isinstance(value, float):
            return value
        return value if type(value) is int else escape(dumps(value, ensure_ascii=False))

    output = io.StringIO()
    # Text is always quoted, so that a spreadsheet which splits at semicolons cannot find a formula either.
    csv.writer(output, quoting=csv.QUOTE_NONNUMERIC).writerows(map(cell, record) for record in records)
    return output.getvalue()
