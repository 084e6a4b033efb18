"""Actions that look for things."""

from blobtui.catalog.fields import COLUMNS
from blobtui.catalog.sources import Deleted, History, Shows, Source
from blobtui.catalog.view import Sort
from blobtui.ui.browser import Browser
from blobtui.ui.dialogs.asking import Entry, Menu
from blobtui.ui.dialogs.compare import Comparison
from blobtui.ui.dialogs.find import FindForm
from blobtui.ui.features.targets import current_blob, current_folder, selection
from blobtui.ui.screens.space import SpaceScreen
from blobtui.ui.shell import NotHere


async def find(browser: Browser) -> None:
    source = browser.navigator.source
    earlier = source.query or browser.navigator.filter
    if search := await browser.app.push_screen_wait(FindForm(current_folder(browser), earlier.text)):
        browser.close_filter()
        browser.navigator.visit(search)


async def sort(browser: Browser) -> None:
    now = browser.navigator.sort
    entries = [
        Entry(name, column.heading, column.heading[0].lower(), column.orders[now == Sort(name)])
        for name, column in COLUMNS.items()
    ]
    if column := await browser.app.push_screen_wait(Menu("Sort by", entries, now.column)):
        browser.navigator.set_sort(column)


async def space(browser: Browser) -> None:
    if folder := await browser.app.push_screen_wait(
        SpaceScreen(browser.session.catalog, current_folder(browser))
    ):
        browser.navigator.go(folder)


async def versions(browser: Browser) -> None:
    if browser.navigator.source.shows is Shows.VERSIONS:
        browser.navigator.go_back()
    else:
        address = current_blob(browser).base
        browser.navigator.visit(History(address.folder, address=address))


async def deleted(browser: Browser) -> None:
    source: Source = browser.navigator.source
    if source.shows is Shows.DELETED:
        browser.navigator.go_back()
    else:
        browser.navigator.visit(Deleted(current_folder(browser)))


async def compare(browser: Browser) -> None:
    """Two marked rows; or one marked row and the cursor; or a version and its current blob."""
    chosen = selection(browser)
    pair = list(chosen.blobs[:3])
    if len(pair) == 1:
        cursor = current_blob(browser)
        pair.append(cursor if cursor != pair[0] else cursor.base)
    if chosen.folders or len(set(pair)) != 2:
        keys = browser.shell.keys
        raise NotHere(f"Comparing takes two versions. List them with {keys['versions']}, and mark two.")
    pair.sort(key=lambda address: address.snapshot or address.version or "~")
    await browser.app.push_screen_wait(Comparison(browser.session, *pair))
