"""Reading and checking the user's `config.toml`, and keeping a theme in it."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from blobtui.connect.profiles import ConnectionSettings, read_profile
from blobtui.model.enums import Tier
from blobtui.model.errors import InvalidInput
from blobtui.model.tiers import PREMIUM, STANDARD
from blobtui.text.toml_files import check_table, read_toml

if TYPE_CHECKING:
    from blobtui.cost.pricing import Prices

_TOP_LEVEL: dict[str, type] = {
    "theme": str,
    "row_limit": int,
    "poll_interval": float,
    "journal_days": int,
    "ca_bundle": str,
    "download_folder": str,
    "columns": list,
    "keys": dict,
    "profiles": dict,
    "prices": dict,
}


@dataclass(frozen=True)
class Settings(ConnectionSettings):
    """Everything that `config.toml` can set, with the defaults."""

    theme: str | None = None
    row_limit: int = 2_000_000
    poll_interval: float | None = None
    #: How long the journal keeps a job after it has ended.
    journal_days: int = 90
    download_folder: str | None = None
    #: The names of the table's columns; None leaves them to the terminal's width.
    columns: Sequence[str] | None = None
    keys: Mapping[str, str] = field(default_factory=dict)
    prices: "Prices | None" = None


def load_settings(path: Path) -> Settings:
    if not os.path.exists(path):
        return Settings()
    table = read_toml(path)
    if isinstance(table.get("columns"), str):  # as --columns takes them
        table["columns"] = [table["columns"]]
    check_table(table, _TOP_LEVEL, str(path))
    if not all(isinstance(name, str) for name in table.get("columns", ())):
        raise InvalidInput(f"'columns' in {path} must hold names in quotes.", 'Write ["size", "tag:env"].')
    for name in ("row_limit", "poll_interval", "journal_days"):
        if not 0 < table.get(name, 1) < math.inf:
            raise InvalidInput(f"'{name}' in {path} must be above zero.", "Correct it.")
    keys = table.get("keys", {})
    check_table(keys, dict.fromkeys(keys, str), f"[keys] of {path}")
    profiles = {
        name: read_profile(profile, f"[profiles.{name}] of {path}")
        for name, profile in table.get("profiles", {}).items()
    }
    prices = _prices(table["prices"], path) if "prices" in table else None
    return replace(Settings(**table), profiles=profiles, prices=prices)


def keep_theme(path: Path, name: str) -> None:
    """Name a theme in the config file. Its comments, layout, encoding and permissions stay as they are."""
    from blobtui.text.toml_editing import exact_encoding, with_text_value  # not needed to start
    from blobtui.transfer.new_file import replace_bytes

    by_hand = f'Write theme = "{name}" at its top yourself.'
    target = Path(os.path.realpath(path))  # a link into a folder of dotfiles stays a link
    try:
        raw = b""
        if target.exists():
            read_toml(path)  # which says what is wrong with a broken one
            raw = target.read_bytes()
            if not os.access(target, os.W_OK):
                raise InvalidInput(f"{path} is read-only.", by_hand)
        encoding = exact_encoding(raw)
        text = with_text_value(raw.decode(encoding), "theme", name)
        if text is None:
            raise InvalidInput(f"The theme in {path} is written in a way that cannot be replaced.", by_hand)
        target.parent.mkdir(parents=True, exist_ok=True)
        replace_bytes(target, text.encode(encoding))
    except OSError as error:
        raise InvalidInput(f"{path} cannot be written: {error.strerror}.", by_hand) from None


def _prices(table: dict[str, Any], path: Path) -> "Prices":
    from blobtui.cost.pricing import PRICE_NAMES, Prices  # most starts need no prices

    tiers: dict[str, type] = {tier.lower(): dict for tier in (*STANDARD, Tier.SMART, *PREMIUM)}
    table = check_table(
        {k.lower(): v for k, v in table.items()}, {"currency": str, **tiers}, f"[prices] of {path}"
    )
    currency = table.pop("currency", "")
    for tier, prices in table.items():
        where = f"[prices.{tier}] of {path}"
        check_table(prices, dict.fromkeys(PRICE_NAMES, float), where)
        if not all(0 <= price < math.inf for price in prices.values()):
            raise InvalidInput(f"{where} has a price below zero, or not a number.", "Correct it.")
    return Prices(currency, table)
