"""A rise in the bill is never called a saving: history, deletes, missing prices, old reports and Smart."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from azure.storage.blob import generate_container_sas

from blobtui import demo
from blobtui.catalog.query.filters import parse_query
from blobtui.changes.delete import Delete
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.move import MoveBlob
from blobtui.changes.tier import SetTier
from blobtui.cost.bill import CostReport
from blobtui.cost.list_prices import BUILT_IN, REDUNDANCIES, Offer, from_meters
from blobtui.cost.price_cache import load_prices, save_prices
from blobtui.cost.pricing import MONITORING, RESERVATIONS, STORAGE, Prices
from blobtui.cost.table import cost_table
from blobtui.lifecycle.report import LifecycleReport, Simulation
from blobtui.lifecycle.table import lifecycle_table
from blobtui.model.address import Address, Folder
from blobtui.model.errors import InvalidInput
from blobtui.model.tiers import GIB
from blobtui.rest import SasToken
from blobtui.rest.management.retail_prices import Meter
from blobtui.settings import Settings
from blobtui.text import readable
from blobtui.ui.editors.tier_totals import TierChoice, TierTotals
from tests.inventory.reports import open_report, row, run_files, save
from tests.support.accounts import Wire, plan, session_on
from tests.support.policies import policy, rule
from tests.support.recorded import management_sample

BOX, KEPT, TIB, DAY = Folder("box"), Folder("kept"), 1024 * GIB, 86_400
WITH_HISTORY = {"includeBlobVersions": True, "includeSnapshots": True}


@pytest.fixture
async def account(clock):
    """Makes a simulated account with the containers `box` and, if it has versioning, `kept`."""
    sessions = []

    def make(sku="Standard_LRS", prices=None, versioning=False):
        service = demo.DemoService(clock, sku=sku)
        service.add_container("box")
        if versioning:
            service.add_container("kept", versioning=True)
        client, settings = Wire(service).client(), Settings(prices=prices)
        sessions.append(session_on(client, settings=settings, simulator=service.transport()))
        return service, sessions[-1]

    yield make
    for session in sessions:
        await session.close()


async def bill_of(session, folder=BOX):
    report = CostReport(folder, session.advisor, session.lifecycle.rules_acting_in)
    await report.measure(session.catalog)
    return report


async def simulate(session, folder, *rules):
    report = LifecycleReport(folder, Simulation(policy(*rules), session.lifecycle))
    await report.measure(session.catalog)
    return report


async def monthly(session, target, *changes):
    return (await plan(session, target, *changes)).totals.cost(BUILT_IN).monthly.text(sign=True)


def listed(region, redundancy, **offer):
    """An account's prices, from the real meters of five regions."""
    meters = [
        Meter(m["productName"], m["skuName"], m["meterName"], m["unitOfMeasure"], 0, m["retailPrice"])
        for m in management_sample("retail_prices_five_regions_2026-08.json")
        if m["armRegionName"] == region
    ]
    return from_meters(meters, Offer(region, redundancy, **offer), "USD", "2026-08")


async def test_a_tib_that_shares_its_blocks_with_a_version_costs_more_in_cool(account):
    service, session = account(versioning=True)
    for age in (400, 399):
        service.add_blob("kept", "a", size=TIB, age_days=age)
    assert await monthly(session, KEPT, SetTier("Cool")) == "+10.24 to -8.60"
    assert await monthly(session, KEPT, SetTier("Hot", pin=True)) == "+18.84 to 0.00"
    table = lifecycle_table(await simulate(session, KEPT, rule(tierToCool=30)))
    assert "+10.24 to -8.60" in "\n".join(table.as_text())
    assert [(each["monthly_change"], each["monthly_change_at_best"]) for each in table.records()] == [
        (10.24, -8.6016)
    ]
    # With the version moved too, both are billed in full in Cool, and nothing is left in Hot.
    both = await simulate(session, KEPT, rule(tierToCool=30), rule("old", form="version", tierToCool=30))
    assert both.due().cost(BUILT_IN).monthly.text(sign=True) == "+1.64 to -17.20"


async def test_tiering_one_version_makes_others_the_oldest(account, clock):
    service, session = account(versioning=True)
    service.add_blob("kept", "a", size=1, age_days=400)
    service.add_blob("kept", "a", size=TIB, age_days=399)
    history = service.account.containers["kept"].histories["a"]
    history.take_snapshot(history.base, clock())
    service.add_blob("kept", "a", size=1, tier="Cold", age_days=398)
    oldest = Address("kept", "a", version=history.versions[0].version_id)
    assert await monthly(session, oldest, SetTier("Cool")) == "+18.84 to -<0.01"


async def test_history_that_may_not_be_listed_is_not_taken_to_be_none(service):
    service.add_blob("box", "a", size=TIB)
    for permission, expected in (("rwl", "-8.60"), ("rw", "+10.24 to -8.60")):
        expiry = datetime.now(UTC) + timedelta(hours=1)
        token = generate_container_sas(
            demo.ACCOUNT, "box", demo.ACCOUNT_KEY, permission=permission, expiry=expiry
        )
        session = session_on(Wire(service).client(SasToken(token)))
        assert await monthly(session, Address("box", "a"), SetTier("Cool")) == expected


async def test_a_version_that_the_same_plan_makes_is_allowed_for(account):
    service, session = account(versioning=True)
    service.add_blob("kept", "a", size=TIB, age_days=400)
    assert await monthly(session, KEPT, SetTier("Cool")) == "-8.60"
    service.add_blob("box", "from before versioning", size=TIB, age_days=400)
    for folder in (KEPT, BOX):
        assert await monthly(session, folder, EditMetadata({"a": "b"}), SetTier("Cool")) == "+10.24 to -8.60"


async def test_snapshots_under_versioning_turn_a_saving_into_a_loss(account, clock):
    service, session = account(versioning=True)
    for number in range(10):
        for age in (101, 100) if number < 6 else (100,):
            service.add_blob("kept", f"{number}", size=TIB, age_days=age)
        history = service.account.containers["kept"].histories[f"{number}"]
        if history.versions:
            history.take_snapshot(history.base, clock())
    report = await bill_of(session, KEPT)
    assert not report.suggestions and "+74.55 to -151.55 USD a month" in " ".join(report.notes())
    assert await monthly(session, KEPT, SetTier("Cold")) == "+74.55 to -151.55"


async def test_a_saving_with_some_history_is_a_range_with_the_worst_case_first(account, clock):
    service, session = account()
    for number in range(10):
        service.add_blob("box", f"{number}", size=TIB, age_days=100)
    history = service.account.containers["box"].histories["0"]
    history.take_snapshot(history.base, clock())
    report = await bill_of(session)
    (cold,) = cost_table(report).records()[-1]["savings"]
    assert (cold["saves_monthly"], cold["saves_monthly_at_most"]) == (132.7104, 151.552)
    assert "saves 132.71 to 151.55 USD a month" in cold["text"]
    assert [*report.notes(), cold["text"]].count(RESERVATIONS) == 1 and RESERVATIONS not in cold["text"]


async def test_deleting_the_current_blob_saves_nothing_under_versioning(account, tmp_path):
    service, session = account(versioning=True)
    service.add_blob("kept", "a", size=TIB, tier="Cold", age_days=40)
    cost = (await simulate(session, KEPT, rule(delete=30))).due().cost(BUILT_IN)
    assert (cost.once.text(), cost.monthly.text(sign=True)) == ("0.00", "0.00")
    assert await monthly(session, KEPT, Delete()) == "0.00"
    # A second rule may go on to delete the version that it becomes.
    report = await simulate(session, KEPT, rule(delete=30), rule("old", form="version", delete=30))
    assert report.due().cost(BUILT_IN).monthly.text(sign=True) == "0.00 to -3.69"
    # A report may have no version ids, and Resource Manager then tells.
    await open_report(
        session, save(tmp_path, run_files([row("kept/a", TIB, modified="2020-01-01T00:00:00Z")]))
    )
    assert (await simulate(session, KEPT, rule(delete=30))).due().cost(BUILT_IN).monthly.text() == "0.00"


async def test_soft_delete_puts_off_a_saving_and_counts_towards_the_minimum_stay(account):
    service, session = account()
    service.add_container("box", soft_delete_days=15)
    service.add_blob("box", "a", size=1000 * GIB, tier="Cold", age_days=45.5)
    cost = (await simulate(session, BOX, rule(delete=30))).due().cost(BUILT_IN)
    assert [each.text() for each in (cost.early, cost.retained, cost.monthly)] == ["3.60", "1.80", "-3.60"]
    assert (await plan(session, Address("box", "a"), Delete())).totals.cost(BUILT_IN) == cost


async def test_read_access_redundancy_borrows_a_write_price_and_says_so(account):
    savings = {}
    for redundancy in ("GZRS", "RA-GZRS"):
        service, session = account(
            f"Standard_{redundancy.replace('-', '')}", listed("westeurope", redundancy)
        )
        service.add_blob("box", "a", size=40 * TIB, age_days=45)
        report = await bill_of(session)
        savings[redundancy] = round(report.suggestions[0].saving, 2)
    assert savings == {"GZRS": 787.25, "RA-GZRS": 984.06}
    assert "GZRS stand in for those that Azure does not list: cool.write_per_10k" in " ".join(report.notes())
    save_prices(session.client.endpoint, session.advisor.prices)
    assert load_prices(session.client.endpoint) == session.advisor.prices


async def test_a_missing_price_is_named(account):
    service, session = account("Standard_GZRS", listed("swedencentral", "GZRS"))
    service.add_blob("box", "a", size=40 * TIB, age_days=45)
    report = await bill_of(session)
    assert not report.suggestions and "sure" in report.without_savings
    assert cost_table(report).records()[-1]["savings_withheld"] == [
        "A move to Cool cannot be judged, since list prices for swedencentral, GZRS lack cool.read_per_10k, "
        "cool.retrieval_per_gib."
    ]
    service, session = account(prices=Prices("", {"hot": {STORAGE: 1}}))
    service.add_blob("box", "a", size=TIB, age_days=45)
    notes = " ".join((await simulate(session, BOX, rule(tierToCool=30))).notes())
    assert "your prices lack cool.storage_per_gib_month, cool.write_per_10k" in notes


async def test_archive_is_not_suggested_where_it_is_not_sold(account, monkeypatch):
    async def targets(session):
        report = await bill_of(session)
        return [each.target for each in report.suggestions], "not sold" in " ".join(report.notes())

    service, session = account()
    service.add_blob("box", "a", size=40 * TIB, age_days=400)
    assert await targets(session) == (["Cold", "Archive"], False)
    facts = replace(await session.advisor.facts(BOX), region="belgiumcentral")

    async def in_belgium(near):
        return facts

    monkeypatch.setattr(session.advisor, "facts", in_belgium)
    assert await targets(session) == (["Cold"], True)
    service, session = account(prices=listed("belgiumcentral", "LRS"))
    service.add_blob("box", "a", size=40 * TIB, age_days=400)
    assert await targets(session) == (["Cold"], True) and not (await bill_of(session)).withheld


@pytest.mark.parametrize(
    "region", ["belgiumcentral", "francecentral", "northeurope", "swedencentral", "westeurope"]
)
def test_every_offer_in_the_real_meters(region):
    for is_hierarchical in (False, True):
        premium = listed(region, "LRS", kind="BlockBlobStorage", hierarchical=is_hierarchical)
        assert premium.get("Premium", STORAGE) >= 0.15
        for redundancy in REDUNDANCIES:
            if region == "belgiumcentral" and "G" in redundancy:
                with pytest.raises(InvalidInput, match="no storage price"):
                    listed(region, redundancy, hierarchical=is_hierarchical)
                continue
            prices, is_zonal = listed(region, redundancy, hierarchical=is_hierarchical), "ZRS" in redundancy
            assert prices.get("Smart", MONITORING) == (0.04 if is_zonal else None)
            assert ("archive" in prices.tiers) == (not is_zonal and region != "belgiumcentral")
            assert prices.get("Cool", "write_per_10k") and prices.get("Cold", STORAGE) < prices.get(
                "Hot", STORAGE
            )
            assert redundancy.startswith("RA-") or not prices.stand_ins


async def test_a_saving_from_an_old_report_plans_the_blobs_that_it_priced(account, clock, tmp_path):
    service, session = account()
    ages = {f"{number}": 200 if number < 2 else 105 for number in range(22)}
    for name, age in ages.items():
        service.add_blob("box", name, size=TIB, age_days=age)
    rows = [row(f"box/{name}", TIB, modified=readable.iso(clock() - age * DAY)) for name, age in ages.items()]
    rows[0] |= {"Snapshot": "", "VersionId": "", "IsCurrentVersion": ""}  # its rule includes history
    files = run_files(rows, filters=WITH_HISTORY, inventoryStartTime=readable.iso(clock() - 100 * DAY))
    await open_report(session, save(tmp_path, files))
    report = await bill_of(session)
    (cold,) = report.suggestions
    chosen = report.selection_for(cold).named_by(session.catalog)
    for selection in (chosen, replace(chosen, query=parse_query(cold.filter))):  # the second as it is typed
        totals = (await plan(session, selection, SetTier("Cold"))).totals
        assert (totals.volume.blobs, totals.cost(BUILT_IN)) == (2, cold.cost)


async def test_a_saving_that_is_opened_days_later_plans_the_blobs_that_it_priced(account, clock):
    service, session = account()
    for name, age in {"old": 200, "old by now": 91}.items():
        service.add_blob("box", name, size=TIB, age_days=age)
    report = CostReport(BOX, session.advisor, session.lifecycle.rules_acting_in, now=clock() - 2 * DAY)
    await report.measure(session.catalog)
    for each in report.suggestions:
        chosen, (_, (_, printed, *_)) = report.selection_for(each), each.command()
        for selection in (chosen, replace(chosen, query=parse_query(printed))):
            totals = (await plan(session, selection, SetTier(each.target))).totals
            assert (totals.volume.blobs, totals.cost(BUILT_IN)) == (1, each.cost)
    assert [each.target for each in report.suggestions] == ["Cold", "Archive", "Cool"]


@pytest.mark.parametrize(
    ("versioning", "worst"), [(True, ("+29.08", "+22.53")), (False, ("+10.24", "+3.69"))]
)
async def test_history_that_a_report_leaves_out_is_not_taken_to_be_none(account, tmp_path, versioning, worst):
    _, session = account(versioning=versioning)
    rows = [row("kept/a", TIB, modified="2020-01-01T00:00:00Z")]
    await open_report(session, save(tmp_path, run_files(rows, inventoryStartTime="2021-01-01T00:00:00Z")))
    report = await bill_of(session, KEPT)
    hidden = f"Any snapshots{' or versions' if versioning else ''} could turn a saving into a loss"
    notes, (to_cool, to_cold) = " ".join(report.notes()), worst
    assert not report.suggestions and hidden in notes and f"{to_cold} to -15.16" in notes
    simulated = await simulate(session, KEPT, rule(tierToCool=1))
    assert simulated.due().cost(BUILT_IN).monthly.text(sign=True) == f"{to_cool} to -8.60"
    assert hidden in " ".join(simulated.notes())


@pytest.mark.parametrize("status", [400, 403])
async def test_a_refused_listing_of_history_is_not_taken_to_show_none(service, status):
    def handle(request):
        if "snapshots" in request.url.params.get("include", ""):
            return httpx.Response(
                status, headers={"x-ms-error-code": "Refused"}, stream=httpx.ByteStream(b"")
            )
        return answer(request)

    service.add_blob("box", "a", size=TIB)
    answer, service.handle = service.handle, handle
    session, address = session_on(Wire(service).client()), Address("box", "a")
    for target in (address, BOX) if status == 400 else (address,):
        assert await monthly(session, target, SetTier("Cool")) == "+10.24 to -8.60"
    blob = await session.client.get_blob(address)
    of_one = await session.jobs.planner("").of_blob(blob, [SetTier("Cool")])
    in_editor, _ = (await TierTotals.of_blob(session, blob)).of(TierChoice("Cool"))
    for totals in (of_one.totals, in_editor):
        assert totals.cost(BUILT_IN).monthly.text(sign=True) == "+10.24 to -8.60"


async def test_the_editor_sees_a_snapshot_that_was_taken_since_it_was_last_open(account, clock):
    service, session = account()
    service.add_blob("box", "a", size=TIB)
    blob, history = (
        await session.client.get_blob(Address("box", "a")),
        service.account.containers["box"].histories["a"],
    )
    for expected in ("-8.60", "+10.24 to -8.60"):
        totals, _ = (await TierTotals.of_blob(session, blob)).of(TierChoice("Cool"))
        assert totals.cost(BUILT_IN).monthly.text(sign=True) == expected
        history.take_snapshot(history.base, clock())


@pytest.mark.parametrize("versioning", [True, False, None])
async def test_a_blob_from_before_versioning_may_stay_as_a_version(account, versioning):
    service, session = account(versioning=versioning)
    service.add_blob("box", "a", size=TIB, age_days=40)
    if versioning is None:  # as with a key, which Resource Manager does not take
        session = session_on(Wire(service).client())
    deleted, moved = ("-18.84", "0.00") if versioning is False else ("0.00 to -18.84", "+18.84 to 0.00")
    assert await monthly(session, BOX, Delete()) == deleted
    assert await monthly(session, Address("box", "a"), MoveBlob("box", "b", "a")) == moved
    report = await simulate(session, BOX, rule(delete=30))
    assert report.due().cost(BUILT_IN).monthly.text(sign=True) == deleted
    assert ("not known whether versioning is on" in " ".join(report.notes())) == (versioning is None)


async def test_a_blob_on_its_way_to_smart_may_lie_in_cold_when_a_rule_deletes_it(account):
    service, session = account("Standard_ZRS")
    service.add_blob("box", "a", size=TIB, age_days=40, rehydrating_to="Smart")
    cost = (await simulate(session, BOX, rule(delete=30))).due().cost(BUILT_IN)
    assert cost.monthly.text(sign=True) == "-3.69 to -18.84"


async def test_smart_is_billed_where_its_bytes_lie_with_a_fee_for_each_large_blob(account, tmp_path):
    fee = {**BUILT_IN.tiers, "smart": {MONITORING: 10_000}}
    service, session = account("Standard_ZRS", replace(BUILT_IN, tiers=fee))
    for name, age in {"hot/a": 1, "cool/a": 40, "cold/a": 100}.items():
        service.add_blob("box", name, size=1000 * GIB, tier="Smart", age_days=age)
    service.add_blob("box", "small/a", size=128 * 1024, tier="Smart", age_days=100)
    lines = cost_table(await bill_of(session)).records()
    assert [line["monthly"] for line in lines] == [19.4, 11.0, 4.6, 0.000002, 35.000002]
    # A report does not say where they lie.
    rows = [row("box/a/b", 1000 * GIB, "Smart"), row("box/small", 128 * 1024, "Smart")]
    await open_report(session, save(tmp_path, run_files(rows)))
    lines = cost_table(await bill_of(session)).records()
    assert [(line["monthly"], line["monthly_at_least"]) for line in lines[:2]] == [(19.4, 4.6), (2e-6, 2e-6)]


async def test_a_price_that_the_user_gave_for_smart_still_holds(account):
    service, session = account("Standard_ZRS", Prices("", {"smart": {STORAGE: 0.5}}))
    service.add_blob("box", "a", size=10 * GIB, tier="Smart", age_days=100)
    assert cost_table(await bill_of(session)).records()[-1]["monthly"] == 5


async def test_smart_is_compared_only_where_reads_are_unknown_and_the_account_can_have_it(account):
    async def compared(sku, tracks):
        service, session = account(sku)
        service.account.tracks_last_access = tracks
        service.add_blob("box", "a", size=1000 * GIB, age_days=100)
        return cost_table(await bill_of(session)).records()[-1]["savings"][0]["smart"]

    smart = await compared("Standard_ZRS", tracks=False)
    assert smart == {"saves_monthly": -0.000004, "saves_monthly_at_most": 14.799996, "once": 0}
    assert [await compared("Standard_ZRS", tracks=True), await compared("Standard_LRS", tracks=False)] == [
        None,
        None,
    ]
