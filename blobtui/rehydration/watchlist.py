"""Rehydrations as the state store keeps them, so that they outlive the connection."""

import contextlib
import time
from collections.abc import Collection
from dataclasses import dataclass, replace

from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.enums import Tier
from blobtui.model.row import Row, Traits
from blobtui.state.store import Database, StateError, Store

KEPT_DAYS = 30
_KEY = "endpoint = ? AND container = ? AND name = ?"
PENDING, READY = "pending", "ready"
#: Each final status, in words.
ENDINGS = {
    READY: "ready",
    "deleted": "deleted before it was ready",
    "overwritten": "overwritten or modified while waiting",
    "archived": "archived again, perhaps by a lifecycle rule",
}


@dataclass(slots=True)
class Watch:
    """One rehydration. The fields are in the order of the columns of the `watches` table."""

    address: Address
    target: str
    priority: str | None
    size: int
    #: With `etag` and `copy_id`, this tells whether the blob is still the one that was asked for.
    modified: int
    etag: str | None
    copy_id: str | None
    #: When blobtui asked for it or raised its priority, or else first saw it. Azure gives no start time.
    since: float
    started_here: bool
    checked: float | None = None
    status: str = PENDING
    ended: float | None = None
    #: The local folder for a download that starts once the blob is ready, and the prefix that file names
    #: drop.
    download_to: str | None = None
    download_from: str | None = None

    @classmethod
    def of_row(cls, address: Address, row: Row, now: float) -> "Watch":
        target, priority = row.traits.rehydrating_to or "", row.traits.priority
        return cls(address, target, priority, row.size, row.modified, None, None, now, False, now)

    @classmethod
    def of_blob(cls, blob: Blob, now: float, started_here: bool) -> "Watch":
        watch = cls.of_row(blob.address.base, blob.full_row, now)
        watch.etag, watch.copy_id, watch.started_here = blob.etag, blob.copy_id, started_here
        return watch

    @property
    def row(self) -> Row:
        """The blob as it was last seen."""
        traits = Traits(tier=Tier.ARCHIVE if self.status == "archived" else self.target)
        if self.status == PENDING:
            traits = Traits(tier=Tier.ARCHIVE, rehydrating_to=self.target, priority=self.priority)
        return Row(self.address.name, self.size, self.modified, traits)

    def status_given(self, blob: Blob | None) -> str:
        """The status that the blob's newly read properties imply."""
        if blob is None:
            return "deleted"
        if blob.rehydrating_to:
            return PENDING
        same_copy = self.copy_id is not None and self.copy_id == blob.copy_id
        if self.etag:
            unchanged = same_copy or self.etag == blob.etag
        else:
            unchanged = (self.size, self.modified) == (blob.size, blob.full_row.modified)
        if not unchanged:
            return "overwritten"
        if blob.archived:
            return PENDING if blob.copy_status == "pending" else "archived"
        return READY


class Watchlist:
    """The stored rehydrations of one account."""

    def __init__(self, store: Store, endpoint: str) -> None:
        self._store = store
        self._endpoint = endpoint

    async def load(self) -> list[Watch]:
        """The stored entries. Those that ended more than `KEPT_DAYS` ago are dropped first."""

        def read(database: Database) -> list[Watch]:
            database.execute("DELETE FROM watches WHERE ended < ?", (time.time() - KEPT_DAYS * 86_400,))
            rows = database.execute("SELECT * FROM watches WHERE endpoint = ?", (self._endpoint,))
            return [Watch(Address(row[1], row[2]), *row[3:]) for row in rows]

        return await self._store.write(read)

    async def save(self, watches: Collection[Watch]) -> None:
        """Merge with what is stored, since another instance may know more. `watches` are updated too."""

        def merge(database: Database) -> list[Watch | None]:
            stored = [self._stored(database, watch.address) for watch in copies]
            for watch, old in zip(copies, stored, strict=True):
                if old and _is_same_rehydration(old, watch):
                    _take_stored_values(watch, old)
                    if old.status != PENDING and watch.status == PENDING:
                        continue
                key = (self._endpoint, watch.address.container, watch.address.name)
                values = [getattr(watch, name) for name in Watch.__slots__[1:]]
                database.execute(f"REPLACE INTO watches VALUES (?,?,?{',?' * len(values)})", (*key, *values))
            return stored

        watches = list(watches)
        copies = [replace(watch) for watch in watches]  # the store's thread must not touch the originals
        if watches:
            for watch, old in zip(watches, await self._store.write(merge), strict=True):
                if old and _is_same_rehydration(old, watch):
                    _take_stored_values(watch, old)

    async def note(self, watches: Collection[Watch]) -> None:
        """`save`, ignoring a failure: the blobs are watched anyway when a listing next shows them."""
        with contextlib.suppress(StateError):
            await self.save(watches)

    async def set_download(
        self, addresses: Collection[Address], folder: str | None, strip: str | None
    ) -> None:
        """Store where these blobs are to be downloaded. No other write changes that for a stored entry."""
        rows = [(folder, strip, self._endpoint, address.container, address.name) for address in addresses]
        update = f"UPDATE watches SET download_to = ?, download_from = ? WHERE {_KEY}"
        await self._store.write(lambda database: database.executemany(update, rows))

    def _stored(self, database: Database, address: Address) -> Watch | None:
        key = (self._endpoint, address.container, address.name)
        row = database.execute(f"SELECT * FROM watches WHERE {_KEY}", key).fetchone()
        return Watch(address, *row[3:]) if row else None

    async def remove(self, addresses: Collection[Address]) -> None:
        rows = [(self._endpoint, address.container, address.name) for address in addresses]
        delete = f"DELETE FROM watches WHERE {_KEY}"
        await self._store.write(lambda database: database.executemany(delete, rows))


def _is_same_rehydration(stored: Watch, seen: Watch) -> bool:
    """True unless `seen` was first seen after the stored one ended, which makes it a new one."""
    return stored.ended is None or seen.since <= stored.ended


def _take_stored_values(watch: Watch, stored: Watch) -> None:
    if not (watch.started_here and watch.since > stored.since):  # our own, later request sets the start
        watch.since, watch.started_here = stored.since, stored.started_here
    watch.etag, watch.copy_id = watch.etag or stored.etag, watch.copy_id or stored.copy_id
    watch.download_to, watch.download_from = stored.download_to, stored.download_from
