"""Rehydrations as the state store keeps them, so that they outlive the connection."""

import contextlib
import time
from collections.abc import Collection
from dataclasses import dataclass

from blobtui.rest.address import Address
from blobtui.rest.models import Blob, Row
from blobtui.state.store import Database, StateError, Store

KEPT_DAYS = 30
PENDING, READY = "pending", "ready"
#: How each way of ending reads after a blob's name.
ENDINGS = {
    READY: "ready",
    "deleted": "deleted before it was ready",
    "overwritten": "overwritten or modified while waiting",
    "archived": "archived again, perhaps by a lifecycle rule",
}


@dataclass(slots=True)
class Watch:
    """Field order follows the table's columns."""

    address: Address
    target: str
    priority: str | None
    size: int
    #: With `etag` and `copy_id`, this tells whether the blob is still the one that was asked for.
    modified: int
    etag: str | None
    copy_id: str | None
    #: When blobtui asked for it, or else first saw it: the service gives no start time.
    since: float
    started_here: bool
    checked: float | None = None
    status: str = PENDING
    ended: float | None = None
    #: The arguments of a download to start when it is ready.
    download_to: str | None = None
    download_from: str | None = None

    @classmethod
    def of_row(cls, address: Address, row: Row, now: float) -> "Watch":
        target, priority = row.traits.rehydrating_to or "", row.traits.priority
        return cls(address, target, priority, row.size, row.modified, None, None, now, False, now)

    @classmethod
    def of_blob(cls, blob: Blob, now: float, started_here: bool) -> "Watch":
        watch = cls.of_row(blob.address.base, blob.row, now)
        watch.etag, watch.copy_id, watch.started_here = blob.etag, blob.copy_id, started_here
        return watch

    def judge(self, blob: Blob | None) -> str:
        """The status that a fresh reading of the blob implies."""
        if blob is None:
            return "deleted"
        if blob.rehydrating_to:
            return PENDING
        same_copy = self.copy_id is not None and self.copy_id == blob.copy_id
        if self.etag:
            unchanged = same_copy or self.etag == blob.etag
        else:
            unchanged = (self.size, self.modified) == (blob.size, blob.row.modified)
        if not unchanged:
            return "overwritten"
        if blob.archived:
            return PENDING if blob.copy_status == "pending" else "archived"
        return READY


class Watchlist:
    """One account's rows."""

    def __init__(self, store: Store, endpoint: str) -> None:
        self._store = store
        self._endpoint = endpoint

    async def load(self) -> list[Watch]:
        """Entries that ended more than `KEPT_DAYS` ago are dropped first."""

        def read(database: Database) -> list[Watch]:
            database.execute("DELETE FROM watches WHERE ended < ?", (time.time() - KEPT_DAYS * 86_400,))
            rows = database.execute("SELECT * FROM watches WHERE endpoint = ?", (self._endpoint,))
            return [Watch(Address(row[1], row[2]), *row[3:]) for row in rows]

        return await self._store.write(read)

    async def save(self, watches: Collection[Watch]) -> None:
        await self._write("REPLACE", watches)

    async def note(self, watches: Collection[Watch]) -> None:
        """For a command that holds no list: an entry that is still pending keeps its start and download."""

        def make_way(database: Database) -> None:
            where = "WHERE endpoint = ?1 AND container = ?2 AND name = ?3"
            database.executemany(
                f"DELETE FROM watches {where} AND status != ?4", [(*key, PENDING) for key, _ in known]
            )
            database.executemany(
                f"UPDATE watches SET priority = ?4 {where}", [(*key, new) for key, new in known]
            )

        known = [((self._endpoint, w.address.container, w.address.name), w.priority) for w in watches]
        if known:
            with contextlib.suppress(StateError):  # the blobs show as pending wherever they are next seen
                await self._store.write(make_way)
                await self._write("INSERT OR IGNORE", watches)

    async def _write(self, verb: str, watches: Collection[Watch]) -> None:
        names = Watch.__slots__[1:]
        rows = [
            (self._endpoint, w.address.container, w.address.name, *[getattr(w, name) for name in names])
            for w in watches
        ]
        insert = f"{verb} INTO watches VALUES ({','.join('?' * (len(names) + 3))})"
        if rows:
            await self._store.write(lambda database: database.executemany(insert, rows))

    async def remove(self, addresses: Collection[Address]) -> None:
        rows = [(self._endpoint, address.container, address.name) for address in addresses]
        delete = "DELETE FROM watches WHERE endpoint = ? AND container = ? AND name = ?"
        await self._store.write(lambda database: database.executemany(delete, rows))
