"""What the viewer shows: lines that can be reached from any position, and searched."""

import asyncio
import contextlib
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple, Protocol

INSTALL_FULL = 'pip install "blobtui[full]"'  # double quotes work in every shell
#: How many of a table's first rows decide its columns.
SAMPLE_ROWS = 200


class Unreadable(Exception):
    """Why content cannot be shown in its own form: it is damaged, past a limit, or needs the extra."""


@contextlib.contextmanager
def needing_extra(feature: str) -> Iterator[None]:
    """Turn a failed import of an optional library into `Unreadable`, which says how to install it."""
    try:
        yield
    except ImportError:
        raise Unreadable(f"To view {feature}: {INSTALL_FULL}") from None


class Bytes(Protocol):
    """A blob's stored bytes, or what they inflate to."""

    @property
    def size(self) -> int:
        """The size as far as it is known. Reading past it may show that there is more."""

    async def read(self, start: int, length: int) -> bytes:
        """Read a range that may be wanted again. It gives fewer bytes only at the end."""

    async def fetch(self, start: int, length: int) -> bytes:
        """Like `read`, for a range that is passed over once and need not be cached."""


class LineRole(Enum):
    """What a line is in its document: ordinary content, a title above a table, or the table's header."""

    BODY = auto()
    TITLE = auto()
    HEADER = auto()


class DocumentLine(NamedTuple):
    """One line of a document, and its place in it."""

    #: Where it starts, and where the next one does: byte offsets, or numbers in a list of lines.
    position: int
    end: int
    text: str
    #: The line's cells, if it is a row of a table.
    cells: Sequence[str] | None = None
    role: LineRole = LineRole.BODY


class Document(ABC):
    """A blob's content as lines. Each way of showing it, such as text or hex, is a subclass."""

    #: True if positions are byte offsets.
    counts_bytes = False

    def __init__(self) -> None:
        #: How the content was understood.
        self.notes: list[str] = []
        #: Why it may not be shown as it was meant, or not in full.
        self.doubt = ""
        #: Whether a terminal's colour codes in its lines are applied, or shown as they are.
        self.applies_colours = False
        #: A table's header, which stays in view, and rows to size its columns by.
        self.header: DocumentLine | None = None
        self.sample_rows: list[Sequence[str]] = []
        #: A file name to choose syntax highlighting by, if the lines are source text.
        self.syntax = ""

    @property
    @abstractmethod
    def size(self) -> int:
        """The position past the last line that is known."""

    async def find_end(self) -> int:
        """`size`, once all is known."""
        return self.size

    @abstractmethod
    async def lines_from(self, position: int, count: int) -> list[DocumentLine]:
        """Up to `count` lines, starting with the one that `position` is in."""

    @abstractmethod
    async def lines_before(self, position: int, count: int) -> list[DocumentLine]:
        """The last lines that start before `position`."""

    @abstractmethod
    async def find(self, text: str, position: int, backwards: bool = False) -> DocumentLine | None:
        """The first line with `text` from `position` on, or the last one before it. It can be cancelled."""


class ListedLines(Document):
    """A document whose lines are all in memory. Its positions are line numbers."""

    def __init__(self, lines: list[DocumentLine]) -> None:
        super().__init__()
        self._lines = lines
        self.header = next((line for line in lines if line.role is LineRole.HEADER), None)

    @classmethod
    def of_text(cls, lines: Sequence[str]) -> "ListedLines":
        return cls([DocumentLine(number, number + 1, text) for number, text in enumerate(lines)])

    @classmethod
    def of_table(
        cls, titles: Sequence[str], header: Sequence[str], rows: Sequence[Sequence[str]]
    ) -> "ListedLines":
        lines = [
            DocumentLine(number, number + 1, text, None, LineRole.TITLE) for number, text in enumerate(titles)
        ]
        if header:
            lines.append(DocumentLine(len(lines), len(lines) + 1, "\t".join(header), header, LineRole.HEADER))
        lines += [
            DocumentLine(number, number + 1, "\t".join(row), row)
            for number, row in enumerate(rows, len(lines))
        ]
        table = cls(lines)
        table.sample_rows = list(rows[:SAMPLE_ROWS])
        return table

    @property
    def size(self) -> int:
        return len(self._lines)

    async def lines_from(self, position: int, count: int) -> list[DocumentLine]:
        return self._lines[position : position + count]

    async def lines_before(self, position: int, count: int) -> list[DocumentLine]:
        return self._lines[max(0, position - count) : position]

    async def find(self, text: str, position: int, backwards: bool = False) -> DocumentLine | None:
        pattern = pattern_of(text)
        lines = self._lines[:position][::-1] if backwards else self._lines[position:]
        return await asyncio.to_thread(next, (line for line in lines if pattern.search(line.text)), None)


def ignores_case(text: str) -> bool:
    return text == text.lower()


def pattern_of(text: str) -> re.Pattern[str]:
    """The pattern that finds the text as typed. Case counts only if it has a capital."""
    return re.compile(re.escape(text), re.IGNORECASE if ignores_case(text) else re.NOFLAG)
