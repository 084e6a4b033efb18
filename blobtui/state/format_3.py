"""State format 3, and the way to it from format 2. Once released, this file never changes.

Format 3 counts a job's blobs as well as its steps. Where a blob of the job has several steps, `blobs` has a
row for each blob with the states of its steps, and `blob_tallies` counts those rows. Triggers keep both.
Steps can also be in three more states: `copying`, `damaged` and `unknown`. Earlier formats called a step
failed when its copy failed and left an empty blob, and those become `damaged`.

For the log of changes, a step has the `time` at which its write was last sent, and its `sender`. Both are
null in steps from earlier formats. `pruned` has, for each endpoint, when the last of its removed jobs ended.
"""

import sqlite3

#: The states of the steps of one blob, as in "done,skipped:CHANGED".
_STATES = "group_concat(steps.state || coalesce(':' || steps.why, ''))"
_STATEMENTS = (
    """
    CREATE TABLE blobs (
        job INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, states TEXT NOT NULL,
        PRIMARY KEY (job, first)
    ) WITHOUT ROWID
    """,
    """
    CREATE TABLE blob_tallies (
        job INTEGER NOT NULL, states TEXT NOT NULL, blobs INTEGER NOT NULL, PRIMARY KEY (job, states)
    ) WITHOUT ROWID
    """,
    f"""
    CREATE TRIGGER keep_blobs AFTER UPDATE OF state ON steps
    WHEN old.state != new.state AND EXISTS (SELECT 1 FROM blob_tallies WHERE job = new.job) BEGIN
        UPDATE blobs SET states = (
            SELECT {_STATES} FROM steps WHERE job = new.job AND number BETWEEN blobs.first AND blobs.last
        ) WHERE job = new.job AND first = new.first;
    END
    """,
    """
    CREATE TRIGGER keep_blob_tallies AFTER UPDATE OF states ON blobs BEGIN
        UPDATE blob_tallies SET blobs = blobs - 1 WHERE job = old.job AND states = old.states;
        INSERT OR IGNORE INTO blob_tallies VALUES (new.job, new.states, 0);
        UPDATE blob_tallies SET blobs = blobs + 1 WHERE job = new.job AND states = new.states;
    END
    """,
    "ALTER TABLE steps ADD COLUMN time INTEGER",
    "ALTER TABLE steps ADD COLUMN sender INTEGER",
    """
    CREATE TABLE senders (
        id INTEGER PRIMARY KEY,
        job INTEGER NOT NULL, user TEXT NOT NULL, host TEXT NOT NULL, identity TEXT NOT NULL,
        UNIQUE (job, user, host, identity)
    )
    """,
    "CREATE TABLE pruned (endpoint TEXT PRIMARY KEY, until REAL NOT NULL) WITHOUT ROWID",
)
#: Earlier formats removed jobs that had ended 90 days before a new one began, and left only gaps in the ids.
#: Whose jobs they were is not known, which the empty endpoint stands for.
_NOTE_EARLIER_PRUNING = """
    INSERT INTO pruned SELECT '', latest - 90 * 86400
    FROM (SELECT max(created) AS latest, max(id) - count(*) AS removed FROM jobs) WHERE removed > 0
"""
_DAMAGE = "The service's copy failed, and left its destination empty. What it was copying is untouched."
_REMEDY = "Undo the job to remove the empty blob or put back what it held, or resume it to try again."


def migrate(database: sqlite3.Connection) -> None:
    _reopen_failed_copies(database)
    for statement in _STATEMENTS:
        database.execute(statement)
    database.execute(_NOTE_EARLIER_PRUNING)
    for (job,) in database.execute("SELECT DISTINCT job FROM steps WHERE number != first").fetchall():
        count_blobs(database, job)


def _reopen_failed_copies(database: sqlite3.Connection) -> None:
    """Mark those steps as damaged, and reopen the delete that each one held back in a move."""
    steps = database.execute(
        "SELECT job, number FROM steps WHERE state IN ('failed', 'dropped') "
        "AND cause LIKE 'The service reports the copy as %'"
    ).fetchall()
    database.executemany(
        "UPDATE steps SET state = 'damaged', cause = ?, detail = ? WHERE job = ? AND number = ?",
        [(_DAMAGE, f"{_DAMAGE}\n{_REMEDY}", *step) for step in steps],
    )
    database.executemany(
        "UPDATE steps SET state = 'pending', cause = NULL, detail = NULL "
        "WHERE job = :job AND number = :number + 1 AND first = :number AND state = 'failed'",
        [{"job": job, "number": number} for job, number in steps],
    )


def count_blobs(database: sqlite3.Connection, job: int) -> None:
    """Fill both tables for a job in which some blob has several steps."""
    database.execute(
        f"INSERT INTO blobs SELECT job, first, max(number), {_STATES} FROM steps "
        "WHERE job = ? GROUP BY first",
        (job,),
    )
    database.execute(
        "INSERT INTO blob_tallies SELECT job, states, count(*) FROM blobs WHERE job = ? GROUP BY states",
        (job,),
    )
