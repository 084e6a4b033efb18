"""Writing a file that appears whole or not at all."""

import asyncio
import contextlib
import os
import secrets
from collections.abc import AsyncGenerator
from pathlib import Path

from blobtui.model.errors import BlobError
from blobtui.transfer import permissions


async def write_whole(path: Path, text: str, *, replace: bool) -> None:
    """`write_text`, for a text that is already in memory."""

    async def one_piece() -> AsyncGenerator[str, None]:
        yield text

    await write_text(path, one_piece(), replace=replace)


async def write_text(path: Path, pieces: AsyncGenerator[str, None], *, replace: bool) -> None:
    """Write the pieces to a temporary file, and then rename that to `path`.

    With `replace`, the old file's permissions stay. Without, a file that appears meanwhile is kept.
    """
    partial = path.with_name(f".blobtui-{secrets.token_hex(8)}.partial")
    mode = permissions.PRIVATE if replace and os.path.exists(path) else permissions.USUAL

    def create(name: str, flags: int) -> int:
        return os.open(name, flags, mode)

    try:
        with open(
            partial, "x", encoding="utf-8", errors="backslashreplace", newline="", opener=create
        ) as file:
            async with contextlib.aclosing(pieces):
                async for piece in pieces:
                    await asyncio.to_thread(file.write, piece)
            file.flush()
            await asyncio.to_thread(os.fsync, file.fileno())
        if replace:
            permissions.inherit(partial, path)
        else:
            open(path, "x").close()
        os.replace(partial, path)
    except FileExistsError:
        raise BlobError(f"{path} has appeared meanwhile, and was kept.", "Choose another name.") from None
    except OSError as error:
        raise BlobError(f"{path} cannot be written: {error.strerror}.", "Choose another place.") from None
    finally:
        with contextlib.suppress(OSError):
            os.unlink(partial)


def replace_bytes(path: Path, content: bytes) -> None:
    """Write a small file in one go. It keeps the permissions of any that it replaces. Raises `OSError`."""
    partial = path.with_name(f".blobtui-{secrets.token_hex(8)}.partial")
    try:
        with open(
            partial, "xb", opener=lambda name, flags: os.open(name, flags, permissions.PRIVATE)
        ) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        permissions.inherit(partial, path)
        os.replace(partial, path)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(partial)
