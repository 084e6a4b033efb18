"""A bill worked out block by block and month by month from Microsoft's rules, with no code of blobtui.

Unlike a listing, it knows which blocks are shared.
"""

from dataclasses import dataclass
from itertools import pairwise

GIB = 2**30
STORAGE = {"Hot": 0.0184, "Cool": 0.01, "Cold": 0.0036, "Archive": 0.002}
WRITE = {"Hot": 0.05, "Cool": 0.10, "Cold": 0.18, "Archive": 0.10}
READ = {"Hot": 0.004, "Cool": 0.01, "Cold": 0.10, "Archive": 5.0}
RETRIEVAL = {"Hot": 0, "Cool": 0.01, "Cold": 0.03, "Archive": 0.02}
MINIMUM_STAY = {"Cool": 30, "Cold": 90, "Archive": 180}
MONITORING = 0.04
WARMEST_FIRST = list(STORAGE)


@dataclass(eq=False)
class Item:
    """A current blob, a version or a snapshot."""

    form: str
    blocks: frozenset
    days_old: float
    tier: str = "Hot"
    #: None while its tier has never been set.
    days_in_tier: float | None = None
    #: True for the oldest version or snapshot that was left behind when a tier was set.
    is_oldest_left: bool = False
    #: For Smart: the days since it was read, and whether it goes on not being read.
    days_idle: float = 0
    goes_unread: bool = False
    #: The days that soft delete has yet to keep it, once it is deleted.
    days_kept: int | None = None


@dataclass
class Family:
    """The items of one name, oldest first, and what has been charged for changing them."""

    block_size: int
    items: list
    charged: float = 0.0
    #: Sharing does not come back when a blob leaves Smart, or is deleted there.
    has_left_smart: bool = False

    def size(self, item):
        return len(item.blocks) * self.block_size

    def set_tier(self, item, tier):
        if item.tier == "Smart":
            self.charged += WRITE["Cool"] / 10_000
            self.has_left_smart |= item.form == "current"
        elif tier == "Smart":
            if item.tier != "Hot":
                self._read(item)
        elif WARMEST_FIRST.index(tier) < WARMEST_FIRST.index(item.tier):
            self._read(item)
        else:
            self.charged += WRITE[tier] / 10_000
        self._end_stay(item, 0)
        was_sharing = item.days_in_tier is None
        item.tier, item.days_in_tier, item.days_idle = tier, 0, 0
        for form in ("version", "snapshot") if was_sharing else ():
            for oldest in [each for each in self.items if each.form == form and each.days_in_tier is None][
                :1
            ]:
                oldest.is_oldest_left = True

    def copy(self, item):
        """The copy, as a family of its own."""
        tier = "Hot" if item.tier == "Smart" else item.tier
        charged = (READ[tier] + WRITE[tier]) / 10_000 + self.size(item) / GIB * RETRIEVAL[tier]
        return Family(self.block_size, [Item("current", item.blocks, 0, item.tier, 0)], charged)

    def delete(self, item, versioning, soft_delete_days):
        if item.form == "current" and versioning:
            self.has_left_smart |= item.tier == "Smart"
            item.form = "version"
        else:
            self._end_stay(item, soft_delete_days)
            item.days_kept = soft_delete_days

    def _read(self, item):
        self.charged += READ[item.tier] / 10_000 + self.size(item) / GIB * RETRIEVAL[item.tier]

    def _end_stay(self, item, in_days):
        if days := MINIMUM_STAY.get(item.tier):
            left = max(0, days - int(item.days_in_tier) - in_days)
            self.charged += self.size(item) / GIB * STORAGE[item.tier] * left / 30

    def total(self, months):
        """All that is charged, now and in the months to come."""
        total = self.charged
        for month in range(months):
            days = range(month * 30, month * 30 + 30)
            changes = [day for day in days if any(item.days_kept == day for item in self.items)]
            edges = sorted({days.start, *changes, days.stop})
            for start, stop in pairwise(edges):
                total += self._monthly_rate(start) * (stop - start) / 30
        return total

    def _monthly_rate(self, day):
        items = [item for item in self.items if item.days_kept is None or day < item.days_kept]
        is_in_smart = any(item.form == "current" and item.tier == "Smart" for item in self.items)
        rate, shared, paid_for = 0.0, set(), set()
        for item in items:
            if item.tier == "Smart":
                rate += self._smart_rate(item, day)
            elif item.days_in_tier is not None or is_in_smart or self.has_left_smart:
                rate += self.size(item) / GIB * STORAGE[item.tier]
            elif item.is_oldest_left:
                rate += self.size(item) / GIB * STORAGE["Hot"]
                paid_for |= item.blocks
            else:
                shared |= item.blocks
        return rate + len(shared - paid_for) * self.block_size / GIB * STORAGE["Hot"]

    def _smart_rate(self, item, day):
        if self.size(item) <= 128 * 1024:
            return self.size(item) / GIB * STORAGE["Hot"]
        idle = item.days_idle + (day if item.goes_unread else 0)
        tier = "Cold" if idle >= 90 else "Cool" if idle >= 30 else "Hot"
        return self.size(item) / GIB * STORAGE[tier] + MONITORING / 10_000
