"""The list prices that were fetched for an account, kept as a small file each."""

import hashlib
import json
import os
from dataclasses import asdict
from pathlib import Path

from blobtui.cost.pricing import PriceBand, Prices
from blobtui.model.errors import BlobError
from blobtui.rest.endpoint import Endpoint
from blobtui.state import paths


def load_prices(endpoint: Endpoint) -> Prices | None:
    """The prices kept for an account. None if there are none, or the file is damaged."""
    try:
        kept = json.loads(_file(endpoint).read_bytes())
        tiers = {
            tier: {name: float(price) for name, price in prices.items()}
            for tier, prices in kept["tiers"].items()
        }
        bands = {
            tier: tuple(PriceBand(float(start), float(price)) for start, price in kept["bands"][tier])
            for tier in tiers
            if tier in kept["bands"]
        }
        stand_ins = {name: str(redundancy) for name, redundancy in kept.get("stand_ins", {}).items()}
        return Prices(str(kept["currency"]), tiers, str(kept["source"]), str(kept["date"]), bands, stand_ins)
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None


def save_prices(endpoint: Endpoint, prices: Prices) -> None:
    file = _file(endpoint)
    partial = file.with_suffix(f".{os.getpid()}")
    try:
        file.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.parent.mkdir(exist_ok=True)
        partial.write_text(json.dumps(asdict(prices)))
        partial.replace(file)
    except OSError as error:
        raise BlobError(f"The prices cannot be kept in {file.parent}: {error.strerror}.") from None


def _file(endpoint: Endpoint) -> Path:
    return paths.prices_folder() / f"{hashlib.sha256(endpoint.primary_url.encode()).hexdigest()[:16]}.json"
