"""Letting the work on listing pages stand still for a moment, so that a key is answered first.

Each wait is for one pause only, so that a held key slows a listing without stopping it.
"""

import asyncio
import threading
import time

_paused_until = 0.0


def pause_parsing(seconds: float) -> None:
    global _paused_until
    _paused_until = time.monotonic() + seconds


def pause_left() -> float:
    """In seconds; 0 when there is no pause."""
    return max(0.0, _paused_until - time.monotonic())


def wait_while_paused() -> None:
    """For the threads that parse."""
    if (left := pause_left()) and threading.current_thread() is not threading.main_thread():
        time.sleep(left)


async def give_way() -> None:
    """For the event loop. Other tasks get a turn even when there is no pause."""
    await asyncio.sleep(pause_left())
