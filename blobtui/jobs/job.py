"""A job and its steps, as the journal holds them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from blobtui.changes.change import Direction, Step
from blobtui.changes.outcomes import Evidence, Skip, Values, Why
from blobtui.jobs.sender import Sending
from blobtui.model.errors import BlobError


class State(StrEnum):
    """Where a step stands. The values are stored."""

    PENDING = "pending"
    #: The step's request may have left, and no outcome is known.
    SENT = "sent"
    #: The service has accepted its copy, and was still making it when last asked.
    COPYING = "copying"
    #: The step wrote and went wrong, and what it left could not be taken back yet.
    DAMAGED = "damaged"
    DONE = "done"
    SKIPPED = "skipped"
    #: The change was not made, or all that the step wrote has been taken back.
    FAILED = "failed"
    #: The step's request was sent, and the account no longer shows whether that took effect.
    UNKNOWN = "unknown"
    # The rest follow from the retry and undo steps that link to it.
    #: The step failed, and a retry has done it.
    RETRIED = "retried"
    UNDONE = "undone"
    #: The step was done, and an undo had to leave it.
    KEPT = "kept"
    #: The step was never done, and never will be: its job was undone, or a later job took it over.
    DROPPED = "dropped"
    #: Only a blob is in this state: some of its steps are in force, and the others never will be.
    PARTIAL = "partial"

    @property
    def label(self) -> str:
        """The word for people, as in "3 partly done"."""
        if self in (State.PENDING, State.SENT):
            return "left"
        return {State.PARTIAL: "partly done", State.COPYING: "still copying"}.get(self, self.value)


#: The order in which a job's blobs are counted for people.
_TALLY_ORDER = (
    *(State.DONE, State.RETRIED, State.UNDONE, State.KEPT, State.PARTIAL, State.DAMAGED, State.UNKNOWN),
    *(State.FAILED, State.SKIPPED, State.DROPPED, State.COPYING, State.PENDING, State.SENT),
)
#: A step in one of these states has to be reconciled with the account before anything else is done with it.
UNSETTLED = frozenset({State.SENT, State.COPYING, State.DAMAGED})
#: A job has work left while a step is in one of these.
OPEN = UNSETTLED | {State.PENDING}
#: The causes given to a step that waited for an earlier one, which has the real cause.
AFTER_A_FAILURE = "An earlier change to the blob failed, so this one was held back."
AFTER_A_DOUBT = "it cannot be told whether an earlier change to the blob was made"
#: The states of one blob's steps.
StepStates = frozenset[State]


def step_states(steps: Iterable[tuple[State, Why | None]]) -> StepStates:
    """The states of a blob's steps, leaving out those that found their work already done."""
    states = frozenset(
        state for state, why in steps if why is not Why.ALREADY_SO or state is not State.SKIPPED
    )
    return states or frozenset({State.SKIPPED})


def blob_state(states: StepStates) -> State:
    """Where a blob stands as a whole. Everything that is said of a job counts blobs by this."""
    for state in (State.DAMAGED, State.UNKNOWN, State.FAILED, State.COPYING, State.SENT, State.PENDING):
        if state in states:
            return state
    if states & {State.DONE, State.RETRIED}:
        if states & {State.SKIPPED, State.DROPPED, State.UNDONE}:
            return State.PARTIAL
        return State.RETRIED if State.RETRIED in states else State.DONE
    return next(
        state for state in (State.KEPT, State.UNDONE, State.DROPPED, State.SKIPPED) if state in states
    )


class Stage(StrEnum):
    """How far a job's record has got. The values are stored."""

    RECORDING = "recording"
    #: Running, or interrupted if nobody holds its lock.
    OPEN = "open"
    CLOSED = "closed"


class Purpose(StrEnum):
    """Whether a job makes a new change, or retries or undoes another job. The values are stored."""

    CHANGE = "change"
    RETRY = "retry"
    UNDO = "undo"


class Status(StrEnum):
    """A job's state for people. It is never stored."""

    RUNNING = "running"
    INTERRUPTED = "interrupted"
    CANCELLED = "cancelled"
    FAILED = "failed"
    #: Nothing failed, but for some blobs it cannot be told whether they were changed.
    UNKNOWN = "unknown"
    DONE = "done"
    #: Some of its changes are undone, and others can still be.
    PARTIAL = "partial"
    UNDONE = "undone"


@dataclass
class Job:
    """One journalled run of a plan. The fields before `counts` are the columns of the jobs table."""

    id: int
    endpoint: str
    account: str
    profile: str | None
    title: str
    stage: str
    created: float
    ended: float | None
    writes: bool
    purpose: str
    #: The job that it retries or undoes.
    parent: int | None
    #: The first job of its family: a job with its retries and undos. A family shares one lock.
    root: int
    size: int
    #: How many of the job's steps are in each state.
    counts: Counter[str] = field(default_factory=Counter)
    #: How many of the job's blobs have each combination of step states.
    blobs: Counter[StepStates] = field(default_factory=Counter)

    # These count blobs

    @property
    def by_state(self) -> Counter[State]:
        """How many blobs are in each state."""
        counts: Counter[State] = Counter()
        for states, number in self.blobs.items():
            counts[blob_state(states)] += number
        return counts

    def _with_a_step(self, *wanted: State) -> int:
        return sum(number for states, number in self.blobs.items() if not states.isdisjoint(wanted))

    @property
    def total(self) -> int:
        return self.blobs.total()

    @property
    def done(self) -> int:
        return self.by_state[State.DONE]

    @property
    def skipped(self) -> int:
        return self.by_state[State.SKIPPED]

    @property
    def partly_done(self) -> int:
        return self.by_state[State.PARTIAL]

    @property
    def failed(self) -> int:
        """How many blobs a retry would take."""
        return self._with_a_step(State.FAILED)

    @property
    def damaged(self) -> int:
        return self._with_a_step(State.DAMAGED)

    @property
    def unknown(self) -> int:
        return self._with_a_step(State.UNKNOWN)

    @property
    def copying(self) -> int:
        return self._with_a_step(State.COPYING)

    @property
    def unconfirmed(self) -> int:
        return self._with_a_step(State.SENT)

    @property
    def unsettled(self) -> int:
        return self._with_a_step(*UNSETTLED)

    @property
    def left(self) -> int:
        """How many blobs a resume would take."""
        return self._with_a_step(*OPEN)

    @property
    def unmade(self) -> int:
        """How many blobs have a change that was never made, which an undo would drop."""
        return sum(
            number
            for states, number in self.blobs.items()
            if states & {State.PENDING, State.FAILED} and not states & UNSETTLED
        )

    @property
    def in_force(self) -> int:
        """How many blobs an undo would look at. Unknown ones count only until an undo has named them."""
        doubtful = () if self.counts[State.UNDONE] else (State.UNKNOWN,)
        return self._with_a_step(State.DONE, State.RETRIED, *UNSETTLED, *doubtful) if self.writes else 0

    @property
    def tally(self) -> str:
        blobs, counts = self.by_state, Counter[str]()
        for state in _TALLY_ORDER:
            counts[state.label] += blobs[state]
        return ", ".join(f"{number:,} {word}" for word, number in counts.items() if number)

    # The job as a whole

    @property
    def steps_left(self) -> int:
        return sum(self.counts[state] for state in OPEN)

    @property
    def is_unfinished(self) -> bool:
        """True while it is running or interrupted."""
        return self.stage == Stage.OPEN and self.steps_left > 0

    @property
    def went_wrong(self) -> bool:
        """True if some blob is neither as was asked nor, for a reason that was given, as it was before."""
        return bool(self.failed or self.damaged or self.unknown or self.partly_done)

    def status(self, running: bool = False) -> Status:
        if running:
            return Status.RUNNING
        if self.damaged:
            return Status.FAILED
        if self.is_unfinished:
            return Status.INTERRUPTED
        if self.counts[State.UNDONE]:
            return Status.PARTIAL if self.in_force else Status.UNDONE
        if self.left or self.counts[State.DROPPED]:
            return Status.CANCELLED
        if self.failed or self.partly_done:
            return Status.FAILED
        return Status.UNKNOWN if self.unknown else Status.DONE


class StepId(NamedTuple):
    """A step's job, and its number in that job."""

    job: int
    number: int


@dataclass(slots=True)
class JournalEntry:
    """A step with its place in a job."""

    id: StepId
    step: Step
    phase: int
    #: The number of the first step of the same blob. A blob's steps are numbered in a row.
    first: int
    #: Whether the step runs only after the blob's earlier steps have.
    waits: bool
    direction: Direction | None
    #: The step that it retries or undoes.
    settles: StepId | None
    state: State
    why: Why | None
    cause: str | None
    #: The ETag that it replaced, once it is done.
    old_etag: str | None
    #: True once its notes are no longer those that the journal gave.
    has_new_notes: bool = False

    def add_notes(self, notes: Values) -> None:
        if notes:
            self.step, self.has_new_notes = replace(self.step, notes={**self.step.notes, **notes}), True


class Outcome(NamedTuple):
    """A step's new state, on its way to the journal."""

    entry: JournalEntry
    state: State
    result: Evidence | Skip | BlobError | None = None
    #: Set only when a request is about to leave, so whoever confirms it later is not logged as its sender.
    sending: Sending | None = None
