"""The base of every pane: a Line API widget that repaints only the cells that changed.

Our own because repainting whole panes sends 18 KB for a cursor step, against 3.3 KB.
"""

from rich.cells import cell_len
from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from blobtui.text.readable import visible_name
from blobtui.ui.kit import keymap, paint
from blobtui.ui.kit.paint import Line
from blobtui.ui.kit.shell import shell

_Row = list[tuple[Line, str]]
_PLAIN = "background"
_LINES_PER_WHEEL_STEP = 3


class Canvas(Widget):
    """A pane of scrolling lines, with an optional frame whose edge shows the scroll position.

    A subclass gives `count` and `line`, and calls `repaint` when they change.
    """

    BINDINGS = [*keymap.SCROLLING]

    def __init__(self, title: str | None = None, *, id: str | None = None) -> None:
        """With a title, even an empty one, it has a frame."""
        super().__init__(id=id)
        #: The thickness of the frame, in cells.
        self.edge = 0 if title is None else 1
        self.heading = title or ""
        self.top = 0
        self._rows: list[_Row] = []

    # For subclasses

    @property
    def count(self) -> int:
        raise NotImplementedError

    def line(self, index: int, width: int) -> Line:
        raise NotImplementedError

    def header(self, width: int) -> list[Line]:
        """Lines that stay above the ones that scroll."""
        return []

    def trailer(self, width: int) -> list[Line]:
        """Lines that stay below them, or stand in for them when there are none."""
        return []

    def status(self, width: int) -> Line:
        """The text for the bottom edge of the frame."""
        return []

    def background_of(self, index: int) -> str:
        return _PLAIN

    # Geometry

    @property
    def inner_width(self) -> int:
        return max(0, self.size.width - (2 if self.edge else 1))

    @property
    def shown_heading(self) -> str:
        return paint.shorten(visible_name(self.heading), self.inner_width - 3)

    @property
    def page_height(self) -> int:
        fixed = len(self.header(self.inner_width)) + len(self.trailer(self.inner_width)) + 2 * self.edge
        return max(1, self.size.height - fixed)

    def index_at(self, y: int) -> int | None:
        """The index of the line that is drawn at row `y` of the widget, if there is one."""
        offset = y - self.edge - len(self.header(self.inner_width))
        return self.top + offset if 0 <= offset < min(self.page_height, self.count - self.top) else None

    # Painting

    def repaint(self) -> None:
        """Compose the lines again, and refresh the parts that differ from what is on screen."""
        old, self._rows = self._rows, self._compose_rows()
        if len(old) != len(self._rows):
            self.refresh()
            return
        for y, (before, after) in enumerate(zip(old, self._rows, strict=True)):
            if before != after:
                start, end = _unchanged_ends(before, after)
                self.refresh(Region(start, y, self.size.width - start - end, 1))

    def render_line(self, y: int) -> Strip:
        if len(self._rows) != self.size.height:
            self._rows = self._compose_rows()
        row = self._rows[y] if y < len(self._rows) else []
        return paint.strip(row, shell(self).active_theme).adjust_cell_length(self.size.width, self.rich_style)

    def _compose_rows(self) -> list[_Row]:
        width, height, page, count = self.inner_width, self.size.height, self.page_height, self.count
        if not height:
            return []
        self.top = max(0, min(self.top, count - page))
        shown = range(self.top, min(count, self.top + page))
        body = [(line, _PLAIN) for line in self.header(width)]
        thumb = range(0)
        if count > page:
            length = max(1, page * page // count)
            start = len(body) + round((page - length) * self.top / (count - page))
            thumb = range(start, start + length)
        body += [(self.line(index, width), self.background_of(index)) for index in shown]
        body += [(line, _PLAIN) for line in self.trailer(width)]
        body += [([], _PLAIN)] * (height - len(body))
        role = "accent" if self.has_focus else "border"
        left, right = (("│", role), ("│", role)) if self.edge else (("", role), (" ", role))
        slider = ("┃", "accent" if self.has_focus else "muted")
        rows: list[_Row] = [
            [([left], _PLAIN), (paint.fit(line, width), ground), ([slider if y in thumb else right], _PLAIN)]
            for y, (line, ground) in enumerate(body[: max(0, height - 2 * self.edge)])
        ]
        if self.edge:
            heading = (self.shown_heading, "title" if self.has_focus else "")
            title, rule = _label_and_rule([heading], width, role)
            rows.insert(0, [([("╭", role), *title, rule, ("╮", role)], _PLAIN)])
            status, rule = _label_and_rule(self.status(width - 3), width, role)
            rows.append([([("╰", role), rule, *status, ("╯", role)], _PLAIN)])
        return rows[:height]

    def on_resize(self) -> None:
        self._rows = []
        self.repaint()

    def watch_has_focus(self, _has_focus: bool) -> None:
        self.repaint()

    # Scrolling

    def action_step(self, lines: int) -> None:
        self.top += lines
        self.repaint()

    def action_page(self, direction: int) -> None:
        self.action_step(direction * max(1, self.page_height - 1))

    def action_end(self, direction: int) -> None:
        self.action_step(direction * self.count)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, _LINES_PER_WHEEL_STEP)

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, -_LINES_PER_WHEEL_STEP)

    def _wheel(self, event: events.MouseEvent, lines: int) -> None:
        if self.count > self.page_height:
            event.stop()
            self.action_step(lines)


def _unchanged_ends(before: _Row, after: _Row) -> tuple[int, int]:
    """How many cells at the start, and at the end, two rows of one width have in common."""
    old, new = ([(*span, ground) for line, ground in row for span in line] for row in (before, after))
    start = end = 0
    while old and new and old[-1] == new[-1]:
        old.pop()
        end += cell_len(new.pop()[0])
    for old_span, new_span in zip(old, new, strict=False):
        if old_span != new_span:
            break
        start += cell_len(new_span[0])
    return start, end


def _label_and_rule(label: Line, width: int, role: str) -> tuple[Line, paint.Span]:
    """A label for the frame's top or bottom edge, and the line that fills the rest of `width`."""
    used = min(paint.width_of(label), max(0, width - 3))
    label = [(" ", role), *paint.fit(label, used), (" ", role)] if used else []
    return label, ("─" * max(0, width - paint.width_of(label)), role)
