"""`ls --columns`, `--sort`, the filter terms on properties, and `audit`."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta

import pytest
from azure.storage.blob import ContentSettings, generate_container_sas


def objects(result):
    assert result.code == 0, result.err
    return [json.loads(line) for line in result.out.splitlines()]


@pytest.fixture
def url(azurite, monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", azurite.connection_string)
    pdf = ContentSettings("application/pdf", cache_control="no-cache")
    azurite.put("a", b"123", tags={"env": "prod"}, metadata={"Owner": "=ann"}, content_settings=pdf)
    azurite.put("b", b"1", tags={"env": "Dev", "x": "1"})
    azurite.put("c", b"12")
    azurite.blob("c").set_standard_blob_tier("Cool")
    return azurite.container.url


def test_columns_agree_with_the_sdk(blobtui, azurite, url):
    columns = (
        "Created, content-type,tag:env,meta:OWNER,tags,etag,cache_control,stay_left,retention,legal_hold"
    )
    first, _, last = objects(blobtui("ls", url, "--columns", columns, "--json"))
    witness = azurite.properties("a")
    assert first == {
        **objects(blobtui("ls", url, "--json"))[0],
        "created": f"{witness.creation_time:%Y-%m-%dT%H:%M:%SZ}",
        "content_type": "application/pdf",
        "tag:env": "prod",
        "meta:OWNER": "=ann",
        "tags": {"env": "prod"},
        "etag": witness.etag.strip('"'),
        "cache_control": "no-cache",
        "stay_left": 0,
        "retention": "none",
        "legal_hold": False,
    }
    assert (last["tag:env"], last["meta:OWNER"], last["stay_left"]) == (None, None, 30)
    rows = list(csv.DictReader(io.StringIO(blobtui("ls", url, "--columns", columns, "--csv").out)))
    assert (rows[0]["meta:OWNER"], rows[0]["legal_hold"]) == ("'=ann", "false")
    assert blobtui("ls", url, "--columns", "size,tag:env").out.split("\n")[0].split() == [
        "3",
        "B",
        "prod",
        "a",
    ]
    assert objects(blobtui("ls", f"{url}/a", "--columns", columns, "--json")) == [first]


def test_sorting_and_filtering(blobtui, url):
    def names(*options):
        return "".join(row["name"] for row in objects(blobtui("ls", url, "--json", *options)))

    orders = {
        "size": "bca",
        "-size": "acb",
        "-name": "cba",
        "tag:env": "bac",
        "-tag:env": "abc",
        "-tier": "cab",
    }
    assert {order: names("--sort", order) for order in orders} == orders
    filters = {"type:pdf": "a", "type:block": "abc", "created:1d": "abc", "created:>1d": "", "stay:7d": "c"}
    filters |= {
        "cache:no-*": "a",
        "tags:0,2": "bc",
        "is:unprotected": "abc",
        "is:retained": "",
        "hold:no": "abc",
    }
    assert {text: names("--filter", text) for text in filters} == filters


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--columns", "craeted"], "Did you mean 'created'?"),
        (["--columns", "tag:"], "needs a key"),
        (["--columns", " , "], "is empty"),
        (["--sort", ""], "is not a column"),
        (["--filter", "created:2026-05..2026-01"], "ends before it starts"),
        (["--filter", "expires:soon"], "is not a date"),
    ],
)
def test_a_mistake_is_refused_before_any_request(blobtui, options, words):
    result = blobtui("ls", "http://127.0.0.1:9/account/box", *options)
    assert result.code == 2 and words in result.err


def test_sorting_past_the_row_limit_is_refused(blobtui, url, write_config):
    write_config("row_limit = 2")
    result = blobtui("ls", url, "--sort", "size")
    assert (result.code, result.out) == (2, "") and "at most 2 rows" in result.err
    assert len(objects(blobtui("ls", url, "--json"))) == 3


def test_a_column_that_may_not_be_read_says_so(blobtui, served, service):
    service.add_blob(served.folder.container, "a", tags={"env": "prod"}, metadata={"owner": "ann"})
    expiry = datetime.now(UTC) + timedelta(hours=1)
    sas = generate_container_sas(
        served.name, served.folder.container, served.key, permission="rl", expiry=expiry
    )
    location = f"{served.container.url}?{sas}"
    result = blobtui("ls", location, "--columns", "tag:env,meta:owner,retention,hold", "--json")
    (row,) = objects(result)
    assert [row[name] for name in ("tag:env", "meta:owner", "retention", "legal_hold")] == [
        None,
        "ann",
        "unknown",
        None,
    ]
    assert "Tags cannot be read" in result.err
    assert blobtui("ls", location, "--filter", "-tag:env").code == 1
    for text in ("is:unprotected", "-is:unprotected"):
        result = blobtui("ls", location, "--filter", text)
        assert not result.out and "1 blob could not be tested" in result.err


def test_audit_of_the_demo(blobtui):
    result = blobtui("audit", "az://legal/", "--demo", "--json")
    found = [
        (row["name"][10:13], row["retention"], row["legal_hold"], row["is_current"])
        for row in objects(result)
    ]
    assert found == [
        ("aud", "locked", False, True),
        ("dis", "none", True, True),
        ("lea", "unlocked", False, True),
        *[("msa", "none", False, is_current) for is_current in (False, False, True)],
        ("nda", "none", False, True),
        *[("sow", "none", False, False)] * 2,
    ]
    assert all(row["version_id"] for row in objects(result)) and "The scan was complete." in result.err
    text = " ".join(blobtui("audit", "az://legal/", "--demo").out.split())
    assert (
        "Protection audit of legal/ in" in text
        and "Unprotected 6 " in text
        and "90 days to 1 year 1 " in text
    )
    assert len(list(csv.DictReader(io.StringIO(blobtui("audit", "az://legal/", "--demo", "--csv").out)))) == 9


def test_audit_on_azurite(blobtui, url):
    assert [
        (row["name"], row["retention"], row["unprotected"])
        for row in objects(blobtui("audit", url, "--json"))
    ] == [(name, "none", True) for name in "abc"]


def test_json_keeps_the_released_order_of_its_fields(blobtui):
    first = objects(blobtui("ls", "--demo", "--json"))[0]
    assert list(first) == ["name", "size", "tier", "rehydrating_to", "type", "container", "modified"]
