"""Any stretch of a question's rows in any order, without reading the others into memory."""

import contextlib
from collections import Counter
from collections.abc import AsyncGenerator, Collection

from blobtui.catalog.query.columns import Sort
from blobtui.catalog.query.fields import NAME
from blobtui.catalog.question import RowCount
from blobtui.inventory.conditions import doubt
from blobtui.inventory.database import Record
from blobtui.inventory.schema import RowForm
from blobtui.inventory.scope import Scope
from blobtui.inventory.sort_keys import sort_key
from blobtui.inventory.tables import Span
from blobtui.model.include import Includable
from blobtui.model.row import Row, RowKey

_STREAMED_AT_ONCE = 2000


class SortedResult:
    """The rows that answer a question, in the table's order: folders first, and then sorted blobs."""

    def __init__(self, scope: Scope, sort: Sort, include: Collection[Includable]) -> None:
        self._scope, self._database = scope, scope.tables.database
        self._reader = scope.reader(include)
        self._by_name, self._descending = sort.field is NAME, sort.descending
        self._folder_count: int | None = None
        self._count: RowCount | None = None
        #: The first blobs in name order, once they are known: the number after them, and their sizes.
        self._head: tuple[int, list[int]] = 0, []
        # One statement serves every query, so that the moment which some sort keys depend on stays put.
        self._statement = statement = scope.statement()
        self._key, self._blobs = sort_key(statement, sort.field), scope.blobs(statement)
        self._folders = scope.folders(statement) if scope.has_folders else "false"

    async def count(self) -> RowCount:
        if self._count is None:
            scope, statement = self._scope, self._scope.statement()
            if scope.is_in_bands:
                own = "true" if scope.question.recursive else f"depth = {statement.bind(scope.depth)}"
                bands = scope.tables.bands(statement, scope.span)
                sql = f"SELECT sum(blobs), sum(size) FROM {bands} WHERE form = {RowForm.CURRENT} AND {own}"
            else:
                start, sizes = self._head
                sql = f"""SELECT count(*) + {statement.bind(len(sizes))},
                        coalesce(sum(size), 0) + {statement.bind(sum(sizes))}
                    FROM blobs WHERE {scope.blobs(statement)} AND number >= {statement.bind(start)}"""
            ((blobs, size),) = await self._database.fetch(sql, statement.values)
            folders, unsized = await self._count_folders(), await scope.count_unsized()
            self._count = RowCount(folders, blobs or 0, size or 0, await self._doubts(), unsized)
        return self._count

    async def _doubts(self) -> Counter[str]:
        question, statement = self._scope.question, self._scope.statement()
        if not self._scope.can_be_in_doubt:
            return Counter()
        sql = f"""SELECT {doubt(statement, question.query, question.folder.path)} AS doubt, count(*)
            FROM blobs WHERE {self._scope.candidates(statement)} GROUP BY ALL HAVING doubt IS NOT NULL"""
        return Counter(dict(await self._database.fetch(sql, statement.values)))

    async def _count_folders(self) -> int:
        if self._folder_count is None:
            sql = f"SELECT count(*) FROM folders WHERE {self._folders}"
            self._folder_count = await self._one(sql) if self._scope.has_folders else 0
        return self._folder_count

    async def rows(self, start: int, stop: int) -> list[Row]:
        folders = await self._count_folders()
        found = await self._folder_rows(Span(start, min(stop, folders))) if start < folders else []
        if stop > folders:
            wanted = Span(max(0, start - folders), stop - folders)
            blobs = await self._blob_rows(wanted)
            if not wanted.start and len(blobs) < wanted.stop and not self._scope.can_be_in_doubt:
                size, unsized = sum(row.size for row in blobs), sum(row.traits.lacks_size for row in blobs)
                self._count = RowCount(folders, len(blobs), size, Counter(), unsized)
            found += blobs
        return found

    async def _folder_rows(self, wanted: Span) -> list[Row]:
        is_reversed = self._by_name and self._descending
        if is_reversed:
            wanted = _from_the_end(wanted, await self._count_folders())
        sql = f"SELECT name FROM folders WHERE {self._folders} LIMIT $limit OFFSET $offset"
        rows = [self._scope.folder_row(name) for (name,) in await self._fetch_part(sql, wanted)]
        return rows[::-1] if is_reversed else rows

    async def _blob_rows(self, wanted: Span) -> list[Row]:
        """A stretch of the blobs. Name order needs no sorting, and others start from the nearer end."""
        columns, is_reversed = ", ".join(self._reader.selected), self._by_name and self._descending
        if is_reversed:
            wanted = _from_the_end(wanted, (await self.count()).blobs)
        elif not self._by_name and self._count and wanted.start > self._count.blobs // 2:
            wanted, is_reversed = _from_the_end(wanted, self._count.blobs), True
        order = "" if self._by_name else f"ORDER BY {self._order(is_reversed)}"
        chosen = f"FROM blobs WHERE {self._blobs} {order} LIMIT $limit OFFSET $offset"
        if wanted.start or not self._by_name:  # the rows that are passed over need not be read whole
            numbers = [number for (number,) in await self._fetch_part(f"SELECT number {chosen}", wanted)]
            records = await self._numbered(numbers)
        else:
            records = await self._fetch_part(f"SELECT {columns}, number {chosen}", wanted)
            if records:  # counting need not search these again
                self._head = records[-1][-1] + 1, [row.size for row in self._reader.rows(records)]
        return self._reader.rows(records[::-1] if is_reversed else records)

    async def _numbered(self, numbers: list[int]) -> list[Record]:
        """The records with these numbers. Each is a parameter, since for a list DuckDB reads all names."""
        if not numbers:
            return []
        statement, columns = self._scope.statement(), ", ".join(self._reader.selected)
        parameters = ", ".join(map(statement.bind, numbers))
        sql = f"SELECT {columns}, number FROM blobs WHERE number IN ({parameters})"
        by_number = {record[-1]: record for record in await self._database.fetch(sql, statement.values)}
        return [by_number[number] for number in numbers]

    def _order(self, is_reversed: bool = False) -> str:
        """SQL for the order of the blobs. Ties stay in name order."""
        direction = "DESC" if self._descending != is_reversed else "ASC"
        if is_reversed:
            return f"{self._key} {direction} NULLS FIRST, number DESC"
        return f"{self._key} {direction} NULLS LAST, number"

    async def position_of(self, key: RowKey) -> int | None:
        folder = self._scope.question.folder
        name = key.name if folder.is_account else f"{folder.container}/{key.name}"
        sign = ">" if self._descending else "<"
        if key.is_folder:
            where = f"FROM folders WHERE {self._folders} AND"
            span = await self._scope.tables.span_of(name)
            found = f"SELECT number {where} number >= $start AND number < $stop AND name = $name"
            for (number,) in await self._fetch(found, name=name, **span._asdict()):
                sign = sign if self._by_name else "<"
                return await self._one(f"SELECT count(*) {where} number {sign} $number", number=number)
            return None
        where, value = f"FROM blobs WHERE {self._blobs} AND", self._key
        span = await self._scope.tables.span_named(name)
        is_version = "is_previous AND version_id = $version" if key.version else "NOT is_previous"
        found = f"SELECT number, {value} {where} number >= $start AND number < $stop AND {is_version} LIMIT 1"
        for number, its_value in await self._fetch(found, version=key.version, **span._asdict()):
            before = f"{value} {sign} $value OR ({value} = $value AND number < $number)"
            if its_value is None:
                before = f"{value} IS NOT NULL OR number < $number"
            blobs = await self._one(f"SELECT count(*) {where} ({before})", number=number, value=its_value)
            return await self._count_folders() + blobs
        return None

    async def stream(self) -> AsyncGenerator[list[Row], None]:
        values = self._statement.values
        order = "DESC" if self._by_name and self._descending else "ASC"
        sql = f"SELECT name FROM folders WHERE {self._folders} ORDER BY number {order}"
        async with contextlib.aclosing(self._database.stream(sql, values, _STREAMED_AT_ONCE)) as pages:
            async for records in pages:
                yield [self._scope.folder_row(name) for (name,) in records]
        order = "" if self._by_name and not self._descending else f"ORDER BY {self._order()}"
        sql = f"SELECT {', '.join(self._reader.selected)} FROM blobs WHERE {self._blobs} {order}"
        async with contextlib.aclosing(self._database.stream(sql, values, _STREAMED_AT_ONCE)) as pages:
            async for records in pages:
                yield self._reader.rows(records)

    async def _fetch(self, sql: str, **values: object) -> list[Record]:
        return await self._database.fetch(sql, self._statement.values | values)

    async def _fetch_part(self, sql: str, wanted: Span) -> list[Record]:
        return await self._fetch(sql, limit=max(0, wanted.stop - wanted.start), offset=wanted.start)

    async def _one(self, sql: str, **values: object) -> int:
        return int((await self._fetch(sql, **values))[0][0])


def _from_the_end(span: Span, count: int) -> Span:
    return Span(max(0, count - span.stop), max(0, count - span.start))
