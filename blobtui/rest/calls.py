"""The values that the request pipeline takes and gives: operations with their rights, calls and replies."""

from dataclasses import dataclass, field
from typing import Literal

import httpx

MAX_REPLY = 4 * 2**20
MAX_PAGE = 128 * 2**20  # 5,000 entries, each with the longest name, metadata and tags


@dataclass(frozen=True)
class Operation:
    """An operation's name for people, and the rights it takes."""

    verb: str
    sas_letter: str
    role: Literal["Reader", "Contributor", "Owner", "Delegator"]
    level: Literal["service", "container", "object"] = "object"
    writes: bool = False
    #: Sending it twice is the same as sending it once, even if someone else writes in between.
    repeatable: bool = False
    #: No SAS for a single container allows it.
    needs_account_sas: bool = False


LIST_CONTAINERS = Operation("list containers", "l", "Reader", "service")
LIST_BLOBS = Operation("list blobs", "l", "Reader", "container")
LIST_WITH_TAGS = Operation("list blobs with their tags", "lt", "Owner", "container")
FIND_BY_TAGS = Operation("find blobs by tags", "f", "Owner", "container")
READ_ACCOUNT = Operation("read the account's properties", "r", "Reader", "service")
READ_CONTAINER = Operation(
    "read the container's properties", "r", "Reader", "container", needs_account_sas=True
)
READ_BLOB = Operation("read the blob", "r", "Reader")
READ_TAGS = Operation("read tags", "t", "Owner")
DELEGATE = Operation("sign links", "", "Delegator", "service")
SET_TIER = Operation("change the tier", "w", "Contributor", writes=True)
SET_TAGS = Operation("change tags", "t", "Owner", writes=True)
SET_METADATA = Operation("change metadata", "w", "Contributor", writes=True)
SET_PROPERTIES = Operation("change properties", "w", "Contributor", writes=True)
SET_RETENTION = Operation("change the retention policy", "i", "Owner", writes=True)
SET_LEGAL_HOLD = Operation("change the legal hold", "i", "Owner", writes=True)
WRITE_BLOB = Operation("write the blob", "w", "Contributor", writes=True)
STAGE_BLOCK = Operation("upload", "w", "Contributor", writes=True, repeatable=True)
DELETE_BLOB = Operation("delete the blob", "d", "Contributor", writes=True)
DELETE_VERSION = Operation("delete a version", "x", "Owner", writes=True)
CREATE_CONTAINER = Operation(
    "create a container", "w", "Contributor", "container", writes=True, needs_account_sas=True
)


@dataclass(frozen=True, slots=True)
class NewerHeaders:
    """Headers that need a newer service version than most requests carry."""

    version: str
    headers: dict[str, str]


@dataclass(slots=True)
class Call:
    """One request to the service, before it is signed."""

    operation: Operation
    method: str
    #: Percent-encoded, below the endpoint.
    path: str
    query: dict[str, str] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict, repr=False)
    body: bytes = field(default=b"", repr=False)
    limit: int = MAX_REPLY
    #: Content is taken as stored, and has no server-side time limit.
    is_content: bool = False
    #: The least service version that this call needs. It is never stepped down.
    version: str | None = None
    #: Sent, with their version, only where the endpoint takes it. Elsewhere the call goes without them.
    newer: NewerHeaders | None = None


@dataclass(slots=True, repr=False)
class Reply:
    """The service's answer to a call, read in full."""

    status: int
    headers: httpx.Headers
    body: bytes
