"""What every kind of change has in common. Subclassing `Change` registers a kind with the journal."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from blobtui.catalog.access import NO_ACCESS, Access
from blobtui.rest.address import Address
from blobtui.rest.errors import BlobError
from blobtui.rest.models import Account, Blob, Container
from blobtui.rules.costs import Move

if TYPE_CHECKING:
    from blobtui.changes.planner import Planner
    from blobtui.changes.runner import Run

#: The values a change affects; None is absence. Names that start with `~` are not shown to people.
Values = Mapping[str, str | None]
ETAG, TAG_COUNT, VERSION = "~etag", "~tags", "~version"
#: Replaces the ETag of a blob's later steps when an earlier one has failed.
HELD_BACK = "held back"
#: Within a job, metadata has to be written before protection or Archive blocks it.
UNPROTECT, METADATA, PROPERTIES, TAGS, OTHER, PROTECT, TIER = 10, 20, 25, 30, 50, 70, 90
PHASES_THAT_CHECK_ETAG = (PROPERTIES, PROTECT, TIER)
CHANGED_SINCE, NO_UNDO, ABSENT = "changed since", "cannot be undone", "does not exist"


@dataclass(frozen=True)
class Situation:
    """What planning knows besides the blob."""

    now: datetime
    account: Account
    container: Container | None
    access: Access = NO_ACCESS


class Skip(NamedTuple):
    """A reason is the same for every blob that it applies to, so that a plan can count them."""

    reason: str


class Effect(NamedTuple):
    before: Values
    after: Values
    warnings: tuple[str, ...] = ()
    #: Why this cannot be undone, if it cannot.
    irreversible: str = ""
    move: Move | None = None
    #: Days of a minimum stay that will be billed.
    days_left: int = 0
    #: Bytes involved, when not the blob's size.
    size: int | None = None
    #: Runs this step later than the change's own phase.
    delay: int = 0


class Step(NamedTuple):
    """One change to one blob, as the journal holds it."""

    phase: int
    number: int
    address: Address
    change: "Change"
    before: Values
    after: Values
    size: int
    #: The blob's ETag when it was planned, or as an earlier step of the job left it.
    etag: str
    #: pending, sent (it may have landed), done, skipped or failed.
    state: str = "pending"


class Done(NamedTuple):
    #: The blob as the step left it, if known.
    blob: Blob | None = None
    #: Replaces the step's `after`, for values that only running reveals.
    after: Values | None = None
    #: The ETag that this step gave to the content that was planned, for the blob's later steps.
    etag: str | None = None


class Wish(NamedTuple):
    """A change for one blob, for plans in which each blob has its own."""

    address: Address
    change: "Change"
    #: The blob is left alone unless it still has these values.
    expected: Values | None = None
    #: The version that is meant, should it no longer be the current blob.
    version: str | None = None


class Clash(BlobError):
    """Someone else changed what this step was going to change."""

    def __init__(self) -> None:
        super().__init__(
            "The blob was changed by someone else after the preview, so it was left alone.",
            "Retry to preview it again.",
        )


_KINDS: dict[str, type["Change"]] = {}


@dataclass(frozen=True)
class Change(ABC):
    """Fields must be JSON values, and never secrets: they are written to the journal."""

    #: Names the kind in the journal, so it never changes.
    kind: ClassVar[str]
    #: The usual `phase` of this kind.
    order: ClassVar[int] = OTHER
    #: What planning has to read beyond a blob's properties: "tags" or "metadata".
    reads: ClassVar[frozenset[str]] = frozenset()
    writes: ClassVar[bool] = True
    changes_etag: ClassVar[bool] = False
    #: It adds or removes blobs, so listings are stale afterwards.
    reshapes: ClassVar[bool] = False
    #: Its preview starts on Cancel.
    destructive: ClassVar[bool] = False
    takes_absent: ClassVar[bool] = False
    #: It can be tried on a blob that may not be read, as if that were absent.
    works_blind: ClassVar[bool] = False
    takes_directories: ClassVar[bool] = False
    most_at_once: ClassVar[int] = 64
    #: How many steps `dispatch` is given at a time.
    wave: ClassVar[int] = 256

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            _KINDS[cls.kind] = cls

    @property
    def phase(self) -> int:
        """Within a job, lower phases finish first."""
        return self.order

    @abstractmethod
    def describe(self) -> str:
        """An imperative phrase, such as "Move to Cool"."""

    @abstractmethod
    def plan(self, blob: Blob, situation: Situation) -> Effect | Skip:
        """What would happen to this blob. An absent blob has `deleted` set."""

    @abstractmethod
    async def apply(self, step: Step, run: "Run") -> Done | Skip:
        """Carry out a step. If its state is "sent", first find out whether it already landed."""

    async def plan_all(self, blobs: list[Blob], planner: "Planner") -> list[Effect | Skip]:
        """For kinds whose plan depends on more than the blob itself."""
        return [self.plan(blob, planner.situation(blob)) for blob in blobs]

    async def dispatch(self, steps: list[Step], run: "Run") -> None:
        """Start a wave of steps of this kind."""
        await run.mark_sent(steps)
        for step in steps:
            await run.start(run.attempt, step)

    def leaves(self, blob: Blob) -> Blob:
        """The blob as later changes in the same plan will find it."""
        return blob

    def reverse(self, step: Step) -> Wish | Skip:
        return Skip(NO_UNDO)

    def confirmation(self, count: int) -> str:
        """A word that has to be typed before this runs on `count` blobs."""
        return ""

    def flags(self) -> list[str] | None:
        """The options of `blobtui set` that make this change, if there are any."""
        return None

    @cached_property
    def encoded(self) -> str:
        return json.dumps({"kind": self.kind, **{f.name: getattr(self, f.name) for f in fields(self)}})


@lru_cache(maxsize=256)
def decode_change(text: str) -> Change:
    values = json.loads(text)
    try:
        return _KINDS[values.pop("kind")](**values)
    except (KeyError, TypeError):
        raise BlobError("The job was recorded by a newer blobtui.", "Upgrade to work with it.") from None


def shown(values: Values) -> dict[str, str]:
    return {name: value for name, value in values.items() if value is not None and name[:1] != "~"}


def same(left: Values, right: Values) -> bool:
    return left == right or shown(left) == shown(right)


def fingerprint(blob: Blob) -> Values:
    """What tells that nobody has touched a blob since. Tags do not move the ETag."""
    return {ETAG: blob.etag, TAG_COUNT: str(blob.tag_count)}


def require_unchanged(step: Step, blob: Blob) -> None:
    """For a step that is hard to take back, and so only for the content that the preview showed."""
    if step.etag == HELD_BACK:
        raise BlobError("An earlier change to the blob failed, so this one was held back.", "Retry both.")
    if step.etag != blob.etag:
        raise Clash


def locked_out(blob: Blob, situation: Situation, *, needs_key: bool = False) -> Skip | None:
    if blob.leased and not situation.access.lease_id:
        return Skip("leased")
    if needs_key and blob.customer_key_sha256 and not situation.access.key:
        return Skip("encrypted with a customer key")
    return None
