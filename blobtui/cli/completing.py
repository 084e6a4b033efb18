"""The values that the shell offers after an option. Each list is loaded only when Tab asks for it."""

from collections.abc import Callable, Iterable

import click

Completer = Callable[[click.Context, click.Parameter, str], list[str]]


def one_of(values: Iterable[str]) -> Completer:
    return lambda context, option, typed: _starting_with(typed, values)


def themes(context: click.Context, option: click.Parameter, typed: str) -> list[str]:
    from blobtui.state.paths import themes_folder
    from blobtui.ui.kit.themes import load_themes

    usable, _ = load_themes(themes_folder())
    return _starting_with(typed, usable)


def sort_orders(context: click.Context, option: click.Parameter, typed: str) -> list[str]:
    return _starting_with(typed, _column_names())


def columns(context: click.Context, option: click.Parameter, typed: str) -> list[str]:
    """The list so far, with each column that it does not have yet."""
    before, comma, _ = typed.rpartition(",")
    taken = ("name", *before.split(","))
    return _starting_with(typed, (before + comma + name for name in _column_names() if name not in taken))


def _column_names() -> list[str]:
    from blobtui.catalog.query.fields import FIELDS

    return [*FIELDS, "tag:", "meta:"]


def _starting_with(typed: str, values: Iterable[str]) -> list[str]:
    return [str(value) for value in values if value.lower().startswith(typed.lower())]
