"""Running a program on a pseudo-terminal, and reading its screen."""

import contextlib
import fcntl
import os
import pty
import select
import struct
import subprocess
import sys
import termios
import time
from pathlib import Path

import pyte

BLOBTUI = str(Path(sys.executable).with_name("blobtui"))
ENTER, ESCAPE, TAB, CTRL_S, DOWN, RIGHT, BACKSPACE = "\r", "\x1b", "\t", "\x13", "\x1b[B", "\x1b[C", "\x7f"
PATIENCE = float(os.environ.get("PATIENCE", "60"))


def run(*args, env=None, **options):
    """Run blobtui with no terminal at all."""
    return subprocess.run(
        [BLOBTUI, *map(str, args)],
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        timeout=PATIENCE,
        **options,
    )


class Terminal:
    """With `controlling=False` the program gets no SIGHUP when the terminal goes."""

    def __init__(self, *command, env=None, size=(100, 30), cwd=None, controlling=True):
        self.screen = pyte.Screen(*size)
        self.output = b""
        self._stream = pyte.ByteStream(self.screen)
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", size[1], size[0], 0, 0))
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdin=slave,
            stdout=slave,
            stderr=slave,
            cwd=cwd,
            env={**os.environ, "TERM": "xterm-256color", "COLORTERM": "truecolor", **(env or {})},
            start_new_session=True,
            preexec_fn=(lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)) if controlling else None,
        )
        os.close(slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def receive(self, seconds):
        """The next bytes, or nothing after this long."""
        poll = select.poll()  # unlike `select`, it takes descriptors past 1,023
        poll.register(self.master, select.POLLIN)
        with contextlib.suppress(OSError):
            if poll.poll(seconds * 1000):
                return os.read(self.master, 1 << 16)
        return b""

    def read(self, seconds=0.05):
        chunk = self.receive(seconds)
        self.output += chunk
        # pyte would print the tail of the keyboard protocol's sequences.
        self._stream.feed(chunk.replace(b"\x1b[<u", b""))
        return chunk

    def send(self, *keys):
        os.write(self.master, b"".join(key if isinstance(key, bytes) else key.encode() for key in keys))

    def until(self, condition, what=""):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"never saw {what!r}:\n{self.text}"
            if not self.read() and self.process.poll() is not None:
                assert self.read() or condition(), f"exited without {what!r}:\n{self.text}"

    def see(self, *texts):
        self.until(lambda: all(text in self.text for text in texts), texts)

    def lose(self, text):
        self.until(lambda: text not in self.text, f"the end of {text}")

    def exit_code(self):
        self.until(lambda: self.process.poll() is not None, "the exit")
        while self.read(0):
            pass
        return self.process.returncode

    def hang_up(self):
        if self.master is not None:
            os.close(self.master)
            self.master = None
