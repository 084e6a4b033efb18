"""A policy over many blobs."""

import random

import pytest

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.lister import Ability
from blobtui.catalog.totals.pages import rows_below
from blobtui.changes.tier import SetTier
from blobtui.cost.list_prices import BUILT_IN
from blobtui.lifecycle.affected import Affected
from blobtui.lifecycle.evaluation import DAY, EvaluationContext, evaluate
from blobtui.lifecycle.forecaster import Forecaster
from blobtui.lifecycle.policy import Since, tiering_rule
from blobtui.lifecycle.report import DueAction, LifecycleReport, Simulation
from blobtui.model.address import Address, Folder
from blobtui.model.row import Properties, Row, Traits
from blobtui.model.tiers import GIB
from blobtui.rest.listing.page_parser import Page
from tests.support.accounts import plan
from tests.support.policies import ACCESSED, CREATED, IN_TIER, MODIFIED, policy, rule

BOX = Folder("box")


async def simulate(session, rules, folder=BOX, on=None):
    report = LifecycleReport(folder, Simulation(policy(*rules), session.lifecycle, on))
    await report.measure(session.catalog)
    return report


def counts(report):
    return {(outcome.rule, outcome.label): tally.volume.blobs for outcome, tally in report.ordered()}


@pytest.mark.parametrize(("ahead", "dated"), [(0, False), (0, True), (23.4, False), (23.4, True)])
def test_blobs_that_share_a_verdict_would_each_get_it_alone(ahead, dated):
    rules = policy(
        rule("a", "box/x", tierToCool={ACCESSED: 10}, tierToArchive={MODIFIED: 20, IN_TIER: 5}),
        rule("b", "box/x/y", tags={"k": "v"}, delete={CREATED: 30}),
        rule("c", "bo", tierToCold=40),
    )
    chance, now = random.Random(1), 1_800_012_345
    on = int(now + ahead * DAY)

    def moment(*others):
        return chance.choice([*others, *(now - days * DAY for days in (0, 5, 6, 10, 20, 30, 40))])

    def near(time):
        """Either side of an edge, and of midnight."""
        return time and time - chance.choice([0, 1, -1, 30_000, 60_000, DAY - 1, DAY])

    rows = []
    for _ in range(60):
        name, tags = chance.choice(["x/1", "x/y/1", "z"]), chance.choice([None, {}, {"k": "v"}])
        traits, times = (
            Traits(tier=chance.choice(["Hot", "Cool"])),
            (moment(), moment(), moment(0), moment(0)),
        )
        for _ in range(100):
            modified, *others = map(near, times)
            rows.append(Row(name, 1, modified, traits, tags, properties=Properties(*others)))
    forecaster = Forecaster(rules, BOX, EvaluationContext(now), on, dated)
    # Some of these pages have one name, and some have two.
    shared = [each for at in range(0, len(rows), 70) for each in forecaster.verdicts(rows[at : at + 70])[1]]
    assert len(set(shared)) < 0.8 * len(rows) and len(set(map(DueAction.of, shared))) >= 5
    for row, verdict in zip(rows, shared, strict=True):
        alone = evaluate(rules.rules, f"box/{row.name}", row, EvaluationContext(now), on)
        assert DueAction.of(verdict) == DueAction.of(alone), row
        assert not dated or verdict.reason == alone.reason, row


async def test_totals_and_money_by_rule_and_action(service, managed, clock):
    service.add_blob("box", "logs/a", size=100 * GIB, age_days=25)
    service.add_blob("box", "other", size=GIB, age_days=900)
    rules = [rule("logs", "box/logs/", tierToCool=30, delete=40), rule("typo", "box/log/", delete=1)]
    assert counts(await simulate(managed, rules)) == {(None, "Nothing due"): 2}
    report = await simulate(managed, rules, on=clock() + 30 * DAY)
    assert counts(report) == {("logs", "Delete"): 1, (None, "Nothing due"): 1}
    # It spends ten days in Cool, and is billed for the other twenty.
    cost = report.due().cost(BUILT_IN)
    assert (cost.once.worst, cost.monthly.worst) == pytest.approx((100 * 0.01 * 20 / 30 + 0.00001, -1.84))
    assert report.findings() == [("typo", "It matches nothing below box/.")]


async def test_history_blocks_a_delete_until_the_policy_removes_it_too(service, managed):
    service.add_container("kept", versioning=True)
    for age in (90, 50):
        service.add_blob("kept", "a", age_days=age)
    service.add_container("held", legal_hold=True)
    service.add_blob("held", "a", age_days=90)
    current, versions = rule("current", delete=10), rule("versions", form="version", delete=10)
    assert counts(await simulate(managed, [current], Folder())) == {(None, "Nothing due"): 2}
    report = await simulate(managed, [current, versions], Folder())
    assert counts(report) == {
        ("current", "Delete"): 1,
        ("versions", "Delete versions"): 1,
        (None, "Nothing due"): 1,
    }
    source = Affected(Folder(), simulation=report.simulation, outcome=report.ordered()[1][0], now=report.now)
    (listed,) = [
        blob.address async for batch in source.batches(managed.catalog, None) for blob in batch.blobs
    ]
    assert listed.base == Address("kept", "a") and listed.version
    listing = managed.catalog.listing(source, 100)
    assert len([row async for rows in listing.load() for row in rows]) == 1
    assert (report.now - listing.store.row(0).aged_from) / DAY == pytest.approx(50, abs=1)  # not 90


async def test_tags_that_may_not_be_read_make_it_uncertain(service, managed):
    service.add_blob("box", "a", age_days=9, tags={"k": "v"})
    rules = [rule(tags={"k": "v"}, delete=1)]
    assert counts(await simulate(managed, rules)) == {("r", "Delete"): 1}
    service.denied = {"t"}
    report = await simulate(managed, rules)
    assert counts(report) == {(None, "Uncertain"): 1} and "tags" in report.unlisted


@pytest.mark.parametrize(
    ("pages", "in_order"), [(["aab", "b", "", "bc", "d"], True), (["ab", "xy", "bc", "yz"], False)]
)
async def test_the_rows_of_a_name_stay_together_across_pages(pages, in_order):
    class Paged(Catalog):
        abilities = frozenset(Ability)
        blob = None

        async def scan(self, folder, **options):
            for names in pages:
                yield Page([Row(name, 1, 1, Traits()) for name in names], None)

    found = rows_below(Paged(), BOX, frozenset({"versions"}), set(), in_order)
    cut = ["".join(row.name for row in rows) async for rows in found]
    assert sorted("".join(cut)) == sorted("".join(pages)) and ("".join(cut) == "".join(pages) or not in_order)
    assert all(sum(name in page for page in cut) == 1 for name in "".join(pages))


async def test_the_rehydration_warning_names_the_rule_or_is_dropped(service, managed, session):
    service.account.lifecycle_rules = [rule("old", "box/old/", tierToArchive=30)]
    for name in ("old/a", "safe/a"):
        service.add_blob("box", name, tier="Archive", age_days=400)

    async def warnings(on, name):
        planned = await plan(on, Address("box", name), SetTier("Hot"))
        return [alert.text for alert in planned.totals.alerts]

    assert await warnings(managed, "old/a") == [
        "Lifecycle rule old will archive the data again at its next run."
    ]
    assert await warnings(managed, "safe/a") == []
    assert await warnings(session, "safe/a") == [
        "The lifecycle policy is unknown: a rule could archive the data again."
    ]


@pytest.mark.parametrize(
    ("tier", "since", "is_unsure"),
    [("Archive", Since.ACCESS, True), ("Archive", Since.MODIFICATION, False), ("Cold", Since.ACCESS, False)],
)
async def test_an_exported_rule_that_azure_may_refuse_says_so(managed, session, tier, since, is_unsure):
    for merged_or_alone in (managed, session):
        exported = await merged_or_alone.export_rule(tiering_rule(tier, ("box/",), since, 90))
        assert ("Azure may refuse this rule" in " ".join(exported.warnings)) == is_unsure
