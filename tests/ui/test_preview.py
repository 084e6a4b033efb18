"""The preview screen: its encoding menu, and highlighting that cannot hold the app up."""

import signal
from pathlib import Path

import pytest

from blobtui.ui.viewer import lexer
from tests.support.pilot import browsing
from tests.support.terminal import BLOBTUI, Terminal

#: Pygments' XML lexer looks for the end of each of these comments through all the others.
SLOW_TO_LEX = "<!--" * 45_000


async def test_the_user_chooses_another_encoding_without_another_read(wire):
    wire.service.add_blob("box", "river.txt", "Řeka".encode("cp1250"))
    async with browsing(wire.client(), "az://box/river.txt") as user:
        await user.press("p")
        await user.see("Øeka", "Windows-1252 (guessed)", "e Encoding")
        await user.press("e")
        await user.see("As declared or detected")
        await user.press(*["down"] * 14, "enter")
        await user.see("Řeka", "Windows-1250 (chosen)")
    assert sum("x-ms-range" in request.headers for request in wire.requests) == 1


async def test_source_is_coloured_once_the_lexer_answers(wire):
    wire.service.add_blob("box", "dir/a.py", b"x = 1  # one\n")
    async with browsing(wire.client(), "az://box/dir/a.py") as user:
        await user.press("p")
        await user.see("x = 1 # one")
        viewer = user.app.screen.query_one("Viewer")
        await user.until(lambda: ("# one", "muted") in viewer.lines[0], "colours")


async def test_a_lexer_that_takes_too_long_is_given_up(monkeypatch):
    monkeypatch.setattr(lexer, "DEADLINE", 0.3)
    assert await lexer.highlight("a.xml", [SLOW_TO_LEX]) == []


@pytest.mark.parametrize("how", ["key", "sigterm"])
def test_the_app_quits_while_a_lexer_is_busy_and_ends_it(served, service, how):
    service.add_blob("box", "slow.xml", SLOW_TO_LEX.encode())
    env = {"AZURE_STORAGE_CONNECTION_STRING": served.connection_string}
    with Terminal(BLOBTUI, "az://box/slow.xml", env=env) as terminal:
        terminal.see("slow.xml", "176 KiB")
        terminal.send("p")
        terminal.see("<!--<!--")
        children = Path(f"/proc/{terminal.process.pid}/task/{terminal.process.pid}/children")
        terminal.until(children.read_text, "the lexer")
        (child,) = children.read_text().split()
        if how == "key":
            terminal.send("\x11")
        else:
            terminal.process.send_signal(signal.SIGTERM)
        assert terminal.exit_code() == 0
        assert not Path(f"/proc/{child}").exists() and b"Traceback" not in terminal.output


async def test_the_preview_of_a_rehydrating_blob_appears_when_it_is_ready(wire, clock):
    wire.service.add_blob("box", "b.txt", b"thawed text", tier="Archive", rehydrating_to="Hot")
    async with browsing(wire.client(), "az://box/b.txt") as user:
        await user.press("p")
        await user.see("It is rehydrating to Hot")
        clock.advance(31)
        await user.see("thawed text", "Ready to download")
        assert "offline" not in user.text
