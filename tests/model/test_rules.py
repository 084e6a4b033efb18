"""What the service allows: tiers, retention, tags and metadata."""

import contextlib
from datetime import UTC, datetime, timedelta
from itertools import product

import pytest

from blobtui.model import pairs, protection, tiers
from blobtui.model.account import Account
from blobtui.model.blob import Retention
from blobtui.rest import Address, Blob, ServiceError

NOW = datetime(2026, 12, 20, 12, tzinfo=UTC)
BLOB = Address("box", "b")
GIB = 2**30


@pytest.mark.parametrize(
    ("state", "target"),
    list(
        product(
            [(t, None) for t in tiers.STANDARD] + [("Archive", t) for t in tiers.STANDARD[:3]], tiers.STANDARD
        )
    ),
)
async def test_we_offer_exactly_the_changes_that_the_service_accepts(wire, state, target):
    wire.service.add_blob("box", "b", tier=state[0], rehydrating_to=state[1])
    client = wire.client()
    before = await client.get_blob(BLOB)
    with contextlib.suppress(ServiceError):
        await client.set_tier(BLOB, target, priority="High")
    changed = (await client.get_blob(BLOB)).row.traits != before.row.traits
    offered = not (tiers.obstacle(before, target, Account()) or tiers.is_already(before, target, "High"))
    assert offered == changed


@pytest.mark.parametrize(
    ("blob", "tier", "account", "reason"),
    [
        (Blob(BLOB, kind="AppendBlob", tier="Hot"), "Cool", Account(), "append blobs"),
        (Blob(BLOB, kind="PageBlob"), "P10", Account(), "standard page"),
        (Blob(BLOB, 10 * GIB, "PageBlob", tier="P20"), "P10", Account(), "never go down"),
        (Blob(BLOB, 200 * GIB, "PageBlob", tier="P4"), "P10", Account(), "too small"),
        (Blob(BLOB, tier="Hot"), "P10", Account(), "for page blobs"),
        (Blob(BLOB, tier="Archive", is_current=False), "Hot", Account(), "copied out"),
        (Blob(BLOB, tier="Hot", encryption_scope="s"), "Archive", Account(), "encryption scope"),
        (Blob(BLOB, tier="Hot"), "Archive", Account("Standard_RAGZRS"), "zone-redundant"),
        (Blob(BLOB, tier="Hot"), "Smart", Account("Standard_RAGRS", "StorageV2"), "only zone-redundant"),
        (Blob(BLOB, tier="Hot"), "Smart", Account("Standard_ZRS", "BlobStorage"), "general-purpose v2"),
        (Blob(BLOB), "Cool", Account("Premium_LRS", "BlockBlobStorage"), "no tiers"),
    ],
)
def test_tier_obstacles(blob, tier, account, reason):
    assert reason in tiers.obstacle(blob, tier, account)


@pytest.mark.parametrize(
    ("tier", "days", "left"), [("Cool", 10, 20), ("Cold", 89.5, 1), ("Archive", 200, 0), ("Hot", 1, 0)]
)
def test_minimum_stay_counts_from_the_tier_change(tier, days, left):
    blob = Blob(BLOB, tier=tier, tier_changed=NOW - timedelta(days), modified=NOW - timedelta(999))
    assert tiers.days_left(blob, NOW) == left


def test_a_locked_policy_can_only_be_extended():
    locked = Retention(NOW + timedelta(10), locked=True)
    assert protection.retention_obstacle(locked, Retention(NOW + timedelta(11), True), NOW) is None
    refused = [None, Retention(NOW + timedelta(11)), Retention(NOW + timedelta(9), True)]
    assert [protection.retention_obstacle(locked, wanted, NOW).split()[-1] for wanted in refused] == [
        "deleted",
        "unlocked",
        "extended",
    ]


@pytest.mark.parametrize(
    ("check", "key", "value", "problem"),
    [
        (pairs.metadata_problem, "Content-Hash", "1", "'-'"),
        (pairs.metadata_problem, "1st", "1", "digit"),
        (pairs.metadata_problem, "a", " padded", "space"),
        (pairs.metadata_problem, "a", "č", "'č'"),
        (pairs.tag_problem, "k" * 129, "", "128"),
        (pairs.tag_problem, "k", "v" * 257, "256"),
        (pairs.tag_problem, "k", "a'b", "'''"),
        (pairs.tag_problem, "k\n", "", "cannot contain"),
    ],
)
def test_pair_limits(check, key, value, problem):
    assert problem in check(key, value)


def test_merging_keeps_the_spelling_of_a_metadata_name():
    assert pairs.merge({"orderId": "7", "b": "1"}, {"ORDERID": "8"}, fold_case=True) == {
        "orderId": "8",
        "b": "1",
    }
    assert pairs.merge({"orderId": "7"}, {"OrderId": "7", "orderId": None}, fold_case=True) == {
        "OrderId": "7"
    }
    assert pairs.merge({"env": "a"}, {"ENV": "b"}) == {"env": "a", "ENV": "b"}
