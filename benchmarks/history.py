"""Listing and pruning a million versions, and going back to a moment among them."""

from benchmarks.rig import BLOBTUI, peak_mebibytes, report
from benchmarks.screen import Screen

_MOST_MEBIBYTES = 400
#: A million previous versions: of many blobs, and of one.
_SHAPES = {"100,000 blobs": "versions-100000-10", "one blob": "versions-1-1000000"}


def _report_memory(measure, cost):
    figure = f"{cost.mebibytes:.0f} MiB, in {cost.seconds:.0f} s and {cost.requests:,} requests"
    report(measure, figure, f"{_MOST_MEBIBYTES} MiB", cost.mebibytes <= _MOST_MEBIBYTES)


def million_versions(rig):
    for blobs, container in _SHAPES.items():
        cost = rig.once(rig.blobtui("ls", container, "--versions", "--json"))
        assert rig.lines_written() > 10**6
        _report_memory(f"`ls --versions --json`, 1,000,000 versions of {blobs}", cost)
        cost = rig.once(rig.blobtui("prune", container, "--older", "30d", "--dry-run"))
        assert rig.lines_written() > 10**6
        _report_memory("Planning to prune them", cost)


def versions_in_the_table(rig):
    """An empty table's `v` lists its folder's history."""
    with Screen(rig, BLOBTUI, rig.place(_SHAPES["100,000 blobs"])) as screen:
        screen.wait_for(b"empty")
        screen.send("v")
        screen.wait_for(b"1,100,000 rows")
        mebibytes = peak_mebibytes(screen.process.pid)
    target = f"{_MOST_MEBIBYTES} MiB"
    report(
        "`v` on the 100,000 blobs: 1,100,000 rows in the table",
        f"{mebibytes:.0f} MiB",
        target,
        mebibytes <= _MOST_MEBIBYTES,
    )


def million_as_of(rig):
    """The moment lies between the first two days' writes, so every blob is put back."""
    for blobs, container in ((200_000, "versions-200000-5-daily"), (1, "versions-1-1000000")):
        cost = rig.once(rig.blobtui("restore", container, "--as-of", "2020-09-14T00:00Z", "--dry-run"))
        assert f"put back {blobs:,}\n" in rig.output.read_text()
        _report_memory(f"Planning `restore --as-of`, 1,000,000 versions, {blobs:,} to put back", cost)


def prune_requests(rig):
    command = rig.blobtui("prune", "versions-10000-10", "--older", "30d")
    planning, whole = rig.once([*command, "--dry-run"]), rig.once([*command, "--yes"])
    assert "100,000 done" in rig.output.read_text()
    figure = (
        f"{whole.requests - planning.requests:,}, after {planning.requests:,} to plan; "
        f"{whole.seconds:.0f} s and {whole.mebibytes:.0f} MiB in all"
    )
    report("Requests to delete 100,000 versions of 10,000 blobs", figure)
