import asyncio
import json

import pytest

from blobtui.rehydration.watchlist import Watchlist
from blobtui.state import paths
from blobtui.state.store import Store
from tests.support.accounts import LEASE, refusal
from tests.support.server import Stall
from tests.support.terminal import BLOBTUI, Terminal


def writes(served):
    return [request for request in served.requests if request.method not in ("GET", "HEAD")]


def test_set_and_undo_on_azurite(blobtui, azurite):
    for name in ("d/a.csv", "d/b.txt", "d/sub/c.csv"):
        azurite.put(name, tags={"keep": "1", "drop": "2"}, metadata={"orderId": "7"})

    def state():
        return [
            (b.blob_tier, b.tags, b.metadata)
            for b in azurite.container.list_blobs(include=["tags", "metadata"])
        ]

    before = state()
    edit = ["--tier", " cool", "--tag", "a=b=c", "--remove-tag", "drop", "--metadata", "Note=x y"]
    result = blobtui("set", f"{azurite.container.url}/d/", "-r", "--filter", "*.csv", *edit, "--yes")
    changed = ("Cool", {"keep": "1", "a": "b=c"}, {"orderId": "7", "Note": "x y"})
    assert (result.code, state()) == (0, [changed, before[1], changed])
    assert "2 blobs" in result.out and "Hot → Cool" in result.out
    assert " done " in blobtui("jobs").out
    assert blobtui("jobs", "undo").code == 2 and state() != before
    assert blobtui("jobs", "undo", "1", "--yes").code == 0 and state() == before
    assert " undone " in blobtui("jobs", "1").out and blobtui("jobs", "undo", "--yes").code == 1


def test_without_r_subfolders_are_left(blobtui, simulated, service):
    for name in ("d/a", "d/sub/b"):
        service.add_blob("box", name)
    assert blobtui("set", "az://box/d/", "--tier", "Cold", "--yes").code == 0
    assert [
        json.loads(line)["tier"] for line in blobtui("ls", "az://box", "-r", "--json").out.splitlines()
    ] == ["Cold", "Hot"]


@pytest.mark.parametrize(
    ("args", "code", "words"),
    [
        ("--tier Cool --dry-run", 0, "Hot → Cool"),
        ("--tier Cool --dry-run --read-only", 0, "Hot → Cool"),
        ("--tier Cool", 2, "Add --yes"),
        ("--tier Cool --yes --read-only", 2, "read-only"),
        ("--tier Hot --yes", 0, "already in Hot"),
        ("--legal-hold on --yes", 1, "version-level immutability"),
        ("--yes", 2, "No change"),
        ("--tier Warm --yes", 2, "not a tier"),
        ("--priority High --yes", 2, "needs --tier"),
        ("--tier Cool --tag novalue --yes", 2, "no '='"),
        ("--tier Cool --tag a=č --yes", 2, "cannot contain 'č'"),
        ("--tag a=1 --remove-tag a --yes", 2, "twice"),
        ("--metadata a=1 --metadata A=2 --yes", 2, "twice"),
        ("--metadata Content-Hash=1 --yes", 2, "cannot contain '-'"),
        ("--retain-until 03/04/2027 --yes", 2, "ambiguous"),
        ("--retain-until 2001-01-01 --yes", 2, "in the past"),
        ("--tier Cool --filter= --yes", 2, "filter is empty"),
        (" ".join(f"--tag t{n}=1" for n in range(11)), 2, "10 tags"),
    ],
)
def test_these_send_no_write(blobtui, simulated, service, args, code, words):
    service.add_blob("box", "d/b")
    result = blobtui("set", "az://box/d/", *args.split())
    assert (result.code, writes(simulated)) == (code, []) and words in result.out + result.err


def test_a_folder_without_its_slash_is_not_guessed(blobtui, simulated, service):
    service.add_blob("box", "d/b")
    result = blobtui("set", "az://box/d", "-r", "--tier", "Cool", "--yes")
    assert (result.code, writes(simulated)) == (2, []) and "end it with '/'" in result.err


def test_exit_codes_say_whether_what_was_asked_is_so(blobtui, simulated, service):
    service.add_blob("box", "d/archived", tier="Archive")
    service.add_blob("box", "d/log", blob_type="AppendBlob")
    for location in ("az://box/d/archived", "az://box/d/"):
        assert [blobtui("set", location, "--tier", "Hot", "-y").code for _ in range(2)] == [0, 0]
    assert blobtui("set", "az://box/d/archived", "--tag", "a=1", "--metadata", "a=1", "-y").code == 1
    assert blobtui("set", "az://box/typo/", "--tier", "Hot", "-y").code == 1
    assert blobtui("set", "az://box/d/", "--filter", "nothing", "--tier", "Hot", "-y").code == 0


def test_an_interrupt_says_how_far_the_job_got(simulated, service):
    def stall_writes(request, forward):
        if request.method == "PUT":
            raise Stall
        return forward(request)

    service.add_blob("box", "b")
    simulated.meddle = stall_writes
    with Terminal(BLOBTUI, "set", "az://box/b", "--tier", "Cool", "--yes", size=(120, 30)) as terminal:
        terminal.until(lambda: writes(simulated))
        terminal.send("\x03")
        assert terminal.exit_code() == 130
        assert "Job 1: 1 left" in terminal.text and "blobtui jobs resume 1" in terminal.text


def test_a_folder_whose_name_is_not_utf8(blobtui, simulated, service, tmp_path):
    service.add_blob("box", "b", b"1")
    assert blobtui("wait", "az://box/b", "--download", tmp_path / "caf\udce9").code == 0
    assert (tmp_path / "caf\udce9" / "b").read_bytes() == b"1"


def test_retention_hold_and_lease(blobtui, simulated, service):
    service.add_container("vault", version_immutability=True)
    service.add_blob("vault", "b", lease_id=LEASE)
    options = [
        "--retain-until",
        "2099-03-01T18:00-05:00",
        "--legal-hold",
        "ON",
        "--tag",
        "a=1",
        "--lease-id",
        LEASE,
    ]
    assert blobtui("set", "az://vault/b", *options, "--yes").code == 0
    shown = json.loads(blobtui("show", "az://vault/b", "--json").out)
    assert (shown["retain_until"], shown["legal_hold"], shown["tags"]) == (
        "2099-03-01T23:00:00Z",
        True,
        {"a": "1"},
    )
    assert blobtui("jobs", "undo", "--lease-id", LEASE, "--yes").code == 0
    assert json.loads(blobtui("show", "az://vault/b", "--json").out)["tags"] == {}


def test_failures_are_grouped_and_retried(blobtui, simulated, service):
    for name in "abc":
        service.add_blob("box", name)
    simulated.meddle = lambda r, forward: (
        refusal(409, "Odd", "Not today.") if r.method == "PUT" and r.url.path[-1] != "a" else forward(r)
    )
    result = blobtui("set", "az://box", "--tag", "a=1", "--yes")
    assert result.code == 1 and "1 done, 2 failed" in result.out and result.err.count("Not today") == 1
    simulated.meddle = None
    assert "2 done" in blobtui("jobs", "retry", "--yes").out


def test_a_lifecycle_rule_needs_no_request(blobtui, simulated):
    result = blobtui(
        "set", "az://box/logs/", "-r", "--filter", "older:30d", "--tier", "Cool", "--lifecycle-rule"
    )
    assert json.loads(result.out)["rules"][0]["definition"]["filters"]["prefixMatch"] == ["box/logs/"]
    assert not simulated.requests and "replaces every rule" in result.err


@pytest.mark.parametrize(("answer", "code", "count"), [("y\r", 0, 1), ("\r", 1, 0), ("\x03", 130, 0)])
def test_it_asks_on_a_terminal(simulated, service, write_config, answer, code, count):
    write_config(f'[profiles.p]\nendpoint = "{simulated.url}"\nproduction = true')
    service.add_blob("box", "b")
    with Terminal(BLOBTUI, "set", "az://box/b", "--tier", "Cool") as terminal:
        terminal.see("Hot → Cool", "PRODUCTION", "[y/N]")
        terminal.send(answer)
        assert (terminal.exit_code(), len(writes(simulated))) == (code, count)


def test_an_unwritable_journal_stops_writes_only(blobtui, simulated, service, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "file"))
    service.add_blob("box", "b")
    result = blobtui("set", "az://box/b", "--tier", "Cool", "--yes")
    assert (result.code, writes(simulated), blobtui("ls", "az://box").code) == (
        1,
        [],
        0,
    ) and "journal" in result.err


def test_the_demo_leaves_no_state(blobtui, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert blobtui("set", "--demo", "az://backups/configs/", "-r", "--tier", "Hot", "--yes").code == 0
    assert not list(tmp_path.iterdir())


def test_rehydrations_that_commands_see_or_start_are_kept(blobtui, simulated, service):
    def stored():
        watches = asyncio.run(Watchlist(Store(paths.state_file()), simulated.url).load())
        return {watch.address.name: (watch.priority, watch.started_here) for watch in watches}

    service.add_blob("box", "theirs", tier="Archive", rehydrating_to="Hot")
    service.add_blob("box", "ours", tier="Archive")
    blobtui("ls", "az://box")
    assert stored() == {"theirs": ("Standard", False)}
    blobtui("set", "az://box", "--tier", "Hot", "--priority", "High", "--yes")
    assert stored() == {"theirs": ("High", True), "ours": ("High", True)}  # raising it is our request


def test_wait_downloads_each_blob_as_it_is_ready(blobtui, simulated, service, clock, tmp_path):
    service.add_blob("box", "d/online", b"0")
    service.add_blob("box", "d/soon", b"1", tier="Archive", rehydrating_to="Hot", priority="High")
    service.add_blob("box", "d/sub/later", b"2", tier="Archive", rehydrating_to="Cool")

    def pass_time_after_each_file(request, forward):
        if "x-ms-range" in request.headers:
            clock.advance(16)
        return forward(request)

    simulated.meddle = pass_time_after_each_file
    for _ in range(2):  # the second finds everything there
        result = blobtui("wait", "az://box/d/", "-r", "--download", tmp_path, "--poll-interval", "0.01")
        assert result.code == 0 and "3 of 3 online" in result.err
    assert [(tmp_path / name).read_bytes() for name in ("online", "soon", "sub/later")] == [b"0", b"1", b"2"]
    (tmp_path / "soon").write_bytes(b"mine")
    assert blobtui("wait", "az://box/d/soon", "--download", tmp_path).code == 1
    assert (tmp_path / "soon").read_bytes() == b"mine"


def test_wait_never_waits_in_vain(blobtui, simulated, service):
    service.add_blob("box", "idle", tier="Archive")
    service.add_blob("box", "pending", tier="Archive", rehydrating_to="Hot")
    idle = blobtui("wait", "az://box/idle")
    assert idle.code == 1 and "nobody is rehydrating it" in idle.err
    assert blobtui("wait", "az://box/pending", "--timeout", "0.05").code == 3
    assert blobtui("wait", "az://box/absent/").code == 1
    seen = len(simulated.requests)
    simulated.meddle = lambda r, forward: (
        refusal(403, "AuthenticationFailed") if len(simulated.requests) > seen + 1 else forward(r)
    )
    assert blobtui("wait", "az://box/pending", "--poll-interval", "0.01").code == 1


@pytest.mark.parametrize("filters", [["-tag: larger:1TB"], ["larger:1TB", ""], ["tier:", "hot"], ["-tag:a="]])
def test_an_incomplete_filter_is_refused_before_any_request(blobtui, simulated, filters):
    options = [f"--filter={text}" for text in filters]
    assert blobtui("set", "az://box/", "-r", *options, "--tier", "Archive", "--yes").code == 2
    assert not simulated.requests


@pytest.mark.parametrize(
    ("options", "tiers"),
    [([], ["Cold", "Cold"]), (["--only", "colder"], [None, "Cold"]), (["--only", "Warmer"], ["Cold", "Hot"])],
)
def test_only_moves_one_way(blobtui, simulated, service, options, tiers):
    service.add_blob("box", "frozen", tier="Archive")
    service.add_blob("box", "hot")
    result = blobtui("set", "az://box/", "--tier", "Cold", *options, "--yes")
    frozen, hot = map(json.loads, blobtui("ls", "az://box", "--json").out.splitlines())
    assert (result.code, [frozen["rehydrating_to"], hot["tier"]]) == (0, tiers)
    first_warning = next(line for line in result.out.splitlines() if line.startswith("!"))
    assert ("--only colder" in first_warning) == (not options)


def test_a_dry_run_names_every_blob(blobtui, simulated, service):
    for number in range(9):
        service.add_blob("box", f"n{number}", tier="Archive" if number == 8 else "Hot")
    out = blobtui("set", "az://box/", "--tier", "Cold", "--only", "colder", "--dry-run").out
    assert "change box/n7: Hot → Cold" in out and "leave out box/n8" in out


def test_versions_are_offered_and_included(blobtui, simulated, service, clock):
    service.add_container("vault", version_immutability=True)
    for _ in range(3):
        service.add_blob("vault", "b")
        clock.advance(1)
    out = blobtui("set", "az://vault/", "--legal-hold", "on", "--dry-run").out
    assert "leaves out 2 previous versions" in out and "--versions" in out
    assert "3 done" in blobtui("set", "az://vault/", "--legal-hold", "on", "--versions", "--yes").out


def test_a_blob_that_stops_matching_mid_job_is_named(blobtui, simulated, service):
    def retag(request, forward):
        if request.method == "PUT":
            simulated.meddle = None
            service.add_blob("box", "b", tags={"state": "live"})
        return forward(request)

    service.add_blob("box", "b", tags={"state": "old"})
    simulated.meddle = retag
    result = blobtui("set", "az://box/", "--filter", "tag:state=old", "--tier", "Cool", "--yes")
    assert result.code == 1 and "no longer matches tag:state=old\n  box/b" in result.err
