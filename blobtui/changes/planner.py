"""Planning: reading the targets and asking each change what it would do. Nothing is written."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from blobtui.catalog.access import NO_ACCESS, Access
from blobtui.catalog.facts import Facts
from blobtui.catalog.scan import containers
from blobtui.catalog.survey import Survey
from blobtui.changes.change import ABSENT, CHANGED_SINCE, ETAG, Change, Effect, Situation, Skip, Values, Wish
from blobtui.changes.plan import Plan
from blobtui.changes.selection import Selection
from blobtui.rest.address import Address, Folder
from blobtui.rest.client import PROTECTION, BlobClient
from blobtui.rest.errors import BlobError, InvalidInput, Refused, ServiceError
from blobtui.rest.models import Blob
from blobtui.rules.protection import NOT_ON_THIS_ACCOUNT

CHUNK = 5000
_BETWEEN_YIELDS = 250
#: A change, and the values that it expects to find, if any.
Wanted = tuple[Change, Values | None]


class Planner:
    """Fills one plan."""

    def __init__(self, plan: Plan, client: BlobClient, facts: Facts, accesses: dict[Address, Access]) -> None:
        self.plan = plan
        self.client = client
        self.facts = facts
        self.on_progress: Callable[[], None] = lambda: None
        #: Destinations that steps of this plan have spoken for.
        self.claims: dict[str, object] = {}
        self._accesses = accesses
        self._situations: dict[str, Situation] = {}

    def situation(self, blob: Blob) -> Situation:
        """For a blob that `learn` has been given."""
        situation = self._situations[blob.address.container]
        access = self._accesses.get(blob.address, NO_ACCESS) if self._accesses else NO_ACCESS
        if access is NO_ACCESS:
            return situation
        if access.lease_id and not blob.leased:  # the service refuses an id for a lease that has ended
            access = self._accesses[blob.address] = replace(access, lease_id=None)
        return replace(situation, access=access)

    async def learn(self, place: Address | Folder) -> Situation:
        if place.container not in self._situations:
            near = place if isinstance(place, Address) and place.name else place.container
            account, container = await asyncio.gather(
                self.facts.account(near), self.facts.container(place.container)
            )
            self._situations[place.container] = Situation(datetime.now(UTC), account, container)
        return self._situations[place.container]

    async def of_selection(self, selection: Selection, changes: Sequence[Change]) -> Plan:
        include = frozenset().union(*(change.reads for change in changes))
        directories = any(change.takes_directories for change in changes)
        for start in range(0, len(selection.blobs), CHUNK):
            await self.add_blobs(await self._read(selection.blobs[start : start + CHUNK], include), changes)
        for chosen in selection.folders:
            for folder in await containers(self.client, chosen):
                async for blobs in self._below(folder, selection, include, directories):
                    await self.add_blobs(blobs, changes)
        return self.finish()

    async def of_blob(self, blob: Blob, changes: Sequence[Change]) -> Plan:
        """A plan of one, against the values that the user was shown."""
        await self.add_blobs([blob], changes)
        return self.finish()

    def finish(self) -> Plan:
        self.plan.flush()
        self.plan.complete = True
        return self.plan

    async def add_blobs(self, blobs: list[Blob], changes: Sequence[Change]) -> None:
        ordered = sorted(changes, key=lambda change: change.phase)
        for start in range(0, len(blobs), _BETWEEN_YIELDS):
            await self._add(
                [
                    (blob, [(change, None) for change in ordered])
                    for blob in blobs[start : start + _BETWEEN_YIELDS]
                ]
            )
        self.on_progress()

    async def add_wishes(self, wishes: Sequence[Wish]) -> None:
        """All of a blob's wishes have to come in one call."""
        by_blob: dict[Address, list[Wish]] = {}
        for wish in sorted(wishes, key=lambda wish: wish.change.phase):
            by_blob.setdefault(wish.address, []).append(wish)
        include = frozenset().union(*(wish.change.reads for wish in wishes))
        blind = all(wish.change.works_blind for wish in wishes)
        work, superseded = [], []
        for blob in await self._read(list(by_blob), include, blind):
            wanted = []
            for wish in by_blob[blob.address]:
                if wish.version in (None, blob.version_id):
                    wanted.append((wish.change, wish.expected))
                else:
                    superseded.append(
                        Wish(replace(blob.address, version=wish.version), wish.change, wish.expected)
                    )
            work.append((blob, wanted))
        for start in range(0, len(work), _BETWEEN_YIELDS):
            await self._add(work[start : start + _BETWEEN_YIELDS])
        if superseded:
            await self.add_wishes(superseded)
        self.on_progress()

    async def _add(self, work: list[tuple[Blob, list[Wanted]]]) -> None:
        plan = self.plan
        for blob, _ in work:
            if blob.address.container not in self._situations:
                await self.learn(blob.address)
        for (blob, wanted), effects in zip(work, await self._effects(work), strict=True):
            first = True
            for (change, _), effect in zip(wanted, effects, strict=True):
                attained = isinstance(effect, Effect) or effect.reason.startswith("already")
                plan.attainable[change.kind] = attained or plan.attainable.get(change.kind, False)
                if isinstance(effect, Skip):
                    plan.skip(blob.address, f"{change.kind}: " * (len(wanted) > 1) + effect.reason)
                    plan.leaves_work |= not attained and effect.reason not in (CHANGED_SINCE, ABSENT)
                else:
                    plan.add(blob, change, effect, first=first)
                    first = False
        plan.examined += len(work)
        plan.flush()
        await asyncio.sleep(0)

    async def _effects(self, work: list[tuple[Blob, list[Wanted]]]) -> list[list[Effect | Skip]]:
        """Plan every blob's first change, then every blob's second against what the first leaves."""
        blobs = [blob for blob, _ in work]
        effects: list[list[Effect | Skip]] = [[] for _ in work]
        for turn in range(max((len(wanted) for _, wanted in work), default=0)):
            groups: dict[str, list[int]] = {}
            for position, (blob, wanted) in enumerate(work):
                if turn >= len(wanted):
                    continue
                if reason := _unfit(blob, wanted[turn][0]):
                    effects[position].append(Skip(reason))
                else:
                    groups.setdefault(wanted[turn][0].encoded, []).append(position)
            for positions in groups.values():
                change = work[positions[0]][1][turn][0]
                planned = await change.plan_all([blobs[position] for position in positions], self)
                for position, effect in zip(positions, planned, strict=True):
                    if isinstance(effect, Effect):
                        if _has_moved_on(blobs[position], effect, work[position][1][turn][1]):
                            effect = Skip(CHANGED_SINCE)
                        else:
                            blobs[position] = change.leaves(blobs[position])
                    effects[position].append(effect)
        return effects

    async def _read(
        self, addresses: Sequence[Address], include: frozenset[str], blind: bool = False
    ) -> list[Blob]:
        """A blob that does not exist comes back marked as deleted; one that cannot be read is skipped."""
        named = [address for address in addresses if address.name]
        if named:
            include = await self._available(named[0], include)
        found = await Survey(self.client, include, self._accesses).read(named)
        blobs = []
        for address in addresses:
            blob = found.get(address)
            if blind and isinstance(blob, Refused):
                blob = None
            if isinstance(blob, BlobError):
                self.plan.leaves_work = True
                self.plan.skip(address, f"could not be read: {blob.cause}")
                self.plan.unread = self.plan.unread or blob
            else:
                blobs.append(blob or Blob(address, deleted=True))
        return blobs

    async def _below(
        self, folder: Folder, selection: Selection, include: frozenset[str], directories: bool
    ) -> AsyncIterator[list[Blob]]:
        query = selection.query
        include |= query.include | (PROTECTION if query.asks_about_protection else frozenset())
        include = await self._available(folder, include)
        matches = query.matcher(folder.prefix)
        pages = self.client.list_blobs(
            folder.container,
            folder.prefix,
            recursive=selection.recursive,
            include=include | {"metadata"},  # metadata reveals Hadoop's folder markers
        )
        async with contextlib.aclosing(pages):
            async for page in pages:
                blobs = [blob for blob in page.items if directories or not blob.is_directory]
                yield [blob for blob in blobs if matches(blob.row)] if query else blobs
        if directories and not query and folder.prefix[:-1]:
            itself = Address(folder.container, folder.prefix[:-1])
            found = (await Survey(self.client).read([itself]))[itself]
            if isinstance(found, Blob) and found.is_directory:
                yield [found]

    async def _available(self, place: Address | Folder, include: frozenset[str]) -> frozenset[str]:
        """What of `include` a hierarchical account can give. Its tags are a preview, so it is asked."""
        if not include or not (await self.learn(place)).account.hierarchical:
            return include
        try:
            if "tags" in include:
                await anext(
                    self.client.list_blobs(place.container, include={"tags"}, page_size=1, read_ahead=False)
                )
        except ServiceError as error:
            if error.status in (400, 409):
                raise InvalidInput(f"Tags are {NOT_ON_THIS_ACCOUNT}.", "Use metadata instead.") from None
        return include - PROTECTION


def _unfit(blob: Blob, change: Change) -> str | None:
    if blob.deleted and not change.takes_absent:
        return ABSENT
    if blob.is_directory and not change.takes_directories:
        return "a directory"
    if blob.address.name and not blob.address.is_addressable:
        return "a '.' or '..' in its name could lead to another blob"
    return None


def _has_moved_on(blob: Blob, effect: Effect, expected: Values | None) -> bool:
    if expected is None:
        return False
    found = {ETAG: blob.etag, **effect.before}
    if any(found[name] != value for name, value in expected.items() if name[0] == "~" and name in found):
        return True
    # A name that is not expected at all is another writer's spelling of one that is.
    visible = any(name[0] != "~" for name in expected)
    return visible and any(
        expected.get(name) != value for name, value in effect.before.items() if name[0] != "~"
    )
