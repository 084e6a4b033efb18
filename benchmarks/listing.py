"""Listing against rclone, and polling."""

import asyncio

from benchmarks.rig import report
from benchmarks.screen import seconds_to_find, seconds_to_load
from benchmarks.server import PAGE
from benchmarks.shapes import sequential as sequential_name
from blobtui.rehydration.watcher import Watcher
from blobtui.rehydration.watchlist import Watchlist
from blobtui.rest import Address, Blob, BlobClient
from blobtui.state.store import Store


def _report_speed(measure, seconds, theirs, least):
    ratio = theirs.seconds / seconds
    figure = f"{seconds:.1f} s; rclone {theirs.seconds:.1f} s: {ratio:.1f}× as fast"
    report(measure, figure, f"{least}×", ratio >= least)


def _report_memory(measure, mebibytes, most):
    report(f"Peak memory, {measure}", f"{mebibytes:.0f} MiB", f"{most} MiB", mebibytes <= most)


def _compare(rig, container, what, theirs, least):
    """Returns the costs of `ls` and `du`."""
    count = int(container.partition("-")[2])
    listed = rig.once(rig.blobtui("ls", container, "-r", "--json"))
    assert rig.lines_written() == count
    totalled = rig.once(rig.blobtui("du", container))
    assert f"{count:,}" in rig.output.read_text()
    found = seconds_to_find(rig, container, count)
    for name, seconds in (("`ls -r --json`", listed.seconds), ("`du`", totalled.seconds), ("Find", found)):
        _report_speed(f"{name}, {count:,} {what}", seconds, theirs, least)
    serial = count // PAGE
    most = 2 * serial + 200
    report(
        "Requests for that `ls`", f"{listed.requests:.0f}; serially {serial}", most, listed.requests <= most
    )
    return listed, totalled


def everyday(rig):
    for container, what in (("flat-20000", "sequential names"), ("guids-20000", "GUIDs")):
        rig.place(container)
        _compare(rig, container, what, rig.once(rig.rclone("size", f":azureblob:{container}")), 3)


def lake(rig):
    _compare(rig, "lake-100000", "in one hierarchical directory", rig.serial_rclone("lake-100000"), 6)


def sequential(rig):
    _compare(rig, "flat-200000", "sequential names", rig.serial_rclone("flat-200000"), 12)


def guids(rig):
    _compare(rig, "guids-200000", "GUIDs", rig.serial_rclone("guids-200000"), 12)


def dates(rig):
    """rclone's best here is to walk the folders, with a request for each of them."""
    rig.place("dates-200000")
    walking = rig.once(
        rig.rclone("size", ":azureblob:dates-200000", "--disable", "ListR", "--checkers", "128")
    )
    listed, _ = _compare(rig, "dates-200000", "in a date tree", walking, 1.2)
    report("rclone's requests for that tree", f"{walking.requests:,}")
    serial = rig.serial_rclone("dates-200000")
    _report_speed("That `ls`, against rclone's default listing", listed.seconds, serial, 5)


def million(rig):
    theirs = rig.serial_rclone("flat-1000000")
    listed, totalled = _compare(rig, "flat-1000000", "sequential names", theirs, 8)
    seconds, mebibytes = seconds_to_load(rig, "flat-1000000", 1_000_000)
    _report_speed("That folder, loaded in the table", seconds, theirs, 8)
    _report_memory("`ls -r`, 1,000,000 blobs", listed.mebibytes, 300)
    _report_memory("`du`, 1,000,000 blobs", totalled.mebibytes, 300)
    _report_memory("1,000,000 rows in the table", mebibytes, 400)


def memory(rig):
    """Memory must not grow with the listing."""
    for name, command in (("`ls -r`", ("ls", "-r", "--json")), ("`du`", ("du",))):
        cost = rig.once(rig.blobtui(command[0], "dates-2000000", *command[1:]))
        _report_memory(f"{name}, 2,000,000 in a date tree ({cost.seconds:.0f} s)", cost.mebibytes, 300)


def polling(rig):
    async def requests_in_a_round(container, numbers):
        async with BlobClient(rig.url) as client:
            watcher = Watcher(client, Watchlist(Store(None), rig.url))
            watcher.see(Blob(Address(container, sequential_name(n)), rehydrating_to="Hot") for n in numbers)
            before = rig.served
            assert len((await watcher.poll()).blobs) == len(numbers)
            return rig.served - before

    for measure, container, numbers in (
        ("10,000 pending in one folder", "pending-10000", range(10_000)),
        ("3 pending among a million", "pending-1000000", (7, 500_000, 999_999)),
    ):
        count = asyncio.run(requests_in_a_round(container, numbers))
        report(f"Requests a poll, {measure}", count, "3", count <= 3)


#: The container that each benchmark needs rclone's default listing of.
SERIAL = {
    lake: "lake-100000",
    sequential: "flat-200000",
    guids: "guids-200000",
    dates: "dates-200000",
    million: "flat-1000000",
}
