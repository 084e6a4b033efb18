"""The sentences that say how long a rehydration takes, and how it ended."""

from collections.abc import Collection

from blobtui.changes.cautions import rehydration_wait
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


def expected_wait(watches: Collection[Watch]) -> str:
    """How long these pending rehydrations take from their start, in a review's words."""
    high = [watch.size for watch in watches if watch.priority == Priority.HIGH]
    waits = [rehydration_wait(watch.priority or Priority.STANDARD, watch.size) for watch in watches]
    if high:
        waits.append(rehydration_wait(Priority.HIGH, sum(high)))
    return max(waits).text
