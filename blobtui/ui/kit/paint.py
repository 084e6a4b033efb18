"""Styled lines of text as plain data, and fitting them to a width.

They reach the screen only through `strip` or `content`, which escape control characters and read no markup.
"""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len, chop_cells, set_cell_size
from rich.segment import Segment
from textual.content import Content
from textual.strip import Strip

from blobtui.model.errors import BlobError
from blobtui.text.readable import JOINERS, visible, visible_name
from blobtui.ui.kit import themes
from blobtui.ui.kit.themes import Theme

#: Text, which may be remote and is never markup, and its role in the theme.
Span = tuple[str, str]
Line = list[Span]
#: Accents and joiners take no cell. Text with more characters than this in each cell is cut short.
_CHARACTERS_PER_CELL = 6


class Paragraph(NamedTuple):
    """A line that wraps, with `label` in a margin beside its first row."""

    spans: Line
    label: Span = ("", "")
    #: The screen's action that a click on it runs.
    action: str = ""


def paragraph(text: str, role: str = "", label: Span = ("", "")) -> Paragraph:
    return Paragraph([(text, role)], label)


def explain(error: BlobError) -> list[Paragraph]:
    """An error's cause and next step."""
    first, *others = error.cause.split("\n")
    paragraphs = [paragraph(first, "error", ("✗ ", "error"))]
    paragraphs += [paragraph(line, "error", ("  ", "error")) for line in others]
    if error.next_step:
        paragraphs += [paragraph(line, "", ("  ", "")) for line in error.next_step.split("\n")]
    return paragraphs


def width_of(line: Line) -> int:
    return sum(cell_len(visible(text)) for text, _ in line)


def shorten(text: str, width: int) -> str:
    """Fit text in `width` cells by cutting out its middle, since names differ most at their ends."""
    text = visible(text)
    if len(text) <= width * _CHARACTERS_PER_CELL and cell_len(text) <= width:
        return text
    if width < 4:
        return _first_cells(text, width)
    end = _last_cells(text, width * 2 // 3)
    return f"{_first_cells(text, width - cell_len(end) - 1)}…{end}"


def _first_cells(text: str, width: int) -> str:
    """The start of the text, in exactly `width` cells. A joiner that the cut leaves alone is escaped."""
    width = max(0, width)  # a tiny terminal can leave less than none
    start = set_cell_size(text[: width * _CHARACTERS_PER_CELL], width)
    start = visible(start.rstrip(" " + JOINERS))
    while cell_len(start) > width:
        start = start[:-1]
    return start + " " * (width - cell_len(start))


def _last_cells(text: str, width: int) -> str:
    """The end of the text, in at most `width` cells, starting with a character that takes one."""
    end = ""
    for length in range(1, min(len(text), width * _CHARACTERS_PER_CELL) + 1):
        if cell_len(text[-length]):
            longer = visible(text[-length:])
            if cell_len(longer) > width:
                break
            end = longer
    return end


def column(name: str, width: int) -> str:
    """A name, cut or padded to `width` cells. Its own outer spaces are marked, unlike the padding."""
    text = shorten(visible_name(name), width)
    return text + " " * (width - cell_len(text))


def fit(line: Line, width: int, skip: int = 0) -> Line:
    """Cut or pad a line to exactly `width` cells, starting `skip` characters in."""
    fitted: Line = []
    for text, role in line:
        if len(text) <= skip:
            skip -= len(text)
            continue
        most = (width + 1) * _CHARACTERS_PER_CELL
        is_cut = len(text) > skip + most
        text, skip = visible(text[skip : skip + most]), 0
        cells = cell_len(text)
        if is_cut or cells > width:
            return [*fitted, (_first_cells(text, width), role)]
        fitted.append((text, role))
        width -= cells
    return [*fitted, (" " * width, "")]


def spread(left: Line, right: Line, width: int) -> Line:
    """One line with `left` and `right` at its ends. `left` is cut if both do not fit."""
    return fit(left, max(0, width - width_of(right))) + right


def wrap(paragraphs: Iterable[Paragraph], width: int) -> list[Line]:
    lines: list[Line] = []
    for spans, label, _ in paragraphs:
        margin = width_of([label])
        room = max(2, width - margin)
        lines.append([label])
        used = 0
        for text, role in spans:
            for number, word in enumerate(visible(text).split(" ")):
                gap = " " if number else ""
                for piece in chop_cells(word, room) if cell_len(word) > room else [word]:
                    if used and used + len(gap) + cell_len(piece) > room:
                        lines.append([(" " * margin, "")])
                        used, gap = 0, ""
                    lines[-1].append((gap + piece, role))
                    used, gap = used + len(gap) + cell_len(piece), ""
    return lines


def progress_bar(fraction: float, width: int, role: str = "accent") -> Line:
    filled = int(max(0.0, min(1.0, fraction)) * width)
    return [("━" * filled, role), ("─" * (width - filled), "muted")]


def strip(parts: Iterable[tuple[Line, str]], theme: Theme) -> Strip:
    """Render a row for the Line API. Each part is a line and the name of its background colour."""
    segments: list[Segment] = []
    for line, background in parts:
        last = None
        for text, role in line:
            if not text:
                continue
            text = visible(text)
            # Every change of style costs bytes on the wire, and plain spaces look the same in any.
            is_blank = not text.strip(" ") and themes.VISIBLE_WHEN_BLANK.isdisjoint((role, last))
            if last is not None and (role == last or is_blank):
                segments[-1] = Segment(segments[-1].text + text, segments[-1].style)
            else:
                segments.append(Segment(text, theme.style(role, background)))
                last = role
    return Strip(segments)


def content(line: Line) -> Content:
    """A line for one of Textual's own widgets."""
    runs = groupby(line, key=lambda span: span[1])  # Textual is slow with a style for each word
    return Content.assemble(
        *(("".join(visible(text) for text, _ in run), themes.css_style(role)) for role, run in runs)
    )
