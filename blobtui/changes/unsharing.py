"""The bytes that a change of tier stops sharing, where a blob's own listing does not settle that."""

import asyncio
import contextlib

from blobtui.catalog.live.lookup import read_history
from blobtui.changes.change import Effect, Planning
from blobtui.changes.outcomes import Skip
from blobtui.model import sharing
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import Refused
from blobtui.model.sharing import Stored

_HISTORIES_AT_ONCE = 16
_UNKNOWN = "This SAS may not list, so the worst case takes each blob to have history that shares its blocks."


async def with_unshared(
    blobs: list[Blob], effects: list[Effect | Skip], tier: str, planning: Planning
) -> list[Effect | Skip]:
    """The effects of setting a tier, put right for history that gets the tier too, or cannot be listed."""
    sas = planning.client.credential.sas
    if sas and (sas.is_for_one_blob or sas.lacks("l")):
        return [_with_unknown_history(effect, blob) for blob, effect in zip(blobs, effects, strict=True)]
    if all(blob.address.is_base for blob in blobs):
        return effects
    return await _charged_once_a_name(blobs, effects, tier, planning)


def _with_unknown_history(effect: Effect | Skip, blob: Blob) -> Effect | Skip:
    """Take a blob to have a snapshot and, under versioning, a version, which share all of its blocks."""
    if isinstance(effect, Skip) or not effect.billed or blob.resource_type:
        return effect
    if not (blob.address.is_base and Stored.of(blob).may_share):
        return effect
    unshared = {blob.tier or "None": blob.size * (2 if blob.version_id else 1)}
    return effect._replace(billed=(effect.billed[0]._replace(unshared=unshared),)).with_warnings(_UNKNOWN)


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
