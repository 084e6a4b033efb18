"""Reading a sheet as people save it, and what its headings, dates and damaged cells mean."""

import sys
from datetime import UTC, datetime

import pytest

from blobtui.model.errors import InvalidInput
from blobtui.sheets import reading
from blobtui.sheets.damage import looks_damaged
from blobtui.sheets.dates import parse_cell_date
from blobtui.sheets.headings import SheetColumns, Use
from blobtui.text import readable
from tests.support.workbooks import workbook

NOW = datetime(2026, 6, 1, tzinfo=UTC)
TABLE = [["name", "tag:owner"], ["größe, neu.txt", "ann"], ["b", "1.10"]]
CSV = 'name,tag:owner\n"größe, neu.txt",ann\nb,1.10\n'
SEMICOLONS = "name;tag:owner\r\ngröße, neu.txt;ann\r\nb;1.10\r\n"
OBJECTS = ['{"name": "größe, neu.txt", "tag:owner": "ann"}', '{"tag:owner": 1.10, "name": "b"}']
SAVED = {
    "utf-8 with a mark": (CSV.encode("utf-8-sig"), [2, 3]),
    "Excel's Unicode text": (SEMICOLONS.replace(";", "\t").encode("utf-16"), [2, 3]),
    "German Excel": (SEMICOLONS.encode("cp1252"), [2, 3]),
    "old Mac line ends": (CSV.replace("\n", "\r").encode(), [2, 3]),
    "sep=": (f"sep=~\n{SEMICOLONS.replace(';', '~')}".encode(), [3, 4]),
    "title and empty rows": (
        f"Owners, by name;\n;\n{SEMICOLONS.replace('b;', chr(10) + 'b;')};\n".encode(),
        [4, 6],
    ),
    "a title that starts with Name": (f"Name,Q3 list\n{CSV}".encode(), [3, 4]),
    "two exports": (CSV.replace("b,", "\ufeffname,tag:owner\nb,").encode(), [2, 4]),
    "JSON lines": ("\n".join(OBJECTS).encode(), [1, 2]),
    "a JSON array": (f"[\n{OBJECTS[0]},\n{OBJECTS[1]}\n]".encode("utf-16"), [2, 3]),
}


def table(sheet):
    return [sheet.headings, *(list(row.cells) for row in sheet.rows)]


@pytest.mark.parametrize(("content", "numbers"), SAVED.values(), ids=SAVED)
def test_a_sheet_reads_the_same_however_it_was_saved(content, numbers):
    sheet = reading.parse_sheet(content, "sheet")
    assert table(sheet) == TABLE
    assert [row.number for row in sheet.rows] == numbers


def test_a_workbook_needs_the_extra_and_may_have_cells_beyond_its_headings(monkeypatch):
    content = workbook(["Owners"], [], ["name", "legal_hold"], ["a", True, "ask Bob"])
    assert table(reading.parse_sheet(content, "")) == [["name", "legal_hold", ""], ["a", "TRUE", "ask Bob"]]
    with pytest.raises(InvalidInput, match="first sheet, 'Cover', is read, and that has no table"):
        reading.parse_sheet(
            workbook(["name", "tier"], prepare=lambda book: book.create_sheet("Cover", 0)), ""
        )
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InvalidInput, match=r"blobtui\[full\]"):
        reading.parse_sheet(content, "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'name,tier\na,Hot\n"b,Co', "Row 3 of the sheet is not valid CSV"),
        (b"name,tag:a,tier\na,1,Hot\nb,1", "ends in the middle of row 3"),
        (b'{"name": "a"}\n{"name": "b", "ti', "Line 2 .* cut short"),
        (b'{"name": "a"}\nb\n', "Line 2 of the sheet is not a JSON object"),
        ("name,tier\näöüäöü,Hot\nä".encode()[:-1], "Line 3 of the sheet is not valid UTF-8"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "not CSV, JSON or an .xlsx"),
        (b"name" + b",tag:a" * 200, "200 columns"),
        (b"name,tier\n" + b"," * 2**20 + b"\n", "a line has more than"),
        (b"name,tier\n" + b"a,Hot\n" * 11, "limit of 10 rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_sheet_that_is_cut_short_or_too_large_is_refused(content, cause, monkeypatch):
    monkeypatch.setattr(reading, "MAX_ROWS", 10)
    with pytest.raises(InvalidInput, match=cause):
        reading.parse_sheet(content, "sheet")


def test_headings_are_read_in_any_spelling_and_a_tag_keeps_its_letter_case():
    columns = SheetColumns(
        [" NAME", "Version ID", "Tag: Owner", "METADATA:x", "Retain until", "Last-Modified"], {}
    )
    assert [(column.use, column.key) for column in columns.all] == [
        *[(Use.NAME, ""), (Use.VERSION_ID, ""), (Use.TAG, "Owner")],
        *[(Use.META, "x"), (Use.RETAIN_UNTIL, ""), (Use.MODIFIED, "")],
    ]


def test_every_unknown_heading_is_refused_with_a_suggestion_unless_it_is_mapped():
    headings = ["File", "Owner", "teir", "tags.Env", "Expires", "meta:1st"]
    with pytest.raises(InvalidInput) as refused:
        SheetColumns(headings, {})
    assert [line.partition(". ")[2] or line for line in refused.value.cause.splitlines()] == [
        *["Did you mean name?", "Did you mean tag:owner or meta:owner?", "Did you mean tier?"],
        *["Did you mean tag:Env or meta:Env?", "Did you mean tag:expires or meta:expires?"],
        "Column F: 'meta:1st' is not a column: a metadata name cannot start with a digit.",
    ]
    mapped = SheetColumns(headings[:3], {0: "name", 1: "tag:owner", 2: ""})
    assert [column.use for column in mapped.all] == [Use.NAME, Use.TAG, Use.NOTHING]


@pytest.mark.parametrize(
    ("headings", "cause"),
    [
        (["tier", "size"], "no 'name'"),
        (["name", "Name", "tier"], "more than one"),
        (["name", "size"], "can be set"),
    ],
)
def test_a_sheet_needs_one_name_and_something_to_set(headings, cause):
    with pytest.raises(InvalidInput, match=cause):
        SheetColumns(headings, {})


def test_dates_are_read_as_spreadsheets_write_them():
    days = ["2027-03-25", "25/03/2027", "3/25/2027", "25.3.2027", "3/25/27", "25-Mar-27", "46471", "20270325"]
    assert {readable.iso(parse_cell_date(text, NOW)) for text in days} == {"2027-03-25T00:00:00Z"}
    times = ["3/25/2027 6:00 PM", "46471.75", "2027-03-25T13:00:00.250-05:00", "25/03/2027 18:00"]
    assert {readable.iso(parse_cell_date(text, NOW)) for text in times} == {"2027-03-25T18:00:00Z"}
    assert readable.iso(parse_cell_date("3/3/2027 12:05 am", NOW)) == "2027-03-03T00:05:00Z"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2027", "ambiguous: it could be 2 January 2027 or 1 February 2027"),
        ("28/03/29", "ambiguous"),
        ("31/02/2027", "not a date that exists"),
        ("2030", "not a date"),
        ("7 years", "does not say from when"),
    ],
)
def test_a_date_that_could_mean_two_days_or_none_is_refused(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        parse_cell_date(text, NOW)


def test_a_spreadsheets_damage_is_told_from_an_edit():
    damaged = [
        *[("007", "7"), ("1.10", "1.1"), ("+4420", "4420"), ("1E5", "100000"), ("true", "TRUE"), ("a ", "a")],
        *[
            ("1234567890123456789", "1234567890123450000"),
            (None, "1.23457E+18"),
            ("0.12345678912", "0.123456789"),
        ],
        *[("2026-03-01", "3/1/2026"), ("2026-03-01", "46082"), ("1-2", "2-Jan"), ("SEPT2", "2026-09-02")],
        *[("09:30", "9:30"), ("'a", "a"), ("007", "'007"), ("2026-03-01 10:00:07", "01.03.2026 10:00")],
    ]
    edited = [
        *[("007", "008"), ("7", "70"), (None, "7"), ("true", "false"), ("ann", "Ann"), ("1-2", "1-3")],
        *[("2026-03-01", "2026-03-02"), ("1234567890123456789", "1234567890123456780"), ("1.1", "12345")],
    ]
    assert [pair for pair in damaged + edited if looks_damaged(*pair)] == damaged
