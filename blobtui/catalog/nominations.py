"""The blobs that an inventory report names for a selection. A plan still reads and tests each of them."""

from collections import Counter
from collections.abc import AsyncGenerator
from dataclasses import replace
from typing import NamedTuple

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.columns import Sort
from blobtui.catalog.listings import listing_for
from blobtui.catalog.query import Query
from blobtui.catalog.rows import RowKey
from blobtui.catalog.selection import Selection, WholeView
from blobtui.catalog.sources import Batches, Search, Source
from blobtui.rest.address import Address
from blobtui.rules import readable


async def nominated(
    selection: Selection, report: Catalog
) -> AsyncGenerator[tuple[list[Address], Query], None]:
    """Pages of the blobs in its folders and view, each with the terms that those have to match still."""
    sources = _searches(selection)
    if view := selection.view:
        source = _narrowed(view)
        async for batch in _batches(report, source):
            keys = [(n, key) for n, key in enumerate(map(RowKey.of, batch.rows)) if key not in view.unmarked]
            sources += [Search(source.folder.folder(key.name)) for _, key in keys if key.is_folder]
            addresses = [
                batch.blobs[position].address if batch.blobs else key.address_below(source.folder)
                for position, key in keys
                if not key.is_folder
            ]
            yield list(dict.fromkeys(addresses)), source.query
    for source in sources:
        async for batch in _batches(report, source):
            yield [source.folder.blob(row.name) for row in batch.rows if not row.is_folder], source.query


class Nominees(NamedTuple):
    blobs: int
    #: In sentences, which blobs the report cannot tell about.
    caveats: list[str]


async def count_nominated(selection: Selection) -> Nominees:
    """Those of its folders or its view, without the view's subfolders. None, unless a report names them."""
    inventory = selection.report.inventory if selection.report else None
    blobs, doubts = 0, Counter[str]()
    for source in [_narrowed(selection.view)] if selection.view else _searches(selection):
        if inventory and (question := source.question(inventory)):
            count = await (await inventory.result(question, Sort())).count()
            blobs, doubts = blobs + count.blobs, doubts + count.doubts
    caveats = [
        f"This leaves out {readable.count(number, 'blob')} of the report that may match: for each, {doubt}."
        for doubt, number in doubts.items()
    ]
    return Nominees(blobs, caveats)


def _searches(selection: Selection) -> list[Source]:
    return [Search(folder, selection.query, selection.recursive) for folder in selection.folders]


def _narrowed(view: WholeView) -> Source:
    return replace(view.source, query=view.source.query & view.filter)


def _batches(report: Catalog, source: Source) -> Batches:
    return listing_for(report, source, row_limit=0).stream()
