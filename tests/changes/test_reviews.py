"""What a review says that the user would not expect, and changes where Azure has rules of its own."""

from datetime import UTC, datetime, timedelta

import pytest
from azure.storage.blob import ContainerSasPermissions, generate_container_sas

from blobtui import demo
from blobtui.catalog.live.lookup import read_earlier, read_history
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.catalog.sources import Deleted
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.download import Download
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.move import MoveBlob
from blobtui.changes.promote import Promote
from blobtui.changes.properties import EditProperties
from blobtui.changes.retention import SetRetention
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.jobs import summary
from blobtui.model import protection
from blobtui.model.account import Container
from blobtui.model.address import Folder
from blobtui.model.blob import Blob
from blobtui.rest import Address, SasToken
from blobtui.text import readable
from tests.support.accounts import (
    Wire,
    carry_out,
    change,
    everything,
    plan,
    plan_upload,
    reasons,
    refusal,
    session_on,
    undo,
)

BLOB, BOX, VAULTED, VAULT = Address("box", "b"), Folder("box"), Address("vault", "b"), Folder("vault")
GIB = 2**30


def words(planned):
    return "\n".join(line.text for line in summary.describe(planned, None))


def add_versions(service, clock, *options):
    service.add_container("vault", version_immutability=True)
    for number, each in enumerate(options):
        service.add_blob("vault", "b", str(number).encode(), **each)
        clock.advance(5)


@pytest.mark.parametrize(
    "target", [{"folders": [VAULT]}, {"folders": [VAULT], "recursive": False}, {"blobs": [VAULTED]}]
)
async def test_a_hold_counts_previous_versions_and_can_include_them(service, session, clock, target):
    add_versions(service, clock, {}, {"legal_hold": True}, {}, {})
    planned = await plan(session, Selection(**target), SetLegalHold(True))
    assert (planned.steps, planned.versions_left_out) == (1, 2)
    run = await change(session, Selection(**target, versions=True), SetLegalHold(True))
    assert [blob.legal_hold for blob in await read_history(session.client, VAULTED)] == [True] * 4
    await undo(session, run)
    assert [blob.legal_hold for blob in await read_history(session.client, VAULTED)] == [
        False,
        False,
        True,
        False,
    ]


async def test_versions_of_a_deleted_blob_are_counted_too(service, session, clock):
    add_versions(service, clock, {})
    await change(session, VAULTED, Delete())
    planned = await plan(session, VAULT, SetLegalHold(True))
    assert (planned.steps, planned.versions_left_out, reasons(planned)) == (0, 1, {})


@pytest.mark.parametrize(("old", "now"), [("Cool", "Hot"), ("Hot", "Cold")])
async def test_a_restore_says_that_it_changes_the_tier_and_leaves_the_hold(service, session, clock, old, now):
    add_versions(service, clock, {"tier": old}, {"tier": now, "legal_hold": True})
    planned = await plan(session, (await read_history(session.client, VAULTED))[-1].address, Promote())
    assert f"{now} → {old}" in words(planned) and "stays on the version that is replaced" in words(planned)
    await carry_out(session, planned)
    blob = await session.client.get_blob(VAULTED)
    assert (blob.tier, blob.legal_hold) == (old, False)


async def test_an_inferred_tier_is_pinned_only_when_asked(service, session):
    service.add_blob("box", "b")
    assert "pins the tier for good" in words(await plan(session, BLOB, SetTier("Cool")))
    assert not (await plan(session, BLOB, SetTier("Hot"))).steps
    await change(session, BLOB, SetTier("Hot", pin=True))
    assert not (await session.client.get_blob(BLOB)).tier_inferred
    assert not (await plan(session, BLOB, SetTier("Hot", pin=True))).steps


@pytest.mark.parametrize("how", ["folder", "one", "many"])
async def test_tiering_a_blob_with_history_says_that_sharing_ends(service, session, how):
    blobs = [Address("box", name) for name in "bcdef"]
    for blob in blobs:
        service.add_blob("box", blob.name)
    target = {"folder": BOX, "one": BLOB, "many": blobs}[how]
    assert "sharing" not in words(await plan(session, target, SetTier("Cool")))
    await change(session, BLOB, TakeSnapshot())
    lasting = (await plan(session, target, SetTier("Cool"))).totals.lasting
    assert [number for text, number in lasting.items() if "stop sharing" in text] == [1]


@pytest.mark.parametrize(
    ("container", "days"),
    [({}, 80), ({"soft_delete_days": 30}, 50), ({"soft_delete_days": 99}, 0), ({"versioning": True}, 0)],
)
async def test_a_delete_shows_the_early_charge_that_is_due(clock, container, days):
    wire = Wire(demo.DemoService(clock))
    wire.service.add_container("box", **container)
    wire.service.add_blob("box", "b", size=GIB, tier="Cold", age_days=10.5)
    assert (await plan(session_on(wire.client()), BOX, Delete())).totals.early.byte_days == days * GIB


async def test_protection_on_the_container_is_said(service, session, tmp_path):
    service.add_container("held", legal_hold=True)
    service.add_blob("held", "b")
    (tmp_path / "b").touch()
    held = {"protected by a legal hold on its container": 1}
    assert reasons(await plan(session, Folder("held"), Delete())) == held
    assert reasons(await plan_upload(session, tmp_path / "b", Folder("held"), overwrite=True)) == held


def test_a_default_policy_is_not_taken_for_one_on_the_whole_container():
    containers = (Container("c", has_policy=True, version_immutability=flag) for flag in (True, False))
    assert [bool(protection.write_obstacle(Blob(BLOB), each)) for each in containers] == [False, True]


async def test_replacing_says_what_becomes_of_the_tier(service, session, tmp_path):
    for name, tier in (("cold", "Cold"), ("frozen", "Archive"), ("disk.VHD", None)):
        (tmp_path / name).write_bytes(b"new")
        if tier:
            service.add_blob("box", name, tier=tier)
    frozen = await plan_upload(session, tmp_path / "frozen", BOX, overwrite=True)
    assert "has to be deleted first" in str(reasons(frozen))
    cold = await plan_upload(session, tmp_path / "cold", BOX, overwrite=True)
    assert "inherits the Cold tier" in words(cold) and "at least 90 days" in words(cold)
    await carry_out(session, cold)
    assert (await session.client.get_blob(Address("box", "cold"))).tier == "Cold"
    assert "cannot attach" in words(await plan_upload(session, tmp_path / "disk.VHD", BOX))


async def test_a_blob_with_an_encryption_scope_has_snapshots_taken_and_restored(service, session, clock):
    service.add_blob("box", "b", b"one", encryption_scope="finance")
    await change(session, BLOB, TakeSnapshot())
    snapshot = (await read_history(session.client, BLOB))[-1].address
    assert (await change(session, snapshot, Promote())).job.done == 1


def sas_client(wire, permission):
    token = generate_container_sas(
        demo.ACCOUNT,
        "box",
        demo.ACCOUNT_KEY,
        permission=ContainerSasPermissions.from_string(permission),
        expiry=datetime.now(UTC) + timedelta(hours=1),
        content_type="application/octet-stream",
    )
    return wire.client(SasToken(token))


async def test_what_a_sas_puts_in_replies_is_never_stored(service, wire, session):
    service.add_blob("box", "b", content_type="text/csv")
    edit = EditProperties({"Content-Language": "de"})
    assert "SAS replaces" in str(reasons(await plan(session_on(sas_client(wire, "rw")), BLOB, edit)))
    await change(session_on(sas_client(wire, "rwl")), BLOB, edit)
    http = (await session.client.get_blob(BLOB)).http
    assert (http["Content-Type"], http["Content-Language"]) == ("text/csv", "de")


async def test_no_condition_is_sent_on_an_empty_tag_value(service, wire, session):
    service.add_blob("box", "b", tags={"flag": "", "env": "prod"})
    await change(
        session,
        Selection(folders=[BOX], query=parse_query("tag:flag")),
        EditTags({"a": "1"}),
        SetTier("Cool"),
    )
    assert [request.headers.get("x-ms-if-tags") for request in wire.writes] == ["\"env\" = 'prod'", None]


@pytest.fixture
def lake(clock):
    wire = Wire(demo.DemoService(clock, hns=True))
    wire.service.add_container("box", soft_delete_days=7)
    return wire


async def listed(session):
    return [blob.address.name for blob in await everything(session.client.list_blobs("box"))]


@pytest.mark.parametrize("with_snapshots", [False, True])
@pytest.mark.parametrize("may_read_account", [False, True])
async def test_a_deleted_directory_tree_comes_back_parents_first(lake, with_snapshots, may_read_account):
    for number in range(20):
        lake.service.add_blob("box", f"top/{'deep/er/' if number % 2 else ''}{number}", b"1")
    lake.meddle = lambda r, forward: (
        forward(r)
        if may_read_account or r.url.params.get("restype") != "account"
        else refusal(403, "AuthorizationPermissionMismatch")
    )
    session = session_on(lake.client())
    before = await listed(session)
    run = await change(session, Folder("box", "top/"), Delete(with_snapshots))
    assert await listed(session) == []
    assert (await undo(session, run)).job.done == 23 and await listed(session) == before


async def test_deleted_directories_are_listed_and_the_chosen_deletion_is_restored(lake, clock):
    for content in (b"first", b"second one"):
        lake.service.add_blob("box", "dir/file", content)
        lake.service.delete_path("box", "dir")
        clock.advance(5)
    lake.meddle = lambda r, forward: (
        refusal(409, "Odd") if "deletedwithversions" in str(r.url) else forward(r)
    )
    session = session_on(lake.client())
    (batch,) = [batch async for batch in Deleted(BOX).batches(session.catalog, None)]
    assert len({row.name for row in batch.rows}) == 2 and batch.rows[0].name == "dir/"
    first = min(batch.blobs, key=lambda blob: blob.deletion_id)
    await change(session, first.address, Undelete(deletion_id=first.deletion_id))
    assert (await session.client.get_blob(Address("box", "dir/file"))).size == len(b"first")


async def test_restoring_a_colder_version_names_its_minimum_stay(service, session, clock):
    add_versions(service, clock, {"tier": "Cold"}, {})
    (version,) = await read_earlier(session.client, VAULTED)
    assert "Cold is billed for at least 90 days" in words(await plan(session, version.address, Promote()))


async def test_a_retention_that_is_already_so_says_which_way(service, session, clock):
    add_versions(service, clock, {})
    policy = SetRetention(readable.iso(datetime.now(UTC) + timedelta(5)))
    assert reasons(await plan(session, VAULTED, SetRetention(None))) == {"already without a policy": 1}
    await change(session, VAULTED, policy)
    assert reasons(await plan(session, VAULTED, policy)) == {"already under that policy": 1}


@pytest.mark.parametrize("verify", [True, False])
async def test_a_download_is_called_unverified_only_if_it_is(service, session, tmp_path, verify):
    service.add_blob("box", "b")
    planned = await plan(session, BLOB, Download(str(tmp_path), "box/", verify=verify))
    assert (", unverified" in planned.title) != verify


async def test_the_snapshot_of_the_last_blob_in_a_folder_is_seen_with_that_blob(service, session):
    for name in "ab":
        service.add_blob("box", f"old/{name}")
    await change(session, Address("box", "old/b"), TakeSnapshot())
    planned = await plan(session, Folder("box", "old/"), MoveBlob("box", "new/", "old/"))
    ((name, reason),) = planned.skips()
    assert name == "box/old/b" and reason.startswith("it has snapshots")


async def test_a_change_of_tier_that_goes_both_ways_counts_each(service, session):
    service.add_blob("box", "hot")
    service.add_blob("box", "frozen", tier="Archive")
    text = words(await plan(session, BOX, SetTier("Cool")))
    assert "Colder moves: 1 in Hot" in text and "Warmer moves: 1 in Archive" in text
