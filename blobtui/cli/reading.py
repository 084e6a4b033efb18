"""The `show` and `du` commands, and the options and helpers that reading commands share."""

import json
import time

import click

from blobtui.catalog.lister import Ability
from blobtui.catalog.query.filters import EXAMPLES, Query, QueryError, parse_query
from blobtui.cli import console, formats
from blobtui.cli.output import chosen_format, write_report
from blobtui.cli.wiring import Wiring, connection_options, inventory_option
from blobtui.model.address import Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.model.row import Row
from blobtui.rehydration.watchlist import Watch
from blobtui.reports.space import Usage
from blobtui.reports.space_table import space_table
from blobtui.session import Session
from blobtui.text import readable

recursive_option = click.option("-r", "--recursive", is_flag=True, help="Include subfolders.")
filter_option = click.option(
    "--filter", "filters", metavar="TEXT", multiple=True, help=f"Terms like: {EXAMPLES}"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Write one JSON object a line.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Write CSV.")


def read_filter(filters: tuple[str, ...]) -> Query:
    """Join every `--filter` into one query.

    Each is read by itself, so that an empty or incomplete one cannot hide behind another.
    """
    query = Query()
    for text in filters:
        try:
            part = parse_query(text)
        except QueryError as error:
            pointer = " " * error.start + "^" * (error.end - error.start)
            cause = f"{error.cause}\n  {text[:200]}\n  {pointer[:200]}"
            raise InvalidInput(cause, error.next_step) from None
        if not part:
            raise InvalidInput(
                "The filter is empty, so it would match everything.", "Give it a term, or leave it out."
            )
        query &= part
    return query


async def note_pending(session: Session, folder: Folder, rows: list[Row]) -> None:
    """Put the rows that are rehydrating on the watchlist, unless they come from an inventory report."""
    if not session.catalog.can(Ability.SEE_CHANGES):  # those may be over by now
        return
    pending, now = [row for row in rows if row.traits.rehydrating_to], time.time()
    await session.watchlist.note([Watch.of_row(folder.blob(row.name), row, now) for row in pending])


@click.command("show")
@click.argument("location")
@json_option
@connection_options
def show_command(wiring: Wiring, as_json: bool) -> int:
    """Show one blob's properties, tags and metadata."""

    async def show(session: Session) -> int:
        place = session.connection.place
        if isinstance(place, Folder):
            raise InvalidInput(
                f"{place} is a folder, and 'show' takes a blob.", "Use 'ls' or 'du' for a folder."
            )
        details = await session.catalog.details(place)
        if place.is_base:
            await note_pending(session, place.folder, [details.blob.full_row])
        if details.tags_problem:
            console.say(f"Tags were not read. {details.tags_problem}")
        fields = formats.blob_fields(details.blob)
        if as_json:
            console.show(json.dumps(fields))
            return console.DONE
        fields["size"] = f"{readable.size(details.blob.size)} ({details.blob.size:,} bytes)"
        for name, value in fields.items():
            lines = [f"{key} = {text}" for key, text in value.items()] if isinstance(value, dict) else [value]
            for number, line in enumerate(filter(None, lines)):
                label = "" if number else name.replace("_", " ")
                console.show(f"{label:19}{'yes' if line is True else line}")
        return console.DONE

    return wiring.run(show)


@click.command("du")
@click.argument("location", required=False)
@json_option
@csv_option
@inventory_option
@connection_options
def du_command(wiring: Wiring, as_json: bool, as_csv: bool) -> int:
    """Total the space by subfolder and tier."""
    file_format = chosen_format(as_json, as_csv)

    async def total(session: Session) -> int:
        found = await folder_for("du", session)
        usage = Usage(found)
        with console.progress(
            lambda: usage.coverage.rate.beside(
                f"{usage.total.blobs:,} blobs, {readable.size(usage.total.size)} so far"
            )
        ):
            await usage.measure(session.catalog)
        table = space_table(usage)
        if file_format:
            await write_report(table, session.catalog, file_format)
        else:
            console.show(*table.as_text())
        for caveat in usage.coverage.caveats:
            console.say(caveat)
        return console.DONE

    return wiring.run(total)


async def folder_for(command: str, session: Session) -> Folder:
    """The folder that LOCATION names, with or without its trailing slash. Raises if it names a blob."""
    found = await session.catalog.blob_or_folder(session.connection.place)
    if isinstance(found, Blob):
        cause = f"{found.address} is a blob, and '{command}' takes a folder."
        raise InvalidInput(cause, "Name its folder, or use 'show'.")
    return found
