"""Scans, listings, surveys and totals."""

import pytest

from blobtui import demo
from blobtui.catalog.live.bulk_reader import BulkReader
from blobtui.catalog.live.lookup import read_blob
from blobtui.catalog.live.scan import scan
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.sources import BlobHistory, Deleted, Search, Source, TagSearch
from blobtui.catalog.table import listing as listing_module
from blobtui.catalog.table.listing import Listing, ListingCache
from blobtui.model.address import Folder
from blobtui.reports.space import Usage
from blobtui.rest import Address, BlobError, EntraToken
from tests.support.accounts import Wire, catalog_of, everything, refusal

BOX, TELEMETRY = Folder("box"), Folder("telemetry")


async def names(client, folder, **options):
    return [row.name for row in await everything(scan(client, folder, **options))]


async def loaded(client, source, limit=10**6):
    listing = Listing(catalog_of(client), source, limit)
    async for _ in listing.load():
        pass
    return listing


@pytest.mark.parametrize("page_size", [None, 1, 2])
async def test_a_hadoop_marker_and_its_prefix_are_one_folder(service, wire, page_size):
    service.add_blob("box", "dir", metadata={"Hdi_isfolder": "true"})
    for name in ("dir.txt", "dir/a", "plain", "plain/a"):
        service.add_blob("box", name)
    listed = await names(wire.client(), BOX, first_page_size=page_size)
    assert sorted(listed) == ["dir.txt", "dir/", "plain", "plain/"]
    assert await names(wire.client(), BOX, recursive=True) == ["dir.txt", "dir/a", "plain", "plain/a"]


async def test_a_hierarchical_account(clock):
    wire = Wire(demo.DemoService(clock, hns=True))
    wire.service.add_container("box")
    wire.service.add_blob("box", "a/b/c", b"1", metadata={"k": "v"})
    client = wire.client()
    assert (await names(client, BOX), await names(client, BOX, recursive=True)) == (["a/"], ["a/b/c"])
    details = await catalog_of(client).details(Address("box", "a/b/c"))
    assert (details.tags_problem.cause, details.blob.metadata) == (
        "Not available on this account.",
        {"k": "v"},
    )
    assert (await loaded(client, BlobHistory(BOX, address=Address("box", "a/b/c")))).store.names == [
        "current"
    ]


async def test_partial_rights_leave_the_rest_working(service, wire):
    service.add_blob("box", "b", b"1", metadata={"k": "v"})
    service.denied = {"t", "r"}
    client = wire.client(EntraToken(lambda *_: ("token", 9e9)))
    details = await catalog_of(client).details(Address("box", "b"))
    assert details.blob.metadata == {"k": "v"} and "Storage Blob Data Owner" in details.tags_problem.cause


async def test_blobs_that_head_cannot_reach_are_read_from_the_listing(service, wire):
    service.add_blob("box", "x/../y", b"three")
    service.add_blob("box", "y", b"1")
    service.add_blob("box", "keyed", b"22", customer_key=bytes(32), metadata={"a": "1"})
    assert (await read_blob(wire.client(), Address("box", "x/../y"))).size == 5
    assert not [request for request in wire.requests if request.url.path.endswith("/y")]
    keyed = await read_blob(wire.client(), Address("box", "keyed"))
    assert (keyed.size, keyed.metadata) == (2, None)


async def test_a_listing_resumes_where_it_broke_off(sample):
    sample.meddle = lambda request, forward: (
        refusal(500, "InternalError") if len(sample.requests) > 1 else forward(request)
    )
    listing = Listing(catalog_of(sample.client()), Source(Folder("telemetry", "event-000")), 10**6)
    with pytest.raises(BlobError):
        async for _ in listing.load():
            pass
    assert (len(listing.store), listing.complete) == (250, False)
    sample.meddle = None
    async for _ in listing.load():
        pass
    assert listing.complete and listing.store.names == [f"event-{n:07}.json" for n in range(10_000)]


async def test_a_listing_stops_at_the_row_limit(sample):
    listing = await loaded(sample.client(), Source(TELEMETRY), limit=300)
    assert (len(listing.store), listing.at_limit, listing.complete) == (300, True, False)
    exact = await loaded(sample.client(), Source(Folder("disks")), limit=4)
    assert (exact.at_limit, exact.complete) == (False, True)


async def test_the_cache_is_bounded_in_rows(sample, monkeypatch):
    monkeypatch.setattr(listing_module, "CACHED_ROWS", 250)
    cache, sources = ListingCache(), [Source(Folder("telemetry", f"event-0000{n}")) for n in range(3)]
    for source in sources:
        cache.keep(await loaded(sample.client(), source))
    assert [listing.source for listing in cache] == sources[1:]


async def test_searches(sample):
    client = sample.client()
    found = await loaded(
        client, Search(Folder("backups"), parse_query("tag:env=prod meta:sourcehost=sql01 tier:cool"))
    )
    assert (found.store.names, found.scanned) == ([f"sql/2026/orders-{n:02}.bak" for n in (8, 9, 10)], 36)
    indexed = await loaded(client, TagSearch(Folder(), parse_query("tag:env=prod tier:cool orders")))
    assert [indexed.place(n) for n in range(len(indexed.store))] == [found.place(n) for n in range(3)]
    assert (await loaded(client, Deleted(Folder("legal")))).store.names == ["contracts/sow-draft.pdf"]


@pytest.mark.parametrize(
    ("numbers", "first", "later"),
    [
        (range(10_000), 2, 2),
        ((5, 500_000, 999_999), 3, 3),
        (range(495_000, 505_000), 6, 3),
        (range(0, 10**6, 20_000), 62, 50),
    ],
    ids=["dense", "three", "dense-in-the-middle", "sparse"],
)
async def test_a_survey_takes_the_cheaper_route_and_learns(sample, numbers, first, later):
    addresses = [Address("telemetry", f"event-{n:07}.json") for n in numbers]
    reader = BulkReader(sample.client(), is_thrifty=True)
    for most in (first, later):
        sample.requests.clear()
        found = await reader.read(addresses)
        assert len(sample.requests) <= most and [found[address].address for address in addresses] == addresses


async def test_a_survey_reports_absent_blobs_and_needs_no_list_right(service, wire):
    addresses = [Address("box", f"b{n}") for n in range(8)]
    for address in addresses[1:]:
        service.add_blob("box", address.name)
    for denied in (set(), {"l"}):
        service.denied = denied
        found = await BulkReader(wire.client()).read(addresses)
        assert [found[address] is None for address in addresses] == [True] + [False] * 7


async def test_totals_by_subfolder_and_tier(service, wire):
    for name, size, tier in (
        ("d/top", 1, "Hot"),
        ("d/a/x", 10, "Hot"),
        ("d/a/b/y", 20, "Cool"),
        ("d//z", 5, "Cold"),
        ("e", 99, "Hot"),
    ):
        service.add_blob("box", name, size=size, tier=tier)
    usage = Usage(Folder("box", "d/"))
    await usage.measure(catalog_of(wire.client()))
    assert [(name, totals.by_tier) for name, totals in usage.largest_first()] == [
        ("a/", {"Hot": 10, "Cool": 20}),
        ("/", {"Cold": 5}),
        ("", {"Hot": 1}),
    ]
    assert (usage.total.blobs, usage.total.size) == (4, 36)
