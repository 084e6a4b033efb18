"""A listing and a view over an inventory report. They hold only the pages that have been looked at."""

import contextlib
from collections.abc import AsyncGenerator, Collection
from dataclasses import replace

from blobtui.catalog.lister import Lister
from blobtui.catalog.query.columns import Sort
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.filters import Query
from blobtui.catalog.question import RowCount, RowQuestion
from blobtui.catalog.sources import Batch, Batches, Shows, Source
from blobtui.catalog.table.listing import Listing
from blobtui.catalog.table.view import View
from blobtui.inventory.report import ImportedReport
from blobtui.inventory.result import SortedResult
from blobtui.model.address import Address, Folder
from blobtui.model.row import Row, RowKey

PAGE = 100
#: A page is fetched once the rows on show come this near to it.
_AHEAD = 60
#: More than the tree shows of one folder.
_FOR_THE_TREE = 2001


class PagedListing(Listing):
    """A listing that the report answers page by page. It stores what its views fetched, in no order."""

    holds_all = False

    def __init__(
        self,
        catalog: Lister,
        report: ImportedReport,
        source: Source,
        question: RowQuestion,
        fields: Collection[Field],
    ) -> None:
        super().__init__(catalog, source, 0, fields)
        self._report, self._question = report, question
        self._include |= source.identified_by
        self._by_key: dict[RowKey, int] = {}

    @property
    def found_place_empty(self) -> bool:
        return not self.scanned and not self._question.query  # it never sees the rows that do not match

    def can_evaluate(self, query: Query) -> bool:
        return True

    def view(self, sort: Sort, row_filter: Query, wanted: Address | Folder | None = None) -> View:
        return PagedView(self, sort, row_filter, self.key_of(wanted) if wanted else None)

    async def result(self, sort: Sort, row_filter: Query) -> SortedResult:
        question = replace(self._question, query=self._question.query & row_filter)
        return await self._report.result(question, sort, self._include)

    async def load(self) -> AsyncGenerator[list[Row], None]:
        """Yield only the subfolders, for the tree. Its views load the rest."""
        if not self.complete and self.source.shows is Shows.FOLDER:
            result = await self.result(Sort(), Query())
            yield await result.rows(0, min(_FOR_THE_TREE, (await result.count()).folders))
        self.complete = True

    async def _batches(self, marker: str | None) -> Batches:
        async with contextlib.aclosing(self._report.pages(self._question, self._include, marker)) as pages:
            async for page in pages:
                yield Batch(page.items, len(page.items), page.marker)
        if self._report.tables.can_be_in_doubt(self._question.query):
            yield Batch([], 0, doubts=(await (await self.result(Sort(), Query())).count()).doubts)

    async def sorted_rows(self, sort: Sort, row_filter: Query) -> AsyncGenerator[list[Row], None]:
        result = await self.result(sort, row_filter)
        async with contextlib.aclosing(result.stream()) as pages:
            async for rows in pages:
                self.scanned += len(rows)
                yield rows
        if self._report.tables.can_be_in_doubt(self._question.query & row_filter):
            self.doubts = (await result.count()).doubts

    def numbers_for(self, rows: list[Row]) -> list[int]:
        """The store's number for each row. Those that it does not have yet are added."""
        keys = list(map(RowKey.of, rows))
        new = {key: row for key, row in zip(keys, rows, strict=True) if key not in self._by_key}
        self._by_key.update((key, number) for number, key in enumerate(new, len(self.store)))
        self.store.extend(list(new.values()))
        self.scanned = len(self.store)
        return [self._by_key[key] for key in keys]

    def number_of(self, key: RowKey) -> int | None:
        return self._by_key.get(key)


class PagedView(View):
    """A view that the report filters and sorts. A position has no row until `has` has asked for it."""

    def __init__(self, listing: PagedListing, sort: Sort, row_filter: Query, wanted: RowKey | None) -> None:
        super().__init__(listing.store, sort)
        self._listing, self._filter, self._wanted = listing, row_filter, wanted
        self._result: SortedResult | None = None
        self._count: RowCount | None = None
        self._numbers: dict[int, int] = {}
        self._positions: dict[int, int] = {}
        self._fetched: set[int] = set()
        #: Pages, with the one that was asked for last at the end.
        self._missing: list[int] = []

    def __len__(self) -> int:
        """The number of rows, or until they are counted, that of the first page."""
        return self._count.folders + self._count.blobs if self._count else len(self._numbers)

    @property
    def blob_count(self) -> int:
        return self._count.blobs if self._count else 0

    @property
    def folder_count(self) -> int:
        return self._count.folders if self._count else 0

    @property
    def is_current(self) -> bool:
        return self._count is not None and bool(self._fetched) and not self._missing

    @property
    def is_whole(self) -> bool:
        return self._count is not None and len(self._numbers) == len(self)

    def advance(self, seconds: float) -> None:
        """Do nothing, since all of its work has to wait for the report."""

    async def step(self, seconds: float) -> None:
        """Fetch a missing page, or else the count. Rows come first, as counting can take as long again."""
        if self._result is None:
            result = await self._listing.result(self.sort, self._filter)
            position = await result.position_of(self._wanted) if self._wanted else None
            if position and position >= PAGE:
                await self._take_count(result)
            self._result, self._missing = result, [(position or 0) // PAGE]
        if self._missing:
            await self._fetch(self._result)
        else:
            await self._take_count(self._result)

    async def _take_count(self, result: SortedResult) -> None:
        self._count = await result.count()
        self.size, self._listing.doubts = self._count.size, self._count.doubts
        self.unsized = self._count.unsized

    async def _fetch(self, result: SortedResult) -> None:
        """Fetch the page that was asked for last, with any missing ones next to it."""
        first = last = self._missing[-1]
        while first - 1 in self._missing:
            first -= 1
        while last + 1 in self._missing:
            last += 1
        rows = await result.rows(first * PAGE, (last + 1) * PAGE)
        for position, number in enumerate(self._listing.numbers_for(rows), first * PAGE):
            self._numbers[position], self._positions[number] = number, position
        self._fetched.update(range(first, last + 1))
        self._missing = [page for page in self._missing if page not in self._fetched]
        self.considered = len(self.store)

    def has(self, position: int) -> bool:
        for near in (position - _AHEAD, position + _AHEAD, position):
            page = near // PAGE
            if 0 <= near < len(self) and page not in self._fetched and page not in self._missing:
                self._missing.append(page)
                self.on_behind()
        return position in self._numbers

    def number_at(self, position: int) -> int:
        return self._numbers[position]

    def position_of(self, number: int) -> int | None:
        return self._positions.get(number)
