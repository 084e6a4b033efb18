"""A plan in words, the same for the screen and the command line."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from blobtui.changes.change import Effect
from blobtui.changes.plan import Plan
from blobtui.rules import readable, tiers
from blobtui.rules.costs import Prices, estimate

Tone = Literal["heading", "plain", "change", "warning", "danger", "quiet"]
ABSENT = "(none)"


class Line(NamedTuple):
    tone: Tone
    text: str


def differences(effect: Effect) -> Iterator[str]:
    for name in {**effect.before, **effect.after}:
        before, after = effect.before.get(name), effect.after.get(name)
        if before != after and not name.startswith("~"):
            yield f"{name}: {_value(before)} → {_value(after)}"


def describe(plan: Plan, prices: Prices | None, *, alone: bool = False) -> list[Line]:
    """With `alone`, the plan is for one blob that is already named on screen."""
    notes = [*_consequences(plan), *_billing(plan, prices, alone)]
    if alone:
        changes = [Line("change", text) for _, effect in plan.samples for text in differences(effect)]
        return changes + notes + [Line("warning", readable.sentence(reason)) for reason in plan.skipped]
    skips = [Line("plain", f"{n:,} skipped: {reason}") for reason, n in plan.skipped.most_common()]
    # What matters most comes first, since a small screen shows only the start.
    sections = [section for section in (list(_scope(plan)), notes, skips, list(_samples(plan))) if section]
    return [line for section in sections for line in (Line("plain", ""), *section)][1:]


def _samples(plan: Plan) -> Iterator[Line]:
    shown = dict.fromkeys(address for address, _ in plan.samples)
    for address in shown:
        yield Line("plain", str(address) if address.name else address.container)
        effects = (effect for sampled, effect in plan.samples if sampled == address)
        yield from (Line("change", f"  {text}") for effect in effects for text in differences(effect))
    if plan.volume.blobs > len(shown):
        yield Line("quiet", f"and {plan.volume.blobs - len(shown):,} more")


def _value(value: str | None) -> str:
    return ABSENT if value is None else value if value == value.strip() != "" else f'"{value}"'


def _scope(plan: Plan) -> Iterator[Line]:
    volume = plan.volume
    if not volume.blobs:
        yield Line("heading", "Nothing to do." if plan.complete else "Nothing so far.")
        return
    yield Line("heading", f"{readable.count(volume.blobs, 'blob')} · {readable.size(volume.size)}")
    if any(plan.by_tier):
        tiered = (
            (tier, plan.by_tier[tier])
            for tier in sorted(plan.by_tier, key=lambda tier: tiers.rank(tier or None))
        )
        parts = (
            f"{v.blobs:,} {f'in {tier}' if tier else 'with no tier'} ({readable.size(v.size)})"
            for tier, v in tiered
        )
        yield Line("quiet", "Now " + ", ".join(parts))


def _consequences(plan: Plan) -> Iterator[Line]:
    def share(number: int) -> str:
        return "" if number >= plan.volume.blobs else f" ({readable.count(number, 'blob')})"

    for reason, number in plan.irreversible.items():
        yield Line("danger", f"No undo: {reason}{share(number)}")
    if early := plan.early.blobs:
        days = readable.count(plan.most_days_left, "day")
        gib_days = plan.early.byte_days / tiers.GIB
        amount = f"{gib_days:,.0f} GiB-days" if gib_days >= 1 else "under 1 GiB-day"
        left = days if early == 1 else f"Up to {days}"
        yield Line("warning", f"{left} of minimum stay left, still billed: {amount}.{share(early)}")
    for warning, number in plan.warnings.items():
        yield Line("warning", warning + share(number))


def _billing(plan: Plan, prices: Prices | None, alone: bool) -> Iterator[Line]:
    moves = {move: volume for move, volume in plan.moves.items() if move.target not in tiers.PREMIUM}
    if not moves:
        return
    up = [volume for move, volume in moves.items() if move.is_up]
    writes = sum(volume.blobs for move, volume in moves.items() if move.is_copy or not move.is_up)
    parts = [readable.count(writes, "write")] if writes else []
    if up:
        parts.append(readable.count(sum(volume.blobs for volume in up), "read"))
        parts.append(f"{readable.size(sum(volume.size for volume in up))} retrieved")
    yield Line("plain", f"Billed: {', '.join(parts)}.")
    if prices is None:
        if not alone:
            yield Line("quiet", "Add [prices] to config.toml for a cost estimate.")
        return
    cost = estimate(moves, prices)
    if cost.missing:
        yield Line("quiet", f"No estimate: [prices] lacks {', '.join(sorted(cost.missing))}.")
        return
    unit = f" {prices.currency}".rstrip()
    source = "example prices" if prices.are_examples else "your prices"
    yield Line(
        "plain", f"Estimate at {source}: {cost.once:,.2f}{unit} once, {cost.monthly:+,.2f}{unit} a month."
    )
