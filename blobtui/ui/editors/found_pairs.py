"""The tags or metadata that a selection already has, as rows that can be changed, renamed or removed."""

from collections import Counter

from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Label

from blobtui.changes.pairs import EditPairs
from blobtui.model.errors import BlobError, InvalidInput
from blobtui.text import readable
from blobtui.ui.editors.known_pairs import KnownPairs
from blobtui.ui.editors.pair_row import Pair, PairRow
from blobtui.ui.editors.sample import BlobSample
from blobtui.ui.kit.controls import Paragraphs
from blobtui.ui.kit.paint import paragraph

#: How many of the blobs' commonest tag or metadata keys get a row.
MOST_KEYS = 10


class FoundRow(PairRow):
    """A tag or metadata key that some blobs have, with its commonest value. Unedited, it changes nothing."""

    def __init__(self, key: str, values: Counter[str], blobs: int, known: KnownPairs) -> None:
        value, number = values.most_common(1)[0]
        super().__init__(Pair(key, value), known)
        self.found = Pair(key, value)
        #: True if its value is wanted on every blob, although it was not edited.
        self.on_all = False
        self._share = f"on {number:,} of {blobs:,}"
        if len(values) > 1:
            self._share += f", {values.total() - number:,} differ"
        self._note = Label(self._share, classes="note", markup=False)

    def compose(self) -> ComposeResult:
        *fields, button = super().compose()
        yield from (*fields, self._note, button)

    @property
    def sets_value(self) -> bool:
        return self.on_all or self.pair.value != self.found.value

    @property
    def new_key(self) -> str:
        return self.pair.key.strip() if self.key.is_edited else self.found.key

    def show_effect(self, problem: str | None) -> None:
        mark = "~"
        if self.pair.removed:
            mark, note = "-", "removed from all"
        elif self.sets_value:
            note = "set on all"
        elif self.new_key != self.found.key:
            note = "renamed, values kept"
        else:
            mark, note = "", self._share
        self.show_mark("✗" if problem else mark)
        self._note.update(note, layout=False)


class FoundPairs(Vertical):
    """The part of a tag or metadata editor that has a row for each key that is common among the blobs.

    The blobs are read in the background, so the editor takes keys at once.
    """

    def __init__(self, kind: type[EditPairs], known: KnownPairs) -> None:
        super().__init__()
        self.rows: list[FoundRow] = []
        self._kind, self._known = kind, known
        self._status = Paragraphs([paragraph(f"Reading their {kind.noun}…", "muted")])

    def compose(self) -> ComposeResult:
        yield self._status

    def show_failure(self, error: BlobError) -> None:
        self._status.show([paragraph(f"Their {self._kind.noun} could not be read. {error.cause}", "warning")])

    async def fill(self, sample: BlobSample) -> None:
        found = [pairs for each in sample.targets if (pairs := self._kind.current(each.blob)) is not None]
        own = KnownPairs(self._kind)
        for pairs in found:
            own.add(pairs)
            self._known.add(pairs)
        keys = own.keys
        self.rows = [FoundRow(key, own.counts(key), len(found), self._known) for key in keys[:MOST_KEYS]]
        is_all = sample.is_all and len(found) == len(sample.targets)
        blobs = f"{'the' if is_all else 'the first'} {readable.count(len(found), 'blob')}"
        text = f"What {blobs} have now:"
        if len(keys) > MOST_KEYS:
            text = f"The commonest of {len(keys):,} keys on {blobs}:"
        elif not keys:
            text = readable.sentence(f"{blobs} have no {self._kind.noun}")
        await self.mount(*self.rows)
        self._status.show([paragraph(text, "muted")])

    def changes(self) -> tuple[dict[str, str | None], dict[str, str]]:
        """The edits and the renames that its rows ask for."""
        edits: dict[str, str | None] = {}
        renames: dict[str, str] = {}
        problems = []
        for row in self.rows:
            old, new, problem = row.found.key, row.new_key, None
            if row.pair.removed:
                edits.setdefault(old, None)
            elif row.sets_value or new != old:
                problem = self._kind.pair_problem(new, row.pair.value if row.sets_value else "")
                if new != old:
                    renames[old] = new
                if row.sets_value:
                    problem = problem or (f"'{new}' is there twice" if edits.get(new) is not None else None)
                    edits[new] = row.pair.value
            row.show_effect(problem)
            problems += [problem] if problem else []
        if problems:
            raise InvalidInput(readable.sentence(problems[0]))
        return edits, renames
