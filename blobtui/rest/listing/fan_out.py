"""Listing folders side by side, where the service has no `startFrom` or a hierarchical namespace.

A request for each folder would cost too much in a tree of small ones. So the upper levels are read, and
what they hold is gathered under a limited number of prefixes, which may end within a folder's name.
"""

import asyncio
import contextlib
import os
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import Any, NamedTuple, TypeVar

from blobtui.model.errors import ServiceError
from blobtui.model.include import Include, ShowOnly
from blobtui.model.row import Row
from blobtui.rest.listing import paging
from blobtui.rest.listing.blob_pages import ROWS, BlobPages
from blobtui.rest.listing.large_directory import LargeDirectory, ScanPages
from blobtui.rest.listing.name_order import count_through, is_in_order, sort_key
from blobtui.rest.listing.page_parser import Page
from blobtui.rest.listing.side_by_side import Part, SideBySide

T = TypeVar("T")
MOST_FOLDERS_READ, MOST_PREFIXES = 48, 120
_AT_ONCE = 16
#: Large directories are listed one after another, so any more of them are quicker side by side.
_MOST_LARGE_DIRECTORIES = 4
#: A large directory has at most this share of subdirectories among its first entries.
_FEW_SUBDIRECTORIES = 0.02
#: A listing by folder might not show a folder that holds nothing else than these.
_HIDDEN = frozenset(
    {
        Include.DELETED,
        Include.DELETED_WITH_VERSIONS,
        Include.SNAPSHOTS,
        Include.UNCOMMITTED_BLOBS,
        Include.VERSIONS,
        ShowOnly.DELETED,
    }
)
_FIRST_VERSION_WITH_RESOURCE_TYPES = "2020-10-02"
#: Each name in the levels read, and whether it is a folder that has not been read itself.
Entries = list[tuple[str, bool]]


class Prefix(NamedTuple):
    """One of the prefixes that a listing is divided into."""

    text: str
    #: Whether it stands only for the blob that it names. Longer names have prefixes of their own.
    is_one_name: bool = False
    #: Whether it is a directory with so many files that it is divided in turn.
    is_large_directory: bool = False


@dataclass(eq=False, kw_only=True)
class _Branch(Part[T]):
    """The part of a listing that lies under one prefix."""

    is_one_name: bool = False
    #: Names up to this one have been delivered before.
    skip_through: str | None = None


class _FanOut(SideBySide[T, _Branch[T]]):
    """Lists several prefixes side by side."""

    def __init__(self, pages: BlobPages[T], prefixes: list[Prefix], after: str, in_order: bool):
        self._hierarchical = pages.account.hierarchical
        branches = [
            _Branch(
                pages=pages.below(prefix.text),
                is_one_name=prefix.is_one_name,
                skip_through=after if after.startswith(prefix.text) else None,
            )
            for prefix in prefixes
        ]
        super().__init__(pages, branches, in_order)

    def _next_size(self, part: _Branch[T]) -> int:
        return 2 if part.is_one_name else paging.LARGEST_PAGE

    def _take(self, part: _Branch[T], page: Page[T]) -> None:
        names, prefix = self._pages.names(page), part.pages.prefix
        start, end = 0, len(names)
        if part.is_one_name:
            # As a row, a directory has a slash after its name.
            spellings = (prefix, f"{prefix}/") if self._hierarchical else (prefix,)
            end = len(list(takewhile(spellings.__contains__, names)))
        if part.skip_through is not None:
            start = count_through(names, part.skip_through, self._hierarchical)
            if start < len(names) or part.skip_through in names:
                part.skip_through = None
        part.ready.append(Page(page.items[start:end], page.marker))
        part.is_finished = not page.marker or end < len(names)


async def list_prefixes(
    pages: BlobPages[T], prefixes: list[Prefix], after: str, in_order: bool, scan_pages: ScanPages[T]
) -> AsyncGenerator[list[T], None]:
    """The entries under these prefixes that come after a name, a page at a time."""
    hierarchical = pages.account.hierarchical
    left = [
        prefix
        for prefix in prefixes
        if after.startswith(prefix.text)
        or sort_key(prefix.text, hierarchical) > sort_key(after, hierarchical)
    ]
    pages.budget.spare -= len(left)
    for are_large, run in groupby(left, lambda prefix: prefix.is_large_directory):
        if not are_large:
            with _FanOut(pages, list(run), after, in_order) as branches:
                async for page in branches:
                    yield page.items
            continue
        for prefix in run:
            directory = LargeDirectory(pages.below(prefix.text), after)
            async with contextlib.aclosing(directory.entries(scan_pages)) as found:
                async for entries in found:
                    yield entries


def can_fan_out(pages: BlobPages[Any], names: list[str]) -> bool:
    """Whether a listing can be divided by folder, and one of its pages gives reason to try."""
    hierarchical = pages.account.hierarchical
    tells_namespace = pages.account.pipeline.version >= _FIRST_VERSION_WITH_RESOURCE_TYPES
    # With a hierarchical namespace, a snapshot's blob exists, and so does its directory.
    hidden = _HIDDEN - {Include.SNAPSHOTS} if hierarchical else _HIDDEN
    if not pages.recursive or not tells_namespace or hidden.intersection(pages.include):
        return False
    has_folders = any("/" in name[len(pages.prefix) :] for name in names)
    return (has_folders or _can_divide_directories(pages)) and is_in_order(names, hierarchical)


def _can_divide_directories(pages: BlobPages[Any]) -> bool:
    return pages.account.hierarchical and pages.one_level().may_start_from


async def choose_prefixes(pages: BlobPages[Any]) -> list[Prefix]:
    """Prefixes that hold each name once, in order."""
    entries, large = await _read_upper_levels(pages)
    if len(large) > _MOST_LARGE_DIRECTORIES or not _can_divide_directories(pages):
        large = set()
    groups = [entries]
    settled: list[Entries] = []
    while groups:
        groups.sort(key=_folder_count)
        group = groups.pop()
        shares_a_large_one = len(group) > 1 and any(name in large for name, _ in group)
        parts = _split(group) if _folder_count(group) > 1 or shares_a_large_one else []
        if parts and len(settled) + len(groups) + len(parts) <= MOST_PREFIXES:
            groups += parts
        else:
            settled.append(group)
    prefixes = []
    for group in filter(None, settled):
        text, is_one_name = _shared_prefix(group), len(group) == 1 and not _folder_count(group)
        prefixes.append(Prefix(text, is_one_name, text in large))
    return sorted(prefixes, key=lambda prefix: sort_key(prefix.text, pages.account.hierarchical))


async def _read_upper_levels(pages: BlobPages[Any]) -> tuple[Entries, set[str]]:
    """What the upper folders hold, and which of the folders begin with a long run of files."""
    entries = {pages.prefix: True}
    tried: set[str] = set()
    large: set[str] = set()
    at_once = asyncio.Semaphore(1 if pages.account.pipeline.health.is_throttled else _AT_ONCE)

    async def read(folder: str) -> None:
        level = BlobPages(pages.account, ROWS, pages.container, folder, False, ())
        try:
            async with at_once:
                page = await level.read(None, paging.short_page())
                if page.marker and _is_mostly_files(page.items):
                    large.add(folder)
                elif page.marker:
                    pages.budget.spare -= 1
                    rest = await level.read(page.marker)
                    page = Page(page.items + rest.items, rest.marker)
        except ServiceError as error:
            if error.transient:
                raise
            return  # it is listed whole, which reports the refusal if it stands
        if page.marker or not _is_in_known_order(page.items, pages.account.hierarchical):
            return
        del entries[folder]
        for row in page.items:
            entries[row.name] = row.is_folder
            if row.is_folder and pages.account.hierarchical:
                entries[row.name.removesuffix("/")] = False

    while folders := [name for name, is_folder in entries.items() if is_folder and name not in tried]:
        if len(tried) + len(folders) > MOST_FOLDERS_READ:
            break
        tried.update(folders)
        readings = [asyncio.ensure_future(read(folder)) for folder in folders]
        try:
            await asyncio.gather(*readings)
        finally:
            for reading in readings:
                reading.cancel()
    pages.budget.spare -= len(tried)
    return sorted(entries.items()), large


def _is_mostly_files(rows: list[Row]) -> bool:
    return sum(row.is_folder for row in rows) < len(rows) * _FEW_SUBDIRECTORIES


def _is_in_known_order(rows: list[Row], hierarchical: bool) -> bool:
    """Whether a page is in an order that we know.

    Azurite puts a page's folders before its blobs, where Azure mixes them.
    """
    runs = [[row.name for row in run] for _, run in groupby(rows, lambda row: row.is_folder)]
    if len(runs) > 2:
        runs = [[row.name for row in rows]]
    return all(is_in_order(run, hierarchical) for run in runs)


def _folder_count(group: Entries) -> int:
    return sum(is_folder for _, is_folder in group)


def _shared_prefix(group: Entries) -> str:
    return os.path.commonprefix([group[0][0], group[-1][0]])  # noqa: RUF071 - a prefix may end anywhere


def _split(group: Entries) -> list[Entries]:
    """Split names by the first character that differs. Empty if the service's order for those is in doubt."""
    at = len(_shared_prefix(group))
    parts = {key: list(part) for key, part in groupby(group, lambda entry: entry[0][at : at + 1])}
    if all(not character or " " <= character < "\ud800" for character in parts):
        return list(parts.values())
    return []
