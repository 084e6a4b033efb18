"""`Change`, the base class of everything that a job can do to a blob, and the values that it works with."""

import json
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Collection, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from enum import StrEnum
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol

from blobtui.catalog.live.access import NO_ACCESS, Access
from blobtui.catalog.live.account_info import AccountInfo
from blobtui.changes.cautions import COLDER, WARMER, Alert, Group, Remedy, Wait
from blobtui.changes.outcomes import NO_VALUES, Done, Evidence, Skip, Values, Why
from blobtui.changes.precondition import Guard, Precondition
from blobtui.changes.running import Phase, Running, Writing
from blobtui.cost.moves import AddedTags, Billed
from blobtui.lifecycle.policy import Policy
from blobtui.model.account import Account, Container
from blobtui.model.address import Address, Folder
from blobtui.model.blob import Blob
from blobtui.model.enums import BlobType
from blobtui.model.include import IncludeSet
from blobtui.rest.calls import Call
from blobtui.rest.client import BlobClient

#: Gives the account's lifecycle policy, or None where that is unknown.
ReadPolicy = Callable[[], Awaitable[Policy | None]]


class Direction(StrEnum):
    """The two groups of tier changes. A review can leave either out."""

    COLDER = "colder"
    WARMER = "warmer"

    @property
    def group(self) -> Group:
        return COLDER if self is Direction.COLDER else WARMER


class Effect(NamedTuple):
    """What a change would do to one blob."""

    before: Values
    after: Values
    #: The lesser warnings, which a review keeps under Details. Those that always show are `alerts`.
    warnings: tuple[str, ...] = ()
    #: Why this cannot be undone, if it cannot.
    irreversible: str = ""
    #: Warnings about what an undo will not take back.
    lasting: tuple[str, ...] = ()
    #: What it is billed for, from `cost.moves`.
    billed: tuple[Billed, ...] = ()
    direction: Direction | None = None
    #: Bytes involved, when not the blob's size.
    size: int | None = None
    #: Runs this step later than the change's own phase.
    delay: int = 0
    #: Journalled for the change's own use, and never shown.
    notes: Values = NO_VALUES
    alerts: tuple[Alert, ...] = ()
    wait: Wait | None = None
    #: A few words for the review's leading line, where "can be undone" or "cannot be undone" says too little.
    undo: str = ""
    #: The storage that it keeps billed until a date, from `cost.moves.commitment`.
    committed: Billed | None = None
    added_tags: AddedTags = AddedTags()

    def with_warnings(self, *warnings: str) -> "Effect":
        return self._replace(warnings=(*self.warnings, *warnings))

    def with_alert(self, text: str, remedy: Remedy | None = None) -> "Effect":
        return self._replace(alerts=(*self.alerts, Alert(text, remedy)))


@dataclass(frozen=True, slots=True)
class Step:
    """One planned change to one blob."""

    address: Address
    change: "Change"
    precondition: Precondition
    before: Values
    after: Values
    notes: Values
    size: int
    #: The ETag that the step left, once it is done.
    new_etag: str | None = None


class BlobChange(NamedTuple):
    """A change for one blob, for plans in which each blob has its own."""

    address: Address
    change: "Change"
    #: The blob is left alone unless it still meets this, and still has these values.
    precondition: Precondition | None = None
    expected: Values | None = None
    #: The version that is meant, should it no longer be the current blob.
    version: str | None = None
    #: The part of the plan that the review counts it in.
    group: Group | None = None


@dataclass(frozen=True)
class PlanContext:
    """What planning knows besides the blob."""

    now: datetime
    account: Account
    container: Container | None
    access: Access = NO_ACCESS
    #: The blob's previous versions and snapshots. Read only if `listing_includes` has them.
    earlier: Sequence[Blob] = ()
    #: True if it may have more of them, which could not be listed.
    may_hide_history: bool = False
    #: The account's lifecycle policy, where it is known and a change asks for it.
    policy: Policy | None = None

    @property
    def has_history(self) -> bool:
        return bool(self.earlier)

    def lease_obstacle(self, blob: Blob) -> Skip | None:
        return Skip("leased") if blob.leased and not self.access.lease_id else None

    def key_obstacle(self, blob: Blob) -> Skip | None:
        lacks_key = blob.customer_key_sha256 and not self.access.key
        return Skip("encrypted with a customer key") if lacks_key else None


class Planning(Protocol):
    """What a change may use while it is planned."""

    client: BlobClient
    account_info: AccountInfo
    read_policy: ReadPolicy
    #: The names that steps of this plan will create, each with the blob that it is for.
    claims: dict[str, object]

    def context(self, blob: Blob) -> PlanContext: ...

    async def is_own_reversal(self, old_etag: str, new_etag: str) -> bool:
        """True if only jobs that have been undone, and their undos, led from one ETag to the other."""


@dataclass(frozen=True)
class Change(ABC):
    """One kind of change to a blob: how it is planned, written, recognised afterwards and undone.

    Its fields are written to the journal, so they must be JSON values and never secrets.
    """

    #: Names the kind in the journal, so it never changes.
    kind: ClassVar[str]
    #: How much of the blob has to stay the same between the review and the write.
    guard: ClassVar[Guard] = Guard.ETAG
    #: What a listing has to include for `plan`, such as tags or metadata.
    listing_includes: ClassVar[IncludeSet] = frozenset()
    #: Whether the change writes to the account. A download does not.
    writes: ClassVar[bool] = True
    #: Whether the change adds or removes blobs, so that listings are stale afterwards.
    changes_listing: ClassVar[bool] = False
    #: Whether the change is destructive, so that its review starts on Cancel.
    destructive: ClassVar[bool] = False
    #: Whether the change can apply to a name that has no blob, as an upload does.
    target_may_be_missing: ClassVar[bool] = False
    #: The skip for a blob that does not exist, unless `target_may_be_missing`.
    if_absent: ClassVar[Skip] = Skip("it does not exist", Why.CHANGED)
    #: Whether the change can be tried on a blob that may not be read, as if that were absent.
    takes_unreadable: ClassVar[bool] = False
    takes_directories: ClassVar[bool] = False
    #: Whether an empty blob is left out when others of the selection lie below its name.
    skips_placeholders: ClassVar[bool] = False
    #: Whether, under versioning, its write leaves the same content behind as a previous version.
    makes_version: ClassVar[bool] = False
    #: Whether the change reads or copies the content, and so skips a blob left empty by an unfinished copy.
    needs_content: ClassVar[bool] = False
    #: Whether the change applies to one version, so that a review says how many previous ones it leaves out.
    is_per_version: ClassVar[bool] = False
    #: Whether planning the change takes requests for each blob.
    plans_with_requests: ClassVar[bool] = False
    #: Whether the blob is read by itself just before the write, which takes no ETag or comes much later.
    needs_fresh_read: ClassVar[bool] = False
    #: Whether the change's writes can go in Blob Batch requests.
    takes_batches: ClassVar[bool] = False
    #: Whether the change's steps depend on the account. If so the planner asks `steps_for`, except in a retry
    #: or an undo.
    is_composite: ClassVar[bool] = False
    #: Whether the change is the second half of the one before it, and so is left out where that is skipped.
    completes_previous: ClassVar[bool] = False
    #: Whether the change calls `Writing.sending` itself, with the notes that recognise and reverse its write.
    journals_its_write: ClassVar[bool] = False
    #: Whether a blob that the change leaves rehydrating is so because it asked for that.
    may_rehydrate: ClassVar[bool] = False
    #: What the change is billed for besides what its effects say, which no estimate covers.
    unpriced: ClassVar[tuple[str, ...]] = ("requests",)
    #: For an edit, the requests that each step sends, which Azure bills as "other operations". Where those
    #: have a price, its requests and tags are no longer `unpriced`.
    other_operations: ClassVar[int] = 0
    #: Whether a step has the address of a version or snapshot, and a review names the blob that it replaces.
    is_named_by_base: ClassVar[bool] = False
    most_at_once: ClassVar[int] = 64

    @property
    def phase(self) -> int:
        return Phase.OTHER

    @property
    def blocks_edits(self) -> bool:
        """True if the blob's earlier steps could not be retried after this one, so it waits for them."""
        return False

    @property
    def carries_folders(self) -> bool:
        """True if it takes along the directories and folder markers of a folder that is chosen whole."""
        return False

    @abstractmethod
    def describe(self) -> str:
        """An imperative phrase, such as "Set tier to Cool"."""

    def title(self, selection: str) -> str:
        """The title of a job that makes only this change."""
        return f"{self.describe()} · {selection}"

    def heading(self, blobs: str, sources: Collection[str]) -> str:
        """The heading of its review. `blobs` counts those that will change, and `sources` are their tiers."""
        return self.title(blobs)

    def describe_done(self, blobs: str) -> str:
        """The past tense, such as "Deleted 2 blobs". `blobs` is a count or one blob's name."""
        return f"Changed {blobs}"

    def describe_step(self, before: Values, after: Values) -> list[str]:
        """What a step does to its blob, in a few words for each value that it changes.

        A plan keeps one change of each kind for this, so it must not depend on the change's fields.
        """
        # The names of an edit's values are the user's own, and a tag may well be called "file".
        may_create = self.changes_listing or not self.writes
        parts = []
        for name in {**before, **after}:
            old, new = before.get(name), after.get(name)
            if old == new:
                continue
            if may_create and old is None and name in ("blob", "container", "file", "snapshot"):
                parts.append(f"Creates {new}")
            else:
                parts.append(f"{name}: {_shown(old)} → {_shown(new)}")
        return parts

    @abstractmethod
    def plan(self, blob: Blob, context: PlanContext) -> Effect | Skip:
        """What would happen to this blob. An absent blob has `deleted` set."""

    async def plan_all(self, blobs: list[Blob], planning: Planning) -> list[Effect | Skip]:
        """Plan several blobs. A kind overrides this if its plan depends on more than the blob itself."""
        return [self.plan(blob, planning.context(blob)) for blob in blobs]

    def steps_for(self, blob: Blob, planning: Planning) -> list["Change"]:
        """The changes that carry out this one on one blob. Only called if it `is_composite`."""
        return [self]

    async def for_whole_folder(self, folder: Folder, planning: Planning) -> BlobChange | None:
        """A single change that covers all of a folder, if there is one. Only called if it `is_composite`."""
        return None

    def leaves(self, blob: Blob) -> Blob:
        """The blob as later changes in the same plan will find it."""
        return blob

    def check(self, step: Step, blob: Blob) -> Skip | None:
        """Why not to write after all, to a blob that meets the step's precondition. May raise `Clash`."""
        return None

    @abstractmethod
    async def write(self, step: Step, blob: Blob, running: Writing) -> Evidence | Skip:
        """Carry out a step on a blob that was just read, with every condition that the service takes."""

    def fits_batch(self, blob: Blob) -> bool:
        """Whether the write to this blob can be a part of a batch, for a kind that `takes_batches`."""
        return blob.kind == BlobType.BLOCK

    def batch_call(self, step: Step, blob: Blob, access: Access) -> Call:
        """The same write as a part of a Blob Batch request, for a kind that `takes_batches`."""
        raise NotImplementedError

    def batch_done(self, blob: Blob, status: int) -> Done:
        raise NotImplementedError

    @abstractmethod
    async def reconcile(self, step: Step, blob: Blob, running: Running) -> Evidence | None:
        """What became of a step that was sent and never confirmed, or None if it was not made.

        It only reads, and never waits for the service.
        """

    def explain(self, skip: Skip) -> Skip:
        """A reason for which the step was skipped while its job ran, as the user is to read it."""
        return skip

    @staticmethod
    def past(step: Step, precondition: Precondition) -> Precondition:
        """A precondition on the step's blob, allowing for what the step has done to it."""
        return precondition

    def for_retry(self, step: Step) -> "Change":
        """The change for a retry. One that overwrites a second blob adds that blob's reviewed ETag."""
        return self

    def reverse(self, step: Step) -> BlobChange | Skip:
        """The change that undoes a step. The step's precondition has the ETag that the job left."""
        return Skip("it cannot be undone", Why.NO_UNDO)

    def reverse_unfinished(self, step: Step) -> BlobChange | None:
        """The change that takes back a step which is in progress or damaged, for a kind that copies."""
        return None

    def confirmation(self, count: int) -> str:
        """A word that has to be typed before this runs on `count` blobs."""
        return ""

    def flags(self) -> list[str] | None:
        """The options of `blobtui set` that make this change, if there are any."""
        return None

    @cached_property
    def encoded(self) -> str:
        return json.dumps({"kind": self.kind, **{f.name: getattr(self, f.name) for f in fields(self)}})


def _shown(value: str | None) -> str:
    if value is None:
        return "(none)"
    return value if value and value == value.strip() else f'"{value}"'
