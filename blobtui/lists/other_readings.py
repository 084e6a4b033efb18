"""Refusing a list whose lines name no blob as they stand, but would if they were read in another way.

Almost any text is a legal blob name, so no such interpretation is ever acted on.
"""

import contextlib
import csv
import json
import re
import shlex
import unicodedata
from collections.abc import Awaitable, Callable, Collection, Iterator
from typing import NamedTuple
from urllib.parse import unquote

from blobtui.connect.location import parse_location
from blobtui.lists.line import Listed, refusal
from blobtui.model.address import Address
from blobtui.model.errors import InvalidInput
from blobtui.model.names import MAX_NAME
from blobtui.text import readable
from blobtui.text.pasted import unwrap
from blobtui.text.stray_secrets import secret_in

#: Gives those of the addresses that name something.
Existing = Callable[[Collection[Address]], Awaitable[Collection[Address]]]
_AT_ONCE = 5000
#: Most names are only this, and cannot be read another way unless they start with a container.
_ORDINARY = re.compile(r"\w[\w./=+-]*", re.ASCII)
_LS_LINE = re.compile(r" *[\d.]+ [KMGTP]?i?B  .{7,}  \d{4}-\d\d-\d\d \d\d:\d\dZ  (?P<name>.+)")
_LABEL = re.compile(r"""(?i)\s*(?:[-*]\s+)?(?:"?name"?\s*[:=]\s*|INFO:\s+)|\s*(?:[-*•]|\d+[.)])\s+""")
_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")
_QUOTED, _COLUMN, _CSV_ROW = "a name in quotes", "a row of a table", "a row of CSV without our header"
SHEET_REMEDY = "To apply the values in a spreadsheet, use 'blobtui set LOCATION --from FILE'."
_REMEDY = (
    "Give each blob's full name alone on its line, or use 'ls --json' or 'az storage blob list -o json'."
)


class OtherReading(NamedTuple):
    """Another way to read a line, such as a URL or a quoted name, and the blobs that it would then name."""

    #: Completes "Read as …".
    shape: str
    #: The blobs that the line would name. This interpretation matches if all of them exist.
    addresses: tuple[Address, ...]

    def __str__(self) -> str:
        return f"Read as {self.shape}, it would name {readable.visible_name(self.addresses[0].name)}."


async def refuse_misread(
    names: list[Listed], container: str, containers: Collection[str], existing: Existing
) -> None:
    """Raise if a line names no blob as it stands, but would if it were read in another way.

    `container` is that of a line which names none. A line may wrongly start with one of `containers`.
    """
    doubtful = [
        listed
        for listed in names
        if not listed.is_exact
        and (not _ORDINARY.fullmatch(listed.name) or listed.name.partition("/")[0] in containers)
    ]
    for start in range(0, len(doubtful), _AT_ONCE):
        lines = {listed.address(container).base: listed for listed in doubtful[start : start + _AT_ONCE]}
        found = await existing(lines)
        missing = {address: listed for address, listed in lines.items() if address not in found}
        for listed in missing.values():
            _refuse_by_shape(listed)
        for address, reading in (await other_readings(missing, containers, existing)).items():
            listed = missing[address]
            written = readable.visible_name(listed.name)
            remedy = f"{_REMEDY} {SHEET_REMEDY}" if reading.shape.startswith(_CSV_ROW) else _REMEDY
            raise refusal(f"Line {listed.line} names no blob as it stands: {written}\n{reading}", remedy)


async def other_readings(
    missing: Collection[Address], containers: Collection[str], existing: Existing
) -> dict[Address, OtherReading]:
    """For names that have no blob, the first other way to read each that does name one, if there is any."""
    readings = {address: list(_readings(address, containers)) for address in missing}
    found = await existing(
        {address for each in readings.values() for reading in each for address in reading.addresses}
    )
    matching: dict[Address, OtherReading] = {}
    for address, each in readings.items():
        for reading in each:
            if all(other in found for other in reading.addresses):
                matching.setdefault(address, reading)
    return matching


async def with_real_apostrophes(names: list[Listed], container: str, existing: Existing) -> list[Listed]:
    """The lines, with a leading apostrophe put back where it is part of the name.

    In CSV, `'=a` is how we write the name `=a`, and also the name `'=a`. What exists tells which.
    """

    def both_ways(listed: Listed) -> tuple[Address, Address]:
        address = listed.address(container).base
        return address, Address(address.container, listed.cell or listed.name)

    found = await existing({address for listed in names if listed.cell for address in both_ways(listed)})
    settled = []
    for listed in names:
        if listed.cell:
            bare, literal = both_ways(listed)
            if literal in found and bare in found:
                raise refusal(
                    f"Line {listed.line} could name {readable.visible(bare.name)} or "
                    f"{readable.visible(literal.name)}, since CSV puts an apostrophe before a formula.",
                    "Use 'ls --json'.",
                )
            if literal in found:
                listed = listed._replace(name=literal.name)
        settled.append(listed)
    return settled


def _refuse_by_shape(listed: Listed) -> None:
    """Raise for a line that is surely no name: a secret, or a line of plain `ls` output."""
    if kind := secret_in(listed.name):
        raise refusal(f"Line {listed.line} of the list holds {kind}, and names no blob.", _REMEDY)
    if row := _LS_LINE.fullmatch(listed.name):
        raise refusal(
            f"Line {listed.line} names no blob as it stands. It is a line of plain 'ls' output, for "
            f"{readable.visible(row['name'])}.",
            _REMEDY,
        )


def _readings(address: Address, containers: Collection[str]) -> Iterator[OtherReading]:
    """Each way to unpack the line, and then each way to spell what that leaves."""
    seen = {address}
    for outer, text in [("", address.name), *_unpacked(address.name)]:
        literal = Address(address.container, text)
        for inner, other in [("", literal), *_respelled(literal, containers)]:
            if other not in seen and other.is_addressable and len(other.name) <= MAX_NAME:
                seen.add(other)
                yield OtherReading(" and ".join(filter(None, (outer, inner))), (other,))
    words = tuple(Address(address.container, word) for word in address.name.split())
    if len(words) > 1 and all(word.is_addressable for word in words):
        yield OtherReading("several names on one line", words)


def _unpacked(line: str) -> Iterator[tuple[str, str]]:
    bare = line.strip()
    yield "a name with spaces around it", bare
    yield from _unquoted(bare)
    yield "a name with colour codes", _COLOUR.sub("", bare)
    if bare[:1] in "[({" and bare[-1:] in "])}":
        for item in bare[1:-1].split(","):
            yield "a list as a program prints it", unwrap(item.strip())
    if label := _LABEL.match(line):
        value = line[label.end() :].partition("; ")[0]
        for _, name in [("", value), *_unquoted(value)]:
            yield "a name after a label or bullet", name
    for cell in re.split(r"\s{2,}|\t|\|", bare):
        if cell != bare:
            yield _COLUMN, cell.strip()
    for delimiter in ",;\t":
        if delimiter in bare:
            with contextlib.suppress(csv.Error):
                for cell in next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True)):
                    yield _CSV_ROW, cell


def _unquoted(text: str) -> Iterator[tuple[str, str]]:
    text = text.removesuffix(",")
    if unwrap(text) != text:
        yield _QUOTED, unwrap(text)
        yield _QUOTED, unwrap(text).replace(text[0] * 2, text[0])
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(value := json.loads(text), str):
                yield _QUOTED, value.encode(errors="replace").decode()
    if "\\" in text or "'" in text:
        with contextlib.suppress(ValueError):
            if len(words := shlex.split(text)) == 1:
                yield "a name that is escaped for a shell", words[0]


def _respelled(address: Address, containers: Collection[str]) -> Iterator[tuple[str, Address]]:
    name = address.name
    if "://" in name:
        with contextlib.suppress(InvalidInput):
            if isinstance(place := parse_location(name).place, Address):
                yield "a URL", place.base
    relative = name.removeprefix(".").lstrip("/") if name.startswith(("/", "./")) else name
    first, _, below = relative.partition("/")
    if first in containers:
        yield "container/name", Address(first, below)
    spellings = {
        "a path with a leading slash": relative,
        "a Windows path": name.replace("\\", "/").removeprefix("./"),
        "a percent-encoded name": unquote(name),
        "a name after a spreadsheet's apostrophe": name.removeprefix("'"),
        "a name with composed accents": unicodedata.normalize("NFC", name),
        "a name with decomposed accents": unicodedata.normalize("NFD", name),
        "a name with plain spaces": name.replace("\xa0", " "),
    }
    for shape, spelling in spellings.items():
        yield shape, Address(address.container, spelling)
