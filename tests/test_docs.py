"""The docs say what the program does."""

import os
import re
import shlex
import tomllib
from pathlib import Path

import pytest

from blobtui import demo
from blobtui.catalog.query.fields import FIELDS, TERMS
from blobtui.cli.main import main
from blobtui.settings import load_settings
from blobtui.state import paths
from blobtui.ui.actions import ACTIONS, GROUPS
from blobtui.ui.kit.keymap import Keymap
from blobtui.ui.kit.themes import load_themes
from tests.support.server import serve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def sample_url(clock, monkeypatch):
    """The sample account on loopback, where every request is ten seconds after the last."""
    service = demo.sample_service(clock)

    def handle(request):
        params = request.url.params
        is_poll = params.get("prefix", "").startswith("configs/")  # of the rehydration in the manual
        is_scan = "maxresults" in params and not is_poll
        clock.advance(10 * (request.method != "POST" and not is_scan))
        return service.handle(request)

    with serve(handle) as server:
        url = f"{server.url}/{demo.ACCOUNT}"
        monkeypatch.setenv(
            "AZURE_STORAGE_CONNECTION_STRING", f"BlobEndpoint={url};AccountKey={demo.ACCOUNT_KEY}"
        )
        yield url


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "\nblobtui " in "\n".join(["", *blocks(page, "sh")])],
    ids=lambda page: page.name,
)
def test_every_command_runs(page, sample_url, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("blobtui"):
            code = main(shlex.split(line, comments=True)[1:])
            # The browser checks its arguments first, and then finds no terminal here.
            assert code == 0 or "needs a terminal" in (error := capsys.readouterr().err), (line, error)
            capsys.readouterr()


async def test_the_python_example_runs(sample_url, capsys):
    names = {}
    exec(blocks(ROOT / "docs/architecture.md", "python")[0], names)
    await names["cool_down"](sample_url, demo.ACCOUNT, demo.ACCOUNT_KEY)
    assert capsys.readouterr().out.startswith("{")


def test_the_example_config_and_theme_load(write_config):
    config, theme = blocks(ROOT / "docs/configuration.md", "toml")
    settings = load_settings(write_config(config))
    assert settings.profiles["prod"].production and Keymap(ACTIONS, settings.keys)["tier"] == "Ctrl+E"
    paths.themes_folder().mkdir()
    (paths.themes_folder() / "mine.toml").write_text(theme)
    assert load_themes(paths.themes_folder())[0]["mine"].colours["accent"].hex == "#FF79C6"


def test_the_key_table_is_the_action_table():
    keys, table = Keymap(ACTIONS, {}), ""
    for group, actions in GROUPS.items():
        table += f"\n| {group} | Keys | Name | Writes |\n|---|---|---|---|\n"
        for action in actions:
            labels = " ".join(f"`{label}`" for label in keys.labels(action.id))
            table += f"| {action.title} | {labels} | `{action.id}` | {'yes' * action.writes} |\n"
    page = ROOT / "docs/keys.md"
    expected = re.sub(r"(?s)(?<=table\. -->\n).*(?=<!-- End)", lambda _: f"{table}\n", page.read_text())
    if os.environ.get("UPDATE_SNAPSHOTS"):
        page.write_text(expected)
    assert page.read_text() == expected


def test_the_architecture_page_matches_the_import_contracts():
    layers, *rules = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    text = (ROOT / "docs/architecture.md").read_text()
    rows = re.findall(r"(?m)^\| (`[^|]*) \|", text.partition("## One way")[0])
    assert [row.replace("`", "").replace(", ", " | ") for row in rows] == layers["layers"]
    assert all(rule["name"] in text for rule in rules)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text())):
        path = page.parent / target if target else page
        headings = [re.sub(r"\W+", "-", h.lower()) for h in re.findall(r"(?m)^#+ (.*)", path.read_text())]
        assert not anchor or anchor in headings, (target, anchor)


def test_every_column_and_filter_term_is_documented():
    text = (ROOT / "docs/columns.md").read_text()
    assert [name for name in FIELDS if f"`{name}`" not in text] == ["name"]
    assert not [key for key in TERMS if f"`{key}:" not in text]
