"""The command palette: a menu that narrows as you type."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.fuzzy import Matcher
from textual.widgets import Input

from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit.controls import Field
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.prompts import Entry, Menu

_MOST_SHOWN = 14


class CommandPalette(Menu):
    BINDINGS = [("up", "step(-1)"), ("down", "step(1)")]

    def __init__(self, entries: Sequence[Entry]) -> None:
        super().__init__("Commands", entries)
        self._all = entries

    def body(self) -> ComposeResult:
        yield Field(placeholder="Type to search")
        yield from super().body()

    def room_for_body(self, height: int) -> None:
        super().room_for_body(min(height - 1, _MOST_SHOWN))

    def on_input_changed(self, event: Input.Changed) -> None:
        text = event.value.strip().lower()[:40]
        matcher = Matcher(text)

        def score(entry: Entry) -> tuple[bool, bool, float]:
            title = entry.label.lower()
            return title.startswith(text), text in title, matcher.match(title) if text else 0

        found = sorted((entry for entry in self._all if any(score(entry))), key=score, reverse=True)
        self.entries.show(found)
        self.entries.move_to(0)
        self.show_outcome([] if found else [paragraph("No command matches.", "muted")])

    def on_input_submitted(self) -> None:
        self.action_apply()

    def action_step(self, lines: int) -> None:
        self.entries.action_step(lines)


async def show_palette(browser: Browser) -> None:
    keys = browser.shell.keys
    offered = (a for a in ACTIONS.values() if a.handler and a.id != "palette" and browser.offers(a.id))
    entries = [Entry(action.id, action.title, note=keys[action.id]) for action in offered]
    if action_id := await browser.app.push_screen_wait(CommandPalette(entries)):
        browser.call_later(browser.action_do, action_id)
