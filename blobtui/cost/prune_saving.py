"""The saving of pruning a folder's previous versions and snapshots."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from blobtui.cost.change_cost import ChangeCost, price_change
from blobtui.cost.moves import Fate, Ledger, Move
from blobtui.cost.pricing import STORAGE, Prices, Volume, figure
from blobtui.cost.saving import Saving
from blobtui.model.address import Folder
from blobtui.model.enums import Tier
from blobtui.reports.space import SpaceTotals
from blobtui.text import readable

#: The age that its command and its rule start from.
SUGGESTED_DAYS = 30
#: Less than this a month rounds to nothing.
_LEAST_WORTH_SAYING = 0.005


@dataclass(frozen=True)
class PruneSaving(Saving):
    """What deleting all of a folder's history would save at most. Only a plan knows its ages and holds."""

    place: Folder
    #: The totals of its previous versions, and of its snapshots.
    history: tuple[SpaceTotals, ...]
    prices: Prices

    reads_report = False

    @property
    def folder(self) -> Folder:
        return self.place

    @property
    def action(self) -> str:
        return "Prune"

    @property
    def volume(self) -> Volume:
        return sum((Volume(totals.blobs, totals.size) for totals in self.history), Volume())

    @cached_property
    def cost(self) -> ChangeCost:
        """The price of deleting what has one. It has no early-deletion charge, which totals do not tell."""
        ledger = Ledger()
        for totals in self.history:
            for tier, size in self._priced(totals.by_tier).items():
                ledger.moves[Move(tier, Fate.DELETED, may_share=True)].add(size, blobs=0)
        return price_change(ledger, self.prices)

    def _priced(self, sizes: Mapping[str, int]) -> dict[str, int]:
        return {
            tier: size
            for tier, size in sizes.items()
            if tier == Tier.SMART or self.prices.get(tier, STORAGE) is not None
        }

    @property
    def most_saved(self) -> float:
        return -self.cost.monthly.best

    @property
    def is_worth_saying(self) -> bool:
        return self.most_saved >= _LEAST_WORTH_SAYING

    @property
    def monthly_text(self) -> str:
        return f"up to {figure(self.most_saved)}"

    @property
    def payback(self) -> str:
        return "see its review"

    @property
    def headline(self) -> str:
        volume = self.volume
        return (
            f"Prune previous versions and snapshots in {self.where}: "
            f"{'its one takes' if volume.blobs == 1 else f'all {volume.blobs:,} take'} "
            f"{readable.size(volume.size)}, at up to {self.prices.amount(self.most_saved)} a month."
        )

    def cautions(self) -> Iterator[str]:
        yield (
            f"Pruning at {SUGGESTED_DAYS} days leaves whatever is younger, so it saves less, or nothing yet. "
            "What you keep, and blocks that are shared with a current blob, go on being billed."
        )
        if any(self._priced(totals.by_tier) != totals.by_tier for totals in self.history):
            yield "Some of them have no price, and are not in that amount."
        yield "The review gives any early-deletion charge, and says whether soft delete can bring them back."

    def command(self) -> tuple[str, list[str]]:
        return "prune", ["--older", f"{SUGGESTED_DAYS}d"]
