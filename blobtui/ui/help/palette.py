"""Textual's command palette, over the action table."""

import contextlib
from functools import partial
from typing import cast

from textual import on
from textual.command import CommandPalette, Hit, Hits, Provider
from textual.widgets import Input, LoadingIndicator
from textual.worker import WorkerCancelled

from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit import keymap, paint

#: Fuzzy matching slows down sharply on long text.
_LONGEST_SEARCH = 40


class _Actions(Provider):
    async def search(self, query: str) -> Hits:
        browser, query = cast(Browser, self.screen), query.lower()
        for action in ACTIONS.values():
            if action.handler and action.id != "palette" and browser.offers(action.id):
                line = [(f"{action.title:32}", ""), (browser.shell.keys[action.id], "muted")]
                if score := self._score(query, action.title.lower()):
                    run = partial(browser.action_do, action.id)
                    yield Hit(score, paint.content(line), run, action.title)

    def discover(self) -> Hits:
        return self.search("")

    def _score(self, query: str, title: str) -> float:
        """3 for the start of the title, 2 for any part of it, and under 1 for scattered letters."""
        if query in title:
            return 3 if title.startswith(query) else 2
        closeness = self.matcher(query).match(title)
        return closeness / (closeness + 1)


class ActionPalette(CommandPalette):
    BINDINGS = [keymap.CANCEL.bind("escape")]

    def on_mount(self) -> None:
        field = self.query_one(Input)
        field.max_length, field.cursor_blink = _LONGEST_SEARCH, False
        self.query_one(LoadingIndicator).auto_refresh = None  # or it would redraw an idle screen

    @on(Input.Submitted)
    async def _finish_searching(self) -> None:
        """An Enter that was typed ahead must not pick from the results for fewer letters."""
        for worker in [worker for worker in self.workers if worker.node is self]:
            with contextlib.suppress(WorkerCancelled):
                await worker.wait()


def show_palette(browser: Browser) -> None:
    browser.app.clear_notifications()
    browser.app.push_screen(ActionPalette([_Actions]))
