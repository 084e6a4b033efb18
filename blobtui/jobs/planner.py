"""Planning: testing each blob against what chose it, and asking each change what it would do."""

import asyncio
import contextlib
from collections.abc import AsyncIterable, Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from blobtui.catalog.live.access import NO_ACCESS, Access
from blobtui.catalog.live.account_info import AccountInfo
from blobtui.catalog.query.filters import Query
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import Group
from blobtui.changes.change import BlobChange, Change, Direction, Effect, PlanContext, ReadPolicy
from blobtui.changes.outcomes import Skip, Values, Why, same
from blobtui.changes.precondition import NO_QUERY, Guard, Precondition
from blobtui.jobs.job import Purpose, StepId
from blobtui.jobs.journal import Journal
from blobtui.jobs.own_writes import past_own_edits
from blobtui.jobs.placeholders import without_placeholders
from blobtui.jobs.plan import Plan
from blobtui.jobs.targets import Target, TargetReader
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.include import HISTORY, Include, IncludeSet, RowProperty
from blobtui.rest.client import BlobClient
from blobtui.state.store import StateError

_BETWEEN_YIELDS = 250
_GROUPS_AT_ONCE = 16
_WAITING = Skip("it waits for an earlier change to the same blob")
_OTHER_VALUES = Skip("someone else has changed the same values", Why.CHANGED)


@dataclass(frozen=True, slots=True)
class Wanted:
    """One change that is wanted for a blob."""

    change: Change
    #: What the blob has to meet already in planning, and the values that it has to have.
    precondition: Precondition | None = None
    expected: Values | None = None
    #: The earlier step that this one retries or undoes.
    settles: StepId | None = None
    #: Whether the step being retried waited for earlier ones, and which way its tier was to go.
    waits: bool = False
    direction: Direction | None = None
    #: Why the blob is no longer the one that was chosen.
    objection: str = ""
    group: Group | None = None
    #: What the change would do, where the caller has planned that from a listing of its own.
    effect: Effect | None = None


@dataclass(slots=True)
class _Work:
    """A blob on its way through its changes."""

    target: Target
    wanted: Sequence[Wanted]
    #: The blob as the changes so far leave it.
    blob: Blob
    results: list[Effect | Skip]
    #: For each change, the terms that will still hold when it runs.
    queries: list[Query]


class Planner:
    """Fills one plan. Nothing is written to the account."""

    def __init__(
        self,
        plan: Plan,
        client: BlobClient,
        account_info: AccountInfo,
        accesses: dict[Address, Access],
        journal: Journal,
        read_policy: ReadPolicy,
    ) -> None:
        self.plan = plan
        self.client = client
        self.account_info = account_info
        self.read_policy = read_policy
        self.on_progress: Callable[[], None] = lambda: None
        #: Destinations that steps of this plan have spoken for.
        self.claims: dict[str, object] = {}
        self._accesses = accesses
        self._journal = journal
        self._reader = TargetReader(client, account_info, accesses)
        self._contexts: dict[str, PlanContext] = {}
        self._earlier: dict[Address, Sequence[Blob]] = {}
        self._may_hide_history: set[Address] = set()
        self._unfinished_copies: dict[Address, int] | None = None

    # For changes

    def context(self, blob: Blob) -> PlanContext:
        """What a change may know about a blob. `learn` has to have been given its container."""
        context = self._contexts[blob.address.container]
        if self._earlier and (earlier := self._earlier.get(blob.address)):
            context = replace(context, earlier=earlier)
        if self._may_hide_history and blob.address in self._may_hide_history:
            context = replace(context, may_hide_history=True)
        access = self._accesses.get(blob.address, NO_ACCESS) if self._accesses else NO_ACCESS
        if access is NO_ACCESS:
            return context
        if access.lease_id and not blob.leased:  # the service refuses an id for a lease that has ended
            access = self._accesses[blob.address] = replace(access, lease_id=None)
        return replace(context, access=access)

    async def is_own_reversal(self, old_etag: str, new_etag: str) -> bool:
        if self.plan.purpose is Purpose.CHANGE or not old_etag or old_etag == new_etag:
            return False
        return await self._journal.is_own_reversal(old_etag, new_etag)

    async def learn(self, place: Address | Folder) -> None:
        if place.container not in self._contexts:
            near = place if isinstance(place, Address) and place.name else place.container
            account, container = await asyncio.gather(
                self.account_info.account(near), self.account_info.container(place.container)
            )
            self._contexts[place.container] = PlanContext(datetime.now(UTC), account, container)

    # Ways to fill the plan

    async def of_selection(self, selection: Selection, changes: Sequence[Change]) -> Plan:
        include = frozenset().union(*(change.listing_includes for change in changes))
        if selection.versions or any(change.is_per_version for change in changes):
            include |= {Include.VERSIONS}
        if any(change.destructive for change in changes):
            include |= {RowProperty.IS_LAST_COPY}
        is_whole = selection.recursive and not selection.query
        directories = any(
            change.takes_directories or (is_whole and change.carries_folders) for change in changes
        )
        wanted = _in_order([Wanted(change) for change in changes])
        if len(changes) == 1 and changes[0].is_composite:
            selection = await self._without_whole_folders(selection, changes[0])
        chunks = self._reader.of_selection(selection, include, directories)
        if any(change.skips_placeholders for change in changes):
            chunks = without_placeholders(chunks, self.plan)
        async for targets in chunks:
            work = []
            changed = await selection.recheck([each.blob for each in targets]) if selection.recheck else {}
            for target in targets:
                if changed and (reason := changed.get(target.blob.address)):
                    work.append((target, [replace(each, objection=reason) for each in wanted]))
                elif target.is_chosen:
                    work.append((target, wanted))
                for version in await self._versions(target, changes, selection):
                    work.append((Target(version), wanted))
            await self._add(work)
        return self.finish()

    async def of_blob(self, blob: Blob, changes: Sequence[Change], query: Query = NO_QUERY) -> Plan:
        """A plan of one, against the values that the user was shown."""
        target = Target(blob, query.without_names)
        if any(change.listing_includes & HISTORY for change in changes):
            await target.read_earlier(self.account_info)
        await self._add([(target, _in_order([Wanted(change) for change in changes]))])
        return self.finish()

    async def of_targets(self, targets: Sequence[Target], changes: Sequence[Change]) -> Plan:
        """Plan for blobs that have been read already."""
        wanted = _in_order([Wanted(change) for change in changes])
        await self._add([(target, wanted) for target in targets])
        return self.finish()

    async def effects(self, change: Change, targets: Sequence[Target]) -> list[Effect | Skip]:
        """What a change would do to blobs that have been read already. The plan is left as it is."""
        for target in targets:
            await self.learn(target.blob.address)
        self._keep_history_of(targets)
        return await change.plan_all([target.blob for target in targets], self)

    async def of_each(self, chunks: AsyncIterable[Sequence[BlobChange | tuple[str, Skip]]]) -> Plan:
        """Plan a change of its own for each blob. What cannot have one comes with its name and the reason."""
        async for chunk in chunks:
            for item in chunk:
                if not isinstance(item, BlobChange):
                    self.plan.skip(*item)
            changes = [item for item in chunk if isinstance(item, BlobChange)]
            await self.add([(change, Wanted(change.change, group=change.group)) for change in changes])
        return self.finish()

    async def of_changes(self, changes: Sequence[BlobChange]) -> Plan:
        await self.add([(change, Wanted(change.change, group=change.group)) for change in changes])
        return self.finish()

    async def add(self, changes: Sequence[tuple[BlobChange, Wanted]]) -> None:
        """Plan some changes. All of a blob's changes have to come in one call."""
        by_blob: dict[Address, list[tuple[BlobChange, Wanted]]] = {}
        include: IncludeSet = frozenset()
        for change, wanted in changes:
            by_blob.setdefault(change.address, []).append((change, wanted))
            include |= wanted.change.listing_includes
            if wanted.precondition:
                include |= wanted.precondition.reads
        blind = all(wanted.change.takes_unreadable for _, wanted in changes)
        directories = any(wanted.change.takes_directories for _, wanted in changes)
        work, superseded = [], []
        for target in await self._reader.read(list(by_blob), include, blind, directories):
            blob, own = target.blob, []
            for change, wanted in by_blob[blob.address]:
                if change.version in (None, blob.version_id) or target.error:
                    own.append(await self._past_own_reversals(wanted, blob))
                else:
                    address = replace(blob.address, version=change.version)
                    superseded.append((change._replace(address=address, version=None), wanted))
            work.append((target, _in_order(own)))
        await self._add(work)
        if superseded:
            await self.add(superseded)

    async def add_listed(self, blobs: Sequence[tuple[Blob, Wanted]], query: Query = NO_QUERY) -> None:
        """Plan a change for each of some blobs that have just been listed, without reading them again.

        `query` has the terms that chose them, and that have to hold until the write.
        """
        await self._add([(Target(blob, query), [wanted]) for blob, wanted in blobs])

    async def read(self, addresses: Sequence[Address], include: IncludeSet) -> list[Target]:
        """Read blobs whose changes depend on what they are now. `add_read` then plans those."""
        return await self._reader.read(addresses, include, directories=True)

    async def add_read(self, work: Sequence[tuple[Target, Sequence[Change]]]) -> None:
        await self._add([(target, _in_order(list(map(Wanted, changes)))) for target, changes in work])

    def finish(self) -> Plan:
        self.plan.flush()
        self.plan.complete = True
        return self.plan

    async def _without_whole_folders(self, selection: Selection, change: Change) -> Selection:
        """Plan the folders that one step can take as a whole, and return what is left."""
        if selection.query or not selection.recursive:
            return selection
        left = []
        for folder in selection.folders:
            if whole := await change.for_whole_folder(folder, self):
                await self.add([(whole, Wanted(whole.change))])
            else:
                left.append(folder)
        return replace(selection, folders=left)

    def _as_steps(self, item: _Work) -> Sequence[Wanted]:
        wanted = item.wanted[0] if len(item.wanted) == 1 else None
        if wanted is None or wanted.settles or not wanted.change.is_composite:
            return item.wanted
        return [replace(wanted, change=change) for change in wanted.change.steps_for(item.blob, self)]

    async def _past_own_reversals(self, wanted: Wanted, blob: Blob) -> Wanted:
        """Update the expected ETag where only our own later jobs have moved it."""
        old = wanted.precondition
        if old is None or blob.deleted or old.is_same(blob, wanted.change.guard):
            return wanted
        if await self.is_own_reversal(old.etag, blob.etag):
            return replace(wanted, precondition=replace(old, etag=blob.etag))
        return replace(
            wanted, precondition=await past_own_edits(self._journal, old, wanted.change.guard, blob)
        )

    async def _versions(self, target: Target, changes: Sequence[Change], selection: Selection) -> list[Blob]:
        """The previous versions to plan for. Those that are left out, and would change, are counted."""
        versions = [
            blob for blob in target.earlier if blob.address.version and not selection.decides_on(blob.address)
        ]
        if selection.versions or not versions:
            return versions
        await self.learn(target.blob.address)
        per_version = [change for change in changes if change.is_per_version]
        for blob in versions:
            if any(isinstance(change.plan(blob, self.context(blob)), Effect) for change in per_version):
                self.plan.versions_left_out += 1
        return []

    # Planning blobs that have been read

    async def _add(self, targets: Sequence[tuple[Target, Sequence[Wanted]]]) -> None:
        for start in range(0, len(targets), _BETWEEN_YIELDS):
            work = [
                _Work(t, wanted, t.blob, [], []) for t, wanted in targets[start : start + _BETWEEN_YIELDS]
            ]
            for item in work:
                if item.blob.address.container not in self._contexts:
                    await self.learn(item.blob.address)
                item.wanted = self._as_steps(item)
            self._keep_history_of([item.target for item in work])
            # Every blob's first change is planned, then every blob's second against what the first leaves.
            for turn in range(max(len(item.wanted) for item in work)):
                await self._take_turn([item for item in work if turn < len(item.wanted)], turn)
            for item in work:
                self._record(item)
            self.plan.examined += len(work)
            self.plan.flush()
            await asyncio.sleep(0)
        self.on_progress()

    async def _take_turn(self, work: list[_Work], turn: int) -> None:
        groups: dict[str, list[_Work]] = {}
        for item in work:
            wanted = item.wanted[turn]
            item.queries.append(_query_for(item, wanted))
            if skip := self._obstacle(item, wanted):
                item.results.append(skip)
            elif wanted.effect:
                item.results.append(wanted.effect)
            else:
                groups.setdefault(wanted.change.encoded, []).append(item)
        slow = [group for group in groups.values() if group[0].wanted[turn].change.plans_with_requests]
        for start in range(0, len(slow), _GROUPS_AT_ONCE):
            await asyncio.gather(
                *(self._plan(group, turn) for group in slow[start : start + _GROUPS_AT_ONCE])
            )
        for group in groups.values():
            if not group[0].wanted[turn].change.plans_with_requests:
                await self._plan(group, turn)

    async def _plan(self, group: list[_Work], turn: int) -> None:
        change = group[0].wanted[turn].change
        for item, result in zip(
            group, await change.plan_all([item.blob for item in group], self), strict=True
        ):
            if isinstance(result, Effect):
                if change.destructive:
                    result = await self._with_unfinished_copy(result, item.blob)
                result = _surprise(result, item.wanted[turn]) or result
            if isinstance(result, Effect) and turn + 1 < len(item.wanted):
                if change.makes_version:
                    await self._add_version(item.blob, item.wanted[turn + 1 :])
                item.blob = change.leaves(item.blob)
            item.results.append(result)

    def _keep_history_of(self, targets: Sequence[Target]) -> None:
        """Let `context` know the history of the blobs that are planned next."""
        self._earlier = {target.blob.address: target.earlier for target in targets if target.earlier}
        self._may_hide_history = {target.blob.address for target in targets if target.may_hide_history}

    async def _add_version(self, blob: Blob, later: Sequence[Wanted]) -> None:
        """Let the blob's later changes know of the previous version that this one leaves, or may leave."""
        if blob.version_id:
            version = replace(blob, address=replace(blob.address, version=blob.version_id), is_current=False)
            self._earlier[blob.address] = [*self._earlier.get(blob.address, ()), version]
            return
        # A blob from before versioning was turned on has no version id.
        matters = any(wanted.change.listing_includes & HISTORY for wanted in later)
        if matters and await self.account_info.may_keep_versions(blob.address):
            self._may_hide_history.add(blob.address)

    async def _with_unfinished_copy(self, effect: Effect, blob: Blob) -> Effect:
        """Warn against removing a blob whose copy, which may look like a spare, is empty."""
        if self._unfinished_copies is None:
            self._unfinished_copies = {}
            with contextlib.suppress(StateError):  # starting the job will say what is wrong
                self._unfinished_copies = await self._journal.unfinished_copies(self.client.endpoint.url)
        job = self._unfinished_copies.get(blob.address.base) if self._unfinished_copies else None
        if job is None:
            return effect
        return effect.with_alert(
            f"Job {job} has not finished copying it, so this may be the only copy. Resume or undo that first."
        )

    def _obstacle(self, item: _Work, wanted: Wanted) -> Skip | None:
        target, change = item.target, wanted.change
        blob = target.blob
        if target.error:
            self.plan.unread = self.plan.unread or target.error
            return Skip(f"could not be read: {target.error.cause}")
        if change.completes_previous and not wanted.settles and item.results:
            first_half = item.results[-1]
            if isinstance(first_half, Skip) and first_half.why is not Why.ALREADY_SO:
                return first_half
        if wanted.objection:
            return Skip(wanted.objection, Why.CHANGED)
        if target.doubt:
            return Skip(f"the filter cannot be tested, since {target.doubt}")
        if blob.deleted and not change.target_may_be_missing:
            return change.if_absent
        if blob.is_directory and not change.takes_directories:
            return Skip("a directory")
        if change.needs_content and (reason := blob.missing_content):
            return Skip(reason)
        if blob.address.name and not blob.address.is_addressable:
            return Skip("a '.' or '..' in its name could lead to another blob")
        if target.query and (reason := Precondition(query=target.query).failure(blob, Guard.NONE)):
            return Skip(reason, Why.CHANGED)
        if wanted.precondition and (reason := wanted.precondition.failure(blob, change.guard)):
            return Skip(reason, Why.CHANGED)
        for earlier in item.results:
            if isinstance(earlier, Skip) and wanted.settles and (wanted.waits or change.blocks_edits):
                if earlier.why is Why.BLOCKED:
                    return _WAITING
                if earlier.why is Why.CHANGED and wanted.waits:
                    return earlier
        return None

    def _record(self, item: _Work) -> None:
        plan, blob, is_first = self.plan, item.target.blob, True
        skips: list[Skip] = []
        for wanted, result, query in zip(item.wanted, item.results, item.queries, strict=True):
            change = wanted.change
            if change.completes_previous and result is item.results[0] and wanted is not item.wanted[0]:
                continue  # its first half has given the reason
            attained = isinstance(result, Effect) or result.why is Why.ALREADY_SO
            plan.attainable[change.kind] = attained or plan.attainable.get(change.kind, False)
            if isinstance(result, Skip):
                if len(item.wanted) > 1 and not attained and not item.wanted[-1].change.completes_previous:
                    result = result._replace(reason=f"{change.kind}: {result.reason}")
                is_repeat = result in skips or (change.completes_previous and bool(skips))
                plan.skip(blob.address, result, wanted.settles, is_repeat)
                skips.append(result)
                continue
            precondition = Precondition.of(blob, query)
            if wanted.precondition and wanted.precondition.tag_count is not None:
                precondition = replace(wanted.precondition, etag=blob.etag, content=precondition.content)
            # Under a filter, any step could stop the blob from matching when an earlier one is retried.
            waits = change.blocks_edits or wanted.waits or bool(item.target.query)
            plan.add(
                blob,
                change,
                result,
                precondition,
                is_first=is_first,
                waits=waits,
                settles=wanted.settles,
                group=wanted.group,
            )
            is_first = False


def _in_order(wanted: list[Wanted]) -> list[Wanted]:
    return sorted(wanted, key=lambda each: each.change.phase)


def _query_for(item: _Work, wanted: Wanted) -> Query:
    """The filter terms that a step tests.

    A term that our own earlier step makes false is tested by that step, which the later ones wait for.
    """
    query = wanted.precondition.query if wanted.precondition else item.target.query
    if not query or item.blob is item.target.blob:
        return query
    return Query.of_terms(term for term in query.terms if term.holds(item.blob.full_row))


def _surprise(effect: Effect, wanted: Wanted) -> Skip | None:
    """Why a retry or an undo would not do what it was meant to."""
    if wanted.direction and effect.direction not in (None, wanted.direction):
        return Skip(
            f"its tier has changed, so this would no longer be a {wanted.direction} move", Why.CHANGED
        )
    if wanted.expected is None:
        return None
    # A name that is not expected at all is another writer's spelling of one that is.
    expected = {name: wanted.expected.get(name) for name in effect.before}
    return None if same(expected, effect.before) else _OTHER_VALUES
