"""An async client for the Blob protocol. The names in `__all__` are public; the rest is internal."""

from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.credentials import SasToken, SharedKey
from blobtui.rest.entra import EntraToken
from blobtui.rest.errors import BlobError, InvalidInput, NetworkError, ReadOnly, ServiceError
from blobtui.rest.guards import Conditions, CustomerKey
from blobtui.rest.models import Blob

__all__ = [
    "Address",
    "Blob",
    "BlobClient",
    "BlobError",
    "Conditions",
    "CustomerKey",
    "EntraToken",
    "InvalidInput",
    "NetworkError",
    "ReadOnly",
    "SasToken",
    "ServiceError",
    "SharedKey",
]
