"""Whether a local file and a blob have the same content, so that a download or an upload is not needed."""

import asyncio
import base64
import contextlib
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType
from blobtui.model.errors import BlobError
from blobtui.rest.client import BlobClient
from blobtui.rest.guards import CustomerKey
from blobtui.transfer.ranges import RangeReader

_ORIGIN = "user.blobtui.origin"
_PIECE = 4 * 2**20


def _may_hold(path: Path, blob: Blob) -> bool:
    """Whether the file has the blob's size and, to the second, its time, as a finished download does."""
    try:
        found = path.stat()
    except OSError:
        return False
    return (found.st_size, found.st_mtime) == (blob.size, blob.full_row.modified) and path.is_file()


async def holds(
    path: Path,
    blob: Blob,
    client: BlobClient,
    key: CustomerKey | None,
    check_stopped: Callable[[], None] = lambda: None,
) -> bool:
    """Whether the file has the blob's content.

    Size and time only rule a file out. The proof is the blob's MD5, what `note_origin` left, or else its
    bytes.
    """
    if not _may_hold(path, blob):
        return False
    try:
        with open(path, "rb") as file:
            if stored := blob.http.get("Content-MD5"):
                if await _md5(file, check_stopped) == stored:
                    return True
            elif await asyncio.to_thread(_has_note, file, blob, client):
                return True
            # A stored MD5 may be stale, so one that differs proves nothing.
            return await _has_same_bytes(file, RangeReader(client, blob, key), blob.size, check_stopped)
    except OSError:
        return False


async def is_uploaded(path: Path, blob: Blob, client: BlobClient, key: CustomerKey | None) -> bool:
    """Whether a blob of the file's size has the file's content. It raises where that cannot be told.

    Times count for nothing. The proof is the blob's MD5, or else its bytes. An MD5 that differs is taken
    at its word, since an upload that was not needed at least corrects it.
    """
    with open(path, "rb") as file:
        # A page or append blob keeps its MD5 when it is written to.
        if blob.kind == BlobType.BLOCK and (stored := blob.http.get("Content-MD5")):
            return await _md5(file, lambda: None) == stored
        if blob.archived and blob.size:
            raise BlobError("It is archived, and has no MD5.")
        return await _has_same_bytes(file, RangeReader(client, blob, key), blob.size, lambda: None)


def note_origin(path: Path, blob: Blob, client: BlobClient) -> None:
    """Mark a download of a blob with no MD5, so that it is recognised without reading the blob again.

    The mark is an extended attribute, and is made on Linux only.
    """
    if sys.platform == "linux" and "Content-MD5" not in blob.http:
        with contextlib.suppress(OSError), open(path, "rb") as file:
            os.setxattr(file.fileno(), _ORIGIN, _note(file, blob, client))


def _has_note(file: BinaryIO, blob: Blob, client: BlobClient) -> bool:
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            return os.getxattr(file.fileno(), _ORIGIN) == _note(file, blob, client)
    return False


def _note(file: BinaryIO, blob: Blob, client: BlobClient) -> bytes:
    """A digest of where the file came from, and of its start, since writing over a file keeps its note."""
    origin = f"{client.endpoint.url}/{blob.address} {blob.etag}\0".encode()
    return hashlib.sha256(origin + file.read(_PIECE)).hexdigest().encode()


async def _md5(file: BinaryIO, check_stopped: Callable[[], None]) -> str:
    digest = hashlib.md5(usedforsecurity=False)

    def add_piece() -> bool:
        piece = file.read(_PIECE)
        digest.update(piece)
        return len(piece) == _PIECE

    while await asyncio.to_thread(add_piece):
        check_stopped()
    return base64.b64encode(digest.digest()).decode()


async def _has_same_bytes(
    file: BinaryIO, reader: RangeReader, size: int, check_stopped: Callable[[], None]
) -> bool:
    file.seek(0)
    for offset in range(0, size, _PIECE):
        check_stopped()
        remote = await reader.read(offset, min(_PIECE, size - offset))
        if remote != await asyncio.to_thread(file.read, _PIECE):
            return False
    await reader.confirm()
    return True
