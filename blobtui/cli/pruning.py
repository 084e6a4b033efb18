"""The `prune` command."""

import click

from blobtui.catalog.folder_history import blob_or_folder_with_history
from blobtui.catalog.selection import Selection
from blobtui.cli import running
from blobtui.cli.choosing import name_subfolders_left
from blobtui.cli.reading import filter_option, read_filter, recursive_option
from blobtui.cli.running import Mode, mode_options
from blobtui.cli.wiring import Wiring, connection_options
from blobtui.model.address import Address, Folder
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.pruning import PruneRule, PruneScope, draft_prune
from blobtui.session import Session


@click.command("prune")
@click.argument("location")
@recursive_option
@click.option("--older", metavar="AGE", help="Only what has been history for this long, or since this date.")
@click.option("--keep", metavar="N", help="Keep each blob's N newest previous versions and snapshots.")
@click.option("--include-deleted", is_flag=True, help="Also delete the last copies of deleted blobs.")
@filter_option
@mode_options
@connection_options
def prune_command(
    wiring: Wiring,
    recursive: bool,
    older: str | None,
    keep: str | None,
    include_deleted: bool,
    filters: tuple[str, ...],
    mode: Mode,
) -> int:
    """Delete old versions and snapshots, never a current blob."""
    if older is None and keep is None:
        raise InvalidInput("Say what to prune.", "Add --older AGE, --keep N, or both.")
    rule, query = PruneRule.parse(older, keep), read_filter(filters)

    async def prune(session: Session) -> int:
        mode.refuse_if_read_only(session)
        asked = session.connection.place
        place = await blob_or_folder_with_history(session.live, asked)
        if isinstance(place, Folder) and place.is_account:
            raise InvalidInput("The location names no container.", "Name a container, folder or blob.")
        if isinstance(asked, Address) and isinstance(place, Folder) and not recursive:
            raise InvalidInput(f"{asked} is a folder, not a blob.", "End it with '/', or add -r.")
        scope = PruneScope(place, recursive or isinstance(place, Address), query)
        draft = draft_prune(session.jobs, scope, rule, include_deleted)
        if isinstance(place, Folder):
            await name_subfolders_left(session, Selection(folders=[place], recursive=recursive), draft.plan)
        code = await running.offer(session, draft, mode)
        if not draft.plan.examined:
            raise BlobError(f"There are no blobs in {place}.", "Check the name; -r includes subfolders.")
        return code

    return wiring.run(prune)
