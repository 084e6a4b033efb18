"""An account's jobs: starting plans, resuming, and planning an undo or a retry."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from blobtui.catalog.access import Access
from blobtui.catalog.facts import Facts
from blobtui.changes.change import Skip, Wish
from blobtui.changes.journal import Job, Journal
from blobtui.changes.plan import Plan
from blobtui.changes.planner import CHUNK, Planner
from blobtui.changes.runner import Run
from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.errors import BlobError, ReadOnly
from blobtui.rest.models import Blob
from blobtui.state.store import StateError, Store

#: A planner, whose plan fills while the function runs.
Planning = tuple[Planner, Callable[[], Awaitable[Plan]]]


class Jobs:
    def __init__(
        self,
        client: BlobClient,
        facts: Facts,
        store: Store,
        accesses: dict[Address, Access],
        profile: str | None,
    ) -> None:
        self.journal = Journal(store)
        self.running: dict[Run, asyncio.Task[None]] = {}
        #: Told of blobs as jobs leave them.
        self.on_changed: list[Callable[[list[Blob]], Awaitable[None]]] = []
        #: Told of each run as it starts.
        self.on_started: Callable[[Run], object] = lambda run: None
        self._client = client
        self._facts = facts
        self._accesses = accesses
        self._profile = profile

    def planner(self, title: str, undoes: int | None = None) -> Planner:
        return Planner(Plan(title, undoes=undoes), self._client, self._facts, self._accesses)

    async def history(self) -> list[Job]:
        """This account's jobs, newest first, with live figures for the ones running here."""
        live = {run.job.id: run.job for run in self.running}
        return [live.get(job.id, job) for job in await self.journal.jobs(self._client.endpoint.url)]

    async def interrupted(self) -> list[Job]:
        return [j for j in await self.history() if j.status == "open" and not self.journal.is_running(j)]

    async def start(self, plan: Plan) -> Run:
        """Journal a complete plan and run it in the background. Raises before any write if it cannot."""

        def call_off(started: "asyncio.Task[Run]") -> None:
            if not started.cancelled() and started.exception() is None:
                started.result().cancelled = True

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
        try:
            job = await journal.record(plan, self._client.endpoint, self._profile)
        except StateError:
            if plan.writes:
                raise
            journal = Journal(Store(None))  # a download has nothing to undo, so it can do without
            job = await journal.record(plan, self._client.endpoint, self._profile)
        run = self._launch(job, journal)
        run.reversible = plan.writes and not plan.irreversible
        return run

    async def resume(self, job: Job) -> Run:
        if job.writes and self._client.read_only:
            raise ReadOnly("resume a job that makes changes")
        return self._launch(await self._take(job), self.journal)

    async def abandon(self, job: Job) -> None:
        """Stop offering to resume a job. It can still be resumed or undone by name."""
        job = await self._take(job)
        try:
            job.status, job.ended = "cancelled" if job.left else "finished", time.time()
            await self.journal.save(job, [])
        finally:
            self.journal.release(job)

    async def wait(self, run: Run) -> None:
        if task := self.running.get(run):
            await asyncio.shield(task)

    async def halt(self) -> None:
        """Drop running jobs where they are; the journal offers them for resuming."""
        tasks = list(self.running.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def plan_undo(self, job: Job) -> Planning:
        """Reverse each step that landed or may have, unless its values have changed since."""
        planner = self.planner(f"Undo job {job.id}: {job.title}", undoes=job.id)
        return planner, lambda: self._reverse(job, planner)

    def plan_retry(self, job: Job) -> Planning:
        """Plan the failed steps again, against the blobs as they are now."""
        planner = self.planner(f"Retry job {job.id}: {job.title}", undoes=job.undoes)
        return planner, lambda: self._again(job, planner)

    async def _reverse(self, job: Job, planner: Planner) -> Plan:
        self._refuse_if_running(job)
        async for steps in self.journal.steps_by_blob(job, ("done", "sent"), CHUNK):
            wishes = []
            for step in steps:
                reverse = step.change.reverse(step)
                if isinstance(reverse, Skip):
                    planner.plan.skip(step.address, reverse.reason)
                elif step.state == "sent" and step.change.reshapes:
                    planner.plan.skip(
                        step.address, "it is not known whether it was done: resume the job first"
                    )
                    planner.plan.leaves_work = True
                else:
                    wishes.append(reverse)
            await planner.add_wishes(wishes)
        return planner.finish()

    async def _again(self, job: Job, planner: Planner) -> Plan:
        if job.undoes and (original := await self.journal.job(job.undoes)):
            return await self._reverse(original, planner)  # so that later edits are still left alone
        self._refuse_if_running(job)
        async for steps in self.journal.steps_by_blob(job, ("failed",), CHUNK):
            await planner.add_wishes([Wish(step.address, step.change) for step in steps])
        return planner.finish()

    def _refuse_if_running(self, job: Job) -> None:
        if self.journal.is_running(job):
            raise BlobError(f"Job {job.id} is still running.", "Cancel it, or wait for it to end.")

    async def _take(self, job: Job) -> Job:
        """Lock a job and read it again, since another instance may have moved it on."""
        if not self.journal.hold(job):
            raise BlobError(f"Job {job.id} is already running.", "Another blobtui may have it.")
        try:
            current = await self.journal.job(job.id)
            if not current or not (current.left or current.status == "open"):
                raise BlobError(f"Job {job.id} has nothing left to do.")
        except BaseException:
            self.journal.release(job)
            raise
        return current

    def _launch(self, job: Job, journal: Journal) -> Run:
        async def tell(blobs: list[Blob]) -> None:
            for listener in self.on_changed:
                await listener(blobs)

        async def execute() -> None:
            try:
                await run.execute()
            finally:
                del self.running[run]
                journal.release(job)
                if run.reshaped:
                    self._facts.forget()

        run = Run(job, journal, self._client, self._accesses, tell)
        self.running[run] = asyncio.create_task(execute())
        self.on_started(run)
        return run
