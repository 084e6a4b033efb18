"""Every conditional header on every operation that takes it, through the official SDK."""

from datetime import UTC, datetime

import pytest
from azure.core import MatchConditions
from azure.storage.blob import BlobLeaseClient, ContentSettings, ImmutabilityPolicy

from tests.demo.harness import DAY, LEASE, OTHER_LEASE, refused, send

TAGS = {"env": "prod"}
STALE = '"0x1"'
STANDARD = ["if-match", "if-none-match", "if-modified-since", "if-unmodified-since"]


def copy_over(blob, **options):
    return blob.start_copy_from_url(blob.url.removesuffix("/b") + "/source", **options)


def upload(blob, **options):
    return blob.upload_blob(b"new", overwrite=True, **options)


def commit_blocks(blob, **options):
    return blob.commit_block_list([], **options)


# The type of blob that each operation needs, and the call.
WRITES = {
    "put blob": ("BlockBlob", upload),
    "put block list": ("BlockBlob", commit_blocks),
    "copy": ("BlockBlob", copy_over),
    "delete": ("BlockBlob", lambda blob, **options: blob.delete_blob(**options)),
    "snapshot": ("BlockBlob", lambda blob, **options: blob.create_snapshot(**options)),
    "metadata": ("BlockBlob", lambda blob, **options: blob.set_blob_metadata({"a": "1"}, **options)),
    "properties": (
        "BlockBlob",
        lambda blob, **options: blob.set_http_headers(ContentSettings("a/b"), **options),
    ),
    "lease": ("BlockBlob", lambda blob, **options: blob.acquire_lease(**options)),
    "set tags": ("BlockBlob", lambda blob, **options: blob.set_blob_tags({}, **options)),
    "append block": ("AppendBlob", lambda blob, **options: blob.append_block(b"more", **options)),
    "put page": ("PageBlob", lambda blob, **options: blob.upload_page(b"x" * 512, 0, 512, **options)),
    "clear page": ("PageBlob", lambda blob, **options: blob.clear_page(0, 512, **options)),
}
READS = {
    "get": ("BlockBlob", lambda blob, **options: blob.download_blob(**options)),
    "head": ("BlockBlob", lambda blob, **options: blob.get_blob_properties(**options)),
    "page ranges": ("PageBlob", lambda blob, **options: list(blob.list_page_ranges(**options))),
}
TAGS_ONLY = {
    "tier": ("BlockBlob", lambda blob, **options: blob.set_standard_blob_tier("Cool", **options)),
    "get tags": ("BlockBlob", lambda blob, **options: blob.get_blob_tags(**options)),
}
OPERATIONS = WRITES | READS | TAGS_ONLY


@pytest.fixture(autouse=True)
def source(service):
    service.add_blob("box", "source", b"copied", tags=TAGS)


def condition(header, blob, *, holds):
    """The SDK's options for one condition that is true or false of `blob`."""
    found = blob.get_blob_properties()
    # The exact second of the last change counts as unmodified.
    same = found.last_modified
    earlier = datetime.fromtimestamp(same.timestamp() - 1, UTC)
    return {
        "if-match": {
            "etag": found.etag if holds else STALE,
            "match_condition": MatchConditions.IfNotModified,
        },
        "if-none-match": {
            "etag": STALE if holds else found.etag,
            "match_condition": MatchConditions.IfModified,
        },
        "if-modified-since": {"if_modified_since": earlier if holds else same},
        "if-unmodified-since": {"if_unmodified_since": same if holds else earlier},
    }[header]


def everything_stored(service):
    return send(service, "GET", "/box?restype=container&comp=list&include=snapshots,tags,metadata").text


@pytest.mark.parametrize("header", STANDARD)
@pytest.mark.parametrize("name", WRITES)
def test_a_standard_condition_guards_a_write(service, blob, name, header):
    blob_type, write = WRITES[name]
    service.add_blob("box", "b", bytes(512), blob_type=blob_type, tags=TAGS)
    before = everything_stored(service)
    with refused(412, "TargetConditionNotMet" if name == "copy" else "ConditionNotMet"):
        write(blob, **condition(header, blob, holds=False))
    assert everything_stored(service) == before
    write(blob, **condition(header, blob, holds=True))
    assert everything_stored(service) != before


@pytest.mark.parametrize(("header", "status"), list(zip(STANDARD, [412, 304, 304, 412], strict=True)))
@pytest.mark.parametrize("name", READS)
def test_a_standard_condition_guards_a_read(service, blob, name, header, status):
    blob_type, read = READS[name]
    service.add_blob("box", "b", bytes(512), blob_type=blob_type)
    with refused(status, "ConditionNotMet"):
        read(blob, **condition(header, blob, holds=False))
    assert read(blob, **condition(header, blob, holds=True))


@pytest.mark.parametrize("name", OPERATIONS)
def test_a_tag_condition_guards_every_operation(service, blob, name):
    blob_type, operation = OPERATIONS[name]
    service.add_blob("box", "b", bytes(512), blob_type=blob_type, tags=TAGS)
    before = everything_stored(service)
    with refused(412, "ConditionNotMet"):
        operation(blob, if_tags_match_condition="\"env\"='test'")
    with refused(400, "InvalidHeaderValue"):
        operation(blob, if_tags_match_condition="env=prod")
    assert everything_stored(service) == before
    operation(blob, if_tags_match_condition="\"env\"='prod'")


def test_each_part_of_a_batch_has_its_own_conditions(service, box):
    for name in ("yes", "no"):
        service.add_blob("box", name, tags={"go": name})
    parts = [
        {"name": name, "if_tags_match_condition": "\"go\"='yes'", "blob_tier": "Cool"}
        for name in ("yes", "no")
    ]
    tiered = box.set_standard_blob_tier_blobs(None, *parts, raise_on_any_failure=False)
    assert [part.status_code for part in tiered] == [200, 412]
    assert [part.status_code for part in box.delete_blobs(*parts, raise_on_any_failure=False)] == [202, 412]
    assert [(each.name, each.blob_tier) for each in box.list_blobs()] == [("no", "Hot"), ("source", "Hot")]


@pytest.mark.parametrize("header", STANDARD)
def test_a_standard_condition_guards_a_copy_source(box, blob, header):
    def on_source(holds):
        options = condition(header, box.get_blob_client("source"), holds=holds)
        return {f"source_{name}": value for name, value in options.items()}

    with refused(412, "SourceConditionNotMet"):
        copy_over(blob, **on_source(False))
    assert not blob.exists()
    copy_over(blob, **on_source(True))
    assert blob.download_blob().readall() == b"copied"


def test_a_tag_condition_guards_a_copy_source(service, blob):
    with refused(412, "ConditionNotMet"):
        copy_over(blob, source_if_tags_match_condition="\"env\"='test'")
    assert not blob.exists()
    copy_over(blob, source_if_tags_match_condition="\"env\"='prod'")
    service.denied = {"t"}
    with refused(403, "AuthorizationPermissionMismatch"):
        copy_over(blob, source_if_tags_match_condition="\"env\"='prod'")


@pytest.mark.parametrize(
    ("write", "code"),
    [(upload, "ConditionNotMet"), (commit_blocks, "ConditionNotMet"), (copy_over, "TargetConditionNotMet")],
)
def test_wildcards_ask_whether_the_blob_exists(blob, write, code):
    with refused(412, code):
        write(blob, match_condition=MatchConditions.IfPresent)
    write(blob, match_condition=MatchConditions.IfMissing)
    with refused(409, "BlobAlreadyExists"):
        write(blob, match_condition=MatchConditions.IfMissing)
    write(blob, match_condition=MatchConditions.IfPresent)


@pytest.mark.parametrize("write", [upload, commit_blocks, copy_over])
def test_the_lease_holder_overwrites_despite_if_none_match(service, blob, write):
    service.add_blob("box", "b", b"old", lease_id=LEASE)
    lease_option = "destination_lease" if write is copy_over else "lease"
    with refused(412, "LeaseIdMismatchWithBlobOperation"):
        write(blob, match_condition=MatchConditions.IfMissing, **{lease_option: OTHER_LEASE})
    write(blob, match_condition=MatchConditions.IfMissing, **{lease_option: LEASE})
    assert blob.download_blob().readall() != b"old"


def test_a_lease_that_ran_out_is_lost_and_then_forgotten(service, blob, clock):
    service.add_blob("box", "b")
    blob.acquire_lease(15, lease_id=LEASE)
    with refused(412, "InfiniteLeaseDurationRequired"):
        copy_over(blob, destination_lease=LEASE)
    clock.now += 15
    with refused(412, "LeaseLost"):
        blob.set_blob_metadata({}, lease=LEASE)
    blob.set_blob_metadata({})
    assert blob.get_blob_properties().lease.state == "available"


@pytest.mark.parametrize("header", STANDARD)
@pytest.mark.parametrize("action", [BlobLeaseClient.release, BlobLeaseClient.break_lease])
def test_ending_a_lease_takes_conditions_too(service, blob, action, header):
    service.add_blob("box", "b", lease_id=LEASE)
    with refused(412, "ConditionNotMet"):
        action(BlobLeaseClient(blob, LEASE), **condition(header, blob, holds=False))
    action(BlobLeaseClient(blob, LEASE), **condition(header, blob, holds=True))
    assert blob.get_blob_properties().lease.status == "unlocked"


def test_on_a_write_the_etag_overrules_its_date_and_other_pairs_are_refused(service, blob):
    service.add_blob("box", "b")
    for etag, date in (("if-match", "if-unmodified-since"), ("if-none-match", "if-modified-since")):
        blob.set_blob_metadata({}, **condition(etag, blob, holds=True), **condition(date, blob, holds=False))
    mixed = condition("if-match", blob, holds=True) | condition("if-modified-since", blob, holds=True)
    with refused(400, "MultipleConditionHeadersNotSupported"):
        blob.set_blob_metadata({}, **mixed)
    with refused(400, "MultipleConditionHeadersNotSupported"):
        blob.set_blob_metadata({}, etag='"0x1", "0x2"', match_condition=MatchConditions.IfModified)


def test_on_a_read_either_sign_of_a_change_is_enough(service, blob):
    service.add_blob("box", "b", b"data")
    changed = condition("if-none-match", blob, holds=False) | condition("if-modified-since", blob, holds=True)
    assert blob.get_blob_properties(**changed).size == 4
    stale = condition("if-match", blob, holds=True) | condition("if-unmodified-since", blob, holds=False)
    with refused(412, "ConditionNotMet"):
        blob.get_blob_properties(**stale)


@pytest.mark.parametrize(("version", "status"), [("2025-11-05", 204), ("2026-02-06", 412)])
def test_etag_conditions_on_tags_need_a_recent_version(service, version, status):
    headers = {"x-ms-version": version, "x-ms-blob-if-match": STALE}
    assert (
        send(service, "PUT", "/box/source?comp=tags", headers, b"<Tags><TagSet/></Tags>").status_code
        == status
    )


def test_a_policy_takes_if_unmodified_since(service, vault, clock):
    service.add_blob("vault", "b")
    blob = vault.get_blob_client("b")
    policy = ImmutabilityPolicy(
        expiry_time=datetime.fromtimestamp(clock.now + DAY, UTC), policy_mode="Unlocked"
    )
    headers = {"If-Unmodified-Since": "Mon, 01 Jan 2001 00:00:00 GMT"}
    with refused(412, "ConditionNotMet"):
        blob.set_immutability_policy(policy, headers=headers)
    assert blob.get_blob_properties().immutability_policy.expiry_time is None
