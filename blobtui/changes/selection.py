"""The blobs that a change is aimed at."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from blobtui.catalog.query import Query
from blobtui.changes.change import Change
from blobtui.rest.address import Address, Folder
from blobtui.rules import readable


@dataclass(frozen=True)
class Selection:
    blobs: Sequence[Address] = ()
    folders: Sequence[Folder] = ()
    #: These two narrow the folders.
    recursive: bool = True
    query: Query = field(default_factory=Query)
    #: The folder that the selection was made in; copies and downloads keep the names below it.
    base: Folder = field(default_factory=Folder)
    #: The same blobs as a folder and a filter, when they are every result of a search.
    described: "Selection | None" = None
    #: Something about it that the user may have lost sight of.
    note: str = ""

    @property
    def only_blob(self) -> Address | None:
        return self.blobs[0] if len(self.blobs) == 1 and not self.folders else None

    def title(self, changes: Sequence[Change]) -> str:
        return f"{'; '.join(change.describe() for change in changes)} · {self}"

    def __str__(self) -> str:
        return f"{self._name()} ({self.note})" if self.note else self._name()

    def includes(self, address: Address) -> bool:
        """For a selection with no query."""
        return any(folder.name_of(address) for folder in self.folders) or address in self._named

    @cached_property
    def _named(self) -> set[Address]:
        return set(self.blobs[:])

    def _name(self) -> str:
        if self.only_blob:
            return str(self.only_blob)
        if len(self.folders) == 1 and not self.blobs:
            where = "the account" if self.folders[0].is_account else str(self.folders[0])
            return f"{where} matching {self.query.text}" if self.query else where
        parts = [(len(self.folders), "folder"), (len(self.blobs), "blob")]
        what = " and ".join(readable.count(number, noun) for number, noun in parts if number)
        return what if self.base.is_account else f"{what} in {self.base}"
