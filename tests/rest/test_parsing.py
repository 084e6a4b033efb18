"""Locations, connection strings, SAS tokens and XML, as people and servers really write them."""

import contextlib
from datetime import UTC
from urllib.parse import quote
from xml.sax.saxutils import escape

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blobtui.connect.connection_string import parse_connection_string
from blobtui.connect.location import parse_location
from blobtui.model.address import Folder
from blobtui.model.errors import BadReply
from blobtui.model.include import ROW_PROPERTIES
from blobtui.model.redaction import redact
from blobtui.model.row import Properties
from blobtui.rest import Address, InvalidInput, SasToken, SharedKey
from blobtui.rest.auth.sas import Sas
from blobtui.rest.documents import parse, read_tags, write_tags
from blobtui.rest.endpoint import EMULATOR_KEY, Endpoint
from blobtui.rest.listing.blob_pages import ROWS
from blobtui.rest.listing.page_parser import parse_blobs, parse_rows
from blobtui.rest.timestamps import http_date, parse_epoch

AZURE = "https://acct.blob.core.windows.net"
SAS = "sv=2024-11-04&sr=c&sp=rl&se=2099-01-01T00%3A00%3A00Z&sig=c2VjcmV0%2Bc2lnbmF0dXJl%3D"
xml_text = st.text(st.characters(codec="utf-8", exclude_categories=["Cc", "Cn"]), min_size=1, max_size=15)


@pytest.mark.parametrize(
    ("text", "url", "account", "place"),
    [
        (f"{AZURE}/c/a%20b%23%3F%2525", AZURE, "acct", Address("c", "a b#?%25")),
        (f' "{AZURE.upper()}/Box/Dir/"\n', AZURE, "acct", Folder("box", "Dir/")),
        (f"{AZURE}:443", AZURE, "acct", Folder()),
        (f"{AZURE}/$logs?restype=container&comp=list", AZURE, "acct", Folder("$logs")),
        (f"{AZURE}/c//top.txt", AZURE, "acct", Address("c", "/top.txt")),
        (
            f"{AZURE}/c/b?versionId=2026-01-01T00%3A00%3A00.1Z",
            AZURE,
            "acct",
            Address("c", "b", None, "2026-01-01T00:00:00.1Z"),
        ),
        ("abfss://c@acct.dfs.core.windows.net/d/", AZURE, "acct", Folder("c", "d/")),
        ("wasbs://c@acct.blob.core.windows.net/b", AZURE, "acct", Address("c", "b")),
        (
            "https://acct.dfs.core.chinacloudapi.cn/c",
            "https://acct.blob.core.chinacloudapi.cn",
            "acct",
            Folder("c"),
        ),
        (
            "https://acct.privatelink.blob.core.windows.net/c",
            "https://acct.privatelink.blob.core.windows.net",
            "acct",
            Folder("c"),
        ),
        (
            "https://acct-secondary.blob.core.windows.net/c",
            "https://acct-secondary.blob.core.windows.net",
            "acct",
            Folder("c"),
        ),
        (
            "https://acct.z4.blob.storage.azure.net/c",
            "https://acct.z4.blob.storage.azure.net",
            "acct",
            Folder("c"),
        ),
        (
            "http://azurite:10000/devstoreaccount1/c/b",
            "http://azurite:10000/devstoreaccount1",
            "devstoreaccount1",
            Address("c", "b"),
        ),
        ("http://[::1]:10000/acct/c/", "http://[::1]:10000/acct", "acct", Folder("c")),
        ("https://files.example.com/c/b", "https://files.example.com", "", Address("c", "b")),
    ],
)
def test_urls(text, url, account, place):
    location = parse_location(text)
    assert (location.endpoint, location.place, location.sas) == (Endpoint(url, account), place, None)


def test_an_az_path_is_literal():
    assert parse_location("az://c/a%20b#?.csv ").place == Address("c", "a%20b#?.csv ")
    assert parse_location("'AZ://c/d/'").place == Folder("c", "d/")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("backups/sql", "not a location"),
        ("s3://bucket/key", "not a location"),
        (f"{AZURE}/c/draft#2.csv", "ambiguous"),
        (f"{AZURE}/c/what?.csv", "not a SAS"),
        (f"{AZURE}/c?sv=2024-11-04", "no signature"),
        (f"{AZURE}/c/b?versionid=", "version is empty"),
        (f"{AZURE}/c/%ff", "not UTF-8"),
        (f"{AZURE}/c/a\nb", "line break"),
        ("https://acct.file.core.windows.net/share", "file service"),
        ("abfss://acct.dfs.core.windows.net/c", "names no container"),
        ("http://127.0.0.1:99999/a", "port"),
        ("az://my_box/b", "not a container name"),
        ("az://c/" + "x" * 20_000, "longer than"),
    ],
)
def test_bad_locations_name_their_cause(text, cause):
    with pytest.raises(InvalidInput, match=cause):
        parse_location(text)


@given(st.text(min_size=1).filter(lambda name: Address("c", name).is_addressable and not name.endswith("/")))
def test_a_copied_url_leads_back_to_its_blob(name):
    for endpoint in (Endpoint.parse(AZURE), Endpoint.parse("http://127.0.0.1:10000/devstoreaccount1")):
        location = parse_location(endpoint.url_of(Address("box", name)))
        assert (location.endpoint, location.place) == (endpoint, Address("box", name))


@given(
    st.sampled_from(["", "az://", "https://", "abfss://c@", f"{AZURE}/", "http://[", "AccountName=a;"]),
    st.text(),
)
def test_any_text_is_read_or_refused(start, rest):
    with contextlib.suppress(InvalidInput):
        assert isinstance(parse_location(start + rest).place, Address | Folder)
    with contextlib.suppress(InvalidInput):
        assert parse_connection_string(start + rest).endpoint.url.startswith("http")


@given(
    st.permutations(
        [("AccountName", "acct"), ("AccountKey", EMULATOR_KEY), ("EndpointSuffix", "core.usgovcloudapi.net")]
    ),
    st.sampled_from([str, str.lower, str.upper]),
    st.sampled_from([";", "; ", ";\r\n", ";;"]),
    st.sampled_from(["{}", '"{}"', "'{};'\n", "  {}\r\n", "\ufeff{}"]),
)
def test_connection_strings_however_they_are_pasted(pairs, case, separator, wrapper):
    parsed = parse_connection_string(wrapper.format(separator.join(f"{case(k)}={v}" for k, v in pairs)))
    assert parsed.endpoint == Endpoint("https://acct.blob.core.usgovcloudapi.net", "acct")
    assert parsed.credential.sign("x") == SharedKey("acct", EMULATOR_KEY).sign("x")


def test_emulator_and_sas_connection_strings():
    assert (
        parse_connection_string("UseDevelopmentStorage=true;").endpoint.url
        == "http://127.0.0.1:10000/devstoreaccount1"
    )
    parsed = parse_connection_string(f"BlobEndpoint={AZURE}/;SharedAccessSignature=?{SAS}")
    assert (parsed.endpoint.url, parsed.credential.sas.token.reveal()) == (AZURE, SAS)


@pytest.mark.parametrize(
    "text", ["AccountName=acct;AccountKey=not*base64*at*all", "AccountName=acct;not-base64-at-all"]
)
def test_a_bad_connection_string_is_not_echoed(text):
    with pytest.raises(InvalidInput) as raised:
        parse_connection_string(text)
    assert "at*all" not in str(raised.value) and "at-all" not in str(raised.value)


def test_sas_spellings_and_secrecy():
    for text in (
        f"?{SAS}",
        f"'{SAS}'\n",
        SAS.replace("&", "&amp;"),
        SAS.replace("%2B", "+").replace("%3D", "="),
    ):
        assert Sas.parse(text).token.reveal() == SAS
    credential, location = SasToken(SAS), parse_location(f"{AZURE}/c?{SAS}")
    assert credential.identity == "container SAS until 2099-01-01 00:00 UTC"
    shown = repr([credential, location, SharedKey("acct", EMULATOR_KEY)])
    shown += redact(f"{SAS} {EMULATOR_KEY} {quote(SAS)}")
    assert "c2VjcmV0" not in shown and EMULATOR_KEY[:20] not in shown


@given(st.datetimes(timezones=st.just(UTC)).filter(lambda moment: moment.year > 1970))
def test_http_dates(moment):
    assert parse_epoch(http_date(moment)) == int(moment.replace(microsecond=0).timestamp())


@given(st.dictionaries(xml_text, xml_text))
def test_tags_survive_xml(tags):
    assert read_tags(parse(write_tags(tags), "Tags")) == tags


def page(entries):
    root = f"<EnumerationResults><Blobs>{entries}</Blobs><NextMarker>m</NextMarker></EnumerationResults>"
    return f"\ufeff<?xml version='1.0'?>{root}".encode()


@given(
    st.lists(
        st.tuples(
            xml_text,
            st.none() | st.integers(0, 2**50),
            st.sampled_from([None, "Hot", "Glacial"]),
            st.booleans(),
        )
    )
)
def test_rows_keep_their_own_values_whatever_is_absent(entries):
    def entry(name, size, tier, has_metadata):
        if size is None:
            return f"<BlobPrefix><Name>{escape(name)}/</Name></BlobPrefix>"
        properties = f"<Content-Length>{size}</Content-Length>" + (
            f"<AccessTier>{tier}</AccessTier>" if tier else ""
        )
        metadata = "<Metadata><Name>no</Name><AccessTier>no</AccessTier></Metadata>" * (
            has_metadata and size % 5 == 0
        )
        return f"<Blob><Properties>{properties}</Properties>{metadata}<Name>{escape(name)}</Name></Blob>"

    rows = parse_rows(page("".join(entry(*fields) for fields in entries)), "c", ()).items
    assert [(row.name, row.size, row.traits.tier) for row in rows] == [
        (f"{name}/", 0, None) if size is None else (name, size, tier) for name, size, tier, _ in entries
    ]


@given(st.data())
def test_a_damaged_page_is_read_or_refused(data):
    body = page("<Blob><Name>a</Name><Properties><Content-Length>12</Content-Length></Properties></Blob>")
    at = data.draw(st.integers(0, len(body)))
    damaged = body[:at] + data.draw(st.binary(max_size=3)) + body[at + data.draw(st.integers(0, 30)) :]
    for parser in (parse_rows, parse_blobs):
        with contextlib.suppress(BadReply):
            assert len(parser(damaged, "c", ()).items) <= 1


@pytest.mark.parametrize("inside", ["", "<Metadata><Blob>x</Blob></Metadata>"])
def test_a_large_page_is_read_whole_wherever_it_is_cut(inside):
    names = [f"{number}{'x' * 200}" + "\n" * (number == 2000) for number in range(4000)]
    body = page("".join(f"<Blob><Name>{name}</Name>{inside}</Blob>" for name in names))
    rows, blobs = parse_rows(body, "c", ()), parse_blobs(body, "c", ())
    assert [row.name for row in rows.items] == [blob.address.name for blob in blobs.items] == names
    assert rows.marker == blobs.marker == "m"
    with pytest.raises(BadReply):
        parse_rows(body.replace(b"<Name>7x", b"<Name<7x"), "c", ())


def test_entities_are_never_resolved(tmp_path):
    (tmp_path / "secret").write_text("leaked")
    body = (
        f'<!DOCTYPE x [<!ENTITY e SYSTEM "file://{tmp_path}/secret">]><Tags><Tag><Key>&e;</Key></Tag></Tags>'
    )
    for encoded in (body.encode(), body.encode("utf-16")):
        with pytest.raises(BadReply):
            parse(encoded, "Tags")


def test_legacy_metadata_names_are_reported():
    metadata = "<Metadata><ok>1</ok><x-ms-invalid-name>a-b</x-ms-invalid-name></Metadata>"
    (blob,) = parse_blobs(page(f"<Blob><Name>a</Name>{metadata}</Blob>"), "c", {"metadata"}).items
    assert (blob.metadata, blob.invalid_metadata) == ({"ok": "1"}, ("a-b",))


@pytest.mark.parametrize("name", ["plain", "line\nbreak"])
def test_rows_have_the_properties_that_were_asked_for(name):
    def entry(outer, mode):
        return f"""<Blob><Name>{name}</Name>{outer}<Properties>
        <Creation-Time>Thu, 01 Jan 1970 00:00:01 GMT</Creation-Time>
        <LastAccessTime>Thu, 01 Jan 1970 00:00:02 GMT</LastAccessTime>
        <AccessTierChangeTime>Thu, 01 Jan 1970 00:00:03 GMT</AccessTierChangeTime>
        <ImmutabilityPolicyUntilDate>Thu, 01 Jan 1970 00:00:04 GMT</ImmutabilityPolicyUntilDate>
        <ImmutabilityPolicyMode>{mode}</ImmutabilityPolicyMode><AccessTierInferred>true</AccessTierInferred>
        <Content-Type>a</Content-Type><Content-Encoding>b</Content-Encoding><Content-Language/>
        <Content-Disposition>d</Content-Disposition><Cache-Control>e</Cache-Control><Etag>"g"</Etag>
        <Content-MD5>f</Content-MD5><EncryptionScope>h</EncryptionScope><LeaseState>available</LeaseState>
        <CopyStatus>success</CopyStatus><TagCount>5</TagCount></Properties></Blob>"""

    body = page(
        entry("<VersionId>v1</VersionId>", "locked")
        + "<BlobPrefix><Name>sub/</Name></BlobPrefix>"
        + entry("<VersionId>v2</VersionId><IsCurrentVersion>true</IsCurrentVersion>", "Mutable")
        + entry("<Snapshot>s</Snapshot>", "unlocked")
    )
    common = Properties(
        1, 2, 3, 4, True, None, "a", "b", None, "d", "e", "f", "g", "h", "available", "success", 5
    )
    assert [row.properties for row in parse_rows(body, "c", {*ROW_PROPERTIES, "versions"}).items] == [
        common._replace(version_id="v1", is_previous=True),
        Properties(),
        common._replace(version_id="v2", retain_until=0),
        common._replace(snapshot="s"),
    ]


def test_every_property_of_a_row_can_be_asked_for():
    assert set(Properties._fields) == ROW_PROPERTIES


def test_values_are_plain_strings_even_those_that_azure_adds_later():
    properties = "<BlobType>TableBlob</BlobType><AccessTier>Glacial</AccessTier>"
    body = page(
        f"<Blob><Name>new</Name><Properties>{properties}</Properties></Blob>"
        "<Blob><Name>old</Name><Properties><AccessTier>Cool</AccessTier></Properties></Blob>"
    )
    for items in (parse_rows(body, "c", ()).items, parse_blobs(body, "c", ()).items):
        shown = repr([(item.traits.kind, item.traits.tier) for item in items])
        assert shown == "[('TableBlob', 'Glacial'), ('BlockBlob', 'Cool')]"


async def test_properties_are_not_asked_of_the_service(wire, service):
    service.add_blob("box", "a")
    page = await wire.client().blob_pages(ROWS, "box", "", False, {"created", "tags"}).read(None)
    assert page.items[0].properties.created
    assert wire.requests[-1].url.params["include"] == "tags,immutabilitypolicy,legalhold"
