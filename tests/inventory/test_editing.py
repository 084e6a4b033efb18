"""A report only nominates. Azurite has the live blobs, and the official SDK is the witness."""

import pytest

from blobtui.changes import exports
from blobtui.cli import editing
from tests.inventory.reports import row, run_files, save


@pytest.fixture
def connected(azurite, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", azurite.connection_string)
    return azurite


def test_each_blob_is_read_and_tested_again(connected, blobtui, tmp_path):
    for name, content in {"same": b"1234", "shrunk": b"1", "grown": b"1234", "newer": b"1234"}.items():
        connected.put(f"d/{name}", content)
    sizes = {"same": 4, "shrunk": 4, "grown": 1, "gone": 4}
    save(tmp_path, run_files([row(f"{connected.folder}d/{name}", size) for name, size in sizes.items()]))
    arguments = (f"az://{connected.folder}", "-r", "--filter", "larger:2", "--inventory", tmp_path)
    result = blobtui("set", *arguments, "--tag", "big=yes", "--yes")
    assert result.code == 0, result.err
    told = result.out + result.err
    assert "no longer matches larger:2" in told and "exist" in told and "inventory report" in told
    assert [blob.name for blob in connected.container.list_blobs(include="tags") if blob.tags] == ["d/same"]


def test_a_very_large_plan_is_offered_the_rule_first(connected, blobtui, tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "VERY_LARGE", 1)
    for name in "ab":
        connected.put(name)
    save(tmp_path, run_files([row(f"{connected.folder}{name}") for name in "ab"]))
    arguments = ("set", f"az://{connected.folder}", "-r", "--inventory", tmp_path)
    assert "lifecycle rule" not in blobtui(*arguments, "--tag", "a=b", "--dry-run").err
    assert "The report names 2 blobs" in blobtui(*arguments, "--tier", "Cool", "--dry-run").err
    monkeypatch.setattr(editing.console, "is_interactive", lambda: True)
    monkeypatch.setattr(editing.console, "ask", lambda question, word="": "rule" in question)
    assert '"tierToCool"' in blobtui(*arguments, "--tier", "Cool").out
    assert connected.properties("a").blob_tier == "Hot"


def test_a_report_of_another_account_nominates_nothing(served, blobtui, tmp_path, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", served.connection_string)
    served.put("a")
    served.requests.clear()
    save(tmp_path, run_files([row(f"{served.folder}a")], endpoint="https://other.blob.core.windows.net"))
    arguments = (f"az://{served.folder}", "--inventory", tmp_path)
    assert blobtui("cost", *arguments).code == 0
    assert blobtui("set", *arguments, "--tier", "Cool", "--yes").code == 2
    named = blobtui("set", *arguments, "--tier", "Cool", "--yes", "--endpoint", served.url)
    assert named.code == 2 and "The report is of the account other" in named.err
    assert not served.requests
