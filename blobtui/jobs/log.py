"""The log of changes: every write in the journal that took effect or may have, with who sent it and when."""

import json
import time
from collections.abc import AsyncGenerator, Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

from blobtui.catalog import export
from blobtui.catalog.export import Format
from blobtui.changes.outcomes import Values, present
from blobtui.jobs.job import State
from blobtui.jobs.journal import Journal
from blobtui.jobs.rows import DecodeChange, decode_values
from blobtui.model.errors import BlobError
from blobtui.state.store import Database
from blobtui.text import readable
from blobtui.text.parsing import DAY

NOT_AN_AUDIT_LOG = (
    "This is a local record of what blobtui changed from this journal. It is not Azure's audit log."
)
_UNCONFIRMED = "its request was sent, and no reply is recorded"
#: Each read takes this many steps, so that a running job is never locked out for long.
_STEPS_AT_ONCE = 5000
#: Seconds allowed for reading the log, so that a period of just the kept days does not count as longer.
_LEEWAY = 3600

_JOBS = """
    SELECT id, coalesce(nullif(account, ''), endpoint), created,
        (SELECT max(number) FROM steps WHERE job = id)
    FROM jobs
    WHERE writes AND stage != 'recording' AND (:endpoint IS NULL OR endpoint = :endpoint)
        AND (ended IS NULL OR ended >= :since)
    ORDER BY id
"""
#: A failed step follows its retry into `undone` or `kept`. It is left out, since the retry made the change.
_STEPS = """
    SELECT time, user, host, identity, container, name, version, snapshot, change, old, new, state, cause
    FROM steps LEFT JOIN senders ON senders.id = steps.sender
    WHERE steps.job = :job AND number BETWEEN :first AND :last AND (time IS NULL OR time >= :since) AND (
        state IN ('done', 'sent', 'unknown', 'copying', 'damaged')
        OR state IN ('undone', 'kept') AND NOT EXISTS (
            SELECT 1 FROM steps AS retry JOIN jobs ON jobs.id = retry.job
            WHERE retry.settles_job = steps.job AND retry.settles_step = steps.number
                AND purpose = 'retry' AND retry.state IN ('done', 'undone', 'kept')
        )
    )
    ORDER BY number
"""


class LogLine(NamedTuple):
    """One change to one blob. The fields are those of the export.

    The first four are None for a change that was journalled in state format 1 or 2.
    """

    time: str | None
    user: str | None
    host: str | None
    identity: str | None
    account: str
    job: int
    container: str
    name: str
    version_id: str | None
    snapshot: str | None
    kind: str
    before: Values
    after: Values
    status: str
    reason: str | None
    job_started: str


class _LoggedJob(NamedTuple):
    """What the log needs of a job."""

    id: int
    account: str
    created: float
    last_step: int


class _LoggedStep(NamedTuple):
    """A row of `_STEPS`."""

    time: int | None
    user: str | None
    host: str | None
    identity: str | None
    container: str
    name: str
    version: str | None
    snapshot: str | None
    change: str
    old: str
    new: str
    state: str
    cause: str | None


class ChangeLog:
    """The changes of one period, by job and oldest job first. It holds few of them in memory at a time."""

    def __init__(self, journal: Journal, endpoint: str | None, since: float | None) -> None:
        """With no `endpoint` it covers every account, and with no `since` all that the journal holds."""
        self._journal = journal
        self._since = since
        self._period = {"endpoint": endpoint, "since": int(since or 0)}
        self._undated = 0
        self._gap = ""

    async def lines(self) -> AsyncGenerator[list[LogLine], None]:
        self._undated = 0
        for job in await self._journal.store.read(self._jobs):
            for first in range(0, job.last_step + 1, _STEPS_AT_ONCE):
                rows = await self._journal.store.read(partial(self._steps, job=job.id, first=first))
                if lines := _lines_of(job, rows, self._journal.decode_change):
                    self._undated += sum(line.time is None for line in lines)
                    yield lines
        # Read last, since another instance may have removed jobs meanwhile.
        self._gap = await self._journal.store.read(self._describe_gap)

    async def export(
        self, file_format: Format, escape: Callable[[str], str] = str
    ) -> AsyncGenerator[tuple[str, int], None]:
        """The log as CSV or JSON lines. The text comes in pieces, each with its number of rows."""
        if file_format is Format.CSV:
            yield ",".join(LogLine._fields) + "\r\n", 0
        async for lines in self.lines():
            if file_format is Format.CSV:
                yield export.csv_lines(map(_as_cells, lines), escape), len(lines)
            else:
                yield "".join(json.dumps(line._asdict()) + "\n" for line in lines), len(lines)

    def caveats(self) -> list[str]:
        """What the log lacks, once it has been read."""
        caveats = [self._gap] if self._gap else []
        if self._undated:
            caveats.append(
                f"For {readable.count(self._undated, 'change')}, an earlier blobtui recorded no time, user, "
                "host or identity. Such a change is listed if its job may have run in the period."
            )
        return caveats

    def _jobs(self, database: Database) -> list[_LoggedJob]:
        return [_LoggedJob(*row) for row in database.execute(_JOBS, self._period)]

    def _steps(self, database: Database, job: int, first: int) -> list[Any]:
        steps = {"job": job, "first": first, "last": first + _STEPS_AT_ONCE - 1}
        return database.execute(_STEPS, self._period | steps).fetchall()

    def _describe_gap(self, database: Database) -> str:
        """A sentence on how the period reaches past what the journal keeps, if it does."""
        days = self._journal.kept_days
        kept = f"{days:,} {'day' if days == 1 else 'days'} (journal_days in config.toml)"
        (removed_until,) = database.execute(
            "SELECT max(until) FROM pruned WHERE :endpoint IS NULL OR endpoint IN (:endpoint, '')",
            self._period,
        ).fetchone()
        if removed_until is not None and removed_until >= (self._since or 0):
            return (
                f"The log may lack changes up to {readable.moment(removed_until)}: older jobs have been "
                f"removed. The journal keeps jobs for {kept}."
            )
        if self._since is not None and time.time() - self._since > days * DAY + _LEEWAY:
            return (
                f"The period reaches past what the journal keeps, which is {kept}. "
                "No job of the period has been removed yet."
            )
        return ""


def _lines_of(job: _LoggedJob, rows: list[Any], decode_change: DecodeChange) -> list[LogLine]:
    started, lines = readable.iso(job.created), []
    for step in map(_LoggedStep._make, rows):
        is_unconfirmed = step.state == State.SENT
        if not _writes(step.change, decode_change):
            continue
        lines.append(
            LogLine(
                time=export.iso(step.time or 0),
                user=step.user,
                host=step.host,
                identity=step.identity,
                account=job.account,
                job=job.id,
                container=step.container,
                name=step.name,
                version_id=step.version,
                snapshot=step.snapshot,
                kind=_kind(step.change),
                before=decode_values(step.old),
                after=decode_values(step.new),
                status=State.UNKNOWN if is_unconfirmed else step.state,
                reason=_UNCONFIRMED if is_unconfirmed else step.cause,
                job_started=started,
            )
        )
    return lines


def _writes(change: str, decode_change: DecodeChange) -> bool:
    """False for a download, which may share its job with a rehydration."""
    try:
        return decode_change(change).writes
    except BlobError:  # a kind from a newer blobtui is logged
        return True


@lru_cache(maxsize=64)
def _kind(change: str) -> str:
    return str(json.loads(change)["kind"])


def _as_cells(line: LogLine) -> tuple[Any, ...]:
    return line._replace(before=present(line.before), after=present(line.after))
