"""Typed values, as from Parquet or Avro, written in a table's cell the way people write them."""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal

LONGEST_CELL = 1000
_EPOCH = date(1970, 1, 1)
#: The calendar repeats after this many years, which have this many days.
_CYCLE_YEARS, _CYCLE_DAYS = 400, 146_097
_NANOSECONDS = 10**9
#: Up to this many decimals, as in a price, trailing zeros are kept.
_MOST_FIXED_DECIMALS = 4
#: A number further from 1 than this many digits keeps its exponent.
_MOST_DIGITS = 40


class Written(str):
    """A value that is already in its final form, and needs no quotes within a list."""


def cell(value: object) -> str:
    """A value as text. A list may be given as an iterator, of which only the part shown is read."""
    text = ""
    for piece in _pieces(value, is_nested=False):
        text += piece
        if len(text) > LONGEST_CELL:
            return f"{text[:LONGEST_CELL]}…"
    return text


def day(days: int) -> Written:
    """The date that many days after 1970 began, also beyond the years 1 to 9999 that Python has."""
    cycles, days = divmod(days, _CYCLE_DAYS)
    found = _EPOCH + timedelta(days)
    return Written(f"{found.year + cycles * _CYCLE_YEARS:04}-{found:%m-%d}")


def moment(nanoseconds: int, is_utc: bool) -> Written:
    """The time that long after 1970 began, with as much of its fraction as is not zero."""
    seconds, fraction = divmod(nanoseconds, _NANOSECONDS)
    days, seconds = divmod(seconds, 86_400)
    text = f"{day(days)} {seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if fraction:
        text += "." + f"{fraction:09}".removesuffix("000").removesuffix("000")
    return Written(f"{text} UTC" if is_utc else text)


def number(value: Decimal) -> Written:
    """A number with all its digits, and without an exponent unless it is huge or tiny."""
    if not value.is_finite() or (value and abs(value.adjusted()) > _MOST_DIGITS):
        return Written(value)
    if not value and value.adjusted() < -_MOST_FIXED_DECIMALS:
        return Written("0")
    text = f"{value:f}"
    is_long = len(text.partition(".")[2]) > _MOST_FIXED_DECIMALS
    return Written(text.rstrip("0").removesuffix(".") if is_long else text)


def _pieces(value: object, is_nested: bool) -> Iterator[str]:
    if isinstance(value, Mapping):
        yield "{"
        for position, (key, item) in enumerate(value.items()):
            yield ", " if position else ""
            yield from _pieces(key, True)
            yield ": "
            yield from _pieces(item, True)
        yield "}"
    elif isinstance(value, list | Iterator):
        yield "["
        for position, item in enumerate(value):
            yield ", " if position else ""
            yield from _pieces(item, True)
        yield "]"
    else:
        text = _single(value)
        needs_quotes = is_nested and not isinstance(text, Written)
        yield json.dumps(text[: LONGEST_CELL + 1], ensure_ascii=False) if needs_quotes else text


def _single(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None or isinstance(value, bool):
        return Written(json.dumps(value))
    if isinstance(value, bytes):
        return _bytes(value)
    if isinstance(value, float) and math.isfinite(value):
        return number(Decimal(repr(value)))
    if isinstance(value, Decimal):
        return number(value)
    if isinstance(value, datetime):
        since = value - datetime(1970, 1, 1, tzinfo=value.tzinfo)
        return moment(since // timedelta(microseconds=1) * 1000, is_utc=value.tzinfo is not None)
    return Written(value)


def _bytes(value: bytes) -> str:
    """Bytes that are text, as an event's body often is, or else their escapes."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        return Written(repr(value[:LONGEST_CELL]))
