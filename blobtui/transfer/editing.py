"""A text blob as a private local file for an editor, and the edited text back in the blob's own form."""

import asyncio
import codecs
import difflib
import json
import os
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.rest.client import BlobClient
from blobtui.text import readable
from blobtui.text.encodings import Encoding, detect_encoding
from blobtui.text.shells import TEMP_VARIABLE
from blobtui.transfer.local_names import is_windows_device
from blobtui.transfer.remote_file import RemoteFile

MAX_EDITED = 2 * 2**20
_BOM = "\ufeff"
_LINE_END = re.compile(r"\r\n|\r|\n")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_CONTEXT = 3
#: A change that spans more lines is matched up less exactly, to save time.
_MOST_LINES_MATCHED = 2000


@dataclass
class LocalCopy:
    """A text blob's temporary file for the editor, with what is needed to restore the blob's encoding.

    The editor gets UTF-8 with LF. Mixed line ends are handed over as they are, and so come back.
    """

    #: In a folder of its own, which only the user can enter.
    path: Path
    encoding: Encoding
    has_mark: bool
    line_end: str
    original: str

    @property
    def encoded_path(self) -> Path:
        """The bytes to upload, once `encode` has written them."""
        return self.path.with_name(".upload")

    def encode(self) -> list[str]:
        """Take in what the editor saved. Returns its difference from the blob, which is empty for none."""
        edited = self._edited()
        if edited == self.original:
            return []
        text = edited.replace("\n", self.line_end)
        try:
            content = (_BOM + text if self.has_mark else text).encode(self.encoding.codec)
        except UnicodeEncodeError as error:
            line = len(_LINE_END.findall(error.object, 0, error.start)) + 1
            raise InvalidInput(
                f"Line {line} has '{error.object[error.start]}', which the blob's encoding, "
                f"{self.encoding.label}, cannot hold."
            ) from None
        _write_privately(self.encoded_path, content)
        return _difference(_LINE.findall(self.original), _LINE.findall(edited))

    def broken_json(self) -> str:
        """A warning, if the text was JSON or JSON lines and the edit has made it invalid."""
        edited = self._edited()
        is_by_line = self.path.suffix.lower() in (".jsonl", ".ndjson") or _json_fault(self.original)
        find_fault = _json_lines_fault if is_by_line else _json_fault
        if not self.original.lstrip().startswith(("{", "[")) or find_fault(self.original):
            return ""
        fault = find_fault(edited)
        return f"It was valid JSON, and no longer is: {fault}." if fault else ""

    def discard(self) -> None:
        shutil.rmtree(self.path.parent, ignore_errors=True)

    def _edited(self) -> str:
        try:
            with self.path.open("rb") as file:
                content = file.read(4 * MAX_EDITED + 1)
        except OSError as error:
            raise BlobError(f"The edited file cannot be read: {error.strerror}.") from None
        if len(content) > 4 * MAX_EDITED:
            raise InvalidInput(f"The edited text is past the limit of {readable.size(4 * MAX_EDITED)}.")
        try:
            text = content.removeprefix(codecs.BOM_UTF8).decode()
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InvalidInput(f"Line {line} of the edited file is not UTF-8.", "Save it as UTF-8.") from None
        # An editor may have its own idea of line ends.
        return text if "\r" in self.original else text.replace("\r\n", "\n")


def _json_fault(text: str, first_line: int = 1) -> str:
    def refuse(name: str) -> None:
        raise ValueError(f"JSON has no {name}")

    try:
        json.loads(text, parse_int=str, parse_constant=refuse)
    except json.JSONDecodeError as error:
        return (
            f"line {first_line + error.lineno - 1:,}, column {error.colno:,}: {error.msg.removesuffix(' at')}"
        )
    except (ValueError, RecursionError) as error:
        return str(error)
    return ""


def _json_lines_fault(text: str) -> str:
    faults = (_json_fault(line, number) for number, line in enumerate(text.split("\n"), 1) if line.strip())
    return next(filter(None, faults), "")


def obstacle_to_editing(blob: Blob) -> str | None:
    if not blob.address.is_base:
        return "a version or snapshot cannot be edited"
    if blob.kind != BlobType.BLOCK or blob.customer_key_sha256:
        return "only block blobs without a customer key can be edited"
    if blob.size > MAX_EDITED:
        return f"the blob is larger than the limit for editing, {readable.size(MAX_EDITED)}"
    return None


async def copy_for_editing(client: BlobClient, blob: Blob) -> LocalCopy:
    if reason := obstacle_to_editing(blob):
        raise InvalidInput(readable.sentence(reason), "Download it instead.")
    content = await RemoteFile(client, blob).fetch(0, blob.size)
    encoding = await asyncio.to_thread(detect_encoding, content, True, blob.http.get("Content-Type", ""))
    if encoding is None or blob.http.get("Content-Encoding", "identity").lower() in ("gzip", "br", "deflate"):
        raise InvalidInput("The blob is compressed or is not text.", "Download it instead.")
    text = content.decode(encoding.codec, "replace")
    if text.encode(encoding.codec, "replace") != content:
        raise InvalidInput(
            f"Some of its bytes are not valid {encoding.label}, and saving would change them.",
            "Download it instead.",
        )
    has_mark, text = text.startswith(_BOM), text.removeprefix(_BOM)
    ends = set(_LINE_END.findall(text))
    line_end = ends.pop() if len(ends) == 1 else "\n"
    text = text.replace(line_end, "\n")
    try:
        path = Path(tempfile.mkdtemp(prefix="blobtui-edit-"), _file_name(blob.address.leaf))
        _write_privately(path, text.encode())
    except OSError as error:
        raise BlobError(
            f"A temporary file cannot be written: {error.strerror}.", f"Check {TEMP_VARIABLE}."
        ) from None
    return LocalCopy(path, encoding, has_mark, line_end, text)


def _file_name(leaf: str) -> str:
    """A file name like the blob's, for highlighting, with nothing that a shell, editor or system acts on."""
    name = re.sub(r"[^A-Za-z0-9._-]", "_", leaf)[-100:].lstrip(".-").rstrip(".") or "text"
    return f"_{name}" if is_windows_device(name) else name


def _write_privately(path: Path, content: bytes) -> None:
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(content)


def _difference(old: list[str], new: list[str]) -> list[str]:
    """The changed lines as a unified diff, with each part headed by its line number."""
    start = len(os.path.commonprefix([old, new]))  # noqa: RUF071 - these are lines, not paths
    end = len(os.path.commonprefix([old[start:][::-1], new[start:][::-1]]))  # noqa: RUF071
    start, end = max(0, start - _CONTEXT), max(0, end - _CONTEXT)
    old, new = old[start : len(old) - end], new[start : len(new) - end]
    # With `autojunk`, lines that repeat often are passed over, which keeps long texts quick.
    matcher = difflib.SequenceMatcher(None, old, new, autojunk=len(old) + len(new) > _MOST_LINES_MATCHED)
    lines = []
    for group in matcher.get_grouped_opcodes(_CONTEXT):
        lines.append(f"@@ line {start + group[0][1] + 1:,}")
        for action, old_from, old_to, new_from, new_to in group:
            if action == "equal":
                lines += _marked(" ", old[old_from:old_to])
            else:
                lines += _marked("-", old[old_from:old_to]) + _marked("+", new[new_from:new_to])
    return lines


def _marked(mark: str, lines: list[str]) -> list[str]:
    return [mark + (line[:-1] if line.endswith("\n") else f"{line}  (no line end)") for line in lines]
