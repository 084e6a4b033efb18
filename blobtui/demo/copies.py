"""The simulated Copy Blob and Snapshot Blob."""

import uuid
from dataclasses import replace
from urllib.parse import urlsplit

from blobtui.demo import background_copies, conditions, encryption, guards
from blobtui.demo.access import authorize_sas
from blobtui.demo.blobs import CopyState, NameHistory, SimulatedBlob
from blobtui.demo.calls import IncomingCall, OutgoingReply, is_path_style, parse_target
from blobtui.demo.describe import version_headers
from blobtui.demo.errors import Refusal, bad_header
from blobtui.demo.properties import read_metadata
from blobtui.demo.tiers import begin_rehydration, read_priority, read_tier
from blobtui.demo.uploads import commit


def copy_blob(call: IncomingCall) -> OutgoingReply:
    url = call.required("x-ms-copy-source")
    source, source_history = _source(call, url)
    conditions.check_copy_source(call, source)
    if source.key_sha256:
        raise Refusal("BlobUsesCustomerSpecifiedEncryption")
    blob = call.account.new_blob(b"", call.now, source.blob_type)
    blob.content, blob.size = source.content, source.size
    blob.blocks, blob.appended_blocks = source.blocks, source.appended_blocks
    blob.http, blob.metadata = source.http, source.metadata
    blob.copy = CopyState(str(uuid.uuid4()), url, source.size, call.now, call.now)
    if source.blob_type == "PageBlob":
        blob.tier, blob.tier_changed = source.tier, source.tier_changed
    if source.tier == "Archive":
        tier = read_tier(call) if "x-ms-access-tier" in call.headers else "Archive"
        # That archived data cannot be promoted is documented; the choice of code is invented.
        if tier == "Archive" or source_history is call.history():
            raise Refusal("BlobArchived")
        blob.rehydration = begin_rehydration(tier, read_priority(call), call.now)
    _check_lease_is_infinite(call)
    commit(call, blob, condition_code="TargetConditionNotMet")
    source.last_read = call.now
    if not blob.rehydration:
        background_copies.begin(call, blob, source, source_history)
    headers = {"x-ms-copy-id": blob.copy.id, "x-ms-copy-status": blob.copy.status}
    return OutgoingReply(202, version_headers(blob) | headers)


def _check_lease_is_infinite(call: IncomingCall) -> None:
    destination = call.history().current
    if destination and destination.lease and destination.is_leased(call.now):
        guards.check_lease(call, destination, required=False)
        if "x-ms-lease-id" in call.headers and destination.lease.expires_at is not None:
            raise Refusal("InfiniteLeaseDurationRequired")


def _source(call: IncomingCall, url: str) -> tuple[SimulatedBlob, NameHistory]:
    """The blob to copy, and all that is stored under its name."""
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
            authorize_sas(reading, ["r", "t"] if "x-ms-source-if-tags" in call.headers else ["r"])
        blob = reading.blob()
    except Refusal as cause:
        refusal = Refusal("CannotVerifyCopySource", CopySourceErrorCode=cause.code)
        raise refusal.with_status(cause.status) from None
    return blob, reading.history()


def snapshot_blob(call: IncomingCall) -> OutgoingReply:
    if call.account.hns:
        raise Refusal("FeatureNotSupportedForAccount")
    call.refuse_parameters("snapshot", "versionid")
    metadata, blob = read_metadata(call), call.blob()
    guards.check_lease(call, blob, required=False)
    conditions.check_write(call, blob)
    encryption.check_write(call, blob)
    guards.check_online(blob)
    guards.check_container_allows_change(call, blob)
    history = call.history()
    snapshot = history.take_snapshot(blob, call.now)
    if metadata:
        # Only a snapshot that differs from its blob gets an ETag and a date of its own.
        snapshot.metadata = metadata
        snapshot.modified, snapshot.etag = call.now, call.account.next_etag(call.now)
    headers = version_headers(snapshot) | {"x-ms-snapshot": snapshot.snapshot or ""}
    if call.container().versioning:
        # Taking a snapshot also starts a new version, with the same ETag.
        history.retire()
        history.base = blob
        blob.version_id = headers["x-ms-version-id"] = history.next_id(call.now)
    return OutgoingReply(201, headers)
