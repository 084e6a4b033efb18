"""Writing a Blob Inventory run of the simulated account."""

import csv
import hashlib
import io
import json
import time
import zlib
from collections.abc import Iterator, Sequence

from blobtui.demo.account import SimulatedContainer
from blobtui.demo.blobs import SimulatedBlob
from blobtui.demo.formats import DAY
from blobtui.demo.identity import ACCOUNT
from blobtui.demo.service import DemoService
from blobtui.demo.smart import capacity_tier

_HTTP = ("Content-Type", "Content-Encoding", "Content-Language", "Content-MD5", "Cache-Control")
_HEADERS = (
    *("Name", "Creation-Time", "Last-Modified", "ETag", "Content-Length", *_HTTP, "Content-Disposition"),
    *("BlobType", "AccessTier", "AccessTierChangeTime", "AccessTierInferred", "LastAccessTime"),
    *(
        "ArchiveStatus",
        "RehydratePriority",
        "LeaseState",
        "EncryptionScope",
        "CopyStatus",
        "Metadata",
        "Tags",
    ),
    "SmartAccessTier",  # as a listing names it; no real report with it was found
    *("ImmutabilityPolicyUntilDate", "ImmutabilityPolicyMode", "LegalHold"),
    *("Snapshot", "VersionId", "IsCurrentVersion", "Deleted", "RemainingRetentionDays", "hdi_isfolder"),
)


def run_files(
    service: DemoService, started: float, destination: str, rule: str, prefixes: Sequence[str] = ()
) -> dict[str, bytes]:
    """The files of one run, by name in the destination container. Blobs made after its start are left out."""
    rows = [
        _row(f"{name}/{blob_name}", blob, is_current, container, service.clock())
        for name, container in service.account.containers.items()
        for blob_name, blob, is_current in _blobs(name, container, prefixes or [""], service.clock())
        if blob.created <= started
    ]
    rows.sort(key=lambda row: zlib.crc32(repr(row).encode()))  # Azure keeps no order
    text = io.StringIO()
    writer = csv.DictWriter(text, _HEADERS)
    writer.writeheader()
    writer.writerows(rows)
    folder = time.strftime(f"%Y/%m/%d/%H-%M-%S/{rule}", time.gmtime(started))
    data_name, data = f"{folder}/{rule}_1000000_0.csv", text.getvalue().encode()
    filters = {
        "blobTypes": ["blockBlob", "appendBlob", "pageBlob"],
        "prefixMatch": list(prefixes),
        **dict.fromkeys(("includeBlobVersions", "includeSnapshots", "includeDeleted"), True),
    }
    manifest = {
        "destinationContainer": destination,
        "endpoint": f"https://{ACCOUNT}.blob.core.windows.net",
        "files": [{"blob": data_name, "size": len(data)}],
        "inventoryStartTime": _moment(started),
        "inventoryCompletionTime": _moment(started + 600),
        "ruleDefinition": {
            "filters": filters,
            "format": "csv",
            "objectType": "blob",
            "schedule": "daily",
            "schemaFields": _HEADERS,
        },
        "ruleName": rule,
        "status": "Succeeded",
        "summary": {"objectCount": len(rows)},
        "version": "1.0",
    }
    document = json.dumps(manifest, indent=2).encode()
    return {
        data_name: data,
        f"{folder}/{rule}-manifest.json": document,
        f"{folder}/{rule}-manifest.checksum": hashlib.md5(document, usedforsecurity=False)
        .hexdigest()
        .encode(),
    }


def _blobs(
    container_name: str, container: SimulatedContainer, prefixes: Sequence[str], now: float
) -> Iterator[tuple[str, SimulatedBlob, bool]]:
    """Each blob, version and snapshot under the prefixes, with its name and whether it is the current one."""
    names = {name for name in container.names if f"{container_name}/{name}".startswith(tuple(prefixes))}
    for prefix in prefixes:
        if container.virtual and prefix.startswith(f"{container_name}/"):
            start = prefix.partition("/")[2]
            indexes = range(container.virtual.seek(start), container.virtual.seek(f"{start}~"))
            names.update(map(container.virtual.name, indexes))
    for name in sorted(names):
        history = container.history(name, now)
        yield from ((name, blob, False) for blob in (*history.versions, *history.snapshots))
        if history.base:
            yield name, history.base, True


def _row(
    name: str, blob: SimulatedBlob, is_current: bool, container: SimulatedContainer, now: float
) -> dict[str, object]:
    row: dict[str, object] = {
        "Name": name,
        "Creation-Time": _moment(blob.created),
        "Last-Modified": _moment(blob.modified),
        "ETag": blob.etag,
        "Content-Length": blob.size,
        **blob.http,
        "BlobType": blob.blob_type,
        "AccessTier": blob.tier,
        "SmartAccessTier": capacity_tier(blob, now) if blob.tier == "Smart" else None,
        "AccessTierChangeTime": _moment(blob.tier_changed) if blob.blob_type == "BlockBlob" else None,
        "AccessTierInferred": bool(blob.tier and blob.tier_changed is None),
        "LastAccessTime": _moment(blob.last_access),
        "LeaseState": blob.lease_state(now) if is_current else None,
        "EncryptionScope": blob.encryption_scope,
        "CopyStatus": "success" if blob.copy else None,
        "Metadata": json.dumps(blob.metadata) if blob.metadata else None,
        "Tags": json.dumps(blob.tags) if blob.tags else None,
        "LegalHold": blob.legal_hold,
        "Snapshot": blob.snapshot,
        "VersionId": blob.version_id,
        "IsCurrentVersion": is_current if blob.version_id else None,
        "hdi_isfolder": blob.is_directory or None,
    }
    if blob.rehydration:
        row["ArchiveStatus"] = f"rehydrate-pending-to-{blob.rehydration.tier.lower()}"
        row["RehydratePriority"] = blob.rehydration.priority
    if blob.policy:
        row["ImmutabilityPolicyUntilDate"] = _moment(blob.policy.until)
        row["ImmutabilityPolicyMode"] = "locked" if blob.policy.locked else "unlocked"
    if blob.deleted_at is not None:
        row["Deleted"] = True
        row["RemainingRetentionDays"] = (container.soft_delete_days or 0) - int(now - blob.deleted_at) // DAY
    return row


def _moment(seconds: float | None) -> str | None:
    return None if seconds is None else time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))
