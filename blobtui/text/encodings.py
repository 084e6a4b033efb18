"""Finding the character encoding of a sample of bytes: the declared one, else a detected one."""

import codecs
import re
from typing import NamedTuple

#: The encodings that can be declared or chosen, by the name of Python's codec.
LABELS = {
    "utf-8": "UTF-8",
    "utf-16-le": "UTF-16 LE",
    "utf-16-be": "UTF-16 BE",
    "utf-32-le": "UTF-32 LE",
    "utf-32-be": "UTF-32 BE",
    "cp932": "Shift-JIS",
    "euc_jp": "EUC-JP",
    "iso2022_jp": "ISO-2022-JP",
    "gb18030": "GB18030",
    "cp950": "Big5",
    "big5hkscs": "Big5-HKSCS",
    "cp949": "EUC-KR",
    **{
        f"cp{page}": f"Windows-{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874)
    },
    **{f"iso8859-{part}": f"ISO-8859-{part}" for part in (2, 3, 4, 5, 6, 7, 8, 10, 13, 14, 15, 16)},
    "koi8-r": "KOI8-R",
    "koi8-u": "KOI8-U",
    "mac-roman": "Mac Roman",
    **{f"cp{page}": f"DOS {page}" for page in (437, 850, 852, 866)},
    "cp037": "EBCDIC 037",
    "cp500": "EBCDIC 500",
}
#: Names that Python lacks, and those that in practice mean a larger encoding, as browsers have it.
_MEANT = {
    **dict.fromkeys(("shift_jis", "x-sjis", "windows-31j"), "cp932"),
    **dict.fromkeys(("gb2312", "gbk", "x-gbk"), "gb18030"),
    **dict.fromkeys(("tis-620", "iso8859-11", "windows-874"), "cp874"),
    "big5": "cp950",
    "euc_kr": "cp949",
    "iso8859-1": "cp1252",
    "iso8859-9": "cp1254",
    "utf-8-sig": "utf-8",
}
_WESTERN = "cp1252"
#: Guessing among more than the widespread ones mostly adds wrong answers.
_GUESSED = [
    *("cp932", "euc_jp", "gb18030", "cp950", "cp949", "koi8_r", "cp874"),
    *(f"cp{page}" for page in range(1250, 1258)),
]
_GUESS_FROM = 16 * 2**10
_MARKS = (
    (codecs.BOM_UTF8, "utf-8", "UTF-8 with BOM"),
    (codecs.BOM_UTF32_LE, "utf-32-le", "UTF-32 LE"),
    (codecs.BOM_UTF32_BE, "utf-32-be", "UTF-32 BE"),
    (codecs.BOM_UTF16_LE, "utf-16-le", "UTF-16 LE"),
    (codecs.BOM_UTF16_BE, "utf-16-be", "UTF-16 BE"),
)
_NOT_TEXT = re.compile(rb"[\x00-\x06\x0e-\x19\x1c-\x1f]")
_CHARSET_PARAMETER = re.compile(r"""(?i)charset ?= ?["']?([\w.:-]{1,40})""", re.ASCII)
_DECLARED_INSIDE = re.compile(
    rb"""(?i)<(?:\?xml[^>]{1,60}encoding|meta[^>]{1,80}charset) ?= ?["']?([\w.:-]{1,40})"""
)
#: Two kana or common kanji in a row. Other encodings seldom use these first bytes at all.
_SHIFT_JIS_WORD = re.compile(rb"(?:[\x82-\x98][\x40-\xfc]){2}")
_SHIFT_JIS_KANA = re.compile(rb"(?:\x82[\x9f-\xf1]|\x83[\x40-\x96]){2}")
#: Whole words of Cyrillic, in one case or with one capital, apart from Latin letters.
_CYRILLIC_NAMES = re.compile(r"(?:[\x00-\x7f№]|(?<![^\W\d_])(?:[А-ЯЁ]?[а-яё]++|[А-ЯЁ]++)(?![^\W\d_]))*+")
#: Formats that are binary, however much text they begin with.
_BINARY_STARTS = (b"%PDF-", b"Obj\x01")
_SHIFT_TO_JAPANESE = b"\x1b$B"
#: In Western languages, an accented letter or a sign seldom stands beside more than one other.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f“”‘’«»—–…\xa0]{3}|[^\x00-\x7f]{6}|[\ufffd\x80-\x9f]|[A-Za-z][¡¢£¤¥¦§¨¬¯±³¶¸¹¼½¾¿×÷ƒ†‡ˆ‰‹˜›][a-z]"
)


class Encoding(NamedTuple):
    """A character encoding: Python's codec, and its name for people."""

    codec: str
    label: str

    def decode(self, sample: bytes, whole: bool) -> str:
        """Decode a sample. Unless the sample is `whole`, a character cut off at its end is dropped."""
        try:
            text = codecs.getincrementaldecoder(self.codec)("replace").decode(sample, final=whole)
        except UnicodeError:  # ISO-2022-JP gives up on a long escape sequence that is cut off
            text = sample.decode(self.codec, "replace")
        return text.removeprefix("\ufeff")


def chosen_encoding(codec: str) -> Encoding:
    return Encoding(codec, f"{LABELS[codec]} (chosen)")


def detect_encoding(sample: bytes, whole: bool, content_type: str = "") -> Encoding | None:
    """The encoding of a sample, or None for binary data.

    A byte-order mark wins, and a declaration that the bytes belie is passed over.
    """
    for mark, codec, label in _MARKS:
        if sample.startswith(mark):
            return Encoding(codec, label)
    if sample.startswith(_BINARY_STARTS):
        return None
    declared = _declared_codec(sample, content_type)
    if declared and _reads_as_text(sample, whole, declared):
        return Encoding(
            declared, LABELS[declared] if declared == "utf-8" else f"{LABELS[declared]} (declared)"
        )
    start = sample[:4096]
    for zeros, other, codec in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        # Without a mark, UTF-16 shows as a zero beside most characters, always on the same side.
        if len(start) > 3 and start[zeros::2].count(0) > len(start) / 5 > 20 * start[other::2].count(0):
            encoding = Encoding(codec, LABELS[codec])
            if not _NOT_TEXT.search(encoding.decode(start, False).encode()):
                return encoding
    if _is_binary(start):
        return None
    if _SHIFT_TO_JAPANESE in sample and _reads_as_text(sample, whole, "iso2022_jp"):
        codec = "iso2022_jp"
    elif _is_mostly_utf8(sample, whole):
        return Encoding("utf-8", "UTF-8")
    elif len(_NOT_TEXT.findall(sample)) > len(sample) / 200:
        return None  # some code page fits any bytes, so here a few controls anywhere are enough
    else:
        codec = guess_code_page(sample, whole)
    return Encoding(codec, f"{LABELS[codec]} (guessed)")


def _declared_codec(sample: bytes, content_type: str) -> str | None:
    """The codec that Content-Type names, or else an XML or HTML declaration."""
    if parameter := _CHARSET_PARAMETER.search(content_type):
        name = parameter[1].lower()
    elif inside := _DECLARED_INSIDE.search(sample[:1024]):
        name = inside[1].decode().lower()
        if name.startswith(("utf-16", "utf-32")):  # then it could not have been read as ASCII
            return None
    else:
        return None
    try:
        codec = _MEANT.get(name) or codecs.lookup(name).name
    except LookupError:
        return None
    codec = _MEANT.get(codec, codec)
    return codec if codec in LABELS else None


def _is_binary(start: bytes) -> bool:
    return len(_NOT_TEXT.findall(start)) > max(1, len(start) / 50)


def _reads_as_text(sample: bytes, whole: bool, codec: str) -> bool:
    """Whether a sample is text in this codec, allowing for a damaged character here and there."""
    text = Encoding(codec, "").decode(sample, whole)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return text.count("\ufffd") <= beyond_ascii / 100 and not _is_binary(text[:4096].encode())


def _is_mostly_utf8(sample: bytes, whole: bool) -> bool:
    text = Encoding("utf-8", "").decode(sample, whole)
    broken = text.count("\ufffd") - sample.count("\ufffd".encode())
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    # Two-byte encodings pass for UTF-8 in up to half of their characters, by chance.
    return broken <= beyond_ascii / 3


def guess_code_page(sample: bytes, whole: bool) -> str:
    """The likeliest codec for text that is not Unicode."""
    telling = _telling_part(sample, whole)
    may_be_shift_jis = _is_valid(telling, "cp932")
    if may_be_shift_jis and _SHIFT_JIS_WORD.search(telling):
        return "cp932"
    # charset-normalizer scores the Latin code pages alike, so the most widespread one goes first.
    if not _NOT_WESTERN.search(telling.decode(_WESTERN, "replace")):
        return _WESTERN
    candidates = list(_GUESSED)
    if may_be_shift_jis:
        # Shift-JIS also reads as the rare characters that were added to these two later on.
        for extended, original in (("cp949", "euc_kr"), ("gb18030", "gb2312")):
            if not _is_valid(telling, original):
                candidates.remove(extended)
    from charset_normalizer import from_bytes

    matches = from_bytes(telling, cp_isolation=candidates, preemptive_behaviour=False, enable_fallback=False)
    best = matches.best()
    return codecs.lookup(best.encoding).name if best else _WESTERN


def guess_for_file_names(names: bytes) -> str:
    """The code page of a zip's names that are not UTF-8. Windows writes them in its DOS code page."""
    telling = _telling_part(names, whole=True)
    for codec in ("cp850", _WESTERN):
        text = telling.decode(codec, "replace")
        if not _NOT_WESTERN.search(text) and all(each.isascii() or each.isalpha() for each in text):
            return codec
    if _CYRILLIC_NAMES.fullmatch(telling.decode("cp866")) and not _SHIFT_JIS_KANA.search(telling):
        return "cp866"
    return guess_code_page(names, whole=True)


def _telling_part(sample: bytes, whole: bool) -> bytes:
    """The lines of a sample that bear on its encoding.

    In a log or a table, ASCII and repeated lines would drown the few that say something.
    """
    lines = dict.fromkeys(line for line in sample.splitlines() if not line.isascii())
    telling = b"\n".join(lines)
    if whole and len(telling) <= _GUESS_FROM:
        return telling
    # The cut may fall inside a character, so end where it does not in the most encodings.
    ends = (telling[:_GUESS_FROM], telling[:_GUESS_FROM][:-1])
    return max(ends, key=lambda part: sum(_is_valid(part, codec) for codec in _GUESSED))


def _is_valid(sample: bytes, codec: str) -> bool:
    try:
        sample.decode(codec)
    except UnicodeDecodeError:
        return False
    return True
