"""Importing a report's files into the tables of `schema`."""

import json
import sys
from collections.abc import Sequence
from itertools import pairwise

from blobtui.inventory.columns import COLUMNS
from blobtui.inventory.data_files import DataFile, FileLayout
from blobtui.inventory.database import Database, DatabaseError, literal
from blobtui.inventory.schema import BLOCK, ReportSummary, RowForm, bands_of_blobs
from blobtui.model.blob_fields import NO_POLICY
from blobtui.model.enums import Tier
from blobtui.model.errors import InvalidInput

#: Rows that are searched for repeats and totalled at a time, which bounds the memory that it takes.
STRETCH = 32 * BLOCK
#: The shares of the whole import that sorting and that totalling take, roughly.
_SORTING, _TOTALLING = 0.65, 0.3
#: Each takes columns in `folders`. Azure has about twenty.
_MOST_TIERS = 50
_IS_ASCII = "strlen({0}) = length({0})"
_FOLDER_OF = "parse_dirpath({}, 'forward_slash')"


class Importer:
    """Fills an empty database from a report's data files."""

    def __init__(self, database: Database, files: Sequence[DataFile], started: int) -> None:
        """`started` is when the run began, or 0 if that is unknown."""
        self._database, self._files, self._started = database, files, started
        self._columns = set(files[0].layout.kept) if files else set(COLUMNS)
        self._totalled: float | None = None

    @property
    def fraction_done(self) -> float:
        if self._totalled is None:
            return _SORTING * self._database.fraction_done
        return _SORTING + _TOTALLING * self._totalled

    async def run(self) -> None:
        database = self._database
        await self._sort()
        self._totalled = 0.0
        await self._create_view()
        ((rows, newest),) = await database.fetch("SELECT count(*), coalesce(max(modified), 0) FROM blobs")
        taken = self._started or newest
        await database.fetch(f"""
            CREATE MACRO folded(text, is_ascii) AS {_folding("text")};
            CREATE TABLE blocks AS SELECT name FROM blobs WHERE number % {BLOCK} = 0 ORDER BY number;
            CREATE TABLE bands AS {bands_of_blobs("false", "0")};
            CREATE TABLE leaves AS {_leaves("false")}""")
        for start, stop in pairwise([*await self._stretch_starts(rows), rows]):
            span = f"number >= {start} AND number < {stop}"
            await self._mark_repeats(span)
            await self._total_sharing(span)
            await database.fetch(f"""
                INSERT INTO bands {bands_of_blobs(span, str(taken))};
                INSERT INTO leaves {_leaves(span)}""")
            self._totalled = stop / rows
        totalled = await self._total_folders()
        ((unsized,),) = await database.fetch(
            f"SELECT count(*) FROM blobs WHERE lacks_size AND form <= {RowForm.DELETED}"
        )
        code_pages = sorted({file.code_page for file in self._files if file.code_page})
        about = ReportSummary(sorted(self._columns), rows, taken, totalled, unsized, code_pages)
        await database.fetch("CREATE TABLE about AS SELECT $json AS json", {"json": json.dumps(about)})
        await database.fetch("DROP TABLE leaves; CHECKPOINT report")

    async def _sort(self) -> None:
        paths: dict[FileLayout, list[str]] = {}
        for file in self._files:
            if differing := self._columns ^ set(file.layout.kept):
                raise InvalidInput(
                    f"Only one of {self._files[0].name} and {file.name} has the column "
                    f"{COLUMNS[min(differing)].header}, so they are not of one report.",
                    "Name one of them, or a manifest.",
                )
            paths.setdefault(file.layout, []).append(file.pattern)
        selects = [layout.select(f"$paths{number}") for number, layout in enumerate(paths)]
        nothing = ", ".join(f"{column.kind.blank} AS {name}" for name, column in COLUMNS.items())
        read = " UNION ALL ".join(selects) or f"SELECT {nothing} LIMIT 0"
        values = {f"paths{number}": each for number, each in enumerate(paths.values())}
        try:
            await self._database.fetch(f"CREATE TABLE stored AS {self._sorted(read)}", values)
        except DatabaseError as error:
            for file in self._files if error.is_about_data else ():
                if fault := await file.find_fault(self._database):
                    raise fault from None
            raise

    def _sorted(self, read: str) -> str:
        """SQL for the rows in order. A directory gets a folder's slash, and history precedes its blob."""

        def column(name: str) -> str:
            return name if name in self._columns else COLUMNS[name].kind.blank

        marker = """'(?i)"hdi_isfolder" *: *"?true'"""
        is_empty = f"coalesce({column('size')}, 0) = 0"
        is_marked = f"{is_empty} AND coalesce(regexp_matches({column('metadata')}, {marker}), false)"
        form = f"""CASE WHEN {column("deleted")} THEN {RowForm.DELETED}
            WHEN {column("snapshot")} IS NOT NULL THEN {RowForm.SNAPSHOTS}
            WHEN {column("version_id")} IS NOT NULL AND NOT {column("is_current")} THEN {RowForm.VERSIONS}
            WHEN {column("is_directory")} OR ({is_marked}) THEN {RowForm.DIRECTORY}
            ELSE {RowForm.CURRENT} END"""
        name = f"CASE WHEN form = {RowForm.DIRECTORY} AND name NOT LIKE '%/' THEN name || '/' ELSE name END"
        order = [
            "name",
            *(f"{each} NULLS LAST" for each in ("snapshot", "version_id") if each in self._columns),
        ]
        return f"""SELECT *, (strlen(name) - strlen(replace(name, '/', '')))::USMALLINT AS depth,
                {_IS_ASCII.format("name")} AS is_ascii
            FROM (SELECT * REPLACE ({name} AS name) FROM (SELECT *, ({form})::UTINYINT AS form FROM ({read})))
            ORDER BY {", ".join(order)}"""

    async def _create_view(self) -> None:
        """Create the view of the rows.

        Its `history` is the size of a blob's largest version or snapshot. `_total_sharing` fills in the two
        columns after that. A `size` that is unknown is 0, with `lacks_size`.
        """
        values = {name: name if name in self._columns else each.kind.blank for name, each in COLUMNS.items()}
        mode, until = values["retention"], values["retain_until"]
        values["retention"] = f"nullif({mode}, '{NO_POLICY}')"
        values["retain_until"] = f"CASE WHEN {mode} = '{NO_POLICY}' THEN 0 ELSE {until} END"
        values["lacks_size"] = "stored.size IS NULL" if "size" in self._columns else "false"
        values["size"] = f"coalesce({values['size']}, 0)"
        if "tags" in self._columns:
            values["tag_count"] = "coalesce(len(json_keys(tags)), 0)"
        is_previous = f"{values['version_id']} IS NOT NULL AND {values['snapshot']} IS NULL AND "
        is_previous += f"(form = {RowForm.VERSIONS} OR NOT {values['is_current']})"
        await self._database.fetch(f"""
            ALTER TABLE stored ADD COLUMN history BIGINT;
            ALTER TABLE stored ADD COLUMN unshared BIGINT;
            ALTER TABLE stored ADD COLUMN unshared_in_smart BIGINT;
            CREATE VIEW blobs AS SELECT rowid AS number, depth, form, is_ascii, history,
                unshared, unshared_in_smart,
                {is_previous} AS is_previous,
                {", ".join(f"{value} AS {name}" for name, value in values.items())} FROM stored""")

    async def _stretch_starts(self, rows: int) -> list[int]:
        """The row numbers at which each stretch of the work starts. Each is the first row of a name."""
        starts = {0} if rows else set()
        sql = """SELECT number FROM blobs WHERE number > $number
            AND name > (SELECT name FROM blobs WHERE number = $number) ORDER BY number LIMIT 1"""
        for number in range(STRETCH - 1, rows, STRETCH):
            starts.update(start for (start,) in await self._database.fetch(sql, {"number": number}))
        return sorted(starts)

    async def _mark_repeats(self, span: str) -> None:
        """Mark the rows that repeat another. The last modified stays, and none is deleted or renumbered.

        A blob that was overwritten during the run may be current twice; the earlier is then a version.
        """
        identity = "name, snapshot, deleted, deletion_id"
        is_that_row = f"{span.replace('number', 'stored.rowid')} AND stored.rowid = number"
        await self._database.fetch(f"""
            CREATE TEMP TABLE namesakes AS
            WITH found AS (
                SELECT number, {identity}, version_id, modified, size, form FROM blobs WHERE {span}
                QUALIFY name = lag(name) OVER () OR name = lead(name) OVER ()
            ), once AS (
                SELECT * REPLACE (CASE WHEN row_number() OVER (
                    PARTITION BY {identity}, version_id, form = {RowForm.DIRECTORY}
                    ORDER BY modified DESC, form DESC
                ) > 1 THEN {RowForm.REPEAT} ELSE form END AS form), form AS form_before FROM found
            ), settled AS (
                SELECT * REPLACE (CASE
                    WHEN form != {RowForm.CURRENT} OR row_number() OVER (
                        PARTITION BY name, form ORDER BY version_id DESC NULLS LAST) = 1 THEN form
                    WHEN version_id IS NULL THEN {RowForm.REPEAT}
                    ELSE {RowForm.VERSIONS} END AS form) FROM once
            )
            SELECT number, form, form_before, max(size) FILTER (
                form BETWEEN {RowForm.VERSIONS} AND {RowForm.DELETED}
            ) OVER (PARTITION BY name) AS history FROM settled;
            UPDATE stored SET form = namesakes.form FROM namesakes
            WHERE {is_that_row} AND namesakes.form != form_before;
            UPDATE stored SET history = namesakes.history FROM namesakes
            WHERE {is_that_row} AND namesakes.form = {RowForm.CURRENT} AND namesakes.history IS NOT NULL""")

    async def _total_sharing(self, span: str) -> None:
        """Give each current blob that has versions or snapshots what `model.sharing.unshared` would."""
        if not self._columns & {"version_id", "snapshot"}:
            return
        may_share = f"tier IS DISTINCT FROM '{Tier.SMART}' AND (tier_inferred OR tier_changed = 0)"
        await self._database.fetch(f"""
            CREATE OR REPLACE TEMP TABLE sharing AS
            WITH left_behind AS (
                SELECT name, tier AS its_tier, sum(size) AS total,
                    coalesce(max(size) FILTER (form = {RowForm.VERSIONS}), 0) AS a_version,
                    coalesce(max(size) FILTER (form = {RowForm.SNAPSHOTS}), 0) AS a_snapshot
                FROM blobs WHERE {span} AND form IN ({RowForm.VERSIONS}, {RowForm.SNAPSHOTS}) AND {may_share}
                GROUP BY name, tier
            ), paired AS (
                SELECT number, total, a_version, a_snapshot,
                    CASE WHEN {may_share} AND tier IS NOT DISTINCT FROM its_tier THEN size END AS shares
                FROM blobs JOIN left_behind USING (name) WHERE {span} AND form = {RowForm.CURRENT}
            )
            SELECT number,
                sum(least(shares, total) + least(a_version, a_snapshot)) FILTER (shares >= 0) AS unshared,
                sum(total - greatest(0, greatest(a_version, a_snapshot) - coalesce(shares, 0))) AS in_smart
            FROM paired GROUP BY number;
            UPDATE stored SET unshared = sharing.unshared, unshared_in_smart = sharing.in_smart FROM sharing
            WHERE {span.replace("number", "stored.rowid")} AND stored.rowid = number""")

    async def _total_folders(self) -> list[tuple[int, str | None]]:
        """Total each folder's own blobs and subfolders, level by level from the deepest."""
        database = self._database
        totalled = await database.fetch("SELECT DISTINCT form, tier FROM bands ORDER BY ALL")
        if len({tier for _, tier in totalled}) > _MOST_TIERS:
            raise InvalidInput(f"{self._files[0].name}: its AccessTier column does not hold tiers.")
        ((deepest,),) = await database.fetch("SELECT coalesce(max(depth), 0) FROM leaves")
        names = [f"{what}_{number}" for number in range(len(totalled)) for what in ("blobs", "size")]
        own = [
            f"CASE WHEN form = {form} AND tier IS NOT DISTINCT FROM $tier{number} THEN {what} ELSE 0 END"
            for number, (form, _) in enumerate(totalled)
            for what in ("blobs", "size")
        ]
        values = {f"tier{number}": tier for number, (_, tier) in enumerate(totalled)}
        columns = [
            "name VARCHAR",
            "is_ascii BOOLEAN",
            "depth USMALLINT",
            "number BIGINT",
            "is_listed BOOLEAN",
        ]
        columns += [f"{name} BIGINT" for name in names]
        await database.fetch(f"CREATE TABLE folders ({', '.join(columns)})")
        is_listed = f"form IN ({RowForm.CURRENT}, {RowForm.DIRECTORY})"
        sums = ["min(number)", "bool_or(is_listed)", *(f"sum({name})" for name in names)]
        parent = _FOLDER_OF.format("left(name, -1)")
        for depth in range(deepest, 0, -1):
            sql = f"""INSERT INTO folders SELECT folder || '/', {_IS_ASCII.format("folder")},
                {depth}, {", ".join(sums)} FROM (
                SELECT {", ".join([f"{parent} AS folder", "number", "is_listed", *names])}
                FROM folders WHERE depth = {depth + 1} UNION ALL
                SELECT {", ".join(["folder", "number", is_listed, *own])} FROM leaves WHERE depth = {depth}
            ) GROUP BY folder ORDER BY min(number)"""
            await database.fetch(sql, values)
        return [(form, tier) for form, tier in totalled]


def _leaves(condition: str) -> str:
    return f"""SELECT {_FOLDER_OF.format("name")} AS folder, depth, form, tier, min(number) AS number,
            count(*) AS blobs, sum(size)::BIGINT AS size
        FROM blobs WHERE form != {RowForm.REPEAT} AND {condition} GROUP BY ALL"""


def _folding(text: str) -> str:
    """SQL for what the filter does to a name. DuckDB can lower a letter, but has no `str.casefold`."""
    letters = map(chr, range(sys.maxunicode // 8))  # no later plane has letters with a case
    special = {each: each.casefold() for each in letters if each.casefold() != each.lower()[:1]}
    lookup = ", ".join(f"{literal(letter)}: {literal(folded)}" for letter, folded in special.items())
    each_letter = (
        f"list_transform(string_split({text}, ''), lambda c: coalesce(MAP {{{lookup}}}[c], lower(c)))"
    )
    return f"""CASE WHEN is_ascii THEN lower({text})
        WHEN regexp_matches({text}, {literal(f"[{''.join(special)}]")})
        THEN nfc_normalize(array_to_string({each_letter}, ''))
        ELSE nfc_normalize(lower({text})) END"""
