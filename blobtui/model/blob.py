"""A blob with all the properties that the service tells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from operator import attrgetter
from typing import Any

from blobtui.model.account import ContainerImmutability
from blobtui.model.address import Address
from blobtui.model.blob_fields import BLOB_FIELDS, ValueType
from blobtui.model.enums import BlobType, Tier
from blobtui.model.row import FOLDER_KIND, BasicRow, Pairs, Properties, Row, Traits

#: The properties that Set Blob Properties replaces as a group.
HTTP_PROPERTIES = (
    "Content-Type",
    "Content-Encoding",
    "Content-Language",
    "Content-Disposition",
    "Cache-Control",
    "Content-MD5",
)


@dataclass(frozen=True, slots=True)
class Retention:
    """A time-based immutability policy."""

    until: datetime
    locked: bool = False

    @property
    def mode(self) -> str:
        return "locked" if self.locked else "unlocked"


@dataclass(slots=True)
class Blob:
    """A blob's properties. `tags` and `metadata` are None when they were not read.

    Never change one in place, since it is shared. It is not frozen only because that makes building one
    almost three times as slow, and a bulk edit builds several for each blob.
    """

    address: Address
    size: int = 0
    kind: str = BlobType.BLOCK.value
    #: Always quoted, as conditions need it.
    etag: str = ""
    created: datetime | None = None
    modified: datetime | None = None
    tier: str | None = None
    tier_inferred: bool = False
    tier_changed: datetime | None = None
    #: The tier in which a Smart blob's bytes lie now, where the service says.
    smart_tier: str | None = None
    rehydrating_to: str | None = None
    priority: str | None = None
    http: Pairs = field(default_factory=dict)
    metadata: Pairs | None = None
    #: Legacy names that the service lists without their values.
    invalid_metadata: tuple[str, ...] = ()
    tags: Pairs | None = None
    tag_count: int = 0
    retention: Retention | None = None
    legal_hold: bool = False
    lease_state: str | None = None
    lease_duration: str | None = None
    encryption_scope: str | None = None
    customer_key_sha256: str | None = None
    version_id: str | None = None
    is_current: bool = True
    copy_id: str | None = None
    copy_status: str | None = None
    copy_source: str | None = None
    is_directory: bool = False
    #: Soft-deleted, or left only as previous versions, in which case it has no `days_left`.
    deleted: bool = False
    days_left: int | None = None
    #: On a hierarchical account, this tells apart the deleted blobs of one name.
    deletion_id: str | None = None
    #: "file" or "directory" on a hierarchical account, and None on a flat one.
    resource_type: str | None = None
    #: False when a SAS replaced some of `http` in the reply, and those were left out.
    http_is_whole: bool = True
    #: Known only where the account tracks it. A blob that has only been read is still the same.
    last_access: datetime | None = field(default=None, compare=False)
    #: Set only where a filter asks about it.
    container_immutability: ContainerImmutability | None = None
    #: Bytes copied and bytes in all, as in "1024/4096".
    copy_progress: str | None = None
    #: Why a copy failed.
    copy_status_description: str | None = None
    copy_completed: datetime | None = None
    #: When it was soft-deleted. Only a listing tells it.
    deleted_time: datetime | None = None
    #: As in a row's `Properties`. Set only where its whole history was listed; see `model.history`.
    superseded: datetime | None = field(default=None, compare=False)
    is_last_copy: bool = field(default=False, compare=False)
    #: The rows of its name, itself among them: the current blob, and then the others, newest first.
    history: Sequence[Row] = field(default=(), compare=False, repr=False)
    #: As in a row's `Traits`. Never true of a blob that was read from the account.
    lacks_size: bool = False

    def copy(self) -> "Blob":
        """A copy that may be changed until it is shared. `dataclasses.replace` takes five times as long."""
        return Blob(*_blob_values(self))

    @property
    def leased(self) -> bool:
        return self.lease_state in ("leased", "breaking")

    @property
    def archived(self) -> bool:
        return self.tier == Tier.ARCHIVE

    @property
    def is_unfinished_copy(self) -> bool:
        """True if a copy to it is pending, has failed or was aborted, so that it has no content."""
        if self.copy_status in ("failed", "aborted"):
            return not self.size or self.kind == BlobType.PAGE  # someone may have appended to it since
        return self.copy_status == "pending"

    @property
    def missing_content(self) -> str | None:
        """Why it is empty, if that is because of a copy. A rehydration by copy is merely archived."""
        if not self.is_unfinished_copy or self.archived:
            return None
        if self.copy_status == "pending":
            return "the service is still copying to it, so it has no content yet"
        return "a copy to it failed or was aborted, so it has no content"

    @property
    def row(self) -> BasicRow:
        return self.full_row.basic

    @property
    def traits(self) -> Traits:
        return Traits(
            FOLDER_KIND if self.is_directory else self.kind,
            self.tier,
            self.rehydrating_to,
            self.priority,
            self.leased,
            self.legal_hold,
            self.retention.mode if self.retention else None,
            self.deleted,
            self.lacks_size,
        )

    @property
    def full_row(self) -> Row:
        """The blob as a table row, with all of its `Properties`."""
        properties = Properties._make([read(self) for read in _PROPERTY_READERS])
        modified = _epoch(self.modified)
        return Row(self.address.name, self.size, modified, self.traits, self.tags, self.metadata, properties)


def _epoch(moment: datetime | None) -> int:
    return int(moment.timestamp()) if moment else 0


def _property_reader(name: str) -> Callable[[Blob], Any]:
    """The function that gets one of a row's `Properties` from a blob."""
    if name in _DERIVED_PROPERTIES:
        return _DERIVED_PROPERTIES[name]
    element = BLOB_FIELDS[name].element
    if element in HTTP_PROPERTIES:
        return lambda blob: blob.http.get(element)
    if BLOB_FIELDS[name].value_type is ValueType.MOMENT:
        return lambda blob: _epoch(getattr(blob, name))
    return attrgetter(name)


#: The `Properties` that a blob holds in another shape.
_DERIVED_PROPERTIES: dict[str, Callable[[Blob], Any]] = {
    "retain_until": lambda blob: _epoch(blob.retention.until) if blob.retention else 0,
    "etag": lambda blob: blob.etag.strip('"') or None,
    "snapshot": attrgetter("address.snapshot"),
    "is_previous": lambda blob: blob.address.version is not None and not blob.is_current,
    "container": attrgetter("container_immutability"),
    "superseded": lambda blob: _epoch(blob.superseded),
    "is_last_copy": attrgetter("is_last_copy"),
}
_PROPERTY_READERS = [_property_reader(name) for name in Properties._fields]
_blob_values = attrgetter(*(each.name for each in fields(Blob)))
