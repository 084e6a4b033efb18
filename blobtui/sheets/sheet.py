"""A sheet as it has been read: headings, and rows of text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

#: The text of a JSON object or array, which no column can be set to.
NOT_ONE_VALUE = "#NOT ONE VALUE"


class SheetRow(NamedTuple):
    """A row below the header. It may have fewer cells than there are headings, or more."""

    #: As a spreadsheet numbers it, or for JSON, its line.
    number: int
    cells: Sequence[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


@dataclass
class Sheet:
    """A table of text, with its headings."""

    #: Its file's name, for people.
    label: str
    headings: list[str] = field(default_factory=list)
    rows: list[SheetRow] = field(default_factory=list)
    #: True for JSON, whose text has been through no spreadsheet, and has no apostrophes before formulas.
    is_exact: bool = False
    #: What a review should say of how it was read.
    notes: list[str] = field(default_factory=list)
    #: The code page that it was read in, if that had to be guessed.
    guessed_encoding: str = ""
    #: The number of the last row, if nothing shows that its last cell is whole.
    unended_row: int | None = None
