"""The `set` command: its options become changes, which are planned and run like those of the browser."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import click
from click.core import ParameterSource

from blobtui.catalog.live.access import Access, parse_lease_id
from blobtui.catalog.live.lookup import blob_or_folder
from blobtui.catalog.nominations import count_nominated
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import COLDER, WARMER
from blobtui.changes.change import Change, Direction
from blobtui.changes.exports import as_lifecycle_rule, rule_to_offer
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.pairs import EditPairs
from blobtui.changes.retention import SetRetention
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.cli import completing, console, running
from blobtui.cli.choosing import BlobChoice, choice_options, name_subfolders_left
from blobtui.cli.lists.identity import Match
from blobtui.cli.rule import check_save, hand_over_rule, policy_option, save_option
from blobtui.cli.running import Mode, mode_options
from blobtui.cli.wiring import Wiring, connection_options, inventory_option
from blobtui.connect.connection import NeedsAccount
from blobtui.jobs import summary
from blobtui.jobs.plan import Plan
from blobtui.lifecycle.reading import read_policy_file
from blobtui.model import protection, tiers
from blobtui.model.address import Address, Folder
from blobtui.model.enums import Priority, Tier
from blobtui.model.errors import InvalidInput
from blobtui.session import Session
from blobtui.text import parsing, readable

lease_option = click.option("--lease-id", metavar="GUID", help="For one leased blob.")
_NOT_WITH_SHEET = (
    *("--filter", "--names-from", "--versions", "--inventory", "--lease-id", "--lifecycle-rule", "--pin"),
    *("--tier", "--tag", "--remove-tag", "--metadata", "--remove-metadata", "--retain-until", "--legal-hold"),
)


@click.command("set")
@click.argument("location")
@choice_options
@click.option("--from", "sheet", metavar="FILE|-", help="Apply a spreadsheet that has a row for each blob.")
@click.option(
    "--tier",
    metavar="TIER",
    shell_complete=completing.one_of((*tiers.BLOCK, *tiers.PREMIUM)),
    help="Hot, Cool, Cold, Archive, Smart, or P4 to P80.",
)
@click.option(
    "--priority", type=click.Choice(tiers.PRIORITIES, case_sensitive=False), help="For rehydration."
)
@click.option(
    "--only",
    type=click.Choice([direction.value for direction in Direction], case_sensitive=False),
    help="Change a blob's tier only if that moves it this way.",
)
@click.option("--pin", is_flag=True, help="Also set the tier where it is only the account's default.")
@click.option("--tag", metavar="K=V", multiple=True, help="Add or change a tag; others are kept.")
@click.option("--remove-tag", metavar="K", multiple=True, help="Remove a tag.")
@click.option("--metadata", metavar="K=V", multiple=True, help="Add or change metadata; the rest is kept.")
@click.option("--remove-metadata", metavar="K", multiple=True, help="Remove a metadata name.")
@click.option("--retain-until", metavar="DATE", help="2027-03-01, an ISO time, +90d, or 'none' to delete.")
@click.option(
    "--legal-hold", type=click.Choice(["on", "off"], case_sensitive=False), help="Place or clear one."
)
@click.option("--versions", is_flag=True, help="Include previous versions.")
@lease_option
@click.option("--lifecycle-rule", is_flag=True, help="Print the change as a lifecycle rule instead.")
@save_option
@policy_option
@mode_options
@inventory_option
@connection_options
def set_command(
    wiring: Wiring,
    choice: BlobChoice,
    mode: Mode,
    sheet: str | None,
    lease_id: str | None,
    only: str | None,
    versions: bool,
    lifecycle_rule: bool,
    save: str | None,
    policy: str | None,
    **wanted: Any,
) -> int:
    """Change tier, tags, metadata or immutability, after a preview."""
    check_save(save, lifecycle_rule)
    left_out = {WARMER if only == Direction.COLDER else COLDER} if only else set()
    if sheet is not None:
        from blobtui.cli.sheet import apply_sheet

        _refuse_beside_sheet(click.get_current_context())
        return apply_sheet(wiring, sheet, mode, left_out, wanted["priority"] or Priority.STANDARD, policy)
    changes = _changes(wanted)
    if only and wanted["tier"] is None:
        raise InvalidInput("--only needs --tier.", "Name the tier to move to.")
    if lifecycle_rule and (only == Direction.WARMER or versions):
        raise InvalidInput(
            "This does not translate to a lifecycle rule: the rule moves current blobs to a colder tier.",
            "Leave out --only warmer and --versions.",
        )
    if lifecycle_rule and choice.names is not None:
        raise InvalidInput("A lifecycle rule cannot hold a list of names.", "Leave out --names-from.")
    access = Access(parse_lease_id(lease_id)) if lease_id else None

    async def change(session: Session) -> int:
        place = session.connection.place
        if access and isinstance(place, Folder):
            raise InvalidInput("--lease-id is for one blob.", "Name a blob.")
        # Archive, a policy and a hold are the changes that cannot simply be set back.
        match = (
            Match.CONTENT
            if any(change.blocks_edits or change.is_per_version for change in changes)
            else Match.NAME
        )
        selection = await choice.within(session, place, match)
        selection = replace(selection, versions=versions).named_by(session.catalog)
        if access:
            session.accesses[selection.blobs[0]] = access
        if lifecycle_rule:
            rule = as_lifecycle_rule(selection, changes)
            await hand_over_rule(session, rule, policy, save, yes=mode.yes, dry_run=mode.dry_run)
            return console.DONE
        if policy is not None:
            session.lifecycle.policy_from_file = read_policy_file(policy)
        if not session.has_account:
            raise NeedsAccount
        mode.refuse_if_read_only(session)
        if isinstance(place, Address) and isinstance(await blob_or_folder(session.client, place), Folder):
            raise InvalidInput(
                f"{place} is a folder, not a blob.", "To change the blobs in it, end it with '/'."
            )
        if selection.report and not await _accepts_plan(session, selection, changes, mode):
            return console.DONE
        draft = session.jobs.draft(selection, changes)
        draft.plan.left_out = left_out
        await name_subfolders_left(session, selection, draft.plan)
        code = await running.offer(session, draft, mode, lambda plan: _advice(plan, changes))
        choice.raise_if_nothing_found(session, draft.plan)
        return code

    return wiring.run(change)


def _refuse_beside_sheet(context: click.Context) -> None:
    for parameter in context.command.params:
        is_given = context.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE
        if is_given and parameter.opts[-1] in _NOT_WITH_SHEET:
            raise InvalidInput(
                f"{parameter.opts[-1]} does not go with --from, whose rows say what changes on which blob.",
                "Leave it out.",
            )


async def _accepts_plan(session: Session, selection: Selection, changes: list[Change], mode: Mode) -> bool:
    """Says what an inventory report nominates. False if the user takes a lifecycle rule instead."""
    nominees = await count_nominated(selection)
    for caveat in nominees.caveats:
        console.say(caveat)
    if (offer := rule_to_offer(selection, changes, nominees.blobs)) is None:
        return True
    rule, why = offer
    console.say(f"{why} --lifecycle-rule prints it.")
    if mode.yes or mode.dry_run or not console.is_interactive() or not console.ask("Print the rule instead?"):
        return True
    await hand_over_rule(session, rule)
    return False


def _advice(plan: Plan, changes: list[Change]) -> list[str]:
    """The options that the user may have wanted, given what the plan found."""
    advice = []
    move = next((change for change in changes if isinstance(change, SetTier)), None)
    if move and move.tier != Tier.HOT and not plan.left_out and WARMER in plan.groups:
        warmer = readable.count(plan.groups[WARMER], "blob")
        advice.append(
            f"This moves {warmer} to a warmer tier. Add --only colder to leave those where they are."
        )
    if plan.versions_left_out:
        advice.append(f"{summary.versions_left_out(plan)} Add --versions to include them.")
    if move and move.could_be_pinned in plan.skipped and not plan.steps:
        advice.append(f"To keep {move.tier} even if the account's default changes, add --pin.")
    return advice


def _changes(wanted: dict[str, Any]) -> list[Change]:
    changes: list[Change] = []
    if wanted["tier"] is not None:
        tier = tiers.parse_tier(wanted["tier"])
        if wanted["priority"] and tier not in tiers.ONLINE:
            raise InvalidInput("--priority is for rehydrating to Hot, Cool, Cold or Smart.", "Leave it out.")
        changes.append(SetTier(tier, wanted["priority"] or Priority.STANDARD, wanted["pin"]))
    elif wanted["priority"]:
        raise InvalidInput("--priority needs --tier.", "To raise a priority, name the tier it is pending to.")
    elif wanted["pin"]:
        raise InvalidInput("--pin needs --tier.", "Name the tier to pin.")
    kinds: tuple[type[EditPairs], ...] = (EditTags, EditMetadata)
    for kind in kinds:
        if edits := _edits(kind, wanted[kind.option], wanted[f"remove_{kind.option}"]):
            changes.append(kind(edits))
    if (date := wanted["retain_until"]) is not None:
        changes.append(SetRetention(None if date.strip().lower() == "none" else _retention_date(date)))
    if wanted["legal_hold"]:
        changes.append(SetLegalHold(wanted["legal_hold"] == "on"))
    if not changes:
        raise InvalidInput(
            "No change was asked for.",
            "Add an option such as --tier or --tag, or apply a spreadsheet with --from; see --help.",
        )
    return changes


def _edits(
    kind: type[EditPairs], assignments: tuple[str, ...], removals: tuple[str, ...]
) -> dict[str, str | None]:
    wanted: list[tuple[str, str | None]] = [(key, None) for key in removals]
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InvalidInput(f"--{kind.option} '{assignment}' has no '='.", "Write KEY=VALUE.")
        if key != key.strip():
            raise InvalidInput(
                f"--{kind.option} '{assignment}' has a space around its key.", "Write KEY=VALUE."
            )
        wanted.append((key, value))
    fold = str.lower if kind.fold_case else str
    seen: dict[str, str | None] = {}
    for key, new in wanted:
        # A metadata name that is illegal today may exist from long ago, and can be removed.
        is_checked = new is not None or not kind.fold_case or not key
        if is_checked and (problem := kind.pair_problem(key, new or "")):
            raise InvalidInput(f"'{key[:60]}' is not valid: {problem}.", "Nothing was changed.")
        if seen.setdefault(fold(key), new) != new:
            raise InvalidInput(f"'{key}' is given twice, in ways that disagree.", "Keep one of them.")
    if problem := kind.set_problem({key: new for key, new in wanted if new is not None}):
        raise InvalidInput(f"That is {problem}.", "Nothing was changed.")
    return dict(wanted)


def _retention_date(text: str) -> str:
    now = datetime.now(UTC)
    until = parsing.parse_date(text, now)
    if problem := protection.date_problem(until, now):
        raise InvalidInput(f"--retain-until {readable.iso(until)}: {problem}.", "Choose another date.")
    return readable.iso(until)
