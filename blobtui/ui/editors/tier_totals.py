"""What each choice in the tier editor comes to, for blobs that are added as they are read."""

import asyncio
import contextlib
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import Group
from blobtui.changes.change import Effect
from blobtui.changes.copy import Copy
from blobtui.changes.tier import SetTier
from blobtui.cost.holdings import Holdings
from blobtui.cost.pricing import Volume
from blobtui.jobs.plan import Totals
from blobtui.jobs.targets import Target, TargetReader
from blobtui.model import tiers
from blobtui.model.blob import Blob
from blobtui.model.enums import Priority
from blobtui.session import Session

_BETWEEN_YIELDS = 50
_SECONDS_BETWEEN_COUNTS = 0.5


class TierChoice(NamedTuple):
    """A tier, and how archived blobs would get there."""

    tier: str
    priority: str = Priority.STANDARD
    by_copy: bool = False


class TierTotals:
    """Plans every choice for each blob and keeps only totals, so they are those of the review to come."""

    def __init__(self, session: Session) -> None:
        self.volume, self.holdings = Volume(), Holdings()
        self.has_archived = False
        self._planner = session.jobs.planner("")
        self._planner.read_policy = _no_policy  # it has no bearing on the price, and takes long to apply
        self._online: defaultdict[str, defaultdict[Group | None, Totals]] = defaultdict(_by_group)
        self._archived: defaultdict[TierChoice, defaultdict[Group | None, Totals]] = defaultdict(_by_group)

    @classmethod
    async def of_blob(cls, session: Session, blob: Blob) -> "TierTotals":
        target, totals = Target(blob), cls(session)
        await target.read_earlier(session.account_info, afresh=True)  # a new snapshot changes no ETag
        await totals.add([target])
        return totals

    @staticmethod
    def can_scan(selection: Selection) -> bool:
        """False for the blobs that an inventory report names, which take a request each."""
        return not (selection.report and (selection.folders or selection.view))

    @classmethod
    async def of_selection(
        cls,
        session: Session,
        selection: Selection,
        on_count: Callable[[int], None] | None = None,
        only_archived: bool = False,
    ) -> "TierTotals":
        """Read and total several blobs. `on_count` is told now and then how many have been added."""
        totals, told = cls(session), time.monotonic()
        reader = TargetReader(session.client, session.account_info, session.accesses)
        async with contextlib.aclosing(
            reader.of_selection(selection, SetTier.listing_includes, False)
        ) as chunks:
            async for targets in chunks:
                if error := next((each.error for each in targets if each.error), None):
                    raise error
                await totals.add([each for each in targets if each.blob.archived or not only_archived])
                if on_count and time.monotonic() - told > _SECONDS_BETWEEN_COUNTS:
                    told = time.monotonic()
                    on_count(totals.volume.blobs)
        return totals

    async def add(self, targets: Sequence[Target]) -> None:
        found = [each for each in targets if each.is_chosen and not (each.blob.deleted or each.doubt)]
        for start in range(0, len(found), _BETWEEN_YIELDS):
            await self._add(found[start : start + _BETWEEN_YIELDS])
            await asyncio.sleep(0)

    async def _add(self, targets: list[Target]) -> None:
        online = [each for each in targets if not each.blob.archived]
        archived = [each for each in targets if each.blob.archived]
        for tier in tiers.BLOCK:
            await self._plan(SetTier(tier), online, self._online[tier])
        if archived:
            self.has_archived = True
            for tier in tiers.ONLINE:
                for priority in tiers.PRIORITIES:
                    in_place, by_copy = TierChoice(tier, priority), TierChoice(tier, priority, by_copy=True)
                    await self._plan(SetTier(tier, priority), archived, self._archived[in_place])
                    self._plan_copies(by_copy, archived)
        for blob in (each.blob for each in targets):
            self.volume.add(blob.size)
            self.holdings.add_blob(blob.tier or "None", blob.size, blob.smart_tier)

    async def _plan(self, change: SetTier, targets: list[Target], parts: dict[Group | None, Totals]) -> None:
        for target, effect in zip(targets, await self._planner.effects(change, targets), strict=True):
            if isinstance(effect, Effect):
                group = effect.direction.group if effect.direction else None
                parts[group].add_step(change, target.blob.tier, target.blob.size, effect, is_first=True)

    def _plan_copies(self, choice: TierChoice, targets: list[Target]) -> None:
        """As copies to a stand-in folder. Whether the real names are free is left to the review."""
        change = Copy("container", "copies/", "", choice.tier, choice.priority)
        for blob in (each.blob for each in targets):
            if isinstance(effect := change.plan(blob, self._planner.context(blob)), Effect):
                self._archived[choice][None].add_step(change, blob.tier, blob.size, effect, is_first=True)

    def of_rehydrations(self, choice: TierChoice) -> Totals:
        """What a choice comes to for the archived blobs alone."""
        totals = Totals()
        for part in self._archived[choice].values():
            totals.include(part)
        return totals

    def of(self, choice: TierChoice) -> tuple[Totals, int]:
        """What a choice comes to, and how many blobs its review leaves out at first."""
        parts = list(self._archived[choice].items())
        if not choice.by_copy:
            parts += self._online[choice.tier].items()
        left_out = SetTier(choice.tier).left_out_at_first({group for group, _ in parts})
        totals = Totals()
        for group, part in parts:
            if group not in left_out:
                totals.include(part)
        return totals, sum(part.volume.blobs for group, part in parts if group in left_out)


def _by_group() -> defaultdict[Group | None, Totals]:
    return defaultdict(Totals)


async def _no_policy() -> None:
    return None
