"""What is known about the account and its containers. A refusal to tell counts as unknown."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from blobtui.catalog.live.fallbacks import FEATURE_REFUSALS
from blobtui.catalog.live.lookup import EarlierForms, peek, read_earlier_forms
from blobtui.model.account import Account, Container, ContainerImmutability
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import BlobError, ServiceError
from blobtui.model.include import PROTECTION, Include
from blobtui.model.protection import has_container_policy
from blobtui.rest import files
from blobtui.rest.client import BlobClient

if TYPE_CHECKING:
    from blobtui.rest.management.account_settings import ContainerPolicy, Management

T = TypeVar("T")
_FRESH_FOR = 300
#: A review waits this long to learn whether versioning is on. It can do without.
_SECONDS_FOR_VERSIONING = 3


class AccountInfo:
    """Reads the properties of an account and its containers, and keeps each answer for a few minutes."""

    def __init__(self, client: BlobClient, management: "Callable[[], Management] | None" = None) -> None:
        self._client = client
        self._management = management
        self._used_management: Management | None = None
        self._asked: dict[tuple[str, str], tuple[float, asyncio.Future[Any]]] = {}

    def forget(self) -> None:
        self._asked.clear()
        if self._used_management:
            self._used_management.forget()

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
        """Tell from a listing whether the account is hierarchical.

        No data role may read account information, but a hierarchical listing gives resource types.
        """
        for include in ((), (Include.DELETED,)):
            if blobs := await peek(self._client, Folder(container), 1, include):
                return Account(hierarchical=bool(blobs[0].resource_type or blobs[0].deletion_id))
        return Account()

    async def earlier(self, address: Address, afresh: bool = False) -> EarlierForms:
        """One blob's previous versions and snapshots. `afresh` replaces the answer that is kept."""
        question = ("earlier", str(address))
        if afresh:
            self._asked.pop(question, None)
        found = await self._ask(question, lambda: read_earlier_forms(self._client, address))
        return found or EarlierForms([], is_whole=False)

    async def may_keep_versions(self, near: Address) -> bool:
        """False if versioning is known to be off. On a flat account, only Resource Manager tells that."""
        if (await self.account(near)).hierarchical:
            return False
        return await self._ask(("versioning", ""), self._read_versioning) is not False

    async def _read_versioning(self) -> bool | None:
        from blobtui.rest.management.account_settings import Unknown

        self._used_management = self._management() if self._management else None
        if self._used_management is None:
            return None
        try:
            told = await asyncio.wait_for(self._used_management.blob_service(), _SECONDS_FOR_VERSIONING)
        except TimeoutError:
            return None
        return None if isinstance(told, Unknown) else told.versioning

    async def container(self, name: str) -> Container | None:
        return await self._ask(("container", name), lambda: self._client.get_container(name))

    async def immutability(self, name: str) -> ContainerImmutability:
        found = await self._ask(("immutability", name), lambda: self._read_immutability(name))
        return found or ContainerImmutability(doubt=f"The properties of container {name} could not be read.")

    async def container_policy(self, name: str) -> "ContainerPolicy | None":
        """The length and state of a container's retention policy, where Resource Manager tells them."""
        from blobtui.rest.management.account_settings import Unknown

        self._used_management = self._management() if self._management else None
        told = await self._used_management.container(name) if self._used_management else None
        return None if told is None or isinstance(told, Unknown) else told.policy

    async def add_immutability(self, blobs: Iterable[Blob]) -> list[Blob]:
        """The blobs, each with what protects its container."""
        return [
            replace(blob, container_immutability=await self.immutability(blob.address.container))
            for blob in blobs
        ]

    async def _read_immutability(self, name: str) -> ContainerImmutability:
        from blobtui.rest.management.account_settings import Unknown

        container = await self._client.get_container(name)
        found = ContainerImmutability(has_container_policy(container), container.has_legal_hold)
        if container.version_immutability is not False and await self._hides_blob_protection(name):
            doubt = f"The policies and holds of the blobs in {name} may not be listed."
            return found._replace(hides_blob_protection=True, doubt=doubt)
        if not found.has_policy:
            return found
        self._used_management = self._management() if self._management else None
        told = await self._used_management.container(name) if self._used_management else Unknown("")
        if isinstance(told, Unknown) or told.policy is None:
            reason = told.reason if isinstance(told, Unknown) else "Resource Manager does not show it."
            unknown = f"The length of the policy on {name} is unknown, and so is whether it is locked."
            return found._replace(doubt=f"{unknown} {reason}".strip())
        policy = told.policy
        return found._replace(
            days=policy.days, protected_appends=policy.protected_appends, locked=policy.locked
        )

    async def _hides_blob_protection(self, container: str) -> bool:
        try:
            await peek(self._client, Folder(container), 1, PROTECTION)
        except ServiceError as error:
            if error.transient:
                raise
            return error.status not in FEATURE_REFUSALS  # without the feature, there is nothing to hide
        return False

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
