"""Turning a document's lines into styled rows of the screen."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, repeat

from rich.cells import cell_len, chop_cells

from blobtui.text.readable import visible
from blobtui.ui.kit.paint import Line
from blobtui.ui.viewer import colour_codes
from blobtui.ui.viewer.lexer import highlight
from blobtui.viewer.document import Document, DocumentLine, LineRole
from blobtui.viewer.hex_dump import HexDump

MATCH = "badge-warning"
_WIDEST_COLUMN = 40
_MOST_COLUMNS = 200
_HIGHLIGHTED_LINES, _HIGHLIGHTED_BYTES = 3000, 200_000
_LINES_AT_ONCE = 100
_LEVELS = {
    **dict.fromkeys(("FATAL", "CRITICAL", "CRIT", "SEVERE", "ERROR", "ERR"), "error"),
    **dict.fromkeys(("WARNING", "WARN", "WRN"), "warning"),
    **dict.fromkeys(("INFORMATION", "INFO", "NOTICE"), ""),
    **dict.fromkeys(("DEBUG", "TRACE", "DBG"), "muted"),
}
#: A level counts in capitals, or in any case after "level" or a bracket. The first one in a line decides.
_LEVEL = re.compile(r"\b({0})\b|(?i:(?:\[|(?:level|severity)\"?[=:] ?\"?)({0})\b)".format("|".join(_LEVELS)))
_LEVEL_WITHIN = 160


class Layout:
    """Wraps and colours the lines of one document, and lines up the cells of a table.

    Making one measures a table's cells, so do that off the event loop.
    """

    def __init__(self, content: Document) -> None:
        self.document = content
        #: What is being searched for.
        self.pattern: re.Pattern[str] | None = None
        self.wraps = True
        self._widths = _column_widths(
            [content.header.cells or (), *content.sample_rows] if content.header else []
        )
        self._coloured: dict[DocumentLine, Line] = {}

    def rows(self, line: DocumentLine, width: int) -> list[Line]:
        """The screen rows of a line, of which there is at least one. Tables and hex never wrap."""
        spans = self._marked(self._styled(line))
        if not self.wraps or line.cells or isinstance(self.document, HexDump):
            return [spans]
        return list(_wrapped(spans, width))

    async def add_colours(self) -> None:
        """Highlight the syntax of the first lines. Until then, and where that fails, text is plain."""
        content, lines = self.document, list[DocumentLine]()
        while content.syntax and len(lines) < _HIGHLIGHTED_LINES:
            position = lines[-1].end if lines else 0
            if position >= min(content.size, _HIGHLIGHTED_BYTES):
                break
            lines += await content.lines_from(position, _LINES_AT_ONCE)
        coloured = await highlight(content.syntax.rpartition("/")[2], [line.text for line in lines])
        self._coloured = dict(zip(lines, coloured, strict=False))

    def _styled(self, line: DocumentLine) -> Line:
        if isinstance(self.document, HexDump):
            offset, _, rest = line.text.partition("  ")
            digits = len(rest) - (line.end - line.position)
            return [(f"{offset}  ", "muted"), (rest[:digits], ""), (rest[digits:], "accent")]
        if line.role is LineRole.TITLE:
            return [(line.text, "title" if line.position == 0 else "")]
        if line.cells is None:
            if self.document.applies_colours and colour_codes.has_codes(line.text):
                return colour_codes.coloured(line.text)
            if self.document.syntax and line in self._coloured:
                return self._coloured[line]
            return [(line.text.expandtabs(4), _level(line.text))]
        role, spans = "strong" if line.role is LineRole.HEADER else _level(line.text), []
        # A cell that is too wide pushes the rest along, since cutting it would hide what is stored.
        for cell, width in zip(line.cells, chain(self._widths, repeat(0)), strict=False):
            text = visible(cell)
            spans += [(text + " " * (width - cell_len(text)), role), (" │ ", "border")]
        return spans[:-1]

    def _marked(self, spans: Line) -> Line:
        """The spans with the search's matches picked out, also those that run across several spans."""
        if self.pattern is None:
            return spans
        matches = [found.span() for found in self.pattern.finditer("".join(text for text, _ in spans))]
        marked, start, number = [], 0, 0
        for text, role in spans:
            at, end = start, start + len(text)
            while number < len(matches) and matches[number][0] < end:
                first, last = max(at, matches[number][0]), min(end, matches[number][1])
                marked += [
                    (text[at - start : first - start], role),
                    (text[first - start : last - start], MATCH),
                ]
                at = last
                if matches[number][1] > end:
                    break
                number += 1
            marked.append((text[at - start :], role))
            start = end
        return marked


def _level(text: str) -> str:
    found = _LEVEL.search(text, 0, _LEVEL_WITHIN)
    return _LEVELS.get((found[1] or found[2]).upper(), "") if found else ""


def _wrapped(spans: Line, width: int) -> Iterator[Line]:
    """Break a line into rows at any character, so that every space is kept."""
    row: Line = []
    room = width = max(2, width)
    for text, role in spans:
        # The padding stands for what the row already holds.
        pieces = chop_cells(" " * (width - room) + visible(text), width) or [""]
        row.append((pieces[0][width - room :], role))
        for piece in pieces[1:]:
            yield row
            row = [(piece, role)]
        room = width - cell_len(pieces[-1])
    yield row


def _column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    widths = [0] * min(_MOST_COLUMNS, max(map(len, rows), default=0))
    for row in rows:
        for number, cell in enumerate(row[:_MOST_COLUMNS]):
            needed = cell_len(visible(cell[:_WIDEST_COLUMN]))
            widths[number] = max(widths[number], min(_WIDEST_COLUMN, needed))
    return widths
