"""The ways to rehydrate, side by side with price and wait: Standard or High, and in place or by copy."""

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Label

from blobtui.changes.cautions import rehydration_wait
from blobtui.cost.pricing import Prices
from blobtui.jobs import lead
from blobtui.model import tiers
from blobtui.model.enums import Priority
from blobtui.ui.editors.tier_totals import TierChoice, TierTotals
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Labelled, RadioRow

IN_PLACE, BY_COPY = "In place", "By copy"
#: The cells for a label, so that both columns fit in 80.
LABEL_WIDTH = 11
#: The most cells that a price and a wait can take and still leave room for "now".
_CAPTION_ROOM = 24


class _SideBySide(Vertical):
    """A labelled radio row of two options, with a caption under each."""

    def __init__(self, label: str, options: tuple[str, ...]) -> None:
        super().__init__(classes="side-by-side")
        self.row = RadioRow(options)
        self._label = label
        self._captions = {option: Label() for option in options}

    def compose(self) -> ComposeResult:
        yield Labelled(self._label, self.row, width=LABEL_WIDTH)
        yield Horizontal(*self._captions.values(), classes="captions")

    def show_caption(self, option: str, text: str) -> None:
        role = "" if option == self.row.value else "muted"
        self._captions[option].update(paint.content([(text, role)]), layout=False)


class RehydrationWays(Vertical):
    """The two radio rows. Each caption is for its option together with what is chosen in the other row."""

    def __init__(self) -> None:
        super().__init__()
        self._priorities = _SideBySide("Priority", tiers.PRIORITIES)
        self._methods = _SideBySide("Rehydrate", (IN_PLACE, BY_COPY))
        self.priority, self.method = self._priorities.row, self._methods.row

    def compose(self) -> ComposeResult:
        yield self._priorities
        yield self._methods

    def choice(self, tier: str) -> TierChoice:
        return TierChoice(tier, self.priority.value, self.method.value == BY_COPY)

    def show_prices(
        self, tier: str, totals: TierTotals | None, prices: Prices, is_pending: bool = False
    ) -> None:
        """Without `totals`, only the waits are known. `is_pending` is for a blob that is rehydrating."""
        chosen = self.choice(tier)
        for priority in tiers.PRIORITIES:
            caption = _caption(chosen._replace(priority=priority), totals, prices)
            is_under_way = is_pending and priority == Priority.STANDARD
            self._priorities.show_caption(priority, "under way" if is_under_way else caption)
        for method in (IN_PLACE, BY_COPY):
            choice = chosen._replace(by_copy=method == BY_COPY)
            self._methods.show_caption(method, _caption(choice, totals, prices))
            cost = totals.of_rehydrations(choice).cost(prices) if totals else None
            fits = cost and not (cost.monthly.is_range or cost.monthly.missing)
            self.method.annotate(method, lead.cost_a_month(cost.monthly) if cost and fits else "")


def _caption(choice: TierChoice, totals: TierTotals | None, prices: Prices) -> str:
    if totals is None:
        return f"{rehydration_wait(choice.priority, 0).text} (< 10 GB)"
    found = totals.of_rehydrations(choice)
    if found.wait is None:
        return "not possible"
    cost = found.cost(prices)
    price = "unknown" if cost is None or cost.once.missing else cost.once.text()
    wait = found.wait.text
    return f"{price} now · {wait}" if len(price) + len(wait) <= _CAPTION_ROOM else f"{price} · {wait}"
