"""The Smart tier on the wire: which requests carry the newer version, and how a refusal is explained."""

import pytest

from blobtui import demo
from blobtui.model.include import RowProperty
from blobtui.rest import Address, Conditions, InvalidInput, ServiceError, files
from blobtui.rest.batch import send_batch
from blobtui.rest.client import tier_call
from blobtui.rest.listing.blob_pages import ROWS
from tests.support.accounts import everything, refusal

BLOB = Address("box", "b")
USUAL, NEWER = "2025-11-05", "2026-04-06"
MIB, DAY = 2**20, 86_400


@pytest.fixture
def service(clock):
    service = demo.DemoService(clock, sku="Standard_ZRS")
    service.add_container("box")
    return service


def versions(wire):
    """Of the requests since this was last asked."""
    sent, wire.requests = wire.requests, []
    return [request.headers["x-ms-version"] for request in sent]


def refuse_newer_versions(request, forward):
    if request.headers["x-ms-version"] <= USUAL:
        return forward(request)
    return refusal(400, "InvalidHeaderValue", "" if request.method == "HEAD" else "Bad x-ms-version.")


@pytest.mark.parametrize(("tier", "version"), [("Smart", NEWER), ("Cool", USUAL)])
async def test_only_a_write_that_sets_smart_has_the_newer_version(service, wire, tier, version):
    service.add_blob("box", "b")
    client, headers = wire.client(), {"x-ms-access-tier": tier}
    await client.set_tier(BLOB, tier)
    await files.put_blob(client, Address("box", "put"), b"", headers)
    await files.put_block_list(client, Address("box", "blocks"), [], headers)
    await files.copy_blob(client, BLOB, Address("box", "copy"), Conditions(), tier=tier)
    parts = [tier_call(Address("box", "put"), "Hot"), tier_call(BLOB, tier)]
    assert await send_batch(client.pipeline, "box", parts) == [200, 200]
    await client.set_metadata(BLOB, {})
    assert versions(wire) == [*[version] * 5, USUAL]


async def test_bytes_sink_while_unread_and_rise_with_a_read(service, wire, clock):
    service.add_blob("box", "b", size=MIB, tier="Smart")
    service.add_blob("box", "small", size=128 * 1024, tier="Smart")
    client, places = wire.client(), []
    for days in (29, 1, 59, 1):
        clock.advance(days * DAY)
        places.append((await client.get_blob(BLOB)).smart_tier)
    assert places == ["Hot", "Cool", "Cool", "Cold"]
    await files.read_range(client, BLOB, 0, 1, "")
    assert [blob.smart_tier for blob in await everything(client.list_blobs("box"))] == ["Hot", "Hot"]


async def test_a_read_has_the_newer_version_only_once_a_reply_shows_the_need(service, wire):
    async def places(include):
        pages = client.blob_pages(ROWS, "box", "", True, include).serially(None)
        return [row.properties.smart_tier for row in await everything(pages)]

    service.add_blob("box", "a")
    client = wire.client()
    await client.get_blob(Address("box", "a"))
    assert (await places({RowProperty.SMART_TIER}), versions(wire)) == ([None], [USUAL, USUAL])
    service.add_blob("box", "b", size=MIB, tier="Smart", age_days=40)
    assert (await places({RowProperty.SMART_TIER}), versions(wire)) == ([None, "Cool"], [USUAL, NEWER])
    assert (await places({RowProperty.SMART_TIER}), versions(wire)) == ([None, "Cool"], [NEWER])
    assert (await places(()), versions(wire)) == ([None, None], [USUAL])


async def test_an_older_endpoint_still_shows_a_smart_blob_and_its_refusal_is_explained(service, wire):
    service.add_blob("box", "b", tier="Smart")
    client, wire.meddle = wire.client(), refuse_newer_versions
    for _ in range(2):
        blob = await client.get_blob(BLOB)
        assert (blob.tier, blob.smart_tier) == ("Smart", None)
    assert versions(wire) == [USUAL, NEWER, USUAL, USUAL]
    with pytest.raises(ServiceError, match="Setting Smart takes service version 2026-04-06"):
        await client.set_tier(BLOB, "Smart")
    assert client.pipeline.version == USUAL


async def test_azurite_refuses_it_in_words_that_say_why(azurite):
    async with azurite.client() as client:
        with pytest.raises(ServiceError, match=r"Smart.*Choose another tier"):
            await client.set_tier(azurite.put("b"), "Smart")


async def test_nothing_newer_than_a_pinned_version_is_sent(service, wire):
    service.add_blob("box", "b", tier="Smart")
    client = wire.client(api_version=USUAL)
    await client.get_blob(BLOB)
    with pytest.raises(InvalidInput, match=r"Setting Smart takes.*--api-version"):
        await client.set_tier(BLOB, "Smart")
    await wire.client(api_version="2026-06-06").set_tier(BLOB, "Smart")
    assert versions(wire) == [USUAL, "2026-06-06"]


async def test_an_account_that_takes_no_blob_back_is_explained(service, wire):
    service.add_blob("box", "b", tier="Cool")
    service.account.allows_return_to_smart = False
    with pytest.raises(ServiceError, match="do not let a blob return"):
        await wire.client().set_tier(BLOB, "Smart")
