"""An undo, a resume or a later step never touches what the job did not make or show."""

import asyncio
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from blobtui import demo
from blobtui.catalog.live.lookup import read_earlier, read_history, read_if_present
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.promote import Promote
from blobtui.changes.retention import SetRetention
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.jobs import summary
from blobtui.model.address import Folder
from blobtui.rest import Address, BlobError, files
from blobtui.rest.auth.credentials import Anonymous
from blobtui.text import readable
from tests.support.accounts import (
    Wire,
    carry_out,
    change,
    plan,
    plan_retry,
    plan_undo,
    reasons,
    refusal,
    session_on,
    undo,
)

BLOB, BOX, VAULTED = Address("box", "b"), Folder("box"), Address("vault", "b")
LOCK = SetRetention(readable.iso(datetime.now(UTC) + timedelta(9)), lock=True)


@pytest.fixture(autouse=True)
def blobs(service, clock):
    service.add_container("vault", version_immutability=True, soft_delete_days=7)
    for container in ("box", "vault"):
        service.add_blob(container, "b", b"one", metadata={"owner": "old"}, tags={"t": "1"})
    clock.advance(5)


def on_write(action):
    """Meddle with writes only."""
    return lambda request, forward: action(request, forward) if request.method == "PUT" else forward(request)


async def interrupted_after_marking(session, wire, planned):
    """Leaves every step as sent, though none reached the service."""

    def vanish(request, forward):
        wire.meddle = vanish
        raise httpx.ReadError("lost")

    wire.meddle = on_write(vanish)
    run = await carry_out(session, planned)
    wire.meddle = None
    assert run.job.unconfirmed
    return run


async def test_a_write_whose_outcome_cannot_be_read_stays_undoable(wire, session):
    def land_then_refuse(request, forward):
        forward(request)
        wire.meddle = lambda *_: refusal(403, "AuthorizationFailure")
        raise httpx.ReadError("lost")

    planned = await plan(session, BLOB, EditTags({"t": "2"}))
    wire.meddle = on_write(land_then_refuse)
    run = await carry_out(session, planned)
    wire.meddle = None
    assert (run.job.status(), run.job.failed) == ("interrupted", 0)
    await undo(session, run)
    assert await session.client.get_tags(BLOB) == {"t": "1"}


@pytest.mark.parametrize("later", [SetTier("Archive"), LOCK], ids=["archive", "lock"])
@pytest.mark.parametrize("overwritten", [False, True])
async def test_an_earlier_step_passes_on_the_guard(service, session, later, overwritten):
    planned = await plan(session, VAULTED, EditMetadata({"a": "1"}), later)
    if overwritten:
        service.add_blob("vault", "b", b"unseen")
    await carry_out(session, planned)
    blob = await session.client.get_blob(VAULTED)
    assert ["a" in blob.metadata, blob.archived or blob.retention is not None] == [not overwritten] * 2


@pytest.mark.parametrize("fault", ["outage", "refusal"])
async def test_archive_waits_for_the_metadata_that_it_would_block(wire, session, fault):
    def fail(request, forward):
        if request.url.params["comp"] != "metadata":
            return forward(request)
        if fault == "outage":
            raise httpx.ConnectError("down")
        return refusal(409, "Odd")

    planned = await plan(session, BLOB, EditMetadata({"a": "1"}), SetTier("Archive"))
    wire.meddle = on_write(fail)
    job = (await carry_out(session, planned)).job
    assert (job.done, (await session.client.get_blob(BLOB)).tier) == (0, "Hot")
    wire.meddle = None
    if fault == "outage":
        await session.jobs.wait(await session.jobs.resume(job))
    else:
        await carry_out(session, await plan_retry(session, job))
    blob = await session.client.get_blob(BLOB)
    assert (blob.tier, blob.metadata["a"]) == ("Archive", "1")


async def test_a_hold_is_undone_on_the_version_that_it_was_put_on(service, session):
    run = await change(session, VAULTED, SetLegalHold(True))
    service.add_blob("vault", "b", b"two", legal_hold=True)
    await undo(session, run)
    assert [blob.legal_hold for blob in await read_history(session.client, VAULTED)] == [True, False]


async def test_a_partial_undo_leaves_the_job_to_be_undone_again(session, clock):
    await change(session, VAULTED, EditTags({"earlier": "job"}))
    run = await change(session, BLOB, EditMetadata({"owner": "new"}), SetTier("Archive"))
    await undo(session, run)  # the metadata has to wait for the rehydration
    assert (await session.jobs.journal.latest_to_undo(None)).id == run.job.id
    clock.advance(31)
    await undo(session, run)
    assert (await session.client.get_blob(BLOB)).metadata == {"owner": "old"}
    assert (await session.jobs.journal.latest_to_undo(None)).id == run.job.id - 1


async def test_undo_sees_another_spelling_of_a_metadata_name(session):
    run = await change(session, BLOB, EditMetadata({"owner": "new"}))
    await session.client.set_metadata(BLOB, {"Owner": "theirs"})
    assert reasons(await plan_undo(session, run)) == {"someone else has changed the same values": 1}


async def test_undoing_a_rehydration_spares_newer_content(service, session, clock):
    service.add_blob("box", "b", tier="Archive")
    run = await change(session, BLOB, SetTier("Hot"))
    clock.advance(31)
    service.add_blob("box", "b", b"fresh")
    assert reasons(await plan_undo(session, run)) == {"someone else has written to it": 1}


async def test_snapshots_come_back_with_their_blob(session):
    await change(session, VAULTED, TakeSnapshot())
    await undo(session, await change(session, VAULTED, Delete(with_snapshots=True)))
    assert [
        blob.deleted for blob in await read_history(session.client, VAULTED) if blob.address.snapshot
    ] == [False]


async def test_the_undo_of_a_restore_deletes_again(session):
    await change(session, VAULTED, Delete())
    await undo(session, await change(session, VAULTED, Undelete()))
    assert await read_if_present(session.client, VAULTED) is None


async def test_the_preview_says_when_snapshots_are_lost_for_good(clock):
    wire = Wire(demo.DemoService(clock))
    wire.service.add_container("box", versioning=True)
    wire.service.add_blob("box", "b")
    planned = await plan(session_on(wire.client()), BLOB, Delete(with_snapshots=True))
    assert "snapshots are gone" in str(planned.totals.irreversible)


async def test_a_copy_that_was_tagged_since_is_not_deleted(session):
    run = await change(session, BLOB, Copy("box", "c", "b"))
    await session.client.set_tags(Address("box", "c"), {"t": "1", "keep": "yes"})
    assert reasons(await plan_undo(session, run)) == {"someone else has changed its tags": 1}


async def test_someone_elses_snapshot_is_not_ours_to_delete(wire, session, clock):
    run = await interrupted_after_marking(session, wire, await plan(session, BLOB, TakeSnapshot()))
    clock.advance(60)
    await files.take_snapshot(session.client, BLOB, "")
    await session.jobs.wait(await session.jobs.resume(run.job))
    assert (await plan_undo(session, run)).steps == 0


async def test_a_hidden_container_is_not_a_deleted_blob(wire, session):
    planned, anonymous = await plan(session, BLOB, Delete()), session_on(wire.client(Anonymous()))
    wire.meddle = lambda *_: refusal(404, "ResourceNotFound")
    job = (await carry_out(anonymous, planned)).job
    assert (job.done, job.skipped) == (0, 0)


async def test_holds_are_never_taken_for_absent_when_a_listing_omits_them(service, wire, session):
    service.add_blob("vault", "held", legal_hold=True)
    wire.meddle = lambda r, forward: refusal(400, "Odd") if "legalhold" in str(r.url) else forward(r)
    assert (await plan(session, Folder("vault"), SetTier("Cool"))).steps == 2
    with pytest.raises(BlobError, match="could not list"):
        await plan(session, Folder("vault"), SetLegalHold(False))


async def test_a_job_that_died_with_nothing_left_is_closed(session):
    job = (await change(session, BOX, SetTier("Cool"))).job
    await session.store.write(lambda database: database.execute("UPDATE jobs SET stage = 'open'"))
    await session.jobs.wait(await session.jobs.resume(job))
    assert await session.jobs.interrupted() == []


async def test_taking_back_a_copy_spares_what_was_written_after_the_review(service, wire, session):
    service.account.copy_seconds = 10
    run = await session.jobs.start(await plan(session, BLOB, Copy("box", "copy", "b")))
    while not run.copying:
        await asyncio.sleep(0.001)
    await session.jobs.halt()
    planned = await plan_undo(session, run)
    service.add_blob("box", "copy", b"theirs")
    (skip,) = (await carry_out(session, planned)).skipped
    assert skip.reason == "someone else has written to it"
    assert not any(request.method == "DELETE" for request in wire.writes)


async def test_a_copy_that_finishes_just_before_it_is_aborted_is_kept(service, wire, session, clock):
    def finish_first(request, forward):
        if "x-ms-copy-action" in request.headers:
            clock.advance(10)
        return forward(request)

    service.account.copy_seconds = 10
    run = await session.jobs.start(await plan(session, BLOB, Copy("box", "copy", "b")))
    while not run.copying:
        await asyncio.sleep(0.001)
    await session.jobs.halt()
    planned, wire.meddle = await plan_undo(session, run), finish_first
    (skip,) = (await carry_out(session, planned)).skipped
    assert "finished meanwhile" in skip.reason
    assert not any(request.method == "DELETE" for request in wire.writes)


@pytest.mark.parametrize(
    ("container", "source"), [("box", "its snapshot"), ("vault", "its previous version")]
)
async def test_the_undo_of_an_unfinished_restore_says_where_the_content_comes_back_from(
    service, session, container, source
):
    address = Address(container, "b")
    await change(session, address, TakeSnapshot())
    service.add_blob(container, "b", b"two")
    earlier = (await read_earlier(session.client, address))[0]
    service.account.copy_seconds = 10
    run = await session.jobs.start(await plan(session, earlier.address, Promote()))
    while not run.copying:
        await asyncio.sleep(0.001)
    await session.jobs.halt()
    planned = await plan_undo(session, run)
    (line,) = summary.differences(planned.step_at(0), planned)
    assert line.endswith(f"put back from {source}")
