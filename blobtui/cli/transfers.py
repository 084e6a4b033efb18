"""The `get` and `put` commands."""

import re
import sys
from dataclasses import replace
from pathlib import Path

import click

from blobtui.catalog.live.lookup import read_or_absent
from blobtui.changes.change import BlobChange
from blobtui.changes.destination import as_folder
from blobtui.changes.download import FILE_EXISTS, Download
from blobtui.changes.outcomes import Skip, Why
from blobtui.changes.precondition import Precondition
from blobtui.changes.upload import BLOB_EXISTS, Upload, headers_for_blocks, uploads_of
from blobtui.changes.upload_stream import UploadStream
from blobtui.changes.upload_update import SAME_CONTENT, UploadIfDifferent
from blobtui.cli import completing, console, records, running
from blobtui.cli.choosing import BlobChoice, choice_options, name_subfolders_left
from blobtui.cli.reading import recursive_option
from blobtui.cli.running import Mode, mode_options
from blobtui.cli.wiring import Wiring, connection_options
from blobtui.jobs.jobs import Draft
from blobtui.jobs.plan import Plan
from blobtui.jobs.runner import Run
from blobtui.model import tiers
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.model.names import blob_name_problem
from blobtui.session import Session
from blobtui.text import readable, streams
from blobtui.text.stray_secrets import refuse_secret
from blobtui.transfer.local_names import typed_path
from blobtui.transfer.pieces import Transfers
from blobtui.transfer.upload import SYMBOLIC_LINK, in_background, stage_stream


@click.command("get")
@click.argument("location")
@click.argument("folder", metavar="DIR")
@choice_options
@click.option("--replace", "overwrite", is_flag=True, help="Replace files that exist.")
@click.option("--no-verify", is_flag=True, help="Keep a download that does not match its Content-MD5.")
@mode_options
@connection_options
def get_command(
    wiring: Wiring, folder: str, overwrite: bool, no_verify: bool, choice: BlobChoice, mode: Mode
) -> int:
    """Download blobs into a folder.

    'get -r a/ DIR' puts a/x at DIR/x. It asks nothing, since it changes nothing in the account.
    """
    if folder.strip() in ("", "-") or re.match(r"(?i)(az|https?|abfss?|wasbs?)://", folder):
        raise InvalidInput(
            "DIR has to be a local folder.", "Use 'cat' for standard output, and 'cp' within the account."
        )
    target = str(typed_path(folder))

    async def download(session: Session) -> int:
        selection = await choice.existing(session, past_empty_blob=True)
        draft = session.jobs.draft(
            selection, [Download(target, selection.base.path, overwrite, not no_verify)]
        )
        await name_subfolders_left(session, selection, draft.plan)
        code = await running.offer(session, draft, replace(mode, yes=True), _advise_replacing)
        plan = draft.plan
        choice.raise_if_nothing_found(session, plan)
        is_incomplete = plan.skipped.total() > plan.count_skipped(Why.ALREADY_SO)
        return console.FAILED if is_incomplete and not mode.dry_run else code

    return wiring.run(download)


@click.command("put")
@click.argument("path", metavar="PATH|-")
@click.argument("location")
@recursive_option
@click.option(
    "--tier",
    metavar="TIER",
    shell_complete=completing.one_of(tiers.BLOCK),
    help="Hot, Cool, Cold, Archive or Smart.",
)
@click.option("--replace", "overwrite", is_flag=True, help="Replace blobs that exist.")
@click.option("--update", is_flag=True, help="Send only files that are new, or differ in size or content.")
@mode_options
@connection_options
def put_command(
    wiring: Wiring, path: str, recursive: bool, tier: str | None, overwrite: bool, update: bool, mode: Mode
) -> int:
    """Upload a file, a folder or standard input.

    'put -r DIR a/' puts DIR/x at a/x.
    """
    tier = None if tier is None else tiers.parse_tier(tier)
    source = None if path == "-" else _existing(path, recursive)
    if source and streams.is_standard_input(source) and not source.is_file():
        source = None
    if source is None and sys.stdin is None:
        raise InvalidInput("Standard input is closed.", "Pipe something in, or name a file.")
    if update and overwrite:
        raise InvalidInput("--update sends what differs, and --replace sends everything.", "Choose one.")
    if update and (source is None or source.is_fifo()):
        raise InvalidInput("A pipe cannot be compared before it is sent.", "Name a file, or use --replace.")
    kind, overwrite = UploadIfDifferent if update else Upload, overwrite or update

    async def upload(session: Session) -> int:
        mode.refuse_if_read_only(session)
        place = session.connection.place
        if source and source.is_dir():
            place = as_folder(place)
        _check_destination(place)
        if source is None or source.is_fifo():
            if isinstance(place, Folder):
                raise InvalidInput("A pipe has no name to give a blob.", "End the location with one.")
            return await _put_stream(session, source, place, UploadStream(place.name, tier, overwrite), mode)
        if isinstance(place, Address):
            draft = _draft_of_one(session, place, kind(str(source), tier, overwrite))
        else:
            planner = session.jobs.planner(f"Upload {source} · {place}")
            uploads = uploads_of(source, place, tier, overwrite, source if source.is_dir() else None, kind)
            draft = Draft(planner, lambda: planner.of_each(uploads))
        if update:
            return await _update(session, draft, mode)
        return await running.offer(session, draft, mode, _advise_replacing)

    return wiring.run(upload)


async def _update(session: Session, draft: Draft, mode: Mode) -> int:
    """Run an update. It fails if some file was neither sent nor found to be the same."""
    runs: list[Run] = []
    session.jobs.on_started = runs.append
    code = await running.offer(session, draft, mode)
    skipped = sum((run.skipped for run in runs), draft.plan.skipped)
    behind = sum(n for skip, n in skipped.items() if skip not in (SAME_CONTENT, Skip(SYMBOLIC_LINK)))
    if not behind or mode.dry_run:
        return code
    console.say(f"{readable.count(behind, 'file')} could not be brought up to date.")
    return console.FAILED


async def _put_stream(
    session: Session, pipe: Path | None, address: Address, change: UploadStream, mode: Mode
) -> int:
    """Upload from a named pipe, or else from standard input.

    The review comes first, so that nothing is taken from the pipe for a write that will not be made.
    """
    review = _draft_of_one(session, address, change)
    if (code := await running.review(session, review, mode, _advise_replacing)) is not None:
        return code
    reviewed = Precondition.decode(review.plan.step_at(0).precondition).etag
    blob = await read_or_absent(session.client, address) if reviewed else Blob(address)
    transfers = Transfers()
    with console.progress(lambda: f"{readable.size(transfers.transferred)} sent"):
        stream = (
            await in_background(lambda: pipe.open("rb", buffering=0)) if pipe else streams.standard_input()
        )
        try:
            staged = await stage_stream(
                session.client, address, stream, headers_for_blocks(blob, None), transfers
            )
        finally:
            if pipe:
                stream.close()
    commit = replace(change, over=reviewed, token=staged.token, size=staged.size, md5=staged.md5)
    plan = await _draft_of_one(session, address, commit).fill()
    if not plan.steps:
        if mode.as_json:
            records.show_skipped(plan)
        reason = next(iter(plan.skipped)).reason
        raise BlobError(f"{address} was not written: {reason}.", "The input has been read: send it again.")
    return await running.carry_out(session, plan, mode)


def _draft_of_one(session: Session, address: Address, change: Upload) -> Draft:
    return session.jobs.draft_each(f"{change.describe()} · {address}", [BlobChange(address, change)])


def _existing(text: str, recursive: bool) -> Path:
    if not text.strip():  # which would be read as the current folder
        raise InvalidInput("The path is empty.", "If it comes from a variable, check that it is set.")
    path = typed_path(text)
    if not path.exists():
        raise InvalidInput(f"{path} does not exist.", "Write: blobtui put PATH LOCATION")
    if path.is_dir() and not recursive:
        raise InvalidInput(f"{path} is a folder.", "Add -r to upload all that is in it.")
    return path


def _check_destination(place: Address | Folder) -> None:
    refuse_secret(str(place), "The location")  # the account's own key is known only now
    if isinstance(place, Folder):
        if place.is_account:
            raise InvalidInput("The location names no container.", "Name a container, folder or blob.")
    elif not place.is_base:
        raise InvalidInput("A version or snapshot cannot be written.", "Name the blob itself.")
    elif problem := blob_name_problem(place.name):
        raise InvalidInput(readable.sentence(problem), "Choose another name.")


def _advise_replacing(plan: Plan) -> list[str]:
    if Skip(BLOB_EXISTS) in plan.skipped:
        return [
            "What exists already is kept. Add --replace to overwrite it, or --update for files that differ."
        ]
    if Skip(FILE_EXISTS) in plan.skipped:
        return ["What exists already is kept. Add --replace to overwrite it."]
    return []
