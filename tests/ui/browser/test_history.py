"""A folder's history in the browser: ages, marking all, editing and pruning."""

import pytest

from blobtui.catalog import marks
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.model.address import Address
from blobtui.ui.editors.query_check import QueryCheck
from tests.support.pilot import browsing

DAY = 86_400


@pytest.fixture
def history(service, clock):
    """An old blob with an old version, one that was replaced yesterday, and a snapshot from last week."""
    service.add_container("kept", versioning=True)
    for days in (500, 365, 1):
        service.add_blob("kept", "d/a", str(days).encode(), age_days=days)
    service.add_blob("kept", "d/plain", b"x", age_days=400)
    history = service.account.containers["kept"].histories["d/a"]
    history.last_ticks = 0
    history.take_snapshot(history.versions[1], clock() - 7 * DAY)
    history.base.modified -= 400 * DAY  # so that only its being current keeps it from being marked
    return history


async def mark_all_matching(user, text):
    await user.press("/")
    await user.type(text)
    await user.press("enter")
    await user.settled()
    await user.press("ctrl+a")


@pytest.mark.parametrize(("place", "most_named"), [("az://kept/d/a", 100), ("az://kept/", 0)])
async def test_marking_all_that_is_old_spares_recent_history_and_current_blobs(
    wire, history, monkeypatch, place, most_named
):
    monkeypatch.setattr(marks, "MOST_NAMED", most_named)
    async with browsing(wire.client(), place) as user:
        await user.press("v")
        await user.settled()
        await mark_all_matching(user, "older:30d")
        await user.press("D")
        await user.apply_review()
        await user.settled()
    assert [blob.content for blob in history.versions] == [b"365"]
    assert history.current and len(history.snapshots) == 1
    assert len(wire.writes) == 1


async def test_an_editor_tests_a_version_by_the_age_that_chose_it(session, history):
    blob = await session.catalog.blob(Address("kept", "d/a", version=history.versions[1].version_id))
    for text, matches in (("newer:7d", True), ("older:7d", False)):
        check = QueryCheck(session, Selection([blob.address], chosen_by={blob.address: parse_query(text)}))
        await check.test(blob)
        assert bool(check.query) is matches


async def test_the_editors_change_only_the_marked_versions(service, wire):
    service.add_container("kept", version_immutability=True)
    for days in (500, 365, 1):
        service.add_blob("kept", "a", b"x", age_days=days)
    history = service.account.containers["kept"].histories["a"]
    async with browsing(wire.client(), "az://kept/") as user:
        await user.press("shift+tab", "v")
        await user.see("History below kept/", "3 rows")
        await user.press("ctrl+a")
        for key, loaded, keys in (
            ("t", "Minimum stay", ["down"]),
            ("T", "(new key)", ["k", "tab", "v"]),
            ("i", "Keep until", "+2d"),
        ):
            await user.press(key)
            await user.see(loaded, "2 versions")
            await user.press(*keys, "ctrl+s")
            await user.apply_review()
            await user.settled()
    found = [(blob.tier, blob.tags, bool(blob.policy)) for blob in (*history.versions, history.current)]
    assert found == [("Cold", {"k": "v"}, True)] * 2 + [("Hot", {}, False)]


async def test_prune_takes_only_the_marked_rows(wire, history):
    async with browsing(wire.client(), "az://kept/d/") as user:
        await user.press("shift+tab", "v")
        await user.see("History below kept/d/", "≤USD/month", "snapshot", "5 rows")
        await user.press("ctrl+a", "space", "space", "P", "enter")
        await user.see("Say what to prune")
        await user.press("tab", "0", "enter")
        await user.apply_review()
        await user.settled()
        await user.see("4 rows")
    assert [blob.content for blob in history.versions] == [b"500"]
    assert len(history.snapshots) == 1
