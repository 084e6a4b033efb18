"""A terminal's colour codes in a log, as the theme's nearest colours. Every other escape stays text.

The theme's colours are always legible, so a log cannot hide its own words. Each line starts plain.
"""

import re
from collections.abc import Iterator

from rich.color import Color, ColorSystem

from blobtui.ui.kit.paint import Line

#: A change of style, or the "erase to the end of the line" that compilers and grep put beside one.
_CODE = re.compile(r"\x1b\[(?:([0-9;:]{0,60})m|0?K)")
#: The roles of black, red, green, yellow, blue, magenta, cyan and white.
_ROLES = ("muted", "error", "success", "warning", "accent", "accent", "accent", "")
_IN_BOLD = {"error": "danger", "success": "strong-success", "warning": "strong-warning", "accent": "title"}
_RESET, _BOLD, _FAINT, _NORMAL_WEIGHT, _DEFAULT_COLOUR = 0, 1, 2, 22, 39
#: Codes that are followed by a colour: of the text, the background and the underline.
_ANY_COLOUR, _OTHER_COLOURS = 38, (48, 58)


def has_codes(text: str) -> bool:
    return _CODE.search(text) is not None


def coloured(text: str) -> Line:
    spans: Line = []
    colour, weight = "", _NORMAL_WEIGHT
    for position, part in enumerate(_CODE.split(text)):
        if position % 2 == 0:
            spans.append((part.expandtabs(4), _role(colour, weight)))
        elif part is not None:
            colour, weight = _after(part, colour, weight)
    return spans


def _role(colour: str, weight: int) -> str:
    if weight == _BOLD:
        return _IN_BOLD.get(colour, "strong")
    return colour or ("muted" if weight == _FAINT else "")


def _after(parameters: str, colour: str, weight: int) -> tuple[str, int]:
    """The colour and weight that a code leaves."""
    codes = (int(each or 0) for each in re.split("[;:]", parameters.replace("::", ":")))
    for code in codes:
        if code == _RESET:
            colour, weight = "", _NORMAL_WEIGHT
        elif code in (_BOLD, _FAINT, _NORMAL_WEIGHT):
            weight = code
        elif 30 <= code <= 37 or 90 <= code <= 97:
            colour = _ROLES[code % 10]
        elif code == _DEFAULT_COLOUR:
            colour = ""
        elif code == _ANY_COLOUR:
            colour = _nearest(codes)
        elif code in _OTHER_COLOURS:
            _nearest(codes)
    return colour, weight


def _nearest(codes: Iterator[int]) -> str:
    """Read a colour, given as 5 and its number among 256, or as 2 and its red, green and blue."""
    if next(codes, 0) == 5:
        colour = Color.from_ansi(next(codes, 7) % 256)
    else:
        colour = Color.from_rgb(*(next(codes, 0) % 256 for _ in range(3)))
    return _ROLES[(colour.downgrade(ColorSystem.STANDARD).number or 0) % 8]
