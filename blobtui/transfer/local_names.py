"""Turning blob names into paths that stay inside the chosen folder."""

import os
import re
import sys
import unicodedata
from pathlib import Path

from blobtui.rest.address import Address

_MAX_SEGMENT_BYTES = 255
_NOT_ON_WINDOWS = re.compile(r'(?i)[<>:"|?*]|[ .]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)')


def relative_name(address: Address, strip: str) -> str:
    """`container/name` without `strip`. A version or snapshot gets its time added to the file's stem."""
    name = f"{address.container}/{address.name}".removeprefix(strip)
    if moment := address.snapshot or address.version:
        stem, extension = os.path.splitext(name)
        return f"{stem}.{re.sub(r'[^0-9A-Za-z]', '', moment)}{extension}"
    return name


def file_name_problem(name: str) -> str | None:
    for segment in name.split("/"):
        if segment in ("", ".", ".."):
            return "an empty, '.' or '..' segment cannot be a file name"
        if re.search(r"[\x00-\x1f\x7f-\x9f\\]", segment):
            return "a name with a control character or backslash is not made into a file"
        try:
            if len(os.fsencode(segment)) > _MAX_SEGMENT_BYTES:
                return f"a file name has at most {_MAX_SEGMENT_BYTES} bytes"
        except UnicodeEncodeError:
            return "this locale cannot spell the name as a file"
        if sys.platform == "win32" and _NOT_ON_WINDOWS.search(segment):
            return "Windows does not allow the name"
    return None


def stays_inside(path: Path, folder: Path) -> bool:
    """False when a symbolic link on the way leads out."""
    return Path(os.path.realpath(path.parent)).is_relative_to(os.path.realpath(folder))


def claim(claims: dict[str, object], name: str, owner: object) -> bool:
    """Reserve a file's name and its folders' names. False if another blob needs one of them."""
    if sys.platform in ("darwin", "win32"):
        name = unicodedata.normalize("NFC", name).casefold()
    folders = [name[:at] for at, character in enumerate(name) if character == "/"]
    if claims.get(name, owner) != owner or any(claims.get(folder) is not None for folder in folders):
        return False
    claims.update(dict.fromkeys(folders))
    claims[name] = owner
    return True


def typed_path(text: str) -> Path:
    """A path as typed or dropped on the terminal: perhaps quoted, perhaps starting with `~`."""
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    return Path(os.path.abspath(os.path.expanduser(text.replace("\0", "") or ".")))
