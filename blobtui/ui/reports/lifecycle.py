"""What a lifecycle policy, the account's or a draft, does to a folder by some date."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Self

from textual.app import ComposeResult

from blobtui.lifecycle.explaining import outlook
from blobtui.lifecycle.policy import Policy, Rule
from blobtui.lifecycle.reading import read_policy_file
from blobtui.lifecycle.report import DueAction, LifecycleReport, Simulation, Tally, parse_day
from blobtui.lifecycle.table import lifecycle_table
from blobtui.model.address import Address, Folder
from blobtui.model.errors import InvalidInput
from blobtui.reports.table import ReportTable, TableCell, TableColumn, TableRow, TableSection
from blobtui.rest.management.account_settings import Unknown
from blobtui.session import Session
from blobtui.transfer.local_names import typed_path
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import current_folder
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Labelled, Paragraphs, RadioRow, TextField
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.prompts import Prompt
from blobtui.ui.kit.shell import start_task
from blobtui.ui.local.export_form import ExportForm
from blobtui.ui.local.path_field import PathField
from blobtui.ui.reports import drawing
from blobtui.ui.reports.report import ReportKey, ReportScreen
from blobtui.ui.reports.visit import show_report

_DRAFT, _IN_FORCE = "A draft", "The account's policy"
_WIDEST_SPREAD = 100


class PolicyDialog(Dialog[Policy]):
    """The dialog that asks for a policy's file. If none is named, it closes with the account's policy."""

    verb = "Open"

    def __init__(self, session: Session, known: Policy | Unknown) -> None:
        super().__init__("Lifecycle policy")
        self._session, self._known = session, known
        self._file = PathField("", "policy.json", folders_only=False)
        self._role = RadioRow([_DRAFT, _IN_FORCE])

    def body(self) -> ComposeResult:
        if isinstance(self._known, Unknown):
            first = f"The account's policy cannot be read. {self._known.reason}"
        else:
            first = "Leave the file empty for the account's policy."
        second = "A file can come from the portal's code view, az, PowerShell or Resource Manager."
        yield Paragraphs([paragraph(f"{first} {second}")], id="question")
        yield Labelled("File", self._file)
        yield Labelled("It is", self._role)

    def revalidate(self) -> None:
        trusted = "Details, rehydration warnings and exported rules will go by it until you quit."
        self.show_outcome([paragraph(trusted, "muted")] if self._role.value == _IN_FORCE else [])

    def apply(self) -> None:
        if self._file.text.strip():
            path = typed_path(self._file.text)
            policy = read_policy_file(str(path), path.name)
            if self._role.value == _IN_FORCE:
                self._session.lifecycle.policy_from_file = policy
            self.close(policy)
        elif isinstance(self._known, Unknown):
            raise InvalidInput("Name the file that has the policy's JSON.")
        else:
            self.close(self._known)


class LifecycleScreen(ReportScreen[LifecycleReport]):
    """The page of what a lifecycle policy does, by rule."""

    BINDINGS = [("d", "date"), ("p", "policy")]
    file_stem, exports = "lifecycle", "what is due for each blob"

    def __init__(self, session: Session, folder: Folder, policy: Policy, blob: Address | None) -> None:
        """`blob` is the one that the cursor was on. It is explained above the folder's totals."""
        self._simulation = Simulation(policy, session.lifecycle)
        self._blob, self._blobs_folder = blob, folder
        self._outlook = [paragraph("Reading…", "muted")]
        super().__init__(session, folder)

    def carry_on_from(self, earlier: Self, has_changed: bool) -> None:
        super().carry_on_from(earlier, has_changed)
        self._simulation = earlier._simulation

    def on_mount(self) -> None:
        self._read_outlook()

    def _read_outlook(self) -> None:
        async def read(address: Address) -> None:
            blob, policy = (await self.catalog.details(address)).blob, self._simulation.policy
            context = await self.session.lifecycle.context_of(blob, policy)
            show([paragraph(line) for line in outlook(policy, blob, context)])

        def show(paragraphs: list[Paragraph]) -> None:
            self._outlook = paragraphs
            self.redraw()

        if address := self._blob:
            start_task(
                self, lambda: read(address), "outlook", on_error=lambda error: show(paint.explain(error))
            )

    def new_report(self, folder: Folder) -> LifecycleReport:
        return LifecycleReport(folder, self._simulation)

    def name_of(self, where: str) -> str:
        return f"Lifecycle of {where}: due {self._simulation.when} under {self._simulation.policy.source}"

    def summary(self) -> str:
        return self.report.summary()

    def own_keys(self) -> list[ReportKey]:
        return [
            ReportKey("d", "Date", "Look ahead to a date", self.action_date),
            ReportKey(
                "p", "Policy", "Try a policy from a file, or go back to the account's", self.action_policy
            ),
        ]

    def notes(self) -> list[Paragraph]:
        return [paragraph(" ".join(self.report.notes()), "muted")]

    def table(self) -> ReportTable:
        table, blob = lifecycle_table(self.report), self._blob
        if blob is None or self.report.folder != self._blobs_folder:
            return table
        row = TableRow("blob", TableCell(blob.leaf or blob.name), subject=blob)
        return replace(table, sections=[TableSection("", [row], ()), *table.sections])

    def export_form(self) -> ExportForm:
        return self.form_for_each_blob(lifecycle_table)

    def export_caveats(self, report: LifecycleReport) -> list[str]:
        return [report.unlisted] if report.unlisted else []

    def draw_heading(self, title: str, columns: Sequence[TableColumn], width: int) -> Line:
        return _spread([(title, "title")], drawing.draw_column_headings(columns), width)

    def draw_row(self, row: TableRow, columns: Sequence[TableColumn], width: int) -> Line:
        """Draw a row with its figures at the right, which leaves room for a rule's prefixes."""
        label = (" " * row.indent + row.label.text, row.label.role)
        if isinstance(row.subject, Address):
            first = self._outlook[0].spans if self._outlook else []
            return _draw_blob(row.label.text, "".join(text for text, _ in first), width)
        if isinstance(row.subject, Rule):
            prefixes = (f"  {', '.join(row.subject.prefixes) or 'the whole account'}", "muted")
            return _spread([label, prefixes], [(f" {self._why_idle(row.subject)}", "muted")], width)
        if row.cells:
            return _spread([label], drawing.draw_cells(row.cells(), columns), width)
        return super().draw_row(row, columns, width)

    def _why_idle(self, rule: Rule) -> str:
        """Why a rule has no totals below it. Empty if it has some, or may yet get some."""
        if any(outcome.rule == rule.name for outcome in self.report.tallies):
            return ""
        if not rule.reaches(self.report.folder.path):
            return "not for this folder"
        return "nothing due" if self.report.complete else ""

    def about(self, row: TableRow) -> list[Paragraph]:
        if isinstance(row.subject, Rule):
            warnings = [each.text for each in self.report.findings() if each.rule == row.subject.name]
            return _about_rule(row.subject, warnings)
        if isinstance(row.subject, DueAction):
            return _about_outcome(row.subject, self.report.tallies[row.subject])
        return self._outlook

    def open_row(self, row: TableRow) -> None:
        if isinstance(row.subject, Address):
            self.close()
        else:
            super().open_row(row)

    def _simulate(self, simulation: Simulation) -> None:
        self._simulation = simulation
        super().action_again()
        self._read_outlook()

    def action_again(self) -> None:
        """Scan again, after reading the account's policy again."""

        async def again() -> None:
            advisor, policy = self.session.lifecycle, self._simulation.policy
            advisor.forget()
            if policy.source == Policy().source:
                policy = await advisor.known_policy() or policy
            self._simulate(replace(self._simulation, policy=policy))

        start_task(self, again, "ask")

    def action_date(self) -> None:
        def read(text: str) -> Simulation:
            return replace(self._simulation, on=parse_day(text, datetime.now(UTC)))

        async def ask() -> None:
            field = TextField(placeholder="2027-03-01 or +90d; empty for now")
            if simulation := await self.app.push_screen_wait(Prompt("Look ahead", "Date", field, read)):
                self._simulate(simulation)

        start_task(self, ask, "ask")

    def action_policy(self) -> None:
        async def ask() -> None:
            dialog = PolicyDialog(self.session, await self.session.lifecycle.policy())
            if policy := await self.app.push_screen_wait(dialog):
                self._simulate(replace(self._simulation, policy=policy))

        start_task(self, ask, "ask")


def _spread(left: Line, right: Line, width: int) -> Line:
    """A line with two ends. On a wide screen, figures stay near the name that they belong to."""
    return paint.spread(left, [*right, (" ", "")], min(width, _WIDEST_SPREAD))


def _draw_blob(name: str, outlook: str, width: int) -> Line:
    name = paint.shorten(name, width // 3)
    return [
        (name, "strong"),
        ("  " + drawing.start_of(outlook, width - paint.width_of([(name, "")]) - 3), ""),
    ]


def _about_rule(rule: Rule, warnings: list[str]) -> list[Paragraph]:
    steps = "; ".join(f"{step.action.phrase(step.form.plural)} {step.condition}" for step in rule.steps)
    tags = (
        f" They need the tags {', '.join(f'{key}={value}' for key, value in rule.tags)}." if rule.tags else ""
    )
    return [
        *(paragraph(text, "warning", ("! ", "warning")) for text in warnings),
        paragraph(f"It {steps}.{tags}"),
    ]


def _about_outcome(outcome: DueAction, tally: Tally) -> list[Paragraph]:
    is_the_same_for_all = outcome.action and not outcome.uncertain
    return [paragraph(tally.example if is_the_same_for_all else f"For one of them: {tally.example}")]


async def show_lifecycle(browser: Browser) -> None:
    session, folder = browser.session, current_folder(browser)
    known = await session.lifecycle.policy()
    policy = (
        await browser.app.push_screen_wait(PolicyDialog(session, known))
        if isinstance(known, Unknown)
        else known
    )
    if policy:
        place = browser.table.place
        blob = place if isinstance(place, Address) and place.is_base else None
        new_screen = partial(LifecycleScreen, session, folder, policy, blob)
        await show_report(browser, new_screen, lambda report: browser.details.invalidate())
