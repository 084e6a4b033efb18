"""A plan: its steps and skips in a temporary database, and running totals for the review."""

import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from blobtui.changes.cautions import Alert, Group, Wait, rehydration_wait
from blobtui.changes.change import Change, Effect
from blobtui.changes.outcomes import Skip, Why
from blobtui.changes.precondition import Precondition
from blobtui.cost.change_cost import ChangeCost, price_change
from blobtui.cost.moves import Ledger
from blobtui.cost.pricing import Prices, Volume
from blobtui.jobs.job import Job, Purpose, StepId
from blobtui.jobs.rows import StepRow, encode_values
from blobtui.jobs.spool import StepSpool
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.enums import Priority
from blobtui.model.errors import BlobError
from blobtui.text import readable
from blobtui.text.shells import TEMP_VARIABLE


@dataclass
class Totals:
    """What some steps of a plan come to, for the review."""

    steps: int = 0
    #: The count and size of the blobs that will change. A blob with several steps counts once.
    volume: Volume = field(default_factory=Volume)
    by_tier: defaultdict[str, Volume] = field(default_factory=lambda: defaultdict(Volume))
    ledger: Ledger = field(default_factory=Ledger)
    #: The storage that retention policies will keep billed.
    committed: Ledger = field(default_factory=Ledger)
    #: The count and size of the blobs that leave a tier before their minimum stay is over.
    early: Volume = field(default_factory=Volume)
    most_days_left: int = 0
    warnings: Counter[str] = field(default_factory=Counter)
    irreversible: Counter[str] = field(default_factory=Counter)
    lasting: Counter[str] = field(default_factory=Counter)
    alerts: Counter[Alert] = field(default_factory=Counter)
    waits: set[Wait] = field(default_factory=set)
    #: The steps by `Effect.undo`, for those that cannot be undone (True) and those that can.
    undos: Counter[tuple[bool, str]] = field(default_factory=Counter)
    #: Which of "blob", "version" and "snapshot" the steps are aimed at.
    forms: set[str] = field(default_factory=set)
    #: One change of each kind.
    changes: dict[str, Change] = field(default_factory=dict)

    def add_step(self, change: Change, tier: str | None, size: int, effect: Effect, is_first: bool) -> None:
        self.steps += 1
        self.changes.setdefault(change.kind, change)
        if is_first:
            self.volume.add(size)
            self.by_tier[tier or ""].add(size)
        for billed in effect.billed:
            self.ledger.add(billed)
            if billed.days_left:
                self.early.add(billed.size, billed.days_left)
                self.most_days_left = max(self.most_days_left, billed.days_left)
        if change.other_operations:
            self.ledger.add_edit(tier, change.other_operations, effect.added_tags)
        if effect.committed:
            self.committed.add(effect.committed)
        for warning in effect.warnings:
            self.warnings[warning] += 1
        for note in effect.lasting:
            self.lasting[note] += 1
        if effect.irreversible:
            self.irreversible[effect.irreversible] += 1
        for alert in effect.alerts:
            self.alerts[alert] += 1
        if effect.wait:
            self.waits.add(effect.wait)
        self.undos[bool(effect.irreversible), effect.undo] += 1

    def count(self, number: int | None = None) -> str:
        """That many of its blobs, or all. Where none is a current blob, it says what they are instead."""
        number = self.volume.blobs if number is None else number
        if self.forms == {"version", "snapshot"}:
            return readable.count(number, "version or snapshot", "versions and snapshots")
        return readable.count(number, next(iter(self.forms)) if len(self.forms) == 1 else "blob")

    @property
    def wait(self) -> Wait | None:
        """The longest wait. Blobs at High priority share the account's rate, so their sizes add up."""
        high = sum(volume.size for move, volume in self.ledger.moves.items() if move.high_priority)
        together = [rehydration_wait(Priority.HIGH, high)] if high else []
        return max([*self.waits, *together], default=None)

    def cost(self, prices: Prices) -> ChangeCost | None:
        """What the steps cost, once and each month. None if none of them has a price."""
        cost = price_change(self.ledger, prices)
        return cost if self.ledger or cost.includes_edits else None

    def include(self, other: "Totals") -> None:
        self.steps += other.steps
        self.volume += other.volume
        self.early += other.early
        self.most_days_left = max(self.most_days_left, other.most_days_left)
        for tier, volume in other.by_tier.items():
            self.by_tier[tier] += volume
        self.ledger.include(other.ledger)
        self.committed.include(other.committed)
        self.warnings += other.warnings
        self.irreversible += other.irreversible
        self.lasting += other.lasting
        self.alerts += other.alerts
        self.waits |= other.waits
        self.forms |= other.forms
        self.undos += other.undos
        self.changes = other.changes | self.changes


class Plan:
    """The steps that a change would take, and the blobs that it skips.

    It keeps one byte in memory for each step, and the rest on disk.
    """

    def __init__(self, title: str, purpose: Purpose = Purpose.CHANGE, parent: Job | None = None) -> None:
        self.title = _storable(title)
        #: For the review's heading, where all blobs get the same changes: those, and where the blobs are.
        self.asked: Sequence[Change] = ()
        self.place = ""
        #: The path that the review leaves off the front of the blobs' names.
        self.folder = ""
        self.purpose = purpose
        #: The job that it retries or undoes, and the counts of that job's family when it was planned.
        self.parent = parent
        self.family_counts: dict[int, Counter[str]] = {}
        self.complete = False
        self.examined = 0
        #: The number of blobs in each group, in the review's order. A group need not have steps.
        self.groups: Counter[Group] = Counter()
        #: The groups whose steps are not to be run.
        self.left_out: set[Group] = set()
        self.by_group: defaultdict[Group | None, Totals] = defaultdict(Totals)
        #: What holds for the plan as a whole: warnings and facts that always show, and facts for Details.
        self.alerts: list[Alert] = []
        self.notes: list[str] = []
        self.details: list[str] = []
        #: By kind of change: whether any blob will have, or already has, what was asked.
        self.attainable: dict[str, bool] = {}
        self.skipped: Counter[Skip] = Counter()
        #: Previous versions that a change for single versions would also apply to, and that are not included.
        self.versions_left_out = 0
        #: The first error that kept a blob from being read.
        self.unread: BlobError | None = None
        #: True if blobs get different values, so that no one change describes the plan.
        self.has_mixed_values = False
        #: Each step's group, as a position in `_known_groups`.
        self._group_of_step = bytearray()
        self._known_groups: list[Group | None] = []
        self._numbered = 0
        self._first = 0
        self._new_steps: list[StepRow] = []
        self._new_skips: list[tuple[str | int | None, ...]] = []
        self._new_settled: list[tuple[int, int, str, str]] = []
        self._spool = sqlite3.connect("", check_same_thread=False)
        self._spool.executescript(
            "PRAGMA journal_mode = OFF;"
            "CREATE TABLE skips (blob, reason, container, name, snapshot, version);"
            "CREATE TABLE settled (job, step, reason, why)"
        )
        self._steps = StepSpool(self._spool)

    def __del__(self) -> None:
        self._spool.close()

    @property
    def totals(self) -> Totals:
        """The totals of the steps that will run."""
        totals = Totals()
        for group, part in self.by_group.items():
            if group not in self.left_out:
                totals.include(part)
        return totals

    @property
    def steps(self) -> int:
        return self.totals.steps

    @property
    def changes(self) -> dict[str, Change]:
        """One change of each kind that will run."""
        return self.totals.changes

    @property
    def writes(self) -> bool:
        return any(change.writes for change in self.changes.values())

    @property
    def destructive(self) -> bool:
        return any(change.destructive for change in self.changes.values())

    @property
    def confirmation(self) -> str:
        blobs = self.totals.volume.blobs
        return next(filter(None, (change.confirmation(blobs) for change in self.changes.values())), "")

    def name_groups(self, *groups: Group) -> None:
        """Fix the order in which the review lists these groups. It does not list those that stay empty."""
        self.groups.update(dict.fromkeys(groups, 0))

    def count_skipped(self, why: Why) -> int:
        return sum(number for skip, number in self.skipped.items() if skip.why is why)

    def add(
        self,
        blob: Blob,
        change: Change,
        effect: Effect,
        precondition: Precondition,
        *,
        is_first: bool,
        waits: bool,
        settles: StepId | None,
        group: Group | None = None,
    ) -> None:
        """Add a step. `is_first` is false for a blob's second and later steps."""
        address, size = blob.address, blob.size if effect.size is None else effect.size
        if is_first:
            self._first = self._numbered
        self._new_steps.append(
            StepRow(
                self._numbered,
                change.phase + effect.delay,
                self._first,
                waits and not is_first,
                effect.direction,
                address.container,
                address.name,
                address.snapshot,
                address.version,
                change.encoded,
                precondition.encode(),
                encode_values(effect.before),
                encode_values(effect.after),
                encode_values(effect.notes),
                size,
                settles.job if settles else None,
                settles.number if settles else None,
            )
        )
        self._numbered += 1
        if group is None and effect.direction:
            group = effect.direction.group
        self._count_in(group)
        totals = self.by_group[group]
        totals.add_step(change, blob.tier, size, effect, is_first)
        totals.forms.add("snapshot" if address.snapshot else "version" if address.version else "blob")

    def _count_in(self, group: Group | None) -> None:
        """Note the group of the newest step. A blob counts once in a group, however many steps it has."""
        if group not in self._known_groups:
            self._known_groups.append(group)
        position = self._known_groups.index(group)
        if group and position not in self._group_of_step[self._first :]:
            self.groups[group] += 1
        self._group_of_step.append(position)

    def skip(
        self, what: Address | str, skip: Skip, settles: StepId | None = None, is_repeat: bool = False
    ) -> None:
        """Leave a blob alone. A repeat is a further step of a blob whose reason has been counted."""
        if settles:
            self._new_settled.append((*settles, skip.reason, skip.why.name))
        if is_repeat:
            return
        self.skipped[skip] += 1
        address = (
            (None, None, None, None)
            if isinstance(what, str)
            else (what.container, what.name, what.snapshot, what.version)
        )
        self._new_skips.append((_storable(str(what)), skip.reason, *address))

    def flush(self) -> None:
        try:
            with self._spool:
                self._steps.add(self._new_steps)
                self._spool.executemany("INSERT INTO skips VALUES (?,?,?,?,?,?)", self._new_skips)
                self._spool.executemany("INSERT INTO settled VALUES (?,?,?,?)", self._new_settled)
        except sqlite3.Error as error:
            raise BlobError(
                f"The plan cannot be stored: {error}.", f"Free some space in {TEMP_VARIABLE}."
            ) from None
        self._new_steps, self._new_skips, self._new_settled = [], [], []

    # Reading it back

    @property
    def planned(self) -> int:
        """How many steps `step_at` has, those that are left out included."""
        return self._numbered - len(self._new_steps)

    def step_at(self, position: int) -> StepRow:
        return self._steps.at(position)

    def group_of(self, row: StepRow) -> Group | None:
        return self._known_groups[self._group_of_step[row.number]]

    def change_of(self, row: StepRow) -> Change:
        """A change of the step's kind."""
        return self.by_group[self.group_of(row)].changes[json.loads(row.change)["kind"]]

    def is_left_out(self, row: StepRow) -> bool:
        return bool(self.left_out) and self.group_of(row) in self.left_out

    def step_rows(self, size: int, left_out: bool = False) -> Iterator[list[StepRow]]:
        """The steps that will run, or else those that are left out, `size` at a time."""
        if left_out and not self.left_out:
            return
        rows = (row for row in self._steps if self.is_left_out(row) == left_out)
        while chunk := list(islice(rows, size)):
            yield chunk

    def skips(self, start: int = 0, limit: int = -1) -> Iterator[tuple[str, str]]:
        """Each skipped blob and its reason, in the order they were met."""
        return self._spool.execute("SELECT blob, reason FROM skips WHERE rowid > ? LIMIT ?", (start, limit))

    def skipped_blobs(self) -> Iterator[tuple[Address | str, str]]:
        """As `skips`, but with the address of each that has one."""
        rows = self._spool.execute("SELECT blob, reason, container, name, snapshot, version FROM skips")
        return ((Address(*address) if address[0] else text, reason) for text, reason, *address in rows)

    def settled_by_skips(self) -> Iterator[tuple[StepId, Skip]]:
        rows = self._spool.execute("SELECT * FROM settled")
        return ((StepId(job, number), Skip(reason, Why[why])) for job, number, reason, why in rows)


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
