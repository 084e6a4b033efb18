"""The blob that a copy or a snapshot was made from. An undo never deletes the last copy of its content."""

import json
from dataclasses import dataclass, replace

from blobtui.catalog.live.lookup import read_or_absent
from blobtui.changes.change import Planning, Step
from blobtui.changes.outcomes import Skip, Why
from blobtui.changes.precondition import Guard, Precondition
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType
from blobtui.model.errors import BlobError
from blobtui.rest.client import BlobClient

_GONE = Skip("its source is gone, so this may be the only copy", Why.CHANGED)
_CHANGED = Skip("its source has changed, so this may be the only copy", Why.CHANGED)


@dataclass(frozen=True)
class Original:
    """A blob that was copied, and how to tell that it still has the content which was copied."""

    address: Address
    #: The blob as it was when the copy was made.
    precondition: Precondition
    #: Known only to `as_it_is_now`.
    is_archived: bool = False

    @classmethod
    def of(cls, step: Step) -> "Original":
        """The original of a step that copied its own blob."""
        return cls(step.address, step.precondition)

    def encode(self) -> str:
        address = self.address
        place = [address.container, address.name, address.snapshot, address.version]
        return json.dumps([place, self.precondition.encode()])

    @classmethod
    def decode(cls, text: str) -> "Original":
        place, precondition = json.loads(text)
        return cls(Address(*place), Precondition.decode(precondition))

    async def as_it_is_now(self, planning: Planning) -> "Original | Skip":
        """The original with its present ETag, which undone jobs may have moved, or why the copy stays."""
        try:
            found = await read_or_absent(planning.client, self.address)
        except BlobError as error:
            if error.affects_every_blob:
                raise
            return Skip(f"its source could not be read: {error.cause}")
        now = replace(self, is_archived=found.archived)
        if await planning.is_own_reversal(self.precondition.etag, found.etag):
            now = replace(now, precondition=replace(self.precondition, etag=found.etag))
        return now._obstacle(found) or now

    async def obstacle(self, client: BlobClient) -> Skip | None:
        """Why the copy has to stay, or None if the original still has the same content."""
        return self._obstacle(await read_or_absent(client, self.address))

    def _obstacle(self, found: Blob) -> Skip | None:
        if found.deleted:
            return _GONE
        guard = Guard.CONTENT if found.kind == BlobType.BLOCK else Guard.ETAG  # the others change in place
        return None if self.precondition.is_same(found, guard) else _CHANGED
