"""What the review and the editors share: a title that names the place, the leading line, and Details."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from rich.cells import cell_len
from textual import events
from textual.app import ComposeResult
from textual.content import Content

from blobtui.changes.cautions import Remedy
from blobtui.jobs.lead import Statement
from blobtui.jobs.summary import SAMPLES, Summary
from blobtui.text.readable import visible
from blobtui.ui.jobs import summary_text
from blobtui.ui.kit import paint
from blobtui.ui.kit.controls import Button, Paragraphs, subject
from blobtui.ui.kit.dialog import Dialog
from blobtui.ui.kit.notices import Notice
from blobtui.ui.kit.paint import Paragraph, paragraph

T = TypeVar("T")
#: The frame's width, and that on a screen of at least `_WIDE_FROM` columns.
_NARROW, _WIDE, _WIDE_FROM = 80, 104, 130
#: The cells beside a line of the outcome, and beside the title: frame, padding and scroll bar.
_BESIDE_TEXT, _BESIDE_TITLE = 6, 6


class SummaryDialog(Dialog[T]):
    """A dialog that leads with what a plan costs, how long it takes and whether it can be undone.

    A subclass calls `show_lead`, and gives `redraw`, since the text is laid out for a width.
    """

    BINDINGS = [("f1", "details")]
    #: The key that the Details button names.
    details_key = "F1"

    def __init__(self, heading: str, place: str = "") -> None:
        super().__init__(heading)
        #: What the dialog acts on. It stands in the frame's top edge, or else on the first line.
        self.place = place
        #: What the dialog shows, and has Details on.
        self.summary: Summary | None = None
        self._subject, self._below_title = subject(""), ""
        self._lead = Paragraphs(id="lead")

    @property
    def is_wide(self) -> bool:
        return self.app.size.width >= _WIDE_FROM

    @property
    def _frame_width(self) -> int:
        return _WIDE if self.is_wide else min(_NARROW, self.app.size.width)

    @property
    def text_width(self) -> int:
        return self._frame_width - _BESIDE_TEXT

    @property
    def lines_above(self) -> int:
        """The lines that the place, if it is not in the title, and the leading line take."""
        place = [paragraph(self._below_title)] if self._below_title else []
        return len(paint.wrap([*place, *self._lead.paragraphs], self.text_width + 2))

    def redraw(self) -> None:
        """Lay out the text again, for a new size of screen."""

    def remedies(self) -> Mapping[Remedy, Callable[[], object]]:
        """The remedies that this dialog can carry out."""
        return {}

    def body(self) -> ComposeResult:
        yield self._subject
        yield self._lead

    def side_buttons(self) -> Iterable[Button]:
        yield Button("Details", "details", self.details_key, shown=False)

    def on_mount(self) -> None:
        self.show_title(self.heading)

    def on_resize(self) -> None:
        self.show_title(self.heading)
        self.redraw()

    def show_title(self, heading: str) -> None:
        """Put the heading and the place in the frame's top edge. What does not fit there goes below it."""
        self.heading = heading
        frame, room = self.query_one("#frame"), self._frame_width - _BESIDE_TITLE
        frame.styles.width = self._frame_width
        title, place, below = visible(heading), visible(self.place), []
        if (rule := room - cell_len(title) - cell_len(place) - 2) > 1 and place:
            frame.border_title = Content.assemble(title, (f" {'─' * rule} {place}", "not bold"))
        else:
            below = [place] if cell_len(title) <= room else [title, place]
            frame.border_title = Content(title if cell_len(title) <= room else "Review")
        if (text := " · ".join(filter(None, below))) != self._below_title:
            self._below_title = text
            self._subject.update(text)
        self._subject.display = bool(text)

    def show_lead(self, parts: Sequence[Statement], summary: Summary | None = None) -> None:
        """Show the leading line, and offer Details if `summary` has any."""
        self.summary = summary
        self._lead.show(summary_text.lead_line(parts, self.text_width + 2))
        self._lead.display = bool(parts)
        self.query_one("#details").display = bool(summary and summary.totals.steps)

    def cautions(self, summary: Summary) -> list[Paragraph]:
        """The warnings that always show, each remedy beside its own, and then the notes."""
        found = (*summary.warnings(), *summary.notes())
        return summary_text.statements(found, self.text_width, lambda remedy: remedy in self.remedies())

    def _remedy_on(self, key: str | None) -> Callable[[], object] | None:
        shown = (warning.remedy for warning in self.summary.warnings()) if self.summary else ()
        return next((self.remedies().get(each) for each in shown if each and each.key == key), None)

    def on_key(self, event: events.Key) -> None:
        if event.character and (carry_out := self._remedy_on(event.character)):
            event.stop()
            carry_out()

    def action_remedy(self, key: str) -> None:
        if carry_out := self._remedy_on(key):
            carry_out()

    def action_details(self) -> None:
        if not (self.summary and self.summary.totals.steps):
            return
        facts = [paragraph(each.text, "", ("• ", "muted")) for each in self.summary.details()]
        blobs = []
        for blob in self.summary.blobs(SAMPLES):
            blobs.append(paragraph(blob.name))
            blobs += [paragraph(change, "success", ("  ", "")) for change in blob.changes]
        tally = paint.paragraph(self.summary.tally(SAMPLES), "muted")
        lead = summary_text.whole_lead(self.summary.lead, _NARROW - _BESIDE_TEXT)
        self.app.push_screen(Notice("Details", summary_text.spaced(lead, facts, [*blobs, tally])))
