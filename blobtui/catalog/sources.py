"""The things that a table can list: a folder, a search, a blob's history, deleted blobs, one blob."""

import contextlib
from collections import Counter
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import TYPE_CHECKING, ClassVar

from blobtui.catalog.lister import Ability, Lister
from blobtui.catalog.live.fallbacks import first_accepted
from blobtui.catalog.query.filters import Query
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.model.history import with_dates
from blobtui.model.include import HISTORY_PROPERTIES, Include, IncludeSet, RowProperty
from blobtui.model.row import FOLDER, Row, RowKey

if TYPE_CHECKING:
    from blobtui.catalog.question import RowQuestion

FIRST_PAGE = 250
_VERSION = frozenset({RowProperty.VERSION_ID, RowProperty.IS_PREVIOUS})


class Shows(Enum):
    """What a source's rows are. Callers test this, and never the source's class."""

    FOLDER = auto()
    MATCHES = auto()
    #: One blob's versions and snapshots, and those of every blob below a folder.
    VERSIONS = auto()
    HISTORY = auto()
    DELETED = auto()
    ONE_BLOB = auto()


@dataclass(frozen=True)
class Batch:
    """Some rows of a source, as they arrive."""

    rows: list[Row]
    scanned: int
    #: Where to resume after this batch, for sources that can.
    marker: str | None = None
    #: The blobs behind the rows, for sources whose rows a name alone does not identify.
    blobs: list[Blob] | None = None
    #: Counts, by reason, the blobs that were left out because too little is known of them.
    doubts: Counter[str] = field(default_factory=Counter)
    #: Every row that a search looked at, whether or not it matched.
    looked_at: list[Row] = field(default_factory=list)


Batches = AsyncGenerator[Batch, None]


@dataclass(frozen=True)
class Source:
    """Something that a table can list. This base class lists a folder.

    Row names are relative to `folder`, as `Folder.blob` reads them.
    """

    folder: Folder
    #: What every row matched when it was listed.
    query: Query = field(default_factory=Query)
    #: What its rows carry for their columns, beyond what the query needs; see `Lister.scan`.
    include: IncludeSet = field(default=frozenset(), kw_only=True, compare=False)

    #: Which of tags and metadata its rows can never carry.
    lacks: ClassVar[IncludeSet] = frozenset()
    #: The properties that tell its rows apart, where their names do not.
    identified_by: ClassVar[IncludeSet] = frozenset()
    #: The further properties that a table has to store, whatever its columns.
    also_stored: ClassVar[IncludeSet] = frozenset()
    #: The columns that the table adds for it.
    columns: ClassVar[tuple[str, ...]] = ()
    shows = Shows.FOLDER
    empty = "This folder is empty."
    #: Whether its rows reach into subfolders.
    recursive = False
    #: Whether listing `folder` with `query` gives the same rows, so that a command can name them.
    is_scan = True

    @property
    def title(self) -> str:
        return "All containers" if self.folder.is_account else str(self.folder)

    @property
    def where(self) -> str:
        return "the account" if self.folder.is_account else str(self.folder)

    @property
    def shows_history(self) -> bool:
        return self.shows in (Shows.VERSIONS, Shows.HISTORY)

    def is_marked_with_all(self, row: Row) -> bool:
        """Whether marking all takes a row. In a list of history, it leaves current blobs out."""
        return row.is_history or not self.shows_history

    def key_of(self, row: Row) -> RowKey:
        """What tells one of its rows from the others, as a table that stores only `identified_by` has it."""
        return RowKey.of(row) if self.identified_by else RowKey(row.name, row.is_folder)

    def can_resume(self, catalog: Lister) -> bool:
        spans_containers = self.recursive and self.folder.is_account
        return self.is_scan and not spans_containers and catalog.can(Ability.RESUME)

    def question(self) -> "RowQuestion | None":
        """The same rows as a question, for a catalog that answers those. None if they cannot be put so."""
        from blobtui.catalog.question import RowQuestion  # not needed to show the first rows of an account

        return RowQuestion(self.folder, self.recursive, self.query) if self.is_scan else None

    def row_for(self, row: Row) -> Row | None:
        """The row under which a blob below the folder is listed, if any: its own, or its subfolder's."""
        end = row.name.find("/", len(self.folder.prefix))
        if end >= 0 and not self.recursive:
            row = Row(row.name[: end + 1], 0, 0, FOLDER)
        return row if self.query.matcher(self.folder.prefix)(row) else None

    def narrowed(self, query: Query) -> "Source":
        """This source with a query added, for a query that needs more than a row usually has."""
        if self.shows is Shows.FOLDER and not self.folder.is_account:
            return Search(self.folder, query, recursive=False)
        if self.shows is Shows.FOLDER or query.include & self.lacks:
            keys = " and ".join(dict.fromkeys(f"'{term.key}:'" for term in query.terms if term.include))
            raise InvalidInput(
                f"This list cannot be filtered by {keys}.", "Use that in a folder or a search."
            )
        return replace(self, query=self.query & query)

    async def batches(self, catalog: Lister, marker: str | None) -> Batches:
        pages = catalog.scan(self.folder, include=self.include, marker=marker, first_page_size=FIRST_PAGE)
        async with contextlib.aclosing(pages):
            async for page in pages:
                yield Batch(page.items, len(page.items), page.marker)

    def _matches_among(self, rows: list[Row], marker: str | None = None) -> Batch:
        prefix = self.folder.prefix
        found = list(filter(self.query.matcher(prefix), rows)) if self.query else rows
        return Batch(found, len(rows), marker, doubts=self.query.doubts(rows, prefix), looked_at=rows)

    async def _batch_of(self, catalog: Lister, blobs: list[Blob], rows: list[Row], scanned: int) -> Batch:
        """The batch of those blobs that match, for sources that read whole blobs. `rows` has one each."""
        if RowProperty.CONTAINER in self.include | self.query.include:
            containers = [await catalog.immutability(blob.address.container) for blob in blobs]
            rows = list(map(Row.in_container, rows, containers))
        matches = self.query.matcher(self.folder.prefix)
        kept = [position for position, row in enumerate(rows) if matches(row)]
        doubts = self.query.doubts(rows, self.folder.prefix)
        return Batch([rows[at] for at in kept], scanned, None, [blobs[at] for at in kept], doubts)


@dataclass(frozen=True)
class Search(Source):
    """The blobs that match a query, found by scanning."""

    recursive: bool = True

    shows = Shows.MATCHES
    empty = "No blob matches."

    @property
    def title(self) -> str:
        return f"{self.query.text or 'Everything'} {'below' if self.recursive else 'in'} {self.where}"

    async def batches(self, catalog: Lister, marker: str | None) -> Batches:
        if Include.TAGS in self.query.include:
            catalog.require(Ability.GIVE_TAGS)
        if Include.METADATA in self.query.include:
            catalog.require(Ability.GIVE_METADATA)
        include = self.include | self.query.include
        pages = catalog.scan(self.folder, recursive=self.recursive, include=include, marker=marker)
        async with contextlib.aclosing(pages):
            async for page in pages:
                yield self._matches_among(page.items, page.marker)


@dataclass(frozen=True)
class EveryVersion(Search):
    """A search in which each previous version is a row of its own."""

    identified_by = _VERSION
    columns = ("retention", "retention_mode", "retain_until", "legal_hold")
    is_scan = False
    empty = "No version matches."

    @property
    def title(self) -> str:
        return f"{self.query.text or 'Everything'} below {self.where}, with previous versions"

    def question(self) -> "RowQuestion":
        from blobtui.catalog.question import RowQuestion

        return RowQuestion(self.folder, True, self.query, frozenset({Include.VERSIONS}))

    def batches(self, catalog: Lister, marker: str | None) -> Batches:
        current = Search(self.folder, self.query, include=self.include | _VERSION)
        if not catalog.can(Ability.LIST_VERSIONS):
            return current.batches(catalog, None)
        every = replace(current, include=current.include | {Include.VERSIONS})
        return first_accepted(every.batches(catalog, None), current.batches(catalog, None))


@dataclass(frozen=True)
class TagSearch(Source):
    """The blobs that the account's tag index finds for a query."""

    shows = Shows.MATCHES
    empty = "The tag index has no match. It lags behind edits; a scan does not."
    recursive = True
    is_scan = False

    @property
    def title(self) -> str:
        return f"{self.query.text} in the tag index, which lags behind edits"

    async def batches(self, catalog: Lister, marker: str | None) -> Batches:
        catalog.require(Ability.SEARCH_TAG_INDEX)
        if not self.query.tag_equalities:
            raise InvalidInput(
                "The tag index needs a term such as tag:env=prod.", "Add one, or scan instead."
            )
        async for found in catalog.find_by_tags(self.query.tag_equalities, self.folder.container):
            named = [(blob, name) for blob in found if (name := self.folder.name_of(blob.address))]
            blobs, rows = (
                [blob for blob, _ in named],
                [blob.full_row._replace(name=name) for blob, name in named],
            )
            yield replace(await self._batch_of(catalog, blobs, rows, len(found)), blobs=None)


@dataclass(frozen=True)
class OneBlob(Source):
    """A single blob, for a credential that can read it but not list its folder."""

    address: Address = field(kw_only=True)

    shows = Shows.ONE_BLOB
    lacks = frozenset({Include.TAGS})
    is_scan = False

    @property
    def title(self) -> str:
        return str(self.address)

    async def batches(self, catalog: Lister, marker: str | None) -> Batches:
        blob = await catalog.blob(self.address)
        yield await self._batch_of(catalog, [blob], [blob.full_row], 1)


@dataclass(frozen=True)
class BlobHistory(Source):
    """A blob with its previous versions and snapshots."""

    address: Address = field(kw_only=True)

    shows = Shows.VERSIONS
    identified_by = HISTORY_PROPERTIES
    lacks = frozenset({Include.TAGS})
    empty = "The blob no longer exists, and has no versions or snapshots."
    is_scan = False

    @property
    def title(self) -> str:
        return f"Versions of {self.address}"

    async def batches(self, catalog: Lister, marker: str | None) -> Batches:
        catalog.require(Ability.LIST_VERSIONS)
        blobs = with_dates(await catalog.history(self.address))
        rows = [
            blob.full_row._replace(name=self.folder.prefix + history_label(blob.address)) for blob in blobs
        ]
        yield await self._batch_of(catalog, blobs, rows, len(rows))


@dataclass(frozen=True)
class Deleted(Source):
    """Soft-deleted blobs below a folder, and blobs of which only previous versions remain."""

    shows = Shows.DELETED
    lacks = frozenset({Include.TAGS, Include.METADATA})
    empty = "Nothing below here is soft-deleted or left only as previous versions."
    recursive = True
    is_scan = False

    @property
    def title(self) -> str:
        return f"Deleted below {self.where}"

    async def batches(self, catalog: Lister, marker: str | None) -> Batches:
        catalog.require(Ability.LIST_DELETED)
        seen: set[str] = set()
        async with contextlib.aclosing(catalog.with_deleted(self.folder)) as pages:
            async for blobs in pages:
                gone = [blob for blob in blobs if blob.deleted]
                yield await self._batch_of(
                    catalog, gone, [self._row(blob, seen) for blob in gone], len(blobs)
                )

    def _row(self, blob: Blob, seen: set[str]) -> Row:
        """The row of a deleted blob.

        A deleted directory is restored like a blob, and cannot be opened, so its row is a blob's.
        """
        name = self.folder.name_of(blob.address) or ""
        if blob.is_directory:
            name += "/"
        if blob.deletion_id:
            if name in seen:
                name += f" (deletion {blob.deletion_id})"
            seen.add(name)
        row = blob.full_row
        return row._replace(name=name, traits=row.traits._replace(kind=blob.kind))


def history_label(address: Address) -> str:
    if address.is_base:
        return "current"
    moment = (address.snapshot or address.version or "").replace("T", " ")
    return f"{moment} {'snapshot' if address.snapshot else 'version'}"
