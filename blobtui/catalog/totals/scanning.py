"""Working out a report's totals by listing every blob. No row is kept."""

import contextlib
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from blobtui.catalog.lister import Ability, Lister
from blobtui.catalog.live.fallbacks import FEATURE_REFUSALS
from blobtui.catalog.query.terms import IMMUTABILITY
from blobtui.catalog.question import GroupKey
from blobtui.catalog.sources import EveryVersion
from blobtui.catalog.totals.groups import (
    AGES,
    EXTRAS,
    FLOORS,
    AgeGroup,
    BlobGroup,
    ProtectionGroup,
    SmartTotal,
    StorageTotals,
    SubfolderTotal,
    protection_groups,
)
from blobtui.catalog.totals.pages import Pages, rows_below
from blobtui.catalog.totals.totaller import Coverage, StorageOptions, Totaller
from blobtui.model import sharing, tiers
from blobtui.model.address import Folder
from blobtui.model.enums import Tier
from blobtui.model.errors import ServiceError
from blobtui.model.include import Includable, Include, IncludeSet, RowProperty, ShowOnly
from blobtui.model.row import Row, Traits
from blobtui.model.sharing import Stored
from blobtui.text.parsing import DAY

_SIZE_EDGES = tuple(FLOORS)[1:]


class ScanTotaller(Totaller):
    """Totals blobs by listing them all, for a catalog with no totals of its own. It names every subfolder."""

    containers_at_once = 4

    async def space(self, folder: Folder, most: int, add: Callable[[list[SubfolderTotal]], None]) -> None:
        async def scan(container: Folder) -> None:
            add(_named_while_empty(folder, container))
            pages = self._pages(container, frozenset())
            await self._take(pages, lambda rows: add(_space(rows, _subfolders(rows, folder, container))))

        await self.for_each_container(folder, scan)

    async def storage(
        self, folder: Folder, most: int, options: StorageOptions, add: Callable[[StorageTotals], None]
    ) -> None:
        include: set[Includable] = {
            *EXTRAS,
            RowProperty.SNAPSHOT,
            RowProperty.IS_PREVIOUS,
            RowProperty.TIER_CHANGED,
            RowProperty.TIER_INFERRED,
            RowProperty.SMART_TIER,
            RowProperty.ENCRYPTION_SCOPE,
        }
        if options.uses_last_access:
            include.add(RowProperty.LAST_ACCESS)
        if options.is_hierarchical:  # its deleted files are listed apart, so the rest can be split by folder
            include -= {Include.VERSIONS, Include.DELETED}

        async def scan(container: Folder) -> None:
            def add_rows(rows: list[Row]) -> None:
                add(_storage(rows, folder, container, options))

            add(StorageTotals(_named_while_empty(folder, container), [], [], []))
            await self._take(self._pages(container, frozenset(include)), add_rows)
            if options.is_hierarchical:
                await self._take(self._deleted_files(container), add_rows)

        await self.for_each_container(folder, scan)

    async def protection(
        self, folder: Folder, now: float, edges: Sequence[float], add: Callable[[list[ProtectionGroup]], None]
    ) -> None:
        pages = every_version(self._catalog, folder, self._coverage)
        await self._take(pages, lambda rows: add(protection_groups(rows, now)))

    async def groups(
        self,
        folder: Folder,
        grouped_by: GroupKey,
        include: IncludeSet,
        add: Callable[[list[BlobGroup], list[Row]], None],
    ) -> None:
        await self._take(self._pages(folder, include), lambda rows: add([], rows))

    def _pages(self, folder: Folder, include: IncludeSet) -> Pages:
        return rows_below(self._catalog, folder, include, self._coverage.left_out, in_order=False)

    async def _take(self, pages: Pages, add_rows: Callable[[list[Row]], None]) -> None:
        async with contextlib.aclosing(pages):
            async for rows in pages:
                add_rows(rows)
                self._coverage.rate.add(len(rows))
                self._on_progress()

    async def _deleted_files(self, folder: Folder) -> Pages:
        if not self._catalog.can(Ability.LIST_DELETED):
            self._coverage.left_out.add(Include.DELETED)
            return
        try:
            async with contextlib.aclosing(self._pages(folder, frozenset({ShowOnly.DELETED}))) as pages:
                async for rows in pages:
                    yield [row for row in rows if row.traits.deleted]
        except ServiceError as error:
            if error.status not in FEATURE_REFUSALS:
                raise
            self._coverage.left_out.add(Include.DELETED)


async def every_version(catalog: Lister, folder: Folder, coverage: Coverage) -> Pages:
    """Every version below a folder, with its protection. What is unknown of a container is noted."""
    async with contextlib.aclosing(
        EveryVersion(folder, include=IMMUTABILITY).batches(catalog, None)
    ) as batches:
        async for batch in batches:
            if batch.rows and (container := batch.rows[0].properties.container) and container.doubt:
                coverage.note(container.doubt)
            yield batch.rows


def _named_while_empty(folder: Folder, container: Folder) -> list[SubfolderTotal]:
    """A total of nothing for a container of the account, so that an empty one has its row too."""
    return [SubfolderTotal(container.row_name, "", None, 0, 0)] if folder.is_account else []


def _subfolders(rows: list[Row], folder: Folder, container: Folder) -> list[str]:
    """For each row, the name of the subfolder of `folder` that it is in."""
    if folder.is_account:
        return [container.row_name] * len(rows)
    start = len(folder.prefix)
    return [row.name[start : row.name.find("/", start) + 1] for row in rows]


def _space(rows: list[Row], subfolders: list[str], extra: str = "") -> list[SubfolderTotal]:
    sizes: dict[tuple[str, str | None], list[int]] = {}
    for name, row in zip(subfolders, rows, strict=True):
        sizes.setdefault((name, row.traits.tier), []).append(row.size)
    return [SubfolderTotal(name, extra, tier, len(each), sum(each)) for (name, tier), each in sizes.items()]


def _storage(rows: list[Row], folder: Folder, container: Folder, options: StorageOptions) -> StorageTotals:
    totals = StorageTotals([], [], [], _smart_totals(rows, folder, container, options.now))
    extras = [
        row for row in rows if row.properties.is_previous or row.properties.snapshot or row.traits.deleted
    ]
    earlier: defaultdict[str, list[Stored]] = defaultdict(list)
    if extras:
        by_extra: defaultdict[str, list[Row]] = defaultdict(list)
        for row in extras:
            by_extra[_extra_of(row)].append(row)
            if not row.traits.deleted:
                earlier[row.name].append(Stored.of_row(row))
        for extra, its_rows in by_extra.items():
            totals.subfolders.extend(_space(its_rows, _subfolders(its_rows, folder, container), extra))
        set_apart = set(map(id, extras))
        rows = [row for row in rows if id(row) not in set_apart]
    for name, group in _age_groups(rows, _subfolders(rows, folder, container), earlier, options):
        totals.subfolders.append(SubfolderTotal(name, "", group.traits.tier, group.blobs, group.size))
        totals.ages.append(group)
        totals.ages_by_subfolder.append((name, group))
    return totals


def _extra_of(row: Row) -> str:
    """Which of `EXTRAS` a row is. Empty for a current blob."""
    if row.traits.deleted:
        return Include.DELETED
    if row.properties.snapshot:
        return Include.SNAPSHOTS
    return Include.VERSIONS if row.properties.is_previous else ""


def _smart_totals(rows: list[Row], folder: Folder, container: Folder, now: float) -> list[SmartTotal]:
    smart = Tier.SMART.value
    rows = [row for row in rows if row.traits.tier == smart]
    sizes: defaultdict[tuple[str, str, int, str | None, bool], list[int]] = defaultdict(list)
    edges = [now - days * DAY for days in reversed(AGES)]
    for name, row in zip(_subfolders(rows, folder, container), rows, strict=True):
        age = len(AGES) - bisect_right(edges, row.modified) if row.modified else 0
        is_monitored = row.size > tiers.SMART_UNMONITORED_SIZE
        sizes[name, _extra_of(row), age, row.properties.smart_tier, is_monitored].append(row.size)
    return [SmartTotal(*key, len(each), sum(each)) for key, each in sizes.items()]


def _age_groups(
    rows: list[Row], subfolders: list[str], earlier: Mapping[str, list[Stored]], options: StorageOptions
) -> Iterator[tuple[str, AgeGroup]]:
    """Group current blobs. `earlier` has their versions and snapshots, by name."""
    groups: defaultdict[tuple[str, Traits, int, int, int, bool], list[Row]] = defaultdict(list)
    edges_passed = partial(bisect_right, [options.now - days * DAY for days in reversed(AGES)])
    floors_exceeded = partial(bisect_left, _SIZE_EDGES)
    oldest, uses_access = len(AGES), options.uses_last_access
    for name, row in zip(subfolders, rows, strict=True):
        access = row.properties.last_access
        groups[
            name,
            row.traits,
            oldest - edges_passed(row.modified) if row.modified else 0,
            oldest - edges_passed(access) if access and uses_access else -1,
            floors_exceeded(row.size),
            row.properties.encryption_scope is not None,
        ].append(row)
    for (name, traits, age, idle, floor, has_scope), alike in groups.items():
        size = sum([row.size for row in alike])
        is_movable = age and traits.tier != Tier.ARCHIVE  # no saving is worked out for the others
        byte_days = _byte_days_left(traits.tier, alike, options.now) if is_movable else 0
        unshared = in_smart = 0
        for row in [row for row in alike if row.name in earlier] if earlier and is_movable else ():
            current, history = Stored.of_row(row), earlier[row.name]
            unshared += sharing.unshared(current, history, Tier.COLD).total()
            in_smart += sharing.unshared(current, history, Tier.SMART).total()
        yield (
            name,
            AgeGroup(traits, age, idle, floor, has_scope, len(alike), size, byte_days, unshared, in_smart),
        )


def _byte_days_left(tier: str | None, rows: list[Row], now: float) -> int:
    if tier not in tiers.MINIMUM_DAYS:
        return 0
    served = int(now) - tiers.MINIMUM_DAYS[tier] * DAY
    return sum(
        row.size * -((served - since) // DAY)
        for row in rows
        if (since := row.properties.tier_changed or row.modified) > served
    )
