"""The listings of the benchmark server's versioned containers.

`versions-100000-10` has 100,000 blobs, each with 10 previous versions that were written a minute apart.
With `-daily` after that, all of the blobs were written again each day.
A listing that does not ask for versions is empty.
"""

import time
from bisect import bisect_left

from benchmarks.shapes import names_of

_FIRST_WRITE = 1_600_000_000
_AFTER_ALL = b"\xff"


def page_of_versions(container, query, size, properties):
    """A page's entries, and its marker. An entry's position is its blob's number and then its version's."""
    if "versions" not in query.get("include", ""):
        return [], None
    _, blobs, previous = container.split("-")[:3]
    names, each = names_of("flat", int(blobs)), int(previous) + 1
    prefix = query.get("prefix", "").encode()
    start = max(prefix, query.get("startFrom", "").encode())
    first = int(query.get("marker") or bisect_left(names, start) * each)
    end = bisect_left(names, prefix + _AFTER_ALL) * each
    stop = min(end, first + size)
    entries = []
    for at in range(first, stop):
        blob, version = divmod(at, each)
        later = blob % 3600 + 86_400 * version if container.endswith("-daily") else blob + 60 * version
        written = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(_FIRST_WRITE + later))
        ids = f"<VersionId>{written}.{at % 10**7:07}Z</VersionId>"
        if version == each - 1:
            ids += "<IsCurrentVersion>true</IsCurrentVersion>"
        rest = properties[at % len(properties)]
        entries.append(b"<Blob><Name>%s%s%s</Blob>" % (names[blob], rest, ids.encode()))
    return entries, stop if stop < end else None
