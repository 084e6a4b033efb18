"""Tier, tag, metadata and immutability changes: plan, run and undo."""

from datetime import UTC, datetime, timedelta

import pytest
from azure.storage.blob import ContentSettings

from blobtui.catalog.live.access import Access
from blobtui.catalog.selection import Selection
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.outcomes import Clash
from blobtui.changes.properties import EditProperties
from blobtui.changes.retention import SetRetention
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.cost.pricing import Prices
from blobtui.jobs import summary
from blobtui.model.address import Folder
from blobtui.rest import Address
from blobtui.text import readable
from tests.support.accounts import (
    LEASE,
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
GIB = 2**30


def in_days(days):
    return readable.iso(datetime.now(UTC) + timedelta(days))


async def test_bulk_edits_merge_and_undo_restores(account):
    session = session_on(account.client())
    for n in range(6):
        account.put(f"d/{n}", metadata={"orderId": str(n), "old": "x"}, tags={"env": "test", "n": str(n)})
    account.put("elsewhere")

    def state():
        blobs = account.container.list_blobs(include=["metadata", "tags"])
        return {blob.name: (blob.blob_tier, blob.tags or {}, blob.metadata or {}) for blob in blobs}

    before = state()
    edits = (
        SetTier("Cool"),
        EditTags({"env": "prod", "new": "1"}),
        EditMetadata({"OLD": None, "added": "y"}),
    )
    run = await change(session, Folder(account.folder.container, "d/"), *edits)
    assert state() == before | {
        f"d/{n}": ("Cool", {"env": "prod", "n": str(n), "new": "1"}, {"orderId": str(n), "added": "y"})
        for n in range(6)
    }
    await undo(session, run)
    assert state() == before
    await session.close()


async def test_properties_change_without_clearing_the_rest(account):
    session = session_on(account.client())
    address = account.put(
        "b", content_settings=ContentSettings("text/plain", "gzip", "de", "inline", "no-cache")
    )
    before = dict(account.properties("b").content_settings)
    run = await change(session, address, EditProperties({"Content-Type": "text/csv", "Cache-Control": None}))
    assert dict(account.properties("b").content_settings) == before | {
        "content_type": "text/csv",
        "cache_control": None,
    }
    await undo(session, run)
    assert dict(account.properties("b").content_settings) == before and before["content_md5"]
    await session.close()


async def test_a_mixed_selection_is_done_or_skipped_with_reasons(service, wire, session):
    for name in ("x/1", "x/deep/2", "y/3"):
        service.add_blob("box", name)
    odd = {
        "append": {"blob_type": "AppendBlob"},
        "there": {"tier": "Cool"},
        "leased": {"lease_id": LEASE},
        "pending": {"tier": "Archive", "rehydrating_to": "Hot"},
        "x/../y": {},
    }
    for name, options in odd.items():
        service.add_blob("box", name, **options)
    blobs = [Address("box", name) for name in ("append", "there", "leased", "pending", "gone")]
    planned = await plan(
        session, Selection(blobs, [Folder("box", "x/"), Folder("box", "y/")]), SetTier("Cool")
    )
    assert dict(planned.skips()) == {
        "box/append": "append blobs have no tier",
        "box/there": "already in Cool",
        "box/leased": "leased",
        "box/pending": "rehydrating to Hot, which cannot be cancelled",
        "box/gone": "it does not exist",
        "box/x/../y": "a '.' or '..' in its name could lead to another blob",
    }
    assert not wire.writes
    assert (await carry_out(session, planned)).job.done == 3
    assert [(await session.client.get_blob(Address("box", name))).tier for name in ("x/deep/2", "y/3")] == [
        "Cool"
    ] * 2


@pytest.mark.parametrize(
    ("options", "edit", "reason"),
    [
        ({"tier": "Archive"}, EditMetadata({"a": "1"}), "archived"),
        ({"legal_hold": True}, EditMetadata({"a": "1"}), "protected by a legal hold"),
        ({"retain_days": -1}, EditMetadata({"a": "1"}), "protected by a retention policy"),
        (
            {"metadata": {"big": "x" * 8180}},
            EditMetadata({"more": "x" * 10}),
            "over the limit of 8 KB of metadata",
        ),
        ({"customer_key": bytes(32)}, EditMetadata({"a": "1"}), "encrypted with a customer key"),
        ({"tags": {str(n): "x" for n in range(10)}}, EditTags({"a": "1"}), "over the limit of 10 tags"),
        ({"retain_days": 9, "locked": True}, SetRetention(None), "a locked policy cannot be deleted"),
    ],
)
async def test_skips(service, session, options, edit, reason):
    service.add_container("vault", version_immutability=True)
    service.add_blob("vault", "b", **options)
    for target in (VAULTED, Folder("vault")):
        assert reasons(await plan(session, target, edit)) == {reason: 1}


async def test_a_hold_needs_version_level_immutability(service, session):
    service.add_blob("box", "b")
    assert "needs version-level immutability" in next(
        iter(reasons(await plan(session, BLOB, SetLegalHold(True))))
    )


async def test_the_preview_counts_stays_retrieval_and_money(service, session):
    service.add_blob("box", "cold", size=10 * GIB, tier="Cold", age_days=300, tier_age_days=60.5)
    service.add_blob("box", "hot", size=20 * GIB)
    planned = await plan(session, BOX, SetTier("Cool"))
    table = {"hot": 0.02, "cool": 0.01, "cold": 0.003}
    prices = {
        t: {"storage_per_gib_month": p, "retrieval_per_gib": 0.1, "read_per_10k": 0, "write_per_10k": 0}
        for t, p in table.items()
    }
    text = "\n".join(line.text for line in summary.describe(planned, Prices("EUR", prices)))
    for expected in (
        "2 blobs · 30 GiB",
        "1 in Hot (20 GiB), 1 in Cold (10 GiB)",
        "300 GiB-days",
        "1 write, 1 read, 10 GiB retrieved",
        "1.03 EUR now · saves 0.13 a month",
        "Estimate at your prices",
        "Cold → Cool",
    ):
        assert expected in text
    assert "EUR" not in str(summary.describe(planned, None))


async def test_tiers_go_in_batches_of_256(service, wire, session):
    for n in range(600):
        service.add_blob("box", f"{n:03}")
    assert (await change(session, BOX, SetTier("Cold"))).job.done == 600
    assert sorted(request.content.count(b"Content-ID") for request in wire.writes) == [88, 256, 256]


async def test_single_calls_take_over_where_batch_is_refused(service, wire, session):
    for name in "abcde":
        service.add_blob("box", name)
    wire.meddle = lambda r, forward: (
        refusal(403, "AuthorizationPermissionMismatch") if r.method == "POST" else forward(r)
    )
    await change(session, BOX, SetTier("Cool"))
    assert [request.method for request in wire.writes] == ["POST"] + ["PUT"] * 5
    assert reasons(await plan(session, BOX, SetTier("Cool"))) == {"already in Cool": 5}


@pytest.mark.parametrize("kind", [EditTags, EditMetadata])
async def test_a_write_between_our_read_and_our_write_survives(service, wire, session, kind):
    service.add_blob("box", "b", **{kind.noun: {"theirs": "1"}})
    other = type(wire)(service).client()

    async def interleave(request, forward):
        if request.method == "PUT":
            wire.meddle = None
            await getattr(other, f"set_{kind.noun}")(BLOB, {"theirs": "2"})
        return forward(request)

    wire.meddle = interleave
    await change(session, BLOB, kind({"mine": "1"}))
    found = await other.get_tags(BLOB) if kind is EditTags else (await other.get_blob(BLOB)).metadata
    assert found == {"theirs": "2", "mine": "1"}


async def test_a_value_changed_after_the_preview_is_left_alone_and_can_be_retried(service, session):
    for name in "ab":
        service.add_blob("box", name, tags={"env": "old"})
    planned = await plan(session, BOX, EditTags({"env": "mine"}))
    await session.client.set_tags(BLOB, {"env": "theirs"})
    run = await carry_out(session, planned)
    assert isinstance(run.error, Clash) and await session.client.get_tags(BLOB) == {"env": "theirs"}
    (trouble,) = await session.jobs.journal.troubles(run.job)
    assert (trouble.state, trouble.examples) == ("failed", [BLOB])
    retry = await plan_retry(session, run.job)
    assert list(summary.differences(retry.step_at(0), retry)) == ["env: theirs → mine"]


@pytest.mark.parametrize("count", [1, 5])
async def test_data_written_after_the_preview_is_not_archived(service, session, clock, count):
    for n in range(count):
        service.add_blob("box", str(n), b"old")
    planned = await plan(session, BOX, SetTier("Archive"))
    service.add_blob("box", "0", b"new")
    assert (await carry_out(session, planned)).job.skipped == 1
    assert (await session.client.get_blob(Address("box", "0"))).tier == "Hot"


async def test_undo_names_and_leaves_what_changed_since(service, session):
    for name in "abc":
        service.add_blob("box", name, tags={"env": "old"})
    run = await change(session, BOX, EditTags({"env": "new"}))
    await session.client.set_tags(BLOB, {"env": "later"})
    await session.client.set_tags(Address("box", "c"), {"env": "new", "extra": "1"})
    planned = await plan_undo(session, run)
    assert dict(planned.skips()) == {"box/b": "someone else has changed the same values"}
    await carry_out(session, planned)
    assert [await session.client.get_tags(Address("box", name)) for name in "abc"] == [
        {"env": "old"},
        {"env": "later"},
        {"env": "old", "extra": "1"},
    ]
    assert await session.jobs.journal.latest_to_undo(None) is None


async def test_a_rehydration_can_be_undone_only_once_it_has_ended(service, session, clock):
    service.add_blob("box", "b", tier="Archive")
    run = await change(session, BLOB, SetTier("Hot"))
    assert "cannot be cancelled" in next(iter(reasons(await plan_undo(session, run))))
    await change(session, BLOB, SetTier("Hot", "High"))
    clock.advance(11)
    await undo(session, run)
    assert (await session.client.get_blob(BLOB)).tier == "Archive"


async def test_changes_are_ordered_so_that_none_blocks_another(service, session):
    service.add_container("vault", version_immutability=True)
    service.add_blob("vault", "b", tags={"keep": "1"}, legal_hold=True)
    await change(session, VAULTED, EditMetadata({"a": "1"}), SetLegalHold(False))
    run = await change(
        session,
        VAULTED,
        SetLegalHold(True),
        SetRetention(in_days(5)),
        SetTier("Cold"),
        EditMetadata({"a": "2"}),
    )
    blob = await session.client.get_blob(VAULTED)
    assert (blob.metadata, blob.tier, blob.legal_hold, blob.retention.mode, blob.tag_count) == (
        {"a": "2"},
        "Cold",
        True,
        "unlocked",
        1,
    )
    await undo(session, run)
    blob = await session.client.get_blob(VAULTED)
    assert (blob.metadata, blob.tier, blob.legal_hold, blob.retention) == ({"a": "1"}, "Hot", False, None)


async def test_locking_is_confirmed_and_never_undone(service, session):
    service.add_container("vault", version_immutability=True)
    service.add_blob("vault", "b")
    planned = await plan(session, VAULTED, SetRetention(in_days(5), lock=True))
    assert planned.confirmation == "lock" and planned.totals.irreversible
    assert reasons(await plan_undo(session, await carry_out(session, planned))) == {
        "a locked policy cannot be undone": 1
    }
    await change(session, VAULTED, SetRetention(later := in_days(9)))
    retention = (await session.client.get_blob(VAULTED)).retention
    assert (retention.locked, readable.iso(retention.until)) == (True, later)


async def test_a_lease_id_is_used_and_never_journalled(service, session):
    service.add_blob("box", "b", lease_id=LEASE)
    session.accesses[BLOB] = Access(LEASE)
    assert (await change(session, BLOB, EditTags({"a": "1"}), SetTier("Cool"))).job.counts == {"done": 2}
    assert LEASE.encode() not in session.store.path.read_bytes()


async def test_a_metadata_edit_leaves_carrying_the_tags_to_the_service(service, wire, session):
    service.add_container("vault", versioning=True)
    service.add_blob("vault", "b", tags={"keep": "1"})
    run = await change(session, VAULTED, EditMetadata({"a": "1"}))
    assert not run.remarks and not [r for r in wire.requests if r.url.params.get("comp") == "tags"]
    assert await session.client.get_tags(VAULTED) == {"keep": "1"}
