"""A compact store of listed rows: about 125 bytes each, and some 10 more for each further column."""

from array import array
from bisect import bisect_left
from collections.abc import Collection, Iterator
from itertools import pairwise, repeat

from blobtui.catalog.query.columns import include_for
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.filters import Query
from blobtui.catalog.table.extras import PairColumns, PropertyColumns
from blobtui.model.include import ROW_PROPERTIES, Includable, Include, RowProperty
from blobtui.model.row import FOLDER_KIND, Row, RowKey, Traits


class RowStore:
    """The rows of a listing, stored by column.

    Rows are numbered as they arrive, and a number never changes.
    """

    def __init__(self, fields: Collection[Field] = (), properties: Collection[Includable] = ()) -> None:
        """Make an empty store.

        Besides each row's name, size, time and traits, it keeps the tags, metadata and properties that
        `fields` need, and the properties named in `properties`.
        """
        self._kept = ROW_PROPERTIES & include_for(fields).union(properties)
        self._properties = PropertyColumns(self._kept)
        self._tags, self._metadata = PairColumns(Include.TAGS, fields), PairColumns(Include.METADATA, fields)
        self.names: list[str] = []
        self.sizes = array("q")
        self.modified = array("q")
        #: Each row's `Traits`, such as its kind and tier. Rows with equal traits share one object.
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

    @property
    def has_unsized(self) -> bool:
        return any(traits.lacks_size for traits in self._shared)

    def has_data_for(self, field: Field) -> bool:
        if Include.TAGS in field.include:
            return self._tags.has(field.key)
        if Include.METADATA in field.include:
            return self._metadata.has(field.key)
        return field.include <= self._kept

    def can_evaluate(self, query: Query) -> bool:
        """Whether the stored rows hold every value that the query tests."""
        return (
            query.include - {Include.TAGS, Include.METADATA} <= self._kept
            and all(map(self._tags.has, query.tag_keys))
            and all(map(self._metadata.has, query.metadata_keys))
        )

    def extend(self, rows: list[Row]) -> None:
        if not rows:
            return
        names, sizes, modified, traits, _, _, properties = zip(*rows, strict=True)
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
        if any(trait.retention for trait in distinct.values()):  # to tell which policies have expired
            self._properties.keep_retention_dates(first)
        self._properties.extend(properties)
        self._tags.extend(rows)
        self._metadata.extend(rows)
        run = [self.names[number] for number in (*self._blobs[-1:], *blobs)]
        self._in_order = self._in_order and all(a <= b for a, b in pairwise(run))
        self._blobs.extend(blobs)

    def row(self, number: int) -> Row:
        return next(self.rows(range(number, number + 1)))

    def rows(self, numbers: range) -> Iterator[Row]:
        """The rows with these numbers. Several times quicker than `row` for each."""
        part = slice(numbers.start, numbers.stop)
        columns = self.names[part], self.sizes[part], self.modified[part], self.traits[part]
        extras = self._tags.read(part), self._metadata.read(part), self._properties.read(part)
        return map(tuple.__new__, repeat(Row), zip(*columns, *extras, strict=False))

    def is_folder(self, number: int) -> bool:
        return self.traits[number].kind == FOLDER_KIND

    def key(self, number: int) -> RowKey:
        if RowProperty.IS_PREVIOUS in self._kept:
            return RowKey.of(self.row(number))
        return RowKey(self.names[number], self.is_folder(number))

    def find(self, key: RowKey) -> int | None:
        if key.is_folder:
            return self.find_folder(key.name)
        return self.find_blob(key.name, key.version, key.snapshot)

    def find_folder(self, name: str) -> int | None:
        return self._folders.get(name)

    def find_blob(self, name: str, version: str | None = None, snapshot: str | None = None) -> int | None:
        """The number of a blob's row, or of the row of one of its previous versions or snapshots."""
        number = self._search_start(name)
        # One name can have many thousands of rows, too many to build each.
        sought: tuple[RowProperty, object] = (RowProperty.IS_PREVIOUS, False)
        if version or snapshot:
            sought = (RowProperty.VERSION_ID, version) if version else (RowProperty.SNAPSHOT, snapshot)
        while number is not None and number < len(self.names) and self.names[number] == name:
            number = self._properties.skip_to(*sought, number)
            if number is None or self.key(number) == (name, False, version, snapshot):
                return number
            number += 1
        return None

    def _search_start(self, name: str) -> int | None:
        if self._in_order:
            at = bisect_left(self._blobs, name, key=self.names.__getitem__)
            return self._blobs[at] if at < len(self._blobs) else None
        # The service's order is not always Python's: a hierarchical account sorts '/' lowest.
        for number in self._blobs[self._indexed :]:
            self._unordered.setdefault(self.names[number], number)
        self._indexed = len(self._blobs)
        return self._unordered.get(name)

    def update(self, number: int, row: Row) -> bool:
        """Replace a row's values. True if anything changed."""
        before = self.row(number)
        self.sizes[number], self.modified[number] = row.size, row.modified
        self.traits[number] = self._shared.setdefault(row.traits, row.traits)
        self._properties.update(number, row.properties)
        self._tags.update(number, row)
        self._metadata.update(number, row)
        return self.row(number) != before
