"""A plan in words, the same for the screen and the command line."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from blobtui.changes.outcomes import Skip, Why
from blobtui.cost.pricing import Prices, Volume
from blobtui.jobs.job import Purpose
from blobtui.jobs.plan import Plan, Totals
from blobtui.jobs.rows import StepRow, decode_values
from blobtui.model import tiers
from blobtui.text import readable

Tone = Literal["heading", "plain", "change", "warning", "danger", "quiet"]
SAMPLES = 3
#: Enough to hold every step of the sampled blobs.
_SAMPLED_STEPS = 32


class SummaryLine(NamedTuple):
    """One line of a review, and how strongly to show it."""

    tone: Tone
    text: str


def differences(row: StepRow, plan: Plan) -> list[str]:
    return plan.change_of(row).describe_step(decode_values(row.old), decode_values(row.new))


def name_of(row: StepRow) -> str:
    return str(row.address) if row.name else row.container


def describe(
    plan: Plan, prices: Prices | None, *, alone: bool = False, advice: Sequence[str] = ()
) -> list[SummaryLine]:
    """The lines of a plan's review.

    With `alone`, the plan is for one blob that is already named on screen. `advice` leads the warnings.
    """
    totals, sampled = plan.totals, next(plan.step_rows(_SAMPLED_STEPS), [])
    notes = [
        *(SummaryLine("warning", text) for text in advice),
        *_consequences(plan, totals),
        *_billing(totals, prices),
    ]
    if alone:
        changes = [SummaryLine("change", text) for row in sampled for text in differences(row, plan)]
        return (
            changes
            + notes
            + [SummaryLine("warning", readable.sentence(skip.reason)) for skip in plan.skipped]
        )
    skips = [SummaryLine("plain", skipped(skip, number)) for skip, number in plan.skipped.most_common()]
    # What matters most comes first, since a small screen shows only the start.
    sections = [[*_scope(plan, totals), *_groups(plan)], notes, skips, list(_samples(sampled, plan))]
    return [line for section in sections if section for line in (SummaryLine("plain", ""), *section)][1:]


def versions_left_out(plan: Plan) -> str:
    versions = readable.count(plan.versions_left_out, "previous version")
    return f"This leaves out {versions}, and each version has its own hold and policy."


def skipped(skip: Skip, number: int) -> str:
    if skip.why is Why.ALREADY_SO:
        if skip.reason.startswith("already has "):
            return f"{number:,} {skip.reason if number == 1 else skip.reason.replace('has', 'have', 1)}"
        return f"{number:,} {'is' if number == 1 else 'are'} {skip.reason}"
    return f"{number:,} skipped: {skip.reason}"


def _samples(rows: list[StepRow], plan: Plan) -> Iterator[SummaryLine]:
    totals = plan.totals
    blobs = [list(steps) for _, steps in groupby(rows, lambda row: row.first)][:SAMPLES]
    for steps in blobs:
        yield SummaryLine("plain", name_of(steps[0]))
        yield from (SummaryLine("change", f"  {text}") for row in steps for text in differences(row, plan))
    if totals.volume.blobs > len(blobs):
        yield SummaryLine("quiet", f"and {totals.volume.blobs - len(blobs):,} more")


def _amount(volume: Volume) -> str:
    return f"{readable.count(volume.blobs, 'blob')} · {readable.size(volume.size)}"


def _scope(plan: Plan, totals: Totals) -> Iterator[SummaryLine]:
    if not totals.volume.blobs:
        yield SummaryLine("heading", "Nothing to do." if plan.complete else "Nothing so far.")
        return
    yield SummaryLine("heading", _amount(totals.volume))
    if any(totals.by_tier):
        parts = []
        for tier in sorted(totals.by_tier, key=lambda tier: tiers.rank(tier or None)):
            volume, where = totals.by_tier[tier], f"in {tier}" if tier else "with no tier"
            parts.append(f"{volume.blobs:,} {where} ({readable.size(volume.size)})")
        yield SummaryLine("quiet", "Now " + ", ".join(parts))


def _groups(plan: Plan) -> Iterator[SummaryLine]:
    if len(plan.groups) > 1 or not plan.left_out.isdisjoint(plan.groups):
        parts = [
            f"{group.label} {number:,}{' (left out)' if group in plan.left_out else ''}"
            for group, number in plan.groups.items()
            if number
        ]
        yield SummaryLine("plain", " · ".join(parts))


def _consequences(plan: Plan, totals: Totals) -> Iterator[SummaryLine]:
    def share(number: int) -> str:
        return "" if number >= totals.volume.blobs else f" ({readable.count(number, 'blob')})"

    for reason, number in totals.irreversible.items():
        yield SummaryLine("danger", f"No undo: {reason}{share(number)}")
    if plan.parent and plan.purpose is Purpose.UNDO and (unmade := plan.parent.unmade):
        blobs = readable.count(unmade, "blob")
        yield SummaryLine(
            "plain", f"Job {plan.parent.id} ends here: what it had left to do for {blobs} is dropped."
        )
    if early := totals.early.blobs:
        days = readable.count(totals.most_days_left, "day")
        gib_days = totals.early.byte_days / tiers.GIB
        amount = f"{gib_days:,.0f} GiB-days" if gib_days >= 1 else "under 1 GiB-day"
        left_of_stay = days if early == 1 else f"Up to {days}"
        yield SummaryLine(
            "warning", f"{left_of_stay} of minimum stay left, still billed: {amount}.{share(early)}"
        )
    yield from (SummaryLine("warning", alert.text) for alert in plan.alerts)
    for alert, number in totals.alerts.items():
        yield SummaryLine("warning", alert.text + share(number))
    for warning, number in (totals.warnings + totals.lasting).items():
        yield SummaryLine("warning", warning + share(number))
    yield from (SummaryLine("plain", note) for note in (*plan.notes, *plan.details))


def _billing(totals: Totals, prices: Prices | None) -> Iterator[SummaryLine]:
    moves = totals.ledger.moves
    up = [volume for move, volume in moves.items() if move.read_in]
    writes = sum(volume.blobs for move, volume in moves.items() if move.written_in)
    parts = [readable.count(writes, "write")] if writes else []
    if up:
        parts.append(readable.count(sum(volume.blobs for volume in up), "read"))
        parts.append(f"{readable.size(sum(volume.size for volume in up))} retrieved")
    if parts:
        yield SummaryLine("plain", f"Billed: {', '.join(parts)}.")
    if prices is None or (cost := totals.cost(prices)) is None or not cost.is_whole:
        return
    if cost.missing:
        yield SummaryLine("quiet", f"No estimate: {prices.lacking(cost.missing)}.")
        return
    once, monthly = prices.spread(cost.once), prices.spread(cost.monthly, sign=True)
    yield SummaryLine("plain", f"Estimate at {prices.label}: {once} once, {monthly} a month.")
