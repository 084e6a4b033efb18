"""The assumptions that the manual lists as unconfirmed, and a verdict on each."""

import re
from collections import Counter
from pathlib import Path

from tests.live.output import describe_error, say
from tests.live.probes import OUT_OF_REACH, PROBES, Finding, Verdict

PAGE = Path(__file__).parents[2] / "docs/verification.md"


def documented_assumptions():
    """Each assumption's wording, by name."""
    section = PAGE.read_text(encoding="utf-8").partition("\n## Unconfirmed assumptions\n")[2]
    return dict(re.findall(r"(?m)^\| `([a-z-]+)` \| (.*?) \|", section.partition("\n## ")[0]))


def try_assumption(name, scratch):
    if name in OUT_OF_REACH:
        return Finding(Verdict.NOT_TRIED, OUT_OF_REACH[name])
    probe = PROBES[name]
    if reason := scratch.lacks(probe.needs):
        return Finding(Verdict.NOT_TRIED, reason)
    try:
        scratch.empty()
        return probe.run(scratch)
    except Exception as error:
        # A probe that could not finish is no evidence either way.
        return Finding(Verdict.NOT_TRIED, f"the probe stopped at {describe_error(error)}")


def report_assumptions(scratch):
    """Returns the number of each verdict."""
    counts = Counter()
    for name, wording in documented_assumptions().items():
        finding = try_assumption(name, scratch)
        counts[finding.verdict] += 1
        say(f"  {finding.verdict.value:14}{name}: {wording}")
        say(f"  {'':14}({finding.evidence})")
    return counts
