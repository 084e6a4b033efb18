"""A Blob service that is as slow as Azure to answer, but costs little CPU. It checks and stores nothing.

A container's name gives its content, such as `flat-200000`: a shape from `benchmarks.shapes` and a count.
With `-quick` after that, a listing takes no longer than any other request. `large` has one 1 GiB blob,
`large.bin`. `benchmarks.versioned` has the containers with versions.
"""

import asyncio
import base64
import hashlib
import random
import re
from bisect import bisect_left
from email.utils import formatdate
from functools import cache
from urllib.parse import parse_qsl, unquote

from benchmarks.shapes import names_of
from benchmarks.versioned import page_of_versions

LATENCY = 0.020
LISTING_LATENCY, LATENCY_AN_ENTRY = 0.030, 0.00023
PAGE = 5000
LARGE = 2**30
_DISTINCT_ENTRIES = 100_000  # so that no client gains by remembering a size or a date
_START_FROM_SINCE = "2026-02-06"
_AFTER_ALL = b"\xff"
_NOISE = random.Random(0).randbytes(2**25)
_XML = {"Content-Type": "application/xml"}
_TAGS = "<Tags><TagSet><Tag><Key>env</Key><Value>prod</Value></Tag></TagSet></Tags>"
_METADATA = "<Metadata><source>sensor</source></Metadata>"
_DATE = formatdate(1_790_000_000, usegmt=True)
_PENDING = (
    "<ArchiveStatus>rehydrate-pending-to-hot</ArchiveStatus><RehydratePriority>Standard</RehydratePriority>"
)


@cache
def _properties(shape):
    """What follows each name, as Azure writes it. The first page is repeated at the end."""
    chance, entries = random.Random(1), []
    tier = (
        f"<AccessTier>Archive</AccessTier>{_PENDING}"
        if shape == "pending"
        else "<AccessTier>Hot</AccessTier>"
    )
    path = "<ResourceType>file</ResourceType>" if shape == "lake" else ""
    for _ in range(_DISTINCT_ENTRIES):
        moment = formatdate(1_790_000_000 - chance.randrange(400 * 86_400), usegmt=True)
        entry = (
            f"</Name><Properties><Creation-Time>{moment}</Creation-Time><Last-Modified>{moment}</Last-Modified>"
            f"<Etag>0x8DE{chance.getrandbits(48):012X}</Etag>{path}"
            f"<Content-Length>{chance.randrange(1, 10**8)}</Content-Length>"
            "<Content-Type>application/json</Content-Type><Content-Encoding /><Content-Language />"
            f"<Content-CRC64 /><Content-MD5>{base64.b64encode(chance.randbytes(16)).decode()}</Content-MD5>"
            f"<Cache-Control /><Content-Disposition /><BlobType>BlockBlob</BlobType>{tier}"
            "<AccessTierInferred>true</AccessTierInferred><LeaseStatus>unlocked</LeaseStatus>"
            "<LeaseState>available</LeaseState><ServerEncrypted>true</ServerEncrypted><TagCount>1</TagCount>"
            "</Properties>"
        )
        entries.append(entry.encode())
    return entries + entries[:PAGE]


def _content(container):
    """A container's names, and the properties that go with them."""
    shape, count, *_ = [*container.split("-"), 0]
    return names_of(shape, int(count)), _properties(shape if shape in ("pending", "lake") else "")


def _blobs(container, first, stop, include):
    names, properties = _content(container)
    ending = (_METADATA if "metadata" in include else "") + (_TAGS if "tags" in include else "")
    parts = [b"<Blob><Name>", None, None, f"{ending}<OrMetadata /></Blob>".encode()] * (stop - first)
    offset = first % _DISTINCT_ENTRIES
    parts[1::4] = names[first:stop]
    parts[2::4] = properties[offset : offset + stop - first]
    if container.endswith("-tagged") and "tags" in include and parts:
        with_id = parts[3].replace(b"</TagSet>", b"<Tag><Key>id</Key><Value>order-%d</Value></Tag></TagSet>")
        parts[3::4] = [with_id % (number * 7919) for number in range(first, stop)]
    return b"".join(parts)


def _listing(container, query, version):
    """The parts of a page, and the seconds that Azure would take over it."""
    names, _ = _content(container)
    prefix, include = query.get("prefix", "").encode(), query.get("include", "")
    start_from = query.get("startFrom", "").encode() if version >= _START_FROM_SINCE else b""
    if container.startswith("lake") and not query.get("delimiter"):
        start_from = b""  # a hierarchical account honours it only within one directory
    at = int(query.get("marker") or bisect_left(names, max(prefix, start_from)))
    end = bisect_left(names, prefix + _AFTER_ALL)
    size = room = min(PAGE, int(query.get("maxresults", PAGE)))
    parts = []
    while at < end and room:
        # No shape has a folder that holds both blobs and folders.
        cut = names[at].find(b"/", len(prefix)) if query.get("delimiter") else -1
        if cut >= 0:
            folder = names[at][: cut + 1]
            parts.append(b"<BlobPrefix><Name>%s</Name></BlobPrefix>" % folder)
            at, room = bisect_left(names, folder + _AFTER_ALL), room - 1
        else:
            count = min(room, end - at)
            parts.append(_blobs(container, at, at + count, include))
            at, room = at + count, room - count
    marker = b"<NextMarker>%d</NextMarker>" % at if at < end else b"<NextMarker />"
    head = (
        f'\ufeff<?xml version="1.0" encoding="utf-8"?><EnumerationResults ContainerName="{container}"><Blobs>'
    )
    seconds = LATENCY if container.endswith("-quick") else LISTING_LATENCY + LATENCY_AN_ENTRY * (size - room)
    return [head.encode(), *parts, b"</Blobs>" + marker + b"</EnumerationResults>"], seconds


def _versioned_listing(container, query):
    size = min(PAGE, int(query.get("maxresults", PAGE)))
    entries, marker = page_of_versions(container, query, size, _content(container)[1])
    ending = f"</Blobs><NextMarker>{marker or ''}</NextMarker></EnumerationResults>"
    body = b"".join([b"<EnumerationResults><Blobs>", *entries, ending.encode()])
    return [body], LISTING_LATENCY + LATENCY_AN_ENTRY * len(entries)


@cache
def _large_md5():
    digest = hashlib.md5()
    for _ in range(LARGE // len(_NOISE)):
        digest.update(_NOISE)
    return base64.b64encode(digest.digest()).decode()


def _large(method, headers):
    properties = {"x-ms-blob-type": "BlockBlob", "x-ms-access-tier": "Hot", "Accept-Ranges": "bytes"}
    if method == "HEAD":
        return 200, {**properties, "Content-Length": LARGE, "Content-MD5": _large_md5()}, []
    wanted = re.search(r"(?im)^(?:x-ms-)?range: bytes=(\d+)-(\d*)", headers)
    at, end = (int(wanted[1]), min(LARGE, int(wanted[2] or LARGE) + 1)) if wanted else (0, LARGE)
    properties |= {"Content-Range": f"bytes {at}-{end - 1}/{LARGE}"} if wanted else {}
    parts = []
    while at < end:
        parts.append(memoryview(_NOISE)[at % len(_NOISE) :][: min(2**20, end - at)])
        at += len(parts[-1])
    return 206 if wanted else 200, properties, parts


def answer(method, target, headers, body):
    """Status, headers, the parts of the body, and the seconds to take."""
    path, _, text = target.partition("?")
    query = dict(parse_qsl(text))
    container, _, name = unquote(path).split("/", 2)[-1].partition("/")
    if query.get("comp") == "list" and container.startswith("versions-"):
        return 200, _XML, *_versioned_listing(container, query)
    if query.get("comp") == "list":
        version = re.search(r"(?im)^x-ms-version: (\S+)", headers)
        parts, seconds = _listing(container, query, version[1] if version else "")
        return 200, _XML, parts, seconds
    return *_other(method, container, name, query, headers, body), LATENCY


def _other(method, container, name, query, headers, body):
    account = {"x-ms-sku-name": "Standard_LRS", "x-ms-account-kind": "StorageV2"}
    account["x-ms-is-hns-enabled"] = "true" if container.startswith("lake") else "false"
    match method, query.get("comp"):
        case "GET", "tags":
            return 200, _XML, [_TAGS.encode()]
        case "POST", "batch":
            part = b"--reply\r\nContent-Type: application/http\r\nContent-ID: %d\r\n\r\nHTTP/1.1 200 OK\r\n"
            part += b"x-ms-request-id: 0\r\nx-ms-version: 2025-11-05\r\n\r\n"
            parts = b"".join(part % number for number in range(body.count(b"Content-ID")))
            return 202, {"Content-Type": "multipart/mixed; boundary=reply"}, [parts + b"--reply--"]
        case "PUT", comp:
            return {"tags": 204, "tier": 200, "metadata": 200}.get(comp, 201), {}, []
    if query.get("restype") == "account":
        return 200, account, []
    if name == "large.bin":
        return _large(method, headers)
    if name.endswith(".json"):
        status = (
            {"x-ms-archive-status": "rehydrate-pending-to-hot"} if container.startswith("pending") else {}
        )
        return (
            200,
            {"x-ms-blob-type": "BlockBlob", "x-ms-access-tier": "Archive" if status else "Hot", **status},
            [],
        )
    return (404, {"x-ms-error-code": "BlobNotFound"}, []) if name else (200, {}, [])


async def main():
    served = 0

    async def converse(reader, writer):
        nonlocal served
        try:
            while True:
                head = (await reader.readuntil(b"\r\n\r\n")).decode()
                arrived = asyncio.get_running_loop().time()
                method, target, _ = head.split(" ", 2)
                length = re.search(r"(?im)^content-length: (\d+)", head)
                body = await reader.readexactly(int(length[1])) if length else b""
                if target == "/served":
                    status, headers, parts, seconds = 200, {}, [b"%d" % served], 0
                elif target.startswith("/prepare/"):
                    _content(target.removeprefix("/prepare/"))
                    status, headers, parts, seconds = 200, {}, [], 0
                else:
                    served += 1
                    status, headers, parts, seconds = answer(method, target, head, body)
                fields = {"Content-Length": sum(map(len, parts)), "ETag": '"0x1"', "Last-Modified": _DATE}
                fields |= {"x-ms-request-id": served, "x-ms-version": "2025-11-05", **headers}
                await asyncio.sleep(arrived + seconds - asyncio.get_running_loop().time())
                lines = "".join(f"{name}: {value}\r\n" for name, value in fields.items())
                writer.write(f"HTTP/1.1 {status} OK\r\n{lines}\r\n".encode())
                for part in parts:
                    writer.write(part)
                    await writer.drain()
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()

    _large_md5()
    server = await asyncio.start_server(converse, "127.0.0.1", 0, backlog=2048, limit=2**22)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
