"""What the service says about accounts, containers and blobs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from itertools import repeat
from operator import attrgetter
from typing import NamedTuple

from blobtui.rest.address import Address

Pairs = Mapping[str, str]

#: The properties that Set Blob Properties replaces as a group.
HTTP_PROPERTIES = (
    "Content-Type",
    "Content-Encoding",
    "Content-Language",
    "Content-Disposition",
    "Cache-Control",
    "Content-MD5",
)
FOLDER_KIND = "Folder"
#: What a listing includes to show each blob's own policy and hold.
PROTECTION = frozenset({"immutabilitypolicy", "legalhold"})
#: In a listing's `include`, this asks a hierarchical account for its deleted paths and nothing else.
ONLY_DELETED = "only deleted"


class Traits(NamedTuple):
    """The states a table row shows. Few combinations occur, so rows share them."""

    kind: str = "BlockBlob"
    tier: str | None = None
    rehydrating_to: str | None = None
    priority: str | None = None
    leased: bool = False
    held: bool = False
    #: "unlocked", "locked" or None.
    retention: str | None = None
    deleted: bool = False


FOLDER = Traits(FOLDER_KIND)


class ContainerImmutability(NamedTuple):
    """What protects every blob of a container."""

    #: None when the container's properties could not be read.
    has_policy: bool | None = None
    has_legal_hold: bool = False
    #: The policy's length, where Resource Manager tells it.
    days: int | None = None
    protected_appends: bool = False
    #: True if its blobs may have policies and holds of their own that a listing is refused.
    hides_blob_protection: bool = False
    #: In sentences, why any of this is unknown.
    doubt: str = ""


class Properties(NamedTuple):
    """What a row has only if its listing's `include` names it. Moments are as in `Row.modified`."""

    created: int = 0
    last_access: int = 0
    tier_changed: int = 0
    retain_until: int = 0
    tier_inferred: bool = False
    content_type: str | None = None
    content_encoding: str | None = None
    content_language: str | None = None
    content_disposition: str | None = None
    cache_control: str | None = None
    content_md5: str | None = None
    etag: str | None = None
    encryption_scope: str | None = None
    lease_state: str | None = None
    copy_status: str | None = None
    tag_count: int = 0
    version_id: str | None = None
    snapshot: str | None = None
    #: True for a version that is not the current one.
    is_previous: bool = False
    #: A catalog adds this; a listing does not have it.
    container: ContainerImmutability | None = None


NO_PROPERTIES = Properties()
#: Naming these in `include` asks nothing more of a listing.
PROPERTY_NAMES = frozenset(Properties._fields)


def properties_from_columns(columns: Mapping[str, Iterable[object]]) -> Iterator[Properties]:
    """Several times quicker than building each. The rest have their defaults. Endless with no column."""
    if not columns:
        return repeat(NO_PROPERTIES)
    every = [columns.get(name, repeat(default)) for name, default in Properties._field_defaults.items()]
    return map(tuple.__new__, repeat(Properties), zip(*every, strict=False))


class BasicRow(NamedTuple):
    """A `Row` without its properties. The public API gives these, and callers may unpack the six fields."""

    name: str
    size: int
    modified: int
    traits: Traits
    tags: Pairs | None = None
    metadata: Pairs | None = None

    @property
    def is_folder(self) -> bool:
        return self.traits.kind == FOLDER_KIND


class Row(NamedTuple):
    """The little that listing a million blobs can afford. Never the basis of an edit."""

    name: str
    size: int
    #: Seconds since 1970; 0 when unknown.
    modified: int
    traits: Traits
    tags: Pairs | None = None
    metadata: Pairs | None = None
    properties: Properties = NO_PROPERTIES

    @property
    def is_folder(self) -> bool:
        return self.traits.kind == FOLDER_KIND

    @property
    def basic(self) -> BasicRow:
        return BasicRow(*self[:6])

    @property
    def version(self) -> str | None:
        """Its id, if the row is a previous version."""
        return self.properties.version_id if self.properties.is_previous else None

    def in_container(self, container: ContainerImmutability) -> "Row":
        return self._replace(properties=self.properties._replace(container=container))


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
    kind: str = "BlockBlob"
    #: Always quoted, as conditions need it.
    etag: str = ""
    created: datetime | None = None
    modified: datetime | None = None
    tier: str | None = None
    tier_inferred: bool = False
    tier_changed: datetime | None = None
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

    def copy(self) -> "Blob":
        """One that may be changed until it is shared. `dataclasses.replace` takes five times as long."""
        return Blob(*_blob_values(self))

    @property
    def leased(self) -> bool:
        return self.lease_state in ("leased", "breaking")

    @property
    def archived(self) -> bool:
        return self.tier == "Archive"

    @property
    def row(self) -> BasicRow:
        return self.full_row.basic

    @property
    def full_row(self) -> Row:
        traits = Traits(
            FOLDER_KIND if self.is_directory else self.kind,
            self.tier,
            self.rehydrating_to,
            self.priority,
            self.leased,
            self.legal_hold,
            self.retention.mode if self.retention else None,
            self.deleted,
        )
        properties = Properties(
            created=_epoch(self.created),
            last_access=_epoch(self.last_access),
            tier_changed=_epoch(self.tier_changed),
            retain_until=_epoch(self.retention.until) if self.retention else 0,
            tier_inferred=self.tier_inferred,
            content_type=self.http.get("Content-Type"),
            content_encoding=self.http.get("Content-Encoding"),
            content_language=self.http.get("Content-Language"),
            content_disposition=self.http.get("Content-Disposition"),
            cache_control=self.http.get("Cache-Control"),
            content_md5=self.http.get("Content-MD5"),
            etag=self.etag.strip('"') or None,
            encryption_scope=self.encryption_scope,
            lease_state=self.lease_state,
            copy_status=self.copy_status,
            tag_count=self.tag_count,
            version_id=self.version_id,
            snapshot=self.address.snapshot,
            is_previous=self.address.version is not None and not self.is_current,
            container=self.container_immutability,
        )
        modified = _epoch(self.modified)
        return Row(self.address.name, self.size, modified, traits, self.tags, self.metadata, properties)


_blob_values = attrgetter(*(each.name for each in fields(Blob)))


def _epoch(moment: datetime | None) -> int:
    return int(moment.timestamp()) if moment else 0


@dataclass(frozen=True)
class Container:
    name: str
    modified: datetime | None = None
    metadata: Pairs = field(default_factory=dict)
    public_access: str | None = None
    lease_state: str | None = None
    encryption_scope: str | None = None
    #: Container-wide protection, which only Resource Manager can change.
    has_policy: bool = False
    has_legal_hold: bool = False
    #: Whether blobs here can have their own policies and holds; None when the service did not say.
    version_immutability: bool | None = None


@dataclass(frozen=True)
class Account:
    """Every field is None when the credential may not ask."""

    sku: str | None = None
    kind: str | None = None
    hierarchical: bool | None = None
