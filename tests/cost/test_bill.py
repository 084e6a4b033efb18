"""The bill, and advice that the plan bears out."""

import json

import pytest

from blobtui import demo
from blobtui.changes.tier import SetTier
from blobtui.cost import savings
from blobtui.cost.bill import CostReport
from blobtui.cost.list_prices import BUILT_IN
from blobtui.cost.pricing import STORAGE, Prices, Volume
from blobtui.cost.stock import FolderStock, Stock, StockKey
from blobtui.cost.table import cost_table
from blobtui.lifecycle.exporting import rule_for_pruning, rule_for_saving
from blobtui.model.account import Account
from blobtui.model.address import Folder
from blobtui.model.errors import InvalidInput
from blobtui.model.tiers import GIB
from blobtui.reports.space import Usage
from tests.support.accounts import Wire, carry_out, plan, session_on
from tests.support.policies import rule

BOX, TIB, DAY = Folder("box"), 1024 * GIB, 86_400
LRS = Account("Standard_LRS", "StorageV2")


async def report_on(session, folder=BOX):
    report = CostReport(folder, session.advisor, session.lifecycle.rules_acting_in)
    await report.measure(session.catalog)
    return report


def stored(service, name):
    return service.account.containers["box"].histories[name].base


def suggested(stocks, account=LRS, prices=BUILT_IN, container="media"):
    place = FolderStock(Folder(container, "raw/"), True, stocks, False, scanned=0)
    return {each.target: each for each in savings.suggest(place, account, prices)}


async def test_history_and_deleted_blobs_are_counted_apart(service, managed, clock):
    service.add_container("kept", versioning=True, soft_delete_days=7)
    for size in (1, 2, 4):
        service.add_blob("kept", "a/versioned", size=size * GIB, age_days=10 - size)
    history = service.account.containers["kept"].histories["a/versioned"]
    history.take_snapshot(history.base, clock())
    service.add_container("soft", soft_delete_days=7)
    service.add_blob("soft", "gone", size=8 * GIB, tier="Cool")
    service.account.containers["soft"].histories["gone"].base.deleted_at = clock()
    service.add_blob("box", "old", size=16 * GIB, tier="Cold", age_days=400)
    report, usage = await report_on(managed, Folder()), Usage(Folder())
    await usage.measure(managed.catalog)
    assert report.parts == usage.parts and report.total.by_tier == {"Hot": 4 * GIB, "Cold": 16 * GIB}
    assert {name: totals.size // GIB for name, totals in report.extras.items()} == {
        "versions": 3,
        "snapshots": 4,
        "deleted": 8,
    }
    assert [dict(sizes) for sizes in report.by_age] == [{"Hot": 4 * GIB}, {}, {}, {}, {"Cold": 16 * GIB}, {}]
    (pruning,) = report.prunings
    assert (pruning.folder, pruning.saving) == (Folder("kept"), 0)  # every block may be shared
    assert pruning.most_saved == pytest.approx(7 * BUILT_IN.get("Hot", STORAGE))
    opened = {row.key: row.opens for section in cost_table(report).sections for row in section.rows}
    assert [opened[key].query.text for key in ("versions", "snapshots")] == ["is:version", "is:snapshot"]
    exported = await managed.export_rule(rule_for_pruning(pruning.folder))
    assert "counts from when a version was written" in " ".join(exported.warnings)
    assert set(json.loads(exported.json)["rules"][0]["definition"]["actions"]) == {"version", "snapshot"}


async def test_each_suggestion_s_plan_has_its_blobs_and_its_money(service, managed, clock):
    service.account.tracks_last_access = True
    for name, options in {
        "hot": {},
        "recent": {"age_days": 45},
        "new": {"age_days": 3},
        "just-cooled": {"tier": "Cool", "tier_age_days": 10.5},
        "scoped": {"encryption_scope": "s"},
        "leased": {"lease_id": "11111111-2222-3333-4444-555555555555"},
        "append": {"blob_type": "AppendBlob"},
        "archived": {"tier": "Archive"},
        "read": {},
        "never-read": {},
        **{f"tiny{n}": {"size": 100} for n in range(20)},
    }.items():
        service.add_blob("box", f"raw/{name}", **{"size": TIB, "age_days": 400, **options})
    stored(service, "raw/read").last_access = clock() - DAY
    stored(service, "raw/never-read").last_access = None
    report = await report_on(managed)
    assert [(each.target, each.filter, each.volume.blobs) for each in report.suggestions] == [
        ("Cold", "tier:hot,cool unread:90d larger:8MiB", 4),
        ("Archive", "tier:hot,cool unread:180d larger:8MiB", 3),
        ("Cool", "tier:hot idle:30d -idle:90d", 1),
    ]
    for each in report.suggestions:
        totals = (await plan(managed, report.selection_for(each), SetTier(each.target))).totals
        cost = totals.cost(BUILT_IN)
        assert (totals.volume.blobs, totals.volume.size) == (each.volume.blobs, each.volume.size)
        assert cost == each.cost


async def test_a_blob_that_is_read_after_the_review_is_left_alone(service, managed, clock):
    service.account.tracks_last_access = True
    for name in ("a", "b"):
        service.add_blob("box", name, size=TIB, age_days=100)
    report = await report_on(managed)
    (cold,) = report.suggestions
    planned = await plan(managed, report.selection_for(cold), SetTier("Cold"))
    stored(service, "b").last_access = clock()
    await carry_out(managed, planned)
    assert (stored(service, "a").tier, stored(service, "b").tier) == ("Cold", "Hot")


async def test_without_tracking_it_says_how_much_reading_would_erase_the_saving(service, managed):
    service.account.lifecycle_rules = [rule("tidy", "box/", delete=500)]
    service.add_blob("box", "raw/a", size=41 * TIB, age_days=400)
    report = await report_on(managed)
    cold = report.suggestions[0]
    assert cold.headline == (
        "box/raw/: 41 TiB in Hot, unchanged for a year. "
        "Cold saves about 621.36 USD a month, costs <0.01 once, and pays back in a day."
    )
    cautions = " ".join(report.cautions(cold))
    assert "Reads are unknown" in cautions and "reading 20 TiB a month would erase" in cautions
    assert "also acts here (tidy)" in cautions
    assert cold.filter == "tier:hot older:90d" and rule_for_saving(cold).prefixes == ("box/raw/",)


async def test_a_saving_that_unsharing_history_would_undo_is_not_suggested(service, managed, clock):
    service.add_blob("box", "a", size=TIB, age_days=400)
    assert (await report_on(managed)).suggestions
    history = service.account.containers["box"].histories["a"]
    history.take_snapshot(history.base, clock())
    assert not (await report_on(managed)).suggestions


async def test_many_small_folders_get_one_suggestion(service, managed):
    for day in range(40):
        service.add_blob("box", f"{day}/a", size=10 * GIB, age_days=100)
    (cold,) = (await report_on(managed)).suggestions
    assert (cold.where, cold.volume.blobs) == ("box/", 40)


async def test_a_hierarchical_account_s_deleted_files_are_listed_apart(clock):
    service = demo.DemoService(clock, hns=True)
    service.add_container("box", soft_delete_days=7)
    service.add_blob("box", "dir/a", size=GIB)
    service.add_blob("box", "dir/b", size=2 * GIB)
    service.delete_path("box", "dir/b")
    report = await report_on(session_on(Wire(service).client()))
    assert (report.total.size, report.extras["deleted"].size, report.coverage.left_out) == (
        GIB,
        2 * GIB,
        set(),
    )


def test_a_million_tiny_blobs_are_not_moved_at_a_loss():
    tiny = {StockKey("Hot", 365, False, 0): Stock(Volume(1_000_000, 1_000_000 * 4096))}
    assert suggested(tiny) == {}
    mixed = suggested({**tiny, StockKey("Hot", 365, False, 2**23): Stock(Volume(10, TIB))})
    assert [each.volume.blobs for each in mixed.values()] == [10, 10]
    with pytest.raises(InvalidInput, match="1,000,000 other blobs"):
        rule_for_saving(mixed["Archive"])
    # At 256 KiB each, Archive saves more each month than Cold, but reading them back costs 500.
    small = {StockKey("Hot", 365, False, 2**17): Stock(Volume(1_000_000, 1_000_000 * 2**18))}
    assert set(suggested(small)) == {"Cold"}


def test_nothing_is_suggested_that_the_account_cannot_do_or_that_has_no_price():
    old = {StockKey("Hot", 365, False, 2**23): Stock(Volume(10, TIB))}
    assert set(suggested(old)) == {"Cold", "Archive"}
    assert set(suggested(old, Account("Standard_ZRS", "StorageV2"))) == {"Cold"}
    assert set(suggested(old, container="$web")) == {"Cold"}
    assert set(suggested(old, container="$root")) == {"Cold", "Archive"}
    assert set(suggested(old, Account())) == {"Cold"}
    assert suggested(old, Account("Premium_LRS", "BlockBlobStorage")) == {}
    no_writes = Prices("", {**BUILT_IN.tiers, "cold": {STORAGE: 0.001}, "archive": {}})
    assert set(suggested(old, prices=no_writes)) == {"Cool"}
