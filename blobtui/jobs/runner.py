"""Running a journalled job: phase by phase, in waves, under a limit that backs off."""

import asyncio
import contextlib
import time
from collections import Counter, defaultdict, deque
from collections.abc import Awaitable, Callable, Iterator
from functools import partial

from blobtui.changes.change import Step
from blobtui.changes.outcomes import CannotTell, Clash, Damaged, Done, Skip, TakenBack, Why
from blobtui.jobs.breaker import Breaker
from blobtui.jobs.follow_ups import Only
from blobtui.jobs.job import AFTER_A_DOUBT, AFTER_A_FAILURE, Job, JournalEntry, Outcome, Purpose, Stage, State
from blobtui.jobs.journal import Journal
from blobtui.jobs.limiter import Limiter
from blobtui.jobs.plan import Plan
from blobtui.jobs.reconcile import StepContext, Stopped, follow_own_writes
from blobtui.jobs.recorder import Recorder
from blobtui.jobs.writer import Result, Writer
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError
from blobtui.rest.batch import MAX_PARTS
from blobtui.rest.health import loop_time
from blobtui.state.store import StateError
from blobtui.text import readable

#: How many steps are loaded, and their blobs read, at a time.
WAVE = 5000
#: A batch takes this many of the limiter's slots.
_BATCH_WEIGHT = 4
_SECONDS_BETWEEN_SAVES = 0.25
#: A batch of deletes that has waited longer than this for its turn reads and tests its blobs again.
_SECONDS_FRESH = 5
#: How long requests in flight get to answer once the job has to stop. The rest are reconciled later.
_SECONDS_TO_ANSWER = 0.5


class Run:
    """One go at a job's open steps. The caller holds the job's lock."""

    def __init__(
        self,
        job: Job,
        journal: Journal,
        context: StepContext,
        on_changed: Callable[[list[Blob], list[Blob]], Awaitable[None]],
    ) -> None:
        """`on_changed` is given the blobs that have changed, and those of them that it set rehydrating."""
        self.job = job
        self.journal = journal
        #: Whatever stopped the run, or else the latest failure.
        self.error: BlobError | None = None
        self.skipped: Counter[Skip] = Counter()
        self.added_or_removed = False
        #: How many of its blobs are done as far as the job goes, but still offline.
        self.rehydrations = 0
        #: The plan that the job was started from. None for a job that was resumed.
        self.plan: Plan | None = None
        #: Narrows the run to some of the job's blobs. The steps of the others stay open.
        self.only: Only | None = None
        #: True while a dialog is waiting to report the outcome itself.
        self.attended = False
        self._health = context.client.pipeline.health
        self._on_changed = on_changed
        self._context = context
        self._recorder = Recorder(journal, job)
        self._writer = Writer(self._context, self._recorder, self._finish)
        self._breaker = Breaker()
        self._limiter = Limiter(1, lambda: self._health.throttled)
        self._started, self._left_at_start = time.monotonic(), job.left
        #: The first steps of the blobs that this run has left damaged. It does not come back to them.
        self._damaged: set[int] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        #: Steps that a batch did not settle.
        self._singles: deque[JournalEntry] = deque()
        self._changed: list[Blob] = []
        self._rehydrating: list[Blob] = []
        self._halting = asyncio.Event()
        self._interruption: BaseException | None = None

    # Progress

    @property
    def remarks(self) -> set[str]:
        return self._context.remarks

    @property
    def downloads_queued(self) -> int:
        return self._context.downloads_queued

    @property
    def cancelled(self) -> bool:
        return self._context.cancelled

    @property
    def copying(self) -> str:
        """How far the service has got with the copies that the run is waiting for, if there are any."""
        copies = self._context.copies.values()
        if not copies:
            return ""
        copied, size = sum(copy.copied for copy in copies), sum(copy.size for copy in copies)
        blobs = readable.count(len(copies), "blob")
        return f"the service is copying {blobs}: {readable.size(copied)} of {readable.size(size)}"

    @property
    def is_throttled(self) -> bool:
        return self._health.is_throttled

    @property
    def fraction(self) -> float:
        transferred = self._context.transfers.transferred
        if transferred and self._left_at_start == self.job.total:
            return min(1.0, transferred / max(self.job.size, 1))
        copied = sum(copy.copied / max(copy.size, 1) for copy in self._context.copies.values())
        return 1 - (self.job.steps_left - copied) / max(self.job.counts.total(), 1)

    @property
    def pace(self) -> str:
        """Its speed and the time left, or that it is waiting."""
        if self.copying:
            return self.copying
        transfers, seconds = self._context.transfers, max(time.monotonic() - self._started, 1e-3)
        rate = (self._left_at_start - self.job.left) / seconds
        byte_rate = (transfers.transferred - transfers.carried_over) / seconds
        seconds_left = self.job.left / rate if rate else None
        if byte_rate > 0 and self._left_at_start == self.job.total:
            seconds_left = max(0, self.job.size - transfers.transferred) / byte_rate
        pace = readable.pace(rate, byte_rate, seconds_left)
        return f"waiting, since the service is throttling; {pace}" if self.is_throttled else pace

    # Stopping

    def cancel(self) -> None:
        """Stop for good, once the requests in flight have answered and pending copies are taken back."""
        self._context.cancelled = self._context.stopped = True

    def halt(self) -> None:
        """Stop at once, to be resumed. The service goes on with pending copies."""
        self._context.stopped = True
        self._halting.set()

    def _interrupt(self, cause: BaseException) -> None:
        self._interruption = self._interruption or cause
        self.halt()

    # The run itself

    async def execute(self) -> None:
        job = self.job
        job.stage, job.ended = Stage.OPEN, None
        self._health.forget_failures()
        work = asyncio.create_task(self._run_phases())
        try:
            await self._supervise(work)
        finally:
            for task in (work, *self._tasks):
                task.cancel()
            await asyncio.gather(work, *self._tasks, return_exceptions=True)
            await self._close()
        if self._interruption and not isinstance(self._interruption, BlobError):
            raise self._interruption

    async def _supervise(self, work: "asyncio.Task[None]") -> None:
        halting = asyncio.create_task(self._halting.wait())
        try:
            while not (work.done() or halting.done()):
                await asyncio.wait(
                    [work, halting], timeout=_SECONDS_BETWEEN_SAVES, return_when=asyncio.FIRST_COMPLETED
                )
                if self._health.outage and not work.done():
                    self._interrupt(self._health.outage)
                with self._interrupting():
                    await self._save()
        finally:
            halting.cancel()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_SECONDS_TO_ANSWER)

    async def _close(self) -> None:
        job = self.job
        try:
            await self._save()
            if self.cancelled or not job.left:
                job.stage, job.ended = Stage.CLOSED, time.time()
            await self._recorder.save(even_if_empty=True)
        except StateError as error:
            job.stage = Stage.OPEN
            self._interruption = error
        if isinstance(self._interruption, StateError):
            self.error = self._journal_failure(self._interruption)
        elif isinstance(self._interruption, BlobError):
            self.error = self._interruption

    def _journal_failure(self, error: StateError) -> StateError:
        unsaved = self._recorder.unsaved_changes
        made = readable.count(self.job.counts[State.DONE] + unsaved, "change")
        text = f"{error.cause} The job stopped after {made}"
        if unsaved:
            text += f", {unsaved:,} of them recorded only as sent; resume and undo will confirm those"
        return StateError(f"{text}.", error.next_step)

    async def _save(self) -> None:
        await self._recorder.save()
        changed, self._changed = self._changed, []
        rehydrating, self._rehydrating = self._rehydrating, []
        if changed:
            await self._on_changed(changed, rehydrating)

    @contextlib.contextmanager
    def _interrupting(self) -> Iterator[None]:
        try:
            yield
        except Stopped:
            pass
        except Exception as error:
            self._interrupt(error)

    async def _run_phases(self) -> None:
        """Run the phases in order. One waits until the one before has no open step, which it may block."""
        with self._interrupting():
            await self._recorder.save(even_if_empty=True)
            last_round = None
            while (phase := await self._next_phase()) is not None:
                if self._context.stopped or last_round == (phase, self.job.steps_left):
                    return  # going over the steps that stayed open again settled none of them
                last_round = phase, self.job.steps_left
                await self._run_phase(phase)

    async def _next_phase(self) -> int | None:
        """The first phase with an open step that this run is to take."""
        phase = await self.journal.first_open_phase(self.job)
        while (self.only or self._damaged) and phase is not None:
            after = -1
            while wave := await self.journal.open_steps(self.job, phase, after, WAVE):
                if self._chosen(wave):
                    return phase
                after = wave[-1].id.number
            phase = await self.journal.first_open_phase(self.job, after=phase)
        return phase

    def _chosen(self, wave: list[JournalEntry]) -> list[JournalEntry]:
        if self._damaged:
            wave = [entry for entry in wave if entry.first not in self._damaged]
        return [entry for entry in wave if self.only(entry.step)] if self.only else wave

    async def _run_phase(self, phase: int) -> None:
        after = -1
        while not self._context.stopped and (
            wave := await self.journal.open_steps(self.job, phase, after, WAVE)
        ):
            if after < 0:
                self._limiter.reset(min(entry.step.change.most_at_once for entry in wave))
            after = wave[-1].id.number
            await self._start_wave(await self._not_held_back(self._chosen(wave)))
            await self._start_singles()
        while self._tasks or (self._singles and not self._context.stopped):
            await self._start_singles()
            if self._tasks:
                await asyncio.wait(self._tasks, timeout=_SECONDS_BETWEEN_SAVES)
        await self._recorder.save()

    async def _not_held_back(self, wave: list[JournalEntry]) -> list[JournalEntry]:
        earlier = await follow_own_writes(self.journal, wave)
        free = []
        for entry in wave:
            before = earlier[entry.id] if entry.waits and entry.state is State.PENDING else []
            if changed := next((step for step in before if step.why is Why.CHANGED), None):
                self._finish(entry, Skip(changed.cause or "", Why.CHANGED))
            elif any(step.state is State.UNKNOWN for step in before):
                self._finish(entry, Skip(AFTER_A_DOUBT, Why.CHANGED))
            elif any(step.state is State.FAILED or step.why is Why.BLOCKED for step in before):
                self._recorder.add(
                    Outcome(entry, State.FAILED, BlobError(AFTER_A_FAILURE, "Retry the job for both."))
                )
            else:
                free.append(entry)
        return free

    async def _start_wave(self, wave: list[JournalEntry]) -> None:
        """Start some steps. Those that go in batches, or that an ETag guards, share one read."""
        may_batch = len(wave) > 1
        shared = [entry.step for entry in wave if _may_share_read(entry, may_batch)]
        found = await self._read_wave(shared) if len(shared) > 1 else {}
        read_at = loop_time()
        batches: defaultdict[str, list[tuple[JournalEntry, Blob]]] = defaultdict(list)
        for entry in wave:
            step, blob = entry.step, found.get(entry.step.address)
            if not (blob and step.change.takes_batches and step.change.fits_batch(blob)):
                is_enough = _may_share_read(entry, may_batch=False)
                await self._start(partial(self._writer.write_one, entry, blob if is_enough else None))
            elif verdict := await self._writer.verdict(entry, blob):
                self._finish(entry, verdict)
            else:
                parts = batches[step.address.container]
                parts.append((entry, blob))
                if len(parts) == MAX_PARTS:
                    await self._start_batch(batches.pop(step.address.container), read_at)
        for parts in batches.values():
            await self._start_batch(parts, read_at)

    async def _read_wave(self, steps: list[Step]) -> dict[Address, Blob]:
        while True:
            try:
                return await self._context.read_many(steps)
            except BlobError as error:
                # A busy service is asked again until `_supervise` calls it an outage.
                if error.is_outage or not error.transient or self._context.stopped:
                    raise

    async def _start_batch(self, parts: list[tuple[JournalEntry, Blob]], read_at: float) -> None:
        async def write() -> None:
            is_stale = parts[0][0].step.change.destructive and loop_time() - read_at > _SECONDS_FRESH
            self._singles.extend(await self._writer.write_batch(parts, read_again=is_stale))

        await self._start(write, _BATCH_WEIGHT)
        await self._start_singles()

    async def _start_singles(self) -> None:
        while self._singles and not self._context.stopped:
            await self._start(partial(self._writer.write_one, self._singles.popleft(), None))

    async def _start(self, work: Callable[[], Awaitable[None]], weight: int = 1) -> None:
        """Begin work in the background once there is room for it."""

        async def guarded() -> None:
            try:
                with self._interrupting():
                    self._context.check_stopped()
                    await work()
            finally:
                self._limiter.release(weight)

        if not self._context.stopped:
            await self._limiter.acquire(weight)
            task = asyncio.create_task(guarded())
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)

    def _finish(self, entry: JournalEntry, result: Result) -> None:
        if isinstance(result, Clash) and self.job.purpose == Purpose.UNDO:  # no retry could get past it
            result = Skip("someone else has changed the same values", Why.CHANGED)
        if isinstance(result, Done):
            self._breaker.succeeded()
            self._recorder.add(Outcome(entry, State.DONE, result))
            self.added_or_removed |= entry.step.change.changes_listing
            if result.blob:
                self._changed.append(result.blob)
                if result.blob.rehydrating_to and entry.step.change.may_rehydrate:
                    self._rehydrating.append(result.blob)
                    self.rehydrations += 1
        elif isinstance(result, Skip):
            self.skipped[result] += 1
            self._recorder.add(Outcome(entry, State.SKIPPED, result))
        elif isinstance(result, CannotTell):
            self.error = BlobError(f"There is no telling whether the change was made: {result.reason}.")
            self._recorder.add(Outcome(entry, State.UNKNOWN, result))
        elif isinstance(result, TakenBack):
            self.added_or_removed = True
            self.error = self.error if self.cancelled else result.error
            self._recorder.add(Outcome(entry, State.PENDING if self.cancelled else State.FAILED, result))
        elif isinstance(result, Damaged):
            self.added_or_removed, self.error = True, result.error
            self._damaged.add(entry.first)
            self._recorder.add(Outcome(entry, State.DAMAGED, result))
        elif entry.state is State.DAMAGED:  # the journal keeps the damage as its cause
            self.added_or_removed, self.error = True, result
            self._damaged.add(entry.first)
        else:
            self.error = result
            for outcome in self._breaker.outcomes(entry, result):
                self._recorder.add(outcome)
            if self._breaker.cause:
                self._interrupt(self._breaker.cause)


def _may_share_read(entry: JournalEntry, may_batch: bool) -> bool:
    change = entry.step.change
    if change.takes_batches:
        return may_batch
    return not (change.needs_fresh_read or entry.step.precondition.is_beyond_etag)
