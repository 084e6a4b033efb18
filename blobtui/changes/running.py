"""Carrying changes out: the order of a job's steps, and what a step may use."""

import contextlib
from collections.abc import Awaitable, Callable, Iterator, Mapping
from enum import IntEnum
from typing import Protocol

from blobtui.catalog.live.access import Access
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.rest.client import BlobClient
from blobtui.transfer.pieces import Transfers

#: Stores that a blob is to be downloaded once it is online, given a `Download`'s folder and strip.
QueueDownload = Callable[[Blob, str, str], Awaitable[None]]


class Phase(IntEnum):
    """Within a job, lower phases finish first: metadata is written before protection or Archive blocks it."""

    DELETE_POLICY = 10
    CLEAR_HOLD = 11
    METADATA = 20
    PROPERTIES = 25
    TAGS = 30
    MAKE_FOLDERS = 40
    OTHER = 50
    LAST_COPIES = 55
    END_MOVE = 60
    SET_POLICY = 70
    SET_HOLD = 71
    TIER = 90
    AFTER_TIER = 95


class Running(Protocol):
    """What a change may use while it is carried out."""

    client: BlobClient
    transfers: Transfers
    #: The blobs for which this run has sent Undelete Blob, which restores all of a blob's history at once.
    undeleted: set[Address]

    def access(self, address: Address) -> Access: ...

    def check_stopped(self) -> None:
        """Raises if the job has been cancelled. For work that takes long."""

    def remark(self, text: str) -> None:
        """Tell the user something about a step that did succeed."""

    async def notes_of_reversals(self, etag: str, name: str) -> set[str]:
        """The values of one note, among our undone steps and their undos that led to this ETag."""

    async def download_when_ready(self, blob: Blob, folder: str, strip: str) -> None:
        """Put a download on the watchlist. It is on disk when this returns."""


class Writing(Running, Protocol):
    """What a change may use while it writes one step."""

    async def sending(self, notes: Mapping[str, str | None]) -> None:
        """Journal the step as sent, with these notes added. They are on disk when this returns."""


@contextlib.contextmanager
def after_write() -> Iterator[None]:
    """Around the requests that follow a step's write: their failure does not mean that the write failed."""
    try:
        yield
    except BlobError as error:
        error.uncertain = True
        raise
