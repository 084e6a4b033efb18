"""Showing a plan, asking, and following its job, for every command that runs one."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from blobtui.changes.change import Why
from blobtui.cli import console
from blobtui.jobs import summary
from blobtui.jobs.job import Job, Purpose, State
from blobtui.jobs.jobs import Draft, is_worth_settling
from blobtui.jobs.journal import Journal
from blobtui.jobs.plan import Plan
from blobtui.jobs.runner import Run
from blobtui.rehydration.watchlist import Watch
from blobtui.rest.errors import ReadOnly
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.session import Session
from blobtui.state.store import StateError

_SKIPS_SHOWN = 50
_LINES_AT_ONCE = 1000
_SECONDS_BETWEEN_NOTICES = 10
_MARKS = {"warning": "! ", "danger": "!! "}
_THROTTLED = "The service is throttling requests; waiting and trying again."


def refuse_if_read_only(session: Session) -> None:
    if session.client.read_only:
        raise ReadOnly("make changes")


async def offer(
    session: Session,
    draft: Draft,
    yes: bool,
    dry_run: bool,
    advise: Callable[[Plan], Sequence[str]] = lambda plan: (),
) -> int:
    with console.progress(lambda: f"Planning: {draft.plan.examined:,} blobs examined"), _throttling(session):
        plan = await draft.fill()
    lines = summary.describe(plan, session.settings.prices, advice=advise(plan))
    console.show(plan.title, "", *(_MARKS.get(line.tone, "") + line.text for line in lines))
    if dry_run:
        _list_steps(plan)
    _list_skips(plan, every=dry_run)
    if plan.unread:
        console.complain(plan.unread)
    code = console.FAILED if plan.unread or (_is_thwarted(plan) and not dry_run) else console.DONE
    if dry_run:
        console.say("Nothing was changed.")
        return code
    if not plan.steps:
        await _end_without_steps(session, plan, yes)
        return code
    question = f"Apply this to {readable.count(plan.totals.volume.blobs, 'blob')}"
    if not consent(session, question, yes, plan.confirmation):
        return console.FAILED
    keep_watchlist(session)
    return await follow(session, await session.jobs.start(plan)) or code


def _is_thwarted(plan: Plan) -> bool:
    """Skipping some blobs is a plan working. A change that no blob can be given is a failure."""
    if plan.purpose is Purpose.CHANGE:
        return not all(plan.attainable.values())
    if plan.count_skipped(Why.BLOCKED):
        return plan.purpose is Purpose.UNDO or not all(plan.attainable.values())
    if plan.purpose is Purpose.RETRY:
        return False
    return bool(plan.skipped) and not (plan.attainable and all(plan.attainable.values()))


async def _end_without_steps(session: Session, plan: Plan, yes: bool) -> None:
    if plan.parent and is_worth_settling(plan):
        question = f"There is nothing to write. Record that for job {plan.parent.id}?"
        if yes or (console.is_interactive() and console.ask(question)):
            await session.jobs.settle(plan)
            console.say(f"No blob was changed. The journal is up to date for job {plan.parent.id}.")
            return
    earlier = " To undo an earlier job, give its ID." if plan.purpose is Purpose.UNDO else ""
    console.say(f"Nothing was changed.{earlier}")


def _list_steps(plan: Plan) -> None:
    """Every blob, where the summary has only samples."""
    groups = {False: "change", True: "leave out"}
    if plan.totals.volume.blobs <= summary.SAMPLES:
        del groups[False]
    for left_out, verb in groups.items():
        for number, rows in enumerate(plan.step_rows(_LINES_AT_ONCE, left_out)):
            if number == 0:
                console.show("")
            console.show(
                *(f"  {verb} {summary.name_of(r)}: {'; '.join(summary.differences(r))}" for r in rows)
            )


def _list_skips(plan: Plan, every: bool) -> None:
    if not plan.skipped:
        return
    console.show("")
    skips = plan.skips(limit=-1 if every else _SKIPS_SHOWN)
    while shown := list(islice(skips, _LINES_AT_ONCE)):
        console.show(*(f"  skip {blob}: {reason}" for blob, reason in shown))
    if not every and plan.skipped.total() > _SKIPS_SHOWN:
        console.show(f"  and {plan.skipped.total() - _SKIPS_SHOWN:,} more; --dry-run names them all")


@contextlib.contextmanager
def _throttling(session: Session) -> Iterator[None]:
    """Say so while the service is throttling, also when stderr is a log file."""

    async def watch() -> None:
        while True:
            await asyncio.sleep(1)
            if session.client.pipeline.health.is_throttled:
                console.say(_THROTTLED)
                await asyncio.sleep(_SECONDS_BETWEEN_NOTICES)

    watcher = asyncio.create_task(watch())
    try:
        yield
    finally:
        watcher.cancel()


def consent(session: Session, question: str, yes: bool, word: str = "") -> bool:
    console.require_consent(yes)
    if session.connection.production:
        question += f" in the PRODUCTION account {session.client.endpoint.label}"
    if yes or console.ask(f"{question}?", word):
        return True
    console.say("Nothing was changed.")
    return False


def keep_watchlist(session: Session) -> None:
    """Rehydrations go straight to the store: a command may start millions and polls none."""

    async def note(blobs: list[Blob]) -> None:
        now = time.time()
        await session.watchlist.note(
            [Watch.of_blob(blob, now, True) for blob in blobs if blob.rehydrating_to]
        )

    session.jobs.on_changed.append(note)


async def follow(session: Session, run: Run, quietly: bool = False) -> int:
    job = run.job
    resume = f"Continue it with: blobtui jobs resume {job.id}"
    if job.writes and job.purpose != Purpose.UNDO:
        resume += f"\nOr take it back with: blobtui jobs undo {job.id}"
    try:
        status = console.progress(lambda: f"{run.fraction:.0%}: {job.tally} ({run.pace})", wanted=not quietly)
        with status, _throttling(session):
            await session.jobs.wait(run)
    except asyncio.CancelledError:
        await session.jobs.halt()
        doubt = f", of which {job.unconfirmed:,} may have been made" if job.unconfirmed else ""
        console.say(f"Job {job.id}: {job.tally}{doubt}.")
        if job.left:
            console.say(resume)
        raise
    console.show(f"Job {job.id}: {job.tally}.")
    for remark in run.remarks:
        console.say(remark)
    if job.failed or job.skipped:
        with contextlib.suppress(StateError):  # the run's own error says what is wrong with the journal
            await report_troubles(run.journal, job)
    if job.is_unfinished or isinstance(run.error, StateError):
        if run.error:
            console.complain(run.error)
        console.say(f"The job was interrupted. {resume}")
        return console.FAILED
    nothing_qualified = job.skipped == job.total and any(s.why is not Why.ALREADY_SO for s in run.skipped)
    return console.FAILED if job.failed or nothing_qualified else console.DONE


async def report_troubles(journal: Journal, job: Job, examples: int = _SKIPS_SHOWN) -> None:
    for trouble in await journal.troubles(job, examples):
        if trouble.state in (State.FAILED, State.SKIPPED, State.KEPT):
            console.say(f"{trouble.number:,} {trouble.state}: {trouble.detail}")
            for address in trouble.examples:
                console.say(f"  {readable.visible(str(address))}")
            if more := trouble.number - len(trouble.examples):
                console.say(f"  and {more:,} more; 'blobtui jobs {job.id}' names them all")
