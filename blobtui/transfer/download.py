"""Downloading: parallel ranges of one ETag, written in order, renamed into place only when whole."""

import asyncio
import base64
import contextlib
import errno
import hashlib
import os
from collections import deque
from collections.abc import Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from blobtui.catalog.lookup import read_blob
from blobtui.changes.change import Change, Clash, Done, Effect, Situation, Skip, Step
from blobtui.changes.planner import Planner
from blobtui.changes.runner import Run
from blobtui.rest import files
from blobtui.rest.address import Address
from blobtui.rest.errors import BlobError, ConditionFailed
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.transfer import local_names
from blobtui.transfer.window import in_order

RANGE = 4 * 2**20
FILE_EXISTS = "a different file of that name exists"
DOWNLOADED = "already downloaded"
_RANGES_AT_ONCE = 8


@dataclass(frozen=True)
class Download(Change):
    folder: str
    #: Dropped from the start of `container/name` to give the path below `folder`.
    strip: str
    overwrite: bool = False

    kind = "download"
    writes = False
    most_at_once = 8

    def describe(self) -> str:
        return f"Download to {self.folder}"

    def path(self, address: Address) -> Path:
        return Path(self.folder, local_names.relative_name(address, self.strip))

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        if blob.archived:
            return Skip("still rehydrating" if blob.rehydrating_to else "archived: rehydrate it first")
        if blob.customer_key_sha256 and not situation.access.key:
            return Skip("encrypted with a customer key")
        if problem := self._problem(blob.address):
            return Skip(problem)
        path = self.path(blob.address)
        warnings = (f"Reading {blob.tier} data is billed by the GiB.",) * (blob.tier in ("Cool", "Cold"))
        if not os.path.lexists(path):
            return Effect({"file": None}, {"file": str(path)}, warnings)
        if not self.overwrite:
            return Skip(DOWNLOADED if _looks_like(path, blob) else FILE_EXISTS)
        return Effect(
            {"file": "existing file"}, {"file": str(path)}, warnings, "Existing files are replaced."
        )

    async def plan_all(self, blobs: list[Blob], planner: Planner) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planner)
        for position, blob in enumerate(blobs):
            name = local_names.relative_name(blob.address, self.strip)
            if isinstance(effects[position], Effect) and not local_names.claim(
                planner.claims, name, blob.address
            ):
                effects[position] = Skip("its file name collides with another blob's file or folder")
        return effects

    def _problem(self, address: Address) -> str | None:
        if problem := local_names.file_name_problem(local_names.relative_name(address, self.strip)):
            return problem
        path = self.path(address)
        if not local_names.stays_inside(path, Path(self.folder)):
            return "a symbolic link would lead outside the chosen folder"
        existing = next(parent for parent in path.parents if os.path.lexists(parent))
        if os.path.isdir(path) or not os.path.isdir(existing):
            return "a local file or folder is in the way"
        return None

    async def apply(self, step: Step, run: Run) -> Done | Skip:
        if problem := self._problem(step.address):
            return Skip(problem)
        path, replacing = self.path(step.address), step.before["file"] is not None
        blob = await read_blob(run.client, step.address, run.access(step.address).key)
        # The name holds the ETag, so a part is only ever continued with the same content.
        tag = hashlib.sha256(f"{run.client.endpoint.url}/{step.address} {step.etag}".encode()).hexdigest()
        part = path.with_name(f".blobtui-{tag[:16]}.part")
        try:
            if blob.etag != step.etag:
                raise Clash
            if os.path.lexists(path) and not replacing:
                return Done() if _looks_like(path, blob) else Skip(FILE_EXISTS)
            path.parent.mkdir(parents=True, exist_ok=True)
            await _fetch(blob, part, run)
            return Done() if _move_into_place(part, path, replacing) else Skip(FILE_EXISTS)
        except (Clash, ConditionFailed):
            with contextlib.suppress(OSError):
                part.unlink()
            raise Clash from None
        except OSError as error:
            raise _disk_error(error, self.folder, blob) from None


async def _fetch(blob: Blob, part: Path, run: Run) -> None:
    # Freeing one large block makes glibc keep its heap, instead of mapping fresh pages for every range.
    bytes(31 * 2**20)
    expected = blob.http.get("Content-MD5")
    digest = hashlib.md5(usedforsecurity=False)
    key = run.access(blob.address).key
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
    with open(os.open(part, flags, 0o666), "r+b") as file:
        _lock(file)
        # The last range may have been cut short by a crash, so it is fetched again.
        have = max(0, min(os.fstat(file.fileno()).st_size, blob.size) // RANGE - 1) * RANGE
        file.truncate(have)
        while expected and (piece := await asyncio.to_thread(file.read, RANGE)):
            digest.update(piece)
        file.seek(have)
        run.transferred += have
        run.carried_over += have

        async def start(offset: int) -> Coroutine[Any, Any, bytes]:
            run.check_stopped()
            return files.read_range(
                run.client, blob.address, offset, min(RANGE, blob.size - offset), blob.etag, key
            )

        async def store(piece: bytes) -> None:
            # Hashing is the slowest part, so it is handed its next piece before it has finished the last.
            hashes.extend([hasher.submit(digest.update, piece)] if expected else [])
            await asyncio.to_thread(_write, file, piece)
            if len(hashes) > 1:
                await asyncio.wrap_future(hashes.popleft())
            run.transferred += len(piece)

        starters = (partial(start, offset) for offset in range(have, blob.size, RANGE))
        hashes: deque[Future[None]] = deque()
        with ThreadPoolExecutor(1) as hasher:
            await in_order(starters, store, run.buffers, _RANGES_AT_ONCE)
        file.flush()
        await asyncio.to_thread(os.fsync, file.fileno())
    if expected and base64.b64encode(digest.digest()).decode() != expected:
        part.unlink()
        raise BlobError(
            "The content does not match the blob's Content-MD5, so no file was kept.",
            "Try again. If it repeats, the stored MD5 is wrong; clear it in the blob's properties.",
        )
    if blob.modified:
        with contextlib.suppress(OSError):
            os.utime(part, (blob.modified.timestamp(),) * 2)


def _write(file: BinaryIO, piece: bytes) -> None:
    file.write(piece)
    if hasattr(os, "posix_fadvise"):
        # This starts the write to disk now, so that the final fsync has little left to wait for.
        with contextlib.suppress(OSError):
            os.posix_fadvise(file.fileno(), file.tell() - len(piece), len(piece), os.POSIX_FADV_DONTNEED)


def _lock(file: BinaryIO) -> None:
    """Two jobs that fetch the same blob to the same folder would otherwise share a part."""
    if os.name == "posix":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BlobError("Another job is downloading this blob to the same place.") from None
        except OSError:
            pass  # the file system has no locks


def _move_into_place(part: Path, path: Path, replacing: bool) -> bool:
    """A hard link fails where a rename would overwrite a file that appeared meanwhile."""
    if not replacing:
        with contextlib.suppress(OSError):
            os.link(part, path)
            part.unlink()
            return True
        if os.path.lexists(path):
            part.unlink()
            return False
    os.replace(part, path)
    return True


def _looks_like(path: Path, blob: Blob) -> bool:
    """A finished download has the blob's size and, to the second, its modification time."""
    try:
        found = path.stat()
    except OSError:
        return False
    return (found.st_size, found.st_mtime) == (blob.size, blob.row.modified)


def _disk_error(error: OSError, folder: str, blob: Blob) -> BlobError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return BlobError(
            f"The disk that holds {folder} is full.",
            f"The blob takes {readable.size(blob.size)}. Free some space and retry: what arrived is kept.",
        )
    return BlobError(f"A file in {folder} cannot be written: {error.strerror}.", "Choose another folder.")
