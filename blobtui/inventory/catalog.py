"""The catalog of an account, as an inventory report tells it."""

import contextlib
from collections.abc import AsyncGenerator, Callable, Collection
from dataclasses import replace
from typing import Unpack

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.lister import Ability, Details, Paging
from blobtui.catalog.query.columns import Sort
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.filters import Query
from blobtui.catalog.question import RowCount, RowQuestion
from blobtui.catalog.sources import Source
from blobtui.catalog.table.listing import Listing
from blobtui.catalog.totals.groups import EXTRAS
from blobtui.catalog.totals.totaller import Coverage, Totaller
from blobtui.inventory.columns import COLUMNS, EXTRA_COLUMNS
from blobtui.inventory.paged import PagedListing
from blobtui.inventory.records import EVERYTHING, as_blob
from blobtui.inventory.report import PAGE, ImportedReport
from blobtui.inventory.scope import Scope
from blobtui.inventory.statement import MissingColumn
from blobtui.inventory.totals import ReportTotaller
from blobtui.model.account import ContainerImmutability
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.model.include import Includable, Include, RowProperty
from blobtui.model.row import Row
from blobtui.rest.listing.page_parser import Page

#: The column that gives each ability.
_COLUMN_FOR = {
    Ability.GIVE_TAGS: "tags",
    Ability.GIVE_METADATA: "metadata",
    Ability.LIST_VERSIONS: "version_id",
    Ability.LIST_DELETED: "deleted",
}


class ReportCatalog(Catalog):
    """An account as it was when a report was made. DuckDB filters, sorts and totals its rows."""

    label = "Inventory report"

    def __init__(self, report: ImportedReport) -> None:
        self.report = report
        self.options = ("--inventory", report.location)
        self.unlisted = EXTRAS - report.extras
        columns = report.tables.about.columns
        abilities = {
            Ability.RESUME: True,
            Ability.BE_EDITED: report.live is not None,
            Ability.GIVE_TAGS: "tags" in columns,
            Ability.GIVE_METADATA: "metadata" in columns,
            Ability.LIST_VERSIONS: not report.extras.isdisjoint({Include.VERSIONS, Include.SNAPSHOTS}),
            Ability.LIST_DELETED: Include.DELETED in report.extras,
        }
        self.abilities = frozenset(ability for ability, has in abilities.items() if has)

    def require(self, ability: Ability) -> None:
        if not self.can(ability) and ability in _COLUMN_FOR:
            raise MissingColumn(_COLUMN_FOR[ability])
        super().require(ability)

    def close(self) -> None:
        self.report.close()

    def describe(self) -> str:
        return self.report.describe()

    def explain(self) -> list[str]:
        return list(self.report.explain())

    def caveats(self) -> list[str]:
        return [f"It is of an inventory report, not the live account: {self.describe()}."]

    def check(self, query: Query, fields: Collection[Field] = ()) -> None:
        self.report.check(query, fields)

    def lacks(self, field: Field) -> str:
        return self.report.lacks(field)

    def listing(self, source: Source, row_limit: int, fields: Collection[Field] = ()) -> Listing:
        if question := self._question_for(source):
            return PagedListing(self, self.report, source, question, fields)
        return super().listing(source, row_limit, fields)

    def can_filter(self, source: Source) -> bool:
        return self._question_for(source) is not None

    async def count(self, source: Source) -> RowCount | None:
        question = self._question_for(source)
        return await (await self.report.result(question, Sort())).count() if question else None

    def _question_for(self, source: Source) -> RowQuestion | None:
        """The source's question, without the versions or snapshots that the report does not list.

        None where versions are aged from when they were replaced, since only a scan works that out.
        """
        question = source.question()
        if question is None:
            return None
        extras = question.extras & self.report.extras
        if Include.VERSIONS in extras and RowProperty.SUPERSEDED in source.also_stored:
            return None
        return replace(question, extras=extras)

    def totaller(self, coverage: Coverage, on_progress: Callable[[], None]) -> Totaller:
        return ReportTotaller(self, self.report, coverage, on_progress)

    def scan(
        self,
        folder: Folder,
        recursive: bool = False,
        include: Collection[Includable] = (),
        **paging: Unpack[Paging],
    ) -> AsyncGenerator[Page[Row], None]:
        question = RowQuestion(folder, recursive, extras=self.report.extras.intersection(include))
        return self.report.pages(question, include, paging.get("marker"), paging.get("first_page_size"))

    async def immutability(self, container: str) -> ContainerImmutability:
        return await self.report.immutability(container)

    async def blob(self, address: Address) -> Blob:
        for blob in await self.history(address.base):
            is_its_version = address.version is not None and address.version == blob.version_id
            if blob.address == address or (is_its_version and not blob.address.snapshot):
                return blob
        raise InvalidInput(
            f"The report does not have {address}.", "It may be newer, or left out by the rule."
        )

    async def details(self, address: Address) -> Details:
        """A blob's details, from the live account if that is connected, since editors start from them."""
        if self.report.live:
            return await self.report.live.details(address)
        unknown = frozenset(COLUMNS).difference(self.report.tables.about.columns)
        return Details(await self.blob(address), unknown=unknown)

    async def history(self, address: Address) -> list[Blob]:
        extras = self.report.extras - {Include.DELETED}
        scope = await self.report.scope(RowQuestion(Folder(address.container), recursive=True, extras=extras))
        span = await self.report.tables.span_named(str(address.base))
        blobs = [blob async for page in _blobs(replace(scope, span=span), "true") for blob in page]
        blobs.sort(key=lambda blob: blob.address.snapshot or blob.address.version or "", reverse=True)
        return sorted(blobs, key=lambda blob: not blob.address.is_base)

    async def with_deleted(self, folder: Folder) -> AsyncGenerator[list[Blob], None]:
        """The deleted blobs below a folder. It leaves out the others, since no caller wants them."""
        scope = await self.report.scope(
            RowQuestion(folder, recursive=True, extras=frozenset({Include.DELETED}))
        )
        async with contextlib.aclosing(_blobs(scope, EXTRA_COLUMNS[Include.DELETED])) as pages:
            async for blobs in pages:
                yield blobs


async def _blobs(scope: Scope, condition: str) -> AsyncGenerator[list[Blob], None]:
    statement, reader = scope.statement(), scope.reader(EVERYTHING)
    sql = f"""SELECT {", ".join(reader.selected)}, deletion_id, days_left, is_directory
        FROM blobs WHERE {scope.blobs(statement)} AND {condition}"""
    async with contextlib.aclosing(scope.tables.database.stream(sql, statement.values, PAGE)) as pages:
        async for records in pages:
            rows = zip(reader.rows(records), records, strict=True)
            yield [as_blob(scope.question.folder, row, *record[-3:]) for row, record in rows]
