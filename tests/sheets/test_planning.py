"""The plan that a sheet makes."""

import json
from dataclasses import replace

import httpx
import pytest

from blobtui.catalog import export
from blobtui.catalog.query.columns import parse_columns
from blobtui.catalog.query.fields import FIELDS
from blobtui.catalog.query.filters import Query
from blobtui.catalog.sources import Search
from blobtui.jobs.rows import decode_values
from blobtui.model.address import Address, Folder
from blobtui.model.errors import NotFound
from blobtui.sheets import matching
from blobtui.sheets.findings import BadCells
from blobtui.sheets.planning import SheetDraft
from blobtui.sheets.reading import parse_sheet
from blobtui.text import readable

BOX = Folder("box")


async def drafted(session, text, folder=BOX):
    draft = SheetDraft(session.jobs, parse_sheet(text.encode(), "sheet.csv"), folder)
    await draft.fill()
    return draft


async def planned(session, text, folder=BOX):
    return (await drafted(session, text, folder)).plan


async def problems(session, text, folder=BOX):
    with pytest.raises(BadCells) as bad:
        await planned(session, text, folder)
    return bad.value.lines()


def steps(plan):
    return [(str(row.address), decode_values(row.new)) for rows in plan.step_rows(100) for row in rows]


def alerts(plan):
    return "\n".join(alert.text for alert in plan.alerts)


async def apply(session, plan):
    run = await session.jobs.start(plan)
    await session.jobs.wait(run)
    assert run.job.done == run.job.total
    return run.job


async def exported(session, folder, file_format, recursive=True):
    fields = [*FIELDS.values(), *parse_columns(["tag:k,meta:k"])]
    listing = session.catalog.listing(Search(folder, Query(), recursive), 1000, fields)
    rows = [row async for batch in listing.stream() for row in batch.rows]
    if file_format == "json":
        return export.as_json(rows, folder, fields)
    return export.csv_header(fields) + export.as_csv(rows, folder, fields)


@pytest.mark.parametrize("file_format", ["csv", "json"])
async def test_an_unedited_export_of_every_column_changes_nothing(session, service, file_format):
    values = ["", "=1+1", "'=1", "'a", "(remove)", "007", "#N/A", "-"]
    for number, value in enumerate(values):
        service.add_blob("box", f"values/{number}", metadata={"K": value})
    for name, value in {"=sum": "-1", "'=own": " padded ", ' é,"\n ': "", "marker/": "+"}.items():
        service.add_blob("box", name, tags={"k": value})
    service.add_blob("box", "#N/A")
    service.add_blob("box", "pending", tier="Archive", rehydrating_to="Cool")
    service.add_blob("box", "log", blob_type="AppendBlob")
    service.add_container("own", version_immutability=True)
    service.add_blob("own", "expired", retain_days=-3.3, locked=True)
    service.add_blob("own", "locked", retain_days=3.3, locked=True, legal_hold=True)
    service.add_container("whole", legal_hold=True, retain_days=30)
    service.add_blob("whole", "sub/a")
    for folder, recursive in [(Folder(), True), (BOX, False), (Folder("whole"), False), (Folder(), False)]:
        draft = await drafted(session, await exported(session, folder, file_format, recursive), folder)
        assert (steps(draft.plan), draft.plan.alerts, draft.findings.missing) == ([], [], [])
        assert {skip.reason for skip in draft.plan.skipped} <= {"already as in the sheet"}
        if recursive:
            assert draft.plan.skipped.total() == 18


async def test_the_end_of_a_containers_policy_is_not_taken_for_an_edit_and_cannot_be_removed(
    managed, service
):
    service.add_container("whole", legal_hold=True, retain_days=30)
    service.add_blob("whole", "a")
    text = await exported(managed, Folder("whole"), "json")
    assert json.loads(text)["retain_until"] and json.loads(text)["legal_hold"]
    assert [skip.reason for skip in (await planned(managed, text, Folder())).skipped] == [
        "already as in the sheet"
    ]
    plan = await planned(managed, "name,legal_hold\na,no\n", Folder("whole"))
    assert "its container's" in next(plan.skips())[1] and not all(plan.attainable.values())


async def test_a_row_from_during_a_rehydration_does_not_archive_the_blob_again(session, service):
    service.add_blob("box", "a", tier="Cool")
    plan = await planned(session, "name,tier,rehydrating_to\na,Archive,Cool\n")
    assert steps(plan) == [] and "Not archived again" in alerts(plan)


async def test_a_tier_that_may_be_newer_than_the_export_is_not_put_back_unwarned(session, service):
    service.add_blob("box", "a", tier="Archive", age_days=9, tier_age_days=2)
    blob = await session.client.get_blob(Address("box", "a"))
    written, moved = readable.iso(blob.modified), readable.iso(blob.tier_changed)
    for text, is_doubted in [
        (f"name,tier,modified\na,Hot,{written}\n", True),
        (f"name,tier,modified,tier_changed\na,Hot,{written},{written}\n", True),
        ("name,tier,size\na,Hot,4\n", True),
        (f"name,tier,modified,tier_changed\na,Hot,{written},{moved}\n", False),
        (f"name,tier,modified\na,Hot,{written}\nnewer,,{moved}\n", False),
        ("name,tier\na,Hot\n", False),
    ]:
        plan = await planned(session, text)
        assert plan.steps == 1 and (f"row 2 (a, Archive since {moved[:10]}" in alerts(plan)) == is_doubted


async def test_taking_protection_away_warns_and_setting_an_exported_tag_is_noted(session, service):
    service.add_container("own", version_immutability=True)
    service.add_blob("own", "held", legal_hold=True, tags={"k": "new"})
    for name in ("shorter", "longer", "locked"):
        service.add_blob("own", name, retain_days=30, locked=name == "locked")
    rows = "held,false,,old\nshorter,,+9d,\nlonger,true,+99d,\nlocked,,+9d,\n"
    for exported_column in ("", ",size"):
        text = f"name,legal_hold,retain_until,tag:k{exported_column}\n{rows}"
        plan = await planned(session, text, Folder("own"))
        assert "shortens a policy: row 2 (held), row 3 (shorter). " in alerts(plan)
        assert any("tag changed since" in note for note in plan.notes) == bool(exported_column)


async def test_rows_below_another_header_are_not_read_by_the_first(session, service):
    for name in ("a", "b"):
        service.add_blob("box", name)
    for header in ("name,tag:other", "\ufeffName,Owner", "tag:k,name"):
        (found,) = await problems(session, f"name,tag:k\na,1\n{header}\nb,2\n")
        assert found.startswith("Row 3") and "second header" in found
    service.add_blob("box", "name")
    assert (await planned(session, "name,tag:k\nname,tier\n")).steps == 1


async def test_an_exported_folder_is_passed_over_without_a_type_column(session):
    draft = await drafted(session, "name,legal_hold\nsub/,false\nheld/,true\n")
    assert [blob.row for blob in draft.findings.missing] == [3]


async def test_a_blobs_changes_run_in_the_order_that_lets_them_all_and_are_undone(session, service):
    service.add_container("own", version_immutability=True)
    service.add_blob("own", "a", tags={"old": "1", "kept": "1"})
    service.add_blob("own", "held", legal_hold=True, retain_days=5, metadata={"Owner": "ann"})
    text = (
        "name,tier,legal_hold,retain_until,meta:owner,tag:old,tag:new\n"
        "a,archive,TRUE,25/03/2099,bob,(Remove),'=1\n"
        "held,,no,(remove),bob,,\n"
    )
    job = await apply(session, await planned(session, text, Folder("own")))
    a, held = [await session.client.get_blob(Address("own", name)) for name in ("a", "held")]
    assert (a.tier, a.legal_hold, a.metadata) == ("Archive", True, {"owner": "bob"})
    assert (str(a.retention.until), a.retention.locked) == ("2099-03-25 00:00:00+00:00", False)
    assert await session.client.get_tags(a.address) == {"kept": "1", "new": "=1"}
    assert (held.legal_hold, held.retention, held.metadata) == (False, None, {"Owner": "bob"})
    undo = await session.jobs.draft_undo(job).fill()
    assert ("own/held", {"Owner": "ann"}) in steps(undo)


async def test_every_bad_cell_is_reported_at_once(session, service, monkeypatch):
    monkeypatch.setattr(matching, "CHUNK", 1)
    for name in ("a", "b", "=x", "'=x"):
        service.add_blob("box", name)
    text = (
        "name,tag:k,tier,retain_until,legal_hold,version_id,container\n"
        "b,1,Hot,,,,\n"
        "a,a&b,Warm,01/02/2099,maybe,,\n"
        ",#N/A,(remove),,,,\n"
        "a,,,2001-01-01,,,\n"
        "a,,,,,1/2/2026 10:00,\n"
        "a,,,,,,other\n"
        "'=x,,,,,,\n"
        "a,1,2,,,,,box\n"
        "b ,2,hot,,,,\n"
        f"a?sv=2025-11-05&sig={'A' * 44},1,,,,,\n"
        "#REF!,1,,,,,\n"
    )
    found = await problems(session, text)
    assert [line.partition(":")[0] if "tag:" not in line else line.split(": ")[0] for line in found] == [
        *(f"Row 3, column {column}" for column in ("tag:k", "tier", "retain_until", "legal_hold")),
        *(f"Row 4, column {column}" for column in ("name", "tag:k", "tier")),
        *["Row 5, column retain_until", "Row 6, column version_id", "Row 7, column container"],
        *["Row 8, column name", "Row 9", "Row 10, column tag:k", "Row 11, column name"],
        "Row 12, column name",
    ]
    assert "'2' contradicts '1' in row 2, for b" in found[-3] and "AAAA" not in found[-2]


async def test_a_bad_cell_is_quoted_without_its_secret(session):
    key = "A" * 86 + "=="
    assert "AAAA" not in "".join(await problems(session, f"name,tier\n{key},{key}\n", Folder("box", "in/")))


async def test_rows_for_one_blob_add_up(session, service):
    service.add_blob("box", "a")
    plan = await planned(session, "name,tag:x,tag:y,tier\na,1,,cool\na,1,2,COOL\n")
    assert steps(plan) == [("box/a", {"x": "1", "y": "2"}), ("box/a", {"tier": "Cool"})]


async def test_names_are_relative_only_where_they_cannot_be_full_names(session, service):
    for name in ("in/a", "in/b", "b"):
        service.add_blob("box", name)
    inside = Folder("box", "in/")
    plan = await planned(session, "name,tier\na,Cool\n", inside)
    assert steps(plan) == [("box/in/a", {"tier": "Cool"})] and "relative to 'in/'" in plan.notes[0]
    for rows, outside in [("a,Cool\nb,Cool\n", 2), ("in/a,Cool\na,Cool\n", 1), ("nowhere,Cool\n", 1)]:
        found = await problems(session, f"name,tier\n{rows}", inside)
        assert len(found) == outside and "is not in box/in/" in found[0]
    assert "no container" in (await problems(session, "name,tier\nb,Cool\n", Folder()))[0]


async def test_a_missing_blob_is_named_with_what_its_row_may_have_meant(session, service):
    for name in ("007", "logs/a"):
        service.add_blob("box", name)
    draft = await drafted(
        session, "name,tag:k\n7,1\nbox/logs/a,1\nlogs/,1\nlogs/a,1\nempty/,\n2-Jan,\ngr??e,1\n"
    )
    assert steps(draft.plan) == [("box/logs/a", {"k": "1"})]
    hints = ["zeros of 007", "would name logs/a", "not those in a folder", "rewritten the name", "garbled"]
    assert all(hint in str(blob) for hint, blob in zip(hints, draft.findings.missing, strict=True))
    assert alerts(draft.plan).startswith("5 listed blobs do not exist: 7 (row 2), ")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("name,tag:id\na,7\n", "damage: row 2 (tag:id 007 → 7)"),
        ("name,tag:k,etag\na,1,0x1\n", "Stale"),
        ("name,tag:k,modified\na,1,2020-01-01T00:00:00Z\n", "Stale"),
        ("name,tag:k,modified\na,1,yesterday\n", "'modified' cell that cannot be read"),
        ("name,tag:ID\na,1\n", "id, not ID"),
        ("name,tag:ID,tag:k\na,(remove),1\n", "id, not ID"),
        ("name,tag:k\n a ,1\n", "without the spaces"),
        ("name,tag:k\n7,1\n", "7, and 007 exists too"),
        ("name,tag:k\na,fin", "may be cut short"),
        ("name,tag:k,etag,modified\na,1,{etag},{modified:%d/%m/%Y %H:%M}\n", ""),
        ("name,tag:id,tag:k,etag\na,007,,0x1\n7,,,\n007,,1,\n", ""),
    ],
)
async def test_a_doubtful_change_is_planned_with_a_warning(session, service, text, warning):
    for name in ("a", "7", "007"):
        service.add_blob("box", name, tags={"id": "007"})
    blob = await session.client.get_blob(Address("box", "a"))
    plan = await planned(session, text.format(etag=blob.etag.strip('"'), modified=blob.modified))
    assert plan.steps == 1 and len(plan.alerts) == bool(warning) and warning in alerts(plan)


@pytest.mark.parametrize("others", [0, 5], ids=["by HEAD", "by listing"])
async def test_a_version_id_picks_that_version_or_the_blob_while_it_is_current(session, service, others):
    service.add_container("own", version_immutability=True)
    a, ids = Address("own", "a"), []
    for content in (b"1", b"2", b"3"):
        service.add_blob("own", "a", content, tags={"k": "old"})
        ids.append((await session.client.get_blob(a)).version_id)
    for number in range(others):
        service.add_blob("own", f"b{number}")
    text = (
        f"name,version_id,tag:k,meta:k,legal_hold\na,{ids[0]},new,,\na,{ids[2]},old,1,yes\n"
        "a,2020-01-01T00:00:00.0000000Z,new,,\n" + "".join(f"b{number},,,,\n" for number in range(others))
    )
    draft = await drafted(session, text, Folder("own"))
    assert steps(draft.plan) == [
        (str(replace(a, version=ids[0])), {"k": "new"}),
        *[("own/a", {"k": "1"}), ("own/a", {"legal hold": "on"})],
    ]
    assert [blob.row for blob in draft.findings.missing] == [4]
    assert "A previous version" in alerts(draft.plan) and draft.plan.versions_left_out == 1


async def test_a_service_that_ignores_a_version_id_does_not_get_the_blob_changed(session, service, wire):
    def without_version(request, forward):
        if "versionid" in request.url.params:
            return httpx.Response(200, headers=current.headers)
        return forward(request)

    service.add_blob("box", "a")
    await session.client.get_blob(Address("box", "a"))
    current, wire.meddle = service.handle(wire.requests[-1]), without_version
    draft = await drafted(session, "name,version_id,tier\na,2020-01-01T00:00:00.0000000Z,Cool\n")
    assert steps(draft.plan) == [] and len(draft.findings.missing) == 1


async def test_a_mistyped_container_is_named_once(session):
    with pytest.raises(NotFound, match="container"):
        await planned(session, "name,tier\na,Cool\n", Folder("bxo"))


async def test_many_rows_are_read_by_listing(session, service, wire):
    for number in range(300):
        service.add_blob("box", f"b{number:03}")
    plan = await planned(session, "name,tag:k\n" + "".join(f"b{n * 7 % 300:03},{n}\n" for n in range(300)))
    assert plan.steps == 300 and len(wire.requests) < 6
