"""What all dialogs and pages share."""

import asyncio

import pytest

from blobtui.model.errors import BlobError
from blobtui.settings import Settings
from blobtui.ui.kit.notices import Notice
from blobtui.ui.kit.paint import paragraph
from tests.support.pilot import browsing


async def test_a_long_outcome_stays_text_wraps_under_its_label_and_scrolls(wire):
    hostile = paragraph("[red]x[/] a[/b] [$y] \x1b]0;t\x07 " + "word " * 20, "warning", ("! ", "warning"))
    async with browsing(wire.client(), size=(80, 24)) as user:
        user.app.push_screen(Notice("Long", [hostile, *(paragraph(f"line {n}.") for n in range(60))]))
        await user.see(r"! [red]x[/] a[/b] [$y] \x1b]0;t\x07", "line 0.", "[Close Esc]")
        assert user.text.splitlines()[2].startswith("│   word")
        assert "line 20." not in user.words
        await user.press("pagedown")
        await user.see("line 20.")
        await user.press("tab", "G")
        await user.see("line 59.", "[Close Esc]")


@pytest.mark.parametrize(
    ("key", "heading"), [("r", "box"), ("J", "Jobs"), ("w", "watchlist"), ("T", "0 of 10 tags")]
)
async def test_f3_shows_the_last_error_on_every_screen(service, wire, key, heading):
    service.add_blob("box", "a")
    async with browsing(wire.client(), "az://box/") as user:
        await user.press(key)
        await user.see(heading)
        user.app.report(BlobError("It broke."))
        await user.see("press F3 for details")
        await user.press("f3")
        await user.see("─ Error ─", "[Copy c]")
        await user.press("f3")
        await user.lose("[Copy c]")


async def test_a_users_own_f3_wins(service, wire):
    service.add_blob("box", "a")
    async with browsing(wire.client(), "az://box/", settings=Settings(keys={"cancel": "f3"})) as user:
        user.app.report(BlobError("It broke."))
        await user.see("press E for details")
        await user.press("J")
        await user.see("No jobs yet")
        await user.press("f3")
        await user.back_in_browser()


async def test_a_folder_is_priced_by_the_tib_until_it_is_scanned(service, wire):
    async def hold_the_scan(request, forward):
        if "versions" in request.url.params.get("include", ""):
            await gate.wait()
        return forward(request)

    for name in ("old/a", "old/b"):
        service.add_blob("box", name, size=1000 * 2**30)
    gate, wire.meddle = asyncio.Event(), hold_the_scan
    async with browsing(wire.client(), "az://box/") as user:
        await user.press("t")
        await user.see("each TiB", "Adding up")
        gate.set()
        await user.press("j")
        await user.see("saves 16.80 a month", "Now 2 blobs")
        await user.press("ctrl+s")
        # 2,000 GiB at 0.0184 in Hot and 0.01 in Cool
        await user.see("Set 2 blobs", "saves 16.80 a month")
