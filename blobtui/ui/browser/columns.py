"""Which columns the table has, and how they share its width."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import filterfalse
from typing import TYPE_CHECKING

from blobtui.catalog.query.columns import DEFAULT, WHEN_WIDE
from blobtui.catalog.query.field import Field
from blobtui.catalog.query.fields import FIELDS, NAME
from blobtui.catalog.sources import Shows, Source
from blobtui.model.include import Include

if TYPE_CHECKING:
    from blobtui.cost.pricing import Prices

#: In cells.
GAP, MARGINS = 2, 2
#: What the name keeps beside chosen columns, and the most that long names keep beside spare ones.
_LEAST_FOR_NAME, _MOST_FOR_NAME = 17, 44
#: How many columns stay beside the name, however narrow the table is.
_ALWAYS_SHOWN = 2

#: The terminal width from which spare columns are listed, which takes a little longer.
WIDE_FROM = 140

ColumnLayout = list[tuple[Field, int]]


@dataclass(frozen=True)
class Columns:
    """The blob table's columns besides the name."""

    chosen: tuple[Field, ...] = ()
    #: Shown after those, as far as there is room.
    spare: tuple[Field, ...] = ()
    #: In sentences, why others that were chosen are not here.
    lacking: tuple[str, ...] = ()

    def without(self, lacks: Callable[[Field], str]) -> "Columns":
        """These columns, less those that the catalog lacks. `lacks` gives the reason, or an empty string."""
        chosen, spare = (tuple(filterfalse(lacks, fields)) for fields in (self.chosen, self.spare))
        return Columns(chosen, spare, tuple(dict.fromkeys(filter(None, map(lacks, self.chosen)))))

    @property
    def least_width(self) -> int:
        """The width at which every chosen column is shown."""
        return MARGINS + _LEAST_FOR_NAME + sum(map(_cells, self.chosen))

    def layout(self, width: int, longest_name: int, beside_name: int = 0) -> ColumnLayout:
        """The name and each column that fits, with its cells and the gap before it.

        Spare columns also give way to `beside_name` more cells after the names.
        """
        shown = list(self.chosen)
        for_name = max(_LEAST_FOR_NAME, min(longest_name, _MOST_FOR_NAME) + beside_name)
        left = width - MARGINS - sum(map(_cells, shown))
        while len(shown) > _ALWAYS_SHOWN and left < _LEAST_FOR_NAME:
            left += _cells(shown.pop())
        for field in self.spare if len(shown) == len(self.chosen) else ():
            if left - _cells(field) >= for_name:
                shown.append(field)
                left -= _cells(field)
        stretching = [field for field in shown if field.column.stretches]
        share = max(0, left - for_name) // max(1, len(stretching))
        cells = [_cells(f) + (min(share, f.column.width) if f.column.stretches else 0) for f in shown]
        return [(NAME, max(4, width - MARGINS - sum(cells))), *zip(shown, cells, strict=True)]


def columns_for(
    source: Source, chosen: tuple[Field, ...] | None, terminal_width: int, is_demo: bool
) -> Columns:
    """The columns for a source. `chosen` is the user's choice, if any, and rules out spare columns."""
    own = [FIELDS[name] for name in source.columns]
    if chosen is not None:
        return Columns((*(field for field in own if field not in chosen), *chosen))
    if source.shows is Shows.DELETED:  # whole paths, and when each was deleted, come first
        return Columns((), tuple(FIELDS[name] for name in DEFAULT))
    if own:
        return Columns(tuple(own), tuple(FIELDS[name] for name in DEFAULT))
    spare = list(WHEN_WIDE) if terminal_width >= WIDE_FROM else []
    if is_demo and Include.TAGS not in source.lacks:  # elsewhere, listing tags takes a right of its own
        spare.insert(0, "tags")
    return Columns(tuple(FIELDS[name] for name in DEFAULT), tuple(FIELDS[name] for name in spare))


def with_history(columns: Columns, prices: "Prices") -> Columns:
    """These columns, with what a folder's history adds: what each row is, its cost, and its id."""
    from blobtui.catalog.query.history_fields import FORM, HISTORY_ID, SUPERSEDED
    from blobtui.cost.row_cost import monthly_field

    cost = [monthly_field(prices)] if FIELDS["size"] in columns.chosen else []
    spare = (SUPERSEDED, HISTORY_ID, *columns.spare)
    return replace(columns, chosen=(FORM, *columns.chosen, *cost), spare=spare)


def _cells(field: Field) -> int:
    return field.column.width + GAP
