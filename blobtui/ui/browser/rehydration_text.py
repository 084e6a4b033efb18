"""How a rehydration is drawn in every pane: the bar of a wait, and the count of a folder."""

from blobtui.rehydration.overview import Readiness
from blobtui.rehydration.waits import WaitSoFar
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line, Span


def wait_role(wait: WaitSoFar) -> str:
    if wait.is_overdue:
        return "error"
    return "warning" if wait.is_past else ""


def wait_bar(wait: WaitSoFar, width: int) -> Line:
    """The time waited, against the whole window. Empty if the start is unknown."""
    share = wait.share_of_window
    if share is None:
        return []
    return paint.progress_bar(max(share, 1.01 / width), width, wait_role(wait) or "accent")


def readiness_span(readiness: Readiness) -> Span:
    if readiness.ready == readiness.total:
        return f"✓ {readiness}", "success"
    return str(readiness), "warning" if readiness.pending else "error"
