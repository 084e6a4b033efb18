"""What a new blob inherits, is given, or is refused by: tiers, encryption scopes, policies and holds."""

from datetime import UTC, datetime

import pytest
from azure.storage.blob import ContentSettings, ImmutabilityPolicy, StandardBlobTier, generate_container_sas

from blobtui.demo import ACCOUNT, ACCOUNT_KEY
from tests.demo.harness import DAY, names, refused


@pytest.fixture(params=["put blob", "put block list", "copy"])
def create(request, service, box):
    """Each way of making a block blob."""
    service.add_blob("box", "source", b"new")
    source = box.get_blob_client("source").url
    return {
        "put blob": lambda blob, **options: blob.upload_blob(b"new", overwrite=True, **options),
        "put block list": lambda blob, **options: blob.commit_block_list([], **options),
        "copy": lambda blob, **options: blob.start_copy_from_url(source, **options),
    }[request.param]


def policy_for(clock, days):
    until = datetime.fromtimestamp(clock.now + days * DAY, UTC)
    return ImmutabilityPolicy(expiry_time=until, policy_mode="Unlocked")


@pytest.mark.parametrize("traits", [{"tier": "Archive"}, {"rehydrating_to": "Hot"}])
def test_an_archived_blob_cannot_be_overwritten(service, blob, create, traits):
    service.add_blob("box", "b", b"old", **traits)
    with refused(409, "BlobArchived"):
        create(blob, standard_blob_tier=StandardBlobTier.HOT)
    with refused(409, "BlobArchived"):
        blob.stage_block("1", b"new")


def test_an_overwrite_inherits_an_explicit_tier_and_starts_its_stay_again(service, blob, create, clock):
    service.add_blob("box", "b", tier="Cold", age_days=100)
    create(blob)
    found = blob.get_blob_properties()
    assert (found.blob_tier, found.blob_tier_change_time.timestamp()) == ("Cold", clock.now)
    create(blob, standard_blob_tier=StandardBlobTier.COOL)
    assert blob.get_blob_properties().blob_tier == "Cool"


def test_an_inferred_tier_stays_inferred(service, blob, create):
    service.add_blob("box", "b")
    create(blob)
    assert blob.get_blob_properties().blob_tier_inferred


def test_a_blob_cannot_change_its_type(service, blob, create):
    service.add_blob("box", "b", blob_type="AppendBlob")
    with refused(409, "InvalidBlobType"):
        create(blob)


def test_a_policy_and_a_hold_can_come_with_the_blob(vault, create, clock):
    blob, policy = vault.get_blob_client("b"), policy_for(clock, 3)
    create(blob, immutability_policy=policy, legal_hold=True)
    found = blob.get_blob_properties()
    assert (found.has_legal_hold, found.immutability_policy.expiry_time) == (True, policy.expiry_time)
    with refused(409, "BlobImmutableDueToLegalHold"):
        blob.delete_blob()
    blob.set_legal_hold(False)
    with refused(409, "BlobImmutableDueToPolicy"):
        blob.delete_blob()
    create(blob)
    assert blob.get_blob_properties().immutability_policy.expiry_time is None


def test_protection_at_upload_needs_the_feature_a_future_date_and_the_right(
    service, box, vault, create, clock
):
    with refused(409, "VersionLevelImmutabilityNotEnabled"):
        create(box.get_blob_client("b"), legal_hold=True)
    with refused(400, "InvalidHeaderValue"):
        create(vault.get_blob_client("b"), immutability_policy=policy_for(clock, -1))
    service.denied = {"i"}
    with refused(403, "AuthorizationPermissionMismatch"):
        create(vault.get_blob_client("b"), legal_hold=True)
    assert names(box.list_blobs()) + names(vault.list_blobs()) == ["source"]


def test_a_new_version_inherits_the_default_policy(service, sdk, create, clock):
    service.add_container("kept", version_immutability=True, retain_days=30)
    blob = sdk.get_blob_client("kept", "b")
    create(blob)
    assert blob.get_blob_properties().immutability_policy.expiry_time.timestamp() == clock.now + 30 * DAY
    blob.delete_immutability_policy()
    blob.delete_blob()  # A default policy protects nothing by itself.
    assert sdk.get_container_client("kept").get_container_properties().has_immutability_policy


@pytest.mark.parametrize("versioning", [False, True])
@pytest.mark.parametrize(
    ("protection", "code"),
    [({"legal_hold": True}, "BlobImmutableDueToLegalHold"), ({"retain_days": 5}, "BlobImmutableDueToPolicy")],
)
def test_container_wide_protection_allows_only_new_blobs_and_tiers(
    service, sdk, create, protection, code, versioning
):
    service.add_container("worm", versioning=versioning, **protection)
    worm = sdk.get_container_client("worm")
    found = worm.get_container_properties()
    assert (found.has_legal_hold, found.has_immutability_policy) == (
        "legal_hold" in protection,
        "retain_days" in protection,
    )
    blob = worm.get_blob_client("b")
    create(blob)
    for change in (
        lambda: create(blob),
        blob.delete_blob,
        blob.create_snapshot,
        lambda: blob.set_blob_metadata({}),
        lambda: blob.set_http_headers(ContentSettings("a/b")),
    ):
        with refused(409, code):
            change()
    with refused(409, "ContainerProtected"):
        worm.delete_container()
    blob.set_standard_blob_tier("Cool")


def test_a_container_policy_counts_from_creation_and_then_allows_only_deletion(service, sdk, create):
    service.add_container("worm", retain_days=5)
    service.add_blob("worm", "b", age_days=5)
    blob = sdk.get_blob_client("worm", "b")
    with refused(409, "BlobImmutableDueToPolicy"):
        create(blob)
    blob.delete_blob()
    assert not blob.exists()


def test_a_scope_given_at_upload_is_needed_for_metadata_and_snapshots(blob):
    assert blob.upload_blob(b"data", encryption_scope="finance")["encryption_scope"] == "finance"
    assert blob.download_blob().properties.encryption_scope == "finance"
    for write in (blob.create_snapshot, blob.set_blob_metadata):
        with refused(409, "BlobUsesCustomerSpecifiedEncryption"):
            write()
        with refused(409, "BlobCustomerSpecifiedEncryptionMismatch"):
            write(encryption_scope="other")
        write(encryption_scope="finance")
    blob.upload_blob(b"plain", overwrite=True)
    with refused(409, "BlobDoesNotUseCustomerSpecifiedEncryption"):
        blob.set_blob_metadata({}, encryption_scope="finance")
    with refused(409, "BlobOperationNotSupported"):
        blob.upload_blob(
            b"", overwrite=True, encryption_scope="s", standard_blob_tier=StandardBlobTier.ARCHIVE
        )


def test_a_container_can_supply_a_scope_and_insist_on_it(sdk, create):
    scope = {"default_encryption_scope": "finance", "prevent_encryption_scope_override": True}
    container = sdk.create_container("scoped", container_encryption_scope=scope)
    assert container.get_container_properties().encryption_scope.default_encryption_scope == "finance"
    blob = container.get_blob_client("b")
    create(blob)
    blob.create_snapshot()
    assert blob.get_blob_properties().encryption_scope == "finance"
    with refused(403, "RequestForbiddenByContainerEncryptionPolicy"):
        blob.upload_blob(b"", overwrite=True, encryption_scope="other")


def test_a_sas_can_supply_a_scope(connect, blob):
    sas = generate_container_sas(
        ACCOUNT, "box", ACCOUNT_KEY, permission="w", expiry="2999-01-01", encryption_scope="finance"
    )
    signed = connect(sas).get_blob_client("box", "b")
    with refused(400, "InvalidHeaderValue"):
        signed.upload_blob(b"", encryption_scope="other")
    signed.upload_blob(b"")
    assert blob.get_blob_properties().encryption_scope == "finance"


def test_under_versioning_a_snapshot_starts_a_version_with_the_same_etag(service, vault):
    service.add_blob("vault", "b", tags={"env": "prod"})
    taken = vault.get_blob_client("b").create_snapshot()
    old, current = vault.list_blobs(include=["versions", "tags"])
    assert (current.version_id, current.etag, current.tags) == (taken["version_id"], old.etag, old.tags)
    assert old.version_id < current.version_id
