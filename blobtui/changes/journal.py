"""The journal: every step with its previous value, on disk before anything is sent."""

import contextlib
import json
import time
from collections import Counter
from collections.abc import AsyncIterator, Collection, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from blobtui.changes.change import PHASES_THAT_CHECK_ETAG, Step, Values, decode_change
from blobtui.changes.plan import Plan, StepRow
from blobtui.rest.address import Address
from blobtui.rest.endpoint import Endpoint
from blobtui.state.store import Database, Store

if TYPE_CHECKING:
    from filelock import FileLock

KEPT_DAYS = 90
_COPIED_AT_ONCE = 20_000
_STEP_COLUMNS = "phase, number, container, name, snapshot, version, change, old, new, size, etag, state"
_OPEN_STEPS = f"SELECT {_STEP_COLUMNS} FROM steps WHERE job = ? AND state IN ('pending', 'sent')"
# A blob's steps have consecutive numbers, and the phases that follow an ETag's change are few.
_PASS_ON_ETAG = f"""
    UPDATE steps SET etag = ?1 WHERE job = ?2 AND phase IN {PHASES_THAT_CHECK_ETAG}
    AND number > ?3 AND number < ?3 + 10 AND container = ?4 AND name = ?5 AND etag = ?6
"""


@dataclass
class Job:
    """A row of the jobs table."""

    id: int
    endpoint: str
    account: str
    profile: str | None
    title: str
    #: recording, open (running, or interrupted if nobody holds it), cancelled or finished.
    status: str
    created: float
    ended: float | None
    writes: bool
    undoes: int | None
    #: Whether it leaves nothing of that job to undo later.
    settles: bool
    undone: bool
    total: int
    size: int
    done: int = 0
    skipped: int = 0
    failed: int = 0

    @property
    def left(self) -> int:
        return self.total - self.done - self.skipped - self.failed

    @property
    def tally(self) -> str:
        counts = {"done": self.done, "failed": self.failed, "skipped": self.skipped, "left": self.left}
        return ", ".join(f"{number:,} {word}" for word, number in counts.items() if number)

    def standing(self, running: bool) -> str:
        if self.status == "open":
            return "running" if running else "interrupted"
        if self.undone or self.status == "cancelled":
            return "undone" if self.undone else "cancelled"
        return "failed" if self.failed else "done"


class Outcome(NamedTuple):
    step: Step
    state: str
    #: Shared by every step that ended the same way.
    cause: str | None = None
    detail: str | None = None
    after: str | None = None
    #: For the same blob's later steps.
    later_etag: str | None = None


class Trouble(NamedTuple):
    """The steps of a job that failed, were skipped or are held up for one cause."""

    state: str
    cause: str
    number: int
    detail: str
    examples: list[Address]


class Journal:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._held: dict[int, FileLock | None] = {}

    async def record(self, plan: Plan, endpoint: Endpoint, profile: str | None) -> Job:
        """Copy a plan in, a piece at a time so that another instance is not locked out. The job is held."""
        now = time.time()
        job = Job(
            0, endpoint.url, endpoint.account, profile, plan.title, "recording", now, None,
            plan.writes, plan.undoes, not plan.leaves_work, False, plan.steps, plan.volume.size,
        )  # fmt: skip

        def begin(database: Database) -> int:
            _prune(database, now - KEPT_DAYS * 86_400)
            values = [getattr(job, field.name) for field in fields(Job)]
            marks = ",".join("?" * len(values))
            return database.execute(f"INSERT INTO jobs VALUES ({marks})", [None, *values[1:]]).lastrowid or 0

        def copy(database: Database, rows: list[StepRow], last: bool) -> None:
            insert = f"INSERT INTO steps VALUES ({job.id},?,?,?,?,?,?,?,?,?,?,?,'pending',NULL,NULL)"
            database.executemany(insert, rows)
            if last:
                database.execute("UPDATE jobs SET status = 'open' WHERE id = ?", (job.id,))

        job.id = await self.store.write(begin)
        self.hold(job)
        try:
            for start in range(0, plan.steps, _COPIED_AT_ONCE):
                rows = plan.step_rows(start, _COPIED_AT_ONCE)
                await self.store.write(partial(copy, rows=rows, last=start + len(rows) == plan.steps))
        except BaseException:
            self.release(job)
            raise
        job.status = "open"
        return job

    def hold(self, job: Job) -> bool:
        """Claim a job. The lock is the operating system's, so it ends with the process, however that ends."""
        if job.id in self._held:
            return False
        lock = None
        if self.store.path:
            from filelock import FileLock, Timeout

            lock = FileLock(self.store.path.with_name(f"job-{job.id}.lock"), mode=0o600, thread_local=False)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                return False
            except OSError as error:
                raise self.store.failure(error) from None
        self._held[job.id] = lock
        return True

    def release(self, job: Job) -> None:
        if lock := self._held.pop(job.id, None):
            if job.status == "finished" and self.store.path:
                with contextlib.suppress(OSError):
                    self.store.path.with_name(f"job-{job.id}.lock").unlink()
            lock.release()

    def is_running(self, job: Job) -> bool:
        if job.status != "open":
            return False
        if not self.hold(job):
            return True
        self.release(job)
        return False

    async def jobs(self, endpoint: str | None = None, limit: int = 200) -> list[Job]:
        """Newest first. Unfinished jobs are never cut off by the limit."""
        mine = "status != 'recording' AND (?1 IS NULL OR endpoint = ?1)"
        query = (
            f"SELECT * FROM jobs WHERE {mine} AND (status = 'open' OR id IN "
            f"(SELECT id FROM jobs WHERE {mine} ORDER BY id DESC LIMIT ?2)) ORDER BY id DESC"
        )
        return [Job(*row) for row in await self._rows(query, endpoint, limit)]

    async def job(self, number: int) -> Job | None:
        rows = await self._rows("SELECT * FROM jobs WHERE id = ? AND status != 'recording'", number)
        return Job(*rows[0]) if rows else None

    async def latest_to_undo(self, endpoint: str | None, passed: Collection[int] = ()) -> Job | None:
        """Undoing again goes further back, as in an editor, instead of redoing."""
        for job in await self.jobs(endpoint):
            fits = job.writes and not job.undone and not job.undoes and job.id not in passed
            if fits and (job.done or await self.may_have_landed(job)):
                return job
        return None

    async def may_have_landed(self, job: Job) -> bool:
        """Whether any step was sent and never confirmed."""
        return bool(await self._rows("SELECT 1 FROM steps WHERE job = ? AND state = 'sent' LIMIT 1", job.id))

    async def first_open_step(self, job: Job) -> Step | None:
        rows = await self._rows(f"{_OPEN_STEPS} ORDER BY phase, number LIMIT 1", job.id)
        return _step(rows[0]) if rows else None

    async def open_steps(self, job: Job, phase: int, after: int, limit: int) -> list[Step]:
        query = f"{_OPEN_STEPS} AND phase = ? AND number > ? ORDER BY number LIMIT ?"
        return [_step(row) for row in await self._rows(query, job.id, phase, after, limit)]

    async def steps_by_blob(self, job: Job, states: Sequence[str], size: int) -> AsyncIterator[list[Step]]:
        """Steps in chunks that keep each blob's steps together."""
        phases = await self._rows("SELECT DISTINCT phase FROM steps WHERE job = ?", job.id)
        marks = ",".join("?" * len(states))
        # A blob's steps have consecutive numbers, so only the last blob of a chunk can be cut in two.
        held: list[Step] = []
        for start in range(0, job.total, size):
            rows = await self._rows(
                f"SELECT {_STEP_COLUMNS} FROM steps WHERE job = ? "
                f"AND phase IN ({','.join('?' * len(phases))}) "
                f"AND number >= ? AND number < ? AND state IN ({marks}) ORDER BY number",
                job.id, *(phase for (phase,) in phases), start, start + size, *states,
            )  # fmt: skip
            steps = held + [_step(row) for row in rows]
            last = steps[-1].address if steps and start + size < job.total else None
            held = [step for step in steps if step.address == last]
            yield [step for step in steps if step.address != last]

    async def save(self, job: Job, outcomes: Sequence[Outcome]) -> None:
        """Record how steps stand, and the job with them."""
        counts = Counter(outcome.state for outcome in outcomes)
        rows = [(o.state, o.cause, o.detail, o.after, job.id, o.step.phase, o.step.number) for o in outcomes]
        header = (job.status, job.ended, counts["done"], counts["skipped"], counts["failed"], job.id)
        etags = [
            (o.later_etag, job.id, o.step.number, o.step.address.container, o.step.address.name, o.step.etag)
            for o in outcomes
            if o.later_etag
        ]

        def update(database: Database) -> None:
            database.executemany(_PASS_ON_ETAG, etags)
            database.executemany(
                "UPDATE steps SET state = ?, cause = ?, detail = ?, new = coalesce(?, new) "
                "WHERE job = ? AND phase = ? AND number = ?",
                rows,
            )
            database.execute(
                "UPDATE jobs SET status = ?, ended = ?, done = done + ?, skipped = skipped + ?, "
                "failed = failed + ? WHERE id = ?",
                header,
            )
            if job.undoes and job.settles and job.status == "finished" and not job.failed:
                # An undone job that was interrupted must not be offered for resuming.
                database.execute(
                    "UPDATE jobs SET undone = 1, status = replace(status, 'open', 'cancelled') WHERE id = ?",
                    (job.undoes,),
                )

        await self.store.write(update)

    async def troubles(self, job: Job, examples: int = 5) -> list[Trouble]:
        groups = await self._rows(
            "SELECT state, cause, count(*), max(detail) FROM steps WHERE job = ? AND cause IS NOT NULL "
            "GROUP BY state, cause ORDER BY state = 'skipped', count(*) DESC LIMIT 50",
            job.id,
        )
        which = (
            "SELECT container, name, snapshot, version FROM steps WHERE job = ? AND state = ? AND cause = ?"
        )
        return [
            Trouble(
                state,
                cause,
                number,
                detail or cause,
                [
                    Address(*row)
                    for row in await self._rows(f"{which} LIMIT ?", job.id, state, cause, examples)
                ],
            )
            for state, cause, number, detail in groups
        ]

    async def _rows(self, query: str, *parameters: object) -> list[Any]:
        return await self.store.read(lambda database: database.execute(query, parameters).fetchall())


def _step(row: Any) -> Step:
    phase, number, container, name, snapshot, version, change, old, new, size, etag, state = row
    address = Address(container, name, snapshot, version)
    return Step(phase, number, address, decode_change(change), _values(old), _values(new), size, etag, state)


@lru_cache(maxsize=1024)
def _values(text: str) -> Values:
    values: Values = json.loads(text)
    return values


def _prune(database: Database, before: float) -> None:
    """Jobs that ended long ago go, as do ones whose recording was cut short. Open jobs stay."""
    old = "SELECT id FROM jobs WHERE status != 'open' AND coalesce(ended, created) < ?"
    database.execute(f"DELETE FROM steps WHERE job IN ({old})", (before,))
    database.execute(f"DELETE FROM jobs WHERE id IN ({old})", (before,))
