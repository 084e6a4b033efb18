"""What a review leads with, what it always shows, and what it keeps under Details."""

from datetime import UTC, datetime, timedelta

import pytest

from blobtui.catalog.live.lookup import read_history
from blobtui.catalog.selection import Selection
from blobtui.changes.cautions import BY_COPY, Alert, Group, Remedy
from blobtui.changes.change import BlobChange
from blobtui.changes.copy import Copy
from blobtui.changes.delete import Delete
from blobtui.changes.download import Download
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.properties import EditProperties
from blobtui.changes.retention import SetRetention
from blobtui.changes.snapshot import TakeSnapshot
from blobtui.changes.tags import EditTags
from blobtui.changes.tier import SetTier
from blobtui.cost.list_prices import BUILT_IN
from blobtui.cost.pricing import Prices
from blobtui.jobs import summary
from blobtui.jobs.lead import fitted, in_words
from blobtui.jobs.summary import Summary
from blobtui.model.address import Address, Folder
from tests.support.accounts import carry_out, plan, refusal

GIB = 2**30
BOX = Folder("box")


def texts(statements):
    return [each.text for each in statements]


@pytest.mark.parametrize(
    ("tier", "change", "expected"),
    [
        # 100 GiB at 0.10 for High retrieval and a read at 0.005; Hot is 0.0184 and Archive 0.002.
        (
            "Archive",
            SetTier("Hot", "High"),
            "10.01 USD now|+1.64 a month|10 hours or more|cannot be cancelled",
        ),
        (
            "Archive",
            Copy("box", "new/", "", "Hot"),
            "2.00 USD now|+1.84 a month|may exceed 15 hours|undo deletes the copy",
        ),
        ("Cool", SetTier("Cold"), "<0.01 USD now|saves 0.64 a month|can be undone, for a fee"),
        ("Cool", SetTier("Hot"), "1.00 USD now|+0.84 a month|can be undone"),
        ("Cool", SetTier("Archive"), "<0.01 USD now|saves 0.80 a month|undo is a rehydration"),
        (None, SetTier("Cool"), "<0.01 USD now|saves 0.84 a month|can mostly be undone, for a fee"),
        ("Cool", EditTags({"a": "1"}), "<0.01 USD now|adds <0.01 a month|can be undone"),
        ("Cool", EditProperties({"Content-Type": "a/b"}), "<0.01 USD now|same monthly bill|can be undone"),
        (None, EditMetadata({"a": "1"}), "<0.01 USD now|same monthly bill|can be undone"),
        # Versioning may be on, and the version of a blob whose tier was set is billed in full.
        ("Cool", EditMetadata({"a": "1"}), "<0.01 USD now|+1.00 to 0.00 a month|can be undone"),
    ],
)
async def test_the_leading_line(service, session, tier, change, expected):
    service.add_blob("box", "b", size=100 * GIB, age_days=400, **({"tier": tier} if tier else {}))
    assert "|".join(texts(Summary(await plan(session, BOX, change), BUILT_IN).lead)) == expected


async def test_edits_are_priced_by_their_requests_and_the_tags_that_they_add(service, session):
    service.add_container("vault", version_immutability=True)
    service.add_blob("vault", "a", tier="Cool", tags={"old": "1", "kept": "1"})
    service.add_blob("vault", "b", tier="Archive")
    dear = Prices("EUR", {"hot": {"other_per_10k": 10_000, "index_tags_per_10k": 1000}})

    async def review(change, prices=dear):
        return Summary(await plan(session, Folder("vault"), change), prices)

    # Two requests each, at 1.00. One blob gains a tag and loses one, and the other gains two, at 0.10.
    found = await review(EditTags({"old": None, "kept": "2", "new": ""}))
    assert texts(found.lead) == ["4.00 EUR now", "+0.20 a month", "can be undone"]
    assert texts(found.details())[1:] == [
        "Billed: 4 other operations, 2 index tags more each month.",
        "Estimate at your prices.",
    ]
    assert texts((await review(EditTags({"old": None}))).lead)[:2] == ["2.00 EUR now", "saves 0.10 a month"]
    assert texts((await review(SetLegalHold(True))).lead)[:2] == ["4.00 EUR now", "same monthly bill"]
    for older in ({"storage_per_gib_month": 1}, {"other_per_10k": 1}):
        found = await review(EditTags({"new": "1"}), Prices("EUR", {"hot": older}))
        assert texts(found.lead) == ["billed for requests and tags", "can be undone"]
        assert texts(found.details())[-1] == "There is no estimate for requests and tags."


async def test_a_long_leading_line_is_cut_to_its_worst_case_and_stays_whole_in_details(service, session):
    service.add_blob("box", "frozen", size=GIB, tier="Archive", age_days=400)
    service.add_blob("box", "hot", size=GIB, tier="Hot")
    planned = await plan(session, BOX, SetTier("Cool", "High"))
    for totals in planned.by_group.values():  # as if each blob had 10 PiB, and shared it with a version
        for move, volume in totals.ledger.moves.items():
            volume.size = 10 * 2**50
            totals.ledger.unshared[move.source] = volume.size
    parts = Summary(planned, BUILT_IN).lead
    # High retrieval at 0.10. Two blobs in Cool at 0.01, less Archive's 0.002 and at best Hot's 0.016928.
    money = "1,048,576.01 USD now · +209,715.20 to +11,240.73 a month"
    whole = f"{money} · 1,048,576 hours or more · 1 cannot be cancelled"
    assert in_words(parts) == whole
    assert in_words(fitted(parts, 100)).startswith("1,048,576.01 USD now · up to +209,715.20 a month · ")
    assert in_words(fitted(parts, 74)) == "≤1.1M USD now · ≤+210k/mo · 1,048,576+ h · 1 cannot be cancelled"
    lines = texts(summary.describe(planned, BUILT_IN))
    assert len(lines[0]) <= 80 and f"  In full: {whole}" in lines


async def test_a_delete_that_snapshots_block_saves_nothing_and_says_so(service, session):
    service.add_container("lone")
    service.add_blob("lone", "b", size=100 * GIB, tier="Cool", age_days=400)
    blob = Address("lone", "b")
    await carry_out(session, await plan(session, blob, TakeSnapshot()))
    for target in (blob, Folder("lone")):
        planned = await plan(session, target, Delete())
        lines = texts(summary.describe(planned, BUILT_IN))
        assert lines[0].startswith("0.00 USD now · same monthly bill")
        assert any("Azure will refuse" in line and "--with-snapshots" in line for line in lines)
    assert (await carry_out(session, planned)).error.code == "SnapshotsPresent"

    both = [each.address for each in await read_history(session.client, blob)]
    planned = await plan(session, Selection(blobs=both), Delete())
    assert not planned.totals.alerts and planned.totals.cost(BUILT_IN).monthly.best == pytest.approx(-2)
    assert (await carry_out(session, planned)).job.done == 2


async def test_small_blobs_at_high_priority_share_the_account_s_rate(service, session):
    for number in range(31):
        service.add_blob("box", f"{number}", size=GIB, tier="Archive")
    assert (
        Summary(await plan(session, BOX, SetTier("Hot", "High")), BUILT_IN).lead[2].text == "3 hours or more"
    )


async def test_a_download_leads_with_its_retrieval_and_says_what_that_leaves_out(service, session, tmp_path):
    service.add_blob("box", "b", size=100 * GIB, tier="Cold")
    found = Summary(await plan(session, BOX, Download(str(tmp_path), "box/")), BUILT_IN)
    assert texts(found.lead) == ["3.00 USD now", "changes no blob"]
    assert texts(found.notes())[0].startswith("Not included: transfer")


async def test_retention_leads_with_the_storage_that_it_commits_to(service, session):
    service.add_container("vault", version_immutability=True)
    service.add_blob("vault", "b", size=100 * GIB, tier="Cool")
    until = (datetime.now(UTC) + timedelta(days=299.5)).isoformat()
    planned = await plan(session, Folder("vault"), SetRetention(until, lock=True))
    lead = ["10.00 USD of storage until it ends", "1.00 a month", "cannot be undone"]  # ten months at 0.01
    assert texts(Summary(planned, BUILT_IN).lead) == lead
    assert Summary(planned, Prices("EUR", {})).lead[0].text == "billed for requests and storage until it ends"


async def test_an_unknown_price_is_said_and_never_reads_as_free(service, session):
    service.add_blob("box", "b", size=GIB, tier="Cool", tier_age_days=1)
    planned = await plan(session, BOX, SetTier("Cold"))
    found = Summary(planned, Prices("EUR", {}))
    assert texts(found.lead)[:2] == ["cost now unknown", "monthly cost unknown"]
    assert texts(found.notes())[0].startswith("Early-deletion charge: unknown")
    assert "No estimate: your prices lack cold." in texts(found.details())[-1]
    assert texts(Summary(planned, None).lead)[0] == "cost unknown"


async def test_the_command_line_has_the_review_s_order_and_loses_nothing(service, session):
    for name in "abcd":
        service.add_blob("box", name, size=GIB, tier="Archive", age_days=400)
    service.add_blob("box", "online", tier="Cool")
    planned = await plan(session, BOX, SetTier("Cool"))
    assert [each.remedy for each in Summary(planned, BUILT_IN).warnings()] == [BY_COPY]
    lines = [line for line in texts(summary.describe(planned, BUILT_IN)) if line]
    assert lines[:8] == [
        "0.08 USD now · +0.03 a month · up to 15 hours · cannot be cancelled",
        f"The lifecycle policy is unknown: a rule could archive the data again. {BY_COPY.advice}",
        *(f"box/{name}   1.0 GiB  Archive → Cool" for name in "abc"),
        "and 1 more · 4 blobs · 4.0 GiB in all",
        "1 is already in Cool",
        "Details:",
    ]
    for fact in ("undo archives it again", "at least 30 days", "4 reads, 4.0 GiB retrieved", "built-in list"):
        assert fact in "\n".join(lines[8:])


async def test_warnings_are_ranked_and_the_lead_counts_what_is_lost(service, session):
    service.add_blob("box", "frozen", tier="Archive")
    service.add_blob("box", "hot")
    planned = await plan(session, BOX, SetTier("Cool"))
    planned.alerts.append(Alert("It has no remedy."))
    found = Summary(planned, BUILT_IN)
    assert found.lead[-1][:2] == ("danger", "1 cannot be cancelled")
    assert [text[:14] for text in texts(found.warnings())] == [
        "This pins the ",
        "The lifecycle ",
        "It has no reme",
    ]


async def test_a_group_that_is_left_out_is_neither_run_nor_confirmed(service, session):
    tagged, same = Group("tagged"), Group("unchanged")
    gone = Group("created since", Remedy("Delete them", "x", "Add --delete."))
    changes = [BlobChange(Address("box", name), Delete(), group=gone) for name in "bc"]
    changes.append(BlobChange(Address("box", "a"), EditTags({"k": "v"}), group=tagged))
    for name in "abc":
        service.add_blob("box", name)
    draft = session.jobs.draft_each("Mixed", changes)
    draft.plan.name_groups(tagged, same, Group("empty"), gone)
    draft.plan.groups[same] += 30
    planned = await draft.fill()
    assert (planned.destructive, planned.confirmation) == (True, "delete")
    planned.left_out.add(gone)
    assert (planned.destructive, planned.confirmation) == (False, "")
    lines = texts(summary.describe(planned, None))
    assert "tagged 1 · unchanged 30 · created since 2 (left out)" in lines and "Add --delete." in lines
    assert (await carry_out(session, planned)).job.tally == "1 done"


async def test_a_plan_of_snapshots_does_not_call_them_blobs(service, session):
    service.add_blob("box", "b")
    snapshot = (await carry_out(session, await plan(session, BOX, TakeSnapshot()))).job
    undoing = await session.jobs.draft_undo(snapshot).fill()
    assert undoing.totals.count() == "1 snapshot"


async def test_requests_without_a_price_are_not_called_free_beside_a_priced_version(service, session):
    service.add_container("kept", versioning=True)
    service.add_blob("kept", "b", size=GIB, tier="Cool", tier_age_days=400)
    planned = await plan(session, Address("kept", "b"), EditMetadata({"k": "v"}))
    lines = texts(summary.describe(planned, Prices("EUR", {"cool": {"storage_per_gib_month": 10}})))
    assert lines[0].startswith("billed for requests · +10.00 a month")


@pytest.mark.parametrize(("with_snapshots", "words"), [(False, "will refuse"), (True, "not in these sums")])
async def test_a_delete_says_when_snapshots_cannot_be_listed(service, wire, session, with_snapshots, words):
    def refuse_listings(request, forward):
        is_listing = request.url.params.get("comp") == "list"
        return refusal(403, "AuthorizationPermissionMismatch") if is_listing else forward(request)

    service.add_blob("box", "b")
    wire.meddle = refuse_listings
    planned = await plan(session, Address("box", "b"), Delete(with_snapshots))
    assert any(words in alert.text for alert in planned.totals.alerts)
