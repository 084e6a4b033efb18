"""What the browser's own keys do: move about, mark, filter, sort and switch views."""

from blobtui.catalog.completion import Completions
from blobtui.catalog.query.fields import NAME
from blobtui.catalog.query.filters import Query
from blobtui.catalog.sources import BlobHistory, Deleted, Shows, Source
from blobtui.model.address import Address, Folder
from blobtui.ui.browser.query_box import QueryBox
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.kit.notices import ErrorReport
from blobtui.ui.kit.prompts import Menu, MenuEntry

#: The letters that pick these in the sort menu. The other columns get digits.
_SORT_KEYS = {"name": "n", "size": "s", "tier": "t", "age": "a"}


def go_up(browser: Browser) -> None:
    if browser.focused is browser.details:
        browser.set_focus(browser.table)
    else:
        browser.close_filter()
        browser.navigator.go_up()


def go_back(browser: Browser, forward: bool = False) -> None:
    browser.close_filter()
    if not browser.navigator.travel(forward):
        browser.shell.toast(f"There is no place to go {'forward' if forward else 'back'} to.")


def go_forward(browser: Browser) -> None:
    go_back(browser, forward=True)


def next_pane(browser: Browser, direction: int = 1) -> None:
    if browser.filter_box and browser.filter_box.parsed is None:
        return  # its mistake is on show, and closing it would leave an earlier filter in force
    browser.close_filter()
    panes = [browser.folders, browser.table, browser.details]
    here = next((n for n, pane in enumerate(panes) if pane is browser.focused), 1)
    pane = panes[(here + direction) % len(panes)]
    browser.fold(keep=pane)
    browser.set_focus(pane)


def previous_pane(browser: Browser) -> None:
    next_pane(browser, -1)


def refresh(browser: Browser) -> None:
    browser.session.account_info.forget()
    browser.loader.refresh()
    browser.details.invalidate()
    if browser.folders.display and not browser.navigator.source.folder.is_account:
        browser.folders.load(Folder())


def mark(browser: Browser) -> None:
    table = browser.table
    if table.range and table.range.follows_cursor:
        mark_range(browser)
    elif table.number is not None and browser.focused is not browser.folders:
        table.marks.toggle(table.listing.store.row(table.number), browser.criteria.chosen_by)
        table.action_step(1)
        browser.status.paint()


def mark_range(browser: Browser) -> None:
    """Start a range of marks that follows the cursor, or end the one that was started."""
    table = browser.table
    if table.range and table.range.follows_cursor:
        table.range = None
    elif browser.focused is table:
        table.start_range(follows_cursor=True)
    browser.status.paint()


def mark_down(browser: Browser, rows: int = 1) -> None:
    table = browser.table
    if browser.focused is table and table.cursor is not None:
        table.mark_to(table.cursor + rows)


def mark_up(browser: Browser) -> None:
    mark_down(browser, -1)


def mark_all(browser: Browser) -> None:
    """Mark every blob that the view stands for, loaded or not. If they are marked, clear the marks."""
    table, criteria = browser.table, browser.criteria
    table.range = None
    if table.marks and table.marks.all_under == criteria.chosen_by:
        table.marks.clear()
    elif not criteria.filter_is_invalid:
        table.marks.mark_all(table.listing, table.view, criteria.row_filter)
        if table.listing.source.shows_history and table.count and not table.marks:
            keys = browser.shell.keys
            browser.shell.toast(f"Marking all leaves current blobs out. Press {keys['mark']} to mark one.")
    browser.status.paint()


async def start_filter(browser: Browser) -> None:
    if browser.filter_box is None:
        completions = Completions(browser.session.catalog, browser.navigator.source.folder)
        browser.filter_box = QueryBox("Filter", browser.criteria.filter.text, completions)
        browser.filter_box.field.select_on_focus = False
        await browser.mount(browser.filter_box, after="#panes")
    browser.set_focus(browser.filter_box.field)


def back_out(browser: Browser) -> None:
    """Answer Esc, by ending the first of these: typing a filter, focus, a search, marks, a filter, a view."""
    navigator, table = browser.navigator, browser.table
    if browser.filter_box:
        browser.close_filter()
        browser.refiner.set_filter(Query())
    elif browser.focused is not table:
        browser.set_focus(table)
    elif browser.status.loading and table.listing.source.shows is not Shows.FOLDER:
        browser.loader.stop()
    elif table.marks:
        table.marks.clear()
        table.range = None
        browser.status.paint()
    elif browser.criteria.filter:
        browser.refiner.set_filter(Query())
    elif navigator.can_go_back:
        navigator.go_back()
    else:
        browser.app.clear_notifications()
        if browser.tips:
            browser.tips.display = False


async def sort(browser: Browser) -> None:
    now, digits = browser.criteria.sort, iter("123456789")
    fields = {field.name: field for field in (NAME, *browser.table.fields)}
    entries = []
    for name, field in fields.items():
        order = field.column.orders[1 if now.chosen_again(field).descending else 0]
        entries.append(MenuEntry(name, field.column.heading, _SORT_KEYS.get(name) or next(digits, ""), order))
    if chosen := await browser.app.push_screen_wait(Menu("Sort by", entries, now.field.name)):
        browser.refiner.set_sort(fields[chosen])


async def versions(browser: Browser) -> None:
    """Show the versions and snapshots of the blob or folder under the cursor, or go back from a blob's.

    That may be the tree's cursor, which starts on the folder on show. An empty table stands for its folder.
    """
    from blobtui.catalog.folder_history import FolderHistory

    navigator = browser.navigator
    place, shows = browser.table.place, navigator.source.shows
    if browser.focused is browser.folders and browser.folders.current:
        navigator.visit(FolderHistory(browser.folders.current.folder))
        browser.set_focus(browser.table)
    elif shows is Shows.VERSIONS or (shows is Shows.HISTORY and place is None):
        navigator.go_back()
    elif isinstance(place, Address):
        navigator.visit(BlobHistory(place.folder, address=place.base))
    else:
        navigator.visit(FolderHistory(place or navigator.source.folder))


async def deleted(browser: Browser) -> None:
    """Show this folder's deleted blobs, or go back from them."""
    source: Source = browser.navigator.source
    if source.shows is Shows.DELETED:
        browser.navigator.go_back()
    else:
        browser.navigator.visit(Deleted(current_folder(browser)))


async def show_last_error(browser: Browser) -> None:
    if error := browser.shell.last_error:
        await browser.app.push_screen_wait(ErrorReport(error))
    else:
        browser.shell.toast("There has been no error.")
