"""A service that only lists, in any order and with any of the habits that a real one might have.

It is for tests in virtual time.
"""

import asyncio
import random
from bisect import bisect_left, insort
from urllib.parse import quote
from xml.sax.saxutils import escape

import httpx

from blobtui.rest import BlobClient
from tests.support.accounts import QUICK, listing, refusal

ORDERS = {
    "utf-16": lambda name: name.encode("utf-16-be"),
    "code points": lambda name: name,
    "encoded names misplaced": lambda name: name.replace("\uffff", "%EF%BF%BF").encode("utf-16-be"),
    "ignoring case": lambda name: (name.lower(), name),
}
START_FROM = ("honoured", "ignored", "refused", "exclusive", "finds nothing")


class Lister(httpx.AsyncBaseTransport):
    def __init__(self, names, order="utf-16", start_from="honoured", seed=0):
        self.key = ORDERS[order]
        self.names = sorted(set(names), key=self.key)
        self.start_from = start_from
        #: The share of requests that get an empty page, and that are throttled.
        self.empty = self.throttle = 0
        self.folders_first = False
        self.meddle = lambda request: None
        self.requests, self.waiting, self.most_waiting = [], 0, 0
        self.chance = random.Random(seed)

    def client(self, retries=QUICK):
        return BlobClient("https://lister.example/", transport=self, retries=retries)

    def add(self, name):
        if name not in self.names:
            insort(self.names, name, key=self.key)

    async def handle_async_request(self, request):
        self.requests.append(request)
        self.waiting += 1
        self.most_waiting = max(self.most_waiting, self.waiting)
        try:
            # As on Azure, a large page takes longer. Replies overtake one another.
            size = int(request.url.params.get("maxresults", 1))
            await asyncio.sleep((self.chance.randrange(1, 4) + 2 * size) / 1000)
        finally:
            self.waiting -= 1
        if self.chance.random() < self.throttle:
            return refusal(503, "ServerBusy")
        return self.meddle(request) or self._answer(request.url.params, request.headers["x-ms-version"])

    def _answer(self, query, version):
        start, skip = "", 0
        if marker := query.get("marker"):
            start, skip, _ = marker.split("!")
            start, skip = bytes.fromhex(start).decode(), int(skip)
        elif "startFrom" in query and self.start_from != "ignored":
            if self.start_from == "refused" or version < "2026-02-06":
                return refusal(400, "InvalidQueryParameterValue")
            if self.start_from == "finds nothing":
                return listing()
            start = query["startFrom"] + ("\0" if self.start_from == "exclusive" else "")
        size = 0 if self.chance.random() < self.empty else int(query["maxresults"])
        rows = []
        for name, number, xml in self._entries(query, start):
            if name == start and number < skip:
                continue
            if len(rows) == size:
                marker = f"{name.encode().hex()}!{number}!{len(self.requests)}"
                break
            rows.append(xml)
        else:
            marker = ""
        if self.folders_first:
            rows.sort(key=lambda xml: xml.startswith("<Blob>"))
        return listing("".join(rows), marker)

    def _entries(self, query, start):
        prefix, previous = query.get("prefix", ""), None
        for name in self.names[bisect_left(self.names, self.key(start), key=self.key) :]:
            if not name.startswith(prefix):
                continue
            end = name.find("/", len(prefix)) + 1 if "delimiter" in query else 0
            if end and name[:end] != previous:
                previous = name[:end]
                yield name, 0, f"<BlobPrefix>{_name(previous)}</BlobPrefix>"
            elif not end:
                snapshots = sum(name.encode()) % 4 if "snapshots" in query.get("include", "") else 0
                for number in range(snapshots):
                    yield name, number, f"<Blob>{_name(name)}<Snapshot>{number}</Snapshot></Blob>"
                size = "<Properties><Content-Length>1</Content-Length></Properties>"
                yield name, snapshots, f"<Blob>{_name(name)}{size}</Blob>"


def _name(name):
    if "\uffff" in name:
        return f'<Name Encoded="true">{quote(name, safe="")}</Name>'
    return f"<Name>{escape(name)}</Name>"
