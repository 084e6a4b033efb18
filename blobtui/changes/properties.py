"""Editing Content-Type, Cache-Control and the other HTTP properties."""

from dataclasses import dataclass, replace

from blobtui.changes.change import PlanContext, Step
from blobtui.changes.outcomes import Done
from blobtui.changes.pairs import EditHeaders
from blobtui.changes.running import Phase, Running
from blobtui.model import pairs
from blobtui.model.blob import Blob
from blobtui.model.row import Pairs
from blobtui.rest import files

HIDDEN_BY_SAS = "the SAS replaces its stored properties in replies, and cannot list them"


@dataclass(frozen=True)
class EditProperties(EditHeaders):
    """Sets and clears HTTP properties, and keeps the others."""

    kind = "properties"
    noun = "properties"
    these = "these properties"
    pair_problem = staticmethod(pairs.header_problem)
    phase = Phase.PROPERTIES

    @staticmethod
    def current(blob: Blob) -> Pairs | None:
        return blob.http if blob.http_is_whole else None

    @staticmethod
    def obstacle(blob: Blob, context: PlanContext) -> str | None:
        return EditHeaders.obstacle(blob, context) if blob.http_is_whole else HIDDEN_BY_SAS

    def leaves(self, blob: Blob) -> Blob:
        return replace(super().leaves(blob), http=self.merged(blob))

    async def write(self, step: Step, blob: Blob, running: Running) -> Done:
        etag = await files.set_properties(
            running.client,
            step.address.base,
            self.checked_merge(blob),
            blob.etag,
            running.access(step.address).lease_id,
            step.precondition.if_tags(blob),
        )
        return self.written(blob, etag)
