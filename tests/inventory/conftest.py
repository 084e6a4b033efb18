import pytest

from tests.cli.conftest import blobtui  # noqa: F401 - a fixture


@pytest.fixture(autouse=True)
def cache(isolated, tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("cache")
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))
    return folder / "blobtui/inventory"
