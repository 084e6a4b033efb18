"""Changes that alter some values of a blob in place: read, compare with the preview, write."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from blobtui.catalog.lookup import read_blob
from blobtui.changes.change import Change, Clash, Done, Skip, Step, Values, same
from blobtui.rest.errors import ConditionFailed
from blobtui.rest.models import Blob
from blobtui.rules.tiers import ALREADY_SO

if TYPE_CHECKING:
    from blobtui.changes.runner import Run

_RACES = 5


@dataclass(frozen=True)
class Edit(Change):
    @abstractmethod
    def values(self, blob: Blob, step: Step) -> Values:
        """The affected values as they are on this blob."""

    @abstractmethod
    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        """Write to a blob that was just read, guarded by what was read where the service allows."""

    async def read(self, step: Step, run: "Run") -> Blob:
        return await read_blob(run.client, step.address, run.access(step.address).key)

    def verdict(self, blob: Blob, step: Step) -> Done | Skip | None:
        """How the step ends without a write, or None if it should be written. Raises on a clash."""
        found = self.values(blob, step)
        if same(found, step.after):
            return self.landed(blob, step) if step.state == "sent" else Skip(ALREADY_SO)
        if not same(found, step.before):
            raise Clash
        return None

    def landed(self, blob: Blob, step: Step) -> Done:
        """The outcome of a write that was sent earlier and is now seen to have arrived."""
        return Done(blob, etag=blob.etag if self.changes_etag else None)

    async def apply(self, step: Step, run: "Run") -> Done | Skip:
        races = 0
        while True:
            blob = await self.read(step, run)
            if (verdict := self.verdict(blob, step)) is not None:
                return verdict
            try:
                return await self.write(blob, step, run)
            except ConditionFailed as error:
                # Something changed between our read and our write; if not our values, merge again.
                races += 1
                if error.code != "ConditionNotMet" or races == _RACES:
                    raise
