"""Guessing which name lies a given number of blobs further on, so that a listing can be divided there.

A bad guess costs only time.
"""

import os
import re
import string
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby, zip_longest

from blobtui.rest.listing.name_order import sort_key

_SAMPLE = 64
#: Positions that are read after those that the whole sample shares.
_POSITIONS = 24
_DIGITS = frozenset(string.digits)
_LETTERS = frozenset(string.ascii_letters)
_CLASSES = (_DIGITS, frozenset(string.ascii_lowercase), frozenset(string.ascii_uppercase))
_HEXADECIMAL = (_DIGITS | frozenset("abcdef"), _DIGITS | frozenset("ABCDEF"))
_FIRST_SURROGATE = 0xD800
_SMALLEST_SCRIPT = 32


class NameExtrapolator:
    """Guesses names further on in a listing, from the pace at which a sample of its names advances.

    Names are read as numbers whose digits are their characters, each position with the alphabet that the
    sample shows there. So counters, dates and GUIDs all advance evenly.
    """

    def __init__(self, names: Sequence[str]) -> None:
        """`names` follow one another in a listing, and there is at least one."""
        width = _shared_length(names) + _POSITIONS
        sample = [name[:width] for name in (*names[:: len(names) // _SAMPLE + 1], names[-1])]
        self._alphabets = _alphabets([set(column) - {None} for column in zip_longest(*sample)])
        self._span = self._number(names[-1]) - self._number(names[0])
        self._steps = max(1, len(names) - 1)
        # The positions before this one say what family of names it is; the rest count within it.
        self._stem, weight = len(self._alphabets), 1
        while self._stem and weight <= self._span:
            self._stem -= 1
            weight *= len(self._alphabets[self._stem])

    @classmethod
    def of_page(cls, names: Sequence[str]) -> "NameExtrapolator":
        """Measure the denser half of a page, since a gap such as the end of a month would mislead."""
        earlier, later = names[: len(names) // 2 + 1], names[len(names) // 2 :]
        if _shared_length(earlier) > _shared_length(later) and (extrapolator := cls(earlier)).fits(names[-1]):
            return extrapolator
        return cls(later)

    def fits(self, name: str) -> bool:
        """Whether a name has the same pattern as those measured."""
        stem = self._alphabets[: self._stem]
        return len(name) >= len(stem) and all(map(str.__contains__, stem, name))

    def advance(self, name: str, blobs: float) -> str | None:
        """A name about that many blobs after `name`, or None if the pattern ends before that."""
        carry = self._span * int(blobs) // self._steps
        position, changed = len(self._alphabets), []
        while carry > 0 and position:
            position -= 1
            alphabet = self._alphabets[position]
            carry, digit = divmod(self._digit(name, position) + carry, len(alphabet))
            changed.append(alphabet[digit])
        guess = name[:position] + "".join(reversed(changed))
        return guess if not carry and sort_key(guess) > sort_key(name) else None

    def _number(self, name: str) -> int:
        number = 0
        for position, alphabet in enumerate(self._alphabets):
            number = number * len(alphabet) + self._digit(name, position)
        return number

    def _digit(self, name: str, position: int) -> int:
        return max(0, bisect_right(self._alphabets[position], name[position : position + 1]) - 1)


def _shared_length(names: Sequence[str]) -> int:
    return len(os.path.commonprefix([names[0], names[-1]]))  # noqa: RUF071 - a prefix may end anywhere


def _alphabets(columns: list[set[str]]) -> list[str]:
    """The characters to expect at each position.

    Where a word mixes digits and letters, as a hash does, its first characters will come to as well.
    """
    alphabets = []
    for _, group in groupby(columns, lambda column: column <= _DIGITS | _LETTERS):
        word = list(group)
        mixed = _widened(set().union(*(each for each in word if each & _DIGITS and each & _LETTERS)))
        alphabets += ["".join(sorted(mixed if each <= mixed else _widened(each))) for each in word]
    return alphabets


def _widened(seen: set[str]) -> frozenset[str]:
    """The characters seen at a position, and those likely to follow them."""
    if seen & _DIGITS and seen & _LETTERS:
        for digits in _HEXADECIMAL:
            if seen <= digits:
                return digits
    alphabet = frozenset(seen).union(*(each for each in _CLASSES if seen & each))
    script = [ord(character) for character in seen if 0x7F < ord(character) < _FIRST_SURROGATE]
    if not script:
        return alphabet
    low, high = min(script), max(script)
    return alphabet.union(map(chr, range(low, min(_FIRST_SURROGATE, high + _SMALLEST_SCRIPT))))


#: As in 20240131, 2024-01-31, 2024/01/31 and year=2024/month=01/day=31.
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)(\D{0,8})(\d\d)(\D{0,8})(\d\d)", re.ASCII)
#: Names that pass this many midnights hold a whole day, and so show how long one is.
_FEWEST_DAYS = 2


@dataclass(frozen=True)
class _Dated:
    """A name up to the end of its date."""

    #: The text before the year, the month and the day.
    form: tuple[str, str, str]
    day: date

    @classmethod
    def read(cls, name: str) -> "_Dated | None":
        found = _DATE.search(name)
        if not found:
            return None
        year, before_month, month, before_day, day = found.groups()
        try:
            return cls(
                (name[: found.start()], before_month, before_day), date(int(year), int(month), int(day))
            )
        except ValueError:
            return None

    def after(self, days: int) -> str:
        before_year, before_month, before_day = self.form
        day = date.fromordinal(min(self.day.toordinal() + days, date.max.toordinal()))
        return f"{before_year}{day.year}{before_month}{day.month:02}{before_day}{day.day:02}"


@dataclass(frozen=True)
class DateExtrapolator:
    """Guesses names further on in a listing whose names contain dates.

    Read as digits, a month would have a hundred days, and most guesses would fall in the gap after its last.
    """

    blobs_a_day: float

    @classmethod
    def of_page(cls, names: Sequence[str]) -> "DateExtrapolator | None":
        """Measure a page. None unless its names differ first in a date, and cover several days."""
        first, last = _Dated.read(names[0]), _Dated.read(names[-1])
        if not (first and last and first.form == last.form):
            return None
        days = (last.day - first.day).days
        return cls(len(names) / days) if days >= _FEWEST_DAYS else None

    def fits(self, name: str) -> bool:
        return _Dated.read(name) is not None

    def advance(self, name: str, blobs: float) -> str | None:
        """The start of the day about that many blobs after `name`, or None if it has no date."""
        dated = _Dated.read(name)
        return max(name, dated.after(round(blobs / self.blobs_a_day))) if dated else None


Extrapolator = NameExtrapolator | DateExtrapolator
