"""Choosing a theme, for now or for good."""

from collections.abc import Iterable

from blobtui.settings import keep_theme
from blobtui.state import paths
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit.controls import Button
from blobtui.ui.kit.prompts import Menu, MenuEntry
from blobtui.ui.kit.shell import shell


class ThemeMenu(Menu):
    """The list of themes. Enter uses one until blobtui ends, and Keep also writes it to the config."""

    verb = "Keep"

    def __init__(self, names: Iterable[str], current: str) -> None:
        super().__init__("Theme", [MenuEntry(name, name) for name in names], current)

    def buttons(self) -> Iterable[Button]:
        yield Button("Try", "submit", shell(self).keys["open"])
        yield from super().buttons()

    def action_submit(self) -> None:
        self.close(self.chosen)

    def apply(self) -> None:
        keep_theme(paths.config_file(), self.chosen)
        shell(self).toast(f"{paths.config_file()} now names the theme {self.chosen}.")
        self.close(self.chosen)


async def choose_theme(browser: Browser) -> None:
    app = browser.shell
    if name := await app.push_screen_wait(ThemeMenu(app.themes, app.theme)):
        app.theme = name
        for widget in browser.query("*"):
            widget.refresh()
