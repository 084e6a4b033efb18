"""The protection audit: how every version below a place is retained and held. Only totals are kept."""

import contextlib
from bisect import bisect_left
from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from operator import attrgetter

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.folder_history import DatedVersions
from blobtui.catalog.lister import Ability
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.totals.groups import ProtectionGroup, protection_groups
from blobtui.catalog.totals.scanning import every_version
from blobtui.catalog.totals.totaller import Totaller
from blobtui.model.address import Folder
from blobtui.model.immutability import Immutability, RetentionMode, RetentionState
from blobtui.model.row import Row
from blobtui.reports.survey import Survey
from blobtui.text import parsing, readable

#: What follows if an inventory report cannot give these fields.
_WITHOUT = {"size": "Sizes count as 0.", "created": "The end of a container's policy is unknown."}
#: The steps of the timeline, as a filter spells them and in words.
_HORIZONS = {
    "7d": "7 days",
    "30d": "30 days",
    "90d": "90 days",
    "1y": "1 year",
    "3y": "3 years",
    "7y": "7 years",
}


@dataclass
class AuditTotal:
    """One row of an audit: the versions that match a filter."""

    label: str
    #: The filter that lists what it counts.
    filter: str
    meaning: str
    #: Whether it counts a version. A step of the timeline has none.
    counts: Callable[[Immutability], bool | None] | None = None
    needs_attention: bool = False
    versions: int = 0
    size: int = 0


def _totals() -> list[AuditTotal]:
    def by_retention(label: str, retention: RetentionState, meaning: str) -> AuditTotal:
        return AuditTotal(
            label, f"retention:{retention}", meaning, lambda found: found.retention is retention
        )

    def by_mode(label: str, mode: RetentionMode, meaning: str) -> AuditTotal:
        return AuditTotal(label, f"mode:{mode}", meaning, lambda found: found.mode is mode)

    return [
        AuditTotal(
            "Unprotected",
            "is:unprotected",
            "No legal hold, and no policy in force on the version or its container.",
            attrgetter("is_unprotected"),
            needs_attention=True,
        ),
        by_mode("Locked", RetentionMode.LOCKED, "Its policy, or its container's, can only be extended."),
        by_mode(
            "Unlocked", RetentionMode.UNLOCKED, "Its policy, or its container's, can be shortened or removed."
        ),
        by_mode(
            "Lock unknown", RetentionMode.UNKNOWN, "It cannot be known whether a locked policy holds it."
        ),
        by_retention(
            "Container policy",
            RetentionState.CONTAINER,
            "Its container has a policy. It also counts as locked, unlocked or lock unknown.",
        ),
        by_retention(
            "Expired",
            RetentionState.EXPIRED,
            "Its policy has ended. Without a hold, it also counts as unprotected.",
        ),
        AuditTotal(
            "Held", "hold:yes", "A legal hold is on the version or its container.", attrgetter("held")
        ),
        AuditTotal(
            "Unknown",
            "is:unknown",
            "It cannot be known whether it is protected.",
            lambda found: found.is_unprotected is None,
            needs_attention=True,
        ),
    ]


def _timeline() -> list[AuditTotal]:
    steps, earlier = [], ""
    for span, words in _HORIZONS.items():
        label = f"{_HORIZONS[earlier]} to {words}" if earlier else f"Within {words}"
        excluded = f" -expires:{earlier}" if earlier else ""
        steps.append(
            AuditTotal(label, f"expires:{span}{excluded}", f"Retention ends within {words} from now.")
        )
        earlier = span
    last = _HORIZONS[earlier]
    return [
        *steps,
        AuditTotal(f"After {last}", f"is:retained -expires:{earlier}", f"Retention outlasts {last}."),
    ]


class Audit(Survey):
    """Every version below a folder, totalled by its protection and by when its retention ends."""

    def __init__(self, folder: Folder, made: datetime | None = None) -> None:
        super().__init__(folder)
        self.made = made or datetime.now(UTC).replace(microsecond=0)
        #: A version can count under several.
        self.totals = _totals()
        self.timeline = _timeline()
        self.everything = AuditTotal("All", "", "")
        self.previous_versions = 0
        self._edges = [self.made.timestamp() + parsing.parse_span(span) for span in _HORIZONS]

    async def _total(self, catalog: Catalog, totaller: Totaller) -> None:
        self._check(catalog)
        await totaller.protection(self.folder, self.made.timestamp(), self._edges, self._add)

    async def scan(self, catalog: Catalog) -> AsyncGenerator[list[Row], None]:
        """In place of `measure`: list every version, and yield each page once it is counted."""
        self._check(catalog)
        async with contextlib.aclosing(every_version(catalog, self.folder, self.coverage)) as pages:
            async for rows in pages:
                self._add(protection_groups(rows, self.made.timestamp()))
                self.coverage.rate.add(len(rows))
                yield rows
        self.complete = True

    def _check(self, catalog: Catalog) -> None:
        self.coverage.note(*catalog.caveats())
        self._check_fields(catalog, ["retention"], _WITHOUT)
        if not catalog.can(Ability.LIST_VERSIONS):
            self.coverage.note("This source has no previous versions, so only current ones are counted.")

    def _add(self, groups: list[ProtectionGroup]) -> None:
        for group in groups:
            found = group.immutability
            totals = [self.everything, *(each for each in self.totals if each.counts and each.counts(found))]
            if found.is_retained:
                totals.append(self.timeline[bisect_left(self._edges, found.until)])
            for total in totals:
                total.versions += group.versions
                total.size += group.size
            if group.is_previous:
                self.previous_versions += group.versions

    def rows_of(self, total: AuditTotal) -> DatedVersions:
        return DatedVersions(self.folder, parse_query(total.filter, self.made))

    @property
    def scope(self) -> str:
        versions = readable.count(self.everything.versions, "version")
        return (
            f"{versions}, {self.previous_versions:,} of them previous · {readable.size(self.everything.size)}"
        )

    def statement(self, account: str) -> list[str]:
        """When it was made, of what, and whether that was all."""
        where = f"all of {account}" if self.folder.is_account else f"{self.folder} in {account}"
        extent = "The scan was complete." if self.complete else "The scan is not complete."
        left_out = "Snapshots, soft-deleted blobs and system containers" if self.folder.is_account else ""
        return [
            f"Protection audit of {where}, made {readable.moment(self.made)}. {extent}",
            f"{left_out or 'Snapshots and soft-deleted blobs'} are not counted.",
            *self.coverage.caveats,
        ]
