"""The tasks of docs/how-to.md from start to end at 80×24, by keys that the screen or the palette names.

Applying a saving is in test_insight.py.
"""

import csv

from blobtui.changes.tier import SetTier
from blobtui.model.address import Address
from blobtui.ui.actions import ACTIONS
from blobtui.viewer import following
from tests.support.accounts import change
from tests.support.pilot import browsing
from tests.support.policies import rule

SMALL = (80, 24)


def names(service):
    return sorted(
        name for name, history in service.account.containers["box"].histories.items() if history.base
    )


async def from_palette(user, words):
    await user.press("ctrl+p")
    await user.type(words)
    await user.press("enter")


async def test_every_key_is_on_the_first_screen_of_the_help(wire):
    async with browsing(wire.client(), "az://box/", size=SMALL) as user:
        await user.see("? Help")
        await user.press("?")
        await user.see("PgDn Filter terms")
        shown = user.words.split()
        missing = [name for name in ACTIONS if user.app.keys[name].replace("Backspace", "Bksp") not in shown]
        assert missing == ["previous_pane"]
        await user.press("pagedown")
        await user.see("larger:1GB", "the opposite")


async def test_get_a_backup_out_of_archive_and_onto_disk(service, wire, clock, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    service.add_blob("box", "db.bak", b"the backup", tier="Archive")
    async with browsing(wire.client(), "az://box/db.bak", size=SMALL) as user:
        await user.see("t Tier")
        await user.press("t")
        await user.see("Archive → Hot")
        await user.press("ctrl+s")
        await user.see("Press w to follow it")
        await user.settled()
        await user.press("w")
        await user.see("d Download")
        await user.press("d")
        await user.see("To folder")
        await user.press("ctrl+s")
        await user.lose("To folder")
        clock.advance(16 * 3600)
        await user.see("1 downloaded", "1 done")
    assert (tmp_path / "db.bak").read_bytes() == b"the backup"


async def test_hand_over_the_unprotected_blobs_and_protect_them(sample, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with browsing(sample.client(), "az://legal/", size=SMALL) as user:
        await from_palette(user, "unprotected")
        await user.see("Unprotected 6", "The scan was complete", "X exports the list")
        await user.press("enter")
        await user.settled()
        await user.press("X")
        await user.see("To file")
        await user.type("unprotected.csv")
        await user.press("ctrl+s")
        await user.settled()
        with open("unprotected.csv", encoding="utf-8-sig") as file:
            assert [row["retention"] for row in csv.DictReader(file)] == ["none"] * 6
        await user.press("ctrl+a", "i")
        await user.see("Keep until")
        await user.press(*"+1y", "ctrl+s")
        await user.apply_review()
        await user.see("Done")
        await user.settled()
        await user.press("escape", "escape")
        await user.see("Unprotected 0", "Unlocked 7", "The scan was complete")


async def test_find_out_why_a_blob_has_not_moved_to_cool(service, wire):
    service.account.lifecycle_rules = [rule("old-logs", "box/logs/*", tierToCool=30)]
    service.add_blob("box", "logs/a.log", age_days=60)
    options = {"size": SMALL, "simulator": service.transport()}
    async with browsing(wire.client(), "az://box/logs/a.log", **options) as user:
        await from_palette(user, "why")
        await user.see("a.log Rule old-logs", "ordinary character")


async def test_follow_a_log_and_search_it(azurite, monkeypatch):
    monkeypatch.setattr(following, "SECONDS_BETWEEN_POLLS", 0.02)
    address = azurite.put("app.log", b"ERROR early\n" + b"fine\n" * 50, blob_type="AppendBlob")
    async with browsing(azurite.client(), address, size=SMALL) as user:
        await from_palette(user, "follow")
        await user.see("F Follow", "? Help")
        await user.press("F")
        await user.see("Following")
        azurite.blob("app.log").append_block(b"ERROR late\n" + b"fine\n" * 50 + b"the end\n")
        await user.see("the end")
        await user.press("/", *"error", "enter")
        await user.see("ERROR late")
        await user.press("N")
        await user.see("ERROR early")
        await user.press("?")
        await user.see("Turn wrapping off or on")


async def test_rename_a_folder_and_undo_that(service, wire):
    for name in ("old/a", "old/in/b"):
        service.add_blob("box", name, name.encode())
    async with browsing(wire.client(), "az://box/", size=SMALL) as user:
        await from_palette(user, "rename")
        await user.see("Move to")
        await user.press("ctrl+u")
        await user.type("box/new")
        await user.press("ctrl+s")
        await user.see("Move 2 blobs to box/new/")
        await user.apply_review()
        await user.see("Press u to undo")
        await user.settled()
        assert names(service) == ["new/a", "new/in/b"]
        await user.press("u")
        await user.apply_review()
        await user.settled()
        await user.see("old/", "Undid it for 2 blobs")
    assert names(service) == ["old/a", "old/in/b"]


async def test_hand_on_the_reports_and_the_log(service, wire, tmp_path, monkeypatch):
    async def exported(key, ready):
        await user.press(key)
        await user.see(ready)
        await user.lose("measuring")
        await user.press("X")
        await user.see("To file")
        await user.press("ctrl+s")
        await user.lose("To file")
        await user.press("escape")
        (file,) = tmp_path.iterdir()
        rows = list(csv.DictReader(file.read_text("utf-8-sig").splitlines()))
        file.unlink()
        return rows

    monkeypatch.chdir(tmp_path)
    service.account.lifecycle_rules = [rule("old", tierToCold=30)]
    service.add_blob("box", "raw/a", size=2**40, age_days=100)
    async with browsing(wire.client(), "az://box/", size=SMALL, simulator=service.transport()) as user:
        assert [(row["name"], row["hot_size"]) for row in await exported("S", "Total")] == [
            (name, str(2**40)) for name in ("raw/", "")
        ]
        kinds = [row["type"] for row in await exported("$", "Pays back")]
        assert kinds[:2] == ["Storage", "Saving"] and "Total" in kinds
        assert [row["action"] for row in await exported("L", "By rule")] == ["tierToCold"]
        await change(user.app.session, Address("box", "raw/a"), SetTier("Cool"))
        (line,) = await exported("J", "1 done")
        assert (line["name"], line["identity"], line["after"]) == ("raw/a", "account key", '{"tier": "Cool"}')
