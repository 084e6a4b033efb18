"""Finding the lifecycle policy in an ARM template."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from blobtui.lifecycle.other_formats import SAVE_THE_POLICY
from blobtui.lifecycle.template_expressions import NoValue, TemplateScope, member
from blobtui.model.errors import InvalidInput

_ACCOUNT = "microsoft.storage/storageaccounts"
_POLICY = f"{_ACCOUNT}/managementpolicies"
_DEPLOYMENT = "microsoft.resources/deployments"
#: One that is not closed runs to the end, as a comment does, so that the text is read only once.
_STRING = r'"(?:[^"\\]|\\.)*+"?'
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_STRING_OR_LAST_COMMA = re.compile(rf"{_STRING}|,(?=\s*+[\]}}])", re.DOTALL)
_MOST_NAMED = 10


class FoundPolicy(NamedTuple):
    """A policy's JSON as it was found in a file. A template's has every expression worked out."""

    document: object
    #: The parameters whose default values it rests on. A deployment may have been given others.
    defaults: list[str]


class _Resource(NamedTuple):
    """A resource that a template deploys."""

    #: In full, and in lower case.
    type_name: str
    written: dict[str, Any]
    scope: TemplateScope
    #: The name of the outermost resource that it belongs to, such as its account. Empty if unknown.
    account: str
    symbolic_name: str


def without_comments(text: str) -> str:
    """The text with spaces for the comments and trailing commas that a template may have."""

    def blank(found: re.Match[str]) -> str:
        return found[0] if found[0].startswith('"') else re.sub(r"[^\n]", " ", found[0])

    return _STRING_OR_LAST_COMMA.sub(blank, _STRING_OR_COMMENT.sub(blank, text))


def looks_like_template(text: str) -> bool:
    """Whether text that is not valid JSON was meant as a template."""
    return bool(re.search(r'(?i)"(resources|apiVersion|contentVersion)"\s*:', text))


def is_template(document: object) -> bool:
    """True for a template, and for one resource that was copied out of one."""
    if member(document, "resources") is not None:
        return member(document, "terraform_version") is None
    return member(document, "apiVersion") is not None and member(document, "type") is not None


def policy_in(template: dict[str, Any], choice: str) -> FoundPolicy:
    """The one policy of a template, or the one that `choice` names by account, symbolic name or number."""
    scope = TemplateScope(template)
    listed = [template] if member(template, "type") else member(template, "resources")
    resources = list(_resources(listed, scope, None))
    policies = [each for each in resources if each.type_name in (_POLICY, "managementpolicies")]
    if not policies:
        raise InvalidInput(
            f"the template deploys no lifecycle policy{_unfollowed(resources)}.", SAVE_THE_POLICY
        )
    chosen = _choose(policies, choice)
    scope.evaluation.defaults.clear()
    document = {"properties": chosen.scope.value(member(chosen.written, "properties"))}
    return FoundPolicy(document, sorted(scope.evaluation.defaults))


def _resources(listed: object, scope: TemplateScope, parent: _Resource | None) -> Iterator[_Resource]:
    """Each resource, with those nested in it. `listed` is a list, or an object by symbolic names."""
    named = [("", each) for each in listed] if isinstance(listed, list) else []
    for symbolic_name, written in listed.items() if isinstance(listed, dict) else named:
        type_name = str(member(written, "type")).lower()
        if parent and "." not in type_name:
            type_name = f"{parent.type_name}/{type_name}"
        if type_name not in (_ACCOUNT, _POLICY, _DEPLOYMENT, "managementpolicies"):
            continue
        for turn in _turns(written, scope):
            turn.count_step()
            name = str(_value_or(turn, member(written, "name"), "")).partition("/")[0]
            resource = _Resource(type_name, written, turn, parent.account if parent else name, symbolic_name)
            if _value_or(turn, member(written, "condition"), True) is not False:
                if not member(written, "existing"):
                    yield resource
                if type_name == _DEPLOYMENT:
                    yield from _deployed(resource)
            # A condition does not pass to child resources.
            yield from _resources(member(written, "resources"), turn, resource)


def _turns(written: dict[str, Any], scope: TemplateScope) -> list[TemplateScope]:
    """A scope for each copy of a resource. One stands for all if their number is unknown."""
    if loop := member(written, "copy"):
        with contextlib.suppress(NoValue):
            return scope.copies(loop, of_resource=True)
    return [scope]


def _deployed(deployment: _Resource) -> Iterator[_Resource]:
    """The resources of a nested deployment. Its expressions see its own parameters only in scope "inner"."""
    properties, scope = member(deployment.written, "properties"), deployment.scope
    template = member(properties, "template")
    if not isinstance(template, dict):
        return
    usual = "inner" if member(scope.template, "languageVersion") else "outer"
    if str(member(member(properties, "expressionEvaluationOptions"), "scope") or usual).lower() == "inner":
        given = member(properties, "parameters")
        scope = TemplateScope(
            template, scope.evaluation, scope.value(given) if isinstance(given, str) else given, scope
        )
    yield from _resources(member(template, "resources"), scope, None)


def _value_or(scope: TemplateScope, written: object, otherwise: object) -> object:
    try:
        return otherwise if written is None else scope.value(written)
    except NoValue:
        return otherwise


def _unfollowed(resources: list[_Resource]) -> str:
    links = [member(member(each.written, "properties"), "templateLink") for each in resources]
    return " itself, and the templates that it links to are not read" if any(links) else ""


def _choose(policies: list[_Resource], choice: str) -> _Resource:
    numbered = list(enumerate(policies, 1))
    fitting = [
        each
        for number, each in numbered
        if not choice or choice.lower() in (str(number), each.account.lower(), each.symbolic_name.lower())
    ]
    if len(fitting) == 1:
        return fitting[0]
    labels = [
        f"#{number} ({(each.account or each.symbolic_name or 'its account is not known')[:80]})"
        for number, each in numbered[:_MOST_NAMED]
    ]
    listed = ", ".join(labels) + (", and more" if len(policies) > _MOST_NAMED else "")
    problem = "there are several policies" if fitting else f"no policy is for '{choice[:80]}'. It has"
    raise InvalidInput(
        f"{problem}: {listed}.", "Choose one by its number or account after the file's name, as in FILE#1."
    )
