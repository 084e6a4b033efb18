"""The `ls` command: a folder's rows as text, JSON lines or CSV."""

import contextlib
from collections.abc import AsyncGenerator, Sequence
from dataclasses import replace

import click

from blobtui.catalog.export import Format
from blobtui.catalog.query.columns import Sort, parse_columns, parse_sort
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.fields import EXPORTED, FIELDS
from blobtui.catalog.query.filters import Query
from blobtui.catalog.sources import Search, Source
from blobtui.catalog.table.listing import Listing
from blobtui.cli import completing, console
from blobtui.cli.output import RowOutput, chosen_format
from blobtui.cli.reading import (
    csv_option,
    filter_option,
    json_option,
    note_pending,
    read_filter,
    recursive_option,
)
from blobtui.cli.wiring import Wiring, connection_options, inventory_option
from blobtui.model.address import Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.model.include import Include, RowProperty
from blobtui.model.row import Row
from blobtui.session import Session


@click.command("ls")
@click.argument("location", required=False)
@recursive_option
@click.option("--versions", is_flag=True, help="Every blob below, with its previous versions and snapshots.")
@filter_option
@click.option(
    "--columns",
    "column_names",
    metavar="NAME,…",
    multiple=True,
    shell_complete=completing.columns,
    help="Such as created,tag:env,meta:owner.",
)
@click.option(
    "--sort",
    "sort_name",
    metavar="NAME",
    shell_complete=completing.sort_orders,
    help="A column, ascending. A leading - reverses it.",
)
@json_option
@csv_option
@inventory_option
@connection_options
def ls_command(
    wiring: Wiring,
    recursive: bool,
    versions: bool,
    filters: tuple[str, ...],
    column_names: tuple[str, ...],
    sort_name: str | None,
    as_json: bool,
    as_csv: bool,
) -> int:
    """List a folder, streaming."""
    file_format, query = chosen_format(as_json, as_csv), read_filter(filters)
    if not all(name.strip(", ") for name in column_names):
        raise InvalidInput("--columns is empty.", "Name some, or leave it out.")
    columns = parse_columns(column_names)
    sort = Sort() if sort_name is None else parse_sort(sort_name)

    async def list_place(session: Session) -> int:
        session.catalog.check(query, [*columns, sort.field])
        written = _written(session, columns, file_format)
        source: Source
        if versions:
            source = await _history_at(session, query)
            written = _with_history(session, written, file_format, bool(columns))
        else:
            place = await session.catalog.blob_or_folder(session.connection.place)
            if isinstance(place, Blob):
                rows = await _row_of(session, place, query, columns)
                await RowOutput(file_format, written).write(rows, place.address.folder)
                if not rows:
                    console.say("The blob does not match the filter.")
                return console.DONE
            source = Search(place, query, recursive)
        found, output = source.folder, RowOutput(file_format, written)
        fields = [*(written if versions else columns), sort.field]
        listing = session.catalog.listing(source, session.settings.row_limit, fields)
        with console.progress(lambda: listing.rate.beside(f"{listing.scanned:,} scanned")):
            pages = _as_listed(session, listing) if sort == Sort() else listing.sorted_rows(sort, Query())
            async with contextlib.aclosing(pages):
                async for rows in pages:
                    if sort != Sort() and not versions:
                        await note_pending(session, found, rows)
                    await output.write(rows, found)
            await output.write([], found)  # the header, if nothing came before
        for caveat in listing.caveats():
            console.say(caveat)
        if not output.rows_written:
            await _explain_nothing(session, listing, recursive or versions)
        return console.DONE

    return wiring.run(list_place)


async def _explain_nothing(session: Session, listing: Listing, recursive: bool) -> None:
    from blobtui.cli import hints

    if listing.found_place_empty or not listing.source.query:
        await hints.report_empty(session, listing.source.folder)
    else:
        hints.report_no_match(listing.source.query, recursive)


def _written(session: Session, columns: Sequence[Field], file_format: Format | None) -> Sequence[Field]:
    """The fields to write. One that an inventory report lacks keeps its name, with no value."""
    if columns and not file_format:
        return columns
    usual = list(EXPORTED) if file_format else [FIELDS[name] for name in ("size", "tier", "modified")]
    fields = []
    for field in usual:
        if lack := session.catalog.lacks(field):
            console.say(f"{lack} So '{field.name}' is left empty.")
            field = replace(field, value=lambda row: None, column=replace(field.column, text=lambda row: ""))
        fields.append(field)
    if file_format:
        return [*fields, *(field for field in columns if field not in EXPORTED)]
    return () if fields == usual else fields


def _with_history(
    session: Session, fields: Sequence[Field], file_format: Format | None, are_chosen: bool
) -> Sequence[Field]:
    """The fields to write for `--versions`, given those of a plain listing."""
    from blobtui.catalog.query.history_fields import EXPORTED_HISTORY, FORM, HISTORY_ID
    from blobtui.cost.row_cost import currency_field, monthly_field

    prices = session.advisor.prices
    cost = [] if session.catalog.lacks(FIELDS["size"]) else [monthly_field(prices)]
    if file_format:
        every = (*fields, *EXPORTED_HISTORY, *cost, currency_field(prices))
        return list({field.name: field for field in every}.values())
    if not are_chosen:
        usual = (FIELDS[name] for name in ("size", "tier", "age"))
        fields = [*(field for field in usual if not session.catalog.lacks(field)), *cost]
    return [*fields, FORM, HISTORY_ID]


async def _history_at(session: Session, query: Query) -> Source:
    """The history of the blob that LOCATION names, even a deleted one, or else of the folder."""
    from blobtui.catalog.folder_history import FolderHistory, blob_or_folder_with_history

    place = await blob_or_folder_with_history(session.catalog, session.connection.place)
    if isinstance(place, Folder):
        return FolderHistory(place, query)
    return FolderHistory(Folder(place.container, place.name), query, is_one_name=True)


async def _as_listed(session: Session, listing: Listing) -> AsyncGenerator[list[Row], None]:
    async with contextlib.aclosing(listing.stream()) as batches:
        async for batch in batches:
            if not listing.source.shows_history:
                await note_pending(session, listing.source.folder, batch.looked_at)
            yield batch.rows


async def _row_of(session: Session, blob: Blob, query: Query, columns: Sequence[Field]) -> list[Row]:
    """The one blob's row, if it matches."""
    folder, shown = blob.address.folder, {kind for field in columns for kind in field.include}
    if Include.TAGS in query.include and blob.tags is None:
        blob = replace(blob, tags=await session.client.get_tags(blob.address))
    elif Include.TAGS in shown and blob.tags is None:
        details = await session.catalog.details(blob.address)
        blob = details.blob
        if details.tags_problem:
            console.say(f"Tags cannot be read. {details.tags_problem.cause}")
    if RowProperty.CONTAINER in shown | query.include:
        blob = replace(blob, container_immutability=await session.catalog.immutability(folder.container))
    if blob.address.is_base:
        await note_pending(session, folder, [blob.full_row])
    for doubt in query.doubts([blob.full_row], folder.prefix):
        console.say(f"The filter cannot be tested, since {doubt}.")
    return list(filter(query.matcher(folder.prefix), [blob.full_row]))
