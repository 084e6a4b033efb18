"""Run every benchmark, or the named ones, and print a Markdown table. It needs Linux."""

import sys
import tempfile

from benchmarks import commands, scaling, screen
from benchmarks.rig import Rig

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        commands.server,
        screen.startup,
        commands.listing,
        screen.loading,
        screen.keys,
        screen.link,
        commands.tiers,
        commands.tags,
        commands.million,
        commands.polling,
        commands.transfers,
        screen.upload,
        scaling.scaling,
        scaling.responsiveness,
    )
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
with tempfile.TemporaryDirectory() as scratch:
    rig = Rig(scratch)
    try:
        print("| Measure | Result | Target | |\n|---|---|---|---|")
        for name in sys.argv[1:] or BENCHMARKS:
            BENCHMARKS[name](rig)
    finally:
        rig.close()
