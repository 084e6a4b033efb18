"""What a review has to say besides the blobs: alerts and their remedies, groups of steps, and waits."""

from typing import NamedTuple

from blobtui.model.enums import Priority

#: Microsoft states rehydration times only for blobs smaller than this.
LARGE_BLOB = 10 * 10**9


class Remedy(NamedTuple):
    """Something that the user can do about an alert, or about a group that is left out."""

    #: Its label and key in the review, such as "Rehydrate by copy" and "b".
    label: str
    key: str
    #: A sentence on how to do the same on the command line, if it can be done there.
    advice: str = ""


class Alert(NamedTuple):
    """A warning that should change the decision: the change may be defeated, or data lost or exposed.

    A review always shows it. The text names no blob, so that a plan can count the blobs that share it.
    """

    text: str
    remedy: Remedy | None = None


class Group(NamedTuple):
    """A named part of a plan. The review counts its blobs, as in "put back 12"."""

    label: str
    #: How the user includes the group or leaves it out, if that is up to them.
    switch: Remedy | None = None
    #: The reason that `--json` gives for each of its blobs while it is left out.
    if_left_out: str = "left out"


class Wait(NamedTuple):
    """How long it takes for a change to have its effect. A review states the longest."""

    #: Only for comparing waits.
    hours: float
    text: str


BY_COPY = Remedy("Rehydrate by copy", "b", "The browser's tier editor can rehydrate by copy instead.")
COLDER = Group("colder moves", Remedy("Include colder moves", "o"), "colder moves are left out")
WARMER = Group("warmer moves", Remedy("Include warmer moves", "w"), "warmer moves are left out")


def rehydration_wait(priority: str, size: int) -> Wait:
    """The wait that Microsoft documents for a blob of this size."""
    if priority == Priority.HIGH:
        return Wait(1, "often under an hour") if size < LARGE_BLOB else Wait(2, "over an hour")
    return Wait(15, "up to 15 hours") if size < LARGE_BLOB else Wait(16, "may exceed 15 hours")
