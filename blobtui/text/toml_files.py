"""Reading TOML however an editor saved it, and checking its keys."""

import json
import tomllib
from pathlib import Path
from typing import Any

from blobtui.model.errors import InvalidInput
from blobtui.text.readable import suggest
from blobtui.text.streams import read_file

MAX_FILE = 2**20


def read_text(path: Path) -> str:
    """Read a small file that starts with an ASCII character, with plain line ends and no byte-order mark."""
    try:
        raw = read_file(path, MAX_FILE + 1)
    except OSError as error:
        raise InvalidInput(
            f"{path} cannot be read: {error.strerror}.", "Check its name and permissions."
        ) from None
    if len(raw) > MAX_FILE:
        raise InvalidInput(f"{path} is larger than 1 MiB.", "Check that it is the right file.")
    try:
        text = raw.decode(json.detect_encoding(raw))  # by the byte-order mark, or else by zero bytes
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InvalidInput(f"{path} is not UTF-8 or UTF-16 (line {line}).", "Save it as UTF-8.") from None
    return plain(text)


def plain(text: str) -> str:
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "Correct that line."
        if any(mark in text for mark in "“”‘’\xa0"):
            hint = "It has curly quotes or no-break spaces; retype them as plain ones."
        raise InvalidInput(f"{path} is not valid TOML: {error}.", hint) from None


def check_table(table: object, kinds: dict[str, type], where: str) -> dict[str, Any]:
    """Refuse unknown keys and values of the wrong type: a misspelt `read_only` must not go unnoticed."""
    names = {
        str: "text in quotes",
        bool: "true or false",
        int: "a whole number",
        float: "a number",
        list: "a list",
    }
    if not isinstance(table, dict):
        raise InvalidInput(f"{where} must be a table.", "Give it a [heading] with keys below.")
    for key, value in table.items():
        if key not in kinds:
            raise InvalidInput(f"{where} has an unknown key '{key}'.", suggest(key, kinds))
        kind = kinds[key]
        if type(value) is not kind and (type(value), kind) != (int, float):
            raise InvalidInput(f"'{key}' in {where} must be {names.get(kind, 'a table')}.", "Correct it.")
    return table
