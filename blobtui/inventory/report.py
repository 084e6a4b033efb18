"""An imported report: what it says of itself, and the way in for every question."""

import asyncio
import time
from collections.abc import AsyncGenerator, Collection, Iterator
from dataclasses import replace

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.query.columns import Sort
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.filters import Query
from blobtui.catalog.question import RowQuestion
from blobtui.inventory.columns import COLUMNS, EXTRA_COLUMNS
from blobtui.inventory.conditions import matching
from blobtui.inventory.result import SortedResult
from blobtui.inventory.runs import InventoryRun
from blobtui.inventory.scope import Scope
from blobtui.inventory.sort_keys import sort_key
from blobtui.inventory.statement import MissingColumn, Statement
from blobtui.inventory.tables import Span, Tables
from blobtui.model.account import ContainerImmutability
from blobtui.model.include import Includable, Include, RowProperty
from blobtui.model.row import Row
from blobtui.rest.listing.page_parser import Page
from blobtui.text import readable

PAGE = 5000
#: Below its header. Excel drops the rest.
_ROWS_IN_A_SHEET = 2**20 - 1
_EXTRA_WORDS = {
    Include.VERSIONS: "versions",
    Include.SNAPSHOTS: "snapshots",
    Include.DELETED: "deleted blobs",
}
_NO_ACCOUNT = "A report does not say how containers are protected, and no account is connected to ask."


class ImportedReport:
    """An inventory report that is open in DuckDB."""

    def __init__(self, tables: Tables, run: InventoryRun, live: Catalog | None) -> None:
        self.tables, self._run, self.live = tables, run, live
        #: What --inventory takes to open the same report. It holds no secret.
        self.location = run.storage.location_of(run.path)
        #: When it was made, in seconds since 1970. Ages in its bands count up to then.
        self.taken = tables.about.taken
        #: Which of "versions", "snapshots" and "deleted" it lists.
        self.extras = frozenset(
            extra
            for extra, column in EXTRA_COLUMNS.items()
            if column in tables.about.columns and not (run.manifest and run.manifest.excludes(extra))
        )

    def close(self) -> None:
        self.tables.database.close()

    # What it is

    def describe(self) -> str:
        """Its name, its age and what it leaves out, in a line."""
        age = readable.span(max(0, time.time() - self.taken))
        if self._run.started:
            age = f"{age} old"
        else:
            age = f"undated, at most {age} old" if self.taken else "undated"
        left_out = list(self._left_out())
        parts = [self._run.name, age, f"leaves out {', '.join(left_out)}" if left_out else "every blob"]
        about = self.tables.about
        if about.unsized:
            parts.append(f"{readable.count(about.unsized, 'blob')} of unknown size")
        if about.code_pages:
            parts.append(f"read as {', '.join(about.code_pages)} (guessed)")
        return " · ".join(parts)

    def _left_out(self) -> Iterator[str]:
        manifest, files = self._run.manifest, self._run.files
        if manifest is None:
            yield "whatever its rule did (no manifest)"
        else:
            if len(files) < len(manifest.files):
                yield f"{len(manifest.files) - len(files):,} of its {len(manifest.files):,} files"
            elif (missing := (manifest.rows or 0) - self.tables.about.rows) > 0:
                yield f"{readable.count(missing, 'row')} that its manifest counts"
            yield from manifest.left_out()
        if self.tables.about.rows == _ROWS_IN_A_SHEET:
            yield "perhaps the rows past a spreadsheet's limit"
        yield from (words for extra, words in _EXTRA_WORDS.items() if extra not in self.extras)

    def explain(self) -> Iterator[str]:
        """In sentences, what `describe` has no room for."""
        about = self.tables.about
        made = f", from a run that started {readable.moment(self.taken)}" if self._run.started else ""
        yield f"It has {readable.count(about.rows, 'row')}{made}."
        yield from self._run.manifest.prefixes() if self._run.manifest else ()
        yield f"Columns: {', '.join(each.header for name, each in COLUMNS.items() if name in about.columns)}."

    def lacks(self, field: Field) -> str:
        """A sentence that names the missing column which a field needs. Empty if none is missing."""
        try:
            self.check(Query(), [field])
        except MissingColumn as missing:
            return missing.cause
        return ""

    def check(self, query: Query, fields: Collection[Field] = ()) -> None:
        """Raise `MissingColumn` if the query or one of the fields needs a column that it has not."""
        statement = Statement(self.tables.about.columns, {})
        matching(statement, query, "")
        for field in fields:
            sort_key(statement, field)

    # Its rows

    async def immutability(self, container: str) -> ContainerImmutability:
        if self.live is None:
            return ContainerImmutability(doubt=_NO_ACCOUNT)
        found = await self.live.immutability(container)
        if found.hides_blob_protection:  # only from a listing
            return found._replace(hides_blob_protection=False, doubt="")
        return found

    async def scope(self, question: RowQuestion, include: Collection[Includable] = ()) -> Scope:
        folder, containers = question.folder, {}
        if RowProperty.CONTAINER in include or RowProperty.CONTAINER in question.query.include:
            names = [folder.container]
            if folder.is_account:
                found = await self.tables.database.fetch("SELECT name FROM folders WHERE depth = 1")
                names = [name.removesuffix("/") for (name,) in found]
            containers = dict(zip(names, await asyncio.gather(*map(self.immutability, names)), strict=True))
        group_spans = [await self.tables.span_of(groups.folder.path) for groups in question.groups or ()]
        return Scope(self.tables, question, await self.tables.span_of(folder.path), containers, group_spans)

    async def result(
        self, question: RowQuestion, sort: Sort, include: Collection[Includable] = ()
    ) -> SortedResult:
        return SortedResult(await self.scope(question, {*include, *sort.field.include}), sort, include)

    async def pages(
        self,
        question: RowQuestion,
        include: Collection[Includable],
        marker: str | None = None,
        size: int | None = None,
    ) -> AsyncGenerator[Page[Row], None]:
        """The rows that answer a question, in name order, with folders among the blobs.

        The rows of one name share a page. A marker is the number of the next row.
        """
        scope = await self.scope(question, include)
        start: int | None = int(marker) if marker else scope.span.start
        while start is not None:
            rows, start = await _page(
                replace(scope, span=Span(start, scope.span.stop)), include, size or PAGE
            )
            size = PAGE
            yield Page(rows, None if start is None else str(start))


async def _page(scope: Scope, include: Collection[Includable], size: int) -> tuple[list[Row], int | None]:
    """The first rows of the scope, and the number of the one after them if there is one."""
    database, statement, reader = scope.tables.database, scope.statement(), scope.reader(include)
    limit, found, stop = statement.bind(size + 1), [], scope.span.stop
    if scope.has_folders:
        sql = f"SELECT number, name FROM folders WHERE {scope.folders(statement)} LIMIT {limit}"
        found = [
            (number, scope.folder_row(name)) for number, name in await database.fetch(sql, statement.values)
        ]
        stop = found[-1][0] if len(found) > size else stop
    sql = f"""SELECT {", ".join(reader.selected)}, number FROM blobs
        WHERE {scope.blobs(statement)} AND number < {statement.bind(stop)} LIMIT {limit}"""
    records = await database.fetch(sql, statement.values)
    found += zip([record[-1] for record in records], reader.rows(records), strict=True)
    found.sort(key=lambda numbered: numbered[0])
    if len(found) <= size:
        return [row for _, row in found], None
    cut = size
    while cut and found[cut - 1][1].name == found[size][1].name:
        cut -= 1
    if not cut:  # one name has more versions than the page has room
        return await _page(scope, include, size * 2)
    return [row for _, row in found[:cut]], found[cut][0]
