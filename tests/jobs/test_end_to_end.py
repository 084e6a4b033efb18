"""The installed wheel in a terminal, against Azurite, with the official SDK editing beside it."""

import threading

import httpx

from tests.support.server import Stall, serve
from tests.support.terminal import ENTER, Terminal, installed

COUNT, WRITES_BEFORE_STALL = 90, 20


def test_a_filtered_bulk_edit_is_planned_interrupted_resumed_and_undone(azurite, tmp_path):
    def relay(request):
        """Azurite's own answer, except that some writes land and are never answered."""
        url = httpx.URL(azurite.url).copy_with(raw_path=request.extensions["target"])
        with upstream.stream(
            request.method, url, headers=request.headers.raw, content=request.content
        ) as reply:
            response = httpx.Response(reply.status_code, headers=reply.headers.raw, content=reply.read())
        if request.method == "PUT":
            writes.append(request)
            if stalling.is_set() and len(writes) > WRITES_BEFORE_STALL:
                raise Stall
        return response

    def state():
        blobs = azurite.container.list_blobs(include=["tags", "metadata"])
        return {blob.name: (blob.blob_tier, blob.tags, blob.metadata) for blob in blobs}

    def blobtui(*args):
        return Terminal(program, *args, env=env, cwd=tmp_path, size=(140, 60))

    program, writes, stalling = installed("blobtui"), [], threading.Event()
    for number in range(COUNT):
        azurite.put(f"{number:02}", tags={"state": "old"}, metadata={"Owner": "me"})
    azurite.put("unrelated", tags={"state": "live"})
    expected = state()
    stalling.set()
    with httpx.Client(trust_env=False) as upstream, serve(relay) as server:
        connection = azurite.connection_string.replace(azurite.url, f"{server.url}/{azurite.name}")
        env = {"AZURE_STORAGE_CONNECTION_STRING": connection}
        edit = [
            "--filter",
            "tag:state=old",
            "--metadata",
            "checked=yes",
            "--tag",
            "state=done",
            "--tier",
            "Cool",
        ]
        with blobtui("set", f"az://{azurite.folder}", *edit) as terminal:
            terminal.see(f"{COUNT} blobs", "[y/N]")
            azurite.put("00", b"rewritten", tags={"state": "live"})
            expected["00"] = state()["00"]
            terminal.send("y", ENTER)
            terminal.until(lambda: len(writes) > WRITES_BEFORE_STALL + 5)
            terminal.send("\x03")
            assert terminal.exit_code() == 130 and "may have been made" in terminal.text
        stalling.clear()

        azurite.blob("89").set_blob_tags({"state": "live"})
        azurite.blob("88").set_blob_metadata({"Owner": "me", "theirs": "1"})
        expected["89"] = ("Hot", {"state": "live"}, {"Owner": "me"})
        expected["88"] = ("Hot", {"state": "old"}, {"Owner": "me", "theirs": "1"})
        with blobtui("jobs", "resume") as terminal:
            terminal.see("Resume it?")
            terminal.send("y", ENTER)
            assert terminal.exit_code() == 0
            assert "88 done, 2 skipped" in terminal.text and f"{azurite.folder}89" in terminal.text
        untouched = [name for name, found in state().items() if found == expected[name]]
        assert untouched == ["00", "89", "unrelated"]
        assert state()["88"] == ("Cool", {"state": "done"}, {"Owner": "me", "theirs": "1", "checked": "yes"})

        azurite.blob("50").set_blob_tags({"state": "done", "theirs": "1"})
        expected["50"] = ("Hot", {"state": "old", "theirs": "1"}, {"Owner": "me"})
        with blobtui(f"az://{azurite.folder}") as terminal:
            terminal.see("91 blobs")
            terminal.send("u")
            terminal.see("Undo job 1", "88 blobs")
            terminal.lose("Planning")
            terminal.send("\x13")
            terminal.see("Undid it for 88 blobs")
            terminal.send("J")
            terminal.see("UTC  undone")
    assert state() == expected
