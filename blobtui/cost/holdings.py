"""What is stored, and what that costs each month."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from blobtui.cost.pricing import MONITORING, STORAGE, Amount, Charges, Prices, Volume, smart_places
from blobtui.model import tiers
from blobtui.model.enums import Tier


@dataclass
class Holdings:
    """Bytes by tier, with what Smart's bill depends on besides."""

    sizes: Counter[str] = field(default_factory=Counter)
    #: What `sizes` has in Smart, by where its bytes lie, if that is known, and whether it is monitored.
    smart: defaultdict[tuple[str | None, bool], Volume] = field(default_factory=lambda: defaultdict(Volume))

    def add_blob(self, tier: str, size: int, smart_tier: str | None = None) -> None:
        self.sizes[tier] += size
        if tier == Tier.SMART:
            self.smart[smart_tier, size > tiers.SMART_UNMONITORED_SIZE].add(size)

    def bill(self, prices: Prices) -> Amount:
        """The cost of a month. It is a range where the service does not say where Smart bytes lie."""
        worst, best = Charges(), Charges()
        for tier, size in self.sizes.items():
            if tier != Tier.SMART:
                worst.add(tier, STORAGE, size)
                best.add(tier, STORAGE, size)
        for (smart_tier, is_monitored), volume in self.smart.items():
            places = smart_places(smart_tier, is_monitored, prices)
            for charges, place in zip((worst, best), places, strict=True):
                charges.add(place, STORAGE, volume.size)
                if is_monitored and prices.bills_monitoring:
                    charges.add(Tier.SMART, MONITORING, volume.blobs)
        return prices.between(worst, best)

    def bill_by_tier(self, prices: Prices) -> dict[str, Amount]:
        """The cost of a month in each tier, warmest first."""
        bills = {}
        for tier in sorted(self.sizes, key=tiers.rank):
            own = (
                Holdings(smart=self.smart)
                if tier == Tier.SMART
                else Holdings(Counter({tier: self.sizes[tier]}))
            )
            bills[tier] = own.bill(prices)
        return bills

    def billed_sizes(self) -> Counter[str]:
        """Bytes by the tier whose volume discount they count towards, as far as that is known."""
        sizes = self.sizes.copy()
        for (smart_tier, _), volume in self.smart.items():
            if smart_tier:
                sizes[smart_tier] += volume.size
        return sizes
