"""Filter terms as SQL, made from their operands.

Each gives what its test in `catalog.query.terms` gives, with NULL for None.
"""

from collections.abc import Callable, Iterable
from functools import partial

from blobtui.catalog.query.fields import TERMS
from blobtui.catalog.query.filters import Query, Term, folded
from blobtui.catalog.query.operands import FilterState, TextPattern
from blobtui.inventory import globs
from blobtui.inventory.schema import IS_LEASED, days_of_stay_left
from blobtui.inventory.statement import Statement
from blobtui.model.enums import BlobType, Tier


def matching(statement: Statement, query: Query, path: str) -> str:
    """SQL that is true for the rows which match a query. `path` is that of the folder being listed."""
    tests = [(term, test_of(statement, term, path)) for term in query.terms]
    return " AND ".join(f"NOT {test}" if term.negated else test for term, test in tests) or "true"


def doubt(statement: Statement, query: Query, path: str) -> str:
    """SQL for the reason why a row might match if more were known of it. NULL for any other row."""
    tests = [(term, test_of(statement, term, path)) for term in query.terms]
    fails = [f"WHEN {test} = {term.negated} THEN NULL" for term, test in tests]
    reasons = [
        f"WHEN {test} IS NULL THEN {statement.bind(TERMS[term.key][1].doubt)}"
        for term, test in tests
        if term.key in TERMS
    ]
    return f"CASE {' '.join(fails + reasons)} END"


def test_of(statement: Statement, term: Term, path: str) -> str:
    if term.key == "name":
        return f"({_name(statement, term, path[: path.rfind('/') + 1])})"
    return f"({BY_KEY[term.key](statement, term)})"


def _name(statement: Statement, term: Term, parent: str) -> str:
    below = "folded(name, is_ascii)"
    if parent:
        below = f"folded(substr(name, {statement.bind(len(parent) + 1)}), is_ascii)"
    if term.pattern is None:
        text = folded(term.value)
        if "/" not in text and text not in folded(parent):  # cutting the parent off takes time
            below = "folded(name, is_ascii)"
        return f"contains({below}, {statement.bind(text)})"
    pattern = folded(term.pattern)
    if "/" in pattern:
        return globs.fits(statement, below, pattern)
    of_a_folder = globs.last_part_fits(statement, f"rtrim({below}, '/')", pattern)
    of_a_blob = globs.last_part_fits(statement, "folded(name, is_ascii)", pattern)
    return f"CASE WHEN suffix(name, '/') THEN {of_a_folder} ELSE {of_a_blob} END"


def _any_of(tests: Iterable[str]) -> str:
    return " OR ".join(f"({test})" for test in tests)


def _is_one_of(statement: Statement, value: str, choices: Iterable[object]) -> str:
    return f"{value} IN ({', '.join(map(statement.bind, choices))})"


def _tier(statement: Statement, term: Term) -> str:
    return f"{statement.need('tier')} IS NOT NULL AND {_is_one_of(statement, 'tier', term.operand)}"


def _smart_tier(statement: Statement, term: Term) -> str:
    """A report need not have the column: without it, this is unknown for Smart blobs and false for others."""
    lies_in = _is_one_of(statement, "smart_tier", term.operand)
    return f"{statement.need('tier')} IS NOT DISTINCT FROM '{Tier.SMART}' AND {lies_in}"


def _size(sign: str, statement: Statement, term: Term) -> str:
    return f"{statement.known_size()} {sign} {statement.bind(term.operand)}"


def _edge(statement: Statement, term: Term) -> str:
    statement.need("modified")
    return statement.bind(term.operand)


def _older(statement: Statement, term: Term) -> str:
    return f"modified > 0 AND modified < {_edge(statement, term)}"


def _newer(statement: Statement, term: Term) -> str:
    return f"modified >= {_edge(statement, term)}"


def _idle(statement: Statement, term: Term) -> str:
    edge = _edge(statement, term)
    return f"modified < {edge} AND nullif({statement.need('last_access')}, 0) < {edge}"


def _unread(statement: Statement, term: Term) -> str:
    return f"{_older(statement, term)} AND {statement.need('last_access')} < {_edge(statement, term)}"


def _during(column: str, if_absent: str, statement: Statement, term: Term) -> str:
    start, end = map(statement.bind, term.operand)
    within = f"{column} >= {start} AND {column} < {end}"
    return f"CASE WHEN {statement.need(column)} > 0 THEN {within} ELSE {if_absent} END"


def stay_left(statement: Statement, now: float) -> str:
    for column in ("tier", "tier_changed", "modified"):
        statement.need(column)
    return days_of_stay_left(statement.bind(now))


def _stay(statement: Statement, term: Term) -> str:
    return f"{stay_left(statement, term.now.timestamp())} > {statement.bind(term.operand)}"


def _expires(statement: Statement, term: Term) -> str:
    found = statement.immutability(term.now.timestamp())
    edge = statement.bind(term.operand)
    return f"CASE WHEN {found.is_retained} THEN {found.until} <= {edge} ELSE {found.is_retained} END"


def _retention(statement: Statement, term: Term) -> str:
    retention = statement.immutability(term.now.timestamp()).retention
    return _is_one_of(statement, retention, term.operand)


def _mode(statement: Statement, term: Term) -> str:
    return _is_one_of(statement, statement.immutability(term.now.timestamp()).mode, term.operand)


def _hold(statement: Statement, term: Term) -> str:
    return _is_one_of(statement, statement.immutability(term.now.timestamp()).held, term.operand)


def _state(statement: Statement, term: Term) -> str:
    now, need = term.now.timestamp(), statement.need
    tests: dict[FilterState, Callable[[], str]] = {
        FilterState.PENDING: lambda: f"{need('rehydrating_to')} IS NOT NULL",
        FilterState.HELD: lambda: need("held"),
        FilterState.LOCKED: lambda: f"{need('retention')} IS NOT DISTINCT FROM 'locked'",
        FilterState.LEASED: lambda: f"{need('lease_state')} IS NOT NULL AND {IS_LEASED}",
        FilterState.RETAINED: lambda: statement.immutability(now).is_retained,
        FilterState.UNPROTECTED: lambda: statement.immutability(now).is_unprotected,
        FilterState.UNKNOWN: lambda: f"{statement.immutability(now).is_unprotected} IS NULL",
        FilterState.CURRENT: lambda: "NOT is_previous AND snapshot IS NULL",
        FilterState.VERSION: lambda: "is_previous",
        FilterState.SNAPSHOT: lambda: "snapshot IS NOT NULL",
    }
    return _any_of(tests[state]() for state in term.operand)


def _has_text(statement: Statement, value: str, wanted: TextPattern) -> str:
    text = f"lower(coalesce({value}, ''))"
    if not wanted.has_wildcard:
        return f"contains({text}, {statement.bind(wanted.text)})"
    return f"{text} != '' AND {globs.fits(statement, text, wanted.text)}"


def _contains(statement: Statement, term: Term) -> str:
    return _has_text(statement, statement.need(TERMS[term.key][0].name), term.operand)


def _type(statement: Statement, term: Term) -> str:
    def one(wanted: BlobType | TextPattern) -> str:
        if isinstance(wanted, BlobType):
            return f"{statement.need('kind')} = {statement.bind(wanted)}"
        return _has_text(statement, f"trim(split_part({statement.need('content_type')}, ';', 1))", wanted)

    return _any_of(map(one, term.operand))


def _tag_count(statement: Statement, term: Term) -> str:
    return _is_one_of(statement, statement.need("tag_count"), term.operand)


def tag_value(statement: Statement, key: str) -> str:
    """SQL for the value of one tag. The key reaches DuckDB as a JSON pointer."""
    pointer = "/" + key.replace("~", "~0").replace("/", "~1")
    return f"json_extract_string({statement.need('tags')}, {statement.bind(pointer)})"


def entries(statement: Statement, column: str) -> str:
    return f"map_entries(TRY_CAST(CAST({statement.need(column)} AS JSON) AS MAP(VARCHAR, VARCHAR)))"


def metadata_value(statement: Statement, key: str) -> str:
    is_named = f"lambda entry: lower(entry.key) = {statement.bind(key.lower())}"
    return f"list_filter({entries(statement, 'metadata')}, {is_named})[1].value"


def _has_pair(read: Callable[[Statement, str], str], statement: Statement, term: Term) -> str:
    key, value = term.operand
    found = read(statement, key)
    if value is None:
        return f"{found} IS NOT NULL"
    return f"{found} IS NOT DISTINCT FROM {statement.bind(value)}"


_TEXT_KEYS = "encoding language disposition cache hash etag scope lease copy version"
BY_KEY: dict[str, Callable[[Statement, Term], str]] = {
    "tier": _tier,
    "smart": _smart_tier,
    "larger": partial(_size, ">"),
    "smaller": partial(_size, "<"),
    "older": _older,
    "newer": _newer,
    "idle": _idle,
    "unread": _unread,
    "created": partial(_during, "created", "NULL"),
    "tiered": partial(_during, "tier_changed", "false"),
    "stay": _stay,
    "expires": _expires,
    "retention": _retention,
    "mode": _mode,
    "hold": _hold,
    "is": _state,
    "type": _type,
    "tags": _tag_count,
    "tag": partial(_has_pair, tag_value),
    "meta": partial(_has_pair, metadata_value),
    **dict.fromkeys(_TEXT_KEYS.split(), _contains),
}
