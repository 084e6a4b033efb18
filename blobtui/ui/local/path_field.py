"""A field that completes local paths."""

import asyncio
import os
from itertools import islice

from textual.binding import Binding
from textual.suggester import Suggester

from blobtui.rules.readable import visible
from blobtui.transfer.local_names import typed_path
from blobtui.ui.kit.controls import Field

_MOST_ENTRIES = 5000


class _Completer(Suggester):
    def __init__(self, folders_only: bool) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self._folders_only = folders_only

    async def get_suggestion(self, value: str) -> str | None:
        return await asyncio.to_thread(self.complete, value)

    def complete(self, value: str) -> str | None:
        """As far as the matches agree, like a shell."""
        folder, start = os.path.split(value)
        try:
            with os.scandir(typed_path(folder)) as entries:
                names = [
                    entry.name + os.sep if entry.is_dir() else entry.name
                    for entry in islice(entries, _MOST_ENTRIES)
                    if entry.name.startswith(start) and (entry.is_dir() or not self._folders_only)
                ]
        except (OSError, ValueError):
            return None
        rest = os.path.commonprefix(names)[len(start) :]  # noqa: RUF071 - names, not paths
        return value + rest if start and rest and visible(rest) == rest else None


class PathField(Field):
    """Tab takes the completion when there is one, and moves on when there is none."""

    BINDINGS = [Binding("tab", "complete", show=False)]

    def __init__(self, value: str, placeholder: str, *, folders_only: bool) -> None:
        self._completer = _Completer(folders_only)
        super().__init__(value, placeholder, suggester=self._completer)

    def action_complete(self) -> None:
        exact_file = os.path.isfile(typed_path(self.text))
        completed = (
            None if exact_file or not self.selection.is_empty else self._completer.complete(self.value)
        )
        if completed:
            self.fill(completed)
        else:
            self.screen.focus_next()
