"""The one mapping from Azure's fields of a blob to ours.

Both listing parsers, the reader of response headers, `Blob.full_row` and inventory reports all use it.
"""

from enum import Enum, auto
from typing import NamedTuple


class ValueType(Enum):
    """What a field's text stands for. `rest.properties` and `inventory.columns` have a reader for each."""

    TEXT = auto()
    #: A word that Azure writes with a capital, such as "Hot".
    CAPITALIZED = auto()
    #: A word that Azure writes in lower case, such as "leased".
    LOWER_CASE = auto()
    NUMBER = auto()
    MOMENT = auto()
    FLAG = auto()
    BLOB_TYPE = auto()
    #: Such as "rehydrate-pending-to-hot". It is read as the tier.
    ARCHIVE_STATUS = auto()
    ETAG = auto()


class BlobField(NamedTuple):
    """How Azure names and writes one field of a blob."""

    #: Its element in a listing, which is also its column in an inventory report.
    element: str
    #: Its header in the reply to Get Blob Properties, if it has one.
    header: str | None
    value_type: ValueType = ValueType.TEXT
    #: False for an element that a listing has directly in `Blob`, and not in its `Properties`.
    is_in_properties: bool = True


#: By our name for each, which is the same in `Blob`, `Row`, `Traits` and `Properties` where they have it.
BLOB_FIELDS = {
    "size": BlobField("Content-Length", "content-length", ValueType.NUMBER),
    "modified": BlobField("Last-Modified", "last-modified", ValueType.MOMENT),
    "created": BlobField("Creation-Time", "x-ms-creation-time", ValueType.MOMENT),
    "last_access": BlobField("LastAccessTime", "x-ms-last-access-time", ValueType.MOMENT),
    "tier_changed": BlobField("AccessTierChangeTime", "x-ms-access-tier-change-time", ValueType.MOMENT),
    "kind": BlobField("BlobType", "x-ms-blob-type", ValueType.BLOB_TYPE),
    "tier": BlobField("AccessTier", "x-ms-access-tier", ValueType.CAPITALIZED),
    "tier_inferred": BlobField("AccessTierInferred", "x-ms-access-tier-inferred", ValueType.FLAG),
    "smart_tier": BlobField("SmartAccessTier", "x-ms-smart-access-tier", ValueType.CAPITALIZED),
    "rehydrating_to": BlobField("ArchiveStatus", "x-ms-archive-status", ValueType.ARCHIVE_STATUS),
    "priority": BlobField("RehydratePriority", "x-ms-rehydrate-priority", ValueType.CAPITALIZED),
    "lease_state": BlobField("LeaseState", "x-ms-lease-state", ValueType.LOWER_CASE),
    "lease_duration": BlobField("LeaseDuration", "x-ms-lease-duration"),
    "held": BlobField("LegalHold", "x-ms-legal-hold", ValueType.FLAG),
    "retain_until": BlobField(
        "ImmutabilityPolicyUntilDate", "x-ms-immutability-policy-until-date", ValueType.MOMENT
    ),
    "retention": BlobField("ImmutabilityPolicyMode", "x-ms-immutability-policy-mode", ValueType.LOWER_CASE),
    "content_type": BlobField("Content-Type", "content-type"),
    "content_encoding": BlobField("Content-Encoding", "content-encoding"),
    "content_language": BlobField("Content-Language", "content-language"),
    "content_disposition": BlobField("Content-Disposition", "content-disposition"),
    "cache_control": BlobField("Cache-Control", "cache-control"),
    "content_md5": BlobField("Content-MD5", "content-md5"),
    "etag": BlobField("Etag", "etag", ValueType.ETAG),
    "encryption_scope": BlobField("EncryptionScope", "x-ms-encryption-scope"),
    "customer_key_sha256": BlobField("CustomerProvidedKeySha256", "x-ms-encryption-key-sha256"),
    "copy_id": BlobField("CopyId", "x-ms-copy-id"),
    "copy_status": BlobField("CopyStatus", "x-ms-copy-status"),
    "copy_source": BlobField("CopySource", "x-ms-copy-source"),
    "copy_progress": BlobField("CopyProgress", "x-ms-copy-progress"),
    "copy_completed": BlobField("CopyCompletionTime", "x-ms-copy-completion-time", ValueType.MOMENT),
    "copy_status_description": BlobField("CopyStatusDescription", "x-ms-copy-status-description"),
    "tag_count": BlobField("TagCount", "x-ms-tag-count", ValueType.NUMBER),
    "resource_type": BlobField("ResourceType", "x-ms-resource-type"),
    "version_id": BlobField("VersionId", "x-ms-version-id", is_in_properties=False),
    "is_current": BlobField(
        "IsCurrentVersion", "x-ms-is-current-version", ValueType.FLAG, is_in_properties=False
    ),
    "snapshot": BlobField("Snapshot", None, is_in_properties=False),
    "deleted": BlobField("Deleted", None, ValueType.FLAG, is_in_properties=False),
    "has_versions_only": BlobField("HasVersionsOnly", None, ValueType.FLAG, is_in_properties=False),
    "deletion_id": BlobField("DeletionId", None, is_in_properties=False),
    "deleted_time": BlobField("DeletedTime", None, ValueType.MOMENT),
    "days_left": BlobField("RemainingRetentionDays", None, ValueType.NUMBER),
}
#: Each field's element, by our name for it.
ELEMENTS = {name: each.element for name, each in BLOB_FIELDS.items()}
#: The mode of an immutability policy that means no policy, in lower case.
NO_POLICY = "mutable"
