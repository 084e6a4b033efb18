"""The `rm` and `restore` commands."""

import contextlib
from collections.abc import AsyncIterator, Callable, Sequence
from functools import partial

import click

from blobtui.catalog.live.lookup import read_history, read_if_present
from blobtui.catalog.query.filters import Query
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import Alert
from blobtui.changes.change import BlobChange, Change
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.destination import as_folder
from blobtui.changes.promote import Promote
from blobtui.cli import console, running
from blobtui.cli.choosing import BlobChoice, choice_options, name_subfolders_left
from blobtui.cli.going_back import go_back
from blobtui.cli.lists.identity import Match
from blobtui.cli.running import Mode, mode_options
from blobtui.cli.wiring import Wiring, connection_options
from blobtui.jobs.jobs import Draft, title_of
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.session import Session


@click.command("rm")
@click.argument("location")
@choice_options
@click.option(
    "--with-snapshots", is_flag=True, help="Also delete a blob's snapshots, which block it otherwise."
)
@mode_options
@connection_options
def rm_command(wiring: Wiring, with_snapshots: bool, choice: BlobChoice, mode: Mode) -> int:
    """Delete blobs, after a preview."""

    async def delete(session: Session) -> int:
        mode.refuse_if_read_only(session)
        selection = await choice.existing(session, Match.EXACT)
        draft = session.jobs.draft(selection, [Delete(with_snapshots)])
        await name_subfolders_left(session, selection, draft.plan)
        code = await running.offer(session, draft, mode)
        choice.raise_if_nothing_found(session, draft.plan)
        return code

    return wiring.run(delete)


@click.command("restore")
@click.argument("location")
@click.option("--as-of", metavar="TIME", help="Put blobs back as they were then: 2h, 09:00 or a date.")
@click.option(
    "--include-deleted", is_flag=True, help="With --as-of, also restore blobs deleted at an unknown time."
)
@choice_options
@mode_options
@connection_options
def restore_command(
    wiring: Wiring, as_of: str | None, include_deleted: bool, choice: BlobChoice, mode: Mode
) -> int:
    """Bring back deleted blobs, make a version or snapshot current, or go back to a moment."""
    if as_of is not None:
        return go_back(wiring, as_of, include_deleted, choice, mode)
    if include_deleted:
        raise InvalidInput(
            "--include-deleted goes with --as-of.", "Without either, every deleted blob is restored."
        )
    if choice.query.include or (choice.query.without_names and choice.names is not None):
        raise InvalidInput(
            "A deleted blob's tags and metadata cannot be filtered on, and in a list only its name can.",
            "Leave those terms out of --filter.",
        )

    async def restore(session: Session) -> int:
        mode.refuse_if_read_only(session)
        place = session.connection.place
        if isinstance(place, Address) and place.is_base and choice.recursive:
            history = await read_history(session.client, place)
            if all(blob.is_directory for blob in history):
                place = as_folder(place)
        selection = await choice.within(session, place, None, with_deleted=True)
        if selection.folders:
            return await _restore_folder(session, selection, mode)
        changes = [BlobChange(address, await _change_for(session, address)) for address in selection.blobs]
        draft = session.jobs.draft_each(title_of(selection, [Undelete()]), changes)
        return await running.offer(session, draft, mode)

    return wiring.run(restore)


async def _change_for(session: Session, address: Address) -> Change:
    """How to restore an address. A version or snapshot that exists is made current; all else is undeleted."""
    if not address.is_base and await read_if_present(session.client, address):
        return Promote()
    return Undelete()


async def _restore_folder(session: Session, selection: Selection, mode: Mode) -> int:
    """Restore what is deleted in a folder, in as many jobs as it takes.

    What was deleted inside a deleted directory is listed only once that is back, and gets its own job.
    """
    offered: set[Address] = set()
    while True:
        known, planner = len(offered), session.jobs.planner(title_of(selection, [Undelete()]))
        chunks = _deleted(session, selection, offered)
        first = await anext(chunks, None)
        if first is None:
            if not (offered or selection.query):
                raise BlobError(
                    f"Nothing in {selection} is deleted and can be restored.",
                    "Check the name; -r includes subfolders.",
                )
            if not offered:
                console.say("No deleted blob matches, so nothing was changed.")
            return console.DONE
        if not selection.recursive:
            planner.plan.alerts.append(Alert("Any subfolders are left out. Add -r to include them."))
        fill = partial(planner.of_each, _starting_with(first, chunks))
        code = await running.offer(session, Draft(planner, fill), mode)
        if code != console.DONE or len(offered) == known:
            return code
        if mode.dry_run:
            console.say("What was deleted inside a deleted directory is listed once that is restored.")
            return code


async def _starting_with(
    first: Sequence[BlobChange], rest: AsyncIterator[Sequence[BlobChange]]
) -> AsyncIterator[Sequence[BlobChange]]:
    yield first
    async for chunk in rest:
        yield chunk


async def _deleted(
    session: Session, selection: Selection, directories: set[Address]
) -> AsyncIterator[Sequence[BlobChange]]:
    """The latest matching deletion of each name. `directories` gains those that are yielded."""
    (folder,) = selection.folders
    held: dict[Address, Blob] = {}

    def changes(blobs: list[Blob]) -> list[BlobChange]:
        fresh = [blob for blob in blobs if blob.address not in directories]
        directories.update(blob.address for blob in fresh if blob.is_directory)
        return [BlobChange(blob.address, Undelete.of_listed(blob)) for blob in fresh]

    if folder.prefix[:-1] and folder == folder.whole:
        history = await read_history(session.client, Address(folder.container, folder.prefix[:-1]))
        if history and history[0].is_directory and history[0].deleted and (own := changes(history[:1])):
            yield own
            return
    is_wanted = _matcher(folder, selection.recursive, selection.query)
    async with contextlib.aclosing(session.catalog.with_deleted(folder)) as pages:
        async for blobs in pages:
            for blob in filter(is_wanted, blobs):
                if (blob.deletion_id or "") >= (held.get(blob.address, blob).deletion_id or ""):
                    held[blob.address] = blob
            # The last name may have more deletions on the next page.
            if ready := changes([held.pop(address) for address in list(held)[:-1]]):
                yield ready
    if ready := changes(list(held.values())):
        yield ready


def _matcher(folder: Folder, recursive: bool, query: Query) -> Callable[[Blob], bool]:
    matches = query.matcher(folder.prefix)

    def is_wanted(blob: Blob) -> bool:
        is_below = blob.is_directory or "/" in blob.address.name[len(folder.prefix) :]
        if not blob.deleted or (is_below and not recursive):
            return False
        return not query or (not blob.is_directory and matches(blob.full_row))

    return is_wanted
