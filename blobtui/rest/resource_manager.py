"""Asking Resource Manager which storage accounts the signed-in user can see."""

import asyncio
import json
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

import httpx

from blobtui.rest.endpoint import Endpoint
from blobtui.rest.entra import EntraToken, TokenSource
from blobtui.rest.errors import BadReply, BlobError, InvalidInput
from blobtui.rest.network import diagnose, proxy_for, transport_for

_MAX_REPLY = 32 * 2**20
_PAGE_DEADLINE = 60  # seconds, however steadily the reply trickles
_OPTIONAL = "Listing accounts takes the Reader role; with a data role alone, type the account's name."


@dataclass(frozen=True)
class ListedAccount:
    endpoint: Endpoint
    subscription: str
    region: str


async def list_accounts(url: str, source: TokenSource, ca_bundle: str | None = None) -> list[ListedAccount]:
    url = url.rstrip("/")
    if not url.startswith("https://"):
        raise InvalidInput(f"An Entra token is never sent over plain HTTP, which {url} is.", "Use https://.")
    token = EntraToken(source, f"{url}/.default")
    await token.prepare()
    proxy = proxy_for(url)
    headers = {"Authorization": token.authorization("", "", {}, {}) or "", "Accept-Encoding": "identity"}
    async with httpx.AsyncClient(
        transport=transport_for(proxy, ca_bundle), headers=headers, timeout=20
    ) as http:
        at_once = asyncio.Semaphore(8)

        async def accounts_in(subscription: dict[str, Any]) -> list[ListedAccount]:
            path = (
                f"/subscriptions/{subscription['subscriptionId']}/providers/Microsoft.Storage/storageAccounts"
            )
            name = str(subscription.get("displayName", ""))
            async with at_once:
                return [
                    ListedAccount(Endpoint.parse(blob), name, str(item.get("location", "")))
                    async for item in _items(http, url, f"{path}?api-version=2023-05-01")
                    if (blob := item.get("properties", {}).get("primaryEndpoints", {}).get("blob"))
                ]

        try:
            subscriptions = [
                item async for item in _items(http, url, "/subscriptions?api-version=2022-12-01")
            ]
            results = await asyncio.gather(*map(accounts_in, subscriptions), return_exceptions=True)
            # One subscription that refuses should not hide the others.
            found = [account for result in results if isinstance(result, list) for account in result]
            if not found and (failure := next((r for r in results if isinstance(r, Exception)), None)):
                raise failure
        except (httpx.TransportError, TimeoutError) as error:
            raise diagnose(error, httpx.URL(url).host, proxy) from None
        except (ValueError, KeyError, TypeError, AttributeError, httpx.InvalidURL):
            raise BadReply("Resource Manager's reply could not be read.", _OPTIONAL) from None
    return sorted(found, key=lambda account: account.endpoint.account)


async def _items(http: httpx.AsyncClient, base: str, path: str) -> AsyncIterator[dict[str, Any]]:
    link, seen = base + path, set()
    while link and link not in seen:
        seen.add(link)
        if httpx.URL(link).copy_with(raw_path=b"/") != httpx.URL(base + "/"):
            raise BadReply(
                "Resource Manager's next page is on another host.", "The token was not sent there."
            )
        async with asyncio.timeout(_PAGE_DEADLINE), http.stream("GET", link) as response:
            if response.status_code != 200:
                raise BlobError(f"Resource Manager answered HTTP {response.status_code}.", _OPTIONAL)
            body = bytearray()
            async for chunk in response.aiter_raw():
                body += chunk
                if len(body) > _MAX_REPLY:
                    raise BadReply("Resource Manager's reply is past the limit of 32 MiB.", _OPTIONAL)
        page = json.loads(body)
        for item in page["value"]:
            yield item
        link = page.get("nextLink")
