"""Placing and clearing a legal hold."""

from dataclasses import dataclass, replace

from blobtui.changes.change import BlobChange, Effect, PlanContext, Step
from blobtui.changes.outcomes import Done, Skip, Values, Why
from blobtui.changes.protection import EditProtection
from blobtui.changes.running import Phase, Running
from blobtui.model import protection
from blobtui.model.blob import Blob


@dataclass(frozen=True)
class SetLegalHold(EditProtection):
    """Places or clears the legal hold of one version."""

    held: bool

    kind = "legal-hold"

    @property
    def phase(self) -> int:
        return Phase.SET_HOLD if self.held else Phase.CLEAR_HOLD

    @property
    def blocks_edits(self) -> bool:
        return self.held

    def describe(self) -> str:
        return "Place a legal hold" if self.held else "Clear the legal hold"

    def describe_done(self, blobs: str) -> str:
        return f"Placed a legal hold on {blobs}" if self.held else f"Cleared the legal hold on {blobs}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        return ["Place a legal hold" if after == _values(True) else "Clear the legal hold"]

    def flags(self) -> list[str]:
        return ["--legal-hold", "on" if self.held else "off"]

    def leaves(self, blob: Blob) -> Blob:
        return replace(blob, legal_hold=self.held)

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if blob.legal_hold == self.held:
            return Skip("already on legal hold" if self.held else "already without a hold", Why.ALREADY_SO)
        if reason := protection.prerequisite(context.account, context.container):
            return Skip(reason)
        warnings = ("A hold blocks deletion and metadata edits until it is cleared.",) if self.held else ()
        return Effect(_values(blob.legal_hold), _values(self.held), warnings)

    def values(self, step: Step, blob: Blob) -> Values:
        return _values(blob.legal_hold)

    async def write(self, step: Step, blob: Blob, running: Running) -> Done:
        await running.client.set_legal_hold(self.target(blob, running), self.held)
        return self.written(blob)

    def reverse(self, step: Step) -> BlobChange:
        return self.reversed_by(SetLegalHold(not self.held), step)


def _values(held: bool) -> Values:
    return {"legal hold": "on" if held else "off"}
