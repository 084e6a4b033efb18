"""Scenes from the demo at a fixed moment. They are the snapshot tests, and `make screenshots`."""

import asyncio
import contextlib
import os
import re
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import time_machine

from blobtui.cli.wiring import Wiring
from blobtui.connect.connection import Request
from blobtui.ui.app import BlobApp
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
    "tier": Scene(f"{SQL}orders-04.bak", (("t", "Estimate"),)),
    "tags": Scene(f"{SQL}orders-11.bak", (("T", "3 of 10"), ("t e a m tab o p s", "→ ops"))),
    "immutability": Scene(
        "legal/contracts/nda-2026.pdf", (("i", "Keep until"), ("plus 9 0 d tab right", "→ locked"))
    ),
    "plan": Scene(SQL, (("ctrl+a t", "Move to Hot"), ("j ctrl+s", "Estimate"))),
    "space": Scene("", (("j j j enter", "video/"), ("S", "In all"))),
    "cost": Scene("media/", (("$", "pays back"),), (120, 36)),
    "lifecycle": Scene("backups/", (("L", "blobs due"), ("d plus 9 0 d enter", "Move to Cool"))),
    "preview": Scene("reports/sales/revenue-europe.csv", (("p", "Köln"),)),
    "watchlist": Scene(SQL, (("w", "Checked"),)),
    "help": Scene(SQL, (("?", "Switch account"),)),
}


@contextlib.asynccontextmanager
async def staged(scene, theme=None):
    wiring = Wiring(Request() if scene.place is None else Request(f"az://{scene.place}", demo=True))
    with time_machine.travel(MOMENT, tick=False):
        app = BlobApp(wiring.settings, wiring.open, wiring.request, theme or scene.theme)
        async with running(app, scene.size) as user:
            if scene.place is not None:
                await user.settled()
            for keys, text in scene.steps:
                await user.press(*keys.split())
                await user.see(text)
            await user.until(
                lambda: all(worker.group in ("watch", "action", "save") for worker in app.workers)
            )
            await user.pilot.pause()
            await user.pilot.pause()
            yield user


async def main():
    folder = Path(__file__).parents[2] / "screenshots"
    folder.mkdir(exist_ok=True)
    for name in ("browser", "tier", "plan", "space", "audit", "cost", "lifecycle", "light", "high-contrast"):
        async with staged(SCENES[name]) as user:
            picture = user.app.export_screenshot(title="blobtui --demo", simplify=True)
        # The export would fetch a web font, and has a random id.
        picture = picture.replace("<text ", '<text xml:space="preserve" ')
        picture = re.sub(r"\s*@font-face \{.*?\}", "", picture, flags=re.DOTALL)
        picture = re.sub(r"terminal-\d+", "terminal", picture).replace(
            "Fira Code,", "Fira Code, DejaVu Sans Mono, Menlo,"
        )
        (folder / f"{name}.svg").write_text(picture)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(XDG_CONFIG_HOME=home, XDG_STATE_HOME=home, COLORTERM="truecolor")
        os.environ.pop("NO_COLOR", None)
        asyncio.run(main())
