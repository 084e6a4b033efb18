"""The help screen."""

from collections.abc import Callable

from textual.app import ComposeResult
from textual.containers import ItemGrid
from textual.content import Content
from textual.widgets import Static

from blobtui.catalog.query.filters import GUIDE
from blobtui.ui.actions import ACTIONS, GROUPS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.controls import Scroller
from blobtui.ui.kit.dialog import FullPage
from blobtui.ui.kit.paint import Line
from blobtui.ui.kit.shell import shell

#: Three columns fit in 80 cells.
_COLUMN_WIDTH = 25
#: The cells that each group has for its keys. An action's further keys are shown while they fit.
_KEYS_WIDTH = {"Move": 9, "App": 6, "Find": 2, "Mark": 6, "Reports": 2, "Edit": 3, "Files": 3}
#: The groups in each column, chosen so that all fit in 24 lines.
_COLUMNS = (("Move", "App"), ("Find", "Mark", "Reports"), ("Edit", "Files"))
#: Opposites share a line, under the first of them.
_PAIRS = {
    "up": "down",
    "first": "last",
    "page_up": "page_down",
    "back": "forward",
    "bookmark": "bookmarks",
    "mark_up": "mark_down",
    "download": "upload",
}
#: The actions that the help omits. Going to the previous pane goes without saying, beside Tab.
_LEFT_OUT = {"previous_pane"}
#: Where an action's title is too long for a column, or is for one of a pair.
_SHORT_TITLES = {
    "up": "Up, down",
    "first": "Top, bottom",
    "page_up": "Page up, down",
    "back": "Back, forward",
    "bookmark": "Bookmarks",
    "mark_up": "Range",
    "download": "Download, upload",
    "parent": "Go up",
    "go_to": "Go to a path",
    "cancel": "Cancel, go back",
    "apply": "Apply a dialog",
    "versions": "Versions, snapshots",
    "mark_all": "Mark all or none",
    "immutability": "Immutability and hold",
    "properties": "HTTP properties",
    "copy": "Copy name, URL or SAS",
    "copy_blob": "Copy in the account",
    "restore": "Restore or undelete",
    "watchlist": "Watchlist",
    "last_error": "Last error (F3)",
}


class HelpScreen(FullPage[None]):
    """The page that lists the browser's keys in groups, and below them the filter terms."""

    BINDINGS = [ACTIONS["help"].bind("cancel")]

    def __init__(self, offers: Callable[[str], bool]) -> None:
        super().__init__()
        self._offers = offers
        self._page = Scroller(classes="main")
        self._page.border_title = "Help"
        self._hints = Hints()

    def compose(self) -> ComposeResult:
        with self._page:
            with ItemGrid(min_column_width=_COLUMN_WIDTH):
                for groups in _COLUMNS:
                    yield _column([line for group in groups for line in self._group(group)])
            yield _column(_section("Filter terms", list(GUIDE.items()), max(map(len, GUIDE)) + 1))
        yield self._hints

    def on_resize(self) -> None:
        self.call_after_refresh(self._show_hints)

    def _show_hints(self) -> None:
        self._page.focus()
        below = Hint(shell(self).keys["page_down"], "Filter terms", lambda: self._page.action_page(1))
        self._hints.show([below, self.close_hint()] if self._page.max_scroll_y else [self.close_hint()])

    def _group(self, group: str) -> list[Line]:
        keys, rows = shell(self).keys, []
        for action in GROUPS[group]:
            if self._offers(action.id) and action.id not in (*_PAIRS.values(), *_LEFT_OUT):
                labels = [keys.labels(each) for each in (action.id, _PAIRS.get(action.id)) if each]
                rows.append(
                    (_keys_text(labels, _KEYS_WIDTH[group]), _SHORT_TITLES.get(action.id, action.title))
                )
        return _section(group, rows, _KEYS_WIDTH[group])


def _keys_text(labels: list[list[str]], room: int) -> str:
    """The first key of each action, and then further ones while there is room."""
    first, *others = (" ".join(keys).replace("Backspace", "Bksp") for keys in zip(*labels, strict=False))
    for other in others:
        if len(f"{first} {other}") <= room:
            first += f" {other}"
    return first


def _section(heading: str, rows: list[tuple[str, str]], keys_width: int) -> list[Line]:
    rule = "─" * (_COLUMN_WIDTH - len(heading) - 2)
    lines = [[(f"{keys:{keys_width}} ", "title"), (meaning, "")] for keys, meaning in rows]
    return [[(f"{heading} ", "strong"), (rule, "muted")], *lines] if rows else []


def _column(lines: list[Line]) -> Static:
    return Static(Content("\n").join(map(paint.content, lines)))


async def show_help(browser: Browser) -> None:
    await browser.app.push_screen_wait(HelpScreen(browser.offers))
