"""The preview of a plan, and the confirmations that stand between any plan and its job."""

from collections.abc import Callable, Iterable, Sequence

from textual.app import ComposeResult

from blobtui.changes import exports, preview
from blobtui.changes.change import Change
from blobtui.changes.jobs import Planning
from blobtui.changes.plan import Plan
from blobtui.changes.runner import Run
from blobtui.changes.selection import Selection
from blobtui.rest.errors import BlobError
from blobtui.rules import readable
from blobtui.session import Session
from blobtui.ui import paint
from blobtui.ui.dialogs.asking import Question, typed_confirmation
from blobtui.ui.dialogs.dialog import Dialog, Page
from blobtui.ui.dialogs.telling import Copied
from blobtui.ui.paint import Line, Paragraph, say
from blobtui.ui.shell import Shell, shell
from blobtui.ui.widgets.bars import Hints
from blobtui.ui.widgets.controls import Button, Labelled, Switches
from blobtui.ui.widgets.prose import Prose
from blobtui.ui.widgets.rows import Rows

_ROLES = {"heading": "strong", "plain": "", "change": "success", "warning": "warning", "danger": "danger"}


def paragraphs(plan: Plan, session: Session, alone: bool = False) -> list[Paragraph]:
    result = []
    for tone, text in preview.describe(plan, session.settings.prices, alone=alone):
        role, words = _ROLES.get(tone, "muted"), text.lstrip(" ")
        margin = "! " if tone in ("warning", "danger") else " " * (len(text) - len(words))
        result.append(say(words, role, (margin, role)))
    return result


def planning_for(session: Session, selection: Selection, changes: Sequence[Change]) -> Planning:
    planner = session.jobs.planner(selection.title(changes))
    return planner, lambda: planner.of_selection(selection, changes)


async def authorize(app: Shell, session: Session, plan: Plan) -> bool:
    """Ask whatever has to be asked before this plan may run."""
    production = session.connection.production and plan.writes
    if not (plan.confirmation or production):
        return True
    heading = f"{session.client.endpoint.label} is a production account" if production else "Are you sure?"
    text = [say(plan.title, "strong"), say(f"This changes {readable.count(plan.volume.blobs, 'blob')}.")]
    text += [say(reason, "danger", ("! ", "danger")) for reason in plan.irreversible]
    if plan.confirmation:
        return bool(await app.push_screen_wait(typed_confirmation(heading, text, plan.confirmation)))
    return bool(await app.push_screen_wait(Question(heading, text, ["Change production"], danger=True)))


def copy_export(
    dialog: Dialog[Run], session: Session, selection: Selection, changes: Sequence[Change], rule: bool
) -> None:
    if rule:
        note = "A rule also applies to future blobs. Merge it into any policy that the account has."
        dialog.app.push_screen(Copied("lifecycle rule", exports.as_lifecycle_rule(selection, changes), note))
        return
    request = session.connection.request
    named = {"--profile": request.profile, "--auth": request.auth, "--tenant": request.tenant}
    options = (
        ["--demo"] if request.demo else [word for o, value in named.items() if value for word in (o, value)]
    )
    note = (
        "It holds no secret, so set AZURE_STORAGE_SAS_TOKEN for it." if session.client.credential.sas else ""
    )
    commands = exports.as_commands(selection, changes, session.client.endpoint, options)
    dialog.app.push_screen(Copied("command", commands, note))


class Review(Dialog[Run]):
    """Fills in while the plan is made. Closes with the job once that has started."""

    BINDINGS = [
        ("s", "skipped"),
        ("c", "command"),
        ("L", "rule"),
        ("up,k", "scroll_lines(-1)"),
        ("down,j", "scroll_lines(1)"),
    ]
    AUTO_FOCUS = ""

    def __init__(
        self,
        session: Session,
        planning: Planning,
        exportable: tuple[Selection, Sequence[Change]] | None = None,
        option: tuple[str, Callable[[bool], Planning]] | None = None,
        if_empty: str = "",
        verb: str = "Apply",
    ) -> None:
        """`option` is a yes-or-no question, and the planning for each answer."""
        super().__init__("Review")
        self._session, self._planning, self._option = session, planning, option
        is_settable = exportable and all(change.flags() for change in exportable[1])
        self._exportable = exportable if is_settable else None
        self._if_empty, self._verb = if_empty, verb
        self._starting = False

    @classmethod
    def of(cls, session: Session, selection: Selection, changes: Sequence[Change]) -> "Review":
        return cls(session, planning_for(session, selection, changes), (selection, changes))

    @property
    def plan(self) -> Plan:
        return self._planning[0].plan

    def body(self) -> ComposeResult:
        yield Prose([say(self.plan.title, "title")])
        if self._option:
            yield Labelled(self._option[0], Switches(["No", "Yes"]), width=len(self._option[0]) + 2)

    def buttons(self) -> Iterable[Button]:
        yield Button("Skipped", "skipped", "s")
        if self._exportable:
            yield Button("Command", "command", "c")
            if any(exports.is_tier_down(change) for change in self._exportable[1]):
                yield Button("Rule", "rule", "L")
        yield self.apply_button(self._verb)
        yield self.cancel_button()

    def on_mount(self) -> None:
        self._make_plan()

    def on_switches_changed(self, event: Switches.Changed) -> None:
        if self._option and not self._starting:
            self._planning = self._option[1](event.switches.value == "Yes")
            self._make_plan()

    def _make_plan(self) -> None:
        planner, fill = self._planning

        async def make() -> None:
            await fill()
            self._show()
            # Nothing has the focus until now, so an Enter meant for Cancel can never land on Apply.
            if self.focused is None:
                self.set_focus(
                    self.query_one("#apply" if self.plan.steps and not self.plan.destructive else "#cancel")
                )

        planner.on_progress = self._show
        self._show()
        shell(self).attempt(self, make, "plan", on_error=lambda error: self.say(paint.explain(error)))

    def _show(self, trouble: BlobError | None = None) -> None:
        plan = self.plan
        progress = [] if plan.complete else [say(f"Planning… {plan.examined:,} blobs examined", "warning")]
        if plan.complete and not plan.steps and self._if_empty:
            progress = [say(self._if_empty, "accent")]
        self.say([*(paint.explain(trouble) if trouble else []), *progress, *paragraphs(plan, self._session)])
        self.query_one("#apply").disabled = not (plan.complete and plan.steps)
        self.query_one("#skipped").display = bool(plan.skipped)
        self.set_class(plan.destructive, "danger")

    def action_apply(self) -> None:
        async def start() -> None:
            try:
                if await authorize(shell(self), self._session, self.plan):
                    self.say([say("Recording the plan in the journal…", "muted")])
                    self.close(await self._session.jobs.start(self.plan))
            finally:
                self._starting = False

        if self.plan.complete and self.plan.steps and not self._starting:
            self._starting = True
            shell(self).attempt(self, start, "start", exclusive=False, on_error=self._show)

    def action_skipped(self) -> None:
        if self.plan.skipped:
            self.app.push_screen(Skipped(self.plan))

    def action_command(self) -> None:
        self._export(False)

    def action_rule(self) -> None:
        self._export(True)

    def _export(self, rule: bool) -> None:
        try:
            if self._exportable:
                copy_export(self, self._session, *self._exportable, rule)
        except BlobError as error:
            self._show(error)


class _SkipRows(Rows):
    def __init__(self, plan: Plan) -> None:
        super().__init__(f"Skipped: {plan.title}")
        self._plan = plan
        self._count = plan.skipped.total()

    @property
    def count(self) -> int:
        return self._count

    def row(self, index: int, width: int) -> Line:
        blob, reason = next(self._plan.skips(index, 1), ("", ""))
        room = max(width // 3, min(width * 3 // 5, width - len(reason) - 2))
        return [(paint.column(blob, room), ""), (f"  {reason}", "muted")]

    def status(self, width: int) -> Line:
        return [(f"{(self.cursor or 0) + 1:,} of {self._count:,}", "muted")]


class Skipped(Page[None]):
    """Every skipped blob with its reason, read from the plan as it is scrolled."""

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self._plan = plan

    def compose(self) -> ComposeResult:
        yield _SkipRows(self._plan).add_class("main")
        yield Hints([self.close_hint()])
