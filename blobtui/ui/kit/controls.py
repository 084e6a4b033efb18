"""Textual's compact controls, adjusted so that their state shows without colour and no text is markup."""

from collections.abc import Iterable, Sequence

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.containers import Horizontal, VerticalScroll
from textual.content import Content
from textual.geometry import Size
from textual.strip import Strip
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Button as TextualButton
from textual.widgets import Checkbox, Input, Label, OptionList, RadioButton, RadioSet, Static

from blobtui.text.readable import visible
from blobtui.ui.kit import keymap, paint
from blobtui.ui.kit.paint import Line, Paragraph
from blobtui.ui.kit.shell import shell


class TextField(Input):
    """An input that shows control characters as escapes. Its cursor is still, so idling redraws nothing."""

    def __init__(
        self,
        value: str = "",
        placeholder: str = "",
        *,
        secret: bool = False,
        suggester: Suggester | None = None,
    ) -> None:
        self._prefill = value
        super().__init__(visible(value), placeholder, password=secret, suggester=suggester, compact=True)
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


class _Radio(RadioButton):
    """A radio button whose state shows as a symbol, and not by colour alone."""

    BUTTON_LEFT = BUTTON_RIGHT = ""

    @property
    def BUTTON_INNER(self) -> str:  # type: ignore[override]
        if self.disabled:
            return "×"
        return "●" if self.value else "○"


class RadioRow(RadioSet, inherit_bindings=False):
    """Options side by side. Left and Right choose at once, which leaves Up, Down and Enter to the dialog."""

    BINDINGS = [("left,h", "shift(-1)"), ("right,l,space", "shift(1)"), ("enter", "screen.submit")]

    def __init__(self, options: Sequence[str]) -> None:
        self._radios = {option: _Radio(Content(option), name=option) for option in options}
        super().__init__(*self._radios.values(), compact=True)
        self.choose(options[0])

    @property
    def value(self) -> str:
        return str(self.pressed_button and self.pressed_button.name)

    def choose(self, value: str) -> None:
        """Select an option at once, so that a key typed ahead sees it. Textual takes several messages."""
        if self._radios[value] is not self.pressed_button:
            with self.prevent(RadioButton.Changed):
                for option, radio in self._radios.items():
                    radio.value = option == value
            self._pressed_button = self._radios[value]
            if self.is_mounted:
                self.post_message(self.Changed(self, self._radios[value]))

    def annotate(self, option: str, note: str) -> None:
        """Show a note after an option's name."""
        self._radios[option].label = Content(f"{option}, {note}" if note else option)

    def disable_only(self, *options: str) -> None:
        for option, radio in self._radios.items():
            radio.disabled = option in options

    def action_shift(self, direction: int) -> None:
        usable = [option for option, radio in self._radios.items() if radio.value or not radio.disabled]
        self.choose(usable[(usable.index(self.value) + direction) % len(usable)])


class Choices(OptionList, inherit_bindings=False):
    """An option list that follows the user's keys, and stops at its ends."""

    BINDINGS = [*keymap.SCROLLING, keymap.OPEN.bind("select")]

    def __init__(self) -> None:
        super().__init__(compact=True)

    @property
    def cursor(self) -> int:
        return self.highlighted or 0

    def show(self, lines: Iterable[Line], cursor: int) -> None:
        """Replace the options. While their number stays the same, so does the scroll position."""
        prompts = list(map(paint.content, lines))
        with self.prevent(self.OptionHighlighted):
            if len(prompts) != self.option_count:
                self.set_options(prompts)
            else:
                for index, prompt in enumerate(prompts):
                    self.replace_option_prompt_at_index(index, prompt)
            self.highlighted = cursor

    def render_line(self, y: int) -> Strip:
        """Draw a line, with a mark on the cursor's row, which Textual shows by colour alone."""
        line = super().render_line(y)
        if y + self.scroll_offset.y != self.highlighted:
            return line
        mark = paint.strip([([("▌", "accent")], "background")], shell(self).active_theme)
        return Strip.join([mark, line.crop(1, line.cell_length)])

    def action_step(self, lines: int) -> None:
        self.highlighted = max(0, min(self.cursor + lines, self.option_count - 1))

    def action_page(self, direction: int) -> None:
        self.action_step(direction * self.size.height)

    def action_end(self, direction: int) -> None:
        self.action_step(direction * self.option_count)


class Option(Checkbox):
    """A checkbox, drawn as [x] or [ ]."""

    BUTTON_LEFT = BUTTON_RIGHT = ""

    @property
    def BUTTON_INNER(self) -> str:  # type: ignore[override]
        return "[x]" if self.value else "[ ]"


class Button(TextualButton):
    """A button that runs its dialog's action of the same name as its id. `key` is shown, but not bound."""

    BINDINGS = [("space", "press"), ("left", "app.focus_previous"), ("right", "app.focus_next")]

    def __init__(self, label: str, id: str, key: str = "", *, shown: bool = True) -> None:
        super().__init__(_button_text(label, key), id=id, compact=True)
        self._key = key
        self.active_effect_duration = 0
        self.display = shown

    def rename(self, label: str) -> None:
        if (text := _button_text(label, self._key)) != self.label:
            self.label = text
            self.refresh(layout=True)


def _button_text(label: str, key: str) -> Content:
    return paint.content([("[", ""), (label, "strong"), (f" {key}]" if key else "]", "")])


class Labelled(Horizontal):
    """A control with a label at its left."""

    def __init__(
        self, label: str, control: Widget, *, id: str | None = None, width: int = 12, shown: bool = True
    ) -> None:
        caption = Label(label, markup=False)
        caption.styles.width = width
        super().__init__(caption, control, id=id)
        self.display = shown


class Paragraphs(Static):
    """A `Static` whose wrapped lines are indented past their label, which Textual's wrapping cannot do."""

    def __init__(self, paragraphs: Iterable[Paragraph] = (), *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.paragraphs = list(paragraphs)

    def show(self, paragraphs: list[Paragraph]) -> None:
        if paragraphs != self.paragraphs:
            self.paragraphs = paragraphs
            self.refresh(layout=True)

    def render(self) -> Content:
        return Content("\n").join(map(paint.content, paint.wrap(self.paragraphs, self.size.width)))

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(paint.wrap(self.paragraphs, width))

    async def on_click(self, event: events.Click) -> None:
        bottom = 0
        for each in self.paragraphs:
            bottom += len(paint.wrap([each], self.size.width))
            if event.y < bottom:
                if each.action:
                    await self.screen.run_action(each.action)
                return


class Scroller(VerticalScroll, inherit_bindings=False):
    """A scrolling area that follows the user's keys. Tab stops at it only while it has more to show."""

    BINDINGS = [*keymap.SCROLLING]

    def allow_focus(self) -> bool:
        return self.max_scroll_y > 0

    def action_step(self, lines: int) -> None:
        self.scroll_relative(y=lines, animate=False, immediate=True)

    def action_page(self, direction: int) -> None:
        self.action_step(direction * max(1, self.size.height - 1))

    def action_end(self, direction: int) -> None:
        self.action_step(direction * self.max_scroll_y)


def subject(text: str) -> Label:
    """The first line of a dialog, which names what it acts on."""
    return Label(visible(text), id="subject", markup=False)
