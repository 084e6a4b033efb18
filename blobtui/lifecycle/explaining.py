"""What a lifecycle policy will do to one blob, in sentences."""

from collections.abc import Iterator
from dataclasses import replace

from blobtui.lifecycle import evaluation
from blobtui.lifecycle.checks import near_misses
from blobtui.lifecycle.evaluation import DAY, EvaluationContext, Forecast, RuleEvent
from blobtui.lifecycle.policy import Policy, RuleAction
from blobtui.model.blob import Blob
from blobtui.text import readable

_ARCHIVE_OR_DELETE = (RuleAction.ARCHIVE, RuleAction.DELETE)


def _forecast(policy: Policy, blob: Blob, context: EvaluationContext) -> Forecast:
    return evaluation.forecast(policy.rules, str(blob.address.base), blob.full_row, context)


def outlook(policy: Policy, blob: Blob, context: EvaluationContext) -> list[str]:
    """What the policy does next to a blob, and whatever else could happen.

    With nothing next, it says why the closest rules do not apply.
    """
    found = _forecast(policy, blob, context)
    if found.events:
        return _applying(found, context)
    notes = [*found.notes, *near_misses(policy, str(blob.address.base))]
    return list(map(evaluation.describe_note, notes)) or ["No rule applies."]


def rules_that_apply(policy: Policy, blob: Blob, context: EvaluationContext) -> list[str]:
    """`outlook`, without a word of the rules that are not for this blob."""
    return _applying(_forecast(policy, blob, context), context)


def _applying(found: Forecast, context: EvaluationContext) -> list[str]:
    events = [evaluation.describe(event, context.now) for event in found.events]
    notes = [note for note in found.notes if note.is_doubt or note.is_obstacle]
    return [*events, *map(evaluation.describe_note, notes)]


def after_rehydration(
    policy: Policy, blob: Blob, tier: str, context: EvaluationContext
) -> Iterator[tuple[RuleAction, str, float | None]]:
    """The action, a warning and the time, if known, of each rule that archives or deletes a rehydrated blob.

    No date is named, so that a plan can count the blobs that get the same warning.
    """
    found = _forecast(policy, replace(blob, rehydrating_to=tier), context)
    for event in found.events:
        if event.action in _ARCHIVE_OR_DELETE:
            verb = "may" if event.doubt else "will"
            when = _when(event, context.now)
            yield event.action, f"Lifecycle rule {event.rule} {verb} {_verb(event.action)} {when}.", event.due
    for note in found.notes:
        for action in _ARCHIVE_OR_DELETE:
            if action in note.may:
                yield action, f"Lifecycle rule {note.rule} may {_verb(action)}; that is uncertain.", None


def _verb(action: RuleAction) -> str:
    return "delete the data" if action is RuleAction.DELETE else "archive the data again"


def _when(event: RuleEvent, now: float) -> str:
    days = event.step.days_in_tier
    if event.due <= now:
        return "at its next run"
    if days and event.due == now + days * DAY:
        return f"{readable.count(days, 'day')} after the rehydration"
    return event.step.condition
