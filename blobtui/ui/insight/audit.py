"""The protection audit's page."""

from collections.abc import AsyncGenerator, Sequence

from blobtui.catalog.export import Format
from blobtui.insight.audit import Audit, Total
from blobtui.rest.address import Folder
from blobtui.rules import readable
from blobtui.session import Session
from blobtui.ui.actions import ACTIONS
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.insight.report import Entry, ReportScreen, heading, show_report
from blobtui.ui.kit import paint
from blobtui.ui.kit.bars import Hint
from blobtui.ui.kit.notices import Copied
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.shell import shell
from blobtui.ui.local.export_form import ExportForm, row_pieces

#: In cells: the label, the count and the size.
_LABEL, _COUNT, _SIZE = 20, 12, 10


class AuditScreen(ReportScreen[Audit]):
    BINDINGS = [ACTIONS["export"].bind("export"), ("c", "copy")]

    def __init__(self, session: Session, folder: Folder) -> None:
        super().__init__(session.catalog, folder)
        self._session = session

    def new_report(self, folder: Folder) -> Audit:
        return Audit(folder)

    def name_of(self, where: str) -> str:
        return f"Protection of {where}"

    def summary(self) -> str:
        return self.report.scope

    def entries(self) -> Sequence[Entry]:
        audit = self.report
        if not audit.everything.versions:
            return []
        entries = [
            heading(f"{'':{_LABEL}}{'Versions':>{_COUNT}}{'Size':>{_SIZE}}"),
            *map(self._entry, audit.totals),
        ]
        if ending := [total for total in audit.timeline if total.versions]:
            entries += [heading(), heading("Retention ends"), *map(self._entry, ending)]
        return entries

    def _entry(self, total: Total) -> Entry:
        def draw(width: int) -> Line:
            role = "warning" if total.needs_attention else ""
            figures = f"{total.versions:>{_COUNT},}{readable.size(total.size):>{_SIZE}}  "
            if not total.versions:
                return [(f"{total.label:{_LABEL}}{0:>{_COUNT}}", "muted")]
            cells = round(
                total.versions / self.report.everything.versions * (width - _LABEL - len(figures) - 1)
            )
            bar = paint.progress_bar(1, max(1, cells), role or "accent")
            return [(f"{total.label:{_LABEL}}{figures}", role), *bar]

        def about() -> list[Paragraph]:
            return [Paragraph([(f"{total.meaning} ", ""), (total.filter, "accent")])]

        return Entry(total.label, draw, about, self.report.rows_of(total))

    def notes(self) -> Sequence[Paragraph]:
        lines = self.report.statement(self._session.client.endpoint.label)
        return [paragraph(line, "warning" if line in self.report.doubts else "muted") for line in lines]

    def hints(self) -> list[Hint]:
        return [
            Hint(shell(self).keys["export"], "Export", self.action_export),
            Hint("c", "Copy", self.action_copy),
        ]

    def action_again(self) -> None:
        self._session.account_info.forget()
        super().action_again()

    def action_copy(self) -> None:
        lines = self.report.as_text(self._session.client.endpoint.label)
        self.app.push_screen(Copied("report", "\n".join(map(readable.visible, lines))))

    def action_export(self) -> None:
        """Only totals are kept, so every version is listed again."""

        def pieces(file_format: Format) -> AsyncGenerator[tuple[str, int], None]:
            audits.append(audit := Audit(folder))
            return row_pieces(audit.scan(self.catalog), folder, audit.fields(), file_format)

        folder, audits = self.report.folder, list[Audit]()
        where = "the account" if folder.is_account else str(folder)
        what = f"The protection of every version in {where}"
        self.app.push_screen(
            ExportForm(self._session, what, f"audit-{where}", pieces, lambda: list(audits[-1].doubts))
        )


async def show_audit(browser: Browser) -> None:
    browser.session.account_info.forget()  # an audit must not rest on what containers had minutes ago
    await show_report(browser, AuditScreen(browser.session, current_folder(browser)))
