"""Space by subfolder and tier, filling in while it is measured."""

from functools import partial

from blobtui.model.address import Folder
from blobtui.reports.space import Usage
from blobtui.reports.space_table import space_table
from blobtui.reports.table import ReportTable, TableRow
from blobtui.text import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.browser.tier_styles import tier_legend
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.reports.drawing import legend
from blobtui.ui.reports.report import ReportScreen
from blobtui.ui.reports.visit import show_report


class SpaceScreen(ReportScreen[Usage]):
    """The page of space by subfolder and tier."""

    file_stem = "space"

    def new_report(self, folder: Folder) -> Usage:
        return Usage(folder)

    def name_of(self, where: str) -> str:
        return f"Space by tier in {where}"

    def summary(self) -> str:
        total = self.report.total
        totals = f"{readable.count(total.blobs, 'blob')} · {readable.size(total.size)}"
        rate = "" if self.report.complete or self._error else self.report.coverage.rate.text
        return f"{totals} · {rate}" if rate else totals

    def table(self) -> ReportTable:
        return space_table(self.report)

    def has_no_totals(self) -> bool:
        return not self.report.parts

    def about(self, row: TableRow) -> list[Paragraph]:
        return [] if row.key == "total" else legend(tier_legend(row.by_tier), "This row  ")

    def notes(self) -> list[Paragraph]:
        caveats = [paragraph(text, "warning") for text in self.report.coverage.caveats]
        return [*legend(tier_legend(self.report.total.by_tier), "In all    "), *caveats]


async def show_space(browser: Browser) -> None:
    def keep_totals(usage: Usage) -> None:
        if usage.complete:
            known = {usage.folder_of(name): part for name, part in usage.parts.items() if name.endswith("/")}
            for folder, totals in {usage.folder: usage.total, **known}.items():
                browser.details.measured[folder] = totals.blobs, totals.size
            browser.details.redraw()

    await show_report(browser, partial(SpaceScreen, browser.session, current_folder(browser)), keep_totals)
