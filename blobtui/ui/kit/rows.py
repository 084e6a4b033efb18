"""A list with a cursor. Our own because `OptionList` takes 0.4 s for 10,000 rows, and we show a million."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from textual import events
from textual.message import Message

from blobtui.ui.kit import keymap, paint
from blobtui.ui.kit.canvas import Canvas
from blobtui.ui.kit.paint import Line, Paragraph

T = TypeVar("T")


class Rows(Canvas, can_focus=True):
    """A pane of rows with a cursor that keys and clicks move. A subclass gives `count` and `row`."""

    BINDINGS = [keymap.OPEN.bind("choose")]

    @dataclass
    class Moved(Message):
        """The cursor is on another row."""

        rows: "Rows"

    @dataclass
    class Chosen(Message):
        """The row under the cursor was opened, by a key or a double click."""

        rows: "Rows"

    def __init__(self, title: str | None = None, *, id: str | None = None) -> None:
        super().__init__(title, id=id)
        #: The index of the row under the cursor. None while there is no row to be on.
        self.cursor: int | None = 0
        #: Shown below the rows: why there are none, or why there are no more.
        self.notice: list[Paragraph] = []

    def row(self, index: int, width: int) -> Line:
        raise NotImplementedError

    def line(self, index: int, width: int) -> Line:
        return [("▌" if index == self.cursor else " ", "accent"), *self.row(index, width - 1)]

    def trailer(self, width: int) -> list[Line]:
        lines = paint.wrap(self.notice, width - 2)[: max(1, self.size.height - 4)]
        return [[(" ", ""), *line] for line in ([[], *lines] if lines else [])]

    def background_of(self, index: int) -> str:
        if index != self.cursor:
            return "background"
        return "cursor" if self.has_focus else "surface"

    def move_to(self, index: int) -> None:
        if self.count:
            self.cursor = max(0, min(index, self.count - 1))
            self.reveal()
            self.moved()
        self.repaint()

    def moved(self) -> None:
        self.post_message(self.Moved(self))

    def reveal(self) -> None:
        """Scroll as far as is needed for the cursor to be in view."""
        if self.cursor is not None and self.size.height:
            self.top = min(max(self.top, self.cursor - self.page_height + 1), self.cursor)

    def on_resize(self) -> None:
        self.reveal()

    def action_step(self, lines: int) -> None:
        self.move_to(0 if self.cursor is None else self.cursor + lines)

    def action_page(self, direction: int) -> None:
        self.top += direction * max(1, self.page_height - 1)
        super().action_page(direction)

    def action_end(self, direction: int) -> None:
        self.move_to(0 if direction < 0 else self.count)

    def action_choose(self) -> None:
        if self.count and self.cursor is not None:
            self.post_message(self.Chosen(self))

    def on_click(self, event: events.Click) -> None:
        if event.x == self.size.width - 1 and self.count > self.page_height:
            self.move_to(self.count * (event.y - 1) // max(1, self.size.height - 3))
        elif (index := self.index_at(event.y)) is not None:
            self.move_to(index)
            if event.chain > 1:
                self.action_choose()


class Items(Rows, Generic[T]):
    """Rows over a list of values, each drawn by a function only while it is in view."""

    def __init__(
        self,
        draw: Callable[[T, int], Line],
        items: Sequence[T] = (),
        title: str | None = None,
        id: str | None = None,
    ) -> None:
        super().__init__(title, id=id)
        self.items = items
        self.summary: Line = []
        #: A function that draws the column headings at a given width, if there are any.
        self.headings: Callable[[int], Line] | None = None
        self._draw = draw

    @property
    def count(self) -> int:
        return len(self.items)

    @property
    def current(self) -> T | None:
        return self.items[self.cursor] if self.items and self.cursor is not None else None

    def show(self, items: Sequence[T], key: Callable[[T], object] = lambda item: item) -> None:
        """Replace the items. The cursor stays on the item with the same `key`, if there still is one."""
        wanted = None if self.current is None else key(self.current)
        self.items = items
        nearest = max(0, min(self.cursor or 0, len(items) - 1))
        self.cursor = next((n for n, item in enumerate(items) if key(item) == wanted), nearest)
        self.reveal()
        self.repaint()

    def row(self, index: int, width: int) -> Line:
        return self._draw(self.items[index], width)

    def header(self, width: int) -> list[Line]:
        return [[(" ", ""), *self.headings(width - 1)]] if self.headings and self.items else []

    def status(self, width: int) -> Line:
        return self.summary


class SectionedItems(Items[T]):
    """Items among which are headings, remarks and gaps. The cursor skips those."""

    def __init__(self, draw: Callable[[T, int], Line], takes_cursor: Callable[[T], bool], title: str) -> None:
        super().__init__(draw, title=title)
        self._takes_cursor = takes_cursor

    def nearest(self, index: int, direction: int) -> int | None:
        """The first item from `index` on that takes the cursor, or else the first going the other way."""
        index = max(0, min(index, self.count - 1))
        down, up = range(index, self.count), range(min(index, self.count - 1), -1, -1)
        order = (down, up) if direction >= 0 else (up, down)
        return next((n for way in order for n in way if self._takes_cursor(self.items[n])), None)

    def move_to(self, index: int) -> None:
        found = self.nearest(index, index - (self.cursor or 0))
        if found is not None:
            if found == self.nearest(0, 1):
                self.top = 0
            elif found == self.nearest(self.count, -1):
                self.top = self.count  # as far as it goes, so that a closing remark is in view
            super().move_to(found)

    def show(self, items: Sequence[T], key: Callable[[T], object] = lambda item: item) -> None:
        super().show(items, key)
        self.cursor = self.nearest(self.cursor or 0, -1)
        self.repaint()
