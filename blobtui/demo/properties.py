"""Set Blob Metadata and Set Blob Properties."""

from dataclasses import replace

from blobtui.demo import guards
from blobtui.demo.blobs import Blob
from blobtui.demo.calls import Call, Reply
from blobtui.demo.describe import HTTP_PROPERTIES, is_metadata_name, write_headers
from blobtui.demo.errors import Refusal

_METADATA_PREFIX = "x-ms-meta-"
_MAX_METADATA_BYTES = 8 * 1024


def set_metadata(call: Call) -> Reply:
    metadata = read_metadata(call)
    blob = _editable_blob(call)
    guards.check_customer_key(call, blob)
    guards.check_encryption_scope(call, blob)
    if call.container().versioning:
        blob = replace(blob, modified=call.now)
        call.account.store(call.container(), call.target.blob, blob, call.now)
    blob.metadata = {**metadata, "hdi_isfolder": "true"} if blob.is_directory else metadata
    return _modified(call, blob)


def set_properties(call: Call) -> Reply:
    blob = _editable_blob(call)
    blob.http = read_http_properties(call)
    blob.copy = None
    return _modified(call, blob)


def read_metadata(call: Call) -> dict[str, str]:
    pairs = [
        (name[len(_METADATA_PREFIX) :], value)
        for name, value in call.raw_headers
        if name.lower().startswith(_METADATA_PREFIX)
    ]
    if len({name.lower() for name, _ in pairs}) < len(pairs):
        raise Refusal("InvalidMetadata")
    if not all(is_metadata_name(name) and value.isascii() and value.isprintable() for name, value in pairs):
        raise Refusal("InvalidMetadata")
    if sum(len(name) + len(value) for name, value in pairs) > _MAX_METADATA_BYTES:
        raise Refusal("MetadataTooLarge")
    return dict(pairs)


def read_http_properties(call: Call) -> dict[str, str]:
    sent = {name: call.headers.get(f"x-ms-blob-{name.lower()}") for name in HTTP_PROPERTIES}
    return {name: value for name, value in sent.items() if value}


def _editable_blob(call: Call) -> Blob:
    call.refuse_parameters("snapshot", "versionid")
    blob = call.blob()
    guards.check_lease(call, blob)
    guards.check_conditions(call, blob)
    guards.check_online(blob)
    guards.check_unprotected(call, blob, even_expired=True)
    return blob


def _modified(call: Call, blob: Blob) -> Reply:
    blob.modified, blob.etag = call.now, call.account.next_etag(call.now)
    return Reply(200, {**write_headers(blob), "x-ms-request-server-encrypted": "true"})
