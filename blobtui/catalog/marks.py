"""The rows that the user has marked, kept by name so that they outlast sorting, filtering and refreshing."""

from typing import TYPE_CHECKING

from blobtui.catalog.live.scan import is_system_container
from blobtui.catalog.query.filters import Query
from blobtui.catalog.table.listing import Listing
from blobtui.catalog.table.view import View
from blobtui.model.address import Address
from blobtui.model.row import Row, RowKey

if TYPE_CHECKING:  # imported on first use, which keeps them out of start-up
    from blobtui.catalog.selection import Selection, WholeView

_MOST_COUNTED = 500
#: Marking all of a larger view keeps a description of it instead of its names.
MOST_NAMED = 20_000


class Marks:
    """The marked rows of a table: either a set of names, or a whole view less a few."""

    def __init__(self) -> None:
        #: Each marked row has the search and filter that it was marked under.
        self._named: dict[RowKey, Query] = {}
        #: The view whose rows are all marked, loaded yet or not, except those in `_unmarked`. None if rows
        #: are marked one by one.
        self._everything: WholeView | None = None
        self._unmarked: set[RowKey] = set()
        #: The filter under which all rows were marked, until a mark changes.
        self.all_under: Query | None = None

    def __bool__(self) -> bool:
        return bool(self._named or self._everything)

    @property
    def are_unnamed(self) -> bool:
        """True while they stand for a whole view, and so cannot outlast its filter."""
        return self._everything is not None

    def has(self, row: Row) -> bool:
        if self._everything:
            return RowKey.of(row) not in self._unmarked and self._everything.source.is_marked_with_all(row)
        return RowKey.of(row) in self._named

    def toggle(self, row: Row, chosen_by: Query) -> None:
        self.all_under, key = None, RowKey.of(row)
        if self._everything:
            if self._everything.source.is_marked_with_all(row):
                self._unmarked ^= {key}
        elif key in self._named:
            del self._named[key]
        else:
            self._named[key] = chosen_by

    def mark_all(self, listing: Listing, view: View, row_filter: Query) -> None:
        """Mark every row of a view, except the current blobs in a list of history.

        `row_filter` is the one that `view` applies to the listing's rows.
        """
        self.clear()
        self.all_under = listing.source.query & row_filter
        if not (listing.complete and view.is_current and view.is_whole and len(view) <= MOST_NAMED):
            from blobtui.catalog.selection import WholeView

            self._everything = WholeView(listing.source, row_filter)
            return
        for number in sorted(view):
            if listing.source.shows_history and not view.store.row(number).is_history:
                continue
            key = view.store.key(number)
            is_container = key.is_folder and listing.source.folder.is_account
            if not (is_container and is_system_container(key.name.removesuffix("/"))):
                self._named[key] = self.all_under

    def clear(self) -> None:
        self._named, self._unmarked = {}, set()
        self._everything = self.all_under = None

    def prune(self, listing: Listing) -> None:
        """Drop marks whose rows a complete listing no longer has."""
        if listing.complete and listing.holds_all:
            find = listing.number_of
            self._named = {key: query for key, query in self._named.items() if find(key) is not None}

    def summary(self, listing: Listing, view: View) -> str:
        if self._everything:
            every = "all history" if self._everything.source.shows_history else "all"
            return f"{every} but {len(self._unmarked):,} marked" if self._unmarked else f"{every} marked"
        text, hidden = f"{len(self._named):,} marked", self._hidden(listing, view)
        return f"{text}, {hidden}" if hidden else text

    def _hidden(self, listing: Listing, view: View) -> str:
        """In words, the marks that the view does not show; empty if it shows them all."""
        marked = len(self._named)
        if not view.is_whole:
            numbers = map(listing.number_of, self._named)
            are_shown = (number is not None and view.position_of(number) is not None for number in numbers)
            return "" if all(are_shown) else "some may be hidden"
        if marked > _MOST_COUNTED:
            shows_all = len(view) >= max(marked, len(view.store)) or (
                self.all_under is not None and len(view) == marked
            )
            return "" if shows_all else "some may be hidden"
        numbers = map(listing.number_of, self._named)
        hidden = [number for number in numbers if number is None or view.position_of(number) is None]
        return f"{len(hidden):,} hidden" if hidden else ""

    def selection(self, listing: Listing, view: View) -> "Selection":
        from blobtui.catalog.selection import Selection, WholeView

        folder = listing.source.folder
        if everything := self._everything:
            whole = WholeView(everything.source, everything.filter, frozenset(self._unmarked))
            return Selection(view=whole, base=folder.whole)
        chosen_by: dict[Address, Query] = {}
        if listing.keeps_blobs:
            for number in self.numbers(listing):
                if isinstance(place := listing.place(number), Address):
                    chosen_by[place] = self._named[listing.store.key(number)]
        else:
            chosen_by = {key.address_below(folder): q for key, q in self._named.items() if not key.is_folder}
        folders = [folder.folder(key.name) for key in self._named if key.is_folder]
        note = self._hidden(listing, view)
        return Selection(list(chosen_by), folders, chosen_by=chosen_by, base=folder.whole, note=note)

    def numbers(self, listing: Listing) -> list[int]:
        """The listing's numbers for the blobs that are marked by name."""
        store = listing.store
        names = {key.name for key in self._named if not key.is_folder}
        return [n for n, name in enumerate(store.names) if name in names and store.key(n) in self._named]
