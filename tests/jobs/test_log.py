"""The log of changes: what is in it, whom it names, and what it says that it lacks."""

import json
import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from azure.storage.blob import generate_container_sas

from blobtui import demo
from blobtui.catalog.export import Format
from blobtui.changes.download import Download
from blobtui.changes.metadata import EditMetadata
from blobtui.changes.tier import SetTier
from blobtui.jobs import log as log_module
from blobtui.jobs import sender
from blobtui.jobs.log import ChangeLog
from blobtui.model.address import Address, Folder
from blobtui.rest import SasToken
from blobtui.settings import Settings
from blobtui.state import format_1, format_2
from tests.jobs.test_cannot_tell import lose_the_link
from tests.support.accounts import carry_out, change, plan, plan_retry, refusal, resume, session_on, undo

BOX = Folder("box")
DAY = 86_400


async def logged(session, since=None, endpoint=None):
    log = ChangeLog(session.jobs.journal, endpoint, since)
    text = "".join([piece async for piece, _ in log.export(Format.JSON)])
    return [json.loads(line) for line in text.splitlines()], " ".join(log.caveats())


@pytest.fixture
def become(monkeypatch):
    def become(user):
        monkeypatch.setenv("LOGNAME", user)
        sender._sender.cache_clear()

    yield become
    sender._sender.cache_clear()


async def test_a_change_is_logged_under_whoever_sent_it_and_not_whoever_resumed(
    service, wire, session, become
):
    service.add_blob("box", "a")
    become("ana")
    planned = await plan(session, BOX, EditMetadata({"k": "v"}), SetTier("Archive"))
    run = await lose_the_link(wire, session, planned)
    (line,), _ = await logged(session)
    assert (line["status"], line["user"], line["before"], line["after"]) == (
        *("unknown", "ana"),
        *({"k": None}, {"k": "v"}),
    )

    become("b\udcffn")
    expiry = datetime.now(UTC) + timedelta(days=3)
    token = generate_container_sas(demo.ACCOUNT, "box", demo.ACCOUNT_KEY, permission="rwl", expiry=expiry)
    other = session_on(wire.client(SasToken(token)), session.store.path)
    with time_machine.travel(time.time() + DAY):
        await resume(other, run)
    await other.close()
    (first, second), _ = await logged(session)
    assert first == line | {"status": "done", "reason": None}
    assert (second["user"], second["identity"][:19]) == ("b\\udcffn", "container SAS until")
    assert (await logged(session, time.time() + 60))[0] == [second]
    assert token.rpartition("sig=")[2][:12].encode() not in session.store.path.read_bytes()


async def test_each_change_is_there_once_and_nothing_else_is(service, wire, session, tmp_path, monkeypatch):
    monkeypatch.setattr(log_module, "_STEPS_AT_ONCE", 2)
    for name in "abc":
        service.add_blob("box", name)
    wire.meddle = lambda request, forward: (
        refusal(409, "Odd") if (request.method, request.url.path[-1]) == ("PUT", "b") else forward(request)
    )
    run = await carry_out(session, await plan(session, BOX, EditMetadata({"k": "v"})))
    wire.meddle = None
    assert [line["name"] for line in (await logged(session))[0]] == ["a", "c"]
    await carry_out(session, await plan_retry(session, run))
    await undo(session, run)
    await change(session, Address("box", "a"), SetTier("Cool"), Download(str(tmp_path), "box/"))
    lines, caveats = await logged(session)
    assert [(line["job"], line["name"], line["status"]) for line in lines] == [
        *((1, "a", "undone"), (1, "c", "undone"), (2, "b", "undone")),
        *((3, name, "done") for name in "abc"),
        (4, "a", "done"),
    ]
    assert not caveats and await logged(session, endpoint="https://another") == ([], "")


async def test_it_says_when_the_period_reaches_past_what_is_kept(service, wire):
    service.add_blob("box", "a")
    session, now = session_on(wire.client(), settings=Settings(journal_days=200)), time.time()
    for days_ago, tier in ((300, "Cool"), (150, "Cold")):
        with time_machine.travel(now - days_ago * DAY):
            await change(session, Address("box", "a"), SetTier(tier))
    lines, caveats = await logged(session, now - 400 * DAY)
    assert len(lines) == 2 and "reaches past what the journal keeps, which is 200 days" in caveats
    assert (await logged(session, now - 200 * DAY))[1] == ""

    await change(session, Address("box", "a"), SetTier("Hot"))
    for since in (None, now - 301 * DAY):
        lines, caveats = await logged(session, since, session.client.endpoint.url)
        assert [line["job"] for line in lines] == [2, 3] and "older jobs have been removed" in caveats
    assert await session.store.read(lambda db: db.execute("SELECT count(*) FROM senders").fetchone()) == (2,)
    await session.close()


@pytest.mark.parametrize(("first_id", "has_gap"), [(1, False), (4, True)])
async def test_an_upgrade_removes_nothing_and_notes_what_a_release_removed(wire, tmp_path, first_id, has_gap):
    long_ago = time.time() - 500 * DAY
    with closing(sqlite3.connect(tmp_path / "state")) as database, database:
        format_1.create(database)
        format_2.migrate(database)
        database.execute(
            "INSERT INTO jobs VALUES (?, 'e', 'a', NULL, 'Old', 'closed', ?, ?, 0, 'change', NULL, ?, 0)",
            (first_id, long_ago, long_ago, first_id),
        )
        database.execute("PRAGMA user_version = 2")
    session = session_on(wire.client(), tmp_path / "state")
    assert ("have been removed" in (await logged(session, endpoint="e"))[1]) is has_gap
    assert len(await session.jobs.journal.jobs()) == 1
    await session.close()
