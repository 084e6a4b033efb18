"""A scan of a hierarchical account divides a large directory, and gives what a serial listing gives."""

import pytest

from blobtui import demo
from blobtui.demo import path_listing
from blobtui.rest.listing import paging
from blobtui.rest.listing.blob_pages import BLOBS, ROWS
from blobtui.rest.listing.scanner import scan_pages
from tests.support.accounts import Wire, everything, refusal

pytestmark = pytest.mark.virtual_time
FILES = [f"raw/part-{n:03}" for n in range(120)]
NEIGHBOURS = ["a/1", "raw-old", "raw.txt", "z/1", "z/2/3"]
TREES = {
    "files alone": FILES,
    "some subdirectories": [*FILES, *NEIGHBOURS, "raw/part-050x/a/b", "raw/part-050x-1", "raw/z/1"],
    "more subdirectories than are affordable": [*FILES, *(f"raw/part-100x{n:03}/a" for n in range(130))],
}


@pytest.fixture
def lake(clock, monkeypatch):
    monkeypatch.setattr(paging, "LARGEST_PAGE", 30)

    def make(tree):
        wire = Wire(demo.DemoService(clock, hns=True))
        wire.service.add_container("box")
        for name in TREES[tree]:
            wire.service.add_blob("box", name, b"1")
        return wire

    return make


def pages_of(wire, form=ROWS, prefix=""):
    return wire.client().blob_pages(form, "box", prefix, True, ())


def starts(wire):
    return [request.url.params for request in wire.requests if "startFrom" in request.url.params]


@pytest.mark.parametrize(("form", "prefix"), [(ROWS, ""), (BLOBS, "raw/")])
@pytest.mark.parametrize("tree", TREES)
async def test_it_is_divided_within_its_own_level_and_within_the_budget(lake, tree, form, prefix):
    wire = lake(tree)
    expected = await everything(pages_of(wire, form, prefix).serially(None))
    serial = len(wire.requests)
    assert await everything(scan_pages(pages_of(wire, form, prefix))) == expected
    assert len(starts(wire)) > 4
    assert {(query["prefix"], query["delimiter"]) for query in starts(wire)} == {("raw/", "/")}
    assert len(wire.requests) - serial <= 2 * serial + 130


async def test_it_resumes_after_any_page(lake):
    wire = lake("some subdirectories")
    pages = [page async for page in scan_pages(pages_of(wire))]
    for at in range(0, len(pages) - 1, 3):
        rest = await everything(scan_pages(pages_of(wire), pages[at].marker))
        assert rest == [row for page in pages[at + 1 :] for row in page.items]


@pytest.mark.parametrize("refused", ["startFrom", "delimiter"])
async def test_a_service_that_refuses_costs_only_requests(lake, refused):
    wire = lake("some subdirectories")
    expected = await everything(pages_of(wire).serially(None))

    def refuse(request, handle):
        query = request.url.params
        is_past_the_first_page = "marker" in query or "startFrom" in query
        if refused in query and is_past_the_first_page:
            return refusal(400, "InvalidQueryParameter")
        return handle(request)

    wire.meddle = refuse
    assert await everything(scan_pages(pages_of(wire))) == expected


async def test_a_level_that_sorts_a_directory_with_its_slash_still_gives_each_name_once(lake, monkeypatch):
    wire = lake("some subdirectories")
    expected = await everything(pages_of(wire).serially(None))
    usual, entries_from = path_listing._slash_first, path_listing._PathListing.entries_from

    def in_another_order(listing, start):
        late = {"raw/part-050x": ["raw", "part-050x/"]} if listing.delimiter else {}
        monkeypatch.setattr(path_listing, "_slash_first", lambda name: late.get(name) or usual(name))
        return list(entries_from(listing, start))

    monkeypatch.setattr(path_listing._PathListing, "entries_from", in_another_order)
    found = await everything(scan_pages(pages_of(wire)))
    assert found != expected and sorted(found) == sorted(expected)
