"""`restore --as-of`: putting blobs back as they were at a moment."""

import time
from datetime import UTC, datetime

from blobtui.as_of.going_back import GoingBack
from blobtui.as_of.write_times import describe_runs
from blobtui.catalog.live.lookup import read_history
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import Alert
from blobtui.changes.destination import as_folder
from blobtui.cli import console, running
from blobtui.cli.choosing import BlobChoice
from blobtui.cli.running import Mode
from blobtui.cli.wiring import Wiring
from blobtui.model.address import Address
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.session import Session
from blobtui.text.moments import TICKS_PER_SECOND, Moment, parse_past_moment


def go_back(wiring: Wiring, as_of: str, include_deleted: bool, choice: BlobChoice, mode: Mode) -> int:
    moment = parse_past_moment(as_of, datetime.now(UTC))
    if choice.names is not None or choice.query.without_names:
        raise InvalidInput(
            "--as-of takes no list, and a filter only on names: all else may have been different then.",
            "Name a folder or a blob, and narrow it as in --filter '*.html'.",
        )

    async def restore(session: Session) -> int:
        mode.refuse_if_read_only(session)
        going_back = GoingBack(session.jobs, await _selection(session, choice), moment, include_deleted)
        going_back.lists_unchanged = mode.as_json
        plan = await running.fill(session, going_back.draft)
        if going_back.lister.leaves_out_subfolders:
            plan.alerts.append(Alert("Subfolders are left as they are. Add -r to include them."))
        if not (plan.examined or choice.query):
            raise BlobError(
                f"There are no blobs in {session.connection.place}, nor any history of one.",
                "Check the name; -r includes subfolders.",
            )
        if lines := _write_times(going_back, moment):
            mode.show(*lines, "")
        code = await running.offer(session, going_back.draft, mode)
        return code if mode.dry_run else await _follow_up(session, going_back, code, mode)

    return wiring.run(restore)


async def _selection(session: Session, choice: BlobChoice) -> Selection:
    place = session.connection.place
    if isinstance(place, Address):
        if not place.is_base:
            raise InvalidInput(
                "The location names a version or snapshot.", "Leave out either that or --as-of."
            )
        if all(blob.is_directory for blob in await read_history(session.client, place)):
            if not choice.recursive:
                raise BlobError(
                    f"There is no blob {place}, nor any history of one.",
                    "For a folder, end it with '/' or add -r.",
                )
            place = as_folder(place)
    return await choice.within(session, place, None)


async def _follow_up(session: Session, going_back: GoingBack, code: int, mode: Mode) -> int:
    """Offer the jobs for what shows only once something has been undeleted."""
    while going_back.needs_next_job:
        if code != console.DONE:
            console.say("This takes more than one job. Run the command again to finish it.")
            break
        following = await going_back.next_job()
        if following is None:
            break
        going_back = following
        code = await running.offer(session, going_back.draft, mode)
    return code


def _write_times(going_back: GoingBack, moment: Moment) -> list[str]:
    """The runs of writes, each with the moment just before it, and the given moment among them."""
    now = time.time()
    runs = going_back.lister.write_times.runs(now)
    if not runs:
        return []
    lines = [
        f"  {run.moment_before(moment.zone).as_typed}  {text}  {bar}"
        for run, (text, bar) in zip(runs, describe_runs(runs, now), strict=True)
    ]
    second = moment.ticks // TICKS_PER_SECOND
    later = [run for run in runs if run.last >= second]
    within = ", in the middle of the run above" if later and later[-1].first < second else ""
    lines.insert(len(later), f"  ← your moment{within}")
    if caveat := going_back.lister.write_times.caveat:
        lines.append(f"  {caveat}")
    return ["Runs of writes, each with the --as-of that goes back to just before it:", *lines]
