"""What the audit counts, what it cannot know, and that its totals are what their filters list."""

import csv
from dataclasses import replace

import pytest

from blobtui.catalog.export import Format
from blobtui.catalog.query.filters import parse_query
from blobtui.catalog.selection import Selection, WholeView
from blobtui.catalog.table.listing import Listing
from blobtui.changes.legal_hold import SetLegalHold
from blobtui.changes.tags import EditTags
from blobtui.model.address import Folder
from blobtui.model.errors import BlobError
from blobtui.reports.audit import Audit
from blobtui.reports.audit_table import audit_table
from tests.support.accounts import carry_out, plan, reasons, refusal, session_on


@pytest.fixture
def account(service, wire):
    service.add_container("own", version_immutability=True)
    service.add_blob("own", "bare")
    service.add_blob("own", "held", legal_hold=True, retain_days=-1, age_days=9)
    service.add_blob("own", "lapsed", retain_days=-1, locked=True, age_days=9)
    service.add_blob("own", "locked", retain_days=3000, locked=True)
    service.add_blob("own", "unlocked", age_days=2)
    service.add_blob("own", "unlocked", retain_days=5)
    service.add_container("policy", retain_days=30)
    service.add_blob("policy", "new", age_days=10)
    service.add_blob("policy", "old", age_days=40)
    service.add_container("hold", legal_hold=True)
    service.add_blob("hold", "any")
    return wire


async def audited(session):
    """The names under each total that has any, as its filter lists them."""
    audit, found = Audit(Folder()), {}
    await audit.measure(session.catalog)
    for total in (*audit.totals, *audit.timeline):
        listing = Listing(session.catalog, audit.rows_of(total), 100)
        names = [row.name async for rows in listing.load() for row in rows]
        assert len(names) == total.versions, total.label
        if names:
            found[total.label] = " ".join(names)
    return audit, found


async def test_with_resource_manager_a_container_policy_has_a_length(account):
    audit, found = await audited(replace(session_on(account.client()), simulator=account))
    assert found == {
        "Unprotected": "own/bare own/lapsed own/unlocked policy/old",
        "Locked": "own/locked",
        "Unlocked": "own/unlocked policy/new",
        "Container policy": "policy/new",
        "Expired": "own/held own/lapsed policy/old",
        "Held": "hold/any own/held",
        "Within 7 days": "own/unlocked",
        "7 days to 30 days": "policy/new",
        "After 7 years": "own/locked",
    }
    assert (audit.complete, audit.coverage.caveats, audit.previous_versions) == (True, [], 1)


async def test_without_it_those_blobs_are_neither_safe_nor_unprotected(account):
    audit, found = await audited(session_on(account.client()))
    assert found["Unknown"] == found["Container policy"] == "policy/new policy/old"
    assert "policy/" not in found["Unprotected"] and "7 days to 30 days" not in found
    assert "policy on policy is unknown, and so is whether it is locked." in " ".join(audit.statement("x"))


@pytest.mark.parametrize(
    ("locked", "has_management", "total", "mode"),
    [
        (True, True, "Locked", "locked"),
        (False, True, "Unlocked", "unlocked"),
        (True, False, "Lock unknown", "unknown"),
    ],
)
async def test_a_container_policy_is_locked_only_if_that_was_read(
    service, wire, locked, has_management, total, mode
):
    service.add_container("policy", retain_days=30, locked=locked)
    service.add_blob("policy", "new", age_days=10)
    session = session_on(wire.client(), simulator=wire if has_management else None)
    _, found = await audited(session)
    assert found.keys() & {"Locked", "Unlocked", "Lock unknown"} == {total}
    pieces = audit_table(Audit(Folder("policy"))).export(session.catalog, Format.CSV)
    (line,) = csv.DictReader("".join([text async for text, _ in pieces]).splitlines())
    assert line["retention"] == "container"
    assert list(line.items())[-2:] == [("container", "policy"), ("retention_mode", mode)]


@pytest.mark.parametrize("refused", ["legalhold", "container"])
async def test_what_is_refused_is_unknown(account, refused):
    def refuse(request, forward):
        query = request.url.params
        asked = query.get("include", "") if "comp" in query else query.get("restype", "")
        return refusal(403, "AuthorizationPermissionMismatch") if refused in asked else forward(request)

    account.meddle = refuse
    audit, found = await audited(session_on(account.client()))
    assert (
        "own/bare" in found["Unknown"]
        and "own/bare" not in found.get("Unprotected", "")
        and audit.coverage.caveats
    )


async def test_a_scan_that_breaks_off_says_so(account):
    account.meddle = lambda r, forward: (
        refusal(403, "AuthorizationFailure") if "policy" in r.url.path else forward(r)
    )
    audit = Audit(Folder())
    with pytest.raises(BlobError):
        await audit.measure(session_on(account.client()).catalog)
    assert audit.everything.versions and "not complete" in audit.statement("x")[0]


async def test_a_total_is_protected_version_by_version_under_its_filter(account, service):
    session, audit = session_on(account.client()), Audit(Folder("own"))
    unprotected = Selection(view=WholeView(audit.rows_of(audit.totals[0])))
    planned = await plan(session, unprotected, SetLegalHold(True))
    assert (planned.steps, planned.versions_left_out) == (3, 0)
    await account.client().set_immutability_policy(Folder("own").blob("bare"), audit.made.replace(year=2099))
    run = await carry_out(session, planned)
    assert run.job.tally == "2 done, 1 skipped" and "no longer matches is:unprotected" in str(run.skipped)
    assert (await audited(session))[1]["Held"] == "hold/any own/held own/lapsed own/unlocked"


async def test_a_plan_names_the_blobs_that_its_filter_cannot_test(account):
    chosen = Selection(folders=[Folder()], query=parse_query("is:unprotected"))
    planned = await plan(session := session_on(account.client()), chosen, EditTags({"a": "1"}))
    assert reasons(planned) == {"the filter cannot be tested, since its protection cannot be known": 2}
    assert (await carry_out(session, planned)).job.done == 2


async def test_a_listed_version_is_as_old_as_its_replacement(service, session):
    service.add_container("aged", version_immutability=True)
    for days in (500, 365, 1):
        service.add_blob("aged", "a", b"x" * days, age_days=days)
    audit = Audit(Folder("aged"))
    listing = Listing(session.catalog, audit.rows_of(audit.totals[0]), 100)
    assert len([row async for rows in listing.load() for row in rows]) == 3
    is_old = parse_query("older:30d").matcher("")
    assert [row.size for row in map(listing.store.row, range(3)) if is_old(row)] == [500]
