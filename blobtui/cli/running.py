"""Showing a plan, asking, and following its job, for every command that runs one."""

import asyncio
import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import wraps
from itertools import chain
from typing import Any

import click

from blobtui.catalog.rate import Rate
from blobtui.changes.outcomes import Why
from blobtui.cli import console, records
from blobtui.jobs import summary
from blobtui.jobs.job import Job, Purpose, State
from blobtui.jobs.jobs import Draft, is_worth_settling
from blobtui.jobs.journal import Journal
from blobtui.jobs.plan import Plan
from blobtui.jobs.runner import Run
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput, ReadOnly
from blobtui.rehydration.watchlist import Watch
from blobtui.session import Session
from blobtui.state.store import StateError
from blobtui.text import readable

_SKIPS_SHOWN = 50
_SECONDS_BETWEEN_NOTICES = 10
_MARKS = {"warning": "! ", "danger": "!! "}
_STILL_COPYING = "The service goes on copying, and each destination is empty until it has finished."
_THROTTLED = "The service is throttling requests; waiting and trying again."


Advice = Callable[[Plan], Sequence[str]]


@dataclass(frozen=True)
class Mode:
    """The options of every command that runs a plan."""

    yes: bool = False
    dry_run: bool = False
    as_json: bool = False

    def show(self, *lines: str) -> None:
        """Text for people. With --json it goes to stderr, to leave stdout to the JSON."""
        if self.as_json:
            console.say("\n".join(map(readable.visible, lines)))
        else:
            console.show(*lines)

    def refuse_if_read_only(self, session: Session) -> None:
        if session.client.read_only and not self.dry_run:
            raise ReadOnly("make changes")


def mode_options(command: Callable[..., int]) -> Callable[..., int]:
    """Adds the options, and hands the command a `mode` in their place."""

    @click.option("--dry-run", is_flag=True, help="Print the plan, and write nothing.")
    @click.option("-y", "--yes", is_flag=True, help="Do not ask.")
    @click.option("--json", "as_json", is_flag=True, help="Write one JSON object for each blob.")
    @wraps(command)
    def with_mode(*arguments: Any, yes: bool, dry_run: bool, as_json: bool, **given: Any) -> int:
        return command(*arguments, mode=Mode(yes, dry_run, as_json), **given)

    return with_mode


async def offer(session: Session, draft: Draft, mode: Mode, advise: Advice = lambda plan: ()) -> int:
    """Plan, show, ask and run. Returns the exit code."""
    code = await review(session, draft, mode, advise)
    if code is not None:
        return code
    return await carry_out(session, draft.plan, mode) or _exit_code(draft.plan, mode)


async def fill(session: Session, draft: Draft) -> Plan:
    """Make the plan, showing its progress."""
    rate = Rate()

    def progress() -> str:
        rate.reach(draft.plan.examined)
        return rate.beside(f"Planning: {draft.plan.examined:,} blobs examined")

    with console.progress(progress), _waiting_notices(session):
        return await draft.fill()


async def review(session: Session, draft: Draft, mode: Mode, advise: Advice) -> int | None:
    """Plan, show and ask. Returns the exit code, or None if the plan is to be run."""
    plan = await fill(session, draft)
    lines = summary.describe(plan, session.advisor.prices, advice=advise(plan))
    mode.show(plan.title, "", *(_MARKS.get(line.tone, "") + line.text for line in lines))
    if not mode.as_json:
        if mode.dry_run:
            _list_steps(plan)
        _list_skips(plan, every=mode.dry_run)
    elif mode.dry_run or not plan.steps:
        records.show_planned(plan)
        records.show_skipped(plan)
    if plan.unread:
        console.complain(plan.unread)
    if mode.dry_run:
        console.say("Nothing was changed.")
        return _exit_code(plan, mode)
    if not plan.steps:
        await _end_without_steps(session, plan, mode.yes)
        return _exit_code(plan, mode)
    question = f"Apply this to {plan.totals.count()}"
    return None if consent(session, question, mode.yes, plan.confirmation) else console.FAILED


async def carry_out(session: Session, plan: Plan, mode: Mode) -> int:
    keep_watchlist(session)
    run = await session.jobs.start(plan)
    if mode.as_json:
        records.show_skipped(plan)
    return await follow(session, run, mode)


def _exit_code(plan: Plan, mode: Mode) -> int:
    return console.FAILED if plan.unread or (_is_failure(plan) and not mode.dry_run) else console.DONE


def _is_failure(plan: Plan) -> bool:
    """Skipping some blobs is no failure. A change that could be made to no blob at all is."""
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
    if plan.totals.volume.blobs > summary.SAMPLES:
        _list(_describe_steps(plan, "change", left_out=False))
    _list(_describe_steps(plan, "leave out", left_out=True))


def _describe_steps(plan: Plan, verb: str, left_out: bool) -> Iterator[str]:
    for row in chain.from_iterable(plan.step_rows(console.LINES_AT_ONCE, left_out)):
        yield f"{verb} {summary.name_of(row)}: {'; '.join(summary.differences(row, plan))}"


def _list(lines: Iterator[str]) -> None:
    """Indented, after an empty line, if there are any."""
    if first := next(lines, None):
        console.show("", f"  {first}")
        console.show_all(f"  {line}" for line in lines)


def _list_skips(plan: Plan, every: bool) -> None:
    skips = plan.skips(limit=-1 if every else _SKIPS_SHOWN)
    _list(f"skip {blob}: {reason}" for blob, reason in skips)
    if not every and plan.skipped.total() > _SKIPS_SHOWN:
        console.show(f"  and {plan.skipped.total() - _SKIPS_SHOWN:,} more; --dry-run names them all")


@contextlib.contextmanager
def _waiting_notices(session: Session, run: Run | None = None) -> Iterator[None]:
    """Say so while the service is throttling or copying, also when stderr is a log file."""

    async def watch() -> None:
        while True:
            await asyncio.sleep(1)
            if session.client.pipeline.health.is_throttled:
                console.say(_THROTTLED)
            elif run and run.copying and not sys.stderr.isatty():  # a terminal has the line of progress
                console.say(readable.sentence(run.copying))
            else:
                continue
            await asyncio.sleep(_SECONDS_BETWEEN_NOTICES)

    watcher = asyncio.create_task(watch())
    try:
        yield
    finally:
        watcher.cancel()


def consent(session: Session, question: str, yes: bool, word: str = "") -> bool:
    """Ask, unless --yes was given. With `word`, that has to be typed."""
    if not yes and not console.is_interactive():
        raise InvalidInput(
            "There is no terminal to ask on, so nothing was changed.", "Add --yes to go ahead."
        )
    if session.connection.production:
        question += f" in the PRODUCTION account {session.client.endpoint.label}"
    if yes or console.ask(f"{question}?", word):
        return True
    console.say("Nothing was changed.")
    return False


def keep_watchlist(session: Session) -> None:
    """Rehydrations go straight to the store: a command may start millions and polls none."""

    async def note(blobs: list[Blob], started_here: bool = False) -> None:
        now = time.time()
        await session.watchlist.note(
            [Watch.of_blob(blob, now, started_here) for blob in blobs if blob.rehydrating_to]
        )

    session.jobs.on_rehydrating.append(lambda blobs: note(blobs, started_here=True))
    session.jobs.on_changed.append(note)


def _left_out(run: Run) -> str:
    """A sentence on the blobs that the review skipped, which are no part of the job."""
    skipped = run.plan.skipped.total() if run.plan else 0
    return f" The review skipped {skipped:,}." if skipped else ""


async def follow(session: Session, run: Run, mode: Mode, quietly: bool = False) -> int:
    """Wait for a job, and say how it went. Returns the exit code."""
    job = run.job
    resume = f"Continue it with: blobtui jobs resume {job.id}"
    if job.writes and job.purpose != Purpose.UNDO:
        resume += f"\nOr take it back with: blobtui jobs undo {job.id}"
    try:
        status = console.progress(lambda: f"{run.fraction:.0%}: {job.tally} ({run.pace})", wanted=not quietly)
        with status, _waiting_notices(session, run):
            await session.jobs.wait(run)
    except asyncio.CancelledError:
        await session.jobs.halt()
        doubt = f", of which {job.unconfirmed:,} may have been made" if job.unconfirmed else ""
        console.say(f"Job {job.id}: {job.tally}{doubt}.")
        if job.copying:
            console.say(_STILL_COPYING)
        with contextlib.suppress(StateError):
            if job.damaged:
                await report_troubles(run.journal, job)
        if job.left:
            console.say(resume)
        raise
    mode.show(f"Job {job.id}: {job.tally}.{_left_out(run)}")
    with contextlib.suppress(StateError):  # the run's own error says what is wrong with the journal
        if mode.as_json:
            await records.show_outcomes(run.journal, job)
    if run.rehydrations:
        blobs = readable.count(run.rehydrations, "blob")
        console.say(f"Rehydration has only begun, for {blobs}. 'blobtui wait' returns when it has ended.")
    for remark in run.remarks:
        console.say(remark)
    if job.went_wrong or job.skipped:
        with contextlib.suppress(StateError):
            await report_troubles(run.journal, job)
    if job.partly_done and job.counts[State.DROPPED]:
        console.say("A later undo or retry had dropped the rest of what this job was to do.")
    if job.damaged and job.damaged == job.left:
        console.say(resume)
    elif run.only and job.is_unfinished and not run.error:
        console.say(f"The blobs that were not listed are still to do. {resume}")
    elif job.is_unfinished or isinstance(run.error, StateError):
        if run.error:
            console.complain(run.error)
        console.say(f"The job was interrupted. {resume}")
        return console.FAILED
    nothing_qualified = job.skipped == job.total and any(s.why is not Why.ALREADY_SO for s in run.skipped)
    return console.FAILED if job.went_wrong or nothing_qualified else console.DONE


async def report_troubles(journal: Journal, job: Job, examples: int = _SKIPS_SHOWN) -> None:
    for trouble in await journal.troubles(job, examples):
        if trouble.state not in (State.PENDING, State.SENT, State.COPYING):
            console.say(f"{trouble.number:,} {trouble.state.label}: {trouble.detail}")
            for address in trouble.examples:
                console.say(f"  {readable.visible(str(address))}")
            if more := trouble.number - len(trouble.examples):
                console.say(f"  and {more:,} more; 'blobtui jobs {job.id}' names them all")
