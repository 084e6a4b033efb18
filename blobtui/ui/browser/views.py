"""Other ways to list the same place: sorted, with versions, or with deleted blobs."""

from blobtui.catalog.fields import COLUMNS
from blobtui.catalog.sources import Deleted, History, Shows, Source
from blobtui.catalog.view import Sort
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_blob, current_folder
from blobtui.ui.kit.prompts import Entry, Menu


async def sort(browser: Browser) -> None:
    now = browser.navigator.sort
    entries = [
        Entry(name, column.heading, column.heading[0].lower(), column.orders[now == Sort(name)])
        for name, column in COLUMNS.items()
    ]
    if column := await browser.app.push_screen_wait(Menu("Sort by", entries, now.column)):
        browser.navigator.set_sort(column)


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
