"""Listing everything below one large directory of a hierarchical account.

There, `startFrom` works only within one level. So that level is divided into ranges of names, and each
subdirectory in it is listed when its turn comes.
"""

import contextlib
from collections.abc import AsyncGenerator, Callable
from itertools import groupby, takewhile
from typing import Generic, TypeVar

from blobtui.model.errors import ServiceError
from blobtui.rest.listing import paging
from blobtui.rest.listing.blob_pages import BlobPages
from blobtui.rest.listing.name_order import count_through, sort_key
from blobtui.rest.listing.page_parser import Page

T = TypeVar("T")
ScanPages = Callable[[BlobPages[T]], AsyncGenerator[Page[T], None]]


class LargeDirectory(Generic[T]):
    """Gives the entries of a directory's recursive listing that come after a name."""

    def __init__(self, pages: BlobPages[T], after: str) -> None:
        self._pages = pages
        self._name_of = pages.entry_format.name_of
        self._after = after
        #: How far the level has been delivered: its last file, and its subdirectories, without their slash.
        self._last_file = ""
        self._subdirectories: set[str] = set()
        self._is_finished = False

    async def entries(self, scan_pages: ScanPages[T]) -> AsyncGenerator[list[T], None]:
        """The entries, a page at a time. `scan_pages` lists the level."""
        for stage in (self._by_level(scan_pages), self._what_is_left()):
            async with contextlib.aclosing(stage):
                async for entries in stage:
                    names = list(map(self._name_of, entries))
                    yield entries[count_through(names, self._after, hierarchical=True) :]
            if self._is_finished:
                return

    async def _by_level(self, scan_pages: ScanPages[T]) -> AsyncGenerator[list[T], None]:
        """List the level and its subdirectories. Stop early if they are too many, or the level is refused."""
        budget = self._pages.budget
        async with contextlib.aclosing(scan_pages(self._pages.one_level())) as level:
            while page := await _next_unless_refused(level):
                budget.spare -= len(page.items) / paging.LARGEST_PAGE  # kept for `_what_is_left`
                for are_folders, run in groupby(page.items, lambda entry: self._name_of(entry).endswith("/")):
                    if not are_folders:
                        files = list(run)
                        self._last_file = self._name_of(files[-1])
                        yield files
                        continue
                    for folder in run:
                        if budget.spare <= 0:
                            return
                        budget.spare -= 1
                        async with contextlib.aclosing(self._subdirectory(self._name_of(folder))) as inside:
                            async for entries in inside:
                                yield entries
                self._is_finished = not page.marker

    async def _subdirectory(self, folder: str) -> AsyncGenerator[list[T], None]:
        """A subdirectory's own entry and all below it. They come first among the names that start alike."""
        path = folder.removesuffix("/")
        self._subdirectories.add(path)

        def belongs(entry: T) -> bool:
            name = self._name_of(entry)
            return name == path or name.startswith(folder)

        async with contextlib.aclosing(self._pages.below(path).serially(None, read_ahead=False)) as pages:
            async for page in pages:
                entries = list(takewhile(belongs, page.items))
                yield entries
                if len(entries) < len(page.items):
                    return

    async def _what_is_left(self) -> AsyncGenerator[list[T], None]:
        """List the whole directory serially, for what `_by_level` has not delivered."""
        async with contextlib.aclosing(self._pages.serially(None)) as pages:
            async for page in pages:
                yield [entry for entry in page.items if not self._is_delivered(self._name_of(entry))]

    def _is_delivered(self, name: str) -> bool:
        prefix = self._pages.prefix
        top, slash, _ = name.removeprefix(prefix).partition("/")
        if prefix + top in self._subdirectories:
            return True
        return not slash and sort_key(name) <= sort_key(self._last_file)


async def _next_unless_refused(pages: AsyncGenerator[Page[T], None]) -> Page[T] | None:
    try:
        return await anext(pages, None)
    except ServiceError as error:
        if error.transient:
            raise
        return None  # the recursive listing reports the refusal, if it stands
