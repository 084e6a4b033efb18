import pytest

from tests.demo.harness import LEASE, refused, send

TIERS = ("Hot", "Cool", "Cold", "Archive")
TRANSITIONS = [
    ("Hot", None, [200, 200, 200, 200]),
    ("Cool", None, [200, 200, 200, 200]),
    ("Cold", None, [200, 200, 200, 200]),
    ("Archive", None, [202, 202, 202, 200]),
    ("Archive", "Hot", [202, 409, 409, 409]),
    ("Archive", "Cool", [409, 202, 409, 409]),
    ("Archive", "Cold", [409, 409, 202, 409]),
]


@pytest.mark.parametrize(("tier", "pending", "expected"), TRANSITIONS)
def test_transition_table_singly_and_in_a_batch(service, box, tier, pending, expected):
    single = []
    for target in TIERS:
        for name in (f"single-{target}", target):
            service.add_blob("box", name, tier=tier, rehydrating_to=pending)
        reply = send(service, "PUT", f"/box/single-{target}?comp=tier", {"x-ms-access-tier": target})
        single.append(reply.status_code)
    parts = [{"name": target, "blob_tier": target} for target in TIERS]
    batched = box.set_standard_blob_tier_blobs(None, *parts, raise_on_any_failure=False)
    assert single == [part.status_code for part in batched] == expected


def test_rehydration_follows_the_clock_and_keeps_the_etag(service, blob, clock):
    service.add_blob("box", "b", b"data", tier="Archive")
    before = blob.get_blob_properties()
    blob.set_standard_blob_tier("Cool")
    clock.now += 29
    pending = blob.get_blob_properties()
    assert (pending.blob_tier, pending.archive_status) == ("Archive", "rehydrate-pending-to-cool")
    with refused(409, "BlobArchived"):
        blob.download_blob()
    with refused(409, "BlobBeingRehydrated"):
        blob.set_standard_blob_tier("Hot")
    clock.now += 1
    after = blob.get_blob_properties()
    assert (after.blob_tier, after.archive_status) == ("Cool", None)
    assert (after.etag, after.last_modified) == (before.etag, before.last_modified)
    assert blob.download_blob().readall() == b"data"


def test_priority_rises_and_never_falls(service, blob, clock):
    service.add_blob("box", "b", rehydrating_to="Hot")
    blob.set_standard_blob_tier("Hot", rehydrate_priority="High")
    blob.set_standard_blob_tier("Hot", rehydrate_priority="Standard")
    assert blob.get_blob_properties().rehydrate_priority == "High"
    clock.now += 10
    assert blob.get_blob_properties().blob_tier == "Hot"


def test_premium_page_tiers_only_go_up_and_must_fit(service, blob):
    service.add_blob("box", "b", size=100 * 2**30, blob_type="PageBlob", tier="P10")
    blob.set_premium_page_blob_tier("P30")
    assert blob.get_blob_properties().blob_tier == "P30"
    with refused(409, "CannotChangeToLowerTier"):
        blob.set_premium_page_blob_tier("P20")
    with refused(409, "BlobTierInadequateForContentLength"):
        blob.set_premium_page_blob_tier("P6")


@pytest.mark.parametrize(
    ("options", "traits", "status", "code"),
    [
        ({}, {"blob_type": "AppendBlob"}, 400, "InvalidBlobTier"),
        ({}, {"blob_type": "PageBlob"}, 400, "InvalidBlobTier"),
        ({}, {"encryption_scope": "scope"}, 409, "BlobOperationNotSupported"),
        ({}, {"lease_id": LEASE}, 412, "LeaseIdMissing"),
        ({"sku": "Standard_ZRS"}, {}, 400, "BlobAccessTierNotSupportedForAccountType"),
        ({"sku": "Premium_LRS"}, {}, 400, "BlobAccessTierNotSupportedForAccountType"),
    ],
)
def test_blobs_that_cannot_be_archived(service, blob, traits, status, code):
    service.add_blob("box", "b", **traits)
    with refused(status, code):
        blob.set_standard_blob_tier("Archive")


def test_tier_honours_tag_conditions(service, blob):
    service.add_blob("box", "b", tags={"env": "prod"})
    with refused(412, "ConditionNotMet"):
        blob.set_standard_blob_tier("Cool", if_tags_match_condition="\"env\"='test'")
    blob.set_standard_blob_tier("Cool", if_tags_match_condition="(env='test' OR env<>'dev') AND env>'a'")
    assert blob.get_blob_properties().blob_tier == "Cool"


def test_an_archived_old_version_stays_archived(service, vault):
    service.add_blob("vault", "b", tier="Archive")
    service.add_blob("vault", "b")
    old, _ = vault.list_blobs(include=["versions"])
    with refused(409, "BlobOperationNotSupported"):
        vault.get_blob_client("b").set_standard_blob_tier("Hot", version_id=old.version_id)


def test_cold_needs_a_recent_service_version(service):
    service.add_blob("box", "b")
    headers = {"x-ms-access-tier": "Cold", "x-ms-version": "2021-08-06"}
    assert (
        send(service, "PUT", "/box/b?comp=tier", headers).headers["x-ms-error-code"] == "InvalidHeaderValue"
    )
