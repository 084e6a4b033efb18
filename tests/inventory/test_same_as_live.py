"""A question has the same answer on a report as on the live listing of the account that it was made of."""

import random
from dataclasses import astuple
from datetime import UTC, datetime

import pytest

from blobtui import demo
from blobtui.catalog import export
from blobtui.catalog.folder_history import DatedVersions, FolderHistory
from blobtui.catalog.query.columns import Sort, field_named
from blobtui.catalog.query.fields import FIELDS, TERMS
from blobtui.catalog.query.filters import Query, parse_query
from blobtui.catalog.sources import EveryVersion, Search
from blobtui.cost.bill import CostReport
from blobtui.demo.inventory import run_files
from blobtui.inventory import conditions, importer, paged, report, schema, tables
from blobtui.inventory import totals as report_totals
from blobtui.lifecycle.affected import Affected
from blobtui.lifecycle.reading import policy_from
from blobtui.lifecycle.report import LifecycleReport, Simulation
from blobtui.model.address import Address, Folder
from blobtui.model.row import RowKey
from blobtui.reports import space as usage_module
from blobtui.reports.audit import Audit
from blobtui.reports.space import OTHERS, Usage
from tests.inventory.reports import open_report, save
from tests.support import seeds
from tests.support.accounts import LEASE, Clock, Wire, session_on

pytestmark = pytest.mark.fuzz
EXAMPLES = seeds.examples(20)
#: Time stands still, so that no blob turns a day older between the two answers.
NOW = datetime(2026, 12, 1, 9, 30, tzinfo=UTC)
DAY = 86_400
SEGMENTS = [
    "a",
    "ab",
    "A b",
    "a.b",
    "é",
    "e\u0301",
    "Straße",
    "İΣς",
    "日本",
    "[x]",
    "50%_",
    "it's",
    "",
    "l\nf",
]
LEAVES = ["x.csv", "X.CSV", "y.json", "a", "q*?", "STRASSE.txt", "$p0", "\\d", "é.csv"]
WORDS = ["a", "B", "b/", "ss", "É", "σ", "日", "%", "_", '"a b"', '"it\'s"', "$p0", "\\", "x", '"*"', "plain"]
GLOBS = [
    "*.csv",
    "?",
    "a*/*",
    "*[!v]",
    "[a-x]*",
    "*[x]*",
    '*"[x]"*',
    "*[",
    "*[z-a]",
    "*[[:alpha:]*",
    "l?f*",
    "_*",
    "*%",
]
VALUES = {
    "tier": ["hot", "cool,archive", "p10"],
    "smart": ["hot", "cool,cold"],
    "mode": ["locked", "unlocked", "none", "unknown"],
    "larger": ["0", "20KB", "1MiB"],
    "smaller": ["1", "1GB"],
    "older": ["30d", "1y"],
    "newer": ["100d", "2020-01-01"],
    "idle": ["20d", "200d"],
    "unread": ["20d", "200d"],
    "created": [">90d", "90d", "2026", "2020..2040-03"],
    "tiered": [">30d", "30d"],
    "stay": ["0", "30d"],
    "expires": ["30d", "2y"],
    "retention": ["locked,unlocked", "container", "expired", "none", "unknown"],
    "hold": ["yes", "no"],
    "is": [
        "pending",
        "held",
        "locked,leased",
        "retained",
        "unprotected",
        "unknown",
        "held,unprotected",
        "current",
    ],
    "type": ["append", "block,page", "text/*", "csv", "text/csv"],
    "tags": ["0", "1,2"],
    "tag": ["env", "env=prod", "ENV", "a/b=1", "0", 'env=""'],
    "meta": ["owner", "OWNER=ann", "owner=Ann"],
    "encoding": ["GZ", "g*p", "*"],
    "language": ["en"],
    "disposition": ["*"],
    "cache": ["age"],
    "hash": ["=="],
    "etag": ["0x8"],
    "scope": ["one"],
    "lease": ["leased", "avail*"],
    "copy": ["success"],
    "version": ["t0", "*"],
}
COLUMNS = [*FIELDS.values(), *map(field_named, ("tag:env", "tag:a/b", "meta:OWNER"))]


def fill(service, rng):
    service.account.tracks_last_access = True
    service.add_container("plain", soft_delete_days=14)
    service.add_container("plain2", retain_days=100)
    service.add_container("held", legal_hold=True, retain_days=300, locked=True)
    service.add_container("worm", version_immutability=True)
    for _ in range(260):
        container = rng.choice(["plain"] * 3 + ["plain2", "held", "worm", "worm"])
        name = "".join(f"{part}/" for part in rng.choices(SEGMENTS, k=rng.choice([0, 1, 1, 2, 3])))
        name = (name + rng.choice(LEAVES)).lstrip("/")
        kind = rng.choice(["BlockBlob"] * 8 + ["AppendBlob", "PageBlob"])
        tier = (
            rng.choice(["Hot", "Hot", "Cool", "Cold", "Archive", "Smart"]) if kind == "BlockBlob" else "P10"
        )
        ages = sorted(rng.uniform(0, 800) for _ in range(rng.choice([1, 1, 3]) if container == "worm" else 1))
        if name in service.account.containers[container].histories:
            continue
        for age in reversed(ages):
            protected = container == "worm" and rng.random() < 0.6
            service.add_blob(
                container,
                name,
                b"" if rng.random() < 0.9 else b"with an MD5",
                size=rng.choice([0, 512, 2**14, 2**17 + 512, 2**30, 2**38]),
                tier=tier,
                blob_type=kind,
                age_days=age,
                tier_age_days=rng.choice([None, rng.uniform(0, age)]),
                tags=rng.choice([{}, {"env": "prod"}, {"env": "", "a/b": "1"}, {"0": "Z", "env": "Dev"}]),
                metadata=rng.choice([{}, {"Owner": "Ann"}, {"owner": "ann", "x": '"q",'}]),
                content_type=rng.choice(["text/csv; charset=utf-8", "TEXT/plain", "image/png"]),
                content_encoding=rng.choice([None, "gzip"]),
                lease_id=rng.choice([None] * 6 + [LEASE]),
                legal_hold=protected and rng.random() < 0.3,
                retain_days=rng.choice([None, -5, 10, 400]) if protected else None,
                locked=rng.random() < 0.5,
                rehydrating_to=rng.choice([None, "Hot"]) if tier == "Archive" else None,
                encryption_scope=rng.choice([None] * 6 + ["one"]),
            )
        history = service.account.containers[container].histories[name]
        history.base.last_access = rng.choice([None, service.clock() - rng.uniform(0, ages[0]) * DAY])
        if container == "plain" and rng.random() < 0.15:
            history.take_snapshot(history.base, service.clock() - rng.uniform(0, ages[0]) * DAY)
        elif container == "plain" and rng.random() < 0.1:
            history.base.deleted_at = service.clock() - DAY


@pytest.fixture
async def world(tmp_path, monkeypatch, time_machine):
    """A session on the live account, one on its report, and a seeded generator. Blocks and pages are tiny."""
    for module in (schema, tables, importer):
        monkeypatch.setattr(module, "BLOCK", 16)
    monkeypatch.setattr(importer, "STRETCH", 100)
    monkeypatch.setattr(report, "PAGE", 40)
    time_machine.move_to(NOW, tick=False)
    rng, service = random.Random(str(seeds.FIRST + 1)), demo.DemoService(Clock())
    fill(service, rng)
    files = run_files(service, service.clock(), "inventory", "daily")
    name, content = next(iter(files.items()))
    files[name] = content + b"".join(line + b"\r\n" for line in content.split(b"\r\n")[1:40])  # repeats
    wire = Wire(service)
    live, imported = (session_on(wire.client(), simulator=wire) for _ in range(2))
    await open_report(imported, save(tmp_path, files))
    yield live, imported, rng, service
    await live.close()
    await imported.close()


def some_folder(rng):
    container = rng.choice(["", "plain", "plain", "plain", "plain2", "held", "worm"])
    prefix = rng.choice(["", "", "", "a", f"{rng.choice(SEGMENTS[:-2])}/", "a//"])
    return Folder(container, prefix if container else "")


def some_query(rng, key=None):
    terms = [f"{key}:{rng.choice(VALUES[key])}"] if key else []
    for _ in range(rng.choice([0, 0, 1] if key else [0, 1, 1, 2])):
        other = rng.choice(list(VALUES))
        terms.append(rng.choice([*rng.choices(WORDS + GLOBS, k=3), f"{other}:{rng.choice(VALUES[other])}"]))
    return parse_query(" ".join(rng.choice(["", "", "-"]) + term for term in terms))


async def collect(pages):
    return [row async for rows in pages for row in rows]


def written(rows, folder):
    """A container's row has a time in a live listing only, and a folder has no other values."""
    return [row.name if row.is_folder else export.as_json([row], folder, COLUMNS) for row in rows]


def test_every_filter_term_has_sql_and_examples():
    assert set(conditions.BY_KEY) == set(VALUES) == set(TERMS)


async def test_filters_give_the_same_rows(world):
    live, imported, rng, _ = world
    examples = [(f"{sign}{key}:{value}",) for key in VALUES for value in VALUES[key] for sign in ("", "-")]
    searches = [Search(Folder(), parse_query(text)) for (text,) in examples]
    searches += [Search(Folder("plain"), parse_query(word)) for word in WORDS + GLOBS]
    searches += [
        Search(some_folder(rng), some_query(rng, rng.choice([None, *VALUES])), rng.random() < 0.5)
        for _ in range(EXAMPLES)
    ]
    matched = 0
    for search in searches:
        expected, actual = (session.catalog.listing(search, 10**6) for session in (live, imported))
        rows = [
            [row.name async for batch in each.stream() for row in batch.rows] for each in (expected, actual)
        ]
        assert rows[1] == rows[0], search
        assert actual.doubts == expected.doubts, search
        matched += bool(rows[0])
    assert matched > len(searches) / 2


async def test_every_order_page_and_position_is_the_same(world):
    live, imported, rng, _ = world
    sorts = [Sort(field, rng.random() < 0.5) for field in COLUMNS]
    sorts += [Sort(FIELDS[name], descending) for name in ("name", "size") for descending in (False, True)] * 4
    for sort in sorts:
        folder, query = some_folder(rng), rng.choice([Query(), Query(), some_query(rng)])
        source = rng.choice(
            [Search(folder, query), Search(folder, query, False), EveryVersion(folder, query)]
        )
        expected = await collect(live.catalog.listing(source, 10**6, COLUMNS).sorted_rows(sort, Query()))
        listing = imported.catalog.listing(source, 0, COLUMNS)
        actual = await collect(listing.sorted_rows(sort, Query()))
        assert written(actual, folder) == written(expected, folder), (source, sort.field.name)
        result = await listing.result(sort, Query())
        for start in (0, rng.randrange(len(actual) + 1), max(0, len(actual) - 3)):
            assert await result.rows(start, start + 7) == actual[start : start + 7], (source, sort, start)
            count = await result.count()
        blobs = [row for row in actual if not row.is_folder]
        assert count[:3] == (len(actual) - len(blobs), len(blobs), sum(row.size for row in blobs))
        for position in rng.sample(range(len(actual)), min(3, len(actual))):
            assert await result.position_of(RowKey.of(actual[position])) == position, (source, sort)
        assert await result.position_of(RowKey("no such blob")) is None


async def test_a_view_fetches_only_the_pages_that_are_looked_at(world, monkeypatch):
    monkeypatch.setattr(paged, "PAGE", 10)
    monkeypatch.setattr(paged, "_AHEAD", 2)
    _, imported, _, _ = world
    listing, sort = imported.catalog.listing(Search(Folder()), 0), Sort(FIELDS["size"], True)
    everything = await collect(listing.sorted_rows(sort, Query()))
    view = listing.view(sort, Query(), Folder().blob(everything[95].name))
    while not view.is_current:
        await view.step(0)
    assert len(view) == len(everything) and len(listing.store) == 10 and not view.has(len(view) - 1)
    await view.step(0)
    assert listing.store.row(view.number_at(len(view) - 1)) == everything[-1]
    assert listing.store.row(view.number_at(95)) == everything[95] and not view.is_whole


async def test_a_blob_and_its_history_are_the_same(world):
    live, imported, rng, service = world
    for container in ("plain", "worm"):
        for name in rng.sample(service.account.containers[container].names, 15):
            address = Address(container, name)
            expected, actual = [await each.catalog.history(address) for each in (live, imported)]
            assert [(b.address, b.size) for b in actual] == [
                (b.address, b.size) for b in expected if not b.deleted
            ]
    deleted = [await collect(each.catalog.with_deleted(Folder("plain"))) for each in (live, imported)]
    assert [b.address for b in deleted[1]] == [b.address for b in deleted[0] if b.deleted] != []


async def test_a_folder_s_history_is_the_same(world):
    live, imported, *_ = world
    for text in ("", "older:100d -is:current", "is:snapshot"):
        found = []
        for session in (live, imported):
            listing = session.catalog.listing(FolderHistory(Folder("plain"), parse_query(text)), 10**6)
            rows = await collect(listing.load())
            found.append({(row.name, row.history_id, row.aged_from) for row in rows})
        assert found[0] == found[1] != set()


async def test_an_audit_ages_versions_from_when_they_were_replaced(world):
    live, imported, *_ = world
    folder, query = Folder("worm"), parse_query("older:300d is:version")

    async def oldest_last(session, source):
        listing = session.catalog.listing(source(folder, query), 10**6)
        rows = await collect(listing.sorted_rows(Sort(FIELDS["age"]), Query()))
        return [(row.name, row.history_id, row.aged_from) for row in rows]

    audited = await oldest_last(imported, DatedVersions)
    assert audited == await oldest_last(imported, FolderHistory) == await oldest_last(live, DatedVersions)
    assert 0 < len(audited) < len(await oldest_last(imported, EveryVersion))


async def measured(sessions, make):
    reports = [make(session) for session in sessions]
    for each, session in zip(reports, sessions, strict=True):
        await each.measure(session.catalog)
    return reports


async def test_space_cost_and_audit_are_the_same(world):
    *sessions, rng, service = world
    suggested, made = 0, datetime.fromtimestamp(service.clock(), UTC)
    for folder in [Folder(), Folder("plain"), Folder("worm"), *(some_folder(rng) for _ in range(5))]:
        expected, actual = await measured(
            sessions,
            lambda s, f=folder: CostReport(f, s.advisor, s.lifecycle.rules_acting_in, service.clock()),
        )
        assert (actual.total, actual.extras, actual.by_age) == (
            expected.total,
            expected.extras,
            expected.by_age,
        )
        assert actual.parts == expected.parts
        assert all(actual.holdings(key) == expected.holdings(key) for key in [None, *actual.parts])
        assert all(actual.holdings_of_age(age) == expected.holdings_of_age(age) for age in range(6))
        assert [actual.extras_of(key) for key in actual.parts] == [
            expected.extras_of(k) for k in actual.parts
        ]
        told = [
            sorted(
                (
                    each.where,
                    each.target,
                    astuple(each.outcome.total),
                    [(t.key, t.operand) for t in r.selection_for(each).query.terms],
                )
                for each in r.suggestions
            )
            for r in (expected, actual)
        ]
        assert told[1] == told[0]
        suggested += len(told[0])
        expected, actual = await measured(sessions, lambda s, f=folder: Audit(f, made))
        for totals in ("totals", "timeline"):
            assert [(t.versions, t.size) for t in getattr(actual, totals)] == [
                (t.versions, t.size) for t in getattr(expected, totals)
            ]
        assert actual.scope == expected.scope
    assert suggested > 10


async def test_many_subfolders_keep_the_largest_and_get_savings_as_a_whole(world, monkeypatch):
    *sessions, _, service = world
    everything, _ = await measured(sessions, lambda session: Usage(Folder("plain")))
    monkeypatch.setattr(usage_module, "MAX_PARTS", 5)
    monkeypatch.setattr(report_totals, "_MOST_WITH_AGES", 2)
    expected, actual = await measured(
        sessions,
        lambda s: CostReport(Folder("plain"), s.advisor, s.lifecycle.rules_acting_in, service.clock()),
    )
    assert actual.total == expected.total and actual.parts[OTHERS].blobs
    assert sum(totals.size for totals in actual.parts.values()) == expected.total.size
    assert all(totals == everything.parts[key] for key, totals in actual.parts.items() if key != OTHERS)
    assert (
        [each.headline for each in actual.suggestions]
        == [each.headline for each in expected.suggestions]
        != []
    )


def rule(name, actions, **filters):
    definition = {"filters": {"blobTypes": ["blockBlob"], **filters}, "actions": actions}
    return {"name": name, "type": "Lifecycle", "definition": definition}


async def test_lifecycle_is_the_same(world):
    *sessions, _, service = world
    modified, created = "daysAfterModificationGreaterThan", "daysAfterCreationGreaterThan"
    archive = {modified: 300, "daysAfterLastTierChangeGreaterThan": 50}
    tagged = [{"name": "env", "op": "==", "value": "prod"}]
    rules = [
        rule(
            "age",
            {"baseBlob": {"tierToCool": {modified: 90}, "tierToArchive": archive}},
            prefixMatch=["plain"],
        ),
        rule(
            "idle",
            {"baseBlob": {"tierToCold": {"daysAfterLastAccessTimeGreaterThan": 60}}},
            blobIndexMatch=tagged,
        ),
        rule(
            "end",
            {"baseBlob": {"delete": {created: 500}}},
            prefixMatch=["plain/a", "plain/ab/", "worm/", "held"],
        ),
        rule("old", {"version": {"delete": {created: 200}}, "snapshot": {"tierToCool": {created: 20}}}),
    ]
    policy, now, were_paged = policy_from({"rules": rules}, "a test"), service.clock(), 0
    for folder, on in ((Folder(), None), (Folder("plain"), now + 45 * DAY)):
        reports = await measured(
            sessions, lambda s, f=folder, on=on: LifecycleReport(f, Simulation(policy, s.lifecycle, on), now)
        )
        expected, actual = ({key: (t.volume, t.ledger) for key, t in r.tallies.items()} for r in reports)
        assert actual == expected and len(expected) > 5
        for outcome in expected:
            names = []
            for session, each in zip(sessions, reports, strict=True):
                groups = each.tallies[outcome].groups
                source = Affected(folder, simulation=each.simulation, outcome=outcome, now=now, groups=groups)
                listing = session.catalog.listing(source, 10**6)
                names.append(sorted([row.name async for batch in listing.stream() for row in batch.rows]))
            assert names[1] == names[0], outcome
            were_paged += not listing.holds_all
    assert were_paged
