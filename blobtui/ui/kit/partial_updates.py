"""Making Textual's partial screen updates start at the first cell that changed."""

from textual._compositor import ChopsUpdate
from textual.strip import Strip


def trimmed(update: ChopsUpdate) -> ChopsUpdate:
    """The update, without the cells to the left of each line's first change.

    Textual stops a line at its last change, but starts it at the left edge of the widget.
    """
    starts: dict[int, int] = {}
    for y, start, _ in update.spans:
        starts[y] = min(start, starts.get(y, start))
    lines = list(update.chops)
    for y, start in starts.items():
        pieces: dict[int, Strip | None] = {}
        for (x, strip), end in zip(lines[y].items(), update.chop_ends[y], strict=False):
            if strip is not None and x < start < end:
                pieces[start] = strip.crop(start - x)
            else:
                pieces[x] = strip
        lines[y] = pieces
    return ChopsUpdate(lines, update.spans, update.chop_ends)
