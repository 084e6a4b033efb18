"""Azure's built-in roles, and what each allows the holder of a bearer token to do."""

from enum import Enum


class Role(Enum):
    DATA_READER = "Storage Blob Data Reader"
    DATA_CONTRIBUTOR = "Storage Blob Data Contributor"
    DATA_OWNER = "Storage Blob Data Owner"
    # The only one here that may read account information and service properties. It reaches no blob.
    ACCOUNT_CONTRIBUTOR = "Storage Account Contributor"


# Each role's rights to data, written as the SAS letters that allow the same operations.
DATA_RIGHTS = {
    Role.DATA_READER: frozenset("rl"),
    Role.DATA_CONTRIBUTOR: frozenset("rlacwd"),
    Role.DATA_OWNER: frozenset("rlacwdxtfi"),
    Role.ACCOUNT_CONTRIBUTOR: frozenset(),
}
