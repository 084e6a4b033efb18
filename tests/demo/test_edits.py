import base64
from datetime import UTC, datetime

import pytest
from azure.core import MatchConditions
from azure.storage.blob import BlobLeaseClient, ContentSettings, ImmutabilityPolicy

from blobtui.demo.checksums import crc64, md5, sha256
from tests.demo.harness import DAY, LEASE, OTHER_LEASE, refused, send

NO_TAGS = b"<Tags><TagSet/></Tags>"


def policy(clock, days, mode):
    return ImmutabilityPolicy(
        expiry_time=datetime.fromtimestamp(clock.now + days * DAY, UTC), policy_mode=mode
    )


def test_tags_are_replaced_even_when_archived_and_keep_the_etag(service, blob):
    service.add_blob("box", "b", tier="Archive", tags={"old": "1"})
    etag = blob.get_blob_properties().etag
    blob.set_blob_tags({"a b": "+-./:=_", "empty": ""}, validate_content=True)
    assert blob.get_blob_tags() == {"a b": "+-./:=_", "empty": ""}
    after = blob.get_blob_properties()
    assert (after.etag, after.tag_count) == (etag, 2)


@pytest.mark.parametrize(
    "tags", [{str(n): "" for n in range(11)}, {"k" * 129: ""}, {"k": "v" * 257}, {"k": "č"}, {"": "v"}]
)
def test_tag_limits(service, blob, tags):
    service.add_blob("box", "b")
    with refused(400, "InvalidTag"):
        blob.set_blob_tags(tags)


def test_crc64_matches_the_published_check_value():
    assert crc64(b"123456789") == "iJh5CoYUi64="


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"x-ms-content-crc64": crc64(NO_TAGS)}, 204),
        ({"x-ms-content-crc64": crc64(b"other")}, 400),
        ({"Content-MD5": md5(b"other")}, 400),
        ({"Content-MD5": md5(NO_TAGS), "x-ms-content-crc64": crc64(NO_TAGS)}, 400),
    ],
)
def test_tag_checksums(service, headers, status):
    service.add_blob("box", "b")
    assert send(service, "PUT", "/box/b?comp=tags", headers, NO_TAGS).status_code == status


def test_find_by_tags_pages_and_returns_only_matching_tags(service, sdk, box):
    for container in ("box", "soft"):
        for number in range(3):
            service.add_blob(container, f"b{number}", tags={"n": str(number), "other": "x"})
    found = sdk.find_blobs_by_tags("\"n\">='1'", results_per_page=3)
    assert [(each.container_name, each.name, each.tags) for each in found] == [
        (container, f"b{n}", {"n": n}) for container in ("box", "soft") for n in "12"
    ]
    assert len(list(box.find_blobs_by_tags("n='1'"))) == 1
    assert len(list(sdk.find_blobs_by_tags("@container='soft' AND n>'0' AND n<'2'"))) == 1
    for invalid in ("n='1' OR n='2'", "n>'0' AND n>='1'", "n=1"):
        with refused(400, "InvalidQueryParameterValue"):
            list(sdk.find_blobs_by_tags(invalid))


def test_metadata_keeps_its_case_and_changes_the_etag(service, blob):
    service.add_blob("box", "b", metadata={"old": "1"})
    stale = blob.get_blob_properties().etag
    metadata = {"orderId": "7", "k0": "a", "k_": "b  c"}
    blob.set_blob_metadata(metadata, etag=stale, match_condition=MatchConditions.IfNotModified)
    assert blob.get_blob_properties().metadata == metadata
    with refused(412, "ConditionNotMet"):
        blob.set_blob_metadata({}, etag=stale, match_condition=MatchConditions.IfNotModified)


@pytest.mark.parametrize(
    ("traits", "metadata", "status", "code"),
    [
        ({}, {"Content-Hash": "x"}, 400, "InvalidMetadata"),
        ({}, {"big": "x" * 8190}, 400, "MetadataTooLarge"),
        ({"tier": "Archive"}, {}, 409, "BlobArchived"),
        ({"legal_hold": True}, {}, 409, "BlobImmutableDueToLegalHold"),
        ({"retain_days": -1}, {}, 409, "BlobImmutableDueToPolicy"),
        ({"encryption_scope": "s"}, {}, 409, "BlobUsesCustomerSpecifiedEncryption"),
        ({"customer_key": bytes(32)}, {}, 409, "BlobUsesCustomerSpecifiedEncryption"),
    ],
)
def test_metadata_refusals(service, vault, traits, metadata, status, code):
    service.add_blob("vault", "b", **traits)
    with refused(status, code):
        vault.get_blob_client("b").set_blob_metadata(metadata)


def test_metadata_makes_a_version_whose_tags_are_its_own(service, vault):
    service.add_blob("vault", "b", tags={"env": "prod"})
    blob = vault.get_blob_client("b")
    old = blob.get_blob_properties().version_id
    assert blob.set_blob_metadata({"a": "1"})["version_id"] > old
    blob.set_blob_tags({"env": "old"}, version_id=old)
    assert (blob.get_blob_tags(), blob.get_blob_tags(version_id=old)) == ({"env": "prod"}, {"env": "old"})
    assert blob.get_blob_properties(version_id=old).metadata == {}
    assert send(service, "PUT", f"/vault/b?comp=metadata&versionid={old}").status_code == 400


def test_a_customer_key_is_needed_even_for_properties(service):
    key = bytes(range(32))
    service.add_blob("box", "b", customer_key=key)
    headers = {
        "x-ms-encryption-key": base64.b64encode(key).decode(),
        "x-ms-encryption-key-sha256": sha256(key),
        "x-ms-encryption-algorithm": "AES256",
    }
    without = send(service, "HEAD", "/box/b")
    assert (without.status_code, without.content) == (409, b"")
    assert send(service, "HEAD", "/box/b", headers).status_code == 200


def test_setting_http_properties_clears_those_not_sent(service, blob):
    service.add_blob("box", "b", b"x", content_encoding="gzip")
    blob.set_http_headers(ContentSettings(content_type="text/csv"))
    settings = blob.get_blob_properties().content_settings
    assert (settings.content_type, settings.content_encoding, settings.content_md5) == (
        "text/csv",
        None,
        None,
    )


def test_a_lease_guards_writes_until_released_or_broken(service, blob, clock):
    service.add_blob("box", "b")
    blob.acquire_lease(lease_id=LEASE).release()
    with refused(412, "LeaseNotPresentWithBlobOperation"):
        blob.set_blob_metadata({}, lease=LEASE)
    blob.acquire_lease(lease_id=LEASE)
    with refused(409, "LeaseAlreadyPresent"):
        blob.acquire_lease()
    with refused(412, "LeaseIdMismatchWithBlobOperation"):
        blob.set_blob_tags({}, lease=OTHER_LEASE)
    blob.set_blob_tags({}, lease=LEASE)
    assert BlobLeaseClient(blob).break_lease(5) == 5
    with refused(412, "LeaseIdMissing"):
        blob.set_blob_tags({})
    clock.now += 5
    blob.set_blob_tags({})
    assert blob.get_blob_properties().lease.state == "broken"


def test_an_unlocked_policy_moves_either_way_and_can_be_deleted(service, vault, clock):
    service.add_blob("vault", "b", retain_days=30)
    blob = vault.get_blob_client("b")
    shorter = policy(clock, 5, "Unlocked")
    blob.set_immutability_policy(shorter)
    stored = blob.get_blob_properties().immutability_policy
    assert (stored.expiry_time, stored.policy_mode) == (shorter.expiry_time, "unlocked")
    with refused(400, "InvalidHeaderValue"):
        blob.set_immutability_policy(policy(clock, -1, "Unlocked"))
    blob.delete_immutability_policy()
    assert blob.get_blob_properties().immutability_policy.expiry_time is None


def test_a_locked_policy_only_extends_and_ends_by_expiring(service, vault, clock):
    service.add_blob("vault", "b", retain_days=30, locked=True)
    blob = vault.get_blob_client("b")
    for weaker in (policy(clock, 29, "Locked"), policy(clock, 60, "Unlocked")):
        with refused(409, "ImmutabilityPolicyLocked"):
            blob.set_immutability_policy(weaker)
    with refused(409, "ImmutabilityPolicyDeleteOnLockedPolicy"):
        blob.delete_immutability_policy()
    blob.set_immutability_policy(policy(clock, 60, "Locked"))
    clock.now += 59 * DAY
    with refused(409, "BlobImmutableDueToPolicy"):
        blob.delete_blob()
    clock.now += DAY
    blob.delete_blob()
    assert not blob.exists()


def test_a_legal_hold_blocks_deletion_but_not_tiers(service, vault):
    service.add_blob("vault", "b")
    blob = vault.get_blob_client("b")
    blob.set_legal_hold(True)
    blob.set_standard_blob_tier("Cool")
    with refused(409, "BlobImmutableDueToLegalHold"):
        blob.delete_blob()
    blob.set_legal_hold(False)
    blob.delete_blob()
    assert not blob.exists()


def test_protection_needs_version_level_immutability(service, blob):
    service.add_blob("box", "b")
    with refused(409, "VersionLevelImmutabilityNotEnabled"):
        blob.set_legal_hold(True)
