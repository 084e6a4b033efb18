"""Leaving out the empty blobs that Spark and other tools write beside a folder, under the folder's name."""

from collections.abc import AsyncGenerator, AsyncIterable

from blobtui.changes.outcomes import Skip, Why
from blobtui.jobs.plan import Plan
from blobtui.jobs.targets import Target

PLACEHOLDER = Skip("an empty blob that stands for the folder of its name", Why.ALREADY_SO)


async def without_placeholders(
    chunks: AsyncIterable[list[Target]], plan: Plan
) -> AsyncGenerator[list[Target], None]:
    """The targets, with the empty blobs last. The plan skips one that others lie below."""
    folders: set[str] = set()
    empty: list[Target] = []
    async for targets in chunks:
        others: list[Target] = []
        for target in targets:
            blob = target.blob
            folder = "" if blob.deleted else _path(target).rpartition("/")[0]
            while folder and folder not in folders:
                folders.add(folder)
                folder = folder.rpartition("/")[0]
            is_empty = blob.address.is_base and target.is_chosen and not (blob.size or blob.deleted)
            (empty if is_empty else others).append(target)
        yield others
    for target in empty:
        if _path(target) in folders:
            plan.skip(target.blob.address, PLACEHOLDER)
            plan.examined += 1
    yield [target for target in empty if _path(target) not in folders]


def _path(target: Target) -> str:
    """Its `container/name`, without the slash that some tools end a placeholder with."""
    return str(target.blob.address.base).removesuffix("/")
