"""Going back to a moment, case by case, on the simulated service."""

from dataclasses import replace

import pytest

from blobtui.as_of import wording
from blobtui.catalog.live import whole_names
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection
from blobtui.model.address import Address, Folder
from blobtui.rest.listing import paging
from blobtui.text.moments import Moment, ticks_of_id
from tests.as_of.support import Writer, go_back, going_back, groups
from tests.support.accounts import LEASE, carry_out, current, plan_retry, plan_undo, reasons, refusal, undo

pytestmark = pytest.mark.virtual_time
FOLDER = Folder("box", "d/")


@pytest.fixture
def account(service):
    def make(hierarchical=False, **settings):
        service.account.hns = hierarchical
        service.add_container("box", **settings)
        return Writer(service)

    return make


def alerts(planned):
    return {alert.text for alert in planned.plan.totals.alerts}


def set_tier(writer, name, tier, version=None):
    writer.send(
        "PUT", name, "comp=tier" + (f"&versionid={version}" if version else ""), {"x-ms-access-tier": tier}
    )


async def test_each_blob_lands_in_its_group(account, session, service):
    writer = account(versioning=True)
    for name in ("changed", "same", "old is archived", "new is archived", "deleted", "leased", "properties"):
        writer.put(f"d/{name}".replace(" ", "-"), "good")
    moment = writer.mark()
    for name in ("changed", "new", "old-is-archived", "new-is-archived", "new-and-deleted"):
        writer.put(f"d/{name}", "bad")
    service.add_blob("box", "d/leased", b"bad", lease_id=LEASE)
    set_tier(
        writer, "d/old-is-archived", "Archive", writer.history("d/old-is-archived").versions[0].version_id
    )
    set_tier(writer, "d/new-is-archived", "Archive")
    writer.send("PUT", "d/properties", "comp=properties", {"x-ms-blob-cache-control": "no-cache"})
    writer.delete("d/deleted")
    writer.delete("d/new-and-deleted")

    planned = await going_back(session, FOLDER, moment)
    assert groups(planned) == {
        "put back": 1,
        "unchanged": 1,
        "created since, and left": 1,
        "no version that old": 1,
        "archived, so not restorable yet": 2,
        "blocked": 1,
        "deleted at an unknown time": 1,
        "stays deleted": 1,
    }
    assert reasons(planned.plan)["leased"] == 1 and wording.PRUNED in planned.plan.notes
    await carry_out(session, planned.plan)
    assert [writer.text(f"d/{name}") for name in ("changed", "new", "deleted")] == ["good", "bad", None]
    await go_back(session, FOLDER, moment, include_deleted=True)
    assert [writer.text(f"d/{name}") for name in ("deleted", "new-and-deleted")] == ["good", None]


async def test_a_versions_id_is_a_moment_to_the_last_digit(account, session):
    writer = account(versioning=True)
    for text in ("one", "two", "three"):  # the clock stands still, so their ids are one tick apart
        writer.put("d/a", text)
    await go_back(session, FOLDER, Moment(ticks_of_id(writer.history("d/a").versions[1].version_id)))
    assert writer.text("d/a") == "two"


async def test_without_versions_a_write_in_the_moments_own_second_is_later(account, session, clock):
    writer, clock.now = account(soft_delete_days=7), 1_750_000_000.4
    writer.put("d/a", "good")
    clock.advance(5)
    writer.put("d/a", "bad")
    await go_back(session, FOLDER, 1_750_000_005)
    assert writer.text("d/a") == "good"


@pytest.mark.parametrize("edit", ["metadata", "append", "page"])
async def test_a_restored_blob_that_was_edited_since_is_put_back_again(account, session, edit):
    writer = account(versioning=True)
    kind = {"metadata": "BlockBlob", "append": "AppendBlob", "page": "PageBlob"}[edit]
    headers = {"x-ms-blob-type": kind} | ({"x-ms-blob-content-length": "512"} if edit == "page" else {})
    writer.put("d/a", "", headers=headers)
    moment = writer.mark()
    writer.put("d/a", "", headers=headers)
    assert await go_back(session, FOLDER, moment) and not await go_back(session, FOLDER, moment)
    writer.mark()
    if edit == "metadata":
        writer.send("PUT", "d/a", "comp=metadata", {"x-ms-meta-by": "them"})
    elif edit == "append":
        writer.send("PUT", "d/a", "comp=appendblock", content=b"more")
    else:
        writer.send(
            "PUT", "d/a", "comp=page", {"x-ms-page-write": "update", "x-ms-range": "bytes=0-511"}, b"x" * 512
        )
    assert await go_back(session, FOLDER, moment)


async def test_the_same_checksum_does_not_make_a_blob_unchanged(account, session):
    writer = account(versioning=True)
    writer.put("d/a", "good")
    moment = writer.mark()
    writer.put("d/a", "evil")
    writer.history("d/a").base.http = writer.history("d/a").versions[0].http
    await go_back(session, FOLDER, moment)
    assert writer.text("d/a") == "good"


async def test_a_version_that_was_appended_to_afterwards_comes_with_an_alert(account, session):
    writer = account(versioning=True)
    writer.put("d/log", "", headers={"x-ms-blob-type": "AppendBlob"})
    moment = writer.mark()
    writer.send("PUT", "d/log", "comp=appendblock", content=b"later")
    writer.put("d/log", "", headers={"x-ms-blob-type": "AppendBlob"})
    assert alerts(await going_back(session, FOLDER, moment)) == {wording.LATER_CHANGES}


@pytest.mark.parametrize("id_is_of_overwrite", [False, True])
async def test_what_was_written_before_versioning_is_dated_by_its_modification(
    account, session, id_is_of_overwrite
):
    """Microsoft says that its id is "its creation time", which may be the blob's or the version's."""
    writer = account()
    writer.put("d/a", "good")
    writer.put("d/untouched", "good")
    moment, history = writer.mark(), writer.history("d/a")
    history.base.version_id = history.next_id(writer.clock() if id_is_of_overwrite else history.base.created)
    writer.container.versioning = True
    writer.put("d/a", "bad")
    assert groups(await going_back(session, FOLDER, moment)) == {"put back": 1, "unchanged": 1}


async def test_what_a_failed_copy_left_is_never_put_back(account, session, service):
    writer = account(versioning=True)
    writer.put("d/a", "good")
    writer.put("other", "other")
    writer.mark()
    service.account.copy_seconds, service.account.copies_to_fail = 1, 1
    writer.send("PUT", "d/a", headers={"x-ms-copy-source": f"{session.client.endpoint.url}/box/other"})
    service.account.copy_seconds = 0
    moment = writer.mark()
    writer.put("d/a", "bad")
    await go_back(session, FOLDER, moment)
    assert writer.text("d/a") == "good"


async def test_tags_and_tier_come_from_the_version_unless_it_was_retiered_since(account, session):
    writer = account(version_immutability=True)
    writer.put("d/cool", "good", headers={"x-ms-access-tier": "Cool", "x-ms-tags": "release=1"})
    writer.put("d/retiered", "good")
    moment = writer.mark()
    writer.put("d/cool", "bad", headers={"x-ms-access-tier": "Hot", "x-ms-tags": "release=2"})
    writer.send("PUT", "d/cool", "comp=legalhold", {"x-ms-legal-hold": "true"})
    writer.put("d/retiered", "bad")
    set_tier(writer, "d/retiered", "Cold", writer.history("d/retiered").versions[0].version_id)
    planned = await going_back(session, FOLDER, moment)
    assert any("legal hold" in text for text in alerts(planned))
    await carry_out(session, planned.plan)
    cool, retiered = writer.history("d/cool").current, writer.history("d/retiered").current
    assert (cool.tier, cool.tags, cool.legal_hold) == ("Cool", {"release": "1"}, False)
    assert (retiered.content, retiered.tier) == (b"good", "Hot")


async def test_an_overwrite_from_before_the_moment_is_not_taken_back(account, session):
    writer = account(soft_delete_days=7)
    writer.put("d/a", "ancient")
    writer.mark()
    writer.put("d/a", "good")
    moment = writer.mark()
    writer.send("PUT", "d/a", "comp=metadata", {"x-ms-meta-by": "them"})
    planned = await going_back(session, FOLDER, moment)
    assert groups(planned) == {"no version that old": 1} and "in the last 7 days" in planned.plan.notes[-1]
    assert not all(planned.plan.attainable.values())


async def test_a_snapshot_from_before_the_moment_is_a_group_with_an_alert(account, session):
    writer = account()
    for name in ("d/before", "d/after"):
        writer.put(name, "good")
    writer.send("PUT", "d/before", "comp=snapshot")
    moment = writer.mark()
    writer.send("PUT", "d/after", "comp=snapshot")
    for name in ("d/before", "d/after"):
        writer.put(name, "bad")
    planned = await going_back(session, FOLDER, moment)
    assert groups(planned) == {"put back": 1, "put back from an older snapshot": 1}
    assert alerts(planned) == {wording.OLDER_SNAPSHOT} and "soft delete is off" in planned.plan.notes[-1]


async def test_only_what_was_deleted_after_the_moment_comes_back(account, session):
    writer = account(soft_delete_days=7)
    for name in ("d/before", "d/after", "d/both"):
        writer.put(name, "good")
    writer.delete("d/before")
    moment = writer.mark()
    writer.put("d/both", "bad")
    writer.delete("d/both")
    writer.delete("d/after")
    assert wording.SECOND_JOB in alerts(await going_back(session, FOLDER, moment))
    assert len(await go_back(session, FOLDER, moment)) == 2
    assert [writer.text(name) for name in ("d/before", "d/after", "d/both")] == [None, "good", "good"]


async def test_a_blob_whose_last_version_was_pruned_before_the_moment_stays_deleted(account, session):
    writer = account(versioning=True, soft_delete_days=7)
    writer.put("d/a", "good")
    writer.delete("d/a")
    writer.send("DELETE", "d/a", f"versionid={writer.history('d/a').versions[0].version_id}")
    assert groups(await going_back(session, FOLDER, writer.mark(), include_deleted=True)) == {
        "stays deleted": 1
    }


async def test_a_deleted_directory_comes_back_with_what_was_deleted_inside_it(account, session, service):
    writer = account(hierarchical=True, soft_delete_days=7)
    for name in ("d/sub/a", "d/sub/b", "d/sub/early", "e/a"):
        writer.put(name, "good")
    writer.delete("d/sub/early")
    moment = writer.mark()
    for name in ("d/sub/a", "d", "e"):
        service.delete_path("box", name)
    writer.put("e/a", "bad")
    narrowed = Selection(folders=[FOLDER], query=parse_query("*.txt"))
    assert not (await going_back(session, narrowed, moment)).plan.steps
    await go_back(session, FOLDER, moment)
    assert [writer.text(f"d/sub/{name}") for name in ("a", "b", "early")] == ["good", "good", None]
    planned = await going_back(session, Folder("box", "e/"), moment)
    assert groups(planned)["blocked"] == 1 and "Overwrites, renames" in planned.plan.notes[-1]


@pytest.mark.parametrize("others", [0, 20], ids=["few", "many"])
async def test_named_blobs_go_back_without_the_names_that_they_start(account, session, others):
    writer = account(versioning=True)
    for text in ("good", "bad"):
        moment = writer.mark()
        for name in ("d/a", "d/ab", "d/a/b"):
            writer.put(name, text)
    names = ["d/a", "d", *(f"d/absent{number}" for number in range(others))]
    await go_back(session, [Address("box", name) for name in names], moment)
    assert [writer.text(name) for name in ("d/a", "d/ab", "d/a/b")] == ["good", "bad", "bad"]


@pytest.fixture
async def overwritten(account, session):
    """A plan for a blob whose good content only soft delete keeps."""
    writer = account(soft_delete_days=7)
    writer.put("d/a", "good")
    moment = writer.mark()
    writer.put("d/a", "bad")
    return writer, (await going_back(session, FOLDER, moment)).plan


@pytest.mark.parametrize("what", ["overwrite", "metadata", "delete", "delete a snapshot"])
async def test_nothing_is_undeleted_once_another_writer_has_been_there(overwritten, session, wire, what):
    writer, plan = overwritten
    if what == "overwrite":
        writer.put("d/a", "theirs")
    elif what == "metadata":
        writer.send("PUT", "d/a", "comp=metadata", {"x-ms-meta-by": "them"})
    elif what == "delete":
        writer.delete("d/a")
    else:
        writer.send("PUT", "d/a", "comp=snapshot")
        writer.send("DELETE", "d/a", f"snapshot={writer.history('d/a').snapshots[-1].snapshot}")
    assert (await carry_out(session, plan)).job.skipped == 1 and not wire.writes


@pytest.mark.parametrize("refused", [0, 2], ids=["the undelete", "the copy"])
async def test_a_refused_step_is_retried_and_undone(overwritten, session, wire, refused):
    writer, plan = overwritten
    wire.meddle = lambda request, forward: (
        refusal(409, "Odd") if wire.writes[refused:] == [request] else forward(request)
    )
    run = await carry_out(session, plan)
    assert (run.job.failed, writer.text("d/a")) == (1, "bad")
    await carry_out(session, await plan_retry(session, run))
    assert writer.text("d/a") == "good"
    await undo(session, run)
    assert writer.text("d/a") == "bad"


async def test_planning_asks_nothing_about_single_blobs(account, session, wire):
    writer = account(versioning=True)
    for text in ("good", "bad"):
        moment = writer.mark()
        for number in range(4):
            writer.put(f"d/{number}", text)
    writer.delete("d/0")
    selection = replace(Selection(folders=[FOLDER]), recursive=False)
    assert (await going_back(session, selection, moment, include_deleted=True)).plan.steps == 4
    assert not [
        request for request in wire.requests if "d/0" in str(request.url) or "d/1" in str(request.url)
    ]


async def test_a_write_just_before_the_undelete_is_kept_and_reported(overwritten, session, wire):
    def meddle(request, forward):
        if wire.writes == [request]:
            writer.put("d/a", "theirs")
        return forward(request)

    (writer, plan), wire.meddle = overwritten, meddle
    run = await carry_out(session, plan)
    assert (run.job.skipped, writer.text("d/a")) == (1, "theirs") and "it is back" in "".join(run.remarks)


async def test_an_undone_job_stays_ended_when_its_last_damaged_blob_is_overwritten(account, session, service):
    writer = account(versioning=True)
    for text in ("good", "bad"):
        moment = writer.mark()
        for name in ("d/a", "d/b"):
            writer.put(name, text)
    service.account.copies_to_fail = 99
    run = await carry_out(session, (await going_back(session, FOLDER, moment)).plan)
    service.account.copies_to_fail = 1
    await carry_out(session, await plan_undo(session, run))
    writer.put("d/a" if writer.text("d/a") == "" else "d/b", "theirs")
    await go_back(session, FOLDER, moment)  # which settles what other jobs have left
    assert not (await current(session, run)).left


async def test_an_earlier_restore_of_another_version_is_not_taken_for_this_one(account, session):
    writer, moments = account(versioning=True), []
    for text in ("one", "two", "six"):
        writer.put("d/a", text)
        writer.history("d/a").base.http = {}  # so that only what it was copied from tells them apart
        moments.append(writer.mark())
    for moment, text in zip(moments[:2], ("one", "two"), strict=True):
        await go_back(session, FOLDER, moment)
        assert writer.text("d/a") == text


async def test_a_history_that_is_listed_in_parts_gives_the_same_version(account, session, monkeypatch):
    for module, name, value in (
        (paging, "LARGEST_PAGE", 3),
        (whole_names, "LONGEST_WHOLE", 4),
        (whole_names, "OVERLAP", 1),
    ):
        monkeypatch.setattr(module, name, value)
    writer, moments = account(versioning=True), []
    for number in range(20):
        writer.put("d/a", str(number))
        moments.append(writer.mark())
    for written, number in enumerate((0, 7, 18), start=20):
        planned = await going_back(session, FOLDER, moments[number])
        assert sum(run.writes for run in planned.lister.write_times.runs(writer.clock())) == written
        await carry_out(session, planned.plan)
        assert writer.text("d/a") == str(number)


async def test_a_snapshot_that_was_pruned_before_the_moment_hides_no_version(account, session):
    writer = account(versioning=True, soft_delete_days=7)
    writer.put("d/a", "good")
    writer.mark()
    history = writer.history("d/a")
    snapshot = history.take_snapshot(history.base, writer.clock())
    snapshot.deleted_at = writer.mark()
    moment = writer.mark()
    writer.put("d/a", "bad")
    await go_back(session, FOLDER, moment)
    assert writer.text("d/a") == "good"


@pytest.mark.parametrize("has_foreign_snapshot", [False, True])
async def test_undoing_both_jobs_deletes_the_blob_again(account, session, has_foreign_snapshot):
    writer = account(soft_delete_days=7)
    writer.put("d/a", "good")
    moment = writer.mark()
    writer.put("d/a", "bad")
    writer.delete("d/a")
    first, second = await go_back(session, FOLDER, moment)
    if has_foreign_snapshot:
        writer.send("PUT", "d/a", "comp=snapshot")
    await undo(session, second)
    await undo(session, first)
    assert writer.text("d/a") == ("bad" if has_foreign_snapshot else None)


async def test_the_review_says_that_an_undo_leaves_what_a_directory_held(account, session, service):
    writer = account(hierarchical=True, soft_delete_days=7)
    writer.put("d/e/a", "good")
    moment = writer.mark()
    service.delete_path("box", "d/e")
    planned = (await going_back(session, FOLDER, moment)).plan
    (lasting,) = planned.totals.lasting
    assert "only an empty directory" in lasting
    run = await carry_out(session, planned)
    undoing = await plan_undo(session, run)
    assert not undoing.steps and reasons(undoing) == {"an undo deletes only an empty directory": 1}

    service.delete_path("box", "d/e/a")
    undoing = await plan_undo(session, run)
    writer.put("d/e/late", "written after the review")
    job = (await carry_out(session, undoing)).job
    assert (undoing.steps, job.skipped, job.failed) == (1, 1, 0) and writer.text("d/e/late")
