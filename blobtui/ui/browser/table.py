"""The blob table: a view's rows, drawn only where they are on screen."""

import re
from dataclasses import dataclass

from textual import events
from textual.message import Message

from blobtui.catalog.fields import COLUMNS, Column
from blobtui.catalog.listing import Listing
from blobtui.catalog.marks import Marks
from blobtui.catalog.sources import Shows
from blobtui.catalog.view import Sort, View
from blobtui.rest.address import Address, Folder
from blobtui.rest.models import Row, Traits
from blobtui.rules import readable
from blobtui.ui.browser.tier_styles import tier_role
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line, Span
from blobtui.ui.kit.rows import Rows

NO_NAME = "(no name)"
#: In cells.
_GAP, _MARGINS, _ROOM_FOR_NAME = 2, 2, 17
_ROOM_BESIDE_NOTE = 8
#: How many columns stay, however narrow the table is.
_ALWAYS_SHOWN = 2
_FRACTION = re.compile(r"\.\d+Z")


class BlobTable(Rows):
    """The cursor belongs to a row, not a position, so it stays on its blob while rows arrive."""

    @dataclass
    class HeaderClicked(Message):
        column: str

    def __init__(self, listing: Listing) -> None:
        super().__init__("", id="table")
        self.listing = listing
        self.view = View(listing.store, Sort())
        self.marks = Marks()
        #: A place to put the cursor on when its row arrives. Until then there is no cursor.
        self.wanted: Address | Folder | None = None
        self.summary: list[Span] = []
        self.cursor = None
        self._number: int | None = None
        self._stay_on_top = False

    @property
    def count(self) -> int:
        return len(self.view)

    @property
    def number(self) -> int | None:
        """The store's number for the row under the cursor."""
        return None if self.cursor is None else self._number

    @property
    def place(self) -> Address | Folder | None:
        return self.wanted if self.number is None else self.listing.place(self.number)

    def show(self, listing: Listing, view: View, wanted: Address | Folder | None) -> None:
        """With nothing wanted, the cursor is on the first row until the view has caught up."""
        if listing.source != self.listing.source or wanted is None:
            self.top, self.cursor = 0, None
        self.listing, self.view, self.wanted = listing, view, wanted
        self._number, self._stay_on_top = None, wanted is None
        self.post_message(self.Moved(self))

    def sync(self) -> None:
        """Catch up with the view. The caller repaints."""
        before, offset = self._number, None if self.cursor is None else self.cursor - self.top
        if self.wanted is not None:
            self._seek(self.wanted)
        if self._stay_on_top or (self._number is None and self.wanted is None):
            self._number = self.view.number_at(0) if self.count else None
            if self.view.is_current and self.count:
                self._stay_on_top = False
        self.cursor = None if self._number is None else self.view.position_of(self._number)
        if self.cursor is not None:
            if offset is None:
                self.top = 0 if self.cursor < self.page_height else self.cursor - self.page_height // 2
            elif self.top or self.cursor >= self.page_height:
                self.top = self.cursor - offset
            self.reveal()
        if self._number != before:
            self.post_message(self.Moved(self))

    def _seek(self, wanted: Address | Folder) -> None:
        number = self.listing.find(wanted)
        if number is not None and number < self.view.considered:
            shown = self.view.position_of(number) is not None
            self._number, self.wanted = number if shown else None, None

    def give_up_seeking(self, near: int) -> None:
        self.wanted = None
        self.move_to(near)
        self.post_message(self.Moved(self))

    def moved(self) -> None:
        self._number = None if self.cursor is None else self.view.number_at(self.cursor)
        self.wanted, self._stay_on_top = None, False
        super().moved()

    def _widths(self, width: int) -> dict[str, int]:
        """Each column's cells, with the gap before it. The last ones give way to the name."""
        widths = {name: column.width + _GAP for name, column in COLUMNS.items() if column.width}
        while len(widths) > _ALWAYS_SHOWN and width - _MARGINS - sum(widths.values()) < _ROOM_FOR_NAME:
            widths.popitem()
        return {"name": max(4, width - _MARGINS - sum(widths.values())), **widths}

    def header(self, width: int) -> list[Line]:
        sort, text = self.view.sort, "  "
        for name, cells in self._widths(width - 1).items():
            column, label = COLUMNS[name], COLUMNS[name].heading
            if sort.column == name:
                label += "↓" if sort.reverse != column.starts_high else "↑"
            text += _cell(label, column, cells) if column.width else f"{label:{cells}}"
        return [[(text, "muted")]]

    def row(self, index: int, width: int) -> Line:
        number, widths = self.view.number_at(index), self._widths(width)
        row = self.listing.store.row(number)
        marked = self.marks.has(row)
        start = len(self.listing.source.folder.whole.prefix)
        mark, name = ("●" if marked else " ", "warning"), row.name[start:]
        if row.is_folder:
            label = NO_NAME + name if name == "/" else readable.visible_name(name)
            return [mark, (paint.shorten(label, width - 2), "accent")]
        if self.listing.source.shows is Shows.VERSIONS:
            name = _FRACTION.sub("", name)[: widths["name"]]
        role = "muted" if row.traits.deleted else ""
        if marked:
            role = "warning"
        note = self._note(number, row)
        note = f" {note}" if note and widths["name"] - len(note) > _ROOM_BESIDE_NOTE else ""
        line = [mark, (paint.column(name or NO_NAME, widths.pop("name") - len(note)), role), (note, "muted")]
        for key, cells in widths.items():
            column = COLUMNS[key]
            cell_role = tier_role(column.tier(row)) if column.tier else role
            line.append((_cell(column.text(row), column, cells), cell_role))
        return line

    def _note(self, number: int, row: Row) -> str:
        blob = self.listing.listed_blob(number) if row.traits.deleted else None
        if blob is None:
            return _states(row.traits)
        left = "versions only" if blob.days_left is None else f"{readable.count(blob.days_left, 'day')} left"
        return left if self.listing.source.shows is Shows.DELETED else f"deleted, {left}"

    def status(self, width: int) -> Line:
        """The parts are in order of importance, and the last ones give way."""
        line: Line = []
        for part in self.summary:
            longer = [*line, (" · ", "muted"), part] if line else [part]
            if not line or paint.width_of(longer) <= width:
                line = longer
        return line

    def on_click(self, event: events.Click) -> None:
        if event.y == self.edge:
            edge = self.edge + _MARGINS
            for column, width in self._widths(self.inner_width - 1).items():
                if edge <= event.x < edge + width:
                    self.post_message(self.HeaderClicked(column))
                edge += width


def _cell(text: str, column: Column, cells: int) -> str:
    return text.rjust(cells) if column.is_number else " " * _GAP + paint.column(text, cells - _GAP)


def _states(traits: Traits) -> str:
    retention = {"locked": "locked", "unlocked": "retained"}.get(traits.retention or "")
    states = ("held" if traits.held else None, retention, "leased" if traits.leased else None)
    return " ".join(filter(None, states))
