"""The List Blobs requests of one listing, and what their replies reveal about the service."""

import re
from collections.abc import AsyncGenerator, Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from http import HTTPStatus
from operator import attrgetter
from typing import Any, Generic, TypeVar

from blobtui.model.address import container_path
from blobtui.model.blob import Blob
from blobtui.model.errors import ServiceError
from blobtui.model.include import (
    PROTECTION,
    ROW_PROPERTIES,
    Include,
    RowProperty,
    ShowOnly,
)
from blobtui.model.row import BasicRow, Row
from blobtui.rest import calls
from blobtui.rest.calls import MAX_PAGE, Call
from blobtui.rest.guards import present
from blobtui.rest.listing import page_parser
from blobtui.rest.listing.name_order import sort_key
from blobtui.rest.listing.page_parser import Page
from blobtui.rest.listing.paging import PageRequests, follow, parse_page
from blobtui.rest.pause import Pause
from blobtui.rest.pipeline import Pipeline

T = TypeVar("T")
START_FROM_VERSION = "2026-02-06"
#: Requests that a scan may spend beyond twice a serial listing's. Ranges open by then can waste 90 more.
SPARE_REQUESTS = 110
_RESOURCE_TYPE = re.compile(rb"<ResourceType>(?:file|directory)<")


@dataclass(frozen=True)
class EntryFormat(Generic[T]):
    """What a listing's entries are read as: rows, or blobs in full."""

    parse: Callable[[bytes, str, Collection[str], Pause], Page[T]]
    name_of: Callable[[T], str]


ROWS: EntryFormat[Row] = EntryFormat(page_parser.parse_rows, attrgetter("name"))
BASIC_ROWS: EntryFormat[BasicRow] = EntryFormat(page_parser.parse_basic_rows, attrgetter("name"))
BLOBS: EntryFormat[Blob] = EntryFormat(page_parser.parse_blobs, attrgetter("address.name"))
BLOBS_AND_FOLDERS: EntryFormat[Blob] = EntryFormat(page_parser.parse_blobs_and_folders, BLOBS.name_of)


@dataclass
class AccountListings:
    """What the listings of one account share: its pipeline, and what they have learnt about its features."""

    pipeline: Pipeline
    #: The containers that refuse a listing that includes `PROTECTION`.
    plain_containers: set[str] = field(default_factory=set)
    hierarchical: bool = False
    #: Whether the service honours `startFrom`; None until a reply has shown it.
    has_start_from: bool | None = None
    #: How many scans are sending requests side by side. They share the limits.
    parallel_scans: int = 0


@dataclass
class RequestBudget:
    """How many more requests a scan may spend on going faster. Listing is billed by the request."""

    spare: float = SPARE_REQUESTS


class BlobPages(Generic[T]):
    """Fetches the pages of one listing, from a marker or from a name."""

    def __init__(
        self,
        account: AccountListings,
        entry_format: EntryFormat[T],
        container: str,
        prefix: str,
        recursive: bool,
        include: Collection[str],
        budget: RequestBudget | None = None,
    ) -> None:
        self.account = account
        self.entry_format = entry_format
        self.container = container
        self.prefix = prefix
        self.recursive = recursive
        self.include = include
        self.budget = budget or RequestBudget()
        self.pause = account.pipeline.listing_pause
        #: In bytes.
        self.largest_page = 0
        self._requests = PageRequests(account.pipeline)

    def below(self, prefix: str) -> "BlobPages[T]":
        return BlobPages(
            self.account, self.entry_format, self.container, prefix, self.recursive, self.include, self.budget
        )

    def one_level(self) -> "BlobPages[T]":
        """The same listing without what is inside subfolders. Each of those is a name ending in a slash."""
        entry_format: EntryFormat[Any] = (
            BLOBS_AND_FOLDERS if self.entry_format is BLOBS else self.entry_format
        )
        return BlobPages(
            self.account, entry_format, self.container, self.prefix, False, self.include, self.budget
        )

    @property
    def may_start_from(self) -> bool:
        """Whether to try `startFrom`. On a hierarchical account it can skip names in a recursive listing."""
        account = self.account
        if account.hierarchical and self.recursive:
            return False
        return account.pipeline.offers(START_FROM_VERSION) and account.has_start_from is not False

    def names(self, page: Page[T]) -> list[str]:
        return list(map(self.entry_format.name_of, page.items))

    async def fetch(
        self, marker: str | None, size: int | None = None, start_from: str | None = None
    ) -> tuple[bytes, Callable[[bytes], Page[T]]]:
        """A page's body, and its parser.

        `PROTECTION` is always asked for. Unless the caller named it, it is dropped where it is refused.
        """
        is_plain = self.container in self.account.plain_containers
        extra = () if is_plain else sorted(PROTECTION - set(self.include))
        try:
            body = await self._get(marker, size, start_from, extra)
        except ServiceError as error:
            if not extra or error.status not in (400, 403, 409) or error.code == "AuthenticationFailed":
                raise
            body = await self._get(marker, size, start_from, ())
            if error.status != HTTPStatus.FORBIDDEN:  # rights can change; an account's features do not
                self.account.plain_containers.add(self.container)
        self.largest_page = max(self.largest_page, len(body))
        if _RESOURCE_TYPE.search(body, 0, body.find(b"</Properties>") + 1):
            self.account.hierarchical = True
        return body, lambda body: self.entry_format.parse(body, self.container, self.include, self.pause)

    def serially(
        self, marker: str | None, first_page_size: int | None = None, read_ahead: bool = True
    ) -> AsyncGenerator[Page[T], None]:
        """Every page from a marker on, one after the other."""
        return follow(
            lambda at: self.fetch(at, None if at else first_page_size), self.pause, marker, read_ahead
        )

    async def read(self, marker: str | None, size: int | None = None) -> Page[T]:
        return await parse_page(*await self.fetch(marker, size), self.pause)

    async def read_from(self, name: str, size: int | None = None) -> Page[T] | None:
        """The page that starts at a name, or None if the service refuses or ignores `startFrom`."""
        account = self.account
        try:
            page = await parse_page(*await self.fetch(None, size, name), self.pause)
        except ServiceError as error:
            if error.transient:
                raise
            # Where it has worked before, it is this name that was refused.
            if error.status == HTTPStatus.BAD_REQUEST and account.has_start_from is None:
                account.has_start_from = False
            return None
        if not page.items:
            return page
        first = self.entry_format.name_of(page.items[0])
        if first < name and sort_key(first) < sort_key(name):
            account.has_start_from = False
            return None
        if account.has_start_from is None:
            account.has_start_from = True
        return page

    async def _get(
        self, marker: str | None, size: int | None, start_from: str | None, extra: Collection[str]
    ) -> bytes:
        # The public API takes any of the service's words, so those that `Include` lacks are sent too.
        words = sorted(set(self.include) - ROW_PROPERTIES - set(ShowOnly))
        query = {
            "restype": "container",
            "comp": "list",
            "prefix": self.prefix,
            "delimiter": None if self.recursive else "/",
            "include": ",".join([*words, *extra]),
            "showonly": "deleted" if ShowOnly.DELETED in self.include else None,
            "marker": marker,
            "startFrom": start_from,
        }
        operation = calls.LIST_WITH_TAGS if Include.TAGS in self.include else calls.LIST_BLOBS
        call = Call(operation, "GET", container_path(self.container), present(query), limit=MAX_PAGE)
        pipeline, requests = self.account.pipeline, self._requests
        if start_from:
            call = replace(call, version=START_FROM_VERSION)
            # Its timing out says little about the pages of the listing, so it does not shrink those.
            requests = PageRequests(pipeline)
        get = partial(requests.get, wanted=size)
        if self.entry_format is BLOBS or RowProperty.SMART_TIER in self.include:
            return await pipeline.smart_tier_reads.send(call, get, _lacks_smart_tier)
        return await get(call)


def _lacks_smart_tier(page: bytes) -> bool:
    return b"<AccessTier>Smart<" in page and b"<SmartAccessTier>" not in page
