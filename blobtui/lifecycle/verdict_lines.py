"""Each blob's verdict as a line of JSON or CSV."""

import json
from json.encoder import encode_basestring_ascii

from blobtui.catalog import export
from blobtui.catalog.export import Format
from blobtui.lifecycle.evaluation import BlobVerdict
from blobtui.lifecycle.policy import BlobForm
from blobtui.model.row import Row
from blobtui.reports.table import Escape

_FIELDS = (
    "name",
    "container",
    "size",
    "tier",
    "version_id",
    "snapshot",
    "action",
    "rule",
    "uncertain",
    "reason",
)


def verdicts_header(file_format: Format) -> str:
    return ",".join(_FIELDS) + "\r\n" if file_format is Format.CSV else ""


def verdict_lines(
    container: str, rows: list[Row], verdicts: list[BlobVerdict], file_format: Format, escape: Escape
) -> str:
    if file_format is Format.CSV:
        return _as_csv(container, rows, verdicts, escape)
    return _as_json(container, rows, verdicts)


def _shared_fields(container: str, row: Row, verdict: BlobVerdict) -> dict[str, str | bool | None]:
    """The fields that are the same for every row that has this verdict."""
    return {
        "container": container,
        "tier": row.traits.tier,
        "version_id": row.properties.version_id if verdict.form is BlobForm.VERSION else None,
        "snapshot": row.properties.snapshot,
        "action": verdict.action,
        "rule": verdict.rule,
        "uncertain": verdict.uncertain,
        "reason": verdict.reason,
    }


def _as_json(container: str, rows: list[Row], verdicts: list[BlobVerdict]) -> str:
    """JSON lines. Each verdict is encoded once, since `json.dumps` for each row is slower than listing."""
    endings = {
        verdict: json.dumps(_shared_fields(container, row, verdict)).removeprefix("{")
        for verdict, row in dict(zip(verdicts, rows, strict=True)).items()
    }
    return "".join(
        f'{{"name": {encode_basestring_ascii(row.name)}, '
        f'"size": {"null" if row.traits.lacks_size else row.size}, {endings[verdict]}\n'
        for row, verdict in zip(rows, verdicts, strict=True)
    )


def _as_csv(container: str, rows: list[Row], verdicts: list[BlobVerdict], escape: Escape) -> str:
    def record(row: Row, verdict: BlobVerdict) -> list[str | int | None]:
        fields: dict[str, str | int | None] = {"name": row.name, "size": row.known_size}
        fields |= _shared_fields(container, row, verdict)
        return [fields[name] for name in _FIELDS]

    return export.csv_lines(map(record, rows, verdicts), escape)
