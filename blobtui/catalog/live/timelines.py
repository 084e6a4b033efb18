"""Listing each blob below a folder together with its whole history."""

import contextlib
from collections.abc import AsyncGenerator, Callable, Collection, Sequence
from operator import attrgetter

from blobtui.catalog.live.fallbacks import first_accepted
from blobtui.catalog.live.lookup import HISTORY_INCLUDES
from blobtui.catalog.live.whole_names import by_name
from blobtui.model.address import Folder
from blobtui.model.blob import Blob
from blobtui.model.history import Timeline
from blobtui.model.include import Includable, Include
from blobtui.rest.client import BlobClient
from blobtui.rest.listing.blob_pages import BLOBS
from blobtui.rest.listing.scanner import scan_pages


async def timelines(
    client: BlobClient,
    folder: Folder,
    recursive: bool = True,
    include: Collection[Includable] = (),
    shorten: Callable[[Timeline], list[Blob]] | None = None,
) -> AsyncGenerator[list[Timeline], None]:
    """The timeline of each name in a folder of one container, in name order, about a page at a time.

    A history that spans pages comes whole. An account that refuses to list versions, snapshots or deleted
    blobs gives what it has. To keep memory flat, `shorten` is given each part of a very long history but the
    last, and returns the entries to keep of it.
    """
    pages = history_pages(client, folder, recursive, include, HISTORY_INCLUDES)
    chunks = by_name(pages, attrgetter("address.name"), attrgetter("address.is_base") if shorten else None)
    kept: list[Blob] = []
    async with contextlib.aclosing(chunks):
        async for names in chunks:
            finished = []
            for entries in names:
                if shorten and entries.following:
                    kept = shorten(Timeline.of(kept + entries.own))
                else:
                    finished.append(Timeline.of(kept + entries.own))
                    kept = []
            yield finished


def history_pages(
    client: BlobClient,
    folder: Folder,
    recursive: bool,
    include: Collection[Includable],
    choices: Sequence[Collection[Includable]],
) -> AsyncGenerator[list[Blob], None]:
    """A folder's entries, with the first of the `choices` of history that the account accepts.

    The listing is flat, since older services refuse history beside a delimiter.
    """

    async def pages(history: Collection[Includable]) -> AsyncGenerator[list[Blob], None]:
        # Metadata reveals Hadoop's folder markers, and the copy status a blob that has no content.
        wanted = {*include, *history, Include.METADATA, Include.COPY}
        requests = client.blob_pages(BLOBS, folder.container, folder.prefix, True, wanted)
        start = len(folder.prefix)
        async with contextlib.aclosing(scan_pages(requests)) as listed:
            async for page in listed:
                yield [blob for blob in page.items if recursive or "/" not in blob.address.name[start:]]

    return first_accepted(*map(pages, choices))
