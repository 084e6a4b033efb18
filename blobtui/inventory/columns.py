"""The columns that are kept of a report, and the SQL that reads each from what Azure writes."""

import re
from collections.abc import Callable
from typing import NamedTuple

from blobtui.model import tiers
from blobtui.model.blob_fields import BLOB_FIELDS, ValueType
from blobtui.model.enums import BlobType
from blobtui.model.include import Include
from blobtui.model.row import Properties, Row, Traits

#: A function from a value and its DuckDB type to SQL for what is stored. That is NULL for a value that is not
#: understood.
Reader = Callable[[str, str], str]
_YEAR_10000 = 253_402_300_800


class ColumnType(NamedTuple):
    """How the values of a column are read and stored."""

    read: Reader
    #: What is stored for a blank.
    blank: str
    #: What a value has to be, for an error.
    expected: str = "text"
    value_type: ValueType = ValueType.TEXT


def _text(value: str, type_name: str) -> str:
    return f"CAST({value} AS VARCHAR)"


def _name(value: str, type_name: str) -> str:
    text = _text(value, type_name)
    # A byte-order mark is where one file was joined to another.
    return f"CASE WHEN strpos({text}, '/') > 1 AND NOT prefix({text}, '\ufeff') THEN {text} END"


def _number(value: str, type_name: str) -> str:
    """SQL for a whole number. A spreadsheet's 1.23E+10 has lost its digits, so it is not understood."""
    number = f"TRY_CAST({value} AS BIGINT)"
    is_whole = f"{number} = {value}"
    if type_name == "VARCHAR":
        is_whole = f"(CAST({number} AS VARCHAR) = {value} OR regexp_full_match({value}, ' *[0-9]+([.]0)? *'))"
    return f"CASE WHEN {number} >= 0 AND {is_whole} THEN {number} END"


def _moment(value: str, type_name: str) -> str:
    """SQL for seconds since 1970. A number is milliseconds, and a time without a zone is UTC."""
    if type_name == "VARCHAR":
        text = f"trim({value})"
        milliseconds = f"""CASE
            WHEN {value} LIKE '____-%Z' THEN epoch_ms(TRY_CAST({value} AS TIMESTAMP))
            WHEN regexp_matches({text}, '^[0-9]{{4}}-') THEN epoch_ms(TRY_CAST({text} AS TIMESTAMPTZ))
            WHEN regexp_full_match({text}, '0|[0-9]{{12,14}}') THEN TRY_CAST({text} AS BIGINT)
            ELSE epoch_ms(try_strptime({text}, '%a, %d %b %Y %H:%M:%S GMT')) END"""
    elif type_name.startswith(("TIMESTAMP", "DATE")):
        milliseconds = f"epoch_ms({value})"
    else:
        milliseconds = f"TRY_CAST({value} AS BIGINT)"
    # .NET writes the year 1 for a time that is not set. `greatest` would pass over a NULL.
    seconds = f"coalesce(({milliseconds}) // 1000, {_YEAR_10000})"
    return f"nullif(least(greatest(0, {seconds}), {_YEAR_10000}), {_YEAR_10000})"


def _flag(value: str, type_name: str) -> str:
    return f"TRY_CAST({f'trim({value})' if type_name == 'VARCHAR' else value} AS BOOLEAN)"


def _lower(value: str, type_name: str) -> str:
    return f"lower({_text(value, type_name)})"


def _capitalized(text: str) -> str:
    return f"upper(left({text}, 1)) || lower(substr({text}, 2))"


def _word(value: str, type_name: str) -> str:
    text = _text(value, type_name)
    usual = ", ".join(f"'{tier}'" for tier in tiers.STANDARD)
    return f"CASE WHEN {text} IN ({usual}) THEN {text} ELSE {_capitalized(f'trim({text})')} END"


def _blob_type(value: str, type_name: str) -> str:
    text = _text(value, type_name)
    named = _capitalized(f"replace(lower(trim({text})), 'blob', '')")
    return f"CASE WHEN {text} = '{BlobType.BLOCK}' THEN {text} ELSE {named} || 'Blob' END"


def _rehydration(value: str, type_name: str) -> str:
    return _capitalized(f"replace({_lower(value, type_name)}, 'rehydrate-pending-to-', '')")


def _etag(value: str, type_name: str) -> str:
    return f"""trim({_text(value, type_name)}, '"')"""


def _pairs(value: str, type_name: str) -> str:
    """SQL for a JSON object, from one, from a Parquet map, or from k=v&k=v."""
    if type_name not in ("VARCHAR", "JSON", "BLOB"):
        return f"CASE WHEN json_type(to_json({value})) = 'OBJECT' THEN CAST(to_json({value}) AS VARCHAR) END"
    text = f"TRY(decode({value}))" if type_name == "BLOB" else _text(value, type_name)
    entry = "(url_decode(split_part(pair, '=', 1)), url_decode(substr(pair, strpos(pair, '=') + 1)))"
    entries = f"list_transform(string_split({text}, '&'), lambda pair: {entry})"
    return f"""CASE
        WHEN ltrim({text}) LIKE '{{%' THEN CASE WHEN json_valid({text}) THEN {text} END
        WHEN regexp_full_match({text}, '[^=&"]+=[^&]*(&[^=&]+=[^&]*)*')
        THEN TRY(CAST(to_json(map_from_entries({entries})) AS VARCHAR)) END"""


_NO_TEXT = "CAST(NULL AS VARCHAR)"
_FLAG = ColumnType(_flag, "false", "true or false", ValueType.FLAG)
_PAIRS = ColumnType(_pairs, _NO_TEXT, "a JSON object, or k=v&k=v")
_NUMBER = ColumnType(_number, "CAST(0 AS BIGINT)", "a whole number", ValueType.NUMBER)
_MOMENT = ColumnType(_moment, "CAST(0 AS BIGINT)", "a time such as 2026-03-01T12:00:00Z", ValueType.MOMENT)
_COLUMN_TYPES = {
    ValueType.TEXT: ColumnType(_text, _NO_TEXT),
    ValueType.CAPITALIZED: ColumnType(_word, _NO_TEXT),
    ValueType.LOWER_CASE: ColumnType(_lower, _NO_TEXT),
    ValueType.NUMBER: _NUMBER,
    ValueType.MOMENT: _MOMENT,
    ValueType.FLAG: _FLAG,
    ValueType.BLOB_TYPE: ColumnType(_blob_type, f"'{BlobType.BLOCK}'"),
    ValueType.ARCHIVE_STATUS: ColumnType(_rehydration, _NO_TEXT),
    ValueType.ETAG: ColumnType(_etag, _NO_TEXT),
}
#: The fields that are kept: those of a row, and those that tell a blob's versions and deletions apart.
_KEPT = {*Row._fields, *Traits._fields, *Properties._fields, "is_current", "deletion_id", "days_left"}


class ReportColumn(NamedTuple):
    """A column of a report, as Azure writes it."""

    #: As Azure spells it.
    header: str
    kind: ColumnType


#: By their names in the cache, which are those of `BLOB_FIELDS` where it has them.
COLUMNS = {
    "name": ReportColumn("Name", ColumnType(_name, _NO_TEXT, "container/blob")),
    **{
        name: ReportColumn(each.element, _COLUMN_TYPES[each.value_type])
        for name, each in BLOB_FIELDS.items()
        if name in _KEPT
    },
    "size": ReportColumn(BLOB_FIELDS["size"].element, _NUMBER._replace(blank="CAST(NULL AS BIGINT)")),
    "tags": ReportColumn("Tags", _PAIRS),
    "metadata": ReportColumn("Metadata", _PAIRS),
    "is_directory": ReportColumn("hdi_isfolder", _FLAG),
}
#: The column that a report has exactly when it lists these.
EXTRA_COLUMNS = {Include.VERSIONS: "version_id", Include.SNAPSHOTS: "snapshot", Include.DELETED: "deleted"}


def _folded(header: str) -> str:
    return re.sub(r"[\s_-]", "", header).lower()


_BY_HEADER = {_folded(column.header): name for name, column in COLUMNS.items()} | {"deletedid": "deletion_id"}


def column_for(header: str) -> str | None:
    """The key of `COLUMNS` for a header. Case and hyphens are ignored, as Azure's documents differ."""
    return _BY_HEADER.get(_folded(header))
