"""Downloading to a local folder. A file gets its name only once it is whole."""

import asyncio
import contextlib
import errno
import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path

from blobtui.changes.change import Change, Effect, PlanContext, Planning, Step
from blobtui.changes.outcomes import Clash, Done, Skip, Why
from blobtui.changes.precondition import Guard
from blobtui.changes.running import Running
from blobtui.cost import moves
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType, Tier
from blobtui.model.errors import BlobError, ConditionFailed
from blobtui.model.include import Include
from blobtui.text import readable
from blobtui.transfer import local_names, permissions, same_content
from blobtui.transfer.download import Fetch, move_into_place, part_locked

FILE_EXISTS = "a different file of that name exists"
DOWNLOADED = "already downloaded"


@dataclass(frozen=True)
class Download(Change):
    """Saves a blob as a local file."""

    folder: str
    #: Dropped from the start of `container/name` to give the path below `folder`.
    strip: str
    overwrite: bool = False
    #: Whether the content has to match the blob's Content-MD5, where it has one.
    verify: bool = True

    kind = "download"
    unpriced = ("requests", "transfer")
    #: A blob that has changed fails instead of being skipped, so that a retry fetches the new content.
    guard = Guard.NONE
    writes = False
    listing_includes = frozenset({Include.COPY})
    needs_content = True
    #: A file and a folder cannot have one name, and the folder has the data.
    skips_placeholders = True
    needs_fresh_read = True
    most_at_once = 8

    def describe(self) -> str:
        return f"Download to {self.folder}" if self.verify else f"Download to {self.folder}, unverified"

    def describe_done(self, blobs: str) -> str:
        return f"Downloaded {blobs} to {self.folder}"

    def path(self, address: Address) -> Path:
        return Path(self.folder, local_names.relative_name(address, self.strip))

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        if blob.archived:
            return Skip("still rehydrating" if blob.rehydrating_to else "archived: rehydrate it first")
        if skip := context.key_obstacle(blob):
            return skip
        if problem := self._problem(blob.address):
            return Skip(problem)
        path = self.path(blob.address)
        billed = moves.retrieval(blob)
        warnings: tuple[str, ...] = (f"Reading {blob.tier} data is billed by the GiB.",) if billed else ()
        if blob.smart_tier in (Tier.COOL, Tier.COLD):
            warnings += (f"Reading Smart data brings it back from {blob.smart_tier} to Hot.",)
        if not os.path.lexists(path):
            return Effect({"file": None}, {"file": str(path)}, warnings, billed=billed)
        if not self.overwrite:
            return Skip(FILE_EXISTS)  # unless `plan_all` finds that it holds the blob
        if os.path.islink(path):
            warnings += ("A symbolic link is replaced by a file. What it points to stays as it is.",)
        elif _has_other_names(path):
            warnings += ("A file with hard links is replaced under this name only.",)
        return Effect(
            {"file": "existing file"},
            {"file": str(path)},
            warnings,
            "Existing files are replaced.",
            billed=billed,
        )

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planning)
        for position, blob in enumerate(blobs):
            name = local_names.relative_name(blob.address, self.strip)
            if isinstance(effects[position], Effect) and not local_names.claim(
                planning.claims, name, blob.address
            ):
                effects[position] = Skip("its file name collides with another blob's file or folder")
        at_once = asyncio.Semaphore(self.most_at_once)

        async def compare(position: int, blob: Blob) -> None:
            async with at_once:
                effects[position] = await self._compared(blob, planning)

        await asyncio.gather(
            *(compare(at, blob) for at, blob in enumerate(blobs) if effects[at] == Skip(FILE_EXISTS))
        )
        return effects

    async def _compared(self, blob: Blob, planning: Planning) -> Skip:
        """The skip for a blob whose file already exists, which says whether the file has the same content."""
        key = planning.context(blob).access.key
        try:
            is_same = await same_content.holds(self.path(blob.address), blob, planning.client, key)
        except BlobError as error:
            return Skip(f"a file of that name exists, and could not be compared: {error.cause}")
        return Skip(DOWNLOADED, Why.ALREADY_SO) if is_same else Skip(FILE_EXISTS)

    def _problem(self, address: Address) -> str | None:
        if problem := local_names.file_name_problem(local_names.relative_name(address, self.strip)):
            return problem
        path = self.path(address)
        if not local_names.stays_inside(path, Path(self.folder)):
            return "a symbolic link would lead outside the chosen folder"
        existing = next(parent for parent in path.parents if os.path.lexists(parent))
        is_no_file = os.path.exists(path) and not os.path.isfile(path)  # a folder, a pipe or a device
        if is_no_file or not os.path.isdir(existing):
            return "a local file or folder is in the way"
        return None

    async def write(self, step: Step, blob: Blob, running: Running) -> Done | Skip:
        if problem := self._problem(step.address):
            return Skip(problem)
        path, replacing = self.path(step.address), step.before["file"] is not None
        # The name holds the ETag, so a part is only ever continued with the same content.
        identity = f"{running.client.endpoint.url}/{step.address} {step.precondition.etag}"
        part = path.with_name(f".blobtui-{hashlib.sha256(identity.encode()).hexdigest()[:16]}.part")
        try:
            blob = _as_planned(step, blob)
            if os.path.lexists(path) and not replacing:
                key = running.access(blob.address).key
                is_same = await same_content.holds(path, blob, running.client, key, running.check_stopped)
                return Done() if is_same else Skip(FILE_EXISTS)
            path.parent.mkdir(parents=True, exist_ok=True)
            with part_locked(part):
                if blob.etag != step.precondition.etag:  # an append blob, which may be another one by now
                    part.unlink(missing_ok=True)
                    part.with_suffix(".unverified").unlink(missing_ok=True)
                await self._fetch(blob, part, running, is_private=replacing and os.path.exists(path))
                same_content.note_origin(part, blob, running.client)
                if replacing:
                    permissions.inherit(part, path)
                return Done() if move_into_place(part, path, replacing) else Skip(FILE_EXISTS)
        except (Clash, ConditionFailed):
            with contextlib.suppress(OSError):
                part.unlink()
            raise Clash from None
        except OSError as error:
            raise _disk_error(error, self.folder, blob) from None

    async def _fetch(self, blob: Blob, part: Path, running: Running, *, is_private: bool) -> None:
        """Content that fails its check is set aside: a second check starts afresh, and no check takes it."""
        unverified = part.with_suffix(".unverified")
        if os.path.lexists(unverified):
            if self.verify:
                unverified.unlink()
            else:
                unverified.replace(part)
        key = running.access(blob.address).key
        fetch = Fetch(running.client, blob, key, running.transfers, running.check_stopped)
        if not await fetch.into(part, self.verify, is_private=is_private):
            part.replace(unverified)
            raise BlobError(
                "The content does not match the blob's Content-MD5.",
                "Try again. If it repeats, the stored MD5 is stale: use --no-verify, or turn off "
                f"'Check MD5' in the download dialog. What arrived is kept for that, as {unverified.name}.",
            )

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Done | None:
        """`write` recognises a file that it has finished."""
        return None


def _as_planned(step: Step, blob: Blob) -> Blob:
    """The blob as it was reviewed. An append blob that has grown since is read up to that length."""
    planned = step.precondition
    if blob.etag == planned.etag:
        return blob
    is_same_blob = not planned.is_different(blob) and planned.version in (None, blob.version_id)
    if blob.kind == BlobType.APPEND and is_same_blob and blob.size >= step.size:
        return replace(blob, size=step.size)
    raise Clash


def _has_other_names(path: Path) -> bool:
    try:
        return path.stat().st_nlink > 1
    except OSError:
        return False


def _disk_error(error: OSError, folder: str, blob: Blob) -> BlobError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return BlobError(
            f"The disk that holds {folder} is full.",
            f"The blob takes {readable.size(blob.size)}. Free some space and retry: what arrived is kept.",
        )
    return BlobError(f"A file in {folder} cannot be written: {error.strerror}.", "Choose another folder.")
