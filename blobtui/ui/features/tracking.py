"""Actions on jobs and rehydrations."""

from blobtui.jobs.job import Job
from blobtui.rules import readable
from blobtui.ui.browser import Browser
from blobtui.ui.dialogs.asking import Question
from blobtui.ui.dialogs.review import Review
from blobtui.ui.paint import say
from blobtui.ui.screens.jobs import JobsScreen
from blobtui.ui.screens.watchlist import WatchlistScreen

_RESUME, _ABANDON = "Resume", "Abandon"


async def undo(browser: Browser) -> None:
    session = browser.session
    job = await session.jobs.journal.latest_to_undo(session.client.endpoint.url, browser.passed_over)
    if job is None:
        browser.passed_over.clear()
        browser.shell.tell(f"There is nothing more to undo. {browser.shell.keys['jobs']} lists every job.")
        return
    hint = f"Close this and press {browser.shell.keys['undo']} again for the job before."
    review = Review(session, session.jobs.draft_undo(job), if_empty=hint)
    await browser.app.push_screen_wait(review)
    if review.plan.complete and not review.plan.steps:
        browser.passed_over.add(job.id)


async def jobs(browser: Browser) -> None:
    await browser.app.push_screen_wait(JobsScreen(browser.session))


async def watchlist(browser: Browser) -> None:
    screen = WatchlistScreen(
        browser.session, browser.navigator.source.folder, browser.background.download_now
    )
    if place := await browser.app.push_screen_wait(screen):
        browser.navigator.go(place)
    browser.show_activity()


async def offer_to_resume(browser: Browser, interrupted: list[Job]) -> None:
    session = browser.session
    for job in reversed(interrupted):
        if job.writes and session.client.read_only:
            continue
        text = [
            say(job.title, "strong"),
            say(f"Started {readable.moment(job.created)}: {job.tally}."),
            say(""),
        ]
        text.append(
            say("Resuming reads each blob first, and leaves alone any that changed meanwhile.", "muted")
        )
        if job.writes and session.connection.production:
            text.append(say("This is a production account.", "danger"))
        question = Question(f"Job {job.id} was interrupted", text, [_RESUME, _ABANDON], "Later")
        answer = await browser.app.push_screen_wait(question)
        if answer == _RESUME:
            await session.jobs.resume(job)
        elif answer == _ABANDON:
            await session.jobs.abandon(job)
