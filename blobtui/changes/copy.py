"""Copying within the account, on the server. With a tier, it rehydrates by copy."""

import asyncio
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from urllib.parse import unquote

from blobtui.catalog.lookup import read_blob, read_if_present
from blobtui.catalog.survey import Survey
from blobtui.changes.change import (
    Change,
    Done,
    Effect,
    Situation,
    Skip,
    Step,
    Values,
    Wish,
    fingerprint,
    require_unchanged,
)
from blobtui.changes.delete import removal
from blobtui.rest import files
from blobtui.rest.address import Address
from blobtui.rest.errors import BlobError, ConditionFailed, Conflict
from blobtui.rest.guards import Conditions
from blobtui.rest.models import Blob
from blobtui.rules import tiers
from blobtui.rules.costs import Move
from blobtui.rules.names import blob_name_problem

if TYPE_CHECKING:
    from blobtui.changes.planner import Planner
    from blobtui.changes.runner import Run

TAKEN = "the destination exists, and is never overwritten"


@dataclass(frozen=True)
class Copy(Change):
    """A blob's name loses `strip` from its start and gains `prefix`, in `container`."""

    container: str
    prefix: str
    strip: str
    #: The online tier for a copy of an archived blob.
    tier: str | None = None
    priority: str = "Standard"

    kind = "copy"
    reshapes = True
    most_at_once = 16

    def describe(self) -> str:
        verb = f"Rehydrate to {self.tier} by copying" if self.tier else "Copy"
        return f"{verb} to {self.container}/{self.prefix}"

    def destination(self, source: Address) -> Address:
        return Address(self.container, self.prefix + source.name.removeprefix(self.strip))

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        destination = self.destination(blob.address)
        if problem := blob_name_problem(destination.name):
            return Skip(problem)
        if destination == blob.address.base:
            return Skip("the copy needs another name")
        if blob.customer_key_sha256:
            return Skip("the service cannot copy a blob that has a customer key")
        if blob.archived != bool(self.tier):
            return Skip("archived: copy it from the tier editor" if blob.archived else "not archived")
        effect = Effect({"copy": None}, {"copy": str(destination)}, scope_warning(blob))
        if not self.tier:
            return effect
        if blob.rehydrating_to:
            return Skip(f"already pending to {blob.rehydrating_to}")
        return effect._replace(
            after={"copy": f"{destination} ({self.tier})"},
            warnings=(
                "The original stays archived and billed, and must not be deleted until the copy is ready.",
            ),
            move=Move("Archive", self.tier, self.priority == "High", is_copy=True),
        )

    async def plan_all(self, blobs: list[Blob], planner: "Planner") -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planner)
        wanted = {
            n: self.destination(blobs[n].address) for n, e in enumerate(effects) if isinstance(e, Effect)
        }
        found = await Survey(planner.client).read(wanted.values())
        for position, destination in wanted.items():
            # One that cannot be read is left to the condition on the copy itself.
            if isinstance(found[destination], Blob):
                effects[position] = Skip(TAKEN)
            elif (
                planner.claims.setdefault(str(destination), blobs[position].address)
                != blobs[position].address
            ):
                effects[position] = Skip("another blob is being copied to the same name")
        return effects

    def reverse(self, step: Step) -> Wish | Skip:
        return removal(self.destination(step.address), step)

    async def apply(self, step: Step, run: "Run") -> Done | Skip:
        destination = self.destination(step.address)
        existing = await read_if_present(run.client, destination) if step.state == "sent" else None
        if not (existing and came_from(existing, step.address)):
            try:
                await copy_whole(
                    run, step, destination, Conditions(if_none_match="*"), self.tier, self.priority
                )
            except (Conflict, ConditionFailed) as error:
                if error.code in ("BlobAlreadyExists", "ConditionNotMet", "TargetConditionNotMet"):
                    return Skip(TAKEN)
                raise
        copy = await settled(run, destination)
        if self.tier and copy.archived and not copy.rehydrating_to:
            copy = replace(copy, rehydrating_to=self.tier, priority=self.priority)
        return Done(copy, {**step.after, **copied(copy, step.address)})


async def copy_whole(
    run: "Run",
    step: Step,
    destination: Address,
    conditions: Conditions,
    tier: str | None = None,
    priority: str | None = None,
    source: Address | None = None,
) -> None:
    """Copy with the tags and tier, which the service would otherwise leave behind."""
    blob = await read_blob(run.client, source or step.address)
    if source is None:
        require_unchanged(step, blob)
    try:
        tags = await run.client.get_tags(blob.address) if blob.tag_count else {}
    except BlobError as error:
        if error.transient or error.is_outage:
            raise
        raise BlobError(f"A copy would lose the blob's tags. {error.cause}", error.next_step) from None
    keeps_tier = blob.kind != "AppendBlob" and not blob.tier_inferred
    own_tier = blob.tier if keeps_tier and blob.tier in (*tiers.STANDARD, *tiers.PREMIUM) else None
    await files.copy_blob(
        run.client,
        blob.address,
        destination,
        conditions,
        source_etag=blob.etag,
        tags=tags,
        tier=tier or own_tier,
        priority=priority if blob.archived else None,
        lease_id=run.access(destination).lease_id,
    )


def scope_warning(blob: Blob) -> tuple[str, ...]:
    """Copy Blob has no way to name an encryption scope."""
    return ("The copy gets its container's default encryption scope.",) * bool(blob.encryption_scope)


def came_from(blob: Blob, source: Address) -> bool:
    path, _, query = (blob.copy_source or "").partition("?")
    same_blob = unquote(path).endswith(f"/{source.container}/{source.name}")
    return same_blob and all(value in unquote(query) for value in source.query.values())


def copied(blob: Blob, source: Address) -> Values:
    """The copy's fingerprint; none if someone has already written over it."""
    return fingerprint(blob) if came_from(blob, source) else {}


async def settled(run: "Run", destination: Address) -> Blob:
    """Wait out a copy that the service finishes in the background. A rehydration is left to the watcher."""
    while True:
        blob = await read_blob(run.client, destination)
        if blob.copy_status in ("failed", "aborted"):
            raise BlobError(
                f"The service reports the copy as {blob.copy_status}.", "Delete it and try again."
            )
        if blob.copy_status != "pending" or blob.archived:
            return blob
        await asyncio.sleep(1)
        run.check_stopped(unsure=True)
