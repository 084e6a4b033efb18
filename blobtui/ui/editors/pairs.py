"""The tag and metadata editors."""

import contextlib
from dataclasses import replace
from itertools import islice

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal
from textual.message import Message
from textual.widgets import Input

from blobtui.catalog.details import NOT_AVAILABLE, read_details
from blobtui.catalog.lookup import read_listed
from blobtui.changes.change import Change
from blobtui.changes.pairs import EditMetadata, EditPairs, EditTags
from blobtui.changes.selection import Selection
from blobtui.rest import calls
from blobtui.rest.address import Address
from blobtui.rest.errors import InvalidInput, ServiceError
from blobtui.rest.models import Blob, Pairs
from blobtui.rules import pairs, readable
from blobtui.session import Session
from blobtui.ui.dialogs.asking import Question
from blobtui.ui.editors.editor import Editor, Unavailable
from blobtui.ui.paint import Paragraph, say
from blobtui.ui.widgets.bars import Bar
from blobtui.ui.widgets.controls import Button, Field

MAX_ROWS = 100
MINE, THEIRS = "Keep mine", "Keep theirs"


class PairRow(Horizontal):
    class Toggled(Message):
        pass

    def __init__(self, key: str = "", value: str = "") -> None:
        super().__init__()
        self.mark = Bar(classes="mark")
        self.key = Field(key, "(new key)").add_class("key")
        self.value = Field(value, "(value)").add_class("value")
        self.removed = False

    def compose(self) -> ComposeResult:
        button = Button("×", "remove")
        button.can_focus = False
        yield from (self.mark, self.key, self.value, button)

    @property
    def is_blank(self) -> bool:
        return not (self.key.value or self.value.value)

    def toggle_removed(self) -> None:
        self.removed = not self.removed and not self.is_blank
        for field in (self.key, self.value):
            field.set_class(self.removed, "removed")
        self.post_message(self.Toggled())

    def on_button_pressed(self, event: Button.Pressed) -> None:
        event.stop()
        self.toggle_removed()


class PairEditor(Editor):
    """For several blobs it starts empty, and only the keys typed here are touched."""

    BINDINGS = [
        Binding("ctrl+r", "remove_row", priority=True),
        ("up", "change_row(-1)"),
        ("down", "change_row(1)"),
    ]
    kind: type[EditPairs]
    limits: str

    def __init__(self, session: Session, selection: Selection) -> None:
        super().__init__(self.kind.noun.capitalize(), session, selection)
        self._shown: Pairs = {}

    @property
    def rows(self) -> list[PairRow]:
        return list(self.form.query(PairRow))

    def fields(self) -> ComposeResult:
        if self.blob and self.situation:
            if obstacle := self.kind.obstacle(self.blob, self.situation):
                raise Unavailable(f"Its {self.kind.noun} cannot be changed: {obstacle}.")
            self._shown = dict(islice((self.kind.current(self.blob) or {}).items(), MAX_ROWS))
        yield from (PairRow(key, value) for key, value in self._shown.items())
        yield PairRow()

    def focus_form(self) -> None:
        self.set_focus(self.rows[-1].key)

    def typed(self) -> dict[str, str | None]:
        """Every row that says something; None for one that is marked for removal."""
        fold = str.lower if self.kind.fold_case else str
        typed: dict[str, str | None] = {}
        kept: set[str] = set()
        problems = []
        for row in self.rows:
            key, value = row.key.text, row.value.text
            key = key if key in self._shown else key.strip()
            problem = None
            if row.removed:
                typed.setdefault(key, None)
            elif not row.is_blank:
                problem = self.kind.pair_problem(key, value)
                problem = problem or (f"'{key}' is there twice" if fold(key) in kept else None)
                kept.add(fold(key))
                typed[key] = value
            problems += [problem] if problem else []
            unchanged = row.is_blank or self._shown.get(key) == value
            mark = (
                "✗"
                if problem
                else "-"
                if row.removed
                else ""
                if unchanged
                else "~"
                if key in self._shown
                else "+"
            )
            row.mark.show([(mark, "error" if mark in "✗-" else "success")])
        if problems:
            raise InvalidInput(readable.sentence(problems[0]))
        return typed

    def edits(self) -> dict[str, str | None]:
        typed = self.typed()
        kept = {key: value for key, value in typed.items() if value is not None}
        if problem := self.kind.set_problem(kept):
            raise InvalidInput(f"That is {problem}.")
        return pairs.differences(self._shown, kept) if self.blob else {k: v for k, v in typed.items() if k}

    def changes(self) -> list[Change]:
        edits = self.edits()
        return [self.kind(edits)] if edits else []

    def usage(self, kept: Pairs) -> str:
        raise NotImplementedError

    def remarks(self) -> list[Paragraph]:
        kept = {row.key.text: row.value.text for row in self.rows if not (row.removed or row.is_blank)}
        if self.blob is None:
            text = "Other keys are kept. Ctrl+R marks a key to be removed from every blob."
        else:
            text = f"{self.usage(kept)}. Ctrl+R removes a row, or brings it back."
            if len(self.kind.current(self.blob) or {}) > MAX_ROWS:
                text += f" Only the first {MAX_ROWS} rows are shown; the rest are kept."
        return [say(text, "muted"), say(self.limits, "muted"), say("")]

    async def on_input_changed(self, event: Input.Changed) -> None:  # type: ignore[override]
        if self.rows and not self.rows[-1].is_blank:
            await self.form.mount(PairRow())

    def on_pair_row_toggled(self) -> None:
        self.revalidate()

    def _focused_row(self) -> PairRow | None:
        row = self.focused.parent if self.focused else None
        return row if isinstance(row, PairRow) else None

    def action_remove_row(self) -> None:
        if row := self._focused_row():
            row.toggle_removed()

    def action_change_row(self, direction: int) -> None:
        row, rows = self._focused_row(), self.rows
        if row and 0 <= (index := rows.index(row) + direction) < len(rows):
            (rows[index].key if self.focused is row.key else rows[index].value).focus()
        elif direction > 0:
            self.focus_next()
        else:
            self.focus_previous()

    async def settle_clash(self, fresh: Blob) -> bool:
        edits, theirs = self.edits(), self.kind.current(fresh) or {}
        fold = str.lower if self.kind.fold_case else str
        then, now = ({fold(key): value for key, value in found.items()} for found in (self._shown, theirs))
        clashing = [key for key in edits if now.get(fold(key)) not in (then.get(fold(key)), edits[key])]
        text = [say("Someone else changed these while you were editing. Their other keys are kept.")]
        for key in clashing:
            text += [say(""), say(key, "strong")]
            for label, value in (
                ("was", then.get(fold(key))),
                ("theirs", now.get(fold(key))),
                ("mine", edits[key]),
            ):
                text.append(say("(none)" if value is None else value, "", (f"  {label:8}", "muted")))
        answer: str | None = MINE
        if clashing:
            answer = await self.app.push_screen_wait(Question("Clash", text, [MINE, THEIRS], "Back"))
        if not answer:
            return False
        edits = {key: value for key, value in edits.items() if answer == MINE or key not in clashing}
        merged = pairs.merge(theirs, edits, fold_case=self.kind.fold_case)
        self.blob, self._shown = fresh, theirs
        await self.form.remove_children()
        await self.form.mount(*(PairRow(key, value) for key, value in merged.items()), PairRow())
        self.focus_form()
        return merged != theirs


class TagEditor(PairEditor):
    kind = EditTags
    operation = calls.SET_TAGS
    limits = "Keys up to 128 and values up to 256 of: A-Z a-z 0-9 space + - . / : = _"

    async def read(self, address: Address) -> Blob:
        details = await read_details(self.session.client, self.session.facts, address)
        if problem := details.tags_problem:
            raise (
                Unavailable(f"Tags: {problem.cause}", problem.next_step)
                if problem.cause == NOT_AVAILABLE
                else problem
            )
        return details.blob

    def usage(self, kept: Pairs) -> str:
        return f"{len(kept)} of {pairs.MAX_TAGS} tags"


class MetadataEditor(PairEditor):
    kind = EditMetadata
    operation = calls.SET_METADATA
    limits = "Names: letters, digits and _, in any case. Values: printable ASCII."
    needs_key = True

    async def read(self, address: Address) -> Blob:
        blob = await super().read(address)
        with contextlib.suppress(ServiceError):  # only a listing reveals legacy names
            if address.is_base and (listed := await read_listed(self.session.client, address)):
                return replace(blob, invalid_metadata=listed.invalid_metadata)
        return blob

    def usage(self, kept: Pairs) -> str:
        return f"{pairs.metadata_size(kept):,} of {pairs.MAX_METADATA:,} bytes"
