"""The totals behind space, cost, audit and lifecycle, as DuckDB works them out."""

import contextlib
from collections import Counter
from collections.abc import AsyncGenerator, Callable, Collection, Sequence

from blobtui.catalog.lister import Lister
from blobtui.catalog.question import GroupKey, RowQuestion
from blobtui.catalog.totals.groups import (
    EXTRAS,
    AgeGroup,
    BlobGroup,
    ProtectionGroup,
    SmartTotal,
    StorageTotals,
    SubfolderTotal,
)
from blobtui.catalog.totals.pages import containers_of
from blobtui.catalog.totals.totaller import Coverage, StorageOptions, Totaller
from blobtui.inventory.report import ImportedReport
from blobtui.inventory.schema import BAND_KEYS, RowForm, age_group
from blobtui.inventory.scope import Scope, group_key
from blobtui.model.address import Folder
from blobtui.model.enums import Tier
from blobtui.model.immutability import Immutability, RetentionMode, RetentionState
from blobtui.model.include import Includable, Include, IncludeSet, RowProperty
from blobtui.model.row import Row, Traits
from blobtui.model.tiers import SMART_UNMONITORED_SIZE
from blobtui.text import readable

_GROUPS_AT_ONCE = 500
#: Each subfolder's age groups take a query, so only this many get their own.
_MOST_WITH_AGES = 16


class ReportTotaller(Totaller):
    """The totaller of an inventory report. Only blobs with versions or snapshots are read one by one."""

    def __init__(
        self, catalog: Lister, report: ImportedReport, coverage: Coverage, on_progress: Callable[[], None]
    ) -> None:
        super().__init__(catalog, coverage, on_progress)
        self._report = report

    async def space(self, folder: Folder, most: int, add: Callable[[list[SubfolderTotal]], None]) -> None:
        await self._note_unsized(folder)
        add(await _subfolder_totals(await self._below(folder), most))
        self._on_progress()

    async def storage(
        self, folder: Folder, most: int, options: StorageOptions, add: Callable[[StorageTotals], None]
    ) -> None:
        self._coverage.left_out |= EXTRAS - self._report.extras
        self._coverage.note("Ages count up to the day of the report.")
        self._coverage.as_of = self._report.taken
        await self._note_unsized(folder)
        scope = await self._below(folder)
        subfolders, ages = await _subfolder_totals(scope, most), await _age_groups(scope)
        by_subfolder = await self._ages_by_subfolder(folder, subfolders, ages)
        add(StorageTotals(subfolders, ages, by_subfolder, await _smart_totals(scope, subfolders)))
        self._on_progress()

    async def _ages_by_subfolder(
        self, folder: Folder, subfolders: list[SubfolderTotal], ages: list[AgeGroup]
    ) -> list[tuple[str | None, AgeGroup]]:
        """Each subfolder's age groups. With too many, those of the whole, or of the largest containers."""
        sizes: Counter[str] = Counter()
        for total in subfolders:
            if total.name is not None and not total.extra:
                sizes[total.name] += total.size
        names = sorted(sizes, key=lambda name: (-sizes[name], name))
        if len(names) == 1:
            return [(names[0], group) for group in ages]
        if len(names) > _MOST_WITH_AGES:
            if not folder.is_account:
                return [(None, group) for group in ages]
            self._coverage.note(f"Savings are for the {_MOST_WITH_AGES} largest containers.")
        found: list[tuple[str | None, AgeGroup]] = []
        for name in names[:_MOST_WITH_AGES]:
            question = RowQuestion(folder.folder(folder.prefix + name), True) if name else RowQuestion(folder)
            found += [(name, group) for group in await _age_groups(await self._report.scope(question))]
        return found

    async def protection(
        self, folder: Folder, now: float, edges: Sequence[float], add: Callable[[list[ProtectionGroup]], None]
    ) -> None:
        await self._note_unsized(folder)
        question = RowQuestion(folder, recursive=True, extras=self._report.extras & {Include.VERSIONS})
        add(await _protection_groups(await self._report.scope(question, {RowProperty.CONTAINER}), now, edges))
        for container in await containers_of(self._catalog, folder):
            if doubt := (await self._catalog.immutability(container.container)).doubt:
                self._coverage.note(doubt)
        self._on_progress()

    async def groups(
        self,
        folder: Folder,
        grouped_by: GroupKey,
        include: IncludeSet,
        add: Callable[[list[BlobGroup], list[Row]], None],
    ) -> None:
        await self._note_unsized(folder)
        scope = await self._below(folder, include)
        async with contextlib.aclosing(_blob_groups(scope, grouped_by, include)) as grouped:
            async for groups in grouped:
                add(groups, [])
                self._on_progress()
        question = RowQuestion(folder, True, extras=self._report.extras & include, only_with_history=True)
        async with contextlib.aclosing(self._report.pages(question, include)) as pages:
            async for page in pages:
                add([], page.items)
                self._on_progress()

    async def _note_unsized(self, folder: Folder) -> None:
        scope = await self._report.scope(RowQuestion(folder, recursive=True, extras=self._report.extras))
        if unsized := await scope.count_unsized():
            where = "" if folder.is_account else f" in {folder}"
            self._coverage.note(
                f"The report gives no size for {readable.count(unsized, 'blob')}{where}, "
                "so totals of bytes and money are lower bounds."
            )

    async def _below(self, folder: Folder, include: Collection[Includable] = ()) -> Scope:
        return await self._report.scope(RowQuestion(folder, recursive=True), include)


async def _subfolder_totals(scope: Scope, most: int) -> list[SubfolderTotal]:
    """The space of the `most` largest subfolders, and what they leave of the total as that of the others."""
    tables, statement = scope.tables, scope.statement()
    sql = f"""SELECT depth = {statement.bind(scope.depth)}, form, tier, sum(blobs), sum(size)
        FROM {tables.bands(statement, scope.span)} GROUP BY ALL"""
    found, other_blobs, other_size = [], Counter[tuple[int, str | None]](), Counter[tuple[int, str | None]]()
    for is_own, form, tier, blobs, size in await tables.database.fetch(sql, statement.values):
        if is_own:
            found.append(SubfolderTotal("", RowForm(form).extra, tier, blobs, size))
        else:
            other_blobs[form, tier], other_size[form, tier] = blobs, size
    kinds = {
        (form, tier): n for n, (form, tier) in enumerate(tables.about.totalled) if (form, tier) in other_blobs
    }
    if not kinds:
        return found
    totals = ", ".join(f"blobs_{number}, size_{number}" for number in kinds.values())
    size = " + ".join(f"size_{number}" for number in kinds.values())
    sql = f"""SELECT name, {totals} FROM folders
        WHERE depth = {statement.bind(scope.depth + 1)} AND {scope.span.holds(statement)}
        ORDER BY {size} DESC, number LIMIT {statement.bind(most)}"""
    records = await tables.database.fetch(sql, statement.values)
    start = len(scope.question.folder.path)
    for position, (form, tier) in enumerate(kinds):
        extra, blobs_at, size_at = RowForm(form).extra, 2 * position + 1, 2 * position + 2
        named = [
            SubfolderTotal(r[0][start:], extra, tier, r[blobs_at], r[size_at]) for r in records if r[blobs_at]
        ]
        found += named
        if blobs := other_blobs[form, tier] - sum(part.blobs for part in named):
            found.append(
                SubfolderTotal(None, extra, tier, blobs, other_size[form, tier] - sum(p.size for p in named))
            )
    return found


async def _age_groups(scope: Scope) -> list[AgeGroup]:
    tables, statement = scope.tables, scope.statement()
    own = "true" if scope.question.recursive else f"depth = {statement.bind(scope.depth)}"
    sql = f"""SELECT {BAND_KEYS}, sum(blobs), sum(size), sum(byte_days),
            sum(unshared), sum(unshared_in_smart)
        FROM {tables.bands(statement, scope.span)} WHERE form = {RowForm.CURRENT} AND {own} GROUP BY ALL"""
    return [
        AgeGroup(Traits(kind, tier, leased=leased), *rest)
        for tier, kind, leased, *rest in await tables.database.fetch(sql, statement.values)
    ]


async def _smart_totals(scope: Scope, subfolders: list[SubfolderTotal]) -> list[SmartTotal]:
    """The details of what `subfolders` has in Smart. This reads the rows, so only if there are such blobs."""
    in_smart = [total for total in subfolders if total.tier == Tier.SMART]
    if not in_smart:
        return []
    statement = scope.statement()
    named = statement.bind(sorted({"", *(total.name for total in in_smart if total.name)}))
    below = f"name[{statement.bind(len(scope.question.folder.path) + 1)}:]"
    age = age_group("modified", statement.bind(scope.tables.about.taken), 0)
    sql = f"""SELECT CASE WHEN subfolder IN (SELECT unnest({named})) THEN subfolder END, form, {age},
            smart_tier, size > {SMART_UNMONITORED_SIZE}, count(*), sum(size)
        FROM (
            SELECT left({below}, strpos({below}, '/')) AS subfolder, form, modified, smart_tier, size
            FROM blobs WHERE {scope.span.holds(statement)} AND form <= {RowForm.DELETED}
                AND tier = '{Tier.SMART}'
        ) GROUP BY ALL"""
    records = await scope.tables.database.fetch(sql, statement.values)
    return [SmartTotal(name, RowForm(form).extra, *rest) for name, form, *rest in records]


async def _protection_groups(scope: Scope, now: float, edges: Sequence[float]) -> list[ProtectionGroup]:
    statement = scope.statement()
    found = statement.immutability(now)
    passed = " + ".join(f"(until > {statement.bind(edge)})::INTEGER" for edge in (0, *edges))
    sql = f"""SELECT its_retention, max(until), is_held, its_mode, is_previous, count(*), sum(size) FROM (
            SELECT {found.retention} AS its_retention, {found.until} AS until, {found.held} AS is_held,
                {found.mode} AS its_mode, is_previous, size FROM blobs WHERE {scope.blobs(statement)}
        ) GROUP BY its_retention, is_held, its_mode, is_previous, {passed}"""
    return [
        ProtectionGroup(Immutability(RetentionState(retention), until, held, RetentionMode(mode)), *rest)
        for retention, until, held, mode, *rest in await scope.tables.database.fetch(sql, statement.values)
    ]


async def _blob_groups(
    scope: Scope, grouped_by: GroupKey, include: Collection[Includable]
) -> AsyncGenerator[list[BlobGroup], None]:
    statement, reader = scope.statement(), scope.reader(include)
    key = group_key(statement, scope.question.folder.container, grouped_by)
    sql = f"""WITH groups AS MATERIALIZED (
            SELECT min(number) AS number, count(*) AS members, sum(size) AS total, {key} AS key
            FROM blobs WHERE {scope.blobs(statement)} AND history IS NULL GROUP BY key
        ) SELECT {", ".join(reader.selected)}, members, total, key
        FROM (FROM blobs WHERE {scope.span.holds(statement)}) JOIN groups USING (number)"""
    pages = scope.tables.database.stream(sql, statement.values, _GROUPS_AT_ONCE)
    async with contextlib.aclosing(pages):
        async for records in pages:
            yield [
                BlobGroup(row, *record[-3:])
                for row, record in zip(reader.rows(records), records, strict=True)
            ]
