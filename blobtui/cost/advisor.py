"""What an estimate needs to know of an account besides its blobs: its kind, region and prices."""

import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from blobtui.catalog.live.account_info import AccountInfo
from blobtui.cost import list_prices
from blobtui.cost.price_cache import load_prices, save_prices
from blobtui.cost.pricing import Prices
from blobtui.model.account import Account
from blobtui.model.address import Folder
from blobtui.model.errors import InvalidInput
from blobtui.model.include import HISTORY, Include
from blobtui.rest.endpoint import Endpoint
from blobtui.rest.management.account_settings import Management, Unknown
from blobtui.rest.management.retail_prices import fetch_meters, price_list_for


@dataclass(frozen=True)
class AccountFacts:
    """What decides an account's prices and tiers. Whatever is None is unknown."""

    account: Account
    region: str | None = None
    tracks_access: bool | None = None
    versioning: bool | None = None

    def missed(self, left_out: set[str]) -> set[str]:
        """The kinds in `left_out` that may exist. A hierarchical account that refuses snapshots has none."""
        return left_out - {Include.SNAPSHOTS} if self.account.hierarchical else left_out

    def hidden_history(self, left_out: set[str]) -> list[str]:
        """The kinds in `left_out` that may share blocks with the current blobs."""
        if self.account.hierarchical:
            return []
        possible = HISTORY - {Include.VERSIONS} if self.versioning is False else HISTORY
        return sorted(left_out & possible)

    @property
    def redundancy(self) -> str | None:
        try:
            return list_prices.parse_redundancy(self.account.sku or "")
        except InvalidInput:
            return None


def about_hidden_history(kinds: Iterable[str]) -> str:
    """What a report says of `AccountFacts.hidden_history`."""
    return (
        f"Any {' or '.join(kinds)} could turn a saving into a loss, and they could not be listed. So the "
        "worst case takes each blob to have some that share its blocks. A scan or an inventory report "
        "that includes them would tell."
    )


class CostAdvisor:
    """Reads one account's facts, and holds the prices that its estimates use."""

    def __init__(
        self, endpoint: Endpoint, account_info: AccountInfo, management: Management, configured: Prices | None
    ) -> None:
        self._endpoint = endpoint
        self._account_info = account_info
        self._management = management
        self._configured = configured
        self._fetched = load_prices(endpoint)

    async def facts(self, near: Folder) -> AccountFacts:
        account, resource, service = await asyncio.gather(
            self._account_info.account(near.container),
            self._management.account(),
            self._management.blob_service(),
        )
        if isinstance(resource, Unknown):
            return AccountFacts(account)
        account = Account(resource.sku, resource.kind, resource.hierarchical)
        if isinstance(service, Unknown):
            return AccountFacts(account, resource.region)
        return AccountFacts(account, resource.region, service.tracks_last_access, service.versioning)

    @property
    def prices(self) -> Prices:
        """The prices in use: the user's own, or else the fetched ones, or else the built-in ones."""
        if self._configured and self._configured.tiers:
            return self._configured
        return self._fetched or list_prices.BUILT_IN

    def check_may_fetch(self, env: Mapping[str, str]) -> str:
        """Return the address of the price list. Raises if fetched prices would not be used."""
        if self.prices is self._configured:
            raise InvalidInput(
                "Your own [prices] come before list prices.",
                "Remove its tiers from config.toml to use those.",
            )
        return price_list_for(self._endpoint, env.get("BLOBTUI_PRICE_LIST"))

    async def fetch_prices(
        self, url: str, near: Folder, region: str | None, redundancy: str | None, ca_bundle: str | None
    ) -> Prices:
        """Fetch the account's list prices, and keep them.

        `region` and `redundancy` are as typed, and are needed where the account does not tell them.
        """
        facts = await self.facts(near)
        region, redundancy = region or facts.region, redundancy or facts.redundancy
        if not (region and redundancy):
            what = "redundancy" if region else "region"
            raise InvalidInput(
                f"This sign-in cannot read the account's {what}.",
                f"Give the {what}, as the account's page in the portal shows it.",
            )
        offer = list_prices.Offer(
            list_prices.parse_region(region),
            list_prices.parse_redundancy(redundancy),
            facts.account.kind,
            bool(facts.account.hierarchical),
        )
        currency = (self._configured.currency.strip().upper() if self._configured else "") or "USD"
        if not (len(currency) == 3 and currency.isascii() and currency.isalpha()):
            raise InvalidInput(f"'{currency}' in [prices] is not a currency code.", "Write it like EUR.")
        meters = []
        for product in offer.products:
            meters += await fetch_meters(url, offer.region, product, currency, ca_bundle)
        self._fetched = list_prices.from_meters(meters, offer, currency, f"{datetime.now(UTC):%Y-%m-%d}")
        save_prices(self._endpoint, self._fetched)
        return self._fetched
