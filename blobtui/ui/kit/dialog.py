"""The frame that every dialog shares, and its full-screen sibling."""

from collections.abc import Iterable
from typing import TypeVar

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen

from blobtui.ui.kit import keymap, paint
from blobtui.ui.kit.bars import Hint
from blobtui.ui.kit.controls import Button
from blobtui.ui.kit.paint import Paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.shell import shell

T = TypeVar("T")
_ROOMY = 32
_FRAME_AND_BUTTONS = 6  # with the header, which stays in view for its production banner


class Closable(ModalScreen[T | None]):
    """Esc closes it with None."""

    BINDINGS = [keymap.CANCEL.bind("cancel")]
    _closed_with_result = False

    def close(self, result: T | None = None) -> None:
        """Safe to call twice, and while another screen is on top."""
        if self._closed_with_result:
            return
        if self.app.screen is self:
            self._closed_with_result = True
            self.workers.cancel_node(self)
            self.dismiss(result)
        elif self in self.app.screen_stack:
            self.set_timer(0.1, lambda: self.close(result))

    def action_cancel(self) -> None:
        self.close()


class Page(Closable[T]):
    """Covers the whole browser."""

    BINDINGS = [("q", "cancel")]

    def close_hint(self) -> Hint:
        return Hint(shell(self).keys["cancel"], "Close", self.action_cancel)


class Dialog(Closable[T]):
    """A body that scrolls, an outcome below it, and buttons that are always in view."""

    BINDINGS = [
        keymap.APPLY.bind("apply"),
        ("up", "app.focus_previous"),
        ("down", "app.focus_next"),
        ("pageup", "scroll_outcome(-1)"),
        ("pagedown", "scroll_outcome(1)"),
    ]
    AUTO_FOCUS = "Field, Rows, Switches, Button"

    def __init__(self, heading: str) -> None:
        super().__init__()
        self.heading = heading
        self.outcome = Prose(id="outcome")

    def body(self) -> ComposeResult:
        yield from ()

    def buttons(self) -> Iterable[Button]:
        yield self.apply_button("Apply")
        yield self.cancel_button()

    def apply_button(self, label: str, danger: bool = False) -> Button:
        return Button(label, "apply", shell(self).keys["apply"], danger=danger)

    def cancel_button(self, label: str = "Cancel") -> Button:
        return Button(label, "cancel", shell(self).keys["cancel"])

    def compose(self) -> ComposeResult:
        with Vertical(id="frame") as frame:
            frame.border_title = Content(paint.shorten(self.heading, 70))
            with VerticalScroll(id="body", can_focus=False) as body:
                body._bindings.key_to_bindings.clear()  # the arrows move between fields
                yield from self.body()
            self.outcome.display = bool(self.outcome.paragraphs)
            yield self.outcome
            yield Horizontal(*self.buttons(), id="buttons")

    def show_outcome(self, paragraphs: list[Paragraph]) -> None:
        self.outcome.display = bool(paragraphs)
        self.outcome.show(paragraphs)
        self.call_after_refresh(self.share_height)

    def on_mount(self) -> None:
        for below in self.app.screen_stack[-2:-1]:
            if isinstance(below, Dialog):  # two rows of buttons would leave it unclear whose keys apply
                below.add_class("covered")
                self.add_class("covering")
        self.share_height()

    def on_screen_resume(self) -> None:
        self.remove_class("covered")

    def on_resize(self) -> None:
        self.call_after_refresh(self.share_height)

    def share_height(self) -> None:
        """When both do not fit, the outcome gets what the body leaves, and at least a third."""
        height = self.app.size.height
        self.set_class(height >= _ROOMY, "roomy")
        room = max(2, height - _FRAME_AND_BUTTONS - 6 * (height >= _ROOMY))
        for body in self.query("#body"):
            needed = body.virtual_size.height if body.children else 0
            outcome = min(self.outcome.count, max(room - needed, room // 3)) if self.outcome.display else -1
            self.outcome.styles.margin = (int(needed > 0), 0, 0, 0)
            self.outcome.styles.max_height = max(1, outcome)
            body.styles.max_height = room - outcome
            self.room_for_body(room - outcome)

    def room_for_body(self, height: int) -> None:
        """For a body that scrolls by itself."""

    def action_scroll_outcome(self, direction: int) -> None:
        self.outcome.action_page(direction)

    def action_scroll_lines(self, lines: int) -> None:
        self.outcome.action_step(lines)

    def action_apply(self) -> None:
        """What Ctrl+S and the Apply button do."""

    async def on_button_pressed(self, event: Button.Pressed) -> None:
        await self.run_action(event.id)
