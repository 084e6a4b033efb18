"""How a listing stands, in the table's bottom edge and below its rows."""

from dataclasses import dataclass

from blobtui.catalog.query import Query
from blobtui.catalog.sources import Shows
from blobtui.rest.errors import BlobError
from blobtui.rules import readable
from blobtui.ui.browser.table import BlobTable
from blobtui.ui.kit import paint
from blobtui.ui.kit.keymap import Keymap
from blobtui.ui.kit.paint import Line, Paragraph, paragraph


@dataclass
class ListingStatus:
    table: BlobTable
    filter: Query
    loading: bool
    refreshing: bool
    error: BlobError | None
    keys: Keymap

    def summary(self) -> list[Line]:
        """Most important first."""
        listing, view, parts = self.table.listing, self.table.view, list[Line]()
        if self.error and not listing.scanned:
            return [[("failed", "error")]]
        if self.refreshing:
            parts.append([("refreshing…", "warning")])
        elif not listing.complete:
            parts.append([("partial, loading…" if self.loading else "partial", "warning")])
        if not view.is_current and not self.loading:
            parts.append([(f"{'filtering' if self.filter else 'sorting'}…", "warning")])
        if self.table.marks:
            parts.append([(self.table.marks.summary(listing, view), "warning")])
        source = listing.source
        if view.folder_count:
            noun = "container" if source.folder.is_account else "folder"
            folders = [[(readable.count(view.folder_count, noun), "muted")]]
        else:
            folders = []
        if view.blob_count or not folders:
            noun = "version" if source.shows is Shows.VERSIONS else "blob"
            parts += [[(readable.count(view.blob_count, noun), "muted")]]
        if source.shows is Shows.MATCHES:
            parts.append([(f"{listing.scanned:,} scanned", "muted")])
        if self.filter:
            parts.append([(f"/{paint.shorten(self.filter.text, 24)}", "accent")])
        return parts + [[(readable.size(view.size), "muted")]] * bool(view.blob_count) + folders

    def notice(self) -> list[Paragraph]:
        table, keys, listing = self.table, self.keys, self.table.listing
        if self.error:
            next_step = "Trying again by itself." if self.loading else f"{keys['refresh']} tries again."
            others = f"{keys['last_error']} shows it in full, {keys['go_to']} goes elsewhere, "
            return [
                *paint.explain(self.error),
                paragraph(
                    f"{next_step} {others}{keys['switch_account']} switches account.", "muted", ("  ", "")
                ),
            ]
        if listing.at_limit:
            limit = f"Stopped at the limit of {len(listing.store):,} rows (row_limit in config.toml)."
            return [
                paragraph(
                    f"{limit} Go to a longer prefix ({keys['go_to']}), or find ({keys['find']}).", "warning"
                )
            ]
        if table.wanted is not None and table.count and self.loading and not self.refreshing:
            return [paragraph(f"Looking for {table.wanted}…", "muted")]
        if table.count:
            return []
        if self.loading or not table.view.is_current:
            return [
                paragraph(
                    "Loading…"
                    if listing.source.shows is Shows.FOLDER
                    else f"Searching… {keys['cancel']} stops.",
                    "muted",
                )
            ]
        if not listing.complete:
            return [paragraph(f"Stopped. {keys['refresh']} carries on.", "muted")]
        if self.filter:
            return [
                paragraph(
                    f"No match. {keys['cancel']} clears the filter; {keys['find']} looks in subfolders.",
                    "muted",
                )
            ]
        if listing.source.shows is Shows.FOLDER and listing.source.folder.is_account:
            return [
                paragraph(f"The account has no containers. {keys['new_container']} creates one.", "muted")
            ]
        return [paragraph(f"{listing.source.empty} {keys['parent']} goes back.", "muted")]
