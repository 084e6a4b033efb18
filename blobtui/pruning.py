"""Planning a prune: listing a folder's history, and sorting it into what goes and what is kept."""

import contextlib
from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from operator import attrgetter

from blobtui.catalog.live.history_reader import read_name
from blobtui.catalog.live.scan import containers
from blobtui.catalog.live.timelines import history_pages
from blobtui.catalog.live.whole_names import NameEntries, by_name
from blobtui.catalog.query.filters import Query
from blobtui.changes.cautions import Group, Remedy
from blobtui.changes.prune import Prune
from blobtui.jobs.jobs import Draft, Jobs
from blobtui.jobs.plan import Plan
from blobtui.jobs.planner import Planner, Wanted
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.model.history import DATING_INCLUDES, with_dates
from blobtui.model.row import Row
from blobtui.text import parsing, readable

#: The most that can be kept for each blob. A longer run than this might not be seen whole; see `by_name`.
MOST_KEPT = 1000
PRUNED = Group("to prune")
TOO_RECENT = Group("kept as too recent")
NEWEST = Group("kept as newest")
LAST_COPIES = Group(
    "last copies of deleted blobs",
    Remedy("Include last copies", "i", "Add --include-deleted to delete those too."),
    "it is the last copy of a deleted blob",
)
_UNDATED = "Azure does not say when a blob was deleted, so a last copy may have been current until today."
_AGE = "A version's age counts from when it was replaced, and a snapshot's from when it was taken."


@dataclass(frozen=True)
class PruneRule:
    """Which history goes. With both `before` and `keep`, a version or snapshot has to meet both."""

    #: What became history before this moment, and that age or date as it was typed.
    before: datetime | None = None
    older: str = ""
    #: How many of each blob's newest versions and snapshots stay.
    keep: int | None = None

    @classmethod
    def parse(cls, older: str | None, keep: str | None) -> "PruneRule":
        if older is None and keep is None:
            raise InvalidInput("Say what to prune.", "Give an age, how many to keep for each blob, or both.")
        before = None if older is None else parsing.parse_past(older, datetime.now(UTC))
        return cls(before, (older or "").strip(), None if keep is None else _parse_keep(keep))

    def __str__(self) -> str:
        older = f"older than {self.older}" if self.before else ""
        keep = f"keeping the newest {self.keep:,} of each blob" if self.keep else ""
        return ", ".join(filter(None, [f"history {older}" if older else "all history", keep]))


def _parse_keep(text: str) -> int:
    number = text.strip()
    if not (number.isascii() and number.isdecimal() and len(number) < 9 and int(number) <= MOST_KEPT):
        raise InvalidInput(
            f"'{number[:40]}' is not a number of versions to keep.", f"Give one from 0 to {MOST_KEPT}."
        )
    return int(number)


@dataclass(frozen=True)
class PruneScope:
    """Whose history is pruned: one blob's, or that of a folder's blobs."""

    place: Address | Folder
    recursive: bool = True
    #: Only versions and snapshots that match are taken, or counted among those to keep.
    query: Query = field(default_factory=Query)
    #: Narrows it to some versions and snapshots, such as the marked ones.
    only: Callable[[Address], bool] | None = None

    def __str__(self) -> str:
        place = self.place
        text = "the account" if isinstance(place, Folder) and place.is_account else str(place)
        if not self.recursive:
            text += " without subfolders"
        if self.query:
            text += f" matching {self.query.text}"
        return f"{text}, chosen rows only" if self.only else text


def draft_prune(jobs: Jobs, scope: PruneScope, rule: PruneRule, include_deleted: bool = False) -> Draft:
    """The plan of a prune. It is always made from the live account, since a report may be out of date."""
    planner = jobs.planner(f"Prune {rule} · {scope}")
    planner.plan.name_groups(PRUNED, TOO_RECENT, NEWEST, LAST_COPIES)
    planner.plan.folder = (scope.place.folder if isinstance(scope.place, Address) else scope.place.whole).path
    if not include_deleted:
        planner.plan.left_out.add(LAST_COPIES)
    return Draft(planner, _PrunePlanner(planner, scope, rule).fill)


class _PrunePlanner:
    """Fills the plan of one prune."""

    def __init__(self, planner: Planner, scope: PruneScope, rule: PruneRule) -> None:
        self._planner, self._plan, self._scope, self._rule = planner, planner.plan, scope, rule
        #: The terms that are tested again before each delete. A name cannot change, and an age only grows.
        self._lasting = scope.query.without_names.without_ages
        among = self._lasting if rule.keep else Query()
        self._prune = Prune(
            rule.before.isoformat() if rule.before else None,
            rule.keep or 0,
            among.text,
            among.terms[0].now.isoformat() if among else None,
        )
        self._ordinary = Wanted(self._prune, group=PRUNED)
        self._last_copy = Wanted(replace(self._prune, takes_last_copy=True), group=LAST_COPIES)
        #: The versions and snapshots that the filter could not be tested on.
        self._untested = 0

    async def fill(self) -> Plan:
        place = self._scope.place
        if isinstance(place, Address):
            await self._add(place.folder, self._pages_of_one(place))
        else:
            for folder in await containers(self._planner.client, place):
                recursive, include = self._scope.recursive, self._scope.query.include
                await self._add(
                    folder, history_pages(self._planner.client, folder, recursive, include, DATING_INCLUDES)
                )
        self._explain()
        return self._planner.finish()

    def _pages_of_one(self, address: Address) -> AsyncGenerator[list[Blob], None]:
        return read_name(self._planner.client, address, self._scope.query.include | DATING_INCLUDES[0])

    async def _add(self, folder: Folder, pages: AsyncGenerator[list[Blob], None]) -> None:
        names = by_name(pages, attrgetter("address.name"), attrgetter("address.is_base"))
        async with contextlib.aclosing(names):
            async for chunk in names:
                blobs = [blob for entries in chunk for blob in _live_history(entries)]
                protection = await self._planner.account_info.immutability(folder.container)
                for blob in blobs:  # these are copies, which nothing else has yet
                    blob.container_immutability = protection
                work = [
                    (blob, wanted) for blob in self._matching(blobs, folder) if (wanted := self._judge(blob))
                ]
                self._plan.examined += sum(len(entries.own) for entries in chunk) - len(work)
                await self._planner.add_listed(work, self._lasting)

    def _matching(self, blobs: list[Blob], folder: Folder) -> list[Blob]:
        scope = self._scope
        if scope.only:
            blobs = [blob for blob in blobs if scope.only(blob.address)]
        if not scope.query:
            return blobs
        rows = [blob.full_row for blob in blobs]
        if isinstance(scope.place, Folder) and scope.place.is_account:
            rows = [row._replace(name=folder.row_name + row.name) for row in rows]
        others = scope.query.without_ages
        dated, undated = [row for row in rows if row.aged_from], [row for row in rows if not row.aged_from]
        self._untested += scope.query.doubts(dated, folder.prefix).total()
        self._untested += others.doubts(undated, folder.prefix).total()
        matches = others.matcher(folder.prefix)
        return [
            blob for blob, row in zip(blobs, rows, strict=True) if matches(row) and _has_age(row, scope.query)
        ]

    def _judge(self, blob: Blob) -> Wanted | None:
        """What is wanted for a version or snapshot. None, and counted, if the rule keeps it."""
        if self._prune.is_too_recent(blob):
            self._plan.groups[TOO_RECENT] += 1
        elif self._prune.is_among_newest(blob):
            self._plan.groups[NEWEST] += 1
        else:
            return self._last_copy if blob.is_last_copy else self._ordinary
        return None

    def _explain(self) -> None:
        plan = self._plan
        if self._untested:
            untested = readable.count(self._untested, "version")
            verb = "is" if self._untested == 1 else "are"
            plan.notes.append(f"The filter cannot be tested on {untested}, which {verb} left alone.")
        if before := self._rule.before:
            edge = f"It takes what became history before {readable.moment(before)}."
            is_a_date = not parsing.is_span(self._rule.older)  # which may have been meant in another zone
            (plan.notes if is_a_date else plan.details).append(edge)
            plan.details.append(_AGE)
        if plan.groups[LAST_COPIES]:
            plan.details.append(_UNDATED)


def _live_history(entries: NameEntries[Blob]) -> list[Blob]:
    dated = with_dates(entries.all)[: len(entries.own)]
    return [blob for blob in dated if not (blob.address.is_base or blob.deleted)]


def _has_age(row: Row, query: Query) -> bool:
    """Whether a row meets a filter's ages. An undated last copy may, and is then left to its own group."""
    results = ((term, term.test(row, "")) for term in query.ages.terms)
    return all(
        result is (not term.negated) or (result is None and not row.aged_from) for term, result in results
    )
