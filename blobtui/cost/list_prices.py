"""Azure's list prices: picking an account's meters from the price list, and a table to fall back on."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from blobtui.cost.pricing import INDEX_TAGS, MONITORING, OTHER_OPERATIONS, STORAGE, PriceBand, Prices
from blobtui.model.errors import InvalidInput
from blobtui.rest.management.retail_prices import Meter

REDUNDANCIES = ("LRS", "ZRS", "GRS", "RA-GRS", "GZRS", "RA-GZRS")
#: How a meter's name ends, the unit that it must have, and our name for it. The first match counts.
_METERS = (
    ("Data Stored", "1 GB/Month", STORAGE),
    ("Priority Data Retrieval", "1 GB", "high_retrieval_per_gib"),
    ("Priority Read Operations", "10K", "high_read_per_10k"),
    ("Data Retrieval", "1 GB", "retrieval_per_gib"),
    ("Read Operations", "10K", "read_per_10k"),
    ("Write Operations", "10K", "write_per_10k"),
    ("Data Write", "1 GB", "write_per_gib"),
    ("Monitoring Operations", "10K", MONITORING),
    ("Other Operations", "10K", OTHER_OPERATIONS),
    ("Index Tags", "10K/Month", INDEX_TAGS),
)
#: The product that has Smart's monitoring fee, under SKUs such as "Smart Tier ZRS".
_FEATURES = "Blob Features"
#: Read access to the second region changes only the price of storage, wherever Azure lists both.
_SAME_OPERATIONS = {"RA-GRS": "GRS", "RA-GZRS": "GZRS"}
_LISTED = "list prices for"
#: Regions whose price list is known to have no Archive. Fetched prices tell for any region.
WITHOUT_ARCHIVE = frozenset({"belgiumcentral"})

BUILT_IN = Prices(
    "USD",
    {
        "hot": {
            STORAGE: 0.0184,
            "write_per_10k": 0.05,
            "read_per_10k": 0.004,
            OTHER_OPERATIONS: 0.004,
            INDEX_TAGS: 0.03,
        },
        "cool": {STORAGE: 0.01, "write_per_10k": 0.10, "read_per_10k": 0.01, "retrieval_per_gib": 0.01},
        "cold": {STORAGE: 0.0036, "write_per_10k": 0.18, "read_per_10k": 0.10, "retrieval_per_gib": 0.03},
        "archive": {
            STORAGE: 0.002,
            "write_per_10k": 0.10,
            "read_per_10k": 5.0,
            "retrieval_per_gib": 0.02,
            "high_read_per_10k": 50.0,
            "high_retrieval_per_gib": 0.10,
        },
        "smart": {MONITORING: 0.04},
    },
    "built-in list prices for eastus2, LRS",
    "2026-10",
    {"hot": (PriceBand(0, 0.0184), PriceBand(51_200, 0.017664), PriceBand(512_000, 0.016928))},
)
#: Its other operations and index tags are from a published Infracost estimate, which quotes Azure's list.
BUILT_IN_EDITS = (
    "The built-in prices of other operations and index tags are undated, and not known to be eastus2's."
)


@dataclass(frozen=True)
class Offer:
    """What decides an account's list prices."""

    region: str
    redundancy: str
    kind: str | None = None
    hierarchical: bool = False

    @property
    def product(self) -> str:
        if self.kind == "BlobStorage":
            return "Blob Storage"
        if self.kind == "BlockBlobStorage":
            return "Premium Block Blob" + (" v2 Hierarchical Namespace" if self.hierarchical else "")
        if self.kind == "Storage":
            return "General Block Blob"
        return "General Block Blob v2" + (" Hierarchical Namespace" if self.hierarchical else "")

    @property
    def products(self) -> list[str]:
        """The products whose meters make up its prices."""
        may_have_smart = "ZRS" in self.redundancy and self.kind in (None, "StorageV2")
        return [self.product, _FEATURES] if may_have_smart else [self.product]

    def is_billed_at(self, name: str) -> bool:
        """False for a meter that is listed, but is not the one at which this account's edits are billed."""
        if name == OTHER_OPERATIONS:
            return self.kind != "Storage"  # general-purpose v1 bills most edits as writes
        return not (name == INDEX_TAGS and self.hierarchical)  # its tags have no index

    def __str__(self) -> str:
        return f"{self.region}, {self.redundancy}" + (", hierarchical" if self.hierarchical else "")


def parse_region(text: str) -> str:
    """Read a region's name. It takes the portal's spelling too: "(Europe) West Europe" is westeurope."""
    region = re.sub(r"^\(.*?\)|[\s_\"'-]", "", text.strip().lower())
    if not re.fullmatch(r"[a-z][a-z0-9]{1,39}", region):
        raise InvalidInput(f"'{text[:60]}' is not an Azure region.", "Write it like westeurope.")
    return region


def parse_redundancy(text: str) -> str:
    """Read the name of a redundancy. It takes an account's SKU too, such as Standard_RAGRS."""
    letters = re.sub(r"^(STANDARD|PREMIUM)(V2)?", "", re.sub(r"[\s_-]", "", text.upper()))
    for redundancy in REDUNDANCIES:
        if letters == redundancy.replace("-", ""):
            return redundancy
    raise InvalidInput(f"'{text[:60]}' is not a redundancy.", f"Use one of: {', '.join(REDUNDANCIES)}.")


def from_meters(meters: Collection[Meter], offer: Offer, currency: str, date: str) -> Prices:
    """An account's prices, picked from the meters of the price list.

    A meter that is absent, has another unit, or is listed at two prices stays unknown. Only an operation
    under read-access redundancy has a stand-in.
    """
    tiers: dict[str, dict[str, float]] = {}
    bands, stand_ins = {}, {}
    for (tier, name), listed in _bands(meters, offer, offer.redundancy).items():
        tiers.setdefault(tier, {})[name] = listed[0].price
        if name == STORAGE and len(listed) > 1:
            bands[tier] = listed
    if not any(STORAGE in prices for prices in tiers.values()):
        raise InvalidInput(
            f"Azure lists no storage price for {offer.product} in {offer}.",
            "Check the region and redundancy, or give your own under [prices] in config.toml.",
        )
    if other := _SAME_OPERATIONS.get(offer.redundancy):
        for (tier, name), listed in _bands(meters, offer, other).items():
            if name != STORAGE and tier in tiers and name not in tiers[tier]:
                tiers[tier][name] = listed[0].price
                stand_ins[f"{tier}.{name}"] = other
    if offer.kind in ("BlockBlobStorage", "Storage"):  # these have one price, and their blobs no tier
        tiers["none"] = tiers.get("premium") or tiers.get("standard") or {}
    return Prices(currency, tiers, f"{_LISTED} {offer}", date, bands, stand_ins)


def is_fetched(prices: Prices) -> bool:
    """True for prices from Azure's list, in which a tier that is absent is not sold."""
    return prices.source.startswith(_LISTED)


def _bands(
    meters: Collection[Meter], offer: Offer, redundancy: str
) -> dict[tuple[str, str], tuple[PriceBand, ...]]:
    """By tier and price name, the volume bands that are listed for a redundancy, the first one first."""
    found: dict[tuple[str, str], set[PriceBand]] = {}
    for meter in meters:
        tier, _, its_redundancy = meter.sku.replace("Smart Tier", "Smart").partition(" ")
        if meter.product in offer.products and its_redundancy == redundancy and (name := _price_name(meter)):
            found.setdefault((tier.lower(), name), set()).add(PriceBand(meter.from_units, meter.price))
    return {
        key: tuple(sorted(bands))
        for key, bands in found.items()
        if min(bands).start == 0
        and len({band.start for band in bands}) == len(bands)
        and offer.is_billed_at(key[1])
    }


def _price_name(meter: Meter) -> str | None:
    if "Iterative" in meter.name:
        return None
    for ending, unit, name in _METERS:
        if meter.name.endswith(ending):
            return name if meter.unit == unit else None
    return None
