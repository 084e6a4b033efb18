"""What marks stand for, and what the review offers."""

import asyncio

from blobtui.catalog.live.lookup import read_history
from blobtui.rest import Address
from tests.support.accounts import Wire, everything
from tests.support.pilot import browsing


async def blobs_of(service, container="box"):
    return {
        blob.address.name: blob for blob in await everything(Wire(service).client().list_blobs(container))
    }


async def test_a_result_that_was_rewritten_since_the_search_is_not_deleted(service, wire):
    for name in "abc":
        service.add_blob("box", name, tags={"state": "obsolete"})
    async with browsing(wire.client(), "az://box/") as user:
        await user.press("f")
        await user.see("Find below")
        await user.type("tag:state=obsolete")
        await user.press("enter")
        await user.see("3 scanned")
        await user.settled()
        service.add_blob("box", "b", b"new", tags={"state": "live"})
        await user.press("ctrl+a", "D")
        await user.see("1 skipped: it no longer matches tag:state=obsolete")
        await user.apply_review()
        await user.see("Type 'delete'")
        await user.press(*"delete", "enter")
        await user.settled()
    assert list(await blobs_of(service)) == ["b"]


async def test_mark_all_means_the_rows_that_are_not_loaded_too(service, wire):
    async def hold_the_second_page(request, forward):
        if "marker" in request.url.params and not held:
            held.append(request)
            await asyncio.Event().wait()
        return forward(request)

    for number in range(300):
        service.add_blob("box", f"n{number:03}")
    service.add_blob("box", "sub/deep")
    service.add_blob("box", "unrelated")
    held, wire.meddle = [], hold_the_second_page
    async with browsing(wire.client(), "az://box/", wait=False) as user:
        await user.see("partial, loading", "250 blobs")
        await user.press("/", *"-unrelated", "enter", "ctrl+a", "space")
        await user.see("all but 1 marked")
        await user.press("t")
        await user.see("every row of box/ matching -unrelated, except 1", "Archive")
        await user.press("j", "ctrl+s")
        await user.see("300 blobs")
        await user.press("a", "G")
        await user.see("box/sub/deep Hot → Cool", "300 of 300")
        await user.press("escape")
        await user.apply_review()
        await user.see("✓")
    assert [name for name, blob in (await blobs_of(service)).items() if blob.tier == "Hot"] == [
        "n000",
        "unrelated",
    ]


async def test_warmer_moves_start_left_out_unless_the_target_is_hot(service, wire):
    service.add_blob("box", "frozen", tier="Archive")
    service.add_blob("box", "hot")
    async with browsing(wire.client(), "az://box/") as user:
        await user.press("ctrl+a", "t")
        await user.see("2 blobs in box/", "Archive")
        await user.press("j", "j", "ctrl+s")
        await user.see("1 to a warmer tier (left out)")
        await user.press("f2")
        await user.see("--only colder")
        await user.press("escape")
        await user.apply_review()
        await user.settled()
    blobs = await blobs_of(service)
    assert (blobs["frozen"].rehydrating_to, blobs["hot"].tier) == (None, "Cold")


async def test_a_hold_on_a_folder_offers_its_previous_versions(service, wire, clock):
    service.add_container("vault", version_immutability=True)
    for _ in range(3):
        service.add_blob("vault", "d/b")
        clock.advance(1)
    async with browsing(wire.client(), "az://vault/") as user:
        await user.press("i")
        await user.see("Legal hold")
        await user.press("tab", "tab", "right", "right", "ctrl+s")
        await user.see("leaves out 2 previous versions", "[ ] Include previous versions")
        await user.press("v")
        await user.see("3 blobs")
        await user.apply_review()
        await user.settled()
    history = await read_history(Wire(service).client(), Address("vault", "d/b"))
    assert [blob.legal_hold for blob in history] == [True] * 3


async def test_choosing_the_default_tier_pins_it(service, wire):
    service.add_blob("box", "b")
    async with browsing(wire.client(), "az://box/b") as user:
        await user.press("t")
        await user.see("choose it to pin it")
        await user.press("k")
        await user.see("Pin the tier")
        await user.press("ctrl+s")
        await user.settled()
    assert not (await blobs_of(service))["b"].tier_inferred


async def test_the_download_dialog_follows_its_blob(service, wire, clock):
    service.add_blob("box", "b", b"1", tier="Archive", rehydrating_to="Hot")
    async with browsing(wire.client(), "az://box/b") as user:
        await user.press("d")
        await user.see("Downloads start when ready")
        clock.advance(31)
        await user.see("Creates")
        assert "when ready" not in user.text


async def test_an_invalid_filter_shows_no_rows_and_marks_none(service, wire):
    service.add_blob("box", "target")
    async with browsing(wire.client(), "az://box/") as user:
        await user.press("/", *"tar")
        await user.see("target")
        await user.press("space", *"tier:")
        await user.see("Tab tier:hot", "No rows are shown")
        assert user.table.count == 0 and user.table.place is None
        await user.press(*"hot")
        await user.see("target", "1 blob")


async def test_an_editor_says_when_its_blob_no_longer_matches(service, wire):
    service.add_blob("box", "b", tags={"state": "old"})
    async with browsing(wire.client(), "az://box/") as user:
        await user.press("/")
        await user.type("tag:state=old")
        await user.press("enter")
        await user.see("1 scanned")
        await user.settled()
        service.add_blob("box", "b", tags={"state": "live"})
        await user.press("t")
        await user.see("This blob no longer matches tag:state=old")


async def test_mark_all_leaves_out_system_containers(service, wire):
    service.add_container("$logs")
    async with browsing(wire.client()) as user:
        await user.see("$logs")
        await user.press("ctrl+a")
        await user.see("1 marked")


async def test_a_finished_job_says_what_it_did(service, wire):
    for name, tier in zip("abcde", ("Hot", "Hot", "Cold", "Cold", "Cold"), strict=True):
        service.add_blob("box", name, tier=tier)
    service.add_blob("box", "f", tier="Hot", lease_id="0" * 32)
    async with browsing(wire.client(), "az://box/") as user:
        await user.press("ctrl+a", "t")
        await user.see("Set tier to Hot")
        await user.press("j", "j", "ctrl+s")
        await user.apply_review()
        await user.see("✓ Done, with skips Set 2 blobs to Cold. 1 skipped: leased. 3 are already in Cold.")


async def test_the_remedy_is_one_key_away_and_the_rest_is_under_details(sample):
    async with browsing(sample.client(), "az://backups/sql/", size=(80, 24)) as user:
        await user.press("t")
        await user.see(
            "7.89 now · may exceed 15 hours 39.46 now · 39 hours or more", "By copy, +7.25 a month"
        )
        await user.press("tab", "right", "ctrl+s")
        await user.see("Rehydrate 12 blobs to Hot · High", "39.46 USD now", "[Rehydrate by copy b]", "in all")
        assert "list prices" not in user.words
        await user.press("d")
        await user.see("12 reads, 394 GiB retrieved", "built-in list prices", "undo archives it again")
        await user.press("escape", "b")
        await user.see("to Hot by copy · High", "+7.25 a month", "undo deletes the copy")
        await user.apply_review()
        await user.settled()
    assert len(sample.writes) == 12 and all("x-ms-copy-source" in each.headers for each in sample.writes)
