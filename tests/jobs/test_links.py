"""Resume, retry and undo: preconditions hold across them, and a job's status follows their links."""

import asyncio

import httpx
import pytest

from blobtui.catalog.live.lookup import read_earlier, read_if_present
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.changes.change import Direction
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.retention import SetRetention
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.jobs import summary
from blobtui.jobs.jobs import is_worth_settling
from blobtui.model.address import Folder
from blobtui.rest import Address, BlobError
from tests.support.accounts import (
    Wire,
    carry_out,
    change,
    current,
    everything,
    plan,
    plan_retry,
    plan_undo,
    plan_upload,
    reasons,
    refusal,
    resume,
    session_on,
    undo,
)

KEPT, BLOB = Folder("kept"), Address("kept", "000")
OBSOLETE = Selection(folders=[KEPT], query=parse_query("tag:state=obsolete"))


def fill(service, count, **container):
    service.add_container("kept", **(container or {"soft_delete_days": 7}))
    for number in range(count):
        service.add_blob("kept", f"{number:03}", b"ours", tags={"state": "obsolete"})


async def names(session):
    return [blob.address.name for blob in await everything(session.client.list_blobs("kept"))]


async def halted(session, wire, planned, after):
    """Halt the job once this many writes have landed. The replies to later ones never come."""
    reached, earlier = asyncio.Event(), len(wire.writes)

    async def meddle(request, forward):
        response = forward(request)
        if request.method not in ("GET", "HEAD") and len(wire.writes) - earlier > after:
            reached.set()
            await asyncio.Event().wait()
        return response

    wire.meddle = meddle
    run = await session.jobs.start(planned)
    await reached.wait()
    await session.jobs.halt()
    wire.meddle = None
    return run


async def with_refused_writes(session, wire, planned, refuses=lambda request: True):
    wire.meddle = lambda r, forward: (
        refusal(409, "Odd") if r.method in ("PUT", "DELETE") and refuses(r) else forward(r)
    )
    run = await carry_out(session, planned)
    wire.meddle = None
    return run


async def test_a_marked_blob_that_no_longer_matches_is_skipped_by_name(service, session):
    fill(service, 2)
    marked = [BLOB, Address("kept", "001")]
    service.add_blob("kept", "000", b"rewritten", tags={"state": "live"})
    planned = await plan(
        session, Selection(marked, chosen_by=dict.fromkeys(marked, OBSOLETE.query)), Delete()
    )
    assert dict(planned.skips()) == {"kept/000": "it no longer matches tag:state=obsolete"}


async def test_resume_tests_the_filter_again(service, wire, session):
    fill(service, 200)
    run = await halted(session, wire, await plan(session, OBSOLETE, Delete()), after=5)
    await session.client.set_tags(Address("kept", "199"), {"state": "live"})
    await resume(session, run)
    (trouble,) = await session.jobs.journal.troubles(run.job)
    assert await names(session) == ["199"] and trouble.examples == [Address("kept", "199")]


async def test_retry_tests_the_filter_and_the_etag_again(service, wire, session):
    fill(service, 3)
    run = await with_refused_writes(session, wire, await plan(session, OBSOLETE, Delete()))
    await session.client.set_tags(BLOB, {"state": "live"})
    service.add_blob("kept", "001", b"new", tags={"state": "obsolete"})
    await carry_out(session, await plan_retry(session, run))
    job = await current(session, run)
    assert (await names(session), job.status(), job.tally) == (["000", "001"], "done", "1 retried, 2 skipped")


async def test_a_retry_never_turns_a_colder_move_into_a_rehydration(service, wire, session):
    fill(service, 1)
    run = await with_refused_writes(session, wire, await plan(session, KEPT, SetTier("Cold")))
    await session.client.set_tier(BLOB, "Archive")
    assert "no longer be a colder move" in str(reasons(await plan_retry(session, run)))


async def test_a_step_may_make_its_own_filter_false(service, session):
    fill(service, 3)
    query = parse_query("tag:state=obsolete tier:hot newer:1d")
    edits = EditTags({"state": "done"}), EditMetadata({"a": "1"}), SetTier("Archive")
    assert (await change(session, Selection(folders=[KEPT], query=query), *edits)).job.done == 3


@pytest.mark.parametrize("container", [{"soft_delete_days": 7}, {"versioning": True}], ids=str)
async def test_undo_after_a_halt_restores_every_deleted_blob(service, wire, session, container):
    fill(service, 300, **container)
    run = await halted(session, wire, await plan(session, KEPT, Delete()), after=100)
    assert run.job.unconfirmed and run.job.done + run.job.unconfirmed == len(wire.writes)
    await undo(session, run)
    assert (len(await names(session)), (await current(session, run)).status()) == (300, "undone")


async def test_an_undone_job_cannot_be_resumed_and_is_not_next_in_line(service, wire, session):
    fill(service, 200)
    earlier = await change(session, BLOB, EditMetadata({"a": "1"}))
    run = await halted(session, wire, await plan(session, KEPT, EditTags({"a": "1"})), after=10)
    await undo(session, run)
    with pytest.raises(BlobError, match="cannot be resumed"):
        await session.jobs.resume(run.job)
    assert (await session.jobs.journal.latest_to_undo(None)).id == earlier.job.id


async def test_an_undo_is_refused_once_its_job_has_moved_on(service, wire, session):
    fill(service, 200)
    run = await halted(session, wire, await plan(session, KEPT, EditTags({"a": "1"})), after=10)
    planned, second = await plan_undo(session, run), session_on(wire.client(), session.store.path)
    await resume(second, run)
    with pytest.raises(BlobError, match="since this was planned"):
        await session.jobs.start(planned)
    await undo(session, run)
    assert (await current(session, run)).tally == "200 undone"


async def test_undoing_a_job_that_never_got_going_does_not_reach_an_older_one(service, wire, session):
    def down(request, forward):
        raise httpx.ConnectError("down")

    fill(service, 1)
    await change(session, BLOB, EditMetadata({"a": "1"}))
    planned, wire.meddle = await plan(session, BLOB, Delete()), down
    run, wire.meddle = await carry_out(session, planned), None
    assert (await session.jobs.journal.latest_to_undo(None)).id == run.job.id
    planned = await plan_undo(session, run)
    assert is_worth_settling(planned)
    await session.jobs.settle(planned)
    assert await session.jobs.interrupted() == []


async def test_undo_restores_our_version_and_not_a_later_one(service, session, clock):
    fill(service, 1, versioning=True)
    run = await change(session, BLOB, Delete())
    clock.advance(5)
    service.add_blob("kept", "000", b"theirs, longer")
    await change(session_on(Wire(service).client()), BLOB, Delete())
    await undo(session, run)
    assert (await session.client.get_blob(BLOB)).size == len(b"ours")


async def test_undo_does_not_undelete_someone_elses_blob(service, session, clock):
    fill(service, 1)
    run = await change(session, BLOB, Delete())
    service.add_blob("kept", "000", b"theirs")
    await change(session_on(Wire(service).client()), BLOB, Delete())
    assert "name has been used since" in str(reasons(await plan_undo(session, run)))


async def test_someone_elses_delete_is_not_taken_for_ours(service, wire, session, clock):
    def lose_request(request, forward):
        if request.method == "DELETE" or wire.writes:
            raise httpx.ReadError("lost")
        return forward(request)

    fill(service, 1, versioning=True)
    planned, wire.meddle = await plan(session, BLOB, Delete()), lose_request
    run, wire.meddle = await carry_out(session, planned), None
    service.add_blob("kept", "000", b"theirs")
    await change(session_on(Wire(service).client()), BLOB, Delete())
    assert run.job.unconfirmed and not (await plan_undo(session, run)).steps


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize(
    "kind", [Delete(), EditTags({"a": "1"}), EditMetadata({"a": "1"}), SetTier("Cool")], ids=lambda c: c.kind
)
async def test_a_write_that_landed_behind_a_503_is_done_and_undone(service, wire, session, kind, count):
    def land_then_throttle(request, forward):
        response = forward(request)
        return response if request.method in ("GET", "HEAD") else refusal(503, "ServerBusy")

    fill(service, count)
    planned, wire.meddle = await plan(session, KEPT, kind), land_then_throttle
    run, wire.meddle = await carry_out(session, planned), None
    assert (run.job.done, (await undo(session, run)).job.done) == (count, count)


@pytest.mark.parametrize(
    "later",
    [SetTier("Archive"), SetLegalHold(True), SetRetention("2099-01-01T00:00:00Z")],
    ids=lambda c: c.kind,
)
async def test_a_step_that_would_block_a_retry_waits_for_it(service, wire, session, later):
    fill(service, 1, version_immutability=True)
    planned = await plan(session, KEPT, EditMetadata({"a": "1"}), later)
    run = await with_refused_writes(session, wire, planned, lambda r: r.url.params["comp"] == "metadata")
    assert (run.job.done, run.job.status()) == (0, "failed")
    assert (await carry_out(session, await plan_retry(session, run))).job.counts == {"done": 2}
    assert (await current(session, run)).status() == "done"


async def test_undoing_a_job_undoes_its_retry_too(service, wire, session):
    fill(service, 3)
    planned = await plan(session, KEPT, EditTags({"a": "1"}))
    run = await with_refused_writes(session, wire, planned, lambda request: request.url.path.endswith("0"))
    retry = await carry_out(session, await plan_retry(session, run))
    assert (await undo(session, run)).job.done == 3
    assert [(await current(session, each)).status() for each in (run, retry)] == ["undone", "undone"]


async def test_undoing_an_undo_puts_the_job_back_in_force(service, session):
    fill(service, 1)
    run = await change(session, BLOB, Copy("kept", "copy", "000"))
    await undo(session, await undo(session, run))
    assert (await session.jobs.journal.latest_to_undo(None)).id == run.job.id
    await undo(session, run)
    assert await names(session) == ["000"]


async def test_our_own_undone_edits_do_not_stand_in_the_way_of_an_older_undo(service, session):
    fill(service, 1)
    copy, copied = Address("kept", "copy"), await change(session, BLOB, Copy("kept", "copy", "000"))
    edited = await change(session, copy, EditMetadata({"a": "1"}))
    assert not (await plan_undo(session, copied)).steps
    await undo(session, edited)
    await undo(session, copied)
    assert await read_if_present(session.client, copy) is None


async def test_the_undo_of_a_restore_takes_back_the_snapshots_that_came_with_it(service, session):
    fill(service, 1)
    service.add_blob("kept", "000", b"overwritten, which leaves a soft-deleted snapshot")
    await change(session, BLOB, Delete())
    await undo(session, await change(session, BLOB, Undelete()))
    assert await names(session) == []


async def test_an_unconfirmed_step_is_settled_before_a_new_job_can_blur_it(service, wire, session):
    fill(service, 1)
    run = await halted(session, wire, await plan(session, BLOB, EditTags({"a": "1"})), after=0)
    await change(session, BLOB, EditTags({"a": "2"}))
    assert (run.job.unconfirmed, (await current(session, run)).tally) == (1, "1 done")


async def test_a_direction_that_is_left_out_is_not_journalled(service, session):
    fill(service, 2)
    service.add_blob("kept", "frozen", tier="Archive")
    planned = await plan(session, KEPT, SetTier("Cold"))
    planned.left_out = {Direction.WARMER.group}
    assert not planned.totals.irreversible and (await carry_out(session, planned)).job.tally == "2 done"
    assert (await session.client.get_blob(Address("kept", "frozen"))).rehydrating_to is None


async def test_an_older_snapshot_is_not_taken_for_one_that_was_throttled(service, wire, session, clock):
    def throttle_once(request, forward):
        return (
            refusal(503, "ServerBusy")
            if wire.writes[-1:] == [request] and len(wire.writes) == 2
            else forward(request)
        )

    fill(service, 1)
    clock.advance(600)  # the service's clock is ahead of ours
    await change(session, BLOB, TakeSnapshot())
    wire.meddle = throttle_once
    await change(session, BLOB, TakeSnapshot())
    assert len(await read_earlier(session.client, BLOB)) == 2


async def test_restores_whose_replies_were_lost_are_recognised_in_bulk(service, wire, session):
    fill(service, 5, versioning=True)
    deleted = await change(session, KEPT, Delete())
    run = await halted(session, wire, await plan_undo(session, deleted), after=0)
    assert (await resume(session, run)).job.tally == "5 done"


async def test_a_tag_called_file_is_not_shown_as_a_new_file(service, session):
    fill(service, 1)
    planned = await plan(session, BLOB, EditTags({"file": "x"}))
    assert list(summary.differences(planned.step_at(0), planned)) == ["file: (none) → x"]


async def test_content_that_an_undo_brought_back_is_not_the_content_that_a_later_job_reviewed(
    service, session, tmp_path
):
    service.add_container("kept", versioning=True)
    service.add_blob("kept", "000", b"old")
    (tmp_path / "000").write_bytes(b"new")
    uploaded = await carry_out(session, await plan_upload(session, tmp_path / "000", KEPT, overwrite=True))
    planned = await plan(session, BLOB, EditMetadata({"a": "1"}))
    await undo(session, uploaded)
    assert (await carry_out(session, planned)).job.tally == "1 skipped"


async def test_an_undo_can_be_narrowed_to_some_blobs(service, session):
    fill(service, 2)
    run = await change(session, KEPT, Delete())
    await carry_out(session, await session.jobs.draft_undo(run.job, lambda step: step.address == BLOB).fill())
    assert (await names(session), (await current(session, run)).tally) == (["000"], "1 done, 1 undone")


async def test_a_second_retry_names_the_first_while_that_is_still_copying(service, session):
    fill(service, 1)
    service.account.copies_to_fail = 1
    run = await carry_out(session, await plan(session, BLOB, Copy("kept", "copy", "000")))
    service.account.copy_seconds = 10
    retry = await session.jobs.start(await plan_retry(session, run))
    while not retry.copying:
        await asyncio.sleep(0.001)
    await session.jobs.halt()
    assert reasons(await plan_retry(session, run)) == {
        f"job {retry.job.id} has not finished with it: resume that": 1
    }
