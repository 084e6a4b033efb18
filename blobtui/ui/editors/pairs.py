"""The table of keys and values that the tag and metadata editors share."""

from collections import Counter
from collections.abc import Sequence

from textual.app import ComposeResult
from textual.binding import Binding
from textual.widgets import Input

from blobtui.catalog.selection import Selection
from blobtui.changes.change import Change
from blobtui.changes.pairs import EditPairs
from blobtui.model import pairs
from blobtui.model.address import Address
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.model.row import Pairs
from blobtui.session import Session
from blobtui.text import readable
from blobtui.ui.browser.screen import Browser
from blobtui.ui.browser.targets import run_dialog, selection
from blobtui.ui.editors.blob_dialog import Unavailable
from blobtui.ui.editors.editor import Editor
from blobtui.ui.editors.found_pairs import FoundPairs, FoundRow
from blobtui.ui.editors.known_pairs import KnownPairs, blobs_in_view
from blobtui.ui.editors.pair_row import Pair, PairRow
from blobtui.ui.editors.sample import MOST_READ
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Paragraphs, TextField
from blobtui.ui.kit.paint import Line, Paragraph, paragraph
from blobtui.ui.kit.prompts import Question
from blobtui.ui.kit.shell import start_task

#: Widgets are slow to make, and metadata can have thousands of keys, so rows are shown a page at a time.
PAGE = pairs.MAX_TAGS + 1
_MOST_CANDIDATES = 12
MINE, THEIRS = "Keep mine", "Keep theirs"


class PairEditor(Editor):
    """The base of the tag and metadata editors: a row of fields for each key and its value.

    For several blobs it shows what they have, and touches only the keys that are edited.
    """

    BINDINGS = [
        Binding("ctrl+r", "remove_row", priority=True),
        Binding("ctrl+o", "set_on_all", priority=True),
        ("up", "change_row(-1)"),
        ("down", "change_row(1)"),
        ("ctrl+up", f"jump(-{PAGE})"),
        ("ctrl+down", f"jump({PAGE})"),
    ]
    kind: type[EditPairs]

    def __init__(self, session: Session, selection: Selection, in_view: Sequence[Address] = ()) -> None:
        """Keys and values are completed from those of the blobs `in_view`."""
        super().__init__(session, selection)
        self._known = KnownPairs(self.kind)
        self._in_view = [address for address in in_view if address not in selection.blobs[:MOST_READ]]
        self._candidates = Paragraphs(id="candidates")
        #: The blob's pairs, which the edits are measured against.
        self._shown: Pairs = {}
        #: The page in view, and the pairs before and after it.
        self.rows: list[PairRow] = []
        self._before: list[Pair] = []
        self._after: list[Pair] = []
        self._body_height = 0
        self._found = None if selection.only_blob else FoundPairs(self.kind, self._known)
        self.set_class(not selection.only_blob, "several")

    def body(self) -> ComposeResult:
        for widget in super().body():
            if widget is self.form and self._found is not None:
                yield self._found
            yield widget
        yield self._candidates

    @classmethod
    async def open(cls, browser: Browser) -> None:
        await run_dialog(browser, cls(browser.session, selection(browser), blobs_in_view(browser.table)))

    @property
    def _pairs(self) -> list[Pair]:
        return [*self._before, *(row.pair for row in self.rows), *self._after]

    @property
    def _found_rows(self) -> list[FoundRow]:
        return [] if self._found is None else self._found.rows

    @property
    def has_input(self) -> bool:
        if any(row.on_all or row.pair != row.found for row in self._found_rows):
            return True
        typed = [pair for pair in self._pairs if not pair.is_blank]
        return typed != [Pair(key, value) for key, value in self._shown.items()]

    def fields(self) -> ComposeResult:
        if self.blob and self.context:
            if obstacle := self.kind.obstacle(self.blob, self.context):
                raise Unavailable(f"Its {self.kind.noun} cannot be changed: {obstacle}.")
            self._shown = dict(self.kind.current(self.blob) or {})
        self._start_with(self._shown)
        if (found := self._found) is not None:
            start_task(self, lambda: self._read_found(found), "found", on_error=found.show_failure)
        start_task(self, self._read_in_view, "in view", on_error=lambda error: None)  # it only helps to type
        yield from self.rows

    async def _read_found(self, found: FoundPairs) -> None:
        await found.fill(await self.read_several(self.kind.listing_includes))

    async def _read_in_view(self) -> None:
        await self._known.read(self.session, self._in_view)
        self._show_candidates()

    def on_descendant_focus(self) -> None:
        self._show_candidates()

    def _show_candidates(self) -> None:
        """List what the focused field could be completed to. Once there is any, the line keeps its place."""
        row, texts = self._focused_row(), []
        if row:
            texts = row.key_candidates() if self.focused is row.key else row.value_candidates()
        line: Line = [("   In view: ", "muted"), (", ".join(texts[:_MOST_CANDIDATES]), "accent")]
        field = self.focused
        typed = field.value if isinstance(field, TextField) and field.is_edited else ""
        hint = [("  Press → to complete", "muted")] if typed and typed not in texts else []
        self._candidates.show([Paragraph(paint.spread(line, hint, self.text_width) if texts else [])])
        self._candidates.display = bool(self._known.keys)

    def _start_with(self, found: Pairs) -> None:
        """Make the rows for these pairs, starting on the last page, which ends in the row for a new key."""
        everything = [*(Pair(key, value) for key, value in found.items()), Pair()]
        self._make_page(everything, len(everything) - PAGE)

    def _make_page(self, everything: list[Pair], first: int) -> None:
        first = max(0, min(first, len(everything) - PAGE))
        self._before, self._after = everything[:first], everything[first + PAGE :]
        self.rows = [PairRow(pair, self._known) for pair in everything[first : first + PAGE]]

    async def _mount_page(self) -> None:
        with self.app.batch_update():
            self.set_focus(None)
            await self.form.remove_children()
            await self.form.mount(*self.rows)

    def focus_form(self) -> None:
        self.set_focus(self.rows[-1].key)

    def on_mount(self) -> None:
        self.screen_layout_refresh_signal.subscribe(self, lambda _: self._keep_focus_in_view())

    def _keep_focus_in_view(self) -> None:
        """Scroll to the focused row when the preview has grown or shrunk, since it may now be covered."""
        if (row := self._focused_row()) and (
            height := self.query_one("#body").size.height
        ) != self._body_height:
            self._body_height = height
            row.scroll_visible(animate=False)

    def typed(self) -> dict[str, str | None]:
        """The value of each row that is not blank, or None where it is to be removed. Marks the rows."""
        typed: dict[str, str | None] = {}
        kept: set[str] = set()
        problems = []
        in_view = dict(enumerate(self.rows, len(self._before)))
        for index, pair in enumerate(self._pairs):
            key = pair.key if pair.key in self._shown else pair.key.strip()
            problem = None
            if pair.removed:
                typed.setdefault(key, None)
            elif not pair.is_blank:
                problem = self.kind.pair_problem(key, pair.value)
                problem = problem or (f"'{key}' is there twice" if self.kind.fold(key) in kept else None)
                kept.add(self.kind.fold(key))
                typed[key] = pair.value
            if problem:
                problems.append(problem if index in in_view else f"in row {index + 1}, {problem}")
            if index in in_view:
                in_view[index].show_mark("✗" if problem else self._mark(pair._replace(key=key)))
        if problems:
            raise InvalidInput(readable.sentence(problems[0]))
        return typed

    def _mark(self, pair: Pair) -> str:
        if pair.removed:
            return "-"
        if pair.is_blank or self._shown.get(pair.key) == pair.value:
            return ""
        return "~" if pair.key in self._shown else "+"

    def edits(self) -> dict[str, str | None]:
        """The keys to set, each with its new value, or with None to remove it."""
        typed = self.typed()
        kept = {key: value for key, value in typed.items() if value is not None}
        if problem := self.kind.set_problem(kept):
            raise InvalidInput(f"That is {problem}.")
        return pairs.differences(self._shown, kept) if self.blob else {k: v for k, v in typed.items() if k}

    def changes(self) -> list[Change]:
        edits = self.edits()
        found_edits, renames = ({}, {}) if self._found is None else self._found.changes()
        named = [*edits, *found_edits, *(new for new in renames.values() if new not in found_edits)]
        if len(set(map(self.kind.fold, named))) < len(named) and (found_edits or renames):
            twice = Counter(map(self.kind.fold, named)).most_common(1)[0][0]
            raise InvalidInput(f"'{twice}' is changed in two rows.", "Keep one of them.")
        return [self.kind(found_edits | edits, renames)] if edits or found_edits or renames else []

    def usage(self, kept: Pairs) -> str:
        """How much of the service's limit these pairs take, such as "3 of 10 tags"."""
        raise NotImplementedError

    def remarks(self) -> list[Paragraph]:
        everything = self._pairs
        kept = {pair.key: pair.value for pair in everything if not (pair.removed or pair.is_blank)}
        if self.blob is None:
            text = (
                "Only edited rows change anything. Edit a key to rename it. Ctrl+O sets a row's value "
                "on every blob, and Ctrl+R removes its key from them."
            )
        else:
            text = f"{self.usage(kept)}. Press Ctrl+R to remove a row, or bring it back."
        if self._before or self._after:
            first, last = len(self._before) + 1, len(self._before) + len(self.rows)
            text += f" Rows {first} to {last} of {len(everything)}; Ctrl+↑ and Ctrl+↓ turn the page."
        return [paragraph(text, "muted")]

    async def on_input_changed(self, event: Input.Changed) -> None:  # type: ignore[override]
        self._show_candidates()
        if self.rows and not self._after and not self.rows[-1].pair.is_blank:
            self.rows.append(PairRow(Pair(), self._known))
            await self.form.mount(self.rows[-1])

    def on_pair_row_toggled(self) -> None:
        self.revalidate()

    def _focused_row(self) -> PairRow | None:
        row = self.focused.parent if self.focused else None
        return row if isinstance(row, PairRow) else None

    def action_remove_row(self) -> None:
        if row := self._focused_row():
            row.toggle_removed()

    def action_set_on_all(self) -> None:
        if isinstance(row := self._focused_row(), FoundRow):
            row.on_all = not row.on_all
            self.revalidate()

    async def action_change_row(self, direction: int) -> None:
        row = self._focused_row()
        rows = [*self._found_rows, *self.rows]
        if row in self.rows and 0 <= self._index_of(row) + direction < len(self._pairs):
            await self.action_jump(direction)
        elif row and 0 <= rows.index(row) + direction < len(rows):
            neighbour = rows[rows.index(row) + direction]
            self.set_focus(neighbour.key if self.focused is row.key else neighbour.value)
        elif direction > 0:
            self.focus_next()
        else:
            self.focus_previous()

    async def action_jump(self, distance: int) -> None:
        """Move the focus by that many rows, turning the page if need be."""
        if (row := self._focused_row()) not in self.rows:
            return
        everything, in_key = self._pairs, self.focused is row.key
        index = max(0, min(self._index_of(row) + distance, len(everything) - 1))
        if not 0 <= index - len(self._before) < len(self.rows):
            self._make_page(everything, index if distance > 0 else index - PAGE + 1)
            await self._mount_page()
            self.revalidate()
        row = self.rows[index - len(self._before)]
        self.set_focus(row.key if in_key else row.value)

    def _index_of(self, row: PairRow) -> int:
        return len(self._before) + self.rows.index(row)

    async def resolve_conflict(self, fresh: Blob) -> bool:
        edits, theirs = self.edits(), self.kind.current(fresh) or {}
        then, now = (
            {self.kind.fold(key): value for key, value in found.items()} for found in (self._shown, theirs)
        )
        clashing = [
            key
            for key in edits
            if now.get(self.kind.fold(key)) not in (then.get(self.kind.fold(key)), edits[key])
        ]
        text = [paragraph("Someone else changed these while you were editing. Their other keys are kept.")]
        for key in clashing:
            text += [paragraph(""), paragraph(key, "strong")]
            values = {
                "was": then.get(self.kind.fold(key)),
                "theirs": now.get(self.kind.fold(key)),
                "mine": edits[key],
            }
            for label, value in values.items():
                text.append(paragraph("(none)" if value is None else value, "", (f"  {label:8}", "muted")))
        answer: str | None = MINE
        if clashing:
            answer = await self.app.push_screen_wait(
                Question("Conflicting edits", text, MINE, "Back", other=THEIRS)
            )
        if not answer:
            return False
        edits = {key: value for key, value in edits.items() if answer == MINE or key not in clashing}
        merged = pairs.merge(theirs, edits, fold_case=self.kind.fold_case)
        self.blob, self._shown = fresh, theirs
        self._start_with(merged)
        await self._mount_page()
        self.focus_form()
        return merged != theirs
