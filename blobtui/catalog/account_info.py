"""What is known about the account and its containers. A refusal to tell counts as unknown."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from blobtui.catalog.lookup import read_earlier
from blobtui.rest import files
from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.rest.errors import BlobError
from blobtui.rest.models import Account, Blob, Container

T = TypeVar("T")
_FRESH_FOR = 300


class AccountInfo:
    def __init__(self, client: BlobClient) -> None:
        self._client = client
        self._asked: dict[tuple[str, str], tuple[float, asyncio.Future[Any]]] = {}

    def forget(self) -> None:
        self._asked.clear()

    async def account(self, near: Address | str = "") -> Account:
        sas = self._client.credential.sas
        if isinstance(near, Address) and not (sas and sas.is_for_one_blob):
            near = near.container
        if account := await self._ask(("account", ""), lambda: self._client.get_account(near)):
            return account
        container = near.container if isinstance(near, Address) else near
        if not container:
            return Account()
        return await self._ask(("namespace", container), lambda: self._infer_account(container)) or Account()

    async def _infer_account(self, container: str) -> Account:
        """No data role may read account information, but a hierarchical listing gives resource types."""
        for include in ((), ("deleted",)):
            page = await anext(
                self._client.list_blobs(container, include=include, page_size=1, read_ahead=False)
            )
            if page.items:
                return Account(hierarchical=bool(page.items[0].resource_type or page.items[0].deletion_id))
        return Account()

    async def earlier(self, address: Address) -> list[Blob]:
        """One blob's previous versions and snapshots."""
        return await self._ask(("earlier", str(address)), lambda: read_earlier(self._client, address)) or []

    async def container(self, name: str) -> Container | None:
        return await self._ask(("container", name), lambda: self._client.get_container(name))

    async def soft_delete_days(self) -> int | None:
        return await self._ask(("soft delete", ""), lambda: files.soft_delete_days(self._client))

    async def _ask(self, question: tuple[str, str], request: Callable[[], Awaitable[T]]) -> T | None:
        async def answer() -> T | None:
            try:
                return await request()
            except BlobError as error:
                if error.is_outage or error.transient:
                    self._asked.pop(question, None)
                return None

        asked = self._asked.get(question)
        if asked is None or time.monotonic() - asked[0] > _FRESH_FOR:
            asked = self._asked[question] = time.monotonic(), asyncio.ensure_future(answer())
        result: T | None = await asyncio.shield(asked[1])
        return result
