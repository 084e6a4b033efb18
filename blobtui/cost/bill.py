"""The monthly bill for storage by subfolder, tier and age, and what would make it smaller."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.catalog.totals.groups import AGES, FLOORS, AgeGroup, StorageTotals
from blobtui.catalog.totals.totaller import StorageOptions, Totaller
from blobtui.cost import list_prices, pricing, savings
from blobtui.cost.advisor import AccountFacts, CostAdvisor, about_hidden_history
from blobtui.cost.holdings import Holdings
from blobtui.cost.list_prices import BUILT_IN
from blobtui.cost.pricing import Amount, Prices, Volume
from blobtui.cost.prune_saving import PruneSaving
from blobtui.cost.saving import Saving
from blobtui.cost.savings import Suggestion
from blobtui.cost.stock import FolderStock, Stock, StockKey
from blobtui.model import tiers
from blobtui.model.account import Account
from blobtui.model.address import Folder
from blobtui.model.enums import BlobType, Tier
from blobtui.model.include import HISTORY, Include
from blobtui.reports.space import HERE, NO_TIER, OTHERS, SpaceTotals, Usage
from blobtui.text import readable

#: What is billed besides current blobs, by the word with which a listing includes it.
EXTRAS = {
    Include.VERSIONS: "Previous versions",
    Include.SNAPSHOTS: "Snapshots",
    Include.DELETED: "Soft-deleted",
}
#: By the number of `AGES` that a blob is older than.
AGE_LABELS = (
    "Under 30 days",
    "30 to 90 days",
    "90 to 180 days",
    "180 days to a year",
    "1 to 2 years",
    "Over 2 years",
)
#: With suggestions for more subfolders than this, the folder gets them as a whole.
_MOST_FOLDERS = 12
#: What follows if a report cannot give these fields.
_WITHOUT = {
    "last_access": "Reads are unknown.",
    "tier_changed": "Minimum stays count from the last modification.",
}
_FLOORS = tuple(FLOORS)
_MOVABLE = tiers.STANDARD[:-1]

#: Gives, for each folder, the names of the lifecycle rules that already act there.
FindRules = Callable[[Collection[Folder]], Awaitable[dict[Folder, list[str]]]]


@dataclass
class _SubfolderDetails:
    """What the bill keeps of one subfolder, besides its current blobs' space."""

    extras: defaultdict[str, SpaceTotals] = field(default_factory=lambda: defaultdict(SpaceTotals))
    stocks: defaultdict[StockKey, Stock] = field(default_factory=lambda: defaultdict(Stock))
    has_access_times: bool = False


class CostReport(Usage):
    """The monthly cost of a folder, and the tier changes that would lower it.

    `total` and `parts` hold current blobs only, as in `Usage`.
    """

    def __init__(
        self, folder: Folder, advisor: CostAdvisor, find_rules: FindRules, now: float | None = None
    ) -> None:
        super().__init__(folder)
        self.facts = AccountFacts(Account())
        self.extras: defaultdict[str, SpaceTotals] = defaultdict(SpaceTotals)
        #: Bytes by tier, for each of `AGE_LABELS`.
        self.by_age: list[Counter[str]] = [Counter() for _ in AGE_LABELS]
        #: The largest saving first, once the scan is complete.
        self.suggestions: list[Saving] = []
        #: The history that could be pruned, the dearest first. Unlike `suggestions`, it may save nothing.
        self.prunings: list[PruneSaving] = []
        #: In sentences, the moves that might save money too, and why that cannot be known.
        self.withheld: list[str] = []
        self._advisor = advisor
        self._find_rules = find_rules
        self._rules: dict[Folder, list[str]] = {}
        self._now = now or time.time()
        self._details: defaultdict[str, _SubfolderDetails] = defaultdict(_SubfolderDetails)
        #: The details of what is in Smart: by part, or None for the total, and by extra; and by age.
        self._smart: defaultdict[tuple[str | None, str], Holdings] = defaultdict(Holdings)
        self._smart_by_age = [Holdings() for _ in AGE_LABELS]

    async def _total(self, catalog: Catalog, totaller: Totaller) -> None:
        self._check_fields(catalog, ["size", "tier", "modified"], {})
        facts = self.facts = await self._advisor.facts(self.folder)
        options = StorageOptions(
            self._now, bool(facts.account.hierarchical), facts.tracks_access is not False
        )
        await totaller.storage(self.folder, self._most_subfolders, options, self._add_storage)
        self._check_fields(catalog, [], _WITHOUT)
        self.coverage.left_out = facts.missed(self.coverage.left_out)
        await self.reconsider()

    def _add_storage(self, found: StorageTotals) -> None:
        self._add_subfolders(found.subfolders)
        for each in found.subfolders:
            if each.extra:
                details = self._details[self._part_key(each.name)]
                for totals in (self.extras[each.extra], details.extras[each.extra]):
                    totals.add(each.tier, each.blobs, each.size)
        for group in found.ages:
            self.by_age[group.age][group.traits.tier or NO_TIER] += group.size
        for smart in found.smart:
            wholes = [self._smart[part, smart.extra] for part in (None, self._part_key(smart.name))]
            for whole in wholes if smart.extra else [*wholes, self._smart_by_age[smart.age]]:
                whole.smart[smart.smart_tier, smart.is_monitored].add(smart.size, blobs=smart.blobs)
        for name, group in found.ages_by_subfolder:
            self._add_stock(OTHERS if name is None else self._part_key(name), group)

    def _add_stock(self, key: str, group: AgeGroup) -> None:
        part, traits = self._details[key], group.traits
        reads_known = group.idle >= 0 and self.facts.tracks_access is not False
        part.has_access_times |= reads_known
        quiet = min(group.age, group.idle) if reads_known else group.age
        if quiet and traits.tier in _MOVABLE and traits.kind == BlobType.BLOCK and not traits.leased:
            kind = StockKey(traits.tier, AGES[quiet - 1], reads_known, _FLOORS[group.floor], group.has_scope)
            stock = Stock(
                Volume(group.blobs, group.size, group.byte_days), group.unshared, group.unshared_in_smart
            )
            # Take each blob to have one of each hidden kind, which shares all of its blocks.
            if supposed := group.size * len(self._hidden_history):
                stock += Stock(Volume(), supposed, supposed)
            part.stocks[kind] += stock

    @property
    def _hidden_history(self) -> list[str]:
        return self.facts.hidden_history(self.coverage.left_out)

    async def reconsider(self) -> None:
        """Work out the suggestions, at the prices that the advisor has now."""
        suggestions, withheld = await asyncio.to_thread(self._tier_savings)
        self._rules = await self._find_rules({each.folder for each in suggestions})
        self.suggestions, self.withheld = [*suggestions], withheld
        self.prunings = self._prune_savings()

    def _prune_savings(self) -> list[PruneSaving]:
        """One for the folder, or for each container of the account."""
        places = {self.folder: self.extras}
        if self.folder.is_account:
            places = {
                self.folder_of(key): part.extras for key, part in self._details.items() if key != OTHERS
            }
        prices = self.prices
        found = [
            PruneSaving(
                folder, tuple(extras[kind] for kind in EXTRAS if kind in HISTORY and kind in extras), prices
            )
            for folder, extras in places.items()
        ]
        return sorted((each for each in found if each.is_worth_saying), key=lambda each: -each.most_saved)

    def _tier_savings(self) -> tuple[list[Suggestion], list[str]]:
        prices = self._advisor.prices.at_the_top_of(self.holdings().billed_sizes())
        terms = self.facts.account, prices, self._has_archive
        places = [
            FolderStock(
                self.folder_of(key),
                key != HERE or len(self.parts) == 1,
                part.stocks,
                part.has_access_times,
                self._now,
                self.coverage.as_of,
            )
            for key, part in sorted(self._details.items())
            if key != OTHERS and part.stocks
        ]
        by_place: list[list[Suggestion]] = []
        for place in places:
            if found := savings.suggest(place, *terms):
                by_place.append(found)
            if len(by_place) > _MOST_FOLDERS and not self.folder.is_account:
                break
        if not self.folder.is_account and (OTHERS in self.parts or not 0 < len(by_place) <= _MOST_FOLDERS):
            places = [self._whole()]
            by_place = [savings.suggest(places[0], *terms)]
        suggestions = savings.ranked(by_place)
        return suggestions, list(savings.withheld(places, suggestions, *terms))

    @property
    def _has_archive(self) -> bool:
        """False where Archive is known not to be sold."""
        prices = self._advisor.prices
        if list_prices.is_fetched(prices):
            return prices.get(Tier.ARCHIVE, pricing.STORAGE) is not None
        return self.facts.region not in list_prices.WITHOUT_ARCHIVE

    def _whole(self) -> FolderStock:
        stocks: defaultdict[StockKey, Stock] = defaultdict(Stock)
        for part in self._details.values():
            for kind, stock in part.stocks.items():
                stocks[kind] += stock
        has_access_times = any(part.has_access_times for part in self._details.values())
        return FolderStock(self.folder, True, stocks, has_access_times, self._now, self.coverage.as_of)

    # Reading it

    @property
    def prices(self) -> Prices:
        """The prices of this bill. A volume discount is shared out over everything that was scanned."""
        return self._advisor.prices.averaged_over(self.holdings().billed_sizes())

    def extras_of(self, part: str) -> dict[str, SpaceTotals]:
        return self._details[part].extras if part in self._details else {}

    def holdings(self, part: str | None = None, extra: str = "") -> Holdings:
        """What one of `parts` holds, or else the whole folder: its current blobs, or one of `EXTRAS`."""
        if extra:
            totals = (self.extras if part is None else self.extras_of(part)).get(extra, SpaceTotals())
        else:
            totals = self.total if part is None else self.parts[part]
        return Holdings(totals.by_tier, self._smart.get((part, extra), Holdings()).smart)

    def holdings_of_age(self, age: int) -> Holdings:
        return Holdings(self.by_age[age], self._smart_by_age[age].smart)

    def dearest_first(self) -> list[str]:
        """The keys of `parts`, by their monthly cost."""
        prices = self.prices
        names = [name for name, _ in self.largest_first()]
        return sorted(names, key=lambda name: -self.holdings(name).bill(prices).worst)

    @property
    def without_savings(self) -> str:
        """What to say in place of the savings, when there are none."""
        if self.withheld:
            return "No tier change is sure to save money. The notes say what is not known."
        return "No tier change would clearly save money here."

    def selection_for(self, suggestion: Suggestion) -> Selection:
        """The blobs of a suggestion, whose ages count up to the scan however long ago that was.

        A plan tests each against the filter again before it writes.
        """
        query = parse_query(suggestion.filter, datetime.fromtimestamp(self._now, UTC))
        folder = suggestion.folder
        return Selection(folders=[folder], recursive=suggestion.recursive, query=query, base=folder)

    def cautions(self, suggestion: Saving) -> Iterator[str]:
        """In sentences, what to know before acting on a saving."""
        yield from suggestion.cautions()
        if not isinstance(suggestion, Suggestion):
            return
        if suggestion.target == Tier.ARCHIVE and not self._is_priced_for_its_region:
            yield "Not every region sells Archive."
        if names := self._rules.get(suggestion.folder):
            yield (
                f"The lifecycle policy also acts here ({', '.join(names)}). It may make this move anyway, or "
                "cut the minimum stay short, which is billed."
            )

    @property
    def _is_priced_for_its_region(self) -> bool:
        return self._advisor.prices is not BUILT_IN or self.facts.region == "eastus2"

    def notes(self) -> Iterator[str]:
        """What the amounts are, and what they leave out."""
        prices = self._advisor.prices
        yield f"Estimates for storage alone, at {prices.label}."
        yield from self.withheld
        yield from self.coverage.caveats
        if prices is BUILT_IN and (differences := self._unlike_built_in()):
            yield f"This account is {', '.join(differences)}, so its own prices differ."
        yield from self._notes_on_prices(prices)
        if unlisted := [label.lower() for name, label in EXTRAS.items() if name in self.coverage.left_out]:
            yield f"These could not be listed, and are not counted: {', '.join(unlisted)}."
        if self.withheld and self._hidden_history:
            yield about_hidden_history(self._hidden_history)
        if self.facts.account.hierarchical:
            yield "What is inside a soft-deleted directory is not listed, and is not counted."
        if self.complete and self.total.blobs and self.facts.account.sku is None:
            yield "Archive is not suggested, since the account's redundancy is unknown."
        elif self.complete and not (self._has_archive or "ZRS" in (self.facts.account.sku or "")):
            yield "Archive is not suggested, since it is not sold in this region."

    def _notes_on_prices(self, prices: Prices) -> Iterator[str]:
        holdings = self.holdings()
        unpriced = []
        for tier, bill in holdings.bill_by_tier(prices).items():
            size = readable.size(holdings.sizes[tier])
            if bill.missing and tier == NO_TIER:
                unpriced.append(f"{size} with no tier")
            elif bill.missing:
                unpriced.append(f"{size} in {tier} ({', '.join(sorted(bill.missing))})")
        if unpriced:
            yield f"No price is known for {', '.join(unpriced)}."
        if prices.stand_ins:
            names, others = ", ".join(sorted(prices.stand_ins)), ", ".join(set(prices.stand_ins.values()))
            yield f"The prices of {others} stand in for those that Azure does not list: {names}."
        if holdings.bill(prices).is_range:
            yield "It is not known where some Smart blobs lie, so their price runs from Hot's to Cold's."
        if self.suggestions:
            yield pricing.RESERVATIONS

    def _unlike_built_in(self) -> list[str]:
        facts, found = self.facts, []
        if facts.region not in (None, "eastus2"):
            found.append(f"in {facts.region}")
        if facts.redundancy not in (None, "LRS"):
            found.append(str(facts.redundancy))
        if facts.account.hierarchical:
            found.append("hierarchical")
        return found


def bill_text(bill: Amount) -> str:
    """A month's amount, which is a lower bound where a price is missing."""
    if bill.missing:
        return f"over {bill.best:,.2f}" if bill.best >= 0.005 else "unknown"
    return bill.text()


def history_text(holdings: Holdings, prices: Prices) -> str:
    """A month of versions or snapshots. Outside Smart it is an upper bound: shared blocks are billed once."""
    bill = holdings.bill(prices)
    if bill.missing or set(holdings.sizes) == {Tier.SMART}:
        return bill.text()
    return f"up to {max(bill.worst, 0.01):,.2f}"
