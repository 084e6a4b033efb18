"""A source being loaded into a row store, and the cache that makes going back instant."""

import asyncio
import contextlib
import time
from collections import Counter
from collections.abc import AsyncGenerator, Collection, Iterator
from dataclasses import replace

from blobtui.catalog.lister import Ability, Lister
from blobtui.catalog.live.fallbacks import TAG_REFUSALS, first_accepted
from blobtui.catalog.query.columns import Sort, include_for
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.filters import Query
from blobtui.catalog.rate import Rate
from blobtui.catalog.sources import Batches, Shows, Source
from blobtui.catalog.table.rows import RowStore
from blobtui.catalog.table.view import View
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput, ServiceError
from blobtui.model.include import Include, IncludeSet, RowProperty
from blobtui.model.row import Row, RowKey
from blobtui.text import readable

CACHED_LISTINGS = 32
CACHED_ROWS = 1_200_000
_WRITTEN_AT_ONCE = 500
_SECONDS_BETWEEN_YIELDS = 0.005
_ABILITIES = {Include.TAGS: Ability.GIVE_TAGS, Include.METADATA: Ability.GIVE_METADATA}


class Listing:
    """The rows of one source, as far as they have been loaded."""

    #: Whether its store has every row once it is complete.
    holds_all = True

    def __init__(
        self, catalog: Lister, source: Source, row_limit: int, fields: Collection[Field] = ()
    ) -> None:
        self._catalog = catalog
        self.source = source
        self.store = RowStore(fields, source.identified_by | source.also_stored)
        #: Why tags or metadata are missing from the rows, where they are.
        self.unreadable: dict[Include, str] = {}
        #: Counts, by reason, the blobs that the source's query could not be tested on.
        self.doubts: Counter[str] = Counter()
        self.scanned = 0
        self.rate = Rate()
        self.complete = False
        self.at_limit = False
        #: Set when blobs are known to have come or gone since it was listed.
        self.stale = False
        self.started = time.monotonic()
        self._row_limit = row_limit
        self._include = include_for(fields) | {RowProperty.RETAIN_UNTIL}
        self._marker: str | None = None
        self._started: Batches | None = None
        self._blobs: list[Blob] = []
        self._numbers: dict[Address, int] = {}

    @property
    def keeps_blobs(self) -> bool:
        return bool(self._blobs)

    @property
    def can_resume(self) -> bool:
        return self.source.can_resume(self._catalog) or not self.scanned

    @property
    def found_place_empty(self) -> bool:
        """Whether the finished listing shows that the place holds nothing, whatever the query."""
        return not self.scanned

    def can_evaluate(self, query: Query) -> bool:
        """True if its rows hold all that the query asks about."""
        return self.store.can_evaluate(query) and query.include.isdisjoint(self.unreadable)

    def _batches(self, marker: str | None) -> Batches:
        """The source's batches. Columns that cannot be read stay empty, and `unreadable` learns why."""

        def listed(include: IncludeSet) -> Batches:
            return replace(self.source, include=include).batches(self._catalog, marker)

        def note(refusal: ServiceError) -> None:
            self.unreadable[Include.TAGS] = f"Tags cannot be read. {refusal.cause}"

        for kind, ability in _ABILITIES.items():
            if kind in self._include and (kind in self.source.lacks or not self._catalog.can(ability)):
                self.unreadable[kind] = f"This list has no {kind}."
        include = self._include.difference(self.unreadable)
        if Include.TAGS not in include - self.source.query.include:
            return listed(include)
        ways = listed(include), listed(include - {Include.TAGS})
        return first_accepted(*ways, refusals=TAG_REFUSALS, on_fallback=note)

    def head_start(self) -> None:
        """Ask for the first batch now, so that it travels while the screen is being built."""
        batches = self._batches(None)
        first = asyncio.ensure_future(anext(batches))
        first.add_done_callback(lambda done: done.cancelled() or done.exception())

        async def chained() -> Batches:
            yield await first
            async with contextlib.aclosing(batches):
                async for batch in batches:
                    yield batch

        self._started = chained()

    def caveats(self) -> Iterator[str]:
        """In sentences, what is missing from its rows."""
        yield from self.unreadable.values()
        for doubt, number in self.doubts.items():
            yield f"{readable.count(number, 'blob')} could not be tested, and may match: for each, {doubt}."

    async def stream(self) -> Batches:
        """The batches from where it stands, counted but not stored."""
        self.rate = Rate()
        batches, self._started = self._started or self._batches(self._marker), None
        async with contextlib.aclosing(batches):
            async for batch in batches:
                self.scanned += batch.scanned
                self.doubts += batch.doubts
                self.rate.add(batch.scanned)
                self._marker = batch.marker
                yield batch

    async def load(self) -> AsyncGenerator[list[Row], None]:
        """Load the remaining rows into the store.

        Yields each batch once it is stored. After an error or a cancellation it carries on from there.
        """
        if self.complete or self.at_limit:
            return
        is_resumed = bool(self.scanned)
        async with contextlib.aclosing(self.stream()) as batches:
            async for batch in batches:
                room = self._row_limit - len(self.store)
                rows = batch.rows[:room]
                if is_resumed and self.store.folder_count:
                    # The break may have come between a folder's marker blob and its prefix.
                    rows = [
                        row for row in rows if not row.is_folder or self.store.find_folder(row.name) is None
                    ]
                for blob in (batch.blobs or [])[:room]:
                    self._numbers.setdefault(blob.address, len(self._blobs))
                    self._blobs.append(blob)
                self.store.extend(rows)
                self.at_limit = len(batch.rows) > room
                self.complete = (
                    self.source.can_resume(self._catalog) and not batch.marker and not self.at_limit
                )
                yield rows
                if self.at_limit:
                    return
        self.complete = True

    def view(self, sort: Sort, row_filter: Query, wanted: Address | Folder | None = None) -> View:
        """A sorted and filtered view of its rows.

        `wanted` is the row that should be there first, where rows come page by page.
        """
        return View(self.store, sort, row_filter.matcher(self.source.folder.prefix) if row_filter else None)

    async def sorted_rows(self, sort: Sort, row_filter: Query) -> AsyncGenerator[list[Row], None]:
        """Every row of a view, for writing out. It loads what is missing first, up to the row limit."""
        view = self.view(sort, row_filter)

        async def catch_up() -> None:
            while not view.is_current:
                view.advance(_SECONDS_BETWEEN_YIELDS)
                await asyncio.sleep(0)

        async with contextlib.aclosing(self.load()) as batches:
            async for _ in batches:
                await catch_up()
        if self.at_limit:
            raise InvalidInput(
                f"Sorting takes at most {len(self.store):,} rows, and there are more.",
                "Narrow the place, keep the order of names, or raise row_limit in config.toml.",
            )
        await catch_up()
        for start in range(0, len(view), _WRITTEN_AT_ONCE):
            positions = range(start, min(start + _WRITTEN_AT_ONCE, len(view)))
            yield [self.true_row(view.number_at(position)) for position in positions]
            await asyncio.sleep(0)

    def place(self, number: int) -> Address | Folder:
        if self._blobs:
            return self._blobs[number].address
        folder, key = self.source.folder, self.store.key(number)
        return folder.folder(key.name) if key.is_folder else key.address_below(folder)

    def true_row(self, number: int) -> Row:
        """The row under its blob's own name, where the table shows it under a label."""
        row, blob = self.store.row(number), self.listed_blob(number)
        if blob is None:
            return row
        properties = blob.full_row.properties._replace(container=row.properties.container)
        return row._replace(name=self.source.folder.name_of(blob.address) or row.name, properties=properties)

    def listed_blob(self, number: int) -> Blob | None:
        """The blob as it was listed, where the source keeps it."""
        return self._blobs[number] if self._blobs else None

    def find(self, place: Address | Folder) -> int | None:
        if isinstance(place, Address) and (self._blobs or self.source.shows is Shows.VERSIONS):
            return self._numbers.get(place)
        key = self.key_of(place)
        return self.number_of(key) if key else None

    def key_of(self, place: Address | Folder) -> RowKey | None:
        if isinstance(place, Folder):
            return RowKey(place.row_name, is_folder=True)
        name = self.source.folder.name_of(place)
        if not name or (place.snapshot and RowProperty.SNAPSHOT not in self.source.identified_by):
            return None
        return RowKey(name, False, place.version, place.snapshot)

    def number_of(self, key: RowKey) -> int | None:
        return self.store.find(key)

    def update(self, blob: Blob) -> int | None:
        """Update a blob's row from its newly read properties. Returns the row's number if it changed."""
        number = None if blob.is_directory else self.find(blob.address)
        if number is None or self.store.traits[number].deleted:
            return None
        return number if self.store.update(number, blob.full_row) else None


class ListingCache:
    """The listings of the folders last left, bounded in number and in rows."""

    def __init__(self) -> None:
        self._listings: dict[Source, Listing] = {}

    def __iter__(self) -> Iterator[Listing]:
        return iter(self._listings.values())

    def take(self, source: Source) -> Listing | None:
        return self._listings.pop(source, None)

    def keep(self, listing: Listing) -> None:
        self._listings.pop(listing.source, None)
        self._listings[listing.source] = listing
        self.make_room(0)

    def make_room(self, rows: int) -> None:
        """Drop the oldest listings until they and `rows` more fit."""
        while self._listings and (
            len(self._listings) > CACHED_LISTINGS or rows + sum(len(x.store) for x in self) > CACHED_ROWS
        ):
            del self._listings[next(iter(self._listings))]

    def clear(self) -> None:
        self._listings.clear()
