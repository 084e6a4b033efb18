"""A parallel scan gives what a serial listing gives. Pages are made small, so that there are many."""

import asyncio
import contextlib
import random
import uuid
from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blobtui import demo
from blobtui.model.errors import BadReply
from blobtui.rest import BlobError
from blobtui.rest.listing import fan_out, paging, side_by_side
from blobtui.rest.listing.blob_pages import BLOBS, ROWS
from blobtui.rest.listing.extrapolation import DateExtrapolator
from blobtui.rest.listing.paging import ResumePoint
from blobtui.rest.listing.scanner import scan_pages
from tests.support.accounts import QUICK, Wire, everything, listing, refusal
from tests.support.lister import ORDERS, START_FROM, Lister
from tests.support.seeds import examples
from tests.support.virtual_time import run_virtually

pytestmark = pytest.mark.virtual_time
PAGE = 20
EXAMPLES = examples(9)
AWKWARD = "aAb/-. é中\ue000\uff5e\uffff😀𝙕%&+"
SHAPES = {
    "sequential": lambda chance, n: f"event-{n:07}.json",
    "unpadded": lambda chance, n: f"{n}.txt",
    "guids": lambda chance, n: str(uuid.UUID(int=chance.getrandbits(128))),
    "dates": lambda chance, n: f"logs/{2024 + n // 720}/{n // 60 % 12 + 1:02}/{n // 2 % 30 + 1:02}/{n % 2}",
    "calendar": lambda chance, n: f"{n // 200}/{date(2023, 12, 9) + timedelta(n % 200 // 2):%Y/%m/%d}/{n}",
    "cyrillic": lambda chance, n: "".join(chance.choices("абвгдежзиклмнопрстуфхцчшщэюя", k=6)),
    "deeply shared": lambda chance, n: "a/" * 200 + "😀" * 100 + f"{n:04}",
    "skewed": lambda chance, n: "z" * int(chance.expovariate(0.2)) + f"/{int(chance.paretovariate(0.2))}",
    "awkward": lambda chance, n: "".join(chance.choices(AWKWARD, k=chance.randint(1, 5))),
    "awkward folders": lambda chance, n: f"{chance.choice(AWKWARD)}{chance.choice(AWKWARD)}/{n:03}",
}


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(paging, "LARGEST_PAGE", PAGE)


def make_names(shape, count, seed=0):
    chance = random.Random(seed)
    return [SHAPES[shape](chance, n) for n in range(count)]


@st.composite
def listers(draw, orders=tuple(ORDERS)):
    seed = draw(st.integers(0, 10**6))
    shapes = draw(st.lists(st.sampled_from(list(SHAPES)), min_size=1, max_size=3))
    names = [name for shape in shapes for name in make_names(shape, draw(st.integers(60, 250)), seed)]
    start_from = draw(st.sampled_from(("honoured", "honoured", *START_FROM)))
    lister = Lister(names, draw(st.sampled_from(orders)), start_from, seed)
    lister.empty = draw(st.sampled_from([0, 0, 0.2]))
    return lister


def scan(client, prefix="", recursive=True, include=(), form=ROWS, container="box", **options):
    return scan_pages(client.blob_pages(form, container, prefix, recursive, include), **options)


async def names_in(pages):
    return [row.name for row in await everything(pages)]


def starts(lister):
    return [request for request in lister.requests if "startFrom" in request.url.params]


@settings(max_examples=3 * EXAMPLES)
@given(listers(), st.booleans(), st.sampled_from([None, 3]), st.sampled_from([0, 0, 0.05]))
def test_every_name_comes_once_and_in_order(lister, recursive, first_page_size, throttle):
    async def check():
        client = lister.client(replace(QUICK, attempts=20))
        expected = await names_in(client.list_rows("box", recursive=recursive))
        serial = len(lister.requests)
        lister.throttle = throttle
        pages = [page async for page in scan(client, recursive=recursive, first_page_size=first_page_size)]
        assert [row.name for page in pages for row in page.items] == expected
        assert [bool(page.marker) for page in pages] == [True] * (len(pages) - 1) + [False]
        assert len(lister.requests) - serial <= 2 * serial + 200

    run_virtually(check())


@settings(max_examples=EXAMPLES)
@given(listers())
def test_snapshots_come_once_and_stay_together_in_any_order_of_names(lister):
    async def check():
        client = lister.client()
        expected = await everything(client.list_blobs("box", include={"snapshots"}))
        assert await everything(scan(client, include={"snapshots"}, form=BLOBS)) == expected

    run_virtually(check())


@settings(max_examples=EXAMPLES)
@given(listers(), st.booleans())
def test_a_writer_neither_hides_nor_doubles_the_names_that_it_leaves_alone(lister, aims):
    untouched = set(lister.names)

    def write(request):
        """With `aims`, at the name on which the latest range opened."""
        chance, opened = lister.chance, starts(lister)[-2:-1]
        name = chance.choice(lister.names)
        if aims and opened:
            edge = lister.key(opened[0].url.params["startFrom"])
            name = next((each for each in lister.names if lister.key(each) >= edge), name)
        if chance.random() < 0.5:
            lister.names.remove(name)
            untouched.discard(name)
        lister.add(name[:-1] + chance.choice("!0a~"))

    lister.meddle = write
    names = run_virtually(names_in(scan(lister.client())))
    assert names == sorted(set(names), key=lister.key) and untouched <= set(names)


@settings(max_examples=EXAMPLES)
@given(listers(("utf-16",)), st.booleans(), st.sampled_from(START_FROM[:3]))
def test_a_scan_resumes_after_any_page(lister, recursive, start_from_later):
    async def check():
        pages = [page async for page in scan(lister.client(), recursive=recursive)]
        lister.start_from = start_from_later
        bookmarked = [at for at, page in enumerate(pages) if ResumePoint.read(page.marker)]
        for at in lister.chance.choices(bookmarked or range(len(pages)), k=2):
            if marker := pages[at].marker:
                rest = await everything(scan(lister.client(), recursive=recursive, marker=marker))
                assert rest == [row for page in pages[at + 1 :] for row in page.items]

    run_virtually(check())


async def test_a_page_that_puts_its_folders_first_is_never_cut():
    lister = Lister(f"{n:04}/x" if n % 3 else f"{n:04}" for n in range(600))
    lister.folders_first = True
    names = await names_in(scan(lister.client(), recursive=False))
    assert sorted(names) == [name.removesuffix("x") for name in lister.names]


@pytest.mark.parametrize("shape", ["sequential", "unpadded", "guids", "dates", "cyrillic", "deeply shared"])
async def test_common_names_are_listed_side_by_side(shape):
    lister = Lister(make_names(shape, 60 * PAGE))
    assert await names_in(scan(lister.client())) == lister.names
    assert 6 <= lister.most_waiting <= 2 * side_by_side.MOST_REQUESTS


@pytest.mark.parametrize(
    "form", ["logs/%Y/%m/%d/part-", "%Y-%m-%dT", "v2/IMG_%Y%m%d", "year=%Y/month=%m/day=%d/"]
)
async def test_names_that_go_by_the_calendar_are_divided_at_real_days(form):
    days = [(date(2023, 11, 20) + timedelta(n)).strftime(form) for n in range(400)]
    lister = Lister(f"{day}00" for day in days)
    assert await names_in(scan(lister.client())) == lister.names
    guesses = [request.url.params["startFrom"] for request in starts(lister)]
    within = [guess for guess in guesses if guess < days[-1]]
    assert len(within) > 15 and all(any(day.startswith(guess) for day in days) for guess in within)


@pytest.mark.parametrize(
    ("first", "last"),
    [
        ("2024/01/01/a", "2024/01/02/a"),
        ("a/2024/01/01", "b/2024/03/01"),
        ("event-20240101", "event-20245101"),
        ("1720240101", "1720240901"),
    ],
)
def test_names_that_only_hold_something_like_a_date_are_not_measured_in_days(first, last):
    assert DateExtrapolator.of_page([first, last]) is None


async def test_ranges_that_all_go_to_waste_stay_within_the_budget_of_requests():
    lister = Lister(make_names("sequential", 150 * PAGE))

    def open_on_a_name_that_is_then_deleted(request):
        if start := request.url.params.get("startFrom"):
            return listing(f"<Blob><Name>{start}!</Name></Blob>", f"{start.encode().hex()}21!0!0")
        return None

    lister.meddle = open_on_a_name_that_is_then_deleted
    assert await names_in(scan(lister.client())) == lister.names
    assert 250 < len(lister.requests) <= 2 * 150 + 200


@pytest.mark.parametrize(("first_page_size", "requests"), [(None, 1), (3, 2)])
async def test_a_short_listing_costs_no_extra_request(first_page_size, requests):
    lister = Lister(make_names("dates", paging.short_page()))
    assert await names_in(scan(lister.client(), first_page_size=first_page_size)) == lister.names
    assert len(lister.requests) == requests


async def test_nor_does_one_that_the_service_gives_an_entry_at_a_time(wire):
    def answer(request, _):
        number = int(request.url.params.get("marker", 1))
        return listing(
            f"<Blob><Name>{number}</Name></Blob>", number + 1 if number < paging.short_page() else ""
        )

    wire.meddle = answer
    assert len(await everything(scan(wire.client()))) == len(wire.requests) == paging.short_page()


async def test_a_longer_listing_is_divided_straight_after_its_first_request():
    lister = Lister(make_names("sequential", 2 * PAGE))
    assert await names_in(scan(lister.client())) == lister.names
    assert starts(lister)[0] in lister.requests[1:3]


@pytest.mark.parametrize("habit", ["ignored", "refused"])
async def test_a_service_without_start_from_is_asked_once_and_then_listed_by_folder(habit):
    lister = Lister(make_names("dates", 60 * PAGE), start_from=habit)
    client = lister.client()
    assert await names_in(scan(client)) == lister.names
    asked = len(starts(lister))
    assert sorted(await names_in(scan(client, in_order=False))) == lister.names
    assert len(starts(lister)) == asked <= 2 and lister.most_waiting >= 6


async def test_thousands_of_small_folders_cost_no_request_each(monkeypatch):
    lister = Lister(
        (f"top/{a}{b}{c}{d}/x" for a in "abcd" for b in "0123456789" for c in "0123456789" for d in "xy"),
        start_from="refused",
    )
    monkeypatch.setattr(paging, "LARGEST_PAGE", 200)
    assert await names_in(scan(lister.client())) == lister.names
    assert len(lister.requests) < 15


async def test_scans_that_have_ended_take_no_share_of_the_requests():
    lister = Lister(make_names("sequential", 4 * PAGE))
    client = lister.client()
    for _ in range(side_by_side.MOST_REQUESTS):
        await everything(scan(client))
    lister.names, lister.most_waiting = make_names("sequential", 40 * PAGE), 0
    assert await names_in(scan(client)) == lister.names
    assert lister.most_waiting >= 6


async def test_a_throttled_service_gets_one_request_at_a_time():
    lister = Lister(make_names("sequential", 300 * PAGE))
    waiting = []

    def throttle(request):
        waiting.append(lister.waiting)
        return refusal(503, "ServerBusy") if 60 < len(waiting) < 160 and len(waiting) % 8 == 0 else None

    lister.meddle = throttle
    assert await names_in(scan(lister.client())) == lister.names
    assert max(waiting[:60]) >= 6 and max(waiting[200:]) == 0


async def test_a_reader_that_stalls_is_not_run_far_ahead_of_and_closing_stops_every_request():
    lister = Lister(make_names("sequential", 500 * PAGE))
    tasks = len(asyncio.all_tasks())
    for stalls in (True, False):
        lister.requests.clear()
        async with contextlib.aclosing(scan(lister.client())) as pages:
            for _ in range(5):
                await anext(pages)
            while stalls and len(asyncio.all_tasks()) > tasks:
                await asyncio.sleep(0)
            assert stalls or lister.waiting > 1
        sent = len(lister.requests)
        for _ in range(3):
            await asyncio.sleep(0)
        assert len(asyncio.all_tasks()) == tasks and len(lister.requests) == sent
        asked_for = sum(int(request.url.params["maxresults"]) for request in lister.requests)
        assert asked_for < 2 * side_by_side.PAGES_AHEAD * PAGE


async def test_a_failure_far_ahead_comes_only_after_everything_before_it():
    lister = Lister(make_names("sequential", 40 * PAGE))
    lister.meddle = lambda request: (
        refusal(500, "InternalError")
        if b"event-00005".hex() in request.url.params.get("marker", "")
        else None
    )
    names = []
    with pytest.raises(BlobError):
        async for page in scan(lister.client()):
            names += [row.name for row in page.items]
            marker = page.marker
    assert 500 <= len(names) < 500 + PAGE
    lister.meddle = lambda request: None
    assert names + await names_in(scan(lister.client(), marker=marker)) == lister.names


@pytest.mark.parametrize("period", [1, 2, 5])
async def test_markers_that_go_round_end_the_scan(wire, period):
    def answer(request, _):
        number = int(request.url.params.get("marker", 0))
        return listing(f"<Blob><Name>{number}</Name></Blob>", number % period + 1)

    wire.meddle = answer
    with pytest.raises(BadReply, match="repeats a page marker"):
        await everything(scan(wire.client()))


@pytest.mark.parametrize("most_folders_read", [1, 3, 48])
@pytest.mark.parametrize("start_from", demo.StartFrom)
@pytest.mark.parametrize("hns", [False, True])
async def test_on_the_simulated_service(clock, monkeypatch, hns, start_from, most_folders_read):
    monkeypatch.setattr(fan_out, "MOST_FOLDERS_READ", most_folders_read)
    wire = Wire(demo.DemoService(clock, hns=hns))
    wire.service.start_from = start_from
    wire.service.add_container("box")
    for top in ("d", "d-1", "d.x", "da", "E", "é"):
        for n in range(30):
            wire.service.add_blob("box", f"{top}/{'s' * (n % 4)}ub/{n}" if n % 5 else f"{top}/{n}", b"1")
    wire.service.add_blob("box", "d-", b"1")
    client = wire.client()
    assert await everything(scan(client, form=BLOBS)) == await everything(client.list_blobs("box"))
    by_range = start_from is demo.StartFrom.HONOUR and not hns
    assert any("prefix" in request.url.params for request in wire.requests) != by_range
    pages = [page async for page in scan(client)]
    rows = await everything(client.blob_pages(ROWS, "box", "", True, ()).serially(None))
    assert [row for page in pages for row in page.items] == rows
    rest = await everything(scan(client, marker=pages[4].marker))
    assert [row for page in pages[:5] for row in page.items] + rest == rows


async def test_on_azurite(azurite, monkeypatch):
    monkeypatch.setattr(paging, "LARGEST_PAGE", 4)
    names = [azurite.put(f"{n // 8}/{n % 8}" if n % 2 else f"{n:02}").name for n in range(48)]
    async with azurite.client() as client:
        box = azurite.folder.container
        assert await names_in(scan(client, container=box)) == sorted(names)
        top = await names_in(scan(client, container=box, recursive=False))
        assert sorted(top) == sorted({"".join(name.partition("/")[:2]) for name in names})
