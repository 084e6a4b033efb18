"""The keys and the filter language."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.containers import ItemGrid, VerticalScroll
from textual.content import Content
from textual.widgets import Static

from blobtui.catalog.query import GUIDE
from blobtui.ui.actions import ACTIONS, GROUPS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit import keymap, paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.dialog import Page
from blobtui.ui.kit.shell import shell

_COLUMN_WIDTH = 37


class HelpScreen(Page[None]):
    BINDINGS = [*keymap.SCROLLING, ACTIONS["help"].bind("cancel")]

    def __init__(self, offers: Callable[[str], bool]) -> None:
        super().__init__()
        self._offers = offers
        self._page = VerticalScroll(classes="main")
        self._page.border_title = "Help"

    def compose(self) -> ComposeResult:
        keys = shell(self).keys
        with self._page, ItemGrid(min_column_width=_COLUMN_WIDTH):
            for group in ("Edit", "Move", "Find", "Files", "App"):
                offered = [action for action in GROUPS[group] if self._offers(action.id)]
                rows = [(" ".join(keys.labels(a.id)).replace("Backspace", "Bksp"), a.title) for a in offered]
                yield _section(group, rows, "title")
            yield _section("Filter and find", list(GUIDE.items()), "accent")
        yield Hints([Hint("↑ ↓", "Scroll"), self.close_hint()])

    def action_step(self, lines: int) -> None:
        self._page.scroll_relative(y=lines, animate=False)

    def action_page(self, direction: int) -> None:
        self.action_step(direction * self._page.size.height)

    def action_end(self, direction: int) -> None:
        self.action_step(direction * self._page.virtual_size.height)


def _section(heading: str, rows: list[tuple[str, str]], role: str) -> Static:
    width = max(len(term) for term, _ in rows) + 2
    lines = [
        [(heading, "strong")],
        *([(term.ljust(width), role), (meaning, "")] for term, meaning in rows),
    ]
    return Static(Content("\n").join(map(paint.content, lines)))


async def show_help(browser: Browser) -> None:
    await browser.app.push_screen_wait(HelpScreen(browser.offers))
