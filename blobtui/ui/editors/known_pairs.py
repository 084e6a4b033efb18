"""The tag or metadata keys and values of the blobs in view, from which an editor completes what is typed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from textual.suggester import Suggester

from blobtui.changes.pairs import EditPairs
from blobtui.jobs.targets import TargetReader
from blobtui.model.address import Address
from blobtui.model.row import Pairs
from blobtui.session import Session
from blobtui.text.readable import visible
from blobtui.ui.browser.table import BlobTable

#: How many rows around the cursor are in view, for this purpose.
ROWS_IN_VIEW = 100


class KnownPairs:
    """Keys, and each key's values, commonest first."""

    def __init__(self, kind: type[EditPairs]) -> None:
        self._kind = kind
        self._values: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._spellings: dict[str, str] = {}

    def add(self, pairs: Pairs) -> None:
        for key, value in pairs.items():
            self._values[self._spellings.setdefault(self._kind.fold(key), key)][value] += 1

    async def read(self, session: Session, addresses: list[Address]) -> None:
        reader = TargetReader(session.client, session.account_info, session.accesses)
        for target in await reader.read(addresses, self._kind.listing_includes):
            self.add(self._kind.current(target.blob) or {})

    @property
    def keys(self) -> list[str]:
        return sorted(self._values, key=lambda key: -self._values[key].total())

    def counts(self, key: str) -> Counter[str]:
        return self._values.get(self._spellings.get(self._kind.fold(key), ""), Counter())

    def keys_from(self, start: str, taken: Iterable[str]) -> list[str]:
        """The keys that start like this, other than those that the blob has."""
        fold = self._kind.fold
        others = set(map(fold, taken))
        return _typable(
            key for key in self.keys if fold(key).startswith(fold(start)) and fold(key) not in others
        )

    def values_from(self, key: str, start: str) -> list[str]:
        return _typable(value for value, _ in self.counts(key).most_common() if value.startswith(start))


def _typable(texts: Iterable[str]) -> list[str]:
    """Leaves out what a field would show as escapes, and so would not give back as it is."""
    return [text for text in texts if text and visible(text) == text]


class FirstCandidate(Suggester):
    """Suggests the first of a field's candidates. The right arrow takes it, so Tab still only moves on."""

    def __init__(self, candidates: Callable[[], list[str]]) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self._candidates = candidates

    async def get_suggestion(self, value: str) -> str | None:
        candidates = self._candidates()
        if value in candidates:
            return None
        return next((each for each in candidates if each.lower().startswith(value.lower())), None)


def blobs_in_view(table: BlobTable) -> list[Address]:
    """The blobs of the rows around the cursor."""
    first = max(0, min((table.cursor or 0) - ROWS_IN_VIEW // 2, table.count - ROWS_IN_VIEW))
    positions = (
        each for each in range(first, min(first + ROWS_IN_VIEW, table.count)) if table.view.has(each)
    )
    places = (table.listing.place(table.view.number_at(position)) for position in positions)
    return [place for place in places if isinstance(place, Address)]
