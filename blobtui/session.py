"""One open account, and everything that works on it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from blobtui.catalog.access import NO_ACCESS, Access
from blobtui.catalog.facts import Facts
from blobtui.changes import immutability, pairs, tier, upkeep  # noqa: F401 - so the journal knows every kind
from blobtui.changes.jobs import Jobs
from blobtui.connect.connection import Connection, Request, ShowDeviceCode
from blobtui.rehydration.watcher import Watcher
from blobtui.rehydration.watchlist import Watchlist
from blobtui.rest.address import Address
from blobtui.rest.client import BlobClient
from blobtui.state.settings import Settings
from blobtui.state.store import Store
from blobtui.transfer import download, upload  # noqa: F401 - likewise


@dataclass(eq=False, repr=False)
class Session:
    connection: Connection
    client: BlobClient
    store: Store
    settings: Settings
    #: Lease ids and customer keys that the user has typed.
    accesses: dict[Address, Access] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.facts = Facts(self.client)
        self.jobs = Jobs(self.client, self.facts, self.store, self.accesses, self.connection.request.profile)
        self.watchlist = Watchlist(self.store, self.client.endpoint.url)
        self.watcher = Watcher(self.client, self.watchlist, self.settings.poll_interval)

    @property
    def is_demo(self) -> bool:
        return self.connection.request.demo

    def access(self, address: Address) -> Access:
        return self.accesses.get(address, NO_ACCESS)

    async def close(self) -> None:
        await self.jobs.halt()
        await self.watcher.save()
        await self.client.aclose()
        self.store.close()


#: Opens a session without any request to the service. It raises `InvalidInput` for a bad request.
Opener = Callable[[Request, ShowDeviceCode], Session]
