"""The rows that the user has marked. They are kept by name, so they survive a refresh."""

from blobtui.catalog.listing import Listing
from blobtui.catalog.query import Query
from blobtui.catalog.scan import is_system_container
from blobtui.catalog.selection import Selection, WholeView
from blobtui.catalog.view import View
from blobtui.rest.address import Address
from blobtui.rest.models import Row

_MOST_COUNTED = 500
#: Marking all of a larger view keeps a description of it instead of its names.
MOST_NAMED = 20_000


class Marks:
    def __init__(self) -> None:
        #: Each marked blob has the search and filter that it was marked under.
        self._blobs: dict[str, Query] = {}
        self._folders: dict[str, None] = {}
        #: Set while every row is marked, loaded yet or not, except those in `_unmarked`.
        self._everything: WholeView | None = None
        self._unmarked: set[tuple[str, bool]] = set()
        #: The filter under which all rows were marked, until a mark changes.
        self.all_under: Query | None = None

    def __bool__(self) -> bool:
        return bool(self._blobs or self._folders or self._everything)

    @property
    def are_unnamed(self) -> bool:
        """True while they stand for a whole view, and so cannot outlast its filter."""
        return self._everything is not None

    def has(self, row: Row) -> bool:
        if self._everything:
            return (row.name, row.is_folder) not in self._unmarked
        return row.name in (self._folders if row.is_folder else self._blobs)

    def toggle(self, row: Row, chosen_by: Query) -> None:
        self.all_under = None
        if self._everything:
            self._unmarked ^= {(row.name, row.is_folder)}
        elif self.has(row):
            del (self._folders if row.is_folder else self._blobs)[row.name]
        elif row.is_folder:
            self._folders[row.name] = None
        else:
            self._blobs[row.name] = chosen_by

    def mark_all(self, listing: Listing, view: View, row_filter: Query) -> None:
        """`row_filter` is the one that `view` applies to the listing's rows."""
        self.clear()
        self.all_under = listing.source.query & row_filter
        if not (listing.complete and view.is_current and len(view) <= MOST_NAMED):
            self._everything = WholeView(listing.source, row_filter)
            return
        for number in sorted(view):
            name = view.store.names[number]
            if not view.store.is_folder(number):
                self._blobs[name] = self.all_under
            elif not (listing.source.folder.is_account and is_system_container(name.removesuffix("/"))):
                self._folders[name] = None

    def clear(self) -> None:
        self._blobs, self._folders, self._unmarked = {}, {}, set()
        self._everything = self.all_under = None

    def prune(self, listing: Listing) -> None:
        """Drop marks whose rows a complete listing no longer has."""
        if (self._blobs or self._folders) and listing.complete:
            names = set(listing.store.names)
            self._blobs = {name: query for name, query in self._blobs.items() if name in names}
            self._folders = {name: None for name in self._folders if name in names}

    def summary(self, listing: Listing, view: View) -> str:
        if self._everything:
            return f"all but {len(self._unmarked):,} marked" if self._unmarked else "all marked"
        text, hidden = f"{len(self._blobs) + len(self._folders):,} marked", self._hidden(listing, view)
        return f"{text}, {hidden}" if hidden else text

    def _hidden(self, listing: Listing, view: View) -> str:
        """In words, the marks that the view does not show; empty if it shows them all."""
        marked = len(self._blobs) + len(self._folders)
        if marked > _MOST_COUNTED:
            shows_all = len(view) >= max(marked, len(view.store)) or (
                self.all_under is not None and len(view) == marked
            )
            return "" if shows_all else "some may be hidden"
        store = listing.store
        numbers = [*map(store.find_blob, self._blobs), *map(store.find_folder, self._folders)]
        count = sum(number is None or view.position_of(number) is None for number in numbers)
        return f"{count:,} hidden" if count else ""

    def selection(self, listing: Listing, view: View) -> Selection:
        folder = listing.source.folder
        if everything := self._everything:
            whole = WholeView(everything.source, everything.filter, frozenset(self._unmarked))
            return Selection(view=whole, base=folder.whole)
        chosen_by: dict[Address, Query] = {}
        if listing.keeps_blobs:
            for number in self.numbers(listing):
                if isinstance(place := listing.place(number), Address):
                    chosen_by[place] = self._blobs[listing.store.names[number]]
        else:
            chosen_by = {folder.blob(name): query for name, query in self._blobs.items()}
        folders = [folder.folder(name) for name in self._folders]
        note = self._hidden(listing, view)
        return Selection(list(chosen_by), folders, chosen_by=chosen_by, base=folder.whole, note=note)

    def numbers(self, listing: Listing) -> list[int]:
        """The listing's numbers for the blobs that are marked by name."""
        return [number for number, name in enumerate(listing.store.names) if name in self._blobs]
