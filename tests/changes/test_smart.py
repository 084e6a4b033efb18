"""Smart as a tier like the others: it is set, kept by every write that replaces a blob, and undone."""

import pytest

from blobtui import demo
from blobtui.catalog.live.lookup import read_earlier
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import COLDER, WARMER
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete
from blobtui.changes.move import MoveBlob
from blobtui.changes.promote import Promote
from blobtui.changes.replace_text import ReplaceText
from blobtui.changes.tier import SetTier
from blobtui.model.address import Address, Folder
from tests.support.accounts import carry_out, change, plan, plan_undo, plan_upload, reasons, refusal

BLOB, BOX = Address("box", "b"), Folder("box")
MIB = 2**20


@pytest.fixture
def service(clock):
    service = demo.DemoService(clock, sku="Standard_GZRS")
    service.add_container("box", versioning=True)
    return service


def tier_of(service, name="b"):
    blob = service.account.containers["box"].history(name, service.clock()).current
    return blob.tier if blob.tier_changed else f"{blob.tier} by default"


def alerts(planned):
    return " ".join(alert.text for alert in planned.totals.alerts)


async def undo(session, run):
    await carry_out(session, await plan_undo(session, run))


@pytest.mark.parametrize(("old", "new"), [("Cool", "Smart"), ("Smart", "Cool")])
async def test_many_blobs_enter_or_leave_it_in_a_batch_and_come_back(service, wire, session, old, new):
    for number in range(20):
        service.add_blob("box", f"b{number}", tier=old)
    planned = await plan(session, BOX, SetTier(new))
    assert not planned.totals.irreversible
    assert ("undo may be refused" in alerts(planned)) == (old == "Smart")
    run = await carry_out(session, planned)
    assert tier_of(service, "b7") == new
    await undo(session, run)
    assert tier_of(service, "b7") == old
    assert {request.url.params["comp"] for request in wire.writes} == {"batch"}


@pytest.mark.parametrize("wanted", [SetTier("Smart"), Copy("box", "copy/", "", "Smart")])
async def test_it_is_a_rehydration_target_where_the_account_has_it(service, session, clock, wanted):
    service.add_blob("box", "b", tier="Archive")
    service.account.sku = "Standard_LRS"
    assert reasons(await plan(session, BLOB, wanted)) == {"only zone-redundant accounts have Smart": 1}
    service.account.sku = "Standard_ZRS"
    session.account_info.forget()
    planned = await plan(session, BLOB, wanted)
    assert "could archive" not in alerts(planned)
    await carry_out(session, planned)
    clock.advance(60)
    assert tier_of(service, "copy/b" if isinstance(wanted, Copy) else "b") == "Smart"


async def test_an_unknown_account_is_warned_of_and_left_to_refuse(service, wire, session):
    service.account.sku = "Standard_LRS"
    service.add_blob("box", "b", tier="Cool")
    wire.meddle = lambda request, forward: (
        refusal(403, "AuthorizationPermissionMismatch")
        if request.url.params.get("restype") == "account"
        else forward(request)
    )
    planned = await plan(session, BLOB, SetTier("Smart"))
    assert "Only a zone-redundant account has Smart" in alerts(planned)
    run = await carry_out(session, planned)
    assert (run.job.tally, tier_of(service)) == ("1 failed", "Cool")


async def test_copy_move_delete_and_their_undos_keep_it(service, session):
    service.add_blob("box", "b", size=MIB, tier="Smart", age_days=100)
    planned = await plan(session, BLOB, Copy("box", "copy/", ""))
    assert "starts again in Hot" in alerts(planned)
    await carry_out(session, planned)
    moved = await change(session, BLOB, MoveBlob("box", "moved/", ""))
    assert tier_of(service, "copy/b") == tier_of(service, "moved/b") == "Smart"
    await undo(session, moved)
    await undo(session, await change(session, BLOB, Delete()))
    assert tier_of(service) == "Smart"


@pytest.mark.parametrize("default", ["Hot", "Smart"])
async def test_a_restored_version_brings_it_back(service, session, default):
    service.account.default_tier = default
    service.add_blob("box", "b", b"old", tier="Smart", age_days=2)
    service.add_blob("box", "b", b"new", tier="Cool")
    (version,) = await read_earlier(session.client, BLOB)
    await change(session, version.address, Promote())
    assert tier_of(service) == "Smart"


@pytest.mark.parametrize(("default", "sent"), [("Hot", "Smart"), ("Smart", None)])
async def test_new_content_asks_for_it_unless_it_is_the_default(
    service, wire, session, tmp_path, default, sent
):
    service.account.default_tier = default
    service.add_blob("box", "b", b"old", tier="Smart")
    (path := tmp_path / "b").write_text("new")
    await carry_out(session, await plan_upload(session, path, BOX, overwrite=True))
    await change(session, BLOB, ReplaceText(str(path)))
    assert [request.headers.get("x-ms-access-tier") for request in wire.writes] == [sent, sent]


async def test_filters_and_directions_go_by_where_the_bytes_lie(service, session):
    for name, age_days in (("hot", 1), ("cold", 100)):
        service.add_blob("box", name, size=MIB, tier="Smart", age_days=age_days)
    service.add_blob("box", "pinned", size=MIB, tier="Cold")
    for text, direction in (("smart:cold", WARMER), ("smart:hot", COLDER)):
        planned = await plan(session, Selection(folders=[BOX], query=parse_query(text)), SetTier("Cool"))
        assert dict(planned.groups) == {direction: 1}
