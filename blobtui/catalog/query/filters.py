"""Parsing the filter language of `/`, `f` and `--filter`, and testing rows against a filter."""

import fnmatch
import glob
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from blobtui.catalog.query.fields import TERMS
from blobtui.catalog.query.terms import names_own_protection
from blobtui.model.errors import InvalidInput
from blobtui.model.include import IncludeSet
from blobtui.model.row import Row
from blobtui.text.readable import suggest

MAX_QUERY = 2000
EXAMPLES = "word *.csv tier:cool larger:1GB older:30d tag:k=v meta:k=v is:pending -not"
GUIDE = {
    "report": "the name contains it",
    "*.csv": "the name matches",
    '"q3 draft"': "exactly this text",
    **{term.example: term.meaning for _, term in TERMS.values() if term.example},
    "is:unprotected": "no hold or policy",
    "is:version": "or snapshot, current",
    "-term": "the opposite",
}
_AGE_KEYS = ("older", "newer", "idle", "unread")
_CLOSING_QUOTES = {'"': '"', "'": "'", "“": "”", "‘": "’"}

#: A test that takes a row and its lower-case name below the folder being searched.
Test = Callable[[Row, str], bool | None]


class QueryError(InvalidInput):
    """A mistake in a filter, with the span of characters that it is in."""

    def __init__(self, cause: str, next_step: str, start: int, end: int) -> None:
        super().__init__(cause, next_step)
        self.start = start
        self.end = end


@dataclass(frozen=True)
class Term:
    """One condition of a filter, such as `*.csv` or `-tier:cool`."""

    #: As typed.
    text: str
    #: A key of `TERMS`, or "name".
    key: str
    value: str
    negated: bool
    test: Test = field(compare=False)
    #: The moment that an age such as `older:30d` counts back from.
    now: datetime = field(compare=False)
    #: The glob, if the term is a name with a wildcard.
    pattern: str | None = field(default=None, compare=False)
    #: For any other term, its value as `FilterTerm.read` gave it.
    operand: Any = field(default=None, compare=False)

    def holds(self, row: Row) -> bool:
        """Whether a row meets it. Only for a term that is not about the name."""
        return self.test(row, "") is (not self.negated)

    @property
    def include(self) -> IncludeSet:
        if self.key not in TERMS:
            return frozenset()
        its_field, term = TERMS[self.key]
        return term.include(self.operand) if term.include else its_field.include


@dataclass(frozen=True)
class Query:
    """A parsed filter. A row matches if it meets every term."""

    text: str = ""
    terms: tuple[Term, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.terms)

    @classmethod
    def of_terms(cls, terms: Iterable[Term]) -> "Query":
        terms = tuple(terms)
        return cls(" ".join(term.text for term in terms), terms)

    def __and__(self, other: "Query") -> "Query":
        return Query.of_terms(self.terms + other.terms)

    @property
    def without_names(self) -> "Query":
        """The terms that a blob can stop matching."""
        return Query.of_terms(term for term in self.terms if term.key != "name")

    @property
    def ages(self) -> "Query":
        """The terms that, for a version or snapshot, count from when it became history."""
        return Query.of_terms(term for term in self.terms if term.key in _AGE_KEYS)

    @property
    def without_ages(self) -> "Query":
        return Query.of_terms(term for term in self.terms if term.key not in _AGE_KEYS)

    @property
    def tag_keys(self) -> set[str]:
        return {term.operand.key for term in self.terms if term.key == "tag"}

    @property
    def metadata_keys(self) -> set[str]:
        return {term.operand.key for term in self.terms if term.key == "meta"}

    @property
    def include(self) -> IncludeSet:
        """What a listing has to add to its rows for this query."""
        return frozenset().union(*(term.include for term in self.terms))

    @property
    def asks_about_protection(self) -> bool:
        return any(term.key == "is" and names_own_protection(term.operand) for term in self.terms)

    @property
    def can_be_in_doubt(self) -> bool:
        return any(term.include and TERMS[term.key][1].doubt for term in self.terms)

    @property
    def tag_equalities(self) -> dict[str, str]:
        """The terms that the service's tag index can answer."""
        found = (term.operand for term in self.terms if term.key == "tag" and not term.negated)
        return {key: value for key, value in found if value is not None}

    def matcher(self, prefix: str) -> Callable[[Row], bool]:
        """The test of whether a row matches.

        Names are matched below the folder of `prefix`. Terms other than names exclude folders.
        """
        start, tests = prefix.rfind("/") + 1, [(term.test, not term.negated) for term in self.terms]
        by_name_only = all(term.key == "name" for term in self.terms)

        def matches(row: Row) -> bool:
            name = folded(row.name[start:])
            for test, wanted in tests:
                if test(row, name) is not wanted:
                    return False
            return by_name_only or not row.is_folder

        return matches

    def doubts(self, rows: Iterable[Row], prefix: str) -> Counter[str]:
        """Counts, by reason, the blobs that might match if more were known of them."""
        doubts: Counter[str] = Counter()
        if not self.can_be_in_doubt:
            return doubts
        start = prefix.rfind("/") + 1
        for row in rows:
            results = [(term, term.test(row, folded(row.name[start:]))) for term in self.terms]
            if not row.is_folder and all(result is not term.negated for term, result in results):
                doubts.update([TERMS[term.key][1].doubt for term, result in results if result is None][:1])
        return doubts


@dataclass
class _Word:
    """A stretch of a filter between spaces, with its quotes taken off."""

    start: int
    end: int
    text: str
    #: How much of `text` came before the first quote; None if there was none.
    quoted_at: int | None
    #: `text` as a glob in which only unquoted characters are special.
    pattern: str = ""
    has_wildcard: bool = False
    ends_in_quote: bool = False


def parse_query(text: str, now: datetime | None = None) -> Query:
    if len(text) > MAX_QUERY:
        raise QueryError(f"A filter has at most {MAX_QUERY:,} characters.", "Shorten it.", 0, len(text))
    if stray := re.search("[\ud800-\udfff]", text):
        raise QueryError("The filter is not valid UTF-8.", "Check the terminal's encoding.", *stray.span())
    words, terms, now = list(_words(text)), [], now or datetime.now(UTC)
    while words:
        word = words.pop(0)
        # 'larger:1 GB' and 'tier: cool' mean one term, not a term and a word.
        while words and _continues(word, words[0]):
            following = words.pop(0)
            word.ends_in_quote = following.ends_in_quote
            word.text, word.end = word.text + following.text, following.end
        try:
            terms.append(_term(word, text[word.start : word.end], now))
        except InvalidInput as error:
            raise QueryError(error.cause, error.next_step, word.start, word.end) from None
    return Query(text.strip(), tuple(terms))


def _words(text: str) -> Iterator[_Word]:
    position = 0
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        word = _Word(position, position, "", None)
        while position < len(text) and not text[position].isspace():
            character = text[position]
            # An apostrophe inside a word is a letter, not a quote.
            opens = character in '"“' or (character in "'‘" and word.text[-1:] in ("", "-", ":", "="))
            if opens:
                closing = text.find(_CLOSING_QUOTES[character], position + 1)
                if closing < 0:
                    raise QueryError("A quote is not closed.", "Close it.", position, len(text))
                word.quoted_at = len(word.text) if word.quoted_at is None else word.quoted_at
                character, position = text[position + 1 : closing], closing
            word.text += character
            word.ends_in_quote = opens
            word.pattern += glob.escape(character) if opens else character
            word.has_wildcard |= not opens and character in "*?"
            position += 1
        word.end = position
        yield word


def _continues(word: _Word, following: _Word) -> bool:
    negated = word.text.startswith("-")
    key, colon, value = word.text.lower().removeprefix("-").partition(":")
    if word.quoted_at is not None or not colon or key not in TERMS:
        return False
    if value:
        return value[-1].isdigit() and following.text.lower() in TERMS[key][1].units
    # An unset shell variable leaves the same gap, and the next term must not be taken for its value.
    if re.match(r"-|[A-Za-z]+:", following.text):
        return False
    if key in ("tag", "meta"):
        return "=" in following.text and not negated
    return True


def _term(word: _Word, typed_as: str, now: datetime) -> Term:
    bare = word.text[: word.quoted_at]
    negated = bare.startswith("-")
    body = word.text[1:] if negated else word.text
    keyed = re.match(r"-?([A-Za-z]+):(.*)", word.text, re.DOTALL) if re.match(r"-?[A-Za-z]+:", bare) else None
    if not body and word.quoted_at is None:
        raise InvalidInput("'-' needs a term after it.", 'To match a hyphen, write "-".')
    if not body:
        raise InvalidInput("An empty term would match everything.", "Put text between the quotes.")
    if not keyed:
        pattern = word.pattern[1:] if negated else word.pattern
        test = _name_test(pattern if word.has_wildcard else body, word.has_wildcard)
        return Term(typed_as, "name", body, negated, test, now, pattern if word.has_wildcard else None)
    key, value = keyed[1].lower(), keyed[2]
    if key not in TERMS:
        raise InvalidInput(f"'{key}:' is not a filter.", f"{suggest(key, TERMS)} Quote it to match a name.")
    if not value.strip():
        raise InvalidInput(f"'{key}:' needs a value, with no space before it.", f"For example: {EXAMPLES}")
    if key in ("tag", "meta"):
        _check_pair(key, value, word.ends_in_quote)
    _, declared = TERMS[key]
    operand = declared.read(value, now)
    row_test = declared.test_for(operand, now.timestamp())
    return Term(typed_as, key, value, negated, lambda row, name: row_test(row), now, operand=operand)


def _check_pair(kind: str, text: str, ends_in_quote: bool) -> None:
    key, equals, value = text.partition("=")
    if not key.strip():
        raise InvalidInput(f"'{kind}:' needs a key before '='.", f"Write {kind}:KEY=VALUE.")
    if equals and not value and not ends_in_quote:
        raise InvalidInput(
            f"'{kind}:{key}=' needs a value.",
            f'Write {kind}:{key} for any value, or {kind}:{key}="" for an empty one.',
        )


def folded(name: str) -> str:
    """A name as filters compare it.

    Case is ignored, and so is the way an accent is stored: macOS keeps é as two characters.
    """
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name.casefold())


def _name_test(text: str, is_glob: bool) -> Test:
    text = folded(text)
    if not is_glob:
        return lambda row, name: text in name
    fits = re.compile(fnmatch.translate(text)).match
    if "/" in text:
        return lambda row, name: fits(name) is not None
    return lambda row, name: fits(name.rstrip("/").rpartition("/")[2]) is not None
