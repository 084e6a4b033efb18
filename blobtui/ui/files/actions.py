"""The actions that delete, restore or snapshot blobs, break leases, and create a container."""

from blobtui.catalog.selection import Selection
from blobtui.catalog.sources import Shows
from blobtui.changes.change import BlobChange, Change
from blobtui.changes.container import CreateContainer
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.lease import BreakLease
from blobtui.changes.promote import Promote
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.jobs.jobs import Draft, title_of
from blobtui.model.address import Address, Folder
from blobtui.model.errors import InvalidInput
from blobtui.model.names import container_name_problem
from blobtui.text import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder, listed_traits, run_dialog, selection
from blobtui.ui.files.going_back import go_back
from blobtui.ui.jobs.guard import authorize
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit.controls import TextField
from blobtui.ui.kit.prompts import Prompt
from blobtui.ui.kit.shell import NotHere, start_task


async def snapshot(browser: Browser) -> None:
    await _review(browser, TakeSnapshot())


async def break_lease(browser: Browser) -> None:
    await _review(browser, BreakLease())


async def delete(browser: Browser) -> None:
    await _review(browser, Delete(), "Delete")


async def restore(browser: Browser) -> None:
    """Undelete the chosen blobs, make the chosen versions current, or take folders back to a moment."""
    source, listing, keys = browser.navigator.source, browser.table.listing, browser.shell.keys
    is_empty = listing.complete and listing.found_place_empty  # as when a bad run has deleted it all
    if source.shows is Shows.FOLDER and is_empty and not source.folder.is_account:
        await go_back(browser, Selection(folders=[current_folder(browser)]))
        return
    chosen = selection(browser, deleted=True)
    change: Change
    if source.shows is Shows.FOLDER and (chosen.folders or chosen.view):
        await go_back(browser, chosen)
        return
    if source.shows is Shows.DELETED and not chosen.view:
        await run_dialog(browser, Review(browser.session, _undelete_rows(browser, chosen)))
        return
    if source.shows is Shows.DELETED or any(
        traits.deleted for traits in listed_traits(browser, chosen) or ()
    ):
        change = Undelete()
    elif not all(address.is_base for address in chosen.blobs[:2]):
        change = Promote()
    else:
        raise NotHere(
            f"Press {keys['deleted']} for deleted blobs to restore, or {keys['versions']} for versions. "
            f"On a folder, {keys['restore']} goes back to a moment."
        )
    await run_dialog(browser, Review.of(browser.session, chosen, [change]))


def _undelete_rows(browser: Browser, chosen: Selection) -> Draft:
    """Plan to undo exactly the deletions that are listed, since a name may have been deleted again."""
    table, listing = browser.table, browser.table.listing
    numbers = table.marks.numbers(listing) if table.marks else [table.number or 0]
    changes = {}
    for blob in filter(None, map(listing.listed_blob, numbers)):
        if blob.address in changes:
            raise NotHere(f"Only one of the deleted blobs named {blob.address} can be restored.")
        changes[blob.address] = BlobChange(blob.address, Undelete.of_listed(blob))
    return browser.session.jobs.draft_each(title_of(chosen, [Undelete()]), list(changes.values()))


async def new_container(browser: Browser) -> None:
    def read(text: str) -> str:
        if problem := container_name_problem(name := text.strip().lower()):
            raise InvalidInput(readable.sentence(problem))
        return name

    async def create(name: str) -> None:
        session = browser.session
        planner = session.jobs.planner(f"Create a container · {name}")
        plan = await planner.of_selection(Selection([Address(name, "")]), [CreateContainer()])
        if plan.skipped:
            raise InvalidInput(f"{name}: {next(iter(plan.skipped)).reason}.", "Choose another name.")
        if await authorize(browser.shell, session, plan):
            await session.jobs.wait(await session.jobs.start(plan))
            browser.folders.load(Folder())

    prompt = Prompt("New private container", "Name", TextField(), read, verb="Create")
    if chosen := await browser.app.push_screen_wait(prompt):
        browser.shell.toast(f"Creating {chosen}…")
        start_task(browser, lambda: create(chosen), "create", exclusive=False)


async def _review(browser: Browser, change: Change, verb: str = "Apply") -> None:
    await run_dialog(browser, Review.of(browser.session, selection(browser), [change], verb))
