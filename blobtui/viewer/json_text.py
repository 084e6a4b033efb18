"""Recognising JSON and indenting it for the viewer, in linear time."""

import json
import re

# A string need not be closed: a sample may end inside one, and looking again from each quote is quadratic.
_JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|[\[{]\s*+[\]}]|[\[\]{},:]|[^\s\[\]{},:"]+', re.DOTALL)
_DEEPEST_INDENT = 40


def is_json(text: str) -> bool:
    if not text.lstrip().startswith(("{", "[")):
        return False
    try:
        json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return False
    return True


def indent_json(text: str) -> list[str]:
    """JSON as indented lines. It works on tokens, so numbers, escapes and repeated keys stay as stored."""
    lines: list[str] = []
    parts: list[str] = []
    depth = 0

    def break_line() -> None:
        lines.append("".join(parts))
        parts[:] = ["  " * min(depth, _DEEPEST_INDENT)]

    for found in _JSON_TOKEN.finditer(text):
        token = found[0]
        if token in ("]", "}"):
            depth = max(0, depth - 1)
            break_line()
            parts.append(token)
        elif token in ("[", "{", ","):
            parts.append(token)
            if token != ",":
                depth += 1
            break_line()
        elif token == ":":
            parts.append(": ")
        elif token.startswith('"'):
            parts.append(token)
        else:
            parts.append("".join(token.split()))
    break_line()
    return lines
