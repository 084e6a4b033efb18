"""Taking the table from place to place."""

from collections.abc import Callable

from blobtui.catalog.lister import Ability
from blobtui.catalog.query.filters import Query
from blobtui.catalog.sources import OneBlob, Shows, Source
from blobtui.catalog.table.listing import Listing
from blobtui.model.address import Address, Folder
from blobtui.model.errors import BlobError, NotFound, Refused
from blobtui.session import Session
from blobtui.ui.browser.arranger import RowArranger
from blobtui.ui.browser.criteria import TableCriteria
from blobtui.ui.browser.history import PlaceHistory, Stop, WayBack
from blobtui.ui.browser.loader import ListingLoader
from blobtui.ui.browser.status import ListingStatus
from blobtui.ui.browser.table import BlobTable
from blobtui.ui.kit.shell import shell


class Navigator:
    """Decides where the table goes: to a folder, blob or search, up, or back and forward in its history.

    It leaves the rows to its loader and arranger, which tell it when a place cannot be listed or found.
    """

    def __init__(
        self, session: Session, table: BlobTable, criteria: TableCriteria, status: ListingStatus
    ) -> None:
        self._session, self._table, self._criteria, self._status = session, table, criteria, status
        self.arranger = RowArranger(table, criteria, status, self._not_found, self._failed)
        self.loader = ListingLoader(table, criteria, status, self.arranger, self._failed)
        self.on_arrival: Callable[[Source], None] = lambda source: None
        self.on_failure: Callable[[BlobError], None] = lambda error: None
        #: False until the table has been sent to its first place.
        self.has_arrived = False
        self._history = PlaceHistory()
        self._way_back: list[WayBack] = []
        self._stand_ins: dict[Source, Source] = {}
        #: The blob that the user named, while its folder is being listed.
        self._asked_for: Address | None = None

    @property
    def source(self) -> Source:
        """Where the user is."""
        return self._criteria.source

    @property
    def can_go_back(self) -> bool:
        return bool(self._way_back)

    @property
    def _here(self) -> Stop:
        return Stop(self.source, self._table.place, self._criteria.filter)

    def head_start(self, place: Address | Folder) -> None:
        """Send the first request before the screen is built."""
        self._criteria.source = self._source_for(place)
        self._criteria.update_columns()
        self.loader.head_start()

    def go(self, place: Address | Folder, wanted: Address | Folder | None = None) -> None:
        """Show a folder with the cursor on `wanted`, or a blob among its neighbours."""
        self._way_back.clear()
        blob = place if isinstance(place, Address) else None
        self._move(Stop(self._source_for(place), blob or wanted, Query()))
        self._asked_for = blob

    def go_up(self) -> None:
        sas, is_at_top = self._session.catalog.sas, not self.source.folder.prefix
        if self._way_back:
            self.go_back()
        elif sas and not sas.is_for_account and (sas.is_for_one_blob or is_at_top):
            shell(self._table).toast(f"The SAS is for this {sas.scope} only.")
        elif not self.source.folder.is_account:
            self.go(self.source.folder.parent, self.source.folder)

    def visit(
        self, source: Source, on_return: Callable[[], object] = lambda: None, if_refused: Source | None = None
    ) -> None:
        """Show something other than a folder. `on_return` is called if the user goes back from it.

        `if_refused` is a scan for the same rows, which takes the place of a source that cannot answer.
        """
        self._stand_ins = {source: if_refused} if if_refused else {}
        self._way_back.append(WayBack(self._here, self._table.listing, on_return))
        self._move(Stop(source, None, Query()))

    def go_back(self) -> None:
        """Return to where the last `visit` started."""
        way = self._way_back.pop()
        self._move(way.stop, way.listing)
        way.on_return()

    def travel(self, forward: bool) -> bool:
        """Go back or forward through the history. Returns False at its end."""
        stop = self._history.step(self._here, forward)
        if stop is None:
            return False
        retraced = [way for way in self._way_back[-1:] if way.stop == stop and not forward]
        self._way_back.clear()
        if stop.source.shows is not Shows.FOLDER:
            self._way_back.append(WayBack(Stop(Source(stop.source.folder), None, Query())))
        self._enter(stop)
        for way in retraced:
            way.on_return()
        return True

    def start_afresh(self, place: Address | Folder) -> None:
        """Forget the history and every listing, as when the session has another catalog, and go there."""
        self.loader.cache.clear()
        self._history, self.has_arrived = PlaceHistory(), False
        self._table.listing = self._criteria.new_listing(Source(Folder()))
        self.go(place)

    def listings(self) -> list[Listing]:
        """Every listing in memory: the one on show, the cached ones, and those to go back to."""
        kept = [way.listing for way in self._way_back if way.listing]
        return [self._table.listing, *self.loader.cache, *kept]

    def invalidate(self) -> None:
        """Mark every listing as stale and list this place again, as when blobs have come or gone."""
        if not self._session.catalog.can(Ability.SEE_CHANGES):
            return  # listing it again would tell nothing new
        for listing in self.listings():
            listing.stale = True
        self.loader.list_again()

    def _source_for(self, place: Address | Folder) -> Source:
        if isinstance(place, Folder):
            return Source(place)
        sas = self._session.catalog.sas
        alone = not place.is_base or (sas and sas.is_for_one_blob)
        return OneBlob(place.folder, address=place) if alone else Source(place.folder)

    def _move(self, stop: Stop, listing: Listing | None = None) -> None:
        """Enter a stop, and add the one that is left to the history."""
        if stop.source != self.source and self.has_arrived:
            self._history.leave(self._here)
        self._enter(stop, listing)

    def _enter(self, stop: Stop, listing: Listing | None = None) -> None:
        criteria = self._criteria
        criteria.source, criteria.filter = stop.source, stop.filter or Query()
        criteria.filter_is_invalid = False
        self._asked_for, self.has_arrived = None, True
        self._table.marks.clear()
        criteria.update_columns()
        self.loader.switch(criteria.source_to_list(criteria.filter), stop.cursor, listing)
        self.on_arrival(stop.source)

    def _show_alone(self, blob: Address) -> None:
        self._enter(Stop(OneBlob(blob.folder, address=blob), blob, Query()))

    def _failed(self, error: BlobError) -> None:
        self._status.loading = self._status.refreshing = False
        asked, self._asked_for = self._asked_for, None
        is_unlistable = isinstance(error, Refused | NotFound) and not self._table.listing.scanned
        if asked and is_unlistable and self.source.shows is Shows.FOLDER:
            self._show_alone(asked)  # reading may be allowed where listing is not
            return
        stand_in = self._stand_ins.get(self.source)
        if stand_in and not (error.is_outage or self._table.listing.scanned):
            shell(self._table).toast(error.cause, "Scanning instead", "warning")
            self._enter(Stop(stand_in, None, Query()))
            return
        self._status.error, self._table.wanted = error, None
        self.arranger.update_table(force_paint=True)
        self.on_failure(error)

    def _not_found(self, wanted: Address | Folder) -> None:
        """Handle a row that never came. A name that the user typed may be a folder's, or past the limit."""
        asked, self._asked_for = self._asked_for, None
        if asked == wanted and asked is not None:
            folder = Folder(asked.container, f"{asked.name}/")
            if self._table.listing.find(folder) is not None:
                self.go(folder)
                return
            if self._table.listing.at_limit:
                self._show_alone(asked)
                return
            shell(self._table).toast(f"{asked} does not exist. This is its folder.", severity="warning")
        self._table.give_up_seeking(self.loader.fallback_position)
