import pytest

from blobtui.state import paths
from tests.cli.conftest import blobtui  # noqa: F401 - a fixture


@pytest.fixture
def cache():
    return paths.inventory_cache()
