"""Help for one page, whose keys are not the browser's."""

from collections.abc import Sequence

from blobtui.ui.kit.notices import Notice
from blobtui.ui.kit.paint import paragraph


class PageKeys(Notice):
    def __init__(self, heading: str, keys: Sequence[tuple[str, str]]) -> None:
        """`keys` has each key as it is written for people, and what it does."""
        width = max(len(key) for key, _ in keys) + 2
        super().__init__(heading, [paragraph(text, "", (key.ljust(width), "title")) for key, text in keys])
