"""The frame that every dialog shares, and the base of pages that fill the screen."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList, RadioSet, Static

from blobtui.model.errors import BlobError
from blobtui.ui.kit import keymap, paint
from blobtui.ui.kit.bars import Hint
from blobtui.ui.kit.controls import Button, Paragraphs, Scroller
from blobtui.ui.kit.paint import Paragraph
from blobtui.ui.kit.shell import shell

T = TypeVar("T")
_LONGEST_HEADING = 74
#: The screen height, in lines, from which a dialog stands further from the edges.
_ROOMY_FROM = 32
#: Lines taken by the frame, the buttons, the gaps, and the header with its production badge.
_MARGINS, _ROOMY_MARGINS = 6, 12


class Closable(ModalScreen[T | None]):
    """A screen that closes with a result, or with None on Esc."""

    BINDINGS = [keymap.CANCEL.bind("cancel"), ("f3", "app.last_error")]
    _closed_with_result = False

    def close(self, result: T | None = None) -> None:
        """Close with a result. It is safe to call twice, and while another screen is on top."""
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


class FullPage(Closable[T]):
    """A screen that covers the whole browser."""

    BINDINGS = [("q", "cancel")]

    def close_hint(self) -> Hint:
        return Hint(shell(self).keys["cancel"], "Close", self.action_cancel)


class _DialogBody(VerticalScroll, can_focus=False, inherit_bindings=False):
    """The scrolling area of a dialog's fields. It has no keys, since the arrows move between fields."""


class Dialog(Closable[T]):
    """A form that scrolls, its outcome as text below it, and buttons that are always in view.

    A subclass gives `body` and `apply`, and `revalidate` to answer while the user types.
    """

    BINDINGS = [
        keymap.APPLY.bind("apply"),
        ("up", "app.focus_previous"),
        ("down", "app.focus_next"),
        ("pageup", "scroll_outcome(-1)"),
        ("pagedown", "scroll_outcome(1)"),
    ]
    AUTO_FOCUS = "TextField, Choices, RadioRow, Button"
    heading = ""
    #: The label of the button that applies. Empty if there is none.
    verb = "Apply"
    cancel_label = "Cancel"

    def __init__(self, heading: str, text: Iterable[Paragraph] = ()) -> None:
        super().__init__()
        self.heading = heading
        self.outcome = Paragraphs(text)
        self._scroller = Scroller(self.outcome, id="outcome")

    def body(self) -> ComposeResult:
        yield from ()

    def footer(self) -> ComposeResult:
        """Controls that stay in view between the outcome and the buttons."""
        yield from ()

    def side_buttons(self) -> Iterable[Button]:
        """Buttons that stand apart, at the left."""
        return ()

    def buttons(self) -> Iterable[Button]:
        keys = shell(self).keys
        if self.verb:
            yield Button(self.verb, "apply", keys["apply"])
        yield Button(self.cancel_label, "cancel", keys["cancel"])

    def revalidate(self) -> None:
        """Answer a change in a field or a radio row. A `BlobError` is shown as the outcome."""

    def apply(self) -> None:
        """What the apply key and button do. A `BlobError` is shown as the outcome."""

    def compose(self) -> ComposeResult:
        with Vertical(id="frame") as frame:
            frame.border_title = Content(paint.shorten(self.heading, _LONGEST_HEADING))
            yield _DialogBody(*self.body(), id="body")
            self._scroller.display = bool(self.outcome.paragraphs)
            yield self._scroller
            if footer := list(self.footer()):
                yield Vertical(*footer, id="footer")
            side = list(self.side_buttons())
            yield Horizontal(*side, *([Static(id="gap")] if side else []), *self.buttons(), id="buttons")

    def show_outcome(self, paragraphs: list[Paragraph]) -> None:
        self._scroller.display = bool(paragraphs)
        self.outcome.show(paragraphs)
        self.call_after_refresh(self._share_height)

    def show_note(self, text: str, role: str = "muted") -> None:
        self.show_outcome([paint.paragraph(text, role)])

    def show_error(self, error: BlobError) -> None:
        self.show_outcome(paint.explain(error))

    def on_mount(self) -> None:
        below = self.app.screen_stack[-2]
        if isinstance(below, Dialog):  # two rows of buttons would leave it unclear whose keys apply
            below.add_class("covered")
            self.add_class("covering")
        self._share_height()

    def on_screen_resume(self) -> None:
        self.remove_class("covered")

    def on_resize(self) -> None:
        self.call_after_refresh(self._share_height)

    @property
    def room(self) -> int:
        """The most lines that the body, the outcome and the footer can take together."""
        height = self.app.size.height
        return height - (_ROOMY_MARGINS if height >= _ROOMY_FROM else _MARGINS)

    def _share_height(self) -> None:
        """Divide the height between body and outcome. The outcome gets what is left, and at least a third."""
        self.set_class(self.app.size.height >= _ROOMY_FROM, "roomy")
        footers = (footer for footer in self.query("#footer") if footer.display)
        room = max(2, self.room - sum(footer.outer_size.height for footer in footers))
        for body in self.query(_DialogBody):  # none while the dialog closes
            needed = body.virtual_size.height if body.children else 0
            most = max(1, room - needed, room // 3)
            lines = min(self.outcome.size.height, most)
            self._scroller.styles.margin = (1 if needed else 0, 0, 0, 0)
            self._scroller.styles.max_height = most
            body.styles.max_height = room - lines if self._scroller.display else room + 1

    def action_scroll_outcome(self, direction: int) -> None:
        self._scroller.action_page(direction)

    def action_scroll_lines(self, lines: int) -> None:
        self._scroller.action_step(lines)

    def action_apply(self) -> None:
        self._showing_errors(self.apply)

    def action_submit(self) -> None:
        """What Enter does in a field, a radio row or a list."""
        self.action_apply()

    @on(Input.Submitted)
    @on(OptionList.OptionSelected)
    def _submitted(self) -> None:
        self.action_submit()

    @on(Input.Changed)
    @on(RadioSet.Changed)
    def _changed(self) -> None:
        self._showing_errors(self.revalidate)

    def _showing_errors(self, step: Callable[[], None]) -> None:
        try:
            step()
        except BlobError as error:
            self.show_error(error)

    async def on_button_pressed(self, event: Button.Pressed) -> None:
        await self.run_action(str(event.button.id))
