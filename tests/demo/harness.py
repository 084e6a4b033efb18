"""Shared by the tests of the simulated service."""

import contextlib

import httpx
import pytest
from azure.core.exceptions import HttpResponseError

from blobtui.demo import ENDPOINT

DAY = 86_400
LEASE = "11111111-2222-3333-4444-555555555555"
OTHER_LEASE = "99999999-2222-3333-4444-555555555555"


class Clock:
    def __init__(self):
        self.now = 1_790_000_000.0

    def __call__(self):
        return self.now


@contextlib.contextmanager
def refused(status, code):
    with pytest.raises(HttpResponseError) as caught:
        yield
    assert (caught.value.status_code, caught.value.response.headers["x-ms-error-code"]) == (status, code)


def raw_request(method, target, headers=None, content=None):
    """For requests that the SDK will not make."""
    headers = {"Authorization": "Bearer any", "x-ms-version": "2025-11-05", **(headers or {})}
    return httpx.Request(method, ENDPOINT + target, headers=headers, content=content)


def send(service, method, target, headers=None, content=None):
    response = service.handle(raw_request(method, target, headers, content))
    response.read()
    return response


def names(items):
    return [item.name for item in items]
