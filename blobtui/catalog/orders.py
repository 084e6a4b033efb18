"""Row numbers kept in order while more arrive. Ties stay in the order of the listing."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from blobtui.rest.models import Row

if TYPE_CHECKING:
    from sortedcontainers import SortedList

_NUMBER_BITS = 32
_NUMBER_MASK = (1 << _NUMBER_BITS) - 1
_LAST = 2**62


class Order(Protocol):
    def add(self, numbers: Sequence[int], rows: Iterator[Row]) -> None:
        """`rows` are the next rows of the store, and `numbers` say which of them to take."""

    def number_at(self, position: int) -> int: ...

    def position_of(self, number: int) -> int | None: ...

    def __len__(self) -> int: ...


def _sorted_list() -> "SortedList[Any]":
    from sortedcontainers import SortedList  # not needed to show the first rows

    return SortedList()


class AsListed:
    """Rows arrive in name order, so that order needs no sorting."""

    def __init__(self, descending: bool) -> None:
        self._descending = descending
        self._numbers: array[int] = array("I")

    def add(self, numbers: Sequence[int], rows: Iterator[Row]) -> None:
        self._numbers.extend(numbers)

    def number_at(self, position: int) -> int:
        return self._numbers[-1 - position if self._descending else position]

    def position_of(self, number: int) -> int | None:
        at = bisect_left(self._numbers, number)
        if at == len(self._numbers) or self._numbers[at] != number:
            return None
        return len(self._numbers) - 1 - at if self._descending else at

    def __len__(self) -> int:
        return len(self._numbers)


class ByRank:
    """Each entry packs a rank above a row number, which takes half the memory of a pair."""

    def __init__(self, rank: Callable[[Row], int | None], descending: bool) -> None:
        self._rank = rank
        self._sign = -1 if descending else 1
        self._entries = _sorted_list()
        self._ranks = array("q")

    def add(self, numbers: Sequence[int], rows: Iterator[Row]) -> None:
        self._ranks.extend(_LAST if rank is None else self._sign * rank for rank in map(self._rank, rows))
        for number in numbers:
            self._entries.add((self._ranks[number] << _NUMBER_BITS) + number)

    def number_at(self, position: int) -> int:
        entry: int = self._entries[position]
        return entry & _NUMBER_MASK

    def position_of(self, number: int) -> int | None:
        entry = (self._ranks[number] << _NUMBER_BITS) + number
        return self._entries.index(entry) if entry in self._entries else None

    def __len__(self) -> int:
        return len(self._entries)


class ByText:
    """In any case. Text cannot be negated, so a descending order is kept backwards."""

    def __init__(self, text: Callable[[Row], str], descending: bool) -> None:
        self._text = text
        self._descending = descending
        self._sign = -1 if descending else 1
        self._entries = _sorted_list()
        self._blank = AsListed(descending=False)
        self._texts: list[str] = []

    def add(self, numbers: Sequence[int], rows: Iterator[Row]) -> None:
        texts = list(map(self._text, rows))
        folded = {text: text if text.islower() else text.casefold() for text in set(texts)}
        self._texts += map(folded.__getitem__, texts)
        self._blank.add([number for number in numbers if not self._texts[number]], iter(()))
        for number in numbers:
            if self._texts[number]:
                self._entries.add((self._texts[number], self._sign * number))

    def number_at(self, position: int) -> int:
        if position >= len(self._entries):
            return self._blank.number_at(position - len(self._entries))
        signed: int = self._entries[-1 - position if self._descending else position][1]
        return abs(signed)

    def position_of(self, number: int) -> int | None:
        if (blank := self._blank.position_of(number)) is not None:
            return len(self._entries) + blank
        entry = (self._texts[number], self._sign * number)
        if entry not in self._entries:
            return None
        at: int = self._entries.index(entry)
        return len(self._entries) - 1 - at if self._descending else at

    def __len__(self) -> int:
        return len(self._entries) + len(self._blank)
