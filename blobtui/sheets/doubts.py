"""Noticing the changes that a sheet may ask for by accident."""

import re
from datetime import UTC, datetime
from functools import cached_property

from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.sheets import cells, damage
from blobtui.sheets.dates import possible_moments
from blobtui.sheets.findings import Doubt, Findings
from blobtui.sheets.headings import SheetColumn, SheetColumns, Use
from blobtui.sheets.matching import RowMatcher
from blobtui.sheets.sheet import Sheet, SheetRow
from blobtui.text import readable

#: A time as an export writes it. A spreadsheet keeps that as text, and such texts sort in order of time.
_EXPORTED_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", re.ASCII)


class RowDoubts:
    """Checks the rows and cells that change something, and adds each doubt to the findings."""

    def __init__(self, sheet: Sheet, columns: SheetColumns, matcher: RowMatcher, findings: Findings) -> None:
        self._sheet, self._columns, self._matcher, self._findings = sheet, columns, matcher, findings
        self._tag_keys = {column.key for column in columns.having(Use.TAG)}
        self._names_with_zeros: dict[str, dict[str, str]] = {}
        #: True once a cell of an export sets a tag.
        self.sets_exported_tag = False

    def check_cell(
        self, row: SheetRow, column: SheetColumn, blob: Blob, current: str | None, wanted: str | None
    ) -> None:
        if cells.looks_damaged(column, current, wanted):
            old, new = cells.shortened(current or "(none)"), cells.shortened(wanted or "")
            self._findings.add_doubt(Doubt.DAMAGE, row.number, f"{column.heading} {old} → {new}")
        if row.number == self._sheet.unended_row and column.position == len(row.cells) - 1:
            self._findings.add_doubt(Doubt.UNENDED, row.number, cells.shortened(row.cells[-1]))
        if wanted:
            self._check_untraced(row, column, blob, wanted)

    def check_tag_key(self, row: SheetRow, column: SheetColumn, blob: Blob) -> None:
        """For a tag that the blob lacks: whether it has one in another letter case, which has no column."""
        for key in blob.tags or ():
            if key.lower() == column.key.lower() and key not in self._tag_keys:
                self._findings.add_doubt(Doubt.OTHER_CASE, row.number, f"{key}, not {column.key}")

    async def check_row(self, row: SheetRow, blob: Blob) -> None:
        address = blob.address
        doubts = [self._staleness(row, blob)]
        if address.version and cells.yes_or_no(self._columns.text(row, Use.IS_CURRENT)) is not False:
            doubts.append(Doubt.PREVIOUS)
        written = row.cell(self._columns.name.position)
        if written != written.strip() and not address.name.endswith(written.removeprefix("'")):
            doubts.append(Doubt.TRIMMED)
        for doubt in filter(None, doubts):
            self._findings.add_doubt(doubt, row.number, cells.shortened(address.name))
        if twin := await self._twin_with_zeros(address):
            self._findings.add_doubt(Doubt.TWIN, row.number, f"{address.name}, and {twin} exists too")

    async def hint_for(self, missing: Address) -> str:
        """What may have become of a name that has no blob."""
        name = missing.name
        if twin := await self._twin_with_zeros(missing):
            return f"A spreadsheet may have dropped the zeros of {twin}."
        if name.endswith("/"):
            return "A row changes one blob, and not those in a folder."
        if "?" in name or "\ufffd" in name or (self._sheet.guessed_encoding and not name.isascii()):
            return "The encoding may have garbled the name. Save the sheet as CSV UTF-8 or .xlsx."
        if not self._sheet.is_exact and damage.looks_converted(name):
            return "A spreadsheet may have rewritten the name. Open the export with the names as text."
        return ""

    def _check_untraced(self, row: SheetRow, column: SheetColumn, blob: Blob, wanted: str) -> None:
        """For a change that moves no ETag: whether the blob's value could be newer than the cell's."""
        if cells.lessens_protection(blob, column, wanted):
            self._findings.add_doubt(Doubt.UNPROTECTS, row.number, cells.shortened(blob.address.name))
        elif column.use is Use.TAG:
            self.sets_exported_tag = self._columns.is_export
        elif column.use is Use.TIER and self._columns.is_export and blob.tier_changed:
            is_newer = readable.iso(blob.tier_changed) > self._latest_time
            if is_newer and blob.tier_changed != blob.modified:  # a write is left to `_staleness`
                since = f"{blob.tier} since {readable.moment(blob.tier_changed)}"
                example = f"{cells.shortened(blob.address.name)}, {since}"
                self._findings.add_doubt(Doubt.TIER_MOVED, row.number, example)

    @cached_property
    def _latest_time(self) -> str:
        """The latest past time in the sheet, which was exported no earlier. Empty if it has none."""
        columns = self._columns.having(Use.MODIFIED, Use.TIER_CHANGED, Use.AUDITED)
        texts = (row.cell(column.position) for column in columns for row in self._sheet.rows)
        return max(filter(_EXPORTED_TIME.fullmatch, texts), default="")

    def _staleness(self, row: SheetRow, blob: Blob) -> Doubt | None:
        etag = self._columns.text(row, Use.ETAG)
        if etag and etag.strip('"').lower() != blob.etag.strip('"').lower():
            return Doubt.STALE
        if not (blob.modified and (modified := self._columns.text(row, Use.MODIFIED))):
            return None
        if modified == readable.iso(blob.modified):  # as it was exported, which saves parsing it
            return None
        try:
            moments = possible_moments(modified, datetime.now(UTC))
        except InvalidInput:
            return None if etag else Doubt.UNCOMPARED
        actual = blob.modified.replace(microsecond=0)
        is_same = any(moment == actual or damage.is_rounded(actual, moment) for moment in moments)
        return None if is_same else Doubt.STALE

    async def _twin_with_zeros(self, address: Address) -> str | None:
        """For a name such as 7, a blob such as 007, of which a spreadsheet would have made that."""
        if self._sheet.is_exact or not address.name.isdecimal():
            return None
        if address.container not in self._names_with_zeros:
            self._names_with_zeros[address.container] = await self._matcher.names_with_zeros(
                address.container
            )
        return self._names_with_zeros[address.container].get(address.name)
