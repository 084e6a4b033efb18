"""Following jobs from the browser: their progress, how they ended, and what an earlier run left."""

import asyncio
import contextlib

from blobtui.jobs.job import Purpose
from blobtui.jobs.runner import Run
from blobtui.rest.models import Blob
from blobtui.rules import readable
from blobtui.state.store import StateError
from blobtui.ui.browser.screen import Browser
from blobtui.ui.kit.shell import start_task

_TICK = 0.5


def follow_jobs(browser: Browser) -> None:
    async def changed(blobs: list[Blob]) -> None:
        browser.session.watcher.see(blobs, started_here=True)
        await browser.take(blobs)

    jobs = browser.session.jobs
    jobs.on_changed.append(changed)
    jobs.on_started = lambda run: start_task(browser, lambda: _follow(browser, run), "job", exclusive=False)
    start_task(browser, lambda: _offer_to_resume(browser), "resume")


async def _follow(browser: Browser, run: Run) -> None:
    job = run.job
    while run in browser.session.jobs.running:
        browser.show_activity()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(browser.session.jobs.wait(run), _TICK)
    browser.show_activity()
    browser.details.forget()
    if run.added_or_removed:
        browser.navigator.forget()
    keys, (title, _, target) = browser.shell.keys, job.title.partition(" · ")
    for remark in run.remarks:
        browser.shell.toast(remark, severity="warning")
    if run.error and not run.attended:
        browser.shell.last_error = run.error
        advice = f"{keys['jobs']} shows why, and can {'resume it' if job.left else 'retry'}."
        browser.shell.toast(f"{job.tally}. {run.error.cause} {advice}", f"✗ {title}", "error")
    elif run.attended and job.skipped:
        pass  # the dialog says why
    elif job.left and not run.error:
        browser.shell.toast(f"Cancelled: {job.tally}.", title, "warning")
    elif not run.error:
        outcome = f"{job.tally}: {target}." if job.total > 1 or job.skipped else f"Done: {target}."
        if job.skipped:
            outcome += f" {keys['jobs']} names the skipped."
        if run.rehydrations:
            waiting = readable.count(run.rehydrations, "blob")
            outcome = f"{waiting} rehydrating. {keys['watchlist']} watches, and can download when ready."
        elif run.reversible and job.purpose != Purpose.UNDO:
            outcome += f" {keys['undo']} undoes it."
        browser.shell.toast(outcome, f"✓ {title}")


async def _offer_to_resume(browser: Browser) -> None:
    try:
        interrupted = await browser.session.jobs.interrupted()
    except StateError as error:
        browser.shell.last_error = error
        if not browser.session.client.read_only:
            browser.shell.toast(f"{error.cause} You can browse, but not change.", severity="warning")
        return
    if interrupted:
        from blobtui.ui.jobs.actions import offer_to_resume

        await offer_to_resume(browser, interrupted)
