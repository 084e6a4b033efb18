"""Planning the retry or the undo of a job, from its steps in the journal."""

from collections.abc import AsyncIterator, Callable, Iterator
from dataclasses import replace

from blobtui.changes.change import BlobChange, Step
from blobtui.changes.outcomes import Skip
from blobtui.changes.precondition import Precondition
from blobtui.jobs.job import UNSETTLED, Job, JournalEntry, Purpose, State, StepId
from blobtui.jobs.journal import Journal
from blobtui.jobs.plan import Plan
from blobtui.jobs.planner import Planner, Wanted
from blobtui.jobs.targets import CHUNK

#: True for the steps whose blobs are meant.
Only = Callable[[Step], bool]
_UNCONFIRMED = Skip("it is not known whether it was changed, since it could not be read")


async def plan_retry(journal: Journal, job: Job, planner: Planner, only: Only | None) -> Plan:
    """Plan the failed steps again, under the same preconditions, against today's values."""
    taken = await _taken_by(Purpose.RETRY, journal, job)
    async for blobs in _steps_by_blob(journal, job, only):
        free = [entries for entries in blobs if not _skip_if_taken(entries, taken, planner.plan)]
        await planner.add([retry for entries in free for retry in _retries(entries)])
    return planner.finish()


async def plan_undo(journal: Journal, job: Job, planner: Planner, only: Only | None) -> Plan:
    """Plan the reverse of every step that is in force, whether the job did it or a retry of the job."""
    taken = await _taken_by(Purpose.UNDO, journal, job)
    async for blobs in _steps_by_blob(journal, job, only):
        if not blobs:
            continue
        retries = await journal.retries_of(job, blobs[0][0].id.number, blobs[-1][-1].id.number)
        reversals = []
        for entries in blobs:
            done = [retries.get(entry.id, entry) for entry in entries]
            if _skip_if_taken(done, taken, planner.plan):
                continue
            for entry in done:
                reverse = _reverse(entry, done)
                if isinstance(reverse, Skip):
                    planner.plan.skip(entry.step.address, reverse, entry.id)
                elif reverse:
                    wanted = Wanted(reverse.change, reverse.precondition, reverse.expected, entry.id)
                    reversals.append((reverse, wanted))
        await planner.add(reversals)
    return planner.finish()


def _reverse(entry: JournalEntry, entries: list[JournalEntry]) -> BlobChange | Skip | None:
    """What undoes one of a blob's steps, why nothing can, or None if the step was never made."""
    step = entry.step
    if entry.state in (State.DONE, State.KEPT):
        return step.change.reverse(replace(step, precondition=_as_left(entry, entries)))
    if entry.state is State.UNKNOWN:
        return Skip(f"there is no telling whether it was changed: {entry.cause}")
    if entry.state is State.SENT:
        return _UNCONFIRMED
    if entry.state in UNSETTLED:
        return step.change.reverse_unfinished(step) or Skip("the service is still copying it")
    return None


async def _taken_by(purpose: Purpose, journal: Journal, job: Job) -> dict[StepId, int]:
    """The steps that an earlier retry or undo has begun on and not finished with, and that job's id."""
    return {
        entry.settles: member.id
        for member in await journal.family(job)
        if member.purpose == purpose and member.unsettled
        for entry in await journal.unsettled_steps(member)
        if entry.settles
    }


def _skip_if_taken(entries: list[JournalEntry], taken: dict[StepId, int], plan: Plan) -> bool:
    other = next((taken[entry.id] for entry in entries if entry.id in taken), None)
    if other:
        plan.skip(entries[0].step.address, Skip(f"job {other} has not finished with it: resume that"))
    return other is not None


def with_own_writes(precondition: Precondition, entries: list[JournalEntry]) -> Precondition:
    """A precondition with the ETag that the job's own steps have given the blob."""
    for _ in entries:  # a retry may have run them in another order
        for entry in entries:
            if entry.state is not State.FAILED:  # its ETags are those of a blob that it put back
                precondition = precondition.after_write(entry.old_etag, entry.step.new_etag)
    for entry in entries:
        precondition = entry.step.change.past(entry.step, precondition)
    return precondition


async def _steps_by_blob(
    journal: Journal, job: Job, only: Only | None
) -> AsyncIterator[list[list[JournalEntry]]]:
    async for blobs in journal.steps_by_blob(job, CHUNK):
        yield [entries for entries in blobs if only is None or only(entries[0].step)]


def _retries(entries: list[JournalEntry]) -> Iterator[tuple[BlobChange, Wanted]]:
    for entry in entries:
        if entry.state is State.FAILED:
            step = entry.step
            precondition = with_own_writes(step.precondition, entries)
            change = step.change.for_retry(step)
            wanted = Wanted(change, precondition, None, entry.id, entry.waits, entry.direction)
            yield BlobChange(step.address, change), wanted


def _as_left(entry: JournalEntry, entries: list[JournalEntry]) -> Precondition:
    """The blob as the job left it, without the job's filter: an undo applies whether or not that matches."""
    old = entry.step.precondition
    precondition = Precondition(old.etag, old.version, old.content)
    return precondition if entry.step.change.changes_listing else with_own_writes(precondition, entries)
