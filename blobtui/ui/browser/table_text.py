"""The text of the blob table: its column headings, and the line for each row."""

import re
import time

from blobtui.catalog.marks import Marks
from blobtui.catalog.query.columns import Sort
from blobtui.catalog.query.field import Column
from blobtui.catalog.query.fields import NAME
from blobtui.catalog.sources import Shows
from blobtui.catalog.table.listing import Listing
from blobtui.model.address import Address
from blobtui.model.row import Row
from blobtui.rehydration.overview import Overview
from blobtui.text import readable
from blobtui.ui.browser.columns import GAP, ColumnLayout
from blobtui.ui.browser.rehydration_text import readiness_span, wait_bar, wait_role
from blobtui.ui.browser.tier_styles import tier_role
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line

NO_NAME = "(no name)"
#: A note is left out unless the name keeps more than this many cells.
_ROOM_BESIDE_NOTE = 8
_BAR = 8
#: The fraction of a second in a version's time.
_FRACTION = re.compile(r"\.\d+Z")


def headings(layout: ColumnLayout, sort: Sort, chosen: int) -> Line:
    """The line above the rows. It says how many of the `chosen` columns did not fit."""
    text = "  "
    for field, cells in layout:
        label = field.column.heading
        if sort.field.name == field.name:
            label += "↓" if sort.descending else "↑"
        if field is NAME:
            left_out = chosen + 1 - len(layout)
            if left_out > 0 and len(layout) > 1:
                label += f" (+{left_out} hidden)"
            text += paint.column(label, cells)
        else:
            text += _cell(label, field.column, cells)
    return [(text, "muted")]


def row_line(
    listing: Listing, number: int, marks: Marks, layout: ColumnLayout, rehydrations: Overview, width: int
) -> Line:
    """The mark, name and cells of the row that has this number in the listing."""
    (_, name_cells), *columns = layout
    row = listing.store.row(number)
    marked = marks.has(row)
    start = len(listing.source.folder.whole.prefix)
    mark, name = ("●" if marked else " ", "warning"), row.name[start:]
    if row.is_folder:
        label = NO_NAME + name if name == "/" else readable.visible_name(name)
        readiness = rehydrations.readiness(listing.source.folder.folder(row.name))
        count = [("  ", ""), readiness_span(readiness)] if readiness else []
        return [mark, (paint.shorten(label, width - 2 - paint.width_of(count)), "accent"), *count]
    if listing.source.shows is Shows.VERSIONS:
        name = _FRACTION.sub("", name)[:name_cells]
    role = "muted" if row.traits.deleted else ""
    if marked:
        role = "warning"
    note = note_on(listing, number, row)
    if listing.source.shows is Shows.DELETED:  # the name comes first, as the details have the rest
        notes = (note, note.removeprefix("deleted "), note.rpartition(", ")[2])
        note = next((each for each in notes if len(f"{name} {each}") <= name_cells), "")
    note = f" {note}" if note and name_cells - len(note) > _ROOM_BESIDE_NOTE else ""
    line = [mark, (paint.column(name or NO_NAME, name_cells - len(note)), role), (note, "muted")]
    if row.traits.rehydrating_to and isinstance(address := listing.place(number), Address):
        whole = [(readable.visible_name(name), role), (note, "muted")]
        if wait := _wait(rehydrations, address, name_cells - paint.width_of(whole)):
            line = [mark, *paint.fit([*whole, *wait], name_cells)]
    for field, cells in columns:
        column = field.column
        if not field.include.isdisjoint(listing.unreadable):
            line.append((_cell("unreadable", column, cells), "muted"))
        elif not listing.store.has_data_for(field):  # it is being listed again
            line.append((_cell("…", column, cells), "muted"))
        else:
            cell_role = tier_role(column.tier(row)) if column.tier else role
            line.append((_cell(column.text(row), column, cells), cell_role))
    return line


def _wait(rehydrations: Overview, address: Address, room: int) -> Line:
    """As much about a pending blob's wait as fits in the room that its name leaves."""
    wait = rehydrations.wait_at(address)
    if wait is None:
        return []
    gap, role = ("  ", ""), wait_role(wait) or "muted"
    bar = [gap, *wait_bar(wait, _BAR)] if wait.watch.started_here else []
    both = (f"{wait.waited} · {wait.expected}", role)
    ways = [*bar, gap, both], [gap, both], [*bar, gap, (wait.waited, role)], [gap, (wait.waited, role)], bar
    return next((line for line in ways if paint.width_of(line) <= room), [])


def note_on(listing: Listing, number: int, row: Row) -> str:
    """What is said after a blob's name, such as that it is leased or deleted."""
    if listing.source.identified_by and not listing.source.shows_history:
        return "previous" if row.version else ""
    blob = listing.listed_blob(number) if row.traits.deleted else None
    if blob is None:
        return _states(row)
    left = "versions only" if blob.days_left is None else f"{readable.count(blob.days_left, 'day')} left"
    if listing.source.shows is not Shows.DELETED:
        return f"deleted, {left}"
    return f"deleted {blob.deleted_time:%Y-%m-%d}, {left}" if blob.deleted_time else left


def _cell(text: str, column: Column, cells: int) -> str:
    if column.is_number:
        return text.rjust(cells)
    line, room = [(readable.visible_name(text), "")], cells - GAP
    line = paint.fit(line, room) if paint.width_of(line) <= room else [*paint.fit(line, room - 1), ("…", "")]
    return " " * GAP + "".join(part for part, _ in line)


def _states(row: Row) -> str:
    """A row's hold, policy and lease, in the audit's words."""
    traits, until = row.traits, row.properties.retain_until
    retention = "expired" if traits.retention and 0 < until <= time.time() else traits.retention
    states = ("held" if traits.held else None, retention, "leased" if traits.leased else None)
    return " ".join(filter(None, states))
