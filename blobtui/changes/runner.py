"""Running a journalled job: waves of steps, a limit that backs off, and every outcome recorded."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from itertools import groupby
from typing import TypeVarTuple

from blobtui.catalog.access import NO_ACCESS, Access
from blobtui.changes.change import HELD_BACK, Done, Skip, Step
from blobtui.changes.journal import Job, Journal, Outcome
from blobtui.changes.limiter import Limiter
from blobtui.changes.plan import encode_values
from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.errors import BadReply, BlobError, Refused, Throttled
from blobtui.rest.models import Blob

Arguments = TypeVarTuple("Arguments")
_TRIES = 3
_OUTAGES_IN_A_ROW = 8
_TRANSFER_SLOTS = 8


class Stopped(Exception):
    """The job was cancelled while this step was under way."""

    def __init__(self, unsure: bool = False) -> None:
        self.unsure = unsure


class Run:
    """One go at a job's open steps. The caller holds the job's lock."""

    def __init__(
        self,
        job: Job,
        journal: Journal,
        client: BlobClient,
        accesses: Mapping[Address, Access],
        on_saved: Callable[[list[Blob]], Awaitable[None]],
    ) -> None:
        self.job = job
        self.client = client
        self.accesses = accesses
        #: The latest failure, or whatever stopped the run.
        self.error: BlobError | None = None
        self.remarks: set[str] = set()
        self.reshaped = False
        #: How many of its blobs are done as far as the job goes, but still offline.
        self.rehydrations = 0
        #: True when the plan saw nothing that would stand in the way of an undo.
        self.reversible = False
        self.cancelled = False
        #: True while a dialog is waiting to report the outcome itself.
        self.attended = False
        #: Bytes of content moved in this run, and how many of them were there from an earlier one.
        self.transferred = self.carried_over = 0
        self.unbatchable: set[str] = set()
        #: Shared by a job's transfers, one for each piece of content in memory.
        self.buffers = asyncio.Semaphore(_TRANSFER_SLOTS)
        #: Held by a transfer whose pieces are larger than usual.
        self.large_transfer = asyncio.Lock()
        self.journal = journal
        self._on_saved = on_saved
        self._started, self._left_at_start = time.monotonic(), job.left
        self._limiter = Limiter(1, lambda: client.pipeline.health.throttled)
        self._tasks: set[asyncio.Task[None]] = set()
        self._deferred: deque[Step] = deque()
        #: Marked as sent in the journal, and not yet begun.
        self._claimed: dict[int, Step] = {}
        self._outcomes: list[Outcome] = []
        self._changed: list[Blob] = []
        self._outages = 0
        self._left_open = False
        self._crash: BaseException | None = None

    # Progress

    @property
    def rate(self) -> float:
        """Steps a second."""
        return (self._left_at_start - self.job.left) / max(time.monotonic() - self._started, 1e-3)

    @property
    def byte_rate(self) -> float:
        return (self.transferred - self.carried_over) / max(time.monotonic() - self._started, 1e-3)

    @property
    def fraction(self) -> float:
        by_count = 1 - self.job.left / max(self.job.total, 1)
        by_size = self.transferred / max(self.job.size, 1)
        return min(1.0, by_size) if self.transferred and self._left_at_start == self.job.total else by_count

    @property
    def seconds_left(self) -> float | None:
        if self.byte_rate > 0 and self._left_at_start == self.job.total:
            return max(0, self.job.size - self.transferred) / self.byte_rate
        return self.job.left / self.rate if self.rate else None

    @property
    def stopping(self) -> bool:
        return self.cancelled or self._outages >= _OUTAGES_IN_A_ROW or self._crash is not None

    # For changes

    def access(self, address: Address) -> Access:
        return self.accesses.get(address, NO_ACCESS)

    def remark(self, text: str) -> None:
        """Something the user should hear about a step that did succeed."""
        self.remarks.add(text)

    def check_stopped(self, unsure: bool = False) -> None:
        if self.cancelled:
            raise Stopped(unsure)

    async def pause(self, attempt: int) -> None:
        await asyncio.sleep(self.client.pipeline.retries.pause(attempt))

    async def mark_sent(self, steps: list[Step]) -> None:
        """From here on, a crash leaves these steps to be read again before they are written."""
        if steps:
            self._claimed.update((step.number, step) for step in steps)
            await self._save([Outcome(step, "sent") for step in steps])

    async def start(
        self, work: Callable[[*Arguments], Awaitable[None]], *arguments: *Arguments, weight: int = 1
    ) -> None:
        """Begin work in the background once there is room for it."""
        if self.stopping:
            return
        await self._limiter.acquire(weight)

        async def guarded() -> None:
            try:
                if not self.stopping:
                    await work(*arguments)
            except Exception as error:
                self._crash = error
            finally:
                self._limiter.release(weight)

        task = asyncio.create_task(guarded())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def defer(self, step: Step) -> None:
        """Hand back a step that is marked as sent, to be attempted by itself."""
        self._claimed[step.number] = step
        self._deferred.append(step)

    async def attempt(self, step: Step) -> None:
        """Apply one step. After a lost reply it is applied as "sent", which reads before it writes."""
        self._claimed.pop(step.number, None)
        for attempt in range(1, _TRIES + 1):
            try:
                return self.finish(step, await step.change.apply(step, self))
            except Stopped as stop:
                return self._outcomes.append(Outcome(step, "sent" if stop.unsure else step.state))
            except BlobError as error:
                unsure = error.uncertain or (step.change.writes and step.change.reshapes and error.transient)
                step = step._replace(state="sent") if unsure else step
                if not error.uncertain or attempt == _TRIES:
                    return self.finish(step, error)
                await self.pause(attempt)
        return None

    def finish(self, step: Step, result: Done | Skip | BlobError) -> None:
        self._claimed.pop(step.number, None)
        if isinstance(result, BlobError):
            self.error = result
            # A step stays open when the trouble will pass, or it is still not known whether it landed.
            unsettled = result.transient or isinstance(result, Refused | BadReply)
            passing = result.is_outage or isinstance(result, Throttled)
            stays_open = passing or (step.state == "sent" and step.change.writes and unsettled)
            self._outages += result.is_outage
            self._left_open |= stays_open
            self.job.failed += not stays_open
            outcome = Outcome(step, step.state if stays_open else "failed", result.cause, result.report())
            if step.change.changes_etag and not stays_open:
                outcome = outcome._replace(later_etag=HELD_BACK)
        elif isinstance(result, Skip):
            self.job.skipped += 1
            outcome = Outcome(step, "skipped", result.reason)
        else:
            self.job.done += 1
            self._outages = self._outages if self.stopping else 0
            self.reshaped |= step.change.reshapes
            self.rehydrations += bool(result.blob and result.blob.rehydrating_to)
            self._changed += [result.blob] if result.blob else []
            after = None if result.after is None else encode_values(result.after)
            outcome = Outcome(step, "done", after=after, later_etag=result.etag)
        self._outcomes.append(outcome)

    # The run itself

    async def execute(self) -> None:
        job = self.job
        job.status, job.ended = "open", None
        try:
            try:
                await self._dispatch_all()
            except BlobError as error:
                self.error = error
                self._outages = _OUTAGES_IN_A_ROW
            await self._drain()
            if self._crash:
                raise self._crash
            if not job.left or self.cancelled:
                job.status, job.ended = "cancelled" if job.left else "finished", time.time()
            await self._save([Outcome(step, step.state) for step in self._claimed.values()])
        except BlobError as error:  # the journal itself failed
            self.error, job.status = error, "open"
        finally:
            for task in self._tasks:
                task.cancel()

    async def _dispatch_all(self) -> None:
        """A phase starts only when the one before has no open step, since it may block those."""
        while not (self.stopping or self._left_open):
            if not (first := await self.journal.first_open_step(self.job)):
                return
            self._limiter.reset(first.change.most_at_once)
            after = -1
            while not self.stopping and (
                steps := await self.journal.open_steps(self.job, first.phase, after, first.change.wave)
            ):
                for _, same_kind in groupby(steps, lambda step: step.change.kind):
                    group = list(same_kind)
                    await group[0].change.dispatch(group, self)
                await self._start_deferred()
                after = steps[-1].number
            await self._drain()
            await self._save([])

    async def _start_deferred(self) -> None:
        while self._deferred and not self.stopping:
            await self.start(self.attempt, self._deferred.popleft())

    async def _drain(self) -> None:
        while self._tasks or (self._deferred and not self.stopping):
            await self._start_deferred()
            if self._tasks:
                await asyncio.wait(self._tasks, timeout=1)
            if self._outcomes:
                await self._save([])

    async def _save(self, more: list[Outcome]) -> None:
        outcomes, self._outcomes = self._outcomes, []
        changed, self._changed = self._changed, []
        await self.journal.save(self.job, outcomes + more)
        await self._on_saved(changed)
