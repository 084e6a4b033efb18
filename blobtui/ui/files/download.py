"""The dialog for downloading blobs, which rehydrates archived ones first."""

import contextlib
from collections.abc import Callable, Mapping, Sequence

from textual.app import ComposeResult

from blobtui.catalog.lister import Ability
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import BY_COPY as COPY_REMEDY
from blobtui.changes.cautions import Remedy
from blobtui.changes.change import Change
from blobtui.changes.destination import as_folder, parse_destination
from blobtui.changes.download import Download
from blobtui.changes.rehydrate_download import RehydrateAndDownload
from blobtui.jobs import lead
from blobtui.jobs.lead import Statement
from blobtui.model import tiers
from blobtui.model.address import Folder
from blobtui.model.blob import Blob
from blobtui.model.enums import Tier
from blobtui.model.errors import BlobError
from blobtui.model.row import Row, Traits
from blobtui.rest import calls
from blobtui.rest.listing.page_parser import Page
from blobtui.session import Session
from blobtui.text import readable
from blobtui.transfer.local_names import typed_path
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import listed_traits, run_dialog, selection
from blobtui.ui.connect.address_field import DestinationField
from blobtui.ui.editors.editor import REVIEW_FOLLOWS, Editor
from blobtui.ui.editors.rehydration_ways import BY_COPY, IN_PLACE, LABEL_WIDTH, RehydrationWays
from blobtui.ui.editors.tier_totals import TierTotals
from blobtui.ui.kit.controls import Labelled, RadioRow, TextField
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.shell import is_working, start_task
from blobtui.ui.local.path_field import PathField

SKIP, REPLACE, REHYDRATE = "Skip", "Replace", "Rehydrate"
YES, NO = "Yes", "No"
#: How many of the chosen folders are looked into for archived blobs, and how far.
_FOLDERS_LOOKED_AT, _BLOBS_LOOKED_AT = 10, 1000
_WHEN = "Downloads start when ready, while blobtui is open or when it next starts."


class DownloadEditor(Editor):
    """Asks for a local folder and starts a download. For archived blobs it asks how to rehydrate them."""

    heading = "Download"
    operation = calls.READ_BLOB
    needs_customer_key = True
    in_background = True
    verb = "Download"

    def __init__(self, session: Session, selection: Selection, listed: set[Traits] | None = None) -> None:
        """`listed` holds the tiers and states of the chosen blobs, where they are all known."""
        super().__init__(session, selection)
        self._listed = listed
        self._folder = PathField(session.settings.download_folder or ".", "a local folder", folders_only=True)
        self._existing = RadioRow([SKIP, REPLACE])
        self._verify = RadioRow([YES, NO])
        self._archived = RadioRow([REHYDRATE, SKIP])
        self._ways = RehydrationWays()
        #: What each way to rehydrate comes to, once every blob has been read.
        self._totals: TierTotals | None = None
        self._can_total = TierTotals.can_scan(selection)
        self._method, self._priority = self._ways.method, self._ways.priority
        self._copies = DestinationField(f"{self._base.path or 'container/'}rehydrated/")

    @property
    def _base(self) -> Folder:
        blob = self.selection.only_blob
        return blob.folder if blob else self.selection.base

    @property
    def _traits(self) -> set[Traits] | None:
        return {self.blob.traits} if self.blob else self._listed

    @property
    def _may_rehydrate(self) -> bool:
        traits = self._traits
        return not self.session.client.read_only and (traits is None or _any_archived(traits))

    @property
    def _rehydrates(self) -> bool:
        return self._may_rehydrate and self._archived.value == REHYDRATE

    @property
    def _may_wait(self) -> bool:
        traits = self._traits
        if self._rehydrates or traits is not None:
            return self._rehydrates or any(each.rehydrating_to for each in traits or ())
        pending = self.session.watcher.pending.values()
        return any(self.selection.includes(watch.address, watch.row) for watch in pending)

    @property
    def needs_lease(self) -> bool:  # type: ignore[override]
        return self._rehydrates and self._method.value == IN_PLACE

    @property
    def plans_slowly(self) -> bool:  # type: ignore[override]
        return self._rehydrates

    async def read_more(self, blob: Blob) -> None:
        if self._may_rehydrate:
            self._totals = await TierTotals.of_blob(self.session, blob)

    def fields(self) -> ComposeResult:
        if self.blob and tiers.is_archived_history(self.blob):
            self._method.choose(BY_COPY)
            self._method.disable_only(IN_PLACE)
        elif self._traits is None:
            self._archived.choose(SKIP)  # until an archived blob turns up
            start_task(self, self._look_for_archived, "look", on_error=lambda error: None)  # the review tells
        yield Labelled("To folder", self._folder, width=LABEL_WIDTH)
        if not self.blob:
            yield Labelled("Archived", self._archived, id="archived", width=LABEL_WIDTH)
        yield self._ways
        yield Labelled("Copy to", self._copies, id="copies", width=LABEL_WIDTH)
        yield Labelled("Existing", self._existing, id="existing", width=LABEL_WIDTH)
        yield Labelled("Check MD5", self._verify, id="verify", width=LABEL_WIDTH)

    async def _look_for_archived(self) -> None:
        """Look at the first blobs of the chosen folders. With more, the choice stays on offer unchosen."""
        chosen, catalog = self.selection, self.session.catalog
        folders = [chosen.view.source.folder] if chosen.view else chosen.folders
        seen: set[Traits] = set()
        is_all = not chosen.blobs and len(folders) <= _FOLDERS_LOOKED_AT
        for folder in folders[:_FOLDERS_LOOKED_AT]:
            pages = catalog.scan(folder, recursive=True, first_page_size=_BLOBS_LOOKED_AT, read_ahead=False)
            async with contextlib.aclosing(pages):
                page = await anext(pages, Page[Row]([], None))
            if catalog.can(Ability.SEE_CHANGES):
                self.session.watcher.see_rows(folder, page.items)
            seen.update(row.traits for row in page.items if chosen.includes(folder.blob(row.name), row))
            is_all = is_all and not page.marker and not folder.is_account
        if is_all and catalog.can(Ability.SEE_CHANGES):
            self._listed = seen
        if _any_archived(seen):
            self._archived.choose(REHYDRATE)
        self.revalidate()

    def _start_scan(self) -> None:
        is_wanted = self._rehydrates and self._can_total and not (self.blob or self._totals)
        if is_wanted and self.is_active and not is_working(self, "scan"):
            start_task(self, self._scan, "scan", on_error=self._scan_failed)

    async def _scan(self) -> None:
        self._totals = await TierTotals.of_selection(self.session, self.selection, only_archived=True)
        self.revalidate()

    def _scan_failed(self, error: BlobError) -> None:
        """Do without prices. The review will say what is wrong."""
        self._can_total = False
        self.revalidate()

    def on_screen_suspend(self) -> None:
        self.workers.cancel_group(self, "scan")  # the review reads the same blobs

    def on_screen_resume(self) -> None:
        if self._ready:
            self._start_scan()

    async def lead_for_several(self, changes: list[Change]) -> Sequence[Statement]:
        if not (self._rehydrates and self._can_total):
            return REVIEW_FOLLOWS
        if self._totals is None:
            return [Statement("quiet", "Adding up the archived blobs…")]
        found = self._totals.of_rehydrations(self._ways.choice(Tier.HOT))
        return lead.lead(found, self.session.advisor.prices) if found.steps else REVIEW_FOLLOWS

    def revalidate(self) -> None:
        traits = self._traits
        has_online = traits is None or any(each.tier != Tier.ARCHIVE for each in traits)
        shown = {
            "archived": self._may_rehydrate,
            "copies": self._rehydrates and self._method.value == BY_COPY,
            "existing": has_online,
            "verify": has_online,
        }
        for row in self.form.query(Labelled):
            row.display = shown.get(row.id or "", True)
        self._ways.display = self._rehydrates
        self._ways.show_prices(Tier.HOT, self._totals, self.session.advisor.prices)
        self.show_verb("Rehydrate" if self._rehydrates else "Download")
        self._start_scan()
        self.show_title("Rehydrate, then download" if self._rehydrates else "Download")
        super().revalidate()

    def on_descendant_focus(self) -> None:
        if self._ready and self.blob and self._rehydrates and not self._failure:
            self.revalidate()  # which offers or withdraws the remedy's key

    def action_submit(self) -> None:
        """Enter in the folder's field downloads, unless that would pay for a rehydration unreviewed."""
        if self.focused is self._folder and not (self.blob and self._rehydrates):
            self.action_apply()
        else:
            super().action_submit()

    def changes(self) -> list[Change]:
        folder = str(typed_path(self._folder.text))
        options = folder, self._base.path, self._existing.value == REPLACE, self._verify.value == YES
        if not self._rehydrates:
            return [RehydrateAndDownload(*options) if self._may_wait else Download(*options)]
        copy_to = ""
        if self._method.value == BY_COPY:
            copy_to = as_folder(parse_destination(self._copies.text, self.session.client.endpoint)).path
        return [RehydrateAndDownload(*options, self._priority.value, copy_to)]

    def remedies(self) -> Mapping[Remedy, Callable[[], object]]:
        if self.blob and isinstance(self.focused, TextField):  # its key would be typed into the field
            return {}
        return {COPY_REMEDY: lambda: self._method.choose(BY_COPY)}

    def remarks(self) -> list[Paragraph]:
        remarks = [_WHEN] if self._may_wait else []
        if self._rehydrates and self._totals and not self.blob:
            found = self._totals.of_rehydrations(self._ways.choice(Tier.HOT))
            blobs = f"{found.count()}, {readable.size(found.volume.size)}"
            remarks.insert(0, f"Prices are for rehydrating {blobs}, without the download.")
        return [paragraph(text, "muted") for text in remarks]


def _any_archived(traits: set[Traits]) -> bool:
    return any(each.needs_rehydrating for each in traits)


async def download(browser: Browser) -> None:
    chosen = selection(browser)
    listed = listed_traits(browser, chosen)
    await run_dialog(browser, DownloadEditor(browser.session, chosen, listed))
