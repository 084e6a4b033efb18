"""What lifecycle rules will do to one blob, supposing that nobody reads or writes it meanwhile.

Where Azure's behaviour is not documented, the answer carries a doubt.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from typing import NamedTuple

from blobtui.cost.moves import Fate, Move
from blobtui.lifecycle.policy import BlobForm, Rule, RuleAction, RuleStep, Since
from blobtui.model import tiers
from blobtui.model.account import Account, Container
from blobtui.model.enums import BlobType, Tier
from blobtui.model.row import Row
from blobtui.text import readable

DAY = 86_400
_CHEAPNESS = {action: number for number, action in enumerate(RuleAction)}
_KINDS: dict[str, str] = {
    BlobType.BLOCK: "block blobs",
    BlobType.APPEND: "append blobs",
    BlobType.PAGE: "page blobs",
}
_BOUNDARY = "Azure does not document whether part of a day counts"


class Immutable(Enum):
    """How a container is protected. Azure documents that rules delete nothing in an immutable one."""

    NO = auto()
    WHOLE = auto()
    BY_VERSION = auto()

    @classmethod
    def of(cls, container: Container | None) -> "Immutable":
        if container and container.version_immutability:
            return cls.BY_VERSION
        return cls.WHOLE if container and (container.has_policy or container.has_legal_hold) else cls.NO


@dataclass(frozen=True)
class EvaluationContext:
    """What evaluating rules needs to know besides the blob. Moments are seconds since 1970."""

    now: float
    account: Account = field(default_factory=Account)
    immutable: Immutable = Immutable.NO
    #: Whether previous versions or snapshots of the blob remain.
    has_history: bool = False


class RuleEvent(NamedTuple):
    """An action, and the moment after which a run of the policy takes it."""

    at: float
    #: When its conditions were met, which may be in the past.
    due: float
    rule: str
    step: RuleStep
    move: Move
    #: The days left of the minimum stay in the tier that the blob leaves.
    days_left: int
    doubt: str

    @property
    def action(self) -> RuleAction:
        return self.step.action


class RuleNote(NamedTuple):
    """Why a rule whose prefix matches the blob does not act on it, or why it is uncertain whether it will."""

    rule: str
    #: Completes "Rule NAME …".
    text: str
    #: The actions that cannot be ruled out. Empty if the rule certainly does not act.
    may: frozenset[RuleAction] = frozenset()
    #: True if only something about the blob or the account keeps it from acting.
    is_obstacle: bool = False

    @property
    def is_doubt(self) -> bool:
        return bool(self.may)


@dataclass(frozen=True)
class Forecast:
    """Everything that the rules will do to one blob, in order, and why others do nothing."""

    events: tuple[RuleEvent, ...]
    notes: tuple[RuleNote, ...]
    #: The rules whose filters the blob passes, or may.
    matched: frozenset[str]


@dataclass(frozen=True, eq=False)
class BlobVerdict:
    """The part of a forecast that is due by one date, with the reason in words."""

    forecast: Forecast
    form: BlobForm
    #: The events by then. The last is what is due.
    events: tuple[RuleEvent, ...]
    uncertain: bool
    reason: str

    @property
    def action(self) -> RuleAction | None:
        return self.events[-1].action if self.events else None

    @property
    def rule(self) -> str | None:
        return self.events[-1].rule if self.events else None


class _Candidate(NamedTuple):
    """A step of a rule that applies to the blob once it is old enough."""

    rule: str
    step: RuleStep
    #: When the blob is old enough.
    aged: float
    doubt: str


def form_of(row: Row) -> BlobForm:
    if row.properties.snapshot:
        return BlobForm.SNAPSHOT
    return BlobForm.VERSION if row.properties.is_previous else BlobForm.CURRENT


def is_exempt(path: str) -> bool:
    """Whether a `container/blob` is in a system container, where rules never act."""
    return path.startswith("$") and not path.startswith("$root/")


def forecast(rules: Sequence[Rule], path: str, row: Row, context: EvaluationContext) -> Forecast:
    """What the rules will do to a blob, however far ahead.

    `path` is `container/blob`. A row whose tags were not read leaves rules on tags in doubt.
    """
    form, candidates, notes, matched = form_of(row), [], [], set()
    blocked: list[_Candidate] = []
    for rule in rules:
        if not rule.covers(path):
            continue
        if note := _filtered_out(rule, path, row, form):
            notes.append(note)
            if note.is_doubt:
                matched.add(rule.name)
            continue
        matched.add(rule.name)
        for step in _steps_left(rule, row, form):
            since = _start(step, row)
            candidate = _Candidate(rule.name, step, since + step.days * DAY, _doubt(rule, step, row, context))
            if obstacle := _obstacle(step.action, row, context):
                notes.append(
                    RuleNote(rule.name, f"cannot {_verb(step.action)}: {obstacle}", is_obstacle=True)
                )
                blocked.append(candidate)
            elif not since:
                notes.append(RuleNote(rule.name, _without_start(step), frozenset({step.action})))
            else:
                candidates.append(candidate)
        if not _steps_left(rule, row, form):
            notes.append(RuleNote(rule.name, f"has nothing colder for a blob in {_tier(row)}"))
    events = tuple(_events(candidates, blocked, row, context))
    return Forecast(events, tuple(dict.fromkeys(notes)), frozenset(matched))


def evaluate(
    rules: Sequence[Rule], path: str, row: Row, context: EvaluationContext, on: float
) -> BlobVerdict:
    """What is due by `on`, which is not before `context.now`."""
    found = forecast(rules, path, row, context)
    events = tuple(event for event in found.events if event.at <= on)
    notes = found.notes
    if events:  # only a cheaper action could change the answer
        reached = _CHEAPNESS[events[-1].action]
        notes = tuple(note for note in notes if any(_CHEAPNESS[action] > reached for action in note.may))
    sentences, uncertain = [], any(note.is_doubt for note in notes)
    if events:
        last = events[-1]
        sentences.append(f"Rule {last.rule} {last.action.phrase()} {last.step.condition}.")
        is_boundary = on - last.due < DAY and bool(last.step.days or last.step.days_in_tier)
        if doubt := last.doubt or (_BOUNDARY if is_boundary else ""):
            sentences.append(f"That is uncertain: {doubt}.")
            uncertain = True
    elif found.events:
        sentences.append(describe(found.events[0], context.now))
    sentences += [describe_note(note) for note in notes]
    return BlobVerdict(
        found, form_of(row), events, uncertain, " ".join(sentences) or "No rule has its prefix."
    )


def describe(event: RuleEvent, now: float) -> str:
    when = f"after {day(event.at)}" if event.at > now else f"at its next run, due since {day(event.due)}"
    doubt = f" That is uncertain: {event.doubt}." if event.doubt else ""
    return f"Rule {event.rule} {event.action.phrase()} {when}.{doubt}"


def describe_note(note: RuleNote) -> str:
    return f"Rule {note.rule} {note.text}."


def day(moment: float) -> str:
    return readable.iso(moment)[:10]


def _filtered_out(rule: Rule, path: str, row: Row, form: BlobForm) -> RuleNote | None:
    if not rule.enabled:
        return RuleNote(rule.name, "is disabled")
    if is_exempt(path):
        return RuleNote(rule.name, "never acts in a system container")
    if row.traits.deleted:
        return RuleNote(rule.name, "leaves deleted blobs alone")
    if row.traits.kind not in rule.blob_types:
        return RuleNote(rule.name, f"is not for {_KINDS.get(row.traits.kind, 'this type of blob')}")
    if not any(step.form is form for step in rule.steps):
        return RuleNote(rule.name, f"has no action for {form.plural}")
    if not _steps_left(rule, row, form) and row.tags is None:
        return None  # its tags would make no difference
    for key, value in rule.tags:
        if row.tags is None:
            actions = frozenset(step.action for step in _steps_left(rule, row, form))
            return RuleNote(rule.name, "may apply, which is uncertain: the tags could not be read", actions)
        if row.tags.get(key) != value:
            return RuleNote(rule.name, f"needs the tag {key}={value}")
    return None


def _tier(row: Row) -> str:
    return row.traits.rehydrating_to or row.traits.tier or "None"


def _steps_left(rule: Rule, row: Row, form: BlobForm) -> list[RuleStep]:
    """The steps of a rule that could still act on the row. Rules only move blobs colder."""
    tier = _tier(row)
    return [
        step
        for step in rule.steps
        if step.form is form and (tier not in tiers.STANDARD or _is_colder_or_delete(step.action, tier))
    ]


def _is_colder_or_delete(action: RuleAction, tier: str) -> bool:
    return action is RuleAction.DELETE or tiers.rank(action.tier) > tiers.rank(tier)


def _start(step: RuleStep, row: Row) -> float:
    """The moment that the step's age counts from, or 0 if that is unknown."""
    if step.form is not BlobForm.CURRENT:
        # Its id is the moment that it was written or taken. Creation-Time is the base blob's.
        try:
            return datetime.fromisoformat(
                row.properties.snapshot or row.properties.version_id or ""
            ).timestamp()
        except ValueError:
            return 0
    if step.since is Since.ACCESS:
        return row.properties.last_access
    return row.properties.created if step.since is Since.CREATION else row.modified


def _without_start(step: RuleStep) -> str:
    text = f"may {_verb(step.action)}, but when is uncertain: the time of its {step.since.event} is unknown"
    if step.since is Since.ACCESS:
        text += ", so Azure counts from the day that tracking began, which it does not show"
    return text


def _verb(action: RuleAction) -> str:
    return f"move it to {action.tier}" if action.tier else "delete it"


def _obstacle(action: RuleAction, row: Row, context: EvaluationContext) -> str | None:
    if action is RuleAction.DELETE:
        if context.immutable is Immutable.WHOLE:
            return "the container is immutable"
        if row.traits.held:
            return "it is under a legal hold"
        if context.has_history and form_of(row) is BlobForm.CURRENT:
            return "previous versions or snapshots remain"
        return None
    if row.traits.kind != BlobType.BLOCK:
        return "append blobs have no tier"
    if context.account.kind in ("BlockBlobStorage", "Storage") or row.traits.tier in (None, Tier.PREMIUM):
        return "this kind of account has no tiers"
    if _tier(row) == Tier.SMART:
        return "rules never change the tier of a Smart blob"
    if not _is_colder_or_delete(action, _tier(row)):
        return "rules only move blobs colder"
    if action is RuleAction.ARCHIVE and row.properties.encryption_scope:
        return "an encryption scope rules out Archive"
    if action is RuleAction.ARCHIVE and "ZRS" in (context.account.sku or ""):
        return "zone-redundant accounts have no Archive"
    return None


def _doubt(rule: Rule, step: RuleStep, row: Row, context: EvaluationContext) -> str:
    if row.traits.leased:
        return "the blob is leased"
    if rule.tags and step.form is not BlobForm.CURRENT:
        return "Azure documents tag filters for current blobs only"
    if step.action is RuleAction.DELETE:
        is_protected = context.immutable is Immutable.BY_VERSION or row.traits.retention is not None
        return "Azure documents that rules delete nothing in an immutable container" if is_protected else ""
    return ""


def _events(
    candidates: list[_Candidate], blocked: list[_Candidate], row: Row, context: EvaluationContext
) -> Iterator[RuleEvent]:
    """Run the policy forward. Each move restarts the minimum stay, and the days since a tier change."""
    now, tier = context.now, _tier(row)
    changed: float = row.properties.tier_changed or row.modified
    if row.traits.rehydrating_to:
        changed = now

    def due(candidate: _Candidate) -> float:
        if candidate.step.action is RuleAction.DELETE:
            return max(candidate.aged, row.properties.retain_until)
        if candidate.step.days_in_tier is not None:
            return max(candidate.aged, changed + candidate.step.days_in_tier * DAY)
        return candidate.aged

    def earliest(candidate: _Candidate) -> float:
        """When it can act. No tier can be set during a rehydration, which takes up to 15 hours."""
        waits = row.traits.rehydrating_to and candidate.step.action is not RuleAction.DELETE
        return max(due(candidate), context.now + DAY if waits else now)

    while candidates:
        now = max(now, min(map(earliest, candidates)))
        ready = [candidate for candidate in candidates if earliest(candidate) <= now]
        chosen = max(ready, key=lambda each: (_CHEAPNESS[each.step.action], not each.doubt, -due(each)))
        action, doubt = chosen.step.action, chosen.doubt
        if any(each.aged <= now and _CHEAPNESS[each.step.action] > _CHEAPNESS[action] for each in blocked):
            doubt = doubt or "a cheaper action is due but blocked, and Azure may then take none"
        days_left = max(0, math.ceil(tiers.MINIMUM_DAYS.get(tier, 0) - (now - changed) / DAY))
        move = Move(tier, action.tier or Fate.DELETED)
        yield RuleEvent(now, due(chosen), chosen.rule, chosen.step, move, days_left, doubt)
        if action.tier is None:
            return
        tier, changed = action.tier, now
        candidates = [
            candidate for candidate in candidates if _is_colder_or_delete(candidate.step.action, tier)
        ]
