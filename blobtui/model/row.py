"""A listed blob as a table row: small enough to hold a million, and quick to build."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from blobtui.model.account import ContainerImmutability
from blobtui.model.address import Address, Folder
from blobtui.model.enums import BlobType, Tier

#: Tags or metadata.
Pairs = Mapping[str, str]

FOLDER_KIND = "Folder"


class Traits(NamedTuple):
    """The states that a row shows, such as tier and lease. Few combinations occur, so rows share them."""

    kind: str = BlobType.BLOCK.value
    tier: str | None = None
    rehydrating_to: str | None = None
    priority: str | None = None
    leased: bool = False
    held: bool = False
    #: "unlocked", "locked" or None.
    retention: str | None = None
    deleted: bool = False
    #: True where an inventory report leaves the size empty. The row then has 0, which adds nothing to a sum.
    lacks_size: bool = False

    @property
    def needs_rehydrating(self) -> bool:
        """True for an archived blob that is not on its way online."""
        return self.tier == Tier.ARCHIVE and not (self.rehydrating_to or self.deleted)


FOLDER = Traits(FOLDER_KIND)


class Properties(NamedTuple):
    """The further properties of a row, which it has only if its listing's `include` names them.

    Moments are seconds since 1970, and 0 when unknown.
    """

    created: int = 0
    last_access: int = 0
    tier_changed: int = 0
    retain_until: int = 0
    tier_inferred: bool = False
    #: The tier in which a Smart blob's bytes lie now, where the service says.
    smart_tier: str | None = None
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
    #: When a snapshot was taken or a version replaced. `model.history.dated` sets this and the next.
    superseded: int = 0
    #: True for the newest version of a deleted blob. Unless a later one dates it, it has no `superseded`.
    is_last_copy: bool = False


NO_PROPERTIES = Properties()


def properties_from_columns(columns: Mapping[str, Iterable[object]]) -> Iterator[Properties]:
    """The `Properties` of many rows, from a column of values for each name.

    This is several times quicker than building each. Other properties have their defaults. With no column at
    all, the result is endless.
    """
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
    """A listed blob or folder, as small as a listing of a million needs. Never the basis of an edit."""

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
    def known_size(self) -> int | None:
        return None if self.traits.lacks_size else self.size

    @property
    def basic(self) -> BasicRow:
        return BasicRow(*self[:6])

    @property
    def version(self) -> str | None:
        """Its id, if the row is a previous version."""
        return self.properties.version_id if self.properties.is_previous else None

    @property
    def history_id(self) -> str:
        """Its id, if the row is a snapshot or a previous version. Ids sort by time."""
        return self.properties.snapshot or self.version or ""

    @property
    def is_history(self) -> bool:
        return self.properties.is_previous or self.properties.snapshot is not None

    @property
    def aged_from(self) -> int:
        """The moment that its age counts from: when it became history, or else was modified. 0 if unknown."""
        properties = self.properties
        return properties.superseded or (0 if properties.is_last_copy else self.modified)

    def in_container(self, container: ContainerImmutability) -> "Row":
        return self._replace(properties=self.properties._replace(container=container))


class RowKey(NamedTuple):
    """What tells a row from the others of its listing."""

    name: str
    is_folder: bool = False
    version: str | None = None
    snapshot: str | None = None

    @classmethod
    def of(cls, row: Row) -> "RowKey":
        return cls(row.name, row.is_folder, row.version, row.properties.snapshot)

    def address_below(self, folder: Folder) -> Address:
        address = folder.blob(self.name)
        if self.version or self.snapshot:
            return replace(address, version=self.version, snapshot=self.snapshot)
        return address
