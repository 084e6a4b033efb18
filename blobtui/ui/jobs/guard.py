"""The questions that are asked before a write: production accounts, typed words, and resuming."""

from blobtui.jobs.job import Job
from blobtui.jobs.plan import Plan
from blobtui.jobs.summary import Summary
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.jobs.summary_text import lead_line
from blobtui.ui.kit.paint import Paragraph, paragraph
from blobtui.ui.kit.prompts import Question, typed_confirmation
from blobtui.ui.kit.shell import Shell

_TEXT_WIDTH = 74
_RESUME, _ABANDON = "Resume", "Abandon"


async def authorize(app: Shell, session: Session, plan: Plan) -> bool:
    """Ask whatever has to be asked before this plan may run."""
    lead = Summary(plan, session.advisor.prices).lead
    text = [paragraph(plan.title, "strong"), *lead_line(lead, _TEXT_WIDTH)]
    text += [paragraph(reason, "danger", ("! ", "danger")) for reason in plan.totals.irreversible]
    question = f"Apply this to {plan.totals.count()}"
    return not plan.writes or await _confirm_write(app, session, question, text, plan.confirmation)


async def offer_to_resume(app: Shell, session: Session, job: Job, heading: str) -> None:
    text = [
        paragraph(job.title, "strong"),
        paragraph(f"Started {readable.moment(job.created)}: {job.tally}."),
        paragraph("Resuming reads each blob first, and leaves alone any that changed meanwhile.", "muted"),
    ]
    question = Question(heading, text, _RESUME, "Later", other=_ABANDON if job.is_unfinished else "")
    answer = await app.push_screen_wait(question)
    if answer == _ABANDON:
        await session.jobs.abandon(job)
    elif answer and (not job.writes or await _confirm_write(app, session, "Resume it", text)):
        await session.jobs.resume(job)


async def _confirm_write(
    app: Shell, session: Session, question: str, text: list[Paragraph], word: str = ""
) -> bool:
    """Ask if the account is marked as production, or if there is a `word` that has to be typed."""
    if session.connection.production:
        question += f" in the PRODUCTION account {session.client.endpoint.label}"
    elif not word:
        return True
    heading = f"{question}?"
    dialog = typed_confirmation(heading, text, word) if word else Question(heading, text, "Change production")
    return bool(await app.push_screen_wait(dialog.add_class("danger")))
