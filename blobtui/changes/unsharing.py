"""The bytes that a change of tier stops sharing, where a blob's own listing does not settle that."""

import asyncio
import contextlib
from collections import Counter

from blobtui.catalog.live.lookup import read_history
from blobtui.changes.change import Effect, PlanContext, Planning
from blobtui.changes.outcomes import Skip
from blobtui.model import sharing
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import Refused
from blobtui.model.sharing import Stored

_HISTORIES_AT_ONCE = 16
_UNKNOWN = "Not all history is known, so the worst case takes each blob to have some that shares its blocks."


async def with_unshared(
    blobs: list[Blob], effects: list[Effect | Skip], tier: str, planning: Planning
) -> list[Effect | Skip]:
    """The effects of setting a tier, put right for history that gets the tier too, or cannot be listed."""
    if not all(blob.address.is_base for blob in blobs):
        effects = await _charged_once_a_name(blobs, effects, tier, planning)
    return [
        _with_hidden_history(effect, blob, planning.context(blob))
        for blob, effect in zip(blobs, effects, strict=True)
    ]


def _with_hidden_history(effect: Effect | Skip, blob: Blob, context: PlanContext) -> Effect | Skip:
    """Where history could not be listed, suppose a snapshot and, under versioning, a version.

    Each shares all of the blob's blocks.
    """
    if not context.may_hide_history or isinstance(effect, Skip) or not effect.billed:
        return effect
    if blob.resource_type or context.account.hierarchical or not Stored.of(blob).may_share:
        return effect
    billed = effect.billed[0]
    supposed = Counter({blob.tier or "None": blob.size * (2 if blob.version_id else 1)})
    billed = billed._replace(unshared=supposed | Counter(billed.unshared))
    return effect._replace(billed=(billed,)).with_warnings(_UNKNOWN)


async def _charged_once_a_name(
    blobs: list[Blob], effects: list[Effect | Skip], tier: str, planning: Planning
) -> list[Effect | Skip]:
    """The effects, with what each name leaves behind charged to one of its steps.

    That is the current blob's step, if it has one. It is otherwise that of the first version or snapshot.
    """
    moving = {
        blob.address: position
        for position, (blob, effect) in enumerate(zip(blobs, effects, strict=True))
        if isinstance(effect, Effect) and effect.billed
    }
    names = {address.base: position for address, position in reversed(moving.items()) if not address.is_base}
    current = {blob.address: blob for blob in blobs if blob.address in names}
    effects, at_once = list(effects), asyncio.Semaphore(_HISTORIES_AT_ONCE)

    async def charge(name: Address, position: int) -> None:
        history: list[Blob] = []
        if name in current:
            history = [current[name], *planning.context(current[name]).earlier]
        else:
            async with at_once:
                with contextlib.suppress(Refused):
                    history = [blob for blob in await read_history(planning.client, name) if not blob.deleted]
        base = next((Stored.of(blob) for blob in history if blob.address.is_base), None)
        left = [Stored.of(blob) for blob in history if not (blob.address.is_base or blob.address in moving)]
        effect = effects[position]
        assert isinstance(effect, Effect)
        billed = effect.billed[0]._replace(unshared=sharing.unshared_beside_history(base, left, tier))
        effects[position] = effect._replace(billed=(billed,))

    await asyncio.gather(*(charge(name, moving.get(name, position)) for name, position in names.items()))
    return effects
