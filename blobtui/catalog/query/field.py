"""What it takes to declare a field of a listed blob. The fields themselves are in `fields`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Generic, TypeVar

from blobtui.model.include import IncludeSet
from blobtui.model.row import Pairs, Row

#: A test of a row against a filter term. It returns None if the row does not tell, and such a row matches
#: neither the term nor its opposite.
RowTest = Callable[[Row], bool | None]
Value = str | int | float | Pairs | None
Operand = TypeVar("Operand")


@dataclass(frozen=True)
class FilterTerm(Generic[Operand]):
    """A `key:value` term of the filter language."""

    #: Reads the value, given the moment that ages count back from. One of those in `operands`.
    read: Callable[[str, datetime], Operand]
    #: Makes the test of rows for what was read. One of those in `terms`.
    test_for: Callable[[Operand, float], RowTest]
    #: Its line in the help: an example, and what that means.
    example: str = ""
    meaning: str = ""
    #: The units that may follow its number after a space.
    units: Mapping[str, int] = field(default_factory=dict)
    #: Offered while it is typed.
    values: tuple[str, ...] = ()
    #: Why a row may not tell, as a phrase about one blob.
    doubt: str = ""
    #: What a listing has to include for an operand, where that is not simply its field's `include`.
    include: Callable[[Operand], IncludeSet] | None = None


@dataclass(frozen=True)
class Column:
    """How a field is shown in the table, and sorted."""

    heading: str
    #: In cells. The name takes what the other columns leave.
    width: int
    text: Callable[[Row], str]
    #: Its ascending order in words, and the reverse.
    orders: tuple[str, str] = ("A to Z", "Z to A")
    #: What it is sorted by, if not by its text. Rows that have None, or no text, always come last.
    rank: Callable[[Row], int | None] | None = None
    is_number: bool = False
    #: Whether choosing it in the table sorts it descending first.
    starts_high: bool = False
    #: Whether it grows when there is room to spare.
    stretches: bool = False
    #: The tier whose colour the cell has.
    tier: Callable[[Row], str | None] | None = None


@dataclass(frozen=True)
class Field:
    """Something that is known of a listed blob, with its column, its exported value and its filter terms."""

    #: Its name in `--columns`, the config, JSON and CSV.
    name: str
    #: Reads what is exported. Moments are seconds since 1970, and 0 when unknown.
    value: Callable[[Row], Value]
    column: Column
    is_moment: bool = False
    #: What a listing has to include for it; see `Catalog.scan`.
    include: IncludeSet = frozenset()
    terms: Mapping[str, FilterTerm[Any]] = field(default_factory=dict)
    #: For one tag or one metadata entry, its key.
    key: str | None = None
