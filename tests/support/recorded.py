"""Exchanges with the real service, from Microsoft's public SDK recordings, kept beside the checkout."""

import json
from pathlib import Path

import httpx
import pytest

from blobtui.rest import BlobClient
from tests.support.accounts import QUICK

FOLDER = Path(__file__).parents[3] / "shared/recorded"


def response(name):
    if not FOLDER.is_dir():
        pytest.skip("the Azure recordings (../shared/recorded) are not beside this checkout")
    return json.loads((FOLDER / f"{name}.json").read_text())["response"]


def replaying(name, credential=None):
    """A client that gets the recorded response to whatever it asks."""
    recorded = response(name)
    headers = {k: v for k, v in recorded["headers"].items() if k.lower() != "transfer-encoding"}

    def answer(request):
        return httpx.Response(
            recorded["status"], headers=headers, stream=httpx.ByteStream(recorded["body"].encode())
        )

    transport = httpx.MockTransport(answer)
    return BlobClient(
        "https://recorded.blob.core.windows.net", credential, transport=transport, retries=QUICK
    )
