import gzip

import pytest

from blobtui.rest import Address
from blobtui.transfer import preview
from blobtui.transfer.preview import interpret, read_preview

TABLE = [["Stadt", "Umsatz", "Notiz"], ["Köln", "1,5", "a; b"], ["Zürich", "2,25", "€ 3"]]


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("utf-8", "UTF-8"),
        ("utf-8-sig", "UTF-8 with BOM"),
        ("utf-16", "UTF-16 LE"),
        ("utf-16-be", "UTF-16 BE"),
        ("cp1252", "Windows-1252 (guessed)"),
    ],
)
@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_table_reads_the_same_however_it_is_saved(encoding, label, separator, newline):
    text = newline.join(
        separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in TABLE
    )
    shown = interpret("data.CSV", "", text.encode(encoding), whole=True)
    assert (shown.rows, shown.notes[0]) == (TABLE, label)


def test_excels_separator_hint_and_a_title_row():
    assert interpret("a.csv", "", b"sep=;\r\na;b,c\r\n1;2,3\r\n", True).rows == [["a", "b,c"], ["1", "2,3"]]
    assert interpret("a.csv", "", b"Sales report\na;b\n1,5;2\n3,5;4\n", True).rows[1:] == [
        ["a", "b"],
        ["1,5", "2"],
        ["3,5", "4"],
    ]


def test_json_is_indented_without_changing_a_value():
    shown = interpret(
        "x", "", b'{"n":1.10,"big":12345678901234567890e999,"s":"a\\"{,","n":[],"o":{"a":[1]}}', True
    )
    assert shown.lines == [
        "{",
        '  "n": 1.10,',
        '  "big": 12345678901234567890e999,',
        '  "s": "a\\"{,",',
        '  "n": [],',
        '  "o": {',
        '    "a": [',
        "      1",
        "    ]",
        "  }",
        "}",
    ]
    assert interpret("x.json", "", b'{"a":1}\n{"a":2}\n', True).lines == ['{"a":1}', '{"a":2}']


def test_gzip_is_inflated_up_to_the_limit():
    assert interpret("a.csv.gz", "", gzip.compress(b"a,b\n") + gzip.compress(b"1,2\n"), True).rows == [
        ["a", "b"],
        ["1", "2"],
    ]
    bomb = interpret("a.gz", "", gzip.compress(b"line\n" * 5_000_000), True)
    assert "inflated up to 1.0 MiB" in bomb.notes[0] and len(bomb.lines) == preview.MAX_INFLATED // 5
    assert (
        interpret("a.gz", "", b"\x1f\x8b\x08\x00" + bytes(range(255, 0, -1)), True).notes[0] == "corrupt gzip"
    )


def test_one_stray_nul_does_not_make_text_binary():
    assert interpret("a.txt", "", b"padded\x00\nnext", True).lines == ["padded\x00", "next"]


def test_binary_is_shown_as_hex():
    assert interpret("a.png", "", b"\x89PNG\r\n\x1a\n\x00\x00", True).lines == [
        f"00000000  89 50 4e 47 0d 0a 1a 0a  {'00 00':23}  .PNG......"
    ]


async def test_a_100_gib_blob_takes_two_small_reads(sample):
    client = sample.client()
    blob = await client.get_blob(Address("reports", "logs/gateway.log"))
    shown = await read_preview(client, blob)
    assert [request.headers["x-ms-range"] for request in sample.requests[1:]] == [
        f"bytes=0-{preview.HEAD - 1}",
        f"bytes={blob.size - preview.TAIL}-{blob.size - 1}",
    ]
    assert shown.lines and shown.tail


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
async def test_head_and_tail_hold_only_whole_lines(account, encoding):
    lines = [f"{n} žluťoučký 日本" for n in range(30_000)]
    address = account.put("big.txt", "\n".join(lines).encode(encoding))
    async with account.client() as client:
        shown = await read_preview(client, await client.get_blob(address))
        empty = await read_preview(client, await client.get_blob(account.put("empty", b"")))
    assert shown.lines == lines[: len(shown.lines)] and shown.tail == lines[-len(shown.tail) :]
    assert empty.lines == []
