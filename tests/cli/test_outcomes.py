"""What the commands say, and their exit codes, when a write does not simply land."""

import csv
import json

import pytest

from tests.support.accounts import refusal


def names(service):
    return sorted(name for name, each in service.account.containers["box"].histories.items() if each.current)


def test_a_move_whose_source_stays_is_not_done(blobtui, simulated, service):
    def grow(request, forward):
        response = forward(request)
        if "x-ms-copy-source" in request.headers and request.url.path.endswith("/b"):
            service.add_blob("box", "old/b", b"longer")
        return response

    for name in "abc":
        service.add_blob("box", f"old/{name}", b"1")
    simulated.meddle = grow
    result = blobtui("mv", "-r", "az://box/old/", "az://box/new/", "--yes", "--json")
    assert (result.code, "Job 1: 2 done, 1 partly done." in result.err) == (1, True)
    assert "1 partly done: someone else has written to it, so it was copied but not deleted" in result.err
    blobs = {line["name"]: line for line in map(json.loads, result.out.splitlines())}
    assert [blob["status"] for blob in blobs.values()] == ["done", "partial", "done"]
    assert "not deleted" in blobs["old/b"]["reason"]
    job = json.loads(blobtui("jobs", "--json").out)
    assert (job["status"], job["blobs"], job["steps"]) == (
        "failed",
        {"done": 2, "partial": 1},
        {"done": 5, "skipped": 1},
    )


def test_a_failed_copy_names_no_good_blob_for_deletion_and_leaves_nothing(blobtui, simulated, service):
    service.add_blob("box", "a", b"1")
    service.account.copies_to_fail = 1
    result = blobtui("mv", "az://box/a", "az://box/b", "--yes")
    assert (result.code, "Job 1: 1 failed." in result.out, names(service)) == (1, True, ["a"])
    assert "Nothing of it is left" in result.err and "held back" not in result.err


def test_a_retry_tries_a_damaged_blob_again(blobtui, simulated, service):
    service.add_blob("box", "a", b"1")
    service.account.copies_to_fail = 1
    simulated.meddle = lambda request, forward: (
        refusal(409, "Odd") if request.method == "DELETE" else forward(request)
    )
    result = blobtui("mv", "az://box/a", "az://box/b", "--yes")
    assert (result.code, "1 damaged" in result.out, "jobs undo 1" in result.err) == (1, True, True)
    simulated.meddle = None
    assert (blobtui("jobs", "retry", "--yes").code, names(service)) == (0, ["b"])


@pytest.fixture(params=["pending", "failed"])
def emptied(request, simulated, service):
    """`b` is the empty destination of someone's copy of `a`, which has no MD5."""
    service.add_blob("box", "a", size=9)
    service.account.copy_seconds, service.account.copies_to_fail = (
        (9, 0) if request.param == "pending" else (0, 1)
    )
    simulated.sdk.get_blob_client("box", "b").start_copy_from_url(f"{simulated.url}/box/a")
    service.account.copy_seconds = 0


@pytest.mark.parametrize("command", ["get", "get -r", "cat", "cp", "mv"])
def test_the_empty_blob_of_an_unfinished_copy_is_not_taken_for_content(
    blobtui, emptied, service, tmp_path, command
):
    (tmp_path / "b").write_bytes(b"good")
    arguments = {
        "get": ["get", "az://box/b", tmp_path, "--replace", "--yes"],
        "get -r": ["get", "az://box/", tmp_path, "-r", "--filter", "b", "--replace", "--yes"],
        "cat": ["cat", "az://box/b"],
        "cp": ["cp", "az://box/b", "az://box/c", "--yes"],
        "mv": ["mv", "az://box/b", "az://box/c", "--yes"],
    }
    result = blobtui(*arguments[command])
    assert (result.code, "so it has no content" in result.out + result.err) == (1, True)
    assert ((tmp_path / "b").read_bytes(), names(service)) == (b"good", ["a", "b"])


@pytest.mark.parametrize("line", ["['d/a']", "('d/a', 'd/b')", "\x1b[01;34md/a\x1b[0m"])
def test_a_printed_list_or_a_coloured_name_is_not_already_gone(blobtui, simulated, service, tmp_path, line):
    service.add_blob("box", "d/a")
    (tmp_path / "list").write_text(line)
    assert blobtui("rm", "az://box/", "--names-from", tmp_path / "list", "--yes").code == 2


def test_the_lines_of_a_dry_run_name_the_very_blobs_that_it_saw(blobtui, simulated, service, tmp_path):
    service.add_blob("box", "a", b"old")
    (tmp_path / "list").write_text(blobtui("rm", "az://box/a", "--dry-run", "--json").out)
    service.add_blob("box", "a", b"new")
    result = blobtui("rm", "az://box/", "--names-from", tmp_path / "list", "--yes")
    assert ("its ETag differs" in result.out, names(service)) == (True, ["a"])


def test_the_log_has_each_change_as_text_json_and_csv(blobtui, simulated, service):
    service.add_blob("box", "=a\x1b", tags={"env": "old"})
    blobtui("set", "az://box/", "--tag", "env=new", "--yes")
    text = blobtui("jobs", "log", "--since", "1 day ago")
    assert "(account key)  job 1  done  tags" in text.out and "/box/=a\\x1b  env: old → new\n" in text.out
    assert "not Azure's audit log" in text.err
    line = json.loads(blobtui("jobs", "log", "--json").out)
    assert (line["name"], line["before"], line["after"]) == ("=a\x1b", {"env": "old"}, {"env": "new"})
    (row,) = csv.DictReader(blobtui("jobs", "log", "--csv").out.splitlines())
    assert (list(row), row["name"], row["time"]) == (list(line), "'=a\x1b", line["time"])
    for since in ("", "30", "3m", "01/02/2026", "2999-01-01", "+3d"):
        assert blobtui("jobs", "log", "--since", since).code == 2
    assert [blobtui("jobs", *words).code for words in (["log", "1"], ["undo", "--since", "1d"])] == [2, 2]


def test_a_move_to_another_account_is_refused_before_any_request(blobtui, simulated):
    result = blobtui(
        "mv", "-r", "az://box/a", "https://other.blob.core.windows.net/c/b?sv=1&sig=SECRETSECRET"
    )
    assert (result.code, simulated.requests, "SECRET" in result.err) == (2, [], False)
    assert "It only copies" in result.err and result.err.endswith(
        f"\nazcopy copy {simulated.url}/box/a https://other.blob.core.windows.net/c/b "
        "--overwrite=false --recursive --as-subdir=false --from-to=BlobBlob\n"
    )
