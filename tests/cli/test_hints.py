"""What the commands say to someone who is finding their way: hints, help and completion."""

import shlex

import click
import pytest
from click.shell_completion import ShellComplete

from blobtui.catalog.query.filters import parse_query
from blobtui.cli.hints import meant_filter
from blobtui.cli.main import group
from blobtui.state import paths
from tests.support.accounts import refusal

COMMANDS = group.list_commands(click.Context(group))


@pytest.fixture
def box(simulated, service):
    for name in ("top.txt", "logs/a.log", "logs/2026/b.log", "docs/c.txt"):
        service.add_blob("box", name, b"data")
    service.add_container("other")
    return simulated


@pytest.mark.parametrize(
    ("line", "code", "hint"),
    [
        ("ls az://box/log/", 0, "Nothing is in box/log/. Did you mean az://box/logs/?"),
        ("ls az://box/Logs/2026/ -r --json", 0, "Did you mean az://box/logs/2026/?"),
        ("ls az://box/unlike/", 0, "Nothing is in box/unlike/.\n"),
        ("ls az://boxx/", 1, "Did you mean az://box/?"),
        ("cat az://box/top.text", 1, "Did you mean az://box/top.txt?"),
        ("ls az://box/ --filter size>1GB", 0, "Did you mean --filter larger:1GB?"),
        ("ls az://box/ --filter *.log", 0, "Nothing matches the filter. -r includes subfolders."),
        ("ls az://box/logs/*.log", 1, "Name az://box/logs/ and add: --filter '*.log'"),
        ("ls az://box/**/*.log", 1, "Name az://box/ and add: -r --filter '*.log'"),
        ("rm az://box/logs/*.log --yes", 1, "--filter '*.log'"),
        ("ls box/docs/", 2, "Did you mean az://box/docs/?"),
        ("ls acme.blob.core.windows.net/box?sig=abc", 2, "Start it with https://."),
    ],
)
def test_finding_nothing_gives_a_hint_on_stderr(blobtui, box, line, code, hint):
    result = blobtui(*line.split())
    assert (result.code, result.out) == (code, "") and hint in result.err and "Request id" not in result.err


def test_a_hint_takes_two_requests_at_most_and_may_be_refused(blobtui, box):
    requests = []
    box.meddle = lambda request, forward: requests.append(request) or forward(request)
    assert "logs/2026/" in blobtui("ls", "az://box/log/2026/").err and len(requests) == 1 + 2
    box.meddle = lambda r, forward: forward(r) if r.url.params.get("prefix") else refusal(403, "No")
    assert blobtui("ls", "az://box/log/") == (0, "", "Nothing is in box/log/.\n")


def test_commands_that_write_give_the_same_hints(blobtui, box):
    assert "larger:1GB" in blobtui("rm", "az://box/", "-r", "--filter", "size>1GB", "--yes").err
    assert "az://box/logs/?" in blobtui("rm", "az://box/log/", "-r", "--yes").err
    assert "--filter '*.txt'" in blobtui("set", "az://box/*.txt", "--tier", "Cool", "--yes").err


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("*.csv size <= 10 MB", "*.csv smaller:10MB"),
        (">1GB", "larger:1GB"),
        ("age>30d tier!=hot", "older:30d -tier:hot"),
        ("modified>2026-01-01", "newer:2026-01-01"),
        ("Env=prod", "tag:Env=prod"),
        ("size>large", None),
        ("tag:a=b", None),
    ],
)
def test_a_comparison_is_put_as_a_filter(typed, meant):
    assert meant_filter(parse_query(typed)) == meant


@pytest.mark.parametrize("line", ["rm az://box/", "set az://box/ --tier Cool", "cp az://box/ az://other/"])
def test_a_plan_names_the_subfolders_that_it_leaves(blobtui, box, line):
    assert "Subfolders are left out: docs/, logs/. Add -r" in blobtui(*line.split(), "--dry-run").out
    assert "ubfolders" not in blobtui(*line.replace("box/", "box/docs/", 1).split(), "--dry-run").out


def test_help_is_a_command_and_lists_the_connection_options_once(blobtui):
    result = blobtui("help")
    assert result == blobtui("--help") and result.code == 0 and result.out.count("--ca-bundle") == 1
    assert blobtui("help", "rm") == blobtui("rm", "--help")
    assert "Did you mean 'ls'" in blobtui("help", "lss").err


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_its_own_options_and_an_example(blobtui, name):
    text, command = blobtui(name, "--help").out, group.get_command(None, name)
    (example,) = [line for line in text.splitlines() if line.strip().startswith(f"blobtui {name} ")]
    parsed = command.make_context(name, [*shlex.split(example)[2:], "--ca-bundle", "mine.pem"])
    assert parsed.params["ca_bundle"] == "mine.pem" and "--ca-bundle" not in text
    own = [option for option in command.params if type(option) is click.Option]
    assert all(option.opts[-1] in text for option in own)


@pytest.mark.parametrize(
    ("before", "typed", "offered"),
    [
        ("set --tier", "c", ["Cool", "Cold"]),
        ("put --tier", "", ["Hot", "Cool", "Cold", "Archive", "Smart"]),
        ("--theme", "d", ["dark", "dusk"]),
        ("ls --sort", "si", ["size"]),
        ("ls --columns", "size,cr", ["size,created"]),
        ("ls --cloud", "us", ["usgov"]),
        ("ls", "--ca", ["--ca-bundle"]),
    ],
)
def test_tab_completes_values(before, typed, offered):
    paths.themes_folder().mkdir(parents=True)
    (paths.themes_folder() / "dusk.toml").write_text("")
    found = ShellComplete(group, {}, "blobtui", "_BLOBTUI_COMPLETE").get_completions(before.split(), typed)
    assert [item.value for item in found] == offered


@pytest.mark.parametrize("location", ["az://box/out/", "az://box/out/t"])
def test_get_fetches_the_data_beside_an_empty_blob(
    blobtui, simulated, service, tmp_path, monkeypatch, location
):
    monkeypatch.setattr("blobtui.jobs.planner._BETWEEN_YIELDS", 1)
    content = {"t": b"", "t-other": b"1", "t/_SUCCESS": b"", "t/d": b"", "t/d/": b"", "t/d/part-0": b"data"}
    for name, data in content.items():
        service.add_blob("box", f"out/{name}", data)
    folder = tmp_path / "got"
    for _ in ("fetched", "found fetched"):
        assert blobtui("get", location, folder if location.endswith("/") else folder / "t", "-r").code == 0
    assert (folder / "t/d/part-0").read_bytes() == b"data" and (folder / "t/_SUCCESS").is_file()
