"""Sending a file or a pipe as the blocks of a block blob."""

import asyncio
import base64
import hashlib
import os
import platform
import uuid
from collections.abc import Awaitable, Callable, Coroutine, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

from blobtui.model.address import Address
from blobtui.model.errors import BlobError, InvalidInput, ServiceError
from blobtui.rest import files
from blobtui.rest.client import BlobClient
from blobtui.rest.guards import md5
from blobtui.text import readable
from blobtui.text.streams import in_daemon_thread, read_up_to
from blobtui.transfer.pieces import Transfers, in_order

T = TypeVar("T")
BLOCK = 4 * 2**20
#: Larger blocks would break the memory limit, and a blob has at most 50,000.
MAX_FILE = files.MAX_BLOCKS * 32 * 2**20
#: A pipe's size is not known beforehand, so its blocks have one size, which sets its limit.
STREAM_BLOCK = 8 * 2**20
MAX_STREAM = files.MAX_BLOCKS * STREAM_BLOCK
SYMBOLIC_LINK = "a symbolic link"
_BLOCKS_AT_ONCE = 8
_STREAM_BLOCKS_AT_ONCE = 4


class Staged(NamedTuple):
    """Content that waits in uncommitted blocks, whose ids `stream_block_ids` gives."""

    token: str
    size: int
    md5: str


async def send_file(
    client: BlobClient,
    address: Address,
    file: BinaryIO,
    size: int,
    block_headers: dict[str, str],
    blob_headers: Callable[[str], Awaitable[dict[str, str]]],
    transfers: Transfers,
    check_stopped: Callable[[], None],
) -> str:
    """Upload a file, and return the blob's new ETag.

    `blob_headers` is given the content's MD5 just before the blob is committed.
    """
    if size <= BLOCK:
        async with transfers.buffers:
            content = await asyncio.to_thread(file.read, BLOCK)
            etag = await files.put_blob(client, address, content, await blob_headers(md5(content)))
        transfers.transferred += len(content)
        return etag
    block = max(BLOCK, _divided_up(size, files.MAX_BLOCKS))
    # An id is a digest of the block's bytes and of where they come from. An earlier attempt's block is
    # thereby taken over only if it is the very same, and another uploader's can never be committed.
    origin = os.fsencode(f"{platform.node()}\0{file.name}\0")
    staged = await _staged_earlier(client, address, block_headers)
    digest, ids = hashlib.md5(usedforsecurity=False), list[str]()

    def read() -> tuple[str, bytes]:
        piece = file.read(block)
        digest.update(piece)
        identity = hashlib.sha256(origin)
        identity.update(piece)
        ids.append(_block_id(identity.hexdigest(), len(ids)))
        return ids[-1], piece

    async def stage(block_id: str, piece: bytes) -> int:
        if staged.get(block_id) == len(piece):
            transfers.carried_over += len(piece)
        else:
            await files.put_block(client, address, block_id, piece, block_headers)
        return len(piece)

    async def start() -> Coroutine[Any, Any, int]:
        check_stopped()
        return stage(*await asyncio.to_thread(read))

    async def count(sent: int) -> None:
        transfers.transferred += sent

    starters = (start for _ in range(_divided_up(size, block)))
    if block == BLOCK:
        await in_order(starters, count, transfers.buffers, _BLOCKS_AT_ONCE)
    else:
        async with transfers.large_transfer:
            await in_order(starters, count, transfers.buffers, max(2, _BLOCKS_AT_ONCE * BLOCK // block))
    content_md5 = base64.b64encode(digest.digest()).decode()
    return await files.put_block_list(client, address, ids, await blob_headers(content_md5))


async def stage_stream(
    client: BlobClient,
    address: Address,
    stream: BinaryIO,
    block_headers: dict[str, str],
    transfers: Transfers,
) -> Staged:
    """Read a stream to its end into uncommitted blocks, which change no blob."""
    token, digest = uuid.uuid4().hex, hashlib.md5(usedforsecurity=False)
    size, has_ended = 0, False

    async def stage(block_id: str, piece: bytes) -> int:
        if piece:
            await files.put_block(client, address, block_id, piece, block_headers)
        return len(piece)

    async def start() -> Coroutine[Any, Any, int]:
        nonlocal size, has_ended
        piece = await in_background(lambda: read_up_to(stream, STREAM_BLOCK))
        await asyncio.to_thread(digest.update, piece)
        block_id = _block_id(token, size // STREAM_BLOCK)
        size, has_ended = size + len(piece), len(piece) < STREAM_BLOCK
        if size > MAX_STREAM:
            raise InvalidInput(
                f"The input is larger than the limit of {readable.size(MAX_STREAM)}, so no blob was written.",
                "Save it as a file, and upload that.",
            )
        return stage(block_id, piece)

    def starters() -> Iterator[Callable[[], Coroutine[Any, Any, Coroutine[Any, Any, int]]]]:
        while not has_ended:
            yield start

    async def count(sent: int) -> None:
        transfers.transferred += sent

    await in_order(starters(), count, transfers.buffers, _STREAM_BLOCKS_AT_ONCE)
    return Staged(token, size, base64.b64encode(digest.digest()).decode())


def stream_block_ids(token: str, size: int) -> list[str]:
    return [_block_id(token, number) for number in range(_divided_up(size, STREAM_BLOCK))]


async def in_background(wait_for_pipe: Callable[[], T]) -> T:
    """Open or read the input, in a way that cannot delay Ctrl+C."""
    try:
        return await in_daemon_thread(wait_for_pipe)
    except OSError as error:
        raise BlobError(f"The input cannot be read: {error.strerror}.") from None


def _block_id(identity: str, number: int) -> str:
    """A block's id. All of a blob's have to be equally long, also those that an older blobtui left."""
    return base64.b64encode(f"{identity:0<40.40}{number:08}".encode()).decode()


async def _staged_earlier(client: BlobClient, address: Address, headers: dict[str, str]) -> dict[str, int]:
    """The size of each uncommitted block, by id. Empty for a new name or a write-only credential."""
    try:
        return await files.uncommitted_blocks(client, address, headers)
    except ServiceError as error:
        if error.transient:
            raise
        return {}


def walk(source: Path) -> Iterator[tuple[Path, str | None]]:
    """Each file below `source`, with the reason if it is left out.

    Symbolic links are left out, since one could publish files from anywhere.
    """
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
            yield entry, SYMBOLIC_LINK
        else:
            yield from walk(entry)


def stamp(found: os.stat_result) -> str:
    """A file's size and modification time, as a text that tells whether it has changed."""
    return f"{found.st_size} {found.st_mtime_ns}"


def md5_of_file(path: str) -> str | None:
    try:
        with open(path, "rb") as file:
            return base64.b64encode(hashlib.file_digest(file, "md5").digest()).decode()
    except OSError:
        return None


def _divided_up(total: int, part: int) -> int:
    return (total + part - 1) // part
