"""The simulated Put Blob, Put Block, Put and Get Block List, and Append Block."""

import base64

from blobtui.demo import conditions, encryption, guards
from blobtui.demo.blobs import PAGE_BYTES, SimulatedBlob
from blobtui.demo.calls import IncomingCall, OutgoingReply, xml_reply
from blobtui.demo.checksums import check_body, md5
from blobtui.demo.content import Sparse
from blobtui.demo.describe import etag_headers, version_headers
from blobtui.demo.errors import Refusal, bad_header, bad_parameter
from blobtui.demo.formats import element, parse_xml
from blobtui.demo.properties import editable_blob, mark_modified, read_http_properties, read_metadata
from blobtui.demo.protection import protect_new_blob
from blobtui.demo.tags import read_tags_header
from blobtui.demo.tiers import check_tier_fits, read_tier

_MAX_NAME_LENGTH = 1024
_MAX_COMMITTED_BLOCKS = 50_000
_MAX_BLOCK_ID_BYTES = 64


def put_blob(call: IncomingCall) -> OutgoingReply:
    blob_type = call.one_of("x-ms-blob-type", ("BlockBlob", "AppendBlob", "PageBlob"))
    call.required("content-length")
    echo = check_body(call)
    blob = call.account.new_blob(call.body, call.now, blob_type)
    for name in ("Content-Type", "Content-Encoding", "Content-Language", "Cache-Control"):
        if call.headers.get(name.lower()):
            blob.http[name] = call.headers[name.lower()]
    if blob_type == "BlockBlob":
        blob.http["Content-MD5"] = echo["Content-MD5"] = md5(call.body)
        if call.headers.get("x-ms-blob-content-md5", echo["Content-MD5"]) != echo["Content-MD5"]:
            raise Refusal("Md5Mismatch")
    elif call.body:
        raise bad_header("Content-Length", str(len(call.body)))
    elif blob_type == "PageBlob":
        size = call.required("x-ms-blob-content-length")
        if not size.isdecimal() or int(size) % PAGE_BYTES:
            raise bad_header("x-ms-blob-content-length", size)
        blob.content, blob.size = Sparse(), int(size)
        blob.sequence_number = call.number("x-ms-blob-sequence-number") or 0
    blob.http |= read_http_properties(call)
    commit(call, blob)
    return OutgoingReply(201, version_headers(blob) | echo | encryption.reply_headers(call))


def put_block(call: IncomingCall) -> OutgoingReply:
    block_id = call.query.get("blockid", "")
    try:
        length = len(base64.b64decode(block_id, validate=True))
    except ValueError:
        length = 0
    if not 1 <= length <= _MAX_BLOCK_ID_BYTES:
        raise Refusal("InvalidBlockId")
    call.required("content-length")
    echo = check_body(call)
    existing = call.history().current
    guards.check_lease(call, existing)
    if existing:
        guards.check_type(existing, "BlockBlob")
        guards.check_replaceable(call, existing)
    headers = echo | encryption.reply_headers(call)
    staged = call.container().staged_blocks.setdefault(call.target.blob, {})
    if len(next(iter(staged), block_id)) != len(block_id):
        raise Refusal("InvalidBlobOrBlock")
    staged[block_id] = call.body
    return OutgoingReply(201, headers)


def put_block_list(call: IncomingCall) -> OutgoingReply:
    echo = check_body(call)
    staged = call.container().staged_blocks.get(call.target.blob, {})
    committed = _committed_blocks(call.history().current)
    sources = {"Uncommitted": staged, "Committed": committed, "Latest": committed | staged}
    try:
        entries = [(str(entry.tag), entry.text or "") for entry in parse_xml(call.body, "BlockList")]
        blocks = [(block_id, sources[source][block_id]) for source, block_id in entries]
    except KeyError:
        raise Refusal("InvalidBlockList") from None
    if len(blocks) > _MAX_COMMITTED_BLOCKS:
        raise Refusal("InvalidBlockList")
    blob = call.account.new_blob(b"".join(data for _, data in blocks), call.now)
    blob.blocks = tuple((block_id, len(data)) for block_id, data in blocks)
    blob.http |= read_http_properties(call)
    commit(call, blob)
    return OutgoingReply(201, version_headers(blob) | echo | encryption.reply_headers(call))


def get_block_list(call: IncomingCall) -> OutgoingReply:
    wanted = call.query.get("blocklisttype", "committed")
    if wanted not in ("committed", "uncommitted", "all"):
        raise bad_parameter("blocklisttype", wanted)
    blob = call.history().current
    staged = call.container().staged_blocks.get(call.target.blob, {})
    if blob is None and not staged:
        raise Refusal("BlobNotFound")
    if blob:
        guards.check_lease(call, blob, required=False)
        guards.check_type(blob, "BlockBlob")
    lists = {}
    if wanted != "uncommitted":
        lists["CommittedBlocks"] = list(blob.blocks if blob else ())
    if wanted != "committed":
        lists["UncommittedBlocks"] = [(block_id, len(data)) for block_id, data in sorted(staged.items())]
    parts = []
    for tag, blocks in lists.items():
        rows = (
            f"<Block>{element('Name', name)}{element('Size', str(size))}</Block>" for name, size in blocks
        )
        parts.append(f"<{tag}>{''.join(rows)}</{tag}>")
    return xml_reply("<BlockList>", *parts, "</BlockList>")


def commit(call: IncomingCall, blob: SimulatedBlob, condition_code: str = "ConditionNotMet") -> None:
    """Apply the headers common to everything that creates a blob, then store it if the name allows."""
    call.refuse_parameters("snapshot", "versionid")
    if len(call.target.blob) > _MAX_NAME_LENGTH:
        raise Refusal("InvalidResourceName")
    blob.metadata = read_metadata(call) or blob.metadata
    blob.tags = read_tags_header(call)
    blob.encryption_scope = encryption.read_scope(call)
    blob.key_sha256 = encryption.read_key_sha256(call)
    blob.is_directory = call.account.hns and not blob.size and blob.metadata.get("hdi_isfolder") == "true"
    protect_new_blob(call, blob)
    existing = call.history().current
    _set_tier(call, blob, existing)
    _check_destination(call, existing, condition_code)
    if existing:
        guards.check_replaceable(call, existing)
        guards.check_type(existing, blob.blob_type)
        if not call.container().versioning:  # no recording shows what a new version gets
            blob.created = existing.created
    call.account.store(call.container(), call.target.blob, blob, call.now)


def _set_tier(call: IncomingCall, blob: SimulatedBlob, existing: SimulatedBlob | None) -> None:
    if "x-ms-access-tier" in call.headers:
        tier = read_tier(call)
        check_tier_fits(call, blob, tier, existing)
        blob.tier = "Archive" if blob.rehydration else tier
        blob.tier_changed = call.now
    elif existing and existing.tier_changed is not None:
        # A tier that was set explicitly passes to the new content, and its minimum stay starts again.
        blob.tier, blob.tier_changed = existing.tier, call.now


def _check_destination(call: IncomingCall, existing: SimulatedBlob | None, condition_code: str) -> None:
    if existing and call.headers.get("if-none-match") == "*":
        if "x-ms-lease-id" not in call.headers:
            raise Refusal("BlobAlreadyExists")
        # Azure lets the holder of the lease overwrite the blob despite this condition.
        guards.check_lease(call, existing)
        conditions.check_tags(call, existing)
    else:
        guards.check_lease(call, existing)
        conditions.check_write(call, existing, condition_code)


def _committed_blocks(blob: SimulatedBlob | None) -> dict[str, bytes]:
    blocks, offset = {}, 0
    if blob and isinstance(blob.content, bytes):
        for block_id, length in blob.blocks:
            blocks[block_id] = blob.content[offset : offset + length]
            offset += length
    return blocks


def append_block(call: IncomingCall) -> OutgoingReply:
    if not call.body:
        raise bad_header("Content-Length", "0")
    echo = check_body(call)
    blob = editable_blob(call)
    guards.check_type(blob, "AppendBlob")
    encryption.check_write(call, blob)
    offset = blob.size
    if call.number("x-ms-blob-condition-appendpos") not in (None, offset):
        raise Refusal("AppendPositionConditionNotMet")
    max_size = call.number("x-ms-blob-condition-maxsize")
    if max_size is not None and offset + len(call.body) > max_size:
        raise Refusal("MaxBlobSizeConditionNotMet")
    if isinstance(blob.content, bytes):
        blob.content += call.body
    else:
        blob.content = Sparse.of(blob.content, offset).written(offset, call.body)
    blob.size += len(call.body)
    blob.appended_blocks += 1
    mark_modified(call, blob)
    position = {
        "x-ms-blob-append-offset": str(offset),
        "x-ms-blob-committed-block-count": str(blob.appended_blocks),
    }
    return OutgoingReply(201, etag_headers(blob) | position | echo | encryption.reply_headers(call))
