"""Letting background work step aside while a key is being answered."""

import asyncio
import time

#: How long one slice of background work may take.
SLICE = 0.003
_QUIET = 0.03


class Pace:
    def __init__(self) -> None:
        self._quiet_until = 0.0

    def key_pressed(self) -> None:
        self._quiet_until = time.monotonic() + _QUIET

    async def breathe(self) -> None:
        """A key takes many turns of the event loop, and would otherwise wait for a slice in each."""
        await asyncio.sleep(max(0.0, self._quiet_until - time.monotonic()))
