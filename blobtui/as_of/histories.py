"""Listing the histories of the blobs that are to go back."""

import contextlib
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Sequence

from blobtui.catalog.live.account_info import AccountInfo
from blobtui.catalog.live.fallbacks import TAG_REFUSALS, first_accepted
from blobtui.catalog.live.lookup import read_history
from blobtui.catalog.live.timelines import timelines
from blobtui.catalog.selection import Selection
from blobtui.model.address import Address, Folder
from blobtui.model.history import Timeline
from blobtui.model.include import PROTECTION
from blobtui.model.row import Row, Traits
from blobtui.rest.client import BlobClient

_FEW = 16


async def histories(
    client: BlobClient,
    account_info: AccountInfo,
    selection: Selection,
    on_subfolder: Callable[[], None] = lambda: None,
) -> AsyncGenerator[list[Timeline], None]:
    """The timelines of a selection's blobs and folders, deleted ones too. Each list is of one container.

    The selection's query may test only names. `on_subfolder` is called whenever a selection that is not
    recursive leaves out something below its folder.
    """
    async with contextlib.aclosing(_of_named(client, account_info, selection.blobs)) as pages:
        async for page in pages:
            yield page
    for folder in selection.folders:
        is_wanted = _matcher(selection, folder, on_subfolder)
        own = Address(folder.container, folder.prefix[:-1])
        # A directory that was deleted is listed beside the folder, and what it held is not listed at all.
        if (
            own.name
            and folder == folder.whole
            and (await account_info.account(folder.container)).hierarchical
        ):
            history = await read_history(client, own)
            if directories := [blob for blob in history if blob.is_directory]:
                yield list(filter(is_wanted, [Timeline.of(directories)]))
        async with contextlib.aclosing(_below(client, account_info, folder)) as pages:
            async for page in pages:
                yield list(filter(is_wanted, page))


async def _of_named(
    client: BlobClient, account_info: AccountInfo, addresses: Sequence[Address]
) -> AsyncGenerator[list[Timeline], None]:
    """A few blobs get a listing each, and many share one of their folder. Each stops at its last name."""
    wanted: defaultdict[Folder, set[Address]] = defaultdict(set)
    are_few = len(addresses) <= _FEW
    for address in addresses:
        wanted[Folder(address.container, address.name) if are_few else address.folder].add(address)
    for folder, left in wanted.items():
        async with contextlib.aclosing(_below(client, account_info, folder)) as pages:
            async for page in pages:
                yield [timeline for timeline in page if timeline.address in left]
                left.difference_update(timeline.address for timeline in page)
                # A name is listed before every longer one that it starts.
                if not left or (page and are_few):
                    break


async def _below(
    client: BlobClient, account_info: AccountInfo, folder: Folder
) -> AsyncGenerator[list[Timeline], None]:
    """With each version's hold and policy where it may have them, since a copy leaves those behind."""
    container = await account_info.container(folder.container)
    ways = [timelines(client, folder)]
    if container is None or container.version_immutability:
        ways.insert(0, timelines(client, folder, include=PROTECTION))
    async with contextlib.aclosing(first_accepted(*ways, refusals=TAG_REFUSALS)) as pages:
        async for page in pages:
            yield page


def _matcher(
    selection: Selection, folder: Folder, on_subfolder: Callable[[], None]
) -> Callable[[Timeline], bool]:
    """A directory comes back with all that it held, so it is wanted only where all of that is."""
    matches = selection.query.matcher(folder.prefix)

    def is_wanted(timeline: Timeline) -> bool:
        name = timeline.address.name
        was_directory = any(blob.is_directory for blob in timeline.soft_deleted)
        if selection.query and (was_directory or not matches(Row(name, 0, 0, Traits()))):
            return False
        if not selection.recursive and (was_directory or "/" in name[len(folder.prefix) :]):
            on_subfolder()
            return False
        return True

    return is_wanted
