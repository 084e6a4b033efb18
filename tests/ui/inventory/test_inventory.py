"""Inventory reports in the browser."""

import pytest

from blobtui.changes import exports
from blobtui.cli.wiring import Wiring
from blobtui.connect.connection import Request
from blobtui.inventory import paged
from blobtui.model.address import Address
from blobtui.ui.app import BlobApp
from tests.inventory.reports import row, run_files, save
from tests.support.pilot import browsing, running


def started_with(report, location=None):
    wiring = Wiring(Request(location, inventory=str(report)))
    return running(BlobApp(wiring.settings, wiring.open, wiring.request), (100, 30))


def store(service, rows, **manifest):
    service.add_container("inventory")
    for name, content in run_files(rows, **manifest).items():
        service.add_blob("inventory", name, content)


async def open_newest(user):
    await user.press("I")
    await user.see("A report answers at once")
    await user.press("enter")
    await user.see("in 1 file", "[Download")
    await user.press("enter")
    await user.see("INVENTORY REPORT")
    await user.settled()


async def test_the_largest_blobs_of_the_demo_report_get_a_tag(sample):
    async with browsing(sample.client(), size=(80, 24), simulator=sample) as user:
        await open_newest(user)
        await user.see("nightly · 9 h old · leaves out all but 7 prefixes")
        await user.press("f", "enter")
        await user.see("Everything below the account", " blobs · 76 TiB")
        await user.press("s", "s")
        await user.settled()
        await user.press("space", "space", "T")
        await user.see("2 blobs")
        await user.press(*"size", "tab", *"huge", "ctrl+s")
        await user.apply_review()
        await user.see("Done")
        await user.settled()
        await user.press("I")
        await user.see("Back to the live account", "telemetry/event-000")
        await user.press("enter")
        await user.lose("INVENTORY REPORT")
        await user.see("inventory/")
    blobs = {
        name: history.base for name, history in sample.service.account.containers["media"].histories.items()
    }
    largest = sorted(blobs, key=lambda name: blobs[name].size)[-2:]
    assert {name for name, blob in blobs.items() if blob.tags.get("size") == "huge"} == set(largest)


async def test_without_resource_manager_the_user_picks_the_container(service, wire):
    store(service, [row("box/a")], status="Pending")
    async with browsing(wire.client()) as user:
        await user.press("I")
        await user.see("The account's rules cannot be read", "Choose the container")
        await user.press("enter")
        await user.see("it is not finished")
        await user.press("enter")
        await user.see("cannot be opened")


async def test_marking_all_changes_what_the_report_names_and_still_matches(service, wire, monkeypatch):
    monkeypatch.setattr(paged, "PAGE", 2)
    monkeypatch.setattr(paged, "_AHEAD", 0)
    names = [f"{number:02}" for number in range(60)]
    store(service, [row(f"box/{name}") for name in names])
    for name in (*names[:59], "newer"):
        service.add_blob("box", name, tier="Cold" if name == "01" else "Hot")
    async with browsing(wire.client(), "az://box/", size=(80, 24), simulator=wire) as user:
        await open_newest(user)
        await user.press("/", *"tier:hot", "enter")
        await user.settled()
        await user.press("ctrl+a", "space")
        await user.see("all but 1 marked")
        await user.press("t")
        await user.see("Archive")
        await user.press("down", "down", "down")
        await user.press("ctrl+s")
        await user.apply_review()
        await user.see("Done")
    tiers = {name: history.base.tier for name, history in service.account.containers["box"].histories.items()}
    assert [name for name, tier in tiers.items() if tier != "Archive"] == ["00", "01", "newer"]


async def test_details_tell_what_a_blob_lacks_from_what_its_report_lacks(tmp_path):
    save(tmp_path, run_files([{"Name": "box/a", "Tags": "", "LeaseState": "available"}]))
    async with started_with(tmp_path, "az://box/a") as user:
        unknown = ("Size", "Tier", "Type", "Metadata", "Retention", "Hold")
        await user.see("Tags none", "Lease none", *(f"{each} not in the report" for each in unknown))


async def test_a_local_report_is_paged_through_with_no_account(tmp_path):
    save(tmp_path, run_files([row(f"box/{number:04}", size=number % 7) for number in range(3000)]))
    async with started_with(tmp_path, "az://box/2500") as user:
        await user.see("INVENTORY REPORT", "not connected", "3,000 blobs", "As the report has it")
        assert user.table.place == Address("box", "2500") and user.table.cursor == 2500
        await user.press("V", "G")
        await user.see("500 marked")
        await user.press("V", "s", "s")
        await user.settled()
        assert user.table.place == Address("box", "2999") and len(user.table.listing.store) < 1500
        await user.press("g")
        await user.until(lambda: user.table.place == Address("box", "0006"), "the largest")
        await user.press("t")
        await user.see("Only the report is open")
        await user.press("/", *"tag:a")
        await user.see("The report has no Tags column")
        await user.press("escape", "S")
        await user.see("Space by tier", "3,000 blobs", "Inventory report", "leaves out versions")
        await user.press("escape")
        await user.back_in_browser()
        await user.press("X")
        await user.see("Export")
        await user.type(str(tmp_path / "out.csv"))
        await user.press("ctrl+s")
        await user.see("Wrote 3,000 rows")


async def test_a_malformed_report_is_explained_and_there_is_nothing_to_browse(tmp_path):
    save(tmp_path, run_files(b"Name,Content-Length\r\nbox/a,many\r\n"))
    async with started_with(tmp_path) as user:
        await user.see("line 2", "Content-Length is 'many'")
        await user.send("escape")
        await user.until(lambda: user.app._exit, "the end")


@pytest.mark.parametrize(("keys", "shown"), [(["ctrl+s"], "tierToCool"), (["left", "enter"], "2 blobs")])
async def test_a_very_large_plan_is_offered_the_rule_first(service, wire, monkeypatch, keys, shown):
    monkeypatch.setattr(exports, "VERY_LARGE", 1)
    store(service, [row("box/a"), row("box/b")])
    for name in "abc":
        service.add_blob("box", name)
    async with browsing(wire.client(), simulator=wire) as user:
        await open_newest(user)
        await user.press("t")
        await user.see("Archive")
        await user.press("down", "ctrl+s")
        await user.see("A lifecycle rule can do this", "The report names 2 blobs")
        await user.press(*keys)
        await user.lose("The report names")
        await user.see(shown)
    assert not wire.writes
