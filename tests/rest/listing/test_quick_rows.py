"""The fast listing parser gives the rows that the careful one gives, or leaves the page to it."""

import random
from xml.sax.saxutils import escape

import pytest

from blobtui.model.blob_fields import BLOB_FIELDS, ValueType
from blobtui.model.include import ADDED_PROPERTIES
from blobtui.model.row import NO_PROPERTIES, Properties
from blobtui.rest.documents import parse
from blobtui.rest.listing import page_parser
from blobtui.rest.listing.quick_rows import quick_rows

DATES = ["Thu, 01 Jan 2026 00:00:01 GMT", "2 Feb 2031 10:00 +0100", "Mon, 01 Jan 0001 00:00:00 GMT", "soon"]
BY_TYPE = {
    ValueType.TEXT: ["a", "text/plain; charset=utf-8", " <é> & ", "a|b"],
    ValueType.CAPITALIZED: ["Hot", "Archive", "High", "cool", "Glacial", "P10"],
    ValueType.LOWER_CASE: ["leased", "Leased", "breaking", "available", "borrowed"],
    ValueType.NUMBER: ["0", "7", " 12 ", "5000000000000"],
    ValueType.MOMENT: DATES,
    ValueType.FLAG: ["true", "True", "TRUE", "false", "False", "1"],
    ValueType.BLOB_TYPE: ["BlockBlob", "AppendBlob", "PageBlob", "blockblob", "TableBlob"],
    ValueType.ARCHIVE_STATUS: ["rehydrate-pending-to-hot", "rehydrate-pending-to-tepid", "stuck"],
    ValueType.ETAG: ["0x1", '"0x2"', '""'],
}
BY_NAME = {
    "retention": ["locked", "Locked", "unlocked", "Mutable", "mutable", "MUTABLE", "sealed"],
    "resource_type": ["file", "file", "directory", "link"],
}
NAMES = ["a", "dir/b", " é ", "100%", "a%2Fb%EF%BF%BF", "x|y", "tab\t", "sub/"]
#: Text that the fast parser uses to part its output.
SEPARATORS = ["a|b", "line\nbreak", "\ue000"]
PROPERTIES = [name for name in Properties._fields if name not in ADDED_PROPERTIES]


def element(tag, text):
    return f"<{tag}>{escape(text)}</{tag}>" if text else f"<{tag}/>"


def random_entry(rng, include, present):
    def one_of(texts):
        return rng.choice(SEPARATORS if rng.random() < 0.01 else texts)

    def field(name):
        each = BLOB_FIELDS[name]
        texts = [*BY_NAME.get(name, BY_TYPE[each.value_type]), ""]
        is_number = each.value_type is ValueType.NUMBER
        return element(each.element, rng.choice(texts) if is_number else one_of(texts))

    def pairs(keys):
        return [(key, one_of(["", "v", "a=b"])) for key in rng.sample(keys, rng.randint(0, 2))]

    encoded = rng.choice(["", "", ' Encoded="true"', ' Encoded="false"'])
    name = f"<Name{encoded}>{escape(one_of(NAMES))}</Name>"
    fields = [each for each in present if rng.random() < 0.8]
    inner = "".join(field(each) for each in fields if BLOB_FIELDS[each].is_in_properties)
    properties = f"<Properties>{inner}<AddedLater>1</AddedLater></Properties>"
    if rng.random() < 0.15:
        return f"<BlobPrefix>{name}{rng.choice(['', properties])}</BlobPrefix>"
    parts = [name, *(field(each) for each in fields if not BLOB_FIELDS[each].is_in_properties)]
    if rng.random() < 0.98:
        parts.append(properties)
    if "metadata" in include and rng.random() < 0.8:
        metadata = "".join(element(*pair) for pair in pairs(["owner", "Name", "LegalHold", "Deleted"]))
        parts.append(f"<Metadata>{metadata}</Metadata>")
    if "tags" in include and rng.random() < 0.8:
        tags = "".join(f"<Tag>{element('Key', k)}{element('Value', v)}</Tag>" for k, v in pairs(["k", "a b"]))
        parts.append(f"<Tags><TagSet>{tags}</TagSet></Tags>")
    rng.shuffle(parts)
    return f"<Blob>{''.join(parts)}</Blob>"


def as_asked(row, include):
    """The careful parser reads every property, asked for or not."""
    asked = {name: value for name, value in row.properties._asdict().items() if name in include}
    return row._replace(properties=NO_PROPERTIES._replace(**asked))


@pytest.mark.parametrize("seed", range(2))
def test_the_fast_parser_agrees_with_the_careful_one(seed, monkeypatch):
    monkeypatch.setattr(page_parser, "quick_rows", lambda root, include: None)
    rng, pages, compared = random.Random(seed), 200, 0
    for _ in range(pages):
        include = {word for word in (*PROPERTIES, "tags", "metadata", "versions") if rng.random() < 0.6}
        present = [name for name in BLOB_FIELDS if rng.random() < (0.05 if "key" in name else 0.6)]
        entries = "".join(random_entry(rng, include, present) for _ in range(rng.randint(0, 4)))
        body = f"<EnumerationResults><Blobs>{entries}</Blobs></EnumerationResults>".encode()
        fast = quick_rows(parse(body, "EnumerationResults"), include)
        if fast is not None:
            careful = page_parser.parse_rows(body, "c", include).items
            assert fast == [as_asked(row, include) for row in careful], (sorted(include), entries)
            compared += 1
    assert compared > pages / 2
