"""Styled lines as plain data. They become screen cells only through `strip`, which makes them safe."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.segment import Segment
from textual.strip import Strip

from blobtui.rest.errors import BlobError
from blobtui.rules import tiers
from blobtui.rules.readable import visible
from blobtui.ui.themes import Palette

#: Text, which may be remote and is never markup, and its role in the theme.
Span = tuple[str, str]
Line = list[Span]
#: Shading tells tiers apart where colour does not.
TIER_SHADES = {"Hot": "█", "Cool": "▓", "Cold": "▒", "Archive": "░"}


class Paragraph(NamedTuple):
    """A line that wraps, with `label` in a margin beside its first row."""

    spans: Line
    label: Span = ("", "")


def say(text: str, role: str = "", label: Span = ("", "")) -> Paragraph:
    return Paragraph([(text, role)], label)


def explain(error: BlobError) -> list[Paragraph]:
    cause = [
        say(line, "error", ("✗ " if not n else "  ", "error"))
        for n, line in enumerate(error.cause.split("\n"))
    ]
    return cause + [say(error.next_step, "", ("  ", ""))] * bool(error.next_step)


def tier_role(tier: str | None) -> str:
    if tier in tiers.STANDARD:
        return tier.lower()
    return "premium" if tier in tiers.PREMIUM else "" if tier else "muted"


def width_of(line: Line) -> int:
    return sum(cell_len(visible(text)) for text, _ in line)


def shorten(text: str, width: int) -> str:
    """Cut out the middle, since names differ most at their ends."""
    text = visible(text)
    if cell_len(text) <= width:
        return text
    if width < 4:
        return set_cell_size(text, max(0, width))
    end = set_cell_size(text[::-1], width * 2 // 3)[::-1]
    return f"{set_cell_size(text, width - cell_len(end) - 1)}…{end}"


def column(text: str, width: int) -> str:
    text = shorten(text, width)
    return text + " " * (width - cell_len(text))


def fit(line: Line, width: int, skip: int = 0) -> Line:
    """Exactly `width` cells, starting `skip` characters in."""
    fitted: Line = []
    for text, role in line:
        text = visible(text[: skip + width + 1])
        text, skip = text[skip:], max(0, skip - len(text))
        cells = cell_len(text)
        if cells > width:
            return [*fitted, (set_cell_size(text, width), role)]
        fitted.append((text, role))
        width -= cells
    return [*fitted, (" " * width, "")]


def spread(left: Line, right: Line, width: int) -> Line:
    """`left` gives way when both do not fit."""
    return fit(left, max(0, width - width_of(right))) + right


def wrap(paragraphs: Iterable[Paragraph], width: int) -> list[Line]:
    lines: list[Line] = []
    for spans, label in paragraphs:
        margin = width_of([label])
        room = max(2, width - margin)
        lines.append([label])
        used = 0
        for text, role in spans:
            for number, word in enumerate(visible(text).split(" ")):
                gap = " " * bool(number)
                for piece in chop_cells(word, room) if cell_len(word) > room else [word]:
                    if used and used + len(gap) + cell_len(piece) > room:
                        lines.append([(" " * margin, "")])
                        used, gap = 0, ""
                    lines[-1].append((gap + piece, role))
                    used, gap = used + len(gap) + cell_len(piece), ""
    return lines


def bar(fraction: float, width: int, role: str = "accent") -> Line:
    filled = int(max(0.0, min(1.0, fraction)) * width)
    return [("█" * filled, role), ("░" * (width - filled), "muted")]


def tier_bar(sizes: Mapping[str, int], full: int, width: int) -> Line:
    """Tiers stacked warmest first, on a scale where `full` bytes fill the width."""
    line: Line = []
    total = drawn = 0
    for tier in sorted(sizes, key=tiers.rank):
        total += sizes[tier]
        cells = max(round(total * width / max(full, 1)), total > 0) - drawn
        line.append((TIER_SHADES.get(tier, "▚") * cells, tier_role(tier)))
        drawn += cells
    return line


def strip(parts: Iterable[tuple[Line, str]], palette: Palette) -> Strip:
    """Each part is a line and the ground that it stands on."""
    segments: list[Segment] = []
    for line, ground in parts:
        last = None
        for text, role in line:
            if not text:
                continue
            text = visible(text)
            # Every change of style costs bytes on the wire, and plain spaces look the same in any.
            blends = (
                last is not None and not text.strip() and "badge" not in role + last and last != "removed"
            )
            if role == last or blends:
                segments[-1] = Segment(segments[-1].text + text, segments[-1].style)
            else:
                segments.append(Segment(text, palette.style(role, ground)))
                last = role
    return Strip(segments)
