import asyncio

import httpx
import pytest

from blobtui.changes.copy import Copy
from blobtui.model.address import Folder
from blobtui.rehydration import messages
from blobtui.rest import Address, files
from tests.support.accounts import change, session_on

BOX = Folder("box")


@pytest.fixture
def pending(service):
    def add(*names, priority="Standard"):
        for name in names:
            service.add_blob(
                "box", name, b"data", tier="Archive", rehydrating_to="Cool", priority=priority, age_days=9
            )

    return add


async def discover(session):
    return await session.watcher.discover(BOX, lambda scanned: None)


@pytest.mark.parametrize("polled_before", [True, False])
async def test_only_a_blob_that_is_really_online_is_ready(service, session, pending, clock, polled_before):
    pending("ready", "deleted", "overwritten", "archived")
    assert await discover(session) == 4
    if polled_before:
        assert (await session.watcher.poll()).ended == []
    clock.advance(31)
    await files.delete_blob(session.client, Address("box", "deleted"), "", with_snapshots=False)
    service.add_blob("box", "overwritten", b"data")
    await session.client.set_tier(Address("box", "archived"), "Archive")
    ended = (await session.watcher.poll()).ended
    assert [watch.status for watch in ended] == [watch.address.name for watch in ended] and len(ended) == 4
    assert messages.announce(ended).splitlines()[:2] == [
        "box/ready is now Cool.",
        "box/deleted was deleted before it was ready.",
    ]


async def test_the_watchlist_outlives_the_process(wire, session, pending, clock):
    pending("a", "b")
    await discover(session)
    await session.watcher.download_when_ready([session.watcher.watches[Address("box", "a")]], "/data", "box/")
    await session.watcher.dismiss([Address("box", "b")])
    clock.advance(31)
    later = session_on(wire.client(), session.store.path)
    await later.watcher.load()
    assert [(w.address.name, w.status, w.download_to) for w in (await later.watcher.poll()).ended] == [
        ("a", "ready", "/data")
    ]
    again = session_on(wire.client(), session.store.path)
    await again.watcher.load()
    assert (len(again.watcher.watches), again.watcher.pending) == (1, {})


async def test_a_network_error_changes_no_status(wire, session, pending, clock):
    def down(request, forward):
        raise httpx.ConnectError("down")

    pending("a")
    await discover(session)
    wire.meddle = down
    assert (await session.watcher.poll()).ended == [] and session.watcher.error
    wire.meddle = None
    clock.advance(31)
    assert len((await session.watcher.poll()).ended) == 1 and session.watcher.error is None


async def test_many_in_one_folder_are_polled_by_listing_and_announced_once(wire, session, pending, clock):
    pending(*(f"d/{n:03}" for n in range(300)))
    await discover(session)
    clock.advance(31)
    wire.requests.clear()
    assert messages.announce((await session.watcher.poll()).ended) == "300 blobs in box/d/: ready."
    assert len(wire.requests) == 1


async def test_a_copy_is_watched_at_its_destination(service, session, clock):
    async def note(blobs):
        session.watcher.see(blobs, started_here=True)

    service.add_blob("box", "b", b"data", tier="Archive", tags={"t": "1"})
    session.jobs.on_changed.append(note)
    await change(session, Address("box", "b"), Copy("box", "back", "b", "Hot"))
    clock.advance(31)
    assert messages.announce((await session.watcher.poll()).ended) == "box/back is now Hot."
    assert await session.client.get_tags(Address("box", "back")) == {"t": "1"}


@pytest.mark.virtual_time
async def test_polling_backs_off_and_stops_when_nothing_is_pending(
    wire, session, pending, clock, monkeypatch
):
    pauses = []

    async def no_waiting(event, seconds):
        event.close()
        pauses.append(seconds)
        clock.advance(31 if len(pauses) == 16 else 0)
        raise TimeoutError

    pending("a")
    await discover(session)
    monkeypatch.setattr(asyncio, "wait_for", no_waiting)
    polling = asyncio.create_task(session.watcher.run(lambda found: None))
    while session.watcher.pending:
        await asyncio.sleep(0.001)
    await asyncio.sleep(0.05)
    polling.cancel()
    assert (pauses[:3], pauses[-1], len(pauses)) == ([2, 3, 4.5], 300, 16)


async def test_two_instances_merge_their_watches(service, wire, tmp_path, clock):
    service.add_blob("box", "b", tier="Archive", rehydrating_to="Hot")
    first, second = (session_on(wire.client(), tmp_path / "state") for _ in range(2))
    blob = await first.client.get_blob(Address("box", "b"))
    first.watcher.see([blob], started_here=True)
    await first.watcher.download_when_ready(first.watcher.pending.values(), "/data", "box/")
    second.watcher.see_rows(blob.address.folder, [blob.full_row])
    await second.watcher.save()
    (watch,) = await first.watchlist.load()
    assert (watch.download_to, watch.started_here) == ("/data", True)
    clock.advance(31)
    assert [watch.download_to for watch in (await second.watcher.poll()).ended] == ["/data"]
    await second.watcher.download_when_ready(second.watcher.watches.values(), None, None)
    assert [watch.download_to for watch in (await first.watcher.poll()).ended] == [None]


async def test_a_save_in_flight_does_not_take_a_queued_download_back(session, pending, monkeypatch):
    async def after_a_save(*arguments):
        await session.watchlist.save([watch])
        await set_download(*arguments)

    pending("a")
    await discover(session)
    (watch,), set_download = session.watcher.pending.values(), session.watchlist.set_download
    monkeypatch.setattr(session.watchlist, "set_download", after_a_save)
    await session.watcher.download_when_ready([watch], "/data", "box/")
    assert watch.download_to == "/data"
