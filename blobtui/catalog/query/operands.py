"""Reading what follows the colon of a filter term, such as the `30d` of `older:30d`.

Each reader takes that text and the moment that ages count from, and raises `InvalidInput` for a bad one.
What it returns is the term's operand, from which `terms` makes a test of rows and `inventory.conditions` SQL.
"""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import NamedTuple

from blobtui.model import immutability, pairs, tiers
from blobtui.model.enums import BlobType, Tier
from blobtui.model.errors import InvalidInput
from blobtui.text import parsing
from blobtui.text.readable import suggest

TIERS = {tier.lower(): tier for tier in (*tiers.STANDARD, Tier.SMART, Tier.PREMIUM, *tiers.PREMIUM)}
BLOB_TYPES = {kind.removesuffix("Blob").lower(): kind for kind in BlobType}
_YES_OR_NO = {"yes": True, "true": True, "on": True, "no": False, "false": False, "off": False}


class FilterState(StrEnum):
    """A word that `is:` takes."""

    PENDING = "pending"
    HELD = "held"
    LOCKED = "locked"
    LEASED = "leased"
    RETAINED = "retained"
    UNPROTECTED = "unprotected"
    UNKNOWN = "unknown"
    CURRENT = "current"
    VERSION = "version"
    SNAPSHOT = "snapshot"


class Period(NamedTuple):
    """A stretch of time in seconds since 1970, without its end. Either may be infinite."""

    start: float
    end: float


class TextPattern(NamedTuple):
    """Text in lower case, to look for in a property. With `*` or `?`, it is a pattern for the whole of it."""

    text: str

    @property
    def has_wildcard(self) -> bool:
        return "*" in self.text or "?" in self.text


class WantedPair(NamedTuple):
    """A tag or metadata entry to look for."""

    key: str
    #: The value that is wanted. None if any will do.
    value: str | None


def _alternatives(text: str) -> list[str]:
    return re.split(r"[,|]", text.strip().lower())


def _choices(text: str, known: Sequence[str], what: str, most: int = 7) -> list[str]:
    chosen = _alternatives(text)
    for choice in chosen:
        if choice not in known:
            raise InvalidInput(f"'{choice}' is not {what}.", suggest(choice, known[:most]))
    return chosen


# Words and numbers


def tier_names(text: str, now: datetime) -> set[str]:
    return {TIERS[word] for word in _choices(text, list(TIERS), "a tier")}


def smart_tiers(text: str, now: datetime) -> set[str]:
    known = [tier.lower() for tier in tiers.SMART_IDLE_DAYS]
    return {TIERS[word] for word in _choices(text, known, "a tier that Smart keeps blobs in")}


def size(text: str, now: datetime) -> int:
    return parsing.parse_size(text)


def retentions(text: str, now: datetime) -> list[str]:
    return _choices(text, list(immutability.RetentionState), "a kind of retention")


def retention_modes(text: str, now: datetime) -> list[str]:
    return _choices(text, list(immutability.RetentionMode), "a mode of retention")


def yes_or_no(text: str, now: datetime) -> set[bool]:
    return {_YES_OR_NO[word] for word in _choices(text, list(_YES_OR_NO), "yes or no")}


def states(text: str, now: datetime) -> list[FilterState]:
    return [FilterState(word) for word in _choices(text, list(FilterState), "a state", len(FilterState))]


def tag_counts(text: str, now: datetime) -> list[int]:
    return [int(count) for count in _choices(text, list(map(str, range(pairs.MAX_TAGS + 1))), "0 to 10")]


# Text


def text_pattern(text: str, now: datetime) -> TextPattern:
    return TextPattern(text.lower())


def types(text: str, now: datetime) -> list[BlobType | TextPattern]:
    """Each alternative as a blob type, or else as a pattern for the content type."""
    words = _alternatives(text)
    if "" in words:
        raise InvalidInput(f"'{text}' has an empty type.", "Remove the stray comma.")
    return [BLOB_TYPES.get(word.removesuffix("blob")) or TextPattern(word) for word in words]


def tag(text: str, now: datetime) -> WantedPair:
    key, equals, value = text.partition("=")
    if problem := pairs.tag_problem(key, value):
        raise InvalidInput(f"No blob can match: {problem}.")
    return WantedPair(key, value if equals else None)


def metadata(text: str, now: datetime) -> WantedPair:
    """A metadata entry, with its name in lower case."""
    key, equals, value = text.partition("=")
    return WantedPair(key.lower(), value if equals else None)


# Times


def moment_ago(text: str, now: datetime) -> float:
    """A date, or the moment that lies this long before now."""
    text = text.removeprefix("+")  # as in find -mtime +30; never a date in the future
    if parsing.is_span(text):
        return now.timestamp() - parsing.parse_span(text)
    return parsing.parse_date(text, now).timestamp()


def moment_ahead(text: str, now: datetime) -> float:
    """A date, or the moment that lies this long after now."""
    if parsing.is_span(text):
        return now.timestamp() + parsing.parse_span(text)
    return parsing.parse_date(text, now).timestamp()


def days(text: str, now: datetime) -> float:
    return 0.0 if text.strip() == "0" else parsing.parse_span(text) / parsing.DAY


def period(text: str, now: datetime) -> Period:
    """A period in the past: `30d`, `>30d`, `2026`, `2026-03`, `2026-03-01`, `<2026-03` or `A..B`."""
    text = text.strip()
    first, dots, last = text.partition("..")
    if dots:
        start, end = _calendar_period(first, now).start, _calendar_period(last, now).end
        if start >= end:
            raise InvalidInput(f"'{text}' ends before it starts.", "Put the earlier date first.")
        return Period(start, end)
    rest = text.lstrip("<>=")
    sign = text[: len(text) - len(rest)]
    if sign not in ("", "<", ">", "<=", ">="):
        raise InvalidInput(f"'{sign}' is not a comparison.", "Write <, >, <= or >=.")
    if parsing.is_span(rest) and not rest.isdecimal():
        edge = now.timestamp() - parsing.parse_span(rest)
        return Period(-math.inf, edge) if sign.startswith(">") else Period(edge, math.inf)
    start, end = _calendar_period(rest, now)
    return {
        "": Period(start, end),
        "<": Period(-math.inf, start),
        "<=": Period(-math.inf, end),
        ">": Period(end, math.inf),
        ">=": Period(start, math.inf),
    }[sign]


def _calendar_period(text: str, now: datetime) -> Period:
    """A year, a month, a day or, for a date with a time, one second."""
    if found := re.fullmatch(r"([12][0-9]{3})(?:[-/](0?[1-9]|1[0-2]))?", text):
        year, month = int(found[1]), int(found[2] or 1)
        start = datetime(year, month, 1, tzinfo=UTC)
        if found[2] and month < 12:
            return Period(start.timestamp(), start.replace(month=month + 1).timestamp())
        return Period(start.timestamp(), datetime(year + 1, 1, 1, tzinfo=UTC).timestamp())
    if parsing.is_span(text) or text.startswith("+"):
        raise InvalidInput(f"'{text}' is not a date or an age.", "Write 30d, >30d, 2026-03 or <2026-03-01.")
    start = parsing.parse_date(text, now)
    length = timedelta(seconds=1) if ":" in text else timedelta(days=1)
    return Period(start.timestamp(), start.timestamp() + length.total_seconds())
