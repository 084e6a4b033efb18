"""Reading known names by starting a listing at them, without paging through what comes before."""

import asyncio
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection

from blobtui.model.blob import Blob
from blobtui.model.include import Include
from blobtui.rest.listing import paging
from blobtui.rest.listing.blob_pages import BlobPages
from blobtui.rest.listing.name_order import is_in_order, sort_key

_AT_ONCE = 8
#: Entries asked for beyond those expected. One is needed to see that the last name has no more versions.
_SPARE_ENTRIES = 10
#: A callback that takes listed blobs and the wanted names that they settle. A name that is not among the
#: blobs does not exist.
Settle = Callable[[list[Blob], list[str]], None]


async def seek(pages: BlobPages[Blob], names: Collection[str], settle: Settle, is_thrifty: bool) -> bool:
    """Read names by listings that start at them, and pass what is found to `settle`.

    Each request covers a short page of names, or if `is_thrifty` a full one, which takes longer. False if
    they lie too far apart for that.
    """
    ordered = sorted(names, key=sort_key)
    size = paging.LARGEST_PAGE if is_thrifty else paging.short_page()
    batches = iter([ordered[start : start + size] for start in range(0, len(ordered), size)])
    are_dense = True

    async def work(most_batches: int) -> None:
        nonlocal are_dense
        for _, batch in zip(range(most_batches), batches, strict=False):
            if not await _seek_batch(pages, batch, settle):
                are_dense = False

    if pages.account.has_start_from is None:
        await work(1)  # one request is enough to find out
    at_once = 1 if pages.account.pipeline.health.is_throttled else _AT_ONCE
    workers = [asyncio.ensure_future(work(len(ordered))) for _ in range(at_once)]
    try:
        await asyncio.gather(*workers)
    finally:
        for worker in workers:
            worker.cancel()
    return are_dense


async def _seek_batch(pages: BlobPages[Blob], names: list[str], settle: Settle) -> bool:
    keys = list(map(sort_key, names))
    has_history = Include.VERSIONS in pages.include or Include.SNAPSHOTS in pages.include
    at, entries_a_name = 0, 1.0
    while at < len(names) and pages.may_start_from:
        size = min(paging.LARGEST_PAGE, int((len(names) - at) * entries_a_name) + _SPARE_ENTRIES)
        page = await pages.read_from(names[at], size)
        if page is None or not pages.may_start_from:
            break
        blobs = page.items
        if has_history and page.marker:
            blobs = [blob for blob in blobs if blob.address.name != blobs[-1].address.name]
        listed = [blob.address.name for blob in blobs]
        if not listed or not is_in_order(listed):
            break
        # Only a name between two listed ones is known to be absent, whatever `startFrom` really does.
        first, end = bisect_left(keys, sort_key(listed[0]), at), bisect_right(keys, sort_key(listed[-1]), at)
        settle(blobs, names[first:end])
        if not page.marker:
            break
        if end - at < 2 and size == paging.LARGEST_PAGE:
            return False
        entries_a_name = paging.LARGEST_PAGE if end - at < 2 else 1.1 * len(page.items) / (end - at)
        at = end
    return True
