"""Reports as Azure may write them and as people save them, through the commands and with no account."""

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from blobtui.inventory import spreadsheet_values
from tests.inventory.reports import RUN, as_csv, row, run_files, save
from tests.support.recorded import FOLDER as RECORDED

WHEN = datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)


@pytest.fixture
def listed(blobtui):
    def ls(report, *arguments):
        result = blobtui("ls", "-r", "--json", "--inventory", report, *arguments)
        assert result.code == 0, result.err
        return [json.loads(line) for line in result.out.splitlines()]

    return ls


@pytest.fixture
def saved(tmp_path):
    def write(content, name="report.csv"):
        return save(tmp_path, {name: content if isinstance(content, bytes) else as_csv(content)}) / name

    return write


PLAIN = (
    "Name,Content-Length,AccessTier,Last-Modified,Metadata,Tags\r\n"
    'box/é;1,12,Cool,2026-01-02T03:04:05Z,"{""a"":""1""}",\r\n'
)
SPELLINGS = {
    "plain": PLAIN.encode(),
    "a BOM and bare line feeds": PLAIN.replace("\r\n", "\n").encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "semicolons": PLAIN.replace("box/é;1", '"box/é;1"').replace(",", ";").encode(),
    "other headers": PLAIN.replace("Content-Length", '"content length"').replace("Last-M", "LastM").encode(),
    "a zone": PLAIN.replace("03:04:05Z", "05:04:05+02:00").encode(),
    "a fraction": PLAIN.replace("05Z", "05.1234567Z").encode(),
    "an HTTP date": PLAIN.replace("2026-01-02T03:04:05Z", '"Fri, 02 Jan 2026 03:04:05 GMT"').encode(),
    "milliseconds": PLAIN.replace("2026-01-02T03:04:05Z", f"{WHEN.timestamp():.0f}123").encode(),
    "case and blank lines": (PLAIN.replace("Cool", "COOL") + "\r\n\r\n").encode(),
    "mixed line endings": PLAIN.replace("\r\n", "\n", 1).encode(),
    "empty rows and a decimal point": (PLAIN.replace(",12,", ",12.0,") + ",,,,,\r\n").encode(),
    "no last line ending": PLAIN.rstrip().encode(),
    "Excel's sep= and code page": ("sep=|\r\n" + PLAIN.replace(",", "|")).encode("cp1252"),
    "a title, in UTF-16 BE": ("\ufeffInventory,,\r\n\r\n" + PLAIN).encode("utf-16-be"),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_csv_is_read_however_it_was_saved(saved, listed, content):
    saved([row("box/other")], "a c's.csv")  # which the name below would match as a glob
    (found,) = listed(saved(content, "a [copy]'s*.csv"), "--columns", "metadata,tags")
    expected = {"name": "é;1", "size": 12, "tier": "Cool", "modified": "2026-01-02T03:04:05Z", "tags": {}}
    assert found.items() >= {**expected, "metadata": {"a": "1"}, "container": "box"}.items()


def test_parts_that_were_joined_are_read_as_one(saved, listed):
    parts = [
        b"Name,Content-Length,AccessTier\nbox/a,1,Hot\n",
        b'Name,Content-Length,AccessTier\r\n"box/b\r\nName",2,Cool\r\nbox/c,3,Cold',
        "Name,Content-Length,AccessTier\rbox/dé,4,Hot\r".encode("utf-8-sig"),
        "sep=;\r\nAccessTier;Name;Content-Length\r\nCool;box/é;5\r\n\x1a".encode("cp1252"),
    ]
    found = [(each["name"], each["size"], each["tier"]) for each in listed(saved(b"".join(parts)))]
    assert found == [
        ("a", 1, "Hot"),
        ("b\r\nName", 2, "Cool"),
        ("c", 3, "Cold"),
        ("dé", 4, "Hot"),
        ("é", 5, "Cool"),
    ]
    headless = "Name,Etag\nbox/a,x\n\ufeffbox/b,y\r\nbox/c,z\n".encode()
    found = [
        (each["container"], each["etag"]) for each in listed(saved(headless, "b.csv"), "--columns", "etag")
    ]
    assert found == [("box", "x"), ("box", "y"), ("box", "z")]


def test_a_spreadsheets_values_are_read_and_its_code_page_is_a_guess(saved, blobtui):
    content = (
        "Name;Content-Length;Last-Modified;Deleted\r\nbox/Übersicht;1.234.567;01/02/2026 03:04;FALSCH\r\n"
        "box/b;1;13/02/2026 03:04;FALSE\r\nbox/c;1;;WAHR\r\nbox/d;1;;TRUE\r\n"
    )
    result = blobtui("ls", "-r", "--json", "--inventory", saved(content.encode("cp1252")))
    assert [(o["name"], o["size"], o["modified"]) for o in map(json.loads, result.out.splitlines())] == [
        ("b", 1, "2026-02-13T03:04:00Z"),
        ("Übersicht", 1_234_567, "2026-02-01T03:04:00Z"),
    ]
    assert "read as Windows-1252 (guessed)" in result.err
    mixed = saved(b"Name,Last-Modified\nbox/a,13/1/2026\nbox/b,1/13/2026\nbox/c,1/2/2026\n", "b.csv")
    assert (
        "line 4: Last-Modified is '1/2/2026', and that is ambiguous"
        in blobtui("ls", "--inventory", mixed).err
    )


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("1/13/2026 3:04:05 PM", "2026-01-13T15:04:05Z"),
        ("1/13/26 12:04 AM", "2026-01-13T00:04:00Z"),
        ("02.01.2026 03:04", "2026-01-02T03:04:00Z"),
        ("3/3/2026", "2026-03-03T00:00:00Z"),
        ("2026/1/2 3:04", "2026-01-02T03:04:00Z"),
        ("2-Jan-26", "2026-01-02T00:00:00Z"),
        ("January 2, 2026", "2026-01-02T00:00:00Z"),
        ("46024,5", "2026-01-02T12:00:00Z"),
    ],
)
def test_a_spreadsheets_date_that_has_one_reading(cell, meant):
    assert spreadsheet_values.moment(cell, lambda: None) == meant


@pytest.mark.parametrize("cell", ["12,000", "12 000", "12,000.00", "12000,0", "1.2000E+04"])
def test_a_spreadsheets_number_that_has_all_its_digits(cell):
    assert spreadsheet_values.whole_number(cell, ",") == "12000"


def test_an_empty_size_is_unknown(saved, listed, blobtui):
    report = saved(
        [
            row("box/a", "", VersionId="v1", IsCurrentVersion="true"),
            row("box/b", 0),
            row("box/c", 5),
            row("box/d", "", hdi_isfolder="true"),
        ]
    )

    def run(*arguments):
        return blobtui(*arguments, "--inventory", report)

    assert [(o["name"], o["size"]) for o in listed(report, "--sort", "size")] == [
        ("b", 0),
        ("c", 5),
        ("a", None),
    ]
    assert run("ls", "az://box/a").out.split()[0] == "unknown"
    for term, names in (("smaller:3", ["b"]), ("-larger:3", ["b"]), ("larger:3", ["c"])):
        result = run("ls", "az://box/", "--filter", term)
        assert [line.split()[-1] for line in result.out.splitlines()] == names
        assert "1 blob could not be tested" in result.err
    for command in ("du", "cost"):
        result = run(command)
        said = " ".join((result.out + result.err).split())
        assert "1 blob of unknown size" in said and "gives no size for 1 blob" in said
    (unsized, *_) = map(json.loads, run("ls", "az://box/", "--versions", "--json").out.splitlines())
    assert (unsized["size"], unsized["monthly_at_most"]) == (None, None)


def test_parquet_types_may_differ_between_files(tmp_path, listed):
    pairs = pa.map_(pa.string(), pa.string())
    tables = [
        {"Last-Modified": [int(WHEN.timestamp() * 1000)], "Tags": ['{"k":"a b"}'], "LegalHold": ["True"]},
        {"Last-Modified": [WHEN], "Tags": pa.array([[("k", "a b")]], pairs), "LegalHold": [True]},
        {"Last-Modified": [WHEN.replace(tzinfo=None)], "Tags": ["k=a%20b&l="], "LegalHold": [1]},
    ]
    for number, columns in enumerate(tables):
        table = pa.table({"Name": [f"box/{number}"], "Unknown": [[1]], **columns})
        pq.write_table(table, tmp_path / f"{number}.parquet")
    found = listed(tmp_path, "--filter", 'is:held tag:k="a b" newer:2026-01-02')
    assert [(each["name"], each["modified"]) for each in found] == [
        (n, "2026-01-02T03:04:05Z") for n in "012"
    ]


def test_repeats_are_removed_and_the_latest_stays(saved, listed, blobtui):
    rows = [
        row("box/a", 1, VersionId="v1", IsCurrentVersion=""),
        row("box/a", 2, VersionId="v2", IsCurrentVersion="true"),
        row("box/b", 10, modified="2026-01-01T00:00:00Z"),
        row("box/a", 1, VersionId="v1", IsCurrentVersion="false"),
        row("box/b", 20),
        row("box/a", 4, VersionId="v3", IsCurrentVersion="TRUE"),
    ]
    assert [(each["name"], each["size"]) for each in listed(saved(rows))] == [("a", 4), ("b", 20)]
    total = json.loads(blobtui("cost", "--json", "--inventory", saved(rows)).out.splitlines()[-1])
    assert (total["size"], total["versions"]["blobs"], total["versions"]["size"]) == (24, 2, 3)


def test_directories_are_folders_and_not_blobs(saved, blobtui, listed):
    marker = '{"hdi_isfolder":"true"}'
    report = saved([row("box/d", 0, hdi_isfolder="true"), row("box/d/x"), row("box/e", 0, Metadata=marker)])
    assert blobtui("ls", "az://box/", "--inventory", report).out.split() == ["d/", "e/"]
    assert [each["name"] for each in listed(report)] == ["d/x"]
    assert blobtui("ls", "az://box/d", "--inventory", report).out.split()[-1] == "d/x"
    assert "does not have box/f" in blobtui("ls", "az://box/f", "--inventory", report).err


HEADER = b"Name,Content-Length,Last-Modified,Tags\r\n" + b'"box/two\nlines",1,,\r\n\r\n'


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"box/b,1,,,extra", "more values"),
        (b"box/b,1", "fewer values"),
        (b'"box/b,1,,', "quote"),
        ("box/b,1,,".encode("utf-16"), "not UTF-8"),
        (b"box/caf\xc3\xa9 or caf\xe9,1,,", "a stray byte"),
        (b"Name,Content-Length,Etag", "a header with other columns"),
        (b"box/b,1.2E+10,,", "Content-Length is '1.2E+10', and a spreadsheet has rounded it"),
        (b"box/b,12.000,,", "thousands or decimals"),
        (b"box/b,1,1.76732E+12,", "its digits are lost"),
        (b"box/b,1,13/01/26,", "the year could be first or last"),
        (b"box/b,1,31/02/2026,", "Last-Modified is '31/02/2026', and not a time"),
        (b"box/b,-1,,", "Content-Length is '-1'"),
        (b"box/b,1,01/02/2026 03:04,", "Last-Modified is '01/02/2026 03:04', and that is ambiguous"),
        (b"box/b,1,,{broken", "Tags is '{broken'"),
        (b"box,1,,", "report of containers"),
        (b",1,,", "Name is ''"),
    ],
)
def test_a_malformed_report_names_its_file_and_line(tmp_path, blobtui, cache, line, cause):
    save(tmp_path, run_files(HEADER, HEADER + line + b"\r\nbox/z,1,,\r\n"))
    result = blobtui("ls", "--inventory", tmp_path)
    assert result.code == 2 and "daily_1000000_1.csv, line 5: " in result.err and cause in result.err
    assert not [path for path in cache.iterdir() if path.is_dir()]


def test_malformed_parquet_names_its_file_and_row(tmp_path, blobtui):
    path = tmp_path / "report.parquet"
    pq.write_table(pa.table({"Name": ["box/a", "box/b"], "Content-Length": [1.0, 1.5]}), path)
    assert "report.parquet, row 2: Content-Length is '1.5'" in blobtui("ls", "--inventory", path).err
    path.write_bytes(path.read_bytes()[:-20])
    assert "report.parquet: it is damaged" in blobtui("ls", "--inventory", path).err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a,b\r\n1,2\r\n", "no Name column"),
        (b"\x00\x01\xff", "no Name column"),
        (b"", "is empty"),
        (as_csv([row(f"box/{number}", tier=number) for number in range(60)]), "does not hold tiers"),
        (b"\x1f\x8b\x08", "is compressed"),
        (b"Name,ETag,etag\r\n", "two Etag columns"),
        (b"Name,VersionId\r\n", "no IsCurrentVersion"),
    ],
)
def test_what_is_no_report_is_refused(saved, blobtui, content, cause):
    result = blobtui("ls", "--inventory", saved(content))
    assert result.code == 2 and cause in result.err


@pytest.mark.parametrize("contents", [(), (b"",), (b"Name,Content-Length\r\n",)])
def test_an_empty_report_has_no_rows(tmp_path, blobtui, listed, contents):
    save(tmp_path, run_files(*contents))
    assert listed(tmp_path) == []
    assert json.loads(blobtui("du", "--json", "--inventory", tmp_path).out)["blobs"] == 0


@pytest.mark.parametrize(
    ("arguments", "column"),
    [
        ("ls --filter tier:hot", "AccessTier"),
        ("ls --filter -tag:env", "Tags"),
        ("ls --filter is:leased", "LeaseState"),
        ("ls --sort size", "Content-Length"),
        ("ls --columns created", "Creation-Time"),
        ("du", "Content-Length"),
        ("cost", "Content-Length"),
        ("audit", "ImmutabilityPolicyUntilDate"),
        ("audit --json", "ImmutabilityPolicyUntilDate"),
    ],
)
def test_a_question_names_the_column_that_it_needs(saved, blobtui, arguments, column):
    result = blobtui(*arguments.split(), "--inventory", saved(b"Name\r\nbox/a\r\n"))
    assert result.code == 2 and f"The report has no {column} column." in result.err and not result.out


def test_a_lifecycle_rule_names_the_column_that_it_needs(saved, blobtui):
    action = {"tierToCool": {"daysAfterLastAccessTimeGreaterThan": 1}}
    definition = {"filters": {"blobTypes": ["blockBlob"]}, "actions": {"baseBlob": action}}
    policy = saved(json.dumps({"rules": [{"name": "r", "definition": definition}]}).encode(), "policy.json")
    for options in ((), ("--json",)):
        result = blobtui("lifecycle", "--policy", policy, "--inventory", saved([row("box/a")]), *options)
        assert result.code == 2 and "no LastAccessTime column" in result.err


def test_a_value_that_the_report_lacks_is_null_and_not_zero(saved, listed):
    (found,) = listed(saved(b"Name\r\nbox/a\r\n"))
    assert (found["name"], found["size"], found["type"]) == ("a", None, None)


def test_a_folder_gives_its_newest_finished_run(tmp_path, listed, blobtui):
    save(tmp_path, run_files([row("box/old")], run="2026/02/28/02-00-00/daily"))
    save(tmp_path, run_files([row("box/new")], [row("box/new2")]))
    save(
        tmp_path,
        run_files([row("box/unfinished")], run="2026/03/02/02-00-00/daily", status="Pending", files=[]),
    )
    (tmp_path / RUN / "stray.csv").write_bytes(as_csv([row("box/stray")]))
    assert [each["name"] for each in listed(f' "{tmp_path}" ')] == ["new", "new2"]
    assert (
        "leaves out 1 of its 2 files"
        in blobtui("ls", "--inventory", tmp_path / RUN / "daily_1000000_0.csv").err
    )
    for name in ("", "daily-manifest.json", "daily_1000000_0.csv"):
        result = blobtui("ls", "--inventory", tmp_path / "2026/03/02/02-00-00/daily" / name)
        assert result.code == 2 and "it is not finished (Pending)" in result.err
    save(tmp_path, run_files([row("box/other")], run="2026/03/01/02-00-00/weekly"))
    assert "several rules" in blobtui("ls", "--inventory", tmp_path).err


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        ({"status": "Failed"}, "it failed"),
        ({"status": None}, "no status"),
        ({"ruleDefinition": {"objectType": "Container"}}, "it lists containers"),
        ({"files": [{"blob": "../../../../../outside.csv"}]}, "outside.csv is not beside the manifest"),
        ({"files": "one"}, "names no blob"),
    ],
)
def test_a_run_that_cannot_be_opened_says_why(tmp_path, blobtui, manifest, cause):
    save(tmp_path, {**run_files([row("box/a")], **manifest), "outside.csv": as_csv([row("box/b")])})
    result = blobtui("ls", "--inventory", tmp_path / RUN / "daily-manifest.json")
    assert result.code == 2 and cause in result.err


def test_broken_json_names_its_line(saved, blobtui):
    assert (
        "r-manifest.json, line 2" in blobtui("ls", "--inventory", saved(b'{\n"a" 1}', "r-manifest.json")).err
    )


def test_it_says_what_the_rule_left_out(tmp_path, blobtui):
    filters = {
        "blobTypes": ["blockBlob"],
        "prefixMatch": ["box/"],
        "excludePrefix": ["box/tmp"],
        "creationTime": {"lastNDays": 90},
    }
    started = datetime.fromtimestamp(datetime.now(UTC).timestamp() - 3.2 * 86_400, UTC).isoformat()
    files = run_files(
        [row("box/a")], filters=filters, status="PartiallySucceeded", inventoryStartTime=started
    )
    assert blobtui("du", "--inventory", save(tmp_path, files)).err == (
        "Inventory report: daily · 3 d old · leaves out part of the run, which failed, all but box/, "
        "box/tmp, append and page blobs, blobs over 90 days old, versions, snapshots, deleted blobs.\n"
    )


def test_the_manifest_of_the_documents_opens(tmp_path, blobtui):
    sample = Path(RECORDED).with_name("management") / "inventory_manifest_doc_sample.json"
    if not sample.exists():
        pytest.skip("../shared/management is not beside this checkout")
    shutil.copy(sample, tmp_path / "Rule_1-manifest.json")
    result = blobtui("ls", "-r", "--inventory", save(tmp_path, {"Rule_1.csv": as_csv([row("box/a")])}))
    assert result.out.split()[-1] == "box/a" and "109,999 rows that its manifest counts" in result.err


def test_without_the_extra_it_gives_the_install_command(saved, blobtui, monkeypatch):
    monkeypatch.setattr("blobtui.inventory.extra.find_spec", lambda name: None)
    assert blobtui("ls", "--inventory", saved(b"Name\r\n")).err.count('pip install "blobtui[full]"') == 1
