"""A Parquet file's schema, row count and first rows, from its footer and the start of its first row group."""

import asyncio
from importlib import import_module
from itertools import islice
from typing import TYPE_CHECKING, Any

from blobtui.text import readable
from blobtui.transfer.remote_file import PAGE, RemoteFile
from blobtui.viewer import cells
from blobtui.viewer.blocking_file import BlockingFile
from blobtui.viewer.document import Document, ListedLines, Unreadable, needing_extra

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

ROWS, COLUMNS = 200, 100
MAX_FOOTER = 16 * 2**20
#: A row group of up to this size comes in one request. Of a larger one, each column's first pages are read.
WHOLE_GROUP = 15 * 2**20
MAX_PAGES = 64 * 2**20
#: Once inflated, for the row group in proportion to the part of it that may be read.
MAX_INFLATED = 512 * 2**20
_NANOSECONDS_IN = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}


async def open_parquet(file: RemoteFile) -> Document:
    with needing_extra("Parquet"):
        await asyncio.to_thread(import_module, "pyarrow.parquet")
    blocking = BlockingFile(file)
    blocking.allow(MAX_FOOTER, "The Parquet footer")

    def read_footer() -> tuple["ParquetFile", list[str], tuple[int, int, int] | None]:
        parquet = _reader(blocking, "ms")
        return parquet, _summary(parquet), _first_group(parquet)

    parquet, titles, group = await blocking.run(read_footer, "Parquet file")
    header: list[str] = []
    rows: list[tuple[str, ...]] = []
    try:
        if group:
            header, rows = await _first_rows(blocking, parquet, *group)
            titles += ["", _rows_title(len(rows), len(parquet.schema_arrow))]
    except Unreadable as reason:  # the schema is worth showing by itself
        titles.insert(1, f"No rows are shown. {reason}")
    document = ListedLines.of_table(titles, header, rows)
    document.notes.append("Parquet")
    return document


def _summary(parquet: "ParquetFile") -> list[str]:
    metadata, schema = parquet.metadata, parquet.schema_arrow
    counts = ((metadata.num_rows, "row"), (len(schema), "column"), (metadata.num_row_groups, "row group"))
    width = min(40, max(map(len, schema.names), default=0))
    fields = [f"  {each.name:{width}}  {each.type}{'' if each.nullable else ', required'}" for each in schema]
    return [", ".join(readable.count(*count) for count in counts), "", "Schema", *fields]


def _first_group(parquet: "ParquetFile") -> tuple[int, int, int] | None:
    """The number of the first row group that has rows, and where it starts and ends."""
    for number in range(parquet.metadata.num_row_groups):
        group = parquet.metadata.row_group(number)
        chunks = [group.column(column) for column in range(group.num_columns)]
        if group.num_rows and chunks:
            starts = [chunk.dictionary_page_offset or chunk.data_page_offset for chunk in chunks]
            ends = [start + chunk.total_compressed_size for start, chunk in zip(starts, chunks, strict=True)]
            return number, min(starts), max(ends)
    return None


async def _first_rows(
    file: BlockingFile, parquet: "ParquetFile", number: int, start: int, end: int
) -> tuple[list[str], list[tuple[str, ...]]]:
    if not 0 <= start < end <= file.size:
        raise Unreadable("The footer points outside the file.")
    stored, inflated = end - start, parquet.metadata.row_group(number).total_byte_size
    if inflated * min(1, MAX_PAGES / stored) > MAX_INFLATED:
        raise Unreadable(f"They inflate past the viewer's limit of {readable.size(MAX_INFLATED)}.")
    if stored <= WHOLE_GROUP:
        await file.hold(start, stored)
    file.allow(MAX_PAGES, "Reading the start of each column")

    def read() -> tuple[list[str], list[tuple[str, ...]]]:
        batch = exact = _first_batch(parquet, number)
        if any(parquet.schema.column(at).physical_type == "INT96" for at in range(len(parquet.schema))):
            exact = _first_batch(_reader(file, "ns", parquet.metadata), number)
        columns = [
            [cells.cell(_value(*scalars)) for scalars in zip(*pair, strict=True)]
            for pair in zip(batch.columns, exact.columns, strict=True)
        ]
        return batch.schema.names, list(zip(*columns, strict=True))

    return await file.run(read, "row group")


def _reader(file: BlockingFile, int96_unit: str, metadata: Any = None) -> "ParquetFile":
    reader: ParquetFile = import_module("pyarrow.parquet").ParquetFile(
        file, metadata=metadata, buffer_size=PAGE, pre_buffer=False, coerce_int96_timestamp_unit=int96_unit
    )
    return reader


def _first_batch(parquet: "ParquetFile", group: int) -> Any:
    names = parquet.schema_arrow.names
    wanted = names[:COLUMNS] if len(names) > COLUMNS else None
    return next(parquet.iter_batches(ROWS, [group], wanted, use_threads=False))


def _value(scalar: Any, exact: Any) -> object:
    """An Arrow scalar as `cells.cell` takes it. Python's own types cannot hold every date.

    `exact` is the same scalar with any INT96 time in nanoseconds. Those overflow outside the years 1678 to
    2261, so they only add the digits that `scalar`, which has milliseconds, lacks.
    """
    import pyarrow

    kind, types = scalar.type, pyarrow.types
    if not scalar.is_valid:
        return None
    if types.is_dictionary(kind):
        return _value(scalar.value, exact.value)
    if types.is_struct(kind):
        return {kind.field(at).name: _value(scalar[at], exact[at]) for at in range(kind.num_fields)}
    if types.is_map(kind):
        entries = islice(zip(scalar.values, exact.values, strict=True), cells.LONGEST_CELL)
        return {cells.cell(_value(each[0], twin[0])): _value(each[1], twin[1]) for each, twin in entries}
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return map(_value, scalar.values, exact.values)
    if types.is_timestamp(kind):
        nanoseconds = scalar.value * _NANOSECONDS_IN[kind.unit]
        if exact.type != kind:
            nanoseconds += (exact.value - nanoseconds) % 2**64 % _NANOSECONDS_IN["ms"]
        return cells.moment(nanoseconds, is_utc=kind.tz is not None)
    if types.is_date(kind):
        return cells.day(scalar.value if types.is_date32(kind) else scalar.value // 86_400_000)
    if types.is_duration(kind):
        return cells.Written(f"{scalar.value} {kind.unit}")
    if types.is_time(kind):
        return cells.Written(scalar.cast("string").as_py())
    if types.is_float32(kind):  # widened to a Python float, 0.1 would gain digits
        return float(scalar.cast("string").as_py())
    if types.is_string(kind) or types.is_large_string(kind):
        return scalar.as_buffer().to_pybytes()  # some writers store what is not UTF-8
    return scalar.as_py()


def _rows_title(rows: int, columns: int) -> str:
    title = f"First {readable.count(rows, 'row')}"
    return f"{title}, of the first {COLUMNS} columns" if columns > COLUMNS else title
