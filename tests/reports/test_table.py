"""The table of each report, as text, JSON lines and CSV."""

import csv
import json

import pytest

from blobtui.catalog.export import Format
from blobtui.lifecycle.report import LifecycleReport, Simulation
from blobtui.lifecycle.table import lifecycle_table
from blobtui.model.address import Folder
from blobtui.model.tiers import GIB
from blobtui.reports.audit import Audit
from blobtui.reports.audit_table import audit_table
from blobtui.reports.space import Usage
from blobtui.reports.space_table import space_table
from tests.support.policies import policy, rule

BOX = Folder("box")


async def measured(report, session):
    await report.measure(session.catalog)
    return report


async def exported(table, session, file_format):
    pieces = [piece async for piece in table.export(session.catalog, file_format)]
    return "".join(text for text, _ in pieces).splitlines(), sum(rows for _, rows in pieces)


async def test_space_has_the_same_rows_in_each_form(service, managed):
    service.add_blob("box", "=a/x", size=2 * GIB, tier="Cool")
    service.add_blob("box", "top", size=GIB)
    table = space_table(await measured(Usage(BOX), managed))
    assert list(table.as_text()) == [
        "    Size        Blobs  Folder",
        " 2.0 GiB            1  =a/                       Cool 2.0 GiB",
        " 1.0 GiB            1  (here)                    Hot 1.0 GiB",
        " 3.0 GiB            2  Total                     Hot 1.0 GiB, Cool 2.0 GiB",
    ]
    lines, rows = await exported(table, managed, Format.JSON)
    assert [(each["name"], each["type"]) for each in map(json.loads, lines)] == [
        ("=a/", "Folder"),
        ("", "Blobs"),
        ("", "Total"),
    ]
    lines, _ = await exported(table, managed, Format.CSV)
    first, *_ = records = list(csv.DictReader(lines))
    assert (first["name"], first["cool_size"], first["hot_size"]) == ("'=a/", str(2 * GIB), "0")
    assert len(records) == rows == 3


async def test_an_empty_container_has_a_row_and_no_tier(managed):
    box, total = space_table(await measured(Usage(Folder()), managed)).records()
    assert (box["name"], box["blobs"], box["tiers"], total["tiers"]) == ("box/", 0, {}, {})


async def test_an_audit_has_records_of_its_totals_and_exports_each_version(service, managed):
    service.add_blob("box", "a", size=5)
    service.add_blob("box", "b", size=7)
    audit = Audit(BOX)
    lines, rows = await exported(audit_table(audit), managed, Format.CSV)
    assert [each["name"] for each in csv.DictReader(lines)] == ["a", "b"] and rows == 2
    totals = {each["name"]: each for each in csv.DictReader(audit_table(audit).as_csv().splitlines())}
    assert totals["Unprotected"] == {
        "name": "Unprotected",
        "filter": "is:unprotected",
        "versions": "2",
        "size": "12",
    }


async def test_lifecycle_has_records_of_its_totals_and_exports_each_blob(service, managed):
    service.add_blob("box", "old", size=100 * GIB, age_days=60)
    service.add_blob("box", "young", size=1)
    report = LifecycleReport(BOX, Simulation(policy(rule("cool", tierToCool=30)), managed.lifecycle))
    lines, _ = await exported(lifecycle_table(report), managed, Format.JSON)
    assert [json.loads(line)["action"] for line in lines] == ["tierToCool", None]
    report = await measured(LifecycleReport(BOX, report.simulation), managed)  # an export gives no prices
    due, not_due = map(json.loads, lifecycle_table(report).as_json().splitlines())
    assert (due["rule"], due["action"], due["size"]) == ("cool", "tierToCool", 100 * GIB)
    assert due["monthly_change"] == pytest.approx(100 * (0.01 - 0.0184))
    assert (not_due["action"], not_due["blobs"]) == (None, 1)
