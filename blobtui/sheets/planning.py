"""Turning a sheet into a plan.

Each cell is compared with its blob first, and only those that differ become changes. So an unedited export
changes nothing, even where it holds values that could not be set, such as the date of an expired policy.
"""

import asyncio
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from blobtui.changes.change import Change, Effect
from blobtui.changes.outcomes import Skip, Why
from blobtui.jobs.jobs import Draft, Jobs
from blobtui.jobs.plan import Plan
from blobtui.jobs.targets import Target
from blobtui.lists.other_readings import other_readings
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.enums import Priority, Tier
from blobtui.model.errors import InvalidInput
from blobtui.model.include import Include, IncludeSet, RowProperty
from blobtui.sheets import cells
from blobtui.sheets.doubts import RowDoubts
from blobtui.sheets.findings import Doubt, Findings, MissingBlob
from blobtui.sheets.headings import PICKING, SETTABLE, SheetColumn, SheetColumns, Use
from blobtui.sheets.matching import MatchedBlob, RowMatcher
from blobtui.sheets.sheet import Sheet, SheetRow
from blobtui.text import readable

_UNCHANGED = Skip("already as in the sheet", Why.ALREADY_SO)
_CONTAINERS_OWN = Skip("its hold or policy is its container's, which a sheet cannot remove")
_BETWEEN_YIELDS = 250
#: A hint takes requests, so only the first missing blobs get one.
_MOST_HINTS = 20


class _ReadCell(NamedTuple):
    """A cell that is not empty, with the blob's value and the one that the cell asks for."""

    row: SheetRow
    column: SheetColumn
    current: str | None
    wanted: str | None


class SheetDraft(Draft):
    """The plan that applies a sheet. Filling it raises `BadCells` if any cell cannot be applied."""

    def __init__(
        self,
        jobs: Jobs,
        sheet: Sheet,
        folder: Folder,
        mapping: Mapping[int, str] | None = None,
        priority: str = Priority.STANDARD,
    ) -> None:
        """Raises for an unknown heading. `mapping` gives the heading to use instead, by position."""
        where = "the account" if folder.is_account else folder
        super().__init__(jobs.planner(f"Apply {sheet.label} · {where}"), self._fill)
        self.plan.folder, self.plan.has_mixed_values = folder.whole.path, True
        self.findings = Findings()
        self._sheet, self._priority = sheet, priority
        self._columns = SheetColumns(sheet.headings, mapping or {})
        self._settable = self._columns.having(*SETTABLE)
        self._now = datetime.now(UTC)
        self._matcher = RowMatcher(sheet, self._columns, folder, self.planner, self.findings)
        self._doubts = RowDoubts(sheet, self._columns, self._matcher, self.findings)
        self._unchanged: list[Address] = []

    async def _fill(self) -> Plan:
        if self.plan.complete:  # the browser fills it before it opens the review
            return self.plan
        async for chunk in self._matcher.chunks(self._include()):
            named = {matched.target.blob.address for matched in chunk}
            for start in range(0, len(chunk), _BETWEEN_YIELDS):
                await self._plan(chunk[start : start + _BETWEEN_YIELDS], named)
        self.findings.raise_problems()
        for address in self._unchanged:  # last, so that a list of skips starts with those that matter
            self.plan.skip(address, _UNCHANGED)
        await self._explain_missing()
        self.plan.alerts += self.findings.alerts()
        self.plan.notes += self._notes()
        self.plan.details += self.findings.details()
        return self.planner.finish()

    def _include(self) -> IncludeSet:
        """What a listing has to include for the columns that have something in them."""
        include: IncludeSet = frozenset()
        for use, kind in cells.KINDS.items():
            if self._columns.is_filled(use, self._sheet.rows):
                include |= kind.listing_includes
                if kind.is_per_version:
                    include |= {Include.VERSIONS, RowProperty.CONTAINER}
        return include

    async def _plan(self, blobs: list[MatchedBlob], named: set[Address]) -> None:
        work = []
        for matched in blobs:
            if changes := await self._changes(matched):
                work.append((matched.target, changes))
                await self._count_versions_left_out(matched.target, changes, named)
        if self.findings.bad_cells:  # there will be no plan, but the other bad cells are still to be found
            work = []
        self.plan.examined += len(blobs) - len(work)
        await self.planner.add_read(work)
        await asyncio.sleep(0)

    async def _changes(self, matched: MatchedBlob) -> list[Change]:
        """The changes that a blob's rows ask for. If there are none, the blob is recorded as skipped."""
        target, blob = matched.target, matched.target.blob
        edited = [cell for cell in self._read_cells(matched) if cell.wanted != cell.current]
        if target.error:
            self.plan.unread = self.plan.unread or target.error
            self.plan.skip(blob.address, Skip(f"could not be read: {target.error.cause}"))
            return []
        if blob.deleted:
            self.plan.skip(blob.address, Change.if_absent)
            self.findings.missing.append(MissingBlob(matched.rows[0].number, blob.address))
            return []
        if not edited:
            self._unchanged.append(blob.address)
            return []
        wanted = {}
        for row, column, current, value in edited:
            if cells.is_containers_to_remove(blob, column, value):
                self.plan.skip(blob.address, _CONTAINERS_OWN)
                self.plan.attainable.setdefault(cells.KINDS[column.use].kind, False)
            else:
                wanted[column] = value
                self._doubts.check_cell(row, column, blob, current, value)
        for row in {cell.row.number: cell.row for cell in edited}.values():
            await self._doubts.check_row(row, blob)
        try:
            return cells.changes_for(blob, wanted, self._priority)
        except InvalidInput as error:
            self.findings.add_problem(edited[0].row.number, None, str(error))
            return []

    def _read_cells(self, matched: MatchedBlob) -> list[_ReadCell]:
        """One cell for each value that a blob's rows give. Bad cells and contradictions are reported."""
        blob, width = matched.target.blob, len(self._sheet.headings)
        read: dict[tuple[Use, str], _ReadCell] = {}
        for row in matched.rows:
            if any(map(str.strip, row.cells[width:])):
                problem = "It has more cells than the header. Put a cell that holds the separator in quotes."
                self.findings.add_problem(row.number, None, problem)
                continue
            for column in self._settable:
                if not row.cell(column.position).strip():
                    continue
                try:
                    cell = self._read_cell(row, column, blob)
                    key = column.key.lower() if column.use is Use.META else column.key
                    _refuse_contradiction(read.setdefault((column.use, key), cell), cell, blob)
                except InvalidInput as error:
                    self.findings.add_problem(row.number, column, str(error))
        return list(read.values())

    def _read_cell(self, row: SheetRow, column: SheetColumn, blob: Blob) -> _ReadCell:
        current = cells.value_of(blob, column, self._now)
        wanted = cells.wanted_by(row.cell(column.position), column, current, self._sheet.is_exact, self._now)
        if column.use is Use.RETAIN_UNTIL and wanted not in (None, current) and not blob.deleted:
            cells.refuse_date_out_of_range(str(wanted), self._now)
        if column.use is Use.TAG and current is None:
            self._doubts.check_tag_key(row, column, blob)
        # A row that was exported during a rehydration says Archive, which must not send the blob back there.
        is_archive = column.use is Use.TIER and wanted == Tier.ARCHIVE
        if is_archive and wanted != current and self._columns.text(row, Use.REHYDRATING_TO):
            self.findings.add_doubt(Doubt.REHYDRATED, row.number, cells.shortened(blob.address.name))
            wanted = current
        return _ReadCell(row, column, current, wanted)

    async def _count_versions_left_out(
        self, target: Target, changes: list[Change], named: set[Address]
    ) -> None:
        """Count the previous versions that have no row, and so keep their own hold or policy."""
        per_version = [change for change in changes if change.is_per_version]
        for version in target.earlier if per_version else ():
            if version.address.version and version.address not in named:
                await self.planner.learn(version.address)
                context = self.planner.context(version)
                if any(isinstance(change.plan(version, context), Effect) for change in per_version):
                    self.plan.versions_left_out += 1

    async def _explain_missing(self) -> None:
        missing = self.findings.missing
        missing.sort(key=lambda blob: blob.row)
        first = [blob.address for blob in missing[:_MOST_HINTS] if blob.address.is_base]
        containers = {address.container for address in first}
        readings = await other_readings(first, containers, self._matcher.existing)
        for position, blob in enumerate(missing[:_MOST_HINTS]):
            hint = str(readings.get(blob.address, "")) or await self._doubts.hint_for(blob.address)
            missing[position] = blob._replace(hint=hint)

    def _notes(self) -> list[str]:
        notes = list(self._sheet.notes)
        if self._sheet.guessed_encoding:
            notes.append(f"The sheet is read as {self._sheet.guessed_encoding}.")
        if self._matcher.prefix:
            notes.append(f"Names are read as relative to '{self._matcher.prefix}'.")
        if folders := self._matcher.folder_rows:
            notes.append(f"A row changes one blob, so this passes over {readable.count(folders, 'folder')}.")
        if self._doubts.sets_exported_tag:
            notes.append("Any tag changed since the export would get its old value back.")
        ignored = [
            column.heading
            for column in self._columns.all
            if column.use not in (*PICKING, *SETTABLE)
            and (column.has_heading or any(row.cell(column.position) for row in self._sheet.rows))
        ]
        if ignored:
            notes.append(f"Ignored, as they cannot be set: {', '.join(ignored)}.")
        return notes


def _refuse_contradiction(first: _ReadCell, second: _ReadCell, blob: Blob) -> None:
    if first.wanted != second.wanted:
        one, other = (cells.shortened(cell.row.cell(cell.column.position)) for cell in (first, second))
        where = f"column {first.column.heading}" if first.row is second.row else f"row {first.row.number}"
        raise InvalidInput(
            f"'{other}' contradicts '{one}' in {where}, for {cells.shortened(blob.address.name)}.",
            "Keep one of them.",
        )
