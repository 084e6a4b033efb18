"""The change that downloads blobs whatever their tier: online ones now, and archived ones once rehydrated."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from blobtui.changes.change import Change, Effect, PlanContext, Planning, Step
from blobtui.changes.copy import Copy
from blobtui.changes.download import Download
from blobtui.changes.outcomes import Done, Skip, Values, Why
from blobtui.changes.running import Phase, Running
from blobtui.changes.tier import SetTier
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.enums import Tier
from blobtui.model.include import HISTORY
from blobtui.transfer import local_names

#: Among the new values of a step that queues its download.
_LATER = {"when": "ready"}
_FILE_IN_THE_WAY = Skip("a file of that name exists, and a download that waits never replaces one")
_KEY_NOT_STORED = "The blob's key is never stored, so keep blobtui open until it is downloaded."
_ALWAYS_CHECKED = "A download that waits always checks the MD5."


@dataclass(frozen=True)
class RehydrateAndDownload(Download):
    """Downloads a blob, after rehydrating it to Hot if it is archived.

    For an archived blob this is two steps: the rehydration, then this change, which only puts the download on
    the watchlist. Both are journalled, so a job that is resumed queues the rest.
    """

    #: The priority of the rehydrations. With None, only those that are already under way are waited for.
    priority: str | None = None
    #: To rehydrate by copy, the folder for the copies, as `container/prefix`.
    copy_to: str = ""

    kind = "rehydrate-download"
    listing_includes = Download.listing_includes | HISTORY
    is_composite = True
    completes_previous = True

    @property
    def phase(self) -> int:
        return Phase.AFTER_TIER

    @property
    def blocks_edits(self) -> bool:
        """It waits for the rehydration that it is the second half of."""
        return True

    def describe(self) -> str:
        if self.priority:
            return f"Rehydrate, then download to {self.folder}"
        return f"Download to {self.folder} when ready"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return ["download when ready" if _is_later(after) else "download now"]

    @property
    def _copy(self) -> Copy:
        container, _, prefix = self.copy_to.partition("/")
        return Copy(container, prefix, self.strip.partition("/")[2], Tier.HOT, self.priority or "")

    def _file_name(self, address: Address) -> str:
        if self.copy_to:
            return local_names.relative_name(self._copy.destination(address), self.copy_to)
        return local_names.relative_name(address, self.strip)

    def path(self, address: Address) -> Path:
        return Path(self.folder, self._file_name(address))

    def steps_for(self, blob: Blob, planning: Planning) -> list[Change]:
        """The rehydration is left out wherever the download could not follow it, since it costs money."""
        if not (self.priority and blob.archived) or blob.rehydrating_to:
            return [replace(self, copy_to="")]
        if self._obstacle(blob, planning.context(blob)):
            return [self]
        if not local_names.claim(planning.claims, self._file_name(blob.address), blob.address):
            return [self]
        return [self._copy if self.copy_to else SetTier(Tier.HOT, self.priority), self]

    def _obstacle(self, blob: Blob, context: PlanContext) -> Skip | None:
        if skip := context.key_obstacle(blob):
            return skip
        if problem := self._problem(blob.address):
            return Skip(problem)
        path = self.path(blob.address)
        if not os.access(next(parent for parent in path.parents if os.path.lexists(parent)), os.W_OK):
            return Skip("the local folder cannot be written")
        return _FILE_IN_THE_WAY if os.path.lexists(path) else None

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if not blob.archived:  # it goes last, so that a long download holds up no rehydration
            now = super().plan(blob, context)
            return now._replace(delay=1) if isinstance(now, Effect) else now
        if not (self.priority or blob.rehydrating_to):
            return super().plan(blob, context)
        if skip := self._obstacle(blob, context):
            return skip
        after = {"file": str(self.path(blob.address)), **_LATER}
        effect = Effect({"file": None}, after)
        if blob.customer_key_sha256:
            effect = effect.with_alert(_KEY_NOT_STORED)
        return effect if self.verify else effect.with_warnings(_ALWAYS_CHECKED)

    async def write(self, step: Step, blob: Blob, running: Running) -> Done | Skip:
        if not _is_later(step.after):
            return await super().write(step, blob, running)
        if self.copy_to:
            blob = await self._copy.read_destination(step, running)
            if blob.deleted:
                return Skip("its copy has been deleted", Why.CHANGED)
            blob = replace(blob, rehydrating_to=Tier.HOT) if blob.archived else blob
        elif blob.archived and not blob.rehydrating_to:
            return Skip("it is archived, and not rehydrating", Why.CHANGED)
        await running.download_when_ready(blob, self.folder, self.copy_to or self.strip)
        return Done()

    def reverse(self, step: Step) -> Skip:
        if self.copy_to:
            return Skip("no longer waited for; a downloaded file stays", Why.ALREADY_SO)
        return Skip("a download is not undone", Why.NO_UNDO)


def _is_later(values: Values) -> bool:
    return _LATER.items() <= values.items()
