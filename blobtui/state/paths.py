"""Where blobtui keeps its files."""

from pathlib import Path

import platformdirs


def config_file() -> Path:
    return platformdirs.user_config_path("blobtui", appauthor=False) / "config.toml"


def themes_folder() -> Path:
    return config_file().with_name("themes")


def prices_folder() -> Path:
    return state_file().with_name("prices")


def inventory_cache() -> Path:
    return platformdirs.user_cache_path("blobtui", appauthor=False) / "inventory"


def state_file() -> Path:
    return platformdirs.user_state_path("blobtui", appauthor=False) / "state.sqlite3"
