"""The things that a table can list: a folder, a search, a blob's history, deleted blobs, one blob."""

import contextlib
from collections.abc import AsyncGenerator
from dataclasses import dataclass, field, replace

from blobtui.catalog.lookup import read_blob, read_history
from blobtui.catalog.query import Query
from blobtui.catalog.scan import containers, scan
from blobtui.catalog.survey import Survey
from blobtui.rest.address import Address, Folder
from blobtui.rest.client import BlobClient
from blobtui.rest.errors import InvalidInput, ServiceError
from blobtui.rest.guards import tags_equal
from blobtui.rest.models import FOLDER, Blob, Row

FIRST_PAGE = 250
MAX_INDEX_MATCHES = 200_000
_SURVEYED_AT_ONCE = 1000


@dataclass(frozen=True)
class Batch:
    rows: list[Row]
    scanned: int
    #: Where to resume after this batch, for sources that can.
    marker: str | None = None
    #: The blobs behind the rows, for sources whose rows a name alone does not identify.
    blobs: list[Blob] | None = None


Batches = AsyncGenerator[Batch, None]


@dataclass(frozen=True)
class Source:
    """The base lists a folder. Row names are relative to `folder`, as `Folder.blob` reads them."""

    folder: Folder

    empty = "This folder is empty."

    @property
    def title(self) -> str:
        return "All containers" if self.folder.is_account else str(self.folder)

    @property
    def resumable(self) -> bool:
        return True

    @property
    def chosen_by(self) -> Query:
        """The query that every row matched when it was listed."""
        return Query()

    def row_for(self, row: Row) -> Row | None:
        """The row under which a blob below the folder is listed: its own, or its subfolder's."""
        end = row.name.find("/", len(self.folder.prefix))
        return row if end < 0 else Row(row.name[: end + 1], 0, 0, FOLDER)

    def narrowed(self, query: Query) -> "Source":
        """The same rows under a query that needs their tags or metadata."""
        if type(self) is Source and not self.folder.is_account:
            return Search(self.folder, query, recursive=False)
        if isinstance(self, Search | TagSearch):
            return replace(self, query=self.query & query)
        raise InvalidInput(
            "'tag:' and 'meta:' do not apply to this list.", "Use them in a folder or a search."
        )

    async def batches(self, client: BlobClient, marker: str | None) -> Batches:
        pages = scan(client, self.folder, marker=marker, first_page_size=FIRST_PAGE)
        async with contextlib.aclosing(pages):
            async for page in pages:
                yield Batch(page.items, len(page.items), page.marker)


@dataclass(frozen=True)
class Search(Source):
    """Scans, and keeps only the matches."""

    query: Query = field(default_factory=Query)
    recursive: bool = True

    empty = "No blob matches."

    @property
    def title(self) -> str:
        where = "the account" if self.folder.is_account else str(self.folder)
        return f"{self.query.text or 'Everything'} {'below' if self.recursive else 'in'} {where}"

    @property
    def resumable(self) -> bool:
        return not self.folder.is_account

    @property
    def chosen_by(self) -> Query:
        return self.query

    def row_for(self, row: Row) -> Row | None:
        is_listed = self.recursive or super().row_for(row) is row
        return row if is_listed and self.query.matcher(self.folder.prefix)(row) else None

    async def batches(self, client: BlobClient, marker: str | None) -> Batches:
        matches = self.query.matcher(self.folder.prefix)
        pages = scan(client, self.folder, recursive=self.recursive, include=self.query.include, marker=marker)
        async with contextlib.aclosing(pages):
            async for page in pages:
                rows = list(filter(matches, page.items)) if self.query else page.items
                yield Batch(rows, len(page.items), page.marker)


@dataclass(frozen=True)
class TagSearch(Source):
    """Asks the account's tag index, then reads each match, since the index lags."""

    query: Query = field(default_factory=Query)

    empty = "The tag index has no match. It lags behind edits; a scan does not."

    @property
    def title(self) -> str:
        return f"{self.query.text} in the tag index, which lags behind edits"

    @property
    def chosen_by(self) -> Query:
        return self.query

    def row_for(self, row: Row) -> Row | None:
        return row if self.query.matcher(self.folder.prefix)(row) else None

    @property
    def resumable(self) -> bool:
        return False

    async def batches(self, client: BlobClient, marker: str | None) -> Batches:
        where = tags_equal(self.query.tag_equalities)
        if not where:
            raise InvalidInput(
                "The tag index needs a term such as tag:env=prod.", "Add one, or scan instead."
            )
        addresses: list[Address] = []
        async for page in client.find_by_tags(where, self.folder.container):
            addresses += page.items
            if len(addresses) > MAX_INDEX_MATCHES:
                raise InvalidInput(
                    f"More than {MAX_INDEX_MATCHES:,} blobs match.", "Add a tag, or scan a folder."
                )
            yield Batch([], len(page.items))
        addresses.sort(key=str)
        survey, matches = Survey(client, {"tags"}), self.query.matcher(self.folder.prefix)
        for start in range(0, len(addresses), _SURVEYED_AT_ONCE):
            chunk = addresses[start : start + _SURVEYED_AT_ONCE]
            found, rows = await survey.read(chunk), []
            for address in chunk:
                if isinstance(blob := found[address], Exception):
                    raise blob
                if blob and (name := self.folder.name_of(address)):
                    rows.append(blob.row._replace(name=name))
            yield Batch(list(filter(matches, rows)), 0)


@dataclass(frozen=True)
class OneBlob(Source):
    """For a credential that can read a blob but not list its folder."""

    address: Address = field(kw_only=True)

    @property
    def title(self) -> str:
        return str(self.address)

    async def batches(self, client: BlobClient, marker: str | None) -> Batches:
        blob = await read_blob(client, self.address)
        yield Batch([blob.row], 1, blobs=[blob])


@dataclass(frozen=True)
class History(Source):
    address: Address = field(kw_only=True)

    empty = "The blob no longer exists, and has no versions or snapshots."

    @property
    def title(self) -> str:
        return f"Versions of {self.address}"

    async def batches(self, client: BlobClient, marker: str | None) -> Batches:
        blobs = await read_history(client, self.address)
        rows = [blob.row._replace(name=self.folder.prefix + history_label(blob.address)) for blob in blobs]
        yield Batch(rows, len(rows), blobs=blobs)


@dataclass(frozen=True)
class Deleted(Source):
    """Soft-deleted blobs below a folder, and blobs of which only previous versions remain."""

    empty = "Nothing below here is soft-deleted or left only as previous versions."

    @property
    def title(self) -> str:
        return f"Deleted below {'the account' if self.folder.is_account else self.folder}"

    @property
    def resumable(self) -> bool:
        return False

    async def batches(self, client: BlobClient, marker: str | None) -> Batches:
        seen: set[str] = set()
        for folder in await containers(client, self.folder):
            async for blobs in _with_deleted(client, folder):
                gone = [blob for blob in blobs if blob.deleted]
                yield Batch([self._row(blob, seen) for blob in gone], len(blobs), blobs=gone)

    def _row(self, blob: Blob, seen: set[str]) -> Row:
        """A deleted directory is restored like a blob, and cannot be opened, so its row is a blob's."""
        name = self.folder.name_of(blob.address) or ""
        if blob.is_directory:
            name += "/"
        if blob.deletion_id:
            if name in seen:
                name += f" (deletion {blob.deletion_id})"
            seen.add(name)
        row = blob.row
        return row._replace(name=name, traits=row.traits._replace(kind=blob.kind))


async def _with_deleted(client: BlobClient, folder: Folder) -> AsyncGenerator[list[Blob], None]:
    for include in (("deleted", "deletedwithversions"), ("deleted",)):
        started = False
        try:
            async with contextlib.aclosing(
                client.list_blobs(folder.container, folder.prefix, include=include)
            ) as pages:
                async for page in pages:
                    started = True
                    yield page.items
        except ServiceError as error:
            if started or error.status not in (400, 409) or len(include) == 1:
                raise
        else:
            return


def history_label(address: Address) -> str:
    if address.is_base:
        return "current"
    moment = (address.snapshot or address.version or "").replace("T", " ")
    return f"{moment} {'snapshot' if address.snapshot else 'version'}"
