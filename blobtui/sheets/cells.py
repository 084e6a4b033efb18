"""What a cell asks of its blob.

A cell and a blob's own value are both brought to one form, so that an unedited cell equals the blob's:
a tag or metadata value, a tier, a time in ISO form, or "true" or "false". None is for having no value.
"""

import re
from collections.abc import Mapping
from datetime import datetime

from blobtui.catalog.export import without_formula_guard
from blobtui.changes.change import Change
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.pairs import EditPairs
from blobtui.changes.retention import SetRetention
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.model import immutability, protection, tiers
from blobtui.model.blob import Blob
from blobtui.model.enums import Priority
from blobtui.model.errors import InvalidInput
from blobtui.model.redaction import redact
from blobtui.sheets import damage
from blobtui.sheets.dates import parse_cell_date
from blobtui.sheets.headings import SheetColumn, Use
from blobtui.sheets.sheet import NOT_ONE_VALUE
from blobtui.text import readable, xlsx

REMOVE = "(remove)"
KINDS: dict[Use, type[Change]] = {
    Use.TAG: EditTags,
    Use.META: EditMetadata,
    Use.TIER: SetTier,
    Use.RETAIN_UNTIL: SetRetention,
    Use.LEGAL_HOLD: SetLegalHold,
}
_PAIRS: dict[Use, type[EditPairs]] = {Use.TAG: EditTags, Use.META: EditMetadata}
_HELD, _NOT_HELD = "true", "false"
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "on", "1"), True),
    **dict.fromkeys(("no", "n", "off", "0"), False),
}
#: What a spreadsheet shows for a formula that failed, or in a column that is too narrow.
_FORMULA_ERROR = re.compile(r"#(?:N/A|(?:NAME|REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)[?!]|#{4,})")
_LONGEST_QUOTED = 60


def value_of(blob: Blob, column: SheetColumn, now: datetime) -> str | None:
    """What an export writes for the blob in this column. As there, its container's protection counts."""
    if column.use is Use.TAG:
        return (blob.tags or {}).get(column.key)
    if column.use is Use.META:
        key = column.key.lower()
        return next((value for name, value in (blob.metadata or {}).items() if name.lower() == key), None)
    if column.use is Use.TIER:
        return blob.tier
    protected = immutability.of(blob.full_row, now.timestamp())
    if column.use is Use.RETAIN_UNTIL:
        return readable.iso(protected.until) if protected.until else None
    return _HELD if protected.held else _NOT_HELD


def wanted_by(
    cell: str, column: SheetColumn, current: str | None, is_exact: bool, now: datetime
) -> str | None:
    """The value that a cell which is not empty asks for. Raises `InvalidInput` for a bad one.

    The blob's `current` value always passes, even one that could not be set today or that reads "(remove)".
    """
    if current is not None and current in (cell, without_formula_guard(cell)):
        return current
    text = cell.strip() if is_exact else without_formula_guard(cell.strip()).strip()
    if text == current:
        return current
    refuse_error_value(text)
    if text.lower() == REMOVE:
        if column.use is Use.TIER:
            raise InvalidInput("A tier cannot be removed.", "Leave the cell empty, or name a tier.")
        return _NOT_HELD if column.use is Use.LEGAL_HOLD else None
    if column.use in _PAIRS:
        value = cell if is_exact else text
        if problem := _PAIRS[column.use].pair_problem(column.key, value):
            raise InvalidInput(f"'{shortened(value)}' is not valid: {problem}.")
        return value
    text = shortened(text)
    if column.use is Use.TIER:
        return current if current and text.lower() == current.lower() else tiers.parse_tier(text)
    if column.use is Use.RETAIN_UNTIL:
        return readable.iso(parse_cell_date(text, now))
    if (held := yes_or_no(text)) is None:
        raise InvalidInput(f"'{text}' is neither yes nor no.", "Write TRUE, FALSE, yes or no.")
    return _HELD if held else _NOT_HELD


def refuse_error_value(text: str) -> None:
    """Raise for a cell that holds no value, but says why it has none."""
    if text == xlsx.NOT_CALCULATED:
        raise InvalidInput("Its formula was saved without a result.", "Open the workbook, and save it again.")
    if text == NOT_ONE_VALUE:
        raise InvalidInput("It holds a JSON object or array.", "Give one value.")
    if _FORMULA_ERROR.fullmatch(text):
        raise InvalidInput(f"'{shortened(text)}' is a spreadsheet's error.", "Correct the cell, or empty it.")


def refuse_date_out_of_range(until: str, now: datetime) -> None:
    if problem := protection.date_problem(datetime.fromisoformat(until), now):
        raise InvalidInput(f"{until}: {problem}.")


def yes_or_no(text: str) -> bool | None:
    return _YES_OR_NO.get(text.lower(), damage.truth_value(text))


def looks_damaged(column: SheetColumn, current: str | None, wanted: str | None) -> bool:
    if wanted is None:
        return False
    if column.use is Use.RETAIN_UNTIL and current:
        return damage.is_rounded(datetime.fromisoformat(current), datetime.fromisoformat(wanted))
    return column.use in _PAIRS and damage.looks_damaged(current, wanted)


def lessens_protection(blob: Blob, column: SheetColumn, wanted: str) -> bool:
    """For a cell that differs from its blob: whether it clears a hold or shortens an unlocked policy."""
    if column.use is Use.RETAIN_UNTIL and blob.retention and not blob.retention.locked:
        return datetime.fromisoformat(wanted) < blob.retention.until
    return column.use is Use.LEGAL_HOLD and wanted == _NOT_HELD


def changes_for(blob: Blob, wanted: Mapping[SheetColumn, str | None], priority: str) -> list[Change]:
    """The changes that give a blob these values. Raises if they are over a limit by themselves."""
    changes: list[Change] = []
    for use, kind in _PAIRS.items():
        if edits := {column.key: value for column, value in wanted.items() if column.use is use}:
            if problem := kind.set_problem({key: value for key, value in edits.items() if value is not None}):
                raise InvalidInput(f"That is {problem}.")
            changes.append(kind(edits))
    for column, value in wanted.items():
        if column.use is Use.TIER and value:
            changes.append(SetTier(value, priority if blob.archived else Priority.STANDARD))
        elif column.use is Use.RETAIN_UNTIL:
            changes.append(SetRetention(value))
        elif column.use is Use.LEGAL_HOLD:
            changes.append(SetLegalHold(value == _HELD))
    return changes


def is_containers_to_remove(blob: Blob, column: SheetColumn, wanted: str | None) -> bool:
    """For a cell that differs from its blob: whether it would remove a hold or policy of the container's."""
    if column.use is Use.LEGAL_HOLD:
        return wanted == _NOT_HELD and not blob.legal_hold
    return column.use is Use.RETAIN_UNTIL and wanted is None and blob.retention is None


def shortened(text: str) -> str:
    """A cell as an error quotes it, on one line. A secret is masked first, as half of one would not be."""
    text = redact(text)
    return readable.visible(text if len(text) <= _LONGEST_QUOTED else f"{text[:_LONGEST_QUOTED]}…")
