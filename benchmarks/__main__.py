"""Run benchmarks, and print a Markdown table. It needs Linux.

Name single ones or a group. With no name, it runs the group `main`.
"""

import sys
import tempfile

from benchmarks import bulk, history, insight, inventory, listing, scaling, screen, sheets, viewer
from benchmarks.rig import Rig

GROUPS = {
    "main": (
        listing.everyday,
        listing.lake,
        listing.sequential,
        listing.guids,
        listing.dates,
        listing.million,
        screen.keys,
        bulk.tiers,
        bulk.metadata,
        bulk.tags,
        bulk.tiers_real,
        bulk.metadata_real,
        bulk.tags_real,
        bulk.download,
    ),
    "more": (
        screen.startup,
        listing.memory,
        screen.tag_columns,
        insight.insight,
        bulk.million_tiers,
        bulk.transports,
        sheets.sheets,
        listing.polling,
        screen.link,
        screen.upload,
        viewer.pipes,
        viewer.first_screen,
    ),
    "history": (
        history.million_versions,
        history.versions_in_the_table,
        history.prune_requests,
        history.million_as_of,
    ),
    "reports": (inventory.inventory, inventory.inventory_100m),
    "hostile": (scaling.scaling, scaling.responsiveness),
}
CHOICES = GROUPS | {each.__name__: (each,) for group in GROUPS.values() for each in group}

if unknown := set(sys.argv[1:]) - set(CHOICES):
    sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from: {', '.join(CHOICES)}.")
chosen = [each for name in sys.argv[1:] or ["main"] for each in CHOICES[name]]
with tempfile.TemporaryDirectory() as scratch:
    rig = Rig(scratch)
    try:
        print("| Measure | Result | Target | |\n|---|---|---|---|", flush=True)
        rig.time_serial_rclone([listing.SERIAL[each] for each in chosen if each in listing.SERIAL])
        for benchmark in chosen:
            benchmark(rig)
    finally:
        rig.close()
