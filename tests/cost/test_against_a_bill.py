"""What the review, lifecycle and savings say of random blobs and histories, against a separate bill."""

import copy
import random
from dataclasses import replace

import pytest

from blobtui import demo
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete
from blobtui.changes.tier import SetTier
from blobtui.cost.bill import CostReport
from blobtui.cost.list_prices import BUILT_IN
from blobtui.lifecycle.report import LifecycleReport, Simulation
from blobtui.model.address import Address, Folder
from tests.cost.reference_bill import GIB, Family, Item
from tests.support import seeds
from tests.support.accounts import Wire, plan, session_on
from tests.support.policies import policy, rule

pytestmark = pytest.mark.fuzz
DAY, BOX, MONTHS, BLOBS = 86_400, Folder("box"), 12, 24


def some_family(rng, tiers, versioning):
    def some_item(form, days_old):
        item = Item(form, frozenset(rng.sample(range(4), rng.choice([1, 3, 4, 4]))), days_old)
        if rng.random() < 0.35:
            item.tier, item.days_in_tier = rng.choice(tiers), int(rng.uniform(0, days_old)) + 0.5
            item.days_idle = item.days_in_tier
        return item

    forms = rng.choices(
        ["snapshot", "version"] if versioning else ["snapshot"], k=rng.choice([0, 0, 1, 2, 4])
    )
    days_old = rng.choice([10, 45, 100, 200, 400]) + 0.5
    items = [some_item(form, days_old + len(forms) - number) for number, form in enumerate(forms)]
    return Family(rng.choice([2**15, 2**22, 64 * GIB, 64 * GIB]), [*items, some_item("current", days_old)])


def store(service, name, family):
    """Put a family into the simulated service. Returns the address of each item."""
    service.add_blob("box", name)
    history, now, addresses = service.account.containers["box"].histories[name], service.clock(), []
    for number, item in enumerate(family.items):
        stamp = f"2020-01-01T00:00:0{number}.0000000Z"
        blob = replace(
            history.base, size=family.size(item), tier=item.tier, modified=now - item.days_old * DAY
        )
        blob.tier_changed = None if item.days_in_tier is None else now - item.days_in_tier * DAY
        blob.last_access = None
        if item.form == "current":
            history.base = blob
            addresses.append(Address("box", name))
        elif item.form == "version":
            history.versions.append(replace(blob, version_id=stamp))
            addresses.append(Address("box", name, version=stamp))
        else:
            history.snapshots.append(replace(blob, snapshot=stamp, version_id=None))
            addresses.append(Address("box", name, snapshot=stamp))
    return addresses


def assert_within(cost, before, after):
    """The estimate brackets the change in the bill. So where it is one figure, it is exact."""
    actual = sum(each.total(MONTHS) for each in after) - sum(each.total(MONTHS) for each in before)
    worst = cost.once.worst + cost.retained.worst + MONTHS * cost.monthly.worst
    best = cost.once.best + cost.retained.best + MONTHS * cost.monthly.best
    assert not cost.missing and best - 1e-9 <= actual <= worst + 1e-9, (before, after, cost)
    return actual


@pytest.fixture(params=[(seed, is_zonal) for seed in seeds.seeds(2) for is_zonal in (False, True)], ids=str)
async def world(request, clock):
    seed, is_zonal = request.param
    rng, versioning = random.Random(str(request.param)), seed % 2 == 0
    tiers = ["Hot", "Cool", "Cold", "Smart" if is_zonal else "Archive"]
    service = demo.DemoService(clock, sku="Standard_ZRS" if is_zonal else "Standard_LRS")
    soft_delete_days = rng.choice([0, 7, 45])
    service.add_container("box", versioning=versioning, soft_delete_days=soft_delete_days or None)
    families = {f"{number}/a": some_family(rng, tiers, versioning) for number in range(BLOBS)}
    # So that every seed has a sure saving, and a blob that shares its blocks.
    old = Item("current", frozenset({0}), 400.5)
    families["old/a"] = Family(GIB, [old])
    families["shared/a"] = Family(64 * GIB, [replace(old, form="snapshot"), replace(old)])
    addresses = {name: store(service, name, family) for name, family in families.items()}
    session = session_on(Wire(service).client(), simulator=service.transport())
    yield session, rng, tiers, families, addresses, (versioning, soft_delete_days)
    await session.close()


def planned_items(planned, family, addresses):
    steps = {planned.step_at(position).address for position in range(planned.planned)}
    return [item for item, address in zip(family.items, addresses, strict=True) if address in steps]


async def test_a_review_brackets_the_bill(world):
    session, rng, tiers, families, addresses, on_delete = world
    exact = ranges = 0
    for name, family in families.items():
        tier, current = rng.choice(tiers), addresses[name][-1]
        some = rng.sample(addresses[name], rng.randint(1, len(addresses[name])))
        for chosen, change in (
            ([current], SetTier(tier)),
            (some, SetTier(rng.choice(tiers[:3]))),
            (some[:1], Delete(with_snapshots=some[0].is_base)),
            ([current], Copy("box", "copies/", "")),
        ):
            planned, after = await plan(session, chosen, change), [copy.deepcopy(family)]
            items = planned_items(planned, after[0], addresses[name])
            for item in items:
                if isinstance(change, SetTier):
                    after[0].set_tier(item, change.tier)
                    item.goes_unread = rng.random() < 0.5
                elif isinstance(change, Copy):
                    after.append(after[0].copy(item))
                else:
                    snapshots = [each for each in after[0].items if each.form == "snapshot"]
                    for each in [item, *snapshots] if change.with_snapshots else [item]:
                        after[0].delete(each, *on_delete)
            if items:
                cost = planned.totals.cost(BUILT_IN)
                assert_within(cost, [family], after)
                exact += cost.monthly.worst == cost.monthly.best
                ranges += cost.monthly.is_range
    assert exact > BLOBS / 2 and ranges


async def test_lifecycle_and_the_review_agree(world):
    session, *_ = world
    for tier in ("Cool", "Cold"):
        simulation = Simulation(policy(rule(**{f"tierTo{tier}": 0})), session.lifecycle)
        report = LifecycleReport(BOX, simulation)
        await report.measure(session.catalog)
        warmer = [
            blob.address
            async for page in session.client.list_blobs("box")
            for blob in page.items
            if blob.tier in ("Hot", "Cool") and blob.tier != tier
        ]
        assert report.due().cost(BUILT_IN) == (await plan(session, warmer, SetTier(tier))).totals.cost(
            BUILT_IN
        )


async def test_rules_for_history_bracket_the_bill(world):
    session, rng, _, families, _, on_delete = world
    for name, family in list(families.items())[: BLOBS // 2]:
        actions = {form: rng.choice([None, "tierToCold", "delete"]) for form in ("version", "snapshot")}
        actions["current"] = rng.choice([None, "tierToCold"])
        rules = [
            rule(form, form=form.replace("current", "baseBlob"), **{action: 0})
            for form, action in actions.items()
            if action
        ]
        report = LifecycleReport(Folder("box", name[:-1]), Simulation(policy(*rules), session.lifecycle))
        await report.measure(session.catalog)
        after = copy.deepcopy(family)
        for item in after.items:
            if actions[item.form] == "delete":
                after.delete(item, *on_delete)
        for item in after.items:
            if actions[item.form] == "tierToCold" and item.tier in ("Hot", "Cool"):
                after.set_tier(item, "Cold")
        assert_within(report.due().cost(BUILT_IN), [family], [after])


async def test_the_bill_is_right_and_each_saving_saves(world):
    session, _, _, families, addresses, _ = world
    suggested = 0
    for name, family in families.items():
        report = CostReport(Folder("box", name[:-1]), session.advisor, session.lifecycle.rules_acting_in)
        await report.measure(session.catalog)
        alone = Family(family.block_size, family.items[-1:])
        assert report.holdings().bill(BUILT_IN).worst == pytest.approx(alone.total(1), abs=1e-12)
        for each in report.suggestions:
            planned = await plan(session, report.selection_for(each), SetTier(each.target))
            assert planned.totals.cost(BUILT_IN) == each.cost
            after = copy.deepcopy(family)
            (item,) = planned_items(planned, after, addresses[name])
            after.set_tier(item, each.target)
            assert assert_within(each.cost, [family], [after]) < 0
            suggested += 1
    assert suggested
