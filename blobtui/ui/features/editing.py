"""Actions that change the account."""

from blobtui.catalog.sources import Deleted
from blobtui.changes.change import Change
from blobtui.changes.delete import Delete
from blobtui.changes.jobs import Planning
from blobtui.changes.restore import Promote, Undelete
from blobtui.changes.selection import Selection
from blobtui.changes.upkeep import BreakLease, CreateContainer, TakeSnapshot
from blobtui.rest.address import Address, Folder
from blobtui.rest.errors import InvalidInput
from blobtui.rules import readable
from blobtui.rules.names import container_name_problem
from blobtui.ui.browser import Browser
from blobtui.ui.dialogs.asking import Prompt
from blobtui.ui.dialogs.review import Review, authorize, planning_for
from blobtui.ui.editors.copy import CopyEditor
from blobtui.ui.editors.immutability import ImmutabilityEditor
from blobtui.ui.editors.pairs import MetadataEditor, TagEditor
from blobtui.ui.editors.properties import PropertyEditor
from blobtui.ui.editors.tier import TierEditor
from blobtui.ui.features.targets import listed_traits, run_dialog, selection
from blobtui.ui.shell import NotHere
from blobtui.ui.widgets.controls import Field


async def tier(browser: Browser) -> None:
    chosen = selection(browser)
    listed = listed_traits(browser, chosen)
    await run_dialog(
        browser, TierEditor(browser.session, chosen, {traits.tier for traits in listed} if listed else None)
    )


async def tags(browser: Browser) -> None:
    await run_dialog(browser, TagEditor(browser.session, selection(browser)))


async def metadata(browser: Browser) -> None:
    await run_dialog(browser, MetadataEditor(browser.session, selection(browser)))


async def immutability(browser: Browser) -> None:
    await run_dialog(browser, ImmutabilityEditor(browser.session, selection(browser)))


async def properties(browser: Browser) -> None:
    await run_dialog(browser, PropertyEditor(browser.session, selection(browser)))


async def copy_blob(browser: Browser) -> None:
    await run_dialog(browser, CopyEditor(browser.session, selection(browser)))


async def snapshot(browser: Browser) -> None:
    await _review(browser, TakeSnapshot())


async def break_lease(browser: Browser) -> None:
    await _review(browser, BreakLease())


async def delete(browser: Browser) -> None:
    chosen = selection(browser)

    def planning(with_snapshots: bool) -> Planning:
        return planning_for(browser.session, chosen, [Delete(with_snapshots)])

    option = ("Delete snapshots too", planning) if chosen.folders or chosen.blobs[0].is_base else None
    await run_dialog(browser, Review(browser.session, planning(False), option=option, verb="Delete"))


async def restore(browser: Browser) -> None:
    chosen, keys = selection(browser, deleted=True), browser.shell.keys
    source = browser.navigator.source
    change: Change
    if isinstance(source, Deleted) or any(traits.deleted for traits in listed_traits(browser, chosen) or ()):
        change = Undelete()
    elif not all(address.is_base for address in chosen.blobs[:2]):
        change = Promote()
    else:
        raise NotHere(
            f"Restore takes a deleted blob ({keys['deleted']}) or an older version ({keys['versions']})."
        )
    await run_dialog(browser, Review.of(browser.session, chosen, [change]))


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
            raise InvalidInput(f"{name}: {next(iter(plan.skipped))}.", "Choose another name.")
        if await authorize(browser.shell, session, plan):
            await session.jobs.wait(await session.jobs.start(plan))
            browser.folders.load(Folder())

    prompt = Prompt("New private container", "Name", Field(), read, verb="Create")
    if chosen := await browser.app.push_screen_wait(prompt):
        browser.shell.tell(f"Creating {chosen}…")
        browser.shell.attempt(browser, lambda: create(chosen), "create", exclusive=False)


async def _review(browser: Browser, change: Change) -> None:
    await run_dialog(browser, Review.of(browser.session, selection(browser), [change]))
