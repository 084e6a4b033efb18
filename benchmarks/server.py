"""A Blob service that is too quick to be the bottleneck. It checks nothing and stores nothing.

A container's name gives its content: `flat-200000` has that many blobs, `tree-1000000` has them in
folders of 5,000, `pending-10000` has them rehydrating, and `large` has one 1 GiB blob, `large.bin`.
"""

import asyncio
import base64
import hashlib
import random
import re
from bisect import bisect_left
from email.utils import formatdate
from functools import cache
from itertools import accumulate
from urllib.parse import parse_qsl, unquote

LATENCY = 0.020
PAGE = 5000
LARGE = 2**30
_NOISE = random.Random(0).randbytes(2**25)
_TAGS = "<Tags><TagSet><Tag><Key>env</Key><Value>prod</Value></Tag></TagSet></Tags>"
_DATE = formatdate(1_790_000_000, usegmt=True)
_PENDING = (
    "<ArchiveStatus>rehydrate-pending-to-hot</ArchiveStatus><RehydratePriority>Standard</RehydratePriority>"
)


def name_of(shape, number):
    page, within = divmod(number, PAGE)
    return f"event-{page:04}{'/' if shape == 'tree' else '-'}{within:04}.json"


@cache
def _template(shape, with_tags, with_metadata):
    """One page of entries as Azure writes them, with `@@@@` for its number, and where each starts."""
    chance, entries = random.Random(1), []
    for number in range(PAGE):
        moment = formatdate(1_790_000_000 - chance.randrange(400 * 86_400), usegmt=True)
        tier = (
            f"<AccessTier>Archive</AccessTier>{_PENDING}"
            if shape == "pending"
            else "<AccessTier>Hot</AccessTier>"
        )
        entries.append(
            f"<Blob><Name>{name_of(shape, number).replace('0000', '@@@@', 1)}</Name><Properties>"
            f"<Creation-Time>{moment}</Creation-Time><Last-Modified>{moment}</Last-Modified>"
            f"<Etag>0x8DE{chance.getrandbits(48):012X}</Etag>"
            f"<Content-Length>{chance.randrange(1, 10**4)}@@@@</Content-Length>"
            "<Content-Type>application/json</Content-Type><Content-Encoding /><Content-Language />"
            f"<Content-CRC64 /><Content-MD5>{base64.b64encode(chance.randbytes(16)).decode()}</Content-MD5>"
            f"<Cache-Control /><Content-Disposition /><BlobType>BlockBlob</BlobType>{tier}"
            "<AccessTierInferred>true</AccessTierInferred><LeaseStatus>unlocked</LeaseStatus>"
            "<LeaseState>available</LeaseState><ServerEncrypted>true</ServerEncrypted><TagCount>1</TagCount>"
            f"</Properties>{'<Metadata />' * with_metadata}{_TAGS * with_tags}<OrMetadata /></Blob>"
        )
    return "".join(entries).encode(), [0, *accumulate(map(len, entries))]


def _listing(container, query):
    shape, _, count = container.partition("-")
    numbers, prefix, include = range(int(count or 0)), query.get("prefix", ""), query.get("include", "")
    first, end = (
        bisect_left(numbers, edge, key=lambda n: name_of(shape, n)) for edge in (prefix, prefix + "~")
    )
    first = int(query.get("marker") or first)
    stop, parts = min(end, first + min(PAGE, int(query.get("maxresults", PAGE)))), []
    if shape == "tree" and query.get("delimiter") and "/" not in prefix:
        parts, stop = (
            [b"<BlobPrefix><Name>event-%04d/</Name></BlobPrefix>" % (n // PAGE) for n in numbers[::PAGE]],
            end,
        )
        first = stop
    template, offsets = _template(shape, "tags" in include, "metadata" in include)
    while first < stop:
        page, within = divmod(first, PAGE)
        count = min(stop - first, PAGE - within)
        parts.append(template[offsets[within] : offsets[within + count]].replace(b"@@@@", b"%04d" % page))
        first += count
    marker = b"<NextMarker>%d</NextMarker>" % stop if stop < end else b"<NextMarker />"
    head = (
        f'\ufeff<?xml version="1.0" encoding="utf-8"?><EnumerationResults ContainerName="{container}"><Blobs>'
    )
    return [head.encode(), *parts, b"</Blobs>" + marker + b"</EnumerationResults>"]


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
    path, _, text = target.partition("?")
    query = dict(parse_qsl(text))
    container, _, name = unquote(path).split("/", 2)[-1].partition("/")
    xml = {"Content-Type": "application/xml"}
    account = {"x-ms-sku-name": "Standard_LRS", "x-ms-account-kind": "StorageV2"}
    match method, query.get("comp"):
        case "GET", "list":
            return 200, xml, _listing(container, query)
        case "GET", "tags":
            return 200, xml, [_TAGS.encode()]
        case "POST", "batch":
            part = b"--reply\r\nContent-Type: application/http\r\nContent-ID: %d\r\n\r\nHTTP/1.1 200 OK\r\n"
            part += b"x-ms-request-id: 0\r\nx-ms-version: 2025-11-05\r\n\r\n"
            parts = b"".join(part % number for number in range(body.count(b"Content-ID")))
            return 202, {"Content-Type": "multipart/mixed; boundary=reply"}, [parts + b"--reply--"]
        case "PUT", comp:
            return {"tags": 204, "tier": 200}.get(comp, 201), {}, []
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
                due = asyncio.get_running_loop().time() + LATENCY
                method, target, _ = head.split(" ", 2)
                length = re.search(r"(?im)^content-length: (\d+)", head)
                body = await reader.readexactly(int(length[1])) if length else b""
                if target == "/served":
                    status, headers, parts = 200, {}, [b"%d" % served]
                else:
                    served += 1
                    status, headers, parts = answer(method, target, head, body)
                fields = {"Content-Length": sum(map(len, parts)), "ETag": '"0x1"', "Last-Modified": _DATE}
                fields |= {"x-ms-request-id": served, "x-ms-version": "2025-11-05", **headers}
                await asyncio.sleep(due - asyncio.get_running_loop().time())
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
