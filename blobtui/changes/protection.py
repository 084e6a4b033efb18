"""What retention policies and legal holds share: each belongs to one version of a blob."""

from dataclasses import dataclass, replace

from blobtui.catalog.live.lookup import read_earlier
from blobtui.changes.change import BlobChange, Change, Step
from blobtui.changes.edit import Edit
from blobtui.changes.outcomes import Done, Evidence
from blobtui.changes.precondition import Guard
from blobtui.changes.running import Running
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.include import PROTECTION

_VERSION = "version"


@dataclass(frozen=True)
class EditProtection(Edit):
    """An edit of the policy or hold of the version that was reviewed."""

    guard = Guard.VERSION
    listing_includes = PROTECTION
    is_per_version = True
    needs_fresh_read = True
    other_operations = 2  # that read, and the write

    @staticmethod
    def target(blob: Blob, running: Running) -> Address:
        """The version that was read, so that an overwrite in the meantime is not touched."""
        sas = running.client.credential.sas
        if not blob.address.is_base or (sas and sas.is_for_one_blob):  # such a SAS cannot name a version
            return blob.address
        return replace(blob.address, version=blob.version_id)

    def written(self, blob: Blob) -> Done:
        return Done(self.leaves(blob), notes={_VERSION: blob.version_id if blob.address.is_base else None})

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        if step.address.is_base and not step.precondition.is_same(blob, self.guard):
            for earlier in await read_earlier(running.client, step.address):
                if earlier.address.version and step.precondition.is_same(earlier, self.guard):
                    evidence = await super().reconcile(step, earlier, running)
                    is_done = isinstance(evidence, Done)
                    return Done(notes={_VERSION: earlier.address.version}) if is_done else evidence
        evidence = await super().reconcile(step, blob, running)
        return self.written(blob) if isinstance(evidence, Done) else evidence

    @staticmethod
    def reversed_by(change: Change, step: Step) -> BlobChange:
        version = step.notes.get(_VERSION)
        # Format 1 did not record the version, so its blob has to be the current one still.
        precondition = step.precondition if step.precondition.is_from_format_1 and not version else None
        return BlobChange(step.address, change, precondition, step.after, version)
