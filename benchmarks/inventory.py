"""Generated, unordered inventory reports, beside plain DuckDB. Each part runs in a process of its own."""

import asyncio
import contextlib
import json
import os
import shutil
import statistics
import sys
import time
from pathlib import Path

from benchmarks.rig import RUNS, report

_FILES = 4
#: What is opened and totalled: the account, a date tree, a flat folder, and very many small folders.
_FOLDERS = ("", "logs/", "logs/app/2024/", "logs/app/2024/03/07/", "events/", "users/", "users/home/")
#: Each filter, and the pattern that plain DuckDB gets for ILIKE.
_SEARCHES = {
    "a rare substring": ("7654321", "%7654321%"),
    "a common substring": ("part-12", "%part-12%"),
    "`*.jpg`": ("*.jpg", "%.jpg"),
    "`part-1?3*`": ("part-1?3*", "%/part-1_3%"),
}
_MOST_MEBIBYTES = 1536


def inventory(rig):
    _compare(rig, 20_000_000)


def inventory_100m(rig):
    _compare(rig, 100_000_000)


def _compare(rig, rows):
    folder, plain = rig.scratch / "report", rig.scratch / "plain.duckdb"
    rig.env |= {"XDG_CACHE_HOME": str(rig.scratch / "cache"), "PYTHONPATH": str(Path(__file__).parents[1])}

    def part(*arguments):
        cost = rig.once([sys.executable, "-m", "benchmarks.inventory", *map(str, arguments)])
        return cost, json.loads(rig.output.read_text())

    part("generate", folder, rows)
    theirs, _ = part("plain_import", folder, plain)
    # The installed wheel has no `full` extra.
    ours = rig.once([sys.executable, "-m", "blobtui", "du", "--inventory", folder])
    _, plain_times = part("plain_queries", plain)
    asking, times = part("queries", folder)
    size, ratio = f"{rows:,} rows", ours.seconds / theirs.seconds
    kept = sum(path.stat().st_size for path in (rig.scratch / "cache").rglob("*.duckdb"))
    figure = (
        f"{ours.seconds:.0f} s; plain DuckDB {theirs.seconds:.0f} s: {ratio:.2f}×; {kept / rows:.0f} B a row"
    )
    report(f"First import, {size}", figure, "2×", ratio <= 2)
    for what, target in (("Opening", 0.2), ("Space", 1), ("Cost", 1)):
        seconds, slowest = max((times[f"{what} {path}"], path) for path in _FOLDERS)
        figure = f"{seconds:.2f} s, for {slowest or 'the account'}"
        report(
            f"{what}, slowest of {len(_FOLDERS)} folders, {size}", figure, f"{target} s", seconds <= target
        )
    for what, their_seconds in plain_times.items():
        ratio = times[what] / their_seconds
        figure = f"{times[what]:.3f} s; plain DuckDB {their_seconds:.3f} s: {ratio:.2f}×"
        report(f"{what}, {size}", figure, "2×", ratio <= 2)
    report(f"Lifecycle of the account, {size}", f"{times['Lifecycle']:.1f} s")
    figure = f"{ours.mebibytes:.0f} MiB importing, {asking.mebibytes:.0f} MiB answering"
    peak = max(ours.mebibytes, asking.mebibytes)
    report(f"Peak memory, {size}", figure, f"{_MOST_MEBIBYTES:,} MiB", peak <= _MOST_MEBIBYTES)
    shutil.rmtree(folder)
    shutil.rmtree(rig.scratch / "cache")
    plain.unlink()


def _connect(path):
    import duckdb

    config = {"memory_limit": "1GB", "autoinstall_known_extensions": False}
    return duckdb.connect(str(path), config=config).execute("SET enable_progress_bar = false")


def generate(folder, rows):
    """Of ten blobs, six are in a date tree, three in one flat folder, and one in folders of ten."""
    Path(folder).mkdir()
    rows, connection = int(rows), _connect(":memory:")
    distinct = rows - rows // 1000
    for number in range(_FILES):
        connection.execute(f"""COPY (
            SELECT CASE
                    WHEN n % 10 < 6 THEN 'logs/app/' || day || 'part-' || n || '.json'
                    WHEN n % 10 < 9 THEN printf('events/event-%09d.json', n)
                    ELSE 'users/home/' || left(md5((n // 100)::VARCHAR), 16) || '/photo-' || n || '.jpg'
                END AS Name,
                made * 1000 AS "Creation-Time", made * 1000 AS "Last-Modified",
                (made + (hash(n, 'read') % 9000000)::BIGINT) * 1000 AS LastAccessTime,
                (2 ** ((hash(n + 7) % 3200000) / 100000))::BIGINT AS "Content-Length",
                CASE WHEN n % 10 < 9 THEN 'application/json' ELSE 'image/jpeg' END AS "Content-Type",
                'BlockBlob' AS BlobType,
                ['Hot', 'Hot', 'Cool', 'Cold', 'Archive'][(1 + hash(n + 3) % 5)::INT] AS AccessTier
            FROM (
                SELECT (i * 2654435761) % {distinct} AS n,
                    1690000000 + (hash(n) % 94608000)::BIGINT AS made,
                    strftime(make_timestamp(made * 1000000), '%Y/%m/%d/') AS day
                FROM range({rows * number // _FILES}, {rows * (number + 1) // _FILES}) AS t(i))
        ) TO '{folder}/{number}.parquet'""")


def plain_import(folder, path):
    connection = _connect(path)
    connection.execute(f"CREATE TABLE blobs AS FROM '{folder}/*.parquet' ORDER BY Name; CHECKPOINT")


def plain_queries(path):
    """A search gives the first rows and how many there are, in any case, as the table does."""
    connection, times = _connect(path), {}

    def timed(*statements):
        started = time.perf_counter()
        for sql in statements:
            connection.execute(sql).fetchall()
        return time.perf_counter() - started

    queries = {
        f"Search for {kind}": f"SELECT count(*) FROM blobs WHERE Name ILIKE '{pattern}'"
        for kind, (_, pattern) in _SEARCHES.items()
    }
    queries["The largest 100 blobs"] = 'FROM blobs ORDER BY "Content-Length" DESC LIMIT 100'
    for what, sql in queries.items():
        times[what] = statistics.median(timed(sql) for _ in range(RUNS))
    return times


async def _ask(folder):
    from blobtui.catalog.query.columns import Sort, parse_sort
    from blobtui.catalog.query.filters import Query, parse_query
    from blobtui.catalog.sources import Search, Source
    from blobtui.cli.inventory import open_report
    from blobtui.cli.wiring import Wiring
    from blobtui.connect.connection import Request
    from blobtui.cost.bill import CostReport
    from blobtui.lifecycle.policy import Policy, Since, tiering_rule
    from blobtui.lifecycle.report import LifecycleReport, Simulation
    from blobtui.model.address import Folder
    from blobtui.reports.space import Usage

    session, times = Wiring(Request(inventory=folder)).open_here(), {}
    await open_report(session, folder)

    async def show(source, sort, until_counted=True):
        listing = session.catalog.listing(source, 0)
        view = listing.view(sort, Query())
        async for _ in listing.load():
            pass
        while not (view.is_current if until_counted else len(view)):
            await view.step(0)
        assert len(view)

    async def timed(what, work, runs=RUNS):
        seconds = []
        for _ in range(runs):
            started = time.perf_counter()
            await work()
            seconds.append(time.perf_counter() - started)
        times[what] = statistics.median(seconds)

    for path in _FOLDERS:
        place = Folder().folder(path)
        # Once each, since a user opens a folder for the first time only once.
        await timed(f"Opening {path}", lambda at=place: show(Source(at), Sort()), 1)
        await timed(f"Space {path}", lambda at=place: Usage(at).measure(session.catalog), 1)
        await timed(
            f"Cost {path}",
            lambda at=place: CostReport(at, session.advisor, session.lifecycle.rules_acting_in).measure(
                session.catalog
            ),
            1,
        )
    for kind, (text, _) in _SEARCHES.items():
        search = Search(Folder(), parse_query(text))
        await timed(f"Search for {kind}", lambda search=search: show(search, Sort()))
    await timed("The largest 100 blobs", lambda: show(Search(Folder()), parse_sort("-size"), False))
    rules = (
        tiering_rule("Cool", (), Since.ACCESS, 90),
        tiering_rule("Archive", ("logs/",), Since.MODIFICATION, 365),
    )
    simulation = Simulation(Policy(rules), session.lifecycle)
    await timed("Lifecycle", lambda: LifecycleReport(Folder(), simulation).measure(session.catalog), 1)
    await session.close()
    return times


def queries(folder):
    with open(os.devnull, "w") as quiet, contextlib.redirect_stderr(quiet):
        return asyncio.run(_ask(folder))


if __name__ == "__main__":
    parts = {each.__name__: each for each in (generate, plain_import, plain_queries, queries)}
    print(json.dumps(parts[sys.argv[1]](*sys.argv[2:])))
