"""What the headings of a sheet mean, and what to suggest for one that means nothing."""

import re
from collections.abc import Mapping, Sequence
from enum import StrEnum, auto
from typing import NamedTuple

from blobtui.catalog.query.columns import field_named
from blobtui.catalog.query.fields import FIELDS
from blobtui.catalog.query.history_fields import EXPORTED_HISTORY, FORM, HISTORY_ID
from blobtui.lists.line import field_of, refusal
from blobtui.model import pairs
from blobtui.model.errors import InvalidInput
from blobtui.sheets.sheet import SheetRow


class Use(StrEnum):
    """What a column is read for."""

    # These pick the blob.
    NAME = auto()
    CONTAINER = auto()
    VERSION_ID = auto()
    SNAPSHOT = auto()
    # These are set.
    TAG = auto()
    META = auto()
    TIER = auto()
    RETAIN_UNTIL = auto()
    LEGAL_HOLD = auto()
    # These cannot be set, but say what the blob was like when its row was written.
    ETAG = auto()
    MODIFIED = auto()
    TYPE = auto()
    IS_CURRENT = auto()
    REHYDRATING_TO = auto()
    TIER_CHANGED = auto()
    AUDITED = auto()
    NOTHING = auto()


PICKING = (Use.NAME, Use.CONTAINER, Use.VERSION_ID, Use.SNAPSHOT)
SETTABLE = (Use.TAG, Use.META, Use.TIER, Use.RETAIN_UNTIL, Use.LEGAL_HOLD)
SETTABLE_TEXT = "tag:KEY, meta:KEY, tier, retain_until or legal_hold"
#: Exported columns that cannot be chosen: of history, of the audit and of the lifecycle report.
_ALSO_EXPORTED = (
    *(field.name for field in (FORM, HISTORY_ID, *EXPORTED_HISTORY)),
    *("monthly_at_most", "currency"),
    *("unprotected", "retention_mode"),
    *("action", "rule", "uncertain", "reason"),
)
_PAIR = re.compile(r"(?i)(?P<kind>tags?|meta|metadata)\s*:")
_NEARLY_A_PAIR = re.compile(r"(?i)(?P<kind>tags?|meta|metadata)[\s_./=-]+(?P<key>.+)")
_LONGEST_HEADER = 2000
_SURROUNDINGS = " \t\xa0\ufeff\u200b"
#: Words that people use for a column. They are only suggested, since each could also mean something else.
_NEARLY = {
    **{use.replace("_", ""): use for use in (*PICKING, Use.TIER, Use.RETAIN_UNTIL, Use.LEGAL_HOLD)},
    **dict.fromkeys(("blob", "file", "filename", "path", "filepath", "blobpath"), Use.NAME),
    **dict.fromkeys(("retentiondate", "retentionuntil", "keepuntil"), Use.RETAIN_UNTIL),
    "hold": Use.LEGAL_HOLD,
    "storagetier": Use.TIER,
}


def _letters(heading: str) -> str:
    return "".join(filter(str.isalnum, heading)).lower()


_USES = {
    **dict.fromkeys(map(_letters, (*FIELDS, *_ALSO_EXPORTED)), Use.NOTHING),
    **{_letters(use): use for use in Use if use not in (Use.TAG, Use.META, Use.NOTHING)},
    "blobname": Use.NAME,
    "blobtype": Use.TYPE,
    **dict.fromkeys(("accesstier", "blobtier"), Use.TIER),
}


class SheetColumn(NamedTuple):
    """A column of a sheet, and what it is read for."""

    position: int
    #: As it is written. A column without one has its letter.
    heading: str
    has_heading: bool
    use: Use
    #: For a tag or metadata, its key.
    key: str = ""


def meaning(heading: str) -> tuple[Use, str] | None:
    """A heading's use and key, or None if it is unknown. Raises for a key that Azure does not allow."""
    heading = heading.strip(_SURROUNDINGS)
    if not heading:
        return Use.NOTHING, ""
    if _PAIR.match(heading):
        kind, _, key = field_named(heading).name.partition(":")
        return Use(kind), key
    use = _USES.get(_letters(field_of(heading) or heading))
    return (use, "") if use else None


def use_of(heading: str) -> Use | None:
    """A heading's use, or None if it is unknown or not valid."""
    try:
        found = meaning(heading)
    except InvalidInput:
        return None
    return found[0] if found else None


def is_header(line: str) -> bool:
    """True for a line of several cells, one of which is `name` or heads a column that can be set."""
    cells = re.split(r"[,;\t|]", line[:_LONGEST_HEADER])
    uses = [use_of(cell.strip('" ')) for cell in cells]
    return len(cells) > 1 and any(use is Use.NAME or use in SETTABLE for use in uses)


def unknown_positions(headings: Sequence[str]) -> list[int]:
    return [position for position, heading in enumerate(headings) if use_of(heading) is None]


def suggestion(heading: str) -> str:
    """The heading that an unknown one probably stands for. Empty if there is none."""
    from difflib import get_close_matches

    heading = heading.strip(_SURROUNDINGS)
    if nearly := _NEARLY_A_PAIR.fullmatch(heading):
        guess = f"{'tag' if nearly['kind'].lower().startswith('tag') else 'meta'}:{nearly['key']}"
    elif nearest := get_close_matches(_letters(heading)[:40], _NEARLY, 1, 0.75):
        guess = _NEARLY[nearest[0]]
    else:
        guess = "tag:" + "_".join(heading.lower().split())
    return guess if use_of(guess) and not _PAIR.match(heading) else ""


class SheetColumns:
    """The columns of a sheet, by what they are read for."""

    def __init__(self, headings: Sequence[str], mapping: Mapping[int, str]) -> None:
        """Raises, naming every heading at fault, unless the sheet can be applied.

        `mapping` gives another heading for some positions, or an empty one to have that column ignored.
        """
        self.all: list[SheetColumn] = []
        faults = []
        for position, written in enumerate(headings):
            heading, letter = mapping.get(position, written), column_letter(position)
            try:
                if found := meaning(heading):
                    label = written.strip(_SURROUNDINGS)
                    self.all.append(SheetColumn(position, label or letter, bool(label), *found))
                else:
                    faults.append(f"Column {letter}: {_unknown(heading)}")
            except InvalidInput as error:
                faults.append(f"Column {letter}: {error}")
        if faults:
            raise refusal(
                "\n".join(faults),
                f"A column that is set is headed {SETTABLE_TEXT}. One with no heading is ignored.",
            )
        _check_uses(self.all)
        self._first = {column.use: column for column in reversed(self.all)}

    def having(self, *uses: Use) -> list[SheetColumn]:
        return [column for column in self.all if column.use in uses]

    def find(self, use: Use) -> SheetColumn | None:
        return self._first.get(use)

    @property
    def is_export(self) -> bool:
        """True if a column only describes the blobs, so that the other cells may be unedited too."""
        return any(column.has_heading and column.use not in (*PICKING, *SETTABLE) for column in self.all)

    @property
    def name(self) -> SheetColumn:
        return self._first[Use.NAME]

    def text(self, row: SheetRow, use: Use) -> str:
        """A row's cell without the spaces around it. Empty if the sheet has no such column."""
        column = self._first.get(use)
        return row.cell(column.position).strip() if column else ""

    def is_filled(self, use: Use, rows: Sequence[SheetRow]) -> bool:
        """Whether any row has something in a column of this use."""
        return any(row.cell(column.position).strip() for column in self.having(use) for row in rows)


def column_letter(position: int) -> str:
    """A, B, … Z, AA, as a spreadsheet names its columns."""
    above, last = divmod(position, 26)
    return (column_letter(above - 1) if above else "") + chr(ord("A") + last)


def _unknown(heading: str) -> str:
    text = f"the heading '{heading.strip()[:60]}' is unknown."
    guess = suggestion(heading)
    key = guess.removeprefix("tag:")
    if key != guess and not pairs.metadata_problem(key, ""):
        return f"{text} Did you mean {guess} or meta:{key}?"
    return f"{text} Did you mean {guess}?" if guess else text


def _check_uses(columns: list[SheetColumn]) -> None:
    uses = [column.use for column in columns]
    if Use.NAME not in uses:
        raise refusal("The sheet has no 'name' column.", "Put that heading above the blobs' names.")
    for use in PICKING:
        if uses.count(use) > 1:
            raise refusal(f"The sheet has more than one '{use}' column.", "Keep one of them.")
    if not any(use in SETTABLE for use in uses):
        raise refusal("The sheet has no column that can be set.", f"Add one headed {SETTABLE_TEXT}.")
