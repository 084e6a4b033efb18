"""How the simulated service reports a blob's properties: as headers, and as a listing entry."""

from collections.abc import Iterator, Mapping

from blobtui.demo import smart
from blobtui.demo.blobs import SimulatedBlob
from blobtui.demo.calls import IncomingCall
from blobtui.demo.formats import DAY, element, flag, http_date, name_element

HTTP_PROPERTIES = (
    "Content-Type",
    "Content-Encoding",
    "Content-Language",
    "Content-MD5",
    "Cache-Control",
    "Content-Disposition",
)
# An XML element, the matching header without its x-ms- prefix, and the value.
_Property = tuple[str, str, str]


def etag_headers(blob: SimulatedBlob) -> dict[str, str]:
    return {"ETag": f'"{blob.etag}"', "Last-Modified": http_date(blob.modified)}


def version_headers(blob: SimulatedBlob) -> dict[str, str]:
    """The ETag, time and version ID, for reads and for the writes that make a version."""
    headers = etag_headers(blob)
    if blob.version_id:
        headers["x-ms-version-id"] = blob.version_id
    return headers


def metadata_headers(metadata: Mapping[str, str]) -> dict[str, str]:
    return {f"x-ms-meta-{name}": value for name, value in metadata.items()}


def blob_headers(call: IncomingCall, blob: SimulatedBlob, *, is_base: bool) -> dict[str, str]:
    properties = [*_state(call, blob, is_base), *_copy(blob, call.now), *_policy(blob), *_legal_hold(blob)]
    headers = {
        **version_headers(blob),
        **blob.http,
        **metadata_headers(blob.metadata),
        **{f"x-ms-{header}": value for _, header, value in properties},
        "Accept-Ranges": "bytes",
        "Content-Length": str(blob.size),
        "x-ms-creation-time": http_date(blob.created),
    }
    if blob.version_id and is_base:
        headers["x-ms-is-current-version"] = "true"
    if blob.blob_type == "AppendBlob":
        headers["x-ms-blob-committed-block-count"] = str(blob.appended_blocks)
    if call.account.hns:
        headers["x-ms-resource-type"] = resource_type(blob)
    return headers


def blob_xml(call: IncomingCall, name: str, blob: SimulatedBlob, *, is_base: bool) -> str:
    """The children of a listing's Blob or BlobPrefix element."""
    includes, now, hns = call.includes, call.now, call.account.hns
    parts = [name_element(name)]
    if blob.snapshot:
        parts.append(element("Snapshot", blob.snapshot))
    if blob.version_id:
        parts.append(element("VersionId", blob.version_id))
        if is_base:
            parts.append("<IsCurrentVersion>true</IsCurrentVersion>")
    if blob.deletion_id:
        parts.append(element("DeletionId", blob.deletion_id))
    if blob.deleted_at is not None:
        parts.append("<Deleted>true</Deleted>")
    properties = list(_state(call, blob, is_base and blob.deleted_at is None))
    if "copy" in includes:
        properties += _copy(blob, now)
    for include, optional in (("immutabilitypolicy", _policy), ("legalhold", _legal_hold)):
        if include in includes:
            properties += optional(blob)
    parts += [
        f"<Properties><Creation-Time>{http_date(blob.created)}</Creation-Time>"
        f"<Last-Modified>{http_date(blob.modified)}</Last-Modified><Etag>{blob.etag}</Etag>",
        element("ResourceType", resource_type(blob)) if hns else "",
        f"<Content-Length>{blob.size}</Content-Length>",
        *[element(tag, blob.http.get(tag, "")) for tag in HTTP_PROPERTIES],
        "<Content-CRC64 />",
        *[element(tag, value) for tag, _, value in properties],
    ]
    if blob.deleted_at is not None:
        # The recorded replies count the day of deletion as already spent.
        kept_days = call.container().soft_delete_days or 0
        remaining = kept_days - 1 - int((now - blob.deleted_at) // DAY)
        if hns:
            parts.append(element("Expiry-Time", http_date(blob.deleted_at + kept_days * DAY)))
        parts.append(element("DeletedTime", http_date(blob.deleted_at)))
        parts.append(element("RemainingRetentionDays", str(remaining)))
    parts.append("</Properties>")
    if "metadata" in includes:
        parts.append(metadata_xml(blob.metadata))
    if "tags" in includes and blob.tags:
        parts.append(tags_xml(blob.tags))
    parts.append("<OrMetadata />")
    return "".join(parts)


def is_metadata_name(name: str) -> bool:
    return name.isascii() and name.isidentifier()


def metadata_xml(metadata: Mapping[str, str]) -> str:
    pairs = "".join(
        element(name, value) if is_metadata_name(name) else element("x-ms-invalid-name", name)
        for name, value in metadata.items()
    )
    return f"<Metadata>{pairs}</Metadata>" if pairs else "<Metadata />"


def tags_xml(tags: Mapping[str, str]) -> str:
    pairs = "".join(
        f"<Tag>{element('Key', key)}{element('Value', value)}</Tag>" for key, value in tags.items()
    )
    return f"<Tags><TagSet>{pairs}</TagSet></Tags>"


def resource_type(blob: SimulatedBlob) -> str:
    return "directory" if blob.is_directory else "file"


def _state(call: IncomingCall, blob: SimulatedBlob, can_be_leased: bool) -> Iterator[_Property]:
    now = call.now
    if blob.blob_type == "PageBlob":
        yield "x-ms-blob-sequence-number", "blob-sequence-number", str(blob.sequence_number)
    yield "BlobType", "blob-type", blob.blob_type
    if blob.tier:
        yield from _tier(call, blob, blob.tier)
    if can_be_leased:
        state = blob.lease_state(now)
        yield "LeaseStatus", "lease-status", "locked" if blob.is_leased(now) else "unlocked"
        yield "LeaseState", "lease-state", state
        if blob.lease and state == "leased":
            yield "LeaseDuration", "lease-duration", "infinite" if blob.lease.expires_at is None else "fixed"
    yield "ServerEncrypted", "server-encrypted", "true"
    if blob.encryption_scope:
        yield "EncryptionScope", "encryption-scope", blob.encryption_scope
    if blob.key_sha256:
        yield "CustomerProvidedKeySha256", "encryption-key-sha256", blob.key_sha256
    if blob.last_access is not None:
        yield "LastAccessTime", "last-access-time", http_date(blob.last_access)
    if blob.tags:
        yield "TagCount", "tag-count", str(len(blob.tags))


def _tier(call: IncomingCall, blob: SimulatedBlob, tier: str) -> Iterator[_Property]:
    yield "AccessTier", "access-tier", tier
    if tier == "Smart" and call.version >= smart.FIRST_VERSION:
        yield "SmartAccessTier", "smart-access-tier", smart.capacity_tier(blob, call.now)
    if blob.rehydration:
        yield "ArchiveStatus", "archive-status", f"rehydrate-pending-to-{blob.rehydration.tier.lower()}"
        yield "RehydratePriority", "rehydrate-priority", blob.rehydration.priority
    if blob.tier_changed is None:
        yield "AccessTierInferred", "access-tier-inferred", "true"
    elif blob.blob_type == "BlockBlob":
        yield "AccessTierChangeTime", "access-tier-change-time", http_date(blob.tier_changed)


def _copy(blob: SimulatedBlob, now: float) -> Iterator[_Property]:
    if copy := blob.copy:
        yield "CopyId", "copy-id", copy.id
        yield "CopySource", "copy-source", copy.source
        yield "CopyStatus", "copy-status", copy.status
        yield "CopyProgress", "copy-progress", f"{copy.copied_by(now)}/{copy.size}"
        if copy.status != "pending":
            yield "CopyCompletionTime", "copy-completion-time", http_date(copy.completed_at)
        if copy.description:
            yield "CopyStatusDescription", "copy-status-description", copy.description


def _policy(blob: SimulatedBlob) -> Iterator[_Property]:
    if blob.policy:
        yield "ImmutabilityPolicyUntilDate", "immutability-policy-until-date", http_date(blob.policy.until)
        yield "ImmutabilityPolicyMode", "immutability-policy-mode", blob.policy.mode


def _legal_hold(blob: SimulatedBlob) -> Iterator[_Property]:
    if blob.legal_hold:
        yield "LegalHold", "legal-hold", flag(blob.legal_hold)
