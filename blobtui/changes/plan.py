"""A plan: its steps and skips in a temporary database, and running totals for the preview."""

import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache

from blobtui.changes.change import Change, Effect, Values
from blobtui.rest.address import Address
from blobtui.rest.errors import BlobError
from blobtui.rest.models import Blob
from blobtui.rules.costs import Move, Volume

SAMPLES = 3
#: In the order of the journal's columns.
StepRow = tuple[int, int, str, str, str | None, str | None, str, str, str, int, str]


class Plan:
    """Memory stays flat however many blobs there are."""

    def __init__(self, title: str, *, undoes: int | None = None) -> None:
        self.title = _storable(title)
        self.undoes = undoes
        #: True when something was skipped that could be done later.
        self.leaves_work = False
        #: By kind of change: whether any blob will have, or already has, what was asked.
        self.attainable: dict[str, bool] = {}
        self.complete = False
        self.examined = 0
        self.steps = 0
        #: Of the blobs that will change; a blob with several steps counts once.
        self.volume = Volume()
        self.by_tier: defaultdict[str, Volume] = defaultdict(Volume)
        self.moves: defaultdict[Move, Volume] = defaultdict(Volume)
        self.early = Volume()
        self.most_days_left = 0
        self.warnings: Counter[str] = Counter()
        self.irreversible: Counter[str] = Counter()
        self.skipped: Counter[str] = Counter()
        #: The first error that kept a blob from being read.
        self.unread: BlobError | None = None
        self.samples: list[tuple[Address, Effect]] = []
        #: One change of each kind in the plan.
        self.changes: dict[str, Change] = {}
        self._new_steps: list[StepRow] = []
        self._new_skips: list[tuple[str, str]] = []
        self._spool = sqlite3.connect("", check_same_thread=False)
        self._spool.executescript(
            "PRAGMA journal_mode = OFF; CREATE TABLE steps (a, b, c, d, e, f, g, h, i, j, k);"
            "CREATE TABLE skips (reason, blob)"
        )

    def __del__(self) -> None:
        self._spool.close()

    @property
    def writes(self) -> bool:
        return any(change.writes for change in self.changes.values())

    @property
    def destructive(self) -> bool:
        return any(change.destructive for change in self.changes.values())

    @property
    def confirmation(self) -> str:
        return next(filter(None, (c.confirmation(self.volume.blobs) for c in self.changes.values())), "")

    def add(self, blob: Blob, change: Change, effect: Effect, *, first: bool) -> None:
        """`first` is false for a blob's second and later steps."""
        address, size = blob.address, blob.size if effect.size is None else effect.size
        self._new_steps.append(
            (
                change.phase + effect.delay,
                self.steps,
                address.container,
                address.name,
                address.snapshot,
                address.version,
                change.encoded,
                encode_values(effect.before),
                encode_values(effect.after),
                size,
                blob.etag,
            )
        )
        self.steps += 1
        self.changes.setdefault(change.kind, change)
        volumes = [self.volume, self.by_tier[blob.tier or ""]] if first else []
        if effect.move:
            volumes.append(self.moves[effect.move])
            volumes[-1].byte_days += size * effect.days_left
        if effect.days_left:
            volumes.append(self.early)
            self.early.byte_days += size * effect.days_left
            self.most_days_left = max(self.most_days_left, effect.days_left)
        for volume in volumes:
            volume.blobs += 1
            volume.size += size
        for warning in effect.warnings:
            self.warnings[warning] += 1
        if effect.irreversible:
            self.irreversible[effect.irreversible] += 1
        if len(self.samples) < SAMPLES or self.samples[-1][0] is address:
            self.samples.append((address, effect))

    def skip(self, what: Address | str, reason: str) -> None:
        self.skipped[reason] += 1
        self._new_skips.append((reason, _storable(str(what))))

    def flush(self) -> None:
        try:
            with self._spool:
                self._spool.executemany("INSERT INTO steps VALUES (?,?,?,?,?,?,?,?,?,?,?)", self._new_steps)
                self._spool.executemany("INSERT INTO skips VALUES (?,?)", self._new_skips)
        except sqlite3.Error as error:
            raise BlobError(f"The plan cannot be stored: {error}.", "Free some space in TMPDIR.") from None
        self._new_steps, self._new_skips = [], []

    def step_rows(self, start: int, limit: int) -> list[StepRow]:
        return self._spool.execute("SELECT * FROM steps WHERE rowid > ? LIMIT ?", (start, limit)).fetchall()

    def skips(self, start: int = 0, limit: int = -1) -> Iterator[tuple[str, str]]:
        """Each skipped blob and its reason, in the order they were met."""
        return self._spool.execute("SELECT blob, reason FROM skips WHERE rowid > ? LIMIT ?", (start, limit))


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def encode_values(values: Values) -> str:
    return _encode(tuple(values.items()))


@lru_cache(maxsize=1024)
def _encode(items: tuple[tuple[str, str | None], ...]) -> str:
    return json.dumps(dict(items))
