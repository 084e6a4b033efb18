"""A blob's protection as bars that run from now to its retention date."""

from datetime import datetime, timedelta
from typing import NamedTuple

from blobtui.model.blob import Retention
from blobtui.text import readable
from blobtui.ui.kit.paint import Line, Paragraph

_LABEL_WIDTH = 12
_START = "now "
#: The part of the width that the furthest date takes. The rest shows that time goes on.
_FURTHEST = 0.85


class Protection(NamedTuple):
    """The policy and hold that a bar shows, and the bar's label."""

    label: str
    retention: Retention | None
    held: bool


def timeline(bars: list[Protection], now: datetime, width: int) -> list[Paragraph]:
    """Two lines for each protection: a bar, all to one scale, and the same in words."""
    cells = width - _LABEL_WIDTH - len(_START)
    longest = max((bar.retention.until - now for bar in bars if bar.retention), default=timedelta())
    lines = []
    for bar in bars:
        left = bar.retention.until - now if bar.retention else timedelta()
        filled = max(1, round(left / longest * cells * _FURTHEST)) if left > timedelta() else 0
        lines.append(Paragraph(_bar(bar, filled, cells), (bar.label.ljust(_LABEL_WIDTH), "muted")))
        lines.append(Paragraph([(_in_words(bar, now), "")], (" " * (_LABEL_WIDTH + len(_START)), "")))
    return lines


def _bar(bar: Protection, filled: int, cells: int) -> Line:
    """Solid while locked, shaded while unlocked, and light to the very end under a hold."""
    is_locked = bool(bar.retention and bar.retention.locked)
    policy = ("█" * filled, "error") if is_locked else ("▒" * filled, "warning")
    rest = ("░" * (cells - filled - 1) + "→", "warning") if bar.held else ("·" * (cells - filled), "muted")
    return [(_START, "muted"), policy, rest]


def _in_words(bar: Protection, now: datetime) -> str:
    parts = []
    if (retention := bar.retention) and retention.until <= now:
        parts.append(f"expired {readable.moment(retention.until)}")
    elif retention:
        parts.append(
            f"{retention.mode} until {readable.moment(retention.until)}, {_ahead(retention.until - now)}"
        )
    if bar.held:
        parts.append("held until the hold is cleared")
    return "; ".join(parts) or "unprotected"


def _ahead(span: timedelta) -> str:
    days = round(span / timedelta(days=1))
    if days < 1:
        return f"{readable.span(span.total_seconds())} from now"
    return (
        f"{round(days / 365.25, 1):g} years from now"
        if days >= 730
        else f"{readable.count(days, 'day')} from now"
    )
