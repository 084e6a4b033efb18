"""Every kind that copies, when the service's copy stays pending, fails or is aborted."""

import asyncio

import httpx
import pytest

from blobtui.catalog.live.lookup import read_earlier
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.move import MoveBlob
from blobtui.changes.promote import Promote
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.rest import Address, BlobError
from tests.support.accounts import (
    carry_out,
    change,
    current,
    plan,
    plan_retry,
    plan_undo,
    plan_upload,
    reasons,
    refusal,
    resume,
    undo,
)

A = Address("box", "a")
KINDS = (
    "copy",
    "move",
    "snapshot over",
    "version over",
    "deleted version",
    "undo of a move",
    "undo of an upload",
)
every_kind = pytest.mark.parametrize("kind", KINDS)


def stored(service):
    histories = service.account.containers["box"].histories.items()
    return {
        name: (h.current.content, h.current.metadata, h.current.tags) for name, h in histories if h.current
    }


def contents(service):
    return {name: blob[0] for name, blob in stored(service).items()}


class Case:
    """A plan whose first write is a copy, the name that it copies to, and the contents before and after."""

    @classmethod
    async def of(cls, kind, service, session, tmp_path):
        service.add_container("box", versioning="version" in kind or "upload" in kind)
        service.add_blob("box", "a", b"old", metadata={"m": "old"}, tags={"t": "old"})
        self = cls()
        self.destination, self.after = "a", {"a": b"old"}
        if kind in ("copy", "move"):
            self.plan = await plan(session, A, (Copy if kind == "copy" else MoveBlob)("box", "b", "a"))
            self.destination, self.after = "b", {"b": b"old", **({"a": b"old"} if kind == "copy" else {})}
        elif kind == "deleted version":
            await change(session, A, Delete())
            self.plan = await plan(session, A, Undelete())
        elif kind == "undo of a move":
            self.plan = await plan_undo(session, await change(session, A, MoveBlob("box", "b", "a")))
        elif kind == "undo of an upload":
            (tmp_path / "a").write_bytes(b"new")
            uploading = await plan_upload(session, tmp_path / "a", A.folder, overwrite=True)
            self.plan = await plan_undo(session, await carry_out(session, uploading))
        else:
            if kind == "snapshot over":
                await change(session, A, TakeSnapshot())
            service.add_blob("box", "a", b"new", metadata={"m": "new"}, tags={"t": "new"})
            (earlier,) = await read_earlier(session.client, A)
            self.plan = await plan(session, earlier.address, Promote())
        self.before = stored(service)
        return self


@pytest.fixture
async def case(kind, service, session, tmp_path):
    return await Case.of(kind, service, session, tmp_path)


async def start_pending(service, session, planned):
    """A run that is waiting for a copy. Later copies end at once."""
    service.account.copy_seconds = 10
    run = await session.jobs.start(planned)
    while not run.copying:
        assert run in session.jobs.running, run.error
        await asyncio.sleep(0.001)
    service.account.copy_seconds = 0
    return run


def refuse_cleaning_up(wire):
    """Only the job's first copy gets through."""

    def meddle(request, forward):
        is_copy = "x-ms-copy-source" in request.headers
        copies.append(is_copy)
        return (
            refusal(409, "Odd")
            if request.method == "DELETE" or (is_copy and sum(copies) > 1)
            else forward(request)
        )

    copies = []
    wire.meddle = meddle


@every_kind
async def test_a_pending_copy_shows_its_progress_and_is_waited_for(service, session, clock, case):
    run = await start_pending(service, session, case.plan)
    assert (await current(session, run)).tally == "1 still copying"
    clock.advance(7)
    while run.pace != "the service is copying 1 blob: 2 B of 3 B":
        await asyncio.sleep(0.001)
    assert 0 < run.fraction < 1
    clock.advance(3)
    await session.jobs.wait(run)
    assert (run.job.tally, run.job.status(), contents(service)) == ("1 done", "done", case.after)


@every_kind
async def test_a_failed_copy_is_taken_back_and_can_be_retried(service, session, case):
    service.account.copies_to_fail = 1
    run = await carry_out(session, case.plan)
    assert (run.job.tally, run.job.status(), stored(service)) == ("1 failed", "failed", case.before)
    assert "500 InternalError" in run.error.cause and "Delete it" not in str(run.error)
    assert len(await session.jobs.journal.troubles(run.job)) == 1
    await carry_out(session, await plan_retry(session, run))
    assert contents(service) == case.after


@pytest.mark.parametrize("kind", ["snapshot over", "version over"])
async def test_a_retry_after_putting_a_blob_back_can_be_undone(service, session, case):
    service.account.copies_to_fail = 1
    run = await carry_out(session, case.plan)
    await carry_out(session, await plan_retry(session, run))
    await undo(session, run)
    assert stored(service) == case.before


@every_kind
@pytest.mark.parametrize("ending", ["undo", "resume"])
async def test_damage_that_cannot_be_taken_back_is_named_and_kept_in_the_journal(
    service, wire, session, case, ending
):
    service.account.copies_to_fail = 1
    refuse_cleaning_up(wire)
    run = await carry_out(session, case.plan)
    wire.meddle = None
    assert (run.job.tally, run.job.status(), contents(service)[case.destination]) == (
        "1 damaged",
        "failed",
        b"",
    )
    (trouble,) = await session.jobs.journal.troubles(run.job)
    assert trouble.state == "damaged" and "empty" in trouble.cause and "Undo the job" in trouble.detail
    if ending == "undo":
        await undo(session, run)
        assert (stored(service), (await current(session, run)).status()) == (case.before, "undone")
    else:
        assert ((await resume(session, run)).job.tally, contents(service)) == ("1 done", case.after)


@pytest.mark.parametrize("kind", ["copy", "deleted version"])
@pytest.mark.parametrize("may_copy", [True, False])
async def test_a_resume_copies_over_an_empty_blob_that_may_not_be_deleted(
    service, wire, session, case, may_copy
):
    def meddle(request, forward):
        is_refused = request.method == "DELETE" or (request.method == "PUT" and not may_copy)
        return refusal(409, "Odd") if is_refused else forward(request)

    service.account.copies_to_fail = 1
    refuse_cleaning_up(wire)
    run = await carry_out(session, case.plan)
    wire.meddle = meddle
    assert (await resume(session, run)).job.tally == ("1 done" if may_copy else "1 damaged")
    assert contents(service)[case.destination] == (b"old" if may_copy else b"")


@every_kind
async def test_cancelling_aborts_a_pending_copy(service, session, case):
    run = await start_pending(service, session, case.plan)
    run.cancel()
    await session.jobs.wait(run)
    assert (run.job.status(), run.error, stored(service)) == ("cancelled", None, case.before)
    assert not service.account.pending_copies
    await resume(session, run)
    assert contents(service) == case.after


@every_kind
@pytest.mark.parametrize("ending", ["undo", "resume", "resume after it failed"])
async def test_an_interrupted_copy_holds_up_no_other_job(service, session, clock, case, ending):
    service.account.copies_to_fail = ending == "resume after it failed"
    run = await start_pending(service, session, case.plan)
    await session.jobs.halt()
    service.add_container("other")
    service.add_blob("other", "x")
    await change(session, Address("other", "x"), EditTags({"a": "1"}))
    job = await current(session, run)
    assert (job.status(), job.tally) == ("interrupted", "1 still copying")
    if ending == "undo":
        planned = await plan_undo(session, run)
        assert "The copy is aborted." in str(planned.totals.alerts)
        await carry_out(session, planned)
        assert (stored(service), service.account.pending_copies) == (case.before, [])
    else:
        clock.advance(10)
        assert ((await resume(session, run)).job.tally, contents(service)) == ("1 done", case.after)


@pytest.mark.parametrize("kind", ["move", "snapshot over"])
async def test_a_copy_that_failed_unwatched_is_found_by_the_next_job_and_stays_open(
    service, session, clock, case
):
    service.account.copies_to_fail = 1
    run = await start_pending(service, session, case.plan)
    await session.jobs.halt()
    clock.advance(10)
    service.add_blob("box", "x")
    await change(session, Address("box", "x"), EditTags({"a": "1"}))
    (job,) = await session.jobs.interrupted()
    assert (job.id, job.status(), job.tally) == (run.job.id, "failed", "1 damaged")


@every_kind
async def test_a_pending_copy_whose_reply_was_lost_is_recognised(service, wire, session, clock, case):
    def lose_the_reply(request, forward):
        response = forward(request)
        if "x-ms-copy-source" in request.headers:
            wire.meddle = None
            raise httpx.ReadError("lost")
        return response

    wire.meddle = lose_the_reply
    wire.requests.clear()
    run = await start_pending(service, session, case.plan)
    clock.advance(10)
    await session.jobs.wait(run)
    assert (run.job.tally, contents(service)) == ("1 done", case.after)
    assert sum("x-ms-copy-source" in request.headers for request in wire.writes) == 1


@pytest.mark.parametrize("kind", ["copy", "snapshot over"])
async def test_an_undo_that_was_reviewed_as_an_abort_never_deletes_the_finished_copy(
    service, session, clock, case
):
    run = await start_pending(service, session, case.plan)
    await session.jobs.halt()
    planned = await plan_undo(session, run)
    clock.advance(10)
    (skip,) = (await carry_out(session, planned)).skipped
    assert "finished meanwhile" in skip.reason and contents(service) == case.after
    await undo(session, run)
    assert stored(service) == case.before


@pytest.mark.parametrize("kind", ["move", "version over"])
async def test_taking_back_spares_what_someone_else_writes_at_the_last_moment(service, wire, session, case):
    def overwrite(request, forward):
        if len(wire.writes) == 2:  # the first after the copy
            wire.meddle = None
            service.add_blob("box", case.destination, b"theirs")
        return forward(request)

    service.account.copies_to_fail, wire.meddle = 1, overwrite
    wire.requests.clear()
    run = await carry_out(session, case.plan)
    assert (run.job.tally, contents(service)[case.destination]) == ("1 failed", b"theirs")
    assert "someone else has written to its destination" in run.error.cause


@pytest.mark.parametrize("kind", ["undo of a move"])
async def test_a_second_undo_waits_for_the_copy_of_the_first(service, session, case):
    run = await start_pending(service, session, case.plan)
    await session.jobs.halt()
    assert reasons(await plan_undo(session, case.plan.parent)) == {
        f"job {run.job.id} has not finished with it: resume that": 1
    }


@pytest.mark.parametrize("kind", ["copy"])
async def test_a_second_retry_waits_for_the_copy_of_the_first(service, session, case):
    service.account.copies_to_fail = 1
    run = await carry_out(session, case.plan)
    await start_pending(service, session, await plan_retry(session, run))
    await session.jobs.halt()
    assert not (await plan_retry(session, run)).steps
    await undo(session, run)
    assert stored(service) == case.before


async def test_the_empty_version_that_a_failed_copy_leaves_is_never_restored(service, session, tmp_path):
    case = await Case.of("deleted version", service, session, tmp_path)
    service.account.copies_to_fail = 1
    await carry_out(session, case.plan)
    await change(session, A, Undelete())
    assert contents(service) == {"a": b"old"}


async def test_one_damaged_blob_does_not_hold_up_the_others_of_a_move(service, wire, session):
    def refuse_to_delete_copies(request, forward):
        is_cleaning_up = request.method == "DELETE" and "/new/" in request.url.path
        return refusal(409, "Odd") if is_cleaning_up else forward(request)

    for name in "abc":
        service.add_blob("box", f"old/{name}", b"1")
    service.account.copies_to_fail, wire.meddle = 1, refuse_to_delete_copies
    old = Address("box", "old/a").folder
    run = await carry_out(session, await plan(session, old, MoveBlob("box", "new/", "old/")))
    assert run.job.tally == "2 done, 1 damaged"
    assert sorted(name[:3] for name, content in contents(service).items() if content) == ["new", "new", "old"]


async def test_a_move_whose_source_changes_during_the_copy_leaves_only_the_source(service, session, clock):
    service.add_blob("box", "a", b"old")
    run = await start_pending(service, session, await plan(session, A, MoveBlob("box", "b", "a")))
    service.add_blob("box", "a", b"grown")
    clock.advance(10)
    await session.jobs.wait(run)
    assert (run.job.tally, contents(service)) == ("1 failed", {"a": b"grown"})


@pytest.mark.parametrize("kind", ["move"])
async def test_deleting_the_source_of_a_pending_move_is_warned_of_and_fails_the_move(
    service, session, clock, case
):
    run = await start_pending(service, session, case.plan)
    await session.jobs.halt()
    planned = await plan(session, A, Delete())
    assert f"Job {run.job.id} has not finished copying it" in str(planned.totals.alerts)
    await carry_out(session, planned)
    clock.advance(10)
    resumed = await resume(session, run)
    assert (resumed.job.tally, "copy failed" in resumed.error.cause) == ("1 failed", True)


@pytest.mark.parametrize("kind", ["move"])
async def test_a_move_that_an_undo_has_ended_is_not_resumed_by_half(service, wire, session, case):
    service.account.copies_to_fail = 1
    refuse_cleaning_up(wire)
    run = await carry_out(session, case.plan)
    await carry_out(session, await plan_undo(session, run))
    wire.meddle = None
    with pytest.raises(BlobError, match="Undo it again"):
        await resume(session, run)
    await undo(session, run)
    assert stored(service) == case.before


async def test_a_blob_whose_name_a_failed_copy_used_is_not_called_lost(service, session):
    service.add_container("box", soft_delete_days=7)
    for name in "az":
        service.add_blob("box", name, b"1")
    await change(session, A, Delete())
    service.account.copies_to_fail = 1
    await carry_out(session, await plan(session, Address("box", "z"), Copy("box", "a", "z")))
    assert "soft-deleted snapshot" in next(iter(reasons(await plan(session, A, Undelete()))))


async def test_an_empty_blob_that_a_policy_locks_in_gets_no_advice_that_cannot_work(service, session):
    service.add_container("vault", retain_days=9, locked=True)
    service.add_blob("box", "a", b"1")
    service.account.copies_to_fail = 1
    run = await carry_out(session, await plan(session, A, Copy("vault", "", "")))
    assert "as long as the hold or policy lasts" in run.error.next_step
    assert "may refuse to remove it" in str((await plan_undo(session, run)).totals.alerts)


async def test_a_move_whose_copy_is_deleted_at_once_is_not_done(service, wire, session):
    def delete_both(request, forward):
        response = forward(request)
        if "x-ms-copy-source" in request.headers:
            for history in service.account.containers["box"].histories.values():
                history.base = None
        return response

    service.add_blob("box", "a", b"1")
    planned, wire.meddle = await plan(session, A, MoveBlob("box", "b", "a")), delete_both
    assert (await carry_out(session, planned)).job.tally == "1 failed"


async def test_a_blob_that_was_put_back_is_still_ours_after_the_next_attempt_is_refused(
    service, wire, session, tmp_path
):
    case = await Case.of("undo of an upload", service, session, tmp_path)
    service.account.copy_seconds, service.account.copies_to_fail = 0, 1
    refuse_cleaning_up(wire)
    run = await carry_out(session, case.plan)
    assert run.job.damaged
    copies = []

    def refuse_the_second_copy(request, forward):
        copies.append("x-ms-copy-source" in request.headers)
        return refusal(409, "Odd") if copies[-1] and sum(copies) > 1 else forward(request)

    wire.meddle = refuse_the_second_copy
    assert (await resume(session, run)).job.failed and stored(service) == case.before
    wire.meddle = None
    await undo(session, case.plan.parent)
    assert contents(service) == case.after
