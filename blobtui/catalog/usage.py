"""Totalling space by subfolder and by tier. Only totals are kept."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.rate import Rate
from blobtui.catalog.scan import is_system_container
from blobtui.rest.address import Folder
from blobtui.rest.models import Row

#: The keys of `Usage.parts` that are not subfolders, whose names end in a slash.
HERE, OTHERS = "", "…"
NO_TIER = "None"
MAX_PARTS = 20_000
_AT_ONCE = 4


@dataclass(slots=True)
class Totals:
    blobs: int = 0
    size: int = 0
    by_tier: Counter[str] = field(default_factory=Counter)


class Usage:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.total = Totals()
        #: By subfolder name below `folder`.
        self.parts: dict[str, Totals] = {}
        self.complete = False
        self.rate = Rate()

    async def measure(self, catalog: Catalog, on_progress: Callable[[], None] = lambda: None) -> None:
        if self.folder.is_account:
            await self._scan_each(catalog, await _containers(catalog), on_progress)
        else:
            await self._scan(catalog, self.folder, on_progress)
        self.complete = True

    async def _scan_each(
        self, catalog: Catalog, folders: list[Folder], on_progress: Callable[[], None]
    ) -> None:
        queue = iter(folders)

        async def work() -> None:
            for folder in queue:
                await self._scan(catalog, folder, on_progress)

        workers = [asyncio.ensure_future(work()) for _ in range(_AT_ONCE)]
        try:
            await asyncio.gather(*workers)
        finally:
            for worker in workers:
                worker.cancel()

    async def _scan(self, catalog: Catalog, folder: Folder, on_progress: Callable[[], None]) -> None:
        if self.folder.is_account:
            self._part(folder.row_name)
        async with contextlib.aclosing(catalog.scan(folder, recursive=True, in_order=False)) as pages:
            async for page in pages:
                self._add(page.items, folder)
                self.rate.add(len(page.items))
                on_progress()

    def _add(self, rows: list[Row], scanned: Folder) -> None:
        start, container = len(self.folder.prefix), scanned.row_name if self.folder.is_account else ""
        groups: dict[tuple[str, str | None], list[int]] = {}
        for row in rows:
            part = container or row.name[start : row.name.find("/", start) + 1]
            groups.setdefault((part, row.traits.tier), []).append(row.size)
        for (part, tier), sizes in groups.items():
            for totals in (self.total, self._part(part)):
                totals.blobs += len(sizes)
                totals.size += sum(sizes)
                totals.by_tier[tier or NO_TIER] += sum(sizes)

    def _part(self, name: str) -> Totals:
        if name not in self.parts and name != HERE and len(self.parts) >= MAX_PARTS:
            name = OTHERS
        if name not in self.parts:
            self.parts[name] = Totals()
        return self.parts[name]

    def largest_first(self) -> list[tuple[str, Totals]]:
        return sorted(self.parts.items(), key=lambda part: (-part[1].size, part[0]))


async def _containers(catalog: Catalog) -> list[Folder]:
    folders = [Folder().folder(row.name) async for page in catalog.scan(Folder()) for row in page.items]
    return [folder for folder in folders if not is_system_container(folder.container)]


def part_label(name: str) -> str:
    return {HERE: "(here)", OTHERS: "(others)"}.get(name, name)
