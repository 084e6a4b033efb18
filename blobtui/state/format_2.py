"""State format 2, and the way to it from format 1. Once released, this file never changes.

Format 2 adds each step's precondition, and links from retry and undo steps to the steps that they settle.
It also adds bookmarks.
Format 1 recorded no filters, so its steps get a precondition of their ETag alone. Links are found by name.
"""

import json
import re
import sqlite3
from collections.abc import Iterator
from typing import Any

_TABLES = (
    """
    CREATE TABLE jobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        endpoint TEXT NOT NULL, account TEXT NOT NULL, profile TEXT, title TEXT NOT NULL,
        stage TEXT NOT NULL, created REAL NOT NULL, ended REAL, writes INTEGER NOT NULL,
        purpose TEXT NOT NULL, parent INTEGER, root INTEGER, size INTEGER NOT NULL
    )
    """,
    """
    CREATE TABLE steps (
        job INTEGER NOT NULL, number INTEGER NOT NULL, phase INTEGER NOT NULL,
        first INTEGER NOT NULL, waits INTEGER NOT NULL, direction TEXT,
        container TEXT NOT NULL, name TEXT NOT NULL, snapshot TEXT, version TEXT,
        change TEXT NOT NULL, precondition TEXT NOT NULL,
        old TEXT NOT NULL, new TEXT NOT NULL, notes TEXT NOT NULL, size INTEGER NOT NULL,
        settles_job INTEGER, settles_step INTEGER,
        state TEXT NOT NULL DEFAULT 'pending', why TEXT, cause TEXT, detail TEXT,
        old_etag TEXT, new_etag TEXT,
        PRIMARY KEY (job, number)
    ) WITHOUT ROWID
    """,
    """
    CREATE TABLE tallies (
        job INTEGER NOT NULL, state TEXT NOT NULL, steps INTEGER NOT NULL, PRIMARY KEY (job, state)
    ) WITHOUT ROWID
    """,
    """
    CREATE TABLE bookmarks (
        endpoint TEXT NOT NULL, container TEXT NOT NULL, name TEXT NOT NULL, is_folder INTEGER NOT NULL,
        UNIQUE (endpoint, container, name, is_folder)
    )
    """,
    "CREATE INDEX steps_by_link ON steps (settles_job, settles_step) WHERE settles_job IS NOT NULL",
    "CREATE INDEX steps_by_etag ON steps (new_etag) WHERE new_etag IS NOT NULL",
)
_KEEP_TALLIES = """
    CREATE TRIGGER keep_tallies AFTER UPDATE OF state ON steps WHEN old.state != new.state BEGIN
        UPDATE tallies SET steps = steps - 1 WHERE job = old.job AND state = old.state;
        INSERT OR IGNORE INTO tallies VALUES (new.job, new.state, 0);
        UPDATE tallies SET steps = steps + 1 WHERE job = new.job AND state = new.state;
    END
"""
_STAGES = {"recording": "recording", "open": "open", "cancelled": "closed", "finished": "closed"}
#: Format 1 kept these among a step's values.
_NOTES_BEFORE = {"~etag": "replaced_etag", "~version": "replaced_version", "~planned": "newer_than"}
_NOTES_AFTER = {"~tags": "tag_count", "~version": "version", "~snapshot": "snapshot", "~file": "file"}
_EDITS = ("tier", "tags", "metadata", "properties", "retention", "legal-hold")
_HELD_BACK = "held back"


def migrate(database: sqlite3.Connection) -> None:
    database.execute("ALTER TABLE jobs RENAME TO old_jobs")
    database.execute("ALTER TABLE steps RENAME TO old_steps")
    for statement in _TABLES:
        database.execute(statement)
    database.create_function("subject", 4, _subject)
    jobs = database.execute("SELECT id, title, undoes, status FROM old_jobs ORDER BY id").fetchall()
    for job, title, undoes, status in jobs:
        _migrate_job(database, job, title, undoes, status)
    _settle_undone_jobs(database)
    database.execute("INSERT INTO tallies SELECT job, state, count(*) FROM steps GROUP BY job, state")
    database.execute(_KEEP_TALLIES)
    # Ids are never used twice, even when every job has been pruned.
    database.execute("DELETE FROM sqlite_sequence WHERE name = 'jobs'")
    database.execute("UPDATE sqlite_sequence SET name = 'jobs' WHERE name = 'old_jobs'")
    database.execute("DROP TABLE old_steps")
    database.execute("DROP TABLE old_jobs")


def _migrate_job(database: sqlite3.Connection, job: int, title: str, undoes: int | None, status: str) -> None:
    retried = re.match(r"Retry job (\d+): ", title)
    wanted = undoes or (int(retried[1]) if retried else None)
    parent = database.execute("SELECT id, purpose, root FROM jobs WHERE id = ?", (wanted,)).fetchone()
    purpose, parent_id, root = "undo" if undoes else "change", None, job
    if parent:
        parent_id, parent_purpose, root = parent
        if not undoes:
            purpose = "retry"
            parent_id = root if parent_purpose == "retry" else parent_id
    database.execute(
        "INSERT INTO jobs SELECT id, endpoint, account, profile, title, ?, created, ended, writes, ?, ?, ?, "
        "size FROM old_jobs WHERE id = ?",
        (_STAGES[status], purpose, parent_id, root, job),
    )
    database.executemany(f"INSERT INTO steps VALUES ({','.join('?' * 24)})", _steps(database, job))
    if parent_id is not None:
        _link(database, job, parent_id, purpose)


def _steps(database: sqlite3.Connection, job: int) -> Iterator[tuple[Any, ...]]:
    rows = database.execute(
        "SELECT number, phase, container, name, snapshot, version, change, old, new, size, etag, state, "
        "cause, detail FROM old_steps WHERE job = ? ORDER BY number",
        (job,),
    )
    previous, first, first_etag = None, 0, ""
    for number, phase, *address, change, old, new, size, etag, state, cause, detail in rows:
        if address != previous:
            previous, first, first_etag = address, number, etag
        before, after, fields = json.loads(old), json.loads(new), json.loads(change)
        notes = {name: before[key] for key, name in _NOTES_BEFORE.items() if key in before}
        notes |= {name: after[key] for key, name in _NOTES_AFTER.items() if key in after}
        blocks_edits = fields.get("tier") == "Archive" or bool(fields.get("until") or fields.get("held"))
        precondition: list[object] = [first_etag if etag == _HELD_BACK else etag, None, "", [], None, None]
        yield (
            *(job, number, phase, first, blocks_edits and number > first, None, *address),
            *(change, json.dumps(precondition), _shown(before), _shown(after), json.dumps(notes), size),
            *(None, None, state, None, cause, detail, None, after.get("~etag")),
        )


def _shown(values: dict[str, str | None]) -> str:
    return json.dumps({name: value for name, value in values.items() if not name.startswith("~")})


def _subject(container: str, name: str, change: str, is_undone: int) -> str:
    """What a step and the step that settles it have in common."""
    fields = json.loads(change)
    if fields["kind"] == "copy" and is_undone:
        container, name = fields["container"], fields["prefix"] + name.removeprefix(fields["strip"])
    return json.dumps([container, name, fields["kind"] if fields["kind"] in _EDITS else ""])


def _link(database: sqlite3.Connection, job: int, parent: int, purpose: str) -> None:
    is_undo = purpose == "undo"
    settled = "('done', 'sent', 'undone')" if is_undo else "('failed')"
    database.execute(
        "CREATE TEMP TABLE subjects AS SELECT subject(container, name, change, ?) AS subject, number, "
        f"coalesce(snapshot, version, '') AS moment FROM steps WHERE job = ? AND state IN {settled}",
        (is_undo, parent),
    )
    database.execute("CREATE INDEX temp.subjects_by_name ON subjects (subject)")
    match = (
        "SELECT number FROM subjects WHERE subject = subject(steps.container, steps.name, steps.change, 0)"
    )
    database.execute(
        f"UPDATE steps SET settles_step = coalesce(({match} AND moment = "
        f"coalesce(steps.snapshot, steps.version, '')), ({match})) WHERE job = ?",
        (job,),
    )
    database.execute(
        "UPDATE steps SET settles_job = ? WHERE job = ? AND settles_step NOT NULL", (parent, job)
    )
    database.execute("DROP TABLE subjects")
    _follow_links(database, job, "done", "undone" if is_undo else "retried")
    if is_undo:
        (parent_purpose,) = database.execute("SELECT purpose FROM jobs WHERE id = ?", (parent,)).fetchone()
        _follow_links(database, parent, "undone", "done" if parent_purpose == "undo" else "undone")


def _follow_links(database: sqlite3.Connection, job: int, state: str, settled_state: str) -> None:
    database.execute(
        "UPDATE steps SET state = ? WHERE (job, number) IN "
        "(SELECT settles_job, settles_step FROM steps WHERE job = ? AND state = ?)",
        (settled_state, job, state),
    )


def _settle_undone_jobs(database: sqlite3.Connection) -> None:
    """Format 1 went on calling a job undone after it was resumed, or redone. Those keep their steps."""
    undone = database.execute(
        "SELECT id FROM old_jobs AS job WHERE undone AND status != 'open' AND EXISTS (SELECT 1 FROM old_jobs "
        "WHERE undoes = job.id AND NOT undone AND created >= coalesce(job.ended, job.created))"
    ).fetchall()
    database.executemany("UPDATE steps SET state = 'kept' WHERE job = ? AND state = 'done'", undone)
    database.executemany(
        "UPDATE steps SET state = 'dropped' WHERE job = ? AND state IN ('pending', 'sent', 'failed')", undone
    )
