"""A plan in words, in the same order for the screen and the command line."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby, islice
from typing import NamedTuple

from blobtui.changes.outcomes import Skip, Why
from blobtui.cost.list_prices import BUILT_IN, BUILT_IN_EDITS
from blobtui.cost.moves import Ledger
from blobtui.cost.pricing import RESERVATIONS, Prices, Volume
from blobtui.jobs.job import Purpose
from blobtui.jobs.lead import Statement, committed_storage, fitted, in_words, lead, leads_with_cost, unpriced
from blobtui.jobs.plan import Plan
from blobtui.jobs.rows import StepRow, decode_values
from blobtui.model import tiers
from blobtui.text import readable

#: How many blobs the command line shows before it asks.
SAMPLES = 3
_STEPS_AT_ONCE = 32
_LEAD_WIDTH = 80


class BlobLine(NamedTuple):
    """A blob of a plan, and what each of its steps does."""

    name: str
    size: int
    changes: list[str]
    is_destructive: bool


class Summary:
    """What a review says of a plan as it stands.

    The order is `lead`, `warnings`, `notes`, `blobs`, `tally` and `skips`. `details` has all the rest.
    """

    def __init__(self, plan: Plan, prices: Prices | None) -> None:
        self.plan, self.totals, self._prices = plan, plan.totals, prices
        self._cost = self.totals.cost(prices) if prices else None

    @property
    def heading(self) -> tuple[str, str]:
        """What the plan does, such as "Delete 12 blobs", and where. A title that has both comes first."""
        plan, blobs = self.plan, self.totals.volume.blobs
        if not plan.asked:
            return plan.title, ""
        if len(plan.asked) > 1 or not (plan.complete and blobs):
            return "; ".join(change.describe() for change in plan.asked), plan.place
        return plan.asked[0].heading(self.totals.count(), self.totals.by_tier), plan.place

    @cached_property
    def lead(self) -> list[Statement]:
        if not self.totals.steps:
            return [Statement("heading", "Nothing to do." if self.plan.complete else "Nothing so far.")]
        return lead(self.totals, self._prices)

    def warnings(self) -> Iterator[Statement]:
        """What cannot be undone, then what could defeat the change: first those that have a remedy."""
        if not self._lead_gives_the_reason:
            yield from self._irreversible()
        for text, number in self.totals.lasting.items():
            yield Statement("warning", text + self._share(number))
        alerts = [Statement("warning", *alert) for alert in self.plan.alerts]
        for alert, number in self.totals.alerts.items():
            alerts.append(Statement("warning", alert.text + self._share(number), alert.remedy))
        yield from sorted(alerts, key=lambda alert: alert.remedy is None)

    def notes(self) -> Iterator[Statement]:
        plan = self.plan
        if self._is_early_charge_notable:
            yield self._early_charge()
        if self._cost and leads_with_cost(self.totals, self._cost):
            yield from self._left_out_of_the_price()
        if plan.parent and plan.purpose is Purpose.UNDO and (unmade := plan.parent.unmade):
            blobs = readable.count(unmade, "blob")
            yield Statement(
                "plain", f"Job {plan.parent.id} ends here: what it had left to do for {blobs} is dropped."
            )
        yield from (Statement("plain", note) for note in plan.notes)
        if self.has_groups:
            parts = (
                f"{group.counted(number)}{' (left out)' if group in plan.left_out else ''}"
                for group, number in plan.groups.items()
                if number
            )
            yield Statement("plain", " · ".join(parts))

    @property
    def has_groups(self) -> bool:
        """False if one group is the whole plan, so that naming it would add nothing."""
        return len(self.plan.groups) > 1 or not self.plan.left_out.isdisjoint(self.plan.groups)

    def blobs(self, most: int) -> list[BlobLine]:
        """The first blobs that will change."""
        rows = chain.from_iterable(self.plan.step_rows(_STEPS_AT_ONCE))
        return list(islice(blob_lines(rows, self.plan), most))

    def tally(self, shown: int) -> str:
        """The line below `shown` blobs, such as "and 9 more · 11 blobs · 367 GiB in all"."""
        volume = self.totals.volume
        if not volume.blobs:
            return ""
        more = f"and {volume.blobs - shown:,} more · " if 0 < shown < volume.blobs else ""
        return f"{more}{self.totals.count()} · {readable.size(volume.size)} in all"

    def skips(self) -> list[str]:
        return [skipped(skip, number) for skip, number in self.plan.skipped.most_common()]

    def details(self) -> Iterator[Statement]:
        """The lesser warnings, the blobs' tiers, the billing arithmetic and the source of the prices."""
        if self._lead_gives_the_reason:
            yield from self._irreversible()
        for text, number in self.totals.warnings.items():
            yield Statement("plain", text + self._share(number))
        yield from (Statement("plain", text) for text in self.plan.details)
        yield from self._scope()
        if self.totals.early.blobs and not self._is_early_charge_notable:
            yield self._early_charge()
        yield from self._billing()

    def _left_out_of_the_price(self) -> Iterator[Statement]:
        """What may well cost more than the figure in the leading line."""
        if any("transfer" in change.unpriced for change in self.totals.changes.values()):
            yield Statement("plain", "Not included: transfer out of the account's region, billed by the GiB.")
        if storage := committed_storage(self.totals, self._prices):
            yield Statement("plain", f"Retention, at the present tiers: {storage[0].text}.")

    def _share(self, number: int) -> str:
        return "" if number >= self.totals.volume.blobs else f" ({self.totals.count(number)})"

    @property
    def _lead_gives_the_reason(self) -> bool:
        """True if all that cannot be undone has the same words of its own in the leading line."""
        own_words = [words for is_lost, words in self.totals.undos if is_lost]
        return len(own_words) == 1 and own_words != [""]

    def _irreversible(self) -> Iterator[Statement]:
        for reason, number in self.totals.irreversible.items():
            yield Statement("danger", reason + self._share(number))

    @property
    def _is_early_charge_notable(self) -> bool:
        """False if there is none, or it comes to less than a cent."""
        if not self.totals.early.blobs:
            return False
        return self._cost is None or self._cost.early.text() not in ("0.00", "<0.01")

    def _early_charge(self) -> Statement:
        blobs = self.totals.early.blobs
        charge = self._prices.spread(self._cost.early) if self._prices and self._cost else "unknown"
        is_in_lead = self._cost and self._cost.is_whole and not self._cost.once.missing
        days = readable.count(self.totals.most_days_left, "day")
        reason = f"{days} of minimum stay" if self.totals.volume.blobs == 1 else self.totals.count(blobs)
        included = " (included)" if is_in_lead else ""
        return Statement("plain", f"Early-deletion charge: {charge}{included}, for {reason}.")

    def _scope(self) -> Iterator[Statement]:
        if any(by_tier := self.totals.by_tier):
            yield Statement("plain", f"Now {_in_tiers(by_tier)}.")
        for group, part in self.plan.by_group.items():
            if group and self.has_groups:
                sources: dict[str, Volume] = {}
                for move, volume in part.ledger.moves.items():
                    sources[move.source] = sources.get(move.source, Volume()) + volume
                left_out = " (left out)" if group in self.plan.left_out else ""
                blobs = _in_tiers(part.by_tier if part.volume.blobs else sources)
                yield Statement("plain", readable.sentence(f"{group.label}{left_out}: {blobs}"))

    def _billing(self) -> Iterator[Statement]:
        moves, prices, cost = self.totals.ledger.moves, self._prices, self._cost
        read = sum((volume for move, volume in moves.items() if move.read_in), Volume())
        writes = sum(volume.blobs for move, volume in moves.items() if move.written_in)
        parts = [readable.count(writes, "write")] if writes else []
        if read.blobs:
            parts += [readable.count(read.blobs, "read"), f"{readable.size(read.size)} retrieved"]
        if gib_days := self.totals.early.byte_days / tiers.GIB:
            amount = f"{gib_days:,.0f} GiB-days" if gib_days >= 1 else "under 1 GiB-day"
            parts.append(
                f"{amount} of minimum stay (up to {readable.count(self.totals.most_days_left, 'day')})"
            )
        if cost and cost.includes_edits:
            parts += _edits_billed(self.totals.ledger)
        if parts:
            yield Statement("plain", f"Billed: {', '.join(parts)}.")
        is_committed = bool(committed_storage(self.totals, prices))
        if items := unpriced(self.totals, cost, is_committed):
            yield Statement("plain", f"There is no estimate for {items}.")
        if prices and is_committed:
            yield Statement(
                "plain", "Retention adds nothing to the bill, but no delete can lower it meanwhile."
            )
            if cost is None:
                yield Statement("quiet", f"Estimate at {prices.label}.")
        if prices is None or cost is None:
            return
        if cost.retained.worst or cost.retained.missing:
            retained = prices.spread(cost.retained)
            yield Statement("plain", f"Storage during soft delete: {retained}. Any saving starts after it.")
        if cost.once.is_range or cost.monthly.is_range:
            yield Statement("plain", _WHY_A_RANGE)
        if cost.missing:
            yield Statement("warning", f"No estimate: {prices.lacking(cost.missing)}.")
        else:
            yield Statement("quiet", f"Estimate at {prices.label}.")
            yield from (Statement("quiet", note) for note in prices.stand_in_notes)
            if cost.includes_edits and prices is BUILT_IN:
                yield Statement("quiet", BUILT_IN_EDITS)
            if moves and cost.monthly.best < 0:
                yield Statement("quiet", RESERVATIONS)


_WHY_A_RANGE = (
    "A range has the worst case first: Azure does not say what versions and snapshots keep or share, or how "
    "Smart will place a blob."
)


def _edits_billed(ledger: Ledger) -> Iterator[str]:
    yield readable.count(ledger.other_operations.total(), "other operation")
    if tags := ledger.most_tags.total():
        yield f"{readable.count(abs(tags), 'index tag')} {'more' if tags > 0 else 'fewer'} each month"


def describe(plan: Plan, prices: Prices | None, *, advice: Sequence[str] = ()) -> list[Statement]:
    """A plan's review for the command line. `advice` is on options that the user may have wanted."""
    summary = Summary(plan, prices)
    warnings = [Statement("warning", text) for text in advice]
    for tone, text, remedy, _ in summary.warnings():
        warnings.append(Statement(tone, f"{text} {remedy.advice}".rstrip() if remedy else text))
    switches = [group.switch for group, size in plan.groups.items() if size and group in plan.left_out]
    notes = [
        *summary.notes(),
        *(Statement("plain", each.advice) for each in switches if each and each.advice),
    ]
    blobs = summary.blobs(SAMPLES)
    rest = filter(None, (summary.tally(len(blobs)), *summary.skips()))
    details = [Statement(tone="plain", text=f"  {each.text}") for each in summary.details()]
    leading = fitted(summary.lead, _LEAD_WIDTH)
    if leading != summary.lead:
        details.insert(0, Statement("plain", f"  In full: {in_words(summary.lead)}"))
    sections = [
        [Statement("heading", in_words(leading))],
        [*warnings, *notes],
        [*_columns(blobs), *(Statement("plain", text) for text in rest)],
        [Statement("quiet", "Details:"), *details] if details else [],
    ]
    return [line for section in sections if section for line in (Statement("plain", ""), *section)][1:]


def differences(row: StepRow, plan: Plan) -> list[str]:
    return plan.change_of(row).describe_step(decode_values(row.old), decode_values(row.new))


def name_of(row: StepRow) -> str:
    return str(row.address) if row.name else row.container


def blob_lines(rows: Iterator[StepRow], plan: Plan) -> Iterator[BlobLine]:
    for _, group in groupby(rows, lambda row: row.first):
        steps = list(group)
        changes = [text for row in steps for text in differences(row, plan)]
        first = steps[0]
        name = str(first.address.base) if plan.change_of(first).is_named_by_base else name_of(first)
        yield BlobLine(name, first.size, changes, plan.change_of(first).destructive)


def versions_left_out(plan: Plan) -> str:
    versions = readable.count(plan.versions_left_out, "previous version")
    return f"This leaves out {versions}, and each version has its own hold and policy."


def skipped(skip: Skip, number: int) -> str:
    if skip.why is not Why.ALREADY_SO:
        return f"{number:,} skipped: {skip.reason}"
    if skip.reason.startswith("already has "):
        return f"{number:,} {skip.reason if number == 1 else skip.reason.replace('has', 'have', 1)}"
    return f"{number:,} {'is' if number == 1 else 'are'} {skip.reason}"


def _columns(blobs: list[BlobLine]) -> Iterator[Statement]:
    width = max((len(blob.name) for blob in blobs), default=0)
    for name, size, changes, _ in blobs:
        yield Statement("change", f"{name:{width}}  {readable.size(size):>8}  {'; '.join(changes)}")


def _in_tiers(by_tier: dict[str, Volume]) -> str:
    parts = []
    for tier in sorted(by_tier, key=lambda tier: tiers.rank(tier or None)):
        volume, where = by_tier[tier], f"in {tier}" if tier else "with no tier"
        parts.append(f"{volume.blobs:,} {where} ({readable.size(volume.size)})")
    return ", ".join(parts)
