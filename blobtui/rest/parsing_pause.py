"""Letting the threads that parse pages stand still for a moment, so that a key is answered first."""

import threading
import time

_paused_until = 0.0


def pause_parsing(seconds: float) -> None:
    global _paused_until
    _paused_until = time.monotonic() + seconds


def wait_while_paused() -> None:
    """Only once, so that a held key slows a listing without stopping it."""
    left = _paused_until - time.monotonic()
    if left > 0 and threading.current_thread() is not threading.main_thread():
        time.sleep(left)
