"""The main screen, which is called the browser. What its keys do is listed in `ui.actions`."""

import inspect
import pkgutil
from collections.abc import Callable
from typing import TYPE_CHECKING

from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.screen import Screen

from blobtui.catalog.lister import Ability
from blobtui.catalog.sources import Shows, Source
from blobtui.catalog.table.listing import Listing
from blobtui.connect.connection import DEMO_START
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.model.row import Row
from blobtui.rehydration.overview import Overview
from blobtui.session import Session
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser import bars
from blobtui.ui.browser.criteria import TableCriteria
from blobtui.ui.browser.details import DetailPane
from blobtui.ui.browser.history import RecentPlaces
from blobtui.ui.browser.navigator import Navigator
from blobtui.ui.browser.refiner import Refiner
from blobtui.ui.browser.status import ListingStatus
from blobtui.ui.browser.table import BlobTable
from blobtui.ui.browser.tips import Tips
from blobtui.ui.browser.tree import FolderTree
from blobtui.ui.kit.bars import Bar
from blobtui.ui.kit.rows import Rows
from blobtui.ui.kit.shell import Shell, is_hidden, shell, start_task

if TYPE_CHECKING:
    from blobtui.jobs.runner import Run
    from blobtui.ui.browser.query_box import QueryBox

#: The widths from which these panes stay unfolded.
DETAILS_FROM, TREE_FROM = 96, 116
#: The share of the terminal's width that each takes, and its least and most cells.
_TREE_WIDTH, _DETAILS_WIDTH = (0.2, 22, 36), (0.32, 38, 60)
#: The table's frame and cursor.
_TABLE_EDGES = 3
_NO_ACCOUNT = "Only the report is open. To change blobs, start blobtui with --account-name too."
_UPDATED_AT_ONCE = 500
_HEAD_START = 0.2


class Browser(Screen[None], inherit_bindings=False):
    """The screen with the folder tree, the blob table and the details pane of one account.

    It keeps the panes in step and runs actions, whose handlers are given this object. The table is driven by
    `navigator` (where it is), `refiner` (filter, sort and columns) and `loader` (its rows).
    """

    BINDINGS = [action.bind(f"do('{action.id}')") for action in ACTIONS.values() if action.handler]
    AUTO_FOCUS = "#table"

    def __init__(self, session: Session, on_started: Callable[["Browser"], None], width: int) -> None:
        """`on_started` starts what goes on behind the screen, such as following jobs."""
        super().__init__()
        self._on_started = on_started
        self.has_background_work = False
        self.session = session
        self.rehydrations = Overview(session.watcher)
        listing = Listing(session.catalog, Source(Folder()), session.settings.row_limit)
        self.table = BlobTable(listing, self.rehydrations)
        self.folders = FolderTree(session, self.rehydrations)
        self.details = DetailPane(session, self.rehydrations, self._on_blob_read)
        self.criteria = TableCriteria(session, self.table, width)
        self.status = ListingStatus(self.table, self.criteria)
        self.navigator = Navigator(session, self.table, self.criteria, self.status)
        self.loader = self.navigator.loader
        self.refiner = Refiner(self.table, self.criteria, self.navigator.arranger, self.loader)
        self.filter_box: QueryBox | None = None
        self.tips: Tips | None = None
        #: Jobs that `undo` found nothing to do for, and now looks past.
        self.passed_over: set[int] = set()
        #: For each rehydrated blob whose download has come up, the run that fetches it, or why none does.
        self.downloads: dict[Address, Run | str] = {}
        self._header, self._footer = Bar(id="header"), bars.BrowserHints(self.offers, self._run_hint)
        self._report_line: bars.ReportLine | None = None
        self._in_dialog = False
        self._recent_places = RecentPlaces(session, self)

    @property
    def shell(self) -> Shell:
        return shell(self)

    def start_background_work(self) -> None:
        """Call `on_started`, once: on the first action, or when the first rows have had their head start."""
        if not self.has_background_work:
            self.has_background_work = True
            self._on_started(self)

    def compose(self) -> ComposeResult:
        self.fold()
        yield self._header
        with Horizontal(id="panes"):
            yield self.folders
            with Vertical(id="middle"):
                yield self.table
            yield self.details
        if self.session.is_demo:
            self.tips = Tips(self.shell.keys)
            self.tips.display = self.session.connection.place in (Folder(), DEMO_START)
            yield self.tips
        yield self._footer

    def on_mount(self) -> None:
        self.loader.on_rows, self.navigator.on_arrival = self._rows_listed, self._arrived
        if self.session.connection.request.inventory:
            self.start_background_work()  # which opens the report
        else:
            self.navigator.go(self.session.connection.place)
            self.set_timer(_HEAD_START, self.start_background_work)
        self.show_activity()

    def go(self, place: Address | Folder) -> None:
        self.close_filter()
        self.navigator.go(place)
        self.set_focus(self.table)

    # Actions

    def offers(self, action_id: str) -> bool:
        """Whether an action can be used. One that writes cannot, where nothing can be written."""
        is_editable = self.session.catalog.can(Ability.BE_EDITED) and not self.session.client.read_only
        return is_editable or not ACTIONS[action_id].writes

    def action_do(self, action_id: str) -> None:
        """Run an action. One that opens dialogs has the keys to itself until it ends, so none opens twice."""

        async def run_alone() -> None:
            try:
                await handler(self)
            finally:
                self._in_dialog = False

        if self._in_dialog or self.app.screen is not self:
            return
        if not self.offers(action_id):
            why = "This connection is read-only." if self.session.has_account else _NO_ACCOUNT
            self.shell.toast(why, severity="warning")
            return
        self.start_background_work()
        self.shell.last_action = action_id
        handler = pkgutil.resolve_name(f"blobtui.ui.{ACTIONS[action_id].handler}")
        if inspect.iscoroutinefunction(handler):
            self._in_dialog, self.table.range = True, None
            self.app.clear_notifications()  # they would cover the dialog
            start_task(self, run_alone, "action", exclusive=False)
        else:
            handler(self)
            self.show_keys()

    # Keeping the panes in step

    def fold(self, keep: object = None) -> None:
        """Size the side panes, and hide those that do not fit. `keep`, or else the focused pane, stays."""
        width, keep = self.app.size.width, keep or self.focused
        tree, details = (
            max(least, min(int(width * share), most)) for share, least, most in (_TREE_WIDTH, _DETAILS_WIDTH)
        )
        self.folders.styles.width, self.details.styles.width = tree, details
        room = width - self.table.columns.least_width - _TABLE_EDGES
        has_room_for_both = width >= TREE_FROM and room >= tree + details
        has_room_for_one = width >= DETAILS_FROM and room >= details
        self.folders.display = has_room_for_both or keep is self.folders
        self.details.display = (
            has_room_for_both or (has_room_for_one and keep is not self.folders) or keep is self.details
        )

    def on_resize(self) -> None:
        before = self.table.columns
        self.criteria.terminal_width = self.app.size.width
        self.criteria.update_columns()
        if self.table.columns != before and self.navigator.has_arrived:
            self.refiner.set_columns(self.criteria.chosen_columns)
        self.fold()
        self.show_keys()
        if self.table.listing.scanned:
            self.folders.load_ancestors()

    def on_screen_resume(self) -> None:
        if self.has_background_work:
            self.show_rehydrations()

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        self.fold()

    def show_activity(self) -> None:
        """Update the header, and the line that describes an open inventory report."""
        if is_hidden(self):
            return
        self._header.show(bars.identity(self.session), bars.activity(self.session))
        about = self.session.catalog.describe()
        if self._report_line and not about:
            self._report_line.remove()
            self._report_line = None
        elif about and not self._report_line:
            self._report_line = bars.ReportLine()
            self.mount(self._report_line, after=self._header)
        if self._report_line and about:
            self._report_line.describe(about)

    def show_rehydrations(self) -> None:
        """Bring the waits and the counts of ready blobs up to date, in every pane."""
        if is_hidden(self):
            return
        self.table.repaint()
        self.folders.repaint()
        self.details.redraw()
        self.show_activity()

    def show_keys(self) -> None:
        self._footer.show_actions(self.navigator.source, self.table, self.app.size.width < TREE_FROM)

    def _run_hint(self, action_id: str) -> None:
        if action_id == "open":
            self.open_row()
        else:
            self.action_do(action_id)

    def follow_cursor(self) -> None:
        """Update the details and the key hints for the row under the cursor."""
        number, listing = self.table.number, self.table.listing
        if number is None:
            self.details.follow(self.table.place, None, None)
        else:
            self.details.follow(
                self.table.place,
                listing.store.row(number),
                listing.listed_blob(number),
                listing.source.recursive,
            )
        self.show_keys()

    async def update_blobs(self, blobs: list[Blob], is_news: bool = True) -> None:
        """Show newly read properties wherever those blobs are listed. Only news is drawn behind a dialog."""
        for start in range(0, len(blobs), _UPDATED_AT_ONCE):
            for blob in blobs[start : start + _UPDATED_AT_ONCE]:
                self._update_listings(blob)
                self.details.update_blob(blob)
            await self.shell.input_priority.yield_to_keys()
        if is_news or self.is_active:
            self.follow_cursor()
            self.show_rehydrations()

    def _update_listings(self, blob: Blob) -> None:
        for listing in self.navigator.listings():
            listing.update(blob)

    def _on_blob_read(self, blob: Blob) -> None:
        if not self.session.catalog.can(Ability.SEE_CHANGES):
            return  # its rows change only by edits that are made here
        self._update_listings(blob)
        self.session.watcher.see([blob])
        self.table.repaint()
        self.show_activity()

    def _rows_listed(self, source: Source, rows: list[Row], first: bool) -> None:
        is_current = self.session.catalog.can(Ability.SEE_CHANGES)
        if is_current and source.shows not in (Shows.VERSIONS, Shows.ONE_BLOB):
            self.session.watcher.see_rows(source.folder, rows)
        if source.shows is Shows.FOLDER:
            self.folders.add_subfolders(source.folder, rows, first)
            if first:
                self._recent_places.remember(source.folder.whole)
        if first:
            self.call_after_refresh(self.folders.load_ancestors)
        self.show_activity()

    def _arrived(self, source: Source) -> None:
        self.folders.follow(source.folder.whole)
        self.fold()
        self.follow_cursor()

    # Messages

    def on_rows_moved(self, event: Rows.Moved) -> None:
        if event.rows is self.table:
            self.follow_cursor()
            if self.table.range:
                self.status.paint()

    def on_rows_chosen(self, event: Rows.Chosen) -> None:
        if event.rows is self.table:
            self.open_row()
        elif self.tips and event.rows is self.tips and self.tips.current:
            self.go(self.tips.current.place)
        elif node := self.folders.current:
            self.navigator.go(node.folder)
            self.table.focus()

    def open_row(self) -> None:
        place = self.table.place
        if isinstance(place, Folder):
            self.navigator.go(place)
        elif isinstance(place, Address):
            row = self.table.current_row
            # With marks, a download would be of those, and not of this row.
            can_rehydrate = self.offers("tier") and not self.table.marks
            self.action_do(
                "download" if can_rehydrate and row and row.traits.needs_rehydrating else "preview"
            )

    def on_blob_table_header_clicked(self, event: BlobTable.HeaderClicked) -> None:
        self.refiner.set_sort(event.field)

    def on_blob_table_path_clicked(self, event: BlobTable.PathClicked) -> None:
        self.go(event.folder)

    def on_input_changed(self) -> None:
        if (box := self.filter_box) is None:
            return
        try:
            if box.parsed is not None:
                self.refiner.set_filter(box.parsed)
        except InvalidInput as error:
            box.refuse(error)
        if box.parsed is None:
            self.refiner.refuse_filter()

    def on_input_submitted(self) -> None:
        if self.filter_box and self.filter_box.parsed is not None:
            self.close_filter()

    def on_key(self, event: events.Key) -> None:
        if self.filter_box and self.focused is self.filter_box.field and event.key in ("up", "down"):
            self.table.action_step(1 if event.key == "down" else -1)
        elif (
            self.tips
            and self.tips.display
            and event.key.isdecimal()
            and 0 < int(event.key) <= self.tips.count
        ):
            self.tips.choose(int(event.key) - 1)

    def close_filter(self) -> None:
        box, self.filter_box = self.filter_box, None
        if box:
            self.set_focus(self.table)
            box.remove()
            self.refiner.set_filter(self.criteria.filter)  # back to the last valid one, after a mistake
