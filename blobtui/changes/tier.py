"""Changing a blob's access tier, which is also how it is rehydrated."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from http import HTTPStatus

from blobtui.catalog.live.access import Access
from blobtui.changes import smart
from blobtui.changes.cautions import BY_COPY, COLDER, WARMER, Alert, Group, rehydration_wait
from blobtui.changes.change import BlobChange, Direction, Effect, PlanContext, Planning, Step
from blobtui.changes.edit import Edit
from blobtui.changes.outcomes import Done, Skip, Values, Why
from blobtui.changes.precondition import Guard
from blobtui.changes.running import Phase, Running
from blobtui.changes.unsharing import with_unshared
from blobtui.cost import moves
from blobtui.lifecycle.evaluation import DAY, EvaluationContext, Immutable
from blobtui.lifecycle.explaining import after_rehydration
from blobtui.lifecycle.policy import RuleAction
from blobtui.model import tiers
from blobtui.model.account import Account
from blobtui.model.blob import Blob
from blobtui.model.enums import Priority, Tier
from blobtui.model.include import HISTORY
from blobtui.rest.calls import Call
from blobtui.rest.client import tier_call

_TIER, _PRIORITY, _ORIGIN = "tier", "priority", "tier set by"
NO_LONGER_INFERRED = "This pins the tier for good: it will no longer follow the account's default."
_UNSHARED = "Versions and snapshots stop sharing storage with their blob, and are billed in full for good."
_NOT_CANCELLABLE = "A rehydration cannot be cancelled."
_UNDO_ARCHIVES = "Once it is online, undo archives it again. Nothing is refunded, and a new 180 days begin."
_SMART = (
    "Smart starts a blob in Hot, and moves it to Cool after 30 days without a read and to Cold after 90. "
    "Lifecycle rules no longer change its tier."
)
_OFFLINE = Alert("Archive takes the data offline. Getting it back is billed, and can take 15 hours or more.")
_MAY_LACK_ARCHIVE = Alert(
    "The account's redundancy is unknown, since this credential may not read account information. "
    "A zone-redundant account has no Archive, and will refuse."
)
_MAY_BE_ARCHIVED = "The lifecycle policy is unknown: a rule could archive the data again."
_FAR_OFF = 90 * DAY


@dataclass(frozen=True)
class SetTier(Edit):
    """Sets a blob's access tier. From Archive, that starts a rehydration."""

    tier: str
    priority: str = Priority.STANDARD
    #: Also set the tier on a blob that has it only as the account's default.
    pin: bool = False

    kind = "tier"
    unpriced = ()
    listing_includes = HISTORY
    takes_batches = True
    may_rehydrate = True

    @property
    def guard(self) -> Guard:  # type: ignore[override]
        """Nothing that was written since the review may go offline."""
        return Guard.ETAG if self.tier == Tier.ARCHIVE else Guard.CONTENT

    phase = Phase.TIER

    @property
    def blocks_edits(self) -> bool:
        return self.tier == Tier.ARCHIVE

    def describe(self) -> str:
        if self.priority == Priority.HIGH:
            return f"Set tier to {self.tier} at High priority"
        return f"Set and pin tier to {self.tier}" if self.pin else f"Set tier to {self.tier}"

    def heading(self, blobs: str, sources: Collection[str]) -> str:
        verb = "Rehydrate" if set(sources) == {Tier.ARCHIVE} else "Set"
        priority = " · High priority" if self.priority == Priority.HIGH else ""
        return f"{verb} {blobs} to {self.tier}{priority}"

    def left_out_at_first(self, groups: Collection[Group | None]) -> set[Group]:
        """Someone who moves most blobs to a colder tier seldom means to pay for warming the others."""
        goes_both_ways = COLDER in groups and WARMER in groups
        return {WARMER} if goes_both_ways and self.tier != Tier.HOT else set()

    def describe_done(self, blobs: str) -> str:
        return f"Set {blobs} to {self.tier}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        if _TIER in before:
            return [f"{before[_TIER] or 'No tier'} → {after[_TIER]}"]
        return ["Pin the tier"] if _ORIGIN in before else super().describe_step(before, after)

    def flags(self) -> list[str]:
        flags = ["--tier", self.tier]
        if self.priority == Priority.HIGH:
            flags += ["--priority", Priority.HIGH]
        return [*flags, "--pin"] if self.pin else flags

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        """Plan, with the lifecycle policy if there is a rehydration that a rule could undo."""
        if self.tier == Tier.ARCHIVE or not any(blob.archived for blob in blobs):
            effects = await super().plan_all(blobs, planning)
        else:
            policy = await planning.read_policy()
            effects = [self.plan(blob, replace(planning.context(blob), policy=policy)) for blob in blobs]
        return await with_unshared(blobs, effects, self.tier, planning)

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if reason := tiers.obstacle(blob, self.tier, context.account):
            return Skip(reason)
        if tiers.is_already(blob, self.tier, self.priority) and not (self.pin and tiers.is_inferred(blob)):
            return self._already(blob)
        if skip := context.lease_obstacle(blob):
            return skip
        if blob.rehydrating_to:
            return self._raised_priority(blob)
        billed = moves.tier_change(blob, self.tier, context.now, self.priority, context.earlier)
        lasting: tuple[str, ...] = (NO_LONGER_INFERRED,) if tiers.is_inferred(blob) else ()
        if billed.unshared or (lasting and context.has_history):
            lasting += (_UNSHARED,)
        if blob.tier == self.tier:
            before, after = {_ORIGIN: "the account's default"}, {_ORIGIN: "the blob"}
            return Effect(before, after, irreversible=lasting[0], lasting=lasting[1:], billed=(billed,))
        effect = Effect(
            {_TIER: blob.tier},
            {_TIER: self.tier},
            self._warnings(blob, billed.days_left),
            self._irreversible(blob, context.account),
            lasting,
            () if self.tier in tiers.PREMIUM else (billed,),
            self._direction(blob),
            alerts=(*self._alerts(context), *smart.alerts_for(blob.tier, self.tier, context.account)),
            wait=rehydration_wait(self.priority, blob.size) if blob.archived else None,
            undo=self._undo(blob, context.account),
        )
        return self._with_rules(effect, blob, context) if blob.archived else effect

    @property
    def could_be_pinned(self) -> Skip:
        """Why a blob is skipped that `pin` would change."""
        return Skip(f"already in {self.tier}, as the account's default", Why.ALREADY_SO)

    def _already(self, blob: Blob) -> Skip:
        if blob.rehydrating_to:
            return Skip(f"already rehydrating to {self.tier}", Why.ALREADY_SO)
        if tiers.is_inferred(blob):
            return self.could_be_pinned
        return Skip(f"already in {self.tier}", Why.ALREADY_SO)

    def _raised_priority(self, blob: Blob) -> Effect:
        return Effect(
            {_PRIORITY: blob.priority or Priority.STANDARD},
            {_PRIORITY: Priority.HIGH},
            ("High priority costs more.",),
            "Priority cannot be lowered again.",
            billed=(moves.raised_priority(blob, self.tier),),
            direction=Direction.WARMER,
            wait=rehydration_wait(Priority.HIGH, blob.size),
        )

    def _direction(self, blob: Blob) -> Direction | None:
        if self.tier in tiers.PREMIUM or blob.tier is None:
            return None
        coldest = max(tiers.rank(blob.tier), tiers.rank(blob.smart_tier or blob.tier))
        return Direction.WARMER if tiers.rank(self.tier) < coldest else Direction.COLDER

    def _irreversible(self, blob: Blob, account: Account) -> str:
        if self.tier in tiers.PREMIUM:
            return "A premium tier never goes down again."
        if blob.archived:
            return _NOT_CANCELLABLE
        if blob.tier not in tiers.BLOCK or tiers.account_obstacle(blob.tier, account):
            return f"The blob cannot be put back in the {blob.tier or 'default'} tier from here."
        if self.tier == Tier.ARCHIVE and not blob.is_current:
            return "An archived version or snapshot cannot be rehydrated, only copied out."
        return ""

    def _undo(self, blob: Blob, account: Account) -> str:
        if blob.archived:
            return "cannot be cancelled"
        is_reversible = self.tier == Tier.ARCHIVE and not self._irreversible(blob, account)
        return "undo is a rehydration" if is_reversible else ""

    def _alerts(self, context: PlanContext) -> tuple[Alert, ...]:
        if self.tier != Tier.ARCHIVE:
            return ()
        return (_OFFLINE,) if context.account.sku else (_OFFLINE, _MAY_LACK_ARCHIVE)

    def _with_rules(self, effect: Effect, blob: Blob, context: PlanContext) -> Effect:
        """Add what lifecycle rules do to a rehydrated blob. A delete that is far off does not defeat it."""
        if not context.policy:  # no rule archives a Smart blob
            return effect if self.tier == Tier.SMART else effect.with_alert(_MAY_BE_ARCHIVED, BY_COPY)
        known = EvaluationContext(
            context.now.timestamp(), context.account, Immutable.of(context.container), context.has_history
        )
        for action, text, due in after_rehydration(context.policy, blob, self.tier, known):
            if action is RuleAction.ARCHIVE:
                effect = effect.with_alert(text, BY_COPY)
            elif due and due - known.now > _FAR_OFF:
                effect = effect.with_warnings(text)
            else:
                effect = effect.with_alert(text)
        return effect

    def _warnings(self, blob: Blob, days_left: int) -> tuple[str, ...]:
        warnings = [_UNDO_ARCHIVES] if blob.archived else []
        if days := tiers.MINIMUM_DAYS.get(self.tier):
            warnings.append(f"{self.tier} is billed for at least {days} days.")
        if self.tier == Tier.SMART:
            warnings.append(_SMART)
        if days_left and blob.tier_inferred:
            warnings.append("If the account's default tier is Smart, no minimum stay is owed.")
        return tuple(warnings)

    def leaves(self, blob: Blob) -> Blob:
        return self._after(blob, is_rehydrating=blob.archived)

    def _after(self, blob: Blob, is_rehydrating: bool) -> Blob:
        after = blob.copy()
        if is_rehydrating:
            after.rehydrating_to, after.priority = self.tier, self.priority
        else:
            after.tier, after.tier_inferred, after.smart_tier = self.tier, False, None
        return after

    def values(self, step: Step, blob: Blob) -> Values:
        if _PRIORITY in step.before:
            return {_PRIORITY: (blob.priority or Priority.STANDARD) if blob.rehydrating_to else Priority.HIGH}
        if _ORIGIN in step.before and blob.tier == self.tier:
            return step.before if blob.tier_inferred else step.after
        return {_TIER: blob.rehydrating_to or blob.tier}

    async def write(self, step: Step, blob: Blob, running: Running) -> Done:
        reply = await running.client.pipeline.send(self.batch_call(step, blob, running.access(step.address)))
        return self.batch_done(blob, reply.status)

    def batch_call(self, step: Step, blob: Blob, access: Access) -> Call:
        priority = self.priority if blob.archived else None
        return tier_call(step.address, self.tier, priority, access.lease_id, step.precondition.if_tags(blob))

    def batch_done(self, blob: Blob, status: int) -> Done:
        return Done(self._after(blob, is_rehydrating=status == HTTPStatus.ACCEPTED))

    def reverse(self, step: Step) -> BlobChange | Skip:
        previous = step.before.get(_TIER)
        if previous not in tiers.BLOCK:
            return super().reverse(step)
        return BlobChange(step.address, SetTier(previous), step.precondition, step.after)
