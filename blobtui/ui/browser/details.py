"""The details pane, beside the browser's table."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace

from blobtui.catalog.completion import first_page
from blobtui.catalog.lister import Ability, Details
from blobtui.catalog.sources import Search
from blobtui.model.account import Account
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.model.row import Row
from blobtui.rehydration.overview import Overview
from blobtui.rest.listing.page_parser import Page
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.browser import detail_text
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.prose import Prose
from blobtui.ui.kit.shell import is_hidden, shell, start_task

#: Longer than a key's repeat, so that holding an arrow sends nothing.
REST = 0.15
_FRESH_FOR = 20
_REMEMBERED = 200
#: How many entries of the folder under the cursor are listed.
_PEEKED_ENTRIES = 200
_NOT_READ_YET = [detail_text.entry(label, "…", "muted") for label in ("Tags", "Metadata")]


class DetailPane(Prose, can_focus=True):
    """Describes the blob or folder under the table's cursor.

    It shows at once what the row tells, and reads the rest from the service when the cursor has come to rest.
    """

    def __init__(self, session: Session, rehydrations: Overview, on_read: Callable[[Blob], None]) -> None:
        super().__init__(title="Details", id="details")
        self._session = session
        self._rehydrations = rehydrations
        self._on_read = on_read
        self._place: Address | Folder | None = None
        self._row: Row | None = None
        self._deleted: Blob | None = None
        self._is_nested = False
        self._account = Account()
        self._container: list[Paragraph] = []
        self._peeked: Page[Row] | None = None
        #: The position of each blob among the peeked rows, by its name.
        self._peeked_at: dict[str, int] = {}
        #: The number and size of the blobs below each folder that a scan has been through.
        self.measured: dict[Folder, tuple[int, int]] = {}
        self._read: dict[Address, tuple[float, Details]] = {}
        self._trouble: BlobError | None = None
        #: What the lifecycle policy has in store for a blob, and that blob as it was read.
        self._outlook: tuple[Blob, list[str]] | None = None

    def follow(
        self, place: Address | Folder | None, row: Row | None, listed: Blob | None, is_nested: bool = False
    ) -> None:
        """Describe another row. `listed` is its blob, where the listing keeps whole blobs.

        `is_nested` is for a list that reaches into subfolders, where the table may have to cut long paths.
        """
        self._is_nested = is_nested
        moved = place != self._place
        self._place, self._row, self._deleted = place, row, listed if listed and listed.deleted else None
        if moved:
            self.top, self._trouble, self._container, self._peeked = 0, None, [], None
            self.fetch()
        self.redraw()

    def invalidate(self) -> None:
        """Forget what was read, and read the current place again."""
        self.measured.clear()
        self._read = {
            address: (0.0, details) for address, (_, details) in self._read.items() if address == self._place
        }
        self.fetch()

    def update_blob(self, blob: Blob) -> None:
        """Take a blob's newly read properties, such as a poll gives."""
        if self._peeked and isinstance(self._place, Folder) and blob.address.is_base:
            name, rows = self._place.name_of(blob.address), self._peeked.items
            if (position := self._peeked_at.get(name or "")) is not None:
                rows[position] = blob.full_row._replace(name=rows[position].name)
        if known := self._read.get(blob.address):
            if known[1].blob.etag == blob.etag:
                fresh = replace(blob, tags=known[1].blob.tags, metadata=known[1].blob.metadata)
                self._read[blob.address] = known[0], replace(known[1], blob=fresh)
                if blob.address == self._place and fresh != known[1].blob:
                    self.fetch()
            else:
                del self._read[blob.address]
                self.fetch()

    def on_show(self) -> None:
        self.fetch()

    def fetch(self) -> None:
        """Start reading the current place's details, and drop any read that is under way."""
        place = self._place
        self.workers.cancel_group(self, "details")
        if not self.display or self._deleted or place is None:
            return
        if isinstance(place, Address):
            if place not in self._read or time.monotonic() - self._read[place][0] > _FRESH_FOR:
                start_task(self, lambda: self._read_blob(place), "details", on_error=self._failed)
            else:
                start_task(self, lambda: self._read_outlook(place), "details", on_error=self._failed)
        else:
            start_task(self, lambda: self._read_folder(place), "details", on_error=self._failed)

    async def _read_blob(self, address: Address) -> None:
        await asyncio.sleep(REST)
        session = self._session
        details, self._account = await asyncio.gather(
            session.catalog.details(address), session.account_info.account(address)
        )
        self._read[address], self._trouble = (time.monotonic(), details), None
        if len(self._read) > _REMEMBERED:
            del self._read[next(iter(self._read))]
        self._on_read(details.blob)
        self.redraw()
        await self._read_outlook(address)

    async def _read_outlook(self, address: Address) -> None:
        if known := self._read.get(address):
            self._outlook = known[1].blob, await self._session.lifecycle.outlook(known[1].blob)
            self.redraw()

    async def _read_folder(self, folder: Folder) -> None:
        await asyncio.sleep(REST)
        try:
            self._peeked = await first_page(self._session.catalog, folder, _PEEKED_ENTRIES)
            rows, self._trouble = self._peeked.items, None
            self._peeked_at = {row.name: at for at, row in enumerate(rows) if not row.is_folder}
            if self._session.catalog.can(Ability.SEE_CHANGES):
                self._session.watcher.see_rows(folder, rows)
            self.redraw()
        except BlobError as error:
            self._failed(error)
        if count := await self._session.catalog.count(Search(folder)):
            self.measured[folder] = count.blobs, count.size
            self.redraw()
        if not folder.prefix and self._session.has_account:
            await self._read_container(folder)

    async def _read_container(self, folder: Folder) -> None:
        account_info = self._session.account_info
        container, account, days = await asyncio.gather(
            self._session.client.get_container(folder.container),
            account_info.account(folder.container),
            account_info.soft_delete_days(),
        )
        self._container = list(detail_text.container_sheet(container, account, days))
        self.redraw()

    def _failed(self, error: BlobError) -> None:
        self._trouble = error
        if isinstance(self._place, Address):
            self._read.pop(self._place, None)
        self.redraw()

    def redraw(self) -> None:
        if is_hidden(self):
            return
        place, keys, trouble = self._place, shell(self).keys, []
        if self._trouble:
            retry = paragraph(f"Press {keys['refresh']} to try again.", "muted")
            trouble = [*paint.explain(self._trouble), retry]
        if isinstance(place, Address):
            wait = self._rehydrations.wait_at(place)
            details = Details(self._deleted) if self._deleted else self._read.get(place, (0, None))[1]
            if details:
                outlook = self._outlook[1] if self._outlook and self._outlook[0] == details.blob else []
                sheet = detail_text.blob_sheet(details, wait, self._account, outlook)
            elif self._row:
                sheet = detail_text.row_sheet(self._row, wait) + (trouble or _NOT_READ_YET)
            else:
                sheet = trouble or [paragraph("Reading…", "muted")]
        elif place is None:
            sheet = [paragraph("Details of the blob under the cursor appear here.", "muted")]
        else:
            sheet = self._folder_sheet(place) + trouble + self._container
        self.heading = _name(place)
        if isinstance(place, Address) and not self._session.catalog.can(Ability.SEE_CHANGES):
            sheet = [self._provenance(place), *sheet]
        is_cut = paint.shorten(self.heading, self.inner_width - 3) != self.heading
        if isinstance(place, Address) and (is_cut or self._is_nested):
            sheet = [detail_text.entry("Name", readable.visible_name(place.name)), *sheet]
        self.show(sheet)

    def _provenance(self, address: Address) -> Paragraph:
        if self._session.has_account and address in self._read:
            return paragraph("As it is now, in the live account:", "muted")
        return paragraph("As the report has it:", "muted")

    def _folder_sheet(self, folder: Folder) -> list[Paragraph]:
        keys = shell(self).keys
        hint = paragraph(
            f"Press {keys['open']} to open it, or {keys['space']} for its space by tier.", "muted"
        )
        progress: list[Paragraph] = []
        if readiness := self._rehydrations.readiness(folder):
            progress += detail_text.rehydration_sheet(readiness, self._rehydrations.wait_below(folder))
        if self._peeked is None:
            return [*progress, hint, detail_text.GAP]
        sheet = detail_text.folder_sheet(
            folder, self._peeked, self.measured.get(folder), self.inner_width - 2
        )
        advice = []
        has_archived = any(row.traits.needs_rehydrating for row in self._peeked.items)
        if has_archived and not self._session.client.read_only:
            text = f"Press {keys['download']} to rehydrate, then download."
            advice = [detail_text.GAP, paragraph(text, "muted")]
        return [*progress, *sheet, *advice, detail_text.GAP]


def _name(place: Address | Folder | None) -> str:
    if place is None:
        return "Details"
    if isinstance(place, Address):
        name = place.leaf or place.name
        return name if place.is_base else f"{name} ({'snapshot' if place.snapshot else 'version'})"
    return place.prefix[len(place.parent.prefix) :] or f"{place.container}/"
