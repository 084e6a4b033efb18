"""Reading a lifecycle policy as the portal, Resource Manager, `az`, PowerShell or an ARM template has it.

Keys are matched ignoring case, and null stands for absent. Any other surprise is refused by rule and key,
since a misspelt filter would widen a rule.
"""

import json
import os
from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from blobtui.lifecycle import policy, templates
from blobtui.lifecycle.other_formats import refuse_other_format
from blobtui.lifecycle.policy import BlobForm, Policy, Rule, RuleAction, RuleStep, Since
from blobtui.lifecycle.templates import FoundPolicy
from blobtui.model.enums import BlobType
from blobtui.model.errors import InvalidInput
from blobtui.text.toml_files import read_text

_MAX_DAYS = 99_999
_MAX_NAME = 256
_BLOB_TYPES = {"blockblob": BlobType.BLOCK, "appendblob": BlobType.APPEND}
_CORRECT = "Correct it."
#: The keys that a list of rules may be under, from the outside in.
_WRAPPERS = ("properties", "policy", "rules")


class _Object(dict[str, Any]):
    """A JSON object that remembers a key that it was given twice."""

    repeated: str | None = None

    @classmethod
    def of(cls, pairs: list[tuple[str, Any]]) -> "_Object":
        found, seen = cls(pairs), set()
        for key, _ in pairs:
            if key.lower() in seen:
                found.repeated = key
            seen.add(key.lower())
        return found


def read_policy_file(name: str, called: str = "") -> Policy:
    """Read a file's policy. Its source is `called`, or else `name`."""
    document, defaults = _read_file(name)
    found = policy_from(document, name)
    resting_on = f" (with the default {', '.join(defaults)[:100]})" if defaults else ""
    return replace(found, source=(called or name) + resting_on)


def read_policy_json(name: str) -> object:
    return _read_file(name).document


def parse_policy(text: str, source: str) -> Policy:
    return policy_from(_document_in(text, source, "").document, source)


def _read_file(name: str) -> FoundPolicy:
    """Read a file, or with FILE#CHOICE, one of the policies of a template."""
    path, choice = os.path.expanduser(name), ""
    if not os.path.exists(path) and os.path.isfile(path.rpartition("#")[0]):
        path, _, choice = path.rpartition("#")
    return _document_in(read_text(Path(path)), name.removesuffix(f"#{choice}"), choice)


def _document_in(text: str, source: str, choice: str) -> FoundPolicy:
    try:
        document = _parse_json(text, source)
        try:
            if templates.is_template(document):
                return templates.policy_in(document, choice)
            if choice:
                raise InvalidInput(f"there is no template to choose '#{choice}' from.", "Leave that out.")
            rules_in(document)
        except InvalidInput as error:
            raise InvalidInput(f"In {source}, {error.cause}", error.next_step) from None
    except InvalidInput:
        refuse_other_format(source, text)
        raise
    except RecursionError:
        raise InvalidInput(f"{source} is nested too deeply.", "Check that it is the right file.") from None
    return FoundPolicy(document, [])


def _parse_json(text: str, source: str) -> Any:
    is_template = templates.looks_like_template(text)
    try:
        # A template may also break a string across lines.
        plain = templates.without_comments(text) if is_template else text
        return json.loads(plain, object_pairs_hook=_Object.of, strict=not is_template)
    except json.JSONDecodeError as error:
        hint = _CORRECT if is_template else "Correct that line; JSON has no comments or trailing commas."
        if any(mark in text for mark in "“”‘’\xa0"):
            hint = "It has curly quotes or no-break spaces; retype them as plain ones."
        elif not text.strip():
            raise InvalidInput(f"{source} is empty.", "Save the policy's JSON in it.") from None
        raise InvalidInput(
            f"{source} is not valid JSON: {error.msg} (line {error.lineno}, column {error.colno}).", hint
        ) from None
    except (RecursionError, ValueError):
        raise InvalidInput(
            f"{source} is not a lifecycle policy.", "Check that it is the right file."
        ) from None


def policy_from(document: object, source: str) -> Policy:
    try:
        listed, _ = rules_in(document)
        if len(listed) > policy.MAX_RULES:
            raise InvalidInput(
                f"it has {len(listed):,} rules, and Azure takes {policy.MAX_RULES}.", "Merge some."
            )
        rules = tuple(parse_rule(each, number) for number, each in enumerate(listed, 1))
        names = [rule.name for rule in rules]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InvalidInput(f"two rules have the 'name' '{twice}'.", "Rename one.")
    except InvalidInput as error:
        raise InvalidInput(f"In {source}, {error.cause}", error.next_step) from None
    return Policy(rules, source, document)


def rules_in(document: object) -> tuple[list[Any], dict[str, Any]]:
    """The rules of a document, and the fields that stand beside them in the portal's or Azure's spelling.

    PowerShell may write the list alone, and a list of one as that one.
    """
    beside: dict[str, Any] = {}
    if isinstance(document, dict):
        for wrapper in _WRAPPERS:
            if isinstance(document, dict):
                if repeated := getattr(document, "repeated", None):
                    raise InvalidInput(f"'{repeated}' is given twice.", "Remove one.")
                given = [key for key in document if key.lower() in _WRAPPERS and document[key] is not None]
                if len(given) > 1:
                    raise InvalidInput(
                        f"both '{given[0]}' and '{given[1]}' could hold the rules.", "Remove one."
                    )
                if "rules" in document:
                    beside = {key: value for key, value in document.items() if key != "rules"}
                inner = {key.lower(): value for key, value in document.items()}.get(wrapper)
                document = document if inner is None else inner
        if isinstance(document, dict) and "definition" in map(str.lower, document):
            return [document], beside
    if not isinstance(document, list):
        raise InvalidInput(
            "there is no list of 'rules'.",
            "Use the portal's code view, or 'az storage account management-policy show'.",
        )
    return document, beside


def parse_rule(value: object, number: int) -> Rule:
    """Read one rule. An error names it, or gives its `number` if it has no name."""
    name = (
        next((v for k, v in value.items() if k.lower() == "name"), None) if isinstance(value, dict) else None
    )
    try:
        return _rule(value)
    except InvalidInput as error:
        which = f"'{name[:_MAX_NAME]}'" if name and isinstance(name, str) else number
        raise InvalidInput(f"rule {which}: {error.cause}", error.next_step) from None


def _rule(value: object) -> Rule:
    rule = _object(value, "", ("name", "enabled", "type", "definition"), required=("name", "definition"))
    name = _text(rule["name"], "name")
    if not name.strip() or len(name) > _MAX_NAME:
        raise InvalidInput(f"'name' must have 1 to {_MAX_NAME} characters.", _CORRECT)
    if _text(rule.get("type", "Lifecycle"), "type").lower() != "lifecycle":
        raise InvalidInput("'type' must be Lifecycle.", _CORRECT)
    parts = ("actions", "filters")
    definition = _object(rule["definition"], "definition", parts, required=parts)
    filters = _object(
        definition["filters"],
        "filters",
        ("blobTypes", "prefixMatch", "blobIndexMatch"),
        required=("blobTypes",),
    )
    steps, returns_to_hot = _actions(definition["actions"])
    return Rule(
        name,
        steps,
        tuple(_text(prefix, "filters.prefixMatch") for prefix in _filter_list(filters, "prefixMatch")),
        tuple(map(_tag_condition, _filter_list(filters, "blobIndexMatch"))),
        _blob_types(_filter_list(filters, "blobTypes")),
        _flag(rule.get("enabled", True), "enabled"),
        returns_to_hot,
    )


def _actions(value: object) -> tuple[tuple[RuleStep, ...], bool]:
    steps, returns_to_hot = [], False
    for form, given in _object(value, "actions", tuple(BlobForm)).items():
        where = f"actions.{form}"
        actions = _object(
            given, where, (*RuleAction, policy.AUTO_HOT) if form == BlobForm.CURRENT else tuple(RuleAction)
        )
        if _flag(actions.pop(policy.AUTO_HOT, False), f"{where}.{policy.AUTO_HOT}"):
            returns_to_hot = True
        steps += [
            _step(BlobForm(form), RuleAction(action), condition) for action, condition in actions.items()
        ]
    if not steps:
        raise InvalidInput("'actions' has no action.", "Add one, such as baseBlob.tierToCool.")
    if returns_to_hot and not any((s.action, s.since) == (RuleAction.COOL, Since.ACCESS) for s in steps):
        raise InvalidInput(f"'{policy.AUTO_HOT}' needs tierToCool with {Since.ACCESS}.", _CORRECT)
    return tuple(steps), returns_to_hot


def _step(form: BlobForm, action: RuleAction, value: object) -> RuleStep:
    where = f"actions.{form}.{action}"
    ages = tuple(Since) if form is BlobForm.CURRENT else (Since.CREATION,)
    condition = _object(value, where, (*ages, policy.TIER_CHANGE) if action is RuleAction.ARCHIVE else ages)
    days = {key: _days(number, f"{where}.{key}") for key, number in condition.items()}
    days_in_tier = days.pop(policy.TIER_CHANGE, None)
    if len(days) != 1:
        raise InvalidInput(f"'{where}' needs exactly one of: {', '.join(ages)}.", _CORRECT)
    ((since, number),) = days.items()
    return RuleStep(form, action, Since(since), number, days_in_tier)


def _object(
    value: object, where: str, keys: Collection[str], required: Collection[str] = ()
) -> dict[str, Any]:
    """An object's values that are not null, under the keys as we spell them."""
    dot = f"{where}." if where else ""
    if not isinstance(value, dict):
        raise InvalidInput(f"'{where}' must be an object." if where else "it must be an object.", _CORRECT)
    if repeated := getattr(value, "repeated", None):
        raise InvalidInput(f"'{dot}{repeated[:80]}' is given twice.", "Remove one.")
    known, found = {key.lower(): str(key) for key in keys}, {}
    for key, item in value.items():
        if item is None:
            continue
        if key.lower() not in known:
            near = get_close_matches(key.lower()[:80], list(known), 1, 0.85)
            hint = f"Did you mean '{known[near[0]]}'?" if near else f"It takes: {', '.join(keys)}."
            raise InvalidInput(f"'{dot}{key[:80]}' is not a key that belongs there.", hint)
        found[known[key.lower()]] = item
    if absent := next((key for key in required if key not in found), None):
        raise InvalidInput(f"'{dot}{absent}' is missing.", "Add it.")
    return found


def _filter_list(filters: dict[str, Any], key: str) -> list[object]:
    items = filters.get(key, [])
    if not isinstance(items, list):
        raise InvalidInput(f"'filters.{key}' must be a list.", "Put it in square brackets.")
    if len(items) > policy.MAX_FILTERS:
        raise InvalidInput(
            f"'filters.{key}' has {len(items):,} items, and Azure takes {policy.MAX_FILTERS}.", _CORRECT
        )
    return items


def _blob_types(listed: list[object]) -> tuple[str, ...]:
    kinds = [_text(kind, "filters.blobTypes").lower() for kind in listed]
    if not kinds or not set(kinds) <= set(_BLOB_TYPES):
        raise InvalidInput("'filters.blobTypes' takes blockBlob, appendBlob or both.", _CORRECT)
    return tuple(_BLOB_TYPES[kind] for kind in kinds)


def _tag_condition(value: object) -> tuple[str, str]:
    where, keys = "filters.blobIndexMatch", ("name", "op", "value")
    condition = _object(value, where, keys, required=keys)
    if condition["op"] != "==":
        raise InvalidInput(f"'{where}.op' must be ==.", "Azure compares tags in no other way.")
    return _text(condition["name"], f"{where}.name"), _text(condition["value"], f"{where}.value")


def _text(value: object, where: str) -> str:
    if not isinstance(value, str):
        raise InvalidInput(f"'{where}' must be text in quotes.", _CORRECT)
    return value


def _flag(value: object, where: str) -> bool:
    if not isinstance(value, bool):
        raise InvalidInput(f"'{where}' must be true or false, without quotes.", _CORRECT)
    return value


def _days(value: object, where: str) -> int:
    """A whole number of days. Resource Manager writes 30 as 30.0."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not 0 <= value <= _MAX_DAYS
        or value % 1
    ):
        raise InvalidInput(
            f"'{where}' must be a whole number from 0 to {_MAX_DAYS:,}, without quotes.", _CORRECT
        )
    return int(value)
