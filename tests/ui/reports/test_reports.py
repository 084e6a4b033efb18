"""The reports in the browser."""

import asyncio
import json

import pytest

from blobtui.catalog.selection import Selection
from blobtui.changes.tier import SetTier
from blobtui.model.address import Address
from blobtui.model.tiers import GIB
from tests.support.pilot import browsing
from tests.support.policies import rule
from tests.support.price_list import PriceList
from tests.support.server import serve


def tier_of(service, name):
    return service.account.containers["box"].histories[name].base.tier


async def test_a_saving_opens_as_a_rule_as_rows_and_as_a_reviewed_plan(service, wire, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    service.account.lifecycle_rules = [rule("kept", "other/", delete=9)]
    service.add_blob("box", "raw/old", size=1000 * GIB, age_days=100)
    service.add_blob("box", "raw/new", size=1000 * GIB)
    async with browsing(wire.client(), "az://box/", simulator=service.transport()) as user:
        await user.press("$")
        await user.see("Cold saves about 14.80 USD a month", "36.80 USD a month", "90 to 180 days", "eastus2")
        await user.press("L")
        await user.see("management-policy create")
        service.account.lifecycle_rules.append(rule("meanwhile", "other/", delete=5))
        await user.press("ctrl+s")
        await user.see("has changed meanwhile", "keeps its 2 rules")
        await user.press("ctrl+s")
        await user.see("Copied: command")
        (saved,) = tmp_path.iterdir()
        policy = saved.read_text().strip()
        assert [each["name"] for each in json.loads(policy)["rules"]] == ["kept", "meanwhile", "BoxRawToCold"]
        assert user.app.clipboard.endswith(f"--policy @{saved}")
        await user.press("escape")
        await user.lose("To file")
        await user.press("b")
        await user.see("tier:hot older:90d below box/raw/", "1 blob")
        await user.settled()
        await user.press("escape")
        await user.see("Cold saves")
        await user.press("enter")
        await user.see("matching tier:hot older:90d", "saves 14.80 a month")
        user.app.copy_to_clipboard("")
        await user.press("L")
        await user.see("management-policy create")
        await user.press("f4")
        assert user.app.clipboard == policy
        await user.press("escape", "escape")
        assert tier_of(service, "raw/old") == "Hot"
        await user.apply_review()
        await user.settled()
    assert (tier_of(service, "raw/old"), tier_of(service, "raw/new")) == ("Cold", "Hot")


async def test_fetched_prices_replace_the_built_in_ones(service, wire, monkeypatch):
    service.add_blob("box", "a", size=100 * GIB)
    with serve(PriceList()) as server:
        monkeypatch.setenv("BLOBTUI_PRICE_LIST", server.url)
        async with browsing(wire.client(), "az://box/") as user:
            await user.press("$")
            await user.see("1.84 USD a month")
            await user.press("p")
            await user.see("Redundancy")
            assert not server.requests
            await user.type("westeurope")
            await user.press("enter")
            await user.see("4.00 USD a month", "list prices for westeurope, LRS")


async def test_the_tier_editor_prices_each_choice(service, wire):
    for name in ("a", "b"):
        service.add_blob("box", name, size=1000 * GIB, tier="Cool", tier_age_days=21.5)
    service.add_blob("box", "folder/c")
    async with browsing(wire.client(), "az://box/a") as user:
        await user.press("t")
        await user.see("Hot none 13.00 +8.40 Cool", "10.00 a month", "Cold 90 days 3.00 -6.40 in 15 days")
        await user.press("escape")
        await user.back_in_browser()
        await user.press("space", "space", "t")
        await user.see("Cold 90 days 6.00 -12.80 in 15 days", "Now 2 blobs")
        await user.press("escape")
        await user.back_in_browser()
        await user.press("ctrl+a", "t")
        await user.see("Cold 90 days 6.00 -12.80", "Now 3 blobs")


async def test_the_policy_is_simulated_at_a_date_and_its_rows_open(service, wire):
    service.account.lifecycle_rules = [rule("old-logs", "box/", tierToArchive=90)]
    service.add_blob("box", "older", age_days=60)
    service.add_blob("box", "young", age_days=1)
    async with browsing(wire.client(), "az://box/", simulator=service.transport()) as user:
        await user.see("Rule old-logs moves it to")
        await user.press("L")
        await user.see("0 of 2 blobs due", "no guard")
        await user.press("d", *"+40d", "enter")
        await user.see("1 of 2 blobs due")
        await user.press("j", "j", "enter")
        await user.see("old-logs: Set to Archive", "1 blob")
        assert user.table.place.name == "older"
        await user.settled()
        await user.press("escape")
        await user.see("due by", "1 of 2 blobs due")


async def test_a_file_stands_in_for_a_policy_only_when_the_user_says_so(service, wire, tmp_path):
    service.add_blob("box", "a", age_days=60)
    (tmp_path / "bad.json").write_text(json.dumps([rule("x", tierToWarm=1)]))
    (tmp_path / "good.json").write_text(json.dumps([rule("[red]x", delete=9)]))
    async with browsing(wire.client(), "az://box/") as user:
        await user.press("L")
        await user.see("policy cannot be read")
        await user.type(str(tmp_path / "bad.json"))
        await user.press("enter")
        await user.see("rule 'x'", "tierToWarm")
        await user.press("ctrl+u")
        await user.type(str(tmp_path / "good.json"))
        await user.press("enter")
        await user.see("under good.json", "1 of 1 blob due")
        assert await user.app.browser.session.lifecycle.known_policy() is None
        await user.press("p")
        await user.see("It is")
        await user.type(str(tmp_path / "good.json"))
        await user.press("down", "right", "enter")
        await user.see("under good.json", "1 of 1 blob due")
        await user.press("escape")
        await user.see("Rule [red]x deletes it")


def scans(wire):
    """Listings that reach into subfolders."""
    listings = [request.url.params for request in wire.requests if request.url.params.get("comp") == "list"]
    return len([params for params in listings if "restype" in params and "delimiter" not in params])


@pytest.mark.parametrize(
    ("key", "to_row", "heading", "back"),
    [
        ("S", "G", "Space by tier in box/", "escape"),
        ("$", "G", "Estimated cost of box/", "backspace"),
        ("a", "g", "Protection of box/", "["),
        ("L", "G", "Lifecycle of box/", "escape"),
    ],
)
async def test_every_report_answers_to_the_same_keys(service, wire, key, to_row, heading, back):
    service.account.lifecycle_rules = [rule("old", "box/", tierToCool=90)]
    service.add_blob("box", "in/a", size=GIB)
    service.add_blob("box", "top", size=GIB)
    async with browsing(wire.client(), "az://box/", simulator=service.transport(), size=(80, 24)) as user:
        await user.press(key)
        await user.see(heading, "2.0 GiB", "X Export ← Up b Browse ? Help", "Esc Close")
        await user.lose("measuring")
        await user.press("c")
        assert "box/" in user.app.clipboard and "2.0 GiB" in user.app.clipboard
        await user.press("escape", "?")
        await user.see("Copy the report as text")
        await user.press("escape", to_row)
        as_left = user.text
        await user.press("enter")
        await user.settled()
        before = scans(wire)
        assert before and user.table.count == 2
        await user.press(back)
        await user.until(lambda: user.text == as_left, as_left)
        assert scans(wire) == before
        await user.press("escape")
        await user.settled()


async def test_a_report_stays_closed_for_who_leaves_its_rows_another_way(service, wire):
    service.add_blob("box", "a")
    async with browsing(wire.client(), "az://box/") as user:
        await user.press("a")
        await user.see("The scan was complete")
        await user.press("enter")
        await user.settled()
        await user.press(":", *"box/", "enter")
        await user.settled()
        await user.press("v")
        await user.see("Versions of")
        await user.settled()
        await user.press("escape")
        await user.settled()
        assert user.app.screen is user.app.browser and user.table.place.name == "a"


async def test_a_scan_beside_a_running_job_says_so(service, wire):
    service.add_blob("box", "a")
    go_on = asyncio.Event()
    async with browsing(wire.client(), "az://box/") as user:
        session = user.app.browser.session
        session.jobs.on_changed.append(lambda blobs: go_on.wait())
        draft = session.jobs.draft(Selection([Address("box", "a")]), [SetTier("Cool")])
        run = await session.jobs.start(await draft.fill())
        try:
            await user.press("S")
            await user.see("A job was writing during this scan")
        finally:
            go_on.set()  # or closing the app would wait for the job for ever
        await session.jobs.wait(run)
        await user.press("r")
        await user.lose("A job was writing")


async def test_a_rule_is_not_saved_until_an_unreadable_policy_is_given(service, wire, tmp_path):
    service.add_blob("box", "raw/old", size=1000 * GIB, age_days=100)
    (tmp_path / "current.json").write_text(json.dumps({"policy": {"rules": [rule("kept", delete=9)]}}))
    async with browsing(wire.client(), "az://box/", size=(80, 24)) as user:
        await user.press("$")
        await user.see("Cold saves")
        await user.press("L")
        await user.see("policy cannot be read", "management-policy show", "[Merge Ctrl+S] [Cancel Esc]")
        assert " create " not in user.words
        await user.type(str(tmp_path / "current.json"))
        await user.press("ctrl+s")
        await user.see("To file", "keeps its 1 rule", "would be deleted")
