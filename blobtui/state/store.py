"""The SQLite file that holds the journal, the watchlist and recent places. It holds no secrets."""

import asyncio
import os
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from blobtui.rest.errors import BlobError

T = TypeVar("T")
Database = sqlite3.Connection

#: Script N takes format N to N + 1. Add to the end; never edit a released script.
MIGRATIONS = (
    """
    CREATE TABLE jobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        endpoint TEXT NOT NULL, account TEXT NOT NULL, profile TEXT,
        title TEXT NOT NULL, status TEXT NOT NULL, created REAL NOT NULL, ended REAL,
        writes INTEGER NOT NULL, undoes INTEGER, settles INTEGER NOT NULL, undone INTEGER NOT NULL DEFAULT 0,
        total INTEGER NOT NULL, size INTEGER NOT NULL,
        done INTEGER NOT NULL DEFAULT 0, skipped INTEGER NOT NULL DEFAULT 0, failed INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE steps (
        job INTEGER NOT NULL, phase INTEGER NOT NULL, number INTEGER NOT NULL,
        container TEXT NOT NULL, name TEXT NOT NULL, snapshot TEXT, version TEXT,
        change TEXT NOT NULL, old TEXT NOT NULL, new TEXT NOT NULL, size INTEGER NOT NULL, etag TEXT NOT NULL,
        state TEXT NOT NULL DEFAULT 'pending', cause TEXT, detail TEXT,
        PRIMARY KEY (job, phase, number)
    ) WITHOUT ROWID;
    CREATE TABLE watches (
        endpoint TEXT NOT NULL, container TEXT NOT NULL, name TEXT NOT NULL,
        target TEXT NOT NULL, priority TEXT, size INTEGER NOT NULL, modified INTEGER NOT NULL,
        etag TEXT, copy_id TEXT, since REAL NOT NULL, started_here INTEGER NOT NULL, checked REAL,
        status TEXT NOT NULL, ended REAL, download_to TEXT, download_from TEXT,
        PRIMARY KEY (endpoint, container, name)
    ) WITHOUT ROWID;
    CREATE TABLE recents (
        endpoint TEXT NOT NULL, account TEXT NOT NULL, container TEXT NOT NULL, prefix TEXT NOT NULL,
        profile TEXT, auth TEXT, tenant TEXT, visited REAL NOT NULL,
        PRIMARY KEY (endpoint, container)
    )
    """,
)
_BUSY_SECONDS = 30


class StateError(BlobError):
    """The store cannot be read or written."""


class Store:
    """Opened on first use, and used from one thread of its own. With no path, it is temporary."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._database: Database | None = None
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="store")

    async def read(self, work: Callable[[Database], T]) -> T:
        return await self._submit(work, "BEGIN")

    async def write(self, work: Callable[[Database], T]) -> T:
        """All of `work` is on disk when this returns, or none of it. Cancelling does not stop it."""
        return await asyncio.shield(self._submit(work, "BEGIN IMMEDIATE"))

    def close(self) -> None:
        self._thread.shutdown()
        if self._database:
            self._database.close()

    def _submit(self, work: Callable[[Database], T], begin: str) -> "asyncio.Future[T]":
        future = asyncio.get_running_loop().run_in_executor(self._thread, self._transact, work, begin)
        future.add_done_callback(lambda done: done.cancelled() or done.exception())
        return future

    def _transact(self, work: Callable[[Database], T], begin: str) -> T:
        try:
            self._database = self._database or self._open()
            with self._database:
                self._database.execute(begin)
                return work(self._database)
        except (sqlite3.Error, OSError) as error:
            raise self.failure(error) from None

    def failure(self, error: Exception) -> StateError:
        reason = getattr(error, "strerror", None) or error
        if self.path is None:
            return StateError(f"A temporary file cannot be written: {reason}.", "Free some space in TMPDIR.")
        return StateError(
            f"The journal at {self.path} cannot be used: {reason}.",
            "Nothing is changed without it. Mend or move that file, or point XDG_STATE_HOME elsewhere.",
        )

    def _open(self) -> Database:
        if self.path:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not self.path.exists():  # closing a descriptor would drop this process's locks on it
                os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
        # SQLite's default rollback journal is kept: WAL needs shared memory, which NFS lacks.
        database = sqlite3.connect(
            self.path or "", timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
        )
        try:
            if _format(database) != len(MIGRATIONS):
                self._migrate(database)
        except BaseException:
            database.close()
            raise
        return database

    def _migrate(self, database: Database) -> None:
        with database:
            database.execute("BEGIN IMMEDIATE")
            found = _format(database)  # again, since another instance may have got here first
            if found > len(MIGRATIONS):
                raise StateError(
                    f"{self.path} has format {found}, from a newer blobtui.",
                    "Upgrade blobtui. The file was left as it is.",
                )
            for script in MIGRATIONS[found:]:
                for statement in script.split(";"):
                    database.execute(statement)
            database.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")


def _format(database: Database) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])
