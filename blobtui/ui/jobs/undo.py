"""Undoing the latest job."""

from blobtui.ui.browser.screen import Browser
from blobtui.ui.jobs.review import Review


async def undo(browser: Browser) -> None:
    session = browser.session
    job = await session.jobs.journal.latest_to_undo(session.client.endpoint.url, browser.passed_over)
    if job is None:
        browser.passed_over.clear()
        browser.shell.toast(
            f"There is nothing more to undo. Press {browser.shell.keys['jobs']} for all jobs."
        )
        return
    hint = f"Close this and press {browser.shell.keys['undo']} again for the job before."
    review = Review(session, session.jobs.draft_undo(job), if_empty=hint)
    await browser.app.push_screen_wait(review)
    if review.plan.complete and not review.plan.steps:
        browser.passed_over.add(job.id)
