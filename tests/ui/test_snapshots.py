"""The main screens as text. After a deliberate change, `make snapshots` writes them again."""

import os
from pathlib import Path

import pytest

from tests.support.screenshots import SCENES, staged


@pytest.mark.parametrize("name", SCENES)
async def test_the_screen_is_as_recorded(name):
    path = Path(__file__).with_name("snapshots") / f"{name}.txt"
    async with staged(SCENES[name]) as user:

        def text():
            return "".join(f"{line.rstrip()}\n" for line in user.text.splitlines())

        if os.environ.get("UPDATE_SNAPSHOTS"):
            path.write_text(text())
        await user.until(lambda: text() == path.read_text(), path.read_text())
