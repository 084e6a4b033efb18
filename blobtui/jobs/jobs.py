"""An account's jobs: starting plans, resuming, and planning an undo or a retry."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable, Sequence

from blobtui.catalog.live.access import Access
from blobtui.catalog.live.account_info import AccountInfo
from blobtui.catalog.selection import Selection
from blobtui.changes.change import BlobChange, Change, ReadPolicy
from blobtui.changes.outcomes import Why
from blobtui.changes.running import QueueDownload
from blobtui.jobs import follow_ups, format_1
from blobtui.jobs.job import Job, Purpose, Stage, State
from blobtui.jobs.journal import Journal
from blobtui.jobs.plan import Plan
from blobtui.jobs.planner import Planner
from blobtui.jobs.reconcile import StepContext, reconcile
from blobtui.jobs.runner import Run
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, ReadOnly
from blobtui.rest.client import BlobClient
from blobtui.state.store import StateError, Store


class Draft:
    """A plan, and the work that fills it. The plan can be shown while `fill` runs."""

    def __init__(self, planner: Planner, fill: Callable[[], Awaitable[Plan]]) -> None:
        self.planner = planner
        self.plan = planner.plan
        self.fill = fill


class Jobs:
    """The way into the engine for one account: it drafts plans, and starts and tracks their runs."""

    def __init__(
        self,
        client: BlobClient,
        account_info: AccountInfo,
        journal: Journal,
        accesses: dict[Address, Access],
        profile: str | None,
        read_policy: ReadPolicy,
        queue_download: QueueDownload,
    ) -> None:
        self.journal = journal
        self.running: dict[Run, asyncio.Task[None]] = {}
        #: Told of blobs as jobs leave them.
        self.on_changed: list[Callable[[list[Blob]], Awaitable[None]]] = []
        #: Told, before those, of the blobs whose rehydration a job has asked for or sped up.
        self.on_rehydrating: list[Callable[[list[Blob]], Awaitable[None]]] = []
        #: Told of each run as it starts.
        self.on_started: Callable[[Run], object] = lambda run: None
        #: Counts the runs that write to the account, so that a reader can tell that totals are out of date.
        self.writes_started = 0
        self._client = client
        self._account_info = account_info
        self._accesses = accesses
        self._profile = profile
        self._read_policy = read_policy
        self._queue_download = queue_download
        # A job reads the blob and tests its precondition again before it repeats a write.
        client.pipeline.resends_throttled_writes = False

    # Planning

    def _step_context(self) -> StepContext:
        return StepContext(
            self._client, self._account_info, self._accesses, self.journal, self._queue_download
        )

    def planner(self, title: str, purpose: Purpose = Purpose.CHANGE, parent: Job | None = None) -> Planner:
        return Planner(
            Plan(title, purpose, parent),
            self._client,
            self._account_info,
            self._accesses,
            self.journal,
            self._read_policy,
        )

    def draft(self, selection: Selection, changes: Sequence[Change]) -> Draft:
        planner = self.planner(title_of(selection, changes))
        plan = planner.plan
        plan.asked, plan.place = changes, str(selection)
        is_one_folder = len(selection.folders) == 1 and not selection.blobs
        plan.folder = (selection.folders[0] if is_one_folder else selection.base).whole.path
        return Draft(planner, lambda: planner.of_selection(selection, changes))

    def draft_each(self, title: str, changes: Sequence[BlobChange]) -> Draft:
        planner = self.planner(title)
        return Draft(planner, lambda: planner.of_changes(changes))

    def draft_undo(self, job: Job, only: follow_ups.Only | None = None) -> Draft:
        """The plan that undoes a job. `only` narrows it to some of the job's blobs."""
        planner = self.planner(f"Undo job {job.id}: {job.title}", Purpose.UNDO, job)
        return Draft(planner, lambda: self._follow_up(planner, job, only))

    async def draft_retry(self, job: Job, only: follow_ups.Only | None = None) -> Draft:
        """The plan that retries a job's failures.

        Retrying a retry retries its job again, and retrying an undo undoes its job again.
        """
        parent = await self.journal.job(job.parent) if job.parent else None
        if parent and job.purpose == Purpose.UNDO:
            return self.draft_undo(parent, only)
        original = parent or job
        planner = self.planner(f"Retry job {original.id}: {original.title}", Purpose.RETRY, original)
        return Draft(planner, lambda: self._follow_up(planner, original, only))

    async def _follow_up(self, planner: Planner, job: Job, only: follow_ups.Only | None) -> Plan:
        plan = planner.plan
        with self.journal.holding(job):
            for member in reversed(await self.journal.family(job)):
                await format_1.recover_etags(self.journal, member, self._step_context())
                if member.unsettled:
                    await reconcile(self.journal, member, self._step_context())
            family = await self.journal.family(job)
        plan.family_counts = {member.id: member.counts for member in family}
        plan.parent = next((member for member in family if member.id == job.id), job)
        if plan.purpose is Purpose.UNDO:
            return await follow_ups.plan_undo(self.journal, job, planner, only)
        return await follow_ups.plan_retry(self.journal, job, planner, only)

    # Running

    async def history(self) -> list[Job]:
        """This account's jobs, newest first, with live figures for the ones running here."""
        live = {run.job.id: run.job for run in self.running}
        return [live.get(job.id, job) for job in await self.journal.jobs(self._client.endpoint.url)]

    async def interrupted(self) -> list[Job]:
        return [job for job in await self.history() if job.is_unfinished and not self.journal.is_running(job)]

    async def start(self, plan: Plan) -> Run:
        """Journal a complete plan and run it in the background. Raises before any write if it cannot."""

        def call_off(started: "asyncio.Task[Run]") -> None:
            if not started.cancelled() and started.exception() is None:
                started.result().cancel()

        starting = asyncio.create_task(self._start(plan))
        try:
            return await asyncio.shield(starting)
        except asyncio.CancelledError:
            # It ends as a cancelled job that sent nothing, not as one to be offered for resuming.
            starting.add_done_callback(call_off)
            raise

    async def _start(self, plan: Plan) -> Run:
        assert plan.complete and plan.steps
        if plan.writes and self._client.read_only:
            raise ReadOnly("make changes")
        journal = self.journal
        if plan.writes:
            await self._reconcile_others(plan.parent)
        await self._hold_unchanged(plan)
        try:
            job = await journal.record(plan, self._client.endpoint, self._profile)
        except StateError as error:
            if plan.parent:
                journal.release(plan.parent)
            if plan.writes or plan.parent:
                raise StateError(f"{error.cause} Nothing was changed.", error.next_step) from None
            journal = Journal(Store(None), journal.decode_change)  # a download has nothing to undo
            job = await journal.record(plan, self._client.endpoint, self._profile)
        run = self._launch(job, journal)
        run.plan = plan
        return run

    async def _reconcile_others(self, job: Job | None) -> None:
        """Settle what other jobs left unconfirmed, before a new write makes that impossible to tell."""
        with contextlib.suppress(StateError):  # recording the job will say what is wrong
            for other in await self.journal.unsettled_jobs(self._client.endpoint.url):
                if not (job and other.root == job.root) and not self.journal.is_running(other):
                    with contextlib.suppress(BlobError), self.journal.holding(other):
                        await reconcile(self.journal, other, self._step_context())

    async def settle(self, plan: Plan) -> None:
        """Record what the planning of a retry or an undo found, when there is nothing to write."""
        assert plan.parent and is_worth_settling(plan)
        await self._hold_unchanged(plan)
        try:
            await self.journal.settle(plan)
        finally:
            self.journal.release(plan.parent)

    async def _hold_unchanged(self, plan: Plan) -> None:
        """Take the lock for a retry or an undo, or refuse if its job has moved on since the plan."""
        if (parent := plan.parent) is None:
            return
        self.journal.hold(parent)
        try:
            if {job.id: job.counts for job in await self.journal.family(parent)} != plan.family_counts:
                raise BlobError(
                    f"Job {parent.id} has been resumed, retried or undone since this was planned.",
                    "Nothing was changed. Plan it again.",
                )
        except BaseException:
            self.journal.release(parent)
            raise

    async def resume(self, job: Job, only: follow_ups.Only | None = None) -> Run:
        if job.writes and self._client.read_only:
            raise ReadOnly("resume a job that makes changes")
        await self._reconcile_others(job)
        self.journal.hold(job)
        try:
            job = await self._with_work_left(job)
            await format_1.recover_etags(self.journal, job, self._step_context())
            self.journal.mark_running(job)
        except BaseException:
            self.journal.release(job)
            raise
        run = self._launch(job, self.journal)
        run.only = only
        return run

    async def abandon(self, job: Job) -> None:
        """Stop offering to resume a job. It can still be resumed or undone by name."""
        with self.journal.holding(job):
            job = await self._with_work_left(job)
            job.stage, job.ended = Stage.CLOSED, time.time()
            await self.journal.save(job, [])

    async def _with_work_left(self, job: Job) -> Job:
        """Read a held job again, since another instance may have moved it on."""
        current = await self.journal.job(job.id)
        if current and current.purpose == Purpose.CHANGE and current.left and current.counts[State.DROPPED]:
            raise BlobError(
                f"Job {job.id} cannot be resumed: an undo has dropped what it had left.",
                "Undo it again, to clear up the rest.",
            )
        if current and (current.left or current.stage == Stage.OPEN):
            return current
        if current and current.counts[State.DROPPED]:
            raise BlobError(
                f"Job {job.id} cannot be resumed: an undo or a later retry has dropped what it had left.",
                "To make the change after all, plan it again.",
            )
        raise BlobError(f"Job {job.id} has nothing left to do.")

    async def wait(self, run: Run) -> None:
        if task := self.running.get(run):
            await asyncio.shield(task)

    async def halt(self) -> None:
        """Stop running jobs, saving every outcome that is known. The journal offers them for resuming."""
        for run in self.running:
            run.halt()
        await asyncio.gather(*self.running.values(), return_exceptions=True)

    def _launch(self, job: Job, journal: Journal) -> Run:
        async def tell(blobs: list[Blob], rehydrating: list[Blob]) -> None:
            for listener in self.on_rehydrating if rehydrating else ():
                await listener(rehydrating)
            for listener in self.on_changed:
                await listener(blobs)

        async def execute() -> None:
            try:
                await run.execute()
            finally:
                del self.running[run]
                journal.release(job)
                if run.added_or_removed:
                    self._account_info.forget()

        run = Run(job, journal, self._step_context(), tell)
        self.running[run] = asyncio.create_task(execute())
        if job.writes:
            self.writes_started += 1
        self.on_started(run)
        return run


def title_of(selection: Selection, changes: Sequence[Change]) -> str:
    if len(changes) == 1:
        return changes[0].title(str(selection))
    return f"{'; '.join(change.describe() for change in changes)} · {selection}"


def is_worth_settling(plan: Plan) -> bool:
    """True if recording a retry or an undo that has no steps would bring its job up to date.

    A job of which nothing could be undone stays next in line, so that a second try does not hit an older
    one.
    """
    job = plan.parent
    if job is None or plan.steps or plan.count_skipped(Why.BLOCKED):
        return False
    if plan.purpose is Purpose.RETRY:
        return bool(plan.skipped)
    if job.counts[State.UNDONE]:
        return bool(job.in_force or job.left)
    return job.left > 0 or plan.count_skipped(Why.ALREADY_SO) > 0
