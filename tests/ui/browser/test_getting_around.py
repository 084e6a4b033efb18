"""Completion, history, bookmarks, peeking, ranges, the palette's words and the demo's tips."""

import pytest

from blobtui.cli.wiring import Wiring
from blobtui.connect.connection import DEMO_START, Request
from blobtui.model.address import Address, Folder
from blobtui.settings import Settings
from blobtui.ui.actions import ACTIONS
from blobtui.ui.app import BlobApp
from blobtui.ui.browser import mark_range
from blobtui.ui.browser.tips import TIPS
from tests.support.pilot import browsing, running

SQL = "az://backups/sql/2026/"


def where(user):
    return str(user.app.browser.navigator.source.folder)


def marked(user):
    table = user.table
    return [n for n, number in enumerate(table.view) if table.marks.has(table.listing.store.row(number))]


async def test_go_to_completes_and_sends_nothing_of_a_url(sample):
    async with browsing(sample.client()) as user:
        await user.press(":", *"ba", "tab", "s", "tab", "tab")
        await user.see("2025/ 2026/")
        await user.press("6", "tab", "o", "tab", *"10", "tab", "enter")
        await user.until(lambda: user.table.place == Address("backups", "sql/2026/orders-10.bak"))
        await user.settled()
        await user.press(":", *"../2025/orders-12", "tab")
        await user.see("../2025/orders-12.bak")
        await user.press("ctrl+u", *"backups/x?sig=secret", "tab", "escape")
        assert not any("secret" in str(request.url) for request in sample.requests)


async def test_back_and_forward_keep_the_cursor_and_the_filter(sample):
    async with browsing(sample.client(), SQL) as user:
        await user.press("/", *"-0", "enter", "j", "j")
        place = user.table.place
        await user.press("v")
        await user.settled()
        await user.press(":", *"media/", "enter")
        await user.settled()
        await user.press("[")
        await user.see("Versions of")
        await user.press("[")
        await user.until(lambda: user.table.place == place and user.app.browser.criteria.filter.text == "-0")
        await user.press("[")
        await user.see("no place to go back to")
        await user.press("]", "]")
        assert where(user) == "media/"


async def test_bookmarks_last_and_can_be_removed(sample, tmp_path):
    async with browsing(sample.client(), SQL, path=tmp_path / "state") as user:
        await user.press("b")
        await user.see("Bookmarked backups/sql/2026/")
        await user.press("h", "b")
        await user.see("Bookmarked backups/sql/.")
    async with browsing(sample.client(), path=tmp_path / "state") as user:
        await user.press("'")
        await user.see("1 backups/sql/2026/", "2 backups/sql/")
        await user.press("x")
        await user.see("1 backups/sql/ ")
        await user.press("1")
        await user.until(lambda: where(user) == "backups/sql/")


async def test_the_details_peek_into_a_folder_with_one_request(sample):
    async with browsing(sample.client(), "az://backups/sql/") as user:
        await user.see("In all 12 blobs", "orders-01.bak 27 GiB Archive")
        await user.press("j")
        await user.see("logs/", "and 1 more")
        assert "In all" not in user.words
        assert len([r for r in sample.requests if r.url.params.get("prefix") == "sql/2026/"]) == 1
        await user.press("S")
        await user.see("Space by tier in")
        await user.lose("measuring")
        await user.press("escape")
        await user.see("In all 17 blobs")


async def test_ranges(sample, monkeypatch):
    async with browsing(sample.client(), SQL) as user:
        await user.press("j", "j", "space", "k", "k", "V", "j", "j", "j", "k", "k", "k", "k")
        assert marked(user) == [0, 1, 2]  # the mark that was there before stays
        await user.press("V", "G", "shift+up", "shift+up", "shift+down", "k", "k", "shift+up")
        assert marked(user) == [0, 1, 2, 8, 9, 11, 12]
        await user.press("escape", "g")
        await user.pilot.click("#table", (5, 5), shift=True)
        assert marked(user) == [0, 1, 2, 3]
        monkeypatch.setattr(mark_range, "MOST_NAMED", 3)
        await user.press("escape", "V", "G")
        assert marked(user) == [3, 4, 5]
        await user.see("a range has at most")


@pytest.mark.parametrize("prefix", ["a/bb/c/", "a/bb/" + "long-name/" * 9])
async def test_a_click_on_the_path_goes_there(service, wire, prefix):
    service.add_blob("box", f"{prefix}x")
    async with browsing(wire.client(), Folder("box", prefix)) as user:
        await user.pilot.click("#table", (len(user.table.shown_heading) - 12, 0))
        if len(prefix) > 10:
            await user.until(lambda: where(user) == f"box/{prefix[:-10]}")
        await user.pilot.click("#table", (len("╭ box/a/b"), 0))
        await user.until(lambda: where(user) == "box/a/bb/")


async def test_the_palette_knows_the_words_that_people_use(sample):
    expected = {"rehydrate": "tier", "Archive": "tier", "retention": "immutability", "undelete": "restore"}
    async with browsing(sample.client(), SQL) as user:
        for word, action in expected.items():
            await user.press("ctrl+p")
            await user.type(word)
            await user.lose("Go up a folder")
            options = user.app.screen.query_one("CommandList")
            await user.until(lambda o=options: o.option_count)
            assert options.get_option_at_index(0).hit.text == ACTIONS[action].title
            await user.press("escape")


async def test_a_users_binding_wins_over_a_newer_default(sample):
    async with browsing(sample.client(), SQL, settings=Settings(keys={"jobs": "a", "down": "o"})) as user:
        await user.press("o")
        assert user.table.cursor == 1
        await user.press("a")
        await user.see("No jobs yet")
        await user.press("escape", "ctrl+p", *"audit", "enter")
        await user.see("Protection of")


async def test_the_demo_opens_on_tiers_and_a_rehydration_and_its_tips_lead_somewhere():
    wiring = Wiring(Request(f"az://{DEMO_START}", demo=True))
    async with running(BlobApp(wiring.settings, wiring.open, wiring.request), (80, 24)) as user:
        await user.see("Archive", "→ Hot", "first seen", "1 rehydrating", "Things to try")
        for number, tip in enumerate(TIPS[:-1], 1):
            await user.press(str(number))
            await user.settled()
            assert (
                tip.place in (user.table.place, user.app.browser.navigator.source.folder) and user.table.count
            )
        await user.pilot.click("#tips", (5, 2))
        await user.until(lambda: where(user) == "media/")


def test_every_action_since_the_first_release_gives_way():
    released = """up down first last page_up page_down open parent next_pane previous_pane go_to
    switch_account filter find sort space refresh versions compare deleted mark mark_all tier
    tags metadata immutability properties undo apply cancel preview download upload copy copy_blob
    delete restore snapshot break_lease new_container watchlist jobs last_error theme help palette quit"""
    assert {action.id for action in ACTIONS.values() if not action.is_recent} == set(released.split())


async def test_paging_a_palette_that_has_no_room_does_nothing(sample):
    async with browsing(sample.client(), SQL, size=(12, 4)) as user:
        await user.press("ctrl+p")
        options = user.app.screen.query_one("CommandList")
        await user.until(lambda: options.option_count)
        options.styles.height = 0
        await user.pilot.pause()
        options.set_options(list(options.options))
        await user.press("pageup", "pagedown", "escape")
        await user.back_in_browser()
