"""The server, the programs, and ways to time them."""

import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).parents[1]
INSTALLED = ROOT / ".tools/installed/bin"
BLOBTUI = Path(os.environ.get("BENCH_BLOBTUI", INSTALLED / "blobtui"))
RUNS = int(os.environ.get("BENCH_RUNS", "3"))
AZCOPY_CONCURRENCY = os.environ.get("BENCH_AZCOPY_CONCURRENCY", "32")


class Cost(NamedTuple):
    seconds: float
    mebibytes: float
    requests: int
    cpu: float
    server_cpu: float


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_mebibytes(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def report(measure, figure, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"| {measure} | {figure} | {target} | {verdict} |", flush=True)


class Rig:
    def __init__(self, scratch):
        self.scratch = Path(scratch)
        self.output = self.scratch / "output"
        self._serial = {}
        self.server = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.server"], stdout=subprocess.PIPE, cwd=ROOT
        )
        self.origin = f"http://127.0.0.1:{int(self.server.stdout.readline())}"
        self.url = f"{self.origin}/devstoreaccount1"
        # Anything that a peer addressed elsewhere would go to a closed loopback port.
        self.env = {
            "HOME": scratch,
            "XDG_STATE_HOME": scratch,
            "XDG_CONFIG_HOME": scratch,
            "LANG": "C.UTF-8",
            "PATH": "/usr/bin:/bin",
            "HTTP_PROXY": "http://127.0.0.1:9",
            "HTTPS_PROXY": "http://127.0.0.1:9",
            "NO_PROXY": "127.0.0.1",
            "AZCOPY_DISABLE_SYSLOG": "true",
            "AZCOPY_CONCURRENCY_VALUE": AZCOPY_CONCURRENCY,
        }

    def close(self):
        self.server.kill()

    @property
    def served(self):
        return int(self._get("/served"))

    def _get(self, path):
        return build_opener(ProxyHandler({})).open(f"{self.origin}{path}").read()

    def place(self, path):
        """Its URL. The server makes the container's content now, so that nobody is timed waiting for it."""
        self._get(f"/prepare/{path.partition('/')[0]}")
        return f"{self.url}/{path}"

    def blobtui(self, command, path, *options):
        return [BLOBTUI, command, self.place(path), *options]

    def rclone(self, *args):
        options = ["--config", os.devnull, "--azureblob-use-emulator", "--azureblob-endpoint", self.url]
        return [Path(sys.executable).with_name("rclone"), *args, *options]

    def azcopy(self, container, *options):
        (program,) = (ROOT / ".tools/azcopy").rglob("azcopy_linux_*")
        program.chmod(0o755)
        source = f"{self.place(container)}?sv=2025-11-05&sr=c&sp=rwlt&se=2099-01-01T00%3A00%3A00Z&sig=any"
        quiet = ["--skip-version-check", "--log-level", "NONE"]
        return [program, "set-properties", source, "--recursive", "--from-to", "BlobNone", *quiet, *options]

    def time_serial_rclone(self, containers):
        """Its default listing is minutes of waiting for one page after another, so two run at a time.

        More would compete for the two cores, and make it look slower than it is.
        """
        containers = sorted(containers, key=lambda container: -int(container.partition("-")[2]))
        commands = [self.rclone("size", f":azureblob:{container}") for container in containers]
        outputs = [self.scratch / container for container in containers]
        for container in containers:
            self.place(container)
        with ThreadPoolExecutor(2) as threads:
            self._serial |= zip(containers, threads.map(self.once, commands, outputs), strict=True)

    def serial_rclone(self, container):
        """Only its time can be relied on."""
        return self._serial[container]

    def lines_written(self):
        with open(self.output, "rb") as output:
            return sum(1 for _ in output)

    def once(self, command, path=None):
        path = path or self.output
        served, cpu, started = self.served, cpu_seconds(self.server.pid), time.perf_counter()
        with open(path, "w") as output:
            process = subprocess.Popen(
                command, stdout=output, stderr=output, stdin=subprocess.DEVNULL, env=self.env
            )
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            raise SystemExit(f"{command} failed:\n{path.read_text()[-2000:]}")
        return Cost(
            seconds,
            usage.ru_maxrss / 1024,
            self.served - served,
            usage.ru_utime + usage.ru_stime,
            cpu_seconds(self.server.pid) - cpu,
        )

    def compare(self, *commands, between=lambda: None, runs=RUNS):
        """The median cost of each. They take turns, so that drift in the machine affects them alike."""
        rounds = [[(self.once(command), between())[0] for command in commands] for _ in range(runs)]
        return [
            Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)
        ]
