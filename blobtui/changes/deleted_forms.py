"""Reading a blob's history for a restore: what it can come back from, and what else would come back."""

import json

from blobtui.changes.change import Effect
from blobtui.changes.outcomes import Skip, Values
from blobtui.model.address import Address
from blobtui.model.blob import Blob

_ALSO_RESTORED = "also_restored"
_THE_BLOB = "the blob"
#: The notes of a review that allowed for nothing else to come back.
NOTHING_ELSE: Values = {_ALSO_RESTORED: "[]"}


def _also_restored(source: Blob, history: list[Blob]) -> list[str]:
    """The ids of the soft-deleted versions and snapshots that Undelete Blob brings back beside `source`."""
    others = (blob for blob in history if blob.deleted and blob is not source and not blob.deletion_id)
    return [blob.address.snapshot or blob.address.version or _THE_BLOB for blob in others]


def with_what_else_returns(effect: Effect, source: Blob, history: list[Blob]) -> Effect:
    """The effect of restoring `source`, with a warning and a note of what comes back beside it."""
    others = _also_restored(source, history)
    effect = effect._replace(notes={**effect.notes, _ALSO_RESTORED: json.dumps(others)})
    if _THE_BLOB in others:
        effect = effect.with_alert("Its blob is deleted, and the service brings that back too.")
    if set(others) <= {_THE_BLOB}:
        return effect
    return effect.with_alert(
        "The service also restores the blob's other soft-deleted versions and snapshots."
    )


def restores_more(notes: Values, source: Blob, history: list[Blob]) -> Skip | None:
    """A skip if Undelete Blob would now bring back something that the review did not know of."""
    reviewed = notes.get(_ALSO_RESTORED)
    more = set(_also_restored(source, history)) - set(json.loads(reviewed)) if reviewed else set()
    if not more:
        return None
    if _THE_BLOB in more:
        return Skip("its blob has been deleted since the review, and would come back too")
    return Skip(
        "more of its versions or snapshots have been deleted since the review, and would come back too"
    )


def newest_first(history: list[Blob], address: Address) -> list[Blob]:
    """What an absent blob can be restored from, newest first: itself, soft-deleted, or a version."""
    itself = [blob for blob in history if blob.address == address and blob.deleted]
    versions = [blob for blob in history if blob.address.version]
    if not address.is_base:
        return itself
    return [blob for blob in itself + versions if not blob.is_unfinished_copy]  # those never had content


def has_successor(source: Blob, history: list[Blob]) -> bool:
    """Whether a version or snapshot has a current blob, or a newer version, that is not deleted."""
    own = source.address
    return any(
        blob.address.is_base or (blob.address.version or "") > (own.version or own.snapshot or "")
        for blob in history
        if not blob.deleted
    )


def last_snapshot_in(history: list[Blob]) -> str | None:
    return max((blob.address.snapshot for blob in history if blob.address.snapshot), default=None)


def last_deleted(history: list[Blob], address: Address) -> Blob | None:
    return next(iter(newest_first(history, address)), None)
