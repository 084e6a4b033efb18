"""Text in legacy encodings, and content that is made to be hard to parse."""

import asyncio
import gzip
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blobtui.text.encodings import LABELS
from blobtui.transfer.remote_file import RemoteFile
from blobtui.viewer import json_text
from blobtui.viewer.opening import open_document
from tests.support.seeds import examples
from tests.support.viewing import opened, texts

JAPANESE = "名前,住所\n山田太郎,東京都千代田区\n"


def read(name, content, content_type="", codec=None):
    """The viewer's lines and notes."""

    async def view():
        document = (await opened(name, content, codec, content_type=content_type)).content
        return await texts(document, 100_000), document.notes

    return asyncio.run(view())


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
        shown = read("notes.txt", content.encode(codec), "text/plain")
        assert shown == (content.splitlines(), [f"{LABELS[codec]} (guessed)"])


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
    assert read("notes", text.encode(codec), content_type) == ([text], [f"{label} (declared)"])


@pytest.mark.parametrize("charset", ["utf-8", "us-ascii", "no-such", "zlib", "punycode", "unicode_escape"])
def test_a_declaration_that_cannot_be_right_is_passed_over(charset):
    assert (
        read("notes", JAPANESE.encode("cp932"), f"text/plain; charset={charset}")[0] == JAPANESE.splitlines()
    )
    assert read("a", bytes(range(64)), f"image/png; charset={charset}")[1] == ["binary"]


async def test_a_growing_log_is_read_up_to_the_length_first_seen(azurite):
    lines = [f"line {number}" for number in range(50_000)] + ["接続に失敗しました"]
    log = azurite.blob("app.log")
    log.create_append_blob()
    log.append_block("".join(f"{line}\n" for line in lines).encode("cp932"))
    async with azurite.client() as client:
        blob = await client.get_blob(azurite.folder.blob("app.log"))
        log.append_block(b"later\n")
        document = (await open_document(RemoteFile(client, blob))).content
        last = [line.text for line in await document.lines_before(document.size, 2)]
        assert (await texts(document, 1), last) == (lines[:1], lines[-2:])


def test_a_long_string_of_escaped_json_is_shown_as_stored():
    stored = json.dumps({"payload": json.dumps([{"id": "a"}] * 45_000)})
    assert read("a.json", stored.encode())[0] == ["{", f"  {stored[1:-1]}", "}"]
    assert "".join(read("a.json", stored.encode()[:-9])[0]) == stored[:-9]


def test_a_field_too_long_for_a_table_is_shown_as_text():
    lines = ["a,b", *["1,2"] * 10_000, "3," + "x" * 140_000]
    assert "".join(read("a.csv", "\n".join(lines).encode())[0]) == "".join(lines)


@settings(max_examples=examples(30))
@given(st.lists(st.binary(max_size=9000) | st.just(b"x" * 2**20), min_size=1, max_size=4))
def test_joined_gzip_members_are_inflated(members):
    async def inflate():
        shown = await opened("a", b"".join(map(gzip.compress, members)))
        return await shown.inflated.read(0, 2**23), shown.problem

    assert asyncio.run(inflate()) == (b"".join(members), "")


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
    st.none() | st.sampled_from(list(LABELS)),
)
def test_hostile_content_is_always_shown_somehow(name, content, codec):
    lines, _ = read(name, content, codec=codec)
    assert lines or not content or content.startswith(b"\x1f\x8b")


@given(hostile.map(lambda content: content.decode("latin-1")))
def test_indenting_json_changes_nothing_but_white_space(text):
    assert "".join("".join(json_text.indent_json(text)).split()) == "".join(text.split())
