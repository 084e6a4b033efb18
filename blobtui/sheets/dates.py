"""Reading dates as spreadsheets write them. What could mean two days is refused."""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta

from blobtui.model.errors import InvalidInput
from blobtui.text import parsing

#: The day from which spreadsheets count. Five digits reach from 1927 to 2173.
_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)
_SERIAL = re.compile(r"[1-9]\d{4}(?:[.,]\d+)?", re.ASCII)
_THREE_NUMBERS = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)\b,?(?P<time>.*)", re.ASCII)
_TWELVE_HOURS = re.compile(r"(?i)\b(?P<hour>0?[1-9]|1[0-2])(?P<rest>(?::\d\d){1,2})\s*(?P<half>[ap])m\b")
#: Other ways to write a date, and how each is rewritten for `parse_date`.
_SPELLINGS = (
    (re.compile(r"^(\d{4})(\d\d)(\d\d)$"), r"\1-\2-\3"),
    (re.compile(r"^(\d{4})年(\d\d?)月(\d\d?)日"), r"\1-\2-\3"),
    (re.compile(r"^(\d\d?-[A-Za-z]{3})-(\d\d)\b"), r"\1-20\2"),
)


def parse_cell_date(text: str, now: datetime) -> datetime:
    """The moment in a cell, in whole seconds. Without an offset it is UTC."""
    moments = possible_moments(text, now)
    if len(moments) > 1:
        days = " or ".join(f"{moment.day} {moment:%B %Y}" for moment in moments)
        raise InvalidInput(f"'{text}' is ambiguous: it could be {days}.", "Write it as YYYY-MM-DD.")
    return moments[0]


def possible_moments(text: str, now: datetime) -> list[datetime]:
    """Every moment that a cell could mean, earliest first. Raises if there is none."""
    if _SERIAL.fullmatch(text):
        return [_DAY_ZERO + timedelta(seconds=round(float(text.replace(",", ".")) * parsing.DAY))]
    plain = _TWELVE_HOURS.sub(_in_24_hours, text)
    for pattern, replacement in _SPELLINGS:
        plain = pattern.sub(replacement, plain)
    if parsing.is_span(plain) and not plain[-1].isdigit():
        raise InvalidInput(
            f"'{text}' does not say from when.", f"Write a date, or +{text} to count from now."
        )
    if numbers := _THREE_NUMBERS.fullmatch(plain):
        if not (days := _possible_days(*numbers.groups()[:3])):
            raise InvalidInput(f"'{text}' is not a date that exists.", "Write it as YYYY-MM-DD.")
        return [parsing.parse_date(f"{day}{numbers['time']}", now) for day in days]
    return [parsing.parse_date(plain, now)]


def _in_24_hours(found: re.Match[str]) -> str:
    hour = int(found["hour"]) % 12 + (12 if found["half"].lower() == "p" else 0)
    return f"{hour}{found['rest']}"


def _possible_days(first: str, second: str, third: str) -> list[date]:
    """The days that three numbers name, with the day first, the month first, or a year of two digits."""
    orders = [(third, second, first), (third, first, second)]
    if len(first) == len(third) == 2:
        orders.append((first, second, third))
    days = set()
    for year, month, day in orders:
        with contextlib.suppress(ValueError):
            days.add(date(int(year if len(year) == 4 else f"20{year}"), int(month), int(day)))
    return sorted(days)
