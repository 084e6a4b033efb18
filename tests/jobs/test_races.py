"""Another writer gets in at the last moment: after our read, and just before our write."""

from datetime import UTC, datetime, timedelta

import pytest

from blobtui.catalog.live.lookup import read_earlier, read_history
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.lease import BreakLease
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.move import MoveBlob
from blobtui.changes.promote import Promote
from blobtui.changes.properties import EditProperties
from blobtui.changes.registry import KINDS
from blobtui.changes.replace_text import ReplaceText
from blobtui.changes.retention import SetRetention
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.rest import Address
from blobtui.text import readable
from tests.as_of.support import going_back
from tests.support.accounts import (
    LEASE,
    Wire,
    carry_out,
    change,
    plan,
    plan_retry,
    plan_stream,
    plan_upload,
    reasons,
    refusal,
)

BLOB, COPY = Address("vault", "b"), Address("vault", "copy")
CHANGES = {
    "metadata": EditMetadata({"a": "1"}),
    "properties": EditProperties({"Cache-Control": "no-cache"}),
    "tags": EditTags({"a": "1"}),
    "tier": SetTier("Cool"),
    "retention": SetRetention(readable.iso(datetime.now(UTC) + timedelta(9))),
    "legal-hold": SetLegalHold(True),
    "delete": Delete(),
    "snapshot": TakeSnapshot(),
    "copy": Copy("vault", "copy", "b"),
    "break-lease": BreakLease(),
}
#: Azure takes no condition on the content for these.
UNGUARDED = ("tier", "break-lease")
WITH_OWN_SETUP = (
    *("upload", "upload over", "promote", "promote over nothing", "undelete", "copy onto"),
    *("replace-text", "upload-stream", "put-back"),
)
#: In tests/changes/test_unfinished_copies.py, test_folders.py and test_prune.py.
RACED_ELSEWHERE = ("discard-copy", "make-folder", "delete-folder", "prune")
MOVE = MoveBlob("vault", "copy", "b")
#: The account, and the number of the write that the other writer gets in before.
MOVES = {"move": (False, 0), "move-delete": (False, 1), "rename": (True, 0)}


@pytest.fixture(autouse=True)
def vault(service, clock):
    service.add_container("vault", version_immutability=True)
    service.add_blob("vault", "b", b"first", tags={"state": "old"})
    clock.advance(5)
    service.add_blob("vault", "b", b"second", tags={"state": "old"})
    clock.advance(5)


def before_first_write(wire, action):
    async def meddle(request, forward):
        if request.method not in ("GET", "HEAD"):
            wire.meddle = None
            await action()
        return forward(request)

    wire.meddle = meddle


async def everything_about(service, address):
    client = Wire(service).client()
    blob = await client.get_blob(address)
    snapshots = [b.address for b in await read_earlier(client, address) if b.address.snapshot]
    return blob, await client.get_tags(address), snapshots


async def prepare(case, session, tmp_path):
    """A plan, and the name that the other writer is going to write to."""
    (tmp_path / "b").write_bytes(b"ours")
    if case in ("upload", "undelete", "promote over nothing"):
        await change(session, BLOB, Delete())
    if case == "replace-text":
        return await plan(session, BLOB, ReplaceText(str(tmp_path / "b"))), BLOB
    if case == "upload-stream":
        return await plan_stream(session, BLOB, b"ours"), BLOB
    if case.startswith("upload"):
        return await plan_upload(session, tmp_path / "b", BLOB.folder, overwrite=True), BLOB
    if case.startswith("promote"):
        return await plan(session, (await read_history(session.client, BLOB))[-1].address, Promote()), BLOB
    if case == "put-back":
        first = (await read_history(session.client, BLOB))[-1]
        return (await going_back(session, BLOB, first.modified.timestamp() + 2)).plan, BLOB
    if case == "copy onto":
        return await plan(session, BLOB, CHANGES["copy"]), COPY
    return await plan(session, BLOB, Undelete() if case == "undelete" else CHANGES[case]), BLOB


def test_every_kind_that_writes_to_a_blob_is_raced():
    raced = {*CHANGES, *MOVES, *(case.split()[0] for case in WITH_OWN_SETUP)}
    assert raced == {kind.kind for kind in KINDS if kind.writes} - {"create-container", *RACED_ELSEWHERE}


@pytest.mark.parametrize("case", [*(kind for kind in CHANGES if kind not in UNGUARDED), *WITH_OWN_SETUP])
async def test_a_blob_written_at_the_last_moment_is_left_as_its_writer_left_it(
    service, wire, session, tmp_path, case
):
    async def overwrite():  # with the same tags, so that only a condition on the ETag can tell
        service.add_blob("vault", contested.name, b"theirs", tags={"state": "old"}, metadata={"By": "them"})
        theirs.append(await everything_about(service, contested))

    (planned, contested), theirs = await prepare(case, session, tmp_path), []
    before_first_write(wire, overwrite)
    run = await carry_out(session, planned)
    job = run.job
    assert run.error is None
    assert [await everything_about(service, contested)] == theirs
    # Protection goes onto the version that was reviewed.
    assert (job.done, job.skipped) == ((1, 0) if case in ("retention", "legal-hold") else (0, 1))
    if case == "copy":
        assert not await read_history(session.client, COPY)


@pytest.mark.parametrize("count", [1, 4], ids=["singly", "in a wave"])
@pytest.mark.parametrize("kind", [kind for kind in CHANGES if kind not in ("retention", "legal-hold")])
async def test_a_blob_retagged_at_the_last_moment_is_not_written(service, wire, session, kind, count):
    async def retag():
        await Wire(service).client().set_tags(BLOB, {"state": "live"}, lease_id=lease_id)
        theirs.append(await everything_about(service, BLOB))

    lease_id, theirs = LEASE if kind == "break-lease" else None, []
    for number in range(count):
        service.add_blob("vault", "b" + "x" * number, b"1", tags={"state": "old"}, lease_id=lease_id)
    planned = await plan(
        session, Selection(folders=[BLOB.folder], query=parse_query("tag:state=old")), CHANGES[kind]
    )
    before_first_write(wire, retag)
    run = await carry_out(session, planned)
    assert [await everything_about(service, BLOB)] == theirs and not await read_history(session.client, COPY)
    assert (run.job.done, [skip.reason for skip in run.skipped]) == (
        count - 1,
        ["it no longer matches tag:state=old"],
    )


@pytest.mark.parametrize("kind", CHANGES)
async def test_a_blob_overwritten_after_the_review_is_skipped(service, wire, session, kind):
    options = {"tags": {"state": "old"}, "lease_id": LEASE if kind == "break-lease" else None}
    service.add_blob("vault", "b", b"ours", **options)
    planned = await plan(session, BLOB, CHANGES[kind])
    service.add_blob("vault", "b", b"OURS", **options)
    assert (await carry_out(session, planned)).job.skipped == 1 and not wire.writes


@pytest.mark.parametrize(
    ("kind", "contested"),
    [("move", BLOB), ("move", COPY), ("move-delete", BLOB), ("rename", BLOB), ("rename", COPY)],
)
async def test_a_move_spares_a_blob_written_at_the_last_moment(service, wire, session, kind, contested):
    def meddle(request, forward):
        if len(wire.writes) == number + 1 and request is wire.writes[-1]:
            service.add_blob("vault", contested.name, b"theirs")
        return forward(request)

    service.account.hns, number = MOVES[kind]
    service.add_container("vault")
    service.add_blob("vault", "b", b"ours")
    planned = await plan(session, BLOB, MOVE)
    wire.meddle = meddle
    run = await carry_out(session, planned)
    stored = {
        name: each.current.content
        for name, each in service.account.containers["vault"].histories.items()
        if each.current
    }
    expected = {
        "b": b"ours",
        **({"copy": b"ours"} if kind == "move-delete" else {}),
        contested.name: b"theirs",
    }
    assert (stored, run.error, run.job.counts["done"]) == (expected, None, number)


async def test_a_retried_restore_spares_a_blob_written_since_its_review(service, wire, session):
    planned = await plan(session, (await read_history(session.client, BLOB))[-1].address, Promote())
    wire.meddle = lambda request, forward: (
        refusal(409, "Odd") if request.method == "PUT" else forward(request)
    )
    run = await carry_out(session, planned)
    wire.meddle = None
    assert (await plan_retry(session, run)).steps == 1
    service.add_blob("vault", "b", b"theirs")
    assert reasons(await plan_retry(session, run)) == {"someone else has written to it": 1}
