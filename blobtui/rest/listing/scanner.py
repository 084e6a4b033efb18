"""Listing everything under a prefix as fast as the service allows.

The first thousand entries are read in the ordinary way. A listing that goes on is divided into ranges of
names, or failing that by folder, or else stays serial. Either way it gives what a serial listing gives.
"""

import contextlib
from collections.abc import AsyncGenerator
from functools import partial
from typing import Generic, TypeVar

from blobtui.rest.listing.blob_pages import BlobPages
from blobtui.rest.listing.name_order import count_through
from blobtui.rest.listing.page_parser import Page
from blobtui.rest.listing.paging import ResumePoint, follow, repeated_marker, short_page

T = TypeVar("T")
Pages = AsyncGenerator[Page[T], None]


def scan_pages(
    pages: BlobPages[T], marker: str | None = None, first_page_size: int | None = None, in_order: bool = True
) -> Pages[T]:
    """List every page, side by side where that pays.

    Every page but the last has a marker. If the scan is `in_order`, passing a page's marker as `marker`
    resumes the scan after that page.
    """
    return _Scan(pages, marker, in_order).run(first_page_size)


class _Scan(Generic[T]):
    """One run of `scan_pages`. It tries each way of listing in turn, from where the one before stopped."""

    def __init__(self, pages: BlobPages[T], marker: str | None, in_order: bool) -> None:
        self._pages = pages
        self._in_order = in_order
        #: Where an interrupted scan left off, so that the names already delivered are skipped. None if there
        #: are none left to skip.
        self._resume_point = ResumePoint.read(marker)
        #: The service's marker for the next page, and the names on the latest page that had any.
        self._marker = None if self._resume_point else marker
        self._names: list[str] = []
        self._entries_listed = 0
        self._is_finished = False
        self._markers_seen = {marker}

    async def run(self, first_page_size: int | None) -> Pages[T]:
        begin = partial(self._begin, first_page_size)
        for stage in (begin, self._until_it_proves_long, self._by_range, self._by_folder, self._serially):
            async with contextlib.aclosing(stage()) as pages:
                async for page in pages:
                    self._marker, self._is_finished = page.marker, not page.marker
                    self._names = self._pages.names(page) or self._names
                    self._entries_listed += len(page.items)
                    yield self._without_delivered(page)
                    self._note_marker()
            if self._is_finished:
                return

    def _note_marker(self) -> None:
        if self._marker and not ResumePoint.read(self._marker):
            if self._marker in self._markers_seen:
                raise repeated_marker()
            self._markers_seen.add(self._marker)

    def _without_delivered(self, page: Page[T]) -> Page[T]:
        resume_point = self._resume_point
        if not resume_point:
            return page
        names = self._pages.names(page)
        delivered = count_through(names, resume_point.after, self._pages.account.hierarchical)
        if delivered < len(names) or resume_point.after in names:
            self._resume_point = None
            return Page(page.items[delivered:], page.marker)
        return Page([], resume_point.marker if page.marker else None)

    async def _begin(self, first_page_size: int | None) -> Pages[T]:
        if self._resume_point and self._resume_point.start_from:
            page = await self._pages.read_from(self._resume_point.start_from)
            if page:
                yield page
                if not page.marker:
                    return
        sizes = [short_page()]
        if first_page_size and first_page_size < short_page() and not self._marker:
            sizes = [first_page_size, short_page() - first_page_size]
        pages = follow(
            lambda marker: self._pages.fetch(marker, sizes.pop(0)),
            self._pages.pause,
            self._marker,
            read_ahead=True,
            most_pages=len(sizes),
        )
        async with contextlib.aclosing(pages):
            async for page in pages:
                yield page

    async def _until_it_proves_long(self) -> Pages[T]:
        """Read on where the service gave fewer entries than asked, since dividing costs extra requests."""
        size: int | None = short_page()
        while self._marker and self._entries_listed < short_page():
            yield await self._pages.read(self._marker, size)
            size = None

    async def _by_range(self) -> Pages[T]:
        from blobtui.rest.listing.name_ranges import NameRanges

        if self._marker and self._pages.may_start_from:
            with NameRanges(self._pages, self._names, self._marker) as ranges:
                async for page in ranges:
                    yield page

    async def _by_folder(self) -> Pages[T]:
        from blobtui.rest.listing.fan_out import can_fan_out, choose_prefixes, list_prefixes

        if not can_fan_out(self._pages, self._names):
            return
        prefixes = await choose_prefixes(self._pages)
        if len(prefixes) > 1 or any(prefix.is_large_directory for prefix in prefixes):
            last = self._resume_point.after if self._resume_point else self._names[-1]
            self._resume_point = None
            pages = list_prefixes(self._pages, prefixes, last, self._in_order, scan_pages)
            async with contextlib.aclosing(pages):
                async for entries in pages:
                    if entries:
                        last = self._pages.entry_format.name_of(entries[-1])
                    yield Page(entries, ResumePoint(last).marker)
            yield Page([], None)

    def _serially(self) -> Pages[T]:
        return self._pages.serially(self._marker)
