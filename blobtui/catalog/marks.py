"""The rows that the user has marked. They are kept by name, so they survive a refresh."""

from collections.abc import Sequence
from typing import overload

from blobtui.catalog.listing import Listing
from blobtui.catalog.view import View
from blobtui.rest.address import Address, Folder
from blobtui.rest.models import FOLDER_KIND, Row

_MOST_COUNTED = 500


class Marks:
    def __init__(self) -> None:
        self._blobs: dict[str, None] = {}
        self._folders: dict[str, None] = {}
        #: The view whose every row is marked, until a mark changes.
        self.whole_view: View | None = None

    def __len__(self) -> int:
        return len(self._blobs) + len(self._folders)

    def has(self, row: Row) -> bool:
        return row.name in (self._folders if row.is_folder else self._blobs)

    def toggle(self, row: Row) -> None:
        names = self._folders if row.is_folder else self._blobs
        if names.pop(row.name, True):
            names[row.name] = None
        self.whole_view = None

    def mark_all(self, view: View) -> None:
        names, traits = view.store.names, view.store.traits
        if view.blob_count == len(names):
            self._blobs = dict.fromkeys(names)
        else:
            self._blobs = {names[n]: None for n in sorted(view) if traits[n].kind != FOLDER_KIND}
        self._folders = {names[view.number_at(position)]: None for position in range(view.folder_count)}
        self.whole_view = view

    def clear(self) -> None:
        self._blobs, self._folders, self.whole_view = {}, {}, None

    def prune(self, listing: Listing) -> None:
        """Drop marks whose rows a complete listing no longer has."""
        if self and listing.complete:
            names = set(listing.store.names)
            self._blobs = {name: None for name in self._blobs if name in names}
            self._folders = {name: None for name in self._folders if name in names}

    def hidden(self, listing: Listing, view: View) -> str:
        """In words, the marks that the view does not show; empty if it shows them all."""
        if not self or view is self.whole_view:
            return ""
        if len(self) > _MOST_COUNTED:
            return "some may be hidden" * (len(view) < max(len(self), len(view.store)))
        store = listing.store
        numbers = [*map(store.find_blob, self._blobs), *map(store.find_folder, self._folders)]
        count = sum(number is None or view.position_of(number) is None for number in numbers)
        return f"{count:,} hidden" if count else ""

    def folders(self, listing: Listing) -> list[Folder]:
        return [listing.source.folder.folder(name) for name in self._folders]

    def blobs(self, listing: Listing) -> Sequence[Address]:
        if not listing.keeps_blobs:
            return _Addresses(listing.source.folder, list(self._blobs))
        places = (listing.place(n) for n, name in enumerate(listing.store.names) if name in self._blobs)
        return list(dict.fromkeys(place for place in places if isinstance(place, Address)))


class _Addresses(Sequence[Address]):
    """Made a slice at a time, since a million may be marked."""

    def __init__(self, folder: Folder, names: list[str]) -> None:
        self._folder = folder
        self._names = names

    def __len__(self) -> int:
        return len(self._names)

    @overload
    def __getitem__(self, index: int) -> Address: ...
    @overload
    def __getitem__(self, index: slice) -> list[Address]: ...
    def __getitem__(self, index: int | slice) -> Address | list[Address]:
        if isinstance(index, slice):
            return [self._folder.blob(name) for name in self._names[index]]
        return self._folder.blob(self._names[index])
