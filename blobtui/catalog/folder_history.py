"""The source that lists every blob below a folder with its previous versions and snapshots."""

import contextlib
from collections.abc import AsyncGenerator
from dataclasses import dataclass
from operator import attrgetter

from blobtui.catalog.lister import Ability, Lister
from blobtui.catalog.live.fallbacks import first_accepted
from blobtui.catalog.live.whole_names import by_name
from blobtui.catalog.sources import Batches, EveryVersion, Shows, Source
from blobtui.catalog.totals.pages import containers_of
from blobtui.model.address import Address, Folder
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.model.history import DATING_INCLUDES, dated
from blobtui.model.include import AGE_PROPERTIES, HISTORY_PROPERTIES, Include, IncludeSet, RowProperty
from blobtui.model.row import Row


@dataclass(frozen=True)
class FolderHistory(Source):
    """Current blobs, previous versions and snapshots, each aged from when it became history.

    Soft-deleted ones are not among its rows, but they date the others.
    """

    #: If true, `folder.prefix` is the whole name of the one blob to list.
    is_one_name: bool = False
    with_snapshots: bool = True

    shows = Shows.HISTORY
    identified_by = HISTORY_PROPERTIES
    empty = "There is no blob, version or snapshot to show."
    recursive = True
    is_scan = False

    @property
    def title(self) -> str:
        matching = f", matching {self.query.text}" if self.query else ""
        return f"History below {self.where}{matching}"

    async def batches(self, catalog: Lister, marker: str | None) -> Batches:
        catalog.require(Ability.LIST_VERSIONS)
        if Include.TAGS in self.query.include:
            catalog.require(Ability.GIVE_TAGS)
        if Include.METADATA in self.query.include:
            catalog.require(Ability.GIVE_METADATA)
        include = self.include | self.query.include | self.identified_by
        include |= {Include.COPY, RowProperty.COPY_STATUS}  # an unfinished copy is no blob's last copy
        for folder in await containers_of(catalog, self.folder):
            ways = [self._pages(catalog, folder, include | history) for history in DATING_INCLUDES]
            names = by_name(first_accepted(*ways), attrgetter("name"), lambda row: not row.is_history)
            async with contextlib.aclosing(names):
                async for chunk in names:
                    rows = [row for entries in chunk for row in dated(entries.all)[: len(entries.own)]]
                    yield self._matches_among(list(filter(self._is_listed, rows)))

    def _is_listed(self, row: Row) -> bool:
        return not row.traits.deleted and (self.with_snapshots or not row.properties.snapshot)

    async def _pages(
        self, catalog: Lister, folder: Folder, include: IncludeSet
    ) -> AsyncGenerator[list[Row], None]:
        """One container's rows, named as this source names them."""
        async with contextlib.aclosing(catalog.scan(folder, recursive=True, include=include)) as pages:
            async for page in pages:
                rows = page.items
                if self.is_one_name:
                    rows = [row for row in rows if row.name == folder.prefix]
                if self.folder.is_account:
                    rows = [row._replace(name=folder.row_name + row.name) for row in rows]
                yield rows
                if self.is_one_name and len(rows) < len(page.items):
                    return  # a name sorts before every longer name that it starts


@dataclass(frozen=True)
class DatedVersions(EveryVersion):
    """Every version, where a previous one is aged from when it was replaced."""

    also_stored = AGE_PROPERTIES

    def batches(self, catalog: Lister, marker: str | None) -> Batches:
        if not catalog.can(Ability.LIST_VERSIONS):
            return super().batches(catalog, marker)
        history = FolderHistory(self.folder, self.query, with_snapshots=False, include=self.include)
        return history.batches(catalog, marker)


async def blob_or_folder_with_history(catalog: Lister, place: Address | Folder) -> Address | Folder:
    """The blob if it exists or has history left, or else the folder of that name if anything is below it."""
    if isinstance(place, Folder):
        return place
    if not place.is_base:
        raise InvalidInput("The location names one version or snapshot.", "Name its blob, or a folder.")
    folder = Folder(place.container, f"{place.name}/")
    if await _has_rows(catalog, FolderHistory(Folder(place.container, place.name), is_one_name=True)):
        return place
    if await _has_rows(catalog, FolderHistory(folder)):
        return folder
    raise BlobError(f"There is no blob or folder {place}, and no history of one.", "Check the name.")


async def _has_rows(catalog: Lister, source: Source) -> bool:
    async with contextlib.aclosing(source.batches(catalog, None)) as batches:
        async for batch in batches:
            if batch.rows:
                return True
    return False
