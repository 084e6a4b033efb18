"""One key and its value, as a row of the tag and metadata editors."""

from typing import NamedTuple

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.message import Message
from textual.widgets import Label

from blobtui.ui.editors.known_pairs import FirstCandidate, KnownPairs
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Button, TextField


class Pair(NamedTuple):
    """The key and value of a row, and whether it is marked for removal."""

    key: str = ""
    value: str = ""
    removed: bool = False

    @property
    def is_blank(self) -> bool:
        return not (self.key or self.value)


class PairRow(Horizontal):
    """The widgets of one pair: a mark for what will happen to it, two fields, and a button to remove it."""

    class Toggled(Message):
        """The row was marked for removal, or brought back."""

    def __init__(self, pair: Pair, known: KnownPairs) -> None:
        super().__init__()
        self._mark = Label(classes="mark")
        self._known = known
        self.key = TextField(pair.key, "(new key)").add_class("key")
        self.value = TextField(pair.value, "(value)").add_class("value")
        # From Python 3.12, a field asks its suggester while it is being built, so they come afterwards.
        self.key.suggester = FirstCandidate(self.key_candidates)
        self.value.suggester = FirstCandidate(self.value_candidates)
        self.set_class(pair.removed, "removed")

    def compose(self) -> ComposeResult:
        button = Button("-", "remove")
        button.can_focus = False
        yield from (self._mark, self.key, self.value, button)

    @property
    def pair(self) -> Pair:
        return Pair(self.key.text, self.value.text, self.has_class("removed"))

    def key_candidates(self) -> list[str]:
        """The keys in view that this one could become, and that no other row has."""
        if not self.is_attached or (self.key.value and not self.key.is_edited):  # a page may have been turned
            return []
        others = (row.key.text for row in self.screen.query(PairRow) if row is not self)
        return self._known.keys_from(self.key.value, others)

    def value_candidates(self) -> list[str]:
        """The values in view that this one could become. An unedited value could become any."""
        return self._known.values_from(
            self.key.text.strip(), self.value.value if self.value.is_edited else ""
        )

    def show_mark(self, mark: str) -> None:
        """Show what the row will do: + add, ~ change or - remove. ✗ is for a mistake."""
        self._mark.update(paint.content([(mark, "success" if mark in ("+", "~") else "error")]), layout=False)

    def toggle_removed(self) -> None:
        self.set_class(not self.pair.removed and not self.pair.is_blank, "removed")
        self.post_message(self.Toggled())

    def on_button_pressed(self, event: Button.Pressed) -> None:
        event.stop()
        self.toggle_removed()
