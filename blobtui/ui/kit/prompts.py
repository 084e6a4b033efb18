"""Small dialogs that ask one thing."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from textual import events
from textual.app import ComposeResult

from blobtui.rest.errors import BlobError, InvalidInput
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Button, Field, Labelled
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import Line, Paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.rows import Items

T = TypeVar("T")


class Question(Dialog[str]):
    """Closes with the label of the answer. It starts on the harmless button, for a stray Enter."""

    AUTO_FOCUS = "#cancel"

    def __init__(
        self,
        heading: str,
        text: list[Paragraph],
        answers: Sequence[str],
        no: str = "Cancel",
        danger: bool = False,
    ) -> None:
        super().__init__(heading)
        self.outcome.paragraphs = text
        self._answers, self._no = answers, no
        self.set_class(danger, "danger")

    def buttons(self) -> Iterable[Button]:
        yield self.apply_button(self._answers[0], self.has_class("danger"))
        yield from (Button(answer, f"answer-{n}") for n, answer in enumerate(self._answers) if n)
        yield self.cancel_button(self._no)

    def action_apply(self) -> None:
        self.close(self._answers[0])

    def on_button_pressed(self, event: Button.Pressed) -> None:  # type: ignore[override]
        if event.id.startswith("answer-"):
            event.prevent_default()
            self.close(self._answers[int(event.id.removeprefix("answer-"))])


class Prompt(Dialog[T]):
    """One field. `read` turns its text into the result, or raises to say what is wrong with it."""

    def __init__(
        self,
        heading: str,
        label: str,
        field: Field,
        read: Callable[[str], T],
        text: Sequence[Paragraph] = (),
        verb: str = "OK",
    ) -> None:
        super().__init__(heading)
        self._label, self._field, self._read, self._text, self._verb = label, field, read, text, verb

    def body(self) -> ComposeResult:
        if self._text:
            yield Prose(self._text)
        yield Labelled(self._label, self._field, width=len(self._label) + 2).set_class(
            bool(self._text), "gap"
        )

    def buttons(self) -> Iterable[Button]:
        yield self.apply_button(self._verb, self.has_class("danger"))
        yield self.cancel_button()

    def on_input_changed(self) -> None:
        self.show_outcome([])

    def on_input_submitted(self) -> None:
        self.action_apply()

    def action_apply(self) -> None:
        try:
            self.close(self._read(self._field.text))
        except BlobError as error:
            self.show_outcome(paint.explain(error))


def typed_confirmation(heading: str, text: list[Paragraph], word: str) -> Prompt[bool]:
    def read(typed: str) -> bool:
        if typed.strip().lower() != word:
            raise InvalidInput(f"That is not '{word}'.")
        return True

    return Prompt(heading, f"Type '{word}' to go ahead:", Field(), read, text, word.capitalize()).add_class(
        "danger"
    )


class Entry(NamedTuple):
    value: str
    label: str
    key: str = ""
    note: str = ""


class Menu(Dialog[str]):
    """Pick by cursor or by letter."""

    DEFAULT_CLASSES = "narrow"

    def __init__(self, heading: str, entries: Sequence[Entry], current: str = "") -> None:
        super().__init__(heading)
        self.entries = Items(self._draw, entries)
        self.entries.cursor = next((n for n, entry in enumerate(entries) if entry.value == current), 0)

    @staticmethod
    def _draw(entry: Entry, width: int) -> Line:
        return paint.spread(
            [(f" {entry.key:2}" if entry.key else " ", "title"), (entry.label, "")],
            [(entry.note + " ", "muted")],
            width,
        )

    def body(self) -> ComposeResult:
        yield self.entries

    def buttons(self) -> Iterable[Button]:
        yield self.cancel_button()

    def room_for_body(self, height: int) -> None:
        self.entries.styles.max_height = height

    def on_rows_chosen(self) -> None:
        self.action_apply()

    def action_apply(self) -> None:
        if entry := self.entries.current:
            self.close(entry.value)

    def on_key(self, event: events.Key) -> None:
        for entry in self.entries.items:
            if entry.key == event.character:
                event.stop()
                self.close(entry.value)
