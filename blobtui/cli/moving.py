"""The `cp` and `mv` commands."""

import click

from blobtui.catalog.selection import Selection
from blobtui.changes.azcopy import refuse_another_account
from blobtui.changes.copy import Copy
from blobtui.changes.destination import as_folder, destination_of, into_folder, parse_destination
from blobtui.changes.move import MoveBlob
from blobtui.cli import running
from blobtui.cli.choosing import BlobChoice, choice_options, name_subfolders_left
from blobtui.cli.lists.identity import Match
from blobtui.cli.running import Mode, mode_options
from blobtui.cli.wiring import Wiring, connection_options
from blobtui.model.address import Address, Folder
from blobtui.model.errors import InvalidInput
from blobtui.session import Session


@click.command("cp")
@click.argument("location")
@click.argument("destination", metavar="LOCATION")
@choice_options
@mode_options
@connection_options
def cp_command(wiring: Wiring, destination: str, choice: BlobChoice, mode: Mode) -> int:
    """Copy within the account, on the server.

    'cp -r a/ b/' puts a/x at b/x. Nothing is overwritten.
    """
    return wiring.run(lambda session: _relocate(session, Copy, destination, choice, mode))


@click.command("mv")
@click.argument("location")
@click.argument("destination", metavar="LOCATION")
@choice_options
@mode_options
@connection_options
def mv_command(wiring: Wiring, destination: str, choice: BlobChoice, mode: Mode) -> int:
    """Move or rename within the account.

    'mv -r a/ b/' puts a/x at b/x. Nothing is overwritten.
    """
    return wiring.run(lambda session: _relocate(session, MoveBlob, destination, choice, mode))


async def _relocate(
    session: Session, kind: type[Copy | MoveBlob], text: str, choice: BlobChoice, mode: Mode
) -> int:
    if "://" not in text:
        raise InvalidInput(
            "The destination is not a location.", "Write az://container/path. To download, use 'get'."
        )
    refuse_another_account(
        text,
        session.client.endpoint,
        _as_written(session.connection.place, choice),
        is_move=kind is MoveBlob,
        may_be_folder=choice.recursive,
    )
    place = parse_destination(text, session.client.endpoint)
    mode.refuse_if_read_only(session)
    selection = await choice.existing(session, Match.CONTENT if kind is MoveBlob else None)
    if choice.names is None:
        destination = destination_of(selection, place, is_move=kind is MoveBlob)
    else:  # a list that happens to have one name is not a rename
        destination = into_folder(selection, place)
    draft = session.jobs.draft(selection, [kind(*destination)])
    await name_subfolders_left(session, selection, draft.plan)
    code = await running.offer(session, draft, mode)
    choice.raise_if_nothing_found(session, draft.plan)
    return code


def _as_written(place: Address | Folder, choice: BlobChoice) -> Selection:
    """What the arguments choose, as far as that is clear without asking the account. A list is left out."""
    if choice.names is not None:
        return Selection(base=as_folder(place).whole)
    if isinstance(place, Address) and not choice.query:
        return Selection([place], base=place.folder)
    place = as_folder(place)
    return Selection(folders=[place], recursive=choice.recursive, query=choice.query, base=place.whole)
