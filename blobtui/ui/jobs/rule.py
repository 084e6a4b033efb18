"""Handing over a lifecycle rule, merged into the account's policy where that is known."""

from collections.abc import Iterable

from textual.app import ComposeResult

from blobtui.lifecycle.handover import IF_NO_POLICY, MergedPolicy, UnmergedRule, read_policy_document
from blobtui.lifecycle.policy import Rule
from blobtui.model.errors import InvalidInput
from blobtui.session import Session
from blobtui.transfer.local_names import typed_path
from blobtui.transfer.new_file import write_whole
from blobtui.ui.kit.controls import Button, Labelled
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.notices import Copied
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.prompts import Question
from blobtui.ui.kit.shell import Shell, is_working, shell, start_task
from blobtui.ui.local.path_field import PathField
from blobtui.ui.local.saving import file_to_save, suggested_name

_ROLES_IN_A_DIFF = {"+": "success", "-": "error"}


class SavePolicyDialog(Dialog[None]):
    """Shows what a rule adds to the account's policy, and saves the whole policy as a file."""

    BINDINGS = [("f4", "copy")]
    verb = "Save"

    def __init__(self, session: Session, rule: Rule, merged: MergedPolicy, current_file: str | None) -> None:
        """`current_file` has the policy that the rule was merged into, if the user named one for that."""
        super().__init__("Lifecycle rule")
        self._session, self._rule, self._merged, self._current_file = session, rule, merged, current_file
        name = suggested_name(session.settings, f"policy-{session.client.endpoint.label}", ".json")
        self._path = PathField(name, "a file", folders_only=False)

    def body(self) -> ComposeResult:
        yield Labelled("To file", self._path)

    def buttons(self) -> Iterable[Button]:
        yield Button("Copy policy", "copy", "F4")
        yield from super().buttons()

    def on_mount(self) -> None:
        self.revalidate()

    def revalidate(self) -> None:
        self.show_outcome(self._description())

    def _description(self) -> list[Paragraph]:
        merged = self._merged
        lines = [paragraph(merged.summary), *_warnings(merged.warnings)]
        if not merged.difference:
            return lines
        return [
            *lines,
            paragraph(
                "blobtui does not apply it. Once it is saved, this replaces the whole policy:", "muted"
            ),
            paragraph(merged.command(typed_path(self._path.text)), "accent", ("  ", "")),
            paragraph(""),
            *map(_line_of_diff, merged.difference),
        ]

    def action_copy(self) -> None:
        self.app.push_screen(Copied("lifecycle policy", self._merged.json))

    def apply(self) -> None:
        if not is_working(self, "save"):
            start_task(self, self._save, "save", on_error=self.show_error)

    async def _save(self) -> None:
        file = await file_to_save(shell(self), self._path.text, "policy.json")
        if file is None:
            return
        # The dialog may have been open for long, and a file without someone's new rule would delete it.
        fresh = await _export(self._session, self._rule, self._current_file)
        if isinstance(fresh, UnmergedRule):
            raise InvalidInput(f"Nothing was saved, since the policy cannot be read now. {fresh.reason}")
        if fresh != self._merged:
            self._merged = fresh
            changed = "The account's policy has changed meanwhile. Check this, and save again."
            self.show_outcome([*_warnings([changed]), *self._description()])
            return
        command = fresh.command(file.path)
        await write_whole(file.path, fresh.json + "\n", replace=file.replace)
        note = f"Saved {file.path}. Run this before the account's policy changes: it replaces all of it."
        await self.app.push_screen_wait(Copied("command", command, note))
        self.close()


class CurrentPolicyDialog(Dialog[str]):
    """Asks for a file with the account's policy, which cannot be read. It closes with the file's name."""

    BINDINGS = [("f2", "command"), ("f4", "copy")]
    verb = "Merge"

    def __init__(self, unmerged: UnmergedRule) -> None:
        super().__init__("Lifecycle rule")
        self._unmerged = unmerged
        self._path = PathField("", "current.json", folders_only=False)

    def body(self) -> ComposeResult:
        yield Labelled("Current policy", self._path, width=16)

    def buttons(self) -> Iterable[Button]:
        yield Button("Command", "command", "F2")
        yield Button("Rule alone", "copy", "F4")
        yield from super().buttons()

    def on_mount(self) -> None:
        self.revalidate()

    def revalidate(self) -> None:
        unmerged = self._unmerged
        self.show_outcome(
            [
                paragraph(f"The account's policy cannot be read. {unmerged.reason}"),
                paragraph(
                    "Azure replaces a policy whole, so the rule has to be merged into it. Save it with:"
                ),
                paragraph(unmerged.fetch_command, "accent", ("  ", "")),
                paragraph(IF_NO_POLICY, "muted"),
                *_warnings(unmerged.warnings),
            ]
        )

    def action_command(self) -> None:
        self.app.push_screen(Copied("command", self._unmerged.fetch_command))

    def action_copy(self) -> None:
        note = "Add it to the list of rules in the portal's code view."
        self.app.push_screen(Copied("lifecycle rule", self._unmerged.json, note))

    def apply(self) -> None:
        if not self._path.text.strip():
            raise InvalidInput("Name the file that has the policy's JSON.")
        name = str(typed_path(self._path.text))
        read_policy_document(name).with_rule(self._unmerged.rule)  # so that any error is shown here
        self.close(name)


def _warnings(texts: Iterable[str]) -> list[Paragraph]:
    return [paragraph(text, "warning", ("! ", "warning")) for text in texts]


def _line_of_diff(line: str) -> Paragraph:
    """The line with its mark and indentation as the label, which wrapping leaves alone."""
    role, text = _ROLES_IN_A_DIFF.get(line[0], "muted"), line[1:].lstrip()
    return paragraph(text, role, (line.removesuffix(text), role))


async def _export(session: Session, rule: Rule, current_file: str | None) -> MergedPolicy | UnmergedRule:
    return await session.export_rule(rule, read_policy_document(current_file) if current_file else None)


async def offer_rule(app: Shell, session: Session, rule: Rule) -> None:
    """Show a rule merged into the account's policy, to be saved or copied."""
    exported, current_file = await session.export_rule(rule), None
    if isinstance(exported, UnmergedRule):
        current_file = await app.push_screen_wait(CurrentPolicyDialog(exported))
        if current_file:
            exported = await _export(session, rule, current_file)
    if isinstance(exported, MergedPolicy):
        app.push_screen(SavePolicyDialog(session, rule, exported, current_file))


async def prefers_plan(app: Shell, session: Session, rule: Rule, why: str) -> bool:
    """Offers a rule in place of a plan, and hands it over if it is wanted."""
    as_rule, as_plan = "Show the rule", "Plan anyway"
    question = Question("A lifecycle rule can do this", [paragraph(why)], as_rule, other=as_plan)
    answer = await app.push_screen_wait(question)
    if answer == as_rule:
        await offer_rule(app, session, rule)
    return answer == as_plan
