"""The arithmetic of money, and picking meters from Azure's price list."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from blobtui.cost import moves, pricing
from blobtui.cost.change_cost import price_change
from blobtui.cost.holdings import Holdings
from blobtui.cost.list_prices import BUILT_IN, Offer, from_meters, parse_redundancy, parse_region
from blobtui.cost.moves import Fate, Ledger, Move
from blobtui.cost.pricing import STORAGE, Charges, Prices, Volume
from blobtui.model import tiers
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.model.tiers import GIB
from blobtui.rest.management.retail_prices import Meter
from tests.support.recorded import management_sample

NOW = datetime(2026, 12, 1, tzinfo=UTC)
#: The sample prices of Microsoft's worked examples.
SAMPLE = Prices(
    "USD",
    {
        "hot": {STORAGE: 0.0208, "write_per_10k": 0.055, "read_per_10k": 0.0044},
        "archive": {STORAGE: 0.002, "write_per_10k": 0.11, "read_per_10k": 5.5, "retrieval_per_gib": 0.022},
    },
)


def estimate(volumes, prices):
    return price_change(Ledger(volumes), prices)


def test_microsoft_s_total_for_rehydrating_in_place():
    blob = Blob(Address("c", "b"), 10 * GIB, tier="Archive", tier_changed=NOW - timedelta(90))
    cost = price_change(Ledger.of([moves.tier_change(blob, "Hot", NOW)] * 400), SAMPLE)
    assert (cost.once.text(), cost.early.text()) == ("112.22", "24.00")


def test_microsoft_s_total_for_rehydrating_by_copy():
    blob = Blob(Address("c", "b"), 10 * GIB, tier="Archive", tier_changed=NOW - timedelta(90))
    copy = price_change(Ledger.of([moves.copy(blob, "Hot")] * 400), SAMPLE)
    reads = Charges()
    reads.add_reads("Hot", Volume(400, 4000 * GIB))
    assert round(copy.once.worst + SAMPLE.between(reads, reads).worst, 2) == 88.22 and not copy.missing


def test_microsoft_s_total_for_a_month_in_archive():
    archive = {STORAGE: 0.00099, "write_per_10k": 0.10, "read_per_10k": 5, "retrieval_per_gib": 0.02}
    prices = Prices("USD", {"archive": archive, "hot": {STORAGE: 0.0}})
    write = estimate({Move("Hot", "Archive"): Volume(2_000_000, 102_400 * GIB)}, prices)
    read = estimate({Move("Archive", "Hot"): Volume(20_000, 1024 * GIB)}, prices)
    assert round(write.once.worst + write.monthly.worst + read.once.worst, 2) == 151.86


def test_deleting_early_bills_the_rest_of_the_stay_and_no_write():
    cost = estimate({Move("Cool", Fate.DELETED): Volume(10_000, 300 * GIB, 300 * GIB * 9)}, BUILT_IN)
    assert (cost.once.text(), cost.early.text(), cost.monthly.text(), cost.missing) == (
        "0.90",
        "0.90",
        "-3.00",
        [],
    )


def test_each_volume_band_prices_only_its_own_part():
    sizes = {"Hot": 600_000 * GIB}
    bill = Holdings(sizes).bill(BUILT_IN.averaged_over(sizes)).worst
    assert bill == pytest.approx(51_200 * 0.0184 + 460_800 * 0.017664 + 88_000 * 0.016928)
    assert BUILT_IN.at_the_top_of({"Hot": 60_000 * GIB}).get("Hot", STORAGE) == 0.017664


def test_a_change_has_its_month_its_one_off_cost_and_its_days_to_pay_back():
    blob = Blob(Address("c", "b"), 1000 * GIB, tier="Cool", tier_changed=NOW - timedelta(21))

    def row(tier, prices=BUILT_IN):
        cost = price_change(Ledger.of([moves.tier_change(blob, tier, NOW)]), prices)
        return cost.monthly.text(sign=True), cost.once.text(), cost.days_to_pay_back

    # Nine days of Cool are 3.00, which 6.40 a month repays in just over 14 days.
    assert row("Cold") == ("-6.40", "3.00", 15)
    assert row("Hot") == ("+8.40", "13.00", None)
    assert row("Cold", SAMPLE) == ("unknown", "unknown", None)
    assert tiers.days_left(blob, NOW) == 9


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0.00"), (0.001, "<0.01"), (-0.001, "-<0.01"), (1234.5, "1,234.50")]
)
def test_a_small_amount_does_not_read_as_free(value, text):
    assert pricing.figure(value) == text


@pytest.mark.parametrize(
    ("value", "down", "up"),
    [(0.001, "0.00", "0.01"), (1.1, "1.10", "1.10"), (99.5, "99", "100"), (1_234_567, "1.2M", "1.3M")],
)
def test_a_rough_figure_is_a_true_bound(value, down, up):
    assert (pricing.rough_figure(value, upwards=False), pricing.rough_figure(value, upwards=True)) == (
        down,
        up,
    )


def test_no_amount_is_a_signed_zero():
    assert [pricing.figure(value, sign=True) for value in (0.0, -0.0, 1e-9, -1e-9, -0.005001)] == [
        "0.00",
        "0.00",
        "+<0.01",
        "-<0.01",
        "-0.01",
    ]
    assert str(pricing.exported(-1e-9)) == "0.0"


def test_a_sum_does_not_depend_on_its_order():
    rng = random.Random(1)
    blobs = [
        Blob(Address("c", "b"), rng.randrange(2**40), tier=rng.choice(tiers.BLOCK), modified=NOW)
        for _ in range(50)
    ]
    billed = [moves.tier_change(blob, rng.choice(tiers.BLOCK), NOW) for blob in blobs]
    assert len({price_change(Ledger.of(rng.sample(billed, 50)), BUILT_IN) for _ in range(20)}) == 1


def test_a_large_move_out_of_hot_saves_the_discounted_price():
    cost = estimate({Move("Hot", "Cool"): Volume(1, 60_000 * GIB)}, BUILT_IN)
    assert cost.monthly.worst == pytest.approx(60_000 * (0.01 - 0.017664))


def west_europe(offer):
    listed = management_sample("retail_prices_westeurope_2026-07-15.json").values()
    meters = [
        Meter(m["productName"], m["skuName"], m["meterName"], m["unitOfMeasure"], 0, m["retailPrice"])
        for m in listed
    ]
    return from_meters(meters, offer, "USD", "2026-07-15")


def test_real_meters_are_picked_by_sku_and_ending():
    assert west_europe(Offer("westeurope", "RA-GRS")).tiers["archive"] == {
        STORAGE: 0.00279,
        "write_per_10k": 0.23,
        "write_per_gib": 0.0,
        "read_per_10k": 6.0,
        "retrieval_per_gib": 0.024,
        "high_read_per_10k": 65.0,
        "high_retrieval_per_gib": 0.13,
        "index_tags_per_10k": 0.075,
    }
    hierarchical = west_europe(Offer("westeurope", "LRS", hierarchical=True))
    assert (hierarchical.get("Cool", "write_per_10k"), hierarchical.get("Hot", "read_per_10k")) == (
        0.13,
        0.006,
    )
    assert west_europe(Offer("westeurope", "LRS", "BlockBlobStorage")).get("None", STORAGE) == 0.195
    legacy = west_europe(Offer("westeurope", "LRS", "BlobStorage"))
    assert estimate({Move("Hot", "Cool"): Volume(0, 400 * GIB)}, legacy).once.worst == pytest.approx(1)


def test_edits_at_real_meters_come_to_the_sums_worked_by_hand():
    def cost(offer, tier, operations, tags):
        ledger = Ledger()
        ledger.add_edit(tier, operations, tags)
        found = price_change(ledger, west_europe(offer))
        return found.includes_edits and (found.once.text(), found.monthly.text(sign=True))

    # Three tags on a million Cool blobs: 200 x 0.0043 for the requests, and 300 x 0.039 a month.
    three_each = moves.AddedTags(3_000_000, 3_000_000)
    assert cost(Offer("westeurope", "LRS"), "Cool", 2_000_000, three_each) == ("0.86", "+11.70")
    # One tag off five million previous versions on GRS: 1,000 x 0.0043, and at best 500 x 0.075 a month.
    fewer = moves.added_tags(Blob(Address("c", "b", version="1"), is_current=False), -5_000_000)
    assert cost(Offer("westeurope", "GRS"), "Hot", 10_000_000, fewer) == ("4.30", "0.00 to -37.50")
    # A hierarchical account pays 0.006 for requests, and its tags are not index tags.
    lake = Offer("westeurope", "LRS", hierarchical=True)
    assert cost(lake, "Cold", 1_000_000, moves.AddedTags()) == ("0.60", "0.00")
    assert not cost(lake, "Cold", 2_000_000, three_each)


def test_a_meter_that_azure_does_not_list_is_unknown():
    zonal = west_europe(Offer("westeurope", "ZRS"))
    assert estimate({Move("Cool", "Hot", is_copy=True): Volume(1, 1)}, zonal).missing == ["hot.write_per_10k"]
    assert Holdings({"Archive": 1}).bill(zonal).missing == {f"archive.{STORAGE}"}


def test_a_meter_in_another_unit_or_at_two_prices_is_unknown():
    def meter(name, unit, price, start=0):
        return Meter("General Block Blob v2", "Cool LRS", name, unit, start, price)

    meters = [meter("Cool LRS Data Stored", "1 GB/Month", 0.01), meter("Cool Write Operations", "1M", 10)]
    meters += [meter("Cool Read Operations", "10K", 1), meter("Cool LRS Read Operations", "10K", 2)]
    meters += [meter("Cool Data Retrieval", "1 GB", 1, start=100)]
    assert from_meters(meters, Offer("x", "LRS"), "USD", "").tiers == {"cool": {STORAGE: 0.01}}
    with pytest.raises(InvalidInput, match="no storage price"):
        from_meters(meters, Offer("x", "GRS"), "USD", "")


def test_regions_and_redundancies_as_people_type_them():
    assert {parse_region(text) for text in ("westeurope", " West Europe", "(Europe) West Europe")} == {
        "westeurope"
    }
    assert {parse_redundancy(text) for text in ("ra-grs", "Standard_RAGRS", "RA GRS")} == {"RA-GRS"}
    with pytest.raises(InvalidInput):
        parse_region("x' or 1 eq 1 or (a)")


def test_estimate():
    table = {
        "cool": {"storage_per_gib_month": 0.01, "retrieval_per_gib": 0.02, "read_per_10k": 1},
        "hot": {"storage_per_gib_month": 0.03},
    }
    up = estimate({Move("Cool", "Hot"): Volume(5000, 100 * GIB, 100 * GIB * 15)}, Prices("", table))
    assert (up.once.worst, up.monthly.worst, up.missing) == (
        pytest.approx(0.5 + 2 + 0.5),
        pytest.approx(2),
        [],
    )
    assert estimate({Move("Hot", "Cool"): Volume(1, 1)}, Prices("", table)).missing == ["cool.write_per_10k"]
