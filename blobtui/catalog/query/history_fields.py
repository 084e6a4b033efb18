"""The fields that tell a blob's versions and snapshots apart. Only lists of history have them."""

from operator import attrgetter

from blobtui.catalog.query.field import Column, Field
from blobtui.catalog.query.fields import FIELDS, moment_field
from blobtui.model.row import Row


def _form(row: Row) -> str:
    if not row.is_history:
        return "current"
    if row.properties.is_last_copy:
        return "last copy"
    return "snapshot" if row.properties.snapshot else "version"


def _is_current(row: Row) -> bool:
    return not (row.is_history or row.traits.deleted)


FORM = Field("form", _form, Column("Is", 9, _form))
HISTORY_ID = Field(
    "id", attrgetter("history_id"), Column("Version or snapshot", 28, attrgetter("history_id"))
)
SUPERSEDED = moment_field("superseded", "Superseded", attrgetter("properties.superseded"), {}, frozenset())
#: What every exported row of history has.
EXPORTED_HISTORY = (
    # Azure lists a snapshot with the id of the version that it was taken of, which does not name it.
    Field(
        "version_id",
        lambda row: None if row.properties.snapshot else row.properties.version_id,
        FIELDS["version_id"].column,
    ),
    Field("snapshot", attrgetter("properties.snapshot"), HISTORY_ID.column),
    Field("is_current", _is_current, FORM.column),
    SUPERSEDED,
    Field("is_last_copy", attrgetter("properties.is_last_copy"), FORM.column),
)
