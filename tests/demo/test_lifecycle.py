import pytest
from azure.core import MatchConditions
from azure.storage.blob import ContentSettings

from tests.demo.harness import DAY, names, raw_request, refused, send


def test_upload_sets_everything_and_respects_an_existing_blob(blob):
    blob.upload_blob(
        b"data",
        tags={"a b": "c=d"},
        metadata={"Team": "ops"},
        content_settings=ContentSettings(content_type="text/plain"),
        validate_content=True,
    )
    stored = blob.get_blob_properties()
    assert (stored.metadata, stored.content_settings.content_type) == ({"Team": "ops"}, "text/plain")
    assert blob.get_blob_tags() == {"a b": "c=d"}
    with refused(409, "BlobAlreadyExists"):
        blob.upload_blob(b"other")


def test_blocks_are_joined_in_the_order_of_the_list(blob):
    blob.stage_block("1", b"one", validate_content=True)
    blob.stage_block("2", b"two")
    assert not blob.exists()
    with refused(400, "InvalidBlockList"):
        blob.commit_block_list(["3"])
    blob.commit_block_list(["2", "1"])
    assert blob.download_blob().readall() == b"twoone"
    assert blob.get_blob_properties().content_settings.content_md5 is None


@pytest.mark.parametrize("content_type", ["text/plain", "application/json", "video/mp4"])
def test_generated_ranges_agree_with_each_other(service, blob, content_type):
    service.add_blob("box", "b", size=2**40, content_type=content_type)
    wide = blob.download_blob(2**39 - 70_000, 140_000).readall()
    assert len(wide) == 140_000
    assert blob.download_blob(2**39 - 5, 10).readall() == wide[69_995:70_005]


def test_a_range_of_an_empty_blob_is_refused(service):
    service.add_blob("box", "b")
    reply = send(service, "GET", "/box/b", {"x-ms-range": "bytes=0-9"})
    assert (reply.status_code, reply.headers["content-range"]) == (416, "bytes */0")


async def test_the_transport_gives_stored_bytes_as_an_unread_stream(service):
    service.add_blob("box", "b", b"not inflated", content_encoding="gzip")
    request = raw_request("GET", "/box/b", {"x-ms-client-request-id": "mine"})
    reply = await service.transport().handle_async_request(request)
    assert [chunk async for chunk in reply.aiter_raw()] == [b"not inflated"]
    assert (reply.headers["content-encoding"], reply.headers["x-ms-client-request-id"]) == ("gzip", "mine")


def test_copy_takes_metadata_and_leaves_tags(service, box, blob):
    service.add_blob("box", "source", b"data", tags={"a": "1"}, metadata={"Team": "ops"})
    source = box.get_blob_client("source").url
    with refused(412, "SourceConditionNotMet"):
        blob.start_copy_from_url(
            source, source_etag='"0x1"', source_match_condition=MatchConditions.IfNotModified
        )
    with refused(404, "CannotVerifyCopySource"):
        blob.start_copy_from_url(source + "-missing")
    blob.start_copy_from_url(source)
    copied = blob.get_blob_properties()
    assert (copied.metadata, copied.copy.source, copied.copy.status) == ({"Team": "ops"}, source, "success")
    assert blob.get_blob_tags() == {}


def test_copy_rehydrates_into_the_destination_only(service, box, blob, clock):
    service.add_blob("box", "source", b"data", tier="Archive")
    source = box.get_blob_client("source").url
    with refused(409, "BlobArchived"):
        blob.start_copy_from_url(source)
    headers = {"x-ms-copy-source": source, "x-ms-access-tier": "Hot", "x-ms-rehydrate-priority": "High"}
    assert send(service, "PUT", "/box/b", headers).status_code == 202
    assert blob.get_blob_properties().archive_status == "rehydrate-pending-to-hot"
    clock.now += 10
    assert [each.blob_tier for each in box.list_blobs()] == ["Hot", "Archive"]
    assert blob.download_blob().readall() == b"data"


def test_snapshots_must_be_deleted_with_their_blob(service, box, blob):
    service.add_blob("box", "b", b"old")
    snapshot = box.get_blob_client("b", blob.create_snapshot())
    blob.upload_blob(b"new", overwrite=True)
    assert snapshot.download_blob().readall() == b"old"
    with refused(409, "SnapshotsPresent"):
        blob.delete_blob()
    blob.delete_blob("only")
    assert (blob.exists(), snapshot.exists()) == (True, False)
    blob.delete_blob()
    assert names(box.list_blobs(include=["snapshots", "deleted"])) == []


def test_soft_delete_can_be_undone_until_retention_ends(service, sdk, clock):
    service.add_blob("soft", "b", b"data")
    soft = sdk.get_container_client("soft")
    blob = soft.get_blob_client("b")
    blob.delete_blob()
    assert names(soft.list_blobs()) == []
    assert [(b.deleted, b.remaining_retention_days) for b in soft.list_blobs(include=["deleted"])] == [
        (True, 6)
    ]
    blob.undelete_blob()
    assert blob.download_blob().readall() == b"data"
    blob.delete_blob()
    clock.now += 7 * DAY
    with refused(404, "BlobNotFound"):
        blob.undelete_blob()


def test_with_versioning_only_promotion_restores_a_blob(service, vault):
    service.add_blob("vault", "b", b"first", tier="Archive")
    service.add_blob("vault", "b", b"second")
    blob = vault.get_blob_client("b")
    blob.delete_blob()
    blob.undelete_blob()
    assert not blob.exists()
    assert [each.has_versions_only for each in vault.list_blobs(include=["deletedwithversions"])] == [True]
    archived, online = (
        f"{blob.url}?versionid={b.version_id}" for b in vault.list_blobs(include=["versions"])
    )
    headers = {"x-ms-copy-source": archived, "x-ms-access-tier": "Hot"}
    assert send(service, "PUT", "/vault/b", headers).status_code == 409
    blob.start_copy_from_url(online)
    assert blob.download_blob().readall() == b"second"
    blob.delete_blob(version_id=archived.partition("=")[2])
    assert [each.is_current_version for each in vault.list_blobs(include=["versions"])] == [None, True]


def test_batch_parts_succeed_and_fail_apart(service, box):
    service.add_blob("box", "a b#")
    service.add_blob("box", "kept")
    parts = box.delete_blobs("a b#", "missing", raise_on_any_failure=False)
    assert [part.status_code for part in parts] == [202, 404]
    assert names(box.list_blobs()) == ["kept"]


def batch(service, request_lines, authorization="Authorization: Bearer any\r\n"):
    body = "".join(
        f"--x\r\nContent-Type: application/http\r\nContent-ID: {number}\r\n\r\n"
        f"{line} HTTP/1.1\r\n{authorization}\r\n"
        for number, line in enumerate(request_lines)
    )
    reply = send(
        service, "POST", "/?comp=batch", {"Content-Type": "multipart/mixed; boundary=x"}, body + "--x--"
    )
    assert reply.status_code == 202
    return reply.text


@pytest.mark.parametrize("lines", [["DELETE /box/b"] * 257, ["DELETE /box/b", "PUT /box/b?comp=tier"]])
def test_a_rejected_batch_is_one_part_without_an_id(service, blob, lines):
    service.add_blob("box", "b")
    text = batch(service, lines)
    assert (text.count("HTTP/1.1"), "HTTP/1.1 400" in text, "Content-ID" in text) == (1, True, False)
    assert blob.exists()


def test_each_batch_part_needs_its_own_credentials(service):
    service.add_blob("box", "b")
    assert "HTTP/1.1 401" in batch(service, ["DELETE /box/b"], authorization="")
    assert "HTTP/1.1 202" in batch(service, ["DELETE /box/b"])
