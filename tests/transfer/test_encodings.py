"""Text in legacy encodings, and content that is made to be hard to parse."""

import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blobtui.transfer import decoding, preview
from blobtui.transfer.encodings import LABELS
from blobtui.transfer.preview import interpret, read_preview

JAPANESE = "名前,住所\n山田太郎,東京都千代田区\n"


@pytest.mark.parametrize(
    ("codec", "text"),
    [
        ("cp932", JAPANESE),
        ("cp932", "2027-03-01 ERROR 接続に失敗しました\n"),
        ("cp932", "売上,①㈱髙橋,ｶﾀｶﾅ\n"),
        ("cp932", "山田\n鈴木\n"),
        ("cp932", "id,name\n1,東京\n"),
        ("euc_jp", "これは日本語のテキストです。今日は良い天気ですね。\n"),
        ("iso2022_jp", JAPANESE),
        ("gb18030", "这是一个中文文本文件，今天的天气很好。\n"),
        ("cp950", "這是一個中文文字檔案，今天的天氣很好。我們在台北工作。\n"),
        ("cp949", "이름,주소\n홍길동,서울특별시\n"),
        ("cp1251", "Имя;Город\nИван;Москва\n"),
        ("cp1250", "Zażółć gęślą jaźń. Mieszkam w Łodzi i pracuję w Gdańsku.\n"),
        ("cp1252", "São Paulo, informações, ação\n"),
        ("cp1252", "“Café”—it’s £5, 25 m³/h\n"),
    ],
)
def test_an_undeclared_encoding_is_detected(codec, text):
    for content in (text, "an ASCII line\n" * 5000 + text * 500):
        shown = interpret("notes.txt", "text/plain", content.encode(codec), True)
        assert (shown.lines, shown.notes) == (content.splitlines(), [f"{LABELS[codec]} (guessed)"])


@pytest.mark.parametrize(
    ("content_type", "codec", "text", "label"),
    [
        ("text/plain; charset=Shift_JIS", "cp932", "①", "Shift-JIS"),
        ('text/plain;CHARSET="windows-31j"', "cp932", "東", "Shift-JIS"),
        ("text/plain; charset=iso-8859-2", "iso8859-2", "Řeka", "ISO-8859-2"),
        ("text/plain; charset=ISO-8859-1", "cp1252", "€", "Windows-1252"),
        ("text/plain; charset=utf-16le", "utf-16-le", "東京", "UTF-16 LE"),
        ("text/plain; charset=IBM037", "cp037", "LEDGER 1", "EBCDIC 037"),
        (
            "application/xml",
            "cp1254",
            '<?xml version="1.0" encoding="windows-1254"?><a>ğ</a>',
            "Windows-1254",
        ),
        ("text/html", "koi8-r", "<meta charset=koi8-r>я", "KOI8-R"),
    ],
)
def test_a_declared_charset_is_used(content_type, codec, text, label):
    shown = interpret("notes", content_type, text.encode(codec), True)
    assert (shown.lines, shown.notes) == ([text], [f"{label} (declared)"])


@pytest.mark.parametrize("charset", ["utf-8", "us-ascii", "no-such", "zlib", "punycode", "unicode_escape"])
def test_a_declaration_that_cannot_be_right_is_passed_over(charset):
    shown = interpret("notes", f"text/plain; charset={charset}", JAPANESE.encode("cp932"), True)
    assert shown.lines == JAPANESE.splitlines()
    assert interpret("a", f"image/png; charset={charset}", bytes(range(64)), True).form == "hex"


async def test_a_growing_log_is_previewed_up_to_the_length_first_seen(azurite):
    lines = [f"line {number}" for number in range(50_000)] + ["接続に失敗しました"]
    log = azurite.blob("app.log")
    log.create_append_blob()
    log.append_block("".join(f"{line}\n" for line in lines).encode("cp932"))
    async with azurite.client() as client:
        blob = await client.get_blob(azurite.folder.blob("app.log"))
        log.append_block(b"later\n")
        shown = await read_preview(client, blob)
    assert (shown.lines[0], shown.tail[-2:]) == (lines[0], lines[-2:])


def test_json_that_is_cut_inside_a_string_of_escaped_json_is_shown_as_stored():
    stored = json.dumps({"payload": json.dumps([{"id": "a"}] * 45_000)})
    shown = interpret("a.json", "", stored.encode()[: preview.HEAD], False)
    assert shown.lines == ["{", f"  {stored[1 : preview.HEAD]}"]


def test_a_field_too_long_for_a_table_is_shown_as_text():
    lines = ["a,b", *["1,2"] * 10_000, "3," + "x" * 140_000]
    assert interpret("a.csv", "", "\n".join(lines).encode(), True).lines == lines


@given(
    st.lists(st.binary(max_size=9000) | st.just(b"x" * 50_000), min_size=1, max_size=4),
    st.integers(1, 60_000),
)
def test_joined_gzip_members_are_inflated_up_to_the_limit(members, limit):
    content = b"".join(members)
    inflated = decoding.inflate(b"".join(map(gzip.compress, members)), limit)
    assert inflated == (content[:limit], len(content) <= limit)


PIECES = [
    b'"',
    b'\\"',
    b"\\",
    b"[",
    b"]",
    b"{",
    b"}",
    b":",
    b",",
    b";",
    b" ",
    b"\t",
    b"\n",
    b"\r",
    b"a",
    b"1",
]
PIECES += [
    b"\0",
    b"\xff\xfe",
    b"\x82",
    b"\x82\xa0",
    b"\x1b$B",
    b"\x1b$",
    b"sep=",
    b"<meta ",
    gzip.compress(b"["),
]
hostile = st.lists(st.tuples(st.sampled_from(PIECES), st.sampled_from([1, 1, 2, 1500])), max_size=6).map(
    lambda runs: b"".join(piece * times for piece, times in runs)
)


@given(
    st.sampled_from(["a.json", "a.csv", "a.txt"]),
    hostile,
    st.booleans(),
    hostile,
    st.none() | st.sampled_from(list(LABELS)),
)
def test_hostile_content_is_always_shown_somehow(name, head, whole, tail, codec):
    shown = interpret(name, "", head, whole, b"" if whole else tail, codec)
    assert not any("\n" in line for line in shown.lines + shown.tail if shown.form != "json")
    assert shown.lines or shown.rows or not (whole and head.strip(b"\xff\xfe\0\x1b$B\r\n")) or codec


@given(hostile.map(lambda content: content.decode("latin-1")))
def test_indenting_json_changes_nothing_but_white_space(text):
    assert "".join("".join(decoding.indent_json(text)).split()) == "".join(text.split())
