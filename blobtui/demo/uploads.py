"""Put Blob, Put Block and Put Block List."""

import base64

from blobtui.demo import guards
from blobtui.demo.blobs import Blob
from blobtui.demo.calls import Call, Reply
from blobtui.demo.checksums import check_body, md5
from blobtui.demo.content import Generated
from blobtui.demo.describe import write_headers
from blobtui.demo.errors import Refusal, bad_header
from blobtui.demo.formats import parse_xml
from blobtui.demo.properties import read_http_properties, read_metadata
from blobtui.demo.tags import read_tags_header
from blobtui.demo.tiers import check_tier_fits, read_tier

_MAX_NAME_LENGTH = 1024
_MAX_COMMITTED_BLOCKS = 50_000
_ENCRYPTED = {"x-ms-request-server-encrypted": "true"}


def put_blob(call: Call) -> Reply:
    blob_type = call.required("x-ms-blob-type")
    if blob_type not in ("BlockBlob", "AppendBlob", "PageBlob"):
        raise bad_header("x-ms-blob-type", blob_type)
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
    elif blob_type == "PageBlob":
        size = call.required("x-ms-blob-content-length")
        if not size.isdecimal() or int(size) % 512:
            raise bad_header("x-ms-blob-content-length", size)
        blob.content, blob.size = Generated(0, "binary"), int(size)
    blob.http |= read_http_properties(call)
    commit(call, blob)
    return Reply(201, write_headers(blob) | echo | _ENCRYPTED)


def put_block(call: Call) -> Reply:
    block_id = call.query.get("blockid", "")
    try:
        length = len(base64.b64decode(block_id, validate=True))
    except ValueError:
        length = 0
    if not 1 <= length <= 64:
        raise Refusal("InvalidBlockId")
    call.required("content-length")
    echo = check_body(call)
    guards.check_lease(call, call.history().current)
    staged = call.container().staged_blocks.setdefault(call.target.blob, {})
    if len(next(iter(staged), block_id)) != len(block_id):
        raise Refusal("InvalidBlobOrBlock")
    staged[block_id] = call.body
    return Reply(201, echo | _ENCRYPTED)


def put_block_list(call: Call) -> Reply:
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
    return Reply(201, write_headers(blob) | echo | _ENCRYPTED)


def commit(call: Call, blob: Blob) -> None:
    """Apply the headers common to everything that creates a blob, then store it if the name allows."""
    call.refuse_parameters("snapshot", "versionid")
    if len(call.target.blob) > _MAX_NAME_LENGTH:
        raise Refusal("InvalidResourceName")
    blob.metadata = read_metadata(call) or blob.metadata
    blob.tags = read_tags_header(call)
    blob.encryption_scope = call.headers.get("x-ms-encryption-scope")
    blob.key_sha256 = guards.customer_key_sha256(call)
    if "x-ms-access-tier" in call.headers:
        tier = read_tier(call)
        check_tier_fits(call, blob, tier)
        blob.tier, blob.tier_changed = "Archive" if blob.rehydration else tier, call.now
    container, existing = call.container(), call.history().current
    if existing and call.headers.get("if-none-match") == "*":
        raise Refusal("BlobAlreadyExists")
    guards.check_lease(call, existing)
    guards.check_conditions(call, existing)
    # With versioning the protected state lives on as a previous version, so overwriting is allowed.
    if existing and not container.versioning:
        guards.check_unprotected(call, existing, even_expired=True)
    call.account.store(container, call.target.blob, blob, call.now)


def _committed_blocks(blob: Blob | None) -> dict[str, bytes]:
    blocks, offset = {}, 0
    if blob and isinstance(blob.content, bytes):
        for block_id, length in blob.blocks:
            blocks[block_id] = blob.content[offset : offset + length]
            offset += length
    return blocks
