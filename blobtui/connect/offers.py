"""Secrets as they are found: in the environment, in a profile's variable, or pasted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from blobtui.rest.connection_string import looks_like_connection_string, parse_connection_string
from blobtui.rest.credentials import Credential, SasToken, SharedKey
from blobtui.rest.endpoint import Endpoint
from blobtui.rest.errors import InvalidInput
from blobtui.rest.location import parse_location, unwrap
from blobtui.rest.redaction import Secret


@dataclass(frozen=True)
class Offer:
    """Secrets, with whatever their source says about the account that they belong to."""

    endpoint: Endpoint | None = None
    account: str = ""
    #: Kept as text until the account's name is known.
    key: Secret | None = None
    signed: SharedKey | None = None
    sas: SasToken | None = None

    def fits(self, endpoint: Endpoint, trusted: bool) -> bool:
        """Whether these secrets may go to an endpoint. `trusted` means Azure's, or named by the user."""
        if self.endpoint:
            return endpoint.url in (self.endpoint.url, self.endpoint.secondary_url)
        return trusted and self.account in ("", endpoint.account)

    def credential(self, endpoint: Endpoint, auth: str | None) -> Credential | None:
        if auth != "sas" and (self.signed or self.key):
            return self.signed or SharedKey(endpoint.account, self.key.reveal() if self.key else "")
        return self.sas if auth != "key" else None


def offer_from_text(text: str) -> Offer:
    """A connection string, a SAS URL, a SAS or an account key."""
    text = unwrap(text)
    if looks_like_connection_string(text):
        parsed = parse_connection_string(text)
        credential = parsed.credential
        return Offer(
            parsed.endpoint,
            parsed.endpoint.account,
            signed=credential if isinstance(credential, SharedKey) else None,
            sas=credential if isinstance(credential, SasToken) else None,
        )
    if text.lower().startswith(("http://", "https://")):
        location = parse_location(text)
        return Offer(location.endpoint, sas=SasToken(location.sas) if location.sas else None)
    if "sig=" in text or "&" in text or text.startswith(("?", "sv=", "sp=")):
        return Offer(sas=SasToken(text))
    return Offer(key=Secret(text))


def offer_from_environment(env: Mapping[str, str]) -> Offer:
    """The az CLI's variables. As there, a connection string wins over the others."""
    name = ""

    def get(suffix: str) -> str:
        nonlocal name
        name = f"AZURE_STORAGE_{suffix}"
        return unwrap(env.get(name, ""))

    try:
        if text := get("CONNECTION_STRING"):
            parse_connection_string(text)
            return offer_from_text(text)
        offer = Offer(account=get("ACCOUNT").lower())
        if url := get("SERVICE_ENDPOINT") or get("ACCOUNT_URL"):
            offer = replace(offer, endpoint=Endpoint.parse(url, offer.account))
        if key := get("KEY"):
            offer = replace(offer, key=Secret(key))
        if token := get("SAS_TOKEN"):
            offer = replace(offer, sas=SasToken(token))
    except InvalidInput as error:
        raise InvalidInput(f"{name} is not usable. {error.cause}", error.next_step) from None
    return offer
