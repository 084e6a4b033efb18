"""Stand-ins for the interface's symbols, for terminals that do not speak UTF-8."""

import os
import sys

#: The ASCII replacements for symbols. Each is one character, so that columns stay aligned.
STAND_INS = {
    symbol: stand_in
    for symbols, stand_in in (
        ("╭╮╰╯┌┐└┘", "+"),
        ("─—–▔▁", "-"),
        ("│▏▕▎▊", "|"),
        ("┃━█▀", "#"),
        ("▂▃▄▅▆▇", " "),
        ("▓", "%"),
        ("▒", "="),
        ("░·", "."),
        ("▚", "/"),
        ("▌▸→≥", ">"),
        ("←≤", "<"),
        ("▾↓", "v"),
        ("↑", "^"),
        ("●•", "*"),
        ("○", "o"),
        ("␣", "_"),
        ("…", "~"),
        ("✓", "+"),
        ("✗×", "x"),
    )
    for symbol in symbols
}


def terminal_speaks_utf8() -> bool:
    """Whether the terminal can show Unicode symbols.

    Python quietly upgrades the C locale to UTF-8, so the variables are asked as well.
    """
    if "utf" not in (getattr(sys.__stderr__, "encoding", None) or "utf").lower():
        return False
    upgraded = sys.flags.utf8_mode and os.environ.get("LC_CTYPE", "").lower() in ("c.utf-8", "c.utf8")
    names = ("LC_ALL", "LANG") if upgraded else ("LC_ALL", "LC_CTYPE", "LANG")
    chosen = next(filter(None, map(os.environ.get, names)), "utf")
    return "utf" in chosen.lower()
