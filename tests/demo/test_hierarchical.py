"""Deleting, listing and restoring on an account with a hierarchical namespace."""

from urllib.parse import quote

import pytest
from lxml import etree

from tests.demo.harness import DAY, names, refused, send


@pytest.fixture
def options():
    return {"hns": True}


@pytest.fixture
def soft(sdk):
    return sdk.get_container_client("soft")


def listed(service, query):
    reply = send(service, "GET", f"/soft?restype=container&comp=list&{query}")
    return [
        (entry.findtext("Name"), entry.findtext("DeletionId"))
        for entry in etree.fromstring(reply.content).find("Blobs")
    ]


def undelete(blob, deletion_id):
    blob.undelete_blob(headers={"x-ms-undelete-source": f"{quote(blob.blob_name)}?deletionid={deletion_id}"})


def test_a_parent_must_be_restored_before_its_child(service, soft):
    service.add_blob("soft", "d/f", b"data")
    for name in ("d/f", "d"):
        soft.delete_blob(name)
    ids = dict(listed(service, "showonly=deleted"))
    directory, file = soft.get_blob_client("d"), soft.get_blob_client("d/f")
    with refused(404, "ParentNotFound"):
        undelete(file, ids["d/f"])
    undelete(directory, ids["d"])
    assert not file.exists()
    undelete(file, ids["d/f"])
    assert (file.download_blob().readall(), listed(service, "showonly=deleted")) == (b"data", [])


def test_the_deletion_id_chooses_among_deletions_of_one_name(service, soft):
    blob = soft.get_blob_client("a b?")
    for content in (b"first", b"second", b"third"):
        blob.upload_blob(content)
        blob.delete_blob()
    first, second, _ = (deletion_id for _, deletion_id in listed(service, "showonly=deleted"))
    with refused(404, "BlobNotFound"):
        undelete(blob, "1")
    blob.undelete_blob()
    assert blob.download_blob().readall() == b"third"
    with refused(409, "PathAlreadyExists"):
        undelete(blob, second)
    blob.delete_blob()
    undelete(blob, first)
    assert blob.download_blob().readall() == b"first"
    assert [each.deleted for each in soft.list_blobs(include=["deleted"], results_per_page=1)] == [
        None,
        True,
        True,
    ]


def test_a_recursive_delete_is_one_entry_that_restores_everything(service, soft):
    for name in ("d/e/f", "d/g"):
        service.add_blob("soft", name)
    deletion_id = service.delete_path("soft", "d")
    assert listed(service, "include=deleted") == [("d", deletion_id)]
    undelete(soft.get_blob_client("d"), deletion_id)
    assert names(soft.list_blobs()) == ["d", "d/e", "d/e/f", "d/g"]


def test_a_deletion_lasts_only_as_long_as_the_retention(service, soft, box, clock):
    for container in (soft, box):
        container.upload_blob("f", b"").delete_blob()
    clock.now += 7 * DAY
    for container in (soft, box):
        with refused(404, "BlobNotFound"):
            container.get_blob_client("f").undelete_blob()


def test_a_directory_refuses_the_snapshots_header(service, soft):
    service.add_blob("soft", "d/f")
    soft.delete_blob("d/f", delete_snapshots="include")
    with refused(400, "OperationNotSupportedOnDirectory"):
        soft.delete_blob("d", delete_snapshots="include")
    assert names(soft.list_blobs()) == ["d"]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("", ["a", "a/kept", "a-b"]),
        ("showonly=files", ["a/kept", "a-b"]),
        ("showonly=directories", ["a"]),
        ("showonly=deleted", ["a/gone"]),
        ("showonly=deleted&delimiter=/", ["a/"]),
        ("include=deleted&delimiter=/", ["a/", "a-b"]),
        ("include=deleted&delimiter=/&prefix=a/", ["a/gone", "a/kept"]),
    ],
)
def test_listings_sort_the_slash_first_and_can_show_one_kind(service, soft, query, expected):
    for name in ("a/kept", "a/gone", "a-b"):
        service.add_blob("soft", name)
    soft.delete_blob("a/gone")
    assert [name for name, _ in listed(service, query)] == expected


@pytest.mark.parametrize(("options", "kind"), [({"hns": True}, "other"), ({}, "deleted")])
def test_showonly_needs_a_hierarchical_account_and_a_known_kind(service, kind):
    assert send(service, "GET", f"/soft?restype=container&comp=list&showonly={kind}").status_code == 400
