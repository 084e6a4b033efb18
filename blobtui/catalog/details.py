"""Everything about one blob, with the reason for any part that could not be read."""

from dataclasses import dataclass, replace

from blobtui.catalog.facts import Facts
from blobtui.catalog.lookup import read_blob
from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.errors import BlobError, ServiceError
from blobtui.rest.guards import CustomerKey
from blobtui.rest.models import Blob

NOT_AVAILABLE = "Not available on this account."


@dataclass(frozen=True)
class Details:
    blob: Blob
    #: Why `blob.tags` is None.
    tags_problem: BlobError | None = None


async def read_details(
    client: BlobClient, facts: Facts, address: Address, key: CustomerKey | None = None
) -> Details:
    blob = await read_blob(client, address, key)
    try:
        return Details(replace(blob, tags=await client.get_tags(address)))
    except BlobError as error:
        if isinstance(error, ServiceError) and error.status in (400, 409):
            hierarchical = (await facts.account(address)).hierarchical
            why = "It has a hierarchical namespace." if hierarchical else error.message
            return Details(blob, BlobError(NOT_AVAILABLE, why))
        return Details(blob, error)
