"""Recognising what a spreadsheet does to text that it takes for a number, a date or a truth value."""

import re
from datetime import UTC, datetime
from decimal import Decimal

from blobtui.model.errors import InvalidInput
from blobtui.sheets.dates import possible_moments

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?E[+-]\d{2,3}", re.ASCII)
#: A spreadsheet keeps this many digits of a number, and a narrow cell shows at least ten.
_DIGITS_KEPT, _DIGITS_SHOWN = 15, 10
_EARLIEST_YEAR = 1990
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
#: Text such as 1-2, 2026-03 or SEPT2, and the 2-Jan or Mar-26 that it becomes.
_PART_OF_A_DATE = re.compile(
    rf"(?i)\d{{1,4}}[-/.]\d{{1,4}}|{_MONTH}[a-z]*[- ]?\d{{1,4}}|\d\d?[- ]?{_MONTH}[a-z]*"
)
_DAY_OR_YEAR_AND_MONTH = re.compile(rf"(?i)\d\d?-{_MONTH}|{_MONTH}-\d\d")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::00)?(?: AM)?")
_TRUTHS = {
    **dict.fromkeys(("TRUE", "WAHR", "VRAI", "VERDADERO", "VERO", "WAAR"), True),
    **dict.fromkeys(("FALSE", "FALSCH", "FAUX", "FALSO", "ONWAAR"), False),
}


def truth_value(text: str) -> bool | None:
    """A spreadsheet's TRUE or FALSE, in any letter case and the commonest languages."""
    return _TRUTHS.get(text.upper())


def looks_damaged(old: str | None, new: str) -> bool:
    """True if a spreadsheet may have made `new` out of `old` by itself. They have to differ."""
    if _SCIENTIFIC.fullmatch(new):
        return True
    if not old:
        return False
    return (
        new.removeprefix("'") == old.strip()
        or new == old.removeprefix("'")
        or new == re.sub("[^ -~]", "?", old)
        or truth_value(old) is truth_value(new) is not None
        or _is_same_number(old.replace(",", ""), new.replace(",", ""))
        or _is_same_number(old.replace(",", "."), new.replace(",", "."))
        or _is_same_time(old, new)
    )


def looks_converted(text: str) -> bool:
    """True for text that reads as a number, a date or a truth value, whatever it was before."""
    is_number = _NUMBER.fullmatch(text) or _SCIENTIFIC.fullmatch(text)
    is_date = _DAY_OR_YEAR_AND_MONTH.fullmatch(text) or _moments(text)
    return bool(is_number or is_date) or truth_value(text) is not None


def is_rounded(old: datetime, new: datetime) -> bool:
    """True if `new` is `old` without its seconds, or without its time of day."""
    return new in (old.replace(second=0), old.replace(hour=0, minute=0, second=0))


def _is_same_number(old: str, new: str) -> bool:
    if not (_NUMBER.fullmatch(old) and _NUMBER.fullmatch(new)):
        return False
    before, after = Decimal(old), Decimal(new)
    if "." in new and len(new) >= _DIGITS_SHOWN:
        return len(old) > len(new) and abs(before - after) < Decimal(10) ** -len(new.partition(".")[2])
    lost = max(0, len(old) - _DIGITS_KEPT)
    return before == after or (lost > 0 and new.endswith("0" * lost) and abs(before - after) < 10**lost)


def _is_same_time(old: str, new: str) -> bool:
    if not (any(map(str.isdigit, old)) and any(map(str.isdigit, new))):
        return False
    if (before := _CLOCK.fullmatch(old)) and (after := _CLOCK.fullmatch(new)):
        return (int(before[1]), before[2]) == (int(after[1]), after[2])
    if _PART_OF_A_DATE.fullmatch(old):
        return not _DAY_OR_YEAR_AND_MONTH.fullmatch(old) and bool(
            _DAY_OR_YEAR_AND_MONTH.fullmatch(new) or _moments(new)
        )
    return any(
        after == before or is_rounded(before, after) for before in _moments(old) for after in _moments(new)
    )


def _moments(text: str) -> list[datetime]:
    """The moments that text could mean. Long past ones are left out, or any five digits would be one."""
    try:
        moments = [] if text.startswith("+") else possible_moments(text, datetime.now(UTC))
    except InvalidInput:
        return []
    return [moment for moment in moments if moment.year >= _EARLIEST_YEAR]
