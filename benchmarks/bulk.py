"""Bulk changes against AzCopy and over other transports, and a download against rclone."""

import shutil
import sys

from benchmarks import with_transport
from benchmarks.rig import RUNS, report

_QUICK, _REAL = "flat-10000-quick", "flat-10000"
#: Our options, and AzCopy's.
_TIER = ("--tier", "Cool"), ("--block-blob-tier", "cool")
_METADATA = ("--metadata", "team=ops"), ("--metadata", "team=ops")
_TAG = ("--tag", "team=ops"), ("--blob-tags", "team=ops")


def _compare(rig, container, options, runs=RUNS):
    ours, theirs = options
    return rig.compare(
        rig.blobtui("set", container, *ours, "--yes"), rig.azcopy(container, *theirs), runs=runs
    )


def _versus(ours, theirs, peer="AzCopy"):
    return f"{ours.seconds:.2f} s ({ours.cpu:.2f} s CPU); {peer} {theirs.seconds:.2f} s"


def _report_time(measure, ours, theirs, most=None, peer="AzCopy"):
    ratio = ours.seconds / theirs.seconds
    target = (f"{most}×", ratio <= most) if most else ()
    report(measure, f"{_versus(ours, theirs, peer)}: {ratio:.2f}× its time", *target)


def _report_speed(measure, ours, theirs, least=None):
    ratio = theirs.seconds / ours.seconds
    target = (f"{least}×", ratio >= least) if least else ()
    report(measure, f"{_versus(ours, theirs)}: {ratio:.1f}× as fast", *target)


def tiers(rig):
    ours, theirs = _compare(rig, _QUICK, _TIER)
    _report_speed("Tier change, 10,000 blobs, listings at 20 ms", ours, theirs, 7)
    report("Its requests", f"{ours.requests:,}; AzCopy {theirs.requests:,}")


def metadata(rig):
    _report_time("Metadata merge, 10,000 blobs, listings at 20 ms", *_compare(rig, _QUICK, _METADATA), 0.7)


def tags(rig):
    _report_time("Tag merge, 10,000 blobs, listings at 20 ms", *_compare(rig, _QUICK, _TAG), 1.1)


def tiers_real(rig):
    _report_speed("Tier change, 10,000 blobs, real listing latency", *_compare(rig, _REAL, _TIER, 1), 4)


def metadata_real(rig):
    _report_time("Metadata merge, 10,000 blobs, real listing latency", *_compare(rig, _REAL, _METADATA, 1))


def tags_real(rig):
    _report_time("Tag merge, 10,000 blobs, real listing latency", *_compare(rig, _REAL, _TAG, 1), 1.0)


def transports(rig):
    """Our own transport has to earn its keep on the three bulk edits together."""
    rivals = list(with_transport.RIVALS)
    our_total = best_total = 0
    for edit, (options, _) in (("Metadata merge", _METADATA), ("Tag merge", _TAG), ("Tier change", _TIER)):
        arguments = ["set", rig.place(_QUICK), *options, "--yes"]
        ours, *theirs = rig.compare(
            *([sys.executable, with_transport.__file__, name, *arguments] for name in ["ours", *rivals])
        )
        times = "; ".join(f"{name} {cost.seconds:.2f} s" for name, cost in zip(rivals, theirs, strict=True))
        best = min(cost.seconds for cost in theirs)
        report(f"{edit}, 10,000 blobs", f"{ours.seconds:.2f} s; {times}: {best / ours.seconds:.2f}× as fast")
        our_total, best_total = our_total + ours.seconds, best_total + best
    ratio = best_total / our_total
    report("All three", f"{our_total:.2f} s; {best_total:.2f} s: {ratio:.2f}× as fast", "1.3×", ratio >= 1.3)


def million_tiers(rig):
    cost = rig.once(rig.blobtui("set", "flat-1000000", "--tier", "Cool", "--yes"))
    figure = f"{cost.mebibytes:.0f} MiB, in {cost.seconds:.0f} s"
    report("Peak memory, 1,000,000 tier changes", figure, "300 MiB", cost.mebibytes <= 300)


def download(rig):
    target = rig.scratch / "downloads"
    ours, theirs = rig.compare(
        rig.blobtui("wait", "large/large.bin", "--download", target),
        rig.rclone("copy", ":azureblob:large/large.bin", target),
        between=lambda: shutil.rmtree(target),
    )
    _report_time("Download, 1 GiB", ours, theirs, 1.2, "rclone")
    report("Its peak memory", f"{ours.mebibytes:.0f} MiB", "200 MiB", ours.mebibytes <= 200)
