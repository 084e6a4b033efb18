import gzip
import json
import re

import pytest

from blobtui.demo import sample_service
from blobtui.rest import Address
from blobtui.rest.files import read_range
from tests.demo.harness import names, send

EVERYTHING = [
    "metadata",
    "tags",
    "copy",
    "snapshots",
    "versions",
    "deleted",
    "immutabilitypolicy",
    "legalhold",
]


@pytest.fixture
def service(clock):
    return sample_service(clock)


@pytest.fixture
def telemetry(sdk):
    return sdk.get_container_client("telemetry")


def test_the_sample_shows_every_feature(sdk):
    containers = names(sdk.list_containers())
    assert " ".join(containers) == "backups disks inventory legal media reports telemetry website"
    containers.remove("telemetry")
    blobs = [b for name in containers for b in sdk.get_container_client(name).list_blobs(include=EVERYTHING)]
    assert {b.blob_tier for b in blobs} >= {"Hot", "Cool", "Cold", "Archive", "P10", "P30"}
    assert {b.immutability_policy.policy_mode for b in blobs} == {None, "locked", "unlocked"}
    assert names(b for b in blobs if b.archive_status) == ["sql/2026/orders-03.bak"]
    for trait in ("deleted", "snapshot", "has_legal_hold", "encryption_scope"):
        assert any(b[trait] for b in blobs), trait
    assert sdk.get_service_properties()["delete_retention_policy"].days == 14


def test_sample_files_hold_what_their_names_say(sdk):
    reports = sdk.get_container_client("reports")
    assert b"INFO" in gzip.decompress(reports.download_blob("logs/export.log.gz").readall())
    assert json.loads(reports.download_blob("summary.json").readall())["currency"] == "EUR"
    assert "Köln;" in reports.download_blob("sales/revenue-europe.csv").readall().decode("cp1252")


def test_telemetry_pages_are_capped_and_end_at_a_million(service, telemetry):
    page = send(service, "GET", "/telemetry?restype=container&comp=list&maxresults=9999")
    assert page.text.count("<Blob>") == 5000
    last = telemetry.list_blobs("event-099999", results_per_page=4)
    assert names(last) == [f"event-{index:07}.json" for index in range(999_990, 1_000_000)]
    assert names(telemetry.list_blobs("event-1")) == []
    assert names(telemetry.walk_blobs(delimiter="-")) == ["event-"]


def test_telemetry_stores_only_what_is_written(service, telemetry):
    assert telemetry.get_blob_client("event-0000000.json").exists()
    assert service.account.containers["telemetry"].names == []
    telemetry.delete_blob("event-0000001.json")
    telemetry.get_blob_client("event-0000002.json").set_blob_tags({"seen": "yes"})
    telemetry.upload_blob("event-0000002b.json", b"{}")
    listed = list(telemetry.list_blobs("event-000000", include=["tags"], results_per_page=2))
    assert [name[12:-5] for name in names(listed)] == ["0", "2", "2b", *"3456789"]
    assert listed[1].tags == {"seen": "yes"}


def test_a_virtual_blob_is_listed_exactly_as_its_stored_form(service):
    def listing():
        return send(service, "GET", "/telemetry?restype=container&comp=list&maxresults=50").text

    virtual = listing()
    assert set(re.findall("<AccessTier>(.*?)<", virtual)) == {"Hot", "Cool", "Cold", "Archive"}
    for name in re.findall("<Name>(.*?)<", virtual):
        assert send(service, "PUT", f"/telemetry/{name}?comp=undelete").status_code == 200
    assert listing() == virtual


async def test_the_audit_log_grows_as_time_passes(sample, clock):
    client, log = sample.client(), Address("reports", "logs/audit.log")
    before = await client.get_blob(log)
    assert await client.get_blob(log) == before
    clock.now += 2
    after = await client.get_blob(log)
    added = await read_range(client, log, before.size, after.size - before.size, after.etag)
    assert added.endswith(b"heartbeat\n") and after.etag != before.etag
