"""What the viewer's first screen costs, as counted by the simulated service, and the memory of pipes."""

import io
import os
import time

from benchmarks.rig import BLOBTUI, peak_mebibytes, report
from blobtui import demo
from tests.support.server import serve
from tests.support.terminal import BLOBTUI as WITH_EXTRA
from tests.support.terminal import ENTER, Terminal

MIB = 2**20
MOST_REQUESTS, MOST_MEBIBYTES = 5, 16
LATENCY = 0.020
_ROW_BYTES = 64


def first_screen(rig):
    service = demo.DemoService()
    service.add_container("box")
    service.add_blob("box", "big.log", size=100 * 2**30, content_type="text/plain")
    _measure(rig, service, "a 100 GiB log", "big.log", "request=0000000000")
    for mebibytes in (8, 128):
        service.add_blob("box", "big.parquet", _parquet_file(mebibytes))
        what = f"a 1 GiB Parquet file with row groups of {mebibytes} MiB"
        _measure(rig, service, what, "big.parquet", "First 200 rows", has_target=mebibytes < MOST_MEBIBYTES)


def pipes(rig):
    place = f"{rig.url}/large"
    for what, script in (
        ("`put -`, 4 GiB", f'head -c {4 * 2**30} /dev/zero | "$0" put - {place}/piped.bin --yes'),
        ("`cat`, 1 GiB", f'"$0" cat {place}/large.bin >/dev/null'),
    ):
        cost = rig.once(["sh", "-c", script, BLOBTUI])
        report(f"Peak memory, {what}", f"{cost.mebibytes:.0f} MiB", "200 MiB", cost.mebibytes <= 200)


def _parquet_file(group_mebibytes):
    """Eight columns of random numbers, written with pyarrow's defaults but for the size of a row group."""
    # A child's peak memory starts from its parent's, so the other benchmarks run without this.
    import pyarrow
    from pyarrow import parquet

    rows = group_mebibytes * MIB // _ROW_BYTES
    columns = {
        name: pyarrow.Array.from_buffers(
            pyarrow.int64(), rows, [None, pyarrow.py_buffer(os.urandom(8 * rows))]
        )
        for name in "abcdefgh"
    }
    table, output = pyarrow.table(columns), io.BytesIO()
    with parquet.ParquetWriter(output, table.schema) as writer:
        while output.tell() < 2**30:
            writer.write_table(table, row_group_size=rows)
    return output.getvalue()


def _measure(rig, service, what, name, drawn, has_target=True):
    def handle(request):
        time.sleep(LATENCY)
        response = service.handle(request)
        sizes.append(0 if request.method == "HEAD" else int(response.headers["Content-Length"]))
        return response

    sizes = []
    with serve(handle) as server:
        secret = f"BlobEndpoint={server.url}/{demo.ACCOUNT};AccountKey={demo.ACCOUNT_KEY}"
        env = {**rig.env, "AZURE_STORAGE_CONNECTION_STRING": secret}
        with Terminal(WITH_EXTRA, f"az://box/{name}", env=env) as terminal:
            terminal.see(f"▌ {name}")
            _wait_for_quiet(terminal)
            sizes.clear()
            started = time.perf_counter()
            terminal.send(ENTER)
            terminal.see(drawn)
            seconds = time.perf_counter() - started
            _wait_for_quiet(terminal)  # whatever follows the first screen counts too
            memory = peak_mebibytes(terminal.process.pid)
    fetched = sum(sizes) / MIB
    figure = f"{len(sizes)} requests, {fetched:.1f} MiB; {seconds:.2f} s, {memory:.0f} MiB of memory"
    if has_target:
        is_met = len(sizes) <= MOST_REQUESTS and fetched <= MOST_MEBIBYTES
        report(f"First screen of {what}", figure, f"{MOST_REQUESTS} requests, {MOST_MEBIBYTES} MiB", is_met)
    else:
        report(f"First screen of {what}", figure)


def _wait_for_quiet(terminal):
    deadline = time.monotonic() + 2
    while time.monotonic() < deadline:
        terminal.read()
