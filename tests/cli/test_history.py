"""`ls --versions` and `prune`."""

import json
from datetime import datetime

import pytest

DAY = 86_400


@pytest.fixture
def histories(simulated, service, clock):
    """`d/a` has a version that was replaced yesterday, and a week-old snapshot. `d/e/gone` is deleted."""
    service.add_container("kept", versioning=True)
    for name, ages in {"d/a": (500, 365, 1), "d/e/gone": (300, 200)}.items():
        for days in ages:
            service.add_blob("kept", name, size=2**30, age_days=days)
    found = service.account.containers["kept"].histories
    found["d/a"].last_ticks = 0
    found["d/a"].take_snapshot(found["d/a"].versions[1], clock() - 7 * DAY)
    found["d/e/gone"].retire()
    return found


def lines(result):
    assert result.code == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


def test_versions_are_listed_with_when_they_became_history(blobtui, histories, clock):
    def age(line):
        moment = line["superseded"] and datetime.fromisoformat(line["superseded"])
        return moment and round((clock() - moment.timestamp()) / DAY)

    def ages(*arguments):
        return [age(line) for line in lines(blobtui("ls", "--versions", "--json", *arguments))]

    listed = lines(blobtui("ls", "az://kept/d/", "--versions", "--json"))
    assert [
        (bool(each["snapshot"]), bool(each["version_id"]), each["is_current"], age(each)) for each in listed
    ] == [
        (True, False, False, 7),
        (False, True, False, 365),
        (False, True, False, 1),
        (False, True, True, None),
        (False, True, False, 200),
        (False, True, False, None),
    ]
    assert [each["is_last_copy"] for each in listed] == [False] * 5 + [True]
    assert listed[0].items() >= {"name": "d/a", "container": "kept", "size": 2**30, "currency": "USD"}.items()
    assert 0.01 < listed[0]["monthly_at_most"] < 0.03
    assert ages("az://kept/d", "--filter", "older:30d") == [365, 200]
    assert ages("az://", "--filter", "is:snapshot,version newer:30d", "--sort", "age") == [1, 7]
    assert ages("az://kept/d/e/gone") == [200, None]
    assert ages("az://kept/d/a", "--filter", "is:current") == [None]
    assert "last copy" in blobtui("ls", "az://kept/", "--versions").out.splitlines()[-1]
    assert blobtui("ls", "az://kept/d/typo", "--versions").code == 1


def test_a_list_of_versions_is_filtered_by_the_same_age(blobtui, histories, tmp_path):
    listed = blobtui("ls", "az://kept/d/a", "--versions", "--json", "--filter", "-is:current")
    (names := tmp_path / "names").write_text(listed.out)
    blobtui("set", "az://kept/", "--names-from", names, "--filter", "newer:3d", "--tier", "Cool", "--yes")
    assert [blob.tier for blob in histories["d/a"].versions] == ["Hot", "Cool"]
    result = blobtui("rm", "az://kept/", "--names-from", names, "--filter", "older:30d", "--yes")
    assert result.code == 0, result
    assert (len(histories["d/a"].versions), len(histories["d/a"].snapshots)) == (1, 1)


def test_prune_takes_what_it_showed_and_last_copies_only_when_told(blobtui, histories):
    def statuses(*arguments):
        found = lines(blobtui("prune", "az://kept/d/", "--older", "30d", "--json", *arguments))
        return sorted((each["name"], each["status"]) for each in found)

    assert statuses("--dry-run") == [("d/a", "planned")]
    review = blobtui("prune", "az://kept/d", "-r", "--older", "30d", "--dry-run").out
    assert all(words in review for words in ("saves up to 0.04 a month", "2 versions", "--include-deleted"))
    assert statuses("-r", "--yes") == [("d/a", "done"), ("d/e/gone", "done"), ("d/e/gone", "skipped")]
    assert statuses("-r", "--yes") == [("d/e/gone", "skipped")]
    assert statuses("-r", "--yes", "--include-deleted") == [("d/e/gone", "done")]
    assert statuses("-r", "--yes") == []
    assert [len(histories[name].versions) for name in ("d/a", "d/e/gone")] == [1, 0]


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("az://kept/d/", 2, "--older AGE, --keep N"),
        ("az://kept/d --keep 0", 2, "is a folder"),
        ("az:// --keep 0", 2, "names no container"),
        ("az://kept/typo/ --keep 0", 1, "no blobs"),
        ("az://kept/typo --keep 0", 1, "no blob or folder"),
    ],
)
def test_prune_refuses_what_is_unclear(blobtui, histories, simulated, arguments, code, words):
    result = blobtui("prune", *arguments.split(), "--yes")
    assert (result.code, words in result.err) == (code, True), result
    assert len(histories["d/a"].versions) == 2
