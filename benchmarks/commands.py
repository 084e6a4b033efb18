"""Listing, bulk changes, polling and transfers."""

import asyncio
import http.client
import re
import time

from benchmarks.rig import cpu_seconds, report
from benchmarks.shapes import sequential
from blobtui.rehydration.watcher import Watcher
from blobtui.rehydration.watchlist import Watchlist
from blobtui.rest import Address, Blob, BlobClient
from blobtui.state.store import Store


def _versus(ours, theirs, peer):
    return f"{ours.seconds:.2f} s; {peer} {theirs.seconds:.2f} s"


def server(rig):
    """A client that only receives, one page after another, sets the floor for any listing."""
    connection, marker = http.client.HTTPConnection(rig.origin.removeprefix("http://")), b"0"
    started, cpu = time.perf_counter(), cpu_seconds(rig.server.pid)
    while marker:
        connection.request("GET", f"/devstoreaccount1/flat-200000?comp=list&marker={marker.decode()}")
        found = re.search(rb"<NextMarker>(\d+)", connection.getresponse().read()[-100:])
        marker = found and found[1]
    seconds, cpu = time.perf_counter() - started, cpu_seconds(rig.server.pid) - cpu
    report(
        "Server alone: 200,000 blobs, not parsed",
        f"{seconds:.2f} s, 0.80 s of it added latency; {cpu:.2f} s CPU",
    )


def listing(rig):
    ours, theirs = rig.compare(
        rig.blobtui("ls", "flat-200000", "--json"), rig.rclone("lsf", ":azureblob:flat-200000")
    )
    ratio = theirs.seconds / ours.seconds
    report(
        "`ls --json`, 200,000 blobs",
        f"{_versus(ours, theirs, 'rclone')}: {ratio:.1f}× faster",
        "2×",
        ratio >= 2,
    )
    large = rig.once(rig.blobtui("ls", "flat-2000000", "--json", "-r"))
    growth = large.seconds / ours.seconds
    report("Ten times the blobs", f"{large.seconds:.1f} s: {growth:.1f}× the time", "11×", growth <= 11)
    totals = rig.once(rig.blobtui("du", "dates-2000000"))
    for name, cost in (("`ls -r`", large), ("`du`", totals)):
        report(
            f"Peak memory, {name}, 2,000,000 blobs",
            f"{cost.mebibytes:.0f} MiB",
            "150 MiB",
            cost.mebibytes <= 150,
        )


def polling(rig):
    async def requests_in_a_round(container, numbers):
        async with BlobClient(rig.url) as client:
            watcher = Watcher(client, Watchlist(Store(None), rig.url))
            watcher.see(Blob(Address(container, sequential(n)), rehydrating_to="Hot") for n in numbers)
            before = rig.served
            assert len((await watcher.poll()).blobs) == len(numbers)
            return rig.served - before

    for measure, container, numbers in (
        ("10,000 pending in one folder", "pending-10000", range(10_000)),
        ("3 pending among a million", "pending-1000000", (7, 500_000, 999_999)),
    ):
        count = asyncio.run(requests_in_a_round(container, numbers))
        report(f"Requests a poll, {measure}", count, "3", count <= 3)
