"""Reading a saved list or sheet, from a file or from standard input."""

import re

from blobtui.lists.line import refusal
from blobtui.model.errors import InvalidInput
from blobtui.text import readable, streams
from blobtui.transfer.local_names import typed_path

#: Characters that no name can have.
NOT_TEXT = re.compile("[\0\ud800-\udfff]")
#: How an .xlsx workbook starts, and an .xls one or one that has a password.
ZIP_START, OLD_WORKBOOK_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LINE_BREAK = re.compile(r"\r\n|\r|\n")


def read_saved(source: str, option: str, noun: str, limit: int) -> bytes:
    """The bytes of a file, or of standard input for "-". `option` and `noun` name it in errors."""
    if not source.strip():
        raise InvalidInput(f"{option} is empty.", "If it comes from a variable, check that it is set.")
    try:
        if source == "-":
            content = streams.read_up_to(streams.standard_input(), limit + 1)
        else:
            content = streams.read_file(typed_path(source), limit + 1)
    except OSError as error:
        what = f"The {noun}" if source == "-" else source
        raise InvalidInput(f"{what} cannot be read: {error.strerror}.", "Check the path.") from None
    if len(content) > limit:
        raise InvalidInput(f"The {noun} is larger than the limit of {readable.size(limit)}.", "Split it.")
    return content


def decode(content: bytes, codec: str, noun: str) -> str:
    """The text, or an error that names the first line which is not in this encoding."""
    try:
        return content.decode(codec)
    except UnicodeDecodeError as error:
        line = len(_LINE_BREAK.split(content[: error.start].decode(codec, "replace")))
        raise refusal(
            f"Line {line} of the {noun} is not valid {codec.upper()}.", f"Save the {noun} as UTF-8."
        ) from None
