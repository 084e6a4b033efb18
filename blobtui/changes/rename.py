"""Moving on a hierarchical account, whose own rename is atomic and keeps access control lists."""

from dataclasses import dataclass

from blobtui.catalog.live.lookup import read_or_absent
from blobtui.changes.change import BlobChange, Effect, PlanContext, Planning, Step
from blobtui.changes.copying import NOT_SURELY_OURS
from blobtui.changes.destination import TAKEN, Relocation
from blobtui.changes.outcomes import OVERWRITTEN_SINCE, Done, Evidence, Skip, Values, Why
from blobtui.changes.precondition import Guard, Precondition
from blobtui.changes.running import Running, after_write
from blobtui.model import protection
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, ConditionFailed, Conflict
from blobtui.rest import data_lake
from blobtui.text import readable

_CREATED = "created"
_ATOMIC = "The account renames it in one atomic step, with its access control list. No data is copied."
_WITH_CONTENTS = "A directory moves with all that is in it when the job runs, which is not counted here."
_PARENTS = "Directories that the destination lacks are created, and an undo leaves them."


def protection_obstacle(blob: Blob, context: PlanContext) -> Skip | None:
    """What keeps a blob from leaving its name."""
    if not blob.address.is_base:
        return Skip("a version or snapshot cannot be moved: copy it")
    if blob.archived:
        return Skip("archived: rehydrate it first")
    reason = protection.delete_obstacle(blob, context.container, context.now)
    if reason := reason or protection.overwrite_obstacle(context.container):
        return Skip(reason)
    return context.lease_obstacle(blob)


@dataclass(frozen=True)
class NameChange(Relocation):
    """What a rename and a move by copying share: to the user they are the same."""

    def describe(self) -> str:
        return f"Move to {self.container}/{self.prefix}"

    def title(self, selection: str) -> str:
        return f"Move {selection} to {self.container}/{self.prefix}"

    def describe_done(self, blobs: str) -> str:
        return f"Moved {blobs} to {self.container}/{self.prefix}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return [f"Move to {after['name']}"]

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        effect = Effect({"name": str(blob.address)}, {"name": str(self.destination(blob.address))})
        return self.naming_problem(blob.address) or protection_obstacle(blob, context) or effect


@dataclass(frozen=True)
class Rename(NameChange):
    """Renames a file or a whole directory, through the Data Lake endpoint."""

    kind = "rename"
    takes_directories = True

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        effect = super().plan(blob, context)
        if isinstance(effect, Skip):
            return effect
        if blob.is_directory:
            effect = effect.with_alert(_WITH_CONTENTS)
        return effect._replace(
            warnings=(_ATOMIC,),
            lasting=(_PARENTS,) if "/" in self.destination(blob.address).name else (),
            notes={_CREATED: _created(blob)},
        )

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planning)
        return await self.claim_destinations(blobs, effects, planning, must_be_read=True)

    async def write(self, step: Step, blob: Blob, running: Running) -> Evidence | Skip:
        await _make_parent(running, self.destination(step.address))
        # A rename overwrites, and no recording shows that If-None-Match stops it, so look just before.
        if not (await self.read_destination(step, running)).deleted:
            return Skip(TAKEN, Why.CHANGED)
        return await self.unless_taken(self._rename(step, blob, running), step, running)

    async def _rename(self, step: Step, blob: Blob, running: Running) -> Done:
        destination, lease_id = self.destination(step.address), running.access(step.address).lease_id
        etag = await data_lake.rename(running.client, step.address, destination, blob.etag, lease_id)
        with after_write():
            moved = await self.read_destination(step, running)
        if moved.deleted or moved.etag not in (blob.etag, etag):
            return Done()  # someone else has been at it already, so an undo leaves it
        return Done(moved, None, moved.etag)

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        if not blob.deleted and step.precondition.is_same(blob, Guard.ETAG):
            return None
        moved = await self.read_destination(step, running)
        if moved.etag == step.precondition.etag:  # a path keeps its ETag
            return Done(moved, None, moved.etag)
        if blob.deleted and not moved.deleted and _may_be_edited_since(moved, step):
            return Done()  # an undo leaves it
        if moved.deleted and not blob.deleted and not step.precondition.is_different(blob):
            return None
        return OVERWRITTEN_SINCE

    def reverse(self, step: Step) -> BlobChange | Skip:
        if step.new_etag is None:
            return NOT_SURELY_OURS
        source, moved = step.address, self.destination(step.address)
        back = Rename(source.container, source.name, moved.name)
        return BlobChange(moved, back, Precondition(step.new_etag, content=step.precondition.content))


def _may_be_edited_since(found: Blob, step: Step) -> bool:
    """True for a path that is like the renamed one in all but its ETag, and was created when that was."""
    return not step.precondition.is_different(found) and _created(found) == step.notes.get(_CREATED)


def _created(blob: Blob) -> str | None:
    return readable.iso(blob.created) if blob.created else None


async def _make_parent(running: Running, destination: Address) -> None:
    parent = Address(destination.container, destination.folder.prefix.removesuffix("/"))
    if not parent.name:
        return
    found = await read_or_absent(running.client, parent)
    if found.deleted:
        try:
            await data_lake.create_directory(running.client, parent)
            return
        except (Conflict, ConditionFailed):  # another step of this job needs the same one
            found = await read_or_absent(running.client, parent)
            if found.deleted:
                raise
    if not found.is_directory:
        raise BlobError("A file has the name of the destination's directory.", "Choose another destination.")
