"""Getting a run ready to browse: from the cache, or by downloading and importing it."""

import os
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.live.lookup import read_blob
from blobtui.inventory.cache import KEPT_REPORTS, CacheEntry
from blobtui.inventory.catalog import ReportCatalog
from blobtui.inventory.data_files import DataFile, MalformedFile, data_file
from blobtui.inventory.database import Database, DatabaseError
from blobtui.inventory.importer import Importer
from blobtui.inventory.report import ImportedReport
from blobtui.inventory.runs import InventoryRun
from blobtui.inventory.tables import Tables
from blobtui.inventory.tidying import tidied
from blobtui.model.address import Folder
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.rest.client import BlobClient
from blobtui.state.paths import CACHE_VARIABLE
from blobtui.text import readable
from blobtui.transfer.download import Fetch
from blobtui.transfer.pieces import Transfers

#: Room on disk for sorting and for the result: times the size of a CSV file, and bytes for each Parquet row.
_TIMES_CSV, _PER_ROW = 2, 300


class Opening:
    """The work of opening one run, with its progress."""

    def __init__(self, run: InventoryRun, cache: Path, client: BlobClient, live: Catalog | None) -> None:
        """`live` is the account that the report is of, if one is connected."""
        self.run = run
        #: What is going on, and how much of that is done.
        self.progress: Callable[[], tuple[str, float]] = lambda: ("Opening the report", 0.0)
        self._entry, self._client, self._live = CacheEntry(cache, run), client, live

    @property
    def is_imported(self) -> bool:
        return self._entry.database.exists()

    @property
    def left_to_download(self) -> int:
        if self.run.storage.is_local or self.is_imported:
            return 0
        return max(0, self.run.size - sum(file.stat().st_size for file in self._entry.downloads.glob("*")))

    async def open(self) -> ReportCatalog:
        def waiting() -> None:
            self.progress = lambda: ("Waiting for another blobtui's import", 0.0)

        entry = self._entry
        try:
            async with entry.held(waiting):
                tables = await self._cached() or await self._imported()
                entry.prune_others(KEPT_REPORTS - 1)
        except OSError as error:
            raise BlobError(
                f"The report cannot be kept in {entry.folder.parent}: {error.strerror}.",
                f"Make room, or set {CACHE_VARIABLE} to another folder.",
            ) from None
        return ReportCatalog(ImportedReport(tables, self.run, self._live))

    async def _cached(self) -> Tables | None:
        """The tables in the cache. None if there are none, or they are damaged or another DuckDB's."""
        try:
            return await Tables.open(self._entry.database) if self.is_imported else None
        except DatabaseError:
            self._entry.database.unlink()
            return None

    async def _imported(self) -> Tables:
        entry = self._entry
        shutil.rmtree(entry.work, ignore_errors=True)
        if self.run.storage.is_local:
            paths = [file.path for file in self.run.files]
        else:
            entry.require_room(self.left_to_download + _TIMES_CSV * self.run.size)
            paths = await self._download()
        entry.work.mkdir(mode=0o700)
        try:
            part = entry.work / entry.database.name
            await self._import(paths, part)
            part.chmod(0o600)
            os.replace(part, entry.database)
        finally:
            shutil.rmtree(entry.work, ignore_errors=True)
        shutil.rmtree(entry.downloads, ignore_errors=True)
        return await Tables.open(entry.database)

    async def _import(self, paths: list[str], part: Path) -> None:
        database = Database(part, writable=True)
        try:
            found = [
                await data_file(database, path, file.path)
                for path, file in zip(paths, self.run.files, strict=True)
            ]
            files = [file for file in found if file]
            if not (files or self.run.manifest):
                raise InvalidInput(f"{self.run.path} is empty.", "Download the report again.")
            self._entry.require_room(sum([await _room_for(database, file) for file in files]))
            files = [file if file.is_plain else await self._tidied(file) for file in files]
            try:
                await self._fill(database, files)
            except MalformedFile:
                for number, file in enumerate(files):
                    is_original_csv = file.layout.delimiter and file.path in paths
                    if is_original_csv and await file.find_fault(database):
                        files[number] = await self._tidied(file)
                await self._fill(database, files)
        finally:
            database.close()

    async def _fill(self, database: Database, files: list[DataFile]) -> None:
        importer = Importer(database, files, self.run.started)
        self.progress = lambda: (f"Importing {readable.size(self.run.size)}", importer.fraction_done)
        await importer.run()

    async def _tidied(self, file: DataFile) -> DataFile:
        size, copy = os.path.getsize(file.path), self._entry.work / f"{uuid.uuid4().hex}.csv"
        self._entry.require_room(size + _TIMES_CSV * size)
        copy.touch(mode=0o600)
        self.progress = lambda: (f"Tidying {readable.size(size)}", min(1.0, _size_of(copy) / size))
        return await tidied(file, copy)

    async def _download(self) -> list[str]:
        """Download the data files, carrying on from an earlier try. Returns their local paths."""
        transfers, size, paths = Transfers(), self.run.size, []
        self.progress = lambda: (f"Downloading {readable.size(size)}", transfers.transferred / max(1, size))
        self._entry.downloads.mkdir(mode=0o700, exist_ok=True)
        for number, file in enumerate(self.run.files):
            path = self._entry.downloads / str(number)
            part = path.with_suffix(".part")
            if path.exists():
                transfers.transferred += file.size
            else:
                blob = await read_blob(self._client, Folder().blob(file.path))
                if blob.etag.strip('"') != file.stamp:
                    raise BlobError(f"{file.path} has just changed.", "Open the report again.")
                part.touch(mode=0o600)
                if not await Fetch(self._client, blob, None, transfers, lambda: None).into(part, verify=True):
                    part.unlink()
                    raise BlobError(f"{file.path} does not match its MD5.", "Open the report again.")
                os.replace(part, path)
            paths.append(str(path))
        return paths


def _size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


async def _room_for(database: Database, file: DataFile) -> int:
    size = os.path.getsize(file.path)
    if file.layout.delimiter:
        return _TIMES_CSV * size
    sql = "SELECT num_rows FROM parquet_file_metadata($path)"
    ((rows,),) = await database.fetch(sql, {"path": file.pattern})
    return max(int(rows) * _PER_ROW, _TIMES_CSV * size)
