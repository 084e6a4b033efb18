"""Authorization in the simulated service: by key, token, SAS or public access, and delegation keys."""

import base64
import json
import time
from collections.abc import Iterable, Sequence

from blobtui.demo.calls import IncomingCall, OutgoingReply, xml_reply
from blobtui.demo.errors import Refusal, unauthenticated
from blobtui.demo.formats import DAY, element, parse_iso_date, parse_xml
from blobtui.demo.identity import DATA_RIGHTS, PRINCIPAL, TENANT, BuiltInRole
from blobtui.demo.signatures import delegation_key, verify_sas, verify_shared_key

_CHALLENGE = (
    f"Bearer authorization_uri=https://login.microsoftonline.com/{TENANT}/oauth2/authorize "
    "resource_id=https://storage.azure.com"
)


def authorize(call: IncomingCall, needs: Sequence[str]) -> None:
    """Refuse a request whose credential is invalid or lacks a permission.

    Each entry of `needs` holds SAS letters, any one of which meets that need.
    """
    scheme, _, credential = call.headers.get("authorization", "").partition(" ")
    if scheme == "SharedKey":
        verify_shared_key(call, credential)
    elif "sduoid" in call.query and "sig" in call.query:
        # That it takes the user's token is from the SDK's tests; the choice of code is invented.
        if scheme != "Bearer" or _object_id(credential) != call.query["sduoid"]:
            raise unauthenticated("The request lacks the token of the user that the signature is for.")
        authorize_sas(call, needs)
    elif scheme == "Bearer" and credential:
        _authorize_roles(call, needs)
    elif scheme:
        raise unauthenticated("The Authorization header is malformed.")
    elif "sig" in call.query:
        authorize_sas(call, needs)
    elif not _is_public_read(call, needs):
        raise Refusal("NoAuthenticationInformation", {"WWW-Authenticate": _CHALLENGE})
    allowed = DATA_RIGHTS[BuiltInRole.DATA_OWNER] - call.denied
    if "w" in call.denied:
        allowed -= {"a", "c"}  # Adding and creating are narrower forms of writing.
    _check_letters(allowed, needs)


def _object_id(token: str) -> str | None:
    """The `oid` claim of a token, which is not verified."""
    try:
        return str(json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))["oid"])
    except (ValueError, LookupError, TypeError):
        return None


def _authorize_roles(call: IncomingCall, needs: Sequence[str]) -> None:
    if call.query.get("restype") in ("account", "service") and call.query.get("comp") == "properties":
        if BuiltInRole.ACCOUNT_CONTRIBUTOR not in call.roles:
            raise Refusal("AuthorizationPermissionMismatch")
        return
    _check_letters({letter for role in call.roles for letter in DATA_RIGHTS[role]}, needs)


def _check_letters(granted: Iterable[str], needs: Sequence[str]) -> None:
    if any(set(letters).isdisjoint(granted) for letters in needs):
        raise Refusal("AuthorizationPermissionMismatch")


def authorize_sas(call: IncomingCall, needs: Sequence[str]) -> None:
    verify_sas(call)
    query = call.query
    if "ss" in query:
        if "b" not in query["ss"]:
            raise Refusal("AuthorizationServiceMismatch")
        any_type = query.get("restype") == "account" or query.get("comp") in ("batch", "blobs")
        if not any_type and call.level not in query.get("srt", ""):
            raise Refusal("AuthorizationResourceTypeMismatch")
    elif query.get("restype") == "container" and query.get("comp") in (None, "metadata"):
        # A container's SAS covers what is in the container, not the container itself.
        raise Refusal("AuthorizationFailure")
    _check_letters(query.get("sp", ""), needs)


def _is_public_read(call: IncomingCall, needs: Sequence[str]) -> bool:
    container = call.account.containers.get(call.target.container)
    if not (container and container.public_access and needs and set(needs) <= {"r", "l"}):
        return False
    return call.level == "o" or container.public_access == "container"


def get_user_delegation_key(call: IncomingCall) -> OutgoingReply:
    if not call.headers.get("authorization", "").startswith("Bearer "):
        raise unauthenticated("A user delegation key needs a bearer token.")
    info = parse_xml(call.body, "KeyInfo")
    start, expiry = info.findtext("Start", ""), info.findtext("Expiry", "")
    starts, ends = parse_iso_date(start), parse_iso_date(expiry)
    if starts is None or ends is None or not starts < ends <= time.time() + 7 * DAY:
        raise Refusal("InvalidXmlNodeValue", XmlNodeName="Expiry", XmlNodeValue=expiry)
    fields = {
        "skoid": PRINCIPAL,
        "sktid": TENANT,
        "skt": start,
        "ske": expiry,
        "sks": "b",
        "skv": call.version,
    }
    tags = ("SignedOid", "SignedTid", "SignedStart", "SignedExpiry", "SignedService", "SignedVersion")
    return xml_reply(
        "<UserDelegationKey>",
        *map(element, tags, fields.values()),
        element("Value", delegation_key(fields)),
        "</UserDelegationKey>",
    )
