"""Wildcard patterns as SQL, each in the cheapest form that is exact."""

import fnmatch
import re

from blobtui.inventory.statement import Statement

#: A bracketed set of characters, or one character.
_PART = re.compile(r"\[(?:!.|[^!])[^\]]*\]|.", re.DOTALL)


def fits(statement: Statement, text: str, pattern: str) -> str:
    """SQL that tests a whole text against a pattern. Wildcards match slashes too."""
    if _is_plain(pattern.replace("*", "")):
        return f"{text} LIKE {statement.bind(pattern.replace('*', '%'))}"
    return f"regexp_full_match({text}, {statement.bind('(?s)' + _regular_expression(pattern, '.'))})"


def last_part_fits(statement: Statement, path: str, pattern: str) -> str:
    """SQL that tests what follows a path's last slash, against a pattern that has none.

    Cutting that part out takes ten times as long as testing the path's end, so it is the last resort.
    """
    if pattern.startswith("*") and _is_plain(pattern[1:]):
        return fits(statement, path, pattern)
    if "[" in pattern:  # a set may hold the slash
        return fits(statement, f"split_part({path}, '/', -1)", pattern)
    return f"regexp_matches({path}, {statement.bind('(?:^|/)' + _regular_expression(pattern, '[^/]') + '$')})"


def _is_plain(text: str) -> bool:
    """Whether no character is special, to a pattern or to LIKE."""
    return not set(text) & set("*?[%_")


def _regular_expression(pattern: str, any_character: str) -> str:
    """A pattern for DuckDB, whose regular expressions lack some of what `fnmatch.translate` writes."""
    parts = []
    for part in _PART.findall(pattern):
        if part == "*":
            parts.append(f"{any_character}*")
        elif part == "?":
            parts.append(any_character)
        elif len(part) == 1:
            parts.append(f"\\x{{{ord(part):x}}}")
        else:
            one = fnmatch.translate(part).removeprefix("(?s:").rpartition(")")[0]
            parts.append(r"[^\s\S]" if one == "(?!)" else one.replace("[:", "[\\:"))
    return "".join(parts)
