"""Uploading only the files that are new, or that differ from their blobs."""

from dataclasses import dataclass
from pathlib import Path

from blobtui.changes.change import Effect, Planning
from blobtui.changes.outcomes import Skip, Why
from blobtui.changes.upload import Upload
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.transfer import same_content

SAME_CONTENT = Skip("already up to date", Why.ALREADY_SO)


@dataclass(frozen=True)
class UploadIfDifferent(Upload):
    """An upload that is skipped where the blob is shown to have the file's content already.

    Only the planning differs, so the journal records its steps as ordinary uploads.
    """

    plans_with_requests = True
    #: A blob that may not be read cannot be compared, and must not pass for absent.
    takes_unreadable = False

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        effects = await super().plan_all(blobs, planning)
        # This comes first, since a blob that could not be replaced is no trouble if it need not be.
        return [
            await self._reason_not_to_send(blob, planning) or effect
            for blob, effect in zip(blobs, effects, strict=True)
        ]

    async def _reason_not_to_send(self, blob: Blob, planning: Planning) -> Skip | None:
        content = self.content()
        if blob.deleted or blob.missing_content or isinstance(content, Skip) or content.size != blob.size:
            return None
        key = planning.context(blob).access.key
        try:
            is_same = await same_content.is_uploaded(Path(self.path), blob, planning.client, key)
        except OSError as error:
            return Skip(f"the file cannot be read: {error.strerror}")
        except BlobError as error:
            if error.affects_every_blob:
                raise
            return Skip(f"it could not be compared with the file: {error.cause}")
        # A file that was written to while it was read may differ by now.
        return SAME_CONTENT if is_same and self.content() == content else None
