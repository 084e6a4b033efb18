"""Entra ID bearer tokens: caching, early refresh and tenant challenges."""

import asyncio
import base64
import contextlib
import json
import re
import time
from collections.abc import Callable, Mapping

from blobtui.model.errors import SignInFailed
from blobtui.model.redaction import Secret
from blobtui.rest.auth.credentials import Credential
from blobtui.text.streams import in_daemon_thread

STORAGE_SCOPE = "https://storage.azure.com/.default"
_REFRESH_AHEAD = 300
_REFRESH_PAUSE = 30  # a source may hand back the same token until it is nearly spent

#: A function that takes a scope and perhaps a tenant, and returns a token and its expiry. It may block.
TokenSource = Callable[[str, str | None], tuple[str, float]]


class EntraToken(Credential):
    """A bearer token from a `TokenSource`, which is never called on the event loop."""

    is_bearer = True

    def __init__(
        self, source: TokenSource, scope: str = STORAGE_SCOPE, clock: Callable[[], float] = time.time
    ) -> None:
        self._source = source
        self._scope = scope
        self._clock = clock
        self._tenant: str | None = None
        self._token: Secret | None = None
        self._expires = 0.0
        self._refresh_at = 0.0
        self._claims: dict[str, object] = {}
        self._fetch: asyncio.Future[None] | None = None

    @property
    def identity(self) -> str:
        names = ("upn", "preferred_username", "unique_name", "email", "app_displayname", "appid", "oid")
        who = next((self._claims[name] for name in names if self._claims.get(name)), None)
        return f"Entra: {who}" if who else "Entra ID"

    @property
    def object_id(self) -> str | None:
        """Whose token it is, once there is one that says so."""
        return str(self._claims.get("oid") or "") or None

    def for_scope(self, scope: str) -> "EntraToken":
        """The same sign-in and tenant, for another service."""
        token = EntraToken(self._source, scope, self._clock)
        token._tenant = self._tenant
        return token

    async def prepare(self) -> None:
        if self._token and self._clock() < self._refresh_at:
            return
        # One fetch serves every waiting request, so a device code is asked for once.
        if self._fetch is None or self._fetch.done():
            self._fetch = asyncio.ensure_future(self._refresh())
            self._fetch.add_done_callback(lambda fetch: fetch.cancelled() or fetch.exception())
        await asyncio.shield(self._fetch)

    async def _refresh(self) -> None:
        try:
            token, self._expires = await in_daemon_thread(lambda: self._source(self._scope, self._tenant))
        except SignInFailed:
            if not self._token or self._clock() >= self._expires:
                raise
        else:
            self._token, self._claims = Secret(token), _claims(token)
        early = max(self._expires - _REFRESH_AHEAD, self._clock() + _REFRESH_PAUSE)
        self._refresh_at = min(early, self._expires)

    def authorization(
        self, method: str, path: str, query: Mapping[str, str], headers: Mapping[str, str]
    ) -> str | None:
        return f"Bearer {self._token.reveal()}" if self._token else None

    def recover(self, rejected: str | None, challenge: str) -> bool:
        tenant = challenged_tenant(challenge)
        if tenant and self._tenant is None and tenant != self._claims.get("tid"):
            self._tenant = tenant
            self._refresh_at = self._expires = 0.0
        elif rejected == self.authorization("", "", {}, {}):
            self._refresh_at = self._expires = 0.0
        return True


def challenged_tenant(challenge: str) -> str | None:
    """The tenant that a 401's challenge names. A challenge may choose neither authority nor resource."""
    found = re.search(r"""authorization_uri\s*=\s*["']?https://[^/\s"']+/([A-Za-z0-9.-]+)""", challenge)
    return found[1] if found else None


def _claims(token: str) -> dict[str, object]:
    """The claims in a token. They are not verified, and are for display only."""
    with contextlib.suppress(ValueError, IndexError):
        claims = json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
        if isinstance(claims, dict):
            return claims
    return {}
