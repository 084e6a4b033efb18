"""The command line, and the one place that wires the parts together."""

import gc
import sys

#: Listings allocate many short-lived tuples and no cycles; the default would collect all the time.
GC_THRESHOLDS = (200_000, 10, 10)


def run() -> None:
    """The `blobtui` executable."""
    # httpx imports its own command-line tool, and Pygments with it, unless that fails.
    sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
    gc.set_threshold(*GC_THRESHOLDS)
    # Parsing threads hand the interpreter back to the network and the screen sooner.
    sys.setswitchinterval(0.0005)
    from blobtui.cli.main import main

    code = main(sys.argv[1:])
    gc.freeze()  # or leaving spends a tenth of a second searching for garbage
    sys.exit(code)
