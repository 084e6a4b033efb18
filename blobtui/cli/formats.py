"""Rows as plain text, and a blob as the fields of `show`."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from blobtui.catalog import export
from blobtui.catalog.query.field import Field
from blobtui.model.blob import Blob
from blobtui.model.row import Row
from blobtui.text import readable


def as_text(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        pending = row.traits.rehydrating_to
        tier = f"→ {pending}" if pending else row.traits.tier or ""
        size = "" if row.is_folder else readable.size_if_known(row.known_size)
        moment = export.iso(row.modified)
        when = f"{moment[:10]} {moment[11:16]}Z" if moment else ""
        columns = readable.visible(f"{size:>8}  {tier:7}  {when:17}")
        lines.append(f"{columns}  {readable.visible_name(row.name)}\n")
    return "".join(lines)


def headings(columns: Sequence[Field]) -> str:
    return _line([field.column.heading for field in columns], columns, "Name")


def in_columns(rows: list[Row], columns: Sequence[Field]) -> str:
    """Rows as text in the chosen columns.

    Nothing is cut short, so a long value pushes the rest of its line along.
    """
    return "".join(
        _line(
            ["" if row.is_folder else field.column.text(row) or "-" for field in columns], columns, row.name
        )
        for row in rows
    )


def _line(texts: list[str], columns: Sequence[Field], name: str) -> str:
    cells = []
    for text, field in zip(map(readable.visible, texts), columns, strict=True):
        align = text.rjust if field.column.is_number else text.ljust
        cells.append(align(field.column.width))
    return "  ".join([*cells, readable.visible_name(name)]) + "\n"


def blob_fields(blob: Blob) -> dict[str, Any]:
    """The JSON object of `show`. `tags` and `metadata` are null when they could not be read."""

    def iso(moment: datetime | None) -> str | None:
        return readable.iso(moment) if moment else None

    return {
        "name": blob.address.name,
        "size": blob.size,
        "tier": blob.tier,
        "rehydrating_to": blob.rehydrating_to,
        "type": blob.kind,
        "container": blob.address.container,
        "modified": iso(blob.modified),
        "created": iso(blob.created),
        "tier_inferred": blob.tier_inferred,
        "tier_changed": iso(blob.tier_changed),
        "rehydrate_priority": blob.priority if blob.rehydrating_to else None,
        "etag": blob.etag,
        "version_id": blob.address.version or blob.version_id,
        "snapshot": blob.address.snapshot,
        "retain_until": iso(blob.retention.until) if blob.retention else None,
        "retention_mode": blob.retention.mode if blob.retention else None,
        "legal_hold": blob.legal_hold,
        "lease_state": blob.lease_state,
        "encryption_scope": blob.encryption_scope,
        "customer_key": blob.customer_key_sha256 is not None,
        "properties": blob.http,
        "tags": blob.tags,
        "metadata": blob.metadata,
        "is_current": blob.address.is_base or (blob.is_current and not blob.address.snapshot),
        "smart_tier": blob.smart_tier,
    }
