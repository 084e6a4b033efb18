"""Taking steps from a read to a write: reconcile, test the precondition, mark as sent, send."""

import asyncio
from collections.abc import Callable
from functools import partial
from itertools import count

from blobtui.changes.outcomes import (
    CannotTell,
    Clash,
    Damaged,
    InProgress,
    Skip,
    Stale,
    TakenBack,
    Values,
    Why,
)
from blobtui.jobs.job import UNSETTLED, JournalEntry, Outcome, State
from blobtui.jobs.reconcile import StepContext, Stopped, evidence_of
from blobtui.jobs.recorder import Recorder
from blobtui.jobs.sender import Sending
from blobtui.jobs.unfinished import CopyFollower, Ending, StepWriting
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, Refused, ServiceError
from blobtui.rest.batch import send_batch
from blobtui.rest.health import loop_time
from blobtui.state.store import StateError

#: How often a step is read and tested again because another writer got in first.
_MOST_RACES = 5
_RACE_CODES = (
    "BlobAlreadyExists",
    "BlobNotFound",
    "ConditionNotMet",
    "SourceConditionNotMet",
    "TargetConditionNotMet",
)
Result = Ending | Skip | BlobError
_UNREADABLE = CannotTell("a blob of that name exists now, and this credential may not read it")


class Writer:
    """Writes a run's steps. An entry's `state` is SENT for as long as a request of ours may have landed."""

    def __init__(
        self, context: StepContext, recorder: Recorder, finish: Callable[[JournalEntry, Result], None]
    ) -> None:
        #: Containers for which a batch was refused as a whole.
        self.unbatchable: set[str] = set()
        self._context = context
        self._recorder = recorder
        self._finish = finish
        self._follower = CopyFollower(context, recorder)
        self._retries = context.client.pipeline.retries

    async def write_one(self, entry: JournalEntry, blob: Blob | None) -> None:
        """Take one step to its end, trying again where that is safe.

        `blob` is a recent reading, if that will do for the first attempt.
        """
        races, failing_since = 0, None
        for attempt in count(1):
            try:
                return self._finish(entry, await self._attempt(entry, blob))
            except Stopped:
                return self._leave_open(entry)
            except StateError:
                raise
            except BlobError as error:
                blob = None
                if _lost_a_race(error) and not error.uncertain and races < _MOST_RACES:
                    races += 1
                    continue
                failing_since = failing_since or loop_time()
                if not self._may_try_again(error, attempt, failing_since):
                    return self._finish(entry, error)
            await self._pause(attempt)
            if self._context.stopped:
                return self._leave_open(entry)
        return None

    def _leave_open(self, entry: JournalEntry) -> None:
        if entry.state is not State.DAMAGED:  # that is on disk, with its cause
            self._recorder.add(Outcome(entry, entry.state))

    async def _attempt(self, entry: JournalEntry, blob: Blob | None) -> Result:
        context = self._context
        blob = blob or await context.read(entry.step)
        if evidence := await evidence_of(entry, blob, context):
            ending = await self._follower.see_through(entry, evidence)
            if isinstance(ending, Damaged) and not context.stopped:
                return await self._write_over(entry, ending)
            if not isinstance(ending, TakenBack) or context.cancelled:
                return ending
            entry.state = State.PENDING  # an earlier attempt has left nothing, so this is a new one
            entry.add_notes(ending.notes)
            self._recorder.add(Outcome(entry, State.PENDING, ending))
            blob = await context.read(entry.step)
            if self._objection(entry, blob):  # then the failure stands
                return ending
        elif objection := self._objection(entry, blob):
            return objection
        context.check_stopped()
        return await self._write(entry, blob)

    async def _write(self, entry: JournalEntry, blob: Blob) -> Result:
        change, was_in_doubt = entry.step.change, entry.state in UNSETTLED
        if not change.journals_its_write:
            await self._mark_sent([entry])
        try:
            result = await change.write(entry.step, blob, self._writing(entry))
        except StateError:
            raise
        except BlobError as error:
            # An earlier request may still arrive late, so only a lasting refusal ends an earlier doubt.
            may_yet_land = was_in_doubt and (_lost_a_race(error) or error.affects_every_blob)
            if not (error.uncertain or may_yet_land):
                entry.state = State.PENDING
                self._recorder.add(Outcome(entry, State.PENDING))
            raise
        if isinstance(result, Skip):
            return await self._unless_ours(entry, result) if was_in_doubt else change.explain(result)
        return await self._follower.see_through(entry, result)

    async def _write_over(self, entry: JournalEntry, damage: Damaged) -> Result:
        """Copy again over what a failed copy left, since that cannot be deleted."""
        step = entry.step
        blob = await self._context.read(step)
        if (
            blob.is_unfinished_copy and step.change.target_may_be_missing
        ):  # a restore copies to its own name, which was free
            blob = Blob(step.address, deleted=True)
        if self._objection(entry, blob):
            return damage
        try:
            result = await step.change.write(step, blob, self._writing(entry))
        except BlobError as error:
            if error.uncertain or error.transient or isinstance(error, StateError):
                raise
            result = await self._follower.look(entry)
        if isinstance(result, Skip):
            result = await self._follower.look(entry)
        return await self._follower.see_through(entry, result)

    async def _unless_ours(self, entry: JournalEntry, skip: Skip) -> Result:
        """The skip, unless what stood in the way of a second request was our first, arriving late."""
        try:
            blob = await self._context.read(entry.step, as_evidence=True)
        except Refused as error:
            if error.affects_every_blob:
                raise
            return _UNREADABLE
        if evidence := await evidence_of(entry, blob, self._context):
            return await self._follower.see_through(entry, evidence)
        return entry.step.change.explain(skip)

    def _writing(self, entry: JournalEntry) -> StepWriting:
        return StepWriting(self._context, partial(self._sending, entry))

    async def _sending(self, entry: JournalEntry, notes: Values) -> None:
        entry.add_notes(notes)
        await self._mark_sent([entry])

    async def verdict(self, entry: JournalEntry, blob: Blob) -> Result | None:
        """How a step of a batch ends without a write, or None if it is to be written."""
        evidence = await evidence_of(entry, blob, self._context)
        assert not isinstance(evidence, InProgress)  # no copy goes in a batch
        return evidence or self._objection(entry, blob)

    def _objection(self, entry: JournalEntry, blob: Blob) -> Skip | Clash | None:
        """Why a step that has not been made is not to be."""
        found = self._test(entry, blob)
        return entry.step.change.explain(found) if isinstance(found, Skip) else found

    def _test(self, entry: JournalEntry, blob: Blob) -> Skip | Clash | None:
        step = entry.step
        if blob.deleted and not step.change.target_may_be_missing:
            return step.change.if_absent
        if reason := step.precondition.failure(blob, step.change.guard):
            return Skip(reason, Why.CHANGED)
        if step.change.needs_content and (reason := blob.missing_content):
            return Skip(reason)
        try:
            return step.change.check(step, blob)
        except Clash as clash:
            entry.state = State.PENDING
            return clash

    async def write_batch(
        self, parts: list[tuple[JournalEntry, Blob]], read_again: bool
    ) -> list[JournalEntry]:
        """Write steps of one container in a batch. Returns those that have to go singly instead."""
        singles: list[JournalEntry] = []
        if read_again:
            parts = await self._still_to_write([entry for entry, _ in parts], singles)
        failing_since = loop_time()
        for attempt in count(1):
            error, again = await self._send_batch(parts, singles)
            if error is None:
                break
            if not self._may_try_again(error, attempt, failing_since):
                for entry in again:
                    self._finish(entry, error)
                break
            await self._pause(attempt)
            if self._context.stopped:
                break
            parts = await self._still_to_write(again, singles)
        return singles

    async def _send_batch(
        self, parts: list[tuple[JournalEntry, Blob]], singles: list[JournalEntry]
    ) -> tuple[BlobError | None, list[JournalEntry]]:
        """Send one batch. Returns one of its errors, and the steps that may or may not have landed."""
        entries, context = [entry for entry, _ in parts], self._context
        if not parts or entries[0].step.address.container in self.unbatchable:
            singles += entries
            return None, []
        container, states = entries[0].step.address.container, [entry.state for entry in entries]
        calls = [e.step.change.batch_call(e.step, blob, context.access(e.step.address)) for e, blob in parts]
        await self._mark_sent(entries)
        try:
            results = await send_batch(context.client.pipeline, container, calls)
        except BlobError as error:
            if not error.transient:
                self.unbatchable.add(container)
            results = [error] * len(parts)
        failure, again = None, []
        for (entry, blob), state, result in zip(parts, states, results, strict=True):
            if isinstance(result, int):
                self._finish(entry, entry.step.change.batch_done(blob, result))
            elif result.uncertain and result.transient:
                failure = result
                again.append(entry)
            else:  # a part can be refused only for being in a batch, as with some SAS tokens
                entry.state = State.SENT if result.uncertain else state
                self._recorder.add(Outcome(entry, entry.state))
                singles.append(entry)
        return failure, again

    async def _still_to_write(
        self, entries: list[JournalEntry], singles: list[JournalEntry]
    ) -> list[tuple[JournalEntry, Blob]]:
        try:
            found = await self._context.read_many([entry.step for entry in entries])
        except BlobError:
            found = {}
        parts = []
        for entry in entries:
            blob = found.get(entry.step.address)
            if blob is None:
                singles.append(entry)
            elif verdict := await self.verdict(entry, blob):
                self._finish(entry, verdict)
            else:
                parts.append((entry, blob))
        return parts

    async def _mark_sent(self, entries: list[JournalEntry]) -> None:
        """Journal steps as sent. That is done at the last moment, since each then has to be reconciled."""
        if not entries[0].step.change.writes:
            return
        sending = Sending.now(self._context.client.credential.identity)
        for entry in entries:
            self._recorder.add(Outcome(entry, State.SENT, None, sending))
        try:
            await self._recorder.save()
            self._context.check_stopped()
        except BaseException:  # no request has left
            for entry in entries:
                self._recorder.add(Outcome(entry, entry.state))
            raise
        for entry in entries:
            entry.state = State.SENT

    def _may_try_again(self, error: BlobError, attempt: int, failing_since: float) -> bool:
        """True while a failed step is worth another attempt.

        A busy service is waited for. A link that is down is tried only to learn what became of a write.
        """
        if error.transient and not error.is_outage:
            return loop_time() - failing_since < self._retries.patience
        return error.uncertain and attempt < self._retries.attempts

    async def _pause(self, attempt: int) -> None:
        await asyncio.sleep(self._retries.pause(min(attempt, self._retries.attempts)))


def _lost_a_race(error: BlobError) -> bool:
    return isinstance(error, Stale) or (isinstance(error, ServiceError) and error.code in _RACE_CODES)
