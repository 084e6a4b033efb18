"""Turning a preview into styled lines."""

from rich.cells import cell_len

from blobtui.rules.readable import visible
from blobtui.transfer.preview import Preview
from blobtui.ui import paint
from blobtui.ui.paint import Line

#: A lexer can take quadratic time over one long line.
_LONGEST_HIGHLIGHTED = 2000
_MOST_HIGHLIGHTED = 3000
_WIDEST_CELL = 60
_MOST_COLUMNS = 200
_ROLES = (
    ("Token.Comment", "muted"),
    ("Token.Literal.String", "success"),
    ("Token.Literal.Number", "hot"),
    ("Token.Keyword", "archive"),
    ("Token.Name.Tag", "accent"),
    ("Token.Name.Function", "accent"),
    ("Token.Name.Attribute", "accent"),
    ("Token.Generic.Heading", "title"),
    ("Token.Generic.Subheading", "title"),
)
_LOG_LEVELS = {"ERROR": "error", "FATAL": "error", "WARN": "warning"}


def styled(preview: Preview) -> list[Line]:
    if preview.form == "table":
        return _table(preview.rows)
    if preview.form == "hex":
        return [[(line[:8], "muted"), (line[8:58], ""), (line[58:], "accent")] for line in preview.lines]
    name = "preview.json" if preview.form == "json" else preview.name
    gap: list[Line] = [[], [("… the middle was not read …", "warning")], []] if preview.tail else []
    return [*_source(preview.lines, name), *gap, *_source(preview.tail, name)]


def _source(lines: list[str], name: str) -> list[Line]:
    from pygments.lexers import TextLexer, get_lexer_for_filename
    from pygments.util import ClassNotFound

    lines = [line.expandtabs(4) for line in lines]
    start = lines[:_MOST_HIGHLIGHTED]
    try:
        lexer = get_lexer_for_filename(name, stripnl=False, ensurenl=False)
    except ClassNotFound:
        lexer = TextLexer()
    if isinstance(lexer, TextLexer) or not start or max(map(len, start)) > _LONGEST_HIGHLIGHTED:
        return [
            [(line, next((r for word, r in _LOG_LEVELS.items() if word in line[:80]), ""))] for line in lines
        ]
    result: list[Line] = [[]]
    for token, text in lexer.get_tokens("\n".join(start)):
        role = next((role for prefix, role in _ROLES if str(token).startswith(prefix)), "")
        first, *others = text.split("\n")
        result[-1].append((first, role))
        result += [[(piece, role)] for piece in others]
    return result + [[(line, "")] for line in lines[_MOST_HIGHLIGHTED:]]


def _table(rows: list[list[str]]) -> list[Line]:
    widths = [0] * min(_MOST_COLUMNS, max(map(len, rows), default=0))
    for row in rows:
        for number, cell in enumerate(row[:_MOST_COLUMNS]):
            widths[number] = max(widths[number], min(_WIDEST_CELL, cell_len(visible(cell))))
    return [
        [
            span
            for cell, width in zip(row, widths, strict=False)
            for span in ((paint.column(cell, width), "" if number else "strong"), (" │ ", "border"))
        ][:-1]
        for number, row in enumerate(rows)
    ]
