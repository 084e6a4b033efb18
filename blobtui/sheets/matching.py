"""Finding the blob that each row of a sheet names."""

import asyncio
import contextlib
import re
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

from blobtui.catalog.export import without_formula_guard
from blobtui.catalog.live.lookup import peek
from blobtui.jobs.planner import Planner
from blobtui.jobs.targets import CHUNK, Target
from blobtui.lists.saved import NOT_TEXT
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput, Refused
from blobtui.model.include import Include, IncludeSet
from blobtui.model.names import MAX_NAME, container_name_problem
from blobtui.model.row import FOLDER_KIND
from blobtui.sheets.cells import refuse_error_value, shortened, yes_or_no
from blobtui.sheets.findings import Findings
from blobtui.sheets.headings import SETTABLE, SheetColumns, Use, use_of
from blobtui.sheets.sheet import Sheet, SheetRow
from blobtui.text.stray_secrets import secret_in

#: About this many rows decide whether a sheet's names are relative to the folder.
_SAMPLE = 100
_BETWEEN_YIELDS = 2000
_VERSION_OR_SNAPSHOT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+Z", re.ASCII)
_NOWHERE = Address("", "")


@dataclass(slots=True)
class MatchedBlob:
    """A blob, and the rows that name it. One that does not exist is marked as deleted."""

    target: Target
    rows: list[SheetRow] = field(default_factory=list)


class _NamedRow(NamedTuple):
    """A row, and the blob that it names as it is written."""

    row: SheetRow
    address: Address

    def order(self) -> tuple[str, str]:
        """A sort key that is the same for all rows which may turn out to name the same blob."""
        return self.address.container, self.address.name.strip("' \t\r\n\xa0")


class RowMatcher:
    """Reads the blobs of a sheet in the order of their names, so that one listing serves many rows."""

    def __init__(
        self, sheet: Sheet, columns: SheetColumns, folder: Folder, planner: Planner, findings: Findings
    ) -> None:
        self._sheet, self._columns, self._folder = sheet, columns, folder
        self._planner, self._findings = planner, findings
        #: What is put before each name: the folder's prefix if the names are relative to it.
        self.prefix = ""
        #: The rows that stand for folders, as an export has them.
        self.folder_rows = 0

    async def chunks(self, include: IncludeSet) -> AsyncIterator[list[MatchedBlob]]:
        """The blobs, some at a time. A row with a bad name comes by itself, with no blob."""
        await self._refuse_missing_container()
        if await self._are_names_relative():
            self.prefix = self._folder.whole.prefix
        named, unnamed = [], []
        for position, row in enumerate(self._sheet.rows):
            if not position % _BETWEEN_YIELDS:
                await asyncio.sleep(0)
            if self._columns.text(row, Use.TYPE).lower() == FOLDER_KIND.lower():
                self.folder_rows += 1
            elif address := self._address(row):
                named.append(_NamedRow(row, address))
            else:
                unnamed.append(MatchedBlob(Target(Blob(_NOWHERE, deleted=True)), [row]))
        yield unnamed
        if self._columns.is_filled(Use.VERSION_ID, self._sheet.rows):
            include |= {Include.VERSIONS}
        if self._columns.is_filled(Use.SNAPSHOT, self._sheet.rows):
            include |= {Include.SNAPSHOTS}
        for chunk in _in_chunks(named):
            yield await self._match(chunk, include)

    async def existing(self, addresses: Collection[Address]) -> set[Address]:
        targets = await self._planner.read(list(addresses), frozenset())
        return {target.blob.address for target in targets if not target.blob.deleted}

    async def names_with_zeros(self, container: str) -> dict[str, str]:
        """A container's blobs with names such as 007, by the number that a spreadsheet makes of each."""
        names: dict[str, str] = {}
        with contextlib.suppress(Refused):  # the credential may not list
            async for page in self._planner.client.list_blobs(container, "0", recursive=False):
                for name in (blob.address.name for blob in page.items):
                    if name.isdecimal() and name != "0":
                        names[name.lstrip("0") or "0"] = name
        return names

    async def _refuse_missing_container(self) -> None:
        """Raise for a mistyped location, instead of finding each of its blobs missing."""
        if not self._folder.is_account:
            with contextlib.suppress(Refused):  # the credential may not list
                await peek(self._planner.client, self._folder, 1)

    # Names as they are written

    async def _are_names_relative(self) -> bool:
        """True if the names are those of blobs only once the folder is put before them."""
        folder, rows = self._folder.whole, self._sheet.rows
        if not folder.prefix or self._columns.is_filled(Use.CONTAINER, rows):
            return False
        names = [self._columns.text(row, Use.NAME) for row in rows]
        if any(name.startswith(folder.prefix) for name in names):
            return False
        sample = [name for name in names[:: len(names) // _SAMPLE + 1] if name and not _name_problem(name)]
        if await self.existing({folder.blob(name) for name in sample}):
            return False
        return bool(await self.existing({folder.blob(folder.prefix + name) for name in sample}))

    def _address(self, row: SheetRow) -> Address | None:
        """The address in a row's cells. None, with each cell at fault reported, if they give none."""
        columns = self._columns
        name = row.cell(columns.name.position)
        container = columns.text(row, Use.CONTAINER).lower() or self._folder.container
        snapshot, version = columns.text(row, Use.SNAPSHOT), columns.text(row, Use.VERSION_ID)
        problems = {
            Use.NAME: _name_problem(name),
            Use.CONTAINER: self._container_problem(container),
            Use.SNAPSHOT: snapshot and _moment_problem(snapshot),
            Use.VERSION_ID: version and _moment_problem(version),
        }
        address = Address(container, name, snapshot or None, None if snapshot else version or None)
        if not any(problems.values()) and not any(map(self._folder.name_of, self._spellings(address))):
            problems[Use.NAME] = (
                f"{shortened(str(address))} is not in {self._folder}. Give full names, or widen the location."
            )
        for use, problem in problems.items():
            if problem:
                self._findings.add_problem(row.number, columns.find(use), problem)
        return None if any(problems.values()) else address

    def _container_problem(self, container: str) -> str | None:
        if container == self._folder.container:
            return None if container else "It names no container, and neither does the location."
        if not self._folder.is_account:
            return f"'{shortened(container)}' is not the location's container, {self._folder.container}."
        problem = container_name_problem(container.removeprefix("$"))
        return problem and f"'{shortened(container)}' is not valid: {problem}."

    def _spellings(self, address: Address) -> list[Address]:
        """What a name in a cell may stand for: itself, then without our apostrophe, then without spaces."""
        names = [address.name]
        if not self._sheet.is_exact:
            names += [without_formula_guard(address.name), without_formula_guard(address.name.strip())]
        return [
            Address(address.container, self.prefix + name, address.snapshot, address.version)
            for name in dict.fromkeys(names)
        ]

    # Names in the account

    async def _match(self, chunk: list[_NamedRow], include: IncludeSet) -> list[MatchedBlob]:
        spellings = [list(filter(self._folder.name_of, self._spellings(each.address))) for each in chunk]
        found = await self._read({address for each in spellings for address in each}, include)
        matched: dict[Address, MatchedBlob] = {}
        for (row, _), addresses in zip(chunk, spellings, strict=True):
            target = self._choose(row, [found[address] for address in addresses])
            blob = target.blob
            if blob.deleted and blob.address.name.endswith("/") and not self._sets_anything(row):
                self.folder_rows += 1
                continue
            if blob.deleted and (problem := self._why_no_name(row, blob.address)):
                self._findings.add_problem(row.number, self._columns.name, problem)
            matched.setdefault(blob.address, MatchedBlob(target)).rows.append(row)
        return list(matched.values())

    def _choose(self, row: SheetRow, targets: list[Target]) -> Target:
        """The first of a name's spellings that exists. CSV writes `'=a` for both `=a` and `'=a`."""
        present = [target for target in targets if target.error or not target.blob.deleted]
        names = [target.blob.address.name.removeprefix(self.prefix) for target in present]
        if len(names) > 1 and without_formula_guard(names[0]) == names[1] and not present[0].error:
            self._findings.add_problem(
                row.number,
                self._columns.name,
                f"It could name {shortened(names[1])} or {shortened(names[0])}, since CSV puts an apostrophe "
                "before a formula. Use JSON lines.",
            )
        return present[0] if present else targets[-1]

    def _why_no_name(self, row: SheetRow, missing: Address) -> str | None:
        """For a row without a blob: what shows that its cell was never meant as a name, if anything does."""
        if secret := secret_in(missing.name):
            return f"It holds {secret}."
        written = self._columns.text(row, Use.NAME)
        if use_of(written) and Use.NAME in map(use_of, row.cells):
            return "The row is a second header, with other columns. Apply each table by itself."
        try:
            refuse_error_value(written)
        except InvalidInput as error:
            return str(error)
        return None

    def _sets_anything(self, row: SheetRow) -> bool:
        """False for a folder's row as it is exported, which is empty but for saying that it has no hold."""
        texts = (
            (column.use, row.cell(column.position).strip()) for column in self._columns.having(*SETTABLE)
        )
        return any(
            text and (use is not Use.LEGAL_HOLD or yes_or_no(text) is not False) for use, text in texts
        )

    async def _read(self, addresses: set[Address], include: IncludeSet) -> dict[Address, Target]:
        """Each address's blob. The id of the current version gives the blob itself."""
        bases = list({address.base for address in addresses})
        found = dict(zip(bases, await self._planner.read(bases, include), strict=True))
        earlier = {blob.address: blob for base in bases for blob in found[base].earlier}
        unlisted = []
        for address in addresses.difference(bases):
            base, listed = found[address.base], earlier.get(address)
            if address.version and address.version == base.blob.version_id:
                found[address] = base
            elif listed and (listed.tags is not None or Include.TAGS not in include):
                found[address] = Target(listed)
            else:
                unlisted.append(address)
        for address, target in zip(unlisted, await self._planner.read(unlisted, include), strict=True):
            # A service that keeps no versions may ignore the id, and answer for the current blob.
            is_other = address.version and address.version != target.blob.version_id
            found[address] = replace(target, blob=Blob(address, deleted=True)) if is_other else target
        return found


def _in_chunks(named: Sequence[_NamedRow]) -> Iterator[list[_NamedRow]]:
    """The rows in name order, cut so that all rows of one blob stay together."""
    chunk: list[_NamedRow] = []
    for _, rows in groupby(sorted(named, key=_NamedRow.order), _NamedRow.order):
        chunk += rows
        if len(chunk) >= CHUNK:
            yield chunk
            chunk = []
    if chunk:
        yield chunk


def _name_problem(name: str) -> str | None:
    if not name.strip():
        return "The row has no name."
    if len(name) > MAX_NAME + len("'") or NOT_TEXT.search(name):
        return f"A name has at most {MAX_NAME:,} characters, and is text."
    return None


def _moment_problem(text: str) -> str | None:
    if _VERSION_OR_SNAPSHOT.fullmatch(text):
        return None
    return f"'{shortened(text)}' is not like 2026-03-01T09:30:00.1234567Z. Keep the column as text."
