"""Reading the blobs of a selection, a chunk at a time, as they are now."""

import contextlib
from collections.abc import AsyncGenerator, AsyncIterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.live.access import Access
from blobtui.catalog.live.account_info import AccountInfo
from blobtui.catalog.live.bulk_reader import BulkReader
from blobtui.catalog.live.fallbacks import FEATURE_REFUSALS, first_accepted
from blobtui.catalog.live.lookup import peek
from blobtui.catalog.live.scan import containers, is_system_container
from blobtui.catalog.live_catalog import LiveCatalog
from blobtui.catalog.nominations import narrowed, nominated
from blobtui.catalog.query.filters import Query
from blobtui.catalog.selection import Selection, WholeView
from blobtui.catalog.sources import Search
from blobtui.changes.precondition import NO_QUERY, Precondition
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, InvalidInput, Refused, ServiceError
from blobtui.model.include import HISTORY, PROTECTION, Include, IncludeSet, RowProperty
from blobtui.model.protection import NOT_ON_THIS_ACCOUNT
from blobtui.model.row import RowKey
from blobtui.rest.client import BlobClient
from blobtui.rest.listing.blob_pages import BLOBS
from blobtui.rest.listing.scanner import scan_pages

CHUNK = 5000


@dataclass(slots=True)
class Target:
    """A blob as planning finds it, with what chose it.

    A blob that does not exist is marked as deleted. `error` is set for one that could not be read.
    """

    blob: Blob
    #: The terms that chose it, other than those on its name.
    query: Query = field(default=NO_QUERY)
    #: Its previous versions and snapshots, if those were asked for.
    earlier: Sequence[Blob] = ()
    error: BlobError | None = None
    #: False for a blob that is here only for the sake of its previous versions.
    is_chosen: bool = True
    #: Why it is not known whether it matches the filter.
    doubt: str = ""
    #: True if `earlier` was asked for, and could not all be listed.
    may_hide_history: bool = False

    async def read_earlier(self, account_info: AccountInfo, afresh: bool = False) -> None:
        """Fill in the history of a blob that was read on its own."""
        if self.blob.address.is_base:
            self.earlier, is_whole = await account_info.earlier(self.blob.address, afresh)
            self.may_hide_history = not is_whole


class TargetReader:
    """Reads the blobs that a plan is for from the live account."""

    def __init__(
        self, client: BlobClient, account_info: AccountInfo, accesses: Mapping[Address, Access]
    ) -> None:
        self._client = client
        self._account_info = account_info
        self._accesses = accesses

    async def of_selection(
        self, selection: Selection, include: IncludeSet, directories: bool
    ) -> AsyncGenerator[list[Target], None]:
        for start in range(0, len(selection.blobs), CHUNK):
            addresses = selection.blobs[start : start + CHUNK]
            queries = [selection.chosen_by.get(address, NO_QUERY) for address in addresses]
            yield await self._chosen(addresses, queries, include)
        for chosen in selection.folders:
            if selection.report:
                async for targets in self._nominated(selection.report, chosen, selection, include):
                    yield targets
                continue
            for folder in await containers(self._client, chosen):
                async for targets in self._below(folder, selection, include, directories):
                    yield targets
        if selection.view:
            async for targets in self._of_view(selection.view, selection.report, include, directories):
                yield targets

    async def read(
        self,
        addresses: Sequence[Address],
        include: IncludeSet,
        unreadable_is_absent: bool = False,
        directories: bool = False,
    ) -> list[Target]:
        named = [address for address in addresses if address.name]
        if named:
            include = await self._available(named[0], include)
        reader = BulkReader(self._client, include, self._accesses)
        found = await reader.read(named)
        absent = [address for address in named if found[address] is None] if directories else []
        if absent and (await self._account_info.account(absent[0])).hierarchical:
            await reader.read_singly(absent, found)  # a listing gives a directory as a prefix, not as a blob
        if RowProperty.CONTAINER in include:
            blobs = [blob for blob in found.values() if isinstance(blob, Blob)]
            found.update((blob.address, blob) for blob in await self._account_info.add_immutability(blobs))
        targets = []
        for address in addresses:
            blob = found.get(address)
            if isinstance(blob, Blob):
                earlier, may_hide = reader.earlier.get(address, ()), address in reader.may_hide_history
                targets.append(Target(blob, earlier=earlier, may_hide_history=may_hide))
            else:
                error = None if unreadable_is_absent and isinstance(blob, Refused) else blob
                targets.append(Target(Blob(address, deleted=True), error=error))
        return targets

    async def _chosen(
        self, addresses: Sequence[Address], queries: Sequence[Query], include: IncludeSet
    ) -> list[Target]:
        lasting = {query: query.without_names for query in set(queries)}
        include = include.union(*(Precondition(query=query).reads for query in lasting.values()))
        targets = await self.read(addresses, include)
        for target, query in zip(targets, queries, strict=True):
            target.query = lasting[query]
        return targets

    async def _nominated(
        self, report: Catalog, folder: Folder, selection: Selection, include: IncludeSet
    ) -> AsyncIterator[list[Target]]:
        """The blobs that an inventory report names. Each is read, and has to match the filter now."""
        search = Search(folder, selection.query, selection.recursive)
        async with contextlib.aclosing(nominated(report, search)) as batches:
            async for batch in batches:
                addresses = [folder.blob(row.name) for row in batch.rows if not row.is_folder]
                yield await self._chosen(addresses, [selection.query] * len(addresses), include)

    async def _of_view(
        self, view: WholeView, report: Catalog | None, include: IncludeSet, directories: bool
    ) -> AsyncIterator[list[Target]]:
        base, query = view.source.folder, view.source.query & view.filter
        if report:
            batches, view = nominated(report, narrowed(view)), replace(view, filter=NO_QUERY)
        else:
            live = LiveCatalog(self._client, self._account_info, self._accesses)
            batches = replace(view.source, include=view.filter.include).batches(live, None)
        subfolders = []
        async with contextlib.aclosing(batches):
            async for batch in batches:
                addresses: dict[Address, None] = {}
                for position in view.rows(batch.rows):
                    row = batch.rows[position]
                    if row.is_folder:
                        subfolders.append(base.folder(row.name))
                    elif batch.blobs:
                        addresses[batch.blobs[position].address] = None
                    else:
                        addresses[RowKey.of(row).address_below(base)] = None
                yield await self._chosen(list(addresses), [query] * len(addresses), include)
        if base.is_account:
            subfolders = [folder for folder in subfolders if not is_system_container(folder.container)]
        async for targets in self.of_selection(
            Selection(folders=subfolders, report=report), include, directories
        ):
            yield targets

    async def _below(
        self, folder: Folder, selection: Selection, include: IncludeSet, directories: bool
    ) -> AsyncIterator[list[Target]]:
        query, matches = selection.query.without_names, selection.query.matcher(folder.prefix)
        include = await self._available(folder, include | Precondition(query=query).reads)
        left_out: set[str] = set()
        async for blobs in self._whole_names(folder, selection.recursive, include, left_out):
            if RowProperty.CONTAINER in include:
                blobs = await self._account_info.add_immutability(blobs)
            targets = []
            for _, forms in groupby(blobs, lambda blob: blob.address.name):
                target = _as_target(list(forms), query)
                target.may_hide_history = bool(left_out)
                if selection.query:
                    if target.is_chosen and not matches(target.blob.full_row):
                        # A blob that cannot be tested is not passed over in silence.
                        doubts = selection.query.doubts([target.blob.full_row], folder.prefix)
                        target.doubt = next(iter(doubts), "")
                        target.is_chosen = bool(doubts)
                        target.earlier = [blob for blob in target.earlier if matches(blob.full_row)]
                    elif not target.is_chosen:
                        target.earlier = [blob for blob in target.earlier if matches(blob.full_row)]
                if (target.is_chosen or target.earlier) and (directories or not target.blob.is_directory):
                    targets.append(target)
            yield targets
        if directories and selection.recursive and not selection.query and folder.prefix[:-1]:
            (itself,) = await self.read([Address(folder.container, folder.prefix[:-1])], frozenset())
            if itself.blob.is_directory:
                yield [itself]

    async def _whole_names(
        self, folder: Folder, recursive: bool, include: IncludeSet, left_out: set[str]
    ) -> AsyncIterator[list[Blob]]:
        """Pages, cut so that the versions and snapshots of a name stay together."""
        unfinished: list[Blob] = []
        async for blobs in self._pages(folder, recursive, include, left_out):
            blobs = unfinished + blobs
            cut = len(blobs)
            while cut and blobs[cut - 1].address.name == blobs[-1].address.name:
                cut -= 1
            unfinished = blobs[cut:]
            yield blobs[:cut]
        yield unfinished

    def _pages(
        self, folder: Folder, recursive: bool, include: IncludeSet, left_out: set[str]
    ) -> AsyncIterator[list[Blob]]:
        """Older service versions refuse history beside a delimiter, and some accounts keep none.

        What cannot be listed is added to `left_out`.
        """

        async def listed(flat: bool, asked: IncludeSet) -> AsyncGenerator[list[Blob], None]:
            left_out.update(include - asked)
            # Metadata reveals Hadoop's folder markers.
            requests = self._client.blob_pages(
                BLOBS, folder.container, folder.prefix, flat, asked | {Include.METADATA}
            )
            async with contextlib.aclosing(scan_pages(requests)) as pages:
                async for page in pages:
                    if flat and not recursive:
                        yield [
                            blob for blob in page.items if "/" not in blob.address.name[len(folder.prefix) :]
                        ]
                    else:
                        yield page.items

        ways = [listed(recursive, include)]
        if include & HISTORY:
            is_flat = recursive or bool(include & PROTECTION)
            if is_flat and not recursive:
                ways.append(listed(True, include))
            ways.append(listed(is_flat, include - HISTORY))
        return first_accepted(*ways)

    async def _available(self, place: Address | Folder, include: IncludeSet) -> IncludeSet:
        """What of `include` a hierarchical account can give. Its tags are a preview, so it is asked."""
        near = place if isinstance(place, Address) else place.container
        if not include or not (await self._account_info.account(near)).hierarchical:
            return include
        try:
            if Include.TAGS in include:
                await peek(self._client, Folder(place.container), 1, {Include.TAGS})
        except ServiceError as error:
            if error.status in FEATURE_REFUSALS:
                raise InvalidInput(f"Tags are {NOT_ON_THIS_ACCOUNT}.", "Use metadata instead.") from None
        return include - PROTECTION - HISTORY


def _as_target(forms: list[Blob], query: Query) -> Target:
    """The target that the listed entries of one name make: its current blob, versions and snapshots."""
    if len(forms) == 1 and forms[0].address.is_base:
        return Target(forms[0], query)
    earlier = [blob for blob in forms if not blob.address.is_base]
    current = next((blob for blob in forms if blob.address.is_base), None)
    return Target(
        current or Blob(forms[0].address.base, deleted=True), query, earlier, is_chosen=bool(current)
    )
