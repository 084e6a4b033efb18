"""The async Blob client: listings, properties, and the tier, tag, metadata and immutability edits."""

from collections.abc import AsyncGenerator, Callable, Collection, Mapping
from datetime import datetime
from functools import partial
from typing import Literal, Self, TypeVar

from blobtui.model.account import Account, Container
from blobtui.model.address import Address, container_path
from blobtui.model.blob import Blob
from blobtui.model.enums import Tier
from blobtui.model.errors import InvalidInput
from blobtui.model.row import BasicRow
from blobtui.rest import calls, documents
from blobtui.rest.auth.credentials import Anonymous, Credential
from blobtui.rest.calls import MAX_PAGE, Call, Operation
from blobtui.rest.endpoint import Endpoint
from blobtui.rest.guards import Conditions, CustomerKey, blob_matches, crc64, guard_headers, md5, present
from blobtui.rest.listing import page_parser
from blobtui.rest.listing.blob_pages import BASIC_ROWS, BLOBS, AccountListings, BlobPages, EntryFormat
from blobtui.rest.listing.page_parser import Page
from blobtui.rest.listing.paging import PageRequests, follow
from blobtui.rest.network import Transport
from blobtui.rest.pipeline import Pipeline, Retries
from blobtui.rest.properties import build_blob, build_container, split_headers
from blobtui.rest.smart import version_for
from blobtui.rest.timestamps import http_date

T = TypeVar("T")


class BlobClient:
    """A client for the Blob service of one account. Use it as an async context manager, or call `aclose`."""

    def __init__(
        self,
        endpoint: Endpoint | str,
        credential: Credential | None = None,
        *,
        read_only: bool = False,
        transport: Transport | None = None,
        retries: Retries | None = None,
        ca_bundle: str | None = None,
        api_version: str | None = None,
    ) -> None:
        self.endpoint = Endpoint.parse(endpoint) if isinstance(endpoint, str) else endpoint
        self.credential = credential or Anonymous()
        self._pipeline = Pipeline(
            self.endpoint,
            self.credential,
            read_only=read_only,
            transport=transport,
            retries=retries,
            ca_bundle=ca_bundle,
            api_version=api_version,
        )
        self._listings = AccountListings(self._pipeline)

    @property
    def pipeline(self) -> Pipeline:
        """Internal: the way in for operations that are not methods here."""
        return self._pipeline

    @property
    def read_only(self) -> bool:
        return self._pipeline.read_only

    async def aclose(self) -> None:
        await self._pipeline.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    # Listings

    def list_containers(
        self,
        prefix: str = "",
        *,
        marker: str | None = None,
        page_size: int | None = None,
        system: bool = False,
    ) -> AsyncGenerator[Page[Container], None]:
        """List the containers.

        With `system`, also the containers that the service keeps for itself, such as `$logs`.
        """
        query = {"comp": "list", "prefix": prefix, "include": "metadata,system" if system else "metadata"}
        return self._list(calls.LIST_CONTAINERS, "/", query, page_parser.parse_containers, marker, page_size)

    def find_by_tags(self, where: str, container: str = "") -> AsyncGenerator[Page[Address], None]:
        """Search the tag index, which lags behind edits, in one container or the whole account."""
        query = {"restype": "container" if container else "", "comp": "blobs", "where": where}
        path = container_path(container) if container else "/"
        return self._list(calls.FIND_BY_TAGS, path, query, page_parser.parse_found, None)

    def list_blobs(
        self,
        container: str,
        prefix: str = "",
        *,
        recursive: bool = True,
        include: Collection[str] = (),
        page_size: int | None = None,
        read_ahead: bool = True,
    ) -> AsyncGenerator[Page[Blob], None]:
        """List blobs in full. `include` takes the service's words, such as metadata, tags and versions."""
        fetch = self.blob_pages(BLOBS, container, prefix, recursive, include).fetch
        return follow(partial(fetch, size=page_size), self._pipeline.listing_pause, None, read_ahead)

    def list_rows(
        self,
        container: str,
        prefix: str = "",
        *,
        recursive: bool = False,
        include: Collection[str] = (),
        marker: str | None = None,
        first_page_size: int | None = None,
        read_ahead: bool = True,
    ) -> AsyncGenerator[Page[BasicRow], None]:
        """List blobs and folders as light rows. A small first page arrives sooner."""
        requests = self.blob_pages(BASIC_ROWS, container, prefix, recursive, include)
        return requests.serially(marker, first_page_size, read_ahead)

    def blob_pages(
        self,
        form: EntryFormat[T],
        container: str,
        prefix: str,
        recursive: bool,
        include: Collection[str],
    ) -> BlobPages[T]:
        """Internal: a listing's requests, for `scanner.scan_pages` and for jumping to a name."""
        return BlobPages(self._listings, form, container, prefix, recursive, include)

    def _list(
        self,
        operation: Operation,
        path: str,
        query: dict[str, str],
        parser: Callable[[bytes], Page[T]],
        marker: str | None,
        page_size: int | None = None,
    ) -> AsyncGenerator[Page[T], None]:
        requests = PageRequests(self._pipeline)

        async def fetch(marker: str | None) -> tuple[bytes, Callable[[bytes], Page[T]]]:
            call = Call(operation, "GET", path, present({**query, "marker": marker}), limit=MAX_PAGE)
            return await requests.get(call, page_size), parser

        return follow(fetch, self._pipeline.listing_pause, marker, False)

    # Properties

    async def get_account(self, near: Address | str = "") -> Account:
        """Read the account's kind and SKU.

        `near` names a blob or container, for a SAS that reaches no further.
        """
        path = "/"
        if isinstance(near, Address):
            path = near.path
        elif near:
            path = container_path(near)
        query = {"restype": "account", "comp": "properties"}
        headers = (await self._pipeline.send(Call(calls.READ_ACCOUNT, "GET", path, query))).headers
        hierarchical = headers.get("x-ms-is-hns-enabled")
        return Account(
            headers.get("x-ms-sku-name"),
            headers.get("x-ms-account-kind"),
            hierarchical.lower() == "true" if hierarchical else None,
        )

    async def get_container(self, name: str) -> Container:
        call = Call(calls.READ_CONTAINER, "GET", container_path(name), {"restype": "container"})
        return build_container(name, *split_headers((await self._pipeline.send(call)).headers))

    async def get_blob(self, address: Address, *, key: CustomerKey | None = None) -> Blob:
        """Read a blob's properties and metadata. Tags take their own request and their own right."""
        call = Call(calls.READ_BLOB, "HEAD", address.path, address.query, guard_headers(key=key))

        async def read(call: Call) -> Blob:
            return build_blob(address, *split_headers((await self._pipeline.send(call)).headers))

        return await self._pipeline.smart_tier_reads.send(call, read, _lacks_smart_tier)

    async def get_tags(self, address: Address) -> dict[str, str]:
        call = Call(calls.READ_TAGS, "GET", address.path, {"comp": "tags", **address.query})
        return documents.read_tags(documents.parse((await self._pipeline.send(call)).body, "Tags"))

    # Edits

    async def set_tier(
        self,
        address: Address,
        tier: str,
        *,
        priority: str | None = None,
        lease_id: str | None = None,
        if_tags: str | None = None,
    ) -> bool:
        """Set the tier. True if the blob is now rehydrating (202), False if the tier took effect (200)."""
        reply = await self._pipeline.send(tier_call(address, tier, priority, lease_id, if_tags))
        return reply.status == 202

    async def set_tags(
        self,
        address: Address,
        tags: Mapping[str, str],
        *,
        checksum: Literal["md5", "crc64"] = "md5",
        lease_id: str | None = None,
        if_tags: str | None = None,
        if_match: str | None = None,
    ) -> None:
        """Replace every tag; an empty mapping clears them.

        `if_match` is the ETag that the blob has to have. It is left out where the service is too old for it.
        """
        if address.snapshot:
            raise InvalidInput(
                "A snapshot's tags cannot be changed.", "Edit the blob or one of its versions."
            )
        body = documents.write_tags(tags)
        headers = {"Content-Type": "application/xml; charset=UTF-8", **guard_headers(lease_id, if_tags)}
        headers |= {"x-ms-content-crc64": crc64(body)} if checksum == "crc64" else {"Content-MD5": md5(body)}
        query = {"comp": "tags", **address.query}
        newer = blob_matches(if_match) if if_match else None
        await self._pipeline.send(
            Call(calls.SET_TAGS, "PUT", address.path, query, headers, body, newer=newer)
        )

    async def set_metadata(
        self,
        address: Address,
        metadata: Mapping[str, str],
        *,
        conditions: Conditions | None = None,
        lease_id: str | None = None,
        if_tags: str | None = None,
        encryption_scope: str | None = None,
        key: CustomerKey | None = None,
    ) -> str:
        """Replace all metadata; an empty mapping clears it. Returns the new ETag."""
        if not address.is_base:
            raise InvalidInput("The metadata of a version or snapshot cannot be changed.", "Edit the blob.")
        if len({name.lower() for name in metadata}) < len(metadata):
            raise InvalidInput("Two metadata names differ only in case.", "Keep one of them.")
        headers = {
            **{f"x-ms-meta-{name}": value for name, value in metadata.items()},
            **(conditions.headers() if conditions else {}),
            **guard_headers(lease_id, if_tags, key),
            **present({"x-ms-encryption-scope": encryption_scope}),
        }
        call = Call(calls.SET_METADATA, "PUT", address.path, {"comp": "metadata"}, headers)
        return str((await self._pipeline.send(call)).headers.get("etag", ""))

    async def set_immutability_policy(
        self,
        address: Address,
        until: datetime,
        *,
        locked: bool = False,
        if_unmodified_since: datetime | None = None,
    ) -> None:
        if until.tzinfo is None:
            raise InvalidInput("The retention date has no time zone.", "Give an aware datetime.")
        headers = {
            "x-ms-immutability-policy-until-date": http_date(until),
            "x-ms-immutability-policy-mode": "Locked" if locked else "Unlocked",
            **Conditions(if_unmodified_since=if_unmodified_since).headers(),
        }
        query = {"comp": "immutabilityPolicies", **address.query}
        await self._pipeline.send(Call(calls.SET_RETENTION, "PUT", address.path, query, headers))

    async def delete_immutability_policy(self, address: Address) -> None:
        query = {"comp": "immutabilityPolicies", **address.query}
        await self._pipeline.send(Call(calls.SET_RETENTION, "DELETE", address.path, query))

    async def set_legal_hold(self, address: Address, held: bool) -> None:
        query, headers = {"comp": "legalhold", **address.query}, {"x-ms-legal-hold": str(held).lower()}
        await self._pipeline.send(Call(calls.SET_LEGAL_HOLD, "PUT", address.path, query, headers))


def _lacks_smart_tier(blob: Blob) -> bool:
    return blob.tier == Tier.SMART and not blob.smart_tier


def tier_call(
    address: Address,
    tier: str,
    priority: str | None = None,
    lease_id: str | None = None,
    if_tags: str | None = None,
) -> Call:
    headers = present({"x-ms-access-tier": tier, "x-ms-rehydrate-priority": priority})
    if lease_id or if_tags:
        headers |= guard_headers(lease_id, if_tags)
    query = {"comp": "tier", **address.query}
    return Call(calls.SET_TIER, "PUT", address.path, query, headers, version=version_for(headers))
