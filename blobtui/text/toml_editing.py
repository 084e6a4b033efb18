"""Setting one top-level key in the text of a TOML file, and leaving every other byte as it is."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterator

from blobtui.text.toml_files import plain

_STRING = r"""(?:"[^"\r\n]*"|'[^'\r\n]*')"""


def exact_encoding(raw: bytes) -> str:
    """A file's encoding, named so that decoding and encoding again keep its byte order and its mark."""
    encoding = json.detect_encoding(raw).removesuffix("-sig")
    if encoding in ("utf-16", "utf-32"):
        return f"{encoding}-{'le' if raw.startswith(codecs.BOM_LE) else 'be'}"
    return encoding


def with_text_value(text: str, key: str, value: str) -> str | None:
    """The text with `key` set. None if the key is written in a way that this cannot replace.

    Each edit is tried and parsed, and counts only if the key is the one thing that it changes.
    """
    wanted = {**_parsed(text), key: value}
    for edited in _edits(text, key, json.dumps(value, ensure_ascii=False)):
        try:
            if _parsed(edited) == wanted:
                return edited
        except tomllib.TOMLDecodeError:
            continue
    return None


def _edits(text: str, key: str, quoted: str) -> Iterator[str]:
    name = re.escape(key)
    for found in re.finditer(rf"""(?:^|[\r\n\ufeff])[ \t]*["']?{name}["']?[ \t]*=[ \t]*({_STRING})""", text):
        yield text[: found.start(1)] + quoted + text[found.end(1) :]
    line_end = next((end for end in ("\r\n", "\r") if end in text), "\n")
    body = text.lstrip("\ufeff")
    marks = text[: len(text) - len(body)]
    yield f"{marks}{key} = {quoted}{line_end}{body}"


def _parsed(text: str) -> dict[str, object]:
    return tomllib.loads(plain(text))
