"""One-line controls for forms."""

from collections.abc import Sequence
from dataclasses import dataclass

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.message import Message
from textual.strip import Strip
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Checkbox, Input

from blobtui.rules.readable import visible
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Bar
from blobtui.ui.kit.paint import Line
from blobtui.ui.kit.shell import shell


class Field(Input):
    """Its cursor does not blink, so an idle dialog sends nothing."""

    def __init__(
        self,
        value: str = "",
        placeholder: str = "",
        *,
        secret: bool = False,
        suggester: Suggester | None = None,
        id: str | None = None,
    ) -> None:
        self._prefill = value
        super().__init__(
            visible(value), placeholder, password=secret, suggester=suggester, id=id, compact=True
        )
        self.cursor_blink = False

    @property
    def text(self) -> str:
        """What it holds. An untouched prefill comes back as it was, controls and all."""
        return self.value if self.is_edited else self._prefill

    @property
    def is_edited(self) -> bool:
        return self.value != visible(self._prefill)

    def fill(self, text: str) -> None:
        self._prefill = text
        self.value = visible(text)
        self.cursor_position = len(self.value)

    def render_line(self, y: int) -> Strip:
        line = super().render_line(y)
        if self.value or not (self.has_focus and shell(self).active_theme.is_ansi):
            return line
        # In the terminal's own colours the placeholder hides the cursor, and nothing else shows the focus.
        return Strip.join(
            [Strip([Segment(" ", self.rich_style + Style(reverse=True))]), line.crop(0, line.cell_length - 1)]
        )

    def _on_paste(self, event: events.Paste) -> None:
        # Textual would keep the first line alone; a wrapped key or URL has to arrive whole.
        event.text = "".join(event.text.splitlines())


class Switches(Widget, can_focus=True):
    """A choice among a few options, side by side."""

    BINDINGS = [("left,h", "shift(-1)"), ("right,l,space", "shift(1)"), ("enter", "submit")]

    @dataclass
    class Changed(Message):
        switches: "Switches"

    class Submitted(Message):
        pass

    def __init__(self, options: Sequence[str], value: str | None = None, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.options = list(options)
        self.value = value or self.options[0]
        self.off: set[str] = set()

    def choose(self, value: str) -> None:
        if value != self.value and value not in self.off:
            self.value = value
            self.refresh()
            self.post_message(self.Changed(self))

    def action_shift(self, direction: int) -> None:
        usable = [option for option in self.options if option not in self.off or option == self.value]
        self.choose(usable[(usable.index(self.value) + direction) % len(usable)])

    def action_submit(self) -> None:
        self.post_message(self.Submitted())

    @property
    def _side_by_side(self) -> bool:
        return sum(len(option) + 4 for option in self.options) <= self.size.width

    def render_line(self, y: int) -> Strip:
        chosen = "badge" if self.has_focus else "strong"
        line: Line = [(f"‹ {self.value} ›", chosen)]
        if self._side_by_side:
            line = []
            for option in self.options:
                mark, role = ("●", chosen) if option == self.value else ("○", "muted")
                line += [
                    (f"× {option}", "removed") if option in self.off else (f"{mark} {option}", role),
                    ("  ", ""),
                ]
        return paint.strip([(paint.fit(line, self.size.width), "background")], shell(self).active_theme)

    def watch_has_focus(self, _has_focus: bool) -> None:
        self.refresh()

    def on_click(self, event: events.Click) -> None:
        if not self._side_by_side:
            self.action_shift(1)
            return
        edge = 0
        for option in self.options:
            edge += len(option) + 4
            if event.x < edge:
                self.choose(option)
                return


class Option(Checkbox):
    """Textual's checkbox tells on from off by colour alone. This one shows it in its mark too."""

    BUTTON_LEFT = BUTTON_RIGHT = ""

    def __init__(self, label: str, value: bool, *, id: str) -> None:
        super().__init__(label, value, id=id, compact=True)

    @property
    def BUTTON_INNER(self) -> str:  # type: ignore[override]
        return "[x]" if self.value else "[ ]"


class Button(Widget, can_focus=True):
    BINDINGS = [("enter,space", "press"), ("left", "app.focus_previous"), ("right", "app.focus_next")]

    @dataclass
    class Pressed(Message):
        id: str

    def __init__(self, label: str, id: str, key: str = "", *, danger: bool = False) -> None:
        super().__init__(id=id)
        self.label, self.key, self.danger = label, key, danger
        self.styles.width = len(label) + len(key) + bool(key) + 4

    def action_press(self) -> None:
        self.post_message(self.Pressed(self.id or ""))

    def on_click(self) -> None:
        self.action_press()

    def watch_has_focus(self, _has_focus: bool) -> None:
        self.refresh()

    def render_line(self, y: int) -> Strip:
        main, quiet = ("danger" if self.danger else "strong"), "muted"
        if self.has_focus:
            main = quiet = "badge-danger" if self.danger else "badge"
        elif self.disabled:
            main = "removed"
        line = [("[ ", quiet), (self.label, main), (f" {self.key} ]" if self.key else " ]", quiet)]
        return paint.strip([(line, "background")], shell(self).active_theme)


class Labelled(Horizontal):
    def __init__(self, label: str, control: Widget, *, id: str | None = None, width: int = 12) -> None:
        super().__init__(id=id)
        self._label = Bar([(label, "muted")])
        self._label.styles.width = width
        self._control = control

    def compose(self) -> ComposeResult:
        yield self._label
        yield self._control
