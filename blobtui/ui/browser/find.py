"""The Find dialog, which searches below a folder or in the account's tag index."""

from textual.app import ComposeResult
from textual.widgets import RadioSet

from blobtui.catalog.completion import Completions
from blobtui.catalog.lister import Ability
from blobtui.catalog.sources import Search, Source, TagSearch
from blobtui.model.address import Folder
from blobtui.ui.browser.query_box import QueryBox
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.kit.controls import Labelled, RadioRow
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import paragraph

SCAN, INDEX = "Scan below here", "Tag index, whole account"


class FindForm(Dialog[Source]):
    """Asks for a query and how to run it. It closes with the search, as a source for the table."""

    verb = "Find"

    def __init__(self, folder: Folder, text: str, completions: Completions, has_index: bool) -> None:
        super().__init__(f"Find below {'the account' if folder.is_account else folder}")
        self._folder, self._has_index = folder, has_index
        self._box = QueryBox("Find", text, completions, "Leave this empty for every blob")
        self._how = RadioRow([SCAN, INDEX])
        self._by_index = False
        #: True once the user has chosen how to search.
        self._has_chosen = False

    def body(self) -> ComposeResult:
        yield self._box
        yield Labelled("Use", self._how, id="how", width=5)

    def on_mount(self) -> None:
        self.revalidate()

    def on_descendant_focus(self) -> None:
        self._has_chosen |= self.focused is self._how

    def revalidate(self) -> None:
        tags = self._box.parsed.tag_equalities if self._has_index and self._box.parsed else {}
        can_use_index = bool(tags)
        if self._folder.is_account and not self._has_chosen:
            # It covers the same blobs as this scan. The service may refuse to look for an empty value.
            with self.prevent(RadioSet.Changed):
                self._how.choose(INDEX if tags and all(tags.values()) else SCAN)
        self._by_index = can_use_index and self._how.value == INDEX
        self.query_one("#how").display = can_use_index
        lag = "The index is quick, but lags behind edits, so it may miss a blob that was just tagged."
        self.show_outcome([paragraph(lag, "muted")] if self._by_index else [])

    def apply(self) -> None:
        if (query := self._box.parsed) is not None:
            self.close(TagSearch(Folder(), query) if self._by_index else Search(self._folder, query))


async def find(browser: Browser) -> None:
    source = browser.navigator.source
    earlier = source.query or browser.criteria.filter
    folder = current_folder(browser)
    catalog = browser.session.catalog
    form = FindForm(folder, earlier.text, Completions(catalog, folder), catalog.can(Ability.SEARCH_TAG_INDEX))
    if search := await browser.app.push_screen_wait(form):
        browser.close_filter()
        scan = Search(folder, search.query) if folder.is_account and not search.is_scan else None
        browser.navigator.visit(search, if_refused=scan)
