"""The line that leads a review: money now, money a month, the wait, and whether it can be undone."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from blobtui.changes.cautions import RETAINED_STORAGE, Remedy
from blobtui.cost.change_cost import ChangeCost, price_change
from blobtui.cost.pricing import Amount, Prices, figure, rough_figure
from blobtui.jobs.plan import Totals
from blobtui.model.enums import Tier

Tone = Literal["heading", "plain", "change", "warning", "danger", "quiet"]
SEPARATOR = " · "


class Statement(NamedTuple):
    """One thing that a review says, and how strongly to show it."""

    tone: Tone
    text: str
    remedy: Remedy | None = None
    #: For a part of the leading line: ever shorter ways to say it. Each keeps the worst case.
    shorter: tuple[str, ...] = ()


def lead(totals: Totals, prices: Prices | None) -> list[Statement]:
    """The parts of the leading line that apply to these steps."""
    parts = list(_money(totals, prices))
    if wait := totals.wait:
        parts.append(Statement("heading", wait.text, shorter=(wait.text, wait.short)))
    return [*parts, _reversibility(totals)]


def in_words(parts: Sequence[Statement]) -> str:
    return SEPARATOR.join(part.text for part in parts)


def fitted(parts: Sequence[Statement], width: int) -> list[Statement]:
    """The parts, shortened in turn until they fit on one line. They stay whole if they never would."""
    result = list(parts)
    for stage in range(max((len(part.shorter) for part in parts), default=0)):
        for position, part in enumerate(result):
            if len(in_words(result)) > width and stage < len(part.shorter):
                result[position] = part._replace(text=min(part.text, part.shorter[stage], key=len))
    return result if len(in_words(result)) <= width else list(parts)


def _cost_now(amount: Amount, currency: str) -> Statement:
    """A one-off cost, such as "36.75 USD now"."""
    if amount.missing:
        return Statement("warning", "cost now unknown", shorter=("cost unknown",))
    now = f"{currency} now".lstrip()
    shorter = (f"up to {figure(amount.worst)} {now}", f"≤{rough_figure(amount.worst, upwards=True)} {now}")
    return Statement("heading", f"{amount.text()} {now}", shorter=shorter)


def _monthly(amount: Amount) -> Statement:
    text, worst = cost_a_month(amount), amount.worst
    if amount.missing:
        return Statement("warning", text, shorter=("monthly unknown",))
    if worst > 0:
        shorter = (f"up to +{figure(worst)} a month", f"≤+{rough_figure(worst, upwards=True)}/mo")
    elif worst < 0:
        shorter = (f"saves ≥{figure(-worst)} a month", f"saves ≥{rough_figure(-worst, upwards=False)}/mo")
    else:
        shorter = (text, f"saves ≤{rough_figure(-amount.best, upwards=True)}/mo")
    return Statement("heading", text, shorter=shorter)


def cost_a_month(amount: Amount) -> str:
    """A change in the monthly bill, such as "+6.02 a month". A range has the worst case first."""
    if amount.missing:
        return "monthly cost unknown"
    if amount.worst == amount.best == 0:
        return "same monthly bill"
    if amount.worst < 0 and not amount.is_range:
        return f"saves {figure(-amount.worst)} a month"
    if amount.worst == 0 and amount.best < 0:
        return f"saves up to {figure(-amount.best)} a month"
    if amount.text() == "<0.01":
        return "adds <0.01 a month"
    return f"{amount.text(sign=True)} a month"


def unpriced(totals: Totals, cost: ChangeCost | None, has_retention_price: bool = False) -> str:
    """What the steps are billed for that no estimate covers, such as "requests and tags"."""
    priced = ("requests", "tags") if cost and cost.includes_edits else ()
    items = {
        item: None
        for change in totals.changes.values()
        for item in change.unpriced
        if not (change.other_operations and item in priced)
    }
    if has_retention_price:
        items.pop(RETAINED_STORAGE, None)
    *others, last = items or [""]
    return f"{', '.join(others)} and {last}" if others else last


def committed_storage(totals: Totals, prices: Prices | None) -> list[Statement]:
    """What retained blobs cost until their policies end, and a month. Empty if that is not known."""
    if not (prices and totals.committed):
        return []
    cost = price_change(totals.committed, prices)
    if cost.retained.missing:
        return []
    monthly = Amount(-cost.monthly.best, -cost.monthly.worst)  # what the delete would have saved
    in_all = f"≤{rough_figure(cost.retained.worst, upwards=True)} {prices.currency}".rstrip()
    return [
        Statement(
            "heading",
            f"{prices.spread(cost.retained)} of {RETAINED_STORAGE}",
            shorter=(f"{prices.spread(cost.retained)} until it ends", f"{in_all} until it ends"),
        ),
        Statement(
            "heading",
            f"{monthly.text()} a month",
            shorter=(
                f"up to {figure(monthly.worst)} a month",
                f"≤{rough_figure(monthly.worst, upwards=True)}/mo",
            ),
        ),
    ]


def leads_with_cost(totals: Totals, cost: ChangeCost) -> bool:
    """False if the cost is not whole, or is only that of requests beside the storage that retention keeps."""
    return cost.is_whole and bool(totals.ledger or cost.monthly != Amount() or not totals.committed)


def _money(totals: Totals, prices: Prices | None) -> Iterator[Statement]:
    cost = totals.cost(prices) if prices else None
    if prices and cost and leads_with_cost(totals, cost):
        has_edits = any(change.other_operations for change in totals.changes.values())
        if has_edits and not cost.includes_edits and cost.once == Amount():
            yield Statement("heading", "billed for requests")  # "0.00 now" would call them free
        else:
            yield _cost_now(cost.once, prices.currency)
        if any(change.writes for change in totals.changes.values()):
            yield _monthly(cost.monthly)
    elif storage := committed_storage(totals, prices):
        yield from storage
    elif items := unpriced(totals, cost):
        yield Statement("heading", f"billed for {items}{' only' if items == 'requests' else ''}")
    else:
        yield Statement("warning", "cost unknown")


def _reversibility(totals: Totals) -> Statement:
    lost = {words: number for (is_lost, words), number in totals.undos.items() if is_lost}
    if lost:
        words = (len(lost) == 1 and next(iter(lost))) or "cannot be undone"
        number = sum(lost.values())
        if number >= totals.volume.blobs:
            return Statement("danger", words)
        return Statement("danger", f"{number:,} {words}", shorter=(f"{number:,} {words}", f"some {words}"))
    if not any(change.writes for change in totals.changes.values()):
        return Statement("change", "changes no blob")
    if limits := sorted(words for _, words in totals.undos if words):
        text = ", ".join(limits)
        return Statement("warning", text, shorter=(text, text, "undo has limits"))
    # Leaving these tiers again is charged the rest of their minimum stay, and often a retrieval.
    fee = ", for a fee" if any(move.target in (Tier.COOL, Tier.COLD) for move in totals.ledger.moves) else ""
    if totals.lasting:
        return Statement("warning", f"can mostly be undone{fee}", shorter=(f"mostly undoable{fee}",))
    return Statement("warning" if fee else "change", f"can be undone{fee}")
