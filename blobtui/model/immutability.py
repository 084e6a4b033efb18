"""How a listed blob is protected, by its own policy and hold and by its container's."""

from enum import StrEnum
from typing import NamedTuple

from blobtui.model.account import ContainerImmutability
from blobtui.model.enums import BlobType
from blobtui.model.row import Row

_DAY = 86_400


class RetentionState(StrEnum):
    """Which retention policy, if any, holds for a blob."""

    #: The blob's own policy is in force.
    LOCKED = "locked"
    UNLOCKED = "unlocked"
    #: Its container's policy is in force, or is of unknown length.
    CONTAINER = "container"
    EXPIRED = "expired"
    NONE = "none"
    UNKNOWN = "unknown"


class RetentionMode(StrEnum):
    """Whether the policy that is in force for a blob, its own or its container's, can still be removed."""

    LOCKED = "locked"
    UNLOCKED = "unlocked"
    #: No policy is in force.
    NONE = "none"
    UNKNOWN = "unknown"


class Immutability(NamedTuple):
    """A blob's retention and legal hold, whether its own or its container's.

    None always means that it cannot be known.
    """

    retention: RetentionState
    #: When the policy ends or ended, in seconds since 1970; 0 if there is none, or that is unknown.
    until: int
    held: bool | None
    mode: RetentionMode

    @property
    def is_retained(self) -> bool | None:
        if self.retention in (RetentionState.NONE, RetentionState.EXPIRED):
            return False
        return True if self.until else None

    @property
    def is_unprotected(self) -> bool | None:
        retained = self.is_retained
        if retained or self.held:
            return False
        return None if retained is None or self.held is None else True


def of(row: Row, now: float) -> Immutability:
    """How a row is protected at a moment. It has to carry its container, creation time and policy date."""
    container, until = row.properties.container, row.properties.retain_until
    if until:
        # A blob has a policy of its own only where its container can have neither policy nor hold.
        if until <= now:
            return Immutability(RetentionState.EXPIRED, until, row.traits.held, RetentionMode.NONE)
        if row.traits.retention == "locked":
            return Immutability(RetentionState.LOCKED, until, row.traits.held, RetentionMode.LOCKED)
        return Immutability(RetentionState.UNLOCKED, until, row.traits.held, RetentionMode.UNLOCKED)
    if container is None or container.has_policy is None:
        return Immutability(RetentionState.UNKNOWN, 0, row.traits.held or None, RetentionMode.UNKNOWN)
    held: bool | None = row.traits.held or container.has_legal_hold
    if not held and container.hides_blob_protection:
        held = None
    if container.has_policy:
        until = _end_of_container_policy(row, container)
        if 0 < until <= now:
            return Immutability(RetentionState.EXPIRED, until, held, RetentionMode.NONE)
        return Immutability(RetentionState.CONTAINER, until, held, _mode_of_container(container, until))
    if container.hides_blob_protection:
        return Immutability(RetentionState.UNKNOWN, 0, held, RetentionMode.UNKNOWN)
    return Immutability(RetentionState.NONE, 0, held, RetentionMode.NONE)


def _mode_of_container(container: ContainerImmutability, until: int) -> RetentionMode:
    """A locked policy whose end for the blob is unknown may have ended, so it does not count as locked."""
    if container.locked is False:
        return RetentionMode.UNLOCKED
    return RetentionMode.LOCKED if container.locked and until else RetentionMode.UNKNOWN


def _end_of_container_policy(row: Row, container: ContainerImmutability) -> int:
    is_appended_to = container.protected_appends and row.traits.kind == BlobType.APPEND
    start = row.modified if is_appended_to else row.properties.created
    return start + container.days * _DAY if start and container.days else 0
