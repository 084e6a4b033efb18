"""Reading many known blobs in the fewest requests: by listing where they are dense, else by HEAD."""

import asyncio
import contextlib
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from blobtui.catalog.access import NO_ACCESS, Access
from blobtui.catalog.lookup import HISTORY, read_blob, read_earlier, read_listed
from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.errors import BlobError, NotFound, ServiceError
from blobtui.rest.models import Blob

#: A blob, None if it does not exist, or why it could not be read.
Finding = Blob | BlobError | None
_FEW = 3
_AT_ONCE = 16


class BulkReader:
    """Remembers which prefixes were not worth listing, so that a repeated survey skips them."""

    def __init__(
        self,
        client: BlobClient,
        include: Collection[str] = (),
        access: Mapping[Address, Access] | None = None,
    ) -> None:
        #: The previous versions and snapshots of the blobs read, if `include` asks for them.
        self.earlier: defaultdict[Address, list[Blob]] = defaultdict(list)
        self._client = client
        self._include = frozenset(include)
        self._access = access if access is not None else {}
        self._sparse: set[tuple[str, str]] = set()
        self._unlistable: set[str] = set()

    async def read(self, addresses: Iterable[Address]) -> dict[Address, Finding]:
        """Raises if the service fails for every blob; any other failure is that blob's finding."""
        found: dict[Address, Finding] = {}
        singles: list[Address] = []
        by_container: defaultdict[str, dict[str, Address]] = defaultdict(dict)
        for address in addresses:
            if address.is_base and address not in self._access:
                by_container[address.container][address.name] = address
            else:
                singles.append(address)
        groups = [(container, wanted) for container, wanted in by_container.items()]
        while groups:
            container, wanted = groups.pop()
            if len(wanted) <= _FEW or container in self._unlistable:
                singles += wanted.values()
                continue
            prefix = os.path.commonprefix(list(wanted))  # noqa: RUF071 - a prefix may end anywhere
            if (container, prefix) not in self._sparse:
                await self._list(container, prefix, wanted, found)
            groups += [(container, part) for part in _split(wanted, prefix)]
        await self._read_singly(singles, found)
        return found

    async def _list(
        self, container: str, prefix: str, wanted: dict[str, Address], found: dict[Address, Finding]
    ) -> None:
        """List while it pays, moving what is found out of `wanted`."""
        recursive = any("/" in name[len(prefix) :] for name in wanted)
        pages = self._client.list_blobs(
            container, prefix, recursive=recursive, include=self._include | {"metadata"}, read_ahead=False
        )
        # Narrower prefixes cost a request each, so paging past other blobs is worth up to that many.
        patience = min(len(_split(wanted, prefix)), len(wanted) // 100)
        try:
            async with contextlib.aclosing(pages):
                async for page in pages:
                    current = self._set_history_aside(page.items, wanted, found)
                    hits = [blob for blob in current if wanted.pop(blob.address.name, None)]
                    found.update((blob.address, blob) for blob in hits)
                    if not page.marker:
                        found.update(dict.fromkeys(wanted.values()))
                        wanted.clear()
                    if not wanted:
                        return
                    patience -= len(hits) < 2
                    if len(hits) < 2 and patience <= 0:
                        self._sparse.add((container, prefix))
                        return
        except ServiceError as error:
            if error.transient:
                raise
            self._unlistable.add(container)

    def _set_history_aside(
        self, blobs: list[Blob], wanted: dict[str, Address], found: dict[Address, Finding]
    ) -> list[Blob]:
        """Returns the current blobs."""
        if not self._include & HISTORY:
            return blobs
        for blob in blobs:
            if not blob.address.is_base and (blob.address.name in wanted or blob.address.base in found):
                self.earlier[blob.address.base].append(blob)
        return [blob for blob in blobs if blob.address.is_base]

    async def _read_singly(self, addresses: list[Address], found: dict[Address, Finding]) -> None:
        queue = iter(addresses)
        outage: list[BlobError] = []
        in_a_row = 0

        async def work() -> None:
            nonlocal in_a_row
            for address in queue:
                if outage:
                    return
                try:
                    found[address] = await self.read_one(address)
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

    async def read_one(self, address: Address) -> Blob:
        blob = await read_blob(self._client, address, self._access.get(address, NO_ACCESS).key)
        if "tags" in self._include and not blob.is_directory:
            blob = replace(blob, tags=await self._client.get_tags(address))
        if "metadata" in self._include and address.is_base:
            # Only a listing reveals legacy names, which rewriting the metadata would drop.
            with contextlib.suppress(ServiceError):
                if listed := await read_listed(self._client, address):
                    blob = replace(blob, invalid_metadata=listed.invalid_metadata)
        if self._include & HISTORY and address.is_base:
            self.earlier[address] = await read_earlier(self._client, address)
        return blob


def _split(wanted: dict[str, Address], prefix: str) -> list[dict[str, Address]]:
    parts: defaultdict[str, dict[str, Address]] = defaultdict(dict)
    for name, address in wanted.items():
        parts[name[len(prefix) : len(prefix) + 1]][name] = address
    return list(parts.values())
