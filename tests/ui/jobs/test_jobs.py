"""Bulk work, the jobs and watchlist screens, and file work, as a user goes through them."""

import asyncio

import httpx
import pytest

from blobtui.changes.rehydrate_download import RehydrateAndDownload
from blobtui.changes.tags import EditTags
from blobtui.model.address import Folder
from blobtui.rest import Address
from tests.support.accounts import carry_out, change, everything, plan, refusal, session_on
from tests.support.pilot import browsing

BOX = Folder("box")


async def tag_under_cursor(user):
    await user.press("T")
    await user.see("Only edited rows change")
    await user.press("a", "tab", "1", "ctrl+s")
    await user.apply_review()


async def test_marked_rows_get_a_plan_with_every_skip(sample):
    async with browsing(sample.client(), "az://backups/sql/2026/", size=(80, 24)) as user:
        await user.press("ctrl+a", "t")
        await user.see("1 folder and 12 blobs")
        await user.press("j", "ctrl+s")
        await user.see("[ ] Include warmer", "saves 0.87 a month", "3 are already in Cool", "Cancel Esc]")
        await user.press("w")
        await user.see("[x] Include warmer", "13 blobs", "Early-deletion charge")
        await user.press("s")
        await user.see("orders-03.bak rehydrating to Hot", "1 of 4")
        await user.press("escape", "L")
        await user.see("a rule matches prefixes")
        await user.press("escape", "escape")
        await user.see("13 marked")
        await user.press("escape", "g", "t")
        await user.see("Now 5 blobs")
        await user.press("j", "ctrl+s")
        await user.see("A lifecycle rule can do the same [Copy as rule L]")
        assert not sample.writes


async def test_jobs_show_progress_and_quitting_asks(service, wire):
    for n in range(200):
        service.add_blob("box", f"{n:03}")
    gate = asyncio.Event()

    async def hold(request, forward):
        if request.method == "PUT" and len(wire.writes) > 20:
            await gate.wait()
        return forward(request)

    wire.meddle = hold
    async with browsing(wire.client()) as user:
        await tag_under_cursor(user)
        await user.see("1 job")
        await user.back_in_browser()
        await user.press("q")
        await user.see("still running")
        await user.press("enter")
        await user.back_in_browser()
        await user.press("J")
        await user.see("running", "/s, about", "Cancel job")
        await user.press("x")
        gate.set()
        await user.see("cancelled", "Resume")
        await user.press("r")
        await user.see("Resume this job?")
        await user.press("ctrl+s")
        await user.see("200 done")


async def test_failures_are_grouped_and_retried(service, wire):
    for name in "abc":
        service.add_blob("box", name)
    wire.meddle = lambda r, forward: (
        refusal(409, "Odd", "Not today.") if r.method == "PUT" and r.url.path != "/box/a" else forward(r)
    )
    async with browsing(wire.client()) as user:
        await tag_under_cursor(user)
        await user.settled()
        await user.press("J")
        await user.see("2 failed: The service could not change tags: Not today", "box/b box/c")
        wire.meddle = None
        await user.press("r")
        await user.apply_review()
        await user.see("Retry job 1", "2 done")


@pytest.mark.parametrize("production", [False, True])
async def test_the_next_start_offers_to_resume(service, wire, tmp_path, production):
    def down(request, forward):
        raise httpx.ConnectError("down")

    service.add_blob("box", "b")
    earlier = session_on(wire.client(), tmp_path / "state")
    planned = await plan(earlier, BOX, EditTags({"a": "1"}))
    wire.meddle = down
    await carry_out(earlier, planned)
    wire.meddle = None
    async with browsing(wire.client(), path=tmp_path / "state", wait=False, production=production) as user:
        await user.see("Job 1 was interrupted")
        await user.press("ctrl+s")
        if production:
            await user.see("Resume it in the PRODUCTION account")
            assert await wire.client().get_tags(Address("box", "b")) == {}
            await user.press("ctrl+s")
        await user.see("Done")
    assert await wire.client().get_tags(Address("box", "b")) == {"a": "1"}


async def test_without_a_journal_browsing_works_and_writes_do_not(service, wire, tmp_path):
    service.add_blob("box", "b")
    (tmp_path / "file").touch()
    async with browsing(wire.client(), "az://box/b", path=tmp_path / "file" / "state") as user:
        await user.see("You can browse, but not change anything", "1 blob")
        await user.press("t")
        await user.see("Hot → Cool")
        await user.press("ctrl+s")
        await user.see("Nothing was changed")
        assert not wire.writes


async def test_a_folder_is_restored_and_downloaded_after_a_restart(sample, clock, tmp_path):
    options, out = {"path": tmp_path / "state", "size": (80, 24)}, tmp_path / "out"
    sample.service.add_blob("backups", "configs/2024/online", b"now")
    async with browsing(sample.client(), "az://backups/configs/", **options) as user:
        await user.press("d")
        await user.see("Rehydrate, then download", "● In place", "0.03 now · often under 1 h")
        await user.type(str(out))
        await user.press("enter")
        await user.apply_review()
        await user.see("Rehydration requested Rehydrating 6 blobs, to be downloaded when ready. 1 downloaded")
        await user.settled()
        await user.press("w")
        await user.see("0 of 6 ready", "Next: download to", "0 min of up to 15 h by about")
        await user.press("p")
        await user.apply_review()
        await user.see("0 min of about 1 h often by")
    clock.advance(11)
    async with browsing(sample.client(), **options) as user:
        await user.see("Since you were last here 6 blobs in backups/configs/2024/: ready.", "Downloaded 6")
        assert len(list((out / "2024").iterdir())) == 7
        await user.press("w")
        await user.see("6 of 6 ready", "6 downloaded")
        await user.press("x")
        await user.see("Nothing is being watched")


async def test_a_queued_download_outlasts_an_outage_and_takes_no_other_content(wire, clock, tmp_path):
    def down(request, forward):
        if "x-ms-range" not in request.headers and outages == ["content"]:
            return forward(request)
        raise httpx.ConnectError("down")

    options = {"path": tmp_path / "state"}
    session = session_on(wire.client(), **options)
    for name in ("kept", "replaced"):
        wire.service.add_blob("box", name, b"old", tier="Archive")
    await change(session, Folder("box"), RehydrateAndDownload(str(tmp_path), "box/", priority="High"))
    clock.advance(11)
    await session.watcher.poll()
    wire.service.add_blob("box", "replaced", b"other content")
    wire.meddle, outages = down, ["all", "content"]
    async with browsing(wire.client(), wait=False, **options) as user:
        await user.see("A download has to wait")
        outages.pop(0)
        await user.see("Job 2 failed")
        wire.meddle = None
        await user.until((tmp_path / "kept").exists)
        await user.press("w")
        await user.see("not downloaded: it was overwritten")
    assert not (tmp_path / "replaced").exists()


async def test_a_scan_finds_what_others_started(sample):
    async with browsing(sample.client(), "az://backups") as user:
        await user.press("w", "s")
        await user.see(
            "found 1 more rehydration", "→ Hot · started elsewhere", "first seen just now may run past"
        )
        await user.press("enter")
        await user.until(lambda: user.table.place == Address("backups", "sql/2026/orders-03.bak"))


async def test_preview_reads_only_when_asked_and_offers_rehydration(sample):
    async with browsing(sample.client(), "az://reports/sales/revenue-europe.csv") as user:
        await user.see("Block blob")
        assert not [request for request in sample.requests if "x-ms-range" in request.headers]
        await user.press("p")
        await user.see("Köln", "Windows-1252", "semicolon-separated")
        await user.press("escape")
        await user.back_in_browser()
        await user.press(":")
        await user.type("backups/files/inventory.db")
        await user.press("enter")
        await user.settled()
        await user.press("v")
        await user.see("3 versions")
        await user.settled()
        await user.press("G", "p")
        await user.see("Press t to rehydrate")
        await user.press("t")
        await user.see("× In place ● By copy", "inventory-rehydrated.db", "undo deletes the copy")
        await user.press("ctrl+s")
        await user.see("1 rehydrating")


async def test_deleting_starts_on_cancel_and_several_need_a_word(sample):
    async with browsing(sample.client(), "az://reports/sales/") as user:
        await user.press("D")
        await user.see("can be undone for 14 days")
        await user.until(lambda: user.app.focused is not None)
        await user.press("enter")
        await user.back_in_browser()
        await user.press("space", "space", "delete")
        await user.apply_review()
        await user.see("Type 'delete'")
        assert not sample.writes
        await user.press(*"delete", "enter")
        await user.see("1 blob ·")
        await user.settled()
        await user.press("x")
        await user.see("13 days left to restore", "Name sales/", "revenue-europe.csv deleted 20", "2 blobs")
        await user.settled()
        await user.press("ctrl+a", "R")
        await user.apply_review()
        await user.see("Nothing below here is soft-deleted")
        await user.back_in_browser()
        await user.press("escape")
        await user.see("3 blobs")


async def test_upload_completes_paths_and_download_brings_it_back(azurite, tmp_path):
    (tmp_path / "report 2026.csv").write_text("a,b\n")
    async with browsing(azurite.client(), azurite.folder) as user:
        await user.press("U")
        await user.type(f"{tmp_path}/rep")
        await user.press("tab")
        await user.see("4 B, text/csv")
        await user.press("tab", "right", "right", "enter")
        await user.apply_review()
        await user.see("report 2026.csv 4 B Cool")
        await user.settled()
        await user.press("d")
        await user.see("To folder")
        await user.type(str(tmp_path / "back"))
        await user.press("enter")
        await user.settled()
    assert (tmp_path / "back" / "report 2026.csv").read_text() == "a,b\n"


async def test_the_palette_creates_a_container(wire):
    async with browsing(wire.client()) as user:
        await user.press("ctrl+p", *"contain", "enter")
        await user.see("New private container")
        await user.press(*"a--b", "enter")
        await user.see("single hyphens")
        await user.press("ctrl+u", *"Fresh", "enter")
        await user.see("fresh/", "▸ fresh")
    assert [container.name for container in await everything(wire.client().list_containers())] == [
        "box",
        "fresh",
    ]


@pytest.mark.parametrize(
    ("key", "expected"), [("n", "plans/q3 draft#2?.csv"), ("u", "/reports/plans/q3%20draft%232%3F.csv")]
)
async def test_copying_shows_the_text_too(sample, key, expected):
    async with browsing(sample.client(), "az://reports/plans/") as user:
        await user.press("c", key)
        await user.until(lambda: expected.replace(" ", "") in user.words.replace(" ", ""))
        assert user.app.clipboard.endswith(expected)


async def test_a_sas_link_is_read_only_for_an_hour_and_its_signature_stays_off_screen(azurite):
    async with browsing(azurite.client(), azurite.put("b", b"content")) as user:
        await user.press("c", "s")
        await user.see("can read until")
        await user.press("enter")
        await user.see("Copied: SAS link")
        link = user.app.clipboard
        assert httpx.get(link).content == b"content" and httpx.URL(link).params["sp"] == "r"
        assert link[-12:] not in user.words.replace(" ", "")
