"""Working out the values in an ARM template, as far as the file alone gives them."""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from blobtui.model.errors import InvalidInput

#: Azure's limit on a copy loop.
MAX_COPIES = 800
#: The most values that are worked out for one file, and the longest text or list that a function may give.
_MAX_STEPS, _MAX_LENGTH = 200_000, 100_000
_TOKEN = re.compile(r"'(?:[^']|'')*'|-?[0-9]+|[A-Za-z_$][\w$]*|\S")


class NoValue(InvalidInput):
    """An expression whose value the template alone does not give."""


class _Unknown(Exception):
    """Why part of an expression has no value, as a clause."""


def member(owner: object, name: str) -> Any:
    """An object's value under a key in any case, as Resource Manager reads it. None if there is none."""
    if not isinstance(owner, dict):
        return None
    return next((value for key, value in owner.items() if key.lower() == name.lower()), None)


def _has(owner: object, name: str) -> bool:
    return isinstance(owner, dict) and name.lower() in map(str.lower, owner)


class _Call(NamedTuple):
    """A function with its arguments, each a literal or another call. `a.b` and `a[b]` call "[]"."""

    name: str
    arguments: list[Any]


def _parse(tokens: list[str]) -> Any:
    """Take one expression off the front of the tokens."""
    token = tokens.pop(0)
    if token.startswith("'") and len(token) > 1:
        return token[1:-1].replace("''", "'")
    if token.lstrip("-").isdigit():
        return int(token)
    while tokens[0] == ".":  # a function of the template's own, in a namespace
        token += tokens.pop(0) + tokens.pop(0)
    _take(tokens, "(")
    found = _Call(token, [])
    while tokens[0] != ")":
        if found.arguments:
            _take(tokens, ",")
        found.arguments.append(_parse(tokens))
    _take(tokens, ")")
    while tokens and tokens[0] in (".", "["):
        if tokens.pop(0) == ".":
            found = _Call("[]", [found, tokens.pop(0)])
        else:
            found = _Call("[]", [found, _parse(tokens)])
            _take(tokens, "]")
    return found


def _take(tokens: list[str], expected: str) -> None:
    if tokens.pop(0) != expected:
        raise ValueError(expected)


def _text(value: object) -> str:
    return str(value) if isinstance(value, str | int) else json.dumps(value, separators=(",", ":"))


def _concat(*parts: Any) -> Any:
    if all(isinstance(part, list) for part in parts):
        return [item for part in parts for item in part]
    if any(isinstance(part, list | dict) for part in parts):
        raise TypeError
    return "".join(map(_text, parts))


def _format(pattern: str, *values: object) -> str:
    def fill(found: re.Match[str]) -> str:
        if found[0] in ("{{", "}}"):
            return found[0][0]
        return _text(values[int(found[1])])

    return re.sub(r"\{\{|\}\}|\{([^{}]*)\}", fill, pattern)


def _item(owner: Any, key: Any) -> Any:
    if isinstance(owner, list) and isinstance(key, int) and 0 <= key < len(owner):
        return owner[key]
    if not _has(owner, str(key)):
        raise _Unknown(f"there is no '{str(key)[:80]}' in it")
    return member(owner, str(key))


def _contains(owner: Any, wanted: Any) -> bool:
    return _has(owner, wanted) if isinstance(owner, dict) else wanted in owner


def _integers(operation: Callable[[int, int], int]) -> Callable[[Any, Any], int]:
    """An operation of arithmetic, which refuses text and numbers past Resource Manager's 64 bits."""

    def checked(left: Any, right: Any) -> int:
        if not all(isinstance(number, int) and abs(number) < 2**63 for number in (left, right)):
            raise TypeError
        return operation(left, right)

    return checked


#: By their names in lower case.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "[]": _item,
    "concat": _concat,
    "format": _format,
    "tolower": str.lower,
    "toupper": str.upper,
    "trim": str.strip,
    "split": lambda text, delimiter: text.split(delimiter),
    "string": _text,
    "int": int,
    "bool": lambda value: {"true": True, "false": False, "1": True, "0": False}[str(value).lower()],
    "json": json.loads,
    "true": lambda: True,
    "false": lambda: False,
    "null": lambda: None,
    "array": lambda value: value if isinstance(value, list) else [value],
    "createarray": lambda *items: list(items),
    "createobject": lambda *items: dict(zip(map(str, items[::2]), items[1::2], strict=True)),
    "tryget": lambda owner, key: member(owner, key) if owner is None or isinstance(key, str) else owner[key],
    "coalesce": lambda *values: next((value for value in values if value is not None), None),
    "length": len,
    "empty": lambda value: value is None or len(value) == 0,
    "contains": _contains,
    "equals": lambda left, right: left == right,
    "greater": _integers(lambda left, right: left > right),
    "less": _integers(lambda left, right: left < right),
    "not": lambda value: not value,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "add": _integers(lambda left, right: left + right),
    "sub": _integers(lambda left, right: left - right),
    "mul": _integers(lambda left, right: left * right),
    "div": _integers(lambda left, right: math.trunc(left / right)),
}


@dataclass
class Evaluation:
    """What all the scopes of one file share."""

    steps: int = 0
    #: The parameters whose default value was used.
    defaults: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class TemplateScope:
    """The parameters, variables and loop counters that the expressions of one template can see.

    A value is worked out only when it is asked for, so the rest of the template may hold anything.
    """

    template: dict[str, Any]
    evaluation: Evaluation = field(default_factory=Evaluation)
    #: For a nested deployment, the parameters that it is given, and the scope that they are written in.
    given: object = None
    outer: "TemplateScope | None" = None
    #: The index of each loop by its name in lower case. The resource's own loop is also under "".
    indexes: Mapping[str, int] = field(default_factory=dict)

    def value(self, written: Any) -> Any:
        """A piece of the template, with its expressions and loops worked out. Raises `NoValue`."""
        self.count_step()
        if isinstance(written, list):
            return [self.value(item) for item in written]
        if isinstance(written, dict):
            return self._object(written)
        if not (isinstance(written, str) and written.startswith("[") and written.endswith("]")):
            return written
        return written[1:] if written.startswith("[[") else self._expression(written)

    def count_step(self) -> None:
        self.evaluation.steps += 1
        if self.evaluation.steps > _MAX_STEPS:
            raise InvalidInput(f"the template expands to more than {_MAX_STEPS:,} values.", "Simplify it.")

    def copies(self, loop: object, *, of_resource: bool = False) -> list["TemplateScope"]:
        """A scope for each turn of a copy loop."""
        count, name = self.value(member(loop, "count")), str(member(loop, "name")).lower()
        if not isinstance(count, int) or not 0 <= count <= MAX_COPIES:
            raise InvalidInput(f"the loop '{name[:80]}' needs a count from 0 to {MAX_COPIES}.", "Correct it.")
        names = (name, "") if of_resource else (name,)
        return [replace(self, indexes={**self.indexes, **dict.fromkeys(names, n)}) for n in range(count)]

    def _object(self, written: dict[str, Any]) -> dict[str, Any]:
        if repeated := getattr(written, "repeated", None):
            raise InvalidInput(f"'{repeated[:80]}' is given twice.", "Remove one.")
        found: dict[str, Any] = {}
        for key, item in written.items():
            if key.lower() == "copy" and isinstance(item, list):
                found |= {str(member(loop, "name")): self._loop(loop) for loop in item}
            else:
                found[str(self.value(key))] = self.value(item)
        return found

    def _loop(self, loop: object) -> list[Any]:
        return [scope.value(member(loop, "input")) for scope in self.copies(loop)]

    def _expression(self, written: str) -> Any:
        tokens = _TOKEN.findall(written[1:-1])
        try:
            parsed = _parse(tokens)
            if tokens:
                raise ValueError(tokens[0])
            return self._evaluate(parsed)
        except _Unknown as unknown:
            why = str(unknown)
        except RecursionError:
            why = "it refers to itself, or is nested too deeply"
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            why = "it is malformed, or gives a function what blobtui cannot work with"
        raise NoValue(
            f"the expression {written[:200]} has no value: {why}.",
            "Write the value in its place, or give the parameter a defaultValue, in a copy of the file.",
        )

    def _evaluate(self, parsed: Any) -> Any:
        if not isinstance(parsed, _Call):
            return parsed
        self.count_step()
        name = parsed.name.lower()
        if name == "if":
            condition, if_true, if_false = parsed.arguments
            return self._evaluate(if_true if self._evaluate(condition) else if_false)
        scoped = {"parameters": self._parameter, "variables": self._variable, "copyindex": self._index}
        function: Callable[..., Any] | None = (_FUNCTIONS | scoped).get(name)
        if function is None:
            raise _Unknown(f"blobtui does not work out {parsed.name[:80]}()")
        result = function(*map(self._evaluate, parsed.arguments))
        if isinstance(result, str | list) and len(result) > _MAX_LENGTH:
            raise _Unknown(f"it is longer than {_MAX_LENGTH:,}")
        return result

    def _parameter(self, name: str) -> Any:
        if self.outer and _has(self.given, name):
            passed = self.outer.value(member(self.given, name))
            if not _has(passed, "value"):
                raise _Unknown(f"the parameter '{name[:80]}' gets its value during deployment")
            if member(passed, "value") is not None:
                return member(passed, "value")
        declared = member(member(self.template, "parameters"), name)
        if declared is None:
            raise _Unknown(f"there is no parameter '{name[:80]}'")
        if not (_has(declared, "defaultValue") or member(declared, "nullable")):
            raise _Unknown(f"the parameter '{name[:80]}' has no defaultValue")
        if not self.outer:
            self.evaluation.defaults.add(name)
        return self.value(member(declared, "defaultValue"))

    def _variable(self, name: str) -> Any:
        variables = member(self.template, "variables")
        for loop in member(variables, "copy") or ():
            if str(member(loop, "name")).lower() == name.lower():
                return self._loop(loop)
        if not _has(variables, name):
            raise _Unknown(f"there is no variable '{name[:80]}'")
        return self.value(member(variables, name))

    def _index(self, *arguments: Any) -> int:
        name = next((each for each in arguments if isinstance(each, str)), "")
        if name.lower() not in self.indexes:
            raise _Unknown("the count of its loop is not known")
        return self.indexes[name.lower()] + sum(each for each in arguments if isinstance(each, int))
