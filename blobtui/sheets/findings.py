"""What checking a sheet against the account finds: bad cells, missing blobs, and doubtful changes."""

from collections import defaultdict
from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from blobtui.changes.cautions import Alert
from blobtui.model.address import Address
from blobtui.model.errors import InvalidInput
from blobtui.sheets.headings import SheetColumn
from blobtui.text import readable

MAX_PROBLEMS = 100_000
#: How many rows an alert names, and how many a review's details do.
_IN_ALERT, _IN_DETAILS = 3, 100


class Doubt(Enum):
    """A reason to think that a row changes something by accident: what it is, and what to do."""

    DAMAGE = "Looks like a spreadsheet's damage", "Open the export with such columns as text."
    STALE = "Stale, as the blob was written to after the export", "It may put back old values."
    TIER_MOVED = "The tier may have changed after the export", "An unedited cell would put the old one back."
    UNPROTECTS = "Clears a hold or shortens a policy", "Check that it was not set after the sheet was made."
    UNCOMPARED = "A 'modified' cell that cannot be read", "So a stale row would go unnoticed."
    TWIN = "A name that may have lost its zeros", "Open the export with the names as text."
    TRIMMED = "A name that is read without the spaces around it", ""
    OTHER_CASE = "The blob has the tag in another letter case", "That is another tag, and stays."
    PREVIOUS = "A previous version, and not the current blob", "Empty 'version_id' for the current one."
    REHYDRATED = "Not archived again, as the row is from during a rehydration", "Export again to archive it."
    UNENDED = "No line break at the end, so the last cell may be cut short", ""


class MissingBlob(NamedTuple):
    """A row whose blob does not exist."""

    row: int
    address: Address
    #: What the row may have meant.
    hint: str = ""

    def __str__(self) -> str:
        text = f"row {self.row}: {readable.visible_name(str(self.address))}"
        return f"{text}. {self.hint}" if self.hint else text


class BadCells(InvalidInput):
    """A sheet has cells that cannot be applied."""

    def __init__(self, problems: list[str], count: int) -> None:
        super().__init__(f"The sheet has {readable.count(count, 'bad cell')}.", "Nothing was changed.")
        self._problems, self._count = problems, count

    def lines(self, most: int = MAX_PROBLEMS) -> list[str]:
        """A line for each bad cell, in the sheet's order."""
        shown = self._problems[:most]
        more = self._count - len(shown)
        return [*shown, f"and {more:,} more"] if more else shown


class Findings:
    """Collects what is found, in whatever order the rows are checked."""

    def __init__(self) -> None:
        self.missing: list[MissingBlob] = []
        self.bad_cells = 0
        self._problems: list[tuple[int, int, str]] = []
        self._doubts: defaultdict[Doubt, dict[int, str]] = defaultdict(dict)

    def add_problem(self, row: int, column: SheetColumn | None, text: str) -> None:
        self.bad_cells += 1
        if len(self._problems) < MAX_PROBLEMS:
            place = f"Row {row}, column {readable.visible(column.heading)}" if column else f"Row {row}"
            self._problems.append((row, column.position if column else -1, f"{place}: {text}"))

    def add_doubt(self, doubt: Doubt, row: int, example: str) -> None:
        examples = self._doubts[doubt]
        if row in examples:
            examples[row] += f" and {example}"
        else:
            examples[row] = example

    def raise_problems(self) -> None:
        if self._problems:
            raise BadCells([text for _, _, text in sorted(self._problems)], self.bad_cells)

    def alerts(self) -> Iterator[Alert]:
        if self.missing:
            names = [f"{blob.address.name} (row {blob.row})" for blob in self.missing[:_IN_ALERT]]
            yield Alert(f"{self.missing_text}: {_some(names, len(self.missing))}.")
        for doubt in filter(self._doubts.__contains__, Doubt):
            what, advice = doubt.value
            rows = _some(self._examples(doubt, _IN_ALERT), len(self._doubts[doubt]))
            yield Alert(f"{what}: {rows}. {advice}".strip())

    def details(self) -> Iterator[str]:
        """What the alerts have no room for."""
        yield from (f"No blob for {blob}" for blob in self.missing if blob.hint)
        for doubt, examples in self._doubts.items():
            if len(examples) > _IN_ALERT:
                yield f"{doubt.value[0]}: {_some(self._examples(doubt, _IN_DETAILS), len(examples))}."

    @property
    def missing_text(self) -> str:
        number = len(self.missing)
        return f"{readable.count(number, 'listed blob')} {'does' if number == 1 else 'do'} not exist"

    def _examples(self, doubt: Doubt, most: int) -> list[str]:
        examples = self._doubts[doubt]
        return [f"row {row} ({examples[row]})" for row in sorted(examples)[:most]]


def _some(examples: list[str], count: int) -> str:
    more = f", and {count - len(examples):,} more" if count > len(examples) else ""
    return ", ".join(examples) + more
