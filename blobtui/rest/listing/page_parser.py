"""Parsing the XML pages of listings into containers, blobs and rows.

These functions run in threads; lxml parses without the interpreter lock. Rows take the fast path of
`quick_rows` where they can, and are otherwise read carefully, as blobs.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from urllib.parse import unquote

from blobtui.model.account import Container
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.blob_fields import ELEMENTS
from blobtui.model.errors import BadReply
from blobtui.model.include import Include
from blobtui.model.row import BasicRow, Row
from blobtui.rest.documents import Element, children, malformed, parse, read_tags
from blobtui.rest.listing.quick_rows import folder_row, quick_rows
from blobtui.rest.pause import Pause
from blobtui.rest.properties import (
    build_blob,
    build_container,
    is_true,
)

T = TypeVar("T")
_ROOT = "EnumerationResults"
_SLICE = 300_000


@dataclass(frozen=True)
class Page(Generic[T]):
    """One page of a listing."""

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
    """The blobs that Find Blobs by Tags names. It returns only the matching tags, so those are left out."""
    root = parse(body, _ROOT)
    found = [Address(e.findtext("ContainerName") or "", _name(e)) for e in root.iterfind("Blobs/Blob")]
    return _page(root, found)


def parse_blobs(
    body: bytes, container: str, include: Collection[str], pause: Pause | None = None
) -> Page[Blob]:
    """Every blob in full. Prefixes are left out."""

    def read(root: Element) -> list[Blob]:
        return [_blob(entry, container, include) for entry in root.iterfind("Blobs/Blob")]

    return _in_slices(body, read, pause)


def parse_blobs_and_folders(
    body: bytes, container: str, include: Collection[str], pause: Pause | None = None
) -> Page[Blob]:
    """Every blob in full, and for each prefix a `Blob` that has only its name."""

    def read(root: Element) -> list[Blob]:
        return [
            _blob(entry, container, include)
            if entry.tag == "Blob"
            else Blob(Address(container, _name(entry)))
            for entry in _entries(root)
        ]

    return _in_slices(body, read, pause)


def parse_basic_rows(
    body: bytes, container: str, include: Collection[str], pause: Pause | None = None
) -> Page[BasicRow]:
    page = parse_rows(body, container, include, pause)
    return Page([row.basic for row in page.items], page.marker)


def parse_rows(
    body: bytes, container: str, include: Collection[str], pause: Pause | None = None
) -> Page[Row]:
    """Blobs and prefixes as rows. A directory's name always ends in a slash."""

    def read(root: Element) -> list[Row]:
        rows = quick_rows(root, include)
        if rows is None:
            rows = [_row(entry, container, include) for entry in _entries(root)]
        return rows

    return _in_slices(body, read, pause)


def _in_slices(body: bytes, read: Callable[[Element], list[T]], pause: Pause | None) -> Page[T]:
    """Parse a large page as several small documents, cut between blobs.

    A small tree stays in the processor's cache, and freeing it holds up other threads only briefly.
    """
    head = body[: body.find(b"<Blobs>") + len(b"<Blobs>")]
    items: list[T] = []
    start = len(head)
    # Each slice repeats the head, so a page with a huge one is read whole.
    while len(head) < _SLICE and (closing := body.find(b"</Blob>", start + _SLICE)) >= 0:
        if pause:
            pause.wait_in_thread()
        end = closing + len(b"</Blob>")
        try:
            piece = parse(head + body[start:end] + b"</Blobs></EnumerationResults>", _ROOT)
        except BadReply:
            break  # the cut fell inside an entry, as when metadata is named Blob; the rest is read whole
        items += read(piece)
        start = end
    rest = parse(head + body[start:], _ROOT)
    return _page(rest, items + read(rest))


def _entries(root: Element) -> list[Element]:
    return [entry for entry in root.iterfind("Blobs/*") if entry.tag in ("Blob", "BlobPrefix")]


def _row(entry: Element, container: str, include: Collection[str]) -> Row:
    if entry.tag == "BlobPrefix":
        return folder_row(_name(entry))
    blob = _blob(entry, container, include)
    return folder_row(blob.address.name) if blob.is_directory else blob.full_row


def _blob(entry: Element, container: str, include: Collection[str]) -> Blob:
    """Read an entry carefully, element by element."""
    fields: dict[Any, str | None] = {}  # the tag of an XML comment is no string
    metadata: dict[str, str] | None = {} if Include.METADATA in include else None
    tags: dict[str, str] | None = {} if Include.TAGS in include else None
    invalid: tuple[str, ...] = ()
    name = None
    for child in entry:
        tag = child.tag
        if tag == "Name":
            name = _decoded(child)
        elif tag == "Properties":
            for item in child:
                if text := item.text:
                    fields[item.tag] = text
        elif tag == "Metadata":
            if len(child):
                metadata = children(child)
                if metadata.pop("x-ms-invalid-name", None) is not None:
                    invalid = tuple(item.text or "" for item in child.iter("x-ms-invalid-name"))
        elif tag == "Tags":
            tags = read_tags(child)
        else:
            fields[tag] = child.text
    if name is None:
        raise malformed("a listed entry has no name")
    if fields.get(ELEMENTS["customer_key_sha256"]):
        metadata = None  # it is encrypted too, and a listing has no key
    snapshot, version = fields.get(ELEMENTS["snapshot"]) or None, None
    if Include.VERSIONS in include and not snapshot and not is_true(fields.get(ELEMENTS["is_current"])):
        version = fields.get(ELEMENTS["version_id"]) or None
    address = Address(container, name, snapshot, version)
    return build_blob(address, fields, metadata, tags, invalid)


def _name(entry: Element) -> str:
    name = entry.find("Name")
    if name is None:
        raise malformed("a listed entry has no name")
    return _decoded(name)


def _decoded(name: Element) -> str:
    text = name.text or ""
    return unquote(text) if "%" in text and name.get("Encoded") == "true" else text


def _page(root: Element, items: list[T]) -> Page[T]:
    return Page(items, root.findtext("NextMarker") or None)
