"""The journal: every step with its precondition and previous values, on disk before anything is sent."""

import contextlib
import math
import time
from collections import Counter
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from dataclasses import astuple
from functools import cache, partial
from typing import Any, NamedTuple

from blobtui.changes.change import Step
from blobtui.changes.outcomes import Done, Skip, Why
from blobtui.jobs import links
from blobtui.jobs.job import (
    AFTER_A_DOUBT,
    AFTER_A_FAILURE,
    OPEN,
    UNSETTLED,
    Job,
    JournalEntry,
    Outcome,
    Purpose,
    Stage,
    State,
    StepId,
    StepStates,
    step_states,
)
from blobtui.jobs.plan import Plan
from blobtui.jobs.rows import ENTRY_COLUMNS, PLANNED_COLUMNS, DecodeChange, StepRow, entry_of, updates_for
from blobtui.jobs.sender import Sender
from blobtui.model.address import Address
from blobtui.model.errors import BlobError
from blobtui.rest.endpoint import Endpoint
from blobtui.state.format_3 import count_blobs
from blobtui.state.locks import Locks
from blobtui.state.store import Database, Store
from blobtui.text.parsing import DAY

_COPIED_AT_ONCE = 20_000
_OPEN = f"state IN {tuple(sorted(state.value for state in OPEN))}"
_UNSETTLED = f"state IN {tuple(sorted(state.value for state in UNSETTLED))}"
#: A job's steps that have a cause to show, each with the state to show it under.
_TROUBLED = """
    SELECT *, CASE WHEN state = 'skipped' AND has_done THEN 'partial' ELSE state END AS shown FROM (
        SELECT steps.*, ',' || states || ',' LIKE '%,done,%' AS has_done
        FROM steps LEFT JOIN blobs USING (job, first)
        WHERE job = ? AND cause NOT IN (?, ?) AND state != 'dropped'
    ) WHERE NOT (why IS 'ALREADY_SO' AND has_done IS 1)
"""
#: Remembers how far an account's log of changes is incomplete once a job is removed.
_NOTE_PRUNING = """
    INSERT INTO pruned SELECT endpoint, ended FROM jobs WHERE id = ? AND writes AND ended NOT NULL
    ON CONFLICT (endpoint) DO UPDATE SET until = max(until, excluded.until)
"""


class Trouble(NamedTuple):
    """The blobs of a job that are in one state for one cause."""

    state: State
    cause: str
    number: int
    detail: str
    examples: list[Address]


class Journal:
    """Reads and writes jobs and their steps in the state store, and holds their locks.

    A family is a job with its retries and undos. It has one lock.
    """

    def __init__(self, store: Store, decode_change: DecodeChange, kept_days: float = math.inf) -> None:
        self.store = store
        self.decode_change = decode_change
        #: How long a family is kept after it has ended.
        self.kept_days = kept_days
        self._locks = Locks(store.path)

    # Locks

    def hold(self, job: Job) -> None:
        """Claim a job's family. Only its holder changes the state of any step in it."""
        if not self._acquire(f"family-{job.root}"):
            raise BlobError(
                f"Job {job.id}, or a retry or undo of it, is still running.",
                "Cancel that or wait for it to end. Another blobtui may have it.",
            )

    def release(self, job: Job) -> None:
        self._locks.release(f"job-{job.id}")
        self._locks.release(f"family-{job.root}")

    @contextlib.contextmanager
    def holding(self, job: Job) -> Iterator[None]:
        self.hold(job)
        try:
            yield
        finally:
            self.release(job)

    def mark_running(self, job: Job) -> None:
        """Show other instances that a held job is running, until it is released."""
        self._acquire(f"job-{job.id}")

    def is_running(self, job: Job) -> bool:
        try:
            return job.stage == Stage.OPEN and self._locks.is_held(f"job-{job.id}")
        except OSError as error:
            raise self.store.failure(error) from None

    def _acquire(self, name: str) -> bool:
        try:
            return self._locks.acquire(name)
        except OSError as error:
            raise self.store.failure(error) from None

    # Writing

    async def record(self, plan: Plan, endpoint: Endpoint, profile: str | None) -> Job:
        """Copy a plan in, a piece at a time so that another instance is not locked out.

        The job comes back held. For a retry or an undo, the caller holds the family already.
        """
        now, parent = time.time(), plan.parent
        job = Job(
            id=0,
            endpoint=endpoint.url,
            account=endpoint.account,
            profile=profile,
            title=plan.title,
            stage=Stage.RECORDING,
            created=now,
            ended=None,
            writes=plan.writes,
            purpose=plan.purpose,
            parent=parent.id if parent else None,
            root=parent.root if parent else 0,
            size=plan.totals.volume.size,
        )

        def begin(database: Database) -> int:
            self._prune(database, now - self.kept_days * DAY)
            values = astuple(job)[1:-2]
            insert = f"INSERT INTO jobs VALUES (NULL, {','.join('?' * len(values))})"
            number = database.execute(insert, values).lastrowid or 0
            database.execute("UPDATE jobs SET root = id WHERE root = 0")
            return number

        def copy(database: Database, rows: list[StepRow]) -> None:
            marks = ",".join("?" * len(StepRow._fields))
            insert = f"INSERT INTO steps (job, {PLANNED_COLUMNS}) VALUES ({job.id}, {marks})"
            database.executemany(insert, map(tuple, rows))  # a named tuple takes a third longer to bind

        def finish(database: Database) -> None:
            if plan.steps > plan.totals.volume.blobs:
                count_blobs(database, job.id)
            _settle_plan(database, plan)
            database.execute("INSERT INTO tallies VALUES (?, ?, ?)", (job.id, State.PENDING, plan.steps))
            database.execute("UPDATE jobs SET stage = ? WHERE id = ?", (Stage.OPEN, job.id))
            job.counts, job.blobs = _counts(database, job.id)

        job.id = await self.store.write(begin)
        job.root = job.root or job.id
        try:
            if parent is None:
                self.hold(job)
            self.mark_running(job)
            for rows in plan.step_rows(_COPIED_AT_ONCE):
                await self.store.write(partial(copy, rows=rows))
            await self.store.write(finish)
        except BaseException:
            self.release(job)
            raise
        job.stage = Stage.OPEN
        return job

    async def settle(self, plan: Plan) -> None:
        """Record what planning found, for a retry or an undo that has nothing to write."""
        await self.store.write(partial(_settle_plan, plan=plan))

    async def save(self, job: Job, outcomes: Sequence[Outcome]) -> None:
        """Record how steps stand, and bring the job's counts up to date."""
        stage, ended = job.stage, job.ended

        def update(database: Database) -> tuple[Counter[str], Counter[StepStates]]:
            # The ETags of a blob that was put back after a failed copy outlast a later attempt that fails.
            database.executemany(
                "UPDATE steps SET state = ?1, why = ?2, cause = ?3, detail = ?4, "
                "old_etag = CASE ?1 WHEN 'done' THEN ?5 ELSE coalesce(?5, old_etag) END, "
                "new_etag = CASE ?1 WHEN 'done' THEN ?6 ELSE coalesce(?6, new_etag) END, "
                "notes = coalesce(?, notes), time = coalesce(?, time), sender = coalesce(?, sender) "
                "WHERE job = ? AND number BETWEEN ? AND ?",
                updates_for(outcomes, cache(partial(_sender_id, database, job.id))),
            )
            for entry, _, result, _ in outcomes:
                if entry.settles and isinstance(result, Done):
                    links.settle_done(
                        database, job.purpose, entry.settles, (result.old_etag, result.new_etag)
                    )
                elif entry.settles and isinstance(result, Skip):
                    links.settle_skipped(database, job.purpose, entry.settles, result.why, result.reason)
            database.execute("UPDATE jobs SET stage = ?, ended = ? WHERE id = ?", (stage, ended, job.id))
            return _counts(database, job.id)

        job.counts, job.blobs = await self.store.write(update)

    def _prune(self, database: Database, before: float) -> None:
        """Remove each family that ended long ago, or was cut short while it was recorded."""
        old = database.execute(
            "SELECT id FROM jobs WHERE root IN (SELECT root FROM jobs GROUP BY root "
            "HAVING max(stage = 'open') = 0 AND max(coalesce(ended, created)) < ?)",
            (before,),
        ).fetchall()
        database.executemany(_NOTE_PRUNING, old)
        for table in ("steps", "tallies", "blobs", "blob_tallies", "senders"):
            database.executemany(f"DELETE FROM {table} WHERE job = ?", old)
        database.executemany("DELETE FROM jobs WHERE id = ?", old)
        for (job,) in old:
            self._locks.remove(f"job-{job}")
            self._locks.remove(f"family-{job}")

    # Reading jobs

    async def jobs(self, endpoint: str | None = None, limit: int = 200) -> list[Job]:
        """The latest jobs, newest first. Unfinished jobs are never cut off by the limit."""
        mine = "stage != 'recording' AND (:endpoint IS NULL OR endpoint = :endpoint)"
        recent = f"SELECT id FROM jobs WHERE {mine} ORDER BY id DESC LIMIT :limit"
        return await self._jobs(
            f"{mine} AND (stage = 'open' OR id IN ({recent}))", endpoint=endpoint, limit=limit
        )

    async def job(self, number: int) -> Job | None:
        return next(iter(await self._jobs("id = :id AND stage != 'recording'", id=number)), None)

    async def unsettled_jobs(self, endpoint: str) -> list[Job]:
        sent = f"SELECT job FROM tallies WHERE {_UNSETTLED} AND steps > 0"
        return await self._jobs(f"endpoint = :endpoint AND id IN ({sent})", endpoint=endpoint)

    async def unfinished_copies(self, endpoint: str) -> dict[Address, int]:
        """The blobs whose copy was pending or damaged when last seen, each with its job."""
        return {
            entry.step.address.base: job.id
            for job in await self.unsettled_jobs(endpoint)
            if job.copying or job.damaged
            for entry in await self.unsettled_steps(job)
            if entry.state is not State.SENT
        }

    async def family(self, job: Job) -> list[Job]:
        return await self._jobs("root = :root AND stage != 'recording'", root=job.root)

    async def latest_to_undo(self, endpoint: str | None, passed: Collection[int] = ()) -> Job | None:
        """The job that an undo takes next. Undoing again goes further back, as in an editor.

        An unfinished job comes first even if it has changed nothing, or its undo would hit an older job.
        """
        for job in await self.jobs(endpoint):
            is_next = job.in_force or (job.writes and job.is_unfinished)
            if is_next and job.purpose != Purpose.UNDO and job.id not in passed:
                return job
        return None

    async def _jobs(self, condition: str, **parameters: object) -> list[Job]:
        def read(database: Database) -> list[Job]:
            rows = database.execute(f"SELECT * FROM jobs WHERE {condition} ORDER BY id DESC", parameters)
            jobs = [Job(*row) for row in rows.fetchall()]
            for job in jobs:
                job.counts, job.blobs = _counts(database, job.id)
            return jobs

        return await self.store.read(read)

    # Reading steps

    async def first_open_phase(self, job: Job, after: int = -1) -> int | None:
        phase: int | None = (
            await self._rows(
                f"SELECT min(phase) FROM steps WHERE job = ? AND phase > ? AND {_OPEN}", job.id, after
            )
        )[0][0]
        return phase

    async def open_steps(self, job: Job, phase: int, after: int, limit: int) -> list[JournalEntry]:
        return await self._entries(
            f"job = ? AND number > ? AND phase = ? AND {_OPEN} ORDER BY number LIMIT ?",
            job.id,
            after,
            phase,
            limit,
        )

    async def first_step(self, job: Job) -> Step:
        return (await self._entries("job = ? ORDER BY number LIMIT 1", job.id))[0].step

    async def first_address(self, job: Job) -> Address:
        return (await self.first_step(job)).address

    async def unsettled_steps(self, job: Job) -> list[JournalEntry]:
        return await self._entries(f"job = ? AND {_UNSETTLED} ORDER BY number", job.id)

    async def earlier_steps(self, entries: Sequence[JournalEntry]) -> dict[StepId, list[JournalEntry]]:
        """For each step that is not its blob's first, the steps before it."""
        later = [entry for entry in entries if entry.first < entry.id.number]
        query = (
            f"SELECT {ENTRY_COLUMNS} FROM steps WHERE job = ? AND number >= ? AND number < ? ORDER BY number"
        )

        def read(database: Database) -> list[list[Any]]:
            return [database.execute(query, (e.id.job, e.first, e.id.number)).fetchall() for e in later]

        found = await self.store.read(read) if later else []
        return {
            entry.id: [entry_of(row, self.decode_change) for row in rows]
            for entry, rows in zip(later, found, strict=True)
        }

    async def steps_by_blob(self, job: Job, size: int) -> AsyncIterator[list[list[JournalEntry]]]:
        """Every step, grouped by blob, about `size` at a time."""
        after, unfinished = -1, list[JournalEntry]()
        while entries := await self._entries(
            "job = ? AND number > ? ORDER BY number LIMIT ?", job.id, after, size
        ):
            after = entries[-1].id.number
            blobs: dict[int, list[JournalEntry]] = {}
            for entry in unfinished + entries:
                blobs.setdefault(entry.first, []).append(entry)
            unfinished = blobs.pop(entries[-1].first)  # the next chunk may hold more of the last blob
            yield list(blobs.values())
        if unfinished:
            yield [unfinished]

    async def retries_of(self, job: Job, first: int, last: int) -> dict[StepId, JournalEntry]:
        """The retry steps that are in force or may be, by the step of `job` that each one settles."""
        entries = await self._entries(
            "settles_job = ? AND settles_step BETWEEN ? AND ? "
            f"AND (state IN ('done', 'kept', 'unknown') OR {_UNSETTLED}) "
            "AND job IN (SELECT id FROM jobs WHERE purpose = 'retry') ORDER BY job",
            *(job.id, first, last),
        )
        return {entry.settles: entry for entry in entries if entry.settles}

    async def steps_that_left(self, etags: Sequence[str]) -> list[JournalEntry]:
        """The steps, of any job, that gave a blob one of these ETags. SQLite takes up to 999 at once."""
        return await self._entries(f"new_etag IN ({','.join('?' * len(etags))})", *etags)

    async def is_own_reversal(self, old_etag: str, new_etag: str, or_edit: bool = False) -> bool:
        return await self.store.read(
            lambda database: links.is_own_reversal(database, old_etag, new_etag, or_edit)
        )

    async def troubles(self, job: Job, examples: int = 5) -> list[Trouble]:
        whose = (job.id, AFTER_A_FAILURE, AFTER_A_DOUBT)
        groups = await self._rows(
            f"SELECT shown, cause, count(DISTINCT first) AS blobs, max(detail) FROM ({_TROUBLED}) "
            "GROUP BY shown, cause ORDER BY shown != 'damaged', shown = 'skipped', blobs DESC LIMIT 50",
            *whose,
        )
        troubles = []
        for state, cause, number, detail in groups:
            rows = await self._rows(
                f"SELECT DISTINCT container, name, snapshot, version FROM ({_TROUBLED}) "
                "WHERE shown = ? AND cause = ? LIMIT ?",
                *(*whose, state, cause, examples),
            )
            troubles.append(
                Trouble(State(state), cause, number, detail or cause, [Address(*r) for r in rows])
            )
        return troubles

    async def _entries(self, condition: str, *parameters: object) -> list[JournalEntry]:
        rows = await self._rows(f"SELECT {ENTRY_COLUMNS} FROM steps WHERE {condition}", *parameters)
        return [entry_of(row, self.decode_change) for row in rows]

    async def _rows(self, query: str, *parameters: object) -> list[Any]:
        return await self.store.read(lambda database: database.execute(query, parameters).fetchall())


def _settle_plan(database: Database, plan: Plan) -> None:
    if plan.parent:
        for settled, skip in plan.settled_by_skips():
            links.settle_skipped(database, plan.purpose, settled, skip.why, skip.reason)
        links.take_over(database, plan.purpose, plan.parent.id, time.time())


def _sender_id(database: Database, job: int, sender: Sender) -> int:
    """The id of one of a job's senders, which is added if it is new. A resumed job can have several."""
    database.execute("INSERT OR IGNORE INTO senders VALUES (NULL, ?, ?, ?, ?)", (job, *sender))
    query = "SELECT id FROM senders WHERE job = ? AND user = ? AND host = ? AND identity = ?"
    return int(database.execute(query, (job, *sender)).fetchone()[0])


def _counts(database: Database, job: int) -> tuple[Counter[str], Counter[StepStates]]:
    """A job's steps by state, and its blobs by the states of their steps."""
    rows = database.execute("SELECT state, steps FROM tallies WHERE job = ? AND steps > 0", (job,))
    steps: Counter[str] = Counter(dict(rows.fetchall()))
    tallies = database.execute("SELECT states, blobs FROM blob_tallies WHERE job = ? AND blobs > 0", (job,))
    blobs: Counter[StepStates] = Counter()
    for states, number in tallies.fetchall() or steps.items():  # with no tallies, each blob has one step
        parts = (text.partition(":") for text in states.split(","))
        blobs[step_states((State(state), Why[why] if why else None) for state, _, why in parts)] += number
    return steps, blobs
