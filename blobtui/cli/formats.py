"""Rows and blobs as text, JSON lines and CSV."""

import csv
import io
import re
import time
from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from json import dumps
from json.encoder import encode_basestring_ascii as json_text
from typing import Any

from blobtui.rest.address import Folder
from blobtui.rest.models import Blob, Row, Traits
from blobtui.rules import readable

CSV_HEADER = "name,size,tier,rehydrating_to,modified,type,container\r\n"
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")


@lru_cache(maxsize=8192)
def _day(days: int) -> str:
    return time.strftime("%Y-%m-%d", time.gmtime(days * 86_400))


@lru_cache(maxsize=86_400)
def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _iso(epoch: int) -> str:
    return f"{_day(epoch // 86_400)}T{_clock(epoch % 86_400)}Z"


@lru_cache(maxsize=4096)
def _json_traits(traits: Traits, container: str) -> str:
    fields = {"tier": traits.tier, "rehydrating_to": traits.rehydrating_to, "type": traits.kind}
    return dumps({**fields, "container": container})[1:-1]


def _located(rows: list[Row], folder: Folder) -> Iterable[tuple[str, Row]]:
    """Each row's container. In an account-wide scan, that moves out of the name."""
    if not folder.is_account:
        return ((folder.container, row) for row in rows)
    places = ((row.name.partition("/"), row) for row in rows)
    return ((container, row._replace(name=name or row.name)) for (container, _, name), row in places)


def as_json(rows: list[Row], folder: Folder) -> str:
    """Assembled by hand, since `json.dumps` for each row would take as long as the rest of `ls`."""
    lines = []
    for container, (name, size, modified, traits, _, _) in _located(rows, folder):
        when = f'"{_iso(modified)}"' if modified else "null"
        shared = _json_traits(traits, container)
        lines.append(f'{{"name": {json_text(name)}, "size": {size}, {shared}, "modified": {when}}}\n')
    return "".join(lines)


def as_csv(rows: list[Row], folder: Folder, for_terminal: bool) -> str:
    def cell(text: str | None) -> str:
        """A spreadsheet reads a cell that starts with an apostrophe as text."""
        text = f"'{text}" if text and _FORMULA.match(text) else text or ""
        return readable.visible(text) if for_terminal else text

    output = io.StringIO()
    # Text is always quoted, so that a spreadsheet which splits at semicolons cannot find a formula either.
    csv.writer(output, quoting=csv.QUOTE_NONNUMERIC).writerows(
        (
            cell(row.name),
            row.size,
            cell(row.traits.tier),
            cell(row.traits.rehydrating_to),
            _iso(row.modified) if row.modified else "",
            cell(row.traits.kind),
            cell(container),
        )
        for container, row in _located(rows, folder)
    )
    return output.getvalue()


def as_text(rows: list[Row]) -> str:
    lines = []
    for row in rows:
        pending = row.traits.rehydrating_to
        tier = f"→ {pending}" if pending else row.traits.tier or ""
        size = "" if row.is_folder else readable.size(row.size)
        when = f"{_day(row.modified // 86_400)} {_clock(row.modified % 86_400)[:5]}Z" if row.modified else ""
        columns = readable.visible(f"{size:>8}  {tier:7}  {when:17}")
        lines.append(f"{columns}  {readable.visible_name(row.name)}\n")
    return "".join(lines)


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
    }
