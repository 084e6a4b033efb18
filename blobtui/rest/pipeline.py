"""The one path every request takes: guard, sign, send, retry, and raise typed errors."""

import asyncio
import logging
import random
import re
import time
import uuid
from dataclasses import dataclass, replace
from email.utils import formatdate
from functools import lru_cache

import httpx

from blobtui import __version__
from blobtui.model.address import encode_query
from blobtui.model.errors import (
    BadReply,
    BlobError,
    InvalidInput,
    NetworkError,
    ReadOnly,
    ServiceError,
    Throttled,
)
from blobtui.model.redaction import redact
from blobtui.rest.auth.credentials import Credential
from blobtui.rest.calls import Call, NewerHeaders, Reply
from blobtui.rest.direct import DirectTransport, target_of
from blobtui.rest.endpoint import Endpoint
from blobtui.rest.health import Health, loop_time
from blobtui.rest.network import Transport, diagnose, proxy_for, transport_for
from blobtui.rest.pause import Pause
from blobtui.rest.refusals import clock_skew, explain, foreign_reply, names_version, version_is_pinned
from blobtui.rest.smart import SmartTierReads, sets_smart

#: Newest first. An endpoint that rejects one is offered the next.
VERSIONS = ("2025-11-05", "2024-11-04", "2023-11-03", "2021-12-02", "2020-10-02", "2019-12-12")
#: Bytes a second. A body that moves more slowly than this on average runs into the deadline.
SLOWEST_UPLOAD, SLOWEST_REPLY = 16 * 2**10, 4 * 2**10
#: Seconds that the service allows itself for a call, and for the operations that get longer.
_SERVICE_LIMIT = 30
_LONGER_SERVICE_LIMITS = {"blocklist": 60}
_UNSENT = ("dns", "connect", "tls", "proxy")
_FORBIDDEN_IN_HEADERS = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)

#: A request target that httpx would leave as it is: it has only these characters, and no dot segment.
_NEEDS_NO_ESCAPING = re.compile(r"(?!.*/\.\.?(?:[/?]|$))/[\w/.~%?&=-]*", re.ASCII)
log = logging.getLogger("blobtui.requests")


@dataclass(frozen=True)
class Retries:
    """How long to wait and how often to try. Times are in seconds."""

    attempts: int = 6
    first_pause: float = 0.25
    longest_pause: float = 8.0
    connect_timeout: float = 4.0
    #: The longest silence, before or during a reply. It outlasts the service's own limit, so that we
    #: hear its answer, and grows in step where the service allows itself longer.
    timeout: float = 40.0
    #: How long a job bears with a service that fails every request.
    patience: float = 30.0

    def pause(self, attempt: int) -> float:
        return min(self.longest_pause, self.first_pause * 2.0 ** (attempt - 1)) * random.uniform(0.5, 1)

    def attempts_for(self, error: BlobError) -> int:
        """How often to try after this error. A host that is absent or silent should be reported soon."""
        if isinstance(error, NetworkError) and error.fault != "lost":
            return min(self.attempts, 2)
        return self.attempts


class Pipeline:
    """Signs, sends and retries the requests to one endpoint, and raises a `BlobError` for each failure."""

    def __init__(
        self,
        endpoint: Endpoint,
        credential: Credential,
        *,
        read_only: bool = False,
        transport: Transport | None = None,
        retries: Retries | None = None,
        ca_bundle: str | None = None,
        api_version: str | None = None,
    ) -> None:
        if credential.is_bearer and not endpoint.is_secure:
            raise InvalidInput(
                f"An Entra token is never sent over plain HTTP, which {endpoint.url} is.",
                "Use https://, or sign in with a key or SAS.",
            )
        self.endpoint = endpoint
        self.credential = credential
        self.read_only = read_only
        self.retries = retries or Retries()
        self.version = api_version or VERSIONS[0]
        self.health = Health(self.retries.patience)
        #: Holds up the parsing and delivery of long listing pages. Requests carry on.
        self.listing_pause = Pause()
        #: A gateway can answer 503 after the write has landed. A caller that reads first turns this off.
        self.resends_throttled_writes = True
        #: The latest reply, for its clock.
        self._last_reply: Reply | None = None
        self._version_accepted = False
        self._is_version_pinned = api_version is not None
        #: Versions newer than ours that the endpoint has refused, or whose headers it has.
        self._refused_versions: set[str] = set()
        self.smart_tier_reads = SmartTierReads(self.offers)
        self.proxy = None if transport else proxy_for(endpoint.url)
        self._transport = transport or transport_for(self.proxy, ca_bundle)
        self.is_simulated = transport is not None
        self._origin = httpx.URL(endpoint.url)
        self._ca_bundle = ca_bundle
        self._others: dict[str, Pipeline] = {}

    def beside(self, endpoint: Endpoint) -> "Pipeline":
        """The pipeline to another host of the account, with the same credential, guards and health."""
        if endpoint.url not in self._others:
            self._others[endpoint.url] = Pipeline(
                endpoint,
                self.credential,
                read_only=self.read_only,
                transport=self._transport if self.is_simulated else None,
                retries=self.retries,
                ca_bundle=self._ca_bundle,
                api_version=self.version,
            )
        other = self._others[endpoint.url]
        other.health, other.resends_throttled_writes = self.health, self.resends_throttled_writes
        return other

    @property
    def skew(self) -> float | None:
        return clock_skew(self._last_reply) if self._last_reply else None

    def offers(self, version: str) -> bool:
        """Whether a request may use what came with this service version, as far as is known."""
        if any(refused <= version for refused in self._refused_versions):
            return False
        return version <= self.version or (not self._is_version_pinned and self.version == VERSIONS[0])

    async def aclose(self) -> None:
        for pipeline in (self, *self._others.values()):
            await pipeline._transport.aclose()

    async def send(self, call: Call, *, can_ask_for_less: bool = False) -> Reply:
        """Send a call, retrying where that is safe, and return its successful reply.

        A write that may have landed is not sent again, unless it is repeatable or was throttled. Its error is
        marked `uncertain`, and the caller reads the blob to learn what happened. With `can_ask_for_less`, a
        call that the service timed out on is left to the caller too.
        """
        operation = call.operation
        if self.read_only and (operation.writes or call.method in ("PUT", "DELETE")):
            raise ReadOnly(operation.verb)
        if call.version and self._is_version_pinned and call.version > self.version:
            raise version_is_pinned(call, self.version)
        _check_headers(call.headers)
        if call.newer:
            _check_headers(call.newer.headers)
        request_id = str(uuid.uuid4())
        attempt, may_recover, may_have_landed = 0, True, False
        while True:
            await self.credential.prepare()
            version = self.version
            newer = call.newer if call.newer and self.offers(call.newer.version) else None
            sent = _with_newer(call, newer, version) if newer else call
            request, sent_at = self._build(sent, request_id), loop_time()
            try:
                reply = await self._exchange(request, call)
            except BlobError as failure:
                error = failure
            else:
                if reply.status < 300 and not _is_web_page(reply, call):
                    if sent.version is None:
                        self._version_accepted = True
                    self.health.answered(operation.writes)
                    return reply
                if sent.version is None and self._step_down(reply, call, version):
                    continue
                if newer and _refuses(reply, call, newer):
                    self._refused_versions.add(newer.version)
                    continue
                if may_recover and self._recover(request, reply):
                    may_recover = False
                    continue
                error = self._explain(reply, call)
            attempt += 1
            self.health.failed(operation.writes, error, sent_at)
            error.client_request_id = request_id
            may_have_landed = may_have_landed or (operation.writes and _may_have_landed(error))
            error.uncertain = may_have_landed
            if can_ask_for_less and timed_out_in_service(error):
                raise error
            if not self._may_resend(call, error) or attempt >= self.retries.attempts_for(error):
                raise error
            await asyncio.sleep(self.retries.pause(attempt))

    def _may_resend(self, call: Call, error: BlobError) -> bool:
        if not error.transient:
            return False
        if isinstance(error, Throttled) and self.resends_throttled_writes:
            return True
        return call.operation.repeatable or not error.uncertain

    def authorize(self, call: Call, query: dict[str, str], headers: dict[str, str]) -> str:
        """Add date and authorization to `headers`, and return the request target."""
        path = self.endpoint.path + call.path
        headers["x-ms-date"] = _http_date(int(time.time()))
        if proof := self.credential.authorization(call.method, path, query, headers):
            headers["Authorization"] = proof
        text = encode_query(query)
        if sas := self.credential.sas:
            text = "&".join(filter(None, (text, sas.token.reveal())))
        return f"{path}?{text}" if text else path

    def _build(self, call: Call, request_id: str) -> httpx.Request:
        headers = {
            **call.headers,
            "User-Agent": f"blobtui/{__version__}",
            "x-ms-version": max(call.version or "", self.version),
            "x-ms-client-request-id": request_id,
        }
        if call.method in ("PUT", "POST"):
            headers["Content-Length"] = str(len(call.body))
        query = call.query
        if not call.is_content:
            query = {**query, "timeout": str(_service_limit(call))}
        target = self.authorize(call, query, headers)
        extensions: dict[str, object] = {"timeout": {"connect": self.retries.connect_timeout}}
        if isinstance(self._transport, DirectTransport) and _NEEDS_NO_ESCAPING.fullmatch(target):
            # Having httpx parse the URL would take a tenth of a bulk edit's time. Never do this through a
            # proxy: httpx's own transport would send the target, with any SAS, in the clear as its CONNECT.
            url, extensions["target"] = self._origin, target.encode()
        else:
            url = self._origin.copy_with(raw_path=target.encode())
        return httpx.Request(
            call.method,
            url,
            headers=[(name.encode(), value.encode()) for name, value in headers.items()],
            content=call.body or None,
            extensions=extensions,
        )

    async def _exchange(self, request: httpx.Request, call: Call) -> Reply:
        started = time.monotonic()
        outcome = "cancelled"
        wait = self.retries.timeout * _service_limit(call) / _SERVICE_LIMIT + len(call.body) / SLOWEST_UPLOAD
        try:
            async with asyncio.timeout(wait) as deadline:
                response = await self._transport.handle_async_request(request)
                try:
                    body = await self._read(response, call, deadline)
                finally:
                    await response.aclose()
            outcome = f"{response.status_code} {response.headers.get('x-ms-error-code', '')}".strip()
            outcome += f" request-id={response.headers.get('x-ms-request-id', '-')}"
        except (httpx.TransportError, OSError) as error:
            failure = diagnose(error, self._origin.netloc.decode(), self.proxy)
            outcome = failure.cause
            raise failure from None
        except BlobError as error:
            outcome = error.cause
            raise
        finally:
            if log.isEnabledFor(logging.INFO):
                took = (time.monotonic() - started) * 1000
                sent_as = request.headers["x-ms-client-request-id"]
                url = request.url.copy_with(raw_path=target_of(request))
                log.info(redact(f"{call.method} {url} {outcome} client-id={sent_as} {took:.0f}ms"))
        self._last_reply = Reply(response.status_code, response.headers, b"")
        return Reply(response.status_code, response.headers, body)

    async def _read(self, response: httpx.Response, call: Call, deadline: asyncio.Timeout) -> bytes:
        # Raw, because httpx would inflate a blob that is stored with Content-Encoding: gzip.
        limit = max(call.limit, 2**20)
        announced = response.headers.get("content-length", "")
        if call.method != "HEAD" and announced.isdecimal() and int(announced) > limit:
            raise self._too_large(limit)
        assert isinstance(response.stream, httpx.AsyncByteStream)
        clock = asyncio.get_running_loop().time
        chunks, size, began = [], 0, clock()
        deadline.reschedule(began + self.retries.timeout)
        async for chunk in response.stream:
            chunks.append(chunk)
            size += len(chunk)
            if size > limit:
                raise self._too_large(limit)
            if clock() - began > self.retries.timeout + size / SLOWEST_REPLY:
                raise self._too_slow(size, clock() - began)
            deadline.reschedule(clock() + self.retries.timeout)
        return b"".join(chunks)

    def _too_slow(self, size: int, seconds: float) -> NetworkError:
        return NetworkError(
            "timeout",
            f"{self.endpoint.host} sent only {size:,} bytes of its reply in {seconds:.0f} s. The deadline is "
            f"{self.retries.timeout:g} s, plus 1 s for each {SLOWEST_REPLY // 2**10} KiB that arrives.",
            "Check the link, and any proxy on the way.",
        )

    def _too_large(self, limit: int) -> BadReply:
        return BadReply(
            f"{self.endpoint.host} sent a reply past the limit of {limit // 2**20} MiB.",
            "Check that the address is a Blob Storage endpoint.",
        )

    def _explain(self, reply: Reply, call: Call) -> BlobError:
        if reply.status < 400:
            return foreign_reply(reply, self.endpoint.host)
        return explain(reply, call.operation, self.credential, self.endpoint.host, sets_smart(call))

    def _recover(self, request: httpx.Request, reply: Reply) -> bool:
        if reply.status != 401 and reply.headers.get("x-ms-error-code") != "AuthenticationFailed":
            return False
        challenge = reply.headers.get("www-authenticate", "")
        return self.credential.recover(request.headers.get("authorization"), challenge)

    def _step_down(self, reply: Reply, call: Call, sent: str) -> bool:
        if reply.status != 400 or reply.headers.get("x-ms-error-code") != "InvalidHeaderValue":
            return False
        named = names_version(reply)
        # A reply to HEAD has no body to name the header in.
        if not named and not (call.method == "HEAD" and not call.headers):
            return False
        if sent != self.version:
            return True  # a concurrent request has already stepped down
        older = next((version for version in VERSIONS if version < sent), None)
        if older is None or (self._version_accepted and not named):
            return False
        self.version = older
        return True


def timed_out_in_service(error: BlobError) -> bool:
    return isinstance(error, ServiceError) and error.code == "OperationTimedOut"


def _with_newer(call: Call, newer: NewerHeaders, our_version: str) -> Call:
    version = newer.version if newer.version > our_version else None
    return replace(call, headers={**call.headers, **newer.headers}, version=version)


def _refuses(reply: Reply, call: Call, newer: NewerHeaders) -> bool:
    """True if the request was turned away for the newer version or for one of its headers."""
    if reply.status != 400:
        return False
    code = reply.headers.get("x-ms-error-code")
    if code == "UnsupportedHeader":
        return any(name.encode() in reply.body for name in newer.headers)
    # A reply to HEAD has no body to name the header in.
    return names_version(reply) or (call.method == "HEAD" and code == "InvalidHeaderValue")


def _service_limit(call: Call) -> int:
    return _LONGER_SERVICE_LIMITS.get(call.query.get("comp", ""), _SERVICE_LIMIT)


@lru_cache(maxsize=1)
def _http_date(second: int) -> str:
    return formatdate(second, usegmt=True)


def _is_web_page(reply: Reply, call: Call) -> bool:
    """True for a success that is not the service's. A captive portal answers 200 even to a write."""
    if "x-ms-request-id" in reply.headers or "x-ms-version" in reply.headers:
        return False
    return "html" in reply.headers.get("content-type", "") or call.operation.writes


def _may_have_landed(error: BlobError) -> bool:
    if isinstance(error, NetworkError):
        return error.fault not in _UNSENT
    return error.transient or isinstance(error, BadReply)


def _check_headers(headers: dict[str, str]) -> None:
    for name, value in headers.items():
        if not _HEADER_NAME.fullmatch(name) or _FORBIDDEN_IN_HEADERS.search(value) or value != value.strip():
            raise InvalidInput(
                f"{name.removeprefix('x-ms-meta-')} cannot be sent: it has a control character, "
                "outer spaces, or a name that HTTP does not allow.",
                "Correct or remove it.",
            )
