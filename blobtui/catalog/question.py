"""Rows described as data, for a catalog that can filter, sort and count them without a scan."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from blobtui.catalog.query.filters import Query
from blobtui.model.address import Folder
from blobtui.model.include import Include


@dataclass(frozen=True)
class GroupKey:
    """What current blobs must have in common, besides their traits, to be totalled as one group."""

    #: The names of the `Properties` that have to be equal.
    properties: Sequence[str]
    #: For "modified", "created", "last_access" or "in_tier_since": the moments that set blobs apart.
    #: For "size", the sizes that do.
    edges: Mapping[str, Sequence[int]]
    #: Longest first. Blobs are alike if the first of these that their names start with is the same.
    prefixes: Sequence[str]
    tag_keys: Sequence[str]
    #: Whether blobs that have a version id are set apart from those that have none.
    by_having_version_id: bool = False


class ChosenGroups(NamedTuple):
    """The blobs below a folder that belong to the groups with these group keys."""

    folder: Folder
    grouped_by: GroupKey
    keys: list[int]


@dataclass(frozen=True)
class RowQuestion:
    """A request for the rows that a scan of a folder would give, as far as they match a query."""

    folder: Folder
    recursive: bool = False
    query: Query = field(default_factory=Query)
    #: Which of versions, snapshots and deleted blobs are wanted besides current blobs.
    extras: frozenset[Include] = frozenset()
    #: If given, only blobs in one of these.
    groups: Sequence[ChosenGroups] | None = None
    #: Whether to leave out the current blobs that have no version or snapshot.
    only_with_history: bool = False


class RowCount(NamedTuple):
    """How many rows answer a question."""

    folders: int
    blobs: int
    size: int
    #: Counts, by reason, the blobs that the query could not be tested on.
    doubts: Counter[str]
    #: How many of the blobs have no known size, and so are not in `size`.
    unsized: int = 0
