"""The sentences that say how long a rehydration takes, and how it ended."""

from blobtui.changes.cautions import LARGE_BLOB
from blobtui.model.enums import Priority
from blobtui.rehydration.watchlist import ENDINGS, READY, Watch
from blobtui.text import readable


def announce(ended: list[Watch]) -> str:
    """The notice of ended rehydrations: a line for each way that they ended, however many there are."""
    lines = []
    for status, ending in ENDINGS.items():
        group = [watch for watch in ended if watch.status == status]
        if len(group) == 1:
            state = f"is now {group[0].target}" if status == READY else f"was {ending}"
            lines.append(f"{readable.visible(str(group[0].address))} {state}.")
        elif group:
            folders = list({watch.address.folder for watch in group})
            where = readable.visible(str(folders[0])) if len(folders) == 1 else f"{len(folders):,} folders"
            lines.append(f"{len(group):,} blobs in {where}: {ending}.")
    if dropped := sum(watch.status != READY and bool(watch.download_to) for watch in ended):
        lines.append(f"{readable.count(dropped, 'blob')} will not be downloaded.")
    return "\n".join(lines)


def usual_wait(priority: str) -> str:
    """The wait that Microsoft documents for a priority, which holds for blobs under 10 GB."""
    return "often under 1 hour" if priority == Priority.HIGH else "up to 15 hours"


def expected_wait(priority: str, size: int, subject: str = "This blob") -> str:
    if size < LARGE_BLOB:
        return f"The wait at {priority} priority is {usual_wait(priority)}."
    wait = "expect more than an hour" if priority == Priority.HIGH else "it may take over 15 hours"
    return f"{subject} is {readable.size(size)}, so {wait}."
