"""A filtered, sorted view of a row store, built a slice at a time so that keys stay quick."""

import time
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING

from blobtui.catalog.fields import COLUMNS
from blobtui.catalog.rows import RowStore
from blobtui.rest.models import FOLDER_KIND, Row

if TYPE_CHECKING:
    from sortedcontainers import SortedList

_NUMBER_BITS = 32
_NUMBER_MASK = (1 << _NUMBER_BITS) - 1
_STRIDE = 500


@dataclass(frozen=True)
class Sort:
    """`column` is a key of `COLUMNS`, which says what its unreversed order is."""

    column: str = "name"
    reverse: bool = False


def _sorted_list() -> "SortedList[int]":
    from sortedcontainers import SortedList  # not needed to show the first rows

    return SortedList()


class View:
    """Folders come first, by name. A row that is edited keeps its place until the view is rebuilt."""

    def __init__(self, store: RowStore, sort: Sort, matches: Callable[[Row], bool] | None = None) -> None:
        self.store = store
        self.sort = sort
        #: How many of the store's rows have been considered.
        self.considered = 0
        self.size = 0
        self._matches = matches
        self._folders: array[int] = array("I")
        #: Rows arrive in name order, so that order needs no sorting.
        self._by_name: array[int] = array("I")
        #: Each entry packs a rank above a row number, so ties fall back to name order.
        self._ranked = _sorted_list() if sort.column != "name" else None
        self._ranks = array("q")

    def __len__(self) -> int:
        return len(self._folders) + self.blob_count

    def __iter__(self) -> Iterator[int]:
        """Row numbers, in no particular order."""
        yield from self._folders
        yield from self._by_name
        for entry in self._ranked or ():
            yield entry & _NUMBER_MASK

    @property
    def blob_count(self) -> int:
        return len(self._by_name if self._ranked is None else self._ranked)

    @property
    def folder_count(self) -> int:
        return len(self._folders)

    @property
    def is_current(self) -> bool:
        return self.considered == len(self.store)

    def advance(self, seconds: float) -> None:
        """Take in new rows for about this long."""
        deadline = time.perf_counter() + seconds
        while not self.is_current:
            self._take(range(self.considered, min(self.considered + _STRIDE, len(self.store))))
            if time.perf_counter() > deadline:
                return

    def number_at(self, position: int) -> int:
        flipped = self.sort == Sort("name", reverse=True)
        if position < len(self._folders):
            return self._folders[-1 - position if flipped else position]
        position -= len(self._folders)
        if self._ranked is not None:
            entry: int = self._ranked[position]
            return entry & _NUMBER_MASK
        return self._by_name[-1 - position if flipped else position]

    def position_of(self, number: int) -> int | None:
        if number >= self.considered:
            return None
        is_folder = self.store.is_folder(number)
        offset = 0 if is_folder else len(self._folders)
        if self._ranked is not None and not is_folder:
            entry = (self._ranks[number] << _NUMBER_BITS) + number
            return offset + self._ranked.index(entry) if entry in self._ranked else None
        numbers = self._folders if is_folder else self._by_name
        at = bisect_left(numbers, number)
        if at == len(numbers) or numbers[at] != number:
            return None
        return offset + (len(numbers) - 1 - at if self.sort == Sort("name", reverse=True) else at)

    def _take(self, numbers: range) -> None:
        store, matches = self.store, self._matches
        traits, sizes = store.traits, store.sizes
        chosen = list(compress(numbers, map(matches, store.rows(numbers)))) if matches else numbers
        blobs = [n for n in chosen if traits[n].kind != FOLDER_KIND]
        if len(blobs) < len(chosen):
            self._folders.extend(n for n in chosen if traits[n].kind == FOLDER_KIND)
        self.size += sum([sizes[n] for n in blobs])
        if self._ranked is None:
            self._by_name.extend(blobs)
        else:
            self._ranks.extend(self._rank(numbers))
            for number in blobs:
                self._ranked.add((self._ranks[number] << _NUMBER_BITS) + number)
        self.considered = numbers.stop

    def _rank(self, numbers: range) -> list[int]:
        rank, sign = COLUMNS[self.sort.column].rank, -1 if self.sort.reverse else 1
        assert rank
        return [sign * rank(row) for row in self.store.rows(numbers)]
