"""A lifecycle policy run over a folder: blobs, bytes and money by rule and action."""

import contextlib
import time
from collections import defaultdict
from collections.abc import AsyncGenerator, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import NamedTuple

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.question import ChosenGroups
from blobtui.catalog.totals.groups import BlobGroup
from blobtui.catalog.totals.pages import containers_of, rows_below
from blobtui.catalog.totals.totaller import Totaller
from blobtui.cost.advisor import AccountFacts, about_hidden_history
from blobtui.cost.change_cost import ChangeCost, price_change
from blobtui.cost.moves import Fate, Ledger
from blobtui.cost.pricing import RESERVATIONS, Prices, Volume
from blobtui.lifecycle import evaluation
from blobtui.lifecycle.advisor import LifecycleAdvisor
from blobtui.lifecycle.billing import DeleteTerms, RowTerms, billed_moves, by_terms, unshared_by_rules
from blobtui.lifecycle.checks import Finding, check_policy
from blobtui.lifecycle.evaluation import BlobVerdict, EvaluationContext
from blobtui.lifecycle.forecaster import Forecaster
from blobtui.lifecycle.policy import BlobForm, Policy, RuleAction
from blobtui.model.account import Account
from blobtui.model.address import Folder
from blobtui.model.errors import InvalidInput, ServiceError
from blobtui.model.include import HISTORY, Include, IncludeSet, RowProperty
from blobtui.model.row import Row
from blobtui.reports.survey import Survey
from blobtui.text import parsing, readable

_FURTHEST_YEARS = 100
#: What follows if an inventory report cannot give these fields.
_WITHOUT = {
    RowProperty.TIER_CHANGED: "Days in a tier count from the last modification.",
    RowProperty.ENCRYPTION_SCOPE: "Blobs with a scope are taken to be free to archive.",
    RowProperty.RETAIN_UNTIL: "Retained and held blobs may be taken to be free to delete.",
}


@dataclass(frozen=True)
class Simulation:
    """A policy, and the date up to which it is run."""

    policy: Policy
    advisor: LifecycleAdvisor = field(compare=False)
    #: The moment to look ahead to, in seconds since 1970. None is now.
    on: float | None = None

    @property
    def when(self) -> str:
        return "now" if self.on is None else f"by {evaluation.day(self.on)}"

    async def forecaster(self, folder: Folder, now: float, dated: bool = False) -> Forecaster:
        """The forecaster for a folder inside one container."""
        facts, on = await self.advisor.costs.facts(folder), int(now if self.on is None else self.on)
        context = EvaluationContext(
            min(int(now), on), facts.account, await self.advisor.immutable(folder.container)
        )
        return Forecaster(self.policy, folder, context, on, dated)


def parse_day(text: str, now: datetime) -> float | None:
    """Read the date to look ahead to, as seconds since 1970. Today's date means now, which is None."""
    if text.strip().lower() in ("", "now", "today"):
        return None
    moment = parsing.parse_date(text, now)
    if moment.year > now.year + _FURTHEST_YEARS:
        raise InvalidInput(f"'{text}' is more than {_FURTHEST_YEARS} years ahead.", "Choose an earlier date.")
    return None if moment == now.replace(hour=0, minute=0, second=0, microsecond=0) else moment.timestamp()


class DueAction(NamedTuple):
    """An action that is due under a rule: what one row of the report totals. With none, nothing is due."""

    rule: str | None
    action: RuleAction | None
    form: BlobForm
    uncertain: bool

    @classmethod
    def of(cls, verdict: BlobVerdict) -> "DueAction":
        return cls(verdict.rule, verdict.action, verdict.form, verdict.uncertain)

    @property
    def label(self) -> str:
        what = "" if self.form is BlobForm.CURRENT else f" {self.form}s"
        if self.action is None:
            return ("Uncertain" if self.uncertain else "Nothing due") + (f" for{what}" if what else "")
        text = f"Set{what} to {self.action.tier}" if self.action.tier else f"Delete{what}"
        return f"{text}, uncertain" if self.uncertain else text


@dataclass
class Tally:
    """The total of the blobs for which the same action is due."""

    volume: Volume = field(default_factory=Volume)
    #: Every move on the way, so that a blob which passes through Cool is billed for that too.
    ledger: Ledger = field(default_factory=Ledger)
    #: Why, for one of its blobs.
    example: str = ""
    #: The inventory report's groups that these blobs are in. None if some of them are in no group.
    groups: dict[Folder, ChosenGroups] | None = field(default_factory=dict)

    def cost(self, prices: Prices) -> ChangeCost:
        return price_change(self.ledger, prices)


class LifecycleReport(Survey):
    """What a policy does to the blobs of a folder, totalled by rule and action."""

    def __init__(self, folder: Folder, simulation: Simulation, now: float | None = None) -> None:
        super().__init__(folder)
        self.simulation = simulation
        self.now = now or time.time()
        self.scanned = 0
        self.tallies: defaultdict[DueAction, Tally] = defaultdict(Tally)
        self._matched: set[str] = set()
        self._facts = AccountFacts(Account())
        self._containers: list[str] | None = None
        self._soft_delete_days: int | None = None
        #: What the rules look at.
        self._needed: set[str] = set()

    async def _total(self, catalog: Catalog, totaller: Totaller) -> None:
        async def total(folder: Folder) -> None:
            forecaster = await self.simulation.forecaster(folder, self.now)
            self._check(catalog, forecaster.include)
            include = forecaster.include_for_prices
            self.coverage.left_out |= include & HISTORY & catalog.unlisted
            add = partial(self._add, folder, forecaster, await self._delete_terms(catalog, forecaster))
            await totaller.groups(folder, forecaster.group_key, include, add)

        await self._prepare(catalog)
        await totaller.for_each_container(self.folder, total)

    async def _prepare(self, catalog: Catalog) -> None:
        self._facts = await self.simulation.advisor.costs.facts(self.folder)
        with contextlib.suppress(ServiceError):  # a credential for one container may not list the others
            self._containers = [folder.container for folder in await containers_of(catalog, Folder())]

    async def _delete_terms(self, catalog: Catalog, forecaster: Forecaster) -> DeleteTerms:
        if not forecaster.deletes:
            return DeleteTerms()
        self._soft_delete_days = await self.simulation.advisor.soft_delete_days()
        return DeleteTerms(
            False if self._facts.account.hierarchical else self._facts.versioning,
            Include.VERSIONS not in catalog.unlisted,
            self._soft_delete_days,
            BlobForm.VERSION in forecaster.deletes,
        )

    def _check(self, catalog: Catalog, include: IncludeSet) -> None:
        """Note what the catalog lacks of `include`. Raises for a field that the rules cannot do without."""
        needed = ["size", "tier", "modified", *include & {"created", "last_access", "tags"}]
        self._check_fields(catalog, needed, {name: so for name, so in _WITHOUT.items() if name in include})
        self.coverage.left_out |= include & HISTORY & catalog.unlisted
        self._needed |= include

    def _add(
        self,
        folder: Folder,
        forecaster: Forecaster,
        terms: DeleteTerms,
        groups: list[BlobGroup],
        rows: list[Row],
    ) -> None:
        """Evaluate each row, and one blob of each group."""
        if rows:
            judged, verdicts = forecaster.verdicts(rows)
            self._count(judged, verdicts, terms)
            for verdict, unshared in unshared_by_rules(rows, judged, verdicts):
                self.tallies[DueAction.of(verdict)].ledger.unshared.update(unshared)
        if groups:
            grouped_by = forecaster.group_key
            _, verdicts = forecaster.verdicts([group.row for group in groups])
            for group, verdict in zip(groups, verdicts, strict=True):
                tally = self._tally(verdict, group.blobs, group.size)
                self._bill(tally, verdict, RowTerms.of(group.row), terms, Volume(group.blobs, group.size))
                if tally.groups is not None:
                    tally.groups.setdefault(folder, ChosenGroups(folder, grouped_by, [])).keys.append(
                        group.key
                    )

    async def each_verdict(
        self, catalog: Catalog
    ) -> AsyncGenerator[tuple[Folder, list[Row], list[BlobVerdict]], None]:
        """In place of `measure`: the scan in name order, which gives each blob's verdict and no prices."""
        await self._prepare(catalog)
        for folder in await containers_of(catalog, self.folder):
            forecaster = await self.simulation.forecaster(folder, self.now, dated=True)
            self._check(catalog, forecaster.include)
            pages = rows_below(catalog, folder, forecaster.include, self.coverage.left_out, in_order=True)
            async with contextlib.aclosing(pages):
                async for listed in pages:
                    rows, verdicts = forecaster.verdicts(listed)
                    self._count(rows, verdicts)
                    self.coverage.rate.add(len(listed))
                    yield folder, rows, verdicts
        self.complete = True

    def _count(self, rows: list[Row], verdicts: list[BlobVerdict], terms: DeleteTerms | None = None) -> None:
        """Total some rows. Given `terms`, their moves are totalled too."""
        groups: defaultdict[BlobVerdict, list[Row]] = defaultdict(list)
        for verdict, row in zip(verdicts, rows, strict=True):
            groups[verdict].append(row)
        for verdict, alike in groups.items():
            tally = self._tally(verdict, len(alike), sum([row.size for row in alike]))
            tally.groups = None
            if terms and verdict.action:
                for row_terms, volume in by_terms(alike, verdict.form).items():
                    self._bill(tally, verdict, row_terms, terms, volume)

    def _bill(
        self, tally: Tally, verdict: BlobVerdict, row: RowTerms, terms: DeleteTerms, volume: Volume
    ) -> None:
        for move, days_left in billed_moves(verdict, row, terms):
            tally.ledger.moves[move].add(volume.size, days_left, volume.blobs)
        is_tiered = verdict.form is BlobForm.CURRENT and verdict.events and verdict.events[0].action.tier
        # Take each blob to have one of each hidden kind, which shares all of its blocks.
        if is_tiered and (supposed := volume.size * len(self._hidden_history)):
            tally.ledger.unshared[verdict.events[0].move.source] += supposed

    @property
    def _hidden_history(self) -> list[str]:
        return self._facts.hidden_history(self.coverage.left_out)

    def _tally(self, verdict: BlobVerdict, blobs: int, size: int) -> Tally:
        self.scanned += blobs
        tally = self.tallies[DueAction.of(verdict)]
        tally.example = tally.example or verdict.reason
        tally.volume.add(size, blobs=blobs)
        self._matched |= verdict.forecast.matched
        return tally

    @property
    def prices(self) -> Prices:
        return self.simulation.advisor.costs.prices

    def ordered(self) -> list[tuple[DueAction, Tally]]:
        """The totals in the order of the policy's rules, and then those for which nothing is due."""
        names = [*(rule.name for rule in self.simulation.policy.rules), None]
        actions, forms = [*RuleAction, None], list(BlobForm)

        def position(item: tuple[DueAction, Tally]) -> tuple[int, int, int, bool]:
            rule, action, form, uncertain = item[0]
            return names.index(rule), forms.index(form), actions.index(action), uncertain == bool(action)

        return sorted(self.tallies.items(), key=position)

    def due(self) -> Tally:
        total = Tally()
        for outcome, tally in self.tallies.items():
            if outcome.action:
                total.volume += tally.volume
                total.ledger.include(tally.ledger)
        return total

    def findings(self) -> list[Finding]:
        """Mistakes in any rule, and after the scan, the rules for this folder that match nothing."""
        policy = self.simulation.policy
        found = check_policy(policy, self._facts.account, self._containers, self._facts.tracks_access)
        where = "in the account" if self.folder.is_account else f"below {self.folder}"
        for rule in policy.rules:
            if not rule.enabled:
                found.append(Finding(rule.name, "It is disabled."))
            elif self.complete and rule.reaches(self.folder.path) and rule.name not in self._matched:
                found.append(Finding(rule.name, f"It matches nothing {where}."))
        names = [rule.name for rule in policy.rules]
        return sorted(found, key=lambda finding: names.index(finding.rule))

    def notes(self) -> Iterator[str]:
        yield f"Estimates at {self.prices.label}."
        on, supposing = self.simulation.on, ""
        if on is not None and on > self.now:
            supposing = " This supposes that no blob is read or written meanwhile."
        elif on is not None:
            supposing = " That date is past, and the blobs are judged as they are today."
        yield f"Azure can take a day or more to act.{supposing}"
        yield from self._notes_on_money()
        if any(rule.returns_to_hot for rule in self.simulation.policy.active_below(self.folder.path)):
            yield "Blobs that go back to Hot when they are read are not counted."
        if self.unlisted:
            yield self.unlisted

    @property
    def _may_leave_versions(self) -> bool:
        return any(
            move.target == Fate.DELETED and move.may_share
            for outcome, tally in self.tallies.items()
            if outcome.form is BlobForm.CURRENT
            for move in tally.ledger.moves
        )

    def _notes_on_money(self) -> Iterator[str]:
        due = self.due()
        if not due.ledger:
            return
        moves, cost = due.ledger.moves, due.cost(self.prices)
        if cost.missing:
            yield f"Some amounts are unknown, since {self.prices.lacking(cost.missing)}."
        yield from self.prices.stand_in_notes
        if any(move.target == Fate.KEPT for move in moves):
            yield "Deleting a current blob saves nothing here, since versioning keeps it as a billed version."
        if self._facts.versioning is None and self._may_leave_versions:
            yield "It is not known whether versioning is on, which would keep what is deleted billed."
        if days := max(move.kept_days for move in moves):
            yield f"Soft delete keeps deleted bytes billed for another {readable.count(days, 'day')}."
        elif self._soft_delete_days is None and any(move.target == Fate.DELETED for move in moves):
            yield "If soft delete is on, it keeps deleted bytes billed for a while."
        if cost.monthly.is_range:
            yield (
                "A range has the worst case first: versions and snapshots may share blocks, or keep what is "
                "deleted, and no listing says how much."
            )
        if due.ledger.unshared and self._hidden_history:
            yield about_hidden_history(self._hidden_history)
        yield RESERVATIONS

    @property
    def unlisted(self) -> str:
        """In sentences, what the rules look at and the listings did not have. Empty if they had it all."""
        names = ", ".join(sorted(self._facts.missed(self.coverage.left_out) & self._needed))
        missed = [f"These could not be listed, so the result is uncertain: {names}."] if names else []
        return " ".join([*missed, *self.coverage.caveats])

    def summary(self) -> str:
        due = self.due().volume
        return f"{due.blobs:,} of {readable.count(self.scanned, 'blob')} due · {readable.size(due.size)}"
