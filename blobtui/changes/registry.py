"""Every kind of change, by the name that it has in the journal."""

import json
from functools import lru_cache

from blobtui.changes.change import Change
from blobtui.changes.container import CreateContainer
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.discard_copy import DiscardCopy
from blobtui.changes.download import Download
from blobtui.changes.folders import DeleteFolder, MakeFolder
from blobtui.changes.lease import BreakLease
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.move import DeleteOriginal, MoveBlob
from blobtui.changes.promote import Promote
from blobtui.changes.properties import EditProperties
from blobtui.changes.prune import Prune
from blobtui.changes.put_back import PutBack
from blobtui.changes.rehydrate_download import RehydrateAndDownload
from blobtui.changes.rename import Rename
from blobtui.changes.replace_text import ReplaceText
from blobtui.changes.retention import SetRetention
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.changes.upload import Upload
from blobtui.changes.upload_stream import UploadStream
from blobtui.model.errors import BlobError

KINDS: tuple[type[Change], ...] = (
    BreakLease,
    Copy,
    CreateContainer,
    Delete,
    DeleteFolder,
    DeleteOriginal,
    DiscardCopy,
    Download,
    EditMetadata,
    EditProperties,
    EditTags,
    MakeFolder,
    MoveBlob,
    Promote,
    Prune,
    PutBack,
    RehydrateAndDownload,
    Rename,
    ReplaceText,
    SetLegalHold,
    SetRetention,
    SetTier,
    TakeSnapshot,
    Undelete,
    Upload,
    UploadStream,
)
_BY_NAME = {kind.kind: kind for kind in KINDS}


@lru_cache(maxsize=256)
def decode_change(text: str) -> Change:
    """The inverse of `Change.encoded`."""
    values = json.loads(text)
    try:
        return _BY_NAME[values.pop("kind")](**values)
    except (KeyError, TypeError):
        raise BlobError("The job was recorded by a newer blobtui.", "Upgrade to work with it.") from None
