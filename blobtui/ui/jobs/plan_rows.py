"""Every blob of a plan, read from the plan as it is scrolled."""

from textual.app import ComposeResult

from blobtui.jobs import summary
from blobtui.jobs.plan import Plan
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hints
from blobtui.ui.kit.dialog import Page
from blobtui.ui.kit.paint import Line
from blobtui.ui.kit.rows import Rows


class _PlanRows(Rows):
    def __init__(self, title: str, plan: Plan) -> None:
        super().__init__(f"{title}: {plan.title}")
        self._plan = plan

    def status(self, width: int) -> Line:
        so_far = "" if self._plan.complete else " so far"
        return [(f"{(self.cursor or 0) + 1:,} of {self.count:,}{so_far}", "muted")]


class StepRows(_PlanRows):
    @property
    def count(self) -> int:
        return self._plan.planned

    def row(self, index: int, width: int) -> Line:
        step = self._plan.step_at(index)
        change = "; ".join(summary.differences(step))
        if self._plan.is_left_out(step):
            return _columns(summary.name_of(step), (f"left out ({change})", "muted"), width)
        return _columns(summary.name_of(step), (change, "success"), width)


class SkipRows(_PlanRows):
    @property
    def count(self) -> int:
        return self._plan.skipped.total()

    def row(self, index: int, width: int) -> Line:
        blob, reason = next(self._plan.skips(index, 1), ("", ""))
        return _columns(blob, (reason, "muted"), width)


def _columns(name: str, note: paint.Span, width: int) -> Line:
    room = max(width // 3, min(width // 2, width - len(note[0]) - 2))
    return [(paint.column(name, room) + "  ", ""), note]


class PlanPage(Page[None]):
    def __init__(self, rows: Rows) -> None:
        super().__init__()
        self._rows = rows

    def compose(self) -> ComposeResult:
        yield self._rows.add_class("main")
        yield Hints([self.close_hint()])
