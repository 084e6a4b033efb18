"""Help, the palette, themes, errors and quitting."""

from blobtui.ui.actions import ACTIONS
from blobtui.ui.app import BlobApp
from blobtui.ui.browser import Browser
from blobtui.ui.dialogs.asking import Entry, Menu
from blobtui.ui.dialogs.palette import Palette
from blobtui.ui.dialogs.telling import ErrorReport
from blobtui.ui.screens.help import HelpScreen


async def show_help(browser: Browser) -> None:
    await browser.app.push_screen_wait(HelpScreen(browser.offers))


async def palette(browser: Browser) -> None:
    keys = browser.shell.keys
    offered = (a for a in ACTIONS.values() if a.handler and a.id != "palette" and browser.offers(a.id))
    entries = [Entry(action.id, action.title, note=keys[action.id]) for action in offered]
    if action_id := await browser.app.push_screen_wait(Palette(entries)):
        browser.call_later(browser.action_do, action_id)


async def theme(browser: Browser) -> None:
    shell = browser.shell
    menu = Menu(
        "Theme (set 'theme' in config.toml to keep it)", [Entry(n, n) for n in shell.palettes], shell.theme
    )
    if name := await shell.push_screen_wait(menu):
        shell.theme = name
        for widget in browser.query("*"):
            widget.refresh()


async def last_error(browser: Browser) -> None:
    if error := browser.shell.last_error:
        await browser.app.push_screen_wait(ErrorReport(error))
    else:
        browser.shell.tell("There has been no error.")


async def leave(browser: Browser) -> None:
    assert isinstance(browser.app, BlobApp)
    await browser.app.leave()
