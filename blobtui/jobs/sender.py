"""Who sent a step's write, and when, for the log of changes."""

import getpass
import os
import socket
import time
from functools import cache
from typing import NamedTuple

from blobtui.model.redaction import redact


class Sender(NamedTuple):
    """The local user and machine that sent a write, and whom the service took it to be from."""

    user: str
    host: str
    #: The credential in words, such as "Entra: ana@contoso.com". It is never the credential itself.
    identity: str


class Sending(NamedTuple):
    """A write's sender, and the time in whole seconds just before its request left."""

    sender: Sender
    time: int

    @classmethod
    def now(cls, identity: str) -> "Sending":
        return cls(_sender(identity), int(time.time()))


@cache
def _sender(identity: str) -> Sender:
    return Sender(_storable(_user()), _storable(socket.gethostname()), _storable(redact(identity)))


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container may run under an id that has no name
        return f"uid {os.getuid()}" if hasattr(os, "getuid") else "unknown"


def _storable(text: str) -> str:
    """The text with escapes for what is not UTF-8, which SQLite would refuse."""
    return text.encode(errors="backslashreplace").decode()
