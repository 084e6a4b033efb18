"""Writing values for people."""

from datetime import UTC, datetime

_SIZE_UNITS = ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
_SPANS = ((2 * 365 * 86_400, 365 * 86_400, "y"), (60 * 86_400, 30 * 86_400, "mo"), (86_400, 86_400, "d"))
_SHORT_SPANS = ((3600, 3600, "h"), (60, 60, "min"))


def visible(text: str) -> str:
    """Make remote text safe for a terminal: controls and direction overrides become escapes.

    Everything that came from the service passes through here before it is shown.
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def visible_lines(text: str) -> str:
    """`visible`, for our own messages that span lines and quote remote text."""
    return "\n".join(map(visible, text.split("\n")))


def size(count: float) -> str:
    unit = 0
    while count >= 1000 and unit < len(_SIZE_UNITS) - 1:
        count /= 1024
        unit += 1
    return f"{count:.1f} {_SIZE_UNITS[unit]}" if unit and count < 9.95 else f"{count:.0f} {_SIZE_UNITS[unit]}"


def span(seconds: float) -> str:
    for least, length, unit in (*_SPANS, *_SHORT_SPANS):
        if seconds >= least:
            return f"{int(seconds // length)} {unit}"
    return f"{max(0, int(seconds))} s"


def moment(when: datetime | float) -> str:
    when = when.astimezone(UTC) if isinstance(when, datetime) else datetime.fromtimestamp(when, UTC)
    return f"{when:%Y-%m-%d %H:%M} UTC"


def iso(when: datetime | float) -> str:
    when = when.astimezone(UTC) if isinstance(when, datetime) else datetime.fromtimestamp(when, UTC)
    return f"{when:%Y-%m-%dT%H:%M:%SZ}"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def pace(rate: float, byte_rate: float, seconds_left: float | None) -> str:
    speed = f"{size(byte_rate)}/s" if byte_rate else f"{rate:,.0f}/s"
    return speed if seconds_left is None else f"{speed}, about {span(seconds_left)} left"


def sentence(phrase: str) -> str:
    return f"{phrase[:1].upper()}{phrase[1:].rstrip('.')}."
