"""Reading JSON as tools print it: one value a line, indented, or in an array."""

import json
import re
from collections.abc import Iterator
from typing import Any

from blobtui.lists.line import refusal

#: Lists that were joined have a byte-order mark each.
BYTE_ORDER_MARK = "\ufeff"
JSON_START = re.compile(r'[ \t]*(?:\{\s*"|\[\s*(?:["\]]|\{\s*["}]|\[\s*")|[\[{][\s\[{]*\Z|[\[{][ \t]*\n)')
_AFTER_JSON = re.compile(r"[ \t]*(?:[\n\[{]|\Z)")
_SPACE = re.compile(r"\s*")


class JsonLines:
    """Reads plain lines and JSON values, in any mixture. A value starts a line, and may span several."""

    def __init__(self, text: str, decoder: json.JSONDecoder, noun: str = "list") -> None:
        """`noun` names the text in errors."""
        self._text = text.replace("\r\n", "\n").replace("\r", "\n")
        self._decoder, self._noun = decoder, noun
        self._position = 0
        self._line = 1

    def read(self) -> Iterator[tuple[int, Any]]:
        """Each plain line, JSON value and item of an array, with the number of the line that it starts on."""
        text = self._text
        while self._position < len(text):
            if text.startswith(BYTE_ORDER_MARK, self._position):
                self._position += 1
            end = text.find("\n", self._position)
            end = len(text) if end < 0 else end
            line = text[self._position : end]
            if JSON_START.match(text, self._position) and not _is_bracketed_name(line):
                yield from self._json()
                continue
            if line.strip():
                yield self._line, line
            self._move_to(end + 1)

    def _json(self) -> Iterator[tuple[int, Any]]:
        first_line = self._line
        try:
            if self._take("["):
                yield from self._array()
            else:
                yield from self._item()
            if not _AFTER_JSON.match(self._text, self._position):
                raise ValueError("text after the value")
        except (ValueError, RecursionError):
            raise refusal(
                f"Line {first_line} of the {self._noun} starts like JSON, but that is cut short or damaged"
                + (f" from line {self._line} on." if self._line > first_line else "."),
                f"Check that the command which wrote the {self._noun} ran to its end.",
            ) from None

    def _array(self) -> Iterator[tuple[int, Any]]:
        is_first = True
        while not self._take("]"):
            if not (is_first or self._take(",")):
                raise ValueError("no comma")
            is_first = False
            yield from self._item()

    def _item(self) -> Iterator[tuple[int, Any]]:
        self._skip_space()
        line = self._line
        value, end = self._decoder.raw_decode(self._text, self._position)
        self._move_to(end)
        yield line, value

    def _take(self, punctuation: str) -> bool:
        self._skip_space()
        is_next = self._text.startswith(punctuation, self._position)
        if is_next:
            self._position += 1
        return is_next

    def _skip_space(self) -> None:
        space = _SPACE.match(self._text, self._position)
        assert space
        self._move_to(space.end())

    def _move_to(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position


def _is_bracketed_name(line: str) -> bool:
    """True for a name that only starts like a JSON array, such as `["draft"] notes.txt`."""
    if not line.startswith("["):
        return False
    return re.fullmatch(r'\[(?:"[^"]*")?\]\s*[^\s\[{].*', line) is not None
