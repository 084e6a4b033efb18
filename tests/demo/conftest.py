import pytest
from azure.storage.blob import BlobServiceClient

from blobtui.demo import ACCOUNT, ACCOUNT_KEY, DemoService
from tests.demo.harness import Clock
from tests.support.server import serve


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def options():
    """Arguments for the service. Parametrize this to test another kind of account."""
    return {}


@pytest.fixture
def service(clock, options):
    service = DemoService(clock, **options)
    service.add_container("box")
    service.add_container("soft", soft_delete_days=7)
    service.add_container("vault", version_immutability=True, soft_delete_days=7)
    return service


@pytest.fixture
def connect(service):
    with serve(service.handle) as server:

        def client(credential):
            url = f"{server.url}/{ACCOUNT}"
            return BlobServiceClient(url, credential, retry_total=0, use_env_settings=False)

        yield client


@pytest.fixture
def sdk(connect):
    with connect({"account_name": ACCOUNT, "account_key": ACCOUNT_KEY}) as client:
        yield client


@pytest.fixture
def box(sdk):
    return sdk.get_container_client("box")


@pytest.fixture
def vault(sdk):
    return sdk.get_container_client("vault")


@pytest.fixture
def blob(box):
    return box.get_blob_client("b")
