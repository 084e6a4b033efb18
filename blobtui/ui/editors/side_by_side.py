"""Two options side by side, each with a line below it on what it would mean."""

from collections.abc import Callable, Sequence

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Label

from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Labelled, RadioRow
from blobtui.ui.kit.paint import Line

#: The cells for the label, and for each option. The style sheet has the second too.
_LABEL, _COLUMN = 11, 32


class SideBySide(Vertical):
    """A labelled radio row, with a caption under each option."""

    def __init__(self, label: str, options: Sequence[str], id: str) -> None:
        super().__init__(id=id)
        self.row = RadioRow(options)
        self._label, self._options = label, options
        self._captions = Label(classes="captions")

    def compose(self) -> ComposeResult:
        yield Labelled(self._label, self.row, width=_LABEL)
        yield self._captions

    def show_captions(self, caption_of: Callable[[str], str]) -> None:
        line: Line = [(" " * (_LABEL + 2), "")]
        for option in self._options:
            role = "" if option == self.row.value else "muted"
            line.append((f"{caption_of(option)} ".ljust(_COLUMN), role))
        self._captions.update(paint.content(line))
