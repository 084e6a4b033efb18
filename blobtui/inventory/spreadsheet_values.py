"""Numbers, times and flags as a spreadsheet rewrites them, put back as Azure writes them.

Each function returns a text that it does not recognise as it is, for the import to accept or refuse.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from enum import Enum

_TRUE = "wahr vrai verdadero verdadeiro vero waar sant sand sann tosi prawda pravda igaz истина"
_FALSE = "falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis ложь"
_FLAGS = dict.fromkeys(_TRUE.split(), "true") | dict.fromkeys(_FALSE.split(), "false")
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:end]: n for n, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, None)}
_SCIENTIFIC = re.compile(r"([0-9])(?:[.,]([0-9]+))?[eE]\+?([0-9]{1,2})")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([,.'’ \xa0\u202f])[0-9]{3}(?:\1[0-9]{3})*")
_ZERO_DECIMALS = re.compile(r"[.,]00?$")
_DATE = re.compile(
    r"""(?ix) (?P<first>\d{1,4}|[a-z]{3,9}) (?P<mark>[-/.\ ]) \ ? (?P<second>\d\d?|[a-z]{3,9})
    (?:[-/.\ ]|[,.]\ ) (?P<third>\d{1,4})
    (?: ,?\s+ (?P<hour>\d\d?) [:.] (?P<minute>\d\d) (?: [:.] (?P<seconds>\d\d) (?:[.,]\d+)? )?
        (?: \s* (?P<half>[ap]) \.?m\.? )? )?""",
    re.ASCII,
)
#: Days since `_DAY_ZERO`, which a cell shows once it has lost its format. These are from 2009 to 2091.
_SERIAL = re.compile(r"[4-6][0-9]{4}(?:[.,][0-9]+)?")
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


class Unrecoverable(Exception):
    """Why the value that Azure wrote cannot be told from a cell, as a clause."""


class DateOrder(Enum):
    """Which comes first in a date such as 01/02/2026."""

    DAY_FIRST = "day"
    MONTH_FIRST = "month"


def flag(text: str) -> str:
    return _FLAGS.get(text.strip().lower(), text)


def whole_number(text: str, delimiter: str) -> str:
    """A number without separators. The file's delimiter tells which sign may be its decimal mark."""
    bare = text.strip()
    if found := _SCIENTIFIC.fullmatch(bare):
        digits, length = found[1] + (found[2] or ""), int(found[3]) + 1
        if len(digits) < length:
            raise Unrecoverable("a spreadsheet has rounded it, so its digits are lost")
        return text if digits[length:].strip("0") else digits[:length]
    bare = _ZERO_DECIMALS.sub("", bare)
    if found := _GROUPED.fullmatch(bare):
        decimal_marks = {",": ".", ";": ","}.get(delimiter, ".,")
        if found[1] in decimal_marks and bare.partition(found[1])[2] == "000":
            raise Unrecoverable(f"its '{found[1]}' could mark thousands or decimals")
        return bare.replace(found[1], "")
    return bare if bare.isdigit() or not bare else text


def order_shown_by(text: str) -> DateOrder | None:
    """The order of a date that can be read in only one way, such as 13/01/2026."""
    found = _DATE.fullmatch(text.strip())
    if not (found and found["first"].isdigit() and found["second"].isdigit()) or len(found["first"]) > 2:
        return None
    first, second = int(found["first"]), int(found["second"])
    if (first > 12) == (second > 12):
        return None
    return DateOrder.DAY_FIRST if first > 12 else DateOrder.MONTH_FIRST


def moment(text: str, order_of_file: Callable[[], DateOrder | None]) -> str:
    """A time in ISO 8601. It is taken for UTC, since a spreadsheet converts no zones."""
    bare = text.strip().replace("\u202f", " ").replace("\xa0", " ")
    if _SCIENTIFIC.fullmatch(bare):  # milliseconds since 1970
        return whole_number(bare, "")
    if bare and not bare.strip("#"):
        raise Unrecoverable("a spreadsheet has saved that in place of the date")
    if _SERIAL.fullmatch(bare):
        seconds = round(float(bare.replace(",", ".")) * 86_400)
        return _iso(_DAY_ZERO + timedelta(seconds=seconds))
    found = _DATE.fullmatch(bare)
    if not found:
        return text
    hour = int(found["hour"] or 0)
    if found["half"]:
        hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
    try:
        year, month, day = _year_month_day(found, order_of_file)
        minute, seconds = int(found["minute"] or 0), int(found["seconds"] or 0)
        return _iso(datetime(year, month, day, hour, minute, seconds, tzinfo=UTC))
    except (KeyError, ValueError):
        return text


def _iso(when: datetime) -> str:
    return when.isoformat().replace("+00:00", "Z")


def _year_month_day(
    found: re.Match[str], order_of_file: Callable[[], DateOrder | None]
) -> tuple[int, int, int]:
    first, second, third = found["first"].lower(), found["second"].lower(), found["third"]
    if first.isdigit() and len(first) == 4:
        return int(first), _MONTH_NUMBERS.get(second) or int(second), int(third)
    if len(third) not in (2, 4):
        raise ValueError(third)
    year = int(third) + (2000 if len(third) == 2 else 0)
    if first.isalpha():
        return year, _MONTH_NUMBERS[first], int(second)
    if second.isalpha():
        return year, _MONTH_NUMBERS[second], int(first)
    order = order_shown_by(found[0]) or order_of_file()
    if found["mark"] == "." or int(first) == int(second):  # no spreadsheet writes month.day.year
        order = order or DateOrder.DAY_FIRST
    if order is None:
        raise Unrecoverable("that is ambiguous: the file's dates do not show whether day or month is first")
    if order is DateOrder.MONTH_FIRST:
        return year, int(first), int(second)
    if len(third) == 2 and found["mark"] != ".":
        raise Unrecoverable("that is ambiguous: the year could be first or last")
    return year, int(second), int(first)
