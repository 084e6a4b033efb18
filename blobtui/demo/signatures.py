"""How the simulated service verifies Shared Key and SAS signatures.

Both expire by real time, which is the clock that their signers use.
"""

import base64
import hmac
import ipaddress
import time
from collections.abc import Mapping

from blobtui.demo.calls import IncomingCall
from blobtui.demo.errors import Refusal, unauthenticated
from blobtui.demo.formats import parse_http_date, parse_iso_date
from blobtui.demo.identity import ACCOUNT_KEY

_MAX_SKEW_SECONDS = 15 * 60
_SIGNED_HEADERS = (
    "content-encoding",
    "content-language",
    "content-length",
    "content-md5",
    "content-type",
    "date",
    "if-modified-since",
    "if-match",
    "if-none-match",
    "if-unmodified-since",
    "range",
)
_CALLER_ADDRESS = ipaddress.IPv4Address("127.0.0.1")
_KEY_FIELDS = ("skoid", "sktid", "skt", "ske", "sks", "skv")


def verify_shared_key(call: IncomingCall, credential: str) -> None:
    standard = {name: call.headers.get(name, "") for name in _SIGNED_HEADERS}
    if standard["content-length"] == "0":
        standard["content-length"] = ""
    custom = sorted((name for name in call.headers if name.startswith("x-ms-")), key=_header_rank)
    lines = [
        call.method,
        *standard.values(),
        *(f"{name}:{call.headers[name]}" for name in custom),
        f"/{call.account.name}{call.target.path}",
        *(f"{name}:{value}" for name, value in sorted(call.query.items())),
    ]
    account, _, signature = credential.partition(":")
    if account != call.account.name:
        raise unauthenticated("The Authorization header names another account.")
    _compare(signature, ACCOUNT_KEY, lines)
    date = call.headers.get("x-ms-date") or standard["date"]
    sent = parse_http_date(date)
    if sent is None:
        raise unauthenticated("The request has no valid date header.")
    if abs(time.time() - sent) > _MAX_SKEW_SECONDS:
        direction = "old" if sent < time.time() else "new"
        raise unauthenticated(f"Request date header too {direction}: '{date}'")


def _header_rank(name: str) -> tuple[str, list[bool]]:
    """The sort key for signed headers.

    The service ignores hyphens except to break ties, and puts underscores before digits.
    """
    return name.replace("-", "").replace("_", "!"), [character == "-" for character in name]


def verify_sas(call: IncomingCall) -> None:
    query = call.query
    if "si" in query:
        raise unauthenticated("The demo service has no stored access policies.")
    if "ss" in query:
        fields = ["sp", "ss", "srt", "st", "se", "sip", "spr", "sv", *_since(query, "2020-12-06", "ses")]
        lines = [call.account.name, *(query.get(name, "") for name in fields), ""]
        _compare(query["sig"], ACCOUNT_KEY, lines)
    elif "skoid" in query:
        _compare(query["sig"], delegation_key(query), _resource_lines(call))
        _check_period(query.get("skt"), query.get("ske", ""))
    else:
        _compare(query["sig"], ACCOUNT_KEY, _resource_lines(call))
    _check_period(query.get("st"), query.get("se", ""))
    if query.get("spr") == "https" and not call.endpoint.startswith("https:"):
        raise Refusal("AuthorizationProtocolMismatch")
    if "sip" in query and not _allows_caller(query["sip"]):
        raise Refusal("AuthorizationSourceIPMismatch")


def _allows_caller(addresses: str) -> bool:
    """Whether a SAS's IP address, or range with a hyphen, includes the caller. Callers count as local."""
    first, _, last = addresses.partition("-")
    try:
        return ipaddress.IPv4Address(first) <= _CALLER_ADDRESS <= ipaddress.IPv4Address(last or first)
    except ValueError:
        raise unauthenticated("The signature's IP range is malformed.") from None


def delegation_key(fields: Mapping[str, str]) -> str:
    """A user delegation key, derived from the fields that a SAS repeats so that it needs no storage."""
    return _sign(ACCOUNT_KEY, "\n".join(fields.get(name, "") for name in _KEY_FIELDS))


def _resource_lines(call: IncomingCall) -> list[str]:
    query, scope = call.query, call.query.get("sr", "")
    resource = f"/blob/{call.account.name}/{call.target.container}"
    if scope != "c":
        resource += f"/{call.target.blob}"
    delegated = "skoid" in query
    signer = ["si"]
    if delegated:
        signer = [*_KEY_FIELDS, "saoid", "suoid", "scid", *_since(query, "2025-07-05", "skdutid", "sduoid")]
    fields = [
        *signer,
        *("sip", "spr", "sv", "sr"),
        {"bs": "snapshot", "bv": "versionid"}.get(scope),
        *_since(query, "2020-12-06", "ses"),
        *(_since(query, "2026-04-06", "srh", "srq") if delegated else ()),
        *("rscc", "rscd", "rsce", "rscl", "rsct"),
    ]
    period = [query.get(name, "") for name in ("sp", "st", "se")]
    return [*period, resource, *(query.get(name, "") if name else "" for name in fields)]


def _since(query: Mapping[str, str], version: str, *fields: str) -> tuple[str, ...]:
    """`fields` if the SAS is of `version` or later, which signs them; otherwise nothing."""
    return fields if query.get("sv", "") >= version else ()


def _check_period(start: str | None, expiry: str) -> None:
    starts = parse_iso_date(start) if start else 0.0
    ends = parse_iso_date(expiry)
    if starts is None or ends is None:
        raise unauthenticated("The signature's dates are malformed.")
    if not starts <= time.time() < ends:
        raise unauthenticated(f"Signature not valid in the specified time frame: {start or ''} to {expiry}")


def _compare(signature: str, key: str, lines: list[str]) -> None:
    text = "\n".join(lines)
    if not hmac.compare_digest(signature.encode(), _sign(key, text).encode()):
        # Azure repeats the signature here too, so clients have something to redact.
        raise unauthenticated(f"The signature '{signature}' does not match. The string to sign was '{text}'.")


def _sign(key: str, text: str) -> str:
    return base64.b64encode(hmac.digest(base64.b64decode(key), text.encode(), "sha256")).decode()
