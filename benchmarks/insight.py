"""`cost` and `lifecycle`, against `du` on the same blobs."""

import json

from benchmarks.rig import report

_TARGET = 1.3


def _rule(name, prefix, actions):
    filters = {"blobTypes": ["blockBlob"], "prefixMatch": [prefix]}
    return {
        "name": name,
        "type": "Lifecycle",
        "definition": {"filters": filters, "actions": {"baseBlob": actions}},
    }


def insight(rig):
    """The blobs' ages are spread over 400 days, and the rules divide them by age and by name."""
    container, modified = "dates-1000000", "daysAfterModificationGreaterThan"
    archive = {modified: 300, "daysAfterLastTierChangeGreaterThan": 7}
    rules = [
        _rule("aging", f"{container}/", {"tierToCool": {modified: 150}, "tierToArchive": archive}),
        _rule("expiry", f"{container}/logs/2024/", {"delete": {"daysAfterCreationGreaterThan": 365}}),
    ]
    policy = rig.scratch / "policy.json"
    policy.write_text(json.dumps({"rules": rules}))
    simulate = rig.blobtui("lifecycle", container, "--policy", policy, "--on", "+90d")
    du, *others = rig.compare(rig.blobtui("du", container), rig.blobtui("cost", container), simulate)
    for name, cost in zip(("`cost`", "`lifecycle`"), others, strict=True):
        ratio = cost.seconds / du.seconds
        report(
            f"{name}, 1,000,000 blobs at Azure's listing speed",
            f"{cost.seconds:.1f} s, {cost.mebibytes:.0f} MiB; `du` {du.seconds:.1f} s: {ratio:.2f}×",
            f"{_TARGET}×",
            ratio <= _TARGET,
        )
