"""Files as other programs really write them, each of which was once shown wrongly."""

import io
import random
import struct
import zipfile
import zlib
from datetime import UTC, date, datetime
from decimal import Decimal

import fastavro
import pyarrow
import pytest
from PIL import Image
from pyarrow import parquet as arrow_parquet

from blobtui.ui.viewer.layout import Layout
from blobtui.viewer import avro, opening, workbook
from blobtui.viewer.hex_dump import HexDump
from blobtui.viewer.opening import ViewMode, open_document
from tests.support import workbooks
from tests.support.viewing import opened, stored, table


async def table_of(name, content):
    return await table((await opened(name, content)).content)


# Parquet


async def parquet_cells(values, kind=None, **options):
    output = io.BytesIO()
    arrow_parquet.write_table(pyarrow.table({"a": pyarrow.array(values, kind)}), output, **options)
    return [cell for (cell,) in (await table_of("a.parquet", output.getvalue()))[2]]


async def test_an_int96_time_is_shown_as_stored_in_any_year():
    spark = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    end_of_9999, year_1, year_290_000 = 253402300799_999999, -62135596800_000000, 9089380393200_000000
    assert await parquet_cells(
        [end_of_9999, year_1, year_290_000, None], pyarrow.timestamp("us"), **spark
    ) == [
        "9999-12-31 23:59:59.999999",
        "0001-01-01 00:00:00",
        "290000-12-30 23:00:00",
        "null",
    ]
    assert await parquet_cells([-1], pyarrow.timestamp("ns"), **spark) == ["1969-12-31 23:59:59.999999999"]
    nested = pyarrow.list_(pyarrow.struct([("to", pyarrow.timestamp("us"))]))
    assert await parquet_cells([[{"to": end_of_9999}]], nested, **spark) == [
        '[{"to": 9999-12-31 23:59:59.999999}]'
    ]


@pytest.mark.parametrize(
    ("values", "kind", "shown"),
    [
        ([0, Decimal("1e-18"), Decimal("-12.5")], pyarrow.decimal128(38, 18), ["0", f"0.{1:018}", "-12.5"]),
        ([0, Decimal("12.5")], pyarrow.decimal128(9, 2), ["0.00", "12.50"]),
        ([0.1, 1e10, 1e-7, float("nan")], pyarrow.float32(), ["0.1", "10000000000.0", "0.0000001", "nan"]),
        ([[("k", 0)]], pyarrow.map_(pyarrow.string(), pyarrow.decimal128(38, 18)), ['{"k": 0}']),
        ([[date(2026, 3, 1), None]], None, ["[2026-03-01, null]"]),
        ([3_000_000], pyarrow.date32(), ["10183-09-21"]),
        ([1500], pyarrow.timestamp("ms", "Asia/Tokyo"), ["1970-01-01 00:00:01.500 UTC"]),
        ([{"s": 'a "b"', "ok": True}], None, ['{"s": "a \\"b\\"", "ok": true}']),
        (["é"], pyarrow.dictionary(pyarrow.int8(), pyarrow.string()), ["é"]),
        ([[0] * 100_000], None, ["[" + "0, " * 333 + "…"]),
    ],
    ids=lambda value: str(value)[:20],
)
async def test_parquet_values_are_written_as_people_write_them(values, kind, shown):
    assert await parquet_cells(values, kind) == shown


# CSV and TSV


@pytest.mark.parametrize("is_whole", [True, False])
@pytest.mark.parametrize("separator", ["\t", ","])
@pytest.mark.parametrize(
    "cells", [('"open', "x"), ("x", '"open'), ('"Best" of', '5"'), ('"open', "x", "y", 'shut"')], ids=str
)
async def test_a_stray_quote_takes_no_row_away(monkeypatch, is_whole, separator, cells):
    monkeypatch.setattr(opening, "MAX_PARSED", 10**6 if is_whole else 0)
    rows = [list(cells[:2]), ["1", "2"], list(cells[2:]) or ["3", "4"], ["5", "6"]]
    shown = await opened("a.tsv", "\n".join(map(separator.join, [["a", "b"], *rows])).encode())
    assert await table(shown.content) == ([], ["a", "b"], rows)
    assert ("quotes do not pair up" in shown.problem) == is_whole


@pytest.mark.parametrize(
    ("content", "rows", "doubt"),
    [
        ('a,b\n"say \\"hi\\", ok",2\n', [['say "hi", ok', "2"]], ""),
        ("a,b,c\n1,'x, y',2\n", [["1", "x, y", "2"]], ""),
        ("a,b\nC:\\,'x\n", [["C:\\", "'x"]], ""),
        ('a\tb\n1\t"two\nlines"\n', [["1", "two\nlines"]], ""),
        ('a\tb\n1\t"x\n2\ty"\n', [["1", '"x'], ["2", 'y"']], "each line is shown as a row"),
        ('a,b\n1,"x\n2,y"\n', [["1", "x\n2,y"]], "rows have merged"),
    ],
)
async def test_other_quoting_is_read_or_the_table_says_that_it_is_unsure(content, rows, doubt):
    shown = await opened("a.csv", content.encode())
    assert (await table(shown.content))[2] == rows
    assert doubt in shown.problem and bool(doubt) == bool(shown.problem)


# zip


def zip_named(name, extra=b""):
    """A zip whose one name is these bytes, without the flag for UTF-8."""
    output, entry = io.BytesIO(), zipfile.ZipInfo("#" * len(name))
    entry.extra = extra
    with zipfile.ZipFile(output, "w") as archive:
        archive.writestr(entry, b"")
    return output.getvalue().replace(b"#" * len(name), name)


@pytest.mark.parametrize(
    ("name", "codec", "guess"),
    [
        ("Übersicht.txt", "utf-8", []),
        ("Übersicht März.txt", "cp850", ["names in DOS 850 (guessed)"]),
        ("Übersicht März.txt", "cp1252", ["names in Windows-1252 (guessed)"]),
        ("Отчёт за март.txt", "cp866", ["names in DOS 866 (guessed)"]),
        ("新しいフォルダー/資料.txt", "cp932", ["names in Shift-JIS (guessed)"]),
    ],
)
async def test_a_zips_names_are_read_and_a_guess_is_marked(name, codec, guess):
    document = (await opened("a.zip", zip_named(name.encode(codec)))).content
    assert ((await table(document))[2][0][3], document.notes[1:]) == (name, guess)


async def test_a_name_that_a_zip_repeats_in_unicode_needs_no_guess():
    field = b"\x01" + struct.pack("<I", zlib.crc32(b"\x80\x81.txt")) + "αβ.txt".encode()
    content = zip_named(b"\x80\x81.txt", struct.pack("<HH", 0x7075, len(field)) + field)
    assert (await table_of("a.zip", content))[2][0][3] == "αβ.txt"


# Colour codes


async def spans_of(text, form=ViewMode.BEST):
    file, _ = await stored("build.log", text.encode())
    document = (await open_document(file, form)).content
    (row,) = Layout(document).rows((await document.lines_from(0, 1))[0], 200)
    return [span for span in row if span[0]]


async def test_a_log_gets_colour_and_weight_and_no_other_escape():
    line = "\x1b[1;31m\x1b[Kno\x1b[22m way\x1b[m \x1b[38;5;46;8mok\x1b[39;48;2;1;31;1m\x1b[2J\x1b]0;x\x07"
    assert await spans_of(line) == [
        ("no", "danger"),
        (" way", "error"),
        (" ", ""),
        ("ok", "success"),
        ("\\x1b[2J\\x1b]0;x\\x07", ""),
    ]
    assert await spans_of("\x1b[31mno", ViewMode.TEXT) == [("\\x1b[31mno", "")]


# Avro

EVENT = {
    "type": "record",
    "name": "EventData",
    "fields": [
        {"name": "At", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "Properties", "type": {"type": "map", "values": ["long", "string"]}},
        {"name": "Body", "type": ["null", "bytes"]},
    ],
}


def as_avro(records, schema=EVENT, **options):
    output = io.BytesIO()
    fastavro.writer(output, schema, records, sync_interval=1000, **options)
    return output.getvalue()


def events(count, body=b'{"a": 1}'):
    return [
        {"At": datetime(2026, 3, 1, tzinfo=UTC), "Properties": {"n": n}, "Body": body} for n in range(count)
    ]


@pytest.mark.parametrize("codec", ["null", "deflate", "bzip2", "xz"])
async def test_avro_shows_its_first_records(codec):
    titles, header, rows = await table_of("00", as_avro(events(500), codec=codec))
    assert (titles, header, len(rows)) == (["First 200 records"], ["At", "Properties", "Body"], 200)
    assert rows[199] == ["2026-03-01 00:00:00 UTC", '{"n": 199}', '{"a": 1}']


async def test_avro_from_spark_is_snappy():
    plain = as_avro(["x" * 300], "string", sync_marker=b"S" * 16)
    header, block = plain[:-16].split(b"S" * 16)
    packed = pyarrow.compress(block[3:], "snappy", asbytes=True) + struct.pack(">I", zlib.crc32(block[3:]))
    header = header.replace(b"\x08null", b"\x0csnappy")
    content = header + b"S" * 16 + bytes([2, 2 * len(packed)]) + packed + b"S" * 16
    assert await table_of("a.avro", content) == (["1 record"], ["value"], [["x" * 300]])


async def test_avro_that_is_empty_cut_short_or_too_large_says_so(monkeypatch):
    assert await table_of("a.avro", as_avro([])) == (["0 records"], ["At", "Properties", "Body"], [])
    shown = await opened("a.avro", as_avro(events(100))[:-30])
    assert "cut short" in shown.problem and 50 < len((await table(shown.content))[2]) < 100
    monkeypatch.setattr(avro, "MAX_INFLATED", 25_000)
    shown = await opened("a.avro", as_avro(events(5, bytes(10_000)), codec="deflate"))
    assert "limit" in shown.problem and len((await table(shown.content))[2]) == 2
    assert "any length" in (await opened("a.avro", as_avro([], {"type": "array", "items": "null"}))).problem


@pytest.mark.parametrize("start", [b"%PDF-1.7\n", b"a header of plain text\n" * 300])
async def test_binary_content_is_not_taken_for_text_because_it_starts_like_text(start):
    assert isinstance((await opened("a", start + random.Random(0).randbytes(2000))).content, HexDump)


# Workbooks and images


async def test_a_workbook_shows_its_first_sheet(monkeypatch):
    rows = ["Report"], [], ["name", "until", "n"], ["Köln", date(2027, 3, 1)], ["b", None, 1.5]
    content = workbooks.workbook(*rows, prepare=lambda book: book.create_sheet("Notes"))
    assert await table_of("no-extension", content) == (
        ["Sheet Sheet. Not shown: Notes", "Report"],
        ["name", "until", "n"],
        [["Köln", "2027-03-01", ""], ["b", "", "1.5"]],
    )
    assert (await opened("a.zip", content)).content.notes == ["zip"]
    monkeypatch.setattr(workbook, "ROWS", 4)
    assert "first 4 rows" in (await table_of("a.xlsx", content))[0][0]
    monkeypatch.setattr(workbook, "MAX_SHARED", 100)
    assert "limit" in (await opened("a.xlsx", content)).problem


@pytest.mark.parametrize(
    ("mode", "values", "note"),
    [
        ("I;16", [0, 250, 500], "0 to 500"),
        ("I;16B", [100, 300, 500], "100 to 500"),
        ("I", [-(10**6), 0, 10**6], "-1e+06 to 1e+06"),
        ("F", [0.0, 0.25, 0.5, float("nan"), -3.4e38], "0 to 0.5"),
    ],
)
async def test_a_deep_grey_image_is_scaled_to_its_own_range(mode, values, note):
    image, output = Image.new(mode, (len(values), 1)), io.BytesIO()
    for x, value in enumerate(values):
        image.putpixel((x, 0), value)
    image.save(output, "TIFF")
    picture = (await opened("a.tif", output.getvalue())).content
    (row,) = picture.fitted(len(values), 1, (7, 7, 7))
    assert [red for red, _, _ in row] == pytest.approx([0, 128, 255, 7, 7][: len(values)], abs=1)
    assert picture.notes[-1] == f"values from {note}"
