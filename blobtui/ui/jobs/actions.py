"""Undoing the latest job, and resuming an interrupted one."""

from blobtui.jobs.job import Job
from blobtui.rules import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.jobs.review import Review
from blobtui.ui.kit.paint import paragraph
from blobtui.ui.kit.prompts import Question

_RESUME, _ABANDON = "Resume", "Abandon"


async def undo(browser: Browser) -> None:
    session = browser.session
    job = await session.jobs.journal.latest_to_undo(session.client.endpoint.url, browser.passed_over)
    if job is None:
        browser.passed_over.clear()
        browser.shell.toast(f"There is nothing more to undo. {browser.shell.keys['jobs']} lists every job.")
        return
    hint = f"Close this and press {browser.shell.keys['undo']} again for the job before."
    review = Review(session, session.jobs.draft_undo(job), if_empty=hint)
    await browser.app.push_screen_wait(review)
    if review.plan.complete and not review.plan.steps:
        browser.passed_over.add(job.id)


async def offer_to_resume(browser: Browser, interrupted: list[Job]) -> None:
    session = browser.session
    for job in reversed(interrupted):
        if job.writes and session.client.read_only:
            continue
        text = [
            paragraph(job.title, "strong"),
            paragraph(f"Started {readable.moment(job.created)}: {job.tally}."),
            paragraph(""),
        ]
        text.append(
            paragraph("Resuming reads each blob first, and leaves alone any that changed meanwhile.", "muted")
        )
        if job.writes and session.connection.production:
            text.append(paragraph("This is a production account.", "danger"))
        question = Question(f"Job {job.id} was interrupted", text, [_RESUME, _ABANDON], "Later")
        answer = await browser.app.push_screen_wait(question)
        if answer == _RESUME:
            await session.jobs.resume(job)
        elif answer == _ABANDON:
            await session.jobs.abandon(job)
