"""A stored blob, and the history that one name accumulates."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from blobtui.demo.content import Generated
from blobtui.demo.formats import DAY, TICKS_PER_SECOND, stamp

# Hours in Azure; seconds here, so that a person can watch one finish.
REHYDRATION_SECONDS = {"High": 10.0, "Standard": 30.0}
OCTET_STREAM = "application/octet-stream"


class Rehydration(NamedTuple):
    tier: str
    priority: str
    ready_at: float


class Policy(NamedTuple):
    until: float
    locked: bool


class Lease(NamedTuple):
    id: str
    expires_at: float | None = None
    breaks_at: float | None = None


class Copy(NamedTuple):
    id: str
    source: str
    completed_at: float


@dataclass(slots=True, eq=False, repr=False)
class Blob:
    """One state of a blob. Its dictionaries are replaced and never edited, so copies may share them."""

    content: bytes | Generated
    size: int
    created: float
    modified: float
    etag: str
    blob_type: str = "BlockBlob"
    http: dict[str, str] = field(default_factory=dict)
    metadata: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    tier: str | None = None
    tier_changed: float | None = None  # None while the tier is inferred from the account
    rehydration: Rehydration | None = None
    version_id: str | None = None
    snapshot: str | None = None
    lease: Lease | None = None
    legal_hold: bool = False
    policy: Policy | None = None
    encryption_scope: str | None = None
    key_sha256: str | None = None
    copy: Copy | None = None
    blocks: tuple[tuple[str, int], ...] = ()  # ID and length of each committed block
    deleted_at: float | None = None
    is_directory: bool = False

    def lease_state(self, now: float) -> str:
        if self.lease is None:
            return "available"
        if self.lease.breaks_at is not None:
            return "breaking" if now < self.lease.breaks_at else "broken"
        return "leased" if self.lease.expires_at is None or now < self.lease.expires_at else "expired"

    def is_leased(self, now: float) -> bool:
        return self.lease_state(now) in ("leased", "breaking")


@dataclass(slots=True, eq=False, repr=False)
class History:
    base: Blob | None = None  # may be soft-deleted
    versions: list[Blob] = field(default_factory=list)  # previous versions, oldest first
    snapshots: list[Blob] = field(default_factory=list)
    last_ticks: int = 0

    @property
    def current(self) -> Blob | None:
        return self.base if self.base and self.base.deleted_at is None else None

    def find(self, snapshot: str | None, version_id: str | None) -> Blob | None:
        if snapshot is not None:
            matches = [blob for blob in self.snapshots if blob.snapshot == snapshot]
        elif version_id is not None:
            matches = [blob for blob in (*self.versions, self.base) if blob and blob.version_id == version_id]
        else:
            return self.current
        return next((blob for blob in matches if blob.deleted_at is None), None)

    def next_id(self, when: float) -> str:
        """A snapshot or version ID that is unique even while the clock stands still."""
        self.last_ticks = max(self.last_ticks + 1, int(when * TICKS_PER_SECOND))
        return stamp(self.last_ticks)

    def take_snapshot(self, blob: Blob, when: float) -> Blob:
        snapshot = replace(
            blob,
            snapshot=self.next_id(when),
            version_id=None,
            lease=None,
            rehydration=None,
            legal_hold=False,
            policy=None,
        )
        self.snapshots.append(snapshot)
        return snapshot

    def retire(self) -> None:
        """Make the current version a previous one, which cancels its rehydration."""
        if self.base:
            self.versions.append(replace(self.base, lease=None, rehydration=None))
            self.base = None

    def settle(self, now: float, soft_delete_days: int | None) -> None:
        """Catch up with the clock. Nothing runs in the background, so every look-up calls this."""
        base = self.base
        if base and base.rehydration and base.rehydration.ready_at <= now:
            base.tier, _, base.tier_changed = base.rehydration
            base.rehydration = None
        cutoff = now - (soft_delete_days or 0) * DAY
        if base and not _is_retained(base, cutoff):
            self.base = None
        if self.versions or self.snapshots:
            self.versions = [blob for blob in self.versions if _is_retained(blob, cutoff)]
            self.snapshots = [blob for blob in self.snapshots if _is_retained(blob, cutoff)]


def _is_retained(blob: Blob, cutoff: float) -> bool:
    return blob.deleted_at is None or blob.deleted_at > cutoff


def etag_at(when: float, serial: int) -> str:
    """Azure's ETags look like .NET tick counts; the serial keeps simultaneous writes apart."""
    return f"0x{621_355_968_000_000_000 + int(when) * TICKS_PER_SECOND + serial:X}"
