"""Exchanges with the real service, from Microsoft's public SDK recordings, kept beside the checkout."""

import json
from pathlib import Path

import httpx
import pytest

from blobtui.rest import BlobClient
from tests.support.accounts import QUICK

FOLDER = Path(__file__).parents[3] / "shared/recorded"


def _read(file_name):
    if not FOLDER.is_dir():
        pytest.skip("the Azure recordings (../shared/recorded) are not beside this checkout")
    return (FOLDER / file_name).read_text(encoding="utf-8")


def response(name):
    return json.loads(_read(f"{name}.json"))["response"]


def sequence(name):
    """The records of a JSON Lines file."""
    return [json.loads(line) for line in _read(f"{name}.jsonl").split("\n") if line]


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


def management_sample(file_name):
    """Real policies, prices and replies of Resource Manager."""
    return json.loads(_read(f"../management/{file_name}"))
