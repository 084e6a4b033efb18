"""Carrying folders along in a copy or a move. They share a file because each is the other's undo.

A folder here is a blob in its own right: a directory of a hierarchical account, or the empty blob with
`hdi_isfolder` metadata by which Hadoop and AzCopy mark one on a flat account.
"""

import contextlib
import json
from dataclasses import dataclass

from blobtui.catalog.live.lookup import read_or_absent
from blobtui.changes import copying
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Planning, Step
from blobtui.changes.destination import Relocation
from blobtui.changes.outcomes import Done, Evidence, Skip, Why
from blobtui.changes.precondition import Guard
from blobtui.changes.running import Phase, Running, Writing
from blobtui.model import protection
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.model.names import MAX_SEGMENTS
from blobtui.model.row import Pairs
from blobtui.rest import files
from blobtui.rest.client import BlobClient
from blobtui.rest.guards import Conditions, present, tags_unchanged

_METADATA = "metadata"
_NO_ACLS = "New directories get default access control lists, and an undo does not bring the old back."


@dataclass(frozen=True)
class MakeFolder(Relocation):
    """Makes a folder at the destination, with the metadata and tags of the step's own."""

    #: The metadata and tags of the folder that was deleted, when undoing that.
    metadata: Pairs | None = None
    tags: Pairs | None = None

    kind = "make-folder"
    guard = Guard.NONE
    takes_directories = True
    target_may_be_missing = True
    plans_with_requests = True
    phase = Phase.MAKE_FOLDERS

    def describe(self) -> str:
        return "Make the folder"

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if self.metadata is None and (skip := self.naming_problem(blob.address)):
            return skip
        folder = self.destination(blob.address)
        return Effect(
            {"blob": None},
            {"blob": f"the folder {folder}/"},
            lasting=(_NO_ACLS,) if blob.resource_type else (),
            delay=folder.name.count("/"),  # parents first, or the service would make them by itself
        )

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planning)
        return await self.claim_destinations(blobs, effects, planning, must_be_read=True)

    def check(self, step: Step, blob: Blob) -> Skip | None:
        is_wanted = blob.is_directory or self.metadata is not None
        return None if is_wanted else Skip("it is no longer a folder", Why.CHANGED)

    def if_taken(self, found: Blob) -> Skip | None:
        return Skip("already a folder at the destination", Why.ALREADY_SO) if found.is_directory else None

    async def write(self, step: Step, blob: Blob, running: Running) -> Evidence | Skip:
        return await self.unless_taken(self._make(step, blob, running), step, running)

    async def _make(self, step: Step, blob: Blob, running: Running) -> Done:
        tags = await copying.tags_of(running, blob) if self.metadata is None else self.tags or {}
        metadata = {
            name: value for name, value in self._metadata(blob).items() if name.lower() != "hdi_isfolder"
        }
        headers = {f"x-ms-meta-{name}": value for name, value in {**metadata, "hdi_isfolder": "true"}.items()}
        headers |= present({"x-ms-tags": files.tag_header(tags)}) | Conditions(if_none_match="*").headers()
        etag = await files.put_blob(running.client, self.destination(step.address), b"", headers)
        return Done(None, None, etag, copying.tag_notes(tags))

    def _metadata(self, blob: Blob) -> Pairs:
        return (blob.metadata if self.metadata is None else self.metadata) or {}

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Done | None:
        found = await self.read_destination(step, running)
        return Done(None, None, found.etag) if found.is_directory else None

    def reverse(self, step: Step) -> BlobChange | Skip:
        if step.new_etag is None:
            return copying.NOT_SURELY_OURS
        made = self.destination(step.address)
        return BlobChange(made, DeleteFolder(), copying.as_made(step.new_etag, step.notes))


@dataclass(frozen=True)
class DeleteFolder(Change):
    """Deletes a folder once nothing is left in it."""

    #: The container and name of the folder that takes this one's place in a move. An undo has neither.
    container: str | None = None
    name: str = ""

    kind = "delete-folder"
    changes_listing = True
    takes_directories = True
    needs_fresh_read = True
    journals_its_write = True
    completes_previous = True
    if_absent = Skip("already gone", Why.ALREADY_SO)
    phase = Phase.END_MOVE
    blocks_edits = True

    def describe(self) -> str:
        return "Delete the emptied folder"

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if reason := protection.delete_obstacle(blob, context.container, context.now):
            return Skip(reason)
        return context.lease_obstacle(blob) or Effect(
            {"old folder": "present"},
            {"old folder": "deleted once it is empty"},
            lasting=(_NO_ACLS,) if blob.resource_type and self.container else (),
            delay=MAX_SEGMENTS + 1 - blob.address.name.count("/"),  # deepest first
        )

    async def write(self, step: Step, blob: Blob, running: Writing) -> Done | Skip:
        if await holds_blobs(running.client, step.address):
            if self.container is None:
                return Skip("the folder is not empty", Why.CHANGED)
            raise BlobError(
                "The old folder stays, since it still holds blobs.", "Move those, then retry the job."
            )
        if self.container and self.name:
            new = await read_or_absent(running.client, Address(self.container, self.name))
            if not new.is_directory:
                return Skip("the new folder is gone, so the old one was kept", Why.CHANGED)
        tags = await copying.tags_of(running, blob)
        await running.sending({_METADATA: json.dumps(blob.metadata or {}), **copying.tag_notes(tags)})
        await files.delete_blob(
            running.client,
            step.address,
            blob.etag,
            with_snapshots=False,
            lease_id=running.access(step.address).lease_id,
            if_tags=tags_unchanged(tags),
        )
        return Done()

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Done | None:
        return Done() if blob.deleted else None

    def reverse(self, step: Step) -> BlobChange:
        old = step.address
        # The step goes under the new folder's name, so that a folder which moves back counts once.
        new = Address(self.container, self.name) if self.container and self.name else old
        metadata = json.loads(step.notes.get(_METADATA) or "{}")
        return BlobChange(
            new, MakeFolder(old.container, old.name, new.name, metadata, copying.noted_tags(step.notes))
        )


def steps_for_folder(relocation: Relocation, folder: Blob, *, is_move: bool) -> list[Change]:
    """The changes that carry one folder along. A folder that is named as if it were a blob is not carried."""
    source, container = folder.address, relocation.container
    if relocation.strip and not relocation.strip.endswith("/"):
        return [relocation]
    name = relocation.destination(Address(source.container, f"{source.name}/")).name.removesuffix("/")
    steps: list[Change] = [MakeFolder(container, name, source.name)] if name else []  # a container is there
    return [*steps, DeleteFolder(container, name)] if is_move else steps


async def holds_blobs(client: BlobClient, folder: Address) -> bool:
    prefix = f"{folder.name.removesuffix('/')}/"
    pages = client.list_blobs(folder.container, prefix, page_size=2, read_ahead=False)
    async with contextlib.aclosing(pages):
        async for page in pages:
            if any(blob.address != folder for blob in page.items):
                return True
    return False
