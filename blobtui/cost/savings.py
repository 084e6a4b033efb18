"""Which tier changes would save money, from totals of the blobs that nobody has used for a while."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from blobtui.catalog.totals.groups import FLOORS
from blobtui.cost.change_cost import ChangeCost
from blobtui.cost.pricing import Amount, Prices, Volume, exported, figure
from blobtui.cost.saving import Saving
from blobtui.cost.stock import FolderStock, MoveEstimate, Stock, StockKey
from blobtui.model import tiers
from blobtui.model.account import Account
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.enums import Tier
from blobtui.reports.table import Record
from blobtui.text import readable
from blobtui.text.parsing import DAY

AGE_WORDS = {30: "30 days", 90: "90 days", 180: "180 days", 365: "a year", 730: "2 years"}
_LEAST_WORTH_SAYING = 0.01
_TARGETS = (Tier.COLD, Tier.COOL, Tier.ARCHIVE)


@dataclass(frozen=True)
class Suggestion(Saving):
    """A change of tier that saves money even in the worst case, for the blobs that match a filter."""

    place: FolderStock
    target: str
    outcome: MoveEstimate
    prices: Prices
    #: The size that blobs have to exceed, and the age that they have to be under, where there is one.
    floor: int
    under_days: int | None
    #: The same for every size and warmer tier, as a rule would do it.
    as_rule: MoveEstimate
    #: Setting the same blobs to Smart, where their reads are unknown and the account can have it.
    smart: ChangeCost | None = None
    #: True if other suggestions move the same blobs to an online tier.
    is_alternative: bool = False

    @property
    def days(self) -> int:
        return tiers.MINIMUM_DAYS[self.target]

    @property
    def folder(self) -> Folder:
        return self.place.folder

    @property
    def recursive(self) -> bool:
        return self.place.recursive

    @property
    def action(self) -> str:
        return self.target

    @property
    def cost(self) -> ChangeCost:
        return self.outcome.cost

    @property
    def volume(self) -> Volume:
        return self.outcome.total.volume

    @property
    def reads_known(self) -> bool:
        return all(kind.reads_known for kind in self.outcome.stocks)

    @property
    def filter(self) -> str:
        """The filter that chose these blobs when they were scanned, and others that a plan skips by itself.

        A report's has dates, since more blobs were that old by then.
        """
        return self._filter(self.place.as_of)

    @property
    def dated_filter(self) -> str:
        """`filter` with dates for ages, so that it chooses no more blobs as time goes by."""
        return self._filter(self.place.as_of or self.place.scanned)

    def _filter(self, moment: float | None) -> str:
        """The filter with ages, or with the dates that those had at a moment."""

        def ago(days: int) -> str:
            return f"{days}d" if moment is None else readable.iso(moment - days * DAY)

        age = "older"
        if self.place.has_access_times:
            age = "idle" if self.reads_known else "unread"
        terms = [f"tier:{','.join(self.outcome.sources).lower()}", f"{age}:{ago(self.days)}"]
        if self.under_days:
            terms.append(f"-{age}:{ago(self.under_days)}")
        if self.floor:
            terms.append(f"larger:{FLOORS[self.floor]}")
        return " ".join(terms)

    @property
    def what(self) -> str:
        """The blobs in words, such as "41 TiB in Hot, unchanged for a year"."""
        quiet = AGE_WORDS[min(kind.quiet for kind in self.outcome.stocks)]
        if self.under_days:
            quiet = f"{self.days} to {self.under_days} days"
        state = "unread" if self.reads_known else "unchanged"
        return (
            f"{readable.size(self.volume.size)} in {' and '.join(self.outcome.sources)}, {state} for {quiet}"
        )

    @property
    def headline(self) -> str:
        monthly = self.cost.monthly
        saves = self.prices.spread(Amount(self.saving, -monthly.best))
        return (
            f"{self.where}: {self.what}. {self.target} saves {'' if monthly.is_range else 'about '}{saves} a "
            f"month, costs {figure(self.cost.once.worst)} once, and pays back in {self.payback}."
        )

    def command(self) -> tuple[str, list[str]]:
        return "set", ["--filter", self.dated_filter, "--tier", self.target]

    def details(self) -> Record:
        smart = None
        if self.smart and not self.smart.missing:
            smart = {
                "saves_monthly": exported(-self.smart.monthly.worst),
                "saves_monthly_at_most": exported(-self.smart.monthly.best),
                "once": exported(self.smart.once.worst),
            }
        return {
            "filter": self.filter,
            "dated_filter": self.dated_filter,
            "tier": self.target,
            "read_back": exported(self.outcome.read_back.worst),
            "reads_known": self.reads_known,
            "smart": smart,
        }

    def cautions(self) -> Iterator[str]:
        outcome, amount = self.outcome, self.prices.amount
        if self.target == Tier.ARCHIVE:
            instead = " It is instead of the online move, not on top of it." if self.is_alternative else ""
            yield f"Archive is offline: getting a blob back takes up to 15 hours.{instead}"
        reads = f"Reading it all back once costs {amount(outcome.read_back.worst)}"
        if outcome.extra_read > 0:
            erasing = readable.size(self.volume.size * self.saving / outcome.extra_read)
            reads += f", and reading {erasing} a month would erase the saving"
        if self.reads_known:
            yield f"{reads}."
        else:
            some = "for some of these blobs" if any(kind.reads_known for kind in outcome.stocks) else "here"
            yield f"Reads are unknown, since there is no last-access time {some}. {reads}."
        if self.smart:
            yield _about_smart(self.smart, self.prices)
        stay = f"{self.target} is billed for at least {self.days} days."
        if self.volume.byte_days:
            stay += " The one-off cost includes the minimum stays that are not over."
        yield stay
        if self.floor:
            yield f"Blobs up to {readable.size(self.floor)} are left out, since it does not pay to move them."
        if unshared := outcome.total.unshared:
            yield (
                f"The lower figure allows for {readable.size(unshared)} of versions and snapshots that may "
                "share blocks today, and would then be billed in full."
            )


def _about_smart(smart: ChangeCost, prices: Prices) -> str:
    if smart.missing:
        return f"Smart cannot be compared, since {prices.lacking(smart.missing)}."
    worst, best = (prices.amount(value, sign=True) for value in (smart.monthly.worst, smart.monthly.best))
    return (
        f"Smart has no charge for retrieval. With its monitoring fee, it changes the bill by {worst} a month "
        f"at worst, while the blobs are being read, and by {best} at best, after 90 days unread."
    )


def suggest(
    place: FolderStock, account: Account, prices: Prices, has_archive: bool = True
) -> list[Suggestion]:
    """The savings for one folder. `has_archive` is false in a region that does not sell Archive.

    A tier is suggested for blobs that have already been left alone for as long as its minimum stay.
    Cool takes what is too recent for Cold, so those two add up. Archive is an alternative to Cold.
    """
    cold = _best(place, Tier.COLD, None, account, prices)
    cool = _best(place, Tier.COOL, cold.days if cold else None, account, prices)
    archive = _best(place, Tier.ARCHIVE, None, account, prices) if has_archive else None
    if archive:
        online = cold or cool
        if online and archive.outcome.gain <= _gain_on(archive.outcome.stocks, online):
            archive = None
        else:
            archive = replace(archive, is_alternative=bool(online))
    return [each for each in (cold, cool, archive) if each]


def withheld(
    places: Collection[FolderStock],
    suggested: Iterable[Suggestion],
    account: Account,
    prices: Prices,
    has_archive: bool = True,
) -> Iterator[str]:
    """In sentences, the moves that might save money and are not suggested, since that cannot be known."""
    covered = {(each.folder, kind) for each in suggested for kind in each.outcome.stocks}
    has_named_sharing = False
    for target in _TARGETS if has_archive else _TARGETS[:-1]:
        missing: set[str] = set()
        at_risk: dict[StockKey, Stock] = {}
        for place in places:
            for kind, stock in _movable(place, target, account).items():
                outcome = MoveEstimate.of({kind: stock}, target, prices)
                missing |= outcome.missing
                if stock.unshared and outcome.best_gain > 0 and (place.folder, kind) not in covered:
                    at_risk[kind] = at_risk.get(kind, Stock()) + stock
        outcome = MoveEstimate.of(at_risk, target, prices)
        if missing:
            yield f"A move to {target} cannot be judged, since {prices.lacking(missing)}."
        elif outcome.gain <= 0 < outcome.best_gain and not has_named_sharing:
            has_named_sharing = True
            yield (
                f"{target} is not suggested for {readable.size(outcome.total.volume.size)}, since versions "
                "and snapshots may share its blocks, and would then be billed in full. The bill would change "
                f"by {prices.spread(outcome.cost.monthly, sign=True)} a month."
            )


def ranked(by_place: Iterable[list[Suggestion]]) -> list[Suggestion]:
    """Every suggestion, the largest saving first. Archive follows the move that it is an alternative to."""
    groups = []
    for found in by_place:
        alternatives = [each for each in found if each.is_alternative]
        groups += [[each] for each in found[1:] if not each.is_alternative]
        groups += [[first, *alternatives] for first in found[:1]]
    return [each for group in sorted(groups, key=lambda group: -group[0].saving) for each in group]


def _gain_on(kinds: Iterable[StockKey], other: Suggestion) -> float:
    """What another suggestion gains on the same blobs."""
    stocks = {kind: other.outcome.stocks[kind] for kind in kinds if kind in other.outcome.stocks}
    return MoveEstimate.of(stocks, other.target, other.prices).gain


def _best(
    place: FolderStock, target: str, under_days: int | None, account: Account, prices: Prices
) -> Suggestion | None:
    """The move to a tier that gains most, among the sizes that could be left out. None if none pays."""
    movable = _movable(place, target, account)
    in_range = {kind: stock for kind, stock in movable.items() if not under_days or kind.quiet < under_days}
    best, best_floor = None, 0
    for floor in sorted({kind.floor for kind in in_range}):
        chosen: dict[StockKey, Stock] = {}
        for source in {kind.tier for kind in in_range}:
            stocks = {k: stock for k, stock in in_range.items() if k.tier == source and k.floor >= floor}
            outcome = MoveEstimate.of(stocks, target, prices)
            if outcome.gain > 0 and not outcome.missing:
                chosen |= stocks
        outcome = MoveEstimate.of(chosen, target, prices)
        if chosen and (best is None or outcome.gain > best.gain):
            leaves_some_out = any(kind.floor < floor and kind.tier in outcome.sources for kind in in_range)
            best, best_floor = outcome, floor if leaves_some_out else 0
    if best is None or -best.cost.monthly.worst < _LEAST_WORTH_SAYING:
        return None
    as_rule = MoveEstimate.of(movable, target, prices)
    suggestion = Suggestion(place, target, best, prices, best_floor, under_days, as_rule)
    if suggestion.reads_known or account.sku is None or tiers.account_obstacle(Tier.SMART, account):
        return suggestion
    return replace(suggestion, smart=MoveEstimate.of(best.stocks, Tier.SMART, prices).cost)


def _movable(place: FolderStock, target: str, account: Account) -> Mapping[StockKey, Stock]:
    """The blobs that can go to a tier, and have been left alone for as long as its minimum stay."""
    container = place.folder.container
    is_reserved = container.startswith("$") and container != "$root"
    if target == Tier.ARCHIVE and (account.sku is None or is_reserved):
        return {}  # the account may be zone-redundant, and a website has to be online
    return {
        kind: stock
        for kind, stock in place.stocks.items()
        if kind.quiet >= tiers.MINIMUM_DAYS[target] and _can_move(kind, target, account)
    }


def _can_move(kind: StockKey, target: str, account: Account) -> bool:
    blob = Blob(Address("", ""), tier=kind.tier, encryption_scope="a scope" if kind.has_scope else None)
    return tiers.rank(target) > tiers.rank(kind.tier) and not tiers.obstacle(blob, target, account)
