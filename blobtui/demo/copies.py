"""Copy Blob and Snapshot Blob."""

import uuid
from dataclasses import replace
from urllib.parse import urlsplit

from blobtui.demo import guards
from blobtui.demo.access import authorize_sas
from blobtui.demo.blobs import Blob, Copy
from blobtui.demo.calls import Call, Reply, is_path_style, parse_target
from blobtui.demo.describe import write_headers
from blobtui.demo.errors import Refusal, bad_header
from blobtui.demo.properties import read_metadata
from blobtui.demo.tiers import begin_rehydration, read_priority, read_tier
from blobtui.demo.uploads import commit


def copy_blob(call: Call) -> Reply:
    url = call.required("x-ms-copy-source")
    source, is_same_name = _source(call, url)
    if not (
        guards.is_as_expected(call, source, "x-ms-source-") and guards.is_news(call, source, "x-ms-source-")
    ):
        raise Refusal("SourceConditionNotMet")
    if source.key_sha256:
        raise Refusal("BlobUsesCustomerSpecifiedEncryption")
    blob = call.account.new_blob(b"", call.now, source.blob_type)
    blob.content, blob.size, blob.blocks = source.content, source.size, source.blocks
    blob.http, blob.metadata = source.http, source.metadata
    blob.copy = Copy(str(uuid.uuid4()), url, call.now)
    if source.blob_type == "PageBlob":
        blob.tier, blob.tier_changed = source.tier, source.tier_changed
    if source.tier == "Archive":
        tier = read_tier(call) if "x-ms-access-tier" in call.headers else "Archive"
        # That archived data cannot be promoted is documented; the choice of code is invented.
        if tier == "Archive" or is_same_name:
            raise Refusal("BlobArchived")
        blob.rehydration = begin_rehydration(tier, read_priority(call), call.now)
    commit(call, blob)
    return Reply(202, {**write_headers(blob), "x-ms-copy-id": blob.copy.id, "x-ms-copy-status": "success"})


def _source(call: Call, url: str) -> tuple[Blob, bool]:
    """The blob to copy, and whether it has the destination's name."""
    try:
        parts = urlsplit(url)
    except ValueError:
        raise bad_header("x-ms-copy-source", url) from None
    if not parts.hostname:
        raise bad_header("x-ms-copy-source", url)
    try:
        target = parse_target(f"{parts.path}?{parts.query}", path_style=is_path_style(parts.hostname))
        if "sig" not in target.query and "sig" in call.query:
            target = target._replace(query=call.query | target.query)
        reading = replace(call, method="GET", target=target)
        if "sig" in target.query:
            authorize_sas(reading, ["r"])
        blob = reading.blob()
    except Refusal as cause:
        refusal = Refusal("CannotVerifyCopySource", CopySourceErrorCode=cause.code)
        refusal.status = cause.status
        raise refusal from None
    return blob, (target.container, target.blob) == (call.target.container, call.target.blob)


def snapshot_blob(call: Call) -> Reply:
    if call.account.hns:
        raise Refusal("FeatureNotSupportedForAccount")
    call.refuse_parameters("snapshot", "versionid")
    metadata, blob = read_metadata(call), call.blob()
    guards.check_lease(call, blob, required=False)
    guards.check_conditions(call, blob)
    guards.check_customer_key(call, blob)
    guards.check_online(blob)
    snapshot = call.history().take_snapshot(blob, call.now)
    snapshot.metadata = metadata or blob.metadata
    return Reply(201, {**write_headers(snapshot), "x-ms-snapshot": snapshot.snapshot or ""})
