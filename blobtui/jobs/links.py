"""What a retry or undo step means for the step that it settles.

These functions run inside the transaction that saves the settling step, so the two never disagree.
"""

from blobtui.changes.outcomes import Why
from blobtui.jobs.job import Purpose, Stage, State, StepId
from blobtui.state.store import Database

_STEP = "job = ? AND number = ?"
#: The steps that left an ETag and do not count as a change. Each comes with the ETag that it replaced and,
#: if it undid a change of content, the ETag which that change had left.
#: Of the steps that were never made, only one that put its blob back after a failed copy has ETags.
_STEP_BEFORE = """
    SELECT step.old_etag,
        CASE WHEN is_undo AND NOT edits_headers THEN undone_etag END
    FROM (
        SELECT steps.old_etag, steps.state, settled.new_etag AS undone_etag,
            purpose = 'undo' AND steps.state = 'done' AND settled.state IS 'undone' AS is_undo,
            json_extract(steps.change, '$.kind') IN ('metadata', 'properties') AS edits_headers
        FROM steps JOIN jobs ON id = steps.job
        LEFT JOIN steps AS settled ON settled.job = steps.settles_job AND settled.number = steps.settles_step
        WHERE steps.new_etag = ? AND steps.old_etag NOT NULL
    ) AS step
    WHERE is_undo OR (? AND edits_headers) OR state IN ('undone', 'failed', 'pending', 'skipped', 'dropped')
"""
_NOTES_ON_THE_WAY = """
    WITH RECURSIVE way (etag, note) AS (
        SELECT ?, NULL
        UNION
        SELECT old_etag, json_extract(notes, ?)
        FROM way JOIN steps ON new_etag = way.etag JOIN jobs ON id = steps.job
        WHERE old_etag NOT NULL AND (steps.state = 'undone' OR purpose = 'undo')
    )
    SELECT note FROM way
"""
#: A longer chain of edits and undos on one blob counts as someone else's doing.
_LONGEST_CHAIN = 200


def settle_done(database: Database, purpose: str, settled: StepId, etags: tuple[str | None, ...]) -> None:
    """Mark a step as retried or undone.

    `etags` are the one that the retry or undo replaced, and the one that it left.
    """
    if purpose == Purpose.UNDO:
        _set_state(database, settled, State.UNDONE)
    else:
        # A failed step that has ETags put its blob back, and the line of ETags starts with its own.
        database.execute(
            "UPDATE steps SET state = ?, cause = NULL, detail = NULL, old_etag = coalesce(old_etag, ?), "
            f"new_etag = ? WHERE {_STEP}",
            (State.RETRIED, *etags, *settled),
        )


def settle_skipped(database: Database, purpose: str, settled: StepId, why: Why, reason: str) -> None:
    """Record that a step's retry or undo was skipped. One that was only blocked changes nothing."""
    if why is Why.BLOCKED:
        return
    if purpose == Purpose.UNDO:
        if why is Why.ALREADY_SO:
            _set_state(database, settled, State.UNDONE)
        else:
            _set_state(database, settled, State.KEPT, reason)
    else:
        database.execute(
            f"UPDATE steps SET state = ?, why = ?, cause = ?, detail = NULL WHERE {_STEP}",
            (State.SKIPPED, why.name, reason, *settled),
        )


def take_over(database: Database, purpose: str, parent: int, ended: float) -> None:
    """End the earlier retries or undos of a job, so that none can be resumed behind a new one.

    An undo also ends the job itself: what that never did, it never will.
    """
    family = "SELECT id FROM jobs WHERE stage != 'recording' AND parent = :parent"
    if purpose == Purpose.UNDO:
        family += " OR id = :parent"
    else:
        family += " AND purpose = 'retry'"
    database.execute(
        f"UPDATE steps SET state = 'dropped' WHERE job IN ({family}) AND state IN ('pending', 'failed')",
        {"parent": parent},
    )
    database.execute(
        f"UPDATE jobs SET stage = :closed, ended = coalesce(ended, :ended) WHERE id IN ({family})",
        {"parent": parent, "closed": Stage.CLOSED, "ended": ended},
    )


def is_own_reversal(database: Database, old_etag: str, new_etag: str, or_edit: bool = False) -> bool:
    """True if only steps that have been undone, and undo steps, led from one ETag to the other.

    With `or_edit`, edits of metadata and properties may be among them, since they leave the content.
    """
    # Each path is the ETag that it has got back to, and those left by steps whose undo it has passed.
    # It may not end between such a pair: an undo alone does change the content.
    paths: set[tuple[str, frozenset[str]]] = {(new_etag, frozenset())}
    for _ in range(_LONGEST_CHAIN):
        paths = {
            (earlier, (unmatched - {etag}) | ({undone_etag} if undone_etag else set()))
            for etag, unmatched in paths
            for earlier, undone_etag in database.execute(_STEP_BEFORE, (etag, or_edit))
        }
        if not paths or (old_etag, frozenset()) in paths:
            break
    return (old_etag, frozenset()) in paths


def notes_of_reversals(database: Database, etag: str, name: str) -> set[str]:
    """The values of one note, among the undone steps and the undo steps that led to an ETag."""
    return {note for (note,) in database.execute(_NOTES_ON_THE_WAY, (etag, f"$.{name}")) if note}


def _set_state(database: Database, step: StepId, state: State, cause: str | None = None) -> None:
    """Set a step's state, and pass that on to the step that it settles.

    Undoing a retry undoes the step that it retried; undoing an undo puts its step back in force.
    """
    database.execute(
        f"UPDATE steps SET state = ?, cause = ?, detail = NULL WHERE {_STEP}", (state, cause, *step)
    )
    link = database.execute(
        f"SELECT purpose, settles_job, settles_step FROM steps JOIN jobs ON id = job WHERE {_STEP}", step
    ).fetchone()
    if link is None or link[1] is None:
        return
    purpose, settled = link[0], StepId(link[1], link[2])
    if purpose == Purpose.RETRY:
        _set_state(database, settled, State.RETRIED if state is State.DONE else state, cause)
    elif state is not State.KEPT:
        _set_state(database, settled, State.DONE if state is State.UNDONE else State.UNDONE)
