"""Columns, the audit, exports, and the editors that open on what a selection has."""

import csv
import json

import pytest

from blobtui.connect.connection import Request
from blobtui.model.errors import InvalidInput
from blobtui.settings import Settings
from blobtui.ui.app import BlobApp
from tests.support.accounts import refusal
from tests.support.pilot import browsing

BOX = "az://box/"


@pytest.fixture
def tagged(service, wire):
    for number, env in enumerate(["prod", "dev", "prod", None]):
        tags = {"env": env} if env else {}
        service.add_blob("box", f"b{number}", b"x" * number, tags=tags, metadata={"Owner": f"={number}"})
    return wire


def names(user):
    return [user.table.listing.store.names[number] for number in user.table.view]


async def export_to(user, path):
    await user.press("X")
    await user.see("To file")
    await user.type(str(path))
    await user.press("ctrl+s")


async def test_a_chosen_column_shows_sorts_filters_and_follows_an_edit(tagged):
    async with browsing(tagged.client(), BOX, size=(80, 24)) as user:
        await user.press("o")
        await user.see("[ ] tag:env", "[ ] meta:Owner")
        await user.press("j", "j", "space", "j", "space")
        await user.see('columns = ["size", "tier", "tag:env"]')
        await user.press("enter")
        await user.settled()
        await user.see("b1 1 B Hot dev")
        asked = len(tagged.requests)
        await user.press("s", "1")
        await user.until(lambda: names(user) == ["b1", "b0", "b2", "b3"])
        await user.press("/", *"tag:env=p")
        await user.see("Tab tag:env=prod")
        await user.press("tab", "enter")
        await user.until(lambda: names(user) == ["b0", "b2"])
        assert len(tagged.requests) == asked + 1  # for the completion
        await user.press("T")
        await user.see("1 of 10 tags")
        await user.press("up", "tab", *"qa", "ctrl+s")
        await user.see("b0 0 B Hot qa")


async def test_a_wide_terminal_fills_its_width_and_chosen_columns_fold_the_panes(tagged):
    async with browsing(tagged.client(), BOX, size=(200, 50)) as user:
        await user.see("Modified Content type", "application/octe")
    columns = Settings(columns=["size, created", "tag:env", "meta:owner"])
    async with browsing(tagged.client(), BOX, settings=columns) as user:
        await user.see("Created tag:env meta:owner", "dev =1")
        assert not user.app.browser.folders.display
    with pytest.raises(InvalidInput, match=r"'columns' in .*config.toml: 'sise' is not a column"):
        BlobApp(Settings(columns=["sise"]), None, Request())


async def test_a_column_that_may_not_be_read_leaves_the_rest_working(tagged):
    denied = refusal(403, "AuthorizationPermissionMismatch")
    tagged.meddle = lambda r, forward: denied if "tags" in r.url.params.get("include", "") else forward(r)
    async with browsing(tagged.client(), BOX, settings=Settings(columns=["tag:env", "meta:owner"])) as user:
        await user.see("b1 unreadable =1", "Tags cannot be read")
        await user.press("/")
        await user.type("-tag:env")
        await user.see("failed")
        assert not user.table.count


async def test_export_has_the_views_columns_filter_and_order(tagged, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("mine")
    async with browsing(tagged.client(), BOX, settings=Settings(columns=["size", "meta:owner"])) as user:
        await user.press("s", "s", "/", *"-b2", "enter")
        await export_to(user, path)
        await user.see("Replace the file?")
        await user.press("enter")
        await user.see("To file")
        assert path.read_text() == "mine"
        await user.press("ctrl+s")
        await user.see("Replace the file?")
        await user.press("ctrl+s")
        await user.see("Wrote 3 rows")
    assert list(csv.reader(path.read_text("utf-8").splitlines())) == [
        ["\ufeffname", "size", "meta:owner", "container"],
        *([f"b{number}", str(number), f"'={number}", "box"] for number in (3, 1, 0)),
    ]


async def test_export_takes_rows_that_are_not_loaded_and_leaves_no_half_file(tagged, tmp_path):
    async with browsing(tagged.client(), BOX, settings=Settings(row_limit=2)) as user:
        await export_to(user, tmp_path / "all.jsonl")
        await user.see("Wrote 4 rows")
        tagged.meddle = lambda request, forward: refusal(403, "AuthorizationFailure")
        await user.back_in_browser()
        await export_to(user, tmp_path / "none.csv")
        await user.see("✗")
    assert [path.name for path in tmp_path.iterdir()] == ["all.jsonl"]
    rows = [json.loads(line) for line in (tmp_path / "all.jsonl").read_text().splitlines()]
    assert [row["name"] for row in rows] == ["b0", "b1", "b2", "b3"] and rows[0]["modified"].endswith("Z")
    assert "rehydrating_to" in rows[0]  # or applying the export would archive a rehydrated blob again


async def test_from_the_audit_to_a_hold_on_each_unprotected_version(sample, tmp_path):
    async with browsing(sample.client(), "az://legal/") as user:
        await user.press("a")
        await user.see("Unprotected 6", "Locked 1", "90 days to 1 year 1", "The scan was complete")
        await export_to(user, tmp_path / "audit.csv")
        await user.see("Wrote 9 rows", "Unprotected 6")
        await user.press("enter")
        await user.settled()
        await user.see("is:unprotected below legal/", "Retention Mode Retain until Hold")
        await user.press("i")
        await user.see("(version ", "Nothing is changed yet")
        assert "no longer matches" not in user.words
        await user.press("escape")
        await user.back_in_browser()
        await user.press("space", "space", "space", "i")
        await user.see("1 blob and 2 versions", "Keep until")
        await user.press("tab", "tab", "left", "ctrl+s")
        await user.see("3 blobs ·")
        assert user.app.screen.plan.versions_left_out == 0
        await user.apply_review()
        await user.settled()
        await user.see("3 marked", "none yes")
        await user.press("J")
        await user.see("3 done")
        await user.press("X")
        await user.see("To file")
        await user.type(str(tmp_path / "job.csv"))
        await user.press("up", "up", "right", "ctrl+s")
        await user.see("Wrote 3 rows")
        await user.press("escape", "a")
        await user.see("Unprotected 3", "Held 4")
    steps = list(csv.DictReader((tmp_path / "job.csv").read_text("utf-8-sig").splitlines()))
    assert [(step["name"], step["outcome"], bool(step["version_id"])) for step in steps] == [
        ("contracts/msa-2026.pdf", "done", is_previous) for is_previous in (True, True, False)
    ]


async def test_the_bulk_editor_opens_on_what_is_there_and_renames_a_key(azurite):
    tags = [{"env": "prod"}, {"env": "dev"}, {"env": "prod", "stage": "other"}, {}]
    blobs = [azurite.put(f"b{number}", tags=each) for number, each in enumerate(tags)]

    def witnessed():
        return [azurite.blob(blob).get_blob_tags() for blob in blobs]

    async with browsing(azurite.client(), azurite.folder) as user:
        await user.press("ctrl+a", "T")
        await user.see("env prod on 2 of 4, 1 differ", "stage other on 1 of 4", "Nothing is changed yet")
        await user.press("up", "up", *"stage")
        await user.see("rename env to stage")
        await user.press("ctrl+s")
        await user.see("1 skipped: it has the new name already")
        await user.apply_review()
        await user.settled()
        assert witnessed() == [{"stage": "prod"}, {"stage": "dev"}, tags[2], {}]
        await user.press("u")
        await user.apply_review()
        await user.settled()
        assert witnessed() == tags
        await user.press("T")  # the marks are still there
        await user.see("on 2 of 4")
        await user.press("up", "ctrl+r", "up", "ctrl+o")
        await user.see("Edit tags: env=prod, remove stage")
        await user.press("ctrl+s")
        await user.apply_review()
        await user.settled()
        assert witnessed() == [{"env": "prod"}] * 4
