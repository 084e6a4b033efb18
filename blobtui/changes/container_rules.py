"""What a container does to the data that is put in it: it may lock it in, or publish it."""

from blobtui.catalog.live.account_info import AccountInfo
from blobtui.changes.change import Effect
from blobtui.changes.outcomes import Skip
from blobtui.model.account import Container
from blobtui.text import readable


async def with_lock_in(result: Effect | Skip, container: str, account_info: AccountInfo) -> Effect | Skip:
    """Mark a write as irreversible if the container's hold or policy will lock in what it makes."""
    found = await account_info.container(container) if isinstance(result, Effect) else None
    if isinstance(result, Skip) or found is None or not (found.has_legal_hold or found.has_policy):
        return result
    reason = await _lock_in(found, account_info)
    return result._replace(irreversible=f"{reason} {result.irreversible}".strip())


async def with_new_home(result: Effect | Skip, container: str, account_info: AccountInfo) -> Effect | Skip:
    """Warn if another container that a blob goes to is public, or its policy cannot be read."""
    if isinstance(result, Skip):
        return result
    found = await account_info.container(container)
    if found is None:
        return result.with_alert(
            f"It is not known whether {container} has a retention policy, which would lock the data in."
        )
    if found.public_access:
        return result.with_alert(f"{container} is set to let anyone read its blobs, without signing in.")
    return result


async def _lock_in(container: Container, account_info: AccountInfo) -> str:
    fixed = "what is written there cannot be changed or deleted"
    if container.has_legal_hold and not container.has_policy:
        return f"{container.name} is under a legal hold: {fixed} until that is cleared."
    policy = await account_info.container_policy(container.name)
    if policy is None:
        text = f"{container.name} has a retention policy, which may be locked: {fixed} until it ends."
    elif policy.locked:
        text = f"{container.name} has a locked retention policy: {fixed} for {_length(policy.days)}."
    else:
        length = _length(policy.days)
        text = f"{container.name} has a retention policy: {fixed} for {length}, unless that is removed."
    return f"{text} It is also under a legal hold." if container.has_legal_hold else text


def _length(days: int) -> str:
    exact = readable.count(days, "day")
    return f"{exact} (about {days / 365.25:.0f} years)" if days >= 730 else exact
