"""The dialog that asks which history to prune, and the action that goes on to its review."""

from collections.abc import Callable

from textual.app import ComposeResult

from blobtui.catalog.sources import Shows
from blobtui.jobs.runner import Run
from blobtui.model.address import Address
from blobtui.pruning import PruneRule, PruneScope, draft_prune
from blobtui.session import Session
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder, current_place
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit.controls import Labelled, TextField
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.shell import NotHere, Shell

_HOW = (
    "Fill in either, or both: then a version or snapshot has to meet both. A version's age counts from when "
    "it was replaced. Current blobs, and whatever is held or retained, always stay."
)


class PruneForm(Dialog[PruneRule]):
    """The dialog that asks for an age, for how many versions to keep, or for both."""

    verb = "Review"

    def __init__(self, scope: PruneScope) -> None:
        super().__init__("Prune versions and snapshots")
        self._scope = scope
        self._older = TextField("", "30d, or a date")
        self._keep = TextField("", "how many for each blob")

    def body(self) -> ComposeResult:
        yield Labelled("Older than", self._older)
        yield Labelled("Keep newest", self._keep)

    def on_mount(self) -> None:
        self.revalidate()

    def revalidate(self) -> None:
        """A half-typed value is no mistake yet, so only `apply` shows errors."""
        self.show_outcome([paragraph(f"In {self._scope}", "strong"), paragraph(_HOW, "muted")])

    def apply(self) -> None:
        self.close(PruneRule.parse(self._older.text.strip() or None, self._keep.text.strip() or None))


async def prune(browser: Browser) -> None:
    await offer_prune(browser.shell, browser.session, _scope(browser))
    browser.status.paint()


async def offer_prune(app: Shell, session: Session, scope: PruneScope) -> Run | None:
    """Ask for the rule, and show its review. Returns the job, if one was started."""
    rule = await app.push_screen_wait(PruneForm(scope))
    if rule is None:
        return None
    return await app.push_screen_wait(Review(session, draft_prune(session.jobs, scope, rule), verb="Prune"))


def _scope(browser: Browser) -> PruneScope:
    """The history on show, as it is filtered or marked. Elsewhere, that of the row under the cursor."""
    folder, source, criteria = current_folder(browser), browser.navigator.source, browser.criteria
    if criteria.filter_is_invalid:
        raise NotHere("Complete the filter first.")
    if source.shows is Shows.HISTORY:
        return PruneScope(folder, query=criteria.chosen_by, only=_marked(browser))
    place = current_place(browser)
    if source.shows is Shows.VERSIONS and isinstance(place, Address):
        return _scope_of_versions(browser, place.base)
    if browser.table.marks:
        keys = browser.shell.keys
        raise NotHere(f"Prune takes one folder or blob. To choose among versions, press {keys['versions']}.")
    return PruneScope(place.base if isinstance(place, Address) else place)


def _scope_of_versions(browser: Browser, blob: Address) -> PruneScope:
    """In one blob's versions, a filter's words match the rows' labels, so those rows are named one by one."""
    table, query = browser.table, browser.criteria.chosen_by
    only = _marked(browser)
    if only is None and query.terms != query.without_names.terms:
        only = set(map(table.listing.place, table.view)).__contains__
    return PruneScope(blob, query=query.without_names, only=only)


def _marked(browser: Browser) -> Callable[[Address], bool] | None:
    """The test of whether a version or snapshot is marked. None if none is, or all are."""
    table, listing = browser.table, browser.table.listing
    if not table.marks:
        return None
    chosen = table.marks.selection(listing, table.view)
    if chosen.view is None:
        return set(chosen.blobs).__contains__
    if listing.keeps_blobs:
        numbers = map(listing.number_of, chosen.view.unmarked)
        unmarked = {listing.place(number) for number in numbers if number is not None}
    else:
        unmarked = {key.address_below(listing.source.folder) for key in chosen.view.unmarked}
    return (lambda address: address not in unmarked) if unmarked else None
