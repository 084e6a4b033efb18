"""The simulated service answers recorded traffic as Azure did."""

from urllib.parse import urlsplit

import httpx
import pytest
from lxml import etree

from blobtui.demo import ACCOUNT, DemoService
from tests.demo.replay import Replay
from tests.support import recorded

HIERARCHICAL_HEADERS = (
    "x-ms-error-code",
    "x-ms-resource-type",
    "x-ms-meta-hdi_isfolder",
    "x-ms-delete-type-permanent",
    "x-ms-blob-type",
    "x-ms-access-tier",
    "x-ms-lease-state",
)


def test_every_recorded_sequence_gets_azures_answers():
    scenarios = recorded.sequence("scenarios")
    assert len(scenarios) >= 211
    differences = [(scenario["name"], Replay(scenario).differences()) for scenario in scenarios]
    assert [(name, found) for name, found in differences if found] == []


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("x-ms-error-code", "ConditionNotMet"),
        ("x-ms-access-tier", "Cool"),
        ("x-ms-lease-state", None),
        ("etag", '"0x1"'),
        ("last-modified", "Mon, 01 Jan 2001 00:00:00 GMT"),
    ],
)
def test_the_replay_notices_a_wrong_missing_or_extra_header(header, value):
    scenario = next(
        each
        for each in recorded.sequence("scenarios")
        if [s["status"] for s in each["steps"]] == [201, 200, 202]
    )
    reply = scenario["steps"][1]["reply"]
    if value is None:
        del reply[header]
    else:
        reply[header] = value
    (difference,) = Replay(scenario).differences()
    assert f": {header} is " in difference


def deleted_paths(listing):
    fields = ("Name", "Deleted", "Properties/ResourceType", "Properties/RemainingRetentionDays")
    return [
        ([entry.findtext(field) for field in fields], entry.findtext("DeletionId").isdecimal())
        for entry in etree.fromstring(listing).iter("Blob")
    ]


def test_the_recorded_hierarchical_delete_and_undelete(clock):
    service = DemoService(clock, hns=True)
    service.add_container("other", soft_delete_days=7)  # A new container follows the account's retention.
    for step in recorded.sequence("hns_delete_and_undelete"):
        url = urlsplit(step["url"])
        endpoint = url.hostname.split(".")[1]
        response = service.handle(
            httpx.Request(
                step["method"],
                f"https://{ACCOUNT}.{endpoint}.demo.invalid{url.path}?{url.query}",
                headers={"Authorization": "Bearer any", **step["headers"]},
            )
        )
        ours = [response.status_code, *map(response.headers.get, HIERARCHICAL_HEADERS)]
        assert ours == [step["status"], *map(step["reply"].get, HIERARCHICAL_HEADERS)], step["url"]
        assert ("x-ms-deletion-id" in response.headers) == ("x-ms-deletion-id" in step["reply"])
        if step["reply_body"]:
            assert deleted_paths(response.read()) == deleted_paths(step["reply_body"].encode())
