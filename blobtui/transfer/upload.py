"""Sending a file as a block blob."""

import asyncio
import base64
import hashlib
import os
import uuid
from collections.abc import Callable, Coroutine, Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from blobtui.rest import files
from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.guards import md5
from blobtui.transfer.progress import Transfers
from blobtui.transfer.window import in_order

BLOCK = 4 * 2**20
#: Larger blocks would break the memory limit, and a blob has at most 50,000.
MAX_FILE = files.MAX_BLOCKS * 32 * 2**20
_BLOCKS_AT_ONCE = 8


async def send_file(
    client: BlobClient,
    address: Address,
    file: BinaryIO,
    size: int,
    block_headers: dict[str, str],
    blob_headers: Callable[[str], dict[str, str]],
    transfers: Transfers,
    check_stopped: Callable[[], None],
) -> str:
    """Returns the new ETag. `blob_headers` is given the content's MD5 just before the blob is committed."""
    if size <= BLOCK:
        async with transfers.buffers:
            content = await asyncio.to_thread(file.read, BLOCK)
            etag = await files.put_blob(client, address, content, blob_headers(md5(content)))
        transfers.transferred += len(content)
        return etag
    block = max(BLOCK, _divided_up(size, files.MAX_BLOCKS))
    # Ids are unique to this attempt, so that another uploader's blocks can never be committed.
    attempt, digest = uuid.uuid4().hex, hashlib.md5(usedforsecurity=False)
    ids = [base64.b64encode(f"{attempt}{n:016}".encode()).decode() for n in range(_divided_up(size, block))]

    def read() -> bytes:
        piece = file.read(block)
        digest.update(piece)
        return piece

    async def stage(block_id: str, piece: bytes) -> int:
        await files.put_block(client, address, block_id, piece, block_headers)
        return len(piece)

    async def start(block_id: str) -> Coroutine[Any, Any, int]:
        check_stopped()
        return stage(block_id, await asyncio.to_thread(read))

    async def count(sent: int) -> None:
        transfers.transferred += sent

    starters = (partial(start, block_id) for block_id in ids)
    if block == BLOCK:
        await in_order(starters, count, transfers.buffers, _BLOCKS_AT_ONCE)
    else:
        async with transfers.large_transfer:
            await in_order(starters, count, transfers.buffers, max(2, _BLOCKS_AT_ONCE * BLOCK // block))
    content_md5 = base64.b64encode(digest.digest()).decode()
    return await files.put_block_list(client, address, ids, blob_headers(content_md5))


def walk(source: Path) -> Iterator[tuple[Path, str | None]]:
    """Each file, or a path and why it is left out. A link could publish files from anywhere."""
    if not source.is_dir():
        yield source, None
        return
    try:
        entries = sorted(source.iterdir())
    except OSError as error:
        yield source, f"the folder cannot be read: {error.strerror}"
        return
    for entry in entries:
        if entry.is_symlink():
            yield entry, "a symbolic link"
        else:
            yield from walk(entry)


def stamp(found: os.stat_result) -> str:
    """Changes when the file does."""
    return f"{found.st_size} {found.st_mtime_ns}"


def md5_of_file(path: str) -> str | None:
    try:
        with open(path, "rb") as file:
            return base64.b64encode(hashlib.file_digest(file, "md5").digest()).decode()
    except OSError:
        return None


def _divided_up(total: int, part: int) -> int:
    return (total + part - 1) // part
