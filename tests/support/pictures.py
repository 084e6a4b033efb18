"""Screens as SVG, still or animated. A picture is small, fetches nothing, and depends only on its screens."""

from html import escape
from typing import NamedTuple

from rich.cells import cell_len

_CELL_WIDTH, _CELL_HEIGHT, _BASELINE, _MARGIN, _CAPTION_HEIGHT = 8.4, 16, 12.5, 10, 28
_FONTS = "'DejaVu Sans Mono',Menlo,Consolas,'Liberation Mono',monospace"
#: Drawn as rectangles of this opacity, since few fonts fill the whole cell.
_SHADES = {"█": 1, "▓": 0.75, "▒": 0.5, "░": 0.3}


class Frame(NamedTuple):
    #: Each line's segments.
    lines: list
    caption: str
    seconds: float = 0


def capture(app, caption, seconds=0):
    return Frame(
        [list(strip.simplify()) for strip in app.screen._compositor.render_strips()], caption, seconds
    )


def _colours(style):
    ink, ground = style.color.get_truecolor().hex, style.bgcolor.get_truecolor(foreground=False).hex
    return (ground, ink) if style.reverse else (ink, ground)


def _box(column, text, paint):
    left, width = column * _CELL_WIDTH, cell_len(text) * _CELL_WIDTH
    return f'<rect x="{left:g}" width="{width:g}" height="{_CELL_HEIGHT}" {paint}/>'


def _line(segments, page):
    """`page` is the colour that is behind every line already."""
    boxes, words, column = [], [], 0
    for text, style, _ in segments:
        ink, ground = _colours(style) if style and style.color and style.bgcolor else (page, page)
        if ground != page:
            boxes.append(_box(column, text, f'fill="{ground}"'))
        shown, start = text.strip(), column + len(text) - len(text.lstrip())
        if len(set(shown)) == 1 and shown[0] in _SHADES:
            boxes.append(_box(start, shown, f'fill="{ink}" opacity="{_SHADES[shown[0]]}"'))
        elif shown:
            place = (
                f'x="{start * _CELL_WIDTH:g}" y="{_BASELINE}" textLength="{cell_len(shown) * _CELL_WIDTH:g}"'
            )
            weight = ' font-weight="bold"' if style.bold else ""
            # No-break spaces, as SVG would join ordinary ones.
            content = escape(shown, quote=False).replace(" ", "\N{NO-BREAK SPACE}")
            words.append(f'<text {place} fill="{ink}"{weight}>{content}</text>')
        column += cell_len(text)
    return "".join(boxes + words)


def _timing(frames):
    """CSS that shows each frame in turn. Without animation, the first one stays."""
    total, start, rules = sum(frame.seconds for frame in frames), 0, []
    for number, frame in enumerate(frames):
        shown, hidden = (100 * moment / total for moment in (start, start + frame.seconds))
        steps = f"0%{{opacity:0}}{shown:.2f}%{{opacity:1}}{hidden:.2f}%,100%{{opacity:0}}"
        rules.append(
            f"@keyframes f{number}{{{steps}}}#f{number}{{animation:f{number} {total:g}s step-end infinite}}"
        )
        start += frame.seconds
    return "\n".join(["@media (prefers-reduced-motion:no-preference){", *rules, "}"])


def picture(frames, ink, page):
    """`ink` is the colour of the captions, and `page` that of the background."""
    width = sum(segment.cell_length for segment in frames[0].lines[0]) * _CELL_WIDTH + 2 * _MARGIN
    height = len(frames[0].lines) * _CELL_HEIGHT + _CAPTION_HEIGHT + 2 * _MARGIN
    numbers, groups = {}, []  # a line that recurs is drawn once
    for number, frame in enumerate(frames):
        middle = f'x="{width / 2 - _MARGIN:g}" y="14" text-anchor="middle"'
        parts = [f'<text {middle} font-weight="bold" fill="{ink}">{escape(frame.caption)}</text>']
        for row, line in enumerate(frame.lines):
            drawn = numbers.setdefault(_line(line, page), len(numbers))
            parts.append(f'<use href="#l{drawn}" y="{_CAPTION_HEIGHT + row * _CELL_HEIGHT}"/>')
        groups.append(f'<g id="f{number}" opacity="{0 if number else 1}">{"".join(parts)}</g>')
    size = f'width="{width:g}" height="{height}" viewBox="0 0 {width:g} {height}"'
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size}>',
            f"<style>text{{font-size:14px;font-family:{_FONTS}}}rect{{shape-rendering:crispEdges}}",
            f"{_timing(frames) if frames[1:] else ''}</style><defs>",
            *(f'<g id="l{number}">{line}</g>' for line, number in numbers.items()),
            f'</defs><rect width="100%" height="100%" rx="8" fill="{page}"/>',
            f'<g transform="translate({_MARGIN} {_MARGIN})">',
            *groups,
            "</g></svg>\n",
        ]
    )
