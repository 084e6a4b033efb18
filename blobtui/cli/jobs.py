"""The `jobs` command: list, resume, undo or retry what the journal holds, or print its log of changes."""

import asyncio
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import click

from blobtui.catalog.export import Format
from blobtui.catalog.live.access import Access, parse_lease_id
from blobtui.changes.registry import decode_change
from blobtui.cli import console, records, running
from blobtui.cli.choosing import NO_NAMES
from blobtui.cli.editing import lease_option
from blobtui.cli.jobs_log import show_log
from blobtui.cli.lists.in_job import steps_listed
from blobtui.cli.lists.reading import names_option, read_names
from blobtui.cli.output import chosen_format
from blobtui.cli.running import Mode, mode_options
from blobtui.cli.wiring import Wiring, connection_options
from blobtui.connect.connection import NeedsAccount, Request
from blobtui.jobs.job import Job
from blobtui.jobs.journal import Journal
from blobtui.jobs.log import ChangeLog
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.rest.endpoint import Endpoint
from blobtui.session import Session
from blobtui.state import paths
from blobtui.state.store import Store
from blobtui.text import readable
from blobtui.text.parsing import parse_past

_VERBS = ("resume", "undo", "retry")
_LOG_USAGE = "blobtui jobs log [--since AGE|DATE] [--json | --csv]"
_DEMO_HAS_NO_JOBS = "The demo starts afresh each time, so it has no earlier jobs."


@click.command("jobs")
@click.argument("words", nargs=-1, metavar="[resume|undo|retry|log] [ID]")
@click.option("--since", metavar="AGE|DATE", help="For log: from when, such as 30d or 2026-10-01.")
@click.option("--csv", "as_csv", is_flag=True, help="For log: write CSV.")
@lease_option
@names_option
@mode_options
@connection_options
def jobs_command(
    wiring: Wiring,
    words: tuple[str, ...],
    since: str | None,
    as_csv: bool,
    lease_id: str | None,
    names_from: str | None,
    mode: Mode,
) -> int:
    """List jobs or their changes, or resume, undo or retry one.

    With no ID, it is the latest job that fits. 'jobs log' lists every change, with who made it and when.
    That is a local record, and not Azure's audit log.
    """
    if words and words[0].lower() == "log":
        if len(words) > 1 or lease_id or names_from is not None:
            raise InvalidInput("The log takes no ID, lease or list.", f"Write: {_LOG_USAGE}")
        return _log(wiring, since, chosen_format(mode.as_json, as_csv))
    if since is not None or as_csv:
        raise InvalidInput("--since and --csv are for the log.", f"Write: {_LOG_USAGE}")
    verb, number = _read_words(words)
    access = Access(parse_lease_id(lease_id)) if lease_id else None
    if names_from is not None and verb is None:
        raise InvalidInput("--names-from narrows a resume, an undo or a retry.", "Name one of those.")
    names = None if names_from is None else read_names(names_from)
    if names == []:
        console.say(NO_NAMES)
        return console.DONE
    if wiring.request.demo:
        console.say(_DEMO_HAS_NO_JOBS)
        return console.FAILED if number or verb in ("undo", "retry") else console.DONE
    request, endpoint = _named_account(wiring)
    with closing(Store(paths.state_file())) as store:
        job = asyncio.run(_choose(Journal(store, decode_change), verb, number, endpoint, mode))
    if job is None:
        return console.DONE
    if job.endpoint != endpoint:
        request = _request_for(job, request, wiring)

    async def act(session: Session) -> int:
        jobs = session.jobs
        if job.writes:
            mode.refuse_if_read_only(session)
        if access:
            session.accesses[await jobs.journal.first_address(job)] = access
        only = None
        if names:
            # Retrying a retry or an undo uses the steps of the job that it came from.
            parent = await jobs.journal.job(job.parent) if job.parent and verb == "retry" else None
            only = await steps_listed(names, jobs.journal, parent or job)
        if verb == "resume" or (verb == "retry" and job.damaged):  # a damaged blob's step is still open
            mode.show(f"Job {job.id}: {job.title}", job.tally)
            if mode.dry_run:
                if mode.as_json:
                    await records.show_outcomes(jobs.journal, job)
                return console.DONE
            if not running.consent(session, "Resume it", mode.yes):
                return console.FAILED
            running.keep_watchlist(session)
            return await running.follow(session, await jobs.resume(job, only), mode)
        draft = jobs.draft_undo(job, only) if verb == "undo" else await jobs.draft_retry(job, only)
        return await running.offer(session, draft, mode)

    return wiring.run(act, request)


def _named_account(wiring: Wiring) -> tuple[Request, str | None]:
    """The request, with any secret that had to be asked for, and its endpoint if it names an account."""
    try:
        connection = wiring.open_here().connection
    except NeedsAccount:
        return wiring.request, None
    return replace(wiring.request, secret=connection.request.secret), connection.endpoint.url


def _log(wiring: Wiring, since: str | None, file_format: Format | None) -> int:
    start = None if since is None else parse_past(since, datetime.now(UTC)).timestamp()
    if wiring.request.demo:
        console.say(_DEMO_HAS_NO_JOBS)
        return console.DONE
    _, endpoint = _named_account(wiring)
    with closing(Store(paths.state_file())) as store:
        journal = Journal(store, decode_change, wiring.settings.journal_days)
        asyncio.run(show_log(ChangeLog(journal, endpoint, start), file_format))
    return console.DONE


def _read_words(words: tuple[str, ...]) -> tuple[str | None, int | None]:
    verb = words[0].lower() if words and words[0].lower() in _VERBS else None
    rest = [word.strip().removeprefix("#") for word in (words[1:] if verb else words)]
    if len(rest) > 1 or (rest and not (rest[0].isdecimal() and len(rest[0]) < 18)):
        raise InvalidInput(
            f"'{' '.join(words)}' is not understood.",
            "Write: blobtui jobs [resume|undo|retry] [ID], or jobs log",
        )
    return verb, int(rest[0]) if rest else None


async def _choose(
    journal: Journal, verb: str | None, number: int | None, endpoint: str | None, mode: Mode
) -> Job | None:
    """The job to act on; None when printing was all there was to do."""
    if number is not None:
        job = await journal.job(number)
        if job is None:
            raise InvalidInput(f"There is no job {number}.", "'blobtui jobs' lists them.")
        if verb is None and mode.as_json:
            await records.show_outcomes(journal, job)
        elif verb is None:
            _list(journal, [job])
            await running.report_troubles(journal, job, examples=job.total)
        elif verb == "undo" and not job.writes:
            raise InvalidInput(f"Job {number} changed nothing in the account, so it has no undo.")
        return job if verb else None
    jobs = await journal.jobs(endpoint)
    if verb is None:
        if mode.as_json:
            records.show_jobs(journal, jobs)
        else:
            _list(journal, jobs)
        return None
    if verb == "resume":
        job = next((job for job in jobs if job.is_unfinished and not journal.is_running(job)), None)
        if job is None:
            console.say("No job is interrupted.")
        return job
    if verb == "undo":
        job = await journal.latest_to_undo(endpoint)
    else:
        job = next((job for job in jobs if job.failed or job.damaged), None)
    if job is None:
        raise BlobError(f"There is no job to {verb}.", "'blobtui jobs' lists them.")
    return job


def _list(journal: Journal, jobs: list[Job]) -> None:
    if not jobs:
        console.say("The journal has no jobs.")
    for job in jobs:
        status, account = job.status(journal.is_running(job)), job.account or job.endpoint
        started = readable.moment(job.created)
        console.show(f"{job.id:>4}  {status:11}  {started}  {account}  {job.title}  ({job.tally})")


def _request_for(job: Job, request: Request, wiring: Wiring) -> Request:
    """The request that opens a job's account. The journal knows where it ran, but holds no secret."""
    profile = request.profile or (job.profile if job.profile in wiring.settings.profiles else None)
    remembered = Endpoint(job.endpoint, job.account)
    return replace(request, location=f"{job.endpoint}/", profile=profile, remembered=remembered)
