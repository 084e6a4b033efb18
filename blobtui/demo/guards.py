"""The checks that stand between a request and a blob. Each operation picks those that apply to it."""

import base64

from blobtui.demo.blobs import Blob
from blobtui.demo.calls import Call
from blobtui.demo.checksums import sha256
from blobtui.demo.errors import Refusal, bad_header
from blobtui.demo.tag_query import condition_holds


def is_as_expected(call: Call, blob: Blob | None, prefix: str = "") -> bool:
    """If-Match and If-Unmodified-Since."""
    match = call.headers.get(f"{prefix}if-match")
    since = call.date(f"{prefix}if-unmodified-since")
    if blob is None:
        return match is None
    return (match is None or _matches(match, blob)) and (since is None or int(blob.modified) <= since)


def is_news(call: Call, blob: Blob | None, prefix: str = "") -> bool:
    """If-None-Match and If-Modified-Since."""
    match = call.headers.get(f"{prefix}if-none-match")
    since = call.date(f"{prefix}if-modified-since")
    if blob is None:
        return True
    return (match is None or not _matches(match, blob)) and (since is None or int(blob.modified) > since)


def _matches(header: str, blob: Blob) -> bool:
    return any(etag.strip(' "') in ("*", blob.etag) for etag in header.split(","))


def check_conditions(call: Call, blob: Blob | None, prefix: str = "") -> None:
    if not (is_as_expected(call, blob, prefix) and is_news(call, blob, prefix)):
        raise Refusal("ConditionNotMet")
    check_tag_condition(call, blob)


def check_tag_condition(call: Call, blob: Blob | None) -> None:
    condition = call.headers.get("x-ms-if-tags")
    if condition is None:
        return
    try:
        holds = condition_holds(condition, blob.tags if blob else {})
    except ValueError:
        raise bad_header("x-ms-if-tags", condition) from None
    if not holds:
        raise Refusal("ConditionNotMet")


def check_lease(call: Call, blob: Blob | None, *, required: bool = True) -> None:
    sent = call.headers.get("x-ms-lease-id")
    held = blob.lease.id if blob and blob.lease and blob.is_leased(call.now) else None
    if sent is None:
        if held and required:
            raise Refusal("LeaseIdMissing")
    elif held is None:
        raise Refusal("LeaseNotPresentWithBlobOperation")
    elif sent.lower() != held.lower():
        raise Refusal("LeaseIdMismatchWithBlobOperation")


def check_online(blob: Blob) -> None:
    if blob.tier == "Archive":
        raise Refusal("BlobArchived")


def check_unprotected(call: Call, blob: Blob, *, even_expired: bool = False) -> None:
    if blob.legal_hold:
        raise Refusal("BlobImmutableDueToLegalHold")
    if blob.policy and (even_expired or blob.policy.until > call.now):
        raise Refusal("BlobImmutableDueToPolicy")


def customer_key_sha256(call: Call) -> str | None:
    if "x-ms-encryption-key" not in call.headers:
        return None
    try:
        key = base64.b64decode(call.headers["x-ms-encryption-key"], validate=True)
    except ValueError:
        key = b""
    digest = call.required("x-ms-encryption-key-sha256")
    if len(key) != 32 or digest != sha256(key):
        raise bad_header("x-ms-encryption-key-sha256", digest)
    if (algorithm := call.required("x-ms-encryption-algorithm")) != "AES256":
        raise bad_header("x-ms-encryption-algorithm", algorithm)
    return digest


def check_customer_key(call: Call, blob: Blob) -> None:
    sent = customer_key_sha256(call)
    if sent is None and blob.key_sha256:
        raise Refusal("BlobUsesCustomerSpecifiedEncryption")
    if sent != blob.key_sha256:
        raise Refusal("BlobCustomerSpecifiedEncryptionMismatch")


def check_encryption_scope(call: Call, blob: Blob) -> None:
    if call.headers.get("x-ms-encryption-scope") != blob.encryption_scope:
        raise Refusal("BlobCustomerSpecifiedEncryptionMismatch")
