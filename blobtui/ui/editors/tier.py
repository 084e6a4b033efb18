"""The editor for a blob's access tier, which also starts rehydrations."""

from collections.abc import Callable, Mapping, Sequence

from textual.app import ComposeResult
from textual.widgets import Label

from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import BY_COPY as COPY_REMEDY
from blobtui.changes.cautions import Remedy
from blobtui.changes.change import Change
from blobtui.changes.copy import Copy
from blobtui.changes.destination import destination_of, into_folder, parse_destination, suggest_destination
from blobtui.changes.tier import SetTier
from blobtui.jobs import lead
from blobtui.jobs.lead import Statement
from blobtui.model import tiers
from blobtui.model.account import Account
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType, Priority, Tier
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.rest import calls
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import listed_traits, run_dialog, selection
from blobtui.ui.connect.address_field import DestinationField
from blobtui.ui.editors import tier_table
from blobtui.ui.editors.blob_dialog import Unavailable
from blobtui.ui.editors.editor import REVIEW_FOLLOWS, Editor
from blobtui.ui.editors.rehydration_ways import BY_COPY, IN_PLACE, LABEL_WIDTH, RehydrationWays
from blobtui.ui.editors.tier_table import TierRow
from blobtui.ui.editors.tier_totals import TierChoice, TierTotals
from blobtui.ui.kit.controls import Choices, Labelled
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.shell import start_task


class TierEditor(Editor):
    """The dialog that lists the tiers with their prices. For archived blobs it asks how to rehydrate."""

    heading = "Tier"
    operation = calls.SET_TIER
    lists_changes = False

    def __init__(self, session: Session, selection: Selection, listed: set[str | None] | None = None) -> None:
        """`listed` holds the tiers that several blobs are in, where the table knows them all."""
        super().__init__(session, selection)
        premium = bool(listed and not listed.isdisjoint(tiers.PREMIUM))
        self._tiers: Sequence[str] = tuple(tiers.PREMIUM) if premium else tiers.offered()
        self._choices = Choices()
        self._columns = Label(markup=False, id="tier-columns")
        #: What each choice comes to, once every blob has been read; until then, how many have been.
        self._totals: TierTotals | None = None
        self._counted: int | None = None
        self._account = Account()
        self._all_hot = listed == {Tier.HOT}
        self._any_archived = listed is None or Tier.ARCHIVE in listed
        self._ways = RehydrationWays()
        self._priority, self._method = self._ways.priority, self._ways.method
        self._destination = DestinationField(suggest_destination(selection, "rehydrated"))

    # What is chosen

    @property
    def _copying(self) -> bool:
        return self._method.value == BY_COPY and self._may_rehydrate

    @property
    def _tier(self) -> str:
        return self._tiers[self._choices.cursor]

    @property
    def _has_archived(self) -> bool:
        return self.blob.archived if self.blob else self._any_archived

    @property
    def _may_rehydrate(self) -> bool:
        return self._has_archived and self._tier in tiers.ONLINE

    @property
    def needs_lease(self) -> bool:  # type: ignore[override]
        return not self._copying

    @property
    def plans_slowly(self) -> bool:  # type: ignore[override]
        return self._copying

    def _choice(self, tier: str) -> TierChoice:
        if self._has_archived and tier in tiers.ONLINE:
            return self._ways.choice(tier)
        return TierChoice(tier)

    def _obstacle(self, tier: str) -> str | None:
        if not (self.blob and self.context):
            return None if tier in tiers.PREMIUM else tiers.account_obstacle(tier, self._account)
        if self._method.value == BY_COPY and self.blob.archived:
            if tier == Tier.ARCHIVE:
                return "a copy has to be online"
            return tiers.account_obstacle(tier, self.context.account)
        if tiers.is_already(self.blob, tier, Priority.HIGH) and not tiers.is_inferred(self.blob):
            return f"already rehydrating to {tier}" if self.blob.rehydrating_to else "it is the current tier"
        return tiers.obstacle(self.blob, tier, self.context.account)

    def _is_current(self, tier: str) -> bool:
        blob = self.blob
        if blob is None or blob.kind == BlobType.APPEND or blob.rehydrating_to:
            return False
        return tier == blob.tier

    def changes(self) -> list[Change]:
        tier, priority, by_copy = self._choice(self._tier)
        if obstacle := self._obstacle(tier):
            raise InvalidInput(f"{tier} is not possible: {obstacle}.")
        if by_copy:
            place = parse_destination(self._destination.text, self.session.client.endpoint)
            names = destination_of(self.selection, place) if self.blob else into_folder(self.selection, place)
            return [Copy(*names, tier, priority)]
        return [SetTier(tier, priority, pin=self._is_current(tier))]

    def remedies(self) -> Mapping[Remedy, Callable[[], object]]:
        return {COPY_REMEDY: lambda: self._method.choose(BY_COPY)}

    # Reading the blobs

    async def read_more(self, blob: Blob) -> None:
        self._totals = await TierTotals.of_blob(self.session, blob)

    def blob_changed(self) -> None:
        self._priority.disable_only()
        self._method.disable_only()

    def on_screen_suspend(self) -> None:
        self.workers.cancel_group(self, "scan")  # the review reads the same blobs

    def on_screen_resume(self) -> None:
        if self._ready:
            self._start_scan()

    def _start_scan(self) -> None:
        if not (self.blob or self._totals or self._tiers[0] in tiers.PREMIUM):
            start_task(self, self._scan, "scan", on_error=self._scan_failed)

    async def _scan(self) -> None:
        session, chosen = self.session, self.selection
        places: list[Address | Folder] = [*chosen.blobs[:1], *chosen.folders[:1], chosen.base]
        if container := places[0].container:
            self._account = await session.account_info.account(container)
        self._counted = 0 if TierTotals.can_scan(chosen) else None
        self.revalidate()
        if self._counted is None:
            return
        totals = await TierTotals.of_selection(session, chosen, self._show_count)
        self._totals, self._any_archived = totals, totals.has_archived
        self.revalidate()

    def _show_count(self, counted: int) -> None:
        self._counted = counted
        self.redraw()

    def _scan_failed(self, error: BlobError) -> None:
        """Do without totals. The review will say what is wrong."""
        self._counted = None
        self.revalidate()

    # Drawing

    def fields(self) -> ComposeResult:
        cursor = self._tiers.index(Tier.COOL) if self._all_hot else 0
        if blob := self.blob:
            self._tiers = tiers.offered(blob)
            if tiers.is_archived_history(blob):
                self._method.choose(BY_COPY)
                self._method.disable_only(IN_PLACE)
            if blob.rehydrating_to:
                self._priority.choose(Priority.HIGH)
                self._priority.disable_only(Priority.STANDARD)
                self._method.disable_only(BY_COPY)
            reasons = [self._obstacle(tier) for tier in self._tiers]
            if all(reasons) and len(set(reasons)) == 1:
                raise Unavailable(readable.sentence(reasons[0] or ""))
            moves = (n for n, tier in enumerate(self._tiers) if not (reasons[n] or self._is_current(tier)))
            cursor = next(moves, 0)
        self._draw_choices(cursor)
        self._start_scan()
        yield self._columns
        yield self._choices
        yield self._ways
        yield Labelled("Copy to", self._destination, id="destination", width=LABEL_WIDTH)

    def on_option_list_option_highlighted(self) -> None:
        self.revalidate()

    def action_submit(self) -> None:
        if self.focused is self._choices and self._may_rehydrate:
            self.focus_next()
        else:
            super().action_submit()

    def revalidate(self) -> None:
        if not self._ready:
            return
        self._ways.display = self._may_rehydrate
        self.query_one("#destination").display = self._copying
        self._draw_choices(self._choices.cursor)
        if self._may_rehydrate:
            is_pending = bool(self.blob and self.blob.rehydrating_to)
            self._ways.show_prices(self._tier, self._totals, self.session.advisor.prices, is_pending)
        self.show_title(self._title())
        super().revalidate()

    def _title(self) -> str:
        blob, tier = self.blob, self._tier
        if self._obstacle(tier):
            return "Tier"
        if blob is None:
            if self._copying:
                return f"Rehydrate to {tier} by copy"
            is_all_archived = self._totals and set(self._totals.holdings.sizes) == {Tier.ARCHIVE}
            return f"{'Rehydrate' if is_all_archived and self._may_rehydrate else 'Set tier'} to {tier}"
        if blob.rehydrating_to:
            return "Raise the priority to High"
        if self._is_current(tier):
            return "Pin the tier"
        verb = "Rehydrate by copy" if self._copying else "Rehydrate" if blob.archived else "Set tier"
        return f"{verb}: {blob.tier or 'none'} → {tier}"

    def _draw_choices(self, cursor: int) -> None:
        currency = self.session.advisor.prices.currency or "Cost"
        headings = (
            (f"{currency} now", "Change a month") if self._totals else (f"{currency} a month, each TiB",)
        )
        heading, lines = tier_table.draw([self._row(tier) for tier in self._tiers], headings)
        self._columns.update(readable.visible(heading))
        self._columns.display = bool(heading)
        self._choices.show(lines, cursor)

    def _row(self, tier: str) -> TierRow:
        obstacle, prices = self._obstacle(tier), self.session.advisor.prices
        if self._is_current(tier):
            remark = "the current tier" if obstacle else "the current tier; choose it to pin it"
            return TierRow(tier, remark=f"{remark} · {self._stored()}" if tier in tiers.BLOCK else remark)
        if obstacle:
            return TierRow(tier, remark=obstacle, is_off=True)
        if tier in tiers.PREMIUM:
            return TierRow(tier, remark=f"disks up to {readable.size(tiers.PREMIUM[tier] * tiers.GIB)}")
        if self.blob and self.blob.rehydrating_to:
            return TierRow(tier, remark="rehydrating; its priority can be raised")
        if self._totals is None:
            return tier_table.for_a_tib(tier, prices)
        return tier_table.priced(tier, self._totals.of(self._choice(tier))[0], prices)

    def _stored(self) -> str:
        """How much is stored, and what that costs as it is."""
        assert self._totals
        prices = self.session.advisor.prices
        bill = self._totals.holdings.bill(prices)
        monthly = "monthly cost unknown" if bill.missing else f"{bill.text()} a month"
        return f"{readable.size(self._totals.volume.size)}, {monthly}"

    async def lead_for_several(self, changes: list[Change]) -> Sequence[Statement]:
        if self._totals:
            totals, _ = self._totals.of(self._choice(self._tier))
            nothing = [Statement("quiet", "No blob would change.")]
            return lead.lead(totals, self.session.advisor.prices) if totals.steps else nothing
        if self._counted is None:
            return REVIEW_FOLLOWS
        return [Statement("quiet", f"Adding up… {readable.count(self._counted, 'blob')} so far")]

    def remarks(self) -> list[Paragraph]:
        remarks = []
        if self._copying:
            remarks.append(
                "A copy owes no early-deletion charge, and its age for lifecycle rules starts anew."
            )
        if not self.blob and self._totals:
            remarks.append(f"Now {readable.count(self._totals.volume.blobs, 'blob')}, {self._stored()}.")
            if left_out := self._totals.of(self._choice(self._tier))[1]:
                moves = readable.count(left_out, "move")
                remarks.append(f"This leaves out {moves} to a warmer tier, which the review can include.")
        elif not self.blob and self._columns.display:
            remarks.append(f"Estimates at {self.session.advisor.prices.label}.")
        return [paragraph(text, "muted") for text in remarks]


async def edit_tier(browser: Browser) -> None:
    chosen = selection(browser)
    listed = listed_traits(browser, chosen)
    await run_dialog(
        browser, TierEditor(browser.session, chosen, {traits.tier for traits in listed} if listed else None)
    )
