"""The interface through which a report gets its totals from a catalog."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from blobtui.catalog.lister import Lister
from blobtui.catalog.question import GroupKey
from blobtui.catalog.rate import Rate
from blobtui.catalog.totals.groups import (
    BlobGroup,
    ProtectionGroup,
    StorageTotals,
    SubfolderTotal,
)
from blobtui.catalog.totals.pages import containers_of
from blobtui.model.address import Folder
from blobtui.model.include import IncludeSet
from blobtui.model.row import Row


@dataclass
class Coverage:
    """How fast a report is being totalled, and what it could not see."""

    rate: Rate = field(default_factory=Rate)
    #: What was asked for and could not be listed, such as "versions".
    left_out: set[str] = field(default_factory=set)
    #: In sentences, what the catalog could not tell.
    caveats: list[str] = field(default_factory=list)
    #: The moment that ages count up to, where the catalog has them only for a time in the past.
    as_of: float | None = None

    def note(self, *caveats: str) -> None:
        """Add the caveats that are new."""
        self.caveats = list(dict.fromkeys([*self.caveats, *caveats]))


class StorageOptions(NamedTuple):
    """What a totaller has to know of the account in order to total its storage."""

    now: float
    is_hierarchical: bool
    #: False if the account is known not to track access. A time that is no longer kept up would mislead.
    uses_last_access: bool


class Totaller(ABC):
    """Totals the blobs below a folder for one report.

    Each method hands its totals to `add` piece by piece, and calls `on_progress` after each piece.
    Where one takes `most`, it may total the subfolders past that many together, under the name None.
    """

    #: How many containers it is worth totalling side by side.
    containers_at_once = 1

    def __init__(self, catalog: Lister, coverage: Coverage, on_progress: Callable[[], None]) -> None:
        self._catalog, self._coverage, self._on_progress = catalog, coverage, on_progress

    @abstractmethod
    async def space(self, folder: Folder, most: int, add: Callable[[list[SubfolderTotal]], None]) -> None:
        """Total the space by subfolder and tier."""

    @abstractmethod
    async def storage(
        self, folder: Folder, most: int, options: StorageOptions, add: Callable[[StorageTotals], None]
    ) -> None:
        """Total all that is billed by subfolder and tier, and the current blobs by age too."""

    @abstractmethod
    async def protection(
        self, folder: Folder, now: float, edges: Sequence[float], add: Callable[[list[ProtectionGroup]], None]
    ) -> None:
        """Total every version by its protection. No group's retention ends on both sides of an edge."""

    @abstractmethod
    async def groups(
        self,
        folder: Folder,
        grouped_by: GroupKey,
        include: IncludeSet,
        add: Callable[[list[BlobGroup], list[Row]], None],
    ) -> None:
        """Hand over each blob below a folder in one container, either in a group or as its own row.

        A blob's row comes together with those of its versions and snapshots.
        """

    async def for_each_container(self, folder: Folder, total: Callable[[Folder], Awaitable[None]]) -> None:
        """Run `total` on the folder, or if that is the account, on each of its containers."""

        async def work() -> None:
            for container in queue:
                await total(container)

        queue = iter(await containers_of(self._catalog, folder))
        workers = [asyncio.ensure_future(work()) for _ in range(self.containers_at_once)]
        try:
            await asyncio.gather(*workers)
        finally:
            for worker in workers:
                worker.cancel()
