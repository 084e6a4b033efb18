"""Storage for the optional parts of a `RowStore`'s rows: properties, tags and metadata.

To save memory, only the values that the table asks for are kept, each in a column of its own.
"""

from array import array
from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator, MutableSequence
from itertools import repeat
from operator import attrgetter
from typing import Any

from blobtui.catalog.query.field import Field
from blobtui.model.include import ADDED_PROPERTIES, ROW_PROPERTIES, Includable, Include, RowProperty
from blobtui.model.row import NO_PROPERTIES, Pairs, Properties, Row, properties_from_columns

#: How many distinct values a `_Shared` pool may hold before it is emptied.
_MOST_SHARED = 20_000
#: The properties that only a listing gives. Updating a row from one blob's properties leaves them alone.
_ONLY_LISTED = ADDED_PROPERTIES | {RowProperty.IS_PREVIOUS}


class _Shared:
    """A bounded pool in which equal values become one object, to save memory."""

    def __init__(self) -> None:
        self._values: dict[Any, Any] = {}

    def of(self, values: Iterable[Any]) -> list[Any]:
        if len(self._values) > _MOST_SHARED:
            self._values.clear()
        return [self._values.setdefault(value, value) for value in values]


class _PackedTexts:
    """A column of texts that are all different, such as ids, at a third of the memory of a list.

    An empty text is read back as None.
    """

    def __init__(self) -> None:
        self._bytes = bytearray()
        #: Where each text starts, and after those, where the last one ends.
        self._bounds = array("Q", [0])
        self._replaced: dict[int, str | None] = {}

    def extend(self, texts: Iterable[str | None]) -> None:
        for text in texts:
            self._bytes += (text or "").encode(errors="surrogatepass")
            self._bounds.append(len(self._bytes))

    def __getitem__(self, part: slice) -> list[str | None]:
        return list(map(self._text, range(*part.indices(len(self._bounds) - 1))))

    def __setitem__(self, number: int, text: str | None) -> None:
        if text != self._text(number):
            self._replaced[number] = text

    def index(self, text: str, start: int) -> int:
        """The first number from `start` on at which the text occurs, perhaps as a part of a longer one."""
        at = self._bytes.index(text.encode(errors="surrogatepass"), self._bounds[start])
        return bisect_right(self._bounds, at) - 1

    def _text(self, number: int) -> str | None:
        if number in self._replaced:
            return self._replaced[number]
        packed = self._bytes[self._bounds[number] : self._bounds[number + 1]]
        return packed.decode(errors="surrogatepass") or None


def _new_column(name: str) -> MutableSequence[Any] | _PackedTexts:
    if name in (RowProperty.VERSION_ID, RowProperty.SNAPSHOT):
        return _PackedTexts()
    return array("q") if type(getattr(NO_PROPERTIES, name)) is int else []


class PropertyColumns:
    """The chosen `Properties` of stored rows, in a column each."""

    def __init__(self, include: Collection[Includable]) -> None:
        self._columns = {name: _new_column(name) for name in ROW_PROPERTIES.intersection(include)}
        self._shared = _Shared()

    def extend(self, properties: Collection[Properties]) -> None:
        for name, column in self._columns.items():
            values = map(attrgetter(name), properties)
            column.extend(self._shared.of(values) if isinstance(column, list) else values)

    def keep_retention_dates(self, rows: int) -> None:
        """Keep these from now on, if they are not kept already. The `rows` so far have none."""
        if RowProperty.RETAIN_UNTIL not in self._columns:
            self._columns[RowProperty.RETAIN_UNTIL] = array("q", [0]) * rows

    def read(self, part: slice) -> Iterator[Properties]:
        return properties_from_columns({name: column[part] for name, column in self._columns.items()})

    def skip_to(self, name: RowProperty, value: Any, start: int) -> int | None:
        """The first row from `start` on that may have this value. None if no row has."""
        try:
            return self._columns[name].index(value, start) if name in self._columns else start
        except ValueError:
            return None

    def update(self, number: int, properties: Properties) -> None:
        for name, column in self._columns.items():
            if name not in _ONLY_LISTED:
                column[number] = getattr(properties, name)


class PairColumns:
    """The tags or metadata of stored rows: the chosen keys, or all of them for a column that shows all."""

    def __init__(self, kind: Include, fields: Iterable[Field]) -> None:
        chosen = [field for field in fields if kind in field.include]
        self._read = attrgetter(kind)
        self._whole: list[tuple[tuple[str, str], ...] | None] | None = None
        self._by_key: dict[str, tuple[Field, list[Any]]] = {}
        if any(field.key is None for field in chosen):
            self._whole = []
        else:
            self._by_key = {field.key: (field, []) for field in chosen if field.key}
        self._shared = _Shared()

    def has(self, key: str | None) -> bool:
        """Whether the values of a tag or metadata key are kept. None asks whether those of every key are."""
        return self._whole is not None or key in self._by_key

    def extend(self, rows: list[Row]) -> None:
        if self._whole is not None:
            self._whole += self._shared.of(map(self._items, rows))
        for field, column in self._by_key.values():
            column += self._shared.of(map(field.value, rows))

    def read(self, part: slice) -> Iterator[Pairs | None]:
        if self._whole is not None:
            return (None if items is None else dict(items) for items in self._whole[part])
        if not self._by_key:
            return repeat(None)
        rows = zip(*(column[part] for _, column in self._by_key.values()), strict=True)
        return (
            {key: value for key, value in zip(self._by_key, values, strict=True) if value is not None}
            for values in rows
        )

    def update(self, number: int, row: Row) -> None:
        if self._read(row) is None:  # they were not read this time
            return
        if self._whole is not None:
            self._whole[number] = self._items(row)
        for field, column in self._by_key.values():
            column[number] = field.value(row)

    def _items(self, row: Row) -> tuple[tuple[str, str], ...] | None:
        pairs = self._read(row)
        return None if pairs is None else tuple(pairs.items())
