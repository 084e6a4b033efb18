"""The monthly bill by subfolder, tier and age, and the moves that would make it smaller."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from textual.app import ComposeResult
from textual.dom import DOMNode

from blobtui.catalog.folder_history import FolderHistory
from blobtui.catalog.lister import Ability
from blobtui.catalog.sources import Search
from blobtui.changes.tier import SetTier
from blobtui.cost.advisor import AccountFacts
from blobtui.cost.bill import AGE_LABELS, CostReport, bill_text
from blobtui.cost.headline import CostHeadline
from blobtui.cost.holdings import Holdings
from blobtui.cost.list_prices import BUILT_IN, REDUNDANCIES
from blobtui.cost.pricing import Prices
from blobtui.cost.prune_saving import PruneSaving
from blobtui.cost.saving import Saving
from blobtui.cost.savings import Suggestion
from blobtui.cost.statement import cost_statement
from blobtui.cost.table import cost_table
from blobtui.lifecycle.exporting import rule_for
from blobtui.model.address import Folder
from blobtui.model.errors import InvalidInput
from blobtui.pruning import PruneScope
from blobtui.reports.space import SpaceTotals
from blobtui.reports.table import ReportTable, TableColumn, TableRow
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.browser.tier_styles import tier_legend, tier_shares_bar
from blobtui.ui.files.prune import offer_prune
from blobtui.ui.jobs.review import Review
from blobtui.ui.jobs.rule import offer_rule
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Labelled, Paragraphs, RadioRow, TextField
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.shell import NotHere, shell, start_task
from blobtui.ui.reports.drawing import legend
from blobtui.ui.reports.report import ReportKey, ReportScreen
from blobtui.ui.reports.visit import show_report


class CostScreen(ReportScreen[CostReport]):
    """The page of costs, on which a saving opens as a plan, as its blobs or as a rule."""

    BINDINGS = [("L", "rule"), ("p", "prices")]
    #: The largest bill of a row, which fills its bar.
    _dearest = 0.0
    file_stem, exports = "cost", "the bill, its total and the savings"

    def new_report(self, folder: Folder) -> CostReport:
        return CostReport(folder, self.session.advisor, self.session.lifecycle.rules_acting_in)

    def name_of(self, where: str) -> str:
        return f"Estimated cost of {where}"

    def summary(self) -> str:
        total, prices = self.report.total, self.report.prices
        bill = bill_text(self.report.holdings().bill(prices))
        return f"{readable.size(total.size)} · {bill} {prices.currency} a month"

    def own_keys(self) -> list[ReportKey]:
        return [
            ReportKey("L", "Rule", "Turn the saving into a lifecycle rule, and save that", self.action_rule),
            ReportKey("p", "Prices", "Fetch list prices for this account's region", self.action_prices),
        ]

    def notes(self) -> list[Paragraph]:
        notes = list(self.report.notes())
        if self.session.advisor.prices is BUILT_IN and self.session.connection.endpoint.cloud:
            notes.append("Press p for this account's list prices.")
        return [paragraph(" ".join(notes), "muted")]

    def table(self) -> ReportTable:
        table, prices = cost_table(self.report), self.report.prices
        # The first folder is the dearest.
        parts = [self.report.holdings(name) for name in self.report.dearest_first()[:1]]
        ages = map(self.report.holdings_of_age, range(len(AGE_LABELS)))
        self._dearest = max(holdings.bill(prices).worst for holdings in (*parts, *ages))
        return table

    def headline(self) -> list[Line]:
        headline = CostHeadline.of(self.report)
        money = [(headline.bill, "strong"), ("    ", ""), (headline.saving, "success")]
        return [money, [(headline.fine_print, "muted")]]

    def draw_row(self, row: TableRow, columns: Sequence[TableColumn], width: int) -> Line:
        """Bars show money, on one scale for the whole page, shaded by the tiers that it is paid for."""
        line = super().draw_row(replace(row, bar_scale=0), columns, width)
        if row.bar_scale and isinstance(row.subject, Holdings) and self._dearest:
            bills = row.subject.bill_by_tier(self.report.prices)
            shares = {tier: bill.worst / self._dearest for tier, bill in bills.items()}
            line += [("  ", ""), *tier_shares_bar(shares, width - paint.width_of(line) - 3)]
        return line

    def table_to_export(self) -> ReportTable:
        return cost_statement(self.report)

    def has_no_totals(self) -> bool:
        return not (self.report.total.blobs or self.report.extras)

    def about(self, row: TableRow) -> list[Paragraph]:
        if isinstance(row.subject, Saving):
            cautions = " ".join(self.report.cautions(row.subject))
            return [paragraph(row.subject.headline, "strong"), paragraph(cautions)]
        if isinstance(row.subject, SpaceTotals):
            return _about_extra(row.label.text, row.subject)
        return _by_tier(row.subject, self.report.prices) if isinstance(row.subject, Holdings) else []

    def open_row(self, row: TableRow) -> None:
        if isinstance(row.subject, Suggestion):
            self._review(row.subject)
        elif isinstance(row.subject, PruneSaving):
            self._prune(row.subject)
        else:
            super().open_row(row)

    @property
    def _saving(self) -> Saving | None:
        """The saving that the cursor is on, if it is on one."""
        subject = self.current.subject if self.current else None
        return subject if isinstance(subject, Saving) else None

    def action_browse(self) -> None:
        if isinstance(saving := self._saving, Suggestion):
            chosen = self.report.selection_for(saving)
            self.close(Search(saving.folder, chosen.query, recursive=chosen.recursive))
        elif saving:
            self.close(FolderHistory(saving.folder))
        else:
            super().action_browse()

    def _review(self, suggestion: Suggestion) -> None:
        async def review() -> None:
            self._require_writing()
            chosen = self.report.selection_for(suggestion).named_by(self.catalog)
            dialog = _SavingReview.of(self.session, chosen, [SetTier(suggestion.target)])
            assert isinstance(dialog, _SavingReview)
            dialog.suggestion = suggestion
            if await self.app.push_screen_wait(dialog):
                self.close()  # the totals are out of date

        start_task(self, review, "review")

    def _prune(self, saving: PruneSaving) -> None:
        async def review() -> None:
            self._require_writing()
            if await offer_prune(shell(self), self.session, PruneScope(saving.folder)):
                self.close()

        start_task(self, review, "review")

    def _require_writing(self) -> None:
        self.catalog.require(Ability.BE_EDITED)
        if self.session.client.read_only:
            raise NotHere("This connection is read-only. Press b to list these blobs, or L for a rule.")

    def action_rule(self) -> None:
        if self._saving:
            _offer_as_rule(self, self.session, self._saving)
        else:
            shell(self).toast("Move to one of the savings first.", severity="warning")

    def action_prices(self) -> None:
        async def fetch() -> None:
            try:
                url = self.session.advisor.check_may_fetch(os.environ)
            except InvalidInput as refusal:
                raise NotHere(str(refusal)) from None
            folder = self.report.folder
            dialog = FetchPrices(self.session, url, folder, await self.session.advisor.facts(folder))
            if await self.app.push_screen_wait(dialog):
                for report in {self.report, *self.finished.values()}:
                    if report.complete:
                        await report.reconsider()
                self.redraw()

        start_task(self, fetch, "prices")


class _SavingReview(Review):
    """The review of a saving. Its filter names a tier, which no rule can, so the saving makes the rule."""

    suggestion: Suggestion

    def action_rule(self) -> None:
        _offer_as_rule(self, self._session, self.suggestion)


def _offer_as_rule(screen: DOMNode, session: Session, saving: Saving) -> None:
    async def export() -> None:
        try:
            rule = rule_for(saving)
        except InvalidInput as refusal:
            raise NotHere(refusal.cause) from None
        await offer_rule(shell(screen), session, rule)

    start_task(screen, export, "rule")


class FetchPrices(Dialog[Prices]):
    """The dialog that fetches the list prices for a region and redundancy."""

    verb = "Fetch"

    def __init__(self, session: Session, url: str, folder: Folder, facts: AccountFacts) -> None:
        super().__init__("List prices")
        self._session, self._url, self._folder = session, url, folder
        self._region = TextField(facts.region or "", "such as westeurope")
        self._redundancy = RadioRow(REDUNDANCIES)
        self._redundancy.choose(facts.redundancy or REDUNDANCIES[0])

    def body(self) -> ComposeResult:
        now = f"Estimates now use {self._session.advisor.prices.label}."
        ask = f"This asks {self._url} for a region's prices. It sends no account name or credential."
        yield Paragraphs([paragraph(f"{now} {ask}")], id="question")
        yield Labelled("Region", self._region)
        yield Labelled("Redundancy", self._redundancy)

    def apply(self) -> None:
        async def fetch() -> None:
            self.show_outcome([paragraph("Fetching…", "muted")])
            region, redundancy = self._region.text.strip(), self._redundancy.value
            advisor, ca_bundle = self._session.advisor, self._session.connection.request.ca_bundle
            self.close(await advisor.fetch_prices(self._url, self._folder, region, redundancy, ca_bundle))

        start_task(self, fetch, "fetch", on_error=self.show_error)


def _by_tier(holdings: Holdings, prices: Prices) -> list[Paragraph]:
    spans: Line = []
    for tier, bill in holdings.bill_by_tier(prices).items():
        spans += [
            (f"{text}({bill_text(bill)})", role) for text, role in tier_legend({tier: holdings.sizes[tier]})
        ]
    return legend(spans)


def _about_extra(label: str, totals: SpaceTotals) -> list[Paragraph]:
    text = (
        f"{label}: {totals.blobs:,}. Outside Smart, shared blocks are billed once, so this is an upper bound."
    )
    return [paragraph(text), *legend(tier_legend(totals.by_tier))]


async def show_cost(browser: Browser) -> None:
    await show_report(browser, partial(CostScreen, browser.session, current_folder(browser)))
