"""Pruning. What is left is read from the simulated service's own records."""

import asyncio

import httpx
import pytest

from blobtui import demo
from blobtui.catalog.live import history_reader, whole_names
from blobtui.catalog.query.filters import parse_query
from blobtui.changes.delete import Delete, Undelete
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.cost.list_prices import BUILT_IN
from blobtui.cost.pricing import STORAGE
from blobtui.demo.blobs import BlobRetention, CopyState
from blobtui.jobs import runner
from blobtui.model.address import Address, Folder
from blobtui.model.errors import InvalidInput
from blobtui.pruning import LAST_COPIES, NEWEST, TOO_RECENT, PruneRule, PruneScope, draft_prune
from blobtui.rest.listing import paging
from tests.support.accounts import (
    Wire,
    carry_out,
    change,
    plan,
    plan_retry,
    plan_undo,
    reasons,
    refusal,
    resume,
    session_on,
    undo,
)

DAY = 86_400
KEPT = Folder("kept")


def write(service, name, *ages, **options):
    """A version written that many days ago for each age. Its content is its age."""
    if "kept" not in service.account.containers:
        service.add_container("kept", version_immutability=True)
    for days in ages:
        service.add_blob("kept", name, str(days).encode(), age_days=days, **options)
    return service.account.containers["kept"].histories[name]


def left(history):
    return [int(blob.content) for blob in history.versions if blob.deleted_at is None]


async def plan_prune(session, older=None, keep=None, text="", place=KEPT, **options):
    scope = PruneScope(place, query=parse_query(text))
    rule = PruneRule.parse(older, None if keep is None else str(keep))
    return await draft_prune(session.jobs, scope, rule, **options).fill()


async def prune(session, *rule, **options):
    run = await carry_out(session, await plan_prune(session, *rule, **options))
    assert run.error is None
    return run


def skips(run):
    return {skip.reason: number for skip, number in run.skipped.items()}


@pytest.mark.parametrize(
    ("older", "keep", "expected"),
    [("30d", None, [365]), (None, 2, [400, 365]), ("30d", 3, [500, 400, 365]), ("450d", 1, [500, 400, 365])],
)
@pytest.mark.parametrize("page_size", [7, 5000])
async def test_a_version_has_to_meet_the_whole_rule(
    service, session, monkeypatch, page_size, older, keep, expected
):
    monkeypatch.setattr(paging, "LARGEST_PAGE", page_size)
    histories = [write(service, name, 600, 500, 400, 365, 1) for name in "abcde"]
    await prune(session, older, keep)
    assert [left(history) for history in histories] == [expected] * 5
    assert {history.current.content for history in histories} == {b"1"}


async def test_a_snapshot_is_as_old_as_its_taking(service, session, clock):
    service.add_container("kept")
    history = write(service, "a", 400)
    for days in (40, 7):
        history.take_snapshot(history.base, clock() - days * DAY)
    recent = history.snapshots[1]
    planned = await plan_prune(session, "30d")
    assert planned.groups[TOO_RECENT] == 1
    await carry_out(session, planned)
    assert history.snapshots == [recent]


async def test_a_filter_hides_no_successor_and_narrows_what_counts_as_kept(service, session, clock):
    history = write(service, "a", 500, 400, 300, tier="Cool")
    write(service, "a", 200, 100, 1)
    planned = await plan_prune(session, keep=1, text="tier:cool older:250d")
    await carry_out(session, planned)
    assert left(history) == [300, 200, 100]
    assert (await plan_prune(session, keep=1, text="tier:cool")).groups[NEWEST] == 1


@pytest.mark.parametrize("text", ["", "older:30d"])
async def test_a_last_copy_goes_only_when_asked_for_and_last(service, wire, session, text):
    old, young = write(service, "old", 300, 200, 100), write(service, "young", 300, 5)
    old.retire(), young.retire()
    rule = (None, 0) if text else ("30d", None)
    planned = await plan_prune(session, *rule, text=text)
    assert (planned.steps, planned.groups[LAST_COPIES]) == (2, 1)
    await prune(session, *rule, text=text, include_deleted=True)
    assert (left(old), left(young)) == ([], [300, 5])
    assert [request.method for request in wire.writes] == ["POST", "DELETE"]


async def test_the_version_under_a_failed_copy_is_a_last_copy_and_an_empty_one_is_not_kept(
    service, session, clock
):
    failed = CopyState("id", "source", 3, 0, 0, "failed")
    under, among = write(service, "under", 300, 200, 100), write(service, "among", 300, 200, 100, 50)
    under.base.copy, under.base.size = failed, 0
    among.versions[-1].copy, among.versions[-1].size = failed, 0
    await prune(session, keep=0, text="under")
    await prune(session, keep=1, text="among")
    assert (left(under), left(among)) == ([200], [200, 100])


@pytest.mark.parametrize("names", ["a", "abcde"])
@pytest.mark.parametrize(
    ("meddling", "keep", "expected", "reason"),
    [
        ("kept versions", 2, [400, 300], "it is now among its blob's newest, which are kept"),
        ("current blob", 2, [500, 400, 300, 200, 100, 1], "its blob has been deleted since the review"),
        ("hold", 2, [400, 200, 100], "protected by a legal hold"),
        ("everything newer", 0, [500], "it is now the last copy of its blob"),
    ],
)
async def test_the_remaining_history_is_tested_again(
    service, session, names, meddling, keep, expected, reason
):
    histories = [write(service, name, 500, 400, 300, 200, 100, 1) for name in names]
    planned = await plan_prune(session, keep=keep)
    for history in histories:
        if meddling == "kept versions":
            del history.versions[3:]
        elif meddling == "current blob":
            history.retire()
        elif meddling == "hold":
            history.versions[1].legal_hold = True
        else:
            history.base, history.versions = None, history.versions[:1]
    run = await carry_out(session, planned)
    assert [left(history) for history in histories] == [expected] * len(names)
    assert reason in skips(run)


@pytest.mark.parametrize("ages", [(300, 1), (400, 300, 1)], ids=["singly", "in a batch"])
async def test_a_version_retagged_at_the_last_moment_stays(service, wire, session, ages):
    def retag(request, forward):
        if request.method not in ("GET", "HEAD"):
            history.versions[0].tags = {"state": "wanted"}
        return forward(request)

    history = write(service, "a", *ages, tags={"state": "old"})
    planned = await plan_prune(session, keep=0, text="tag:state=old")
    wire.meddle = retag
    run = await carry_out(session, planned)
    assert (left(history), skips(run)) == ([ages[0]], {"it no longer matches tag:state=old": 1})


@pytest.mark.virtual_time
async def test_a_batch_that_has_waited_reads_again(service, wire, session, monkeypatch):
    async def slowly(request, forward):
        if request.method == "POST":
            await asyncio.sleep(10)
            last.versions[:] = last.versions[:2]
        return forward(request)

    monkeypatch.setattr(runner, "MAX_PARTS", 2)
    monkeypatch.setattr(runner, "_BATCH_WEIGHT", 64)
    *_, last = [write(service, name, 400, 300, 200, 1) for name in "abc"]
    planned = await plan_prune(session, keep=1)
    wire.meddle = slowly
    await carry_out(session, planned)
    assert left(last) == [300]


async def test_what_is_held_or_retained_is_skipped(service, session, clock):
    history = write(service, "a", 500, 400, 300, 200, 100)
    history.versions[0].legal_hold = True
    history.versions[1].policy = BlobRetention(int(clock() + DAY), False)
    history.versions[2].policy = BlobRetention(int(clock() - DAY), True)
    planned = await plan_prune(session, keep=0)
    assert reasons(planned) == {"protected by a legal hold": 1, "protected by a retention policy": 1}
    await carry_out(session, planned)
    assert left(history) == [500, 400]


@pytest.mark.parametrize(
    ("protection", "is_told", "reason"),
    [
        ({"legal_hold": True}, True, "protected by a legal hold on its container"),
        ({"retain_days": 500}, True, "protected by a retention policy on its container"),
        (
            {"retain_days": 9},
            False,
            "protected by a retention policy on its container, whose length cannot be read",
        ),
        ({"retain_days": 9}, True, None),
    ],
)
async def test_a_container_protects_its_snapshots(
    service, session, managed, clock, protection, is_told, reason
):
    service.add_container("kept", **protection)
    history = write(service, "a", 400)
    history.take_snapshot(history.base, clock() - 300 * DAY)
    planned = await plan_prune(managed if is_told else session, "30d")
    assert (planned.steps, reasons(planned)) == ((0, {reason: 1}) if reason else (1, {}))
    assert not planned.totals.alerts


async def test_protection_that_cannot_be_read_is_left_to_the_service(service, wire, session):
    def hide_protection(request, forward):
        is_refused = "legalhold" in request.url.params.get("include", "")
        return refusal(403, "AuthorizationPermissionMismatch") if is_refused else forward(request)

    history = write(service, "a", 500, 400, 300)
    history.versions[0].legal_hold = True
    wire.meddle = hide_protection
    planned = await plan_prune(session, keep=0)
    assert [alert.text[:39] for alert in planned.totals.alerts] == ["Holds and retention cannot all be read "]
    run = await carry_out(session, planned)
    assert (left(history), run.job.done) == ([500], 1)


async def test_deletes_go_in_batches_and_soft_delete_lets_them_be_undone(service, wire, session):
    service.add_container("kept", versioning=True, soft_delete_days=7)
    histories = [write(service, name, 400, 300, 200, 1, blob_type="AppendBlob") for name in "abcde"]
    planned = await plan_prune(session, keep=1)
    wire.requests.clear()
    run = await carry_out(session, planned)
    assert [request.method for request in wire.requests] == ["GET", "GET", "POST"]
    assert not (await plan_prune(session, keep=1)).steps  # what is soft-deleted is neither taken nor kept
    undone = await undo(session, run)
    assert [left(history) for history in histories] == [[400, 300, 200]] * 5
    assert (await session.jobs.journal.job(run.job.id)).status() == "undone"
    assert (undone.job.done, undone.job.skipped) == (10, 0)
    await undo(session, undone)
    assert [left(history) for history in histories] == [[200]] * 5


async def test_an_undo_counts_what_one_request_restored(service, session, monkeypatch):
    monkeypatch.setattr(Undelete, "most_at_once", 1)
    service.add_container("kept", versioning=True, soft_delete_days=7)
    history = write(service, "a", 400, 300, 200, 1)
    undone = await undo(session, await prune(session, keep=0))
    assert (undone.job.done, left(history)) == (3, [400, 300, 200])


@pytest.mark.parametrize("is_reviewed_first", [False, True])
async def test_undoing_the_undo_spares_what_has_become_a_last_copy(service, session, is_reviewed_first):
    service.add_container("kept", versioning=True, soft_delete_days=7)
    history = write(service, "a", 300, 1)
    undone = await undo(session, await prune(session, keep=0))
    planned = await plan_undo(session, undone) if is_reviewed_first else None
    history.base = None
    planned = planned or await plan_undo(session, undone)
    found = skips(await carry_out(session, planned)) if is_reviewed_first else reasons(planned)
    assert (found, left(history)) == ({"it is now the last copy of its blob": 1}, [300])


async def test_an_undo_says_that_a_deleted_blob_would_come_back(service, session, clock):
    service.add_container("kept", soft_delete_days=7)
    history = write(service, "a", 400)
    history.take_snapshot(history.base, clock() - 100 * DAY)
    run = await prune(session, keep=0)
    planned = await plan_undo(session, run)
    history.base.deleted_at = clock()
    assert skips(await carry_out(session, planned)) == {
        "its blob has been deleted since the review, and would come back too": 1
    }
    alerts = (await plan_undo(session, run)).totals.alerts
    assert [alert.text for alert in alerts] == ["Its blob is deleted, and the service brings that back too."]


async def test_the_source_of_a_pending_restore_stays(service, session, clock):
    history = write(service, "a", 400, 300, 200, 0)
    planned = await plan_prune(session, "30d")
    history.base.copy = CopyState("id", "source", 3, clock(), clock() + DAY, "pending")
    expected = {"the service is still copying to its blob, perhaps from it": 2}
    assert skips(await carry_out(session, planned)) == expected == reasons(await plan_prune(session, "30d"))


async def test_a_last_copy_whose_blob_is_written_again_has_just_been_replaced(service, session):
    history = write(service, "a", 400, 300)
    history.retire()
    planned = await plan_prune(session, "30d", include_deleted=True)
    write(service, "a", 0)
    assert skips(await carry_out(session, planned)) == {"it became history too recently": 1}
    assert left(history) == [300]


async def test_an_age_that_cannot_be_tested_is_pointed_out(service, session):
    write(service, "a", 400, 300, 1)
    planned = await plan_prune(session, keep=0, text="idle:30d")
    assert planned.notes == ["The filter cannot be tested on 1 version, which is left alone."]


async def test_the_review_states_a_date_with_its_zone(service, session):
    write(service, "a", 300, 1)
    planned = await plan_prune(session, "2020-03-01T09:00")
    assert planned.notes == ["It takes what became history before 2020-03-01 09:00 UTC."]


async def test_an_undo_is_no_failure_if_another_of_its_requests_got_there_first(service, wire, session):
    def restore_meanwhile(request, forward):
        if request.url.params.get("comp") == "list":
            history.versions[0].deleted_at = None
        return forward(request)

    service.add_container("kept", versioning=True, soft_delete_days=7)
    history = write(service, "a", 300, 1)
    planned = await plan_undo(session, await prune(session, keep=0))
    wire.meddle = restore_meanwhile
    run = await carry_out(session, planned)
    assert (run.error, run.job.skipped) == (None, 1)


@pytest.mark.parametrize("is_halted", [False, True])
async def test_a_lost_reply_is_settled_from_the_account(service, wire, session, is_halted):
    def lose_reply(request, forward):
        response = forward(request)
        if request.method == "POST":
            wire.meddle = None
            if is_halted:
                next(iter(session.jobs.running)).halt()
            raise httpx.ReadError("lost")
        return response

    history = write(service, "a", 500, 400, 300, 200, 100, 1)
    planned = await plan_prune(session, "30d", 1)
    wire.meddle = lose_reply
    run = await carry_out(session, planned)
    if is_halted:
        run = await resume(session, run)
    assert (run.job.done, left(history), len(wire.writes)) == (4, [100], 1)


async def test_a_retry_takes_no_version_that_has_become_a_last_copy(service, wire, session):
    history = write(service, "a", 300, 200)
    wire.meddle = lambda request, forward: (
        refusal(409, "Odd") if request.method == "DELETE" else forward(request)
    )
    run = await carry_out(session, await plan_prune(session, keep=0, include_deleted=True))
    history.base, wire.meddle = None, None
    assert reasons(await plan_retry(session, run)) == {"it is now the last copy of its blob": 1}


@pytest.mark.parametrize("place", [KEPT, Address("kept", "a")])
async def test_a_very_long_history_is_pruned_in_parts(service, session, monkeypatch, place):
    for module, name, value in [
        (paging, "LARGEST_PAGE", 8),
        (whole_names, "LONGEST_WHOLE", 12),
        (whole_names, "OVERLAP", 5),
        (history_reader, "ENTRIES_BEYOND", 5),
        (history_reader, "_PAGE_SIZE", 8),
        (runner, "WAVE", 10),
    ]:
        monkeypatch.setattr(module, name, value)
    history = write(service, "a", *range(160, 100, -1))
    await prune(session, "30d", 3, place=place)
    assert left(history) == [104, 103, 102]


async def test_a_hierarchical_account_without_snapshots_has_nothing_to_prune(clock):
    service = demo.DemoService(clock, hns=True)
    service.add_container("kept")
    service.add_blob("kept", "d/a", b"x", age_days=400)
    session = session_on(Wire(service).client())
    planned = await plan_prune(session, keep=0)
    assert (planned.steps, planned.examined) == (0, 2)
    await session.close()


async def test_snapshots_are_pruned_on_azurite(azurite):
    session = session_on(azurite.client())
    blobs = [azurite.put(name) for name in ("a", "b")]
    for _ in range(3):
        await change(session, blobs, TakeSnapshot())
    listed = list(azurite.container.list_blobs(include=["snapshots"]))
    newest = {name: max(each.snapshot or "" for each in listed if each.name == name) for name in "ab"}
    await prune(session, keep=1, place=azurite.folder)
    found = {(each.name, each.snapshot) for each in azurite.container.list_blobs(include=["snapshots"])}
    assert found == {("a", None), ("b", None), *newest.items()}
    await session.close()


async def test_the_review_prices_it_by_microsoft_s_rules(service, session):
    """A TiB that has been in Cool for 10 days owes 20 more, of which soft delete's 7 are plain storage."""
    service.add_container("kept", versioning=True, soft_delete_days=7)
    service.account.containers["box"].soft_delete_days = 7  # it is a setting of the whole account
    service.add_blob("kept", "a", size=2**40, tier="Cool", age_days=10)
    service.add_blob("kept", "a", b"x", age_days=5)
    cost = (await plan_prune(session, keep=0)).totals.cost(BUILT_IN)
    month = 1024 * BUILT_IN.get("Cool", STORAGE)
    assert (-cost.monthly.best, cost.early.worst) == pytest.approx((month, month * 13 / 30))


async def test_deleting_a_last_copy_by_hand_is_pointed_out(service, session):
    history = write(service, "a", 300, 200)
    history.retire()
    versions = [Address("kept", "a", version=blob.version_id) for blob in history.versions]
    alerts = (await plan(session, versions, Delete())).totals.alerts
    assert {alert.text: number for alert, number in alerts.items()} == {
        "It is the last copy of a deleted blob.": 1
    }


@pytest.mark.parametrize(
    ("older", "keep"), [(None, None), ("", None), ("30", None), ("3m", None), ("2999-01-01", None)]
    + [(None, text) for text in ("", "-1", "1.5", "1001", "٣")]
)  # fmt: skip
def test_a_bad_rule_is_refused(older, keep):
    with pytest.raises(InvalidInput):
        PruneRule.parse(older, keep)
