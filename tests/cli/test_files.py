"""cat, get, put, cp, mv, rm and restore, with the official SDK as witness."""

import gzip
import hashlib
import io
import json
import os
import random
import signal
import subprocess
import sys

import pytest
from azure.storage.blob import ContentSettings, StandardBlobTier

from blobtui.cli.main import main
from blobtui.transfer import remote_file, upload
from tests.support.accounts import refusal
from tests.support.systems import posix_only
from tests.support.terminal import BLOBTUI, Terminal

CONTENT = random.Random(0).randbytes(20_500)
TREE = {"a/x": b"1", "a/sub/é #1.csv": b"22", "a2": b"333"}


@pytest.fixture
def here(azurite, monkeypatch, tmp_path):
    """The container's location. It holds TREE."""
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", azurite.connection_string)
    monkeypatch.chdir(tmp_path)
    for name, content in TREE.items():
        azurite.put(name, content)
    return f"az://{azurite.folder.container}"


@pytest.fixture
def stdin(monkeypatch):
    def feed(content):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        return sys.stdin.buffer

    return feed


def held(account):
    return {
        name: account.blob(name).download_blob().readall() for name in account.container.list_blob_names()
    }


def records(result):
    return {record["name"]: record for record in map(json.loads, result.out.splitlines())}


def test_cat_writes_the_stored_bytes(azurite, here, capsysbinary, monkeypatch):
    monkeypatch.setattr(remote_file, "PIECE", 1000)
    packed = gzip.compress(CONTENT)
    azurite.put("packed", packed, content_settings=ContentSettings(content_encoding="gzip"))
    azurite.put("empty", b"")
    assert [main(["cat", f"{here}/{name}"]) for name in ("packed", "empty", "none", "a")] == [0, 0, 1, 2]
    assert capsysbinary.readouterr().out == packed


def test_cat_follows_a_log_and_keeps_its_controls_off_the_terminal(azurite, here):
    azurite.put("log", b"first\tline\r\n", blob_type="AppendBlob")
    with Terminal(BLOBTUI, "cat", f"{here}/log", "--follow") as terminal:
        terminal.see("first   line")
        azurite.blob("log").append_block(b"second \x1b]0;title\x07\n")
        terminal.see("title")
        assert b"\x1b]" not in terminal.output
        terminal.send("\x03")
        assert terminal.exit_code() == 130


def test_get_and_put_round_trip_a_folder(azurite, here, blobtui, tmp_path):
    assert (
        blobtui("get", f"{here}/a", "out", "-r").code == blobtui("get", f"{here}/a/", "out", "-r").code == 0
    )
    assert (tmp_path / "out/sub/é #1.csv").read_bytes() == b"22"
    (tmp_path / "out/x").write_bytes(b"mine")
    kept = blobtui("get", f"{here}/a/x", "out")
    assert (kept.code, "--replace" in kept.out, (tmp_path / "out/x").read_bytes()) == (1, True, b"mine")
    assert blobtui("put", "out", f"{here}/b/", "-r", "--tier", "cool", "--yes").code == 0
    assert held(azurite) == TREE | {"b/x": b"mine", "b/sub/é #1.csv": b"22"}
    assert azurite.properties("b/x").blob_tier == "Cool"
    assert blobtui("put", "out/x", f"{here}/a2", "--yes").code == 1 and held(azurite)["a2"] == b"333"
    assert blobtui("put", "out/x", f"{here}/a2", "--replace", "--yes").code == 0
    assert blobtui("get", f"{here}/a/x", "out", "--replace").code == 0
    assert (held(azurite)["a2"], (tmp_path / "out/x").read_bytes()) == (b"mine", b"1")


@pytest.mark.parametrize("size", [0, 7, 3000, len(CONTENT)])
def test_put_takes_a_pipe(azurite, here, blobtui, stdin, monkeypatch, size):
    monkeypatch.setattr(upload, "STREAM_BLOCK", 1000)
    stdin(CONTENT[:size])
    record = records(blobtui("put", "-", f"{here}/dump.json", "--yes", "--json"))["dump.json"]
    settings = azurite.properties("dump.json").content_settings
    assert (held(azurite)["dump.json"], record["status"], record["size"]) == (CONTENT[:size], "done", size)
    assert (settings.content_type, settings.content_md5) == (
        "application/json",
        hashlib.md5(CONTENT[:size]).digest(),
    )
    assert blobtui("jobs", "undo", "--yes").code == 0 and held(azurite) == TREE


@pytest.mark.parametrize(
    ("arguments", "code"), [(["a2", "--yes"], 1), (["new", "--dry-run"], 0), (["new"], 2)]
)
def test_a_pipe_is_not_read_for_a_write_that_is_not_made(azurite, here, blobtui, stdin, arguments, code):
    pipe = stdin(b"precious")
    assert blobtui("put", "-", f"{here}/{arguments[0]}", *arguments[1:]).code == code
    assert (pipe.tell(), held(azurite)) == (0, TREE)


def test_put_spares_a_blob_written_while_the_pipe_was_read(azurite, here, blobtui, monkeypatch):
    class Pipe(io.BytesIO):
        def read(self, size):
            azurite.put("a2", b"theirs")
            return super().read(size)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Pipe(b"ours")))
    result = blobtui("put", "-", f"{here}/a2", "--replace", "--yes")
    assert (result.code, held(azurite)["a2"]) == (1, b"theirs") and "someone else" in result.err


@posix_only
def test_ctrl_c_ends_a_put_that_waits_on_a_silent_pipe(azurite, here):
    command = [BLOBTUI, "put", "-", f"{here}/new", "--yes"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        process.stdin.write(bytes(2**20))  # more than a pipe holds, so it is being read
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert held(azurite) == TREE


@posix_only
def test_ctrl_c_ends_a_cat_whose_reader_has_stopped_reading(azurite, here):
    azurite.put("large", bytes(2**20))
    with subprocess.Popen([BLOBTUI, "cat", f"{here}/large"], stdout=subprocess.PIPE) as process:
        process.stdout.read(1)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130


def test_cp_and_mv_name_the_destination_folder_itself(azurite, here, blobtui):
    assert blobtui("cp", "-r", f"{here}/a/", f"{here}/b/", "--yes").code == 0
    assert blobtui("mv", "-r", f"{here}/a/", f"{here}/c", "--filter", "*.csv", "--yes").code == 0
    moved = records(blobtui("mv", f"{here}/a2", f"{here}/b/renamed", "--yes", "--json"))["a2"]
    assert (moved["status"], moved["job"], moved["changes"][0]["after"]) == (
        "done",
        3,
        {"name": f"{here[5:]}/b/renamed"},
    )
    assert held(azurite) == {
        "a/x": b"1",
        "b/x": b"1",
        "b/renamed": b"333",
        "b/sub/é #1.csv": b"22",
        "c/sub/é #1.csv": b"22",
    }
    assert [blobtui("jobs", "undo", "--yes").code for _ in range(3)] == [0] * 3 and held(azurite) == TREE


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("mv -r {}/a/ {}/a/sub/", 2, "into itself"),
        ("mv {}/a/x {}/a2", 1, "never overwritten"),
        ("cp {}/a/x az://missing/", 1, "container missing does not exist"),
        ("cp {}/a/x https://other.blob.core.windows.net/box/", 2, "not supported"),
        ("cp {}/a/x local.txt", 2, "use 'get'"),
        ("mv {}/a {}/b", 2, "is a folder"),
        ("rm {}/nothing/ -r", 1, "no blobs"),
        ("rm az:// -r", 2, "no container"),
        ("rm {}/a2 --read-only", 2, "read-only"),
        ("put . {}/b/", 2, "Add -r"),
        ("put - {}/b/", 2, "no name"),
        ("get {}/a2 -", 2, "'cat'"),
    ],
)
def test_what_cannot_be_meant_changes_nothing(azurite, here, blobtui, line, code, words):
    result = blobtui(*line.replace("{}", here).split(), "--yes")
    assert (result.code, held(azurite)) == (code, TREE) and words in result.out + result.err


def test_rm_needs_consent_and_r_for_subfolders(azurite, here, blobtui):
    planned = records(blobtui("rm", f"{here}/a/", "-r", "--dry-run", "--json"))
    assert {name: record["status"] for name, record in planned.items()} == dict.fromkeys(
        list(TREE)[:2], "planned"
    )
    assert blobtui("rm", f"{here}/a/", "-r").code == 2 and held(azurite) == TREE
    azurite.blob("a/x").create_snapshot()
    failed = blobtui("rm", f"{here}/a/", "--yes", "--json")
    assert (failed.code, records(failed)["a/x"]["status"]) == (1, "failed")
    assert blobtui("rm", f"{here}/a/", "--with-snapshots", "--yes").code == 0
    assert set(held(azurite)) == set(TREE) - {"a/x"}


def test_restore_makes_a_snapshot_current(azurite, here, blobtui):
    snapshot = azurite.blob("a2").create_snapshot()["snapshot"]
    azurite.put("a2", b"newer")
    assert blobtui("restore", f"{azurite.blob('a2').url}?snapshot={snapshot}", "--yes").code == 0
    assert held(azurite) == TREE


@pytest.mark.parametrize("kind", ["soft delete", "versioning", "hierarchical"])
def test_restore_brings_back_what_rm_deleted(simulated, service, blobtui, kind):
    service.account.hns = kind == "hierarchical"
    service.add_container("box", versioning=kind == "versioning", soft_delete_days=7)
    witness = simulated.sdk.get_container_client("box")
    for name, content in TREE.items():
        service.add_blob("box", name, content)
    before = list(witness.list_blob_names())
    assert blobtui("rm", "az://box/", "-r", "--yes").code == 0 and not list(witness.list_blob_names())
    assert blobtui("restore", "az://box/", "--filter", "a2", "--yes").code == 0
    assert list(witness.list_blob_names()) == ["a2"]
    assert blobtui("restore", "az://box/a", "-r", "--yes").code == 0
    assert list(witness.list_blob_names()) == before and witness.download_blob("a/x").readall() == b"1"
    assert blobtui("restore", "az://box/a/", "-r", "--yes").code == 1


# Lists of names


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_list_reads_the_same_however_it_is_saved(blobtui, stdin, encoding, newline):
    names = ["", "plans/q3 draft#2?.csv", " ", "README.md", "README.md", "é "]
    stdin(newline.join(names).encode(encoding))
    result = blobtui("rm", "az://reports", "--demo", "--names-from", "-", "--dry-run", "--json")
    found = records(result)
    assert "Line 6 has spaces around its name" in result.err
    assert {name: record["status"] for name, record in found.items()} == {
        **dict.fromkeys([names[1], names[3]], "planned"),
        "é ": "skipped",
    }


@pytest.mark.parametrize(
    "command", ["rm {}", "set {} --tier Cool", "mv {} {}/b/", "cp {} {}/b/", "restore {}", "jobs undo"]
)
def test_an_empty_list_changes_nothing(simulated, blobtui, stdin, command):
    stdin(b"\xef\xbb\xbf\r\n\r\n")
    result = blobtui(*command.replace("{}", "az://box").split(), "--names-from", "-", "--yes")
    assert (result.code, result.out, simulated.requests) == (0, "", [])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"a/x\na/caf\xe9\n", "Line 2 of the list is not valid UTF-8"),
        (b"a/x\n\na2\n", "Line 3 names"),
        (b'{"name": "a/x", "container": "other"}', "Line 1 names other/a/x"),
        (b'a/x\n{"name": "a/', "Line 2 of the list starts like JSON"),
        (b"a/x\0a/y", "cannot be a blob's name"),
    ],
)
def test_a_list_with_a_bad_line_is_refused_whole(azurite, here, blobtui, stdin, content, words):
    stdin(content)
    result = blobtui("rm", f"{here}/a/", "--names-from", "-", "--yes")
    assert (result.code, held(azurite)) == (2, TREE) and words in result.err


def test_the_lines_of_ls_and_of_a_job_are_lists(azurite, here, blobtui, stdin, tmp_path):
    (tmp_path / "list").write_text(blobtui("ls", f"{here}/a/", "--json").out)  # a blob and a folder
    tagged = blobtui("set", here, "--names-from", "list", "--tag", "k=v", "--yes", "--json")
    assert list(records(tagged)) == ["a/x"] and azurite.blob("a/x").get_blob_tags() == {"k": "v"}
    stdin(tagged.out.encode())
    assert blobtui("mv", here, f"{here}/old", "--names-from", "-", "--yes").code == 0
    stdin(b"old/a/x\na2\na/sub/\xc3\xa9 #1.csv")
    assert blobtui("rm", here, "--names-from", "-", "--filter", "smaller:3 -*.csv", "--yes").code == 0
    assert set(held(azurite)) == set(TREE) - {"a/x"}


def test_a_list_narrows_a_retry_and_an_undo(simulated, service, blobtui, stdin):
    def tiers():
        return [blob.blob_tier for blob in simulated.sdk.get_container_client("box").list_blobs()]

    for name in "abc":
        service.add_blob("box", name)
    simulated.meddle = lambda r, forward: refusal(409, "Odd") if r.method in ("PUT", "POST") else forward(r)
    assert blobtui("set", "az://box", "--tier", "Cool", "--yes").code == 1
    simulated.meddle = None
    stdin(b"a\nb\n")
    assert list(records(blobtui("jobs", "retry", "--names-from", "-", "--yes", "--json"))) == ["a", "b"]
    stdin(b"b\n")
    assert blobtui("jobs", "undo", "--names-from", "-", "--yes").code == 0 and tiers() == [
        "Cool",
        "Hot",
        "Hot",
    ]
    statuses = {name: record["status"] for name, record in records(blobtui("jobs", "1", "--json")).items()}
    assert statuses == {"a": "retried", "b": "undone", "c": "failed"}
    assert [json.loads(line)["job"] for line in blobtui("jobs", "--json").out.splitlines()] == [3, 2, 1]


def test_a_list_narrows_the_resuming_of_a_move(simulated, service, blobtui, stdin):
    def firewall(request, forward):
        return refusal(403, "AuthorizationFailure") if request.method == "PUT" else forward(request)

    def names():
        return set(simulated.sdk.get_container_client("box").list_blob_names())

    for number in range(10):
        service.add_blob("box", f"a/{number}")
    simulated.meddle = firewall
    assert "interrupted" in blobtui("mv", "az://box/a/", "az://box/b/", "--yes").err
    simulated.meddle, before = None, names()
    stdin(b"a/3\n")
    assert blobtui("jobs", "resume", "--names-from", "-", "--yes").code == 0
    assert names() ^ before == {"a/3", "b/3"}
    assert blobtui("jobs", "resume", "--yes").code == 0 and names() == {f"b/{n}" for n in range(10)}


def test_an_update_sends_only_what_is_new_or_differs(blobtui, account, monkeypatch, tmp_path):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", account.connection_string)
    for name in ("same", "edited", "longer"):
        account.put(name, b"data", tags={"k": "v"})
    for name in ("same, no MD5", "edited, no MD5"):
        account.blob(name).stage_block("1", b"data")
        account.blob(name).commit_block_list(["1"])
        assert not account.properties(name).content_settings.content_md5
    before = {blob.name: blob.etag for blob in account.container.list_blobs()}
    contents = {"same": b"data", "same, no MD5": b"data", "edited": b"date", "edited, no MD5": b"date"}
    contents |= {"longer": b"data!", "new": b""}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
        os.utime(tmp_path / name, (0, 0) if "edited" in name else None)  # times are no evidence
    update = ("put", "-r", tmp_path, f"az://{account.folder}", "--update")
    assert blobtui(*update).code == 2  # an overwrite is asked about
    result = blobtui(*update, "--yes")
    assert (result.code, "4 done" in result.out) == (0, True)
    blobs = list(account.container.list_blobs())
    assert {blob.name: account.blob(blob.name).download_blob().readall() for blob in blobs} == contents
    assert [blob.name for blob in blobs if before.get(blob.name) == blob.etag] == ["same", "same, no MD5"]
    assert account.blob("edited").get_blob_tags() == {"k": "v"}
    again = blobtui(*update, "--yes")
    assert (again.code, "Nothing was changed" in again.err) == (0, True)


def test_an_update_never_takes_doubt_for_sameness(blobtui, simulated, service, tmp_path):
    def write_after_the_review(request, forward):
        if request.method == "PUT" and request.url.path.endswith("/raced"):
            service.add_blob("box", "raced", b"theirs")
        return forward(request)

    def update(name):
        (tmp_path / name).write_bytes(b"data")
        result = blobtui("put", "-r", tmp_path, "az://box/", "--update", "--yes", "--json")
        (tmp_path / name).unlink()
        line = next(line for line in map(json.loads, result.out.splitlines()) if line["name"] == name)
        return result.code, line["reason"]

    box = simulated.sdk.get_container_client("box")
    (tmp_path / "same").write_bytes(b"data")
    for name in ("same", "archived"):
        box.upload_blob(name, b"data", standard_blob_tier=StandardBlobTier.ARCHIVE)
    service.add_blob("box", "unproven", size=4, tier="Archive")
    stale = ContentSettings(content_md5=hashlib.md5(b"data").digest())
    box.upload_blob("log", b"else", blob_type="AppendBlob", content_settings=stale)
    box.upload_blob("raced", b"old")
    simulated.meddle = write_after_the_review
    assert update("archived") == (0, "already up to date")
    assert update("unproven") == (
        1,
        "it could not be compared with the file: It is archived, and has no MD5.",
    )
    assert update("log") == (1, "only block blobs without a customer key are replaced")
    assert update("raced")[0] == 1 and box.download_blob("raced").readall() == b"theirs"
    assert blobtui("put", tmp_path / "same", "az://box/", "--update", "--replace").code == 2
