"""What the blob table says about its listing: figures in its bottom edge, and a notice below its rows."""

import time
from collections.abc import Iterator

from blobtui.catalog.marks import MOST_NAMED
from blobtui.catalog.sources import Shows
from blobtui.model.errors import BlobError
from blobtui.text import readable
from blobtui.ui.browser.criteria import TableCriteria
from blobtui.ui.browser.table import BlobTable
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Paragraph, Span, paragraph
from blobtui.ui.kit.shell import shell

#: Seconds between repaints while rows arrive.
_REPAINT_EVERY = 0.2
#: What rows are counted as, where they are not all blobs.
_NOUNS = {Shows.VERSIONS: "version", Shows.HISTORY: "row"}


class ListingStatus:
    """How the loading of the table's listing stands, and the heading, figures and notice that say so."""

    def __init__(self, table: BlobTable, criteria: TableCriteria) -> None:
        self._table, self._criteria = table, criteria
        self.loading = False
        #: True while a new listing loads behind the rows that are shown.
        self.refreshing = False
        self.error: BlobError | None = None
        self._painted = 0.0

    @property
    def is_due(self) -> bool:
        """True if the last repaint is long enough ago for arriving rows to get another."""
        return time.monotonic() - self._painted > _REPAINT_EVERY

    def paint(self) -> None:
        """Repaint the table, with its heading, figures and notice up to date."""
        self._painted = time.monotonic()
        table = self._table
        table.heading = self._criteria.source.title
        table.summary, table.notice = list(self._summary()), self._notice()
        if self._criteria.filter_is_invalid:
            table.summary = []
            table.notice = [paragraph("No rows are shown until the filter is complete.", "muted")]
        table.reveal()
        table.repaint()

    def _summary(self) -> Iterator[Span]:
        """The parts of the table's bottom edge, most important first."""
        listing, view, source = self._table.listing, self._table.view, self._table.listing.source
        if self.error and not listing.scanned:
            yield "failed", "error"
            return
        if self.refreshing:
            yield "refreshing…", "warning"
        elif not listing.complete:
            yield "partial, loading…" if self.loading else "partial", "warning"
        if not view.is_current and not self.loading:
            yield self._doing(), "warning"
        if self._table.marks:
            yield self._table.marks.summary(listing, view), "warning"
        if self._table.range and self._table.range.is_at_limit:
            yield f"a range has at most {MOST_NAMED:,} rows", "error"
        elif self._table.range and self._table.range.follows_cursor:
            yield f"{shell(self._table).keys['mark_range']} ends the range", "warning"
        if view.blob_count or not (view.folder_count or (len(view) and not listing.holds_all)):
            yield readable.count(view.blob_count, _NOUNS.get(source.shows, "blob")), "muted"
        if source.shows is Shows.MATCHES and listing.holds_all:
            yield f"{listing.scanned:,} scanned", "muted"
        if self.loading and not self.refreshing and (rate := listing.rate.text):
            yield rate, "muted"
        if self._criteria.filter:
            yield f"/{paint.shorten(self._criteria.filter.text, 24)}", "accent"
        if view.unsized:
            known = f"{readable.size(view.size)} + " if view.unsized < view.blob_count else ""
            yield f"{known}{view.unsized:,} of unknown size", "warning"
        elif view.blob_count and (view.size or listing.holds_all):  # a report may have no sizes
            yield readable.size(view.size), "muted"
        if view.folder_count:
            yield (
                readable.count(view.folder_count, "container" if source.folder.is_account else "folder"),
                "muted",
            )

    def _doing(self) -> str:
        if not self._table.listing.holds_all:
            return "loading…"
        return "filtering…" if self._criteria.filter else "sorting…"

    def _notice(self) -> list[Paragraph]:
        table, keys = self._table, shell(self._table).keys
        if self.error:
            retry = (
                "Trying again by itself. Press" if self.loading else f"Press {keys['refresh']} to try again,"
            )
            advice = (
                f"{retry} {keys['last_error']} to see the whole error, {keys['go_to']} to go elsewhere, "
                f"or {keys['switch_account']} to switch account."
            )
            return [*paint.explain(self.error), paragraph(advice, "muted", ("  ", ""))]
        if table.listing.at_limit:
            limit = f"Stopped at the limit of {len(table.listing.store):,} rows (row_limit in config.toml)."
            advice = f"Press {keys['go_to']} to go to a longer prefix, or {keys['find']} to find."
            return [paragraph(f"{limit} {advice}", "warning")]
        caveats = [paragraph(text, "warning") for text in (*table.listing.caveats(), *table.columns.lacking)]
        if not table.count:
            return [paragraph(self._why_empty(), "muted"), *caveats]
        if table.wanted is not None and self.loading and not self.refreshing:
            return [paragraph(f"Looking for {table.wanted}…", "muted")]
        return caveats

    def _why_empty(self) -> str:
        keys, source = shell(self._table).keys, self._table.listing.source
        if self.loading or not self._table.view.is_current:
            return (
                "Loading…" if source.shows is Shows.FOLDER else f"Searching… Press {keys['cancel']} to stop."
            )
        if not self._table.listing.complete:
            return f"Stopped. Press {keys['refresh']} to carry on."
        if self._criteria.filter:
            return f"No match. Press {keys['cancel']} to clear it, or {keys['find']} to search subfolders."
        if source.shows is Shows.FOLDER and source.folder.is_account:
            return f"The account has no containers. Press {keys['new_container']} to create one."
        return f"{source.empty} Press {keys['parent']} to go back."
