"""Which columns to select for rows, and making rows and blobs of what comes back."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from itertools import repeat

from blobtui.inventory.database import Record
from blobtui.inventory.schema import IS_LEASED
from blobtui.model.account import ContainerImmutability
from blobtui.model.address import Address, Folder
from blobtui.model.blob import HTTP_PROPERTIES, Blob, Retention
from blobtui.model.blob_fields import ELEMENTS
from blobtui.model.include import ADDED_PROPERTIES, ROW_PROPERTIES, Includable, Include, RowProperty
from blobtui.model.row import Pairs, Row, Traits, properties_from_columns

_TRAITS = [IS_LEASED if name == "leased" else name for name in Traits._fields]
#: To include for `as_blob`.
EVERYTHING = ROW_PROPERTIES - ADDED_PROPERTIES | {Include.TAGS, Include.METADATA}
_shared_traits = lru_cache(maxsize=4096)(Traits)


class RowReader:
    """Names the columns to select, and turns the records that come back into rows."""

    def __init__(
        self,
        folder: Folder,
        include: Collection[Includable],
        columns: Collection[str],
        containers: Mapping[str, ContainerImmutability],
    ) -> None:
        """`columns` are those that the report has. Rows are named as a listing of `folder` names them."""
        self._start = 0 if folder.is_account else len(folder.container) + 1
        self._containers = containers if RowProperty.CONTAINER in include else None
        self._properties = sorted(ROW_PROPERTIES.intersection(include) - ADDED_PROPERTIES)
        self._pairs = [
            kind for kind in (Include.TAGS, Include.METADATA) if kind in include and kind in columns
        ]
        #: A record may have further values after these.
        self.selected = ["name", "size", "modified", *_TRAITS, *self._properties, *self._pairs]

    def rows(self, records: Sequence[Record]) -> list[Row]:
        if not records:
            return []
        values = dict(zip(self.selected, zip(*records, strict=True), strict=False))
        properties: dict[str, Iterable[object]] = {name: values[name] for name in self._properties}
        if self._containers is not None:
            properties["container"] = [self._containers[name.partition("/")[0]] for name in values["name"]]
        tags, metadata = (
            map(_pairs, values[kind]) if kind in values else repeat(None)
            for kind in (Include.TAGS, Include.METADATA)
        )
        return list(
            map(
                Row,
                [name[self._start :] for name in values["name"]],
                values["size"],
                values["modified"],
                map(_shared_traits, *(values[name] for name in _TRAITS)),
                tags,
                metadata,
                properties_from_columns(properties),
            )
        )


def _pairs(text: str | None) -> Pairs:
    try:
        found = json.loads(text) if text else {}
    except ValueError:  # DuckDB's JSON is a little wider than Python's
        return {}
    return {key: value if isinstance(value, str) else json.dumps(value) for key, value in found.items()}


def as_blob(folder: Folder, row: Row, deletion_id: str | None, days_left: int, is_directory: bool) -> Blob:
    """The blob behind a row that was read with `EVERYTHING`."""
    traits, found, place = row.traits, row.properties, folder.blob(row.name)
    http = {element: getattr(found, name) for name, element in ELEMENTS.items() if element in HTTP_PROPERTIES}
    until = _moment(found.retain_until)
    return Blob(
        Address(place.container, place.name, snapshot=found.snapshot, version=row.version),
        size=row.size,
        lacks_size=traits.lacks_size,
        kind=traits.kind,
        etag=f'"{found.etag}"' if found.etag else "",
        created=_moment(found.created),
        modified=_moment(row.modified),
        tier=traits.tier,
        tier_inferred=found.tier_inferred,
        tier_changed=_moment(found.tier_changed),
        smart_tier=found.smart_tier,
        rehydrating_to=traits.rehydrating_to,
        priority=traits.priority,
        http={name: value for name, value in http.items() if value},
        metadata=row.metadata,
        tags=row.tags,
        tag_count=found.tag_count,
        retention=Retention(until, traits.retention == "locked") if until else None,
        legal_hold=traits.held,
        lease_state=found.lease_state,
        encryption_scope=found.encryption_scope,
        version_id=found.version_id,
        is_current=not (found.snapshot or found.is_previous),
        copy_status=found.copy_status,
        is_directory=is_directory,
        deleted=traits.deleted,
        days_left=days_left if traits.deleted else None,
        deletion_id=deletion_id,
        last_access=_moment(found.last_access),
    )


def _moment(seconds: int) -> datetime | None:
    return datetime.fromtimestamp(seconds, UTC) if seconds else None
