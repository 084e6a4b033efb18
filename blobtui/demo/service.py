"""The simulated service: it answers requests, and lets tests store data directly."""

import asyncio
import re
import threading
import time
import zlib
from collections.abc import Callable, Mapping

import httpx

from blobtui.demo import background_copies, management
from blobtui.demo.account import ContainerRetention, SimulatedAccount, SimulatedContainer
from blobtui.demo.blobs import OCTET_STREAM, BlobRetention, Lease
from blobtui.demo.calls import (
    IncomingCall,
    OutgoingReply,
    StartFrom,
    fold_headers,
    is_path_style,
    parse_target,
)
from blobtui.demo.checksums import md5, sha256
from blobtui.demo.content import Sparse, generated_for
from blobtui.demo.envelope import answer
from blobtui.demo.errors import Refusal, bad_header
from blobtui.demo.formats import DAY
from blobtui.demo.identity import ACCOUNT, BuiltInRole
from blobtui.demo.routes import dispatch
from blobtui.demo.tiers import PAGE_TIER_GIB, begin_rehydration

_NEWEST_VERSION = "2026-10-06"


class DemoService:
    """A simulated storage account that answers HTTP requests. It starts empty.

    `clock` gives epoch seconds and drives everything but credentials.
    """

    def __init__(
        self,
        clock: Callable[[], float] = time.time,
        *,
        hns: bool = False,
        sku: str = "Standard_LRS",
        kind: str = "StorageV2",
    ) -> None:
        self.clock = clock
        self.account = SimulatedAccount(hns, sku, kind)
        # SAS letters refused whatever the credential, which imitates a partial role.
        self.denied: set[str] = set()
        # The roles of whoever sends a bearer token.
        self.roles = {BuiltInRole.DATA_OWNER}
        self.start_from = StartFrom.HONOUR
        self._lock = threading.Lock()

    def handle(self, request: httpx.Request) -> httpx.Response:
        if request.url.host == management.HOST:
            return management.answer_management(self.account, request)
        pairs = [
            (name.decode("latin-1"), value.decode("latin-1").strip(" \t"))
            for name, value in request.headers.raw
        ]
        headers = fold_headers(pairs)
        version = headers.get("x-ms-version", _NEWEST_VERSION)

        def run() -> OutgoingReply:
            if "authorization" in headers and "x-ms-version" not in headers:
                raise Refusal("MissingRequiredHeader", HeaderName="x-ms-version")
            if not re.fullmatch(r"\d{4}-\d\d-\d\d", version):
                raise bad_header("x-ms-version", version)
            url = request.url
            path_style = is_path_style(url.host)
            raw_target = request.extensions.get("target", url.raw_path).decode("latin-1")
            call = IncomingCall(
                account=self.account,
                denied=frozenset(self.denied),
                roles=frozenset(self.roles),
                start_from=self.start_from,
                now=self.clock(),
                endpoint=f"{url.scheme}://{url.netloc.decode()}" + (f"/{ACCOUNT}" if path_style else ""),
                version=version,
                method=request.method,
                target=parse_target(raw_target, path_style=path_style),
                headers=headers,
                raw_headers=pairs,
                body=request.content,
            )
            return dispatch(call)

        self.end_due_copies()
        with self._lock:
            return answer(run, headers, version).to_response(request.method)

    def end_due_copies(self) -> None:
        """End the pending copies whose time has come. Every request calls this; no timer does."""
        with self._lock:
            background_copies.end_those_due(self.account, self.clock())

    def transport(self) -> httpx.AsyncBaseTransport:
        async def handle(request: httpx.Request) -> httpx.Response:
            # A socket would let other tasks run here. Without this a long listing would starve them.
            await asyncio.sleep(0)
            return self.handle(request)

        return httpx.MockTransport(handle)

    def add_container(
        self,
        name: str,
        *,
        versioning: bool = False,
        version_immutability: bool = False,
        soft_delete_days: int | None = None,
        metadata: Mapping[str, str] | None = None,
        public: bool = False,
        legal_hold: bool = False,
        retain_days: float | None = None,
        locked: bool = False,
    ) -> None:
        """Create a container without a request.

        Version-level immutability turns versioning on, as it cannot exist without. `retain_days` gives a
        container-wide policy or, with version-level immutability, a default one.
        """
        with self._lock:
            now = self.clock()
            self.account.containers[name] = SimulatedContainer(
                now,
                self.account.next_etag(now),
                dict(metadata or {}),
                versioning=versioning or version_immutability,
                version_immutability=version_immutability,
                soft_delete_days=soft_delete_days,
                public_access="container" if public else None,
                legal_hold=legal_hold,
                retention=None if retain_days is None else ContainerRetention(retain_days, locked),
            )

    def add_blob(
        self,
        container: str,
        name: str,
        content: bytes = b"",
        *,
        size: int | None = None,
        tier: str = "Hot",
        blob_type: str = "BlockBlob",
        tags: Mapping[str, str] | None = None,
        metadata: Mapping[str, str] | None = None,
        age_days: float = 0.0,
        tier_age_days: float | None = None,
        content_type: str = OCTET_STREAM,
        content_encoding: str | None = None,
        lease_id: str | None = None,
        legal_hold: bool = False,
        retain_days: float | None = None,
        locked: bool = False,
        rehydrating_to: str | None = None,
        priority: str = "Standard",
        encryption_scope: str | None = None,
        customer_key: bytes | None = None,
        pages: Mapping[int, bytes] | None = None,
    ) -> None:
        """Store a blob without the checks that a request would meet.

        `size` without `content` gives generated bytes. `retain_days` counts from now, so a negative
        number makes an expired policy. A page blob is premium if `tier` is a P tier. With `pages`, which
        maps offsets to data, the rest of its `size` is unwritten.
        """
        with self._lock:
            now = self.clock()
            blob = self.account.new_blob(content, now - age_days * DAY, blob_type)
            blob.http = {"Content-Type": content_type}
            if content_encoding:
                blob.http["Content-Encoding"] = content_encoding
            if pages is not None:
                written = Sparse()
                for offset, data in pages.items():
                    written = written.written(offset, data)
                blob.content, blob.size = written, size or 0
            elif size is not None and not content:
                blob.content, blob.size = generated_for(content_type, zlib.crc32(name.encode())), size
            elif blob_type == "BlockBlob":
                blob.http["Content-MD5"] = md5(content)
            if rehydrating_to:
                tier, blob.rehydration = "Archive", begin_rehydration(rehydrating_to, priority, now)
            is_inferred = tier == self.account.default_tier and tier_age_days is None
            is_premium = blob_type == "PageBlob" and tier in PAGE_TIER_GIB
            if is_premium or (blob.tier and not is_inferred):
                blob.tier = tier
                days_in_tier = age_days if tier_age_days is None else tier_age_days
                blob.tier_changed = now - days_in_tier * DAY
            blob.tags, blob.metadata = dict(tags or {}), dict(metadata or {})
            blob.lease = Lease(lease_id) if lease_id else None
            blob.legal_hold = legal_hold
            blob.policy = None if retain_days is None else BlobRetention(int(now + retain_days * DAY), locked)
            blob.encryption_scope = encryption_scope
            blob.key_sha256 = sha256(customer_key) if customer_key else None
            self.account.store(self.account.containers[container], name, blob, now)

    def delete_path(self, container: str, name: str) -> str:
        """Delete a path with all below it, as Data Lake tools do. Returns the deletion ID."""
        with self._lock:
            return self.account.delete_path(self.account.containers[container], name, self.clock())
