"""`restore --as-of`."""

import json
import re
import time
from datetime import UTC, datetime

import pytest

from tests.as_of.support import Writer


def test_snapshots_are_put_back_on_azurite(blobtui, azurite):
    """Azurite has neither versions nor soft delete."""

    def state():
        blobs = azurite.container.list_blobs(include=["metadata", "tags"])
        return [(b.name, azurite.blob(b).download_blob().readall(), b.metadata, b.tags) for b in blobs]

    for name in ("d/a", "d/lost", "d/same"):
        azurite.put(name, b"good", metadata={"Release": "1"})
    azurite.blob("d/a").create_snapshot()
    good, moment = state(), int(time.time()) + 1
    while time.time() < moment:  # its dates are in whole seconds
        time.sleep(0.02)
    for name in ("d/a", "d/lost", "d/new"):
        azurite.put(name, b"bad", metadata={"Release": "2"})
    bad = state()
    command = [
        "restore",
        f"{azurite.container.url}/d/",
        "--as-of",
        datetime.fromtimestamp(moment, UTC),
        "--yes",
    ]
    result = blobtui(*command)
    assert (result.code, state()) == (0, [good[0], *bad[1:]]), result
    assert "These blobs have no versions" in result.out
    again = blobtui(*command, "--json")
    assert {line["name"]: line["reason"] for line in map(json.loads, again.out.splitlines())} == {
        "d/a": "unchanged",
        "d/lost": "created since, and left",  # unlike Azure, it gives an overwrite a new creation time
        "d/new": "created since, and left",
        "d/same": "unchanged",
    }
    assert blobtui("jobs", "undo", "--yes").code == 0 and state() == bad


def test_the_moment_before_the_last_run_of_writes_is_offered_and_works(blobtui, simulated, service, clock):
    service.add_container("box", soft_delete_days=7)
    writer = Writer(service)
    clock.advance(-600)
    for text in ("good", "bad"):
        writer.mark()
        for name in ("d/a", "d/deleted", "d/sub/b"):
            writer.put(name, text)
    writer.delete("d/deleted")
    looked = blobtui("restore", "az://box/d/", "--as-of", "now", "--dry-run")
    assert looked.code == 0 and "Add -r" in looked.out
    moment = re.search(r"(\S+) +9 min ago +3 writes", looked.out)[1]
    result = blobtui("restore", "az://box/d", "-r", "--as-of", moment, "--yes")
    assert result.code == 0 and "Job 2" in result.out
    assert {writer.text(name) for name in ("d/a", "d/deleted", "d/sub/b")} == {"good"}


@pytest.mark.parametrize(
    ("args", "code", "words"),
    [
        (["az://box/d/", "--as-of", "2999-01-01"], 2, "in the future"),
        (["az://box/d/", "--as-of", ""], 2, "empty"),
        (["az://box/d/", "--include-deleted"], 2, "goes with --as-of"),
        (["az://box/d/", "--as-of", "2h", "--filter", "tier:hot"], 2, "only on names"),
        (["URL/box/d/a?snapshot=2026-01-01T00:00:00.0000000Z", "--as-of", "2h"], 2, "names a version"),
        (["az://box/typo/", "--as-of", "2h"], 1, "There are no blobs"),
        (["az://box/d", "--as-of", "2h"], 1, "add -r"),
        (["az://box/d/", "--as-of", "2h"], 1, "no version that old"),
    ],
)
def test_what_cannot_go_back_says_why(blobtui, simulated, service, args, code, words):
    service.add_blob("box", "d/a", age_days=9)
    Writer(service).send("PUT", "d/a", "comp=metadata")
    result = blobtui("restore", args[0].replace("URL", simulated.url), *args[1:], "--yes")
    assert result.code == code and words in result.out + result.err
