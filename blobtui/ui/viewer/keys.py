"""The viewer's help."""

from blobtui.ui.help.page_keys import PageKeys
from blobtui.ui.kit.keymap import Keymap


def viewer_keys(keys: Keymap) -> PageKeys:
    rows = [
        (f"{keys['up']} {keys['down']}", "Scroll by a line"),
        (f"{keys['page_up']} {keys['page_down']}", "Scroll by a page"),
        (f"{keys['first']} {keys['last']}", "Go to the start or the end"),
        ("← →", "Pan along lines that are not wrapped"),
        (keys["go_to"], "Go to a percentage, an offset or a line"),
        (keys["filter"], "Search from here, or while following, back from the end"),
        ("n N", "Find the next or the previous match"),
        ("F", "Follow a growing blob, or stop"),
        ("w", "Turn wrapping off or on"),
        ("m", "Show it formatted, as plain text or as hex"),
        ("e", "Choose the encoding"),
        (keys["refresh"], "Read it again"),
        (keys["cancel"], "Stop a search, or close the viewer"),
    ]
    return PageKeys("Keys of the viewer", rows)
