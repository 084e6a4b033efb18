"""A moment in the past as people name it: an age, a time on their own clock, a date, or a version's id."""

import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from blobtui.model.errors import InvalidInput
from blobtui.text.parsing import parse_date, parse_span

#: The id of a version or snapshot is a time with seven decimals, one more than a `datetime` holds.
TICKS_PER_SECOND = 10**7
_FORMS = "Write 2h, 09:00, 'yesterday 17:30' or 2026-10-01T09:00+02:00."
_CLOCK = re.compile(
    r"""(?ix)
    (?: (?P<day>.*?) (?: ,?\s+ (?:at\s+)? | (?<=\d)t ) )??
    (?P<hour>\d\d?)
    (?: :(?P<minute>\d\d) (?: :(?P<second>\d\d) (?:[.,](?P<fraction>\d+))? )? | (?=\s*[ap]m\b) )
    \s* (?P<half>[ap]m\b)? \s* (?P<zone>.*)
    """,
    re.ASCII,
)
_OFFSET = re.compile(r"(?i)(?:z|utc|gmt)?(?:([+-])(\d\d?):?([0-5]\d)?)?", re.ASCII)
_SPAN_PART = re.compile(r"[0-9]+(?:\.[0-9]+)?\s*[a-z]*")
_DAYS_BACK = {"": 0, "today": 0, "yesterday": 1}


class Moment(NamedTuple):
    """A point in time, exact enough to tell any two versions apart, and the zone to state it in."""

    #: Since 1970.
    ticks: int
    #: None for this machine's zone.
    zone: tzinfo | None = None

    @classmethod
    def of(cls, when: datetime, zone: tzinfo | None = None) -> "Moment":
        return cls(
            int(when.replace(microsecond=0).timestamp()) * TICKS_PER_SECOND + when.microsecond * 10, zone
        )

    @property
    def local(self) -> datetime:
        """The time in its zone, in whole seconds."""
        return datetime.fromtimestamp(self.ticks // TICKS_PER_SECOND, UTC).astimezone(self.zone)

    @property
    def as_typed(self) -> str:
        """The moment as one word that reads back the same in any zone."""
        day_and_time, offset = self.local.isoformat()[:19], self.local.isoformat()[19:]
        return f"{day_and_time}{self._decimals}{'Z' if offset == '+00:00' else offset}"

    def __str__(self) -> str:
        """The moment with its zone, and in UTC too where that differs."""
        local, utc = self.local, self.local.astimezone(UTC)
        text = f"{local:%Y-%m-%d %H:%M:%S}{self._decimals} {zone_name(local)}"
        if not local.utcoffset():
            return text
        return (
            f"{text} ({utc:%H:%M} UTC)"
            if utc.date() == local.date()
            else f"{text} ({utc:%Y-%m-%d %H:%M} UTC)"
        )

    @property
    def _decimals(self) -> str:
        fraction = self.ticks % TICKS_PER_SECOND
        return f".{fraction:07}" if fraction else ""


def zone_name(when: datetime) -> str:
    """A short name such as CET. Where the system has none, or a long one as Windows does, the offset."""
    name = when.tzname() or ""
    return name if name.isalpha() else timezone(when.utcoffset() or timedelta()).tzname(None)


def ticks_of_id(identifier: str) -> int | None:
    """The time that a version's or snapshot's id stands for, or None if it is not a time."""
    whole, _, fraction = identifier.removesuffix("Z").partition(".")
    try:
        return int(datetime.fromisoformat(f"{whole}Z").timestamp()) * TICKS_PER_SECOND + _ticks(fraction)
    except ValueError:
        return None


def parse_past_moment(text: str, now: datetime, zone: tzinfo | None = None) -> Moment:
    """A moment that has passed. A time or date that names no zone is in `zone`, or else this machine's."""
    typed = " ".join(re.sub("[\u2010-\u2015\u2212]", "-", text).strip().strip("\"'“”‘’").split())
    if not typed:
        raise InvalidInput("The moment is empty.", _FORMS)
    try:
        moment = _read(typed, now, zone)
        if moment.ticks < 0:
            raise InvalidInput(f"'{typed}' is too long ago.", _FORMS)
        if moment.ticks > Moment.of(now).ticks:
            is_today = moment.local.date() == now.astimezone(moment.zone).date()
            next_step = f"For the day before, write 'yesterday {moment.local:%H:%M}'." if is_today else _FORMS
            present = Moment.of(now.replace(microsecond=0), moment.zone)
            raise InvalidInput(f"{moment} is in the future: it is now {present}.", next_step)
    except (ValueError, OverflowError, OSError):
        raise InvalidInput(f"'{typed}' is not a time that exists.", _FORMS) from None
    return moment


def _read(typed: str, now: datetime, zone: tzinfo | None) -> Moment:
    age = typed.lower().removesuffix("ago").removeprefix("-").strip()
    if age == "now":
        return Moment.of(now, zone)
    found, parts = _CLOCK.fullmatch(typed), _SPAN_PART.findall(age)
    is_age = parts and not _SPAN_PART.sub("", age).strip() and not re.search(r"\d{4}$", age)
    if is_age and not found:
        if not age[-1].isalpha():
            raise InvalidInput(f"'{typed}' could be an age or a time.", _FORMS)
        seconds = sum(map(parse_span, parts))
        return Moment(int(now.timestamp() - seconds) * TICKS_PER_SECOND, zone)
    if found is None:
        return _on_the_clock(datetime.combine(_day(typed, now, zone), time()), zone, "")
    named = found["zone"].partition(" (")[0]  # a review adds the time in UTC
    zone, abbreviation = (given, "") if (given := _zone(named)) else (zone, named)
    wall = datetime.combine(_day(found["day"] or "", now, zone), _time(found))
    moment = _on_the_clock(wall, zone, abbreviation)
    return moment._replace(ticks=moment.ticks + _ticks(found["fraction"] or ""))


def _ticks(decimals: str) -> int:
    return int(decimals[:7].ljust(7, "0"))


def _time(found: re.Match[str]) -> time:
    hour = int(found["hour"])
    if half := found["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    return time(hour, int(found["minute"] or 0), int(found["second"] or 0))


def _day(text: str, now: datetime, zone: tzinfo | None) -> date:
    if text.lower() in _DAYS_BACK:
        return now.astimezone(zone).date() - timedelta(_DAYS_BACK[text.lower()])
    # `parse_date` also takes spans, and would turn a date with an offset into the day before.
    if not re.search(r"\d\d?[-/.]\d\d?[-/.]\d+$|[a-z].* \d{4}$|[a-z]-\d{4}$", text.lower()):
        raise InvalidInput(f"'{text}' is not an age, a time or a date.", _FORMS)
    try:
        return parse_date(text, now).date()
    except InvalidInput as error:
        raise InvalidInput(error.cause, _FORMS) from None


def _zone(text: str) -> tzinfo | None:
    """The zone that an offset or a name such as Europe/Berlin gives. None for no text or an abbreviation."""
    if text and (found := _OFFSET.fullmatch(text)):
        offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    if "/" not in text:
        return None
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InvalidInput(
            f"This system knows no zone '{text}'.", "Write an offset such as +02:00."
        ) from None


def _on_the_clock(wall: datetime, zone: tzinfo | None, abbreviation: str) -> Moment:
    """The moment at which a zone's clocks showed a time. When they change, a time comes twice or never.

    An abbreviation means different zones in different countries, so only that of `zone` itself is taken.
    """
    readings = {int(wall.replace(tzinfo=zone, fold=fold).timestamp()) for fold in (0, 1)}
    moments = [Moment(seconds * TICKS_PER_SECOND, zone) for seconds in sorted(readings)]
    moments = [moment for moment in moments if moment.local.replace(tzinfo=None) == wall]
    if not moments:
        raise InvalidInput(f"The clocks skipped {wall:%Y-%m-%d %H:%M}.", "Write an earlier or later time.")
    if abbreviation:
        moments = [moment for moment in moments if zone_name(moment.local) == abbreviation.upper()]
        if not moments:
            raise InvalidInput(
                f"'{abbreviation}' is not this machine's zone on that day.",
                "Write an offset such as +02:00, or a zone such as Europe/Berlin.",
            )
    if len(moments) > 1:
        raise InvalidInput(
            f"{wall:%Y-%m-%d %H:%M} came twice, when the clocks went back.",
            f"Write {moments[0].as_typed} or {moments[1].as_typed}.",
        )
    return moments[0]
