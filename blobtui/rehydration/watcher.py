"""Polling pending rehydrations until each one ends, one way or another."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace

from blobtui.catalog.live.bulk_reader import BulkReader
from blobtui.catalog.live.scan import scan
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.enums import Priority, Tier
from blobtui.model.errors import BlobError
from blobtui.model.include import Include
from blobtui.model.row import Row
from blobtui.rehydration.watchlist import PENDING, READY, Watch, Watchlist
from blobtui.rest.client import BlobClient
from blobtui.state.store import StateError

FIRST_PAUSE = 2.0
_GROWTH = 1.5
_LONGEST_PAUSE = {Priority.HIGH: 60.0, Priority.STANDARD: 300.0}


@dataclass
class Round:
    """What one poll found."""

    blobs: list[Blob] = field(default_factory=list)
    ended: list[Watch] = field(default_factory=list)


class Watcher:
    """Keeps one account's rehydrations in memory, polls the pending ones, and saves them to the watchlist."""

    def __init__(self, client: BlobClient, watchlist: Watchlist, interval: float | None = None) -> None:
        self.watches: dict[Address, Watch] = {}
        self.pending: dict[Address, Watch] = {}
        #: Why the last poll failed, if it did.
        self.error: BlobError | None = None
        #: Set when the watchlist cannot be kept; watching goes on from memory.
        self.store_error: StateError | None = None
        #: When a poll last had an answer for every blob.
        self.checked: float | None = None
        #: Rises with every change, so that a display knows when to look again.
        self.revision = 0
        self._client = client
        self._watchlist = watchlist
        self._reader = BulkReader(client, {Include.COPY}, is_thrifty=True)
        self._interval = interval
        self._pause = FIRST_PAUSE
        self._unsaved: dict[Address, Watch] = {}
        self._has_new_watch = asyncio.Event()
        self._has_had_pending = asyncio.Event()

    async def load(self, only_seen: bool = False) -> None:
        """Take in what earlier runs stored; with `only_seen`, just for the blobs already being watched."""
        try:
            stored = await self._watchlist.load()
        except StateError as error:
            self.store_error = error
            return
        for watch in stored:
            seen = self.watches.get(watch.address)
            # An entry that is still pending knows its start and its download; one that ended is old news.
            if (watch.status == PENDING and not seen.started_here) if seen else not only_seen:
                self._put(watch)
                self._unsaved.pop(watch.address, None)

    def see_rows(self, folder: Folder, rows: Iterable[Row]) -> None:
        """Watch those of these rows that are rehydrating, and poll soon if a pending one is online."""
        now = time.time()
        awaited = {folder.name_of(address) for address in self.pending}
        for row in rows:
            if row.traits.rehydrating_to and not (row.traits.deleted or row.is_history):
                address = folder.blob(row.name)
                if address not in self.pending:
                    self._add(Watch.of_row(address, row, now))
            elif awaited and row.name in awaited and row.traits.tier != Tier.ARCHIVE:
                self._poll_soon()

    def see(self, blobs: Iterable[Blob], started_here: bool = False) -> None:
        """Watch those of these blobs that are rehydrating, and notice any that was archived again.

        `started_here` means that we have just asked for them, or for a higher priority. Waits count from now.
        """
        now = time.time()
        for blob in blobs:
            ended = self.watches.get(blob.address)
            if ended and ended.status == READY and blob.archived and not blob.rehydrating_to:
                ended.status, ended.ended = "archived", now
                self._add(ended)
            if blob.address in self.pending and not blob.archived:
                self._poll_soon()
            if not (blob.rehydrating_to and blob.is_current and not blob.deleted):
                continue
            known = self.pending.get(blob.address.base)
            if known is None:
                self._add(Watch.of_blob(blob, now, started_here))
            elif started_here or blob.priority not in (None, known.priority):
                known.target, known.priority = blob.rehydrating_to, blob.priority or known.priority
                if started_here:
                    known.since, known.started_here = now, True
                self._add(known)

    async def discover(self, folder: Folder, on_progress: Callable[[int], None]) -> int:
        """Look below a folder for rehydrations that others started. Returns how many were new."""
        before, scanned = set(self.pending), 0
        async with contextlib.aclosing(scan(self._client, folder, recursive=True, in_order=False)) as pages:
            async for page in pages:
                self.see_rows(folder, page.items)
                on_progress(scanned := scanned + len(page.items))
        return len(set(self.pending) - before)

    async def download_when_ready(
        self, watches: Iterable[Watch], folder: str | None, strip: str | None
    ) -> None:
        watches = list(watches)
        self._unsaved.update((watch.address, watch) for watch in watches)
        await self.save()
        try:
            await self._watchlist.set_download([watch.address for watch in watches], folder, strip)
        except StateError as error:
            self.store_error = error
        # Only now, since a save that was already under way brings back what was stored before.
        for watch in watches:
            watch.download_to, watch.download_from = folder, strip
        self.revision += 1

    async def queue_download(self, blob: Blob, folder: str, strip: str) -> None:
        """Watch a blob that is on its way online, or is there already, and store where to download it."""
        if blob.address not in self.pending:
            coming = replace(blob, rehydrating_to=blob.rehydrating_to or blob.tier)
            self._add(Watch.of_blob(coming, time.time(), started_here=False))
        await self.download_when_ready([self.pending[blob.address]], folder, strip)

    async def dismiss(self, addresses: Collection[Address]) -> None:
        for address in addresses:
            for watches in (self.watches, self.pending, self._unsaved):
                watches.pop(address, None)
        self.revision += 1
        with contextlib.suppress(StateError):
            await self._watchlist.remove(addresses)

    async def save(self) -> None:
        unsaved, self._unsaved = self._unsaved, {}
        try:
            await self._watchlist.save(unsaved.values())
        except StateError as error:
            self.store_error = error

    async def poll(self) -> Round:
        """Read every pending blob once. A failure is kept in `error`, and changes no status."""
        asked, found = dict(self.pending), Round()
        try:
            findings, self.error = await self._reader.read(asked), None
        except BlobError as error:
            findings, self.error = {}, error
        now = time.time()
        for address, blob in findings.items():
            watch = asked[address]
            if isinstance(blob, BlobError):
                self.error = blob
            elif self.pending.get(address) is watch:
                self._update(watch, blob, now, found)
        if not self.error:
            self.checked = now
        self.revision += 1
        await self.save()
        return found

    async def run(self, on_round: Callable[[Round], None]) -> None:
        """Poll while anything is pending, and sleep without a timer while nothing is."""
        while True:
            await self.save()
            if not self.pending:
                self._has_new_watch.clear()
                await self._has_new_watch.wait()
                continue
            await self.wait_turn()
            on_round(await self.poll())

    async def until_pending(self) -> None:
        while not self.pending:
            self._has_had_pending.clear()
            await self._has_had_pending.wait()

    async def wait_turn(self) -> None:
        """Sleep until the next poll is due. A new rehydration restarts the backoff."""
        urgent = any(watch.priority == Priority.HIGH for watch in self.pending.values())
        pause = self._interval or min(
            self._pause, _LONGEST_PAUSE[Priority.HIGH if urgent else Priority.STANDARD]
        )
        self._pause = pause * _GROWTH
        self._has_new_watch.clear()
        due = time.monotonic() + pause
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._has_new_watch.wait(), pause)
            await self.save()
            await asyncio.sleep(min(due - time.monotonic(), self._interval or FIRST_PAUSE))

    def _update(self, watch: Watch, blob: Blob | None, now: float, found: Round) -> None:
        before = (watch.status, watch.target, watch.priority, watch.etag)
        watch.status, watch.checked = watch.status_given(blob), now
        if blob:
            found.blobs.append(blob)
            if watch.status == PENDING:
                watch.target = blob.rehydrating_to or watch.target
                watch.priority = blob.priority or watch.priority
                watch.etag, watch.copy_id = blob.etag, blob.copy_id
            elif watch.status == READY:
                watch.target = blob.tier or watch.target
        if watch.status != PENDING:
            watch.ended = now
            del self.pending[watch.address]
            found.ended.append(watch)
        if before != (watch.status, watch.target, watch.priority, watch.etag):
            self._unsaved[watch.address] = watch

    def _add(self, watch: Watch) -> None:
        earlier = self.watches.get(watch.address)
        if earlier and earlier.status == READY and not watch.download_to:  # its download has yet to start
            watch.download_to, watch.download_from = earlier.download_to, earlier.download_from
        self._put(watch)
        self._unsaved[watch.address] = watch
        self._poll_soon()

    def _poll_soon(self) -> None:
        self._pause = FIRST_PAUSE
        self._has_new_watch.set()

    def _put(self, watch: Watch) -> None:
        self.revision += 1
        self.watches[watch.address] = watch
        if watch.status == PENDING:
            self.pending[watch.address] = watch
            self._has_had_pending.set()
