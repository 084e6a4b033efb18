"""Run every benchmark, or the named ones, and print a Markdown table. It needs Linux."""

import sys
import tempfile

from benchmarks import bulk, commands, scaling, screen, viewer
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
        bulk.tiers,
        bulk.metadata,
        bulk.tags,
        bulk.tiers_real,
        bulk.metadata_real,
        bulk.tags_real,
        bulk.million_tiers,
        commands.polling,
        bulk.download,
        screen.upload,
        viewer.pipes,
        viewer.first_screen,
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
