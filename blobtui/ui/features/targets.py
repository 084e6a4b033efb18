"""What an action applies to: the table's marked rows, or else the one under its cursor."""

from collections.abc import Iterator
from dataclasses import replace

from blobtui.catalog.sources import Search, Source
from blobtui.changes.runner import Run
from blobtui.changes.selection import Selection
from blobtui.rest.address import Address, Folder
from blobtui.rest.models import Traits
from blobtui.ui.browser import Browser
from blobtui.ui.dialogs.dialog import Closable
from blobtui.ui.shell import NotHere

_MOST_INSPECTED = 20_000


def current_folder(browser: Browser) -> Folder:
    _require_table(browser)
    return browser.navigator.source.folder


def current_place(browser: Browser) -> Address | Folder:
    _require_table(browser)
    if browser.table.place is None:
        raise NotHere("There is no row under the cursor.")
    return browser.table.place


def current_blob(browser: Browser) -> Address:
    place = current_place(browser)
    if isinstance(place, Folder):
        raise NotHere("This works on a blob, and the cursor is on a folder.")
    return place


def selection(browser: Browser, *, deleted: bool = False) -> Selection:
    """With `deleted`, rows that exist only as deleted blobs are welcome."""
    _require_table(browser)
    table, listing = browser.table, browser.table.listing
    blobs, folders = table.marks.blobs(listing), table.marks.folders(listing)
    if blobs or folders:
        chosen = Selection(
            blobs, folders, base=listing.source.folder.whole, note=table.marks.hidden(listing, table.view)
        )
        chosen = chosen if folders else replace(chosen, described=_described(browser))
    elif isinstance(place := current_place(browser), Folder):
        chosen = Selection(folders=[place], base=place.parent)
    else:
        chosen = Selection([place], base=place.folder)
    if (
        not deleted
        and listing.keeps_blobs
        and all(traits.deleted for traits in listed_traits(browser, chosen) or [Traits()])
    ):
        keys = browser.shell.keys
        raise NotHere(
            f"That is deleted. {keys['restore']} restores it; {keys['versions']} lists its versions."
        )
    return chosen


def listed_traits(browser: Browser, chosen: Selection) -> set[Traits] | None:
    """What the table shows of the chosen blobs; None when that is not the whole story."""

    def found() -> Iterator[Traits | None]:
        listing = browser.table.listing
        for address in chosen.blobs[:]:
            number = listing.find(address)
            yield None if number is None else listing.store.traits[number]

    if chosen.folders or len(chosen.blobs) > _MOST_INSPECTED or None in (traits := set(found())):
        return None
    return set(filter(None, traits))


def _require_table(browser: Browser) -> None:
    """The tree has a cursor too, but the details and the marks are the table's."""
    if browser.focused is browser.folders:
        keys = browser.shell.keys
        raise NotHere(
            f"Keys act on the table. {keys['open']} opens this folder there; {keys['next_pane']} goes back."
        )


def _described(browser: Browser) -> Selection | None:
    table, query = browser.table, browser.navigator.filter
    source = table.listing.source
    every_row = table.marks.whole_view is table.view and len(table.marks) == table.count
    if not (every_row and table.listing.complete) or source.folder.is_account:
        return None
    if source.folder != source.folder.whole:  # a location cannot name a partial prefix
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
