"""Small dialogs that ask one thing."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from textual import events
from textual.app import ComposeResult

from blobtui.model.errors import InvalidInput
from blobtui.ui.kit.controls import Button, Choices, Labelled, Paragraphs, TextField
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import Paragraph

T = TypeVar("T")


class Question(Dialog[str]):
    """A dialog whose buttons are the answers. It closes with the answer's label, or None for `no`.

    The focus starts on the harmless button, in case of a stray Enter.
    """

    AUTO_FOCUS = "#cancel"

    def __init__(
        self, heading: str, text: list[Paragraph], yes: str, no: str = "Cancel", other: str = ""
    ) -> None:
        """`other` is a third answer, between `yes` and `no`."""
        super().__init__(heading, text)
        self.verb, self.cancel_label, self._other = yes, no, other

    def buttons(self) -> Iterable[Button]:
        yes, no = super().buttons()
        return [yes, Button(self._other, "other"), no] if self._other else [yes, no]

    def apply(self) -> None:
        self.close(self.verb)

    def action_other(self) -> None:
        self.close(self._other)


class Prompt(Dialog[T]):
    """A dialog with one field. `read` turns its text into the result, or raises to say what is wrong."""

    def __init__(
        self,
        heading: str,
        label: str,
        field: TextField,
        read: Callable[[str], T],
        text: Sequence[Paragraph] = (),
        verb: str = "OK",
    ) -> None:
        super().__init__(heading)
        self._label, self._field, self._read, self._text, self.verb = label, field, read, text, verb

    def body(self) -> ComposeResult:
        if self._text:
            yield Paragraphs(self._text, id="question")
        yield Labelled(self._label, self._field, width=len(self._label) + 2)

    def revalidate(self) -> None:
        self.show_outcome([])

    def apply(self) -> None:
        self.close(self._read(self._field.text))


def typed_confirmation(heading: str, text: list[Paragraph], word: str) -> Prompt[str]:
    """A prompt that goes ahead only when `word` is typed."""

    def read(typed: str) -> str:
        if typed.strip().lower() != word:
            raise InvalidInput(f"That is not '{word}'.")
        return word

    return Prompt(heading, f"Type '{word}' to go ahead:", TextField(), read, text, word.capitalize())


class MenuEntry(NamedTuple):
    """A line of a menu. `key` is the letter that picks it."""

    value: str
    label: str
    key: str = ""
    note: str = ""


class Menu(Dialog[str]):
    """A dialog with a list to pick from, by cursor or by letter. It closes with the entry's value."""

    DEFAULT_CLASSES = "narrow"
    verb = ""

    def __init__(self, heading: str, entries: Sequence[MenuEntry], current: str = "") -> None:
        super().__init__(heading)
        self._entries, self._current = entries, current
        self._choices = Choices()

    def body(self) -> ComposeResult:
        width = max(len(entry.label) for entry in self._entries) + 2
        self._choices.show(
            ([(f"{e.key:2}", "title"), (e.label.ljust(width), ""), (e.note, "muted")] for e in self._entries),
            next((n for n, entry in enumerate(self._entries) if entry.value == self._current), 0),
        )
        yield self._choices

    @property
    def chosen(self) -> str:
        return self._entries[self._choices.cursor].value

    def apply(self) -> None:
        self.close(self.chosen)

    def on_key(self, event: events.Key) -> None:
        for entry in self._entries:
            if entry.key == event.character:
                event.stop()
                self.close(entry.value)
