"""A lost reply, and then the evidence goes too: "cannot tell" never becomes "no"."""

from datetime import UTC, datetime, timedelta

import httpx
import pytest
from azure.storage.blob import generate_container_sas

from blobtui import demo
from blobtui.catalog.live.lookup import read_earlier
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.move import MoveBlob
from blobtui.changes.promote import Promote
from blobtui.changes.replace_text import ReplaceText
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.rest import Address, SasToken
from tests.support.accounts import (
    Wire,
    carry_out,
    change,
    current,
    plan,
    plan_undo,
    plan_upload,
    reasons,
    resume,
    session_on,
    undo,
)

A = Address("box", "a")


async def lose_the_link(wire, session, planned):
    """The write lands, and nothing more gets through until the job has stopped."""

    def meddle(request, forward):
        if not landed:
            response = forward(request)
            if request.method in ("GET", "HEAD") or request.url.params.get("comp") == "snapshot":
                return response
            landed.append(request)
        raise httpx.ReadError("lost")

    landed = []
    wire.meddle = meddle
    run = await carry_out(session, planned)
    wire.meddle = None
    assert run.job.unconfirmed == 1
    return run


@pytest.mark.parametrize("fate", ["removed", "rewritten"])
@pytest.mark.parametrize("kind", ["replace", "new", "edit"])
async def test_an_upload_is_recognised_and_undone_without_its_file(
    service, wire, session, tmp_path, kind, fate
):
    service.add_container("box", versioning=kind != "edit")
    if kind != "new":
        service.add_blob("box", "a", b"old", tags={"t": "1"})
    (path := tmp_path / "a").write_bytes(b"new")
    if kind == "edit":
        planned = await plan(session, A, ReplaceText(str(path)))
    else:
        planned = await plan_upload(session, path, A.folder, overwrite=True)
    run = await lose_the_link(wire, session, planned)
    if fate == "removed":
        path.unlink()
    else:
        path.write_bytes(b"NEW")
    await undo(session, run)
    blob = service.account.containers["box"].histories["a"].current
    assert (blob and blob.content) == (None if kind == "new" else b"old")
    assert (await current(session, run)).status() == "undone"


CHANGES = {
    "tags": EditTags({"t": "ours"}),
    "metadata": EditMetadata({"m": "ours"}),
    "tier": SetTier("Cold"),
    "delete": Delete(),
    "copy": Copy("box", "b", "a"),
    "move": MoveBlob("box", "b", "a"),
    "upload": None,
}


@pytest.mark.parametrize("kind", CHANGES)
async def test_a_write_whose_evidence_was_overwritten_is_unknown(
    service, wire, session, clock, tmp_path, kind
):
    service.add_blob("box", "earlier")
    await change(session, Address("box", "earlier"), EditTags({"a": "1"}))
    service.add_blob("box", "a", b"old")
    (tmp_path / "a").write_bytes(b"new")
    if kind == "upload":
        planned = await plan_upload(session, tmp_path / "a", A.folder, overwrite=True)
    else:
        planned = await plan(session, A, CHANGES[kind])
    run = await lose_the_link(wire, session, planned)
    clock.advance(5)
    service.add_blob("box", "b" if kind in ("copy", "move") else "a", b"theirs")
    planned = await plan_undo(session, run)
    (reason,) = reasons(planned)
    assert (planned.steps, reason.startswith("there is no telling whether it was changed")) == (0, True)
    assert (await current(session, run)).tally == "1 unknown"
    assert (await session.jobs.journal.latest_to_undo(None)).id == run.job.id


async def test_values_that_someone_else_has_changed_since_are_unknown(service, wire, session):
    service.add_blob("box", "a")
    run = await lose_the_link(wire, session, await plan(session, A, EditTags({"x": "ours", "y": "ours"})))
    await Wire(service).client().set_tags(A, {"x": "theirs", "y": "ours"})
    resumed = await session.jobs.resume(run.job)
    await session.jobs.wait(resumed)
    assert (resumed.job.status(), resumed.job.went_wrong) == ("unknown", True)
    assert "no telling" in resumed.error.cause


async def test_other_content_that_happens_to_show_our_values_is_unknown(service, wire, session):
    service.add_blob("box", "a", b"ours")
    run = await lose_the_link(wire, session, await plan(session, A, EditTags({"t": "1"})))
    service.add_blob("box", "a", b"OURS", tags={"t": "1"})
    assert (await resume(session, run)).job.tally == "1 unknown"


async def test_a_hold_is_known_by_its_version_however_often_the_blob_is_overwritten(service, wire, session):
    service.add_container("box", version_immutability=True)
    service.add_blob("box", "a", b"old")
    run = await lose_the_link(wire, session, await plan(session, A, SetLegalHold(True)))
    for content in (b"theirs", b"theirs again"):
        service.add_blob("box", "a", content)
    assert (await undo(session, run)).job.tally == "1 done"


async def test_a_blob_that_may_not_be_read_is_not_taken_for_absent(wire, tmp_path):
    expiry = datetime.now(UTC) + timedelta(1)
    token = generate_container_sas(demo.ACCOUNT, "box", demo.ACCOUNT_KEY, permission="w", expiry=expiry)
    session = session_on(wire.client(SasToken(token)))
    (tmp_path / "a").write_bytes(b"new")
    run = await lose_the_link(wire, session, await plan_upload(session, tmp_path / "a", A.folder))
    assert "not known whether" in next(iter(reasons(await plan_undo(session, run))))
    resumed = await session.jobs.resume(run.job)
    await session.jobs.wait(resumed)
    assert resumed.job.tally == "1 unknown"
    await session.close()


@pytest.mark.parametrize(("fate", "tally"), [("kept", "1 done"), ("removed", "1 unknown")])
async def test_an_upload_that_an_earlier_release_sent_is_known_only_by_its_file(
    wire, session, tmp_path, fate, tally
):
    (path := tmp_path / "a").write_bytes(b"new")
    run = await lose_the_link(wire, session, await plan_upload(session, path, A.folder))
    forget_the_md5 = "UPDATE steps SET notes = json_remove(notes, '$.sent_md5')"
    await session.store.write(lambda database: database.execute(forget_the_md5).rowcount)
    if fate == "removed":
        path.unlink()
    assert (await resume(session, run)).job.tally == tally


@pytest.mark.parametrize("versioning", [False, True])
async def test_a_restore_whose_reply_was_lost_is_undone_from_what_it_kept(
    service, wire, session, clock, versioning
):
    """A snapshot has its blob's ETag, so an older one with other tags looks the same."""
    service.add_container("box", versioning=versioning)
    for content in (b"first", b"second"):
        service.add_blob("box", "a", content, tags={"t": "old"})
        await change(session, A, TakeSnapshot())
        clock.advance(5)
    await session.client.set_tags(A, {"t": "new"})
    snapshots = [blob for blob in await read_earlier(session.client, A) if blob.address.snapshot]
    first = min(snapshots, key=lambda blob: blob.address.snapshot)
    run = await lose_the_link(wire, session, await plan(session, first.address, Promote()))
    await undo(session, run)
    blob = service.account.containers["box"].histories["a"].current
    assert (blob.content, blob.tags) == (b"second", {"t": "new"})


async def test_a_batch_that_never_left_is_not_in_doubt(service, wire, session):
    def refuse_to_connect(request, forward):
        if wire.writes:
            raise httpx.ConnectError("refused")
        return forward(request)

    for name in "ab":
        service.add_blob("box", name)
    planned, wire.meddle = await plan(session, A.folder, SetTier("Cool")), refuse_to_connect
    run = await carry_out(session, planned)
    assert (run.job.tally, run.job.unconfirmed) == ("2 left", 0)


@pytest.mark.parametrize(("seconds", "rehydrating_to"), [(0, "Cool"), (24 * 3600, None)])
async def test_a_copy_out_of_archive_is_reported_as_rehydrating_only_while_it_is(
    service, wire, session, clock, seconds, rehydrating_to
):
    async def note(blobs):
        reported.extend(blobs)

    reported = []
    service.add_blob("box", "a", b"old", tier="Archive")
    run = await lose_the_link(wire, session, await plan(session, A, Copy("box", "b", "a", "Cool")))
    clock.advance(seconds)
    session.jobs.on_changed.append(note)
    await resume(session, run)
    assert [blob.rehydrating_to for blob in reported] == [rehydrating_to]


async def test_a_move_whose_original_was_made_again_after_its_delete_is_unknown(
    service, wire, session, clock
):
    def recreate(request, forward):
        response = forward(request)
        if request.method == "DELETE":
            clock.advance(5)
            service.add_blob("box", "a", b"theirs")
            raise httpx.ReadError("lost")
        return response

    service.add_blob("box", "a", b"old")
    planned, wire.meddle = await plan(session, A, MoveBlob("box", "b", "a")), recreate
    assert (await carry_out(session, planned)).job.tally == "1 unknown"
