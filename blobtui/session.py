"""One open account, and everything that works on it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from blobtui.catalog.catalog import Catalog
from blobtui.catalog.live.access import NO_ACCESS, Access
from blobtui.catalog.live.account_info import AccountInfo
from blobtui.catalog.live_catalog import LiveCatalog
from blobtui.connect.connection import Connection, Request, ShowDeviceCode
from blobtui.model.address import Address
from blobtui.rehydration.watcher import Watcher
from blobtui.rehydration.watchlist import Watchlist
from blobtui.rest.client import BlobClient
from blobtui.rest.network import Transport
from blobtui.settings import Settings
from blobtui.state import paths
from blobtui.state.store import Store

if TYPE_CHECKING:
    from tempfile import TemporaryDirectory

    from blobtui.cost.advisor import CostAdvisor
    from blobtui.inventory.opening import Opening
    from blobtui.inventory.runs import InventoryRun
    from blobtui.jobs.jobs import Jobs
    from blobtui.jobs.runner import Run
    from blobtui.lifecycle.advisor import LifecycleAdvisor
    from blobtui.lifecycle.handover import MergedPolicy, UnmergedRule
    from blobtui.lifecycle.merging import PolicyDocument
    from blobtui.lifecycle.policy import Rule
    from blobtui.rest.management.account_settings import Management


@dataclass(eq=False, repr=False)
class Session:
    """One open account. The parts that start-up does not need are made on first use."""

    connection: Connection
    client: BlobClient
    store: Store
    settings: Settings
    #: Lease ids and customer keys that the user has typed.
    accesses: dict[Address, Access] = field(default_factory=dict)
    #: The way to a simulated service, which then also stands in for Resource Manager.
    simulator: Transport | None = None
    #: False if it was opened for a local inventory report alone. Every request then fails.
    has_account: bool = True

    def __post_init__(self) -> None:
        self.account_info = AccountInfo(self.client, lambda: self.management)
        self.live = LiveCatalog(self.client, self.account_info, self.accesses)
        #: What is browsed: `live`, or an inventory report.
        self.catalog: Catalog = self.live
        self.watchlist = Watchlist(self.store, self.client.endpoint.url)
        self.watcher = Watcher(self.client, self.watchlist, self.settings.poll_interval)

    @cached_property
    def jobs(self) -> "Jobs":
        """The job engine. It is imported on first use, which is after the first rows are on screen."""
        from blobtui.changes.registry import decode_change
        from blobtui.jobs.jobs import Jobs
        from blobtui.jobs.journal import Journal

        journal = Journal(self.store, decode_change, self.settings.journal_days)
        return Jobs(
            self.client,
            self.account_info,
            journal,
            self.accesses,
            self.connection.request.profile,
            lambda: self.lifecycle.policy_if_quick(),
            self.watcher.queue_download,
        )

    @cached_property
    def management(self) -> "Management":
        from blobtui.rest.management.account_settings import Management, route_for, simulated_route

        endpoint, credential = self.connection.endpoint, self.connection.credential
        if self.simulator:
            return Management(endpoint.account, simulated_route(self.simulator))
        override = os.environ.get("BLOBTUI_RESOURCE_MANAGER")
        route = route_for(endpoint, credential, override, self.connection.request.ca_bundle)
        return Management(endpoint.account, route)

    @cached_property
    def advisor(self) -> "CostAdvisor":
        from blobtui.cost.advisor import CostAdvisor

        return CostAdvisor(self.connection.endpoint, self.account_info, self.management, self.settings.prices)

    @cached_property
    def lifecycle(self) -> "LifecycleAdvisor":
        from blobtui.lifecycle.advisor import LifecycleAdvisor

        return LifecycleAdvisor(self.account_info, self.management, self.advisor)

    async def export_rule(
        self, rule: "Rule", from_file: "PolicyDocument | None" = None
    ) -> "MergedPolicy | UnmergedRule":
        """Merge a rule into the account's policy, for which a file may stand in."""
        from blobtui.lifecycle.handover import export_rule
        from blobtui.lifecycle.merging import PolicyDocument

        if from_file is None and (named_earlier := self.lifecycle.policy_from_file):
            from_file = PolicyDocument.of_policy(named_earlier)
        return await export_rule(rule, from_file, self.management, self.connection.endpoint)

    def opening(self, run: "InventoryRun") -> "Opening":
        """What opens an inventory report as a catalog. The demo's cache lasts only as long as its account."""
        from blobtui.inventory.opening import Opening

        cache = Path(self._demo_cache.name) if self.is_demo else paths.inventory_cache()
        live = self.live if self.has_account else None
        return Opening(run.require_of(self.client.endpoint), cache, self.client, live)

    @cached_property
    def _demo_cache(self) -> "TemporaryDirectory[str]":
        from tempfile import TemporaryDirectory

        return TemporaryDirectory(prefix="blobtui-", ignore_cleanup_errors=True)

    def browse(self, catalog: Catalog) -> None:
        """Switch to another catalog, and close the previous one."""
        previous, self.catalog = self.catalog, catalog
        previous.close()

    @property
    def running(self) -> "list[Run]":
        return list(self.jobs.running) if "jobs" in vars(self) else []

    @property
    def is_demo(self) -> bool:
        return self.connection.request.demo

    def access(self, address: Address) -> Access:
        return self.accesses.get(address, NO_ACCESS)

    async def close(self) -> None:
        if self.running:
            await self.jobs.halt()
        self.browse(self.live)
        if "_demo_cache" in vars(self):
            self._demo_cache.cleanup()
        await self.watcher.save()
        await self.client.aclose()
        self.store.close()


#: Opens a session without any request to the service. It raises `InvalidInput` for a bad request.
Opener = Callable[[Request, ShowDeviceCode], Session]
