"""A question as SQL: which rows of `blobs` and of `folders` answer it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from blobtui.catalog.question import GroupKey, RowQuestion
from blobtui.inventory.columns import EXTRA_COLUMNS
from blobtui.inventory.conditions import matching, tag_value
from blobtui.inventory.records import RowReader
from blobtui.inventory.schema import DAY, IN_TIER_SINCE, IS_LEASED, RowForm
from blobtui.inventory.statement import Statement
from blobtui.inventory.tables import Span, Tables
from blobtui.model.account import ContainerImmutability
from blobtui.model.include import Includable, Include
from blobtui.model.row import FOLDER, Row

_TRAITS = f"kind, tier, rehydrating_to, {IS_LEASED}, held, retention"


@dataclass(frozen=True)
class Scope:
    """A question, with the span of rows that its folder covers."""

    tables: Tables
    question: RowQuestion
    span: Span
    #: Empty unless the question is about protection.
    containers: Mapping[str, ContainerImmutability]
    #: For each of the question's groups, the span of its folder.
    group_spans: Sequence[Span] = ()

    @property
    def depth(self) -> int:
        """The depth of the folder's own blobs, in slashes."""
        return self.question.folder.path.count("/")

    @property
    def has_folders(self) -> bool:
        return not self.question.recursive and not self.question.query.without_names

    @property
    def is_in_bands(self) -> bool:
        """True if its blobs are simply the current ones, which the bands have counted."""
        question = self.question
        return (
            not (question.query or question.extras or question.only_with_history) and question.groups is None
        )

    @property
    def can_be_in_doubt(self) -> bool:
        return self.tables.can_be_in_doubt(self.question.query)

    async def count_unsized(self) -> int:
        """How many of its blobs have no size in the report."""
        if not self.tables.about.unsized:
            return 0
        statement = self.statement()
        sql = f"SELECT count(*) FROM blobs WHERE lacks_size AND {self.blobs(statement)}"
        ((count,),) = await self.tables.database.fetch(sql, statement.values)
        return int(count)

    def statement(self) -> Statement:
        return Statement(self.tables.about.columns, self.containers)

    def reader(self, include: Collection[Includable]) -> RowReader:
        return RowReader(self.question.folder, include, self.tables.about.columns, self.containers)

    def blobs(self, statement: Statement) -> str:
        question = self.question
        return f"{self.candidates(statement)} AND {matching(statement, question.query, question.folder.path)}"

    def candidates(self, statement: Statement) -> str:
        """SQL for the blobs that the query is tested on."""
        question = self.question
        conditions = [self.span.holds(statement), *self._forms(statement)]
        if not question.recursive:
            conditions.append(f"depth = {statement.bind(self.depth)}")
        if question.only_with_history:
            conditions.append(f"(form != {RowForm.CURRENT} OR history IS NOT NULL)")
        if question.groups is not None:
            tests = []
            for (folder, grouped_by, keys), span in zip(question.groups, self.group_spans, strict=True):
                key = group_key(statement, folder.container, grouped_by)
                listed = f"SELECT unnest(CAST({statement.bind(keys)} AS UBIGINT[]))"
                tests.append(f"({span.holds(statement)} AND {key} IN ({listed}))")
            conditions.append(f"history IS NULL AND ({' OR '.join(tests) or 'false'})")
        return " AND ".join(conditions)

    def _forms(self, statement: Statement) -> Iterator[str]:
        """Conditions for the versions, snapshots and deleted blobs that are wanted.

        As in a listing, a deleted snapshot is there only if both of those are wanted.
        """
        extras = self.question.extras
        if not extras:
            yield f"form = {RowForm.CURRENT}"
            return
        for extra in extras:
            statement.need(EXTRA_COLUMNS[extra])
        yield f"form <= {RowForm.DELETED}"
        for extra, is_one in (
            (Include.VERSIONS, "is_previous"),
            (Include.SNAPSHOTS, "snapshot IS NOT NULL"),
            (Include.DELETED, "deleted"),
        ):
            if extra not in extras:
                yield f"NOT ({is_one})"

    def folders(self, statement: Statement) -> str:
        question = self.question
        subfolders = (
            f"depth = {statement.bind(self.depth + 1)} AND {self.span.holds(statement)} AND is_listed"
        )
        return f"{subfolders} AND {matching(statement, question.query, question.folder.path)}"

    def folder_row(self, name: str) -> Row:
        return Row(name if self.question.folder.is_account else name.partition("/")[2], 0, 0, FOLDER)


def group_key(statement: Statement, container: str, grouped_by: GroupKey) -> str:
    """SQL for a hash of all that sets one group apart from another."""
    values = [_TRAITS, *grouped_by.properties, *(tag_value(statement, key) for key in grouped_by.tag_keys)]
    if grouped_by.by_having_version_id:
        values.append("version_id IS NULL")
    if grouped_by.prefixes:
        cases = [
            f"WHEN starts_with(name, {statement.bind(f'{container}/{prefix}')}) THEN {number}"
            for number, prefix in enumerate(grouped_by.prefixes)
        ]
        values.append(f"CASE {' '.join(cases)} END")
    for name, edges in grouped_by.edges.items():
        moment = f"({IN_TIER_SINCE})" if name == "in_tier_since" else name
        passed = [
            f"least({count}, greatest(0, ({moment} - {statement.bind(first - DAY)}) // {DAY}))"
            for first, count in _daily_runs(edges)
        ]
        values.append(" + ".join(passed))
    # Hashing a list, unlike hashing several values, does not let two of them cancel each other out.
    return f"hash([{', '.join(f'hash({value})' for value in values)}])"


def _daily_runs(edges: Sequence[int]) -> list[tuple[int, int]]:
    """The first edge and the length of each run of edges that are a day apart."""
    runs: list[tuple[int, int]] = []
    for edge in edges:
        if runs and edge == runs[-1][0] + runs[-1][1] * DAY:
            runs[-1] = runs[-1][0], runs[-1][1] + 1
        else:
            runs.append((edge, 1))
    return runs
