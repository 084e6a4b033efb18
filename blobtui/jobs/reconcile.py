"""Reading a step's blob, and finding out what became of a step that was sent. Nothing here writes."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from blobtui.catalog.live.access import NO_ACCESS, Access
from blobtui.catalog.live.account_info import AccountInfo
from blobtui.catalog.live.bulk_reader import BulkReader
from blobtui.changes.change import Step
from blobtui.changes.outcomes import CannotTell, Damaged, Done, Evidence, InProgress, TakenBack
from blobtui.changes.running import QueueDownload
from blobtui.jobs import links
from blobtui.jobs.follow_ups import with_own_writes
from blobtui.jobs.job import UNSETTLED, Job, JournalEntry, Outcome, Stage, State, StepId
from blobtui.jobs.journal import Journal
from blobtui.jobs.own_writes import past_own_edits
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, NotFound, Refused
from blobtui.model.include import HISTORY, Includable, Include, IncludeSet, RowProperty
from blobtui.rest.client import BlobClient
from blobtui.transfer.pieces import Transfers

_AT_ONCE = 16
_STATE_FOR = {
    Done: State.DONE,
    InProgress: State.COPYING,
    Damaged: State.DAMAGED,
    TakenBack: State.PENDING,
    CannotTell: State.UNKNOWN,
}


class Stopped(Exception):
    """Raised in a step whose job has been cancelled or halted."""


class StepContext:
    """What changes are given while they are carried out or reconciled."""

    def __init__(
        self,
        client: BlobClient,
        account_info: AccountInfo,
        accesses: Mapping[Address, Access],
        journal: Journal,
        queue_download: QueueDownload,
    ) -> None:
        self.client = client
        self.transfers = Transfers()
        self.remarks: set[str] = set()
        self.undeleted: set[Address] = set()
        self.downloads_queued = 0
        self.stopped = False
        #: True if it was stopped for good, so that pending copies are to be aborted.
        self.cancelled = False
        #: The copies that the service is making for steps of this run.
        self.copies: dict[StepId, InProgress] = {}
        self._account_info = account_info
        self._accesses = accesses
        self._journal = journal
        self._queue_download = queue_download

    def access(self, address: Address) -> Access:
        return self._accesses.get(address, NO_ACCESS)

    def check_stopped(self) -> None:
        if self.stopped:
            raise Stopped

    def remark(self, text: str) -> None:
        self.remarks.add(text)

    async def notes_of_reversals(self, etag: str, name: str) -> set[str]:
        return await self._journal.store.read(lambda database: links.notes_of_reversals(database, etag, name))

    async def download_when_ready(self, blob: Blob, folder: str, strip: str) -> None:
        await self._queue_download(blob, folder, strip)
        self.downloads_queued += 1

    async def read(self, step: Step, *, as_evidence: bool = False) -> Blob:
        """The step's blob, with all that its precondition needs. An absent one is marked as deleted.

        For a kind that `takes_unreadable`, so is one that may not be read, unless it is wanted `as_evidence`.
        """
        absent = Blob(step.address, deleted=True)
        if not step.address.name:
            return absent
        try:
            reads = _reads([step])
            blob = await BulkReader(self.client, reads, self._accesses).read_one(step.address)
            return (await self._completed([blob], reads))[0]
        except NotFound as error:
            if error.code == "ContainerNotFound":
                raise
        except Refused as error:
            if as_evidence or not step.change.takes_unreadable or step.precondition.etag or error.is_outage:
                raise
        return absent

    async def read_many(self, steps: Sequence[Step]) -> dict[Address, Blob]:
        """Read the steps' blobs in few requests. One that the result lacks has to be read by itself."""
        addresses = [step.address for step in steps if step.address.name]
        reads = _reads(steps)
        found = await BulkReader(self.client, reads, self._accesses).read(addresses)
        blobs = {address: blob for address, blob in found.items() if isinstance(blob, Blob)}
        return dict(zip(blobs, await self._completed(list(blobs.values()), reads), strict=True))

    async def follow_own_edits(self, entry: JournalEntry, blob: Blob) -> None:
        """Let a step know its blob again, if only our own later jobs have moved the ETag."""
        step = entry.step
        if blob.etag != step.precondition.etag:
            precondition = await past_own_edits(self._journal, step.precondition, step.change.guard, blob)
            entry.step = replace(step, precondition=precondition)

    async def _completed(self, blobs: list[Blob], reads: IncludeSet) -> list[Blob]:
        return await self._account_info.add_immutability(blobs) if RowProperty.CONTAINER in reads else blobs


async def evidence_of(entry: JournalEntry, blob: Blob, context: StepContext) -> Evidence | None:
    """What became of a step, or None if it was not made. Run, resume, retry and undo all ask here."""
    await context.follow_own_edits(entry, blob)
    if entry.state not in UNSETTLED:
        return None
    return await entry.step.change.reconcile(entry.step, blob, context)


async def reconcile(journal: Journal, job: Job, context: StepContext) -> None:
    """Bring a job's unsettled steps up to date with the account. The caller holds its lock.

    A step stays as it is if its own blob cannot be read. A failure that every blob would have is raised.
    """
    entries = await journal.unsettled_steps(job)
    await follow_own_writes(journal, entries)
    found = await context.read_many(
        [entry.step for entry in entries if not entry.step.change.needs_fresh_read]
    )
    outcomes: list[Outcome] = []

    async def settle(entry: JournalEntry) -> None:
        try:
            blob = found.get(entry.step.address) or await context.read(entry.step, as_evidence=True)
            evidence = await evidence_of(entry, blob, context)
        except BlobError as error:
            if error.affects_every_blob:
                raise
        else:
            state = _STATE_FOR[type(evidence)] if evidence else State.PENDING
            if state is State.PENDING and job.counts[State.UNDONE]:  # an undo has ended the job
                state = State.DROPPED
            outcomes.append(Outcome(entry, state, evidence))

    try:
        for start in range(0, len(entries), _AT_ONCE):
            results = await asyncio.gather(
                *map(settle, entries[start : start + _AT_ONCE]), return_exceptions=True
            )
            if failure := next(filter(None, results), None):
                raise failure
    finally:
        await journal.save(job, list(outcomes))
    if not job.left and job.stage == Stage.OPEN:
        job.stage, job.ended = Stage.CLOSED, time.time()
        await journal.save(job, [])


async def follow_own_writes(
    journal: Journal, entries: Sequence[JournalEntry]
) -> dict[StepId, list[JournalEntry]]:
    """Update the expected ETags after this job's own writes. Returns each step's earlier steps."""
    earlier = await journal.earlier_steps(entries)
    for entry in entries:
        if entry.id in earlier:
            precondition = with_own_writes(entry.step.precondition, earlier[entry.id])
            entry.step = replace(entry.step, precondition=precondition)
    return earlier


def _reads(steps: Sequence[Step]) -> IncludeSet:
    """What a read of these steps' blobs has to include.

    Metadata comes with every read anyway, and history matters only to planning.
    """
    reads: set[Includable] = set()
    for step in steps:
        reads |= step.change.listing_includes | step.precondition.reads
    return frozenset(reads) - HISTORY - {Include.METADATA}
