"""Scenes from the demo at a fixed moment. They are the snapshot tests, and `make screenshots`."""

import asyncio
import contextlib
import os
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import time_machine

from blobtui.cli.wiring import Wiring
from blobtui.connect.connection import Request
from blobtui.ui.app import BlobApp
from tests.support.pictures import capture, picture
from tests.support.pilot import running

MOMENT = datetime(2026, 12, 1, 9, 30, tzinfo=UTC)
SQL = "backups/sql/2026/"
SMALL, WIDE = (80, 24), (120, 30)


class Scene(NamedTuple):
    #: None starts with no account.
    place: str | None
    #: Keys separated by spaces, each group followed by text to wait for.
    steps: tuple[tuple[str, str], ...]
    size: tuple[int, int] = SMALL
    theme: str = "dark"


_BROWSING = (("", "SourceHost"),)
SCENES = {
    "browser": Scene(f"{SQL}orders-03.bak", _BROWSING, WIDE),
    "light": Scene("legal/contracts/audit-2024.pdf", (("", "locked, until"),), WIDE, "light"),
    "high-contrast": Scene(f"{SQL}orders-10.bak", _BROWSING, WIDE, "high-contrast"),
    "welcome": Scene(f"{SQL}orders-03.bak", (("", "telemetry/"),)),
    "columns": Scene(SQL, (("o", "meta:BackupType"),)),
    "audit": Scene("legal/", (("a", "The scan was complete"),)),
    "connect": Scene(None, (("", "Try a sample"),)),
    "tier": Scene(f"{SQL}orders-04.bak", (("t", "Rehydrate by copy"),)),
    "tier-folder": Scene("backups/sql/", (("t", "Now 12 blobs"),)),
    "rehydrate": Scene("backups/sql/", (("t", "Now 12 blobs"), ("tab right ctrl+s", "Rehydrate 12 blobs"))),
    "details": Scene(f"{SQL}orders-04.bak", (("t", "Rehydrate by copy"), ("f1", "Estimate at"))),
    "tags": Scene(f"{SQL}orders-11.bak", (("T", "3 of 10"), ("t e a m tab o p s", "→ ops"))),
    "immutability": Scene(
        "legal/contracts/nda-2026.pdf", (("i", "Keep until"), ("plus 9 0 d tab right", "cannot be undone"))
    ),
    "plan": Scene(SQL, (("ctrl+a t", "Set tier to Hot"), ("j ctrl+s", "Set 7 blobs"))),
    "space": Scene("", (("j j j j enter", "video/"), ("S", "In all"))),
    "cost": Scene("media/", (("$", "pays back"),), (120, 36)),
    "lifecycle": Scene("backups/", (("L", "blobs due"), ("d plus 9 0 d enter", "Set to Cool"))),
    "preview": Scene("reports/sales/revenue-europe.csv", (("p", "Köln"),)),
    "watchlist": Scene(SQL, (("w", "may run past"),)),
    "rehydrate-download": Scene("backups/sql/2025/orders-01.bak", (("enter", "download when ready"),)),
    "deleted": Scene("backups/", (("x", "left to restore"),), WIDE),
    "help": Scene(SQL, (("?", "Switch account"),)),
}


#: The README's recording: keys, the text to wait for, the caption, and the seconds that it stays.
TOUR = (
    ("j", "Rule sql-backups", "Browse tiers, tags, protection and rehydrations", 3),
    ("t", "Rehydrate by copy", "t: prices a change of tier, and warns you before you pay", 5),
    ("ctrl+s", "2 rehydrating", "", 0),
    ("w", "may run past", "w: follows each rehydration, and says what happens next", 4),
    ("escape", "orders-01.bak", "", 0),
    ("G T", "3 of 10", "", 0),
    ("t e a m tab o p s", "→ ops", "T: edits tags, and completes them from the blobs in view", 4),
    ("ctrl+s", "to undo", "Ctrl+S: applies a change, and u takes it back", 3),
    ("m", "BackupType", "", 0),
    ("o w n e r tab d b a", "→ dba", "m: edits metadata, and shows the diff first", 4),
    ("ctrl+s", "to undo", "", 0),
    (f": {' '.join('legal/contracts/nda-2026.pdf')} enter", "nda-2026.pdf", "", 0),
    ("i", "Keep until", "", 0),
    ("plus 9 0 d", "90 days from now", "i: sets retention and legal holds, on a timeline", 4),
    ("ctrl+s", "to undo", "", 0),
    (": m e d i a / enter $", "pays back", "$: finds what would save the most", 4),
)
#: Workers that last as long as the app or a dialog does.
_WAITING = ("watch", "action", "save", "review")
STILLS = ("space", "audit", "cost", "lifecycle", "light", "high-contrast")


async def take_step(user, keys, text):
    await user.press(*keys.split())
    await user.see(text)


async def come_to_rest(user):
    await user.until(lambda: all(worker.group in _WAITING for worker in user.app.workers))
    await user.pilot.pause()
    await user.pilot.pause()


@contextlib.asynccontextmanager
async def staged(scene, theme=None, toasts=False):
    wiring = Wiring(Request() if scene.place is None else Request(f"az://{scene.place}", demo=True))
    with time_machine.travel(MOMENT, tick=False):
        app = BlobApp(wiring.settings, wiring.open, wiring.request, theme or scene.theme)
        async with running(app, scene.size, toasts, every_frame=True) as user:
            if scene.place is not None:
                await user.settled()
            for keys, text in scene.steps:
                await take_step(user, keys, text)
            await come_to_rest(user)
            yield user


def picture_of(user, frames):
    colours = user.app.active_theme.colours
    return picture(frames, colours["foreground"].hex.lower(), colours["background"].hex.lower())


async def record_tour():
    frames = []
    async with staged(Scene(f"{SQL}orders-01.bak", (), (104, 24)), toasts=True) as user:
        for keys, text, caption, seconds in TOUR:
            await take_step(user, keys, text)
            await come_to_rest(user)
            if seconds:
                frames.append(capture(user.app, caption, seconds))
        return picture_of(user, frames)


async def main():
    folder = Path(__file__).parents[2] / "screenshots"
    folder.mkdir(exist_ok=True)
    (folder / "tour.svg").write_text(await record_tour(), "utf-8")
    for name in STILLS:
        async with staged(SCENES[name]) as user:
            still = picture_of(user, [capture(user.app, "blobtui --demo")])
        (folder / f"{name}.svg").write_text(still, "utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(XDG_CONFIG_HOME=home, XDG_STATE_HOME=home, COLORTERM="truecolor")
        os.environ.pop("NO_COLOR", None)
        asyncio.run(main())
