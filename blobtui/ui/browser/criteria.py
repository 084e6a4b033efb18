"""What the table is asked to show."""

from blobtui.catalog.query.columns import Sort, parse_columns
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.fields import NAME
from blobtui.catalog.query.filters import Query
from blobtui.catalog.sources import Shows, Source
from blobtui.catalog.table.listing import Listing
from blobtui.catalog.table.rows import RowStore
from blobtui.session import Session
from blobtui.ui.browser.columns import columns_for, with_history
from blobtui.ui.browser.table import BlobTable


class TableCriteria:
    """The user's choice of place, filter, sort order and columns, and what must be listed to meet it.

    It loads nothing. `Navigator` changes the place, and `Refiner` the rest.
    """

    def __init__(self, session: Session, table: BlobTable, terminal_width: int) -> None:
        self._session, self._table = session, table
        #: Where the user is. A filter on tags or metadata lists a search of it in its place.
        self.source = table.listing.source
        self.filter = Query()
        #: True while what is typed as the filter has a mistake. No row is shown then.
        self.filter_is_invalid = False
        self.sort = Sort()
        #: None stands for the default ones.
        self.chosen_columns = parse_columns(session.settings.columns or ()) or None
        self.terminal_width = terminal_width

    @property
    def row_filter(self) -> Query:
        """The filter to test each row with. It is empty if the listing's own source applies the filter."""
        return self.filter if self._table.listing.source == self.source else Query()

    @property
    def chosen_by(self) -> Query:
        """The query that every row on show has matched."""
        return self._table.listing.source.query & self.row_filter

    @property
    def fields(self) -> list[Field]:
        """The fields that a listing must hold, for the columns and the sort order."""
        return [*self._table.columns.chosen, *self._table.columns.spare, self.sort.field]

    def update_columns(self) -> None:
        """Give the table the columns for this place and width. Sorting by one that is gone ends."""
        columns = columns_for(self.source, self.chosen_columns, self.terminal_width, self._session.is_demo)
        columns = columns.without(self._session.catalog.lacks)
        if self.source.shows is Shows.HISTORY:
            columns = with_history(columns, self._session.advisor.prices)
        self._table.columns = columns
        if self.sort.field.name not in [field.name for field in (NAME, *columns.chosen, *columns.spare)]:
            self.sort = Sort()

    def source_to_list(self, query: Query) -> Source:
        """What to list under this filter: the place itself, or a search of it if rows cannot be tested."""
        catalog, unreadable = self._session.catalog, self._table.listing.unreadable
        catalog.check(query)
        if catalog.can_filter(self.source):
            return self.source
        is_held = RowStore(self.fields).can_evaluate(query) and query.include.isdisjoint(unreadable)
        return self.source if is_held and not query.can_be_in_doubt else self.source.narrowed(query)

    def new_listing(self, source: Source) -> Listing:
        """An empty listing of the source, which will hold the fields that are needed."""
        return self._session.catalog.listing(source, self._session.settings.row_limit, self.fields)
