"""The browser, on a pseudo-terminal of 120×36."""

import re
import statistics
import time

from benchmarks.rig import BLOBTUI, RUNS, cpu_seconds, peak_mebibytes, report
from tests.support.terminal import CTRL_S, DOWN, ENTER, ESCAPE, Terminal

CTRL_A = "\x01"
FIRST_ROWS = b"event-0000001"
#: A name on the dark theme's cursor colour. The cursor's mark is not sent again while the table scrolls.
_CURSOR_ROW = re.compile(rb"48;2;43;56;84m[^\n]{0,120}?(event-[0-9]{7})")
_EMPTY_APP = """
from textual.app import App
from textual.widgets import Static
class Empty(App):
    def compose(self): yield Static("event-0000001")
Empty().run()
"""


class Screen(Terminal):
    """Reads raw bytes, since emulating a terminal would cost more than what is being timed."""

    def __init__(self, rig, *command):
        self.started = time.perf_counter()
        super().__init__(*command, env=rig.env, size=(120, 36), cwd=rig.scratch)
        self.recent = b""
        self.everything = bytearray()
        self.on = None

    def take(self, seconds):
        chunk = self.receive(seconds)
        self.everything += chunk
        self.recent = (self.recent[-300:] + chunk) if chunk else self.recent
        self.on = next(reversed(_CURSOR_ROW.findall(self.recent)), self.on)
        return chunk

    def wait_for(self, text):
        """Seconds since the start."""
        deadline = time.monotonic() + 180
        while not (self.take(0.5) and text in self.recent):
            assert time.monotonic() < deadline and self.process.poll() is None, (text, self.recent)
        return time.perf_counter() - self.started

    def drain(self, seconds):
        """Everything sent in this long."""
        received, end = b"", time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0:
            received += self.take(left)
        return received

    def step_times(self, until=None, most=150):
        """From each arrow key to the cursor being painted on another blob, ten keys a second."""
        times, seen = [], b""
        while len(times) < most and not (until and until(seen)):
            before, pressed, seen = self.on, time.perf_counter(), b""
            self.send(DOWN)
            while self.on == before:
                seen += self.take(1)
                assert time.perf_counter() - pressed < 10, self.recent
            times.append((time.perf_counter() - pressed) * 1000)
            seen += self.drain(0.1)
        return times

    def times_until(self, text):
        """Arrow keys and Ctrl+A in turns, until the text is painted. Returns the times of each."""
        steps, marks, self.everything = [], [], bytearray()
        while text not in self.everything:
            steps += self.step_times(most=4)
            pressed, self.recent = time.perf_counter(), b""
            self.send(CTRL_A)
            self.wait_for(b" marked")
            marks.append((time.perf_counter() - pressed) * 1000)
            self.drain(0.1)
            self.send(CTRL_A)  # which clears the marks again
            self.drain(0.2)
        return steps, marks

    def echo_times(self, text):
        """From each letter of a filter to its appearing in the field."""
        self.send("/")
        self.drain(0.5)
        times = []
        for length in range(1, len(text) + 1):
            field = re.compile(rb"[m ]" + re.escape(text[:length].encode()) + rb"\x1b\[0;7")  # then the caret
            pressed, self.recent = time.perf_counter(), b""
            self.send(text[length - 1])
            while not field.search(self.recent):
                assert self.take(5), self.recent
            times.append((time.perf_counter() - pressed) * 1000)
            self.drain(0.1)
        self.send(ESCAPE)
        self.drain(1)
        return times


def _browser(rig, container):
    return Screen(rig, BLOBTUI, rig.place(container))


def _report_keys(doing, times):
    slow = statistics.quantiles(times, n=20, method="inclusive")[-1]
    report(
        f"Key to repaint, 95th percentile, {doing}", f"{slow:.0f} ms ({len(times)} keys)", "50 ms", slow <= 50
    )


def startup(rig):
    python = BLOBTUI.with_name("python")
    programs = (
        (BLOBTUI, rig.place("flat-1000000")),
        (python, "-c", f"import httpx, lxml.etree{_EMPTY_APP}"),
        (python, "-c", _EMPTY_APP),
    )

    def first_paint(command):
        with Screen(rig, *command) as screen:
            return screen.wait_for(FIRST_ROWS)

    rounds = [list(map(first_paint, programs)) for _ in range(RUNS * 5)]
    ours, *empties = map(statistics.median, zip(*rounds, strict=True))
    for empty, which in zip(
        empties, ("that imports httpx and lxml", "that imports only Textual"), strict=True
    ):
        figure = f"{ours:.2f} s against {empty:.2f} s: {ours / empty:.2f}×"
        report(f"First rows of 1,000,000, against an empty app {which}", figure, "1.6×", ours / empty <= 1.6)


def seconds_to_load(rig, container, count):
    """From starting the program, and its peak memory."""
    with _browser(rig, container) as screen:
        return screen.wait_for(f"{count:,} blobs".encode()), peak_mebibytes(screen.process.pid)


def seconds_to_find(rig, container, count):
    """From Enter in the Find dialog."""
    with _browser(rig, container) as screen:
        screen.wait_for(container.encode())
        screen.drain(0.5)
        screen.send("f")
        screen.wait_for(b"Find below")
        screen.send("777.json")
        screen.drain(0.3)
        screen.started = time.perf_counter()
        screen.send(ENTER)
        return screen.wait_for(f"{count:,} scanned".encode())


def keys(rig):
    with _browser(rig, "flat-1000000") as screen:
        screen.wait_for(FIRST_ROWS)
        steps, marks = screen.times_until(b"1,000,000 blobs")
        _report_keys("loading 1,000,000 rows, Ctrl+A included", steps + marks)
        _report_keys("Ctrl+A alone, meanwhile", marks)
        _report_keys("loaded", screen.step_times(most=60))
        for doing, sequences in (
            ("sorting", ("ss", "sa", "ss")),
            ("filtering", [f"/{n}{ENTER}" for n in range(3)]),
        ):
            times = []
            for sequence in sequences:
                screen.send("g", sequence)
                screen.wait_for(doing.encode())
                screen.send(DOWN)  # until it is moved, the cursor follows whichever row is first
                screen.drain(0.2)
                times += screen.step_times(
                    lambda seen, doing=doing: b" blobs" in seen and doing.encode() not in seen
                )
            _report_keys(f"{doing} them", times)
        screen.send(ESCAPE)
        screen.drain(1)
        _report_keys(
            "typing a filter over them", [t for _ in range(4) for t in screen.echo_times("003.json -99")]
        )
        peak = peak_mebibytes(screen.process.pid)
        report("Peak memory, 1,000,000 rows, sorted and filtered", f"{peak:.0f} MiB", "400 MiB", peak <= 400)


def tag_columns(rig):
    """One tag has the same value on every blob, and the other a different one on each."""
    config = rig.scratch / "blobtui" / "config.toml"
    config.parent.mkdir(exist_ok=True)
    config.write_text('columns = ["size", "tag:env", "tag:id"]')
    try:
        with _browser(rig, "flat-1000000-tagged") as screen:
            seconds = screen.wait_for(b"1,000,000 blobs")
            screen.send("s2")
            screen.wait_for(b"sorting")
            while b"sorting" in screen.drain(3):
                pass
            peak = peak_mebibytes(screen.process.pid)
    finally:
        config.unlink()
    figure = f"{peak:.0f} MiB; loaded in {seconds:.0f} s"
    report("Peak memory, 1,000,000 rows with two tag columns, sorted by one", figure, "500 MiB", peak <= 500)


def link(rig):
    with _browser(rig, "flat-5000") as screen:
        screen.wait_for(b"5,000 blobs")
        screen.drain(1)
        sizes = []
        for _ in range(40):
            screen.send(DOWN)
            sizes.append(len(screen.drain(0.5)))
        figure = f"{statistics.median(sizes[:20]):,.0f} bytes; {max(sizes):,} at most, when it scrolls"
        report("One cursor step, details included", figure, "8 KB", max(sizes) < 8000)
        before = rig.served
        for _ in range(100):
            screen.send(DOWN)
            screen.drain(1 / 30)
        screen.drain(1)
        requests = rig.served - before
        report("Requests while an arrow is held for 100 rows", requests, "a handful", requests <= 6)
        for where, key in (("browser", ""), ("tag editor", "T")):
            screen.send(key)
            screen.drain(2)
            cpu = cpu_seconds(screen.process.pid)
            sent, cpu = len(screen.drain(10)), (cpu_seconds(screen.process.pid) - cpu) * 10
            report(
                f"Idle {where}, 10 s", f"{sent} bytes, {cpu:.1f}% CPU", "0 bytes, 1%", not sent and cpu < 1
            )
    for how, controlling in (("with", True), ("without", False)):
        with Terminal(BLOBTUI, rig.place("flat-1000000"), env=rig.env, controlling=controlling) as terminal:
            terminal.see(FIRST_ROWS.decode())
            terminal.hang_up()
            gone = time.perf_counter()
            terminal.process.wait()
            seconds = time.perf_counter() - gone
            report(f"Exit after the terminal goes, {how} SIGHUP", f"{seconds:.2f} s", "2 s", seconds <= 2)


def upload(rig):
    with open(rig.scratch / "upload.bin", "wb") as file:
        file.truncate(4 * 2**30)
    with _browser(rig, "flat-10") as screen:
        screen.wait_for(b"10 blobs")
        screen.send("Uupload.bin", ENTER)
        screen.wait_for(b"1 blob")
        screen.drain(0.5)
        screen.send(CTRL_S)
        screen.wait_for(b"Done")
        peak = peak_mebibytes(screen.process.pid)
        report("Peak memory, uploading 4 GiB", f"{peak:.0f} MiB", "200 MiB", peak <= 200)
