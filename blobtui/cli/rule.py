"""Handing over a lifecycle rule on the command line: printed, or saved as the account's whole policy."""

import json
import os
from pathlib import Path

import click

from blobtui.cli import console
from blobtui.lifecycle.handover import IF_NO_POLICY, UnmergedRule, read_policy_document
from blobtui.lifecycle.policy import Policy, Rule
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.session import Session
from blobtui.text import readable
from blobtui.transfer.local_names import typed_path
from blobtui.transfer.new_file import write_whole

policy_option = click.option(
    "--policy", metavar="FILE", help="The account's lifecycle policy, where it cannot be read."
)
save_option = click.option("--save", metavar="FILE", help="With --lifecycle-rule: save the merged policy.")


def check_save(save: str | None, wants_rule: bool) -> None:
    if save is not None and not wants_rule:
        raise InvalidInput("--save is for a lifecycle rule.", "Add --lifecycle-rule.")


async def hand_over_rule(
    session: Session,
    rule: Rule,
    policy: str | None = None,
    save: str | None = None,
    *,
    yes: bool = False,
    dry_run: bool = False,
) -> None:
    """Print the policy that has the rule, or save it as `save`. All else goes to standard error."""
    path = None if save is None else _file_to_save(save)
    exported = await session.export_rule(rule, None if policy is None else read_policy_document(policy))
    if isinstance(exported, UnmergedRule):
        _hand_over_unmerged(exported, to_file=path is not None)
        return
    if path is None:
        console.show(*exported.json.splitlines())
    notes = [exported.summary, *exported.difference, *(f"! {warning}" for warning in exported.warnings)]
    console.say("\n".join(map(readable.visible, notes)))
    if not exported.difference:
        console.say("There is nothing to save or apply.")
    elif path is None:
        command = exported.command("policy.json")
        console.say(f"Save it as policy.json, and replace the account's whole policy with:\n  {command}")
    elif dry_run:
        console.say("Nothing was saved.")
    else:
        command = exported.command(path)
        await write_whole(path, exported.json + "\n", replace=_may_replace(path, yes))
        console.say(
            f"Saved {path}. Replace the account's whole policy, before it changes, with:\n  {command}"
        )


def _hand_over_unmerged(exported: UnmergedRule, to_file: bool) -> None:
    how = f"save the account's policy and give it with --policy. {IF_NO_POLICY}\n  {exported.fetch_command}"
    if to_file:
        raise BlobError(
            f"Nothing was saved, since applying the file would delete every other rule. {exported.reason}",
            f"First {how}",
        )
    console.show(*json.dumps(Policy((exported.rule,)).as_json(), indent=2).splitlines())
    for warning in exported.warnings:
        console.say(f"! {warning}")
    console.say(
        "This is a whole policy with one rule. Applied as it is, it replaces every rule that the account "
        f"has. {exported.reason} To have it merged, {how}"
    )


def _file_to_save(text: str) -> Path:
    path = typed_path(text)
    if text.strip() in ("", "-") or (os.path.lexists(path) and not os.path.isfile(path)):
        raise InvalidInput("--save needs the name of a plain file.", "Write --save policy.json.")
    return path


def _may_replace(path: Path, yes: bool) -> bool:
    """Whether there is a file to replace. Raises if there is, and the user does not agree."""
    if not os.path.lexists(path):
        return False
    if yes or (console.is_interactive() and console.ask(f"Replace {path}?")):
        return True
    raise InvalidInput(f"{path} exists, so nothing was saved.", "Choose another name, or remove it.")
