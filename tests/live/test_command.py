"""`make test-azure` itself, run against services on loopback."""

import base64
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import httpx
import pytest

from blobtui import demo
from tests.live.__main__ import MAX_BLOBS, MAX_REQUESTS, parse_options
from tests.live.assumptions import PAGE, documented_assumptions
from tests.live.probes import OUT_OF_REACH, PROBES
from tests.live.scratch import STOP_SIGNALS
from tests.support.accounts import refusal
from tests.support.entra import install_az
from tests.support.server import Reset, serve
from tests.support.systems import posix_only

ROOT = Path(__file__).parents[2]
MAKE = shutil.which("make")


@pytest.fixture(autouse=True)
def stand_in_az(isolated, tmp_path, monkeypatch):
    install_az(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


NEED_SMART = {"smart-writes", "smart-return", "smart-place"}


def start(url, *options, account=demo.ACCOUNT):
    command = [sys.executable, "-m", "tests.live", "--account", account, "--endpoint", url, *options]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT, text=True)


def run(handler, *options, key=demo.ACCOUNT_KEY):
    """The exit code, the output, and the requests that the server got."""
    with serve(handler) as server, start(f"{server.url}/{demo.ACCOUNT}", *options) as process:
        output, _ = process.communicate(key)
    return process.returncode, output, server.requests


def verdicts(output):
    found = re.findall(r"(?m)^  (confirmed|contradicted|not tried) +([a-z-]+):", output)
    return {name: verdict for verdict, name in found}


def named(output, verdict):
    return {name for name, found in verdicts(output).items() if found == verdict}


def is_upload(request):
    return request.method == "PUT" and "x-ms-blob-type" in request.headers


def test_every_documented_assumption_has_a_probe_or_a_reason():
    assert sorted(documented_assumptions()) == sorted([*PROBES, *OUT_OF_REACH])
    never_tried = re.findall(r"(?m)^\| `([a-z-]+)` \|.*\| Never \|$", PAGE.read_text())
    assert sorted(never_tried) == sorted(OUT_OF_REACH)
    assert "Nothing has run against real Azure" in PAGE.read_text()


def test_a_full_run_keeps_every_promise_that_it_makes_first(service, clock):
    def handle(request):
        clock.advance(4 if request.url.path.endswith("/copy") else 0)  # Brings a rehydration nearer.
        return service.handle(request)

    service.roles = {demo.BuiltInRole.DATA_CONTRIBUTOR}
    code, output, requests = run(handle, "--rehydrate", "--role", "contributor", "--encryption-scope", "mine")
    assert " 0 failed, 0 skipped" in output, output
    assert list(verdicts(output)) == list(documented_assumptions())
    # The simulated service takes none of these three for granted.
    assert (code, named(output, "contradicted")) == (1, {"empty-tag-condition", "backslash", "dot-segments"})
    assert named(output, "not tried") == {
        *OUT_OF_REACH,
        "reader-rights",
        "overwrite-snapshot",
        *NEED_SMART,
        *(name for name in PROBES if name.startswith("hns-")),
    }
    assert "confirm nothing about Azure" in output

    container = re.search(r"creates one container, (\S+),", output)[1]
    writes = [request for request in requests if request.method not in ("GET", "HEAD")]
    assert {request.url.path.split("/")[2] for request in writes} == {container}
    assert list(service.account.containers) == ["box"]
    assert len(requests) < MAX_REQUESTS and sum(map(is_upload, writes)) < MAX_BLOBS
    assert sum(request.headers.get("x-ms-rehydrate-priority") == "High" for request in writes) == 3
    assert not any("x-ms-immutability-policy-until-date" in request.headers for request in writes)


@pytest.mark.parametrize(
    ("role", "verdict"),
    [(demo.BuiltInRole.DATA_READER, "confirmed"), (demo.BuiltInRole.DATA_CONTRIBUTOR, "contradicted")],
)
def test_a_reader_who_can_write_contradicts_the_role_table(service, role, verdict):
    service.roles = {role}
    _, output, _ = run(service.handle, "--role", "reader")
    assert verdicts(output)["reader-rights"] == verdict


def test_a_hierarchical_zone_redundant_account_skips_what_it_lacks(clock):
    service = demo.DemoService(clock, hns=True, sku="Standard_ZRS")
    service.add_container("box", soft_delete_days=7)
    _, output, requests = run(service.handle)
    assert " 0 failed" in output, output
    # An address on loopback leads to no Data Lake endpoint.
    renames = {"hns-rename", "hns-rename-etag"}
    assert {name for name in PROBES if name.startswith("hns-")} - renames <= named(output, "confirmed")
    assert named(output, "confirmed") >= NEED_SMART
    assert {"archived-code", "tags-in-listing", *renames} <= named(output, "not tried")
    assert not any(request.headers.get("x-ms-access-tier") == "Archive" for request in requests)


def test_on_azurite_the_suite_passes_and_nothing_rehydrates_unasked(azurite):
    with start(azurite.url, account=azurite.name) as process:
        output, _ = process.communicate(azurite.key)
    assert " 0 failed, 1 skipped" in output, output
    assert "test_rehydration_is_accepted: needs --rehydrate" in output
    assert verdicts(output)["copy-rehydration"] == "not tried"
    assert list(azurite.sdk.list_containers("blobtui-test-")) == []


def test_failures_are_reported_without_secrets_and_the_container_still_goes(service):
    def echo(request):
        # Edits are refused: ours, the probes' and one of the SDK's.
        if request.url.params.get("comp") not in ("tier", "block", "metadata"):
            return service.handle(request)
        fields = request.url.query.decode().replace("&", " ")
        message = f"{demo.ACCOUNT_KEY} {request.headers.get('authorization')} {fields}"
        return refusal(400, "InvalidInput", message, {"Content-Type": "application/xml"})

    code, output, requests = run(echo)
    assert code == 1 and re.search(
        r"failed +test_set_tier\[Hot\] at test_contract.py:\d+: .*InvalidInput", output
    )
    assert re.search(r"failed +test_containers_and_account .*REDACTED", output)  # The SDK masks nothing.
    assert verdicts(output)["block-ids"] == "not tried"
    signatures = [request.url.params.get("sig") for request in requests]
    signatures += [request.headers.get("authorization", "").partition(":")[2] for request in requests]
    for secret in filter(None, [demo.ACCOUNT_KEY, *signatures]):
        assert secret[:12] not in output and quote(secret, safe="")[:12] not in output
    assert list(service.account.containers) == ["box"]


@posix_only
@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_an_interrupted_run_removes_the_container_even_if_interrupted_again(service, number):
    interrupted = set()

    def interrupt(request):
        if is_upload(request) and "upload" not in interrupted:
            interrupted.add("upload")
            process.send_signal(number)
        elif request.method == "DELETE" and "restype" in request.url.params and "removal" not in interrupted:
            interrupted.add("removal")
            process.send_signal(number)
            raise Reset  # Only a process that outlives the signal will try again.
        return service.handle(request)

    with serve(interrupt) as server, start(f"{server.url}/{demo.ACCOUNT}") as process:
        output, _ = process.communicate(demo.ACCOUNT_KEY)
    assert (process.returncode, list(service.account.containers)) == (130, ["box"]), output
    assert "Removed" in output and "Assumptions" not in output


def test_a_container_whose_creation_was_never_answered_is_removed(service):
    def lose_reply(request):
        response = service.handle(request)
        if response.status_code == httpx.codes.CREATED:
            raise Reset
        return response

    code, output, _ = run(lose_reply)
    assert (code, list(service.account.containers)) == (2, ["box"]), output


def test_nothing_is_written_where_new_containers_are_immutable(service):
    def protect(request):
        response = service.handle(request)
        for container in service.account.containers.values():
            container.version_immutability = True
        return response

    code, output, requests = run(protect)
    assert code == 2 and not any(map(is_upload, requests))
    assert f"Could not remove the container. Delete {list(service.account.containers)[-1]}" in output


def test_a_wrong_key_stops_it_after_the_notice_and_before_any_write(service):
    key = base64.b64encode(b"wrong key" * 4).decode()
    code, output, requests = run(service.handle, key=key)
    assert (code, [request.method for request in requests]) == (2, ["GET"])
    assert output.index("costs under") < output.index("AuthenticationFailed") and key not in output


def test_an_account_or_key_in_the_environment_is_never_used(service, monkeypatch):
    with serve(service.handle) as server:
        url = f"{server.url}/{demo.ACCOUNT}"
        monkeypatch.setenv(
            "AZURE_STORAGE_CONNECTION_STRING", f"BlobEndpoint={url};AccountKey={demo.ACCOUNT_KEY}"
        )
        monkeypatch.setenv("AZURE_STORAGE_ACCOUNT", demo.ACCOUNT)
        monkeypatch.setenv("AZURE_STORAGE_KEY", demo.ACCOUNT_KEY)
        for account in ("", demo.ACCOUNT):
            with start(url, account=account) as process:
                process.communicate("")
            assert process.returncode == 2
    assert server.requests == []


@pytest.mark.skipif(MAKE is None, reason="make is not installed")
def test_make_passes_on_only_what_is_typed(monkeypatch):
    def recipes(*arguments):
        command = [MAKE, "--dry-run", *arguments]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout

    monkeypatch.delenv("MAKEFLAGS", raising=False)
    monkeypatch.setenv("ACCOUNT", "ambient")
    monkeypatch.setenv("ARGS", "--account ambient")
    assert "ambient" not in recipes("test-azure")
    assert '--account "typed" --rehydrate' in recipes("test-azure", "ACCOUNT=typed", "ARGS=--rehydrate")
    assert "tests.live" not in recipes("test")


@pytest.mark.parametrize("arguments", [["--endpoint", "http://storage.invalid"], [demo.ACCOUNT_KEY]])
def test_plain_http_and_stray_arguments_are_refused(arguments, capsys):
    with pytest.raises(SystemExit):
        parse_options(["--account", "name", *arguments])
    assert demo.ACCOUNT_KEY not in capsys.readouterr().err
