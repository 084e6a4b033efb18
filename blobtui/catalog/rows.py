"""A compact store of listed rows: about 125 bytes each, in columns."""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise, repeat

from blobtui.rest.models import FOLDER_KIND, NO_PROPERTIES, Row, Traits


class RowStore:
    """Rows are numbered as they arrive, and a number never changes."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.sizes = array("q")
        self.modified = array("q")
        self.traits: list[Traits] = []
        self._folders: dict[str, int] = {}
        self._blobs = array("I")
        self._in_order = True
        self._unordered: dict[str, int] = {}
        self._indexed = 0
        self._shared: dict[Traits, Traits] = {}

    def __len__(self) -> int:
        return len(self.names)

    @property
    def folder_count(self) -> int:
        return len(self._folders)

    def extend(self, rows: list[Row]) -> None:
        if not rows:
            return
        names, sizes, modified, traits, *_ = zip(*rows, strict=True)
        first = len(self.names)
        distinct = {id(trait): trait for trait in traits}
        blobs: range | list[int] = range(first, first + len(rows))
        if any(trait.kind == FOLDER_KIND for trait in distinct.values()):
            blobs = [number for number, row in enumerate(rows, first) if not row.is_folder]
            self._folders.update((row.name, n) for n, row in enumerate(rows, first) if row.is_folder)
        shared = {key: self._shared.setdefault(trait, trait) for key, trait in distinct.items()}
        self.names += names
        self.sizes.extend(sizes)
        self.modified.extend(modified)
        self.traits += [shared[id(trait)] for trait in traits]
        run = [self.names[number] for number in (*self._blobs[-1:], *blobs)]
        self._in_order = self._in_order and all(a <= b for a, b in pairwise(run))
        self._blobs.extend(blobs)

    def row(self, number: int) -> Row:
        return Row(self.names[number], self.sizes[number], self.modified[number], self.traits[number])

    def rows(self, numbers: range) -> Iterator[Row]:
        """Several times quicker than `row` for each."""
        part = slice(numbers.start, numbers.stop)
        columns = self.names[part], self.sizes[part], self.modified[part], self.traits[part]
        return map(
            tuple.__new__, repeat(Row), zip(*columns, repeat(None), repeat(None), repeat(NO_PROPERTIES))
        )

    def is_folder(self, number: int) -> bool:
        return self.traits[number].kind == FOLDER_KIND

    def find_folder(self, name: str) -> int | None:
        return self._folders.get(name)

    def find_blob(self, name: str) -> int | None:
        at = bisect_left(self._blobs, name, key=self.names.__getitem__)
        if at < len(self._blobs) and self.names[self._blobs[at]] == name:
            return self._blobs[at]
        if self._in_order:
            return None
        # The service's order is not always Python's: a hierarchical account sorts '/' lowest.
        self._unordered.update((self.names[number], number) for number in self._blobs[self._indexed :])
        self._indexed = len(self._blobs)
        return self._unordered.get(name)

    def update(self, number: int, row: Row) -> bool:
        """True if anything changed."""
        if self.row(number)[1:4] == row[1:4]:
            return False
        self.sizes[number], self.modified[number] = row.size, row.modified
        self.traits[number] = self._shared.setdefault(row.traits, row.traits)
        return True
