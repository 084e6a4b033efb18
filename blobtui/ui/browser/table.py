"""The blob table, which is the browser's middle pane."""

from dataclasses import dataclass

from rich.cells import cell_len
from textual import events
from textual.message import Message

from blobtui.catalog.marks import Marks
from blobtui.catalog.query.columns import Sort
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.filters import Query
from blobtui.catalog.sources import Shows
from blobtui.catalog.table.listing import Listing
from blobtui.catalog.table.view import View
from blobtui.model.address import Address, Folder
from blobtui.model.row import Row
from blobtui.rehydration.overview import Overview
from blobtui.text import readable
from blobtui.ui.browser import table_text
from blobtui.ui.browser.columns import MARGINS, ColumnLayout, Columns
from blobtui.ui.browser.mark_range import MarkRange
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line, Span
from blobtui.ui.kit.rows import Rows

_MEASURED_ROWS = 250
#: The cells that a rehydration's bar and time take after its name.
_ROOM_FOR_WAITS = 31
#: Where the heading starts in the frame's top edge.
_HEADING_AT = 2


class BlobTable(Rows):
    """The widget that shows a view of a listing, with a cursor and marks. Only rows on screen are drawn.

    The cursor belongs to a row, so it stays on its blob while others arrive. A row's "number" is its index in
    the listing's store, and its "position" is its index in the filtered and sorted view.
    """

    @dataclass
    class HeaderClicked(Message):
        """A column's heading was clicked."""

        field: Field

    @dataclass
    class PathClicked(Message):
        """A folder in the table's title was clicked."""

        folder: Folder

    def __init__(self, listing: Listing, rehydrations: Overview) -> None:
        super().__init__("", id="table")
        self._rehydrations = rehydrations
        self.listing = listing
        self.view = View(listing.store, Sort())
        self.columns = Columns()
        self.marks = Marks()
        #: The range of rows that is being marked, if any.
        self.range: MarkRange | None = None
        #: What every row on show has matched.
        self.chosen_by = Query()
        #: A place to put the cursor on when its row arrives. Until then there is no cursor.
        self.wanted: Address | Folder | None = None
        self.summary: list[Span] = []
        self.cursor = None
        self._number: int | None = None
        self._stay_on_top = False
        #: True while the cursor is at a position whose row has not been fetched.
        self._awaits_row = False
        #: The cells that the first rows' names and notes take, and how many rows that is from.
        self._longest = self._measured = 0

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

    @property
    def current_row(self) -> Row | None:
        return None if self.number is None else self.listing.store.row(self.number)

    def show(self, listing: Listing, view: View, wanted: Address | Folder | None) -> None:
        """Show another view, with the cursor on `wanted`, or else on whichever row turns out to be first."""
        if listing.source != self.listing.source or wanted is None:
            self.top, self.cursor = 0, None
        self.listing, self.view, self.wanted = listing, view, wanted
        self._number, self._stay_on_top, self._awaits_row = None, wanted is None, False
        self.range, self._longest, self._measured = None, 0, 0
        self.post_message(self.Moved(self))

    def sync(self) -> None:
        """Put the cursor back on its row after the view has changed. The caller repaints."""
        self._measure_names()
        if self._awaits_row:
            if self.cursor is not None and self.view.has(self.cursor):
                self._number, self._awaits_row = self.view.number_at(self.cursor), False
                self.post_message(self.Moved(self))
            else:
                return
        if self.range and self.range.is_waiting and self.cursor is not None:
            self.range.stretch_to(self.cursor)
        before, offset = self._number, None if self.cursor is None else self.cursor - self.top
        if self.wanted is not None:
            self._seek(self.wanted)
        if self._stay_on_top or (self._number is None and self.wanted is None):
            self._number = self.view.number_at(0) if self.count and self.view.has(0) else None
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

    def _measure_names(self) -> None:
        """Find the longest name among the first rows only, so that columns stay put while more arrive."""
        store, start = self.listing.store, len(self.listing.source.folder.whole.prefix)
        numbers = range(self._measured, min(len(store), _MEASURED_ROWS))
        for number, row in zip(numbers, store.rows(numbers), strict=True):
            if not row.is_folder:
                note = table_text.note_on(self.listing, number, row)
                self._longest = max(self._longest, len(f"{row.name[start:]} {note}"))
        self._measured = max(self._measured, numbers.stop)

    def _seek(self, wanted: Address | Folder) -> None:
        number = self.listing.find(wanted)
        if number is not None and number < self.view.considered:
            if self.view.position_of(number) is not None:
                self._number, self.wanted = number, None
            elif self.view.is_whole or self.view.is_current:  # the filter hides it
                self._number = self.wanted = None

    def give_up_seeking(self, near: int) -> None:
        """Stop waiting for the wanted row, and put the cursor at position `near`."""
        self.wanted = None
        self.move_to(near)
        self.post_message(self.Moved(self))

    def moved(self) -> None:
        self._awaits_row = self.cursor is not None and not self.view.has(self.cursor)
        self._number = None if self.cursor is None or self._awaits_row else self.view.number_at(self.cursor)
        self.wanted, self._stay_on_top = None, False
        if self.range and not self.range.follows_cursor:
            self.range = None
        if self.range and self.cursor is not None:
            self.range.stretch_to(self.cursor)
        super().moved()

    def start_range(self, follows_cursor: bool) -> None:
        if self.number is not None and self.cursor is not None:
            self.range = MarkRange(self.marks, self.view, self.number, self.chosen_by, follows_cursor)
            self.range.stretch_to(self.cursor)

    def mark_to(self, position: int) -> None:
        """Move the cursor as with Shift held."""
        if self.range is None:
            self.start_range(follows_cursor=False)
        marking, self.range = self.range, None
        self.move_to(position)
        if marking and self.cursor is not None:
            marking.stretch_to(self.cursor)
            self.range = marking
            self.repaint()

    @property
    def fields(self) -> list[Field]:
        """The chosen columns, whether or not they fit, and the spare ones that do."""
        fitting = [field for field, _ in self._layout_of(self.columns, self.inner_width - 1)[1:]]
        return list({field.name: field for field in (*self.columns.chosen, *fitting)}.values())

    def _layout(self, width: int) -> ColumnLayout:
        source = self.listing.source
        has_no_blobs = source.folder.is_account and source.shows is Shows.FOLDER
        return self._layout_of(Columns() if has_no_blobs else self.columns, width)

    def _layout_of(self, columns: Columns, width: int) -> ColumnLayout:
        source = self.listing.source
        if source.shows is Shows.DELETED:
            return columns.layout(width, 0, self._longest)
        has_waits = self._rehydrations.has_pending_in(source.folder.whole)
        return columns.layout(width, self._longest, _ROOM_FOR_WAITS if has_waits else 0)

    def header(self, width: int) -> list[Line]:
        return [table_text.headings(self._layout(width - 1), self.view.sort, len(self.columns.chosen))]

    def row(self, index: int, width: int) -> Line:
        if not self.view.has(index):
            return [(" …", "muted")]
        number = self.view.number_at(index)
        return table_text.row_line(
            self.listing, number, self.marks, self._layout(width), self._rehydrations, width
        )

    def status(self, width: int) -> Line:
        """The summary for the bottom edge. Parts that do not fit are left out, least important first."""
        line: Line = []
        for part in self.summary:
            longer = [*line, (" · ", "muted"), part] if line else [part]
            if not line or paint.width_of(longer) <= width:
                line = longer
        return line

    def on_click(self, event: events.Click) -> None:
        index = self.index_at(event.y)
        if event.shift and index is not None:
            event.prevent_default()
            self.mark_to(index)
        elif event.y == 0:
            if folder := self._folder_at(event.x - _HEADING_AT):
                self.post_message(self.PathClicked(folder))
        elif event.y == self.edge:
            edge = self.edge + MARGINS
            for field, width in self._layout(self.inner_width - 1):
                if edge <= event.x < edge + width:
                    self.post_message(self.HeaderClicked(field))
                edge += width

    def _folder_at(self, cell: int) -> Folder | None:
        """The folder whose name is at that cell of the heading, which may have lost its middle."""
        folder = self.listing.source.folder
        whole, shown = readable.visible_name(self.heading), self.shown_heading
        path = readable.visible_name(str(folder))
        if folder.is_account or path not in whole or not 0 <= cell < cell_len(shown):
            return None
        position = next(at for at in range(len(shown)) if cell_len(shown[: at + 1]) > cell)
        if not whole.startswith(shown[: position + 1]):
            position += len(whole) - len(shown)
        position -= whole.rindex(path)
        if not 0 <= position < len(path):
            return None
        segments = folder.prefix.split("/")[: path.count("/", 0, position)]
        return Folder(folder.container, "".join(f"{segment}/" for segment in segments)[: len(folder.prefix)])
