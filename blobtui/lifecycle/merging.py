"""Adding a rule to a policy's JSON, so that every rule already there stays as it was written.

Azure replaces a policy whole. A rule that blobtui does not understand is therefore carried over too.
"""

import json
from dataclasses import dataclass, replace
from typing import Any

from blobtui.lifecycle.policy import MAX_RULES, Policy, Rule
from blobtui.lifecycle.reading import parse_rule, rules_in
from blobtui.model.errors import InvalidInput


@dataclass(frozen=True)
class PolicyDocument:
    """A policy as the JSON that the portal and `az` take."""

    rules: tuple[dict[str, Any], ...]
    #: Where it came from, such as a file's name.
    source: str
    #: Whatever stood beside the list of rules.
    other_fields: dict[str, Any]
    #: The rules that blobtui understands, and for each of the others, why not.
    understood: tuple[Rule, ...]
    doubts: tuple[str, ...]

    @classmethod
    def of(cls, document: object, source: str) -> "PolicyDocument":
        """Read any shape that `reading` takes. Raises `InvalidInput` if a rule cannot be kept."""
        rules, understood, doubts = [], [], []
        try:
            listed, other_fields = rules_in(document)
            for number, written in enumerate(listed, 1):
                try:
                    understood.append(parse_rule(written, number))
                except InvalidInput as error:
                    if not _can_be_carried_over(written):
                        raise
                    doubts.append(error.cause)
                    rules.append(written)
                else:
                    rules.append(_in_azures_spelling(written, understood[-1]))
        except InvalidInput as error:
            raise InvalidInput(f"In {source}, {error.cause}", error.next_step) from None
        return cls(tuple(rules), source, other_fields, tuple(understood), tuple(doubts))

    @classmethod
    def of_policy(cls, policy: Policy) -> "PolicyDocument":
        return cls.of(policy.document or policy.as_json(), policy.source)

    @property
    def names(self) -> list[str]:
        return [rule["name"] for rule in self.rules]

    @property
    def text(self) -> str:
        return json.dumps({**self.other_fields, "rules": self.rules}, indent=2)

    def with_rule(self, rule: Rule) -> "PolicyDocument":
        """The policy with a rule added, unless it has that already. A name that is taken gets a number."""
        if any(replace(known, name=rule.name) == rule for known in self.understood):
            return self
        if len(self.rules) >= MAX_RULES:
            raise InvalidInput(
                f"The policy already has {MAX_RULES} rules, which is Azure's limit.", "Merge some."
            )
        taken = {name.lower() for name in self.names}
        names = (rule.name, *(f"{rule.name}{number}" for number in range(2, MAX_RULES + 2)))
        rule = replace(rule, name=next(name for name in names if name.lower() not in taken))
        return replace(self, rules=(*self.rules, rule.as_json()), understood=(*self.understood, rule))


def _can_be_carried_over(written: Any) -> bool:
    """True for a rule in Azure's own spelling, unless it has a key twice and so has lost a value."""
    is_rule = isinstance(written, dict) and isinstance(written.get("name"), str) and "definition" in written
    return is_rule and not any(getattr(each, "repeated", None) for each in _objects_in(written))


def _in_azures_spelling(written: Any, rule: Rule) -> Any:
    """The rule as it was written, unless it lacks its type or has keys in PowerShell's case."""
    respelt = rule.as_json()
    return written if _keys_in(respelt) - {"enabled"} <= _keys_in(written) else respelt


def _keys_in(value: object) -> set[str]:
    return {key for each in _objects_in(value) for key in each}


def _objects_in(value: object) -> list[dict[str, Any]]:
    """Every JSON object in a value, at any depth."""
    objects, unvisited = [], [value]
    while unvisited:
        item = unvisited.pop()
        if isinstance(item, dict):
            objects.append(item)
            unvisited += item.values()
        elif isinstance(item, list):
            unvisited += item
    return objects
