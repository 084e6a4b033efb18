"""The tables of an imported report.

`blobs` has the rows in name order, so everything below a prefix is one span of its `number`.
`bands` totals them for each block of numbers, `folders` has the totals below each folder, and
`blocks` has each block's first name. `about` holds one `ReportSummary`.
"""

from enum import IntEnum
from typing import NamedTuple

from blobtui.catalog.totals.groups import AGES, FLOORS
from blobtui.model import tiers

#: A cache of another format is not opened, and is pruned in time.
FORMAT = 3
BLOCK = 65_536
DAY = 86_400


class RowForm(IntEnum):
    """What a row of `blobs` is, as its column `form` has it."""

    CURRENT = 0
    VERSIONS = 1
    SNAPSHOTS = 2
    DELETED = 3
    DIRECTORY = 4
    #: A row that the report has more than once. No query reads it.
    REPEAT = 5

    @property
    def extra(self) -> str:
        """The word with which a listing includes it."""
        return "" if self is RowForm.CURRENT else self.name.lower()


class ReportSummary(NamedTuple):
    """What the importer found out about a report as a whole."""

    #: The keys of `COLUMNS` that the report has.
    columns: list[str]
    rows: int
    #: The moment that the ages in `bands` count up to.
    taken: int
    #: The form and tier that each pair of blobs_N and size_N in `folders` totals.
    totalled: list[tuple[int, str | None]]
    #: How many blobs have an empty cell for their size.
    unsized: int
    #: The code pages that were guessed for files that are not Unicode.
    code_pages: list[str]


IS_LEASED = "coalesce(lease_state IN ('leased', 'breaking'), false)"
IN_TIER_SINCE = "CASE WHEN tier_changed > 0 THEN tier_changed ELSE modified END"
BAND_KEYS = "tier, kind, leased, age, idle, floor, has_scope"


def days_of_stay_left(now: str) -> str:
    """SQL for the days left of a blob's minimum stay, as `tiers.days_left_of_row`. `now` is SQL."""
    days = " ".join(f"WHEN '{tier}' THEN {days}" for tier, days in tiers.MINIMUM_DAYS.items())
    stayed = f"CAST(floor(greatest(0, {now} - ({IN_TIER_SINCE})) / {DAY}) AS BIGINT)"
    return (
        f"CASE WHEN ({IN_TIER_SINCE}) > 0 THEN greatest(0, CASE tier {days} ELSE 0 END - {stayed}) ELSE 0 END"
    )


def age_group(moment: str, taken: str, if_unknown: int) -> str:
    """SQL for how many of `AGES` a moment lies before `taken`. Both are SQL."""
    steps = [f"WHEN {moment} >= {taken} - {days * DAY} THEN {n}" for n, days in enumerate(AGES)]
    return f"CASE WHEN {moment} = 0 THEN {if_unknown} {' '.join(steps)} ELSE {len(AGES)} END::TINYINT"


def bands_of_blobs(condition: str, taken: str) -> str:
    """The rows of `bands` for the blobs that meet a condition."""
    floors = list(FLOORS)[1:]
    floor = " ".join(f"WHEN blobs.size <= {size} THEN {n}" for n, size in enumerate(floors))
    return f"""SELECT (number // {BLOCK})::INTEGER AS block, depth, form, tier, kind, {IS_LEASED} AS leased,
            {age_group("modified", taken, 0)} AS age, {age_group("last_access", taken, -1)} AS idle,
            CASE {floor} ELSE {len(floors)} END::TINYINT AS floor, encryption_scope IS NOT NULL AS has_scope,
            count(*) AS blobs, sum(size)::BIGINT AS size,
            sum(size * {days_of_stay_left(taken)})::HUGEINT AS byte_days,
            sum(coalesce(unshared, 0))::BIGINT AS unshared,
            sum(coalesce(unshared_in_smart, 0))::BIGINT AS unshared_in_smart
        FROM blobs WHERE form <= {RowForm.DELETED} AND {condition} GROUP BY ALL"""
