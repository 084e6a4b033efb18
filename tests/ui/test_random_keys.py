"""Seeded keys, clicks and resizes on the demo, also with a failing service."""

import asyncio
import random

import httpx
import pytest

from blobtui.ui.actions import ACTIONS
from blobtui.ui.files import download
from blobtui.ui.jobs import rule
from blobtui.ui.local import saving
from tests.support.accounts import refusal
from tests.support.pilot import browsing
from tests.support.seeds import seeds

STEPS = 125
# Downloads and uploads are left out: random text would name any path on this machine.
ACTION_KEYS = [
    key
    for a in ACTIONS.values()
    if a.id not in ("quit", "download", "upload", "switch_account")
    for key in a.keys.split(",")
]
KEYS = (
    ACTION_KEYS
    + ["escape", "enter", "down", "ctrl+s"] * 7
    + ["tab", "right", "ctrl+r", "f2", "f3", *'a1+[-"é*bL']
)
SIZES = [(80, 24), (120, 36), (160, 48), (100, 30), (40, 12), (12, 4)]
STARTS = ["backups/sql/2026/", "legal/contracts/", "reports/", "disks/", "media/embargoed/", ""]


def _unreliable(chance):
    async def meddle(request, forward):
        await asyncio.sleep(chance.choice([0, 0, 0.01, 0.05]))
        roll = chance.random()
        if roll < 0.1:
            raise httpx.ReadError("lost")
        if roll < 0.25:
            return refusal(
                *chance.choice([(403, "AuthorizationFailure"), (404, "BlobNotFound"), (400, "Odd")])
            )
        return forward(request) if roll > 0.3 else httpx.Response(200, content=b"<broken")

    return meddle


@pytest.mark.fuzz
@pytest.mark.parametrize("seed", seeds(6))
async def test_nothing_crashes_and_read_only_writes_nothing(sample, clock, seed, tmp_path, monkeypatch):
    for writes_files in (download, rule, saving):
        monkeypatch.setattr(writes_files, "typed_path", lambda text: tmp_path / "saved")
    chance, read_only = random.Random(seed), seed % 3 == 2
    del sample.service.account.containers["telemetry"]  # a random scan of a million blobs would take the day
    client, start = sample.client(read_only=read_only), STARTS[seed % len(STARTS)]
    async with browsing(client, f"az://{start}", every_frame=True) as user:
        app, screens = user.app, set()
        sample.meddle = _unreliable(random.Random(seed)) if seed % 3 == 1 else None
        for _ in range(STEPS):
            roll = chance.random()
            if roll < 0.02:
                await user.pilot.resize_terminal(*chance.choice(SIZES))
            elif roll < 0.06:
                spot = chance.randrange(app.size.width), chance.randrange(max(1, app.size.height - 1))
                await user.pilot.click(offset=spot)
            else:
                await user.send(chance.choice(KEYS))
                await asyncio.sleep(0.002)
            clock.advance(0.2)
            screens.add(type(app.screen))
            assert app._exception is None and app.is_running, app.crash_report
    assert len(screens) > 2
    assert not (read_only and sample.writes)
