"""Handing a rule to the user: the policy that has it, how that differs, and the `az` command that applies it.

Nothing here writes to Resource Manager.
"""

import difflib
import json
from dataclasses import dataclass
from pathlib import Path

from blobtui.lifecycle.merging import PolicyDocument
from blobtui.lifecycle.policy import BlobForm, Policy, Rule, RuleAction, Since
from blobtui.lifecycle.reading import read_policy_json
from blobtui.model.errors import InvalidInput
from blobtui.rest.endpoint import Endpoint
from blobtui.rest.management.account_settings import Management, Unknown
from blobtui.text import readable
from blobtui.text.shells import command_line

_POLICY_COMMAND = ("az", "storage", "account", "management-policy")
_UNSURE_PAIRING = (
    "Azure may refuse this rule, since Microsoft's documents disagree on whether days since the last access "
    "can be paired with daysAfterLastTierChangeGreaterThan. If it does, count from the last modification, "
    "which also archives blobs that are still read, or drop that condition, which lets the rule archive a "
    "rehydrated blob again at once."
)
_AGES_FROM_WRITING = (
    "Unlike prune, the rule counts from when a version was written, not from when it was replaced. So its "
    "first run after an old blob is overwritten or deleted deletes the previous version, even a last copy."
)


@dataclass(frozen=True)
class MergedPolicy:
    """A whole policy that has the rule, ready to be saved."""

    json: str
    #: A sentence on what it adds and keeps.
    summary: str
    warnings: tuple[str, ...]
    #: The lines of a unified diff from the policy in force. Empty if applying it would change nothing.
    difference: tuple[str, ...]
    account_options: tuple[str, ...]

    def command(self, file: str | Path) -> str:
        """The command that replaces the account's policy with this one, once it is saved in `file`."""
        return command_line([*_POLICY_COMMAND, "create", *self.account_options, "--policy", f"@{file}"])


@dataclass(frozen=True)
class UnmergedRule:
    """A rule for an account whose policy is unknown. It comes with no command that would apply it."""

    rule: Rule
    #: Why the policy is unknown, in whole sentences.
    reason: str
    warnings: tuple[str, ...]
    #: The command that saves the account's policy as a file.
    fetch_command: str

    @property
    def json(self) -> str:
        """The rule alone, which is not a policy and so cannot be applied in place of one."""
        return json.dumps(self.rule.as_json(), indent=2)


#: What to do for an account that `UnmergedRule.fetch_command` finds no policy for.
IF_NO_POLICY = 'If az answers ManagementPolicyNotFound, put {"rules": []} in the file.'


def read_policy_document(name: str) -> PolicyDocument:
    return PolicyDocument.of(read_policy_json(name), name)


async def export_rule(
    rule: Rule, from_file: PolicyDocument | None, management: Management, endpoint: Endpoint
) -> MergedPolicy | UnmergedRule:
    """Merge a rule into a file that the user says is the account's policy, or else into the one in force."""
    management.forget()  # a rule that was added a minute ago must not be lost
    in_force = await _policy_in_force(management)
    options, warnings = await _account_options(management, endpoint), await _caveats(rule, management)
    base = from_file or in_force
    if isinstance(base, Unknown):
        fetch = command_line([*_POLICY_COMMAND, "show", *options]) + " > current.json"
        return UnmergedRule(rule, base.reason, tuple(warnings), fetch)
    merged = base.with_rule(rule)
    if merged is base:
        summary = readable.sentence(f"the rule is already in {base.source}")
    else:
        kept = f", and keeps its {readable.count(len(base.rules), 'rule')}" if base.rules else ""
        summary = f"This adds the rule {merged.names[-1]} to {base.source}{kept}. It covers future blobs too."
    if isinstance(in_force, Unknown):
        warnings.insert(0, f"Any rule that the account has and {base.source} lacks would be deleted.")
    elif lost := _lost_rules(in_force, merged):
        warnings.insert(
            0, f"{base.source} is not the policy in force: this deletes or alters {', '.join(lost)}."
        )
    warnings += [
        f"Kept as it is, though blobtui does not understand it: {doubt} "
        "An az that does not know that part either may drop it."
        for doubt in base.doubts
    ]
    if "GROUP" in options and "--subscription" not in options:
        warnings.append("In the command, put the account's resource group for GROUP.")
    before = base if isinstance(in_force, Unknown) else in_force
    return MergedPolicy(merged.text, summary, tuple(warnings), _difference(before, merged), options)


async def _policy_in_force(management: Management) -> PolicyDocument | Unknown:
    document = await management.lifecycle_policy()
    if isinstance(document, Unknown):
        return document
    try:
        return PolicyDocument.of(document, Policy().source)
    except InvalidInput as error:
        return Unknown(f"The policy is not understood. {error.cause}")


async def _account_options(management: Management, endpoint: Endpoint) -> tuple[str, ...]:
    resource = await management.account()
    options = ("--account-name", endpoint.account or "ACCOUNT", "--resource-group")
    if isinstance(resource, Unknown):
        return (*options, "GROUP")
    return (*options, resource.group, "--subscription", resource.subscription)


async def _caveats(rule: Rule, management: Management) -> list[str]:
    """What the rule itself needs, or may be refused for."""
    by_access = [step for step in rule.steps if step.since is Since.ACCESS]
    caveats = []
    if by_access:
        service = await management.blob_service()
        if isinstance(service, Unknown) or not service.tracks_last_access:
            caveats.append("The rule needs access tracking to be turned on.")
    if any(step.days_in_tier is not None for step in by_access):
        caveats.append(_UNSURE_PAIRING)
    if any(step.form is BlobForm.VERSION and step.action is RuleAction.DELETE for step in rule.steps):
        caveats.append(_AGES_FROM_WRITING)
    return caveats


def _lost_rules(in_force: PolicyDocument, merged: PolicyDocument) -> list[str]:
    """The names of the rules in force that the merged policy has neither as written nor in meaning."""
    kept = {rule.name for rule in in_force.understood if rule in merged.understood}
    return [rule["name"] for rule in in_force.rules if rule["name"] not in kept and rule not in merged.rules]


def _difference(before: PolicyDocument, after: PolicyDocument) -> tuple[str, ...]:
    lines = difflib.unified_diff(before.text.splitlines(), after.text.splitlines(), lineterm="", n=2)
    return tuple(lines)[2:]  # without the two lines that would name files
