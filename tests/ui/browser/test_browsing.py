import asyncio
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from azure.storage.blob import generate_blob_sas, generate_container_sas

from blobtui.model.address import Folder
from blobtui.rest import Address, EntraToken, SasToken, files
from blobtui.settings import Settings
from blobtui.ui.browser import details, loader
from tests.support.accounts import listing, refusal
from tests.support.pilot import browsing

SQL = "az://backups/sql/2026/"
SOON = datetime.now(UTC) + timedelta(hours=1)


def gated(wire):
    """Later pages wait until the gate is opened."""
    gate = asyncio.Event()

    async def meddle(request, forward):
        if "marker" in request.url.params:
            await gate.wait()
        return forward(request)

    wire.meddle = meddle
    return gate


async def test_keys_move_open_and_go_up(sample):
    async with browsing(sample.client()) as user:
        assert user.table.place == Folder("backups") and user.app.focused is user.table
        await user.press("enter")
        await user.settled()
        await user.press("G", "l")
        await user.see("backups/sql/", "2025/")
        await user.press("h")
        await user.settled()
        assert user.table.place == Folder("backups", "sql/")


async def test_it_opens_on_the_named_blob_with_its_details(sample):
    async with browsing(sample.client(), f"{SQL}orders-03.bak") as user:
        await user.see(
            "→ Hot",
            "1 rehydrating",
            "Standard priority",
            "first seen",
            "Checked",
            "env = prod",
            "SourceHost = sql01",
        )
        assert "%" not in user.text


async def test_a_missing_blob_or_a_folder_without_its_slash(sample):
    async with browsing(sample.client(), "az://backups/sql") as user:
        await user.see("2025/")
        await user.press(":")
        await user.type("./nothing")
        await user.press("enter")
        await user.see("backups/sql/nothing does not exist")


async def test_going_back_makes_no_request(sample):
    async with browsing(sample.client(), SQL, size=(80, 24)) as user:
        await user.press("enter")
        await user.settled()
        sample.requests.clear()
        await user.press("backspace")
        await user.see("orders-12.bak")
        assert not [request for request in sample.requests if request.url.params.get("comp") == "list"]


async def test_rows_come_first_and_the_cursor_keeps_its_blob(service, wire):
    for n in range(300):
        service.add_blob("box", f"{n:03}", age_days=300 - n)
    gate = gated(wire)
    async with browsing(wire.client(), "az://box", wait=False) as user:
        await user.see("partial, loading", "250 blobs")
        await user.press("s", "a")
        await user.back_in_browser()
        await user.press("j")
        assert user.table.place.name == "248" and "partial" in user.text
        gate.set()
        await user.see("300 blobs")
        assert (user.table.place.name, user.table.cursor) == ("248", 51) and "partial" not in user.text
        await user.press("g")
        assert user.table.place.name == "299"


async def test_a_blob_on_a_later_page_is_the_target_before_its_row_arrives(service, wire):
    for n in range(300):
        service.add_blob("box", f"{n:03}")
    gate = gated(wire)
    async with browsing(wire.client(), "az://box/299", wait=False) as user:
        await user.see("Looking for box/299")
        await user.press("T")
        await user.see("box/299", "0 of 10 tags")
        await user.press("escape")
        gate.set()
        await user.until(lambda: user.table.cursor == 299)


async def test_a_broken_listing_keeps_its_rows_and_recovers(service, wire, monkeypatch):
    def reset(request, forward):
        if "marker" in request.url.params:
            raise httpx.ReadError("reset")
        return forward(request)

    monkeypatch.setattr(loader, "_RETRY_PAUSES", (0.02,))
    for n in range(300):
        service.add_blob("box", f"{n:03}")
    wire.meddle = reset
    async with browsing(wire.client(), "az://box", wait=False) as user:
        await user.see("was lost", "250 blobs", "Trying again")
        await user.press("j")
        assert user.table.place.name == "001"
        wire.meddle = None
        await user.see("300 blobs")
        assert "was lost" not in user.words


async def test_a_refusal_says_what_to_do_and_can_be_copied(wire):
    wire.meddle = lambda *_: refusal(403, "AuthorizationPermissionMismatch")
    async with browsing(wire.client(EntraToken(lambda *_: ("token", 9e9))), size=(80, 24)) as user:
        await user.see("Storage Blob Data Reader role on the account", ": to go elsewhere")
        await user.press("E", "c")
        await user.until(lambda: "Request id: request-1" in user.app.clipboard)
        wire.meddle = None
        await user.press("escape", "escape")
        await user.back_in_browser()
        await user.press("r")
        await user.see("box/")


async def test_filtering_as_you_type(sample):
    async with browsing(sample.client(), SQL) as user:
        await user.press("/", *"-1")
        await user.see("larger:1GB", "8 blobs")
        await user.type(" tier:col")
        await user.see("Tab tier:cold")
        await user.press("enter")
        await user.see("✗ tier:col 'col' is not a tier")
        await user.press("d", "enter")
        await user.see("3 blobs")
        assert user.app.focused is user.table and user.table.place.name.endswith("05.bak")
        await user.press("escape")
        await user.see("12 blobs")
        assert user.table.place.name.endswith("05.bak")
        await user.press("/")
        await user.type("tag:env=prod tier:hot")
        await user.see("2 blobs", "13 scanned")


async def test_found_rows_are_ordinary_rows(sample):
    async with browsing(sample.client(), "az://media") as user:
        await user.press("f")
        await user.type("tier:hot larger:1GB newer:7d")
        await user.press("enter")
        await user.see("4 blobs", "scanned")
        await user.settled()
        await user.press("ctrl+a", "t")
        await user.see("4 blobs in media/", "Set tier to Cool")
        assert "Priority" not in user.text
        await user.press("ctrl+s")
        await user.see("4 blobs ·")
        await user.press("c")
        await user.until(
            lambda: "-r --filter 'tier:hot larger:1GB newer:7d' --tier Cool" in user.app.clipboard
        )
        await user.press("escape")
        await user.apply_review()
        await user.see("Set 4 blobs to Cool. Press u to undo.")
        await user.settled()
        assert {traits.tier for traits in user.table.listing.store.traits} == {"Cool"}
        await user.press("escape")
        await user.see("video/")


async def test_a_search_can_be_stopped_and_the_index_says_that_it_lags(sample):
    gated(sample)
    async with browsing(sample.client(), "az://telemetry", wait=False) as user:
        await user.see("event-0000001")
        await user.press("f", "9", "enter")
        await user.see("1,000 scanned", "loading")
        await user.back_in_browser()
        await user.press("escape")
        await user.lose("loading")
        await user.press("f", "backspace")
        await user.type("tag:db=orders")
        await user.press("tab", "right", "enter")
        await user.see("lags behind", "backups/", "026/orders-01.bak")


@pytest.mark.parametrize("is_refused", [False, True])
async def test_a_tag_search_of_the_account_asks_the_index_and_else_scans(service, wire, is_refused):
    def refuse_the_index(request, forward):
        is_search = is_refused and "where" in request.url.params
        return refusal(403, "AuthorizationPermissionMismatch") if is_search else forward(request)

    service.add_blob("box", "found", tags={"k": "v"})
    wire.meddle = refuse_the_index
    async with browsing(wire.client()) as user:
        await user.press("f")
        await user.type("tag:k=v")
        await user.see("may miss a blob that was just tagged")
        await user.press("enter")
        await user.see("box/found", "Scanning instead" if is_refused else "in the tag index, which lags")
        assert user.table.listing.source.is_scan == is_refused


async def test_past_the_row_limit_it_suggests_a_prefix(sample):
    async with browsing(sample.client(), "az://telemetry", settings=Settings(row_limit=100)) as user:
        await user.see("limit of 100 rows", "longer prefix")
        await user.press(":")
        await user.type("./event-099999*")
        await user.press("enter")
        await user.see("event-0999999.json", "10 blobs")


async def test_space_by_tier_drills_down(sample):
    async with browsing(sample.client(), "az://backups") as user:
        await user.press("S")
        await user.see("sql/ 29 944 GiB █", "░ Archive 560 GiB")
        await user.press("enter")
        await user.see("Space by tier in backups/sql/", "2025/")
        await user.press("b")
        await user.see("orders-12.bak")


async def test_details_are_read_only_where_the_cursor_rests(sample, monkeypatch):
    monkeypatch.setattr(details, "REST", 3600)
    async with browsing(
        sample.client(), "az://telemetry/event-0000000.json", settings=Settings(row_limit=50)
    ) as user:
        await user.press(*"j" * 20)
        monkeypatch.setattr(details, "REST", 0)
        await user.press("j")
        await user.see("Block blob")
        assert [r.url.path for r in sample.requests if r.method == "HEAD"] == [
            "/telemetry/event-0000021.json"
        ]


async def test_at_80_columns_panes_fold_behind_tab(sample):
    async with browsing(sample.client(), f"{SQL}orders-11.bak", size=(80, 24)) as user:
        assert "orders-11.bak 50 GiB Hot" in user.words
        assert "Containers" not in user.text and "Modified" not in user.text
        await user.press("tab")
        await user.see("env = prod")
        await user.press("tab")
        await user.see("Containers", "telemetry")
        await user.press("G", "k", "k", "right")
        await user.see("sales")
        await user.press("enter")
        await user.see("summary.json")
        await user.lose("Containers")


async def test_the_mouse(sample):
    async with browsing(sample.client(), "az://backups/sql/") as user:
        await user.pilot.click("#table", offset=(6, 3), times=2)
        await user.see("orders-01.bak")
        await user.pilot.click("#table", offset=(36, 1))
        await user.see("Size↓")
        await user.pilot.click("#table", offset=(6, 3))
        await user.until(lambda: user.table.place.name.endswith("orders-12.bak"))
        await user.pilot.click("Hints", offset=(3, 0))
        await user.see("the current tier", "USD now")
        while not await user.pilot.click("#cancel"):  # the buttons move as the preview fills in
            await user.pilot.pause()
        await user.back_in_browser()
        await user.pilot.click("#tree", offset=(8, 3))
        await user.see("inventory.db")


async def test_odd_names_and_unknown_tiers(service, wire):
    for name in ("a/b//c.txt", "/top.txt", "main/", "main/one"):
        service.add_blob("box", name, b"1")
    async with browsing(wire.client(), "az://box") as user:
        await user.see("(no name)/")
        await user.press("G", "enter")
        await user.see("(no name) 1 B", "one 1 B")
        assert user.table.place == Address("box", "main/")
        wire.meddle = lambda *_: listing(
            "<Blob><Name>main/x</Name><Properties><AccessTier>Glacial</AccessTier></Properties></Blob>"
        )
        await user.press("r")
        await user.see("Glacial")


@pytest.mark.parametrize("name", ["[/", "[b]old :smile:", "e\x1b]0;x\x07\u202e[$x]\\"])
async def test_remote_text_is_shown_literally_everywhere(service, wire, clock, name):
    shown = name.encode("unicode_escape").decode().replace("\\\\", "\\")
    service.add_blob(
        "box", f"{name}x/{name}x", tier="Archive", rehydrating_to="Hot", metadata={"k": "[/][red]x"}
    )
    async with browsing(wire.client(), Address("box", f"{name}x/{name}x"), size=(160, 40)) as user:
        await user.see("[/][red]x")
        for key in "tTCDdpvwSfU":
            await user.press(key)
            await user.see(shown)
            assert all(line.isprintable() for line in user.text.splitlines()), key
            await user.press("escape")
            await user.back_in_browser()
        clock.advance(31)
        await user.see(f"{shown}x is now Hot")


async def test_a_container_sas_without_tag_rights(served):
    address = served.put("b", metadata={"a": "1"})
    token = generate_container_sas(served.name, address.container, served.key, permission="rlw", expiry=SOON)
    served.requests.clear()
    async with browsing(served.client(SasToken(token)), served.folder) as user:
        await user.see(f"container SAS until {SOON:%Y-%m-%d}", "a = 1", "lacks the 't' (tags)")
        await user.press("T")
        await user.see("ask for one that adds 't'")
        await user.press("escape")
        await user.back_in_browser()
        await user.press("t")
        await user.see("Hot → Cool")
        await user.press("ctrl+s")
        await user.see("Done")
        await user.back_in_browser()
        await user.press("h")
        await user.see("for this container only")
    assert all(address.container in request.url.path for request in served.requests)


async def test_a_sas_for_one_blob_opens_there(azurite):
    address = azurite.put("d/b", metadata={"a": "1"})
    token = generate_blob_sas(
        azurite.name, address.container, "d/b", account_key=azurite.key, permission="r", expiry=SOON
    )
    async with browsing(azurite.client(SasToken(token)), address) as user:
        await user.see("blob SAS", "a = 1", "1 blob")
        assert "✗" not in user.words


async def test_refresh_keeps_cursor_and_marks(service, wire):
    for name in "abcd":
        service.add_blob("box", name)
    async with browsing(wire.client(), "az://box/c") as user:
        await user.press("space")
        await files.delete_blob(wire.client(), Address("box", "a"), "", with_snapshots=False)
        await user.press("r")
        await user.see("1 marked · 3 blobs")
        assert user.table.place.name == "d"


async def test_empty_panes_say_what_to_do(wire):
    async with browsing(wire.client(), "az://box") as user:
        await user.see("This folder is empty")
        await user.press("t")
        await user.see("no row under the cursor")


async def test_the_table_calls_a_policy_expired_without_a_column_for_its_date(service, wire):
    service.add_container("vault", version_immutability=True)
    for n in range(250):  # the first page has no policy
        service.add_blob("vault", f"{n:03}")
    service.add_blob("vault", "over", retain_days=-3, age_days=20, locked=True)
    service.add_blob("vault", "running", retain_days=3, locked=True)
    async with browsing(wire.client(), "az://vault/running") as user:
        await user.see("over expired", "running locked")
