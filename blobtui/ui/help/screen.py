"""The keys and the filter language."""

from collections.abc import Callable
from itertools import zip_longest

from textual.app import ComposeResult

from blobtui.catalog.query import GUIDE
from blobtui.ui.actions import GROUPS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint, Hints
from blobtui.ui.kit.canvas import Canvas
from blobtui.ui.kit.dialog import Page
from blobtui.ui.kit.paint import Line
from blobtui.ui.kit.shell import shell

_COLUMN = 38


class _Sections(Canvas, can_focus=True):
    """Sections flow into as many columns as fit."""

    def __init__(self, sections: list[list[Line]]) -> None:
        super().__init__("Help")
        self._sections = sections

    def _lines(self) -> list[Line]:
        columns: list[list[Line]] = [[] for _ in range(max(1, min(3, self.inner_width // _COLUMN)))]
        for section in self._sections:
            min(columns, key=len).extend([*section, []])
        width = min(48, self.inner_width // len(columns))
        rows = zip_longest(*columns, fillvalue=Line())
        return [[span for cell in row for span in paint.fit([(" ", ""), *cell], width)] for row in rows]

    @property
    def count(self) -> int:
        return len(self._lines()) - 1

    def line(self, index: int, width: int) -> Line:
        return self._lines()[index]


class HelpScreen(Page[None]):
    BINDINGS = [("question_mark,f1", "cancel")]

    def __init__(self, offers: Callable[[str], bool]) -> None:
        super().__init__()
        self._offers = offers

    def compose(self) -> ComposeResult:
        keys, sections = shell(self).keys, list[list[Line]]()
        for group in ("Edit", "Move", "Find", "Files", "App"):
            sections.append([[(group, "strong")]])
            for action in GROUPS[group]:
                if self._offers(action.id):
                    labels = keys.labels(action.id)
                    shown = " ".join(labels).replace("Backspace", "Bksp")
                    sections[-1].append([(f"{shown:10} ", "title"), (action.title, "")])
        terms: list[Line] = [[(f"{term:13} ", "accent"), (meaning, "")] for term, meaning in GUIDE.items()]
        yield _Sections([*sections, [[("Filter and find", "strong")], *terms]]).add_class("main")
        yield Hints([Hint("↑ ↓", "Scroll"), self.close_hint()])


async def show_help(browser: Browser) -> None:
    await browser.app.push_screen_wait(HelpScreen(browser.offers))
