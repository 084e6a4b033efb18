"""Reading many known blobs in the fewest requests: by listing where they are dense, else by HEAD."""

import asyncio
import contextlib
import os
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from dataclasses import replace

from blobtui.catalog.live.access import NO_ACCESS, Access
from blobtui.catalog.live.history_reader import read_around
from blobtui.catalog.live.lookup import read_blob, read_earlier_forms, read_listed
from blobtui.catalog.live.seeking import seek
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, NotFound, Refused, ServiceError
from blobtui.model.history import with_dates
from blobtui.model.include import AGE_PROPERTIES, HISTORY, Includable, Include, RowProperty
from blobtui.rest.client import BlobClient
from blobtui.rest.listing.blob_pages import BLOBS, BlobPages

#: A blob, None if it does not exist, or why it could not be read.
Finding = Blob | BlobError | None
_FEW = 3
_AT_ONCE = 16


class BulkReader:
    """Reads blobs by their addresses, in as few requests as it can.

    If `include` has `SUPERSEDED` or `IS_LAST_COPY`, versions and snapshots come with their `history`.

    Remembers which prefixes were not worth listing, so that a repeated survey skips them.
    """

    def __init__(
        self,
        client: BlobClient,
        include: Collection[Includable] = (),
        access: Mapping[Address, Access] | None = None,
        is_thrifty: bool = False,
    ) -> None:
        """`is_thrifty` prefers few requests to quick ones, for a reader that nobody waits for."""
        self._is_thrifty = is_thrifty
        #: The previous versions and snapshots of the blobs read, if `include` asks for them.
        self.earlier: defaultdict[Address, list[Blob]] = defaultdict(list)
        #: The blobs that may have more of them, since their listing was refused.
        self.may_hide_history: set[Address] = set()
        self._client = client
        self._include = frozenset(include)
        self._access = access if access is not None else {}
        self._sparse: set[tuple[str, str]] = set()
        self._unlistable: set[str] = set()
        self._is_dating = not self._include.isdisjoint(AGE_PROPERTIES)
        self._history_include = self._include | HISTORY | {Include.COPY, Include.METADATA}
        if RowProperty.SUPERSEDED in self._include:  # a soft-deleted version dates the one before it
            self._history_include |= {Include.DELETED}

    async def read(self, addresses: Iterable[Address]) -> dict[Address, Finding]:
        """Read these blobs.

        Raises if the service fails for every blob; any other failure is that blob's finding.
        """
        found: dict[Address, Finding] = {}
        singles: list[Address] = []
        current: list[Address] = []
        earlier: list[Address] = []
        for address in addresses:
            if address in self._access:
                singles.append(address)
            else:
                (current if address.is_base else earlier).append(address)
        singles += await self._list_where_dense(current, found)
        singles += await self._list_histories(earlier, found)
        await self.read_singly(singles, found)
        return found

    async def _list_where_dense(
        self, addresses: Iterable[Address], found: dict[Address, Finding]
    ) -> list[Address]:
        """Read current blobs by listing, into `found`. Returns those for which that does not pay."""
        singles: list[Address] = []
        by_container: defaultdict[str, dict[str, Address]] = defaultdict(dict)
        for address in addresses:
            by_container[address.container][address.name] = address
        groups = list(by_container.items())
        while groups:
            container, wanted = groups.pop()
            if len(wanted) <= _FEW or container in self._unlistable:
                singles += wanted.values()
                continue
            prefix = _shared_prefix(wanted)
            if (container, prefix) not in self._sparse:
                await self._list(container, prefix, wanted, found)
            groups += [(container, part) for part in _split(wanted, prefix)]
        return singles

    async def _list_histories(self, addresses: list[Address], found: dict[Address, Finding]) -> list[Address]:
        """Read versions and snapshots by listing their names, into `found`. Returns those that are left."""
        wanted: defaultdict[Address, set[Address]] = defaultdict(set)
        for address in addresses:
            wanted[address.base].add(address)

        def settle(base: Address, entries: list[Blob]) -> None:
            for blob in with_dates(entries) if self._is_dating else entries:
                if blob.address in wanted[base] and not blob.deleted:
                    found[blob.address] = blob

        async def list_name(base: Address) -> Blob:
            settle(base, await self._history_around(wanted[base]))
            return Blob(base)

        lister = BulkReader(self._client, self._history_include)
        current: dict[Address, Finding] = {}
        scattered = await lister._list_where_dense(wanted, current)
        for base, blob in current.items():
            settle(base, lister.earlier.pop(base, []) + ([blob] if isinstance(blob, Blob) else []))
        worth_listing = [base for base in scattered if self._is_dating or len(wanted[base]) > _FEW]
        await _each_at_once(list_name, worth_listing, {})
        return [address for address in addresses if address not in found]

    async def _list(
        self, container: str, prefix: str, wanted: dict[str, Address], found: dict[Address, Finding]
    ) -> None:
        """List while it pays, moving what is found out of `wanted`."""

        def settle(blobs: list[Blob], names: list[str]) -> None:
            self._take(blobs, {name: wanted.pop(name) for name in names}, found)

        try:
            are_dense = await seek(self._pages(container, wanted), wanted, settle, self._is_thrifty)
            if are_dense and len(wanted) > _FEW:
                are_dense = await self._page_through(container, wanted, found)
            if not are_dense:
                self._sparse.add((container, prefix))
        except ServiceError as error:
            if error.transient:
                raise
            self._unlistable.add(container)

    def _pages(self, container: str, names: Collection[str]) -> BlobPages[Blob]:
        prefix = _shared_prefix(names)
        recursive = any("/" in name[len(prefix) :] for name in names)
        return self._client.blob_pages(
            BLOBS, container, prefix, recursive, self._include | {Include.METADATA}
        )

    async def _page_through(
        self, container: str, wanted: dict[str, Address], found: dict[Address, Finding]
    ) -> bool:
        """List the wanted blobs from the start of their shared prefix. False if it gave up among others."""
        requests = self._pages(container, wanted)
        # Narrower prefixes cost a request each, so paging past other blobs is worth up to that many.
        patience = min(len(_split(wanted, requests.prefix)), len(wanted) // 100)
        has_history = self._include & HISTORY
        unfinished: list[Blob] = []
        async with contextlib.aclosing(requests.serially(None, read_ahead=False)) as pages:
            async for page in pages:
                blobs, unfinished = unfinished + page.items, []
                while has_history and page.marker and blobs and _is_same_name(blobs[-1], unfinished):
                    unfinished.insert(0, blobs.pop())
                listed = {blob.address.name for blob in blobs} if page.marker else list(wanted)
                settled = {name: wanted.pop(name) for name in listed if name in wanted}
                self._take(blobs, settled, found)
                if not wanted:
                    break
                if len(settled) < 2:
                    patience -= 1
                    if patience <= 0:
                        return False
        return True

    def _take(self, blobs: list[Blob], settled: dict[str, Address], found: dict[Address, Finding]) -> None:
        """Record what a listing shows of some names.

        `blobs` holds all that there is of the settled names, so one that it lacks does not exist.
        """
        found.update(dict.fromkeys(settled.values()))
        for blob in blobs:
            if blob.address.name not in settled:
                continue
            if blob.address.is_base:
                found[blob.address] = blob
            else:
                self.earlier[blob.address.base].append(blob)

    async def read_singly(self, addresses: list[Address], found: dict[Address, Finding]) -> None:
        """By HEAD, into `found`."""
        await _each_at_once(self.read_one, addresses, found)

    async def read_one(self, address: Address) -> Blob:
        blob = await read_blob(self._client, address, self._access.get(address, NO_ACCESS).key)
        if Include.TAGS in self._include and blob.resource_type != "directory":
            blob = replace(blob, tags=await self._client.get_tags(address))
        if Include.METADATA in self._include and address.is_base:
            # Only a listing reveals legacy names, which rewriting the metadata would drop.
            with contextlib.suppress(ServiceError):
                if listed := await read_listed(self._client, address):
                    blob = replace(blob, invalid_metadata=listed.invalid_metadata)
        if self._include & HISTORY and address.is_base:
            self.earlier[address], is_whole = await read_earlier_forms(self._client, address)
            if not is_whole:
                self.may_hide_history.add(address)
        needs_dates = self._is_dating and not (address.is_base or blob.is_current)
        if needs_dates and (entries := await self._history_around([address])):
            blob = with_dates([blob, *(each for each in entries if each.address != address)])[0]
        return blob

    async def _history_around(self, addresses: Collection[Address]) -> list[Blob]:
        """One name's entries. Empty if the credential may not list them, unless an age depends on that."""
        try:
            return await read_around(self._client, addresses, self._history_include)
        except Refused as error:
            if error.is_outage or RowProperty.SUPERSEDED in self._include:
                raise
            return []


async def _each_at_once(
    read: Callable[[Address], Awaitable[Blob]], addresses: list[Address], found: dict[Address, Finding]
) -> None:
    """Read addresses side by side, into `found`. Raises if the service fails for every blob."""
    queue = iter(addresses)
    outage: list[BlobError] = []
    in_a_row = 0

    async def work() -> None:
        nonlocal in_a_row
        for address in queue:
            if outage:
                return
            try:
                found[address] = await read(address)
                in_a_row = 0
            except NotFound:
                found[address] = None
            except BlobError as error:
                found[address] = error
                in_a_row = in_a_row + 1 if error.affects_every_blob else 0
                if error.is_outage or in_a_row >= _AT_ONCE:
                    outage.append(error)

    await asyncio.gather(*(work() for _ in range(min(_AT_ONCE, len(addresses)))))
    if outage:
        raise outage[0]


def _is_same_name(blob: Blob, others: list[Blob]) -> bool:
    return not others or blob.address.name == others[0].address.name


def _shared_prefix(names: Collection[str]) -> str:
    return os.path.commonprefix(list(names))  # noqa: RUF071 - a prefix may end anywhere


def _split(wanted: dict[str, Address], prefix: str) -> list[dict[str, Address]]:
    parts: defaultdict[str, dict[str, Address]] = defaultdict(dict)
    for name, address in wanted.items():
        parts[name[len(prefix) : len(prefix) + 1]][name] = address
    return list(parts.values())
