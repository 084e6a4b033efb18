"""The review of a plan: what it would change and cost, its options, and starting its job."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from textual.app import ComposeResult
from textual.widgets import Checkbox, Label

from blobtui.catalog.nominations import Nominees, count_nominated
from blobtui.catalog.selection import Selection
from blobtui.changes import exports
from blobtui.changes.change import Change, Direction
from blobtui.changes.delete import Delete
from blobtui.changes.tier import SetTier
from blobtui.jobs import summary
from blobtui.jobs.jobs import Draft, is_worth_settling
from blobtui.jobs.plan import Plan
from blobtui.jobs.runner import Run
from blobtui.model.enums import Tier
from blobtui.model.errors import BlobError
from blobtui.session import Session
from blobtui.text import readable
from blobtui.text.shells import ShellSyntax, users_shell
from blobtui.ui.jobs.guard import authorize
from blobtui.ui.jobs.plan_rows import PlanPage
from blobtui.ui.jobs.rule import copy_rule, prefers_plan
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Button, Option, subject
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.notices import Copied
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.shell import Shell, is_working, shell, start_task

_ROLES = {"heading": "strong", "plain": "", "change": "success", "warning": "warning", "danger": "danger"}
#: Each choice that a review can offer, with its shortcut key and label.
_OPTIONS = {
    "colder": ("o", "Include colder moves"),
    "warmer": ("w", "Include warmer moves"),
    "pin": ("p", "Pin the tier where it is only the account's default"),
    "versions": ("v", "Include previous versions"),
    "snapshots": ("n", "Delete snapshots too"),
}
_DIRECTIONS = tuple(Direction)
_SECONDS_BETWEEN_UPDATES = 1


def describe_plan(plan: Plan, session: Session, alone: bool = False) -> list[Paragraph]:
    """A plan's review as paragraphs. With `alone`, the plan is for one blob that the dialog already names."""
    advice = [summary.versions_left_out(plan)] if plan.versions_left_out else []
    result = []
    for tone, text in summary.describe(plan, session.advisor.prices, alone=alone, advice=advice):
        role, words = _ROLES.get(tone, "muted"), text.lstrip(" ")
        margin = "! " if tone in ("warning", "danger") else " " * (len(text) - len(words))
        result.append(paragraph(words, role, (margin, role)))
    return result


def copy_command(
    app: Shell, session: Session, selection: Selection, changes: Sequence[Change], only: str | None = None
) -> None:
    options = [*(("--only", only) if only else ()), *session.connection.request.options]
    uses_sas = session.client.credential.sas is not None
    note = "It holds no secret, so set AZURE_STORAGE_SAS_TOKEN for it." if uses_sas else ""
    if (syntax := users_shell()) is not ShellSyntax.POSIX:
        note = f"It is quoted for {syntax.value}. {note}".strip()
    commands = exports.as_commands(selection, changes, session.client.endpoint, options)
    app.push_screen(Copied("command", commands, note))


class Review(Dialog[Run]):
    """The dialog that shows a plan and starts it.

    Fills in while the plan is made. Closes with the job once that has started.
    """

    BINDINGS = [
        ("a", "steps"),
        ("s", "skipped"),
        ("f2,c", "command"),
        ("L", "rule"),
        ("up,k", "scroll_lines(-1)"),
        ("down,j", "scroll_lines(1)"),
        *((key, f"toggle_option('{name}')") for name, (key, _) in _OPTIONS.items()),
    ]
    AUTO_FOCUS = ""

    def __init__(self, session: Session, draft: Draft, if_empty: str = "", verb: str = "Apply") -> None:
        """`if_empty` is shown when the plan turns out to have no steps."""
        super().__init__("Review")
        self._session, self._draft = session, draft
        #: What was asked for, when the plan can be made again with other options.
        self._selection: Selection | None = None
        self._changes: Sequence[Change] = ()
        self._if_empty, self.verb = if_empty, verb
        self._options = {
            name: Option(f"{label} ({key})", name in _DIRECTIONS, id=name, compact=True)
            for name, (key, label) in _OPTIONS.items()
        }
        self._has_chosen_directions = False
        self._nominees: Nominees | None = None

    @classmethod
    def of(
        cls, session: Session, selection: Selection, changes: Sequence[Change], verb: str = "Apply"
    ) -> "Review":
        review = cls(session, session.jobs.draft(selection, changes), verb=verb)
        review._selection, review._changes = selection, changes
        return review

    @property
    def plan(self) -> Plan:
        return self._draft.plan

    @property
    def _tier_change(self) -> SetTier | None:
        return next((change for change in self._changes if isinstance(change, SetTier)), None)

    @property
    def _has_command(self) -> bool:
        """True if `blobtui set` can make these changes."""
        return bool(self._changes) and all(change.flags() for change in self._changes)

    def body(self) -> ComposeResult:
        yield subject(self.plan.title)
        for option in self._options.values():
            option.display = False
            yield option

    def buttons(self) -> Iterable[Button]:
        yield Button("All", "steps", "a")
        yield Button("Skipped", "skipped", "s")
        if self._has_command:
            yield Button("Command", "command", "F2")
            if any(exports.is_tier_down(change) for change in self._changes):
                yield Button("Rule", "rule", "L")
        yield from super().buttons()

    def on_mount(self) -> None:
        self._make_plan()

    def _make_plan(self) -> None:
        draft = self._draft

        async def make() -> None:
            if self._selection and self._nominees is None:
                self._nominees = await count_nominated(self._selection)
                offer = exports.rule_to_offer(self._selection, self._changes, self._nominees.blobs)
                if offer and not await prefers_plan(shell(self), self._session, *offer):
                    self.close()
                    return
            ticker = self.set_interval(_SECONDS_BETWEEN_UPDATES, self._show)  # for a throttled service
            try:
                await draft.fill()
            finally:
                ticker.stop()
            self._show()
            # Nothing has the focus until now, so an Enter meant for Cancel can never land on Apply.
            if self.focused is None:
                is_safe = self.plan.steps and not self.plan.destructive
                self.set_focus(self.query_one("#apply" if is_safe else "#cancel"))

        draft.planner.on_progress = self._show
        self._show()
        start_task(self, make, "plan", on_error=self.show_error)

    def _show(self, trouble: BlobError | None = None) -> None:
        plan = self.plan
        self._offer_options()
        top = paint.explain(trouble) if trouble else []
        if not plan.complete:
            is_throttled = self._session.client.pipeline.health.is_throttled
            waiting = ", waiting while the service throttles" if is_throttled else ""
            top.append(paragraph(f"Planning… {plan.examined:,} blobs examined{waiting}", "warning"))
        elif is_worth_settling(plan):
            top.append(
                paragraph("There is nothing to write. Applying records that in the journal.", "accent")
            )
        elif not plan.steps and self._if_empty:
            top.append(paragraph(self._if_empty, "accent"))
        if self._nominees:
            top += [paragraph(text, "warning", ("! ", "warning")) for text in self._nominees.caveats]
        self.query_one("#subject", Label).update(readable.visible(plan.title))
        self.show_outcome([*top, *describe_plan(plan, self._session)])
        self.query_one("#apply").disabled = not self._can_apply
        self.query_one("#steps").display = plan.planned > summary.SAMPLES or bool(plan.left_out)
        self.query_one("#skipped").display = bool(plan.skipped)
        self.set_class(plan.destructive, "danger")

    @property
    def _can_apply(self) -> bool:
        return self.plan.complete and bool(self.plan.steps or is_worth_settling(self.plan))

    # Options

    def _offer_options(self) -> None:
        plan, options, move, selection = self.plan, self._options, self._tier_change, self._selection
        if selection is None:
            return
        if move and all(each.group in plan.groups for each in Direction):
            options["colder"].display = options["warmer"].display = True
            if not self._has_chosen_directions and move.tier != Tier.HOT:
                self._has_chosen_directions = True
                self._leave_out(Direction.WARMER)
        if move and move.could_be_pinned in plan.skipped:
            options["pin"].display = True
        if plan.versions_left_out:
            options["versions"].display = True
        if any(isinstance(change, Delete) for change in self._changes):
            options["snapshots"].display = not selection.blobs or any(a.is_base for a in selection.blobs)

    def _leave_out(self, direction: Direction | None) -> None:
        """Leave the colder or the warmer tier changes out of the plan, or neither."""
        self.plan.left_out = {direction.group} if direction else set()
        with self.prevent(Checkbox.Changed):
            for each in Direction:
                self._options[each].value = each != direction

    def action_toggle_option(self, name: str) -> None:
        option = self._options[name]
        if option.display and not is_working(self, "start"):
            with self.prevent(Checkbox.Changed):  # at once, so that a Ctrl+S typed ahead sees it
                option.toggle()
            self.on_checkbox_changed(Checkbox.Changed(option, option.value))

    def on_checkbox_changed(self, event: Checkbox.Changed) -> None:
        name = event.checkbox.id or ""
        if is_working(self, "start") or self._selection is None:
            with self.prevent(Checkbox.Changed):
                event.checkbox.value = not event.value
        elif name in _DIRECTIONS:
            self._leave_out(None if event.value else Direction(name))
            self._show()
        else:
            self._selection = replace(self._selection, versions=self._options["versions"].value)
            self._changes = [self._with_options(change) for change in self._changes]
            left_out = self.plan.left_out
            self._draft = self._session.jobs.draft(self._selection, self._changes)
            self.plan.left_out = left_out
            self._make_plan()

    def _with_options(self, change: Change) -> Change:
        if isinstance(change, SetTier):
            return replace(change, pin=self._options["pin"].value)
        if isinstance(change, Delete):
            return replace(change, with_snapshots=self._options["snapshots"].value)
        return change

    # Actions

    def apply(self) -> None:
        if self._can_apply and not is_working(self, "start"):
            start_task(self, self._start, "start", on_error=self._show)

    async def _start(self) -> None:
        if not self.plan.steps:
            await self._session.jobs.settle(self.plan)
            self.close()
        elif await authorize(shell(self), self._session, self.plan):
            self.show_note("Recording the plan in the journal…")
            self.close(await self._session.jobs.start(self.plan))

    def action_steps(self) -> None:
        if self.plan.planned:
            self.app.push_screen(PlanPage(self.plan, skips=False))

    def action_skipped(self) -> None:
        if self.plan.skipped:
            self.app.push_screen(PlanPage(self.plan, skips=True))

    def action_command(self) -> None:
        if not (self._selection and self._has_command):
            return
        left_out = self.plan.left_out
        only = (
            next(direction for direction in Direction if direction.group not in left_out)
            if left_out
            else None
        )
        try:
            copy_command(shell(self), self._session, self._selection, self._changes, only)
        except BlobError as error:
            self._show(error)

    def action_rule(self) -> None:
        async def export(selection: Selection) -> None:
            await copy_rule(shell(self), self._session, exports.as_lifecycle_rule(selection, self._changes))

        if (selection := self._selection) and self._has_command:
            start_task(self, lambda: export(selection), "rule", on_error=self._show)
