import contextlib
import unicodedata
from datetime import UTC, datetime, timedelta, timezone
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blobtui.rest import Address, Blob, InvalidInput, ServiceError
from blobtui.rest.models import Account, Retention
from blobtui.rules import pairs, parsing, protection, readable, tiers
from blobtui.rules.costs import Move, Prices, Volume, estimate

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


def test_estimate():
    table = {
        "cool": {"storage_per_gib_month": 0.01, "retrieval_per_gib": 0.02, "read_per_10k": 1},
        "hot": {"storage_per_gib_month": 0.03},
    }
    up = estimate({Move("Cool", "Hot"): Volume(5000, 100 * GIB, 100 * GIB * 15)}, Prices("", table))
    assert (up.once, up.monthly, up.missing) == (pytest.approx(0.5 + 2 + 0.5), pytest.approx(2), set())
    assert estimate({Move("Hot", "Cool"): Volume(1, 1)}, Prices("", table)).missing == {"cool.write_per_10k"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2027-03-01", "2027-03-01T00:00:00Z"),
        (" '2027/3/1' ", "2027-03-01T00:00:00Z"),
        ("2027-03-01T18:00-05:00", "2027-03-01T23:00:00Z"),
        ("2027-03-01 18:00:30.5 +0530", "2027-03-01T12:30:30Z"),
        ("2027–03–01t18:00z", "2027-03-01T18:00:00Z"),
        ("1 March 2027", "2027-03-01T00:00:00Z"),
        ("Mar 1, 2027", "2027-03-01T00:00:00Z"),
        ("Mon, 01 Mar 2027 18:00:00 GMT", "2027-03-01T18:00:00Z"),
        ("+90d", "2027-03-20T12:00:00Z"),
        ("+ 90 Days", "2027-03-20T12:00:00Z"),
        ("+7y", "2033-12-20T12:00:00Z"),
    ],
)
def test_dates(text, expected):
    assert readable.iso(parsing.parse_date(text, NOW)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2027", "ambiguous.*2027-03-01"),
        ("+3m", "minutes or months"),
        ("2027-02-30", "exists"),
        ("+90", "length"),
        ("soon", "not a date"),
        ("", "empty"),
        ("+999999999y", "exists"),
    ],
)
def test_bad_dates(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        parsing.parse_date(text, NOW)


@given(
    st.datetimes(NOW.replace(tzinfo=None), NOW.replace(year=9000, tzinfo=None)),
    st.integers(-14 * 60, 14 * 60),
)
def test_any_iso_time_is_read_in_utc(moment, minutes):
    aware = moment.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    assert parsing.parse_date(aware.isoformat(), NOW) == aware.replace(microsecond=0)


@given(st.text() | st.text("0123456789+-:/. Tzdy", max_size=24))
def test_any_text_is_a_date_or_refused(text):
    with contextlib.suppress(InvalidInput):
        assert parsing.parse_date(text, NOW).utcoffset() == timedelta(0)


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


@given(st.text(st.characters()))
def test_no_control_survives_being_made_visible(text):
    shown = set(readable.visible(text)) - set(readable.JOINERS + "\u0600\u0601\u0602\u0603\u0604\u0605\u06dd")
    assert not any(unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") for c in shown)


def test_readable_values():
    assert readable.visible("a\x1b]0;x\x07\u202e日本") == "a\\x1b]0;x\\x07\\u202e日本"
    assert [readable.size(n) for n in (0, 999, 1536, 41 * GIB)] == ["0 B", "999 B", "1.5 KiB", "41 GiB"]
    assert [parsing.parse_size(text) for text in ("1GB", "1.5 gib", "2K", "12")] == [
        10**9,
        1.5 * GIB,
        2048,
        12,
    ]
