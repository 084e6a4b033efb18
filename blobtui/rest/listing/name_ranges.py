"""Listing ranges of names side by side, with `startFrom`.

A small request at a guessed name opens a range. The range before it follows its own markers until it
lists the very name that the new one began with, and hands over there. If that name never comes, the new
range is thrown away. So the result is that of a serial listing even if a guess is bad, a writer is at
work, or the service orders names or reads `startFrom` differently than we think.
"""

import contextlib
from bisect import bisect_left
from dataclasses import dataclass
from typing import TypeVar

from blobtui.model.errors import BlobError
from blobtui.rest.listing import paging
from blobtui.rest.listing.blob_pages import SPARE_REQUESTS, BlobPages
from blobtui.rest.listing.extrapolation import DateExtrapolator, Extrapolator, NameExtrapolator
from blobtui.rest.listing.name_order import is_in_order, sort_key
from blobtui.rest.listing.page_parser import Page
from blobtui.rest.listing.paging import ResumePoint
from blobtui.rest.listing.side_by_side import Part, SideBySide

T = TypeVar("T")
#: Lengths in pages that nearly fill a range's last request. Shorter ranges end sooner, and longer ones pay
#: for themselves sooner.
_QUICK_LENGTH, _THRIFTY_LENGTH = 0.92, 1.85
_SHORTEST_LENGTH = 0.3
#: A range is at most this share of what has been listed, so that a short listing ends soon.
_SHARE_OF_THE_LISTED = 1 / 8
#: A range is divided only if this many times that length is left of it.
_WORTH_DIVIDING = 1.4
_OPENING_SHARE_OF_A_PAGE = 0.004
_EMPTY_OPENINGS = 3
#: A range's last request asks for this much more than is expected, in steps of this share of a page.
_MARGIN, _SIZE_STEP = 1.04, 0.02
#: And for this share of a page more, once such a request has fallen short.
_SECOND_TRY = 0.25


@dataclass(eq=False, kw_only=True)
class _Range(Part[T]):
    """The part of a listing from one name up to where the next range takes over."""

    #: The `startFrom` that opened it, and the first and latest names that it has listed.
    start: str = ""
    first: str = ""
    last: str
    #: The name from which there is known to be nothing until the next range.
    end: str | None = None
    #: Where a new range is being opened within it.
    dividing_at: str | None = None
    #: What guesses later names: built from a page of this range or, failing that, roughly from its small
    #: opening request, which can mislead.
    extrapolator: Extrapolator | None = None
    rough_extrapolator: NameExtrapolator | None = None
    #: Whether it opened far beyond its guessed name.
    follows_a_gap: bool = False
    has_asked_for_less: bool = False
    #: How many of a serial listing's requests it has stood in for.
    worth: float = 0


class NameRanges(SideBySide[T, _Range[T]]):
    """Lists what follows a page as ranges of names, side by side.

    It stops early, at a marker, if the service turns out to lack `startFrom`.
    """

    def __init__(self, pages: BlobPages[T], names: list[str], marker: str) -> None:
        self._latest_extrapolator = _measure(names)
        super().__init__(
            pages,
            [_Range(pages=pages, marker=marker, last=names[-1], extrapolator=self._latest_extrapolator)],
        )
        self._budget = pages.budget
        self._entries_listed = 0
        self._has_divided = False

    async def __anext__(self) -> Page[T]:
        """Deliver the next page, and credit the request budget for it, now that it cannot be dropped."""
        page = await super().__anext__()
        self._budget.spare += len(page.items) / paging.LARGEST_PAGE
        return page

    # Dividing

    def _divide(self, part: _Range[T]) -> None:
        extrapolator = self._extrapolator_for(part)
        if not extrapolator or part.dividing_at or self._budget.spare <= 0 or not self._pages.may_start_from:
            return
        length = self._range_length()
        if part.end and _reaches(extrapolator.advance(part.last, length * _WORTH_DIVIDING), part.end):
            return
        name = extrapolator.advance(part.last, length)
        prefix = self._pages.prefix
        if not name or not name.startswith(prefix):
            return
        if not self._pages.recursive:  # beside a delimiter, it may name only one level
            name = prefix + name.removeprefix(prefix).partition("/")[0]
        if not _reaches(part.last, name):
            part.dividing_at = name
            self._start(self._open(part, name, extrapolator))

    def _range_length(self) -> float:
        """After how many entries the next range should open. The fewer requests are to spare, the more."""
        page, spare = paging.LARGEST_PAGE, self._budget.spare
        if spare < SPARE_REQUESTS / 5:
            return 2 * _THRIFTY_LENGTH * page
        if spare < SPARE_REQUESTS / 3:
            return _THRIFTY_LENGTH * page
        return min(
            _QUICK_LENGTH * page, max(_SHORTEST_LENGTH * page, self._entries_listed * _SHARE_OF_THE_LISTED)
        )

    def _extrapolator_for(self, part: _Range[T]) -> Extrapolator | None:
        if part.extrapolator:
            return part.extrapolator
        latest = self._latest_extrapolator
        return latest if latest.fits(part.last) else part.rough_extrapolator

    async def _open(self, before: _Range[T], start: str, extrapolator: Extrapolator) -> None:
        page = None
        with contextlib.suppress(BlobError):  # the range before lists these names itself, or reports it
            page = await self._opening(start)
        before.dividing_at = None
        if before.is_finished or _reaches(before.last, start):
            return
        end, before.end = before.end, start
        names = self._pages.names(page) if page else []
        if not page or not names or not self._is_in_order([start, *names]):
            return
        following = self._after(before)
        if following and _reaches(names[0], following.first):
            return
        opened = _Range(
            pages=self._pages, marker=page.marker, start=start, first=names[0], last=start, end=end
        )
        opened.follows_a_gap = not _reaches(extrapolator.advance(start, len(names) * 10), names[0])
        # Gap after gap means small folders, whose insides say nothing about how far a page reaches.
        if not (opened.follows_a_gap and before.follows_a_gap and extrapolator is before.rough_extrapolator):
            opened.rough_extrapolator = NameExtrapolator(names)
        self._parts.insert(self._parts.index(before) + 1, opened)
        self._has_divided = True
        self._keep(opened, page, names)

    async def _opening(self, start: str) -> Page[T] | None:
        size = max(2, int(paging.LARGEST_PAGE * _OPENING_SHARE_OF_A_PAGE))
        self._budget.spare -= 1
        page = await self._pages.read_from(start, size)
        for _ in range(_EMPTY_OPENINGS):
            if not page or page.items or not page.marker:
                break
            self._budget.spare -= 1
            page = await self._pages.read(page.marker, size)
        return page

    # Following

    def _next_size(self, part: _Range[T]) -> int:
        """How many entries to ask for: just enough to reach the next range, since each one takes time."""
        self._budget.spare -= 1
        extrapolator, end, full = (
            self._extrapolator_for(part),
            part.dividing_at or part.end,
            paging.LARGEST_PAGE,
        )
        if (
            not extrapolator
            or not end
            or not (part.dividing_at or self._after(part))
            or self._budget.spare <= 0
        ):
            return full
        step = max(1, int(full * _SIZE_STEP))
        sizes = range(step, full, step)
        at = bisect_left(
            sizes, True, key=lambda size: _reaches(extrapolator.advance(part.last, size / _MARGIN), end)
        )
        size = (at + 2) * step
        if part.has_asked_for_less:
            size += int(full * _SECOND_TRY)
        part.has_asked_for_less = size < full
        return min(full, size)

    def _take(self, part: _Range[T], page: Page[T]) -> None:
        names = self._pages.names(page)
        self._entries_listed += len(names)
        if len(names) > part.asked_for / 2 >= paging.short_page() / 2:
            part.extrapolator = self._latest_extrapolator = _measure(names)
        self._keep(part, page, names)
        if self._pages.account.has_start_from is False and not self._has_divided:
            part.is_finished = True

    def _keep(self, part: _Range[T], page: Page[T], names: list[str]) -> None:
        handover = self._find_handover(part, names, is_last_page=not page.marker)
        if handover is not None:
            names = names[:handover]
        if names:
            part.last = names[-1]
        if handover is not None and (following := self._after(part)):
            page = Page(page.items[:handover], ResumePoint(part.last, following.start).marker)
        part.ready.append(page)
        part.is_finished = handover is not None or not page.marker
        if part.end and _reaches(part.last, part.end):
            following = self._after(part)
            part.end = following.start if following and not _reaches(part.last, following.start) else None
        # However few entries a whole page has, a serial listing would have needed a request for it too.
        is_whole = handover is None and part.asked_for == paging.LARGEST_PAGE
        worth = 1 if is_whole else len(names) / paging.LARGEST_PAGE
        part.worth += worth
        self._budget.spare += worth

    def _find_handover(self, part: _Range[T], names: list[str], is_last_page: bool) -> int | None:
        """Where in a page the next range takes over. Ranges that it passes without meeting are dropped."""
        while following := self._after(part):
            if not is_last_page and not (names and _reaches(names[-1], following.first)):
                return None
            # Some of the last name's versions may have been delivered already.
            if (
                following.first != part.last
                and following.first in names
                and self._is_in_order([part.last, *names])
            ):
                return names.index(following.first)
            self._drop(following)
        return None

    def _drop(self, part: _Range[T]) -> None:
        self._parts.remove(part)
        self._budget.spare -= part.worth
        part.is_finished = True
        if part.request:
            part.request.cancel()

    def _is_in_order(self, names: list[str]) -> bool:
        return is_in_order(names, self._pages.account.hierarchical)

    def _after(self, part: _Range[T]) -> _Range[T] | None:
        at = self._parts.index(part) + 1
        return self._parts[at] if at < len(self._parts) else None


def _measure(names: list[str]) -> Extrapolator:
    return DateExtrapolator.of_page(names) or NameExtrapolator.of_page(names)


def _reaches(name: str | None, other: str) -> bool:
    """Whether a name is at or past another. None, a guess past the end of a pattern, is past every name."""
    return name is None or sort_key(name) >= sort_key(other)
