"""Showing a plan, asking, and following its job, for every command that runs one."""

import asyncio
import time
from collections.abc import Awaitable
from itertools import islice

from blobtui.changes import preview
from blobtui.changes.journal import Job, Journal
from blobtui.changes.plan import Plan
from blobtui.changes.planner import Planner
from blobtui.changes.runner import Run
from blobtui.cli import console
from blobtui.rehydration.watchlist import Watch
from blobtui.rest.errors import ReadOnly
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.session import Session

_SKIPS_SHOWN = 50
_MARKS = {"warning": "! ", "danger": "!! "}


def refuse_if_read_only(session: Session) -> None:
    if session.client.read_only:
        raise ReadOnly("make changes")


async def offer(
    session: Session, planner: Planner, planning: Awaitable[Plan], yes: bool, dry_run: bool
) -> int:
    with console.progress(lambda: f"Planning: {planner.plan.examined:,} blobs examined"):
        plan = await planning
    lines = preview.describe(plan, session.settings.prices)
    console.show(plan.title, "", *(_MARKS.get(line.tone, "") + line.text for line in lines))
    if plan.skipped:
        console.show("")
        skips = plan.skips(limit=-1 if dry_run else _SKIPS_SHOWN)
        while shown := list(islice(skips, 1000)):
            console.show(*(f"  skip {blob}: {reason}" for blob, reason in shown))
        if not dry_run and plan.skipped.total() > _SKIPS_SHOWN:
            console.show(f"  and {plan.skipped.total() - _SKIPS_SHOWN:,} more; --dry-run names them all")
    if plan.unread:
        console.complain(plan.unread)
    # Skipping some blobs is a plan working. A change that no blob can be given is a failure.
    thwarted = not all(plan.attainable.values()) or (
        plan.undoes and (plan.leaves_work or not plan.attainable)
    )
    code = console.FAILED if plan.unread or (thwarted and not dry_run) else console.DONE
    if dry_run or not plan.steps:
        earlier = " To undo an earlier job, give its ID." if plan.undoes and not plan.steps else ""
        console.say(f"Nothing was changed.{earlier}")
        return code
    if not consent(
        session, f"Apply this to {readable.count(plan.volume.blobs, 'blob')}", yes, plan.confirmation
    ):
        return console.FAILED
    keep_watchlist(session)
    return await follow(session, await session.jobs.start(plan)) or code


def consent(session: Session, question: str, yes: bool, word: str = "") -> bool:
    console.require_consent(yes)
    where = f" in the PRODUCTION account {session.client.endpoint.label}" * session.connection.production
    if yes or console.ask(f"{question}{where}?", word):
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

    def status() -> str:
        return f"{run.fraction:.0%}: {job.tally} ({readable.pace(run.rate, run.byte_rate, run.seconds_left)})"

    resume = f"Continue it with: blobtui jobs resume {job.id}"
    try:
        with console.progress(status, wanted=not quietly):
            await session.jobs.wait(run)
    except asyncio.CancelledError:
        console.say(f"Job {job.id}: {job.tally}; some of those may be under way. {resume}")
        raise
    console.show(f"Job {job.id}: {job.tally}.")
    for remark in run.remarks:
        console.say(remark)
    if job.failed or job.skipped:
        await report_troubles(run.journal, job)
    if job.status == "open":
        if run.error:
            console.complain(run.error)
        console.say(f"The job was interrupted. {resume}")
    return console.FAILED if job.failed or job.status == "open" else console.DONE


async def report_troubles(journal: Journal, job: Job) -> None:
    for trouble in await journal.troubles(job):
        if trouble.state in ("failed", "skipped"):
            console.say(f"{trouble.number:,} {trouble.state}: {trouble.detail}")
            for address in trouble.examples:
                console.say(f"  {readable.visible(str(address))}")
            if trouble.number > len(trouble.examples):
                console.say(f"  and {trouble.number - len(trouble.examples):,} more")
