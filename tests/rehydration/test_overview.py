from datetime import UTC, datetime

import pytest
import time_machine

from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.cli.running import keep_watchlist
from blobtui.model.address import Address, Folder
from blobtui.model.tiers import GIB
from blobtui.rehydration.overview import Overview, by_request
from blobtui.rehydration.waits import HOUR, clock, longest, wait_of
from blobtui.rehydration.watchlist import Watch
from tests.support.accounts import change

START = datetime(2026, 12, 1, 8, 40, tzinfo=UTC).timestamp()


def watch(name="a", priority="Standard", size=GIB, since=START, started_here=True, **others):
    return Watch(Address("box", name), "Hot", priority, size, 0, None, None, since, started_here, **others)


@pytest.mark.parametrize(
    ("watched", "hours", "high_gib", "expected"),
    [
        (watch(), 7, 0, "7 h of up to 15 h · by about 23:40"),
        (watch(checked=START + 26 * HOUR), 26, 0, "26 h so far · overdue by 11 h"),
        (watch(checked=START + 2 * HOUR), 26, 0, "26 h so far · was due by Tue 23:40"),
        (watch(size=10**10), 7, 0, "7 h of 15+ h · may run past 23:40"),
        (watch(size=10**10, checked=START + 26 * HOUR), 26, 0, "26 h so far · no stated limit"),
        (watch(priority="High"), 0.5, 1, "30 min of about 1 h · often by 09:40"),
        (watch(priority="High", checked=START + 2 * HOUR), 2, 1, "2 h so far · past the usual hour"),
        (watch(priority="High"), 0.5, 50, "30 min of 5+ h · may run past 13:40"),
        (watch(priority="High", size=10**10), 0.5, 0, "30 min of 1+ h · may run past 09:40"),
        (watch(priority="High", size=28 * GIB), 0.5, 0, "30 min of 2+ h · may run past 10:40"),
        (watch(started_here=False), 2, 0, "first seen 2 h ago · by about 23:40"),
    ],
)
def test_a_wait_promises_only_what_microsoft_documents(watched, hours, high_gib, expected):
    wait = wait_of(watched, START + hours * HOUR, high_gib * GIB)
    assert f"{wait.waited} · {wait.expected}" == expected
    assert (wait.share_of_window is None) == (not watched.started_here)


def test_several_are_promised_no_more_than_the_least_certain():
    waits = [wait_of(each, START + HOUR, 0) for each in (watch(size=28 * GIB), watch(since=START + HOUR))]
    assert longest(waits).expected == "may run past 00:40"
    assert clock(START + 30 * HOUR, START) == "Wed 14:40" and clock(START, START + 10**6) == "2026-12-01"


def test_blobs_are_grouped_by_request_with_pending_ones_first():
    requests = by_request(
        [
            watch("x/1/a"),
            watch("x/2/b", since=START + 1, status="ready"),
            watch("x/1/c", since=START + 60, status="ready"),
            watch("x/1/d", since=START + 1, started_here=False),
        ]
    )
    assert [(str(each.folder), str(each.readiness), each.started_here) for each in requests] == [
        ("box/x/1/", "0 of 1 ready", False),
        ("box/x/", "1 of 2 ready", True),
        ("box/x/1/", "1 of 1 ready", True),
    ]


async def test_a_folder_counts_what_is_ready_below_it_until_that_is_old_news(service, session, clock):
    for name, priority in (("x/1/a", "High"), ("x/1/b", "Standard"), ("x/2/c", "Standard")):
        service.add_blob("box", name, b"data", tier="Archive", rehydrating_to="Hot", priority=priority)
    await session.watcher.discover(Folder("box"), lambda scanned: None)
    overview = Overview(session.watcher)
    clock.advance(11)
    await session.watcher.poll()
    counts = [overview.readiness(Folder("box", prefix)) for prefix in ("", "x/1/", "y/")]
    assert counts == [(2, 1, 0), (1, 1, 0), None]
    clock.advance(31)
    await session.watcher.poll()
    assert str(overview.readiness(Folder("box"))) == "3 of 3 ready"
    with time_machine.travel(datetime.now(UTC).timestamp() + 2 * HOUR):
        assert Overview(session.watcher).readiness(Folder("box")) is None


async def test_only_asking_for_a_rehydration_starts_its_clock(service, session):
    service.add_blob("box", "a", b"data", tier="Archive", rehydrating_to="Hot")
    await session.watchlist.save([watch(started_here=False)])
    keep_watchlist(session)
    await change(session, Address("box", "a"), EditTags({"k": "v"}))
    assert [(each.since, each.started_here) for each in await session.watchlist.load()] == [(START, False)]
    await change(session, Address("box", "a"), SetTier("Hot", "High"))
    (raised,) = await session.watchlist.load()
    assert raised.since > START and raised.started_here and raised.priority == "High"
