"""What the review of going back says: its groups, why blobs are left, and what the account cannot recover."""

from blobtui.as_of.verdict import Case
from blobtui.changes.cautions import Group, Remedy
from blobtui.changes.outcomes import Skip, Why
from blobtui.text import readable

PUT_BACK = Group("put back")
FROM_OLDER_SNAPSHOT = Group(
    "put back from an older snapshot",
    Remedy("Use snapshots taken before that moment", "o"),
    "snapshots taken before that moment are left out",
)
UNDELETED = Group("undeleted")
UNDATED = Group(
    "deleted at an unknown time",
    Remedy("Restore blobs deleted at an unknown time", "i", "Add --include-deleted to restore them."),
    "Azure does not say whether it was deleted before or after that moment: --include-deleted restores it",
)
UNCHANGED = Group("unchanged")
CREATED_SINCE = Group("created since, and left")
NO_VERSION = Group("no version that old")
ARCHIVED = Group("archived, so not restorable yet")
BLOCKED = Group("blocked")
STAYS_DELETED = Group("stays deleted")
#: In the review's order.
GROUPS = (
    *(PUT_BACK, FROM_OLDER_SNAPSHOT, UNDELETED, UNCHANGED, CREATED_SINCE),
    *(NO_VERSION, ARCHIVED, BLOCKED, UNDATED, STAYS_DELETED),
)

#: The group of each case that has a step.
STEP_GROUPS = {
    Case.REPLACED: PUT_BACK,
    Case.OLDER_SNAPSHOT: FROM_OLDER_SNAPSHOT,
    Case.DELETED_SINCE: UNDELETED,
    Case.DELETED_UNDATED: UNDATED,
}
#: The group and the reason of each case that has none.
LEFT_ALONE = {
    Case.UNCHANGED: (UNCHANGED, Skip("unchanged", Why.ALREADY_SO)),
    Case.CREATED_SINCE: (CREATED_SINCE, Skip("created since, and left", Why.ALREADY_SO)),
    Case.NO_VERSION: (NO_VERSION, Skip("no version that old")),
    Case.NAME_TAKEN: (
        BLOCKED,
        Skip("deleted since, and its name is in use again: move that away, then go back again"),
    ),
    Case.ABSENT: (
        STAYS_DELETED,
        Skip("deleted, with nothing to show that it was there then", Why.ALREADY_SO),
    ),
}
SOURCE_ARCHIVED = Skip("its version or snapshot is archived: rehydrate that by copy")
CURRENT_ARCHIVED = Skip("it is archived: rehydrate it, then go back again")

OLDER_SNAPSHOT = "A snapshot taken before that moment lacks any writes between the two."
LATER_CHANGES = "What comes back has changes made after that moment, since no earlier copy was kept."
SECOND_JOB = "Overwritten and then deleted: this undeletes them, and a second job puts their content back."
WHOLE_DIRECTORY = "A directory comes back whole. A second job takes what was deleted inside it before."

PRUNED = "A pruned version leaves no trace, so an older one may be used instead."
DETAILS = (
    "A blob whose versions from before that moment were all pruned looks created since.",
    "Changes of tags, tier, holds and leases make no version, and are not taken back.",
    "A blob that is put back gets the tags that its version last had.",
    "Under versioning, a deletion has no date. So a blob that was deleted before that moment and written "
    "again after it gets its last version from before.",
)


def without_versions(is_hierarchical: bool, soft_delete_days: int | None) -> str:
    """What can and cannot be recovered where no blob has a version."""
    window = (
        f" in the last {readable.count(soft_delete_days, 'day')}" if soft_delete_days else ", if that is on"
    )
    if is_hierarchical:
        if soft_delete_days == 0:
            return (
                "This account keeps no versions, and soft delete is off: deleted files are not even listed."
            )
        return (
            f"This account keeps no versions. Soft delete can bring back what was deleted{window}. "
            "Overwrites, renames and edits cannot be taken back."
        )
    if soft_delete_days == 0:
        return (
            "These blobs have no versions, and soft delete is off. Only snapshots can come back. "
            "A deleted blob is not even listed, and one that was made anew looks created since."
        )
    return (
        f"These blobs have no versions. Snapshots can come back, and what soft delete kept of overwrites and "
        f"deletions{window}. Nothing else can, such as edits of metadata."
    )
