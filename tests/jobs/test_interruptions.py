"""What stops a job, what it says then, and that nothing is lost by it."""

import sqlite3

import pytest

from blobtui import demo
from blobtui.changes.delete import Delete
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.jobs.breaker import RUN_LENGTH
from blobtui.model.address import Folder
from tests.support.accounts import Wire, carry_out, plan, refusal, resume, session_on, undo

pytestmark = pytest.mark.virtual_time
BOX, COUNT = Folder("box"), 300
CHANGES = pytest.mark.parametrize(
    "kind", [EditTags({"a": "1"}), SetTier("Cool"), Delete()], ids=lambda c: c.kind
)


@pytest.fixture(autouse=True)
def blobs(service):
    for number in range(COUNT):
        service.add_blob("box", f"{number:03}")


@CHANGES
@pytest.mark.parametrize(
    ("status", "code", "words", "reads_too"),
    [
        (403, "AuthorizationFailure", "firewall", True),
        (403, "AuthorizationPermissionMismatch", "refused", False),
        (503, "ServerBusy", "throttling", True),
        (500, "InternalError", "could not", False),
    ],
)
async def test_an_account_wide_failure_interrupts_the_job(
    wire, session, kind, reads_too, status, code, words
):
    writes = 0

    def fail_after_one_write(request, forward):
        nonlocal writes
        is_write = request.method not in ("GET", "HEAD")
        writes += is_write
        return refusal(status, code) if writes > 1 and (is_write or reads_too) else forward(request)

    # More than go at once: in one batch, or singly.
    folder, count = (BOX, COUNT) if isinstance(kind, SetTier) else (Folder("box", "0"), 100)
    planned, wire.meddle = await plan(session, folder, kind), fail_after_one_write
    run, wire.meddle = await carry_out(session, planned), None
    assert (run.job.status(), run.job.failed) == ("interrupted", 0) and words in str(run.error)
    assert (await resume(session, run)).job.tally == f"{count} done"


async def test_a_refusal_for_some_blobs_alone_does_not_stop_the_job_for_ever(wire, session):
    def deny_the_first(request, forward):
        denied = request.method == "PUT" and int(request.url.path[-3:]) < 2 * RUN_LENGTH
        return refusal(403, "AuthorizationPermissionMismatch") if denied else forward(request)

    planned, wire.meddle = await plan(session, BOX, EditMetadata({"a": "1"})), deny_the_first
    run = await carry_out(session, planned)
    for _ in range(2):
        run = await resume(session, run) if run.job.left else run
    assert (run.job.failed, run.job.done) == (2 * RUN_LENGTH, COUNT - 2 * RUN_LENGTH)


async def test_a_throttle_is_visible_and_waited_out(wire, session):
    def throttle_at_first(request, forward):
        if request.method == "PUT" and len(wire.writes) < 100:
            paces.add(next(iter(session.jobs.running)).pace)
            return refusal(503, "ServerBusy")
        return forward(request)

    paces, planned = set(), await plan(session, BOX, EditMetadata({"a": "1"}))
    wire.meddle = throttle_at_first
    assert (await carry_out(session, planned)).job.done == COUNT
    assert any("throttling" in pace for pace in paces)


async def test_an_account_whose_redundancy_is_unknown_stops_at_its_first_refusals(clock):
    wire = Wire(demo.DemoService(clock, sku="Standard_ZRS"))
    wire.service.add_container("box")
    for number in range(600):
        wire.service.add_blob("box", f"{number:03}")
    wire.meddle = lambda r, forward: (
        refusal(403, "AuthorizationPermissionMismatch")
        if r.url.params.get("restype") == "account"
        else forward(r)
    )
    session = session_on(wire.client())
    planned = await plan(session, BOX, SetTier("Archive"))
    assert "redundancy is unknown" in str(planned.totals.alerts)
    job = (await carry_out(session, planned)).job
    assert (job.status(), job.failed, job.unconfirmed) == ("interrupted", 0, 0)


async def test_a_journal_that_fails_midway_says_how_much_was_changed(wire, session, monkeypatch):
    def transact(work, begin):
        if len(wire.writes) > 60 and "IMMEDIATE" in begin:
            error = sqlite3.OperationalError("database or disk is full")
            error.sqlite_errorcode = sqlite3.SQLITE_FULL
            raise session.store.failure(error)
        return working(work, begin)

    planned, working = await plan(session, BOX, EditMetadata({"a": "1"})), session.store._transact
    with monkeypatch.context() as patch:
        patch.setattr(session.store, "_transact", transact)
        run = await carry_out(session, planned)
    changed = len(wire.writes)
    assert 60 < changed < COUNT and f"stopped after {changed} changes" in run.error.cause
    assert run.error.next_step.startswith("Free some space") and "Keep the file" in run.error.next_step
    assert (await undo(session, run)).job.done == changed
