"""`set --from`."""

import json

import pytest

from tests.support.workbooks import workbook


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "sheet.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def test_export_edit_apply_and_undo(azurite, blobtui, saved, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", azurite.connection_string)
    names, location = ["=größe.csv", "b", "c"], f"az://{azurite.folder}"
    for name in names:
        azurite.put(name, tags={"owner": "ann", "id": "007"}, metadata={"Team": "x"})

    def witnessed():
        found = [(azurite.blob(name).get_blob_tags(), azurite.properties(name)) for name in names]
        return [(tags, properties.metadata, properties.blob_tier) for tags, properties in found]

    before = witnessed()
    text = blobtui("ls", location, "--csv", "--columns", "tag:owner,meta:team,etag").out
    unedited = blobtui("set", location, "--from", saved(text))
    assert unedited.code == 0 and "3 are already as in the sheet" in unedited.out
    assert "cannot be set: size, rehydrating_to, modified, type, etag" in unedited.out

    header, first, second, third = text.splitlines()
    first = first.replace('"Hot"', "Cool").replace('"ann"', "bob").replace('"x"', "(remove)")
    edited = saved("\n".join([header, first, second.replace('"ann"', ""), third.replace('"c"', "gone"), ""]))
    applied = blobtui("set", location, "--from", edited, "--yes", "--json")
    assert applied.code == 1 and f"row 4: {azurite.folder}gone" in applied.err
    statuses = {line["name"]: line["status"] for line in map(json.loads, applied.out.splitlines())}
    assert statuses == {names[0]: "done", "b": "skipped", "gone": "skipped"}
    assert witnessed() == [({"owner": "bob", "id": "007"}, {}, "Cool"), *before[1:]]
    assert blobtui("jobs", "undo", "--yes").code == 0
    assert witnessed() == before


def test_bad_cells_write_nothing_and_only_colder_leaves_out_warmer_moves(simulated, service, blobtui, saved):
    box = simulated.sdk.get_container_client("box")
    service.add_blob("box", "a", tier="Cold")
    service.add_blob("box", "b")
    refused = blobtui("set", "az://box", "--from", saved("name,tier\na,Hto\nb,Cool\nb,Cold\n"), "--yes")
    assert refused.code == 2 and "Row 2, column tier" in refused.err and "Row 4, column tier" in refused.err
    assert box.get_blob_client("b").get_blob_properties().blob_tier == "Hot"
    sheet = saved(workbook(["Name", "Tier"], ["a", "Hot"], ["b", "Cold"]))
    assert blobtui("set", "az://box", "--from", sheet, "--tag", "a=b", "--yes").code == 2
    assert blobtui("set", "az://box", "--from", sheet, "--only", "colder", "--yes").code == 0
    assert [box.get_blob_client(name).get_blob_properties().blob_tier for name in "ab"] == ["Cold", "Cold"]


@pytest.mark.parametrize("content", ["Owners\nname;tag:owner\ngone;ann\n", "Name,Owner\ngone,ann\n", None])
def test_a_sheet_given_as_a_list_of_names_points_to_from(simulated, blobtui, saved, content):
    sheet = saved(content or workbook(["name"], ["a"]))
    result = blobtui("set", "az://box", "--names-from", sheet, "--tier", "Cool", "--yes")
    assert result.code == 2 and "--from FILE" in result.err


@pytest.mark.parametrize("command", ["ls -r --versions --columns tag:k,legal_hold", "audit"])
def test_unedited_exports_of_history_change_nothing(simulated, service, blobtui, saved, command):
    service.add_container("own", version_immutability=True)
    own = simulated.sdk.get_container_client("own")
    for name in "abcde":
        for value in "12":
            service.add_blob("own", name, tags={"k": value}, legal_hold=name + value == "a1")
    own.get_blob_client("b").create_snapshot()
    own.get_blob_client("b").set_blob_tags({"k": "3"})
    own.delete_blob("c")
    text = blobtui(*command.split(), "az://own", "--csv").out
    result = blobtui("set", "az://own", "--from", saved(text))
    assert result.code == 0 and f"{len(text.splitlines()) - 1} are already as in the sheet" in result.out
