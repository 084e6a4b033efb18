"""Asking what to find."""

from collections.abc import Iterable

from textual.app import ComposeResult

from blobtui.catalog.sources import Search, Source, TagSearch
from blobtui.rest.address import Folder
from blobtui.ui.browser.query_box import QueryBox
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.kit.controls import Button, Labelled, Switches
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import paragraph

SCAN, INDEX = "Scan below here", "Tag index, whole account"


class FindForm(Dialog[Source]):
    def __init__(self, folder: Folder, text: str) -> None:
        super().__init__(f"Find below {'the account' if folder.is_account else folder}")
        self._folder = folder
        self._box = QueryBox("Find", text)
        self._how = Switches([SCAN, INDEX])

    def body(self) -> ComposeResult:
        yield self._box
        yield Labelled("Use", self._how, id="how", width=5).add_class("gap")

    def buttons(self) -> Iterable[Button]:
        yield self.apply_button("Find")
        yield self.cancel_button()

    def on_mount(self) -> None:
        self._adjust()

    def on_query_box_changed(self) -> None:
        self._adjust()

    def on_switches_changed(self) -> None:
        self._adjust()

    @property
    def _indexable(self) -> bool:
        return bool(self._box.parsed and self._box.parsed.tag_equalities)

    def _adjust(self) -> None:
        self.query_one("#how").display = self._indexable
        lag = "The index is quick, but lags behind edits and leaves out old versions."
        self.show_outcome([paragraph(lag, "muted")] if self._indexable and self._how.value == INDEX else [])

    def on_input_submitted(self) -> None:
        self.action_apply()

    def on_switches_submitted(self) -> None:
        self.action_apply()

    def action_apply(self) -> None:
        if (query := self._box.parsed) is not None:
            by_index = self._indexable and self._how.value == INDEX
            self.close(TagSearch(Folder(), query) if by_index else Search(self._folder, query))


async def find(browser: Browser) -> None:
    source = browser.navigator.source
    earlier = source.query or browser.navigator.filter
    if search := await browser.app.push_screen_wait(FindForm(current_folder(browser), earlier.text)):
        browser.close_filter()
        browser.navigator.visit(search)
