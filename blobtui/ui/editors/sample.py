"""Reading the first blobs of a selection, so that an editor for several knows what they have."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from blobtui.catalog.selection import Selection
from blobtui.changes.change import Change
from blobtui.jobs.lead import Statement
from blobtui.jobs.summary import Summary
from blobtui.jobs.targets import Target, TargetReader
from blobtui.model.include import IncludeSet
from blobtui.session import Session
from blobtui.text import readable

MOST_READ = 1000


class BlobSample(NamedTuple):
    """The blobs that could be read, and whether those are all the blobs."""

    targets: list[Target]
    is_all: bool

    async def lead(self, session: Session, changes: Sequence[Change]) -> list[Statement]:
        """The leading line that a review of these blobs would have."""
        plan = await session.jobs.planner("").of_targets(self.targets, changes)
        parts = Summary(plan, session.advisor.prices).lead
        if self.is_all:
            return parts
        count = len(self.targets)
        first = Statement(
            "quiet", f"The first {readable.count(count, 'blob')}:", shorter=(f"First {count:,}:",)
        )
        return [first, *parts]


async def read_sample(session: Session, selection: Selection, include: IncludeSet) -> BlobSample:
    """Raises the first blob's error, if not even that can be read."""
    found: list[Target] = []
    is_all = len(selection.blobs) <= MOST_READ
    first = replace(selection, blobs=selection.blobs[:MOST_READ])
    reader = TargetReader(session.client, session.account_info, session.accesses)
    async with contextlib.aclosing(reader.of_selection(first, include, False)) as chunks:
        async for targets in chunks:
            for target in targets:
                if target.error and not found:
                    raise target.error
                if target.error:
                    is_all = False
                elif len(found) == MOST_READ:
                    return BlobSample(found, False)
                elif target.is_chosen and not target.blob.deleted:
                    found.append(target)
    return BlobSample(found, is_all)
