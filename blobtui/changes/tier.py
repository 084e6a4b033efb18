"""Changing a blob's tier, in batches where the service takes them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from blobtui.catalog.survey import Survey
from blobtui.changes.change import (
    ETAG,
    NO_UNDO,
    TIER,
    Done,
    Effect,
    Situation,
    Skip,
    Step,
    Values,
    Wish,
    locked_out,
    require_unchanged,
)
from blobtui.changes.edit import Edit
from blobtui.rest.batch import MAX_PARTS, send_batch
from blobtui.rest.client import tier_call
from blobtui.rest.errors import BadReply, BlobError, Throttled
from blobtui.rest.models import Blob
from blobtui.rules import tiers
from blobtui.rules.costs import Move

if TYPE_CHECKING:
    from blobtui.changes.runner import Run

OFFLINE = "Archive takes data offline; getting it back takes up to 15 hours."
RE_ARCHIVING = "An age-based lifecycle rule could archive it again."
_BATCH_WEIGHT = 4  # a batch takes this many of the runner's slots


@dataclass(frozen=True)
class SetTier(Edit):
    tier: str
    priority: str = "Standard"

    kind = "tier"
    order = TIER
    wave = 5000

    def describe(self) -> str:
        return f"Move to {self.tier}" + (" at High priority" if self.priority == "High" else "")

    def flags(self) -> list[str]:
        return ["--tier", self.tier, *(["--priority", "High"] if self.priority == "High" else [])]

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if reason := tiers.obstacle(blob, self.tier, self.priority, situation.account):
            return Skip(reason)
        if skip := locked_out(blob, situation):
            return skip
        if blob.rehydrating_to:
            return Effect(
                {"priority": blob.priority or "Standard"},
                {"priority": "High"},
                ("High priority costs more.",),
                "Priority cannot be lowered again.",
                Move("Archive", self.tier, high_priority=True),
            )
        warnings: tuple[str, ...] = ()
        irreversible = ""
        if self.tier in tiers.PREMIUM:
            irreversible = "A premium tier never goes down again."
        elif blob.archived:
            warnings, irreversible = (RE_ARCHIVING,), "A rehydration cannot be cancelled."
        elif blob.tier not in tiers.STANDARD:
            irreversible = f"The blob cannot be put back in the {blob.tier or 'default'} tier from here."
        elif self.tier == "Archive" and not blob.is_current:
            irreversible = "An archived version or snapshot cannot be rehydrated, only copied out."
        if self.tier == "Archive":
            warnings += (OFFLINE,)
        if days := tiers.MINIMUM_DAYS.get(self.tier):
            warnings += (f"{self.tier} is billed for at least {days} days.",)
        move = Move(blob.tier or "None", self.tier, blob.archived and self.priority == "High")
        days_left = tiers.days_left(blob, situation.now)
        return Effect({"tier": blob.tier}, {"tier": self.tier}, warnings, irreversible, move, days_left)

    def reverse(self, step: Step) -> Wish | Skip:
        previous = step.before.get("tier")
        if previous not in tiers.STANDARD:
            return Skip(NO_UNDO)
        # Content written since the rehydration must not go offline.
        same_content = {ETAG: step.etag} if previous == "Archive" else {}
        return Wish(step.address, SetTier(previous), {**step.after, **same_content})

    def values(self, blob: Blob, step: Step) -> Values:
        if "priority" in step.before:
            return {"priority": (blob.priority or "Standard") if blob.rehydrating_to else "High"}
        return {"tier": blob.rehydrating_to or blob.tier}

    def verdict(self, blob: Blob, step: Step) -> Done | Skip | None:
        verdict = super().verdict(blob, step)
        # Set Tier takes no ETag condition, and data written since the preview must not go offline.
        if verdict is None and self.tier == "Archive":
            require_unchanged(step, blob)
        return verdict

    async def write(self, blob: Blob, step: Step, run: "Run") -> Done:
        lease_id = run.access(step.address).lease_id
        pending = await run.client.set_tier(
            step.address, self.tier, priority=self._priority(blob), lease_id=lease_id
        )
        return self._written(blob, pending)

    def _priority(self, blob: Blob) -> str | None:
        return self.priority if blob.archived else None

    def _written(self, blob: Blob, pending: bool) -> Done:
        if pending:
            return Done(replace(blob, rehydrating_to=self.tier, priority=self.priority))
        return Done(replace(blob, tier=self.tier, tier_inferred=False))

    async def dispatch(self, steps: list[Step], run: "Run") -> None:
        if len(steps) == 1:
            await super().dispatch(steps, run)
            return
        found = await Survey(run.client, access=run.accesses).read(step.address for step in steps)
        batches: defaultdict[str, list[_Part]] = defaultdict(list)
        singles = []
        for step in steps:
            blob, change = found[step.address], step.change
            assert isinstance(change, SetTier)
            if not isinstance(blob, Blob) or blob.kind != "BlockBlob":
                singles.append(step)
                continue
            try:
                verdict: Done | Skip | BlobError | None = change.verdict(blob, step)
            except BlobError as error:
                verdict = error
            if verdict is None:
                batches[step.address.container].append((step, change, blob))
            else:
                run.finish(step, verdict)
        await run.mark_sent([step for parts in batches.values() for step, _, _ in parts])
        for parts in batches.values():
            for start in range(0, len(parts), MAX_PARTS):
                await run.start(_send, parts[start : start + MAX_PARTS], run, weight=_BATCH_WEIGHT)
        await super().dispatch(singles, run)


_Part = tuple[Step, SetTier, Blob]


async def _send(parts: list[_Part], run: "Run") -> None:
    """Whatever a batch does not settle goes on as single calls, which read before they write."""
    container, pipeline = parts[0][0].address.container, run.client.pipeline
    for attempt in range(1, pipeline.retries.attempts + 1):
        if container in run.unbatchable:
            break
        calls = [
            tier_call(step.address, change.tier, change._priority(blob), run.access(step.address).lease_id)
            for step, change, blob in parts
        ]
        try:
            results = await send_batch(pipeline, container, calls)
        except BlobError as error:
            if not (error.transient or error.is_outage):
                run.unbatchable.add(container)
            unsure = error.uncertain or isinstance(error, BadReply)
            for step, _, _ in parts:
                run.defer(step._replace(state="sent") if unsure else step)
            return
        throttled = []
        for part, result in zip(parts, results, strict=True):
            step, change, blob = part
            if isinstance(result, int):
                run.finish(step, change._written(blob, result == 202))
            elif isinstance(result, Throttled):
                throttled.append(part)
            else:
                # A part can be refused only for being in a batch, as with some SAS tokens.
                run.defer(step._replace(state="sent") if result.transient or result.uncertain else step)
        if not (parts := throttled):
            return
        pipeline.health.throttled += 1
        await run.pause(attempt)
    for step, _, _ in parts:
        run.defer(step)
