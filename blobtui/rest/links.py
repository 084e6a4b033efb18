"""Making SAS links, signed with the account key or a user delegation key."""

import base64
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

from blobtui.model.address import Address, Folder, encode_query
from blobtui.model.errors import InvalidInput, ReadOnly
from blobtui.model.redaction import Secret
from blobtui.rest import calls, documents
from blobtui.rest.auth.credentials import SharedKey
from blobtui.rest.auth.sas import RESPONSE_OVERRIDES
from blobtui.rest.auth.signing import sign
from blobtui.rest.calls import Call
from blobtui.rest.client import BlobClient
from blobtui.rest.guards import present

_VERSION = "2020-12-06"  # later versions add fields to the signed text
_LONGEST_DELEGATION = timedelta(days=7)
_KEY_FIELDS = {
    "skoid": "SignedOid",
    "sktid": "SignedTid",
    "skt": "SignedStart",
    "ske": "SignedExpiry",
    "sks": "SignedService",
    "skv": "SignedVersion",
}
_LETTER_ORDER = "racwdxlti"


def can_sign(client: BlobClient) -> bool:
    credential = client.credential
    return isinstance(credential, SharedKey) or (credential.is_bearer and not credential.sas)


async def make_link(client: BlobClient, place: Address | str, permissions: str, expires: datetime) -> Secret:
    """A URL for one blob, or for the container that `place` names."""
    if client.read_only and set(permissions) - set("rl"):
        raise ReadOnly("make a link that can write")
    signer: Callable[[str], str]
    key_fields: dict[str, str] = {}
    if isinstance(client.credential, SharedKey):
        signer = client.credential.sign
    elif can_sign(client):
        signer, key_fields = await _delegation_key(client, expires)
    else:
        raise InvalidInput(
            "A SAS or anonymous access cannot sign links.", "Sign in with Entra ID or the key."
        )
    if isinstance(place, Address):
        resource = _signed_resource(place)
        path, moment = f"{place.container}/{place.name}", place.snapshot or place.version or ""
        url = client.endpoint.url_of(place)
    else:
        resource, path, moment = "c", place, ""
        url = client.endpoint.url_of(Folder(place)).removesuffix("/")
    fields = {
        "sv": _VERSION,
        "sr": resource,
        "sp": "".join(letter for letter in _LETTER_ORDER if letter in permissions),
        "se": _stamp(expires),
        "spr": "https" if client.endpoint.is_secure else "",
    }
    # Blank lines stand for fields that these links never set. There is no start time to be skewed.
    signer_lines = [*key_fields.values(), "", "", ""] if key_fields else [""]
    lines = [fields["sp"], "", fields["se"], f"/blob/{client.endpoint.account}/{path}", *signer_lines]
    lines += ["", fields["spr"], _VERSION, resource, moment]
    lines += ["" for _field in ("ses", *RESPONSE_OVERRIDES)]
    signature = Secret(signer("\n".join(lines)))
    token = encode_query(present({**fields, **key_fields, "sig": signature.reveal()}))
    return Secret(f"{url}{'&' if '?' in url else '?'}{token}")


def _signed_resource(address: Address) -> str:
    if address.snapshot:
        return "bs"
    return "bv" if address.version else "b"


async def _delegation_key(
    client: BlobClient, expires: datetime
) -> tuple[Callable[[str], str], dict[str, str]]:
    now = datetime.now(UTC)
    if expires - now > _LONGEST_DELEGATION:
        raise InvalidInput("A link signed through Entra ID lasts at most 7 days.", "Choose an earlier end.")
    span = [("Start", _stamp(now - timedelta(minutes=15))), ("Expiry", _stamp(expires))]
    query = {"restype": "service", "comp": "userdelegationkey"}
    headers = {"Content-Type": "application/xml"}
    call = Call(calls.DELEGATE, "POST", "/", query, headers, documents.write_list("KeyInfo", span))
    key = documents.children(documents.parse((await client.pipeline.send(call)).body, "UserDelegationKey"))
    try:
        value = base64.b64decode(Secret(key["Value"]).reveal())
        return partial(sign, value), {name: key[element] for name, element in _KEY_FIELDS.items()}
    except (KeyError, ValueError):
        raise documents.malformed("the delegation key is incomplete") from None


def _stamp(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
