"""The order in which the service lists names."""

from collections.abc import Sequence
from itertools import pairwise


def sort_key(name: str, hierarchical: bool = False) -> bytes:
    """A key that sorts names as the service lists them.

    Azure compares UTF-16 code units, so an emoji comes before U+E000, unlike in Python.

    A hierarchical account also puts the slash before every other character.
    """
    return (name.replace("/", "\0") if hierarchical else name).encode("utf-16-be", "surrogatepass")


def is_in_order(names: Sequence[str], hierarchical: bool = False) -> bool:
    if all(map(str.isascii, names)):
        keys = [name.replace("/", "\0") for name in names] if hierarchical else list(names)
        return keys == sorted(keys)
    return all(a <= b for a, b in pairwise(sort_key(name, hierarchical) for name in names))


def count_through(names: Sequence[str], last: str, hierarchical: bool = False) -> int:
    """How many of a page's names come up to and including `last`, which may since have been deleted."""
    if last in names:
        return names.index(last) + 1
    edge = sort_key(last, hierarchical)
    later = (at for at, name in enumerate(names) if sort_key(name, hierarchical) > edge)
    return next(later, len(names))
