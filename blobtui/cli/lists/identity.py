"""Checking that a blob is still the one that its line in a `--names-from` list describes."""

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from enum import Enum, auto
from typing import NamedTuple

from blobtui.changes.delete import Undelete
from blobtui.changes.move import MoveBlob
from blobtui.changes.pairs import EditPairs
from blobtui.jobs.journal import Journal
from blobtui.lists.line import EVIDENCE, Listed, refusal
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType
from blobtui.state.store import StateError

_ETAGS_AT_ONCE = 900
_LONGEST_CHAIN = 50
#: The kinds of change that give a blob a new ETag and time, and leave or bring back its content.
_KEEP_CONTENT = (EditPairs, MoveBlob, Undelete)


class Match(Enum):
    """How closely a blob has to match its line, which depends on what a mistake would cost."""

    #: The blob only has to have the name. This is for changes that are cheap to take back.
    NAME = auto()
    #: The blob has to hold the same content, so metadata may have been edited.
    CONTENT = auto()
    #: Nothing that the line says may have changed.
    EXACT = auto()


class Description(NamedTuple):
    """What a line says of a blob's content. None is for what it does not say."""

    size: int | None
    #: In whole seconds, which is all that the service tells.
    modified: int | None
    etag: str | None
    md5: str | None
    version: str | None

    @classmethod
    def of_line(cls, listed: Listed) -> "Description":
        """Read a line's values. One that cannot be read raises, since ignoring it would drop a safeguard."""
        values: list[object] = []
        readers = (_size, _seconds, _etag, _md5)
        for field, read, value in zip(EVIDENCE, readers, listed.evidence or [None] * 4, strict=True):
            try:
                values.append(None if value in (None, "") else read(str(value).strip()))
            except (ValueError, OverflowError):
                raise refusal(
                    f"Line {listed.line} of the list has '{str(value)[:60]}' for '{field}', which cannot be "
                    "compared with the blob.",
                    "Give the list as it was written, or leave that column out.",
                ) from None
        return cls._make([*values, listed.version])

    def other_content(self, blob: Blob) -> str | None:
        """What proves that the content is not the same."""
        if self.size not in (None, blob.size):
            return "its size"
        return "its MD5" if self.md5 not in (None, blob.http.get("Content-MD5")) else None

    def later_write(self, blob: Blob) -> str | None:
        """What shows a write since, which may have been to its metadata alone."""
        if self.version not in (None, blob.address.version or blob.version_id):
            return "its version"
        if self.modified is not None and blob.modified and self.modified != int(blob.modified.timestamp()):
            return "its modified time"
        return "its ETag" if self.etag not in (None, _etag(blob.etag)) else None


class LineComparison:
    """Compares blobs with their lines in the list. Its `differences` is a selection's `recheck`."""

    def __init__(self, lines: Sequence[tuple[Address, Listed]], match: Match, journal: Journal) -> None:
        self._match, self._journal = match, journal
        #: A blob that is listed several times has to match one of its lines.
        self._described: dict[Address, list[Description]] = {}
        for address, listed in lines:
            if listed.evidence:
                self._described.setdefault(address, []).append(Description.of_line(listed))

    async def differences(self, blobs: Sequence[Blob]) -> Mapping[Address, str]:
        """The blobs that have changed since they were listed, each with the reason."""
        differing: dict[Address, str] = {}
        perhaps_edited: list[tuple[Blob, Description]] = []
        for blob in blobs:
            lines = self._described.get(blob.address)
            if not lines or blob.deleted or blob.is_directory:
                continue
            found = [self._difference(line, blob) for line in lines]
            if all(found):
                differing[blob.address] = f"it has changed since it was listed: {found[0]} differs"
                if self._match is Match.CONTENT:
                    perhaps_edited += [(blob, line) for line in lines if not line.other_content(blob)]
        for start in range(0, len(perhaps_edited), _ETAGS_AT_ONCE):
            for address in await self._only_edited_here(perhaps_edited[start : start + _ETAGS_AT_ONCE]):
                differing.pop(address, None)
        return differing

    def _difference(self, line: Description, blob: Blob) -> str | None:
        if other := line.other_content(blob):
            return other
        # Writes to an append or page blob leave its stored MD5 as it was.
        is_proven = self._match is Match.CONTENT and line.md5 and blob.kind == BlobType.BLOCK
        return None if is_proven else line.later_write(blob)

    async def _only_edited_here(self, pairs: list[tuple[Blob, Description]]) -> list[Address]:
        """The blobs that differ from their lines only by our own journalled writes that kept the content.

        A line with neither ETag nor version cannot be traced, so for that the latest write has to be ours.
        """
        explained = []
        trails = [(blob.address, line, blob.etag) for blob, line in pairs]
        for _ in range(_LONGEST_CHAIN):
            if not trails:
                break
            try:
                entries = await self._journal.steps_that_left([etag for _, _, etag in trails])
            except StateError:
                break
            edits = {
                entry.step.new_etag: entry
                for entry in entries
                if entry.old_etag and isinstance(entry.step.change, _KEEP_CONTENT)
            }
            further = []
            for address, line, etag in trails:
                if (edit := edits.get(etag)) and edit.old_etag:
                    if line.etag:
                        has_arrived = line.etag == _etag(edit.old_etag)
                    else:
                        has_arrived = line.version in (None, edit.step.precondition.version)
                    if has_arrived:
                        explained.append(address)
                    else:
                        further.append((address, line, edit.old_etag))
            trails = further
        return explained


def _size(text: str) -> int:
    return int(text.removesuffix(".0"))


def _seconds(text: str) -> int:
    """Epoch seconds from ISO 8601, an HTTP date, or PowerShell's /Date(milliseconds)/. No zone means UTC."""
    if found := re.fullmatch(r"/Date\((\d+)\)/", text):
        return int(found[1]) // 1000
    if not re.search(r"\d:\d\d:\d\d", text):
        raise ValueError("it has no seconds")
    moment = datetime.fromisoformat(text) if text[0].isdigit() else parsedate_to_datetime(text)
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())


def _etag(text: str) -> str:
    return text.strip('"')


def _md5(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9+/]{22}==", text):
        raise ValueError("it is not an MD5 in base64")
    return text
