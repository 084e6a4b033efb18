"""What the service says about an account and its containers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple


class ContainerImmutability(NamedTuple):
    """The retention policy and legal hold that protect every blob of a container."""

    #: Whether the container has a retention policy. None if its properties could not be read.
    has_policy: bool | None = None
    has_legal_hold: bool = False
    #: The policy's length, where Resource Manager tells it.
    days: int | None = None
    protected_appends: bool = False
    #: True if its blobs may have policies and holds of their own that a listing is refused.
    hides_blob_protection: bool = False
    #: In sentences, why any of this is unknown.
    doubt: str = ""
    #: Whether the policy is locked, where Resource Manager tells it.
    locked: bool | None = None


@dataclass(frozen=True)
class Container:
    """A container's properties, as a listing or Get Container Properties gives them."""

    name: str
    modified: datetime | None = None
    metadata: Mapping[str, str] = field(default_factory=dict)
    public_access: str | None = None
    lease_state: str | None = None
    encryption_scope: str | None = None
    #: Container-wide protection, which only Resource Manager can change.
    has_policy: bool = False
    has_legal_hold: bool = False
    #: Whether blobs here can have their own policies and holds; None when the service did not say.
    version_immutability: bool | None = None


@dataclass(frozen=True)
class Account:
    """What kind of storage account it is. Every field is None when the credential may not ask."""

    sku: str | None = None
    kind: str | None = None
    hierarchical: bool | None = None
