"""What the detail pane says about a blob or a container."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime

from blobtui.catalog.details import Details
from blobtui.rehydration import messages
from blobtui.rehydration.watchlist import Watch
from blobtui.rest.models import HTTP_PROPERTIES, Account, Blob, Container, Pairs, Row
from blobtui.rules import readable, tiers
from blobtui.ui.browser.tier_styles import tier_role
from blobtui.ui.kit.paint import Paragraph, paragraph

_MARGIN = 10
_KINDS = {"BlockBlob": "Block blob", "PageBlob": "Page blob", "AppendBlob": "Append blob"}
_PROPERTY_LABELS = ("Content", "Encoding", "Language", "Filename", "Caching", "MD5")
_HIERARCHICAL = "not available on this account"
GAP = paragraph("")


def entry(label: str, text: str, role: str = "") -> Paragraph:
    return paragraph(text, role, (f"{label:{_MARGIN}}", "muted"))


def glimpse(row: Row, watch: Watch | None) -> list[Paragraph]:
    """What the row already tells, in the places that the full sheet will have it."""
    waiting = [entry(label, "…", "muted") for label in ("Tags", "Metadata")]
    return [*_basics(row), GAP, *_tier(row, watch, None), GAP, *waiting]


def blob_sheet(details: Details, watch: Watch | None, account: Account) -> list[Paragraph]:
    blob = details.blob
    sheet = [*_basics(blob.row), GAP, *_tier(blob.row, watch, blob), GAP]
    if blob.deleted:
        left = (
            "only previous versions remain"
            if blob.days_left is None
            else readable.count(blob.days_left, "day") + " left"
        )
        return [*sheet, entry("Deleted", left, "warning")]
    if details.tags_problem:
        sheet.append(entry("Tags", details.tags_problem.cause, "warning"))
    else:
        sheet += _pairs("Tags", blob.tags)
    sheet += _pairs("Metadata", blob.metadata, "needs the blob's key")
    return [*sheet, GAP, *_protection(blob, account), GAP, *_properties(blob)]


def container_sheet(container: Container, account: Account, soft_delete_days: int | None) -> list[Paragraph]:
    per_blob = {True: "on: blobs can have policies and holds", False: "off", None: "unknown"}
    recovery = "unknown" if soft_delete_days is None else readable.count(soft_delete_days, "day")
    kind = [account.kind, account.sku, "hierarchical" if account.hierarchical else None]
    return [
        *([entry("Modified", readable.moment(container.modified))] if container.modified else []),
        entry("Access", f"public ({container.public_access})", "warning")
        if container.public_access
        else entry("Access", "private"),
        entry("Lease", container.lease_state or "unknown"),
        *(
            [entry("Scope", container.encryption_scope or "")]
            if container.encryption_scope not in (None, "$account-encryption-key")
            else []
        ),
        GAP,
        *_pairs("Metadata", container.metadata),
        GAP,
        _flag("Retention", "policy on the whole container" if container.has_policy else ""),
        _flag("Hold", "legal hold on the whole container" if container.has_legal_hold else ""),
        entry(
            "Per blob", _HIERARCHICAL if account.hierarchical else per_blob[container.version_immutability]
        ),
        entry("Undelete", "off" if soft_delete_days == 0 else recovery),
        GAP,
        entry("Account", ", ".join(filter(None, kind)) or "unknown"),
    ]


def _flag(label: str, text: str) -> Paragraph:
    return entry(label, text, "warning") if text else entry(label, "none", "muted")


def _basics(row: Row) -> Iterator[Paragraph]:
    yield entry("Size", readable.size(row.size))
    yield entry("Modified", readable.moment(row.modified) if row.modified else "unknown")


def _tier(row: Row, watch: Watch | None, blob: Blob | None) -> Iterator[Paragraph]:
    tier, pending = row.traits.tier, row.traits.rehydrating_to
    spans = [(tier or "none", tier_role(tier))]
    if pending:
        spans += [(" → ", ""), (pending, tier_role(pending))]
    elif blob and (blob.tier_inferred or blob.smart_tier):
        spans.append((f" (now {blob.smart_tier})" if blob.smart_tier else " (by default)", "muted"))
    yield Paragraph(spans, entry("Tier", "").label)
    if pending:
        priority = (watch.priority if watch else None) or row.traits.priority or "Standard"
        yield entry("", f"{priority} priority")
        yield entry("", messages.usual_wait(priority), "muted")
        if watch:
            yield entry("", messages.waited(watch, time.time()))
        if watch and watch.checked:
            yield entry("", f"checked {datetime.fromtimestamp(watch.checked, UTC):%H:%M:%S} UTC", "muted")
    elif blob and (days := tiers.days_left(blob, datetime.now(UTC))):
        yield entry("", f"{days} d of minimum stay left", "muted")


def _pairs(label: str, pairs: Pairs | None, unread: str = "not read") -> Iterator[Paragraph]:
    if not pairs:
        yield entry(label, unread if pairs is None else "none", "muted")
    for number, (key, value) in enumerate((pairs or {}).items()):
        yield Paragraph([(key, "accent"), (f" = {value}", "")], entry("" if number else label, "").label)


def _protection(blob: Blob, account: Account) -> Iterator[Paragraph]:
    if account.hierarchical:
        yield entry("Retention", _HIERARCHICAL, "muted")
    elif retention := blob.retention:
        word = "until" if retention.until > datetime.now(UTC) else "expired"
        yield entry("Retention", f"{retention.mode}, {word}", "warning")
        yield entry("", readable.moment(retention.until), "warning")
    else:
        yield _flag("Retention", "")
    if not account.hierarchical:
        yield _flag("Hold", "legal hold" * blob.legal_hold)
    yield _flag("Lease", ", ".join(filter(None, (blob.lease_state, blob.lease_duration))) * blob.leased)


def _properties(blob: Blob) -> Iterator[Paragraph]:
    copied = blob.copy_source and f"{blob.copy_source} ({blob.copy_status})"
    values = {
        "Type": _KINDS.get(blob.kind, blob.kind),
        "Bytes": f"{blob.size:,}",
        **{label: blob.http.get(name) for label, name in zip(_PROPERTY_LABELS, HTTP_PROPERTIES, strict=True)},
        "Created": readable.moment(blob.created) if blob.created else None,
        "Tiered": readable.moment(blob.tier_changed) if blob.tier_changed else None,
        "ETag": blob.etag.strip('"'),
        "Version": None if blob.address.snapshot else blob.address.version or blob.version_id,
        "Snapshot": blob.address.snapshot,
        "Scope": blob.encryption_scope,
        "Key": "customer-provided" if blob.customer_key_sha256 else None,
        "Copy of": copied,
    }
    yield from (entry(label, value) for label, value in values.items() if value)
    if not blob.address.is_addressable:
        yield paragraph(
            "A '.' or '..' in its name could lead to another blob, so it is only listed.", "warning"
        )
