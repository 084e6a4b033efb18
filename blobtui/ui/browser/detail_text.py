"""The text of the details pane, for a blob, a folder or a container. A "sheet" is a list of paragraphs."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from blobtui.catalog.lister import Details
from blobtui.changes.cautions import rehydration_wait
from blobtui.model import tiers
from blobtui.model.account import Account, Container
from blobtui.model.address import Folder
from blobtui.model.blob import HTTP_PROPERTIES, Blob
from blobtui.model.enums import BlobType, Priority
from blobtui.model.row import Pairs, Row
from blobtui.rehydration.overview import Readiness
from blobtui.rehydration.waits import WaitSoFar, clock
from blobtui.rest.listing.page_parser import Page
from blobtui.text import readable
from blobtui.ui.browser.rehydration_text import readiness_span, wait_bar, wait_role
from blobtui.ui.browser.tier_styles import tier_role
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Paragraph, paragraph

_MARGIN = 10
_KINDS: dict[str, str] = {
    BlobType.BLOCK: "Block blob",
    BlobType.PAGE: "Page blob",
    BlobType.APPEND: "Append blob",
}
_HIERARCHICAL = "not available on this account"
GAP = paragraph("")
#: By its label, the columns of an inventory report that a line depends on.
_COLUMNS = {
    "Size": {"size"},
    "Bytes": {"size"},
    "Tier": {"tier"},
    "Type": {"kind"},
    "Tags": {"tags"},
    "Metadata": {"metadata"},
    "Retention": {"retention", "retain_until"},
    "Hold": {"held"},
    "Lease": {"lease_state"},
}
#: How many of a folder's entries are shown.
_SHOWN = 12
#: The cells beside each blob's name there.
_SIZE_AND_TIER = 17
_BAR = 22


def entry(label: str, text: str, role: str = "") -> Paragraph:
    """A labelled line. A short label stands in the margin, and a long one leads its text."""
    if len(label) < _MARGIN:
        return paragraph(text, role, (label.ljust(_MARGIN), "muted"))
    return Paragraph([(f"{label}: ", "muted"), (text, role)])


def row_sheet(row: Row, wait: WaitSoFar | None, blob: Blob | None = None) -> list[Paragraph]:
    """The top of a blob's details, which its row already tells."""
    modified = readable.moment(row.modified) if row.modified else "unknown"
    return [
        entry("Size", readable.size_if_known(row.known_size)),
        entry("Modified", modified),
        GAP,
        *_tier(row, wait, blob),
        GAP,
    ]


def blob_sheet(
    details: Details, wait: WaitSoFar | None, account: Account, outlook: Sequence[str] = ()
) -> list[Paragraph]:
    """All of a blob's details. `outlook` is what the lifecycle policy has in store for it."""
    sheet = _whole_sheet(details, wait, account, outlook)
    for label, columns in _COLUMNS.items():
        if columns & details.unknown:
            unknown = entry(label, "not in the report", "muted")
            sheet = [unknown if line.label == unknown.label else line for line in sheet]
    return sheet


def _whole_sheet(
    details: Details, wait: WaitSoFar | None, account: Account, outlook: Sequence[str]
) -> list[Paragraph]:
    blob = details.blob
    sheet = row_sheet(blob.full_row, wait, blob)
    if blob.deleted:
        return [*sheet, *_deletion(blob)]
    if details.tags_problem:
        sheet.append(entry("Tags", details.tags_problem.cause, "warning"))
    else:
        sheet += _pairs("Tags", blob.tags)
    sheet += _pairs("Metadata", blob.metadata, "needs the blob's key")
    sheet += [GAP, *_protection(blob, account), GAP]
    if outlook:
        sheet += [
            paragraph("Lifecycle", "muted"),
            *(paragraph(line, "", ("  ", "")) for line in outlook),
            GAP,
        ]
    return [*sheet, *_properties(blob)]


def _deletion(blob: Blob) -> Iterator[Paragraph]:
    when = readable.moment(blob.deleted_time) if blob.deleted_time else "at a time that is not listed"
    yield entry("Deleted", when, "warning")
    if blob.days_left is None:
        yield entry("", "only previous versions remain", "warning")
    else:
        yield entry("", f"{readable.count(blob.days_left, 'day')} left to restore", "warning")


def container_sheet(
    container: Container, account: Account, soft_delete_days: int | None
) -> Iterator[Paragraph]:
    if container.modified:
        yield entry("Modified", readable.moment(container.modified))
    access = container.public_access
    yield entry("Access", f"public ({access})", "warning") if access else entry("Access", "private")
    yield entry("Lease", container.lease_state or "unknown")
    if container.encryption_scope and container.encryption_scope != "$account-encryption-key":
        yield entry("Encryption scope", container.encryption_scope)
    yield from (GAP, *_pairs("Metadata", container.metadata), GAP)
    yield _flag("Retention", "policy on the whole container" if container.has_policy else "")
    yield _flag("Hold", "held, the whole container" if container.has_legal_hold else "")
    immutability = {True: "on", False: "off", None: "unknown"}[container.version_immutability]
    yield entry("Version-level immutability", _HIERARCHICAL if account.hierarchical else immutability)
    if soft_delete_days is None:
        yield entry("Soft delete", "unknown")
    else:
        yield entry("Soft delete", readable.count(soft_delete_days, "day") if soft_delete_days else "off")
    kind = [account.kind, account.sku, "hierarchical" if account.hierarchical else None]
    yield from (GAP, entry("Account", ", ".join(filter(None, kind)) or "unknown"))


def _flag(label: str, text: str) -> Paragraph:
    return entry(label, text, "warning") if text else entry(label, "none", "muted")


def _tier(row: Row, wait: WaitSoFar | None, blob: Blob | None) -> Iterator[Paragraph]:
    tier, pending = row.traits.tier, row.traits.rehydrating_to
    spans = [(tier or "none", tier_role(tier))]
    if pending:
        spans += [(" → ", ""), (pending, tier_role(pending))]
    elif blob and (blob.tier_inferred or blob.smart_tier):
        spans.append((f" (now {blob.smart_tier})" if blob.smart_tier else " (by default)", "muted"))
    yield Paragraph(spans, entry("Tier", "").label)
    if pending:
        priority = (wait.watch.priority if wait else None) or row.traits.priority or Priority.STANDARD
        yield entry("", f"{priority} priority")
        yield from _wait(wait) if wait else [entry("", rehydration_wait(priority, row.size).text, "muted")]
    elif blob and (days := tiers.days_left(blob, datetime.now(UTC))):
        yield entry("", f"minimum stay: {readable.count(days, 'day')} left", "muted")


def _wait(wait: WaitSoFar) -> Iterator[Paragraph]:
    label = entry("Waited", "").label
    if bar := wait_bar(wait, _BAR):
        yield Paragraph(bar, label)
        yield entry("", wait.waited)
    else:
        yield entry("Waited", f"{wait.waited}; started elsewhere")
    yield entry("Expected", wait.expected_in_utc, wait_role(wait))
    yield entry("", wait.basis, "muted")
    if folder := wait.watch.download_to:
        yield entry("Then", f"download to {folder}", "accent")
    if checked := wait.watch.checked:
        yield entry("Checked", f"{clock(checked, wait.now)} UTC", "muted")


def rehydration_sheet(readiness: Readiness, wait: WaitSoFar | None) -> Iterator[Paragraph]:
    """How the rehydrations below a folder stand. `wait` is the longest of them."""
    yield entry("Rehydrate", *readiness_span(readiness))
    if readiness.lost:
        yield entry("", f"{readiness.lost:,} no longer available", "error")
    if wait:
        yield entry("Expected", wait.expected_in_utc, wait_role(wait))
    yield GAP


def _pairs(label: str, pairs: Pairs | None, unread: str = "not read") -> Iterator[Paragraph]:
    if not pairs:
        yield entry(label, unread if pairs is None else "none", "muted")
    for number, (key, value) in enumerate((pairs or {}).items()):
        yield Paragraph([(key, "accent"), (f" = {value}", "")], entry("" if number else label, "").label)


def _protection(blob: Blob, account: Account) -> Iterator[Paragraph]:
    if account.hierarchical:
        yield entry("Retention", _HIERARCHICAL, "muted")
    elif retention := blob.retention:
        is_over = retention.until <= datetime.now(UTC)
        state = f"expired, was {retention.mode}" if is_over else f"{retention.mode}, until"
        yield entry("Retention", state, "warning")
        yield entry("", readable.moment(retention.until), "warning")
    else:
        yield _flag("Retention", "")
    if not account.hierarchical:
        yield _flag("Hold", "held" if blob.legal_hold else "")
    lease = ", ".join(filter(None, (blob.lease_state, blob.lease_duration)))
    yield _flag("Lease", lease if blob.leased else "")


def _properties(blob: Blob) -> Iterator[Paragraph]:
    copied = blob.copy_source and f"{blob.copy_source} ({blob.copy_status})"
    values = {
        "Type": _KINDS.get(blob.kind, blob.kind),
        "Bytes": None if blob.lacks_size else f"{blob.size:,}",
        "Created": readable.moment(blob.created) if blob.created else None,
        "Tier set": readable.moment(blob.tier_changed) if blob.tier_changed else None,
        "ETag": blob.etag.strip('"'),
        "Version": None if blob.address.snapshot else blob.address.version or blob.version_id,
        "Snapshot": blob.address.snapshot,
        "Encryption scope": blob.encryption_scope,
        "Key": "customer-provided" if blob.customer_key_sha256 else None,
        "Copy of": copied,
        **{name: blob.http.get(name) for name in HTTP_PROPERTIES},
    }
    yield from (entry(label, value) for label, value in values.items() if value)
    if not blob.address.is_addressable:
        yield paragraph(
            "A '.' or '..' in its name could lead to another blob, so it is only listed.", "warning"
        )


def folder_sheet(
    folder: Folder, page: Page[Row], measured: tuple[int, int] | None, width: int
) -> Iterator[Paragraph]:
    """A folder's first entries. `measured` is the number and size of all blobs below it, if known."""
    rows = sorted(page.items, key=lambda row: not row.is_folder)
    blobs = [row for row in rows if not row.is_folder]
    if not page.marker and len(blobs) == len(rows):
        measured = len(blobs), sum(row.size for row in blobs)
    if measured:
        at_least = "at least " if any(row.traits.lacks_size for row in blobs) else ""
        yield entry(
            "In all", f"{readable.count(measured[0], 'blob')} · {at_least}{readable.size(measured[1])}"
        )
        yield GAP
    for row in rows[:_SHOWN]:
        name = row.name[len(folder.prefix) :]
        if row.is_folder:
            yield paragraph(paint.shorten(readable.visible_name(name), width), "accent")
        else:
            label = (
                paint.column(name, width - _SIZE_AND_TIER) + f"{readable.size_if_known(row.known_size):>9} "
            )
            pending = row.traits.rehydrating_to
            tier = f"→ {pending}" if pending else row.traits.tier or ""
            yield paragraph(tier, tier_role(pending or row.traits.tier), (label, ""))
    if page.marker:
        yield paragraph("and more" if rows else "Open it to see what it holds.", "muted")
    elif len(rows) > _SHOWN:
        yield paragraph(f"and {len(rows) - _SHOWN:,} more", "muted")
