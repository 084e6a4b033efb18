import pytest

from tests.support.accounts import session_on


@pytest.fixture
async def managed(service, wire):
    """A session for which the simulated service also answers as Resource Manager."""
    session = session_on(wire.client(), simulator=service.transport())
    yield session
    await session.close()
