"""Seeing a step through once the service has begun it: waiting for a copy, and taking back one that fails."""

import asyncio
from collections.abc import Awaitable, Callable
from itertools import count

from blobtui.changes.change import BlobChange, Step
from blobtui.changes.outcomes import (
    NO_VALUES,
    OVERWRITTEN_SINCE,
    CannotTell,
    Damaged,
    Done,
    Evidence,
    InProgress,
    Skip,
    TakenBack,
    Values,
)
from blobtui.changes.precondition import Precondition
from blobtui.jobs.job import JournalEntry, Outcome, State
from blobtui.jobs.reconcile import StepContext, Stopped, evidence_of
from blobtui.jobs.recorder import Recorder
from blobtui.model.errors import BlobError, ServiceError

#: How a step ends that the service had begun.
Ending = Done | Damaged | TakenBack | CannotTell
_MOST_SECONDS_BETWEEN_POLLS = 1.0
_LOCKED_IN = "The name keeps an empty blob for as long as the hold or policy lasts. Use another name."
_CANCELLED = ("Its copy was stopped and taken back.", "Resume the job to make it after all.")


class StepWriting:
    """What a change is given while it writes one step."""

    def __init__(
        self, context: StepContext, journal_as_sent: Callable[[Values], Awaitable[None]] | None
    ) -> None:
        self.client, self.transfers = context.client, context.transfers
        self.access, self.check_stopped, self.remark = context.access, context.check_stopped, context.remark
        self.undeleted, self.notes_of_reversals = context.undeleted, context.notes_of_reversals
        self.download_when_ready = context.download_when_ready
        self._journal_as_sent = journal_as_sent

    async def sending(self, notes: Values) -> None:
        if self._journal_as_sent:
            await self._journal_as_sent(notes)


class CopyFollower:
    """Waits for a step's copy, and takes it back if it fails or the job is cancelled.

    Each state is on disk before the next request leaves, so that a job may be killed at any point.
    """

    def __init__(self, context: StepContext, recorder: Recorder) -> None:
        self._context = context
        self._recorder = recorder

    async def see_through(self, entry: JournalEntry, evidence: Evidence) -> Ending:
        if isinstance(evidence, InProgress):
            await self._record(entry, State.COPYING, evidence)
            evidence = await self._wait(entry, evidence)
        if isinstance(evidence, Damaged):
            await self._record(entry, State.DAMAGED, evidence)
        if isinstance(evidence, InProgress | Damaged):
            return await self._take_back(entry)
        return evidence

    async def _wait(self, entry: JournalEntry, evidence: Evidence) -> Evidence:
        """Poll until the copy has ended, or the job is cancelled."""
        polls = count(1)
        try:
            while isinstance(evidence, InProgress) and not self._context.cancelled:
                self._context.check_stopped()
                self._context.copies[entry.id] = evidence
                await self._pause(next(polls))
                evidence = await self.look(entry)
        finally:
            self._context.copies.pop(entry.id, None)
        return evidence

    async def _take_back(self, entry: JournalEntry) -> Ending:
        """Run the step's undo, and then judge the result by what the account shows."""
        reversal, refusal = entry.step.change.reverse_unfinished(entry.step), None
        try:
            if reversal:
                await self._run(reversal)
        except BlobError as error:
            if error.transient or error.uncertain:
                raise
            refusal = error
        evidence = await self.look(entry)
        if isinstance(evidence, InProgress):
            raise refusal or Stopped
        if isinstance(evidence, Damaged) and refusal:
            cause = f"{evidence.error.cause} Taking that back was refused: {refusal.cause}"
            is_locked_in = isinstance(refusal, ServiceError) and refusal.code.startswith("BlobImmutable")
            next_step = _LOCKED_IN if is_locked_in else evidence.error.next_step
            return evidence._replace(error=BlobError(cause, next_step))
        if isinstance(evidence, TakenBack) and self._context.cancelled:
            return evidence._replace(error=BlobError(*_CANCELLED))
        return evidence

    async def _run(self, reversal: BlobChange) -> None:
        """Carry out an undo on the spot.

        It has no entry in the journal: the step that it takes back stands for it, and can recognise it.
        """
        change, context, polls = reversal.change, self._context, count(1)
        step = Step(reversal.address, change, Precondition(), NO_VALUES, NO_VALUES, NO_VALUES, 0)
        result: Evidence | Skip | None
        result = await change.write(step, await context.read(step), StepWriting(context, None))
        while isinstance(result, InProgress):
            await self._pause(next(polls))
            result = await change.reconcile(step, await context.read(step), context)

    async def look(self, entry: JournalEntry) -> Evidence:
        """What the account shows now of a step that the service is known to have begun."""
        blob = await self._context.read(entry.step)
        return await evidence_of(entry, blob, self._context) or OVERWRITTEN_SINCE

    async def _record(self, entry: JournalEntry, state: State, evidence: InProgress | Damaged) -> None:
        entry.state = state
        entry.add_notes(evidence.notes)
        self._recorder.add(Outcome(entry, state, evidence))
        await self._recorder.save()

    async def _pause(self, poll: int) -> None:
        retries = self._context.client.pipeline.retries
        await asyncio.sleep(min(_MOST_SECONDS_BETWEEN_POLLS, retries.pause(min(poll, retries.attempts))))
