"""Moving and copying by their keys, and editing in a real editor on a pseudo-terminal."""

import shlex
import sys

import pytest

from blobtui.settings import Settings
from blobtui.ui.connect.address_field import DestinationField
from tests.support.accounts import refusal
from tests.support.pilot import browsing
from tests.support.terminal import BLOBTUI, CTRL_S, ESCAPE, Terminal

#: An editor that reads a line from the terminal, and puts it in place of "old".
EDITOR = """
import pathlib, sys
path = pathlib.Path(sys.argv[1])
path.write_text(path.read_text().replace("old", input("New word: ")))
"""


async def name_destination(user, key, text):
    await user.press(key)
    await user.see("to ")
    await user.until(lambda: isinstance(user.app.focused, DestinationField), "the field")
    await user.press("ctrl+u")
    await user.type(text)


@pytest.mark.parametrize(("key", "left"), [("C", ["sales/a", "sales2/a"]), ("M", ["sales2/a"])])
async def test_a_folder_takes_the_name_that_is_typed(azurite, key, left):
    azurite.put("sales/a")
    container = azurite.folder.container
    async with browsing(azurite.client(), azurite.folder) as user:
        await name_destination(user, key, f"{container}/sales2/")
        await user.press("ctrl+s")
        await user.apply_review()
        await user.see("Copied" if key == "C" else "Moved", f"sales/a to {container}/sales2/")
        await user.settled()
        assert list(azurite.container.list_blob_names()) == left
        await user.press("u")
        await user.apply_review()
        await user.until(lambda: list(azurite.container.list_blob_names()) == ["sales/a"], "the undo")


async def test_a_rename_is_previewed_as_it_is_typed(wire):
    wire.service.add_blob("box", "a.txt", b"1")
    async with browsing(wire.client(), "az://box/a.txt") as user:
        await name_destination(user, "M", "nowhere/a.txt")
        await user.see("The container nowhere does not exist")
        await user.press("ctrl+u")
        await user.type("https://other.blob.core.windows.net/box/a.txt")
        await user.see("between accounts is not supported")
        await user.press("f2")
        await user.see("Copied: AzCopy command")
        assert user.app.clipboard.startswith(
            f"azcopy copy {wire.client().endpoint.url}/box/a.txt https://other."
        )
        await user.press("escape", "ctrl+u")
        await user.type("box/b?sv=1&sig=Zq")
        await user.see("The destination holds a SAS")
        await user.lose("sig=Zq")
        await user.press("ctrl+u")
        await user.type("box/b.txt")
        await user.see("Move to box/b.txt", "can be undone")
        await user.press("f1")
        await user.see("creation time do not move")
        await user.press("escape")
        assert not wire.writes
        await user.press("ctrl+s")
        await user.see("Done", "b.txt")
        await user.settled()
        assert user.table.listing.store.names == ["b.txt"]


@pytest.fixture
def editing(tmp_path):
    def editing(account):
        (script := tmp_path / "an editor.py").write_text(EDITOR)
        account.put("app.ini", "word=old\r\ncity=Köln\r\n".encode("cp1252"), metadata={"Key": "v"})
        env = {
            "AZURE_STORAGE_CONNECTION_STRING": account.connection_string,
            "VISUAL": "",
            "EDITOR": shlex.join([sys.executable, str(script)]),
            "TMPDIR": str(tmp_path),
        }
        terminal = Terminal(BLOBTUI, f"az://{account.folder.container}/app.ini", env=env)
        terminal.see("▌ app.ini")
        terminal.send("O")
        terminal.see("New word:")
        return terminal

    return editing


def test_an_edit_is_shown_as_a_diff_and_saved_in_the_blobs_own_form(azurite, editing, tmp_path):
    with editing(azurite) as terminal:
        terminal.send("new\n")
        terminal.see("-word=old", "+word=new", "city=Köln", "can be undone")
        terminal.send(CTRL_S)
        terminal.see("Saved")
        terminal.until(lambda: not list(tmp_path.glob("blobtui-edit-*")), "the file to go")
    assert azurite.blob("app.ini").download_blob().readall() == "word=new\r\ncity=Köln\r\n".encode("cp1252")
    assert azurite.properties("app.ini").metadata == {"Key": "v"}


@pytest.mark.parametrize(
    "trouble", ["written while editing", "written in the review", "refused", "cancelled"]
)
def test_an_edit_that_is_not_saved_is_kept(served, editing, tmp_path, trouble):
    with editing(served) as terminal:
        if trouble == "written while editing":
            served.put("app.ini", b"theirs")
        terminal.send("mine\n")
        if trouble != "written while editing":
            terminal.see("+word=mine")
            if trouble == "written in the review":
                served.put("app.ini", b"theirs")
            elif trouble == "refused":
                served.meddle = lambda r, forward: refusal(409, "Odd") if r.method == "PUT" else forward(r)
            terminal.send(ESCAPE if trouble == "cancelled" else CTRL_S)
        terminal.see("Your text is kept in:")
        (kept,) = tmp_path.glob("blobtui-edit-*/app.ini")
        left = terminal.text.partition("Your text is kept in:")[0].rpartition("\n")[2]

        def unwrapped():
            return "".join(line[len(left) :].partition("│")[0].strip() for line in terminal.screen.display)

        terminal.until(lambda: str(kept) in unwrapped(), "the path")
    assert kept.read_text() == "word=mine\ncity=Köln\n"
    assert b"mine" not in served.blob("app.ini").download_blob().readall()


async def test_no_editor_opens_on_what_cannot_be_written(wire, monkeypatch):
    monkeypatch.setenv("VISUAL", sys.executable)
    wire.service.add_blob("box", "a.txt", b"text", lease_id="11111111-2222-3333-4444-555555555555")
    async with browsing(wire.client(), "az://box/a.txt") as user:
        await user.press("O")
        await user.see("cannot be written: leased")


async def test_a_users_own_binding_wins_over_a_newer_default(wire):
    wire.service.add_blob("box", "a.txt", b"text")
    settings = Settings(keys={"metadata": "M", "tags": "O"})
    async with browsing(wire.client(), "az://box/a.txt", settings=settings) as user:
        await user.press("M")
        await user.see("8,192 bytes")
        await user.press("escape")
        await user.back_in_browser()
        await user.press("?")
        await user.see("Ctrl+P Move or rename")
        await user.press("escape")
        await user.back_in_browser()
        await user.press("ctrl+p")
        await user.type("move or rename")
        await user.press("enter")
        await user.see("Move to")


async def test_an_edit_that_breaks_json_is_warned_of_first(service, wire, monkeypatch):
    async def drop_a_brace(app, command, path):
        path.write_text('{"a": 2')
        return 0

    monkeypatch.setenv("VISUAL", sys.executable)
    monkeypatch.setattr("blobtui.ui.files.edit.run_editor", drop_a_brace)
    service.add_blob("box", "a.json", b'{"a": 1}')
    async with browsing(wire.client(), "az://box/a.json", size=(80, 24)) as user:
        await user.press("O")
        await user.see("can be undone ! It was valid JSON, and no longer is")
        await user.pilot.click("#discard")
        await user.back_in_browser()
