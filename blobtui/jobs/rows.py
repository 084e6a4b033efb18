"""Steps as rows of the journal's steps table, and back."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from blobtui.changes.change import Change, Direction, Step
from blobtui.changes.outcomes import CannotTell, Damaged, Done, InProgress, Skip, TakenBack, Values, Why
from blobtui.changes.precondition import Precondition
from blobtui.jobs.job import JournalEntry, Outcome, State, StepId
from blobtui.jobs.sender import Sender
from blobtui.model.address import Address
from blobtui.model.errors import BlobError

DecodeChange = Callable[[str], Change]


class StepRow(NamedTuple):
    """A planned step, as the columns of the journal's steps table that planning fills in."""

    number: int
    phase: int
    first: int
    waits: bool
    direction: str | None
    container: str
    name: str
    snapshot: str | None
    version: str | None
    change: str
    precondition: str
    old: str
    new: str
    notes: str
    size: int
    settles_job: int | None
    settles_step: int | None

    @property
    def address(self) -> Address:
        return Address(self.container, self.name, self.snapshot, self.version)


PLANNED_COLUMNS = ", ".join(StepRow._fields)
ENTRY_COLUMNS = f"{PLANNED_COLUMNS}, job, state, why, cause, old_etag, new_etag"


def entry_of(columns: Any, decode_change: DecodeChange) -> JournalEntry:
    """The step in a row of `ENTRY_COLUMNS`."""
    *planned, job, state, why, cause, old_etag, new_etag = columns
    row = StepRow._make(planned)
    step = Step(
        row.address,
        decode_change(row.change),
        Precondition.decode(row.precondition),
        decode_values(row.old),
        decode_values(row.new),
        decode_values(row.notes),
        row.size,
        new_etag,
    )
    settles = None
    if row.settles_job is not None and row.settles_step is not None:
        settles = StepId(row.settles_job, row.settles_step)
    return JournalEntry(
        StepId(job, row.number),
        step,
        row.phase,
        row.first,
        bool(row.waits),
        Direction(row.direction) if row.direction else None,
        settles,
        State(state),
        Why[why] if why else None,
        cause,
        old_etag,
    )


def updates_for(outcomes: Iterable[Outcome], sender_id: Callable[[Sender], int]) -> list[tuple[object, ...]]:
    """The parameters of the updates that save some outcomes.

    Each has the columns to set, the job, and the first and last step. Neighbouring steps with the same
    outcome, as those of a batch have, share one.
    """
    ranges: list[_StepRange] = []
    for outcome in outcomes:
        columns, (job, number) = _outcome_columns(outcome, sender_id), outcome.entry.id
        if ranges and (ranges[-1].columns, ranges[-1].job, ranges[-1].last) == (columns, job, number - 1):
            ranges[-1].last = number
        else:
            ranges.append(_StepRange(columns, job, number, number))
    return [(*each.columns, each.job, each.first, each.last) for each in ranges]


@dataclass(slots=True)
class _StepRange:
    """Neighbouring steps that get the same columns."""

    columns: tuple[str | int | None, ...]
    job: int
    first: int
    last: int


def _outcome_columns(outcome: Outcome, sender_id: Callable[[Sender], int]) -> tuple[str | int | None, ...]:
    entry, state, result, sending = outcome
    time, sender = (sending.time, sender_id(sending.sender)) if sending else (None, None)
    why = cause = detail = old_etag = new_etag = notes = None
    new_notes = result.notes if isinstance(result, Done | InProgress | Damaged | TakenBack) else {}
    if new_notes or entry.has_new_notes:
        notes = encode_values({**entry.step.notes, **new_notes})
    if isinstance(result, Done | TakenBack):
        old_etag, new_etag = result.old_etag, result.new_etag
    if isinstance(result, Skip):
        why, cause = result.why.name, result.reason
    elif isinstance(result, CannotTell):
        cause = result.reason
    elif isinstance(result, Damaged | TakenBack):
        cause, detail = result.error.cause, result.error.report()
    elif isinstance(result, BlobError):
        cause, detail = result.cause, result.report()
    return state, why, cause, detail, old_etag, new_etag, notes, time, sender


def encode_values(values: Values) -> str:
    return _encode(tuple(values.items()))


@lru_cache(maxsize=1024)
def _encode(items: tuple[tuple[str, str | None], ...]) -> str:
    return json.dumps(dict(items))


@lru_cache(maxsize=1024)
def decode_values(text: str) -> Values:
    values: Values = json.loads(text)
    return values
