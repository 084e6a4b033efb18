"""A filtered, sorted view of a row store, built a slice at a time so that key presses stay quick."""

import time
from collections.abc import Callable, Iterator
from itertools import compress

from blobtui.catalog.query.columns import Sort
from blobtui.catalog.query.fields import NAME
from blobtui.catalog.table.orders import AsListed, ByRank, ByText, Order
from blobtui.catalog.table.rows import RowStore
from blobtui.model.row import FOLDER_KIND, Row

_STRIDE = 500


class View:
    """The rows of a store that pass a filter, in the order in which the table shows them.

    Folders come first, by name. A row that is edited keeps its place until the view is rebuilt.
    """

    def __init__(self, store: RowStore, sort: Sort, matches: Callable[[Row], bool] | None = None) -> None:
        self.store = store
        self.sort = sort
        #: How many of the store's rows have been considered.
        self.considered = 0
        self.size = 0
        #: How many of its blobs have no known size.
        self.unsized = 0
        #: Called when it stops being current without new rows in the store.
        self.on_behind: Callable[[], None] = lambda: None
        self._matches = matches
        self._folders = AsListed(sort.descending and sort.field is NAME)
        self._blobs = _order_for(sort)

    def __len__(self) -> int:
        return len(self._folders) + len(self._blobs)

    def __iter__(self) -> Iterator[int]:
        """Row numbers, from the top."""
        return map(self.number_at, range(len(self)))

    @property
    def blob_count(self) -> int:
        return len(self._blobs)

    @property
    def folder_count(self) -> int:
        return len(self._folders)

    @property
    def is_current(self) -> bool:
        return self.considered == len(self.store)

    @property
    def is_whole(self) -> bool:
        """True if every position has its row."""
        return True

    def has(self, position: int) -> bool:
        """Whether `number_at` can answer for a position yet."""
        return True

    async def step(self, seconds: float) -> None:
        """Like `advance`, for a view that may have to wait for its rows."""
        self.advance(seconds)

    def advance(self, seconds: float) -> None:
        """Take in new rows for about this long."""
        deadline = time.perf_counter() + seconds
        while not self.is_current:
            self._take(range(self.considered, min(self.considered + _STRIDE, len(self.store))))
            if time.perf_counter() > deadline:
                return

    def number_at(self, position: int) -> int:
        if position < len(self._folders):
            return self._folders.number_at(position)
        return self._blobs.number_at(position - len(self._folders))

    def position_of(self, number: int) -> int | None:
        if number >= self.considered:
            return None
        if self.store.is_folder(number):
            return self._folders.position_of(number)
        position = self._blobs.position_of(number)
        return None if position is None else len(self._folders) + position

    def _take(self, numbers: range) -> None:
        store, matches = self.store, self._matches
        traits, sizes = store.traits, store.sizes
        chosen = list(compress(numbers, map(matches, store.rows(numbers)))) if matches else numbers
        blobs = [n for n in chosen if traits[n].kind != FOLDER_KIND]
        if len(blobs) < len(chosen):
            self._folders.add([n for n in chosen if traits[n].kind == FOLDER_KIND], store.rows(numbers))
        self.size += sum([sizes[n] for n in blobs])
        if store.has_unsized:
            self.unsized += sum(traits[n].lacks_size for n in blobs)
        self._blobs.add(blobs, store.rows(numbers))
        self.considered = numbers.stop


def _order_for(sort: Sort) -> Order:
    column = sort.field.column
    if sort.field is NAME:
        return AsListed(sort.descending)
    return ByRank(column.rank, sort.descending) if column.rank else ByText(column.text, sort.descending)
