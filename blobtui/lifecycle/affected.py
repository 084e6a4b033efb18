"""The blobs behind one row of a lifecycle report, as a list for the browser."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from operator import attrgetter

from blobtui.catalog.lister import Lister
from blobtui.catalog.question import ChosenGroups, RowQuestion
from blobtui.catalog.sources import Batch, Batches, Shows, Source, history_label
from blobtui.catalog.totals.pages import containers_of, rows_below
from blobtui.lifecycle.policy import BlobForm
from blobtui.lifecycle.report import DueAction, Simulation
from blobtui.model.address import Folder
from blobtui.model.blob import Blob
from blobtui.model.history import dated
from blobtui.model.include import AGE_PROPERTIES
from blobtui.model.row import Row


@dataclass(frozen=True)
class Affected(Source):
    """The blobs for which one action is due. Listing them evaluates the policy again."""

    simulation: Simulation = field(kw_only=True)
    outcome: DueAction = field(kw_only=True)
    now: float = field(kw_only=True)
    #: The same blobs as groups of an inventory report, where they all are in one.
    groups: Mapping[Folder, ChosenGroups] | None = field(default=None, kw_only=True, compare=False)

    also_stored = AGE_PROPERTIES
    shows = Shows.MATCHES
    empty = "No blob is affected any more."
    recursive = True
    is_scan = False

    @property
    def title(self) -> str:
        rule = f"{self.outcome.rule}: " if self.outcome.rule else ""
        return f"{rule}{self.outcome.label} ({self.simulation.when}), below {self.where}"

    def question(self) -> RowQuestion | None:
        if self.groups is None:
            return None
        return RowQuestion(self.folder, True, self.query, groups=list(self.groups.values()))

    def row_for(self, row: Row) -> Row | None:
        """Always None: a row alone cannot tell, since a verdict depends on the blob's history too."""
        return None

    async def batches(self, catalog: Lister, marker: str | None) -> Batches:
        matches = self.query.matcher(self.folder.prefix)
        for folder in await containers_of(catalog, self.folder):
            forecaster = await self.simulation.forecaster(folder, self.now)
            include = forecaster.include | self.include | self.query.include
            pages = rows_below(catalog, folder, include, set(), in_order=True)
            async with contextlib.aclosing(pages):
                async for listed in pages:
                    judged = zip(*forecaster.verdicts(self._with_ages(listed)), strict=True)
                    rows = [row for row, verdict in judged if DueAction.of(verdict) == self.outcome]
                    if self.folder.is_account:
                        rows = [row._replace(name=folder.row_name + row.name) for row in rows]
                    yield self._batch(list(filter(matches, rows)), len(listed))

    def _with_ages(self, rows: list[Row]) -> list[Row]:
        """A rule counts from when a version was written. A filter counts from when it became history."""
        if self.outcome.form is BlobForm.CURRENT:
            return rows
        return [row for _, entries in groupby(rows, attrgetter("name")) for row in dated(list(entries))]

    def _batch(self, rows: list[Row], scanned: int) -> Batch:
        """A batch of rows, in which a version or snapshot stands for itself and never for its blob."""
        if self.outcome.form is BlobForm.CURRENT:
            return Batch(rows, scanned)
        blobs, labelled = [], []
        for row in rows:
            snapshot = row.properties.snapshot
            version = None if snapshot else row.properties.version_id
            address = replace(self.folder.blob(row.name), snapshot=snapshot, version=version)
            blobs.append(Blob(address, row.size, row.traits.kind, tier=row.traits.tier, is_current=False))
            labelled.append(row._replace(name=f"{row.name} ({history_label(address)})"))
        return Batch(labelled, scanned, blobs=blobs)
