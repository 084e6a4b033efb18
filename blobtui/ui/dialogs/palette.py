"""The command palette: a menu that narrows as you type."""

from collections.abc import Sequence

from textual.app import ComposeResult
from textual.fuzzy import Matcher
from textual.widgets import Input

from blobtui.ui.dialogs.asking import Entry, Menu
from blobtui.ui.paint import say
from blobtui.ui.widgets.controls import Field

_MOST_SHOWN = 14


class Palette(Menu):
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
        self.say([] if found else [say("No command matches.", "muted")])

    def on_input_submitted(self) -> None:
        self.action_apply()

    def action_step(self, lines: int) -> None:
        self.entries.action_step(lines)
