"""The simulated account's name, shared key, endpoint and tenant, and the roles that a caller can have."""

import base64
from enum import Enum

ACCOUNT = "contosoarchive"
ACCOUNT_KEY = base64.b64encode(b"blobtui demo key, not a secret. " * 2).decode()
# The .invalid domain never resolves, so a request that escapes the transport reaches nobody.
ENDPOINT = f"https://{ACCOUNT}.blob.demo.invalid"
# The demo's second account, which takes the same key.
ZONAL_ACCOUNT = "contosozonal"
ZONAL_ENDPOINT = f"https://{ZONAL_ACCOUNT}.blob.demo.invalid"
TENANT = "00000000-0000-4000-8000-00000000de40"
PRINCIPAL = "00000000-0000-4000-8000-000000000001"


class BuiltInRole(Enum):
    """One of Azure's built-in roles, which decides what the holder of a bearer token may do."""

    DATA_READER = "Storage Blob Data Reader"
    DATA_CONTRIBUTOR = "Storage Blob Data Contributor"
    DATA_OWNER = "Storage Blob Data Owner"
    # The only one here that may read account information and service properties. It reaches no blob.
    ACCOUNT_CONTRIBUTOR = "Storage Account Contributor"


# Each role's rights to data, written as the SAS letters that allow the same operations.
DATA_RIGHTS = {
    BuiltInRole.DATA_READER: frozenset("rl"),
    BuiltInRole.DATA_CONTRIBUTOR: frozenset("rlacwd"),
    BuiltInRole.DATA_OWNER: frozenset("rlacwdxtfi"),
    BuiltInRole.ACCOUNT_CONTRIBUTOR: frozenset(),
}
