"""Finding one of a name's many rows in a store."""

from blobtui.catalog.table.rows import RowStore
from blobtui.model.include import HISTORY_PROPERTIES
from blobtui.model.row import Properties, Row, RowKey, Traits


def test_each_version_and_snapshot_is_found_under_its_own_name():
    forms = [
        Properties(snapshot="t1", version_id="t1"),
        Properties(version_id="t1", is_previous=True),
        Properties(version_id="t11", is_previous=True),
        Properties(version_id="t2"),
    ]
    rows = [Row(name, 1, 1, Traits(), properties=form) for name in "ab" for form in forms][1:]
    store = RowStore(properties=HISTORY_PROPERTIES)
    store.extend(rows)
    assert [store.find(RowKey.of(row)) for row in rows] == list(range(len(rows)))
    assert store.find(RowKey("a", snapshot="t1")) is store.find(RowKey("b", version="t2")) is None
    rewritten = rows[2]._replace(properties=Properties(version_id="t3"))
    assert store.update(2, rewritten) and store.row(2) == rewritten
