import pytest

from blobtui.changes.rehydrate_download import RehydrateAndDownload
from blobtui.jobs.log import ChangeLog
from blobtui.jobs.reconcile import Stopped
from blobtui.model.address import Address, Folder
from tests.support.accounts import (
    carry_out,
    current,
    plan,
    plan_retry,
    reasons,
    refusal,
    resume,
    session_on,
    undo,
)

FOLDER = Folder("box", "d/")


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    return tmp_path / "out"


@pytest.fixture
def mixed(service):
    service.add_blob("box", "d/archived", b"1", tier="Archive")
    service.add_blob("box", "d/online", b"2")
    service.add_blob("box", "d/pending", b"3", tier="Archive", rehydrating_to="Cool")


async def queued(session):
    stored = await session.watchlist.load()
    return {each.address.name: each.download_from for each in stored if each.download_to}


async def test_a_mixed_folder_is_one_plan(session, mixed, out):
    planned = await plan(session, FOLDER, RehydrateAndDownload(str(out), "box/d/", priority="High"))
    assert planned.totals.volume.blobs == 3 and sum(planned.totals.irreversible.values()) == 1
    run = await carry_out(session, planned)
    assert (run.job.tally, run.rehydrations, run.downloads_queued) == ("3 done", 1, 2)
    assert [path.name for path in out.iterdir()] == ["online"]
    assert await queued(session) == {"d/archived": "box/d/", "d/pending": "box/d/"}
    blobs = [await session.client.get_blob(Address("box", name)) for name in ("d/archived", "d/pending")]
    assert [(b.rehydrating_to, b.priority) for b in blobs] == [("Hot", "High"), ("Cool", "Standard")]
    log = ChangeLog(session.jobs.journal, None, None)
    assert [(line.name, line.kind) async for lines in log.lines() for line in lines] == [
        ("d/archived", "tier")
    ]


async def test_without_a_priority_nothing_is_written(session, mixed, out):
    planned = await plan(session, FOLDER, RehydrateAndDownload(str(out), "box/d/"))
    assert not planned.writes and reasons(planned) == {"archived: rehydrate it first": 1}
    await carry_out(session, planned)
    assert list(await queued(session)) == ["d/pending"]


async def test_nothing_is_paid_for_that_could_not_be_downloaded(service, session, out):
    for name in ("taken", "back\\slash", "file", "file/below"):
        service.add_blob("box", f"d/{name}", b"1", tier="Archive")
    (out / "taken").write_text("mine")
    wanted = RehydrateAndDownload(str(out), "box/d/", overwrite=True, priority="Standard")
    planned = await plan(session, FOLDER, wanted)
    assert len(planned.skipped) == 3
    assert [row.name for row in next(planned.step_rows(9))] == ["d/file", "d/file"]


async def test_by_copy_waits_for_the_copy_and_never_for_a_strangers_blob(service, session, mixed, out):
    service.add_blob("box", "d/raced", b"4", tier="Archive")
    wanted = RehydrateAndDownload(str(out), "box/d/", priority="Standard", copy_to="box/back/")
    planned = await plan(session, FOLDER, wanted)
    service.add_blob("box", "back/raced", b"theirs")
    run = await carry_out(session, planned)
    assert (run.job.tally, run.rehydrations) == ("3 done, 1 skipped", 1)
    assert await queued(session) == {"back/archived": "box/back/", "d/pending": "box/d/"}
    assert (await session.client.get_blob(Address("box", "d/archived"))).rehydrating_to is None
    await undo(session, run)
    assert (await current(session, run)).tally == "1 undone, 2 kept, 1 skipped"
    assert [(each.address.name, each.status) for each in (await session.watcher.poll()).ended] == [
        ("back/archived", "deleted")
    ]


async def test_a_refused_rehydration_queues_nothing_until_it_is_retried(wire, session, mixed, out):
    def refuse(request, forward):
        return refusal(409, "BlobOperationNotSupported") if request.method == "PUT" else forward(request)

    wanted = RehydrateAndDownload(str(out), "box/d/", priority="Standard")
    planned = await plan(session, Address("box", "d/archived"), wanted)
    wire.meddle = refuse
    run = await carry_out(session, planned)
    assert run.job.failed == 1 and await queued(session) == {}
    wire.meddle = None
    await carry_out(session, await plan_retry(session, run))
    assert list(await queued(session)) == ["d/archived"]


async def test_a_job_that_dies_after_the_rehydration_queues_on_resuming(wire, session, mixed, out, clock):
    async def die(*_):
        session.running[0].halt()
        raise Stopped

    session.jobs._queue_download = die
    wanted = RehydrateAndDownload(str(out), "box/d/", priority="Standard")
    run = await carry_out(session, await plan(session, Address("box", "d/archived"), wanted))
    clock.advance(31)
    later = session_on(wire.client(), session.store.path)
    await resume(later, run)
    assert [(w.status, w.download_to) for w in (await later.watcher.poll()).ended] == [("ready", str(out))]
