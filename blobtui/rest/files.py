"""Operations on content and existence: read, upload, copy, snapshot, delete, restore, lease.

Writes that return text return the blob's new ETag, unless they say otherwise.
"""

import asyncio
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote, urlencode

from blobtui.model.address import Address, container_path
from blobtui.model.blob import HTTP_PROPERTIES
from blobtui.model.enums import BlobType
from blobtui.model.row import Pairs
from blobtui.rest import calls, documents
from blobtui.rest.calls import MAX_PAGE, Call
from blobtui.rest.client import BlobClient
from blobtui.rest.guards import Conditions, CustomerKey, guard_headers, md5, present, tier_unmodified_since
from blobtui.rest.properties import whole_number
from blobtui.rest.smart import version_for

MAX_BLOCKS = 50_000


class StartedCopy(NamedTuple):
    """A copy that the service has accepted."""

    id: str
    #: The service goes on with it in the background.
    is_pending: bool


async def _send_for(client: BlobClient, header: str, call: Call) -> str:
    return str((await client.pipeline.send(call)).headers.get(header, ""))


async def read_range(
    client: BlobClient, address: Address, start: int, length: int, etag: str, key: CustomerKey | None = None
) -> bytes:
    """Exactly `length` stored bytes of the blob as it was at `etag`."""
    if length <= 0:
        return b""  # any range of an empty blob is an error
    headers = present({"x-ms-range": f"bytes={start}-{start + length - 1}", "If-Match": etag})
    headers |= guard_headers(key=key)
    call = Call(calls.READ_BLOB, "GET", address.path, address.query, headers, limit=length, is_content=True)
    reply = await client.pipeline.send(call)
    span = reply.headers.get("content-range", "bytes 0-")
    if len(reply.body) != length or not span.startswith(f"bytes {start}-"):
        raise documents.malformed("it is not the range of bytes that was asked for")
    return reply.body


async def page_ranges(
    client: BlobClient, address: Address, start: int, end: int, etag: str
) -> list[tuple[int, int]]:
    """The written spans of a page blob from `start` up to `end`. Each span's end is exclusive too."""
    query = {"comp": "pagelist", **address.query}
    headers = {"x-ms-range": f"bytes={start}-{end - 1}", "If-Match": etag}
    call = Call(calls.READ_BLOB, "GET", address.path, query, headers, limit=MAX_PAGE)
    reply = await client.pipeline.send(call)
    spans = []
    for span in documents.parse(reply.body, "PageList").iter("PageRange"):
        first, last = whole_number(span.findtext("Start")), whole_number(span.findtext("End"))
        spans.append((max(start, first), min(end, last + 1)))
    return [(first, last) for first, last in spans if first < last]


def blob_headers(http: Pairs, tier: str | None, conditions: Conditions) -> dict[str, str]:
    """The headers that describe a blob being written."""
    properties = {f"x-ms-blob-{name.lower()}": http.get(name) for name in HTTP_PROPERTIES}
    return present({**properties, "x-ms-access-tier": tier}) | conditions.headers()


async def put_blob(client: BlobClient, address: Address, content: bytes, headers: Pairs) -> str:
    headers = {**headers, "x-ms-blob-type": BlobType.BLOCK, "Content-MD5": md5(content)}
    version = version_for(headers)
    call = Call(calls.WRITE_BLOB, "PUT", address.path, {}, headers, content, is_content=True, version=version)
    return await _send_for(client, "etag", call)


async def put_block(
    client: BlobClient, address: Address, block_id: str, content: bytes, headers: Pairs
) -> None:
    query = {"comp": "block", "blockid": block_id}
    headers = {**headers, "Content-MD5": await asyncio.to_thread(md5, content)}
    call = Call(calls.STAGE_BLOCK, "PUT", address.path, query, headers, content, is_content=True)
    await client.pipeline.send(call)


async def uncommitted_blocks(client: BlobClient, address: Address, headers: Pairs) -> dict[str, int]:
    """The size of each block that is staged under a name, by its id, whoever staged it."""
    query = {"comp": "blocklist", "blocklisttype": "uncommitted"}
    lease = present({"x-ms-lease-id": headers.get("x-ms-lease-id")})
    call = Call(calls.READ_BLOB, "GET", address.path, query, lease, limit=MAX_PAGE)
    reply = await client.pipeline.send(call)
    blocks = documents.parse(reply.body, "BlockList").iterfind("UncommittedBlocks/Block")
    return {block.findtext("Name", ""): whole_number(block.findtext("Size")) for block in blocks}


async def put_block_list(client: BlobClient, address: Address, block_ids: list[str], headers: Pairs) -> str:
    body = documents.write_list("BlockList", [("Latest", block_id) for block_id in block_ids])
    headers = {**headers, "Content-Type": "application/xml"}
    query = {"comp": "blocklist"}
    call = Call(calls.WRITE_BLOB, "PUT", address.path, query, headers, body, version=version_for(headers))
    return await _send_for(client, "etag", call)


async def set_properties(
    client: BlobClient,
    address: Address,
    http: Pairs,
    etag: str,
    lease_id: str | None,
    if_tags: str | None = None,
) -> str:
    """Replace the HTTP properties. The service clears every one of `HTTP_PROPERTIES` that `http` lacks."""
    headers = blob_headers(http, None, Conditions(if_match=etag)) | guard_headers(lease_id, if_tags)
    call = Call(calls.SET_PROPERTIES, "PUT", address.path, {"comp": "properties"}, headers)
    return await _send_for(client, "etag", call)


async def copy_blob(
    client: BlobClient,
    source: Address,
    destination: Address,
    conditions: Conditions,
    *,
    source_etag: str | None = None,
    source_if_tags: str | None = None,
    tags: Mapping[str, str] | None = None,
    tier: str | None = None,
    priority: str | None = None,
    lease_id: str | None = None,
) -> StartedCopy:
    """Start a copy on the server.

    Metadata and properties follow by themselves; tags only if given.
    """
    url = client.endpoint.url_of(source)
    if sas := client.credential.sas:
        url += ("&" if "?" in url else "?") + sas.token.reveal()
    headers = {
        "x-ms-copy-source": url,
        "x-ms-source-if-match": source_etag,
        "x-ms-source-if-tags": source_if_tags,
        "x-ms-tags": tag_header(tags or {}),
        "x-ms-access-tier": tier,
        "x-ms-rehydrate-priority": priority,
    }
    all_headers = present(headers) | conditions.headers() | guard_headers(lease_id)
    call = Call(calls.WRITE_BLOB, "PUT", destination.path, {}, all_headers, version=version_for(all_headers))
    reply = await client.pipeline.send(call)
    return StartedCopy(
        reply.headers.get("x-ms-copy-id", ""), reply.headers.get("x-ms-copy-status") == "pending"
    )


async def abort_copy(client: BlobClient, address: Address, copy_id: str, lease_id: str | None = None) -> None:
    """End a pending copy. The destination stays, empty."""
    headers = {"x-ms-copy-action": "abort", **guard_headers(lease_id)}
    query = {"comp": "copy", "copyid": copy_id}
    await client.pipeline.send(Call(calls.WRITE_BLOB, "PUT", address.path, query, headers))


def tag_header(tags: Mapping[str, str]) -> str:
    return urlencode(tags, quote_via=quote)


async def take_snapshot(
    client: BlobClient,
    address: Address,
    etag: str,
    key: CustomerKey | None = None,
    *,
    encryption_scope: str | None = None,
    if_tags: str | None = None,
) -> str:
    """Take a snapshot, and return its id. The service insists on the blob's encryption key or scope."""
    headers = Conditions(if_match=etag).headers() | guard_headers(if_tags=if_tags, key=key)
    headers |= present({"x-ms-encryption-scope": encryption_scope})
    call = Call(calls.WRITE_BLOB, "PUT", address.path, {"comp": "snapshot"}, headers)
    return await _send_for(client, "x-ms-snapshot", call)


async def delete_blob(
    client: BlobClient,
    address: Address,
    etag: str,
    *,
    with_snapshots: bool,
    lease_id: str | None = None,
    if_tags: str | None = None,
    if_tier_unmodified_since: datetime | None = None,
) -> None:
    """Delete a blob, version or snapshot that still has this ETag.

    The condition on the tier is left out where the service is too old for it.
    """
    call = delete_call(address, etag, with_snapshots=with_snapshots, lease_id=lease_id, if_tags=if_tags)
    if if_tier_unmodified_since:
        call = replace(call, newer=tier_unmodified_since(if_tier_unmodified_since))
    await client.pipeline.send(call)


def delete_call(
    address: Address,
    etag: str,
    *,
    with_snapshots: bool = False,
    lease_id: str | None = None,
    if_tags: str | None = None,
) -> Call:
    """Delete Blob, with the conditions that a part of a batch can carry too."""
    headers = guard_headers(lease_id, if_tags) | Conditions(if_match=etag).headers()
    if with_snapshots and address.is_base:
        headers["x-ms-delete-snapshots"] = "include"
    operation = calls.DELETE_VERSION if address.version else calls.DELETE_BLOB
    return Call(operation, "DELETE", address.path, address.query, headers)


async def undelete(client: BlobClient, address: Address, deletion_id: str | None = None) -> None:
    """Restore a soft-deleted blob.

    On a hierarchical account, `deletion_id` chooses among the deleted blobs of that name.
    """
    headers = {}
    if deletion_id:
        source = f"{quote(address.name, safe='')}?deletionid={quote(deletion_id, safe='')}"
        headers["x-ms-undelete-source"] = source
    await client.pipeline.send(Call(calls.WRITE_BLOB, "PUT", address.path, {"comp": "undelete"}, headers))


async def break_lease(client: BlobClient, address: Address, if_tags: str | None = None) -> None:
    headers = {"x-ms-lease-action": "break", "x-ms-lease-break-period": "0", **guard_headers(if_tags=if_tags)}
    await client.pipeline.send(Call(calls.WRITE_BLOB, "PUT", address.path, {"comp": "lease"}, headers))


async def create_container(client: BlobClient, name: str) -> None:
    call = Call(calls.CREATE_CONTAINER, "PUT", container_path(name), {"restype": "container"})
    await client.pipeline.send(call)


async def soft_delete_days(client: BlobClient) -> int:
    """How long the account keeps deleted blobs; 0 when it does not."""
    query = {"restype": "service", "comp": "properties"}
    reply = await client.pipeline.send(Call(calls.READ_ACCOUNT, "GET", "/", query))
    policy = documents.children(
        documents.parse(reply.body, "StorageServiceProperties").find("DeleteRetentionPolicy")
    )
    days = policy.get("Days", "")
    return int(days) if policy.get("Enabled") == "true" and days.isdecimal() else 0
