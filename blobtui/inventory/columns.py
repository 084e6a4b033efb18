"""The columns that are kept of a report, and the SQL that reads each from what Azure writes."""

import re
from collections.abc import Callable
from typing import NamedTuple

#: Given a value and its DuckDB type, SQL for what is stored. That is NULL for a value that is not understood.
Reader = Callable[[str, str], str]
_YEAR_10000 = 253_402_300_800


class Kind(NamedTuple):
    read: Reader
    #: What is stored for a blank.
    blank: str
    #: What a value has to be, for an error.
    expected: str = "text"


def _text(value: str, type_name: str) -> str:
    return f"CAST({value} AS VARCHAR)"


def _name(value: str, type_name: str) -> str:
    text = _text(value, type_name)
    return f"CASE WHEN strpos({text}, '/') > 1 THEN {text} END"


def _number(value: str, type_name: str) -> str:
    """A spreadsheet's 1.23E+10 has lost its digits, so it is not understood."""
    number = f"TRY_CAST({value} AS BIGINT)"
    is_whole = f"{number} = {value}"
    if type_name == "VARCHAR":
        is_whole = f"(CAST({number} AS VARCHAR) = {value} OR regexp_full_match({value}, ' *[0-9]+([.]0)? *'))"
    return f"CASE WHEN {number} >= 0 AND {is_whole} THEN {number} END"


def _moment(value: str, type_name: str) -> str:
    """Seconds since 1970. A number is milliseconds, and a time without a zone is UTC."""
    if type_name == "VARCHAR":
        text = f"trim({value})"
        milliseconds = f"""CASE
            WHEN {value} LIKE '____-%Z' THEN epoch_ms(TRY_CAST({value} AS TIMESTAMP))
            WHEN {text} LIKE '____-%' THEN epoch_ms(TRY_CAST({text} AS TIMESTAMPTZ))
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
    usual = "'Hot', 'Cool', 'Cold', 'Archive'"
    return f"CASE WHEN {text} IN ({usual}) THEN {text} ELSE {_capitalized(f'trim({text})')} END"


def _blob_type(value: str, type_name: str) -> str:
    text = _text(value, type_name)
    named = _capitalized(f"replace(lower(trim({text})), 'blob', '')")
    return f"CASE WHEN {text} = 'BlockBlob' THEN {text} ELSE {named} || 'Blob' END"


def _rehydration(value: str, type_name: str) -> str:
    return _capitalized(f"replace({_lower(value, type_name)}, 'rehydrate-pending-to-', '')")


def _etag(value: str, type_name: str) -> str:
    return f"""trim({_text(value, type_name)}, '"')"""


def _pairs(value: str, type_name: str) -> str:
    """A JSON object, from one, from a Parquet map, or from k=v&k=v."""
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
_TEXT, _LOWER, _WORD = Kind(_text, _NO_TEXT), Kind(_lower, _NO_TEXT), Kind(_word, _NO_TEXT)
_NUMBER = Kind(_number, "CAST(0 AS BIGINT)", "a whole number")
_MOMENT = Kind(_moment, "CAST(0 AS BIGINT)", "a time such as 2026-03-01T12:00:00Z")
_FLAG = Kind(_flag, "false", "true or false")
_PAIRS = Kind(_pairs, _NO_TEXT, "a JSON object, or k=v&k=v")


class Column(NamedTuple):
    #: As Azure spells it.
    header: str
    kind: Kind


#: By their names in the cache, which are those of `Row`, `Traits` and `Properties` where these have them.
COLUMNS = {
    "name": Column("Name", Kind(_name, _NO_TEXT, "container/blob")),
    "size": Column("Content-Length", _NUMBER),
    "modified": Column("Last-Modified", _MOMENT),
    "created": Column("Creation-Time", _MOMENT),
    "last_access": Column("LastAccessTime", _MOMENT),
    "tier_changed": Column("AccessTierChangeTime", _MOMENT),
    "kind": Column("BlobType", Kind(_blob_type, "'BlockBlob'")),
    "tier": Column("AccessTier", _WORD),
    "tier_inferred": Column("AccessTierInferred", _FLAG),
    "rehydrating_to": Column("ArchiveStatus", Kind(_rehydration, _NO_TEXT)),
    "priority": Column("RehydratePriority", _WORD),
    "lease_state": Column("LeaseState", _LOWER),
    "held": Column("LegalHold", _FLAG),
    "retain_until": Column("ImmutabilityPolicyUntilDate", _MOMENT),
    "retention": Column("ImmutabilityPolicyMode", _LOWER),
    "content_type": Column("Content-Type", _TEXT),
    "content_encoding": Column("Content-Encoding", _TEXT),
    "content_language": Column("Content-Language", _TEXT),
    "content_disposition": Column("Content-Disposition", _TEXT),
    "cache_control": Column("Cache-Control", _TEXT),
    "content_md5": Column("Content-MD5", _TEXT),
    "etag": Column("Etag", Kind(_etag, _NO_TEXT)),
    "encryption_scope": Column("EncryptionScope", _TEXT),
    "copy_status": Column("CopyStatus", _TEXT),
    "tags": Column("Tags", _PAIRS),
    "tag_count": Column("TagCount", _NUMBER),
    "metadata": Column("Metadata", _PAIRS),
    "version_id": Column("VersionId", _TEXT),
    "is_current": Column("IsCurrentVersion", _FLAG),
    "snapshot": Column("Snapshot", _TEXT),
    "deleted": Column("Deleted", _FLAG),
    "deletion_id": Column("DeletionId", _TEXT),
    "days_left": Column("RemainingRetentionDays", _NUMBER),
    "is_directory": Column("hdi_isfolder", _FLAG),
}
#: The column that a report has exactly when it lists these.
EXTRA_COLUMNS = {"versions": "version_id", "snapshots": "snapshot", "deleted": "deleted"}


def _folded(header: str) -> str:
    return re.sub(r"[\s_-]", "", header).lower()


_BY_HEADER = {_folded(column.header): name for name, column in COLUMNS.items()} | {"deletedid": "deletion_id"}


def column_for(header: str) -> str | None:
    """Azure's own documents differ in case and hyphens, so those are ignored."""
    return _BY_HEADER.get(_folded(header))
