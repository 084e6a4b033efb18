"""A report's CSV and Parquet files as SQL, and finding the place at which one is malformed."""

import asyncio
import codecs
import glob
from dataclasses import dataclass
from typing import NamedTuple

from blobtui.inventory.columns import COLUMNS, column_for
from blobtui.inventory.csv_header import encoding_of, find_header
from blobtui.inventory.database import Database, DatabaseError, Values
from blobtui.inventory.locations import unreadable
from blobtui.model.errors import InvalidInput

MAX_LINE = 2 * 2**20
MOST_HEADER = 64 * 2**10
_PARQUET, _GZIP, _ZIP = b"PAR1", b"\x1f\x8b", b"PK\x03\x04"
_GET_AGAIN = "Correct that, or use the report as Azure wrote it."
#: By DuckDB's type of error.
_CSV_FAULTS = {
    "TOO MANY COLUMNS": "it has more values than the header",
    "MISSING COLUMNS": "it has fewer values than the header",
    "UNQUOTED VALUE": "a quote is not closed",
    "INVALID ENCODING": "it is not UTF-8",
    "LINE SIZE OVER MAXIMUM": "it is longer than 2 MiB",
}


class FileLayout(NamedTuple):
    """The columns and format of a data file. Files with the same layout are read together."""

    #: Each column's header and DuckDB type.
    columns: tuple[tuple[str, str], ...]
    #: Empty for Parquet.
    delimiter: str = ""
    encoding: str = ""

    @property
    def kept(self) -> dict[str, tuple[str, str]]:
        """For each of `COLUMNS` that the file has, what the value is called in `source`, and its type."""
        found = ((column_for(header), number, kind) for number, (header, kind) in enumerate(self.columns))
        return {name: (f"c{number}", kind) for name, number, kind in found if name}

    def source(self, paths: str, options: str = "") -> str:
        """SQL that reads the files in the parameter `paths`. Columns are taken by position, not header."""
        names = [f"c{number}" for number in range(len(self.columns))]
        if not self.delimiter:
            return f"read_parquet({paths}, hive_partitioning = false) AS file({', '.join(names)})"
        columns = ", ".join(f"{name}: 'VARCHAR'" for name in names)
        return f"""read_csv({paths}, auto_detect = false, header = true, columns = {{{columns}}},
            delim = '{self.delimiter}', quote = '"', escape = '"', encoding = '{self.encoding}',
            max_line_size = {MAX_LINE}, compression = 'none', hive_partitioning = false{options})"""

    def select(self, paths: str) -> str:
        """SQL that gives the kept columns, typed. It fails at a value that is not understood."""
        values = []
        for name, (value, type_name) in sorted(self.kept.items()):
            kind = COLUMNS[name].kind
            read = f"coalesce({kind.read(value, type_name)}, error('a value is not understood'))"
            if name != "name":
                read = f"CASE WHEN {_is_blank(value, type_name)} THEN {kind.blank} ELSE {read} END"
            values.append(f"{read} AS {name}")
        return f"SELECT {', '.join(values)} FROM {self.source(paths)} WHERE NOT {self.is_empty_row}"

    @property
    def is_empty_row(self) -> str:
        return f"({' AND '.join(_is_blank(*column) for column in self.kept.values())})"


def _is_blank(value: str, type_name: str) -> str:
    return f"coalesce({value}, '') = ''" if type_name == "VARCHAR" else f"{value} IS NULL"


@dataclass(frozen=True)
class DataFile:
    """One CSV or Parquet file of a report, on this machine."""

    path: str
    #: What errors call it. A download has a name of its own.
    name: str
    layout: FileLayout
    #: False if its start already shows that it has to be tidied before DuckDB can read it.
    is_plain: bool = True
    #: For a tidied copy, the code page that was guessed for the original, if any.
    code_page: str = ""

    @property
    def pattern(self) -> str:
        """A glob that matches only this file, since DuckDB takes every path for one."""
        return glob.escape(self.path)

    async def find_fault(self, database: Database) -> InvalidInput | None:
        """Reads the file again, more slowly, for the first place that cannot be imported."""
        values = {"paths": [self.pattern]}
        try:
            if self.layout.delimiter and (fault := await self._broken_line(database, values)):
                return fault
            return await self._bad_value(database, values)
        except DatabaseError as error:
            return malformed(self.name, f"it is damaged ({error.detail})")

    async def _broken_line(self, database: Database, values: Values) -> InvalidInput | None:
        options = ", store_rejects = true, rejects_limit = 1000"
        sql = f"SELECT count(COLUMNS(*)) FROM {self.layout.source('$paths', options)}"
        rejects = "SELECT line, error_type FROM reject_errors ORDER BY line LIMIT 1"
        for record, error_type in await database.fetch_after(sql, values, rejects):
            line = await asyncio.to_thread(self._line_of, record, True)
            return malformed(f"{self.name}, line {line}", _CSV_FAULTS.get(error_type, "it is not CSV"))
        return None

    async def _bad_value(self, database: Database, values: Values) -> InvalidInput | None:
        cases = [f"WHEN {self.layout.is_empty_row} THEN NULL"]
        for name, (value, type_name) in self.layout.kept.items():
            is_bad = f"({COLUMNS[name].kind.read(value, type_name)}) IS NULL"
            if name != "name":
                is_bad += f" AND NOT {_is_blank(value, type_name)}"
            cases.append(f"WHEN {is_bad} THEN ['{name}', coalesce(CAST({value} AS VARCHAR), '')]")
        sql = f"""SELECT * FROM (
            SELECT row_number() OVER () AS record, CASE {" ".join(cases)} END AS fault
            FROM {self.layout.source("$paths")}) WHERE fault IS NOT NULL LIMIT 1"""
        for record, (name, text) in await database.fetch(sql, values):
            where = f"row {record}"
            if self.layout.delimiter:
                where = f"line {await asyncio.to_thread(self._line_of, record + 1, False)}"
            column = COLUMNS[name]
            cause = f"{column.header} is '{text[:60]}', and not {column.kind.expected}"
            if name == "name" and text:
                cause += ". A report of containers has no blobs to browse"
            return malformed(f"{self.name}, {where}", cause)
        return None

    def _line_of(self, record: int, blanks_count: bool) -> int:
        """The line on which a record starts. A quoted value can span lines. The header is record 1."""
        is_quoted, number = False, 0
        with open(self.path, encoding=self.layout.encoding, errors="replace") as file:
            for number, line in enumerate(file, 1):  # noqa: B007 - returned after the loop
                if not is_quoted and (blanks_count or line != "\n"):
                    record -= 1
                    if not record:
                        break
                is_quoted ^= line.count('"') % 2 == 1
        return number


async def data_file(database: Database, path: str, name: str) -> DataFile | None:
    """Look at a file, to learn its layout. None for a file with nothing in it."""
    try:
        path.encode()
        with open(path, "rb") as file:
            start = file.read(MOST_HEADER)
    except OSError as error:
        raise unreadable(name, error) from None
    except UnicodeError:
        raise InvalidInput(f"The path of {name} is not valid UTF-8.", "Rename it.") from None
    if not start.removeprefix(codecs.BOM_UTF8).strip():
        return None
    if start.startswith(_GZIP):
        raise InvalidInput(f"{name} is compressed.", "Unpack it first.")
    if start.startswith(_ZIP):
        raise InvalidInput(f"{name} is a workbook or a zip file.", "Save it as CSV, or unpack it.")
    if start.startswith(_PARQUET):
        layout, where, is_plain = await _parquet_layout(database, path, name), name, True
    else:
        found, encoding = find_header(start), encoding_of(start)
        layout = FileLayout(tuple((header, "VARCHAR") for header in found.names), found.delimiter, encoding)
        where, is_plain = f"{name}, line {found.line}", found.line == 1 and encoding == "utf-8"
    kept = [column for header, _ in layout.columns if (column := column_for(header))]
    if "name" not in kept:
        raise InvalidInput(f"{where}: there is no Name column, so it is not an inventory report.")
    if twice := next((column for column in kept if kept.count(column) > 1), None):
        raise malformed(where, f"it has two {COLUMNS[twice].header} columns")
    if "version_id" in kept and "is_current" not in kept:
        raise malformed(where, "it has VersionId but no IsCurrentVersion, so current blobs cannot be told")
    return DataFile(path, name, layout, is_plain)


async def _parquet_layout(database: Database, path: str, name: str) -> FileLayout:
    sql = "DESCRIBE SELECT * FROM read_parquet($path, hive_partitioning = false)"
    try:
        described = await database.fetch(sql, {"path": glob.escape(path)})
    except DatabaseError as error:
        raise malformed(name, f"it is damaged ({error.detail})") from None
    return FileLayout(tuple((header, type_name) for header, type_name, *_ in described))


class MalformedFile(InvalidInput):
    """A data file that cannot be imported as it is."""


def malformed(where: str, why: str) -> InvalidInput:
    return MalformedFile(f"{where}: {why}.", _GET_AGAIN)
