"""Turning a preview into styled lines, each only when it comes into view."""

from rich.cells import cell_len

from blobtui.rules.readable import visible
from blobtui.transfer.preview import Preview
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line
from blobtui.ui.viewer.lexer import highlight

_WIDEST_CELL = 60
_MOST_COLUMNS = 200
_LOG_LEVELS = {"ERROR": "error", "FATAL": "error", "WARN": "warning"}
_GAP: list[Line] = [[], [("… the middle was not read …", "warning")], []]
_HEX_START, _HEX_END = 8, 58


class StyledLines:
    """Making one measures every cell of a table, so do that off the event loop."""

    def __init__(self, preview: Preview) -> None:
        self._preview = preview
        self._widths = _column_widths(preview.rows)
        self._coloured_head: list[Line] = []
        self._coloured_tail: list[Line] = []
        #: A table's header, which stays in view.
        self.pinned = [self._table_row(row, "strong") for row in preview.rows[:1]]

    def __len__(self) -> int:
        preview = self._preview
        if preview.form == "table":
            return len(preview.rows) - 1
        return len(preview.lines) + (len(_GAP) + len(preview.tail) if preview.tail else 0)

    def __getitem__(self, index: int) -> Line:
        preview = self._preview
        if preview.form == "table":
            return self._table_row(preview.rows[index + 1], "")
        if preview.form == "hex":
            line = preview.lines[index]
            return [
                (line[:_HEX_START], "muted"),
                (line[_HEX_START:_HEX_END], ""),
                (line[_HEX_END:], "accent"),
            ]
        if index < len(preview.lines):
            return _text_line(preview.lines, self._coloured_head, index)
        index -= len(preview.lines)
        if index < len(_GAP):
            return _GAP[index]
        return _text_line(preview.tail, self._coloured_tail, index - len(_GAP))

    async def add_colours(self) -> None:
        """Until this is done, and wherever it gives up, text is plain."""
        preview = self._preview
        if preview.form in ("text", "json"):
            name = "preview.json" if preview.form == "json" else preview.name.rpartition("/")[2]
            self._coloured_head = await highlight(name, preview.lines)
            if self._coloured_head:
                self._coloured_tail = await highlight(name, preview.tail)

    def _table_row(self, row: list[str], role: str) -> Line:
        line: Line = []
        for cell, width in zip(row, self._widths, strict=False):
            text = paint.shorten(cell, width)
            line += [(text + " " * (width - cell_len(text)), role), (" │ ", "border")]
        return line[:-1]


def _text_line(lines: list[str], coloured: list[Line], index: int) -> Line:
    if index < len(coloured):
        return coloured[index]
    line = lines[index].expandtabs(4)
    return [(line, next((role for word, role in _LOG_LEVELS.items() if word in line[:80]), ""))]


def _column_widths(rows: list[list[str]]) -> list[int]:
    widths = [0] * min(_MOST_COLUMNS, max(map(len, rows), default=0))
    for row in rows:
        for number, cell in enumerate(row[:_MOST_COLUMNS]):
            if widths[number] < _WIDEST_CELL:
                widths[number] = max(widths[number], min(_WIDEST_CELL, cell_len(visible(cell))))
    return widths
