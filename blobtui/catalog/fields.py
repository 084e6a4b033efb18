"""Each field of a listed blob, declared once. The table, sorting, filter terms and exports come from here."""

import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from operator import attrgetter

from blobtui.rest.errors import InvalidInput
from blobtui.rest.models import Row
from blobtui.rules import pairs, parsing, readable, tiers
from blobtui.state.toml_files import suggest

RowTest = Callable[[Row], bool]


@dataclass(frozen=True)
class FilterTerm:
    """A `key:value` term of the filter language."""

    #: Given the value and the moment that ages count back from. Raises `InvalidInput` for a bad value.
    parse: Callable[[str, datetime], RowTest]
    #: Its line in the help: an example, and what that means.
    example: str = ""
    meaning: str = ""
    #: The units that may follow its number after a space.
    units: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Column:
    """How a field is shown in the table, and sorted."""

    heading: str
    #: In cells. The name takes what the other columns leave.
    width: int
    text: Callable[[Row], str]
    #: Lower ranks come first. None keeps the order of the listing.
    rank: Callable[[Row], int] | None
    #: The order in words, and its reverse.
    orders: tuple[str, str]
    is_number: bool = False
    #: Whether its first order has the highest values first.
    starts_high: bool = False
    #: The tier whose colour the cell has.
    tier: Callable[[Row], str | None] | None = None


@dataclass(frozen=True)
class Field:
    #: Its name in JSON and CSV, if it is exported.
    name: str
    #: Reads what is exported. Moments are seconds since 1970, and 0 when unknown.
    value: Callable[[Row], str | int | None] | None = None
    is_moment: bool = False
    #: What a listing has to include for it, in the service's words.
    include: frozenset[str] = frozenset()
    column: Column | None = None
    terms: Mapping[str, FilterTerm] = field(default_factory=dict)


def _choices(value: str, known: list[str], what: str) -> list[str]:
    chosen = re.split(r"[,|]", value.strip().lower())
    for choice in chosen:
        if choice not in known:
            raise InvalidInput(f"'{choice}' is not {what}.", suggest(choice, known[:5]))
    return chosen


def _in_tier(value: str, now: datetime) -> RowTest:
    known = [tier.lower() for tier in (*tiers.STANDARD, "Smart", "Premium", *tiers.PREMIUM)]
    wanted = {tier.capitalize() for tier in _choices(value, known, "a tier")}
    return lambda row: row.traits.tier in wanted


def _larger(value: str, now: datetime) -> RowTest:
    size = parsing.parse_size(value)
    return lambda row: row.size > size


def _smaller(value: str, now: datetime) -> RowTest:
    size = parsing.parse_size(value)
    return lambda row: row.size < size


def _moment(value: str, now: datetime) -> float:
    value = value.removeprefix("+")  # as in find -mtime +30; never a date in the future
    if parsing.is_span(value):
        return now.timestamp() - parsing.parse_span(value)
    return parsing.parse_date(value, now).timestamp()


def _older(value: str, now: datetime) -> RowTest:
    edge = _moment(value, now)
    return lambda row: 0 < row.modified < edge


def _newer(value: str, now: datetime) -> RowTest:
    edge = _moment(value, now)
    return lambda row: row.modified >= edge


def _has_tag(text: str, now: datetime) -> RowTest:
    key, equals, value = text.partition("=")
    if problem := pairs.tag_problem(key, value):
        raise InvalidInput(f"No blob can match: {problem}.")
    if not equals:
        return lambda row: key in (row.tags or ())
    return lambda row: row.tags is not None and row.tags.get(key) == value


def _has_metadata(text: str, now: datetime) -> RowTest:
    key, equals, value = text.partition("=")
    key = key.lower()
    return lambda row: any(
        name.lower() == key and (not equals or found == value) for name, found in (row.metadata or {}).items()
    )


_STATES: dict[str, RowTest] = {
    "pending": lambda row: row.traits.rehydrating_to is not None,
    "held": lambda row: row.traits.held,
    "locked": lambda row: row.traits.retention == "locked",
    "leased": lambda row: row.traits.leased,
}


def _in_state(value: str, now: datetime) -> RowTest:
    states = [_STATES[state] for state in _choices(value, list(_STATES), "a state")]
    return lambda row: any(state(row) for state in states)


def _tier_text(row: Row) -> str:
    pending = row.traits.rehydrating_to
    return f"→ {pending}" if pending else row.traits.tier or "-"


FIELDS = (
    Field(
        "name", attrgetter("name"), column=Column("Name", 0, attrgetter("name"), None, ("A to Z", "Z to A"))
    ),
    Field(
        "size",
        attrgetter("size"),
        column=Column(
            "Size",
            8,
            lambda row: readable.size(row.size),
            lambda row: -row.size,
            ("largest first", "smallest first"),
            is_number=True,
            starts_high=True,
        ),
        terms={
            "larger": FilterTerm(_larger, "larger:1GB", "also smaller:", parsing.SIZE_UNITS),
            "smaller": FilterTerm(_smaller, units=parsing.SIZE_UNITS),
        },
    ),
    Field(
        "tier",
        attrgetter("traits.tier"),
        column=Column(
            "Tier",
            7,
            _tier_text,
            lambda row: tiers.rank(row.traits.tier),
            ("warmest first", "coldest first"),
            tier=lambda row: row.traits.rehydrating_to or row.traits.tier,
        ),
        terms={"tier": FilterTerm(_in_tier, "tier:archive", "is in that tier")},
    ),
    Field("rehydrating_to", attrgetter("traits.rehydrating_to")),
    Field(
        "modified",
        attrgetter("modified"),
        is_moment=True,
        column=Column(
            "Age",
            6,
            lambda row: readable.span(time.time() - row.modified) if row.modified else "",
            lambda row: -row.modified,
            ("newest first", "oldest first"),
            is_number=True,
        ),
        terms={
            "older": FilterTerm(_older, "older:30d", "also newer:, or a date", parsing.SPAN_UNITS),
            "newer": FilterTerm(_newer, units=parsing.SPAN_UNITS),
        },
    ),
    Field("type", attrgetter("traits.kind")),
    Field(
        "tags",
        include=frozenset({"tags"}),
        terms={"tag": FilterTerm(_has_tag, "tag:env=prod", "or tag:env for any")},
    ),
    Field(
        "metadata",
        include=frozenset({"metadata"}),
        terms={"meta": FilterTerm(_has_metadata, "meta:owner=x", "or meta:owner for any")},
    ),
    Field("state", terms={"is": FilterTerm(_in_state, "is:pending", "held, locked, leased")}),
)
COLUMNS = {each.name: each.column for each in FIELDS if each.column}
#: By the key of a filter term.
TERMS = {key: (each, term) for each in FIELDS for key, term in each.terms.items()}
