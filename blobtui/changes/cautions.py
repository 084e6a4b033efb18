"""What a review has to say besides the blobs: alerts and their remedies, groups of steps, and waits."""

from typing import NamedTuple

from blobtui.model.enums import Priority
from blobtui.model.tiers import GIB

#: Microsoft states rehydration times only for blobs smaller than this.
LARGE_BLOB = 10 * 10**9
#: About what High priority rehydrates in an hour, for a whole account.
HIGH_BYTES_AN_HOUR = 10 * GIB
#: What a retention policy is billed for.
RETAINED_STORAGE = "storage until it ends"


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
    #: What follows its count, where that reads better than the label before it.
    after_count: str = ""

    def counted(self, number: int) -> str:
        return f"{number:,} {self.after_count}" if self.after_count else f"{self.label} {number:,}"


class Wait(NamedTuple):
    """How long it takes for a change to have its effect. A review states the longest."""

    #: Only for comparing waits.
    hours: float
    text: str
    #: The same, for a line that has too little room.
    short: str


BY_COPY = Remedy("Rehydrate by copy", "b", "The browser's tier editor can rehydrate by copy instead.")
COLDER = Group(
    "colder moves", Remedy("Include colder moves", "o"), "colder moves are left out", "to a colder tier"
)
WARMER = Group(
    "warmer moves", Remedy("Include warmer moves", "w"), "warmer moves are left out", "to a warmer tier"
)


def rehydration_wait(priority: str, size: int) -> Wait:
    """The wait that Microsoft documents for a blob of this size, or at High priority for this much in all."""
    if priority == Priority.HIGH:
        if (hours := size // HIGH_BYTES_AN_HOUR) > 1:
            return Wait(hours + 0.5, f"{hours:,} hours or more", f"{hours:,}+ h")
        return (
            Wait(1, "often under 1 h", "often <1 h") if size < LARGE_BLOB else Wait(2, "over an hour", ">1 h")
        )
    if size < LARGE_BLOB:
        return Wait(15, "up to 15 hours", "≤15 h")
    return Wait(16, "may exceed 15 hours", "maybe >15 h")
