"""Reading one blob, by whichever route its name, its key and our rights leave open."""

import contextlib
from collections.abc import Collection
from dataclasses import replace

from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.errors import BlobError, InvalidInput, NotFound, Refused, ServiceError
from blobtui.rest.guards import CustomerKey
from blobtui.rest.models import Blob

NEEDS_KEY = "BlobUsesCustomerSpecifiedEncryption"
MAX_HISTORY = 100_000
_HISTORY_INCLUDES = (("versions", "snapshots", "deleted"), ("snapshots", "deleted"), ("deleted",), ())


async def read_blob(client: BlobClient, address: Address, key: CustomerKey | None = None) -> Blob:
    """By HEAD, or from a listing for a blob that HEAD cannot or may not reach."""
    try:
        return await client.get_blob(address, key=key)
    except (InvalidInput, ServiceError) as error:
        is_locked = isinstance(error, ServiceError) and error.code == NEEDS_KEY and key is None
        if not (is_locked or isinstance(error, InvalidInput | Refused)):
            raise
        with contextlib.suppress(ServiceError):
            if listed := await read_listed(client, address):
                return listed
        raise


async def read_listed(client: BlobClient, address: Address) -> Blob | None:
    if not address.is_base:
        wanted = (address.snapshot, address.version)
        for blob in await read_history(client, address):
            listed_as = (blob.address.snapshot, None if blob.address.snapshot else blob.version_id)
            if listed_as == wanted and not blob.deleted:
                return replace(blob, address=address)
        return None
    found = await _named(client, address, ("metadata",), page_size=10)
    return found[0] if found else None


async def read_history(client: BlobClient, address: Address) -> list[Blob]:
    """The current blob, then its versions and snapshots, newest first. Soft-deleted ones are included."""
    for include in _HISTORY_INCLUDES:
        try:
            found = await _named(client, address, (*include, "metadata"), page_size=500)
            break
        except ServiceError as error:
            if not include or error.status not in (400, 409):  # an account that lacks a feature refuses it
                raise
    # An account without versioning lists its one blob with no version id, and that is the current one.
    return sorted(found, key=lambda b: b.address.snapshot or b.address.version or "~", reverse=True)


async def _named(
    client: BlobClient, address: Address, include: Collection[str], page_size: int
) -> list[Blob]:
    """A name sorts before every longer name that it starts, so the first other name ends the search."""
    found: list[Blob] = []
    pages = client.list_blobs(
        address.container, address.name, include=include, page_size=page_size, read_ahead=False
    )
    async with contextlib.aclosing(pages):
        async for page in pages:
            exact = [blob for blob in page.items if blob.address.name == address.name]
            found += exact
            if len(exact) < len(page.items):
                break
            if len(found) > MAX_HISTORY:
                raise BlobError(f"The blob has more than {MAX_HISTORY:,} versions, the most that is shown.")
    return found


async def read_if_present(
    client: BlobClient, address: Address, key: CustomerKey | None = None
) -> Blob | None:
    try:
        return await read_blob(client, address, key)
    except NotFound:
        return None
