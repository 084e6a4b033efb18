"""What else a write touches: its container's rules, a blob's tags, its source, and its other versions."""

import pytest

from blobtui.catalog.live.lookup import read_earlier, read_history
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.move import MoveBlob
from blobtui.changes.promote import Promote
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.demo.account import ContainerRetention
from blobtui.model.address import Folder
from blobtui.rest import Address
from blobtui.transfer import upload
from tests.support.accounts import (
    Wire,
    carry_out,
    change,
    current,
    plan,
    plan_stream,
    plan_undo,
    plan_upload,
    reasons,
    refusal,
    session_on,
    undo,
)

A, B = Address("box", "a"), Address("box", "b")


def content(service, address):
    blob = service.account.containers[address.container].history(address.name, service.clock()).current
    return blob.content if blob else None


# The destination's container


async def plan_into_vault(way, session, tmp_path):
    if way == "put":
        (tmp_path / "a").write_bytes(b"1")
        return await plan_upload(session, tmp_path / "a", Folder("vault"))
    if way == "pipe":
        return await plan_stream(session, Address("vault", "a"), b"1")
    return await plan(session, A, (Copy if way == "cp" else MoveBlob)("vault", "", ""))


@pytest.mark.parametrize("way", ["cp", "mv", "put", "pipe"])
@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"retain_days": 2557, "locked": True}, "a locked retention policy: what is written there cannot be"),
        ({"retain_days": 2557, "locked": True, "version_immutability": True}, "2,557 days (about 7 years)."),
        ({"retain_days": 30}, "for 30 days, unless that is removed"),
        ({"legal_hold": True}, "under a legal hold"),
    ],
)
async def test_the_review_says_that_a_container_locks_data_in(service, managed, tmp_path, way, rules, words):
    service.add_container("vault", **rules)
    service.add_blob("box", "a", b"1")
    (reason,) = (await plan_into_vault(way, managed, tmp_path)).totals.irreversible
    assert words in reason


async def test_a_policy_of_unknown_length_may_be_locked_and_a_plain_container_says_nothing(
    service, session, tmp_path
):
    service.add_container("vault", retain_days=9)
    service.add_blob("box", "a", b"1")
    (reason,) = (await plan_into_vault("mv", session, tmp_path)).totals.irreversible
    assert "may be locked" in reason
    assert not (await plan(session, A, MoveBlob("box", "b", "a"))).totals.irreversible


@pytest.mark.parametrize("kind", ["metadata", "snapshot", "promote"])
async def test_a_new_version_inherits_the_default_policy_and_the_review_says_so(service, managed, kind):
    service.add_container("box", version_immutability=True)
    for text in (b"1", b"2"):
        service.add_blob("box", "a", text)
    service.account.containers["box"].retention = ContainerRetention(9, locked=True)
    (version,) = await read_earlier(managed.client, A)
    target, wanted = {
        "metadata": (A, EditMetadata({"a": "1"})),
        "snapshot": (A, TakeSnapshot()),
        "promote": (version.address, Promote()),
    }[kind]
    (reason,) = (await plan(managed, target, wanted)).totals.irreversible
    assert "for 9 days" in reason


async def test_the_review_says_that_a_container_is_public(service, session, tmp_path):
    service.add_container("vault", public=True)
    service.add_blob("box", "a", b"1")
    assert "let anyone read" in str((await plan_into_vault("mv", session, tmp_path)).totals.alerts)


# Tags


@pytest.mark.parametrize(
    ("before", "theirs", "moment"),
    [
        ({"t": "1"}, {"t": "2"}, "block"),
        ({"t": "1"}, {"t": "1", "more": "2"}, "block"),
        ({}, {"t": "2"}, "block"),
        ({"t": "1"}, {}, "block"),
        ({"t": "1"}, {"t": "2"}, "blocklist"),
    ],
)
async def test_a_long_upload_keeps_the_tags_that_someone_sets_meanwhile(
    served, tmp_path, monkeypatch, before, theirs, moment
):
    def retag(request, forward):
        if (request.method, request.url.params.get("comp")) == ("PUT", moment):
            served.meddle = None
            served.blob("a").set_blob_tags(theirs)
        return forward(request)

    monkeypatch.setattr(upload, "BLOCK", 4)
    served.put("a", tags=before)
    (tmp_path / "a").write_bytes(b"three blocks")
    session = session_on(served.client())
    planned, served.meddle = await plan_upload(session, tmp_path / "a", served.folder, overwrite=True), retag
    assert (await carry_out(session, planned)).job.tally == "1 done"
    assert (served.blob("a").download_blob().readall(), served.blob("a").get_blob_tags()) == (
        b"three blocks",
        theirs,
    )
    await session.close()


# The last copy


@pytest.mark.parametrize("moment", ["before the review", "after the review"])
@pytest.mark.parametrize("fate", ["gone", "changed"])
async def test_an_undo_leaves_a_copy_whose_source_no_longer_has_the_content(service, session, fate, moment):
    def befall():
        service.add_blob("box", "a", b"other")
        if fate == "gone":
            service.account.containers["box"].histories["a"].base = None

    service.add_blob("box", "a", b"ours")
    run = await change(session, A, Copy("box", "b", "a"))
    if moment == "before the review":
        befall()
        (reason,) = reasons(await plan_undo(session, run))
    else:
        planned = await plan_undo(session, run)
        befall()
        (reason,) = (skip.reason for skip in (await carry_out(session, planned)).skipped)
    assert f"{fate}, so this may be the only copy" in reason and content(service, B) == b"ours"


async def test_an_undo_leaves_a_copy_whose_source_cannot_be_read(service, wire, session):
    service.add_blob("box", "a", b"ours")
    run = await change(session, A, Copy("box", "b", "a"))
    wire.meddle = lambda r, forward: refusal(409, "Odd") if r.url.path.endswith("/a") else forward(r)
    planned = await plan_undo(session, run)
    (reason,) = reasons(planned)
    assert not planned.steps and reason.startswith("its source could not be read")


async def test_an_undo_leaves_a_snapshot_of_content_that_has_been_overwritten(service, session):
    service.add_blob("box", "a", b"ours")
    run = await change(session, A, TakeSnapshot())
    service.add_blob("box", "a", b"other")
    assert "only copy" in next(iter(reasons(await plan_undo(session, run))))


async def test_a_copy_is_undone_once_its_source_has_been_moved_away_and_back(service, session):
    service.add_blob("box", "a", size=9)  # with no MD5, so that only the journal knows it again
    run = await change(session, A, Copy("box", "b", "a"))
    await undo(session, await change(session, A, MoveBlob("box", "c", "a")))
    await undo(session, run)
    assert content(service, B) is None


async def test_the_undo_of_an_upload_says_when_the_file_has_changed_or_gone(session, tmp_path):
    (tmp_path / "a").write_bytes(b"1")
    run = await carry_out(session, await plan_upload(session, tmp_path / "a", A.folder))
    assert "only copy" not in str((await plan_undo(session, run)).totals.alerts)
    (tmp_path / "a").write_bytes(b"another dump")
    assert "only copy" in str((await plan_undo(session, run)).totals.alerts)
    (tmp_path / "a").unlink()
    assert "only copy" in str((await plan_undo(session, run)).totals.alerts)


async def test_the_undo_of_a_copy_says_when_its_source_has_been_archived(service, session):
    service.add_blob("box", "a", b"ours")
    run = await change(session, A, Copy("box", "b", "a"))
    await session.client.set_tier(A, "Archive")
    assert "only online copy" in str((await plan_undo(session, run)).totals.alerts)


async def test_a_blob_whose_two_steps_are_skipped_for_one_reason_counts_once(service, session):
    service.add_container("vault", retain_days=9)
    service.add_blob("box", "a", b"ours")
    run = await change(session, A, MoveBlob("vault", "", ""))
    assert list(reasons(await plan_undo(session, run)).values()) == [1]


async def test_a_move_compares_checksums_before_it_deletes(service, wire, session):
    def corrupt(request, forward):
        response = forward(request)
        if "x-ms-copy-source" in request.headers:
            copy = service.account.containers["box"].histories["b"].current
            copy.content, copy.http = b"OURS", {**copy.http, "Content-MD5": "AAAAAAAAAAAAAAAAAAAAAA=="}
        return response

    service.add_blob("box", "a", b"ours")
    planned, wire.meddle = await plan(session, A, MoveBlob("box", "b", "a")), corrupt
    run = await carry_out(session, planned)
    assert (content(service, A), run.job.tally, run.job.status()) == (b"ours", "1 partly done", "failed")


# Other versions


@pytest.fixture
async def versions(service, session):
    """The addresses of a blob's two previous versions, where soft delete is on."""
    service.add_container("box", versioning=True, soft_delete_days=7)
    for text in (b"1", b"2", b"3"):
        service.add_blob("box", "a", text)
    return [blob.address for blob in await read_earlier(session.client, A)]


async def deleted_versions(service):
    return [blob.address for blob in await read_history(Wire(service).client(), A) if blob.deleted]


async def test_undoing_a_delete_does_not_bring_back_a_version_that_was_purged(service, session, versions):
    await change(session, versions[0], Delete())
    await undo(session, await change(session, A, Delete(with_snapshots=True)))
    assert (content(service, A), await deleted_versions(service)) == (b"3", versions[:1])


async def test_an_undo_says_when_the_service_restores_other_versions_too(service, session, versions):
    await change(session, versions[0], Delete())
    await change(session, A, TakeSnapshot())
    planned = await plan_undo(session, await change(session, A, Delete(with_snapshots=True)))
    assert "also restores" in str(planned.totals.alerts)


async def test_an_undo_is_not_made_if_it_would_now_restore_more_than_its_review_said(
    service, session, versions
):
    planned = await plan_undo(session, await change(session, versions[0], Delete()))
    await change(session, versions[1], Delete())
    (skip,) = (await carry_out(session, planned)).skipped
    assert "would come back too" in skip.reason and await deleted_versions(service) == versions


async def test_copying_a_version_back_restores_no_version_that_was_deleted_after_the_review(
    service, session, versions
):
    planned = await plan_undo(session, await change(session, A, Delete()))
    everything = [blob.address for blob in await read_earlier(session.client, A)]
    await change(session, everything, Delete())
    (skip,) = (await carry_out(session, planned)).skipped
    assert "would come back too" in skip.reason and await deleted_versions(service) == everything


async def test_versions_that_one_request_restores_together_all_count_as_undone(service, session, versions):
    run = await change(session, versions, Delete())
    await undo(session, run)
    assert ((await current(session, run)).tally, await deleted_versions(service)) == ("2 undone", [])
