"""The viewer by its keys: scrolling, searching, following, forms, and highlighting that holds nothing up."""

import signal
from pathlib import Path

import pytest

from blobtui.ui.viewer import lexer
from blobtui.viewer import following
from tests.support.pilot import browsing
from tests.support.systems import linux_only
from tests.support.terminal import BLOBTUI, Terminal

#: Pygments' XML lexer looks for the end of each of these comments through all the others.
SLOW_TO_LEX = "<!--" * 45_000


def rows(user):
    window = user.app.screen.query_one("Viewer").window
    return [row.spans for row in window.rows] if window else []


def top(user):
    return "".join(text for text, _ in rows(user)[0]) if rows(user) else ""


async def ask(user, key, text):
    await user.press(key)
    await user.type(text)
    await user.press("enter")


async def test_enter_opens_100_gib_and_keys_go_anywhere_in_it(sample):
    async with browsing(sample.client(), "az://reports/logs/gateway.log", size=(140, 20)) as user:
        await user.press("enter")
        await user.see("request=0000000000", "100 GiB")
        assert {row[0][1] for row in rows(user)} == {"", "warning", "error"}
        await user.press("G")
        await user.see("request=0838860799", "100%")
        await ask(user, ":", "50%")
        await user.see("request=0419430400")
        await user.press("k", "k", "pagedown", "j")
        await user.until(lambda: "request=0419430415" in top(user), "the steps")
        await ask(user, "/", "nowhere")
        await user.see("Searching:", "iB read; Esc stops")
        await user.press("escape")
        await user.see("Stopped after reading")
        await user.press("escape")
        await user.back_in_browser()


async def test_long_lines_wrap_or_pan_and_matches_come_into_view(wire):
    lines = [f"line {n}" for n in range(100)]
    lines[30], lines[60] = "first Needle", "x" * 3000 + "second needle \x1b[2J[b]"
    wire.service.add_blob("box", "a.log", "\n".join(lines).encode())
    async with browsing(wire.client(), "az://box/a.log", size=(80, 20)) as user:
        await user.press("p")
        await user.see("line 0")
        await ask(user, "/", "needle")
        await user.until(lambda: top(user) == "first Needle", "the first match")
        assert ("Needle", "badge-warning") in rows(user)[0]
        await user.press("n")
        await user.see("second needle", "[2J[b]")
        await user.press("k")
        await user.until(lambda: top(user) == "x" * 76, "the row above")
        await user.press("n")
        await user.see("Not found from here to the end")
        await user.press("w", "N")
        await user.until(lambda: top(user) == "first Needle", "the match before")
        await user.press("n")
        await user.see("second needle", "column 2970")
        assert "\x1b" not in user.text


async def test_a_log_is_followed_through_a_rotation_until_the_user_scrolls_back(azurite, monkeypatch):
    monkeypatch.setattr(following, "SECONDS_BETWEEN_POLLS", 0.02)
    address = azurite.put("app.log", b"old\n" * 100, blob_type="AppendBlob")
    async with browsing(azurite.client(), address) as user:
        await user.press("enter")
        await user.see("old")
        await user.press("F")
        azurite.blob("app.log").append_block(b"just in\n")
        await user.see("just in", "Following")
        azurite.blob("app.log").create_append_blob()
        await user.see("was replaced")
        azurite.blob("app.log").append_block(b"rotated\n")
        await user.see("rotated")
        await user.press("k")
        await user.lose("Following")


async def test_a_table_keeps_its_header_and_can_be_seen_as_text(sample):
    async with browsing(sample.client(), "az://reports/plans/targets.csv", size=(80, 20)) as user:
        await user.press("enter")
        await user.see("Sales targets 2025 month region orders revenue 2025-01")
        await user.press("G")
        await user.see("2025-12 West")
        assert "month" in user.text.splitlines()[1] and "Sales" not in user.text
        await user.press("m", "p")
        await user.see("month,region,orders")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("reports/chart.png", ["▀▀▀▀", "PNG · 96 × 48 pixels"]),
        ("reports/plans/sales-forecast.parquet", ["48 rows, 5 columns", "2027-01-01 North"]),
        ("reports/_SUCCESS", ["The blob is empty."]),
        ("media/photos/catalog-001.jpg", ["00000010", "named .jpg"]),
    ],
)
async def test_other_forms_survive_every_key(sample, name, expected):
    async with browsing(sample.client(), f"az://{name}") as user:
        await user.press("enter")
        await user.see(*expected)
        await user.press(*"Gjklhwg", "pagedown")
        await user.pilot.resize_terminal(20, 5)
        await user.press("F", "q")
        await user.back_in_browser()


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


async def test_source_is_coloured_once_the_lexer_answers(wire, monkeypatch):
    monkeypatch.setattr(lexer, "DEADLINE", 60)
    wire.service.add_blob("box", "dir/a.py", b"x = 1  # one\n")
    async with browsing(wire.client(), "az://box/dir/a.py") as user:
        await user.press("p")
        await user.see("x = 1 # one")
        await user.until(lambda: ("# one", "muted") in rows(user)[0], "colours")


async def test_a_lexer_that_takes_too_long_is_given_up(monkeypatch):
    monkeypatch.setattr(lexer, "DEADLINE", 0.3)
    assert await lexer.highlight("a.xml", [SLOW_TO_LEX]) == []


@linux_only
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


async def test_the_content_of_a_rehydrating_blob_appears_when_it_is_ready(wire, clock):
    wire.service.add_blob("box", "b.txt", b"thawed text", tier="Archive", rehydrating_to="Hot")
    async with browsing(wire.client(), "az://box/b.txt") as user:
        await user.press("p")
        await user.see("It is rehydrating to Hot")
        clock.advance(31)
        await user.see("thawed text", "✓ Rehydrated")
        assert "offline" not in user.text
