"""Following jobs from the browser: their progress, how they ended, and what an earlier run left."""

import asyncio
import contextlib

from blobtui.changes.change import Change
from blobtui.changes.folders import MakeFolder
from blobtui.changes.outcomes import Why
from blobtui.jobs import summary
from blobtui.jobs.job import Job, Purpose, Status
from blobtui.jobs.plan import Plan
from blobtui.jobs.runner import Run
from blobtui.model.blob import Blob
from blobtui.state.store import StateError
from blobtui.text import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit.keymap import Keymap
from blobtui.ui.kit.shell import start_task

_SECONDS_BETWEEN_UPDATES = 0.5
_REASONS_NAMED = 2


def follow_jobs(browser: Browser) -> None:
    async def rehydrating(blobs: list[Blob]) -> None:
        browser.session.watcher.see(blobs, started_here=True)

    async def changed(blobs: list[Blob]) -> None:
        browser.session.watcher.see(blobs)
        await browser.update_blobs(blobs)

    jobs = browser.session.jobs
    jobs.on_rehydrating.append(rehydrating)
    jobs.on_changed.append(changed)
    jobs.on_started = lambda run: start_task(browser, lambda: _follow(browser, run), "job", exclusive=False)
    start_task(browser, lambda: _offer_to_resume(browser), "resume")


async def _follow(browser: Browser, run: Run) -> None:
    app, job = browser.shell, run.job
    while run in browser.session.jobs.running:
        browser.show_activity()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(browser.session.jobs.wait(run), _SECONDS_BETWEEN_UPDATES)
    browser.show_activity()
    browser.details.invalidate()
    if run.added_or_removed:
        browser.navigator.invalidate()
    for remark in run.remarks:
        app.toast(remark, severity="warning")
    if run.attended and (run.error or run.skipped):
        return  # the editor that waits for it says why
    tally = ". ".join([f"{job.title}\n{job.tally}", *_left_out(run.plan)])
    if run.error:
        app.last_error = run.error
        app.toast(f"{tally}. {run.error.cause} {_advice(job, app.keys)}", _bad_ending(job), "error")
    elif job.partly_done:
        app.toast(f"{tally}. {_advice(job, app.keys)}", _bad_ending(job), "error")
    elif job.left:
        app.toast(f"{tally}.", f"Job {job.id} was cancelled", "warning")
    else:
        app.toast(_describe_success(run, app.keys), _good_ending(run))


def _good_ending(run: Run) -> str:
    """The heading for a job that met no trouble. It says "Done" only if nothing is left to wait for."""
    if run.rehydrations:
        return "Rehydration requested"
    if run.downloads_queued:
        return "Download queued"
    if not run.job.done:
        return "Nothing was changed" if run.job.writes else "Nothing was downloaded"
    skips = run.plan.skipped if run.plan else {}
    has_skips = run.job.skipped or any(skip.why is not Why.ALREADY_SO for skip in skips)
    return "✓ Done, with skips" if has_skips else "✓ Done"


def _bad_ending(job: Job) -> str:
    return f"Job {job.id} needs a look" if job.status() is Status.UNKNOWN else f"✗ Job {job.id} failed"


def _advice(job: Job, keys: Keymap) -> str:
    if job.left or job.failed:
        return f"Press {keys['jobs']} to see why, and to {'resume' if job.left else 'retry'}."
    return f"Press {keys['jobs']} to see which and why."


def _only_change(plan: Plan) -> Change | None:
    """A move is one change to the user, whatever its second halves and its folders take."""
    changes = list(plan.changes.values())
    if len(changes) > 1:
        changes = [c for c in changes if not (c.completes_previous or isinstance(c, MakeFolder))]
    return changes[0] if len(changes) == 1 and not plan.has_mixed_values else None


def _describe_success(run: Run, keys: Keymap) -> str:
    """What a job did, and what it left alone, whether that was known in its review or only as it ran."""
    job, plan = run.job, run.plan
    sentences = [_under_way(run) if run.rehydrations or run.downloads_queued else _what_was_done(run)]
    sentences += _left_out(plan)
    if job.skipped:
        sentences.append(f"Skipped {job.skipped:,} since the review; press {keys['jobs']} to see which")
    if run.rehydrations or run.downloads_queued:
        sentences.append(f"Press {keys['watchlist']} to follow it")
    elif plan and plan.writes and job.done and not plan.totals.irreversible and job.purpose != Purpose.UNDO:
        sentences.append(f"Press {keys['undo']} to undo")
    return " ".join(f"{sentence}." for sentence in sentences)


def _left_out(plan: Plan | None) -> list[str]:
    """The blobs that a plan left alone, which its job does not count. Those already as asked come last."""
    skips = plan.skipped.most_common() if plan else []
    skips.sort(key=lambda each: each[0].why is Why.ALREADY_SO)
    sentences = [summary.skipped(skip, number) for skip, number in skips[:_REASONS_NAMED]]
    if others := sum(number for _, number in skips[_REASONS_NAMED:]):
        sentences.append(f"{others:,} more left alone")
    return sentences


def _under_way(run: Run) -> str:
    parts = [f"Rehydrating {readable.count(run.rehydrations, 'blob')}"] if run.rehydrations else []
    if run.downloads_queued == run.rehydrations:
        parts[0] += ", to be downloaded when ready"
    elif run.downloads_queued:
        parts.append(f"{readable.count(run.downloads_queued, 'blob')} will be downloaded when ready")
    if (others := run.job.done - max(run.rehydrations, run.downloads_queued)) > 0:
        parts.append(f"{others:,} {'downloaded' if run.downloads_queued else 'changed'} at once")
    return ". ".join(parts)


def _what_was_done(run: Run) -> str:
    job, plan = run.job, run.plan
    if plan and job.done and job.purpose == Purpose.CHANGE and (change := _only_change(plan)):
        is_alone = plan.totals.volume.blobs == 1
        first_step = next(plan.step_rows(1))[0]
        return change.describe_done(summary.name_of(first_step) if is_alone else plan.totals.count(job.done))
    if plan and job.purpose == Purpose.UNDO and job.done == job.total:
        return f"{job.title}\nUndid it for {readable.count(plan.totals.volume.blobs, 'blob')}"
    return f"{job.title}\n{'Changed' if job.writes else 'Downloaded'} {readable.count(job.done, 'blob')}"


async def _offer_to_resume(browser: Browser) -> None:
    try:
        interrupted = await browser.session.jobs.interrupted()
    except StateError as error:
        browser.shell.last_error = error
        if not browser.session.client.read_only:
            browser.shell.toast(f"{error.cause} You can browse, but not change anything.", severity="warning")
        return
    for job in reversed(interrupted):
        if not (job.writes and browser.session.client.read_only):
            from blobtui.ui.jobs.guard import offer_to_resume  # dialogs are imported only when needed

            await offer_to_resume(browser.shell, browser.session, job, f"Job {job.id} was interrupted")
