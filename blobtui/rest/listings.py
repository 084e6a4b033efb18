"""Parsing listing pages. These functions run in threads; lxml parses without the interpreter lock."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, TypeVar
from urllib.parse import unquote

from blobtui.rest.address import Address
from blobtui.rest.documents import Element, children, malformed, parse, read_tags
from blobtui.rest.models import FOLDER, Blob, Container, Row, Traits
from blobtui.rest.properties import (
    build_blob,
    build_container,
    rehydration_target,
    retention_mode,
    whole_number,
)
from blobtui.rest.timestamps import parse_epoch

T = TypeVar("T")
_ROOT = "EnumerationResults"
#: In the order of the arguments of `_traits`.
_TRAIT_ELEMENTS = (
    "BlobType",
    "AccessTier",
    "ArchiveStatus",
    "RehydratePriority",
    "LeaseState",
    "LegalHold",
    "ImmutabilityPolicyMode",
    "Deleted",
    "HasVersionsOnly",
    "ResourceType",
)


@dataclass(frozen=True)
class Page(Generic[T]):
    items: list[T]
    #: Where the next page starts; None on the last one.
    marker: str | None


def parse_containers(body: bytes) -> Page[Container]:
    root = parse(body, _ROOT)
    containers = [
        build_container(_name(entry), children(entry.find("Properties")), children(entry.find("Metadata")))
        for entry in root.iterfind("Containers/Container")
        if entry.findtext("Deleted") != "true"
    ]
    return _page(root, containers)


def parse_found(body: bytes) -> Page[Address]:
    """Find Blobs by Tags returns only the matching tags, so they are left out."""
    root = parse(body, _ROOT)
    found = [Address(e.findtext("ContainerName") or "", _name(e)) for e in root.iterfind("Blobs/Blob")]
    return _page(root, found)


def parse_blobs(body: bytes, container: str, include: Collection[str]) -> Page[Blob]:
    """Every blob in full. Prefixes are left out."""
    root = parse(body, _ROOT)
    return _page(root, [_blob(entry, container, include) for entry in root.iterfind("Blobs/Blob")])


def parse_rows(body: bytes, container: str, include: Collection[str]) -> Page[Row]:
    """Blobs and prefixes as rows. A directory's name always ends in a slash."""
    root = parse(body, _ROOT)
    entries = root.find("Blobs")
    if entries is None:
        return _page(root, [])
    rows = None if "metadata" in include or "tags" in include else _rows_by_column(entries)
    if rows is None:
        rows = [_row(entry, container, include) for entry in entries.iterchildren("Blob", "BlobPrefix")]
    return _page(root, rows)


def _rows_by_column(entries: Element) -> list[Row] | None:
    """Three times faster than reading blob by blob, because only the wanted elements reach Python.

    Returns None for a page that needs the careful reading: metadata can reuse any element name.
    """
    if entries.xpath("boolean(Blob/Metadata/*)"):
        return None
    count = len(entries)
    names = list(entries.iter("Name"))
    if len(names) != count:
        return None
    positions: dict[Element | None, int] = {}

    def column(tag: str) -> list[str | None]:
        found = list(entries.iter(tag))
        if len(found) == count:
            return [element.text for element in found]
        values: list[str | None] = [None] * count
        if found and not positions:
            positions.update((entry, position) for position, entry in enumerate(entries))
        for element in found:
            parent = element.getparent()
            if parent is not None and parent not in positions:
                parent = parent.getparent()
            if parent in positions:
                values[positions[parent]] = element.text
        return values

    texts = [element.text or "" for element in names]
    if entries.xpath("boolean(*/Name/@Encoded)"):
        texts = [_decoded(element) for element in names]
    traits = list(map(_traits, *map(column, _TRAIT_ELEMENTS)))
    sizes = map(whole_number, column("Content-Length"))
    times = map(parse_epoch, column("Last-Modified"))
    rows = list(map(Row, texts, sizes, times, traits))
    if FOLDER in traits or entries.find("BlobPrefix") is not None:
        for position, entry in enumerate(entries):
            if entry.tag == "BlobPrefix":
                rows[position] = Row(texts[position], 0, 0, FOLDER)
            elif traits[position] is FOLDER:
                rows[position] = _directory(texts[position])
    return rows


@lru_cache(maxsize=4096)
def _traits(
    kind: str | None,
    tier: str | None,
    status: str | None,
    priority: str | None,
    lease: str | None,
    hold: str | None,
    mode: str | None,
    deleted: str | None,
    versions_only: str | None,
    resource: str | None,
) -> Traits:
    if resource == "directory":
        return FOLDER
    return Traits(
        kind or "BlockBlob",
        tier,
        rehydration_target(status),
        priority,
        lease in ("leased", "breaking"),
        hold == "true",
        retention_mode(mode),
        "true" in (deleted, versions_only),
    )


def _row(entry: Element, container: str, include: Collection[str]) -> Row:
    if entry.tag == "BlobPrefix":
        return Row(_name(entry), 0, 0, FOLDER)
    blob = _blob(entry, container, include)
    return _directory(blob.address.name) if blob.is_directory else blob.row


def _directory(name: str) -> Row:
    return Row(name.removesuffix("/") + "/", 0, 0, FOLDER)


def _blob(entry: Element, container: str, include: Collection[str]) -> Blob:
    fields: dict[str, str | None] = {}
    metadata: dict[str, str] | None = {} if "metadata" in include else None
    tags: dict[str, str] | None = {} if "tags" in include else None
    invalid: tuple[str, ...] = ()
    name = None
    for child in entry:
        tag = child.tag
        if tag == "Name":
            name = _decoded(child)
        elif tag == "Properties":
            fields.update({str(item.tag): item.text for item in child})
        elif tag == "Metadata":
            if len(child):
                metadata = children(child)
                if metadata.pop("x-ms-invalid-name", None) is not None:
                    invalid = tuple(item.text or "" for item in child.iter("x-ms-invalid-name"))
        elif tag == "Tags":
            tags = read_tags(child)
        else:
            fields[str(tag)] = child.text
    if name is None:
        raise malformed("a listed entry has no name")
    if fields.get("CustomerProvidedKeySha256"):
        metadata = None  # it is encrypted too, and a listing has no key
    snapshot = fields.get("Snapshot") or None
    is_previous = "versions" in include and not snapshot and fields.get("IsCurrentVersion") != "true"
    address = Address(container, name, snapshot, (fields.get("VersionId") or None) if is_previous else None)
    return build_blob(address, fields, metadata, tags, invalid)


def _name(entry: Element) -> str:
    name = entry.find("Name")
    if name is None:
        raise malformed("a listed entry has no name")
    return _decoded(name)


def _decoded(name: Element) -> str:
    text = name.text or ""
    return unquote(text) if name.get("Encoded") == "true" else text


def _page(root: Element, items: list[T]) -> Page[T]:
    return Page(items, root.findtext("NextMarker") or None)
