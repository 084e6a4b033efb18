"""Writing values for people: sizes, times, counts, suggestions, and remote text made safe for a terminal."""

import re
import unicodedata
from collections.abc import Collection
from datetime import UTC, datetime

_SIZE_UNITS = ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
_SPANS = ((2 * 365 * 86_400, 365 * 86_400, "y"), (60 * 86_400, 30 * 86_400, "mo"), (86_400, 86_400, "d"))
_SHORT_SPANS = ((3600, 3600, "h"), (60, 60, "min"))
SPACE_MARK = "␣"
#: Zero-width space, non-joiner and joiner, and the Mongolian vowel separator.
JOINERS = "\u200b\u200c\u200d\u180e"
_FLAG_OR_NOT_ASCII = re.compile("(?P<flag>\U0001f3f4[\U000e0061-\U000e007a]{4,6}\U000e007f)|[^ -~]")
_ARABIC_NUMBER_SIGNS = "\u0600\u0601\u0602\u0603\u0604\u0605\u06dd"
#: Where Unicode adds emoji and ideographs, which this Python may not know yet.
_GROWING_BLOCKS = (range(0x1F300, 0x1FB00), range(0x20000, 0x33480))


def visible(text: str) -> str:
    """Make remote text safe for a terminal: controls and direction overrides become escapes.

    Ordinary text stays as it is, with its spaces of any width and the joiners that its script or emoji
    need. Everything that came from the service passes through here before it is shown.
    """
    if text.isprintable():
        return text

    def shown(found: re.Match[str]) -> str:
        character = found[0]
        if found["flag"] or _is_ordinary(character):
            return character
        neighbours = text[max(0, found.start() - 1) : found.end() + 1]
        if character in JOINERS and any(map(_takes_joiners, neighbours)):
            return character
        return _escaped(character)

    return _FLAG_OR_NOT_ASCII.sub(shown, text)


def visible_name(name: str) -> str:
    """`visible`, with the spaces at either end of each path segment marked, since they are easily missed."""
    if " " not in name and name.isprintable():  # the usual case, and `ls` has millions of them
        return name
    segments = []
    for segment in visible(name).split("/"):
        start, end = len(segment) - len(segment.lstrip()), len(segment.rstrip())
        if not end:
            segments.append(_marked(segment))
        else:
            segments.append(_marked(segment[:start]) + segment[start:end] + _marked(segment[end:]))
    return "/".join(segments)


def _is_ordinary(character: str) -> bool:
    if character.isprintable() or character in _ARABIC_NUMBER_SIGNS:
        return True
    return unicodedata.category(character) == "Zs" or any(
        ord(character) in block for block in _GROWING_BLOCKS
    )


def _takes_joiners(character: str) -> bool:
    """Whether a joiner may stand beside this character.

    Among Latin letters a joiner does nothing but make two names look alike.
    """
    if not _is_ordinary(character) or unicodedata.name(character, "").startswith(
        ("LATIN", "GREEK", "CYRILLIC")
    ):
        return False
    return not character.isascii() and unicodedata.category(character)[0] not in "PZ"


def _marked(spaces: str) -> str:
    return "".join(SPACE_MARK if space == " " else _escaped(space) for space in spaces)


def _escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()


def visible_lines(text: str) -> str:
    """`visible`, for our own messages that span lines and quote remote text."""
    return "\n".join(map(visible, text.split("\n")))


def size(count: float) -> str:
    unit = 0
    while count >= 1000 and unit < len(_SIZE_UNITS) - 1:
        count /= 1024
        unit += 1
    return f"{count:.1f} {_SIZE_UNITS[unit]}" if unit and count < 9.95 else f"{count:.0f} {_SIZE_UNITS[unit]}"


def size_if_known(count: int | None) -> str:
    return "unknown" if count is None else size(count)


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


def suggest(wrong: str, known: Collection[str]) -> str:
    """The nearest known word as a next step, or all of them."""
    from difflib import get_close_matches

    nearest = get_close_matches(wrong.lower().replace("-", "_"), list(known), 1, 0.55)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Use one of: {', '.join(known)}."
