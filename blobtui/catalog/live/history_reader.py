"""Reading one known blob's history, to judge its versions and snapshots by."""

import contextlib
from collections.abc import AsyncGenerator, Collection

from blobtui.catalog.live.fallbacks import first_accepted
from blobtui.catalog.live.lookup import pages_named, read_if_present
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.history import DATING_INCLUDES
from blobtui.model.include import IncludeSet
from blobtui.rest.client import BlobClient

#: How many entries are read beyond the last one that is wanted. A longer history is cut short there.
ENTRIES_BEYOND = 5000
#: How many entries are kept from before the first one that is wanted, where there are very many.
_ENTRIES_BEFORE = 20_000
_PAGE_SIZE = 500


def read_name(client: BlobClient, address: Address, include: IncludeSet) -> AsyncGenerator[list[Blob], None]:
    """The pages of one name's entries, with as much of the history in `include` as the account lists."""
    choices = dict.fromkeys(include - (DATING_INCLUDES[0] - history) for history in DATING_INCLUDES)
    return first_accepted(*(pages_named(client, address, choice, _PAGE_SIZE) for choice in choices))


async def read_around(client: BlobClient, wanted: Collection[Address], include: IncludeSet) -> list[Blob]:
    """The entries of the one name that these versions and snapshots have, its current blob included.

    Of a very long history, some others are left out. That only makes the wanted ones seem younger and newer.
    """
    base = next(iter(wanted)).base
    last_version = max(address.version or "" for address in wanted)
    last_snapshot = max(address.snapshot or "" for address in wanted)
    entries: list[Blob] = []
    beyond = 0
    async with contextlib.aclosing(read_name(client, base, include)) as pages:
        async for page in pages:
            if beyond > ENTRIES_BEYOND:
                current = await read_if_present(client, base)
                return [*entries, current] if current else entries
            if not (last_version or last_snapshot):
                beyond += len(page)
            elif len(entries) > _ENTRIES_BEFORE:
                entries = [blob for blob in entries if blob.address in wanted or blob.address.is_base]
            entries += page
            if any((blob.address.version or "") >= last_version for blob in page):
                last_version = ""
            if any((blob.address.snapshot or "") >= last_snapshot for blob in page):
                last_snapshot = ""
    return entries
