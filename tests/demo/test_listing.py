import pytest
from lxml import etree

from blobtui.demo import StartFrom
from tests.demo.harness import names, refused, send

AWKWARD = [
    "/top.txt",
    "a/b//c.txt",
    "a/b/c.txt",
    "esc\x1b<&>",
    "main/",
    "main/one",
    "q3 #2?%.csv",
    "z\uffff/x",
]


def test_awkward_names_are_listed_and_reached(service, box):
    for name in AWKWARD:
        service.add_blob("box", name, name.encode())
    assert names(box.list_blobs(results_per_page=3)) == AWKWARD
    assert [box.download_blob(name).readall().decode() for name in AWKWARD] == AWKWARD
    top = ["/", "a/", "esc\x1b<&>", "main/", "q3 #2?%.csv", "z\uffff/"]
    assert names(box.walk_blobs(results_per_page=1)) == top
    assert names(box.walk_blobs("a/b/")) == ["a/b//", "a/b/c.txt"]


def test_a_page_can_end_among_the_versions_of_one_name(service, vault):
    for name, size in (("a", 1), ("a", 2), ("a", 3), ("b", 4)):
        service.add_blob("vault", name, size=size)
    pages = vault.list_blobs(include=["versions"], results_per_page=2).by_page()
    assert [[each.size for each in page] for page in pages] == [[1, 2], [3, 4]]


def test_a_folder_goes_with_its_last_blob(service, box):
    service.add_blob("box", "folder/b")
    box.delete_blob("folder/b")
    assert names(box.walk_blobs()) == []


def test_optional_details_come_only_when_included(service, vault):
    service.add_blob("vault", "b", tags={"a": "1"}, metadata={"Team": "ops"}, legal_hold=True, retain_days=1)

    def details(*include):
        (b,) = vault.list_blobs(include=list(include))
        return b.tag_count, b.tags, b.metadata, b.has_legal_hold, b.immutability_policy.policy_mode

    assert details() == (1, None, {}, None, None)
    everything = details("tags", "metadata", "legalhold", "immutabilitypolicy")
    assert everything == (1, {"a": "1"}, {"Team": "ops"}, True, "unlocked")


def test_containers_and_account_facts(sdk, vault):
    sdk.create_container("new", metadata={"Team": "ops"})
    listed = {
        each.name: each.metadata for each in sdk.list_containers(include_metadata=True, results_per_page=3)
    }
    assert (list(listed), listed["new"]) == (["box", "new", "soft", "vault"], {"Team": "ops"})
    assert vault.get_container_properties().immutable_storage_with_versioning_enabled
    assert sdk.get_account_information()["sku_name"] == "Standard_LRS"
    assert not sdk.get_service_properties()["delete_retention_policy"].enabled
    with refused(404, "ContainerNotFound"):
        list(sdk.get_container_client("missing").list_blobs())


def test_system_containers_are_listed_only_on_request(service, sdk):
    for name in ("$logs", "$web"):
        service.add_container(name)
    assert names(sdk.list_containers("$")) == ["$web"]
    assert names(sdk.list_containers("$", include_system=True)) == ["$logs", "$web"]


def test_a_deleted_container_is_gone(sdk, box):
    box.upload_blob("b", b"")
    box.delete_container()
    assert names(sdk.list_containers()) == ["soft", "vault"]


@pytest.mark.parametrize("options", [{}, {"hns": True}])
def test_start_from_is_an_inclusive_full_path(service, box):
    for name in ("d/a", "d/b", "d/c", "e"):
        service.add_blob("box", name)
    assert names(box.list_blobs("d/", start_from="d/b", results_per_page=1)) == ["d/b", "d/c"]


@pytest.mark.parametrize(
    ("behaviour", "version", "status", "first"),
    [
        (StartFrom.HONOUR, "2026-02-06", 200, "b"),
        (StartFrom.HONOUR, "2025-11-05", 200, "a"),
        (StartFrom.IGNORE, "2026-02-06", 200, "a"),
        (StartFrom.REFUSE, "2026-02-06", 400, None),
    ],
)
def test_start_from_can_be_ignored_or_refused(service, behaviour, version, status, first):
    for name in ("a", "b"):
        service.add_blob("box", name)
    service.start_from = behaviour
    reply = send(service, "GET", "/box?restype=container&comp=list&startFrom=b", {"x-ms-version": version})
    assert (reply.status_code, etree.fromstring(reply.content).findtext(".//Name")) == (status, first)


@pytest.mark.parametrize("options", [{"hns": True}])
class TestHierarchicalNamespace:
    def test_directories_are_real(self, service, sdk, box):
        service.add_blob("box", "a/b/c.txt")
        assert sdk.get_account_information()["is_hns_enabled"]
        assert names(box.list_blobs()) == ["a", "a/b", "a/b/c.txt"]
        assert names(box.walk_blobs()) == ["a/"]
        assert box.get_blob_client("a/b").get_blob_properties().metadata == {"hdi_isfolder": "true"}
        with refused(409, "DirectoryIsNotEmpty"):
            box.delete_blob("a/b")
        box.delete_blob("a/b/c.txt")
        assert names(box.walk_blobs("a/")) == ["a/b/"]
        box.delete_blob("a/b")
        assert names(box.list_blobs()) == ["a"]

    def test_flat_features_are_refused(self, service, box, blob):
        service.add_blob("box", "b")
        with refused(400, "InvalidQueryParameterValue"):
            blob.get_blob_tags()
        with refused(400, "FeatureNotSupportedForAccount"):
            blob.create_snapshot()
        for include in ("tags", "versions", "snapshots", "immutabilitypolicy", "legalhold"):
            with refused(400, "InvalidQueryParameterValue"):
                list(box.list_blobs(include=[include]))
