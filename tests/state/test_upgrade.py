"""A state file that the released blobtui wrote opens whole."""

import asyncio
import json
import sqlite3
import threading
from contextlib import closing

import pytest

from blobtui.rehydration.watchlist import Watchlist
from blobtui.state import format_2, paths
from blobtui.state.store import StateError, Store
from tests.support.accounts import refusal
from tests.support.release import RELEASES, Release
from tests.support.server import Reset
from tests.support.terminal import run


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    return Release(tmp_path_factory.mktemp("release"))


@pytest.fixture
def release(unpacked, served, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", served.connection_string)
    return unpacked


def statuses():
    return {int(line.split()[0]): line.split()[1] for line in run("jobs").stdout.splitlines()}


def log():
    return [json.loads(line) for line in run("jobs", "log", "--since", "1h", "--json").stdout.splitlines()]


def stored_format():
    return sqlite3.connect(paths.state_file()).execute("PRAGMA user_version").fetchone()[0]


def test_jobs_of_every_status_and_watches_come_across(release, served, service):
    def state():
        blobs = served.sdk.get_container_client("box").list_blobs(include=["tags", "metadata"])
        return {b.name: (b.blob_tier, b.tags or {}, b.metadata or {}) for b in blobs if b.name != "frozen"}

    def refuse_b(request, forward):
        return (
            refusal(409, "Odd")
            if (request.method, request.url.path[-1]) == ("PUT", "b")
            else forward(request)
        )

    def kill_after_a_write(request, forward):
        """The three writes are sent together. Only the one to `a` lands, and none is answered."""
        if request.method != "PUT":
            return forward(request)
        if request.url.path.endswith("/a"):
            forward(request)
        all_sent.wait()
        process.kill()
        raise Reset

    for folder in ("undone", "retried", "killed"):
        for name in "abc":
            service.add_blob("box", f"{folder}/{name}", tags={"env": "old"})
    service.add_blob("box", "frozen", tier="Archive")
    start = state()
    release.run("set", "az://box/undone/", "--tag", "env=new", "--tier", "Cool", "--yes")
    release.run("jobs", "undo", "--yes")
    served.meddle = refuse_b
    release.run("set", "az://box/retried/", "--metadata", "a=1", "--yes")
    served.meddle = None
    release.run("jobs", "retry", "--yes")
    release.run("set", "az://box/frozen", "--tier", "Hot", "--yes")
    served.meddle, all_sent = kill_after_a_write, threading.Barrier(3, timeout=60)
    process = release.start("set", "az://box/killed/", "--metadata", "a=1", "--tier", "Archive", "--yes")
    process.communicate()
    served.meddle = None
    assert stored_format() == 1
    served.sdk.get_blob_client("box", "killed/c").upload_blob(b"theirs", overwrite=True)

    assert statuses() == {1: "undone", 2: "done", 3: "done", 4: "done", 5: "done", 6: "interrupted"}
    assert stored_format() == 3
    (watch,) = asyncio.run(Watchlist(Store(paths.state_file()), served.url).load())
    assert (watch.address.name, watch.target, watch.started_here) == ("frozen", "Hot", True)
    assert run("jobs", "undo", "3", "--yes").returncode == 0
    assert "2 done, 1 unknown" in run("jobs", "resume", "--yes").stdout  # `c` was overwritten since
    found = state()
    assert [found[f"killed/{name}"][2] for name in "abc"] == [{"a": "1"}, {"a": "1"}, {}]
    assert [found[f"killed/{name}"][0] for name in "abc"] == ["Archive", "Archive", "Hot"]
    resumed = [(line["kind"], line["status"], line["identity"]) for line in log() if line["job"] == 6]
    assert resumed[:2] == [("metadata", "done", None), ("tier", "done", "account key")]
    assert all(found[name] == start[name] for name in start if not name.startswith("killed/"))
    assert statuses() == {
        1: "undone",
        2: "done",
        3: "undone",
        4: "undone",
        5: "done",
        6: "unknown",
        7: "done",
    }


def test_a_migration_that_fails_leaves_the_file_as_it_was(release, service, monkeypatch):
    def fail(database):
        raise sqlite3.OperationalError("disk I/O error")

    service.add_blob("box", "b")
    release.run("set", "az://box/b", "--tier", "Cool", "--yes")
    before = list(sqlite3.connect(paths.state_file()).iterdump())
    monkeypatch.setattr(format_2, "_settle_undone_jobs", fail)
    with pytest.raises(StateError, match="Keep the file"):
        asyncio.run(Store(paths.state_file()).read(lambda database: None))
    assert (stored_format(), list(sqlite3.connect(paths.state_file()).iterdump())) == (1, before)


@pytest.fixture
def second_release(tmp_path, served, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", served.connection_string)
    return Release(tmp_path, RELEASES[2])


def test_format_2_comes_across_whole_and_is_counted_by_blobs(second_release, served, service, clock):
    def grow_after_the_copy(request, forward):
        response = forward(request)
        if "x-ms-copy-source" in request.headers and request.url.path.endswith("/b"):
            service.add_blob("box", "old/b", b"longer")
        return response

    def kill_once_sent(request, forward):
        response = forward(request)
        if "x-ms-copy-source" in request.headers:
            process.kill()
            raise Reset
        return response

    def rows(table):
        with closing(sqlite3.connect(paths.state_file())) as database:
            return database.execute(f"SELECT * FROM {table}").fetchall()

    for name in ("old/a", "old/b", "slow"):
        service.add_blob("box", name, b"data")
    service.add_blob("box", "frozen", tier="Archive")
    second_release.run("set", "az://box/frozen", "--tier", "Hot", "--tag", "a=1", "--yes")
    served.meddle = grow_after_the_copy
    assert "3 done, 1 skipped" in second_release.run("mv", "-r", "az://box/old/", "az://box/new/", "--yes")
    served.meddle, service.account.copy_seconds = kill_once_sent, 9
    process = second_release.start("mv", "az://box/slow", "az://box/moved", "--yes")
    process.communicate()
    served.meddle, service.account.copy_seconds = None, 0
    tables = ("jobs", "steps", "tallies", "watches", "bookmarks")
    before = [rows(table) for table in tables]
    assert stored_format() == 2

    jobs = [json.loads(line) for line in run("jobs", "--json").stdout.splitlines()]
    before[1] = [(*step, None, None) for step in before[1]]  # no time, and no sender
    assert (stored_format(), [rows(table) for table in tables]) == (3, before)
    logged = [(line["time"], line["user"], line["host"], line["identity"], line["status"]) for line in log()]
    assert logged == [(None, None, None, None, status) for status in (*["done"] * 5, "unknown")]
    assert [(job["status"], job["blobs"]) for job in jobs] == [
        ("interrupted", {"sent": 1}),
        ("failed", {"done": 1, "partial": 1}),
        ("done", {"done": 1}),
    ]
    assert run("jobs", "undo", "3", "--yes").returncode == 0  # its copy is still pending
    assert run("jobs", "undo", "2", "--yes").returncode == 0
    names = [blob.name for blob in served.sdk.get_container_client("box").list_blobs()]
    assert names == ["frozen", "new/b", "old/a", "old/b", "slow"]


@pytest.mark.parametrize("ending", ["undo", "retry"])
def test_copies_that_failed_in_format_2_come_across_as_damaged(second_release, served, service, ending):
    def contents():
        histories = service.account.containers["box"].histories
        return {name: each.current.content for name, each in histories.items() if each.current}

    service.add_blob("box", "live", b"old")
    snapshot = served.sdk.get_blob_client("box", "live").create_snapshot()["snapshot"]
    service.add_blob("box", "live", b"new")
    service.add_blob("box", "a", b"data")
    service.account.copies_to_fail = 2
    second_release.run("restore", f"{served.url}/box/live?snapshot={snapshot}", "--yes")
    second_release.run("mv", "az://box/a", "az://box/b", "--yes")
    assert contents() == {"live": b"", "a": b"data", "b": b""}
    said = run("jobs", "2")
    assert "1 damaged" in said.stdout and "Delete it" not in said.stderr
    assert [run("jobs", ending, job, "--yes").returncode for job in "12"] == [0, 0]
    assert contents() == (
        {"live": b"new", "a": b"data"} if ending == "undo" else {"live": b"old", "b": b"data"}
    )


@pytest.mark.parametrize("commit", RELEASES.values())
def test_it_is_not_migrated_under_a_job_that_a_release_is_running(
    commit, tmp_path, served, service, monkeypatch
):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", served.connection_string)
    release = Release(tmp_path, commit)
    writing, may_answer = threading.Event(), threading.Event()

    def hold(request, forward):
        if request.method == "PUT":
            writing.set()
            may_answer.wait(60)
        return forward(request)

    service.add_blob("box", "b")
    served.meddle = hold
    process = release.start("set", "az://box/b", "--tier", "Cool", "--yes")
    assert writing.wait(60)
    refused = run("jobs")
    may_answer.set()
    assert "older blobtui is running job 1" in refused.stderr and "1 done" in process.communicate()[0]
    assert statuses() == {1: "done"}
