"""Each blob below a folder with its whole history, and the dates that are worked out from it."""

from dataclasses import replace

import pytest

from blobtui.catalog.live.timelines import timelines
from blobtui.model.address import Folder
from blobtui.rest import files
from blobtui.rest.listing import paging

DAY = 86_400


async def listed(client, **options):
    pages = timelines(client, Folder("kept"), **options)
    return {each.address.name: each async for page in pages for each in page}


def ages(blobs, clock):
    return [blob.superseded and round((clock() - blob.superseded.timestamp()) / DAY) for blob in blobs]


@pytest.mark.parametrize("page_size", [2, 5000])
@pytest.mark.parametrize(("soft_delete_days", "after_pruning"), [(None, [1]), (7, [200, 1])])
async def test_a_version_is_dated_by_the_next_that_is_left(
    service, wire, clock, monkeypatch, page_size, soft_delete_days, after_pruning
):
    monkeypatch.setattr(paging, "LARGEST_PAGE", page_size)
    service.add_container("kept", versioning=True, soft_delete_days=soft_delete_days)
    for name in ("a", "a/below", "gone"):
        for days in (400, 200, 1):
            service.add_blob("kept", name, b"x", age_days=days)
    client = wire.client()
    gone = (await listed(client))["gone"].current
    await files.delete_blob(client, gone.address, gone.etag, with_snapshots=False)

    found = await listed(client)
    assert ages(found["a"].versions, clock) == [200, 1]
    assert found["a"].last_copy is None
    assert ages(found["gone"].versions, clock) == [200, 1, None]
    assert [blob.is_last_copy for blob in found["gone"].versions] == [False, False, True]
    assert found["gone"].last_copy.address == replace(gone.address, version=gone.version_id)
    assert list(await listed(client, recursive=False)) == ["a", "gone"]

    for blob in (found["a"].versions[1], found["gone"].versions[2]):
        await files.delete_blob(client, blob.address, blob.etag, with_snapshots=False)
    found = await listed(client)
    assert ages(found["a"].versions, clock) == after_pruning
    assert found["gone"].last_copy is found["gone"].versions[1]
    assert found["gone"].last_copy.is_last_copy


async def test_soft_delete_dates_a_deletion(service, wire, clock):
    service.add_container("kept", soft_delete_days=7)
    service.add_blob("kept", "a", b"x", age_days=9)
    client = wire.client()
    blob = (await listed(client))["a"].current
    await files.delete_blob(client, blob.address, blob.etag, with_snapshots=False)
    found = (await listed(client))["a"]
    assert found.current is None
    assert [each.deleted_time.timestamp() for each in found.soft_deleted] == [int(clock())]
