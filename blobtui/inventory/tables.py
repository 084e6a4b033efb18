"""An imported report's database, and where in it the rows below a prefix lie."""

import json
from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import NamedTuple

from blobtui.catalog.query.fields import FIELDS
from blobtui.catalog.query.filters import Query
from blobtui.inventory.database import Database
from blobtui.inventory.schema import BLOCK, ReportSummary, bands_of_blobs
from blobtui.inventory.statement import Statement

_SPANS_REMEMBERED = 256


class Span(NamedTuple):
    """A range of row numbers, from `start` up to but without `stop`."""

    start: int
    stop: int

    def holds(self, statement: Statement) -> str:
        return f"number >= {statement.bind(self.start)} AND number < {statement.bind(self.stop)}"


class Tables:
    """The open database of a report, with what is needed to find a name in it."""

    def __init__(self, database: Database, about: ReportSummary, first_names: list[str]) -> None:
        self.database, self.about = database, about
        self._first_names = first_names
        self._spans: dict[str, Span] = {}

    @classmethod
    async def open(cls, path: Path) -> "Tables":
        database = Database(path, writable=False)
        try:
            ((about,),) = await database.fetch("SELECT json FROM about")
            names = [name for (name,) in await database.fetch("SELECT name FROM blocks")]
        except BaseException:
            database.close()
            raise
        return cls(database, ReportSummary(*json.loads(about)), names)

    def can_be_in_doubt(self, query: Query) -> bool:
        """Whether there may be blobs that a query cannot be tested on."""
        asks_size = any(term.key in FIELDS["size"].terms for term in query.terms)
        return query.can_be_in_doubt or (asks_size and self.about.unsized > 0)

    async def span_of(self, prefix: str) -> Span:
        """The span of the rows whose `container/name` starts with a prefix."""
        if prefix not in self._spans:
            if len(self._spans) > _SPANS_REMEMBERED:
                self._spans.clear()
            names = self._first_names
            first = bisect_left(names, prefix)
            last = bisect_right(names, prefix, key=lambda name: name[: len(prefix)])
            self._spans[prefix] = Span(
                await self._end_of("name < $text", prefix, first),
                await self._end_of("name < $text OR starts_with(name, $text)", prefix, last),
            )
        return self._spans[prefix]

    async def span_named(self, name: str) -> Span:
        """The rows of one `container/name`."""
        names = self._first_names
        return Span(
            await self._end_of("name < $text", name, bisect_left(names, name)),
            await self._end_of("name <= $text", name, bisect_right(names, name)),
        )

    async def _end_of(self, condition: str, text: str, blocks: int) -> int:
        """How many rows meet a condition that holds from the top down to somewhere in the first `blocks`."""
        if not blocks:
            return 0
        start = (blocks - 1) * BLOCK
        sql = f"SELECT count(*) FROM blobs WHERE number >= $start AND number < $stop AND ({condition})"
        ((count,),) = await self.database.fetch(sql, {"start": start, "stop": start + BLOCK, "text": text})
        return start + int(count)

    def bands(self, statement: Statement, span: Span) -> str:
        """A subquery for the bands of a span: those of its whole blocks, and of the rows at either end."""
        taken = statement.bind(self.about.taken)
        first = -(-span.start // BLOCK)
        last = -(-span.stop // BLOCK) if span.stop == self.about.rows else span.stop // BLOCK
        if first >= last:
            return f"({bands_of_blobs(span.holds(statement), taken)})"
        ends = (Span(span.start, first * BLOCK), Span(last * BLOCK, span.stop))
        parts = [bands_of_blobs(end.holds(statement), taken) for end in ends if end.start < end.stop]
        whole = f"FROM bands WHERE block >= {statement.bind(first)} AND block < {statement.bind(last)}"
        return f"({' UNION ALL '.join([f'SELECT * {whole}', *parts])})"
