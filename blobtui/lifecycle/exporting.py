"""Handing a rule to the user: making one from a saving, and merging it into the account's policy."""

import json
from typing import NamedTuple

from blobtui.cost.prune_saving import SUGGESTED_DAYS
from blobtui.cost.savings import Suggestion
from blobtui.lifecycle.advisor import LifecycleAdvisor
from blobtui.lifecycle.evaluation import is_exempt
from blobtui.lifecycle.policy import BlobForm, Policy, Rule, RuleAction, Since, pruning_rule, tiering_rule
from blobtui.model.address import Folder
from blobtui.model.errors import InvalidInput
from blobtui.rest.endpoint import Endpoint
from blobtui.rest.management.account_settings import Management, Unknown
from blobtui.text import readable
from blobtui.text.shells import command_line

_POLICY_COMMAND = ("az", "storage", "account", "management-policy")
#: A rule has no filter on size. It is offered while small blobs take no more than this share of the gain.
_TOLERATED_LOSS = 0.1
_UNSURE_PAIRING = (
    "Azure may refuse this rule, since Microsoft's documents disagree on whether days since the last access "
    "can be paired with daysAfterLastTierChangeGreaterThan. If it does, count from the last modification, "
    "which also archives blobs that are still read, or drop that condition, which lets the rule archive a "
    "rehydrated blob again at once. "
)
_AGES_FROM_WRITING = (
    "Unlike prune, the rule counts from when a version was written, not from when it was replaced. So it "
    "deletes an old blob's previous version as soon as the blob is overwritten, and its last copy as soon as "
    "it is deleted. "
)


class ExportedRule(NamedTuple):
    """A policy that has the rule, and how to apply it."""

    #: A whole policy.
    json: str
    #: What it is. It ends by introducing `command`.
    advice: str
    command: str


def rule_for_saving(suggestion: Suggestion) -> Rule:
    """The rule that makes a suggested move from now on. Raises `InvalidInput` if no rule does as well."""
    place, as_rule = suggestion.place, suggestion.as_rule
    if is_exempt(place.folder.path):
        problem = "rules never act in a system container"
    elif not place.recursive:
        problem = "a rule always includes subfolders"
    elif as_rule.missing or as_rule.gain < suggestion.outcome.gain * (1 - _TOLERATED_LOSS):
        others = readable.count(as_rule.total.volume.blobs - suggestion.volume.blobs, "other blob")
        problem = (
            f"a rule has no filter on size or tier, and would move {others} that it does not pay to move"
        )
    else:
        since = Since.ACCESS if place.has_access_times else Since.MODIFICATION
        return tiering_rule(suggestion.target, (place.folder.path,), since, suggestion.days)
    raise InvalidInput(f"This does not translate to a lifecycle rule: {problem}.", "Open it as a plan.")


def rule_for_pruning(folder: Folder) -> Rule:
    if is_exempt(folder.path):
        raise InvalidInput(
            "This does not translate to a lifecycle rule: rules never act in a system container."
        )
    return pruning_rule(folder.path, SUGGESTED_DAYS)


async def export_rule(
    rule: Rule, advisor: LifecycleAdvisor, management: Management, endpoint: Endpoint
) -> ExportedRule:
    """Merge a rule into the account's policy, where that is known.

    Azure replaces a policy whole, so the command that applies it is given only for a merged one.
    """
    advisor.forget()  # a rule that was added a minute ago must not be lost
    known, resource = await advisor.policy(), await management.account()
    options = ["--account-name", endpoint.account or "ACCOUNT", "--resource-group"]
    if isinstance(resource, Unknown):
        options += ["GROUP"]
    else:
        options += [resource.group, "--subscription", resource.subscription]
    caveat = _UNSURE_PAIRING if _pairs_access_with_tier_change(rule) else ""
    if any(step.form is BlobForm.VERSION and step.action is RuleAction.DELETE for step in rule.steps):
        caveat += _AGES_FROM_WRITING
    if isinstance(known, Unknown):
        return ExportedRule(
            json.dumps(Policy((rule,)).as_json(), indent=2),
            "This is a whole policy with one rule. Applied as it is, it replaces every rule that the "
            f"account has. {known.reason} {caveat}To have it merged, save the account's policy and give "
            "blobtui that file:",
            command_line([*_POLICY_COMMAND, "show", *options]) + " > current.json",
        )
    merged = known.with_rule(rule)
    if merged is known:
        what = f"This is {known.source}, which already has the rule."
    else:
        what = f"This is {known.source} with the rule {merged.rules[-1].name} added, for future blobs too."
    if any(step.since is Since.ACCESS for step in rule.steps):
        service = await management.blob_service()
        if isinstance(service, Unknown) or not service.tracks_last_access:
            what += " The rule needs access tracking to be turned on."
    return ExportedRule(
        json.dumps(merged.as_json(), indent=2),
        f"{what} {caveat}Save it as policy.json, and replace the account's whole policy with:",
        command_line([*_POLICY_COMMAND, "create", *options, "--policy", "@policy.json"]),
    )


def _pairs_access_with_tier_change(rule: Rule) -> bool:
    return any(step.since is Since.ACCESS and step.days_in_tier is not None for step in rule.steps)
