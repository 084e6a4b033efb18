import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from blobtui.demo.content import ContentStream, Sparse
from tests.demo.harness import refused, send

MIB = 2**20


def ranges(blob, **options):
    return [(each.start, each.end) for each in blob.list_page_ranges(**options)]


def test_only_written_pages_are_listed_and_the_rest_reads_as_zeros(blob):
    blob.create_page_blob(256 * MIB)
    assert ranges(blob) == []
    for offset in (512, 1024, MIB):
        blob.upload_page(b"x" * 512, offset, 512)
    assert ranges(blob) == ranges(blob, results_per_page=1) == [(512, 1535), (MIB, MIB + 511)]
    assert ranges(blob, offset=1024, length=1024) == [(1024, 1535)]
    snapshot = blob.create_snapshot()["snapshot"]
    blob.clear_page(512, 512)
    assert blob.download_blob(1020, 520).readall() == bytes(4) + b"x" * 512 + bytes(4)
    assert ranges(type(blob).from_blob_url(blob.url, blob.credential, snapshot))[0] == (512, 1535)


def test_a_large_page_blob_takes_no_memory_to_keep_or_to_read(service):
    tracemalloc.start()
    try:
        service.add_blob("box", "b", blob_type="PageBlob", size=256 * MIB, pages={MIB: b"x" * 4096})
        request = send(service, "HEAD", "/box/b")
        stream = ContentStream(service.account.containers["box"].histories["b"].base.content, 0, 256 * MIB)
        length = sum(len(chunk) for chunk in stream)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert length == int(request.headers["content-length"]) == 256 * MIB
    assert peak < 8 * MIB


@given(st.lists(st.tuples(st.integers(0, 40), st.binary(min_size=1, max_size=20), st.booleans())))
def test_sparse_content_agrees_with_plain_bytes(writes):
    sparse, plain = Sparse(), bytearray(60)
    for start, data, clear in writes:
        stop = start + len(data)
        sparse = sparse.cleared(start, stop) if clear else sparse.written(start, data)
        plain[start:stop] = bytes(len(data)) if clear else data
    assert b"".join(ContentStream(sparse, 3, 57)) == plain[3:57]


@pytest.mark.parametrize(("span", "length"), [("1-512", 512), ("0-99", 100), ("1024-1535", 512)])
def test_pages_are_written_whole_and_inside_the_blob(service, blob, span, length):
    blob.create_page_blob(1024)
    headers = {"x-ms-page-write": "update", "x-ms-range": f"bytes={span}"}
    reply = send(service, "PUT", "/box/b?comp=page", headers, bytes(length))
    assert (reply.status_code, reply.headers["x-ms-error-code"]) == (416, "InvalidPageRange")


@pytest.mark.parametrize(("comparison", "fails", "holds"), [("lte", 6, 7), ("lt", 7, 8), ("eq", 8, 7)])
def test_sequence_number_conditions(blob, comparison, fails, holds):
    blob.create_page_blob(512, sequence_number=7)
    option = f"if_sequence_number_{comparison}"
    with refused(412, "SequenceNumberConditionNotMet"):
        blob.upload_page(bytes(512), 0, 512, **{option: fails})
    assert blob.upload_page(bytes(512), 0, 512, **{option: holds})["blob_sequence_number"] == 7


def test_appending_grows_the_blob_and_changes_only_its_etag(blob, clock):
    blob.create_append_blob()
    blob.append_block(b"one")
    before = blob.get_blob_properties()
    clock.now += 1
    with refused(412, "AppendPositionConditionNotMet"):
        blob.append_block(b"two", appendpos_condition=0)
    with refused(412, "MaxBlobSizeConditionNotMet"):
        blob.append_block(b"two", maxsize_condition=5)
    assert blob.append_block(b"two", appendpos_condition=3, maxsize_condition=6)["blob_append_offset"] == "3"
    after = blob.get_blob_properties()
    assert (after.creation_time, after.append_blob_committed_block_count) == (before.creation_time, 2)
    assert (blob.download_blob().readall(), after.etag != before.etag) == (b"onetwo", True)


def test_generated_content_can_be_appended_to(service, blob):
    service.add_blob("box", "b", blob_type="AppendBlob", size=2**40)
    tail = blob.download_blob(2**40 - 3).readall()
    blob.append_block(b"end")
    assert blob.download_blob(2**40 - 3).readall() == tail + b"end"


def test_each_operation_keeps_to_its_type_of_blob(service, blob):
    service.add_blob("box", "b", bytes(512))
    for operation in (lambda: blob.append_block(b"x"), lambda: blob.clear_page(0, 512), lambda: ranges(blob)):
        with refused(409, "InvalidBlobType"):
            operation()
