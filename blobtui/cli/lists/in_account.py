"""Finding the blobs of a `--names-from` list in the account."""

import asyncio
from collections.abc import Collection
from functools import partial

from blobtui.catalog.live.bulk_reader import BulkReader
from blobtui.catalog.live.lookup import read_history
from blobtui.cli.lists.identity import Match
from blobtui.lists.line import Listed, refusal
from blobtui.lists.other_readings import SHEET_REMEDY, Existing, refuse_misread, with_real_apostrophes
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.rest.client import BlobClient
from blobtui.sheets.headings import is_header

_HISTORIES_AT_ONCE = 16
#: A title may come before a header.
_HEADER_LINES = 10


async def understood(
    names: list[Listed], folder: Folder, client: BlobClient, *, with_deleted: bool
) -> list[Listed]:
    """The lines, with each doubtful name checked against the account. Raises if the list seems misread."""
    existing = partial(_ever_existing if with_deleted else _existing, client)
    await _refuse_sheet(names, folder.container, existing)
    names = await with_real_apostrophes(names, folder.container, existing)
    await refuse_misread(names, folder.container, {folder.container}, existing)
    return names


async def _refuse_sheet(names: list[Listed], container: str, existing: Existing) -> None:
    """Raise if plain names start with a spreadsheet's header, below which no row would name a blob."""
    for listed in names[:_HEADER_LINES]:
        is_plain = listed == Listed(listed.line, listed.name)
        if is_plain and is_header(listed.name) and not await existing([listed.address(container)]):
            raise refusal(f"Line {listed.line} of the list is a spreadsheet's header.", SHEET_REMEDY)


def addresses_in(names: list[Listed], folder: Folder) -> list[Address]:
    """The address of each line. Raises for one outside `folder`: the list or the location is then wrong."""
    addresses = [listed.address(folder.container) for listed in names]
    for listed, address in zip(names, addresses, strict=True):
        if folder.name_of(address) is None:
            raise refusal(
                f"Line {listed.line} names {address}, which is not in {folder}.",
                "Give full names, without the container, or widen the location.",
            )
    return addresses


async def with_current_blobs(
    names: list[Listed], addresses: list[Address], client: BlobClient, match: Match
) -> list[Address]:
    """`addresses`, with the blob itself in place of the version that is current.

    Unless only names have to match, a line that described the current blob also means the blob itself. If
    that has been overwritten since, it is skipped, instead of having its previous version deleted or moved.
    """
    lines = list(zip(names, addresses, strict=True))
    bases = {address.base for listed, address in lines if address.version and listed.is_current is not False}
    found = await BulkReader(client).read(bases)

    def meant(listed: Listed, address: Address) -> Address:
        if not address.version or listed.is_current is False:
            return address
        blob = found[address.base]
        is_still_current = isinstance(blob, Blob) and blob.version_id == address.version
        return (
            address.base if is_still_current or (listed.is_current and match is not Match.NAME) else address
        )

    return [meant(listed, address) for listed, address in lines]


async def _existing(client: BlobClient, addresses: Collection[Address]) -> set[Address]:
    found = await BulkReader(client).read(addresses)
    return {address for address, blob in found.items() if isinstance(blob, Blob)}


async def _ever_existing(client: BlobClient, addresses: Collection[Address]) -> set[Address]:
    at_once = asyncio.Semaphore(_HISTORIES_AT_ONCE)

    async def has_history(address: Address) -> bool:
        async with at_once:
            try:
                return bool(await read_history(client, address))
            except BlobError as error:
                if error.affects_every_blob:
                    raise
                return False

    answers = await asyncio.gather(*map(has_history, addresses))
    return {address for address, answer in zip(addresses, answers, strict=True) if answer}
