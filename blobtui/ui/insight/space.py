"""Space by subfolder and tier, filling in while it is measured."""

from functools import partial

from blobtui.catalog.sources import Source
from blobtui.insight.usage import Totals, Usage, part_label
from blobtui.rest.address import Folder
from blobtui.rules import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.browser.tier_styles import tier_bar, tier_legend
from blobtui.ui.insight.report import Entry, ReportScreen, show_report
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line, Paragraph


class SpaceScreen(ReportScreen[Usage]):
    details_title = "Totals"

    def new_report(self, folder: Folder) -> Usage:
        return Usage(folder)

    def name_of(self, where: str) -> str:
        return f"Space by tier in {where}"

    def summary(self) -> str:
        total = self.report.total
        totals = f"{readable.count(total.blobs, 'blob')} · {readable.size(total.size)}"
        rate = "" if self.report.complete or self._error else self.report.rate.text
        return f"{totals} · {rate}" if rate else totals

    def entries(self) -> list[Entry]:
        report, parts = self.report, self.report.largest_first()
        return [
            Entry(
                name,
                partial(_draw, name, totals, parts[0][1].size),
                partial(_legend, part_label(name), totals),
                report.folder_of(name) if name.endswith("/") else Source(report.folder),
            )
            for name, totals in parts
        ]

    def notes(self) -> list[Paragraph]:
        return _legend("All", self.report.total)


def _draw(name: str, totals: Totals, largest: int, width: int) -> Line:
    name_width = min(36, max(12, width // 4))
    return [
        (paint.column(part_label(name), name_width), "accent" if name.endswith("/") else "muted"),
        (f"{readable.size(totals.size):>9}", ""),
        (f"{readable.count(totals.blobs, 'blob'):>17}  ", "muted"),
        *tier_bar(totals.by_tier, largest, width - name_width - 29),
    ]


def _legend(label: str, totals: Totals) -> list[Paragraph]:
    return [Paragraph(tier_legend(totals.by_tier), (paint.column(label, 9) + " ", "muted"))]


async def show_space(browser: Browser) -> None:
    screen = SpaceScreen(browser.session.catalog, current_folder(browser))
    await show_report(browser, screen)
    usage, here = screen.report, screen.report.folder
    if usage.complete:
        known = {
            here.folder(here.prefix + name): part for name, part in usage.parts.items() if name.endswith("/")
        }
        for folder, totals in {here: usage.total, **known}.items():
            browser.details.measured[folder] = totals.blobs, totals.size
        browser.details.redraw()
