"""The simulated account and its containers, and how a new blob takes its place in one."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple

from blobtui.demo.blobs import OCTET_STREAM, BlobRetention, DeletedPath, NameHistory, SimulatedBlob, etag_at
from blobtui.demo.errors import Refusal
from blobtui.demo.formats import DAY, TICKS_PER_SECOND
from blobtui.demo.identity import ACCOUNT
from blobtui.demo.virtual import VirtualBlobs

SYSTEM_CONTAINERS = frozenset({"$logs", "$blobchangefeed"})
_FILETIME_TICKS_AT_EPOCH = 116_444_736_000_000_000


class ContainerRetention(NamedTuple):
    """A container's time-based policy."""

    days: float
    locked: bool = False


@dataclass(slots=True, eq=False, repr=False)
class SimulatedContainer:
    """A container of the simulated account: its settings, and what is stored under each name."""

    created: float
    etag: str
    metadata: dict[str, str]
    versioning: bool = False
    version_immutability: bool = False
    soft_delete_days: int | None = None
    public_access: str | None = None
    legal_hold: bool = False
    # With version-level immutability this is only the default for new versions.
    retention: ContainerRetention | None = None
    default_encryption_scope: str | None = None
    deny_scope_override: bool = False
    virtual: VirtualBlobs | None = None
    # An emptied history stays, because it hides the virtual blob of the same name.
    histories: dict[str, NameHistory] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)  # the keys of `histories`, sorted
    staged_blocks: dict[str, dict[str, bytes]] = field(default_factory=dict)

    def history(self, name: str, now: float, *, keep: bool = False) -> NameHistory:
        """Look a name up. Changes to the result last only with `keep`."""
        history = self.histories.get(name)
        if history is None:
            history = NameHistory(self.virtual.find(name) if self.virtual else None)
            if keep:
                self.histories[name] = history
                insort(self.names, name)
        history.settle(now, self.soft_delete_days)
        return history

    def stored_from(self, start: str) -> Iterator[str]:
        return (self.names[index] for index in range(bisect_left(self.names, start), len(self.names)))

    def stored_under(self, prefix: str) -> Iterator[str]:
        return takewhile(lambda name: name.startswith(prefix), self.stored_from(prefix))

    def contents_of(self, directory: str) -> dict[str, SimulatedBlob]:
        """The live paths below a directory, at any depth."""
        found = {name: self.histories[name].current for name in self.stored_under(directory + "/")}
        return {name: blob for name, blob in found.items() if blob}

    def has_parent_of(self, name: str, now: float) -> bool:
        parent = name.rpartition("/")[0]
        if not parent:
            return True
        existing = self.history(parent, now).current
        return existing is not None and existing.is_directory

    def policy_over(self, blob: SimulatedBlob) -> BlobRetention | None:
        """The container-wide policy as it applies to one blob, counted from the blob's creation."""
        if self.retention is None or self.version_immutability:
            return None
        return BlobRetention(blob.created + self.retention.days * DAY, self.retention.locked)

    def default_policy(self, now: float) -> BlobRetention | None:
        """The policy that a new version inherits."""
        if self.retention is None or not self.version_immutability:
            return None
        return BlobRetention(int(now + self.retention.days * DAY), self.retention.locked)


class PendingCopy(NamedTuple):
    """A copy that the service is making in the background."""

    destination: SimulatedBlob
    #: The source as it was when the copy began.
    source: SimulatedBlob
    #: Where the source is kept, to see whether it has changed by the end.
    source_history: NameHistory
    is_from_current_blob: bool
    will_fail: bool


@dataclass(slots=True, eq=False, repr=False)
class SimulatedAccount:
    """All the state of the simulated account: its kind, its containers and its pending copies."""

    hns: bool
    sku: str
    kind: str
    name: str = ACCOUNT
    # The tier of block blobs that are given none.
    default_tier: str = "Hot"
    # Azure has been recorded allowing this, while its documents say that it cannot be done.
    allows_return_to_smart: bool = True
    containers: dict[str, SimulatedContainer] = field(default_factory=dict)
    writes: int = 0
    tracks_last_access: bool = False
    # How long each copy from now on stays pending, and how many of the next ones fail.
    copy_seconds: float = 0
    copies_to_fail: int = 0
    pending_copies: list[PendingCopy] = field(default_factory=list)
    # As Resource Manager gives them. The service never carries them out.
    lifecycle_rules: list[dict[str, Any]] = field(default_factory=list)

    @property
    def has_access_tiers(self) -> bool:
        return self.sku.startswith("Standard") and self.kind in ("StorageV2", "BlobStorage")

    def next_etag(self, when: float) -> str:
        self.writes += 1
        return etag_at(when, self.writes)

    def new_blob(self, content: bytes, when: float, blob_type: str = "BlockBlob") -> SimulatedBlob:
        return SimulatedBlob(
            content,
            len(content),
            created=when,
            modified=when,
            etag=self.next_etag(when),
            blob_type=blob_type,
            http={"Content-Type": OCTET_STREAM},
            tier=self.default_tier if blob_type == "BlockBlob" and self.has_access_tiers else None,
        )

    def new_directory(self, when: float) -> SimulatedBlob:
        directory = self.new_blob(b"", when)
        directory.is_directory = True
        directory.metadata = {"hdi_isfolder": "true"}
        return directory

    def store(self, container: SimulatedContainer, name: str, blob: SimulatedBlob, now: float) -> None:
        """Make `blob` current, keeping what it replaces if the container's settings say so."""
        history = container.history(name, now, keep=True)
        if self.hns:
            if history.current and history.current.is_directory != blob.is_directory:
                raise Refusal("PathConflict")
            if not container.has_parent_of(name, now):
                self.store(container, name.rpartition("/")[0], self.new_directory(blob.modified), now)
        if history.current and history.current.is_leased(now):
            blob.lease = blob.lease or history.current.lease
        if container.versioning:
            history.retire()
            blob.version_id = history.next_id(blob.modified)
            blob.policy = blob.policy or container.default_policy(blob.modified)
        elif history.base and container.soft_delete_days and not self.hns:
            # Soft delete also guards against overwrites, by way of a deleted snapshot.
            replaced = history.take_snapshot(history.base, now)
            replaced.deleted_at = replaced.deleted_at or now
        if self.tracks_last_access and blob.blob_type == "BlockBlob":
            blob.last_access = blob.modified
        history.base = blob
        container.staged_blocks.pop(name, None)

    def delete_path(self, container: SimulatedContainer, name: str, now: float) -> str:
        """Delete a hierarchical account's file, or a directory with its contents. Returns the deletion ID."""
        history = container.history(name, now, keep=True)
        path = history.current
        if path is None:
            raise Refusal("BlobNotFound")
        contents = container.contents_of(name)
        for removed in (name, *contents):
            container.histories[removed].base = None
        self.writes += 1
        path.deleted_at, path.lease = now, None
        path.deletion_id = str(_FILETIME_TICKS_AT_EPOCH + int(now) * TICKS_PER_SECOND + self.writes)
        # Without soft delete the retention is zero, and the next look-up drops it.
        history.deleted_paths.append(DeletedPath(path, contents))
        return path.deletion_id
