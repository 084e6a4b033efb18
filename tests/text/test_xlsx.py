"""The first sheet of a workbook, as rows of text."""

import io
from datetime import date, datetime

import pytest

from blobtui.model.errors import InvalidInput
from blobtui.text import xlsx
from tests.support.workbooks import rewritten, workbook


def rows(content):
    return list(xlsx.FirstSheet(io.BytesIO(content)).rows())


def test_each_kind_of_cell_reads_as_its_text():
    def formats(book):
        for cell, number_format in zip(book.active[4][:4], ("000", "0.00", "0.0", "000"), strict=True):
            cell.number_format = number_format

    content = workbook(
        ["größe", None, True, 7, 0.1 + 0.2, 1.2345678901234568e17, "#N/A", None],
        [],
        [date(2027, 3, 1), datetime.fromisoformat("2027-03-01 17:59:59.999")],
        [7, 1.1, 1.25, -7],
        prepare=formats,
    )
    assert rows(content) == [
        ["größe", "", "TRUE", "7", "0.3", "1.23456789012346E+17", "#N/A"],
        [],
        ["2027-03-01", "2027-03-01 18:00:00"],
        ["007", "1.10", "1.25", "-007"],
    ]


def test_a_formula_gives_its_saved_result_and_says_when_it_has_none():
    content = workbook(["a"], [], ["=1+1", "=2+2", "=A9", "b"], ["c"])
    content = rewritten(content, b"<f>1+1</f><v></v>", b"<f>1+1</f><v>2</v>")
    content = rewritten(content, b'<c r="C3">', b'<c r="C3" t="str">')
    assert rows(content) == [["a"], [], ["2", xlsx.NOT_CALCULATED, "", "b"], ["c"]]


def test_hidden_sheets_are_passed_over_and_a_wrong_dimension_loses_no_row():
    def more_sheets(book):
        book.create_sheet("Lookup", 0).sheet_state = "hidden"
        book.create_sheet("Notes")

    sheet = xlsx.FirstSheet(io.BytesIO(workbook(["a"], prepare=more_sheets)))
    assert (sheet.title, sheet.other_titles, list(sheet.rows())) == ("Sheet", ["Notes"], [["a"]])
    assert rows(rewritten(workbook(["a", "b"], ["c"]), b'"A1:B2"', b'"A1:A1"')) == [["a", "b"], ["c"]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"</sheetData>", b"", "cut short or damaged"),
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "cut short or damaged"),
        (b'<row r="1"', b'<row r="2000000000"', "limit of 100 rows"),
        (b"<sheetData>", b"<sheetData>" + b"<a/>" * 2**20, "100 times its own size"),
    ],
    ids=["damaged", "entities", "far row", "bomb"],
)
def test_a_damaged_or_hostile_workbook_is_refused(old, new, cause, monkeypatch):
    monkeypatch.setattr(xlsx, "_MAX_ROWS", 100)
    with pytest.raises(InvalidInput, match=cause):
        rows(rewritten(workbook(["a"]), old, new))


def test_a_workbook_that_is_cut_short_or_too_large_is_refused(monkeypatch):
    with pytest.raises(InvalidInput, match="cut short"):
        rows(workbook(["a"])[:-100])
    monkeypatch.setattr(xlsx, "MAX_UNPACKED", 1000)
    with pytest.raises(InvalidInput, match="unpacked"):
        rows(workbook(["a"]))
