"""A folder's writes, as the few runs from which the user picks a moment."""

from datetime import UTC, datetime

from blobtui.as_of.write_times import MOST_RUNS, WriteRun, WriteTimes
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.history import Timeline

NOW, HOUR, DAY = 1_750_000_000, 3600, 86_400


def runs_of(seconds):
    times = WriteTimes()
    for second in seconds:
        times.add(Timeline.of([Blob(Address("box", "a"), modified=datetime.fromtimestamp(second, UTC))]))
    return times.runs(NOW)


def test_a_bad_run_stands_out_from_a_steady_trickle_and_years_of_deployments():
    trickle = range(NOW - DAY, NOW, 90)
    deployments = [NOW - days * DAY + second for days in range(2, 700, 7) for second in range(10)]
    bad = [NOW - 3 * HOUR + 40 + number // 10 for number in range(100)]
    runs = runs_of([*trickle, *deployments, *bad])
    assert WriteRun(bad[0], bad[-1], 100) in runs and len(runs) == MOST_RUNS
    assert sum(run.writes for run in runs) == len(trickle) + len(deployments) + len(bad)


def test_recent_runs_are_told_apart_by_seconds():
    assert runs_of([NOW - 9, NOW - 8, NOW - 5]) == [
        WriteRun(NOW - 5, NOW - 5, 1),
        WriteRun(NOW - 9, NOW - 8, 2),
    ]
