"""The review of a plan: what it would change and cost, its options, and starting its job."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from textual import events
from textual.app import ComposeResult
from textual.widgets import Checkbox

from blobtui.catalog.nominations import Nominees, count_nominated
from blobtui.catalog.selection import Selection
from blobtui.changes import exports
from blobtui.changes.cautions import COLDER, WARMER, Group, Remedy
from blobtui.changes.change import Change, Direction
from blobtui.changes.delete import Delete
from blobtui.changes.tier import SetTier
from blobtui.jobs import summary
from blobtui.jobs.jobs import Draft, is_worth_settling
from blobtui.jobs.lead import Statement
from blobtui.jobs.plan import Plan
from blobtui.jobs.runner import Run
from blobtui.jobs.summary import Summary
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.session import Session
from blobtui.text.shells import ShellSyntax, users_shell
from blobtui.ui.jobs import group_switches, summary_text
from blobtui.ui.jobs.group_switches import GroupSwitches
from blobtui.ui.jobs.guard import authorize
from blobtui.ui.jobs.plan_rows import PlanPage
from blobtui.ui.jobs.rule import offer_rule, prefers_plan
from blobtui.ui.jobs.summary_dialog import SummaryDialog
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Button, Option
from blobtui.ui.kit.notices import Copied
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.shell import Shell, is_working, shell, start_task

#: Each choice that makes a review plan again, with its shortcut key and label.
_OPTIONS = {
    "pin": ("p", "Pin the tier where it is only the account's default"),
    "versions": ("v", "Include previous versions"),
    "snapshots": ("n", "Delete snapshots too"),
}
_SECONDS_BETWEEN_UPDATES = 1
_ONLY_RECORDS = "No blob needs changing. Apply to record that in the journal."
#: At least this many blobs are listed, and at most as many as take this part of the dialog's room.
_FEWEST_BLOBS, _SHARE_FOR_BLOBS = 2, 0.3


def copy_command(
    app: Shell, session: Session, selection: Selection, changes: Sequence[Change], only: str | None = None
) -> None:
    options = [*(("--only", only) if only else ()), *session.connection.request.options]
    uses_sas = session.client.credential.sas is not None
    note = "The SAS is left out: set AZURE_STORAGE_SAS_TOKEN before you run it." if uses_sas else ""
    if (syntax := users_shell()) is not ShellSyntax.POSIX:
        note = f"It is quoted for {syntax.value}. {note}".strip()
    commands = exports.as_commands(selection, changes, session.client.endpoint, options)
    app.push_screen(Copied("command", commands, note))


class Review(SummaryDialog[Run]):
    """The dialog that shows a plan and starts it.

    Fills in while the plan is made. Closes with the job once that has started.
    """

    BINDINGS = [
        ("d", "details"),
        ("a", "steps"),
        ("s", "skipped"),
        ("f2,c", "command"),
        ("L", "rule"),
        ("up,k", "scroll_lines(-1)"),
        ("down,j", "scroll_lines(1)"),
        *((key, f"toggle_option('{name}')") for name, (key, _) in _OPTIONS.items()),
    ]
    AUTO_FOCUS = ""
    details_key = "d"

    def __init__(
        self,
        session: Session,
        draft: Draft,
        if_empty: str = "",
        verb: str = "Apply",
        remedies: Mapping[Remedy, Callable[[], Draft]] | None = None,
    ) -> None:
        """`if_empty` is shown when the plan turns out to have no steps. A remedy drafts another plan."""
        super().__init__(draft.plan.title)
        self._session, self._draft = session, draft
        #: What was asked for, when the plan can be made again with other options.
        self._selection: Selection | None = None
        self._changes: Sequence[Change] = ()
        self._if_empty, self.verb = if_empty, verb
        self._redrafts = remedies or {}
        self._options = {
            name: Option(f"{label} ({key})", id=name, compact=True) for name, (key, label) in _OPTIONS.items()
        }
        self._switches = GroupSwitches()
        self._has_chosen_directions = False
        self._nominees: Nominees | None = None
        self._trouble: BlobError | None = None

    @classmethod
    def of(
        cls,
        session: Session,
        selection: Selection,
        changes: Sequence[Change],
        verb: str = "Apply",
        remedies: Mapping[Remedy, Callable[[], Draft]] | None = None,
    ) -> "Review":
        review = cls(session, session.jobs.draft(selection, changes), verb=verb, remedies=remedies)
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

    def footer(self) -> ComposeResult:
        yield self._switches
        for option in self._options.values():
            option.display = False
            yield option

    def side_buttons(self) -> Iterable[Button]:
        yield from super().side_buttons()
        if self._has_command:
            yield Button("Copy as command", "command", "F2")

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
        self._trouble = trouble
        self._offer_options()
        self.query_one("#apply").disabled = not self._can_apply
        self.set_class(self.plan.destructive, "danger")
        self.redraw()

    def redraw(self) -> None:
        found = Summary(self.plan, self._session.advisor.prices)
        heading, self.place = found.heading
        self.show_title(heading)
        self.show_lead(found.lead if self.plan.complete else [self._progress()], found)
        cautions = [*self._remarks(), *self.cautions(found)]
        options = sum(option.display for option in self._options.values()) + len(self._switches.offered)
        self.query_one("#footer").display = bool(options)
        skips = [*self._skips(found), *self._rule_offer()]
        taken = len(paint.wrap([*cautions, *skips], self.text_width)) + self.lines_above + options
        gaps = bool(cautions) + bool(options) + 1  # and the tally
        most = max(_FEWEST_BLOBS, min(int(self.room * _SHARE_FOR_BLOBS), self.room - taken - gaps))
        self.show_outcome(summary_text.spaced(cautions, [*self._blobs(found, most), *skips]))

    def _progress(self) -> Statement:
        is_throttled = self._session.client.pipeline.health.is_throttled
        waiting = ", waiting while the service throttles" if is_throttled else ""
        return Statement("warning", f"Planning… {self.plan.examined:,} blobs examined{waiting}")

    def _remarks(self) -> list[Paragraph]:
        """What the dialog has to say, besides the plan's own summary."""
        plan = self.plan
        remarks = paint.explain(self._trouble) if self._trouble else []
        if plan.complete and is_worth_settling(plan):
            remarks.append(paragraph(_ONLY_RECORDS, "accent"))
        elif plan.complete and not plan.steps and self._if_empty:
            remarks.append(paragraph(self._if_empty, "accent"))
        warnings = list(self._nominees.caveats) if self._nominees else []
        if plan.versions_left_out:
            warnings.append(summary.versions_left_out(plan))
        return remarks + [paragraph(text, "warning", ("! ", "warning")) for text in warnings]

    def _blobs(self, found: Summary, most: int) -> list[Paragraph]:
        blobs = found.blobs(most)
        lines = summary_text.blob_table(blobs, self.plan.folder, self.text_width)
        tally = paragraph(found.tally(len(blobs)), "muted")
        if self.plan.planned > len(blobs):
            return lines + summary_text.with_link(tally, "List all", "a", "steps", self.text_width)
        return [*lines, tally] if len(blobs) > 1 else lines

    def _skips(self, found: Summary) -> list[Paragraph]:
        if not (lines := [paragraph(text, "muted") for text in found.skips()]):
            return []
        link = summary_text.with_link(lines[0], "List skipped", "s", "skipped", self.text_width)
        return link + lines[1:]

    def _rule_offer(self) -> list[Paragraph]:
        if not (self._selection and self._has_command):
            return []
        try:
            exports.as_lifecycle_rule(self._selection, self._changes)
        except InvalidInput:  # its key still says why
            return []
        text = paragraph("A lifecycle rule can do the same", "muted")
        return summary_text.with_link(text, "Copy as rule", "L", "rule", self.text_width)

    @property
    def _can_apply(self) -> bool:
        return self.plan.complete and bool(self.plan.steps or is_worth_settling(self.plan))

    # Options

    def _offer_options(self) -> None:
        plan, options, move, selection = self.plan, self._options, self._tier_change, self._selection
        has_directions = bool(move and COLDER in plan.groups and WARMER in plan.groups)
        if move and has_directions and not self._has_chosen_directions:
            self._has_chosen_directions = True
            plan.left_out |= move.left_out_at_first(plan.groups)
        self._switches.show(plan, has_directions)
        if selection is None:
            return
        if move and move.could_be_pinned in plan.skipped:
            options["pin"].display = True
        if plan.versions_left_out:
            options["versions"].display = True
        if any(isinstance(change, Delete) for change in self._changes):
            options["snapshots"].display = not selection.blobs or any(a.is_base for a in selection.blobs)

    def on_key(self, event: events.Key) -> None:
        if group := self._switches.group_on(event.character):
            event.stop()
            self._toggle_group(group)

    def _toggle_group(self, group: Group) -> None:
        if not is_working(self, "start"):
            group_switches.toggle(self.plan, group)
        self._show()

    def remedies(self) -> Mapping[Remedy, Callable[[], object]]:
        return {remedy: partial(self._redraft, draft) for remedy, draft in self._redrafts.items()}

    def _redraft(self, draft: Callable[[], Draft]) -> None:
        """Review a remedy's plan instead. It is not what was asked for, so that has no options or command."""
        if is_working(self, "start"):
            return
        try:
            self._draft = draft()
        except BlobError as error:
            self._show(error)
            return
        self._selection, self._changes = None, ()
        for control in (*self._options.values(), *self.query("#command")):
            control.display = False
        self._make_plan()

    def action_toggle_option(self, name: str) -> None:
        option = self._options[name]
        if option.display and not is_working(self, "start"):
            with self.prevent(Checkbox.Changed):  # at once, so that a Ctrl+S typed ahead sees it
                option.toggle()
            self.on_checkbox_changed(Checkbox.Changed(option, option.value))

    def on_checkbox_changed(self, event: Checkbox.Changed) -> None:
        if group := self._switches.group_of(event.checkbox):
            self._toggle_group(group)
        elif is_working(self, "start") or self._selection is None:
            with self.prevent(Checkbox.Changed):
                event.checkbox.value = not event.value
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
        left_out = self.plan.left_out & {COLDER, WARMER}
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
            await offer_rule(shell(self), self._session, exports.as_lifecycle_rule(selection, self._changes))

        if (selection := self._selection) and self._has_command:
            start_task(self, lambda: export(selection), "rule", on_error=self._show)
