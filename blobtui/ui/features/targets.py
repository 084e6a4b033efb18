"""What an action applies to: the marked rows, or else the one under the cursor."""

from blobtui.catalog.sources import Search, Source
from blobtui.changes.runner import Run
from blobtui.changes.selection import Selection
from blobtui.rest.address import Address, Folder
from blobtui.rest.errors import InvalidInput
from blobtui.ui.browser import Browser
from blobtui.ui.dialogs.dialog import Closable


def current_place(browser: Browser) -> Address | Folder:
    node = browser.folders.current if browser.focused is browser.folders else None
    place = node.folder if node and not node.remark else browser.table.place
    if place is None:
        raise InvalidInput("There is no row under the cursor.")
    return place


def current_blob(browser: Browser) -> Address:
    place = current_place(browser)
    if isinstance(place, Folder):
        raise InvalidInput("This works on a blob, and the cursor is on a folder.")
    return place


def selection(browser: Browser) -> Selection:
    table = browser.table
    if table.marks and browser.focused is not browser.folders:
        listing = table.listing
        blobs, folders = table.marks.blobs(listing), table.marks.folders(listing)
        return Selection(
            blobs, folders, base=listing.source.folder, described=None if folders else _described(browser)
        )
    place = current_place(browser)
    if isinstance(place, Folder):
        return Selection(folders=[place], base=place.parent)
    return Selection([place], base=place.folder)


def _described(browser: Browser) -> Selection | None:
    table, query = browser.table, browser.navigator.filter
    source = table.listing.source
    if (
        table.marks.whole_view is not table.view
        or len(table.marks) != table.count
        or source.folder.is_account
    ):
        return None
    if not table.listing.complete:
        return None
    if type(source) is Source:
        return Selection(folders=[source.folder], recursive=False, query=query)
    if isinstance(source, Search) and (not query or source != browser.navigator.source):
        return Selection(folders=[source.folder], recursive=source.recursive, query=source.query)
    return None


async def run_dialog(browser: Browser, dialog: Closable[Run]) -> None:
    """Marks are spent once their job has started, and kept if the dialog is cancelled."""
    if await browser.app.push_screen_wait(dialog):
        browser.table.marks.clear()
        browser.navigator.paint()
        browser.show_keys()
