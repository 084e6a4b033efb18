"""The account's containers, and how a new blob takes its place in one."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from dataclasses import dataclass, field

from blobtui.demo.blobs import OCTET_STREAM, Blob, History, etag_at
from blobtui.demo.errors import Refusal
from blobtui.demo.virtual import VirtualBlobs


@dataclass(slots=True, eq=False, repr=False)
class Container:
    created: float
    etag: str
    metadata: dict[str, str]
    versioning: bool = False
    version_immutability: bool = False
    soft_delete_days: int | None = None
    public_access: str | None = None
    virtual: VirtualBlobs | None = None
    # An emptied history stays, because it hides the virtual blob of the same name.
    histories: dict[str, History] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)  # the keys of `histories`, sorted
    staged_blocks: dict[str, dict[str, bytes]] = field(default_factory=dict)

    def history(self, name: str, now: float, *, keep: bool = False) -> History:
        """Look a name up. Changes to the result last only with `keep`."""
        history = self.histories.get(name)
        if history is None:
            history = History(self.virtual.find(name) if self.virtual else None)
            if keep:
                self.histories[name] = history
                insort(self.names, name)
        history.settle(now, self.soft_delete_days)
        return history

    def stored_from(self, start: str) -> Iterator[str]:
        return (self.names[index] for index in range(bisect_left(self.names, start), len(self.names)))


@dataclass(slots=True, eq=False, repr=False)
class Account:
    hns: bool
    sku: str
    kind: str
    containers: dict[str, Container] = field(default_factory=dict)
    writes: int = 0

    @property
    def has_access_tiers(self) -> bool:
        return self.sku.startswith("Standard") and self.kind in ("StorageV2", "BlobStorage")

    def next_etag(self, when: float) -> str:
        self.writes += 1
        return etag_at(when, self.writes)

    def new_blob(self, content: bytes, when: float, blob_type: str = "BlockBlob") -> Blob:
        return Blob(
            content,
            len(content),
            created=when,
            modified=when,
            etag=self.next_etag(when),
            blob_type=blob_type,
            http={"Content-Type": OCTET_STREAM},
            tier="Hot" if blob_type == "BlockBlob" and self.has_access_tiers else None,
        )

    def store(self, container: Container, name: str, blob: Blob, now: float) -> None:
        """Make `blob` current, keeping what it replaces if the container's settings say so."""
        history = container.history(name, now, keep=True)
        if self.hns:
            if history.current and history.current.is_directory != blob.is_directory:
                raise Refusal("PathConflict")
            self._make_parent(container, name, blob.modified, now)
        if history.current:
            blob.lease = blob.lease or history.current.lease
        if container.versioning:
            history.retire()
            blob.version_id = history.next_id(blob.modified)
        elif history.base and container.soft_delete_days and not self.hns:
            # Soft delete also guards against overwrites, by way of a deleted snapshot.
            replaced = history.take_snapshot(history.base, now)
            replaced.deleted_at = replaced.deleted_at or now
        history.base = blob
        container.staged_blocks.pop(name, None)

    def _make_parent(self, container: Container, name: str, when: float, now: float) -> None:
        parent = name.rpartition("/")[0]
        existing = container.history(parent, now).current
        if parent and not (existing and existing.is_directory):
            directory = self.new_blob(b"", when)
            directory.is_directory = True
            directory.metadata = {"hdi_isfolder": "true"}
            self.store(container, parent, directory, now)
