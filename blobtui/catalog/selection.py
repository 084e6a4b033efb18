"""The blobs that a change is aimed at, and what chose them."""

from collections import Counter
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.lister import Ability
from blobtui.catalog.query.filters import Query
from blobtui.catalog.sources import Source
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.row import Row, RowKey
from blobtui.text import readable

#: A callback that takes blobs as they are now, and says which are no longer the ones chosen, and why.
Recheck = Callable[[Sequence[Blob]], Awaitable[Mapping[Address, str]]]


@dataclass(frozen=True)
class WholeView:
    """Every row that a source lists and a filter lets through, whether or not it has been loaded."""

    source: Source
    filter: Query = field(default_factory=Query)
    #: The rows that were unmarked afterwards.
    unmarked: frozenset[RowKey] = frozenset()

    def rows(self, listed: Sequence[Row]) -> list[int]:
        """The positions of the listed rows that belong to it."""
        source, matches = self.source, self.filter.matcher(self.source.folder.prefix)
        return [
            position
            for position, row in enumerate(listed)
            if matches(row) and source.is_marked_with_all(row) and source.key_of(row) not in self.unmarked
        ]

    def __str__(self) -> str:
        what = "version and snapshot" if self.source.shows_history else "row"
        text = f"every {what} of {self.source.title}"
        if self.filter:
            text += f" matching {self.filter.text}"
        return f"{text}, except {len(self.unmarked):,}" if self.unmarked else text


@dataclass(frozen=True)
class Selection:
    """The blobs that a change is aimed at: named ones, whole folders, or every row of a view."""

    blobs: Sequence[Address] = ()
    folders: Sequence[Folder] = ()
    #: `recursive` and `query` narrow down which blobs in `folders` are selected.
    recursive: bool = True
    query: Query = field(default_factory=Query)
    #: The search or filter under which each of `blobs` was picked, where there was one.
    chosen_by: Mapping[Address, Query] = field(default_factory=dict)
    #: For `blobs` that were chosen from a list which says more of them than their names.
    recheck: Recheck | None = None
    view: WholeView | None = None
    #: Whether the previous versions of the chosen blobs are included.
    versions: bool = False
    #: The folder that the selection was made in; copies and downloads keep the names below it.
    base: Folder = field(default_factory=Folder)
    #: The same blobs as a folder and a filter, when they are every result of a search.
    described: "Selection | None" = None
    #: Something about it that the user may have lost sight of.
    note: str = ""
    #: The inventory report that names the blobs of `folders` and `view`, in place of a listing.
    report: Catalog | None = None

    def named_by(self, catalog: Catalog) -> "Selection":
        """This selection, with its blobs named by a report. For the live account it stays as it is."""
        if catalog.can(Ability.SEE_CHANGES):
            return self
        return replace(self, report=catalog, described=self.described and self.described.named_by(catalog))

    @property
    def only_blob(self) -> Address | None:
        return self.blobs[0] if len(self.blobs) == 1 and not self.folders else None

    def __str__(self) -> str:
        name = f"{self._name()}, with previous versions" if self.versions else self._name()
        if self.report and (self.folders or self.view):
            name += ", as the inventory report lists it"
        return f"{name} ({self.note})" if self.note else name

    def includes(self, address: Address, row: Row) -> bool:
        """Whether a blob is in the selection, as far as its row can tell."""
        if self.view:
            return _is_in_view(self.view, address, row)
        return any(folder.name_of(address) for folder in self.folders) or address in self._named

    def decides_on(self, version: Address) -> bool:
        """True if a previous version was picked, or passed over, as a row of its own."""
        return bool(self.view and self.view.source.identified_by) or version in self._named

    @cached_property
    def _named(self) -> set[Address]:
        return set(self.blobs)

    def _name(self) -> str:
        if self.view:
            return str(self.view)
        if self.only_blob:
            return str(self.only_blob)
        if len(self.folders) == 1 and not self.blobs:
            where = "the account" if self.folders[0].is_account else str(self.folders[0])
            return f"{where} matching {self.query.text}" if self.query else where
        forms = Counter("snapshot" if a.snapshot else "version" if a.version else "blob" for a in self.blobs)
        parts = [(len(self.folders), "folder"), *((forms[noun], noun) for noun in sorted(forms))]
        what = " and ".join(readable.count(number, noun) for number, noun in parts if number)
        return what if self.base.is_account else f"{what} in {self.base}"


def _is_in_view(view: WholeView, address: Address, row: Row) -> bool:
    folder = view.source.folder
    name = folder.name_of(address)
    if name is None:
        return False
    listed = view.source.row_for(row._replace(name=name))
    return bool(listed and view.rows([listed]))
