"""The table of space by subfolder, and the parts of it that the table of costs shares."""

from collections.abc import Mapping
from functools import partial

from blobtui.catalog.sources import Source
from blobtui.model import tiers
from blobtui.reports.space import SpaceTotals, Usage, part_label
from blobtui.reports.table import (
    Record,
    ReportTable,
    TableCell,
    TableColumn,
    TableRow,
    TableSection,
    text_headings,
)
from blobtui.text import readable

_SCREEN_COLUMNS = (TableColumn("blobs", "Blobs", 15), TableColumn("size", "Size", 9))
TEXT_COLUMNS = (
    TableColumn("size", "Size", 8),
    TableColumn("blobs", "Blobs", 11),
    TableColumn("label", "Folder", 24, is_figure=False),
    TableColumn("tiers", is_figure=False),
)


def space_table(usage: Usage) -> ReportTable:
    parts = usage.largest_first()
    largest = parts[0][1].size if parts else 0
    rows = [part_row(usage, name, largest) for name, _ in parts]
    rows.append(total_row(usage))
    section = TableSection("By folder", rows, _SCREEN_COLUMNS, TEXT_COLUMNS, [text_headings(TEXT_COLUMNS)])
    return ReportTable([section], partial(_csv_record, usage))


def _csv_record(usage: Usage, record: Record) -> Record:
    """A record with no nested values: each tier of the report gets a column."""
    sizes = {
        f"{tier.lower()}_size": record["tiers"].get(tier, 0) for tier in warmest_first(usage.total.by_tier)
    }
    return {name: record[name] for name in ("name", "type", "blobs", "size")} | sizes


def part_row(usage: Usage, name: str, largest: int) -> TableRow:
    """The row of one of `usage.parts`. `largest` is the size of the largest of them."""
    totals, is_folder = usage.parts[name], name.endswith("/")
    return TableRow(
        ("folder", name),
        TableCell(part_label(name), "accent" if is_folder else "muted"),
        partial(space_cells, totals),
        partial(part_record, usage, name),
        usage.folder_of(name) if is_folder else Source(usage.folder),
        by_tier=totals.by_tier,
        bar_scale=largest,
    )


def total_row(usage: Usage) -> TableRow:
    return TableRow(
        "total",
        TableCell("Total", "strong"),
        partial(space_cells, usage.total),
        partial(total_record, usage),
        Source(usage.folder),
        by_tier=usage.total.by_tier,
    )


def space_cells(totals: SpaceTotals) -> dict[str, TableCell]:
    return {"blobs": TableCell(f"{totals.blobs:,}"), **size_cells(totals.by_tier)}


def size_cells(sizes: Mapping[str, int]) -> dict[str, TableCell]:
    """The cells "size" and "tiers", for bytes by tier."""
    split = ", ".join(f"{tier} {readable.size(size)}" for tier, size in warmest_first(sizes).items())
    return {"size": TableCell(readable.size(sum(sizes.values()))), "tiers": TableCell(split)}


def warmest_first(sizes: Mapping[str, int]) -> dict[str, int]:
    return {tier: sizes[tier] for tier in sorted(sizes, key=tiers.rank)}


def part_record(usage: Usage, name: str) -> Record:
    if name.endswith("/"):
        return _record(usage.folder.prefix + name, "Folder", usage.parts[name])
    return _record(usage.folder.prefix, "Others" if name else "Blobs", usage.parts[name])


def total_record(usage: Usage) -> Record:
    return _record(usage.folder.prefix, "Total", usage.total)


def _record(name: str, kind: str, totals: SpaceTotals) -> Record:
    """A line of `du --json`, which starts with the fields of `ls --json`."""
    return {
        "name": name,
        "size": totals.size,
        "tier": None,
        "rehydrating_to": None,
        "type": kind,
        "blobs": totals.blobs,
        "tiers": warmest_first(totals.by_tier),
    }
