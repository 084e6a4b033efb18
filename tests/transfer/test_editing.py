"""Editing a blob's text in a local file, and writing it back."""

import hashlib
import stat
import tempfile

import pytest
from azure.storage.blob import ContentSettings

from blobtui.changes.replace_text import ReplaceText
from blobtui.rest import Address, InvalidInput
from blobtui.transfer.editing import MAX_EDITED, copy_for_editing
from tests.support.accounts import change, plan, reasons, session_on, undo
from tests.support.systems import posix_only

BLOB = Address("box", "$(rm) -x.ini")


@pytest.fixture(autouse=True)
def temporary(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture
def copy_of(service, wire):
    async def copy_of(content, **options):
        service.add_blob("box", BLOB.name, content, **options)
        return await copy_for_editing(wire.client(), await wire.client().get_blob(BLOB))

    return copy_of


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
async def test_encoding_and_line_ends_are_kept(copy_of, encoding, newline):
    copy = await copy_of(f"city=Köln{newline}port=1{newline}".encode(encoding))
    assert copy.path.read_bytes() == "city=Köln\nport=1\n".encode() and copy.encode() == []
    copy.path.write_bytes("\ufeffcity=Köln\r\nport=2\nnew=é\n".encode())
    assert copy.encode() == ["@@ line 1", " city=Köln", "-port=1", "+port=2", "+new=é"]
    assert copy.encoded_path.read_bytes() == newline.join(["city=Köln", "port=2", "new=é", ""]).encode(
        encoding
    )


@posix_only
async def test_mixed_line_ends_stay_and_the_files_are_private(copy_of):
    copy = await copy_of(b"a\r\nb\nc")
    copy.path.write_bytes(copy.path.read_bytes() + b"\n")
    assert copy.encode()[-2:] == ["-c  (no line end)", "+c"]
    assert (copy.encoded_path.read_bytes(), copy.path.name) == (b"a\r\nb\nc\n", "__rm__-x.ini")
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (copy.path.parent, copy.path, copy.encoded_path)]
    assert modes == [0o700, 0o600, 0o600]


async def test_a_character_that_the_encoding_lacks_is_named(copy_of):
    copy = await copy_of("Köln\r\n".encode("cp1252"))
    copy.path.write_text("Köln\n日本\n")
    with pytest.raises(InvalidInput, match="Line 2 has '日'"):
        copy.encode()


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (bytes(range(256)), {}, "not text"),
        ("é".encode() * 50 + b"\xff", {}, "saving would change them"),
        (b"x" * (MAX_EDITED + 1), {}, "limit for editing, 2.0 MiB"),
        (b"log", {"blob_type": "AppendBlob"}, "block blobs"),
    ],
    ids=["binary", "broken", "large", "append"],
)
async def test_what_cannot_be_edited_safely_is_refused(copy_of, tmp_path, content, options, words):
    with pytest.raises(InvalidInput, match=words):
        await copy_of(content, **options)
    assert not list(tmp_path.iterdir())


async def test_only_the_content_changes_and_an_undo_brings_it_back(account, tmp_path):
    def seen():
        found = account.properties("a.txt")
        settings = {name: value for name, value in found.content_settings.items() if name != "content_md5"}
        return settings, found.metadata, account.blob("a.txt").get_blob_tags(), found.blob_tier

    settings = ContentSettings("application/x-ours; charset=utf-8", "identity", "de", "inline", "no-cache")
    address = account.put("a.txt", b"old", content_settings=settings, metadata={"Key": "v"}, tags={"t": "1"})
    account.blob("a.txt").set_standard_blob_tier("Cool")
    (path := tmp_path / "new").write_bytes(b"newer")
    session, before = session_on(account.client()), seen()
    edit = ReplaceText(str(path), over=account.properties("a.txt").etag)
    run = await change(session, address, edit)
    assert (account.blob("a.txt").download_blob().readall(), seen()) == (b"newer", before)
    assert account.properties("a.txt").content_settings.content_md5 == hashlib.md5(b"newer").digest()
    assert reasons(await plan(session, address, edit)) == {
        "someone else has written to it since it was opened": 1
    }
    await undo(session, run)
    assert (account.blob("a.txt").download_blob().readall(), seen()) == (b"old", before)
    await session.close()


@pytest.mark.parametrize(
    ("name", "local"),
    [("nul", "_nul"), ("logs/COM1.tar.txt", "_COM1.tar.txt"), ("-aux.c", "_aux.c"), ("null.c", "null.c")],
)
async def test_the_editor_never_gets_the_name_of_a_windows_device(service, wire, name, local):
    service.add_blob("box", name, b"text")
    copy = await copy_for_editing(wire.client(), await wire.client().get_blob(Address("box", name)))
    assert (copy.path.name, copy.path.read_bytes()) == (local, b"text")


@pytest.mark.parametrize(
    ("before", "after", "fault"),
    [
        ('{"a": 1}', '{"a": 1\n"b": 2}', "line 2, column 1"),
        ('{"a": 1}', '{"a": NaN}', "JSON has no NaN"),
        ('{"a": 1}\n{"a": 2}\n', '{"a": 1}\n{"a": 2\n', "line 2, column 8"),
        ('{"a": 1}', '{"a": 2}', ""),
        ("[section]\na=1", "[section]\na=2", ""),
    ],
)
async def test_json_that_the_edit_breaks_is_noticed(copy_of, before, after, fault):
    copy = await copy_of(before.encode())
    copy.path.write_text(after)
    assert fault in copy.broken_json() and bool(fault) == bool(copy.broken_json())
