"""Listing the histories of the blobs that are to go back."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable

from blobtui.as_of.verdict import deciding_entries
from blobtui.as_of.write_times import WriteTimes
from blobtui.catalog.live.account_info import AccountInfo
from blobtui.catalog.live.fallbacks import TAG_REFUSALS, first_accepted
from blobtui.catalog.live.lookup import read_history
from blobtui.catalog.live.timelines import timelines
from blobtui.catalog.selection import Selection
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.history import Timeline
from blobtui.model.include import PROTECTION
from blobtui.model.row import Row, Traits
from blobtui.rest.client import BlobClient

#: Up to this many named blobs get a listing each. More share one of their folder.
_FEW = 16
_AT_ONCE = 250
Pages = AsyncGenerator[list[Timeline], None]


class HistoryLister:
    """Lists the timelines of a selection's blobs, deleted ones too, and collects when they were written.

    The selection's query may test only names. Of a very long history, it keeps only the end and what decides
    `moment`, which is in ticks.
    """

    def __init__(
        self, client: BlobClient, account_info: AccountInfo, selection: Selection, moment: int = 0
    ) -> None:
        self._client, self._account_info = client, account_info
        self._selection, self._moment = selection, moment
        self.write_times = WriteTimes()
        #: True once it has met a subfolder of a selection that is not recursive.
        self.leaves_out_subfolders = False

    async def chunks(self) -> Pages:
        """A few timelines of one container at a time, so that the screen stays responsive."""
        for pages in (self._named(), *map(self._in_folder, self._selection.folders)):
            async with contextlib.aclosing(pages):
                async for page in pages:
                    for start in range(0, len(page), _AT_ONCE):
                        chunk = page[start : start + _AT_ONCE]
                        for timeline in chunk:
                            self.write_times.add(timeline)
                        yield chunk
                        await asyncio.sleep(0)

    async def _named(self) -> Pages:
        named, are_few = set(self._selection.blobs), len(self._selection.blobs) <= _FEW
        by_prefix: defaultdict[Folder, set[Address]] = defaultdict(set)
        for address in self._selection.blobs:
            by_prefix[Folder(address.container, address.name) if are_few else address.folder].add(address)
        for prefix, left in by_prefix.items():
            async with contextlib.aclosing(self._below(prefix, lambda each: each.address in named)) as pages:
                async for page in pages:
                    yield [timeline for timeline in page if timeline.address in left]
                    left.difference_update(timeline.address for timeline in page)
                    # A name is listed before every longer one that it starts.
                    if not left or (page and are_few):
                        break

    async def _in_folder(self, folder: Folder) -> Pages:
        is_wanted = self._matcher(folder)
        own = Address(folder.container, folder.prefix[:-1])
        account = await self._account_info.account(folder.container)
        # A directory that was deleted is listed beside the folder, and what it held is not listed at all.
        if account.hierarchical and own.name and folder == folder.whole:
            history = await read_history(self._client, own)
            if directories := [blob for blob in history if blob.is_directory]:
                yield list(filter(is_wanted, [Timeline.of(directories)]))
        async with contextlib.aclosing(self._below(folder, is_wanted)) as pages:
            async for page in pages:
                yield list(filter(is_wanted, page))

    async def _below(self, folder: Folder, is_wanted: Callable[[Timeline], bool]) -> Pages:
        """With each version's hold and policy where it may have them, since a copy leaves those behind."""

        def shorten(part: Timeline) -> list[Blob]:
            if not is_wanted(part):
                return []
            kept = deciding_entries(part, self._moment)
            self.write_times.add_part(part, kept)
            return kept

        container = await self._account_info.container(folder.container)
        ways = [timelines(self._client, folder, shorten=shorten)]
        if container is None or container.version_immutability:
            ways.insert(0, timelines(self._client, folder, include=PROTECTION, shorten=shorten))
        async with contextlib.aclosing(first_accepted(*ways, refusals=TAG_REFUSALS)) as pages:
            async for page in pages:
                yield page

    def _matcher(self, folder: Folder) -> Callable[[Timeline], bool]:
        """A directory comes back with all that it held, so it is wanted only where all of that is."""
        query, is_recursive = self._selection.query, self._selection.recursive
        matches = query.matcher(folder.prefix)

        def is_wanted(timeline: Timeline) -> bool:
            name = timeline.address.name
            was_directory = any(blob.is_directory for blob in timeline.soft_deleted)
            if query and (was_directory or not matches(Row(name, 0, 0, Traits()))):
                return False
            if not is_recursive and (was_directory or "/" in name[len(folder.prefix) :]):
                self.leaves_out_subfolders = True
                return False
            return True

        return is_wanted
