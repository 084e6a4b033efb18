"""The parts of a plan's summary as paragraphs, laid out for a width."""

from collections.abc import Callable, Iterable, Sequence

from rich.cells import cell_len

from blobtui.changes.cautions import Remedy
from blobtui.jobs.lead import SEPARATOR, Statement, fitted
from blobtui.jobs.summary import BlobLine, Summary
from blobtui.text import readable
from blobtui.ui.kit import paint
from blobtui.ui.kit.paint import Line, Paragraph, paragraph

_ROLES = {"heading": "strong", "plain": "", "change": "success", "warning": "warning", "danger": "danger"}
_SIZE_WIDTH = 8
_SHORTEST_NAME = 24


def lead_line(parts: Sequence[Statement], width: int) -> list[Paragraph]:
    """The leading line, shortened where that keeps it to one line."""
    return whole_lead(fitted(parts, width), width)


def whole_lead(parts: Sequence[Statement], width: int) -> list[Paragraph]:
    """The leading line as it is. Its parts move closer together to fit, and then go on to a second line."""
    spans = [(part.text, _ROLES.get(part.tone, "muted")) for part in parts]
    roomy = paint.width_of(spans) + 4 * (len(spans) - 1) <= width
    gap = ("    ", "") if roomy else (SEPARATOR, "muted")
    lines: list[Line] = [[]]
    for span in spans:
        if not lines[-1]:
            lines[-1] = [span]
        elif paint.width_of([*lines[-1], gap, span]) <= width:
            lines[-1] += [gap, span]
        else:
            lines.append([span])
    return [Paragraph(line) for line in lines]


def statements(
    found: Iterable[Statement], width: int, is_offered: Callable[[Remedy], bool]
) -> list[Paragraph]:
    """Statements, with a mark before each warning. A remedy on offer follows the first that has it."""
    result: list[Paragraph] = []
    named: set[Remedy] = set()
    for tone, text, remedy, _ in found:
        role = _ROLES.get(tone, "muted")
        line = paragraph(text, role, ("! " if tone in ("warning", "danger") else "", role))
        if remedy and remedy not in named and is_offered(remedy):
            named.add(remedy)
            result += with_link(line, remedy.label, remedy.key, f"remedy({remedy.key!r})", width)
        else:
            result.append(line)
    return result


def with_link(text: Paragraph, label: str, key: str, action: str, width: int) -> list[Paragraph]:
    """A paragraph with something like a button at the right of its last line, or else below that."""
    link: Line = [("[", ""), (label, "title"), (f" {key}]", "")]
    *lines, last = paint.wrap([text], width)
    if paint.width_of(last) + 2 + paint.width_of(link) > width:
        lines, last = [*lines, last], []
    return [*map(Paragraph, lines), Paragraph(paint.spread(last, link, width), action=action)]


def blob_table(blobs: Sequence[BlobLine], folder: str, width: int) -> list[Paragraph]:
    """One line for each blob: its name below `folder`, its size, and what happens to it."""
    names = [blob.name.removeprefix(folder) or blob.name for blob in blobs]
    changes = ["; ".join(blob.changes) for blob in blobs]
    room = width - _SIZE_WIDTH - 5
    longest_name = max((cell_len(readable.visible_name(name)) for name in names), default=0)
    longest_change = max((cell_len(readable.visible(text)) for text in changes), default=0)
    name_width = min(longest_name, max(_SHORTEST_NAME, room - longest_change))
    return [
        Paragraph(
            [
                (paint.column(name, name_width), ""),
                (f"  {readable.size(blob.size):>{_SIZE_WIDTH}}   ", "muted"),
                *_cut([(change, "error" if blob.is_destructive else "success")], room - name_width),
            ]
        )
        for blob, name, change in zip(blobs, names, changes, strict=True)
    ]


def _cut(line: Line, width: int) -> Line:
    """Cut at the end, which for a copy or a move only repeats the blob's name."""
    return line if paint.width_of(line) <= width else [*paint.fit(line, width - 1), ("…", line[-1][1])]


def of_one_blob(summary: Summary) -> list[Paragraph]:
    """The changes to a blob that the dialog already names. The two halves of one change share a line."""
    changes = [change for blob in summary.blobs(1) for change in blob.changes]
    if any(change.completes_previous for change in summary.totals.changes.values()):
        changes = ["; ".join(changes)]
    return [paragraph(change, "success") for change in changes]


def obstacles(summary: Summary) -> list[Paragraph]:
    """Why that blob is skipped, if it is."""
    reasons = (readable.sentence(skip.reason) for skip in summary.plan.skipped)
    return [paragraph(reason, "warning", ("! ", "warning")) for reason in reasons]


def spaced(*sections: Sequence[Paragraph]) -> list[Paragraph]:
    """The sections that have any text, with an empty line between them."""
    return [line for section in sections if section for line in (paragraph(""), *section)][1:]
