"""Reading one blob, by whichever route its name, its encryption key and our rights leave open."""

import contextlib
from collections.abc import AsyncGenerator, Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from blobtui.catalog.live.fallbacks import first_accepted
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, InvalidInput, NotFound, Refused, ServiceError
from blobtui.model.include import Includable, Include
from blobtui.rest.client import BlobClient
from blobtui.rest.guards import CustomerKey
from blobtui.rest.listing.blob_pages import BLOBS

NEEDS_KEY = "BlobUsesCustomerSpecifiedEncryption"
MAX_HISTORY = 100_000
#: What a listing of history includes. Each is tried in turn, until the account accepts one.
HISTORY_INCLUDES = (
    (Include.VERSIONS, Include.SNAPSHOTS, Include.DELETED),
    (Include.SNAPSHOTS, Include.DELETED),
    (Include.DELETED,),
    (),
)
_SAS_OVERRIDES = {
    "rscc": "Cache-Control",
    "rscd": "Content-Disposition",
    "rsce": "Content-Encoding",
    "rscl": "Content-Language",
    "rsct": "Content-Type",
}


class EarlierForms(NamedTuple):
    """A blob's live previous versions and snapshots, as far as they could be listed."""

    blobs: list[Blob]
    #: False if the listing was refused, in whole or in part, so that there may be more.
    is_whole: bool


async def read_blob(client: BlobClient, address: Address, key: CustomerKey | None = None) -> Blob:
    """Read a blob by HEAD, or from a listing where HEAD cannot or may not reach it."""
    try:
        blob = await client.get_blob(address, key=key)
    except (InvalidInput, ServiceError) as error:
        is_locked = isinstance(error, ServiceError) and error.code == NEEDS_KEY and key is None
        if not (is_locked or isinstance(error, InvalidInput | Refused)):
            raise
        with contextlib.suppress(ServiceError):
            if listed := await read_listed(client, address):
                return listed
        raise
    return await _with_stored_properties(client, blob)


async def _with_stored_properties(client: BlobClient, blob: Blob) -> Blob:
    """The blob with its content headers as they are stored.

    A SAS can replace content headers in every reply about a blob. Only a listing has the stored ones.
    """
    sas = client.credential.sas
    replaced = [name for field, name in _SAS_OVERRIDES.items() if sas and sas.fields.get(field)]
    if not replaced:
        return blob
    listed = None
    try:
        listed = await read_listed(client, blob.address)
    except ServiceError as error:
        if error.transient:
            raise
    if listed and listed.etag == blob.etag:
        return replace(blob, http=listed.http)
    stored = {name: value for name, value in blob.http.items() if name not in replaced}
    return replace(blob, http=stored, http_is_whole=False)


async def read_listed(client: BlobClient, address: Address) -> Blob | None:
    if not address.is_base:
        wanted = (address.snapshot, address.version)
        for blob in await read_history(client, address):
            listed_as = (blob.address.snapshot, None if blob.address.snapshot else blob.version_id)
            if listed_as == wanted and not blob.deleted:
                return replace(blob, address=address)
        return None
    found = [blob async for blob in _named(client, address, (Include.METADATA,), page_size=10)]
    return found[0] if found else None


async def read_history(
    client: BlobClient, address: Address, on_fallback: Callable[[ServiceError], None] | None = None
) -> list[Blob]:
    """The current blob, then its versions and snapshots, newest first. Soft-deleted ones are included."""
    ways = [
        _named(client, address, (*include, Include.METADATA, Include.COPY), page_size=500)
        for include in HISTORY_INCLUDES
    ]
    found = [blob async for blob in first_accepted(*ways, on_fallback=on_fallback)]
    # An account without versioning lists its one blob with no version id, and that is the current one.
    return sorted(found, key=_age_order, reverse=True)


async def read_earlier(client: BlobClient, address: Address) -> list[Blob]:
    """A blob's live previous versions and snapshots; none if the credential may not list."""
    return (await read_earlier_forms(client, address)).blobs


async def read_earlier_forms(client: BlobClient, address: Address) -> EarlierForms:
    refusals: list[ServiceError] = []
    try:
        history = await read_history(client, address, refusals.append)
    except Refused:
        return EarlierForms([], is_whole=False)
    blobs = [blob for blob in history if not (blob.address.is_base or blob.deleted)]
    return EarlierForms(blobs, is_whole=not refusals)


def _age_order(blob: Blob) -> tuple[bool, bool, str]:
    moment = blob.address.snapshot or blob.address.version or blob.deletion_id or ""
    return blob.address.is_base, blob.address.is_base and not blob.deleted, moment


async def _named(
    client: BlobClient, address: Address, include: Collection[Includable], page_size: int
) -> AsyncGenerator[Blob, None]:
    count = 0
    async with contextlib.aclosing(pages_named(client, address, include, page_size)) as pages:
        async for blobs in pages:
            if count > MAX_HISTORY:
                raise BlobError(f"The blob has more than {MAX_HISTORY:,} versions, the most that is shown.")
            for blob in blobs:
                yield blob
            count += len(blobs)


async def pages_named(
    client: BlobClient, address: Address, include: Collection[Includable], first_page_size: int
) -> AsyncGenerator[list[Blob], None]:
    """The listed entries that have exactly this name, page by page.

    A name sorts before every longer name that it starts, so the first other name ends the search.
    """
    requests = client.blob_pages(BLOBS, address.container, address.name, True, include)
    async with contextlib.aclosing(requests.serially(None, first_page_size, read_ahead=False)) as pages:
        async for page in pages:
            exact = [blob for blob in page.items if blob.address.name == address.name]
            yield exact
            if len(exact) < len(page.items):
                break


async def peek(
    client: BlobClient, folder: Folder, count: int, include: Collection[Includable] = ()
) -> list[Blob]:
    """One short page, which may be empty even if there are blobs."""
    requests = client.blob_pages(BLOBS, folder.container, folder.prefix, True, include)
    return (await requests.read(None, count)).items


async def read_if_present(
    client: BlobClient, address: Address, key: CustomerKey | None = None
) -> Blob | None:
    try:
        return await read_blob(client, address, key)
    except NotFound:
        return None


async def read_or_absent(client: BlobClient, address: Address, key: CustomerKey | None = None) -> Blob:
    """Read a blob. One that does not exist comes back marked as deleted."""
    return await read_if_present(client, address, key) or Blob(address, deleted=True)


async def blob_or_folder(client: BlobClient, place: Address | Folder) -> Blob | Folder:
    """The blob if it exists, or else the folder of that name if there is one."""
    if isinstance(place, Folder):
        return place
    folder = Folder(place.container, f"{place.name}/")
    try:
        blob = await read_blob(client, place)
    except NotFound as error:
        if place.is_base and error.code != "ContainerNotFound":
            with contextlib.suppress(ServiceError):
                async for page in client.list_blobs(
                    folder.container, folder.prefix, page_size=1, read_ahead=False
                ):
                    if page.items:
                        return folder
        raise
    return folder if blob.is_directory else blob
