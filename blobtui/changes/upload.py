"""Uploading files and folders as block blobs."""

import asyncio
import os
import stat
from collections.abc import AsyncIterator, Awaitable, Callable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from blobtui.catalog.live.lookup import read_or_absent
from blobtui.changes import smart
from blobtui.changes.change import BlobChange, Change, Effect, PlanContext, Planning, Step
from blobtui.changes.container_rules import with_lock_in
from blobtui.changes.copying import REPLACED_VERSION, TAG_COUNT, own_tier, tag_notes
from blobtui.changes.delete import removal
from blobtui.changes.fingerprint import digest_of_headers
from blobtui.changes.outcomes import OVERWRITTEN_SINCE, CannotTell, Done, Evidence, Skip, Stale, Why
from blobtui.changes.promote import restoration
from blobtui.changes.properties import HIDDEN_BY_SAS
from blobtui.changes.running import Running, Writing
from blobtui.cost import moves
from blobtui.model import protection, tiers
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType, Tier
from blobtui.model.errors import BlobError, InvalidInput, ServiceError
from blobtui.model.names import blob_name_problem
from blobtui.rest import files
from blobtui.rest.guards import Conditions, guard_headers, present, tags_unchanged
from blobtui.text import readable
from blobtui.transfer import upload
from blobtui.transfer.content_types import content_type

BLOB_EXISTS = "the blob exists"
_CONTENT = "content"
_NOTE_FILE_STAMP, _NOTE_METADATA_DIGEST, _KEPT_TAG_COUNT = "file", "kept_metadata", "replaced_tag_count"
_SENT_MD5 = "sent_md5"
_FILES_AT_ONCE = 5000
_DISK_IMAGES = (".vhd", ".vhdx")
_NOT_A_DISK = (
    "A disk image is uploaded as a block blob, which Azure cannot attach to a virtual machine. "
    "For that it has to be a fixed-size VHD in a page blob."
)
#: A callback that takes the content's MD5 and returns the headers of the request that creates the blob. It
#: journals the write as sent, so the caller has to send that request next.
HeadersForMd5 = Callable[[str], Awaitable[dict[str, str]]]


class Content(NamedTuple):
    """What is known of the bytes to upload, before they are read."""

    #: The size in bytes. None for a stream that has not been read yet.
    size: int | None
    #: A file's size and modification time as text, to tell later whether it has changed. Empty for a stream.
    stamp: str


@dataclass(frozen=True)
class Upload(Change):
    """Uploads one local file, as a new blob or over one that exists."""

    path: str
    #: The tier to upload into. None means the account's default, or the tier of the blob that is replaced.
    tier: str | None = None
    overwrite: bool = False

    kind = "upload"
    unpriced = ("requests", "storage")
    changes_listing = True
    target_may_be_missing = True
    takes_unreadable = True
    needs_fresh_read = True
    journals_its_write = True
    most_at_once = 8

    def describe(self) -> str:
        return f"Upload {self.path}"

    def describe_done(self, blobs: str) -> str:
        return f"Uploaded {blobs}"

    # The methods that a subclass overrides to upload something other than a local file

    def content(self) -> Content | Skip:
        try:
            found = os.stat(self.path)
        except OSError as error:
            return Skip(f"the file cannot be read: {error.strerror}")
        if not stat.S_ISREG(found.st_mode):
            return Skip("not a regular file")
        if found.st_size > upload.MAX_FILE:
            return Skip(f"larger than the limit of {readable.size(upload.MAX_FILE)}")
        return Content(found.st_size, upload.stamp(found))

    async def md5_for_old_step(self, step: Step) -> str | None:
        """The content's MD5, or None if the file is gone or changed.

        Only a step journalled in state format 1 or 2 needs this. Later steps note the MD5 that they sent.
        """
        if not self._is_unchanged(step):
            return None
        return await asyncio.to_thread(upload.md5_of_file, self.path)

    def properties(self, blob: Blob) -> dict[str, str]:
        """The HTTP properties that the new content gets, given the blob that it replaces."""
        return {**blob.http, "Content-Encoding": "", "Content-Type": content_type(self.path)}

    def tier_for(self, blob: Blob) -> str | None:
        """The tier to ask for. Azure passes the old one on unasked, but is not known to do so for Smart."""
        return self.tier or (own_tier(blob) if blob.tier == Tier.SMART else None)

    async def send(self, step: Step, blob: Blob, running: Running, blob_headers: HeadersForMd5) -> str:
        """Write the content over `blob`, and return the new ETag."""

        async def headers_if_unchanged(content_md5: str) -> dict[str, str]:
            if upload.stamp(os.fstat(file.fileno())) != step.notes[_NOTE_FILE_STAMP]:
                raise BlobError("The file changed after the preview, so it was not uploaded.", "Retry it.")
            return await blob_headers(content_md5)

        try:
            with open(self.path, "rb") as file:
                return await upload.send_file(
                    running.client,
                    step.address,
                    file,
                    step.size,
                    headers_for_blocks(blob, running.access(step.address).lease_id),
                    headers_if_unchanged,
                    running.transfers,
                    running.check_stopped,
                )
        except OSError as error:
            raise BlobError(f"A file cannot be read: {error.strerror}.", "Check it and retry.") from None

    # The change itself

    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        content = self.content()
        if isinstance(content, Skip):
            return content
        size = "size not yet known" if content.size is None else readable.size(content.size)
        if self.tier and (reason := tiers.obstacle(Blob(blob.address), self.tier, context.account)):
            return Skip(reason)
        effect = Effect(
            {_CONTENT: None},
            {_CONTENT: f"{size}, {content_type(self.path)}"},
            size=content.size or 0,
            notes={_NOTE_FILE_STAMP: content.stamp, _NOTE_METADATA_DIGEST: _digest_of_metadata(blob)},
        )
        if self.path.lower().endswith(_DISK_IMAGES):
            effect = effect.with_alert(_NOT_A_DISK)
        if self.tier:  # without a version to bring back, an overwrite has no undo to warn of
            for alert in smart.alerts_for(blob.tier if blob.version_id else None, self.tier, context.account):
                effect = effect.with_alert(alert.text)
        if blob.deleted:
            return _in_tier(effect, None, self.tier)
        return self._obstacle_to_replacing(blob, context) or self._replacing(effect, blob, context)

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planning)
        return [
            await with_lock_in(effect, blob.address.container, planning.account_info)
            for blob, effect in zip(blobs, effects, strict=True)
        ]

    def _obstacle_to_replacing(self, blob: Blob, context: PlanContext) -> Skip | None:
        if not self.overwrite:
            return Skip(BLOB_EXISTS)
        if blob.kind != BlobType.BLOCK or blob.customer_key_sha256:
            return Skip("only block blobs without a customer key are replaced")
        if blob.archived:
            return Skip("an archived blob cannot be overwritten: it has to be deleted first")
        if not blob.http_is_whole:
            return Skip(HIDDEN_BY_SAS)
        if reason := protection.overwrite_obstacle(context.container):
            return Skip(reason)
        return context.lease_obstacle(blob)

    def _replacing(self, effect: Effect, blob: Blob, context: PlanContext) -> Effect:
        warnings = ["Replaced blobs keep their tags and metadata."]
        if blob.legal_hold or blob.retention:
            effect = effect.with_alert(
                "The legal hold or retention policy stays on the version that is replaced."
            )
        if not self.tier and blob.tier in (*tiers.MINIMUM_DAYS, Tier.SMART):
            warnings.append(f"The new content inherits the {blob.tier} tier.")
        effect = effect.with_warnings(*warnings)._replace(
            before={_CONTENT: readable.size(blob.size)},
            notes={**effect.notes, REPLACED_VERSION: blob.version_id, _KEPT_TAG_COUNT: str(blob.tag_count)},
        )
        # With versioning the old content stays as a previous version, so it is neither lost nor deleted
        # before its tier's minimum stay is over.
        if not blob.version_id:
            effect = effect._replace(
                irreversible="Without versioning, the old content may be gone for good.",
                billed=moves.early_overwrite(blob, context.now),
            )
        return _in_tier(effect, blob.tier, self.tier or blob.tier)

    async def write(self, step: Step, blob: Blob, running: Writing) -> Done | Skip:
        try:
            etag = await self.send(step, blob, running, lambda md5: self._commit_headers(blob, md5, running))
        except ServiceError as error:
            if error.code == "BlobAlreadyExists":
                return Skip("someone else has created it", Why.CHANGED)
            # Another writer's commit discards our blocks, which may be noticed before the condition is.
            is_discarded = error.code == "InvalidBlockList"
            if is_discarded and (await read_or_absent(running.client, step.address)).etag != blob.etag:
                return Skip("someone else has written to it", Why.CHANGED)
            raise
        return Done(None, blob.etag or None, etag)

    async def _commit_headers(self, blob: Blob, content_md5: str, running: Writing) -> dict[str, str]:
        """Journal the write, and give the headers of the request that makes the blob.

        Sending the blocks may have taken hours, so what a replaced blob keeps is read only now.
        """
        conditions = Conditions(if_none_match="*")
        if not blob.deleted:
            reviewed, blob = blob.etag, await read_or_absent(running.client, blob.address)
            if blob.etag != reviewed:
                raise Stale
            conditions = Conditions(if_match=blob.etag)
        tags = await running.client.get_tags(blob.address) if blob.tag_count else {}
        await running.sending({_SENT_MD5: content_md5, REPLACED_VERSION: blob.version_id, **tag_notes(tags)})
        http = {**self.properties(blob), "Content-MD5": content_md5}
        return {
            **files.blob_headers(http, self.tier_for(blob), conditions),
            **{f"x-ms-meta-{name}": value for name, value in (blob.metadata or {}).items()},
            **present({"x-ms-tags": files.tag_header(tags)}),
            **guard_headers(if_tags=tags_unchanged(tags)),
            **headers_for_blocks(blob, running.access(blob.address).lease_id),
        }

    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        if blob.etag == step.precondition.etag:
            return None
        if blob.deleted or blob.size != step.size:
            return OVERWRITTEN_SINCE
        sent_md5 = step.notes.get(_SENT_MD5) or await self.md5_for_old_step(step)
        if sent_md5 is None:
            return CannotTell(
                "the blob has changed, and the file that was sent is no longer there to compare"
            )
        expected = {**self.properties(blob), "Content-MD5": sent_md5}
        if any(blob.http.get(name) != expected.get(name) for name in ("Content-MD5", "Content-Type")):
            return OVERWRITTEN_SINCE
        if step.notes.get(_NOTE_METADATA_DIGEST) not in (None, _digest_of_metadata(blob)):
            return Done(blob)  # someone else has edited it since, so an undo leaves it
        notes = {TAG_COUNT: step.notes.get(TAG_COUNT) or step.notes.get(_KEPT_TAG_COUNT) or "0"}
        return Done(blob, step.precondition.etag or None, blob.etag, notes)

    def warning_for_undo(self, step: Step) -> str:
        """What to say if deleting a blob that this change made would leave no copy of its content."""
        if self._is_unchanged(step):
            return ""
        return "The file that was uploaded is gone or has changed: this may be the only copy."

    def _is_unchanged(self, step: Step) -> bool:
        content = self.content()
        return not isinstance(content, Skip) and content.stamp == step.notes.get(_NOTE_FILE_STAMP)

    def reverse(self, step: Step) -> BlobChange | Skip:
        return (
            restoration(step)
            if step.precondition.etag
            else removal(step.address, step, self.warning_for_undo(step))
        )


def headers_for_blocks(blob: Blob, lease_id: str | None) -> dict[str, str]:
    """What each block needs if it is to replace `blob`."""
    return guard_headers(lease_id) | present({"x-ms-encryption-scope": blob.encryption_scope})


async def uploads_of(
    source: Path,
    folder: Folder,
    tier: str | None,
    overwrite: bool,
    base: Path | None = None,
    kind: type[Upload] = Upload,
) -> AsyncIterator[list[BlobChange | tuple[str, Skip]]]:
    """The uploads of a file or of all that is in a folder, a chunk at a time.

    Files go into `folder` under their paths below `base`, which is by default the source's parent. A path
    that cannot be uploaded comes with the reason.
    """
    base = base or source.parent
    if not os.path.exists(source):
        raise InvalidInput(f"{source} does not exist.", "Check the path.")
    found = upload.walk(source)
    while paths := await asyncio.to_thread(lambda: list(islice(found, _FILES_AT_ONCE))):
        chunk: list[BlobChange | tuple[str, Skip]] = []
        for path, trouble in paths:
            address = Address(folder.container, folder.prefix + path.relative_to(base).as_posix())
            if problem := trouble or blob_name_problem(address.name):
                chunk.append((str(path), Skip(problem)))
            else:
                chunk.append(BlobChange(address, kind(str(path), tier, overwrite)))
        yield chunk


def _in_tier(effect: Effect, old: str | None, new: str | None) -> Effect:
    if days := tiers.MINIMUM_DAYS.get(new or ""):
        effect = effect.with_warnings(f"{new} is billed for at least {days} days, counted from the upload.")
    return effect._replace(before={**effect.before, "tier": old}, after={**effect.after, "tier": new})


def _digest_of_metadata(blob: Blob) -> str:
    return digest_of_headers(replace(blob, http={}))
