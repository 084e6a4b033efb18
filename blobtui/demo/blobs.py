"""A blob as the simulated service stores it, and the versions, snapshots and deletions under one name."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from blobtui.demo.content import Content
from blobtui.demo.formats import DAY, TICKS_PER_SECOND, stamp

# Hours in Azure; seconds here, so that a person can watch one finish.
REHYDRATION_SECONDS = {"High": 10.0, "Standard": 30.0}
OCTET_STREAM = "application/octet-stream"
PAGE_BYTES = 512
_DOTNET_TICKS_AT_EPOCH = 621_355_968_000_000_000


class Rehydration(NamedTuple):
    """A pending move out of Archive, and when it will finish."""

    tier: str
    priority: str
    ready_at: float


class BlobRetention(NamedTuple):
    """The time-based immutability policy of one blob or version."""

    until: float
    locked: bool

    @property
    def mode(self) -> str:
        return "locked" if self.locked else "unlocked"


class Lease(NamedTuple):
    """A blob's lease. With no `expires_at` it is infinite, and `breaks_at` is set when it is broken."""

    id: str
    expires_at: float | None = None
    breaks_at: float | None = None


class CopyState(NamedTuple):
    """The Copy Blob request that made a blob."""

    id: str
    source: str
    #: The source's size.
    size: int
    started_at: float
    #: While it is pending, when it is going to end.
    completed_at: float
    status: str = "success"
    #: Why it failed.
    description: str = ""

    def copied_by(self, now: float) -> int:
        if self.status == "pending":
            return int(self.size * (now - self.started_at) / (self.completed_at - self.started_at))
        return self.size if self.status == "success" else 0


@dataclass(slots=True, eq=False, repr=False)
class SimulatedBlob:
    """One state of a blob. Its dictionaries are replaced and never edited, so copies may share them."""

    content: Content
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
    policy: BlobRetention | None = None
    encryption_scope: str | None = None
    key_sha256: str | None = None
    copy: CopyState | None = None
    blocks: tuple[tuple[str, int], ...] = ()  # ID and length of each committed block
    appended_blocks: int = 0
    sequence_number: int = 0
    deleted_at: float | None = None
    deletion_id: str | None = None  # hierarchical accounts only
    is_directory: bool = False
    last_access: float | None = None  # None until it is used while the account tracks that
    last_read: float = 0  # Smart keeps this whether or not the account tracks access

    def lease_state(self, now: float) -> str:
        if self.lease is None:
            return "available"
        if self.lease.breaks_at is not None:
            return "breaking" if now < self.lease.breaks_at else "broken"
        return "leased" if self.lease.expires_at is None or now < self.lease.expires_at else "expired"

    def is_leased(self, now: float) -> bool:
        return self.lease_state(now) in ("leased", "breaking")


class DeletedPath(NamedTuple):
    """One deletion on a hierarchical account, where a name can be deleted many times over."""

    blob: SimulatedBlob
    contents: dict[str, SimulatedBlob]  # what a recursive delete took with a directory, by full name


@dataclass(slots=True, eq=False, repr=False)
class NameHistory:
    """Everything stored under one name."""

    base: SimulatedBlob | None = None  # may be soft-deleted
    versions: list[SimulatedBlob] = field(default_factory=list)  # previous versions, oldest first
    snapshots: list[SimulatedBlob] = field(default_factory=list)
    deleted_paths: list[DeletedPath] = field(default_factory=list)  # oldest first
    last_ticks: int = 0

    @property
    def current(self) -> SimulatedBlob | None:
        return self.base if self.base and self.base.deleted_at is None else None

    def find(self, snapshot: str | None, version_id: str | None) -> SimulatedBlob | None:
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

    def take_snapshot(self, blob: SimulatedBlob, when: float) -> SimulatedBlob:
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
        """Finish due rehydrations and drop expired deletions. Every look-up calls this; no timer does."""
        base = self.base
        if base and base.rehydration and base.rehydration.ready_at <= now:
            base.tier, base.tier_changed = base.rehydration.tier, base.rehydration.ready_at
            base.rehydration = None
        cutoff = now - (soft_delete_days or 0) * DAY
        if base and not _is_retained(base, cutoff):
            self.base = None
        if self.versions or self.snapshots:
            self.versions = [blob for blob in self.versions if _is_retained(blob, cutoff)]
            self.snapshots = [blob for blob in self.snapshots if _is_retained(blob, cutoff)]
        if self.deleted_paths:
            self.deleted_paths = [path for path in self.deleted_paths if _is_retained(path.blob, cutoff)]


def _is_retained(blob: SimulatedBlob, cutoff: float) -> bool:
    return blob.deleted_at is None or blob.deleted_at > cutoff


def etag_at(when: float, serial: int) -> str:
    """An ETag for a write. Azure's look like .NET tick counts; the serial keeps simultaneous writes apart."""
    return f"0x{_DOTNET_TICKS_AT_EPOCH + int(when) * TICKS_PER_SECOND + serial:X}"
