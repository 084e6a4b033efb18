"""`set`: options become change values, which take the same path as the editors'."""

from datetime import UTC, datetime
from typing import Any

import click

from blobtui.catalog.access import Access, parse_lease_id
from blobtui.changes.change import Change
from blobtui.changes.exports import as_lifecycle_rule
from blobtui.changes.immutability import SetLegalHold, SetRetention
from blobtui.changes.pairs import EditMetadata, EditPairs, EditTags
from blobtui.changes.selection import Selection
from blobtui.changes.tier import SetTier
from blobtui.cli import console, running
from blobtui.cli.places import blob_or_folder
from blobtui.cli.reading import filter_option, read_filter, recursive_option
from blobtui.cli.wiring import Wiring, connection_options
from blobtui.rest.address import Folder
from blobtui.rest.errors import BlobError, InvalidInput
from blobtui.rules import protection, readable, tiers, typed
from blobtui.session import Session

yes_option = click.option("-y", "--yes", is_flag=True, help="Do not ask.")
lease_option = click.option("--lease-id", metavar="GUID", help="For one leased blob.")
dry_run_option = click.option("--dry-run", is_flag=True, help="Print the plan, and write nothing.")


@click.command("set")
@click.argument("location")
@recursive_option
@filter_option
@click.option("--tier", metavar="TIER", help="Hot, Cool, Cold, Archive, or P4 to P80.")
@click.option(
    "--priority", type=click.Choice(tiers.PRIORITIES, case_sensitive=False), help="For rehydration."
)
@click.option("--tag", metavar="K=V", multiple=True, help="Add or change a tag; others are kept.")
@click.option("--remove-tag", metavar="K", multiple=True, help="Remove a tag.")
@click.option("--metadata", metavar="K=V", multiple=True, help="Add or change metadata; the rest is kept.")
@click.option("--remove-metadata", metavar="K", multiple=True, help="Remove a metadata name.")
@click.option("--retain-until", metavar="DATE", help="2027-03-01, an ISO time, +90d, or 'none' to delete.")
@click.option(
    "--legal-hold", type=click.Choice(["on", "off"], case_sensitive=False), help="Place or clear one."
)
@lease_option
@click.option("--lifecycle-rule", is_flag=True, help="Print the change as a lifecycle rule instead.")
@dry_run_option
@yes_option
@connection_options
def set_command(
    wiring: Wiring,
    recursive: bool,
    filters: tuple[str, ...],
    lease_id: str | None,
    lifecycle_rule: bool,
    dry_run: bool,
    yes: bool,
    **wanted: Any,
) -> int:
    """Change tier, tags, metadata or immutability, after a preview."""
    changes, query = _changes(wanted), read_filter(filters)
    access = Access(parse_lease_id(lease_id)) if lease_id else None

    async def change(session: Session) -> int:
        place = session.connection.place
        if isinstance(place, Folder):
            if place.is_account or access:
                problem = "--lease-id is for one blob." if access else "The location names no container."
                raise InvalidInput(problem, "Name a blob." if access else "Name a container, folder or blob.")
            selection = Selection(folders=[place], recursive=recursive, query=query)
        elif query:
            raise InvalidInput("--filter narrows a folder, and this location is a blob.", "End it with '/'.")
        else:
            selection = Selection(blobs=[place])
            session.accesses.update({place: access} if access else {})
        if lifecycle_rule:
            console.show(*as_lifecycle_rule(selection, changes).splitlines())
            return console.DONE
        if not dry_run:
            running.refuse_if_read_only(session)
        if selection.blobs and isinstance(await blob_or_folder(session.client, place), Folder):
            raise InvalidInput(
                f"{place} is a folder, not a blob.", "To change the blobs in it, end it with '/'."
            )
        planner = session.jobs.planner(selection.title(changes))
        code = await running.offer(session, planner, planner.of_selection(selection, changes), yes, dry_run)
        if not (planner.plan.examined or planner.plan.unread or query):
            raise BlobError(f"There are no blobs in {place}.", "Check the name; -r includes subfolders.")
        return code

    return wiring.run(change)


def _changes(wanted: dict[str, Any]) -> list[Change]:
    changes: list[Change] = []
    if wanted["tier"] is not None:
        tier = tiers.parse_tier(wanted["tier"])
        if wanted["priority"] and tier not in tiers.STANDARD[:-1]:
            raise InvalidInput("--priority is for rehydrating to Hot, Cool or Cold.", "Leave it out.")
        changes.append(SetTier(tier, wanted["priority"] or "Standard"))
    elif wanted["priority"]:
        raise InvalidInput("--priority needs --tier.", "To raise a priority, name the tier it is pending to.")
    kinds: tuple[type[EditPairs], ...] = (EditTags, EditMetadata)
    for kind in kinds:
        if edits := _edits(kind, wanted[kind.option], wanted[f"remove_{kind.option}"]):
            changes.append(kind(edits))
    if (date := wanted["retain_until"]) is not None:
        changes.append(SetRetention(None if date.strip().lower() == "none" else _retention_date(date)))
    if wanted["legal_hold"]:
        changes.append(SetLegalHold(wanted["legal_hold"] == "on"))
    if not changes:
        raise InvalidInput("No change was asked for.", "Add an option such as --tier or --tag; see --help.")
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
    until = typed.parse_date(text, now)
    if problem := protection.date_problem(until, now):
        raise InvalidInput(f"--retain-until {readable.iso(until)}: {problem}.", "Choose another date.")
    return readable.iso(until)
