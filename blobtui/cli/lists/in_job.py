"""Finding the blobs of a `--names-from` list among the steps of a job."""

from collections.abc import Collection

from blobtui.changes.change import Step
from blobtui.cli import console
from blobtui.jobs.follow_ups import Only
from blobtui.jobs.job import Job
from blobtui.jobs.journal import Journal
from blobtui.jobs.targets import CHUNK
from blobtui.lists.line import Listed
from blobtui.lists.other_readings import refuse_misread, with_real_apostrophes
from blobtui.model.address import Address
from blobtui.text import readable

#: Stands for the container of a line that names none.
_ANY = ""


async def steps_listed(names: list[Listed], journal: Journal, job: Job) -> Only:
    """A test for the steps that the list names.

    A blob is matched by the name that the job found it under. A plain name counts in any container.
    """
    known: set[Address] = set()
    async for blobs in journal.steps_by_blob(job, CHUNK):
        for entries in blobs:
            known.update(_names_of(entries[0].step))

    async def existing(addresses: Collection[Address]) -> set[Address]:
        return known.intersection(addresses)

    names = await with_real_apostrophes(names, _ANY, existing)
    await refuse_misread(names, _ANY, {address.container for address in known} - {_ANY}, existing)
    lines: dict[Address, list[Listed]] = {}
    for listed in names:
        lines.setdefault(listed.address(_ANY).base, []).append(listed)
    if strangers := [found[0] for address, found in lines.items() if address not in known]:
        console.say(
            f"Job {job.id} has no step for {readable.count(len(strangers), 'name')} in the list, "
            f"starting with line {strangers[0].line}: {readable.visible_name(strangers[0].name)}"
        )
    return lambda step: any(
        _means(listed, step) for name in _names_of(step) for listed in lines.get(name, ())
    )


def _names_of(step: Step) -> tuple[Address, Address]:
    return step.address.base, Address(_ANY, step.address.name)


def _means(listed: Listed, step: Step) -> bool:
    """Whether a line refers to a step.

    A line that says nothing of versions and snapshots means all that the job did under its name.
    """
    address = step.address
    if listed.snapshot or address.snapshot:
        return listed.snapshot == address.snapshot or (listed.version is None and listed.is_current is None)
    if listed.version is None:
        return address.is_base or not listed.is_current
    if listed.version == (address.version or step.precondition.version):
        return True
    # An edit of the current blob may itself have made the version that was listed afterwards.
    return bool(listed.is_current) and address.is_base and not step.change.is_per_version
