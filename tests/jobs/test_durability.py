"""Jobs under seeded faults: kills, throttling, lost replies, outages and a second writer."""

import asyncio
import os
import random
import sqlite3
import subprocess
import time

import httpx
import pytest

from blobtui.changes.download import Download
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.jobs.limiter import Limiter
from blobtui.model.address import Folder
from blobtui.rest import Address, BlobError
from blobtui.state.store import StateError
from tests.support.accounts import (
    Wire,
    carry_out,
    change,
    everything,
    plan,
    plan_undo,
    refusal,
    session_on,
)
from tests.support.seeds import seeds
from tests.support.server import Reset
from tests.support.terminal import BLOBTUI, run

BOX = Folder("box")
EDITS = (SetTier("Cold"), EditTags({"env": "prod", "drop": None}), EditMetadata({"Owner": "ops"}))


def fill(service, count):
    for n in range(count):
        tags = {"n": str(n), "drop": "x", **({"env": "test"} if n % 2 else {})}
        service.add_blob(
            "box",
            f"{n:03}",
            tier=("Hot", "Cool")[n % 2],
            tags=tags,
            metadata={"owner": str(n)} if n % 3 else {},
        )


async def state(service):
    blobs = await everything(Wire(service).client().list_blobs("box", include={"tags", "metadata"}))
    return {blob.address.name: (blob.tier, dict(blob.tags), dict(blob.metadata)) for blob in blobs}


@pytest.mark.parametrize("seed", seeds(5))
@pytest.mark.fuzz
@pytest.mark.virtual_time
async def test_resume_and_undo_lead_back_to_the_start(service, tmp_path, seed):
    fill(service, 40)
    chance, expected, other = random.Random(seed), await state(service), Wire(service).client()
    wire, killed = Wire(service), asyncio.Event()

    async def misbehave(request, forward):
        roll = chance.random()
        if killed.is_set():
            await asyncio.Event().wait()
        if roll < 0.06:
            return refusal(503, "ServerBusy")
        response = forward(request)
        if roll < 0.10:
            raise httpx.ReadError("lost")
        if roll < 0.12:
            killed.set()
            await asyncio.Event().wait()
        if roll < 0.15:
            name = chance.choice(list(expected))
            address, key = Address("box", name), f"theirs{len(wire.requests)}"
            await other.set_metadata(address, {**(await other.get_blob(address)).metadata, key: "1"})
            expected[name][2][key] = "1"
        return response

    async def see_through(planning):
        """Run a plan to its end, starting over from the journal after each kill."""
        wire.meddle = None
        session = session_on(wire.client(), tmp_path / "state")
        planned = await planning(session)
        wire.meddle = misbehave
        current = await session.jobs.start(planned)
        while True:
            ending, kill = (
                asyncio.ensure_future(event) for event in (session.jobs.wait(current), killed.wait())
            )
            await asyncio.wait([ending, kill], return_when=asyncio.FIRST_COMPLETED)
            ending.cancel()
            kill.cancel()
            await session.close()
            killed.clear()
            session = session_on(wire.client(), tmp_path / "state")
            if not (jobs := await session.jobs.interrupted()):
                return await session.jobs.journal.job(current.job.id)
            current = await session.jobs.resume(jobs[0])

    job = await see_through(lambda session: plan(session, BOX, *EDITS))
    assert (job.done, job.failed, job.skipped) == (40, 0, 0)
    for tier, tags, metadata in (await state(service)).values():
        assert (tier, tags["env"], "drop" in tags, metadata.get("owner") or metadata["Owner"]) == (
            "Cold",
            "prod",
            False,
            "ops",
        )
    undone = await see_through(lambda session: plan_undo(session, job))
    assert (undone.done, undone.failed) == (40, 0)
    assert await state(service) == expected


@pytest.mark.parametrize("writes_before_kill", [1, 23, 65, 81])
async def test_kill_9_then_resume_then_undo(service, served, writes_before_kill):
    fill(service, 40)
    before, writes = await state(service), []
    env = {"AZURE_STORAGE_CONNECTION_STRING": served.connection_string}
    options = "--tier Cold --tag env=prod --remove-tag drop --metadata Owner=ops --yes"

    def kill_after_a_write(request, forward):
        response = forward(request)
        if request.method in ("PUT", "POST"):
            writes.append(request)
            if len(writes) >= writes_before_kill:
                process.kill()
                raise Reset
        return response

    served.meddle = kill_after_a_write
    process = subprocess.Popen(
        [BLOBTUI, "set", "az://box/", *options.split()], env={**os.environ, **env}, stdout=subprocess.DEVNULL
    )
    assert process.wait() == -9
    served.meddle = None
    assert "interrupted" in run("jobs").stdout
    resumed = run("jobs", "resume", "--yes", env=env)
    assert (resumed.returncode, "40 done" in resumed.stdout) == (0, True), resumed.stderr
    assert {(tier, tags["env"]) for tier, tags, _ in (await state(service)).values()} == {("Cold", "prod")}
    assert run("jobs", "undo", "--yes", env=env).returncode == 0
    assert await state(service) == before


async def test_the_previous_value_is_on_disk_before_the_write_is_sent(service, wire, session):
    service.add_blob("box", "b", tags={"env": "old"})
    seen = []

    def look_in_journal(request, forward):
        if request.method == "PUT":
            seen.extend(sqlite3.connect(session.store.path).execute("SELECT old, state FROM steps"))
        return forward(request)

    wire.meddle = look_in_journal
    await change(session, BOX, EditTags({"env": "new"}))
    assert seen == [('{"env": "old"}', "sent")]


@pytest.mark.virtual_time
async def test_a_blob_that_stays_throttled_is_left_for_resuming(service, wire, session):
    fill(service, 3)
    planned = await plan(session, BOX, EditTags({"a": "1"}))
    wire.meddle = lambda r, forward: refusal(503, "ServerBusy") if r.url.path == "/box/001" else forward(r)
    job = (await carry_out(session, planned)).job
    assert (job.status(), job.done, job.left) == ("interrupted", 2, 1)


@pytest.mark.virtual_time
async def test_an_outage_interrupts_the_job_instead_of_failing_every_blob(service, wire, session):
    fill(service, 300)
    planned = await plan(session, BOX, EditTags({"a": "1"}))

    def go_down(request, forward):
        if len(wire.writes) > 20:
            raise httpx.ConnectError("down")
        return forward(request)

    wire.meddle = go_down
    job = (await carry_out(session, planned)).job
    assert (job.status(), job.failed, job.done) == ("interrupted", 0, 20)
    wire.meddle = None
    await session.jobs.wait(resumed := await session.jobs.resume(job))
    assert (resumed.job.status(), resumed.job.done) == ("done", 300)


@pytest.mark.virtual_time
async def test_a_cancelled_job_stops_and_is_undone_as_far_as_it_got(service, wire, session):
    fill(service, 300)
    before = await state(service)
    current = await session.jobs.start(await plan(session, BOX, EditTags({"a": "1"})))

    def cancel(request, forward):
        if len(wire.writes) >= 10:
            current.cancel()
        return forward(request)

    wire.meddle = cancel
    await session.jobs.wait(current)
    wire.meddle = None
    assert (current.job.status(), current.job.done) == (
        "cancelled",
        len(wire.writes),
    ) and current.job.left > 200
    assert not await session.jobs.interrupted() and not current.job.unconfirmed
    await carry_out(session, await plan_undo(session, current.job))
    assert await state(service) == before


async def test_a_second_instance_does_not_take_a_running_job(service, wire, session):
    fill(service, 3)
    planned, gate = await plan(session, BOX, EditTags({"a": "1"})), asyncio.Event()

    async def hold(request, forward):
        await gate.wait()
        return forward(request)

    wire.meddle = hold
    current, second = await session.jobs.start(planned), session_on(wire.client(), session.store.path)
    assert await second.jobs.interrupted() == []
    for attempt in (second.jobs.resume(current.job), plan_undo(second, current.job)):
        with pytest.raises(BlobError, match="running"):
            await attempt
    gate.set()
    await session.jobs.wait(current)
    assert current.job.done == 3


async def test_without_a_journal_nothing_is_written_but_downloads_work(service, wire, tmp_path):
    service.add_blob("box", "b", b"1")
    (tmp_path / "file").touch()
    session = session_on(wire.client(), tmp_path / "file" / "state")
    with pytest.raises(StateError, match="Nothing was changed"):
        await change(session, BOX, SetTier("Cool"))
    await change(session, BOX, Download(str(tmp_path), "box/"))
    assert not wire.writes and (tmp_path / "b").read_bytes() == b"1"


async def test_old_jobs_are_pruned_unless_they_are_unfinished(service, session):
    service.add_blob("box", "b")
    for tier in ("Cool", "Cold", "Hot"):
        await change(session, BOX, SetTier(tier))
    long_ago = time.time() - 91 * 86_400
    age = f"UPDATE jobs SET ended = {long_ago}, stage = iif(id = 2, 'open', stage) WHERE id < 3"
    await session.store.write(lambda database: database.execute(age))
    await change(session, BOX, SetTier("Cool"))
    assert [job.id for job in await session.jobs.history()] == [4, 3, 2]
    assert await session.store.read(
        lambda database: database.execute("SELECT count(*) FROM steps").fetchone()
    ) == (3,)


async def test_the_limit_halves_once_for_a_burst_of_throttling_and_recovers():
    throttled = [0]
    limiter = Limiter(64, lambda: throttled[0])
    for _ in range(48):
        await limiter.acquire(1)
    for _ in range(40):
        throttled[0] += 1
        limiter.release(1)
    assert limiter.limit == 24
    for _ in range(100):
        await limiter.acquire(1)
        limiter.release(1)
    assert 27 < limiter.limit < 29


async def test_a_lock_file_that_cannot_be_made_is_a_clear_error_and_nothing_is_written(
    service, wire, session
):
    service.add_blob("box", "b")
    session.store.path.with_name("family-1.lock").mkdir()
    planned = await plan(session, Address("box", "b"), EditTags({"a": "1"}))
    with pytest.raises(StateError, match="directory"):
        await session.jobs.start(planned)
    assert not wire.writes
