"""Reading sizes, spans and dates as people type them. What could mean two things is refused."""

import re
from datetime import UTC, datetime, timedelta, timezone

from blobtui.model.errors import InvalidInput

#: In seconds.
DAY = 86_400
_AMOUNT = re.compile(r"([0-9]{1,18}(?:\.[0-9]{1,9})?|\.[0-9]{1,9})\s*([a-z]*)")
SIZE_UNITS = {"b": 1, "byte": 1, "bytes": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgtp", 1)
    for suffix, base in (("b", 1000), ("ib", 1024), ("i", 1024), ("", 1024))
}
SPAN_UNITS = {
    name: seconds
    for names, seconds in (
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86_400),
        ("w wk week weeks", 7 * 86_400),
        ("mo month months", 30 * 86_400),
        ("y yr yrs year years", 365 * 86_400),
    )
    for name in names.split()
}
_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"""(?x)
    (?P<year>\d{4}) [-/.] (?P<month>\d\d?) [-/.] (?P<day>\d\d?)
    (?: (?:t|\s+) (?P<hour>\d\d?) : (?P<minute>\d\d) (?: : (?P<second>\d\d) (?P<fraction>[.,]\d+)? )? )?
    \s* (?:z|utc|gmt)? (?: (?P<sign>[+-]) (?P<hours>\d\d) :? (?P<minutes>[0-5]\d)? )?
    """,
    re.ASCII,
)
_DATE_FORMS = "Write 2027-03-01, 2027-03-01T18:00-05:00 or +90d."
_PAST_FORMS = "Write an age such as 12h or 30d, or a date such as 2026-10-01 or 2026-10-01T18:00-05:00."


def parse_size(text: str) -> int:
    """A size in bytes. GB is 10^9; GiB and G are 2^30."""
    found = _AMOUNT.fullmatch(text.strip().lower())
    if not found or (found[2] and found[2] not in SIZE_UNITS):
        raise InvalidInput(f"'{text}' is not a size.", "Write 500MB, 1.5GiB or a number of bytes.")
    return int(float(found[1]) * SIZE_UNITS.get(found[2], 1))


def parse_span(text: str) -> float:
    """A length of time in seconds. A month is 30 days and a year 365."""
    found = _AMOUNT.fullmatch(text.strip().lower())
    if found and found[2] == "m":
        raise InvalidInput(f"'{text}' could be minutes or months.", f"Write {found[1]}min or {found[1]}mo.")
    if not found or found[2] not in SPAN_UNITS:
        raise InvalidInput(f"'{text}' is not a length of time.", "Write 12h, 30d, 6mo or 2y.")
    return float(found[1]) * SPAN_UNITS[found[2]]


def is_span(text: str) -> bool:
    return bool(_AMOUNT.fullmatch(text.strip().lower()))


def parse_date(text: str, now: datetime) -> datetime:
    """A moment in UTC, in whole seconds. A date or time with no offset is UTC."""
    typed = text.strip().strip("\"'“”‘’").strip()
    text = re.sub("[\u2010-\u2015\u2212]", "-", typed.lower())
    try:
        if text.startswith("+") or (is_span(text) and not text[-1].isdigit()):
            return _later(now, text.removeprefix("+").strip()).astimezone(UTC).replace(microsecond=0)
        if re.match(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\b", text):
            raise InvalidInput(f"'{typed}' is ambiguous: day and month could be either way.", _DATE_FORMS)
        if found := _DATE.fullmatch(_with_numeric_month(text)):
            return _absolute(found)
    except (ValueError, OverflowError):
        raise InvalidInput(f"'{typed}' is not a date that exists.", _DATE_FORMS) from None
    raise InvalidInput(f"'{typed}' is not a date." if typed else "The date is empty.", _DATE_FORMS)


def parse_past(text: str, now: datetime) -> datetime:
    """A moment that has passed, in UTC: a date, or an age such as 30d or "30 days ago"."""
    age = text.strip().strip("\"'“”‘’").lower().removesuffix("ago").strip().removeprefix("-")
    if not is_span(age):
        try:
            moment = parse_date(text, now)
        except InvalidInput as error:
            raise InvalidInput(error.cause, _PAST_FORMS) from None
        if moment > now:
            raise InvalidInput(
                f"'{text.strip()}' is in the future.", f"{_PAST_FORMS} With no offset, it is UTC."
            )
        return moment
    if age.isdecimal():
        raise InvalidInput(f"'{age}' is neither a date nor an age.", _PAST_FORMS)
    return now - timedelta(seconds=min(parse_span(age), now.timestamp()))


def _later(now: datetime, text: str) -> datetime:
    """The moment that lies a span after now.

    Whole years follow the calendar, so that seven years of retention are not two days short.
    """
    seconds = parse_span(text)
    if whole_years := re.fullmatch(r"([0-9]+)\s*y[a-z]*", text):
        leap_day = (now.month, now.day) == (2, 29)
        start = now + timedelta(days=1) if leap_day else now
        return start.replace(year=start.year + int(whole_years[1]))
    return now + timedelta(seconds=seconds)


def _with_numeric_month(text: str) -> str:
    """Turn '1 Mar 2027' and 'March 1, 2027' into 2027-3-1, keeping any time that follows."""
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+", "", text)
    found = re.match(r"(?P<day>\d\d?)[\s-]+(?P<month>[a-z]{3,})\.?,?[\s-]+(?P<year>\d{4})", text) or re.match(
        r"(?P<month>[a-z]{3,})\.?\s+(?P<day>\d\d?),?\s+(?P<year>\d{4})", text
    )
    if found:
        for number, name in enumerate(_MONTHS.split(), 1):
            if name.startswith(found["month"]):
                return f"{found['year']}-{number}-{found['day']}{text[found.end() :]}"
    return text


def _absolute(found: re.Match[str]) -> datetime:
    year, month, day, hour, minute, second, hours, minutes = (
        int(found[name] or 0)
        for name in ("year", "month", "day", "hour", "minute", "second", "hours", "minutes")
    )
    offset = timedelta(hours=hours, minutes=minutes) * (-1 if found["sign"] == "-" else 1)
    return datetime(year, month, day, hour, minute, second, tzinfo=timezone(offset)).astimezone(UTC)
