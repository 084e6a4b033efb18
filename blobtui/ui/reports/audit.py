"""The page that shows a protection audit: how many versions are under retention or a legal hold."""

from collections.abc import Sequence
from functools import partial

from blobtui.catalog.lister import Ability
from blobtui.model.address import Folder
from blobtui.reports.audit import Audit, AuditTotal
from blobtui.reports.audit_table import audit_table, audit_text
from blobtui.reports.table import ReportTable, TableColumn, TableRow
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.shell import shell
from blobtui.ui.local.export_form import ExportForm
from blobtui.ui.reports.report import ReportScreen
from blobtui.ui.reports.visit import show_report


class AuditScreen(ReportScreen[Audit]):
    """The page of a protection audit, from which every version can be exported."""

    file_stem, exports = "audit", "every version"

    def new_report(self, folder: Folder) -> Audit:
        # Drop cached container properties, so that the audit sees the policies and holds in force now.
        self.session.account_info.forget()
        return Audit(folder)

    def name_of(self, where: str) -> str:
        return f"Protection of {where}"

    def summary(self) -> str:
        return self.report.scope

    def table(self) -> ReportTable:
        return audit_table(self.report)

    def has_no_totals(self) -> bool:
        return not self.report.everything.versions

    def draw_row(self, row: TableRow, columns: Sequence[TableColumn], width: int) -> Line:
        """Draw a total, with a bar for its share of all versions.

        A total with no versions is dimmed, and shows neither a size nor a bar.
        """
        total = row.subject
        assert isinstance(total, AuditTotal)
        if not total.versions:
            return [(text, "muted") for text, _ in super().draw_row(row, columns[:1], width)]
        line = [*super().draw_row(row, columns, width), ("  ", "")]
        cells = round(total.versions / self.report.everything.versions * (width - paint.width_of(line) - 1))
        return [*line, *paint.progress_bar(1, max(1, cells), row.label.role or "accent")]

    def about(self, row: TableRow) -> list[Paragraph]:
        total = row.subject
        assert isinstance(total, AuditTotal)
        lines = [Paragraph([(f"{total.meaning} ", ""), (total.filter, "accent")])]
        if total.needs_attention and total.versions:
            lines.append(paragraph(self._what_to_do()))
        return lines

    def _what_to_do(self) -> str:
        keys = shell(self).keys
        text = f"{keys['open']} lists them; there {keys['export']} exports the list"
        if self.session.client.read_only or not self.catalog.can(Ability.BE_EDITED):
            return f"{text}."
        return f"{text}, and {keys['mark_all']} then {keys['immutability']} protects it."

    def notes(self) -> Sequence[Paragraph]:
        lines = self.report.statement(self.session.client.endpoint.label)
        return [
            paragraph(line, "warning" if line in self.report.coverage.caveats else "muted") for line in lines
        ]

    def as_text(self) -> list[str]:
        return audit_text(self.report, self.session.client.endpoint.label)

    def export_form(self) -> ExportForm:
        return self.form_for_each_blob(audit_table)


async def show_audit(browser: Browser) -> None:
    await show_report(browser, partial(AuditScreen, browser.session, current_folder(browser)))
