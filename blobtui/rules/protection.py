"""What immutability allows, and what it blocks."""

from datetime import datetime, timedelta

from blobtui.rest.models import Account, Blob, Container, Retention

MAX_DAYS = 146_000
NOT_ON_THIS_ACCOUNT = "not available on this account, which has a hierarchical namespace"


def prerequisite(account: Account, container: Container | None) -> str | None:
    """Why blobs here cannot have their own policies or holds. What is unknown is left to the service."""
    if account.hierarchical:
        return NOT_ON_THIS_ACCOUNT
    if container and container.version_immutability is False:
        return "the container needs version-level immutability, which needs versioning on the account"
    return None


def date_problem(until: datetime, now: datetime) -> str | None:
    if until <= now:
        return "the date is in the past"
    return f"the date is more than {MAX_DAYS:,} days away" if until - now > timedelta(MAX_DAYS) else None


def retention_obstacle(current: Retention | None, wanted: Retention | None, now: datetime) -> str | None:
    if current and current.locked:
        if wanted is None:
            return "a locked policy cannot be deleted"
        if not wanted.locked:
            return "a locked policy cannot be unlocked"
        if wanted.until < current.until:
            return "a locked policy can only be extended"
    return date_problem(wanted.until, now) if wanted else None


def write_obstacle(blob: Blob, container: Container | None) -> str | None:
    """Why metadata and properties cannot change. Even an expired policy blocks them."""
    if blob.legal_hold or (container and container.has_legal_hold):
        return "protected by a legal hold"
    if blob.retention or (container and container.has_policy):
        return "protected by a retention policy"
    return None


def delete_obstacle(blob: Blob, now: datetime) -> str | None:
    if blob.legal_hold:
        return "protected by a legal hold"
    return "protected by a retention policy" if blob.retention and blob.retention.until > now else None
