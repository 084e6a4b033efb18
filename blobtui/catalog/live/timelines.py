"""Listing each blob below a folder together with its whole history."""

import contextlib
from collections.abc import AsyncGenerator, Collection
from itertools import groupby

from blobtui.catalog.live.fallbacks import first_accepted
from blobtui.catalog.live.lookup import HISTORY_INCLUDES
from blobtui.model.address import Folder
from blobtui.model.blob import Blob
from blobtui.model.history import Timeline
from blobtui.model.include import Includable, Include
from blobtui.rest.client import BlobClient
from blobtui.rest.listing.blob_pages import BLOBS
from blobtui.rest.listing.scanner import scan_pages


async def timelines(
    client: BlobClient, folder: Folder, recursive: bool = True, include: Collection[Includable] = ()
) -> AsyncGenerator[list[Timeline], None]:
    """The timeline of each name in a folder of one container, in name order, about a page at a time.

    A history that spans pages comes whole. An account that refuses to list versions, snapshots or deleted
    blobs gives what it has. The listing is flat, since older services refuse history beside a delimiter.
    """
    ways = [_pages(client, folder, {*include, *history}) for history in HISTORY_INCLUDES]
    unfinished: list[Blob] = []
    async with contextlib.aclosing(first_accepted(*ways)) as pages:
        async for blobs in pages:
            if not recursive:
                blobs = [blob for blob in blobs if "/" not in blob.address.name[len(folder.prefix) :]]
            finished = []
            for name, entries in groupby(blobs, lambda blob: blob.address.name):
                if unfinished and unfinished[0].address.name != name:
                    finished.append(Timeline.of(unfinished))
                    unfinished = []
                unfinished += entries
            yield finished
    if unfinished:
        yield [Timeline.of(unfinished)]


async def _pages(
    client: BlobClient, folder: Folder, include: set[Includable]
) -> AsyncGenerator[list[Blob], None]:
    # Metadata reveals Hadoop's folder markers, and the copy status a blob that has no content.
    include |= {Include.METADATA, Include.COPY}
    requests = client.blob_pages(BLOBS, folder.container, folder.prefix, True, include)
    async with contextlib.aclosing(scan_pages(requests)) as pages:
        async for page in pages:
            yield page.items
