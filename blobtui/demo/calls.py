"""A request as the simulated service's operations see it, and the reply that they give."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote

import httpx

from blobtui.demo.account import SimulatedAccount, SimulatedContainer
from blobtui.demo.blobs import NameHistory, SimulatedBlob
from blobtui.demo.content import ContentStream
from blobtui.demo.errors import Refusal, bad_header, bad_parameter
from blobtui.demo.formats import XML_PROLOG, parse_http_date, parse_iso_date
from blobtui.demo.identity import ACCOUNT, ZONAL_ACCOUNT, BuiltInRole


class StartFrom(Enum):
    """What List Blobs does with `startFrom`. Endpoints differ, and a client has to cope with each."""

    HONOUR = auto()
    IGNORE = auto()
    REFUSE = auto()


class RequestTarget(NamedTuple):
    """The path and query of a request's URL, taken apart."""

    path: str  # as it was on the wire, which is what gets signed
    container: str
    blob: str
    query: dict[str, str]


def parse_target(raw: str, *, path_style: bool) -> RequestTarget:
    path, _, raw_query = raw.partition("?")
    rest = path.removeprefix("/")
    if path_style:
        account, _, rest = rest.partition("/")
        if account != ACCOUNT:
            raise Refusal("InvalidUri")
    container, _, blob = rest.partition("/")
    if blob and not container:
        raise Refusal("InvalidUri")
    values: dict[str, list[str]] = {}
    for name, value in parse_qsl(raw_query, keep_blank_values=True):
        values.setdefault(name.lower(), []).append(value)
    query = {name: ",".join(sorted(repeats)) for name, repeats in values.items()}
    return RequestTarget(path, unquote(container), unquote(blob), query)


def is_path_style(host: str) -> bool:
    return not host.startswith((ACCOUNT, ZONAL_ACCOUNT))


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class IncomingCall:
    """A request to the simulated service, with the account that it acts on.

    Its methods look up parts of the request, and raise `Refusal` if one is missing or malformed.
    """

    account: SimulatedAccount
    #: The SAS permission letters that the simulated service is set to refuse, to imitate a partial role.
    denied: frozenset[str]
    roles: frozenset[BuiltInRole]
    start_from: StartFrom
    now: float
    endpoint: str
    version: str
    method: str
    target: RequestTarget
    headers: dict[str, str]  # by lowercased name
    raw_headers: list[tuple[str, str]]
    body: bytes

    @property
    def query(self) -> dict[str, str]:
        return self.target.query

    @property
    def level(self) -> str:
        """The resource type, as the letter that an account SAS uses for it."""
        if self.target.blob:
            return "o"
        return "c" if self.target.container else "s"

    @property
    def includes(self) -> frozenset[str]:
        return frozenset(filter(None, self.query.get("include", "").lower().split(",")))

    def required(self, header: str) -> str:
        if header not in self.headers:
            raise Refusal("MissingRequiredHeader", HeaderName=header)
        return self.headers[header]

    def one_of(self, header: str, allowed: Collection[str]) -> str:
        """A required header, which has to have one of these values exactly."""
        if self.required(header) not in allowed:
            raise bad_header(header, self.headers[header])
        return self.headers[header]

    def date(self, header: str) -> float | None:
        if header not in self.headers:
            return None
        when = parse_http_date(self.headers[header])
        if when is None:
            raise bad_header(header, self.headers[header])
        return when

    def number(self, header: str) -> int | None:
        if header not in self.headers:
            return None
        if not self.headers[header].isdecimal():
            raise bad_header(header, self.headers[header])
        return int(self.headers[header])

    def byte_range(self, size: int) -> tuple[int, int] | None:
        """The start and stop of the requested range, if any. An open range stops at `size`."""
        header = "x-ms-range" if "x-ms-range" in self.headers else "range"
        if header not in self.headers:
            return None
        match = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers[header])
        if match is None or (match[2] and int(match[2]) < int(match[1])):
            raise bad_header(header, self.headers[header])
        return int(match[1]), int(match[2]) + 1 if match[2] else size

    def container(self) -> SimulatedContainer:
        if self.target.container not in self.account.containers:
            raise Refusal("ContainerNotFound")
        return self.account.containers[self.target.container]

    def history(self) -> NameHistory:
        # A name that is only read is not added to the container's stored names.
        return self.container().history(self.target.blob, self.now, keep=self.method not in ("GET", "HEAD"))

    def blob(self) -> SimulatedBlob:
        """The blob, snapshot or version that the URL names."""
        for name in ("snapshot", "versionid"):
            if name in self.query and parse_iso_date(self.query[name]) is None:
                refusal = bad_parameter(name, self.query[name])
                refusal.has_code_header = False  # as in Azure's recorded replies to a malformed ID
                raise refusal
        blob = self.history().find(self.query.get("snapshot"), self.query.get("versionid"))
        if blob is None:
            raise Refusal("BlobNotFound")
        return blob

    def refuse_parameters(self, *names: str) -> None:
        for name in names:
            if name in self.query:
                raise Refusal("InvalidQueryParameterValue", QueryParameterName=name)


def fold_headers(pairs: list[tuple[str, str]]) -> dict[str, str]:
    headers: dict[str, str] = {}
    for name, value in pairs:
        key = name.lower()
        headers[key] = f"{headers[key]},{value}" if key in headers else value
    return headers


class OutgoingReply(NamedTuple):
    """The status, headers and body that an operation answers with."""

    status: int
    headers: Mapping[str, str] = {}
    body: bytes | ContentStream = b""

    def to_response(self, method: str) -> httpx.Response:
        headers = dict(self.headers)
        if isinstance(self.body, bytes):
            headers.setdefault("Content-Length", str(len(self.body)))
        body = b"" if method == "HEAD" else self.body
        return httpx.Response(
            self.status,
            headers=[(name.encode(), value.encode()) for name, value in headers.items()],
            stream=httpx.ByteStream(body) if isinstance(body, bytes) else body,
        )


def xml_reply(*parts: str) -> OutgoingReply:
    # The prolog is encoded separately because it starts with a byte-order mark. Joined to megabytes of
    # ASCII, that one character would make Python store the whole string at two bytes a character.
    return OutgoingReply(
        200, {"Content-Type": "application/xml"}, XML_PROLOG.encode() + "".join(parts).encode()
    )
