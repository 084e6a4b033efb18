import asyncio
import base64

import httpx
import pytest

from blobtui import demo
from blobtui.rest import Address
from blobtui.ui.actions import ACTIONS
from tests.support.accounts import LEASE, Wire, refusal
from tests.support.pilot import browsing

BLOB = Address("box", "b")
SQL = "az://backups/sql/2026/orders-"
CONTRACTS = "az://legal/contracts/"


async def add_pair(user, key, value):
    await user.type(key)
    await user.press("tab")
    await user.type(value)


async def test_rehydrate_raise_priority_and_watch_it_turn_hot(sample, clock):
    async with browsing(sample.client(), f"{SQL}04.bak", size=(80, 24)) as user:
        await user.press("t")
        await user.see("Archive → Hot", "cannot be cancelled", "55 days of minimum stay", "Apply", "Cancel")
        await user.press("ctrl+s")
        await user.see("43 GiB → Hot", "2 rehydrating")
        await user.back_in_browser()
        await user.press("t")
        await user.see("Cool rehydrating to Hot", "Raise the priority to High", "under way")
        await user.press("ctrl+s")
        await user.settled()
        await user.press("backspace")
        clock.advance(11)
        await user.see("orders-04.bak is now Hot", "1 rehydrating")
        await user.press("enter")
        await user.see("orders-04.bak 43 GiB Hot")


@pytest.mark.parametrize(
    ("location", "key", "words"),
    [
        (f"{SQL}11.bak", "t", "Hot the current tier"),
        ("az://media/embargoed/campaign-cut.mp4", "t", "× Archive an encryption scope rules out Archive"),
        ("az://disks/sql01-log.vhd", "t", "× P4 too small for the blob"),
        ("az://reports/logs/audit.log", "t", "Append blobs have no tier"),
        (f"{SQL}01.bak", "m", "cannot be changed: archived"),
        (f"{CONTRACTS}dispute-2025.pdf", "m", "protected by a legal hold"),
        (f"{SQL}11.bak", "i", "needs version-level immutability"),
        (f"{CONTRACTS}audit-2024.pdf", "i", "can only be extended"),
    ],
)
async def test_what_is_off_says_why(sample, location, key, words):
    async with browsing(sample.client(), location, size=(80, 24)) as user:
        await user.press(key)
        await user.see(words, "Cancel Esc")


async def test_an_option_that_is_off_cannot_be_applied(sample):
    async with browsing(sample.client(), "az://disks/sql01-log.vhd") as user:
        await user.press("t")
        await user.see("P20 → P30")
        await user.press("g", "ctrl+s")
        await user.see("P4 is not possible")
        assert not sample.writes


async def test_tags_are_added_changed_removed_and_undone(azurite):
    address = azurite.put("b", tags={"a": "1", "b": "2", "c": "3"})
    async with browsing(azurite.client(), address) as user:
        await user.see("a = 1")
        azurite.blob("b").set_blob_tags(fresh := {"a": "1", "b": "2", "c": "fresh"})
        await user.press("T")
        await user.see("fresh", "3 of 10 tags")
        await add_pair(user, "new key", "x")
        await user.press("up", "up", "9", "up", "ctrl+r")
        await user.see("a: 1 → (none)", "b: 2 → 9", "new key: (none) → x")
        await user.press("ctrl+s")
        await user.settled()
        assert azurite.blob("b").get_blob_tags() == {"b": "9", "c": "fresh", "new key": "x"}
        await user.see("new key = x")
        await user.press("u")
        await user.apply_review()
        await user.settled()
        assert azurite.blob("b").get_blob_tags() == fresh


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("Content-Hash", "1", "contain '-'"),
        ("a", "č", "contain 'č'"),
        ("a", "x ", "space"),
        ("ORDERID", "1", "twice"),
    ],
)
async def test_metadata_is_checked_while_you_type(service, wire, key, value, words):
    service.add_blob("box", "b", metadata={"orderId": "7"})
    async with browsing(wire.client(), BLOB) as user:
        await user.press("m")
        await user.see("of 8,192 bytes")
        await add_pair(user, key, value)
        await user.see(words)
        await user.press("ctrl+s")
        await user.see(words)
        assert not wire.writes


@pytest.mark.parametrize(("keys", "expected"), [(["ctrl+s"], "mine"), (["left", "enter"], "theirs")])
async def test_a_clash_is_put_to_the_user(service, wire, keys, expected):
    service.add_blob("box", "b", metadata={"Owner": "old"})
    other = Wire(service).client()
    async with browsing(wire.client(), BLOB) as user:
        await user.press("m")
        await user.see("of 8,192 bytes")
        await add_pair(user, "added", "1")
        await user.press("up", *"mine")
        await other.set_metadata(BLOB, {"Owner": "theirs", "Extra": "kept"})
        await user.press("ctrl+s")
        await user.see("was old theirs theirs mine mine")
        assert not wire.writes
        await user.press(*keys)
        await user.settled()
    assert (await other.get_blob(BLOB)).metadata == {"Owner": expected, "Extra": "kept", "added": "1"}


@pytest.mark.parametrize("is_after_a_clash", [False, True])
async def test_a_replaced_blob_is_saved_only_after_another_look(service, wire, is_after_a_clash):
    def replace_after_one_read(request, forward):
        response = forward(request)
        if request.url.params.get("comp") == "tags":
            wire.meddle = None
            service.add_blob("box", "b", size=4)
        return response

    service.add_blob("box", "b", size=4)  # which has no MD5
    other = Wire(service).client()
    async with browsing(wire.client(), BLOB) as user:
        await user.press("T")
        await user.see("Nothing is changed yet")
        await add_pair(user, "a", "mine")
        if is_after_a_clash:
            await other.set_tags(BLOB, {"a": "theirs"})
            wire.meddle = replace_after_one_read
        else:
            service.add_blob("box", "b", size=4)
        await user.press("ctrl+s")
        await user.see("cannot be proved the same")
        assert not wire.writes
        await user.press("ctrl+s")
        await user.settled()
    assert await other.get_tags(BLOB) == {"a": "mine"}


@pytest.mark.parametrize("fault", ["refused", "down"])
async def test_a_failed_save_keeps_the_input(service, wire, fault):
    def fail(request, forward):
        if request.method == "PUT" and fault == "down":
            raise httpx.ConnectError("down")
        return refusal(409, "Odd", "Not today.") if request.method == "PUT" else forward(request)

    service.add_blob("box", "b")
    wire.meddle = fail
    async with browsing(wire.client(), BLOB) as user:
        await user.press("T")
        await user.see("0 of 10")
        await add_pair(user, "typed", "with care")
        await user.press("ctrl+s")
        await user.see("Not today" if fault == "refused" else "was refused", "typed: (none) → with care")
        wire.meddle = None
        await user.press("ctrl+s")
        await user.settled()
        assert await wire.client().get_tags(BLOB) == {"typed": "with care"}
        assert not await user.app.session.jobs.interrupted()


async def test_a_leased_blob_asks_for_its_lease_id(service, wire):
    service.add_blob("box", "b", lease_id=LEASE)
    async with browsing(wire.client(), BLOB) as user:
        await user.press("t")
        await user.see("Lease id", "This blob is leased")
        await user.type(LEASE.replace("5", "6"))
        await user.press("ctrl+s")
        await user.see("not the blob's lease id")
        await user.press("ctrl+u")
        await user.type(f" {{{LEASE}}} ")
        await user.press("ctrl+s")
        await user.settled()
    assert (await wire.client().get_blob(BLOB)).tier == "Cool"


async def test_a_customer_key_blob_asks_for_its_key(service, wire):
    service.add_blob("box", "b", customer_key=bytes(range(32)), metadata={"Hidden": "value"})
    key = base64.b64encode(bytes(range(32))).decode()
    async with browsing(wire.client(), BLOB) as user:
        await user.see("needs the blob's key")
        await user.press("m")
        await user.see("customer-provided key")
        await user.type(base64.b64encode(bytes(32)).decode())
        await user.see("not the key")
        await user.press("ctrl+u")
        await user.type(key)
        await user.see("Hidden")
        assert key[:8] not in user.text
        await add_pair(user, "a", "1")
        await user.press("ctrl+s")
        await user.settled()
        await user.see("Hidden = value a = 1")


async def test_an_old_version_is_the_target(sample):
    async with browsing(sample.client(), f"{CONTRACTS}msa-2026.pdf") as user:
        await user.press("v")
        await user.see("3 versions")
        await user.settled()
        await user.press("j", "i")
        await user.see("(version", "Legal hold")
        await user.press("tab", "tab", "right", "ctrl+s")
        await user.settled()
        await user.press("T")
        await user.see("1 of 10")
        await add_pair(user, "old", "yes")
        await user.press("ctrl+s")
        await user.settled()
        await user.see("held")
        old, client = user.table.place, sample.client()
        assert [
            ((await client.get_blob(a)).legal_hold, "old" in await client.get_tags(a))
            for a in (old, old.base)
        ] == [(True, True), (False, False)]
        await user.press("=")
        await user.see(
            "- Legal hold on + Legal hold off", "- Tag old yes", "- Metadata Revision 2 + Metadata Revision 3"
        )


async def test_dates_are_echoed_in_utc_and_locking_is_typed(sample):
    async with browsing(sample.client(), f"{CONTRACTS}nda-2026.pdf") as user:
        await user.press("i")
        await user.see("Keep until")
        await user.type("03/04/2099")
        await user.see("ambiguous")
        await user.press("ctrl+u")
        await user.type("2099-03-01T18:00-05:00")
        await user.see("unlocked until 2099-03-01 23:00 UTC", "can be undone")
        await user.press("tab", "right", "ctrl+s")
        await user.see("Type 'lock'")
        await user.press("enter", "ctrl+s", "escape")
        await user.see(" locked until 2099-03-01 23:00 UTC", "cannot be undone")
        assert not sample.writes
        await user.press("ctrl+s")
        await user.see("Type 'lock'")
        await user.press(*"lock", "enter")
        await user.settled()
        await user.see("locked, until", "2099-03-01 23:00 UTC")


async def test_an_unlocked_policy_is_shortened_and_deleted(sample):
    async with browsing(sample.client(), f"{CONTRACTS}lease-2026.pdf") as user:
        await user.press("i")
        await user.see("Keep until")
        await user.type("+2d")
        await user.see("deleted sooner")
        await user.press("ctrl+s")
        await user.settled()
        await user.press("i")
        await user.see("2 days from now")
        await user.press("tab", "left", "ctrl+s")
        await user.settled()
        await user.see("Retention none")


async def test_escape_writes_nothing_and_a_double_press_opens_one_dialog(sample):
    async with browsing(sample.client(), f"{CONTRACTS}nda-2026.pdf", size=(80, 24)) as user:
        for action in (name for name, action in ACTIONS.items() if action.writes):
            if action in ("undo", "restore", "edit_text"):
                continue
            user.app.browser.action_do(action)
            user.app.browser.action_do(action)
            await user.see("Cancel Esc")
            assert len(user.app.screen_stack) == 3, action
            await user.press("escape")
            await user.back_in_browser()
        assert not sample.writes


async def test_closing_an_editor_mid_save_still_reports(service, wire):
    service.add_blob("box", "b")
    gate = asyncio.Event()

    async def slow_refusal(request, forward):
        if request.method != "PUT":
            return forward(request)
        await gate.wait()
        return refusal(409, "Odd", "Not today.")

    wire.meddle = slow_refusal
    async with browsing(wire.client(), BLOB) as user:
        await user.press("t")
        await user.see("Hot → Cool")
        await user.press("ctrl+s")
        await user.until(lambda: wire.writes)
        await user.press("q", "escape")
        await user.back_in_browser()
        await user.until(lambda: not any(run.attended for run in user.app.session.jobs.running))
        gate.set()
        await user.see("Not today")


async def test_apply_does_not_follow_keys_that_were_lost_while_loading(service, wire):
    service.add_blob("box", "b")
    gate = asyncio.Event()

    async def slow(request, forward):
        await gate.wait()
        return forward(request)

    async with browsing(wire.client(), BLOB) as user:
        wire.meddle = slow
        await user.press("t", "j")
        gate.set()
        await user.see("Hot → Cool", "were ignored")
        await user.press("ctrl+s")
        await user.see("apply again")
        assert not wire.writes


async def test_production_confirms_every_write(sample):
    async with browsing(sample.client(), f"{SQL}11.bak", production=True, size=(80, 24)) as user:
        await user.see("PRODUCTION")
        await user.press("t")
        await user.see("Hot → Cool")
        await user.press("ctrl+s")
        await user.see("in the PRODUCTION account")
        await user.press("enter")
        await user.see("Hot → Cool")
        assert not sample.writes
        await user.press("ctrl+s")
        await user.see("in the PRODUCTION account")
        await user.press("ctrl+s")
        await user.settled()
        assert len(sample.writes) == 1


async def test_read_only_hides_the_writing_actions(sample):
    async with browsing(sample.client(read_only=True), f"{SQL}11.bak") as user:
        assert "READ-ONLY" in user.text and "t Tier" not in user.text
        await user.press("t")
        await user.see("This connection is read-only")
        for key in ("?", "ctrl+p"):
            await user.press(key)
            await user.see("Refresh")
            assert "Tags" not in user.text and "Upload" not in user.text
            await user.press("escape")
            await user.back_in_browser()


async def test_a_hierarchical_account_says_what_it_lacks(clock):
    wire = Wire(demo.DemoService(clock, hns=True))
    wire.service.add_container("box")
    wire.service.add_blob("box", "b", metadata={"k": "v"})
    async with browsing(wire.client(), BLOB) as user:
        await user.see("Not available on this", "k = v")
        for key in "Tin":
            await user.press(key)
            await user.see("hierarchical namespace")
            await user.press("escape")
            await user.back_in_browser()


async def test_keys_and_values_complete_from_the_blobs_in_view(service, wire):
    service.add_blob("box", "b")
    service.add_blob("box", "other", tags={"environment": "production", "team": "ops"})
    async with browsing(wire.client(), BLOB) as user:
        await user.see("other")
        await user.press("T")
        await user.see("In view: environment, team")
        assert "ASCII" not in user.words
        await user.press("e")
        await user.see("environment (value)")
        await user.press("right", "tab", "p")
        await user.see("environment production")
        await user.press("right", "tab", "t", "tab", "!")  # Tab takes no suggestion
        await user.see("use ASCII letters")
        await user.press("backspace", "1", "ctrl+s")
        await user.settled()
    assert await wire.client().get_tags(BLOB) == {"environment": "production", "t": "1"}
