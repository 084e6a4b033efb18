"""Connecting, switching accounts, themes and keys."""

import inspect
import pkgutil

import pytest
from textual.color import Color

from blobtui.cli.wiring import Wiring
from blobtui.connect.connection import Request
from blobtui.rest import InvalidInput
from blobtui.state import paths
from blobtui.ui.actions import ACTIONS
from blobtui.ui.app import BlobApp
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit import themes
from blobtui.ui.kit.keymap import Keymap
from tests.support.pilot import running


def start(theme=None, **request):
    wiring = Wiring(Request(**request))
    return running(BlobApp(wiring.settings, wiring.open, wiring.request, theme), size=(80, 24))


async def test_a_pasted_connection_string_is_masked_and_the_place_remembered(served):
    served.put("hello.txt")
    async with start() as user:
        await user.see("Connect to a storage account", "Try a sample account")
        await user.type("AccountName=x;AccountKey=???")
        await user.press("enter")
        await user.see("not a storage account name")
        await user.press("ctrl+u")
        await user.type(f"{served.connection_string}\n")
        assert "•••" in user.text and served.key[:8] not in user.text and "AccountKey" not in user.text
        await user.press("enter")
        await user.see("contosoarchive · account key", "box/")
        await user.press("G", "enter")
        await user.see("hello.txt")
        await user.until(lambda: not any(worker.group == "remember" for worker in user.app.workers))
    assert served.key.encode() not in paths.state_file().read_bytes()
    async with start() as user:
        await user.see(f"Recent contosoarchive/{served.folder}")
        await user.press("tab", "tab", "tab", "enter")
        await user.see("Without signing in", "Paste a key or SAS")
        await user.type(served.key)
        await user.press("enter")
        await user.see("hello.txt")


async def test_accounts_are_switched_and_read_only_stays(served, write_config, monkeypatch):
    write_config(f'[profiles.prod]\nendpoint = "{served.url}"\nsecret_env = "PROD_KEY"\nproduction = true')
    monkeypatch.setenv("PROD_KEY", served.key)
    async with start(demo=True, read_only=True) as user:
        await user.see("DEMO", "simulated service", "Things to try")
        await user.press("escape")
        await user.lose("Things to try")
        await user.press("A")
        await user.see("Profile prod")
        await user.press("tab", "tab", "tab", "enter")
        await user.see("PRODUCTION READ-ONLY contosoarchive", "box/")


async def test_the_open_credential_does_not_follow_a_url_elsewhere(served, azurite):
    async with start(location=azurite.container.url) as user:
        await user.settled()
        await user.press(":")
        await user.type(f"{served.url}/box/")
        await user.press("enter")
        await user.see("Without signing in")
    assert served.requests and not [
        request for request in served.requests if "authorization" in request.headers
    ]


async def test_overridden_keys_work_and_are_shown(write_config):
    write_config('[keys]\ntier = "Ctrl-E"\ndown = "z"\napply = "f5"')
    async with start(demo=True, location="az://disks/") as user:
        await user.see("sql01-log.vhd")
        await user.see("Ctrl+E Tier")
        await user.press("t", "z", "z", "ctrl+e")
        await user.see("disks/sql01-log.vhd", "Apply F5", "P20 → P30")
        await user.press("f5")
        await user.see("Done")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"teir": "z"}, "Did you mean 'tier'"),
        ({"tier": "m"}, "both tier and metadata"),
        ({"tier": "hyper+x"}, "not a key"),
        ({"tier": "banana"}, "not a key"),
    ],
)
def test_wrong_overrides_are_named(overrides, words):
    with pytest.raises(InvalidInput, match=words):
        Keymap(ACTIONS, overrides)


@pytest.mark.parametrize("handler", [action.handler for action in ACTIONS.values() if action.handler])
def test_every_handler_exists_and_takes_the_browser(handler):
    signature = inspect.signature(pkgutil.resolve_name(f"blobtui.ui.{handler}"))
    (parameter,) = signature.bind("the browser").arguments
    assert signature.parameters[parameter].annotation is Browser and signature.return_annotation is None


async def test_a_users_theme_is_used_and_a_broken_one_skipped():
    paths.themes_folder().mkdir(parents=True)
    (paths.themes_folder() / "Sea Side.toml").write_bytes(
        'dark = false\r\n[colors]\r\nhot = "Teal"'.encode("utf-16")
    )
    (paths.themes_folder() / "broken.toml").write_text('[colours]\nhot = "#12"')
    async with start("sea side", demo=True) as user:
        await user.see("A theme was skipped", "broken.toml", "backups/")
        colours = user.app.active_theme.colours
        assert (colours["hot"], colours["cold"]) == (
            Color.parse("teal"),
            user.app.themes["light"].colours["cold"],
        )
        for _ in range(4):
            await user.press("ctrl+t", "k", "enter")
            await user.back_in_browser()
        assert user.app.theme == "16-colour" and not paths.config_file().exists()
        await user.press("ctrl+t", "j", "ctrl+s")
        await user.see("now names the theme dark")
        assert paths.config_file().read_text() == 'theme = "dark"\n'


@pytest.mark.parametrize(("name", "least"), [("dark", 4.5), ("light", 4.5), ("high-contrast", 7)])
def test_text_has_enough_contrast(tmp_path, name, least):
    def luminance(colour):
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in colour.normalized]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05

    colours = themes.load_themes(tmp_path)[0][name].colours
    for text in set(colours) - {"background", "surface", "cursor", "border"}:
        for ground, needed in (("background", least), ("cursor", least * 0.8)):
            dark, light = sorted(map(luminance, (colours[text], colours[ground])))
            assert light / dark >= needed, (text, ground)
