"""Regrouping the pages of a listing by name, since a blob's versions and snapshots can span pages."""

import contextlib
from collections.abc import AsyncGenerator, Callable
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")
#: A name with more entries than this is given in parts, so that memory stays flat.
LONGEST_WHOLE = 20_000
#: How many entries follow a part's own, to judge those by.
OVERLAP = 5000


class NameEntries(NamedTuple, Generic[T]):
    """The listed entries of one name: all of them, or a part of a very long history.

    Versions are listed oldest first, so those that follow a part are enough to date it.
    """

    own: list[T]
    #: Later entries of the same name, which come again in the next part. Empty in the last part.
    following: list[T]

    @property
    def all(self) -> list[T]:
        return self.own + self.following


async def by_name(
    pages: AsyncGenerator[list[T], None],
    name_of: Callable[[T], str],
    is_current: Callable[[T], bool] | None = None,
) -> AsyncGenerator[list[NameEntries[T]], None]:
    """For each page, the names that it completes.

    With `is_current`, a very long history comes in parts, and its current blob in the last of them.
    """
    unfinished: list[T] = []
    async with contextlib.aclosing(pages):
        async for page in pages:
            finished: list[NameEntries[T]] = []
            for name, entries in groupby(page, name_of):
                if unfinished and name_of(unfinished[0]) != name:
                    finished.append(NameEntries(unfinished, []))
                    unfinished = []
                unfinished += entries
            if is_current and len(unfinished) > LONGEST_WHOLE:
                part, unfinished = unfinished[:-OVERLAP], unfinished[-OVERLAP:]
                unfinished += filter(is_current, part)
                finished.append(NameEntries([each for each in part if not is_current(each)], [*unfinished]))
            yield finished
    if unfinished:
        yield [NameEntries(unfinished, [])]
