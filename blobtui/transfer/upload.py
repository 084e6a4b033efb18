"""Uploading files and folders as block blobs."""

import asyncio
import base64
import hashlib
import mimetypes
import os
import stat
import uuid
from collections.abc import Coroutine, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from blobtui.catalog.lookup import read_if_present
from blobtui.changes.change import (
    ETAG,
    TAG_COUNT,
    VERSION,
    Change,
    Clash,
    Done,
    Effect,
    Situation,
    Skip,
    Step,
    Wish,
    fingerprint,
    locked_out,
)
from blobtui.changes.delete import left_by, removal
from blobtui.changes.plan import Plan
from blobtui.changes.planner import CHUNK, Planner
from blobtui.changes.restore import Promote
from blobtui.changes.runner import Run
from blobtui.rest import files
from blobtui.rest.address import Address, Folder
from blobtui.rest.errors import BlobError, ConditionFailed, Conflict, InvalidInput
from blobtui.rest.guards import Conditions, guard_headers, md5, present
from blobtui.rest.models import Blob
from blobtui.rules import readable, tiers
from blobtui.rules.names import blob_name_problem
from blobtui.transfer.window import in_order

BLOCK = 4 * 2**20
#: Larger blocks would break the memory limit, and a blob has at most 50,000.
MAX_FILE = files.MAX_BLOCKS * 32 * 2**20
BLOB_EXISTS = "the blob exists"
_CONTENT, _STAMP = "content", "~file"
_COMPRESSED = {"gzip": "application/gzip", "bzip2": "application/x-bzip2", "xz": "application/x-xz"}
_NEWER_TYPES = {
    ".md": "text/markdown",
    ".yaml": "application/yaml",
    ".yml": "application/yaml",
    ".log": "text/plain",
}


@dataclass(frozen=True)
class Upload(Change):
    path: str
    #: None leaves it to the account's default.
    tier: str | None = None
    overwrite: bool = False

    kind = "upload"
    reshapes = True
    takes_absent = True
    works_blind = True
    most_at_once = 8

    def describe(self) -> str:
        return f"Upload {self.path}"

    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        try:
            found = os.stat(self.path)
        except OSError as error:
            return Skip(f"the file cannot be read: {error.strerror}")
        if not stat.S_ISREG(found.st_mode):
            return Skip("not a regular file")
        if found.st_size > MAX_FILE:
            return Skip(f"larger than the limit of {readable.size(MAX_FILE)}")
        new = Blob(blob.address)
        if self.tier and (reason := tiers.obstacle(new, self.tier, "Standard", situation.account)):
            return Skip(reason)
        what = f"{readable.size(found.st_size)}, {content_type(self.path)}"
        after = {_CONTENT: f"{what}, {self.tier}" if self.tier else what, _STAMP: _stamp(found)}
        effect = Effect({_CONTENT: None}, after, size=found.st_size)
        if blob.deleted:
            return effect
        if not self.overwrite:
            return Skip(BLOB_EXISTS)
        if blob.kind != "BlockBlob" or blob.customer_key_sha256:
            return Skip("only block blobs without a customer key are replaced")
        return locked_out(blob, situation) or effect._replace(
            before={_CONTENT: readable.size(blob.size), VERSION: blob.version_id},
            warnings=("Replaced blobs keep their tags and metadata.",),
            irreversible=""
            if blob.version_id
            else "Without versioning, the old content may be gone for good.",
            days_left=tiers.days_left(blob, situation.now),
        )

    def reverse(self, step: Step) -> Wish | Skip:
        if not step.etag:
            return removal(step.address, step)
        if version := step.before.get(VERSION):
            return Wish(replace(step.address, version=version), Promote(), left_by(step))
        return Skip("the old content was replaced without versioning")

    async def apply(self, step: Step, run: Run) -> Done | Skip:
        existing = None
        if step.etag or step.state == "sent":
            existing = await read_if_present(run.client, step.address)
        try:
            with open(self.path, "rb") as file:
                if existing and existing.etag != step.etag:
                    if step.state == "sent" and await asyncio.to_thread(_holds, existing, file):
                        return Done(existing, fingerprint(existing))
                    raise Clash
                etag = await self._send(file, step, run, existing)
        except OSError as error:
            raise BlobError(f"A file cannot be read: {error.strerror}.", "Check it and retry.") from None
        except (Conflict, ConditionFailed) as error:
            if error.code in ("BlobAlreadyExists", "ConditionNotMet"):
                raise Clash from None
            raise
        return Done(after={ETAG: etag, TAG_COUNT: str(existing.tag_count if existing else 0)})

    async def _send(self, file: BinaryIO, step: Step, run: Run, existing: Blob | None) -> str:
        client, address = run.client, step.address
        lease = guard_headers(run.access(address).lease_id)
        kept = await _inherited(existing, run) | lease

        def headers(content_md5: str) -> dict[str, str]:
            if _stamp(os.fstat(file.fileno())) != step.after[_STAMP]:
                raise BlobError("The file changed after the preview, so it was not uploaded.", "Retry it.")
            http = {**(existing.http if existing else {}), "Content-Encoding": "", "Content-MD5": content_md5}
            guard = Conditions(if_match=step.etag) if step.etag else Conditions(if_none_match="*")
            return (
                files.blob_headers(http | {"Content-Type": content_type(self.path)}, self.tier, guard) | kept
            )

        if step.size <= BLOCK:
            async with run.buffers:
                content = await asyncio.to_thread(file.read, BLOCK)
                etag = await files.put_blob(client, address, content, headers(md5(content)))
            run.transferred += len(content)
            return etag
        block = max(BLOCK, -(-step.size // files.MAX_BLOCKS))
        # Ids are unique to this attempt, so that another uploader's blocks can never be committed.
        attempt, digest = uuid.uuid4().hex, hashlib.md5(usedforsecurity=False)
        ids = [base64.b64encode(f"{attempt}{n:016}".encode()).decode() for n in range(-(-step.size // block))]
        staging = lease | {name: value for name, value in kept.items() if name == "x-ms-encryption-scope"}

        def read() -> bytes:
            digest.update(piece := file.read(block))
            return piece

        async def stage(block_id: str, piece: bytes) -> int:
            await files.put_block(client, address, block_id, piece, staging)
            return len(piece)

        async def start(block_id: str) -> Coroutine[Any, Any, int]:
            run.check_stopped()
            return stage(block_id, await asyncio.to_thread(read))

        async def count(size: int) -> None:
            run.transferred += size

        starters = (partial(start, block_id) for block_id in ids)
        if block == BLOCK:
            await in_order(starters, count, run.buffers, most=8)
        else:
            async with run.large_transfer:
                await in_order(starters, count, run.buffers, most=max(2, 8 * BLOCK // block))
        return await files.put_block_list(
            client, address, ids, headers(base64.b64encode(digest.digest()).decode())
        )


async def plan_upload(
    planner: Planner, source: Path, folder: Folder, tier: str | None, overwrite: bool
) -> Plan:
    """A file or a folder goes into `folder` under its own name."""
    if not os.path.exists(source):
        raise InvalidInput(f"{source} does not exist.", "Check the path.")
    found = _walk(source)
    while chunk := await asyncio.to_thread(lambda: list(islice(found, CHUNK))):
        wishes = []
        for path, trouble in chunk:
            address = Address(folder.container, folder.prefix + path.relative_to(source.parent).as_posix())
            if problem := trouble or blob_name_problem(address.name):
                planner.plan.skip(str(path), problem)
            else:
                wishes.append(Wish(address, Upload(str(path), tier, overwrite)))
        await planner.add_wishes(wishes)
    return planner.finish()


def content_type(path: str) -> str:
    """A compressed file is typed as what it is; Content-Encoding would make browsers unpack it."""
    kind, compression = mimetypes.guess_type("/" + os.path.basename(path))
    if compression:
        return _COMPRESSED.get(compression, "application/octet-stream")
    return kind or _NEWER_TYPES.get(os.path.splitext(path)[1].lower(), "application/octet-stream")


def _walk(source: Path) -> Iterator[tuple[Path, str | None]]:
    """Links inside a folder are not followed: they could publish files from anywhere."""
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
            yield from _walk(entry)


async def _inherited(existing: Blob | None, run: Run) -> dict[str, str]:
    if existing is None:
        return {}
    tags = await run.client.get_tags(existing.address) if existing.tag_count else {}
    metadata = {f"x-ms-meta-{name}": value for name, value in (existing.metadata or {}).items()}
    return metadata | present(
        {"x-ms-tags": files.tag_header(tags), "x-ms-encryption-scope": existing.encryption_scope}
    )


def _stamp(found: os.stat_result) -> str:
    return f"{found.st_size} {found.st_mtime_ns}"


def _holds(blob: Blob, file: Any) -> bool:
    return (
        blob.http.get("Content-MD5") == base64.b64encode(hashlib.file_digest(file, "md5").digest()).decode()
    )
