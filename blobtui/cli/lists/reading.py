"""The `--names-from` option, and reading its list however it was saved."""

import click

from blobtui.cli import console
from blobtui.cli.lists.formats import parse_list
from blobtui.lists.line import Listed, refusal
from blobtui.lists.other_readings import SHEET_REMEDY
from blobtui.lists.saved import NOT_TEXT, OLD_WORKBOOK_START, ZIP_START, decode, read_saved
from blobtui.model.names import MAX_NAME
from blobtui.text import readable
from blobtui.text.encodings import detect_encoding

MAX_LIST = 256 * 2**20

names_option = click.option(
    "--names-from",
    metavar="FILE|-",
    help="Only these blobs: full names, one a line, or the JSON or CSV of 'ls'.",
)


def read_names(source: str) -> list[Listed]:
    """Read a list from a file, or from standard input for "-". Spaces around a name are part of it."""
    content = read_saved(source, "--names-from", "list", MAX_LIST)
    if content.startswith((ZIP_START, OLD_WORKBOOK_START)):
        raise refusal("The list is a workbook, and not a list of names.", SHEET_REMEDY)
    names = list(parse_list(_decode(content)))
    for listed in names:
        if len(listed.name) > MAX_NAME or NOT_TEXT.search(listed.name):
            raise refusal(
                f"Line {listed.line} of the list cannot be a blob's name: it has more than {MAX_NAME:,} "
                "characters, or is not text.",
                "Give one name a line.",
            )
    if spaced := next((listed for listed in names if listed.name != listed.name.strip()), None):
        shown = readable.visible_name(spaced.name)
        console.say(f"Line {spaced.line} has spaces around its name, which count as part of it: {shown}")
    if folder := next((listed for listed in names if listed.name.endswith("/")), None):
        console.say(
            f"Line {folder.line} ends with '/'. A list names blobs, so no folder's blobs are included."
        )
    return names


def _decode(content: bytes) -> str:
    """The list as text. Only Unicode is read, since a guessed code page could spell another blob's name."""
    found = detect_encoding(content[:4096], len(content) <= 4096)
    return decode(content, found.codec if found and found.codec.startswith("utf-") else "utf-8", "list")
