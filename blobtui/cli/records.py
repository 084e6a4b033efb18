"""`--json` for plans and jobs: one object for each blob, which `--names-from` reads back."""

import json
from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from typing import Any

from blobtui.changes.precondition import Precondition
from blobtui.changes.registry import decode_change
from blobtui.cli import console
from blobtui.jobs.job import Job, JournalEntry, State, blob_state, step_states
from blobtui.jobs.journal import Journal
from blobtui.jobs.plan import Plan
from blobtui.jobs.report import StepRecord, blob_object
from blobtui.jobs.rows import StepRow, decode_values
from blobtui.model.address import Address
from blobtui.text import readable

Record = dict[str, Any]
_AT_ONCE = 1000
_PLANNED = "planned"


def show_planned(plan: Plan) -> None:
    """The steps of a plan that is not run."""
    rows = chain.from_iterable(plan.step_rows(_AT_ONCE))
    _show(_of_rows(list(steps), _PLANNED, None) for _, steps in groupby(rows, lambda row: row.first))


def show_skipped(plan: Plan) -> None:
    """The blobs that a plan skips or leaves out. Its job has no steps for them."""
    _show(_of_skipped(what, reason) for what, reason in plan.skipped_blobs())
    left_out = chain.from_iterable(plan.step_rows(_AT_ONCE, left_out=True))
    blobs = (list(steps) for _, steps in groupby(left_out, lambda row: row.first))
    _show(
        _of_rows(rows, State.SKIPPED, group.if_left_out)
        for rows in blobs
        if (group := plan.group_of(rows[0]))
    )


async def show_outcomes(journal: Journal, job: Job) -> None:
    async for blobs in journal.steps_by_blob(job, _AT_ONCE):
        _show(_of_entries(entries, job) for entries in blobs)


def show_jobs(journal: Journal, jobs: Sequence[Job]) -> None:
    _show(
        {
            "job": job.id,
            "status": job.status(journal.is_running(job)),
            "title": job.title,
            "account": job.account or job.endpoint,
            "created": readable.iso(job.created),
            "purpose": job.purpose,
            "parent": job.parent,
            "steps": dict(+job.counts),
            "blobs": dict(job.by_state),
        }
        for job in jobs
    )


def _of_skipped(what: Address | str, reason: str) -> Record:
    """The record of a skipped blob. A local file that cannot become one has its path, and no container."""
    address = what if isinstance(what, Address) else Address("", what)
    return blob_object(address, None, State.SKIPPED, reason)


def _of_rows(rows: list[StepRow], status: str, reason: str | None) -> Record:
    steps = []
    for row in rows:
        before, after = decode_values(row.old), decode_values(row.new)
        steps.append(StepRecord(row.address, decode_change(row.change), status, reason, before, after))
    # With the ETag, a list made by --dry-run names the very blobs that were reviewed.
    etag = Precondition.decode(rows[0].precondition).etag.strip('"') or None
    return blob_object(rows[0].address, rows[0].size, status, reason, None, steps) | {"etag": etag}


def _of_entries(entries: list[JournalEntry], job: Job) -> Record:
    state = blob_state(step_states((entry.state, entry.why) for entry in entries))
    # A blob that is partly done has the reason of the step that was left out.
    reasons = (entry.cause for entry in entries if state in (entry.state, State.PARTIAL))
    first, steps = entries[0].step, [StepRecord.of(entry) for entry in entries]
    return blob_object(first.address, first.size, state, next(filter(None, reasons), None), job.id, steps)


def _show(records: Iterable[Record]) -> None:
    console.show_all(map(json.dumps, records))
