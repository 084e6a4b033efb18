"""The user's `config.toml`."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from blobtui.rest.endpoint import CLOUDS, Endpoint
from blobtui.rest.errors import InvalidInput
from blobtui.rest.location import parse_location
from blobtui.rules.costs import PRICE_NAMES, Prices
from blobtui.rules.tiers import PREMIUM, STANDARD
from blobtui.state.toml_files import check_table, read_toml, suggest

AUTH_METHODS = (
    "key",
    "sas",
    "cli",
    "service-principal",
    "workload-identity",
    "managed-identity",
    "device-code",
    "anonymous",
)
_KEEP_SECRETS_OUT = "Put it in an environment variable, and name that in 'secret_env'."
_AUTH_ALIASES = {"login": "cli", "az": "cli", "azure-cli": "cli", "account-key": "key"}
_TOP_LEVEL: dict[str, type] = {
    "theme": str,
    "row_limit": int,
    "poll_interval": float,
    "ca_bundle": str,
    "download_folder": str,
    "columns": list,
    "keys": dict,
    "profiles": dict,
    "prices": dict,
}


@dataclass(frozen=True)
class Profile:
    account_name: str | None = None
    endpoint: str | None = None
    location: str | None = None
    auth: str | None = None
    tenant: str | None = None
    cloud: str | None = None
    #: The name of the environment variable that holds the secret, never the secret.
    secret_env: str | None = None
    ca_bundle: str | None = None
    api_version: str | None = None
    read_only: bool = False
    production: bool = False


@dataclass(frozen=True)
class Settings:
    theme: str | None = None
    row_limit: int = 2_000_000
    poll_interval: float | None = None
    ca_bundle: str | None = None
    download_folder: str | None = None
    #: The names of the table's columns; None leaves them to the terminal's width.
    columns: Sequence[str] | None = None
    keys: Mapping[str, str] = field(default_factory=dict)
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    prices: Prices | None = None


def load_settings(path: Path) -> Settings:
    if not os.path.exists(path):
        return Settings()
    table = read_toml(path)
    if isinstance(table.get("columns"), str):  # as --columns takes them
        table["columns"] = [table["columns"]]
    check_table(table, _TOP_LEVEL, str(path))
    if not all(isinstance(name, str) for name in table.get("columns", ())):
        raise InvalidInput(f"'columns' in {path} must hold names in quotes.", 'Write ["size", "tag:env"].')
    for name in ("row_limit", "poll_interval"):
        if not 0 < table.get(name, 1) < math.inf:
            raise InvalidInput(f"'{name}' in {path} must be above zero.", "Correct it.")
    keys = table.get("keys", {})
    check_table(keys, dict.fromkeys(keys, str), f"[keys] of {path}")
    profiles = {
        name: _profile(profile, f"[profiles.{name}] of {path}")
        for name, profile in table.get("profiles", {}).items()
    }
    prices = _prices(table["prices"], path) if "prices" in table else None
    return replace(Settings(**table), profiles=profiles, prices=prices)


def parse_auth(text: str) -> str:
    name = re.sub(r"[\s_]+", "-", text.strip().lower())
    return _choice(_AUTH_ALIASES.get(name, name), AUTH_METHODS, "a way to sign in")


def parse_cloud(text: str) -> str:
    return _choice(text.strip().lower(), CLOUDS, "an Azure cloud")


def _choice(text: str, known: Collection[str], what: str) -> str:
    if text not in known:
        raise InvalidInput(f"'{text[:40]}' is not {what}.", suggest(text, known))
    return text


def _profile(table: object, where: str) -> Profile:
    if isinstance(table, dict) and not {"key", "account_key", "sas", "connection_string"}.isdisjoint(table):
        raise InvalidInput(f"{where} holds a secret.", _KEEP_SECRETS_OUT)
    kinds: dict[str, type] = {each.name: bool if each.type is bool else str for each in fields(Profile)}
    values: dict[str, Any] = {
        key: value.strip() if isinstance(value, str) else value
        for key, value in check_table(table, kinds, where).items()
    }
    if empty := next((key for key, value in values.items() if value == ""), None):
        raise InvalidInput(f"'{empty}' in {where} is empty.", "Fill it in, or remove it.")
    if "secret_env" in values:
        values["secret_env"] = values["secret_env"].removeprefix("$")
        if not re.fullmatch(r"[A-Za-z_]\w{0,79}", values["secret_env"], re.ASCII):
            raise InvalidInput(
                f"'secret_env' in {where} is not the name of an environment variable.",
                "Give the variable's name, not the secret.",
            )
    try:
        for key, parse in (("auth", parse_auth), ("cloud", parse_cloud)):
            if key in values:
                values[key] = parse(values[key])
        if "endpoint" in values:
            Endpoint.parse(values["endpoint"])
        if "location" in values and parse_location(values["location"]).sas:
            raise InvalidInput("The location holds a secret.", _KEEP_SECRETS_OUT)
    except InvalidInput as error:
        raise InvalidInput(f"{where}: {error.cause}", error.next_step) from None
    return Profile(**values)


def _prices(table: dict[str, Any], path: Path) -> Prices:
    tiers: dict[str, type] = {tier.lower(): dict for tier in (*STANDARD, "Smart", *PREMIUM)}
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
