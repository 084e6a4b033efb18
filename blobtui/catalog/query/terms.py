"""The tests of rows that filter terms stand for.

Each function takes a term's operand, as `operands` read it, and the time in seconds since 1970.
"""

import fnmatch
import re
from collections.abc import Callable, Collection

from blobtui.catalog.query.field import RowTest
from blobtui.catalog.query.operands import FilterState, Period, TextPattern, WantedPair
from blobtui.model import immutability, tiers
from blobtui.model.enums import BlobType, Tier
from blobtui.model.include import IncludeSet, RowProperty
from blobtui.model.row import Row

#: What a listing includes so that `immutability.of` can tell everything about a row.
IMMUTABILITY = frozenset({RowProperty.CONTAINER, RowProperty.CREATED, RowProperty.RETAIN_UNTIL})


def _any_of(tests: list[RowTest]) -> RowTest:
    def test(row: Row) -> bool | None:
        results = [each(row) for each in tests]
        if True in results:
            return True
        return None if None in results else False

    return tests[0] if len(tests) == 1 else test


def in_tier(wanted: Collection[str], now: float) -> RowTest:
    return lambda row: row.traits.tier in wanted


def in_smart_tier(wanted: Collection[str], now: float) -> RowTest:
    def test(row: Row) -> bool | None:
        if row.traits.tier != Tier.SMART:
            return False
        return row.properties.smart_tier in wanted if row.properties.smart_tier else None

    return test


def larger(size: int, now: float) -> RowTest:
    return lambda row: None if row.traits.lacks_size else row.size > size


def smaller(size: int, now: float) -> RowTest:
    return lambda row: None if row.traits.lacks_size else row.size < size


# Times


def older(edge: float, now: float) -> RowTest:
    """Test a row's age. A deleted blob's last copy has none, but is no older than when it was written."""

    def test(row: Row) -> bool | None:
        if aged_from := row.aged_from:
            return aged_from < edge
        return None if 0 < row.modified < edge else False

    return test


def newer(edge: float, now: float) -> RowTest:
    def test(row: Row) -> bool | None:
        if aged_from := row.aged_from:
            return aged_from >= edge
        return None if 0 < row.modified < edge else row.modified >= edge

    return test


def idle(edge: float, now: float) -> RowTest:
    """Test that a blob was neither read nor written since a moment."""

    def test(row: Row) -> bool | None:
        if max(row.modified, row.properties.superseded) >= edge:  # a write is an access too
            return False
        if row.modified and not row.aged_from:
            return None
        return row.properties.last_access < edge if row.properties.last_access else None

    return test


def unread(edge: float, now: float) -> RowTest:
    """Like `idle`, except that a blob with no last-access time has no read on record, and so matches."""
    return lambda row: 0 < row.aged_from < edge and row.properties.last_access < edge


def during(read: Callable[[Row], int], if_absent: bool | None) -> Callable[[Period, float], RowTest]:
    """The term that tests whether one of a row's moments lies in a period."""

    def test_for(period: Period, now: float) -> RowTest:
        start, end = period
        return lambda row: start <= read(row) < end if read(row) else if_absent

    return test_for


def stay_left(days: float, now: float) -> RowTest:
    """Test that more than this many days of the minimum stay are left."""
    return lambda row: tiers.days_left_of_row(row, now) > days


# Protection


def expires(edge: float, now: float) -> RowTest:
    """Test that a blob's retention is in force, and ends by a moment."""

    def test(row: Row) -> bool | None:
        found = immutability.of(row, now)
        return found.is_retained and found.until <= edge

    return test


def has_retention(wanted: Collection[str], now: float) -> RowTest:
    return lambda row: immutability.of(row, now).retention in wanted


def has_retention_mode(wanted: Collection[str], now: float) -> RowTest:
    return lambda row: immutability.of(row, now).mode in wanted


def has_hold(wanted: Collection[bool], now: float) -> RowTest:
    def test(row: Row) -> bool | None:
        held = immutability.of(row, now).held
        return None if held is None else held in wanted

    return test


def in_state(states: list[FilterState], now: float) -> RowTest:
    tests: dict[FilterState, RowTest] = {
        FilterState.PENDING: lambda row: row.traits.rehydrating_to is not None,
        FilterState.HELD: lambda row: row.traits.held,
        FilterState.LOCKED: lambda row: row.traits.retention == "locked",
        FilterState.LEASED: lambda row: row.traits.leased,
        FilterState.RETAINED: lambda row: immutability.of(row, now).is_retained,
        FilterState.UNPROTECTED: lambda row: immutability.of(row, now).is_unprotected,
        FilterState.UNKNOWN: lambda row: immutability.of(row, now).is_unprotected is None,
        FilterState.CURRENT: lambda row: not row.is_history,
        FilterState.VERSION: lambda row: row.properties.is_previous,
        FilterState.SNAPSHOT: lambda row: row.properties.snapshot is not None,
    }
    return _any_of([tests[state] for state in states])


def include_for_state(states: list[FilterState]) -> IncludeSet:
    of_container = {FilterState.RETAINED, FilterState.UNPROTECTED, FilterState.UNKNOWN}
    return frozenset() if of_container.isdisjoint(states) else IMMUTABILITY


def names_own_protection(states: list[FilterState]) -> bool:
    """True for states that would pass for absent in a listing which was refused the blobs' protection."""
    return FilterState.HELD in states or FilterState.LOCKED in states


# Text


def contains(read: Callable[[Row], str | None]) -> Callable[[TextPattern, float], RowTest]:
    """The term that looks for a pattern in one of a row's texts, in any case."""

    def test_for(pattern: TextPattern, now: float) -> RowTest:
        text = pattern.text
        if not pattern.has_wildcard:
            return lambda row: text in (read(row) or "").lower()
        fits = re.compile(fnmatch.translate(text)).match
        return lambda row: bool(read(row) and fits((read(row) or "").lower()))

    return test_for


def has_type(types: list[BlobType | TextPattern], now: float) -> RowTest:
    """Test the blob type, or else the content type without its parameters."""
    has_content_type = contains(lambda row: (row.properties.content_type or "").partition(";")[0].strip())

    def one(wanted: BlobType | TextPattern) -> RowTest:
        if isinstance(wanted, BlobType):
            return lambda row: row.traits.kind == wanted
        return has_content_type(wanted, now)

    return _any_of([one(wanted) for wanted in types])


def include_for_type(types: list[BlobType | TextPattern]) -> IncludeSet:
    only_blob_types = all(isinstance(wanted, BlobType) for wanted in types)
    return frozenset() if only_blob_types else frozenset({RowProperty.CONTENT_TYPE})


def has_tag_count(counts: Collection[int], now: float) -> RowTest:
    return lambda row: row.properties.tag_count in counts


def has_tag(wanted: WantedPair, now: float) -> RowTest:
    key, value = wanted
    if value is None:
        return lambda row: key in (row.tags or ())
    return lambda row: row.tags is not None and row.tags.get(key) == value


def has_metadata(wanted: WantedPair, now: float) -> RowTest:
    key, value = wanted
    return lambda row: any(
        name.lower() == key and value in (None, found) for name, found in (row.metadata or {}).items()
    )
