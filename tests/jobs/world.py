"""The model test's account: a faulty link to it, another writer on it, and a view of it from inside.

What is there is read from the simulated service's own records, never through the code under test.
"""

import asyncio
from datetime import datetime
from typing import NamedTuple
from urllib.parse import parse_qsl

import httpx

from blobtui import demo
from blobtui.rest import calls
from blobtui.rest.calls import Call
from blobtui.rest.documents import write_tags
from tests.support.accounts import LEASE, Clock, Wire, refusal

CONTAINER = "box"
STORED = ("d/a", "d/b", "d/c", "d/e", "d/leased")
SOURCES = (*STORED, "d/gone", "d/new", "d/folder")
NAMES = tuple(name.replace("d/", folder) for folder in ("d/", "copy/", "moved/") for name in SOURCES)
FAULTS = (
    "kill before",
    "kill after",
    "lost request",
    "lost reply",
    "503",
    "false 503",
    "false 500",
    "firewall",
    "refusal",
)
#: What the other writer can do. The first two only add keys of its own.
EDITS = ("own tag", "own metadata", "retag", "same tag", "cool", "overwrite", "look alike", "delete", "churn")


class View(NamedTuple):
    """One name. `content` is None while there is no current blob."""

    content: bytes | None = None
    tier: str | None = None
    tags: dict = {}
    metadata: dict = {}
    http: dict = {}
    #: The content of each version that has one.
    hold: frozenset = frozenset()
    policy: frozenset = frozenset()
    lease: bool = False
    snapshots: int = 0
    #: A copy to it is pending or went wrong. The other fields are then as they were before that began.
    unfinished: bool = False


class World:
    def __init__(self, versioning, hierarchical=False, zonal=False):
        """A zone-redundant account has Smart blobs, and no Archive."""
        self.zonal = zonal
        self.clock, self.versioning, self.hierarchical = Clock(), versioning, hierarchical
        self.service = service = demo.DemoService(
            self.clock, hns=hierarchical, sku="Standard_ZRS" if zonal else "Standard_LRS"
        )
        tiers = {"d/b": "Cool"} | (dict.fromkeys(("d/a", "d/c", "d/gone"), "Smart") if zonal else {})
        service.add_container(CONTAINER, version_immutability=versioning, soft_delete_days=7)
        for number, name in enumerate((*STORED, "d/gone")):
            options = {"tags": {"state": "old", "n": str(number)}, "metadata": {"Owner": "start"}}
            if hierarchical:
                del options["tags"]
            service.add_blob(CONTAINER, name, b"earlier " + name.encode(), age_days=300, **options)
            service.add_blob(
                CONTAINER,
                name,
                name.encode(),
                age_days=200,
                tier=tiers.get(name, "Hot"),
                lease_id=LEASE if name == "d/leased" else None,
                **options,
            )
        self.send(
            "PUT", "d/folder", headers={"x-ms-blob-type": "BlockBlob", "x-ms-meta-hdi_isfolder": "true"}
        )
        self.send("PUT", "d/a", "comp=snapshot")
        if hierarchical:  # so that files are renamed one by one
            service.add_blob(CONTAINER, "moved/other")
        self.send("DELETE", "d/gone")
        self.writes = 0
        #: Each name as it last was with no unfinished copy.
        self.whole = {}

    def view(self, name):
        history = self.service.account.containers[CONTAINER].history(name, self.clock())
        forms = [blob for blob in (history.current, *history.versions) if blob]
        protection = {
            "hold": frozenset(blob.content for blob in forms if blob.legal_hold),
            "policy": frozenset((blob.content, blob.policy) for blob in forms if blob.policy),
        }
        blob = history.current
        if blob is None:
            return View(**protection)
        if blob.copy and blob.copy.status != "success":
            return self.whole[name]._replace(unfinished=True)
        return View(
            blob.content,
            blob.rehydration.tier if blob.rehydration else blob.tier,
            blob.tags,
            blob.metadata,
            blob.http,
            lease=blob.is_leased(self.clock()),
            snapshots=sum(snapshot.deleted_at is None for snapshot in history.snapshots),
            **protection,
        )

    def earlier(self, name):
        """The ids of a name's live versions and snapshots, oldest first, each with when it became history.

        That is None for a version that nothing has replaced.
        """
        history = self.service.account.containers[CONTAINER].history(name, self.clock())
        successors = [*history.versions[1:], history.base]
        found = {
            blob.version_id: successor and datetime.fromisoformat(successor.version_id).timestamp()
            for blob, successor in zip(history.versions, successors, strict=False)
            if blob.deleted_at is None
        }
        for blob in history.snapshots:
            if blob.deleted_at is None:
                found[blob.snapshot] = datetime.fromisoformat(blob.snapshot).timestamp()
        return dict(sorted(found.items()))

    def views(self):
        views = {name: self.view(name) for name in NAMES}
        self.whole |= {name: view for name, view in views.items() if not view.unfinished}
        return views

    def pass_time(self, seconds):
        """Returns the names whose copies succeeded meanwhile."""
        pending = [each.destination for each in self.service.account.pending_copies]
        self.clock.advance(seconds)
        self.service.end_due_copies()
        histories = self.service.account.containers[CONTAINER].histories
        ended = [blob for blob in pending if blob.copy.status == "success"]
        return [name for name, history in histories.items() if any(history.base is blob for blob in ended)]

    def age_days(self, name):
        blob = self.service.account.containers[CONTAINER].history(name, self.clock()).current
        return (self.clock() - blob.modified) / 86_400

    def send(self, method, name, query="", headers=None, content=b""):
        """As another client with the account key. True if the service took it."""
        client = Wire(self.service).client()
        call = Call(
            calls.WRITE_BLOB, method, f"/{CONTAINER}/{name}", dict(parse_qsl(query)), headers or {}, content
        )
        return self.service.handle(client.pipeline._build(call, "other")).status_code < 300

    def edit(self, what, name):
        """The other writer. True if it changed anything."""
        before, self.writes = self.view(name), self.writes + 1
        mark = str(self.writes)
        if what in ("own tag", "retag", "same tag"):
            tags = {"own tag": {"theirs": mark}, "retag": {"state": "live"}, "same tag": {"env": "prod"}}[
                what
            ]
            self.send("PUT", name, "comp=tags", content=write_tags(before.tags | tags))
        elif what == "own metadata":
            self.send("PUT", name, "comp=metadata", _as_headers(before.metadata | {"theirs": mark}))
        elif what == "cool":
            self.send("PUT", name, "comp=tier", {"x-ms-access-tier": "Cool"})
        elif what == "purge":  # the newest version or snapshot
            for newest in list(self.earlier(name))[-1:]:
                for parameter in ("versionid", "snapshot"):
                    self.send("DELETE", name, f"{parameter}={newest}")
            return True
        elif what != "delete":
            headers = {"x-ms-blob-type": "BlockBlob"}
            if what == "look alike":  # other content, with the very values that our jobs write
                headers |= {"x-ms-tags": "state=old&env=prod", "x-ms-meta-Owner": "ours"}
            if not self.send("PUT", name, headers=headers, content=f"theirs {mark}".encode()):
                return False
        if what in ("delete", "churn"):
            self.send("DELETE", name, headers={"x-ms-delete-snapshots": "include"})
        return what == "churn" or self.view(name) != before


def _as_headers(metadata):
    return {f"x-ms-meta-{key}": value for key, value in metadata.items()}


class Link(httpx.AsyncBaseTransport):
    """One instance's way to the account. `on_request` says what goes wrong with each request."""

    def __init__(self, world, on_request, on_change, on_kill, latency=lambda: 0):
        self.latency = latency
        self.world, self.on_request, self.on_change, self.on_kill = world, on_request, on_change, on_kill
        self.dead = self.firewall = False
        #: Told of a name whose versions or snapshots a request has changed, and what `earlier` gave before.
        self.on_history_change = lambda name, before: None

    async def handle_async_request(self, request):
        await request.aread()
        await asyncio.sleep(self.latency())
        fault = None if self.dead else await self.on_request(request)
        self.firewall |= fault == "firewall"
        if fault == "kill before":
            self.kill()
        if self.dead:
            raise httpx.ConnectError("killed")
        if self.firewall:
            return refusal(403, "AuthorizationFailure")
        if fault == "lost request":
            raise httpx.ReadError("lost")
        if fault == "refusal":
            return refusal(409, "Odd")
        if fault == "503":
            return refusal(503, "ServerBusy")
        response = self._forward(request)
        if fault == "kill after":
            self.kill()
        if fault in ("kill after", "lost reply"):
            raise httpx.ReadError("lost")
        if fault in ("false 503", "false 500"):
            return refusal(503, "ServerBusy") if fault == "false 503" else refusal(500, "OperationTimedOut")
        return response

    def kill(self):
        self.dead = True
        self.on_kill()

    def _forward(self, request):
        if request.method in ("GET", "HEAD"):
            return self.world.service.handle(request)
        before = self.world.views()
        ages = {name: self.world.age_days(name) for name in NAMES if before[name].content is not None}
        earlier = {name: self.world.earlier(name) for name in SOURCES}
        response = self.world.service.handle(request)
        for name, found in earlier.items():
            if found.keys() != self.world.earlier(name).keys():
                self.on_history_change(name, found)
        for name, after in self.world.views().items():
            if after != before[name]:
                self.on_change(name, before[name], after, ages.get(name))
        return response
