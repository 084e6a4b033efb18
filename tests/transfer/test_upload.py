import hashlib
import random

import pytest

from blobtui.changes.upload import BLOB_EXISTS
from blobtui.rest import Address
from blobtui.rest.address import Folder
from blobtui.transfer import upload
from tests.support.accounts import carry_out, plan_undo, plan_upload, reasons, session_on, undo

CONTENT = random.Random(0).randbytes(20_500)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(upload, "BLOCK", 1000)


@pytest.fixture
async def live(account):
    session = session_on(account.client())
    yield session
    await session.close()


async def test_a_folder_goes_up_with_types_md5_and_tier(account, live, tmp_path):
    (source := tmp_path / "site" / "sub dir").mkdir(parents=True)
    files = {"site/big.tar.gz": CONTENT, "site/sub dir/a#1.json": b"{}", "site/empty": b""}
    for name, content in {**files, "site/dot.": b"", "site/back\\slash": b""}.items():
        (tmp_path / name).write_bytes(content)
    (source / "link").symlink_to("/etc")
    planned = await plan_upload(live, tmp_path / "site", Folder(account.folder.container, "www/"), "Cool")
    assert planned.skipped.total() == 3
    run = await carry_out(live, planned)
    for name, content in files.items():
        found = account.properties(f"www/{name}")
        assert (found.blob_tier, bytes(found.content_settings.content_md5)) == (
            "Cool",
            hashlib.md5(content).digest(),
        )
        assert account.blob(f"www/{name}").download_blob().readall() == content
    assert [blob.content_settings.content_type for blob in account.container.list_blobs()] == [
        "application/gzip",
        "application/octet-stream",
        "application/json",
    ]
    await undo(live, run)
    assert not list(account.container.list_blob_names())


@pytest.mark.parametrize("content", [b"small", CONTENT], ids=["one-request", "blocks"])
async def test_nothing_is_overwritten_silently(account, live, tmp_path, content):
    (path := tmp_path / "b").write_bytes(content)
    planned = await plan_upload(live, path, account.folder)
    account.put("b", b"precious", metadata={"Key": "v"}, tags={"t": "1"})
    assert (await carry_out(live, planned)).job.skipped == 1
    assert reasons(await plan_upload(live, path, account.folder)) == {BLOB_EXISTS: 1}
    assert account.blob("b").download_blob().readall() == b"precious"
    run = await carry_out(live, await plan_upload(live, path, account.folder, overwrite=True))
    assert account.blob("b").download_blob().readall() == content
    assert (account.properties("b").metadata, account.blob("b").get_blob_tags()) == ({"Key": "v"}, {"t": "1"})
    assert not (await plan_undo(live, run)).steps


async def test_a_file_that_changes_while_it_is_read_is_not_committed(wire, session, tmp_path):
    (path := tmp_path / "b").write_bytes(CONTENT)
    planned = await plan_upload(session, path, Folder("box"))

    def append(request, forward):
        with path.open("ab") as file:
            file.write(b"more")
        return forward(request)

    wire.meddle = append
    assert "file changed" in (await carry_out(session, planned)).error.cause
    assert not [request for request in wire.writes if request.url.params.get("comp") != "block"]


async def test_an_overwrite_with_versioning_is_undone(service, session, tmp_path, clock):
    service.add_container("kept", versioning=True)
    service.add_blob("kept", "b", b"old")
    clock.advance(5)
    (path := tmp_path / "b").write_bytes(b"newer")
    await undo(
        session, await carry_out(session, await plan_upload(session, path, Folder("kept"), overwrite=True))
    )
    assert (await session.client.get_blob(Address("kept", "b"))).size == 3


async def test_a_write_only_credential_can_upload_but_not_overwrite(service, session, tmp_path):
    service.add_blob("box", "taken", b"precious")
    service.denied = {"r", "l"}
    for name, done in (("new", 1), ("taken", 0)):
        (tmp_path / name).write_bytes(b"1")
        assert (
            await carry_out(session, await plan_upload(session, tmp_path / name, Folder("box")))
        ).job.done == done
    service.denied = set()
    assert (await session.client.get_blob(Address("box", "taken"))).size == 8
